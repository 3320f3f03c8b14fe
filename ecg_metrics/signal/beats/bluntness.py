"""How blunt a deflection is: a measure of width that needs no onset or end."""

from typing import NamedTuple

import numpy as np

from ecg_metrics.recording import FloatArray
from ecg_metrics.signal.arrays import mean, slope, smooth
from ecg_metrics.signal.cleaning.filters import RATE_HZ

_SMOOTHING_S = 0.006


class Bluntness(NamedTuple):
    """Says how blunt each deflection is, over all leads.

    A narrow complex has about 16 and 13 ms, and a ventricular one 26 and 24.

    Attributes:
        stroke_ms: Its height over its steepest slope.
        swing_ms: Its RMS size over its RMS slope, which is the inverse of Hjorth's mobility.
    """

    stroke_ms: FloatArray
    swing_ms: FloatArray


def bluntness(deflections: FloatArray) -> Bluntness:
    """Measures how blunt each deflection is. `deflections` are shaped (lead, deflection, sample), at `RATE_HZ`."""
    calm = smooth(deflections, _SMOOTHING_S * RATE_HZ)
    calm -= mean(calm)[..., None]
    slopes = slope(calm) * (RATE_HZ / 1000)
    heights, steepest = (np.linalg.norm(sizes, axis=0) for sizes in (np.ptp(calm, axis=2), np.abs(slopes).max(axis=2)))
    size, speed = (np.linalg.norm(rows, axis=(0, 2)) for rows in (calm, slopes))
    return Bluntness(heights / (steepest + 1e-12), size / (speed + 1e-12))
