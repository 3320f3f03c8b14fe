"""An ECG's automatic reading beside those of its clinicians."""

from dataclasses import dataclass

from cds_service.records import MeasuredEcg
from cds_service.reports.overview import Overview
from rules.evaluation.over_reads import QUESTIONS, as_measured, as_over_read, deciding, verdict_flags
from rules.inputs import OverRead

_SHOWN = ("qt_interval", "heart_rate", "qtc_fridericia", "qtc_bazett")
_VERDICTS = {
    "af_confirmed": "AF or flutter confirmed",
    "af_rejected": "Not AF or flutter",
    "urgent_confirmed": "Urgent rhythm confirmed",
    "urgent_rejected": "No urgent rhythm",
}


@dataclass(frozen=True)
class ReadingRow:
    """One reading. `values` are QT, the rate and both QTcs, and `over_read` is None for the machine's."""

    values: tuple[str | None, ...]
    rhythm: str
    over_read: OverRead | None = None
    decides: bool = False


def reading_rows(ecg: MeasuredEcg) -> list[ReadingRow]:
    """The clinicians' readings, the latest first, and then the machine's."""
    automatic = Overview(measured := as_measured(ecg))
    decisive = [deciding(ecg.over_reads, question) for question in QUESTIONS]
    rows = []
    for one in sorted(ecg.over_reads, key=lambda one: one.read_at.timestamp() if one.read_at else 0, reverse=True):
        own = Overview(as_over_read(measured.model_copy(update={"over_reads": (one,)})))
        values = tuple(own.value(name) if one.qt_ms else None for name in _SHOWN)
        rows.append(ReadingRow(values, verdict_words(one), one, one in decisive))
    rhythm = automatic.rhythm_name if automatic.has_a_rhythm else "Nothing could be measured"
    return [*rows, ReadingRow(tuple(map(automatic.value, _SHOWN)), rhythm)]


def verdict_words(reading: OverRead) -> str:
    return "; ".join(_VERDICTS[flag] for flag in verdict_flags(reading))


def reading_sentences(ecg: MeasuredEcg) -> list[str]:
    """The QTs that were measured by hand, for a terminal."""
    return [
        f"Measured by hand by {row.over_read.reader.name or row.over_read.reader.id}: QT {row.values[0]}"
        + (f", QTc (Fridericia) {row.values[2]}" if row.values[2] else "")
        + (". The rules go by this." if row.decides else ".")
        for row in reading_rows(ecg)
        if row.over_read and row.over_read.qt_ms
    ]
