"""What a validation found. `validation.json` is these types, less their curves and what is None."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

from ecg_metrics.recording import FloatArray

Verdict = Literal["predicts", "other-cut-off", "reversed", "inconclusive", "no-evidence", "too-few"]


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % interval, or the reason why there is none."""

    value: float | None = None
    low: float | None = None
    high: float | None = None
    reason: str | None = None


class RocCurve(NamedTuple):
    false_positives: FloatArray
    true_positives: FloatArray


class SurvivalCurve(NamedTuple):
    """The share that is free of the event from each of `days` on. `at_risk` are the numbers at the axis's ticks."""

    days: FloatArray
    share: FloatArray
    low: FloatArray
    high: FloatArray
    at_risk: Sequence[int]


@dataclass(frozen=True)
class Curves:
    roc: RocCurve | None
    survival: Mapping[str, SurvivalCurve]  # by test result
    ticks_days: Sequence[float]


@dataclass(frozen=True)
class Performance:
    """One test in one group of patients. `adjusted_patients` are those who have every covariate."""

    patients: int
    events: int
    positive_patients: int
    positive_events: int
    adjusted_patients: int
    auc: Estimate
    sensitivity: Estimate
    specificity: Estimate
    ppv: Estimate
    npv: Estimate
    log_rank_p: Estimate
    hazard_ratio: Estimate
    adjusted_hazard_ratio: Estimate
    curves: Curves


@dataclass(frozen=True)
class LocalCutOff(Estimate):
    """Holds the cut-off that suits the site's own patients.

    The intervals are spreads over bootstrap samples; the rates come from the patients that each sample left out.

    Attributes:
        holds_tested: Whether the cut-off that was tested lies within the spread.
        draft: The path of the draft rule set within the output folder; or `no_draft` says why there is none.
    """

    test: str | None = None
    sensitivity: Estimate | None = None
    specificity: Estimate | None = None
    holds_tested: bool | None = None
    draft: str | None = None
    no_draft: str | None = None


@dataclass(frozen=True)
class Validated:
    """Holds all that the validation found about one test.

    Attributes:
        population: Whom the rule set applies the test to, where that is narrower than its own population.
        published: The study's figures as the rule set writes them, by the names of `Performance`.
        evidence: What the rule set's cards say of the study.
        too_few: Why the verdict is `too-few`, if it is.
    """

    test: str
    title: str
    verdict: Verdict
    overall: Performance
    left_out: Mapping[str, int]
    by_sex: Mapping[str, Performance]
    by_age_band: Mapping[str, Performance]
    local_cut_off: LocalCutOff
    notes: Sequence[str] = ()
    marker: str | None = None
    population: str | None = None
    published: Mapping[str, str] = field(default_factory=dict)
    evidence: str | None = None
    too_few: str | None = None


@dataclass(frozen=True)
class Problem:
    file: Literal["results", "outcomes"]
    problem: str
    lines: Sequence[int]


@dataclass(frozen=True)
class StudiedRule:
    name: str
    title: str
    population: str


@dataclass(frozen=True)
class Validation:
    """Holds all that the validation's report shows.

    `patients` and `events` count those whom at least one test could use.
    """

    patients: int
    events: int
    tests: Sequence[Validated]
    created_at: datetime
    horizon_days: float | None
    adjusted_for: Sequence[str]
    rule: StudiedRule | None
    ecgs: int
    patients_in_results: int
    outcomes_without_ecg: int
    problems: Sequence[Problem]
    notes: Sequence[str]
