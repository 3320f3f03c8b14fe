"""The input of an analysis."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]

LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
STANDARD_LEADS = LIMB_LEADS + CHEST_LEADS
INDEPENDENT_LEADS = ("I", "II", *CHEST_LEADS)
FRANK_LEADS = ("X", "Y", "Z")


@dataclass(frozen=True, eq=False)
class Recording:
    """Simultaneous leads of equal length.

    Attributes:
        leads_mv: Samples by lead name; NaN marks a missing sample. A lead whose name is not a standard or Frank
            lead's counts for rate and rhythm only.
        sampling_rate_hz: Samples per second in every lead.
        calibrated: False when the unit of the samples is not known, which withholds whatever depends on size.
    """

    leads_mv: Mapping[str, FloatArray]
    sampling_rate_hz: float
    calibrated: bool = True

    @property
    def duration_s(self) -> float:
        return max((len(samples) for samples in self.leads_mv.values()), default=0) / self.sampling_rate_hz
