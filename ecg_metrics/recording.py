"""The input of an analysis."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]

LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
STANDARD_LEADS = LIMB_LEADS + CHEST_LEADS
INDEPENDENT_LEADS = ("I", "II", *CHEST_LEADS)
FRANK_LEADS = ("X", "Y", "Z")

# Each limb lead as a sum of leads I and II (Einthoven, Goldberger), in the order of LIMB_LEADS.
_LIMB_WEIGHTS = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])


@dataclass(frozen=True, eq=False)
class Recording:
    """Simultaneous leads of equal length.

    Attributes:
        leads_mv: Samples by lead name; NaN marks a missing sample. A lead whose name is not a standard or Frank
            lead's is used only where no lead has such a name, and then for rate, rhythm and intervals.
        sampling_rate_hz: Samples per second in every lead.
        calibrated: False when the unit of the samples is not known, which withholds whatever depends on size.
    """

    leads_mv: Mapping[str, FloatArray]
    sampling_rate_hz: float
    calibrated: bool = True

    @property
    def duration_s(self) -> float:
        return max(map(len, self.leads_mv.values()), default=0) / self.sampling_rate_hz

    def cut(self, start_s: float, duration_s: float) -> "Recording":
        """Returns a stretch of the recording."""
        span = slice(round(start_s * self.sampling_rate_hz), round((start_s + duration_s) * self.sampling_rate_hz))
        return Recording({lead: mv[span] for lead, mv in self.leads_mv.items()}, self.sampling_rate_hz, self.calibrated)


@cache
def limb_lead_weights(first: str, second: str) -> FloatArray:
    """The matrix, 6 by 2, that turns these two limb leads into all of `LIMB_LEADS`."""
    pair = _LIMB_WEIGHTS[[LIMB_LEADS.index(first), LIMB_LEADS.index(second)]]
    weights: FloatArray = _LIMB_WEIGHTS @ np.linalg.inv(pair)
    return weights


def with_derived_limb_leads(leads_mv: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
    """The leads as they are, and the missing limb leads too if there are two to derive them from."""
    pair = [lead for lead in LIMB_LEADS if lead in leads_mv][:2]
    if len(pair) < 2:
        return dict(leads_mv)
    derived = limb_lead_weights(*pair) @ np.array([leads_mv[lead] for lead in pair])
    return {**dict(zip(LIMB_LEADS, derived, strict=True)), **leads_mv}
