"""Counts what the report shows, in memory that does not grow with the archive."""

import math
import operator
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from cds_service.offline.batch.job import FinishedRun, Result
from cds_service.readers import Unread
from cds_service.reports.batch_report import BatchSummary, CutOff, Failure, Histogram, Outcomes, RuleSummary
from ecg_metrics import CATALOGUE
from rules.evaluation.unread import aliases_setting, guess_in_words

_UNKNOWN = "unknown"
_SEXES = ("female", "male", _UNKNOWN)
_AGE_LIMITS = (18, 40, 55, 65, 75)
_AGE_BANDS = ("under 18", "18 to 39", "40 to 54", "55 to 64", "65 to 74", "75 or more", _UNKNOWN)
_OPERATORS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
_FAILURES_SHOWN = 200
_REASONS_SHOWN = 30
_WARNINGS = ("warning", "critical")
_BINS = 40
_TAILS = (0.005, 0.995)  # the histogram's range, so that one wild value cannot squeeze it


class Summarizer:
    def __init__(self, run: FinishedRun) -> None:
        self._run = run
        self._statuses = Counter(dict.fromkeys(("measured", "partial", "unmeasurable"), 0))
        self._flags: Counter[str] = Counter()
        self._reasons: Counter[str] = Counter()
        self._lacking: Counter[str] = Counter()
        self._outcomes: dict[tuple[int, str, str], Counter[str]] = defaultdict(Counter)
        self._undecided: dict[int, Counter[str]] = defaultdict(Counter)
        self._open_exclusions: dict[int, Counter[str]] = defaultdict(Counter)
        self._with_any: Counter[str] = Counter()
        self._distributions: dict[str, _Distribution] = defaultdict(_Distribution)
        self._failures: list[Failure] = []
        self._failure_count = 0
        self._unread = _UnreadCharts()
        for rule in run.rules:
            for cut in rule.cut_offs:
                if cut.operator in _OPERATORS:
                    self._distributions[cut.metric].meeting[
                        cut.operator, cut.value, cut.sex, f"{rule.id} {rule.version}"
                    ] = 0

    def add(self, result: Result) -> None:
        ecg = result.ecg
        self._statuses[ecg.status] += 1
        self._flags.update(ecg.flags)
        self._unread.add(result)
        if ecg.reason:
            _count_reason(self._reasons, ecg.reason)
        self._lacking.update(
            chart=not result.has_chart,
            date=result.has_chart and ecg.recorded_at is None,
            sex=result.sex is None,
            age=result.age_years is None,
        )
        band = _UNKNOWN if result.age_years is None else _AGE_BANDS[bisect_right(_AGE_LIMITS, result.age_years)]
        for rule, found in enumerate(result.outcomes):
            counts = self._outcomes[rule, result.sex or _UNKNOWN, band]
            counts[found.outcome.replace("-", "_")] += 1
            counts["warnings"] += found.indicator in _WARNINGS
            counts["in_doubt"] += bool(found.open_exclusions)
            self._open_exclusions[rule].update(found.open_exclusions)
            if found.outcome == "indeterminate":
                _count_reason(self._undecided[rule], found.reason)
        self._with_any["fired"] += any(found.outcome == "fired" for found in result.outcomes)
        self._with_any["warnings"] += any(found.indicator in _WARNINGS for found in result.outcomes)
        for metric_id, distribution in self._distributions.items():
            if isinstance(value := ecg.values.get(metric_id), float):
                distribution.add(value, result.sex)

    def add_failure(self, failure: Unread) -> None:
        self._failure_count += 1
        if len(self._failures) < _FAILURES_SHOWN:
            self._failures.append(Failure(failure.source, failure.cause))

    def summary(self) -> BatchSummary:
        return BatchSummary(
            created_at=datetime.now(UTC),
            algorithm_version=self._run.algorithm_version,
            statuses=self._statuses,
            rules=[
                RuleSummary(
                    rule_set=rule.id,
                    version=rule.version,
                    title=rule.title,
                    total=self._total(index),
                    by_sex=_occurring({sex: self._total(index, sex=sex) for sex in _SEXES}),
                    by_age_band=_occurring({band: self._total(index, band=band) for band in _AGE_BANDS}),
                    undecided=self._undecided[index],
                    open_exclusions=[title for title, _ in self._open_exclusions[index].most_common()],
                )
                for index, rule in enumerate(self._run.rules)
            ],
            histograms=[
                self._distributions[metric_id].histogram(metric_id, self._statuses.total())
                for metric_id in CATALOGUE
                if metric_id in self._distributions and self._distributions[metric_id].values
            ],
            flags=dict(self._flags.most_common()),
            unmeasurable=dict(self._reasons.most_common()),
            failures=self._failures,
            failure_count=self._failure_count,
            notes=(*self._unread.notes(), *self._notes(), *self._run.notes),
            ecgs_fired=self._with_any["fired"],
            ecgs_warned=self._with_any["warnings"],
            unread=tuple(self._unread.diagnoses()),
            aliases=aliases_setting(self._unread.looks_like),
        )

    def _total(self, rule: int, *, sex: str | None = None, band: str | None = None) -> Outcomes:
        groups = (c for (r, s, b), c in self._outcomes.items() if r == rule and sex in (None, s) and band in (None, b))
        return Outcomes(**sum(groups, Counter()))

    def _notes(self) -> Iterator[str]:
        total, lacking = self._statuses.total(), self._lacking
        if lacking["chart"] < total:
            yield (
                "Each ECG is judged as on its own day: diagnoses that began later do not count, and no ECG is too old. "
                "The counts are of ECGs, not of patients."
            )
        if lacking["chart"]:
            yield (
                f"{lacking['chart']:,} of {total:,} ECGs came without a chart. Their diagnoses, procedures, family "
                "history and test results are unknown, so a rule that needs any of these is indeterminate for them, "
                "which is not the same as clear. The distributions include them."
            )
        if lacking["date"]:
            yield f"{lacking['date']:,} ECGs have no date, so what their charts held at the time counts as unknown."
        if lacking["sex"] or lacking["age"]:
            yield f"Sex is unknown for {lacking['sex']:,} ECGs, and age for {lacking['age']:,}."
        yield (
            "The distributions show every measured ECG, in a rule's population or not: "
            "a value past a cut-off is not by itself a card."
        )


def _count_reason(counts: Counter[str], reason: str) -> None:
    counts[reason if reason in counts or len(counts) < _REASONS_SHOWN else "other reasons"] += 1


def _occurring(groups: dict[str, Outcomes]) -> dict[str, Outcomes]:
    return {name: outcomes for name, outcomes in groups.items() if outcomes != Outcomes()}


class _UnreadCharts:
    """What the rules could not read of the patients' records."""

    def __init__(self) -> None:
        self._patients: Counter[str] = Counter()
        self._patient_notes: Counter[str] = Counter()
        self._conditions: Counter[str] = Counter()
        self._patients_by_system: Counter[str] = Counter()
        self._looks_like: dict[str, Counter[str | None]] = defaultdict(Counter)

    def add(self, result: Result) -> None:
        self._patient_notes.update(result.patient_notes)
        if (unread := result.unread) is None:
            return
        self._patients.update(all=1, unknown=unread.hide_absence, without_code=unread.without_code)
        for item in unread.systems:
            if item.system in self._conditions or len(self._conditions) < _REASONS_SHOWN:
                self._conditions[item.system] += item.conditions
                self._patients_by_system[item.system] += 1
                self._looks_like[item.system][item.looks_like] += item.conditions

    @property
    def looks_like(self) -> dict[str, str | None]:
        return {system: self._looks_like[system].most_common()[0][0] for system, _ in self._conditions.most_common()}

    def diagnoses(self) -> Iterator[str]:
        counts = self._patients
        if counts["unknown"]:
            yield (
                f"Half or more of the diagnoses could not be read for {counts['unknown']:,} of {counts['all']:,} "
                "patients. For them, a diagnosis that was not found counts as unknown, not as absent."
            )
        for system, looks_like in self.looks_like.items():
            yield (
                f"Unread diagnoses in {system or 'no code system'}: {self._conditions[system]:,}; patients: "
                f"{self._patients_by_system[system]:,}. {guess_in_words(looks_like)}"
            )
        if counts["without_code"]:
            yield f"Unread diagnoses with text and no code: {counts['without_code']:,}."

    def notes(self) -> Iterator[str]:
        for note, count in self._patient_notes.items():
            yield f"For {count:,} of {self._patients['all']:,} patients: {note}"


class _Distribution:
    """Values to four significant digits, of which there are only so many. Cut-offs are tested on the exact ones."""

    def __init__(self) -> None:
        self.values: Counter[float] = Counter()
        self.meeting: dict[tuple[str, float, str | None, str], int] = {}

    def add(self, value: float, sex: str | None) -> None:
        self.values[float(f"{value:.4g}")] += 1
        for key in self.meeting:
            comparison, limit, for_sex, _ = key
            self.meeting[key] += for_sex in (None, sex) and _OPERATORS[comparison](value, limit)

    def histogram(self, metric_id: str, ecg_count: int) -> Histogram:
        values, counts = np.array(sorted(self.values.items())).T
        tails = values[np.searchsorted(counts.cumsum(), counts.sum() * np.array(_TAILS))]
        shown = [*tails.tolist(), *(limit for _, limit, _, _ in self.meeting)]
        edges = _round_edges(min(shown), max(shown))
        below, *inside, above = (
            np.bincount(np.searchsorted(edges, values, "right"), counts, len(edges) + 1).astype(int).tolist()
        )
        return Histogram(
            title=CATALOGUE[metric_id].title,
            unit=CATALOGUE[metric_id].unit,
            edges=edges,
            counts=inside,
            cut_offs=[
                CutOff(comparison, limit, f"{rule} ({sex})" if sex else rule, meeting)
                for (comparison, limit, sex, rule), meeting in self.meeting.items()
            ],
            below=below,
            above=above,
            unmeasured=ecg_count - self.values.total(),
        )


def _round_edges(low: float, high: float) -> list[float]:
    """Bins of 1, 2 or 5 times a power of ten, the last of which holds `high`."""
    least_width = (high - low or abs(high) or 1) / _BINS
    power = 10.0 ** math.floor(math.log10(least_width))
    width = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least_width)
    steps = range(math.floor(low / width), math.floor(high / width + 1e-9) + 2)
    return [round(step * width, 10) for step in steps]
