"""Joins results to outcomes: one ECG a patient, and a count of who was left out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from cds_service.errors import BadInputError
from cds_service.offline.validate.criteria import Criterion, Mask
from cds_service.offline.validate.dates import read_dates
from cds_service.offline.validate.table import Table
from ecg_metrics.recording import FloatArray
from rules.language.schema import MedianSpec

Rows = NDArray[np.intp]
Value = TypeVar("Value", bound=np.generic)

_MOST_CATEGORIES = 12
_MOST_REASONS = 5
_OUTSIDE = "No ECG to which the rule set applies this test"
_DAY_S = 86_400


@dataclass(frozen=True)
class Cohort:
    """Holds the patients on whom a test is judged, with one entry for each.

    `covariates` hold a matrix each, with NaN where a value is unknown.
    """

    days: FloatArray
    events: Mask
    scores: FloatArray
    positive: Mask
    covariates: Sequence[FloatArray] = ()

    def only(self, kept: Mask) -> "Cohort":
        covariates = [matrix[kept] for matrix in self.covariates]
        return Cohort(self.days[kept], self.events[kept], self.scores[kept], self.positive[kept], covariates)


@dataclass(frozen=True)
class Selection:
    """Holds the cohort that was chosen for one test, and counts who was left out.

    `rows` are the chosen ECGs' rows in the results; `later_ecgs` counts those that are not a patient's first.
    """

    cohort: Cohort
    rows: Rows
    left_out: dict[str, int]
    later_ecgs: int


class Join:
    """Joins the table of results to the table of outcomes by patient.

    Every array has an entry for each row of the results.
    """

    def __init__(self, results: Table, outcomes: Table) -> None:
        self.results, self.outcomes = results, outcomes
        ids, count = results.patient_ids, len(results.lines)
        self.patient = np.unique(ids, return_inverse=True)[1]
        self._has_id = np.array(ids) != ""
        for unnamed in np.flatnonzero(~self._has_id).tolist():
            results.report(unnamed, "the ECG has no patient_id, and was left out")
        dates = read_dates(results, "recorded_at") if "recorded_at" in results else np.full((2, count), np.nan)
        self._ecg_days, self._ecg_times_s = dates[0], dates[1]
        self._order = np.argsort(dates[1], kind="stable")  # undated ECGs come last

        events, days, end_days = _read_outcomes(outcomes, has_ecg_dates="recorded_at" in results)
        rows, faulty = _one_row_each(outcomes, np.column_stack([events, days, end_days]))
        self._outcome_row = row = np.array([rows.get(patient_id, -1) for patient_id in ids])
        self._is_faulty = np.array([patient_id in faulty for patient_id in ids])
        self.has_end_date = ~np.isnan(end_days[row])
        self.events = events[row] == 1
        self._days = np.where(self.has_end_date, end_days[row] - dates[0], days[row])
        self.without_ecg = rows.keys() - set(ids)

        sexes = self._table_of("sex")
        self.sexes = self._aligned(sexes, np.array(sexes.sexes())) if "sex" in sexes else np.full(count, "")
        self.ages_years = self.values("age_years") if self.has("age_years") else np.full(count, np.nan)

    @property
    def patient_count(self) -> int:
        return len(self._first(self._has_id))

    def has(self, column: str) -> bool:
        return column in self._table_of(column)

    def values(self, column: str) -> FloatArray:
        table = self._table_of(column)
        return self._aligned(table, table.numbers(column))

    def scores(self, criterion: Criterion) -> FloatArray:
        table, column = self._table_of(criterion.column), criterion.column
        holds = table.holds(column)
        if criterion.limits and holds is str:
            raise BadInputError(f"{table.name}: {column} does not hold numbers, so it cannot be held to a cut-off")
        if criterion.limits:
            return criterion.scores(self.values(column), self.sexes)
        if holds is float and any(table.words(column)):
            raise BadInputError(f'{column} holds numbers, so its test needs a cut-off, as in "{column} > 450"')
        return criterion.scores(self._aligned(table, table.truths(column)), self.sexes)

    def covariate(self, criterion: Criterion) -> FloatArray:
        """A number as it is; a test, or yes and no, as 1 and 0; categories as a column for each."""
        table, column = self._table_of(criterion.column), criterion.column
        holds = table.holds(column)
        if column == "sex" and any(self.sexes):
            return np.where(self.sexes == "", np.nan, self.sexes == "male")[:, None]
        if criterion.limits or holds is bool:
            scores = self.scores(criterion)
            return np.where(np.isnan(scores), np.nan, criterion.is_met(scores))[:, None]
        if holds is float:
            return self.values(column)[:, None]
        words = self._aligned(table, np.array(table.words(column)))
        if len(categories := np.setdiff1d(words, [""])) > _MOST_CATEGORIES:
            raise BadInputError(f"--adjust {column}: it holds neither numbers nor up to {_MOST_CATEGORIES} categories")
        return np.where((words == "")[:, None], np.nan, words[:, None] == categories)

    def select(
        self,
        criterion: Criterion,
        scores: FloatArray,
        in_population: Mask | None,
        covariates: Sequence[FloatArray],
        median: MedianSpec | None = None,
        undecided: Sequence[str] = (),
    ) -> Selection:
        """Each patient's first ECG that the test can use, or the one that completes their first `median`.

        Whoever drops out is counted at the first reason. `undecided` gives the rule set's own, for each ECG.
        """
        steps = {
            "No row in the outcomes": self._outcome_row >= 0,
            "An outcome that is unreadable, negative or contradicted": ~self._is_faulty,
            _OUTSIDE: in_population,
            "No ECG with a value for this test" + " and a known sex" * criterion.is_by_sex: ~np.isnan(scores),
            "No date on the ECG, so no start of follow-up": ~np.isnan(self._days),
        }
        usable, left_out = self._has_id, dict[str, int]()
        rows = earliest = self._first(usable)
        for reason, kept in steps.items():
            if kept is not None:
                before, dropped = len(rows), usable & ~np.isin(self.patient, self.patient[usable & kept])
                usable = usable & kept
                rows = self._first(usable)
                explained = self._by_reason(dropped, undecided) if reason == _OUTSIDE and undecided else Counter()
                left_out |= {**dict(explained.most_common()), reason: before - len(rows) - explained.total()}
        is_before = self._days[rows] < 0
        for row in rows[is_before]:
            what = "the event is before the ECG" if self.events[row] else "follow-up ends before the ECG"
            self.outcomes.report(self._outcome_row[row], f"{what}; the patient was left out")
        left_out["The event or the end of follow-up is before the ECG"] = int(is_before.sum())
        rows = rows[~is_before]
        later_ecgs = int((~np.isin(rows, earliest) & ~self.has_end_date[rows]).sum())
        rows, days = self._with_full_medians(rows, usable, median) if median else (rows, self._days[rows])
        covariates = [matrix[rows] for matrix in covariates]
        cohort = Cohort(days, self.events[rows], scores[rows], criterion.is_met(scores[rows]), covariates)
        return Selection(cohort, rows, {reason: count for reason, count in left_out.items() if count}, later_ecgs)

    def _by_reason(self, dropped: Mask, undecided: Sequence[str]) -> Counter[str]:
        """The dropped patients who have an undecided ECG, by the reason for their first."""
        rows = self._first(dropped & np.array(list(map(bool, undecided))))
        reasons = Counter(undecided[row] for row in rows)
        named = Counter(
            {f"The rule set could not decide: “{why}”": count for why, count in reasons.most_common(_MOST_REASONS)}
        )
        return named + Counter({"The rule set could not decide, for other reasons": len(rows) - named.total()})

    def _with_full_medians(self, firsts: Rows, usable: Mask, median: MedianSpec) -> tuple[Rows, FloatArray]:
        """Each patient's last ECG that has the first in its median, and the days of follow-up that are left from it.

        One from the day on which follow-up ends may already show the event, and never counts.
        """
        rows, days, later = firsts.copy(), self._days[firsts], usable.copy()
        for _ in range(median.of - 1):
            later[rows] = False
            following = self._first(later)
            _, own, found = np.intersect1d(self.patient[firsts], self.patient[following], return_indices=True)
            first, candidates = firsts[own], following[found]
            days_left = self._days[first] - (self._ecg_days[candidates] - self._ecg_days[first])
            is_soon = self._ecg_times_s[candidates] - self._ecg_times_s[first] <= median.within_days * _DAY_S
            counts = is_soon & (days_left > 0)
            rows[own[counts]], days[own[counts]] = candidates[counts], days_left[counts]
        return rows, days

    def _first(self, usable: Mask) -> Rows:
        rows = self._order[usable[self._order]]
        return rows[np.unique(self.patient[rows], return_index=True)[1]]

    def _table_of(self, column: str) -> Table:
        return self.outcomes if column in self.outcomes and column not in self.results else self.results

    def _aligned(self, table: Table, values: NDArray[Value]) -> NDArray[Value]:
        """A patient without an outcome gets the last row's value, and is never selected."""
        return values if table is self.results else values[self._outcome_row]


def _read_outcomes(table: Table, *, has_ecg_dates: bool) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each row's event, days and end date. The event is NaN in a row that cannot be used."""
    events, none = table.truths("event"), np.full(len(table.lines), np.nan)
    by_date = "end_date" in table and has_ecg_dates
    if "days" not in table and not by_date:
        need = "needs recorded_at in the results" if "end_date" in table else "is missing too"
        raise BadInputError(f"{table.name} has no column days, and end_date {need}; give one or the other")
    end_days = read_dates(table, "end_date")[0] if by_date else none
    days = np.where(np.isnan(end_days), table.numbers("days"), np.nan) if "days" in table else none
    reported = set[int]().union(*table.problems.values())
    for problem, is_faulty in {
        "days is negative": days < 0,
        "event is empty": np.isnan(events),
        "the row has neither days nor an end_date": np.isnan(days) & np.isnan(end_days),
    }.items():
        for row in np.flatnonzero(is_faulty).tolist():
            if table.lines[row] not in reported:
                table.report(row, f"{problem}; the patient was left out")
                reported.add(table.lines[row])
        events = np.where(is_faulty, np.nan, events)
    return events, days, end_days


def _one_row_each(table: Table, outcomes: FloatArray) -> tuple[dict[str, int], set[str]]:
    """Each patient's row, and the patients whose outcome cannot be trusted."""
    rows, faulty = dict[str, int](), set[str]()
    for row, patient_id in enumerate(table.patient_ids):
        if not patient_id:
            table.report(row, "the row has no patient_id, and was left out")
            continue
        first = rows.setdefault(patient_id, row)
        if first != row and np.array_equal(outcomes[first], outcomes[row], equal_nan=True):
            table.report(row, "the row repeats an earlier one; the patient counts once")
        elif first != row:
            faulty.add(patient_id)
            for each in (first, row):
                table.report(each, "the patient is listed twice with different outcomes, and was left out")
        if np.isnan(outcomes[row, 0]):
            faulty.add(patient_id)
    return rows, faulty
