"""Refresh the tables of docs/evidence/repeatability.md: python -m benchmarks.repeatability [--print] [TABLE...]"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np

from benchmarks import alert_burden, datasets
from benchmarks.markers_checks import long_windows, numbers
from benchmarks.tables import Rows, refresh
from cds_service.pipeline.measure import measure_recording
from cds_service.pipeline.rule_library import load_rules
from ecg_metrics.recording import FloatArray
from rules import Chart, Ecg, EntryKind, Library, RuleSet, Situation, evaluate
from rules.cards.wording import unit_suffix
from rules.evaluation.decision import could_fire
from rules.evaluation.scope import Scope
from rules.evaluation.value_sets import ChartIndex
from rules.inputs import Value, recency
from rules.language.conditions import OPERATORS

PAGE = Path(__file__).parent.parent / "docs/evidence/repeatability.md"
SINGLE_ECG_VERSION = "2.0.0"  # of every rule set here: the last that read one ECG
_CLOSE_IN_TIME = timedelta(days=3)
_EMPTY_CHART = Chart(patient_reference="Patient/any", complete=get_args(EntryKind))
_IN_PERCENT = ("pd_pvm_pr",)  # a ratio, whose scatter grows with its size

# The rule set and the marker whose cut-off is tried, for each metric that a median is taken of.
MARKERS = (
    ("af-after-stroke", "high_pd_pvm"),
    ("af-after-ablation", "low_pvm"),
    ("hcm-arrhythmia", "wide_angle"),
    ("post-mi-tcrt", "wide_tcrt"),
    ("qrs-t-angle", "rotterdam"),
    ("qrs-t-angle", "aro"),
    ("arvc-screen", "wide_rpd_angle"),
    ("arvc-screen", "low_rt_rms_qrs"),
    ("arvc-screen", "long_terminal_activation"),
    ("lqt2-t-wave", "low_twvm"),
)


@cache
def _library() -> Library:
    return load_rules()


class Patient(NamedTuple):
    """`ecgs` are oldest first. `is_tuning` is the half whose plots and figures guided our choices."""

    sex: str
    is_tuning: bool
    ecgs: list[Ecg]


@cache
def patients() -> list[Patient]:
    rows = defaultdict(list)
    for row in datasets.labels("mimic").values():
        rows[row["subject_id"]].append(row)
    return [
        Patient(own[0]["sex"], datasets.is_tuning(subject), sorted(map(_measured, own), key=recency))
        for subject, own in rows.items()
    ]


def _measured(row: Mapping[str, str]) -> Ecg:
    recording = datasets.read_record(datasets.folder("mimic") / f"{row['record']}.hea")
    recorded_at = datetime.fromisoformat(row["ecg_time"]).replace(tzinfo=UTC)
    return measure_recording(recording, reference=row["record"], recorded_at=recorded_at)


def _time(ecg: Ecg) -> datetime:
    return datetime.fromtimestamp(recency(ecg)[0], UTC)


def _is_close(earlier: Ecg, later: Ecg) -> bool:
    return _time(later) - _time(earlier) <= _CLOSE_IN_TIME


def pairs(rule_set: RuleSet, metric: str) -> FloatArray:
    """A row for each two successive ECGs within three days, of those from which the rule set could raise a card."""
    index = ChartIndex(_EMPTY_CHART, rule_set.logic.systems)

    def is_usable(ecg: Ecg) -> bool:
        situation = Situation(chart=_EMPTY_CHART, ecgs=(ecg,), evaluated_at=_time(ecg))
        return metric in ecg.values and could_fire(rule_set.logic, Scope(situation, index, ecg, _time(ecg).date(), {}))

    successive = (pair for patient in patients() for pair in pairwise(filter(is_usable, patient.ecgs)))
    return np.array([[ecg.values[metric] for ecg in pair] for pair in successive if _is_close(*pair)])


def _on_its_scale(metric: str, values: FloatArray) -> FloatArray:
    return 100 * np.log(values) if metric in _IN_PERCENT else values


def within_sd(metric: str, paired: FloatArray) -> float:
    """The SD of one measurement, in the metric's unit or in %."""
    return float(np.sqrt(np.mean(np.diff(_on_its_scale(metric, paired)) ** 2) / 2))


def intraclass_correlation(metric: str, paired: FloatArray) -> float:
    """One-way and for a single measurement, ICC(1,1), with each pair as a subject."""
    between, within = 2 * _on_its_scale(metric, paired).mean(axis=1).var(ddof=1), within_sd(metric, paired) ** 2
    return float((between - within) / (between + within))


def markers() -> Rows:
    in_windows = ("SD between windows", "Crossings between windows")
    yield "Metric", "Cut-off", "Pairs", "SD within a patient", "Intraclass correlation", "Crossings", *in_windows
    windows = long_windows().values()
    for rule_set_id, name in MARKERS:
        marker = _library().get(rule_set_id).logic.markers[name]
        metric, limit = marker.subject.name, marker.limits[0]
        of_ecgs = pairs(_library().get(rule_set_id), metric)
        of_windows = np.array([pair for results in windows for pair in pairwise(numbers(results, metric))])
        of_windows = of_windows[np.isfinite(of_windows).all(axis=1)]
        suffix = " %" if metric in _IN_PERCENT else unit_suffix(marker.subject.unit)
        sd, window_sd = (f"{within_sd(metric, each):.2g}{suffix}" for each in (of_ecgs, of_windows))
        crossed, window_crossed = (
            sum(len({OPERATORS[marker.operator](value, limit.value) for value in pair}) - 1 for pair in each)
            for each in (of_ecgs, of_windows)
        )
        yield (
            f"`{metric}`",
            limit.text + unit_suffix(marker.subject.unit),
            len(of_ecgs),
            sd,
            f"{intraclass_correlation(metric, of_ecgs):.2f}",
            f"{crossed} ({100 * crossed / len(of_ecgs):.0f} %)",
            window_sd,
            f"{window_crossed} of {len(of_windows)}",
        )


def populations() -> Iterator[tuple[str, str, Mapping[str, Value]]]:
    return (each for each in alert_burden.POPULATIONS if _library().get(each[0]).logic.pooling)


def card_changes(rule_set: RuleSet, facts: Mapping[str, Value], *, only_markers: bool) -> Counter[str]:
    """How often the card comes, goes or changes its indicator when the chart is opened after each ECG in turn.

    `all` counts every change, `close` those within three days, and `check` those of them in the check half.
    With `only_markers`, a card that shows no marker counts as none.
    """
    rows = {row.id for row in rule_set.logic.rows if row.card and (row.card.markers or not only_markers)}
    changes = Counter[str]()
    for patient in patients():
        cards, assumed = [], {"age": 60.0, "sex": patient.sex, **facts}
        for count, ecg in enumerate(patient.ecgs, start=1):
            situation = Situation(chart=_EMPTY_CHART, ecgs=tuple(patient.ecgs[:count]), evaluated_at=_time(ecg))
            (finding,) = evaluate([rule_set], situation, assume=assumed)
            cards.append((ecg, finding.advice.indicator if finding.advice and finding.row in rows else None))
        for (earlier, was), (later, now) in pairwise(cards):
            if was != now:
                changes.update(_groups(patient, earlier, later))
    return changes


def _groups(patient: Patient, earlier: Ecg, later: Ecg) -> Sequence[str]:
    if not _is_close(earlier, later):
        return ("all",)
    return ("all", "close") if patient.is_tuning else ("all", "close", "check")


def changes_before_and_after(
    rule_set_id: str, facts: Mapping[str, Value], *, only_markers: bool = True
) -> list[Counter[str]]:
    versions = _library().get(rule_set_id, SINGLE_ECG_VERSION), _library().get(rule_set_id)
    return [card_changes(rule_set, facts, only_markers=only_markers) for rule_set in versions]


def cards() -> Rows:
    titles = {"close": "Within three days", "check": "Of those, the check half", "all": "At any interval"}
    sizes = Counter(name for each in patients() for pair in pairwise(each.ecgs) for name in _groups(each, *pair))

    def cells(changes: Sequence[Sequence[Counter[str]]]) -> Iterator[str]:
        before, after = (sum(counts, Counter[str]()) for counts in zip(*changes, strict=True))
        return (f"{before[name]} → {after[name]}" for name in titles)

    yield "Rule set", "Every patient as", *(f"{title} ({sizes[name]} pairs)" for name, title in titles.items())
    of_markers, of_all = [], []
    for rule_set_id, patient, facts in populations():
        of_markers.append(changes_before_and_after(rule_set_id, facts))
        of_all.append(changes_before_and_after(rule_set_id, facts, only_markers=False))
        yield f"`{rule_set_id}`", patient, *cells(of_markers[-1:])
    yield "all together", "", *cells(of_markers)
    yield "the same, with their cards that show no marker", "", *cells(of_all)


def halves(normals: Sequence[alert_burden.NormalEcg]) -> dict[str, list[alert_burden.NormalEcg]]:
    """Those of the set `normals`, split by patient."""
    labels = datasets.labels("normals")
    split: dict[str, list[alert_burden.NormalEcg]] = {"Tuning half": [], "Check half": []}
    for normal in normals:
        if label := labels.get(normal.ecg.reference):
            split["Tuning half" if datasets.is_tuning(label["patient"]) else "Check half"].append(normal)
    return split


def stroke_warning() -> Rows:
    yield "`normals`", "ECGs", "With Pd/Pvm", "Its 79th percentile", "A card", "A warning"
    for name, normals in halves(alert_burden.normal_ecgs()).items():
        values = [normal.ecg.values["pd_pvm_pr"] for normal in normals if "pd_pvm_pr" in normal.ecg.values]
        facts = {**alert_burden.STROKE, "discharge": True}
        counts = alert_burden.loudest_cards([_library().get("af-after-stroke")], normals, facts)
        cards, warnings = counts["info"] + counts["warning"], counts["warning"]
        shares = (f"{count} ({100 * count / len(values):.1f} %)" for count in (cards, warnings))
        yield name, len(normals), len(values), f"{np.percentile(np.array(values), 79):.0f} ms/mV", *shares


TABLES: dict[str, Callable[[], Rows]] = {"markers": markers, "cards": cards, "stroke-warning": stroke_warning}

if __name__ == "__main__":
    refresh(PAGE, TABLES, __doc__)
