"""Agreement between measured values and a reference, after the test in IEC 60601-2-25."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ecg_metrics.recording import FloatArray

ABSENT = "absent"
GROSS_ERROR = {
    "p_duration": 30,
    "pr_interval": 30,
    "qrs_duration": 30,
    "qt_interval": 60,
    "heart_rate": 2,
    "qrs_axis": 45,
    "t_axis": 45,
}
_KEPT_SHARE = 0.92


@dataclass(frozen=True, eq=False)
class Agreement:
    """Mean and SD skip the 8 % of errors farthest from the mean; the counts skip nothing.

    Attributes:
        reference_values: For the records that were given a value, as are `errors` (measured less reference).
        references: The records that have a reference value.
        absent: The records whose reference says that there is no such wave; `invented` of them were given a value.
    """

    reference_values: FloatArray
    errors: FloatArray
    mean: float
    sd: float
    references: int
    gross: int
    absent: int
    invented: int

    @property
    def given(self) -> int:
        return len(self.errors)


def agreement(metric_id: str, pairs: Iterable[tuple[str, float | None]]) -> Agreement:
    """Score pairs of a reference cell (a number, `ABSENT`, or empty for none) and a measured value."""
    labelled = [(cell, value) for cell, value in pairs if cell]
    without_wave = [value for cell, value in labelled if cell == ABSENT]
    both = [(float(cell), value) for cell, value in labelled if cell != ABSENT and value is not None]
    reference, measured = np.array(both).reshape(-1, 2).T
    errors = measured - reference
    if metric_id.endswith("_axis"):
        errors = (errors + 180) % 360 - 180
    mean = sd = float("nan")
    if len(errors) >= 3:
        kept = errors[np.argsort(np.abs(errors - errors.mean()), kind="stable")][: round(_KEPT_SHARE * len(errors))]
        mean, sd = float(kept.mean()), float(kept.std(ddof=1))
    return Agreement(
        reference_values=reference,
        errors=errors,
        mean=mean,
        sd=sd,
        references=len(labelled) - len(without_wave),
        gross=int((np.abs(errors) > GROSS_ERROR[metric_id]).sum()),
        absent=len(without_wave),
        invented=sum(value is not None for value in without_wave),
    )


@dataclass(frozen=True, slots=True)
class Detection:
    """How a yes-or-no finding agrees with its labels."""

    hits: int
    positives: int
    false_alarms: int
    negatives: int

    @property
    def sensitivity(self) -> float:
        return self.hits / self.positives

    @property
    def specificity(self) -> float:
        return 1 - self.false_alarms / self.negatives


def detection(pairs: Iterable[tuple[bool, bool]]) -> Detection:
    """Count pairs of label and finding."""
    labelled, found = np.array(list(pairs), dtype=bool).T
    counts = (labelled & found, labelled, ~labelled & found, ~labelled)
    return Detection(*(int(cases.sum()) for cases in counts))
