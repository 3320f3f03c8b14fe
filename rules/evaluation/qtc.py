"""What counts as a long QT. The rule sets and the results that are written back all go by this."""

from rules.inputs import Ecg, Value
from rules.language.schema import FactSpec

LONG_QTC_MS = 500
LONG_QTC_IF_WIDE_MS = 550  # ours, with a wide QRS or pacing
LONG_QT_MS = 600  # ours, uncorrected and at any width
WIDE_QRS_MS = 120

STATED_QTC = "qtc_stated"  # a cart's, by a formula that it does not name
QTC_NAMES = {"qtc_fridericia": "QTc (Fridericia)", "qtc_bazett": "QTc (Bazett)", STATED_QTC: "Stated QTc"}
QTC_POWERS = {"qtc_bazett": 1 / 2, "qtc_fridericia": 1 / 3}
QT_METRICS = frozenset({"qt_interval", "qtc_bazett", "qtc_fridericia", "qtc_framingham", "qtc_hodges", STATED_QTC})

QT_FACTS = {
    "wide_or_paced": FactSpec(
        title="a wide QRS or pacing",
        when={"any": ["flag.paced", {"all": ["qrs_duration is known", f"qrs_duration >= {WIDE_QRS_MS} ms"]}]},
    ),
    "long_qt": FactSpec(
        title="a long QT",
        when={
            "any": [
                {"all": ["not wide_or_paced", f"qtc >= {LONG_QTC_MS} ms"]},
                {"all": ["wide_or_paced", f"qtc >= {LONG_QTC_IF_WIDE_MS} ms"]},
                {"all": ["qt_interval is known", f"qt_interval >= {LONG_QT_MS} ms"]},
            ]
        },
    ),
}


def corrected_qts(qt_ms: float, rr_s: float) -> dict[str, float]:
    """QTc by each formula, for a QT that we did not measure."""
    linear = {"qtc_framingham": qt_ms + 154 * (1 - rr_s), "qtc_hodges": qt_ms + 1.75 * (60 / rr_s - 60)}
    return {name: qt_ms / rr_s**power for name, power in QTC_POWERS.items()} | linear


def longest_qtc(ecg: Ecg | None) -> str:
    """The metric that is the longest QTc. Under 60/min that is Fridericia's, since Bazett's then understates."""
    known = {name: ms for name in QTC_NAMES if ecg and isinstance(ms := ecg.values.get(name), int | float)}
    return max(reversed(known), key=known.__getitem__, default="qtc_bazett")


def adults_qtc(ecg: Ecg | None) -> str:
    """Chooses the QTc for an adult, which is Fridericia's unless a cart has stated only another."""
    is_only_stated = ecg and "qtc_fridericia" not in ecg.values and ecg.values.keys() & QTC_NAMES
    return longest_qtc(ecg) if is_only_stated else "qtc_fridericia"


def is_long(ecg: Ecg) -> bool:
    """The fact `long_qt` for an adult, where no chart is at hand."""
    qt_ms, qtc_ms, qrs_ms = (
        ms if isinstance(ms := ecg.values.get(name), int | float) else 0
        for name in ("qt_interval", adults_qtc(ecg), "qrs_duration")
    )
    is_wide = "paced" in ecg.flags or qrs_ms >= WIDE_QRS_MS
    return qt_ms >= LONG_QT_MS or qtc_ms >= (LONG_QTC_IF_WIDE_MS if is_wide else LONG_QTC_MS)


def other_reading(ecg: Ecg) -> Ecg:
    """The ECG as it reads if its T wave ends at the second plausible place. Without such a place it is the same."""
    qt_ms = ecg.values.get("qt_interval")
    if ecg.other_qt_ms is None or not isinstance(qt_ms, int | float):
        return ecg
    values: dict[str, Value] = {**ecg.values, "qt_interval": ecg.other_qt_ms}
    for name in QTC_POWERS:  # each is proportional to QT
        if isinstance(qtc_ms := ecg.values.get(name), int | float):
            values[name] = round(qtc_ms * ecg.other_qt_ms / qt_ms, 1)
    return ecg.model_copy(update={"values": values, "other_qt_ms": None})
