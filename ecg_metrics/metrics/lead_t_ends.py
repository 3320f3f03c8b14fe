"""Each lead's own T peak and T end."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import correlate1d, uniform_filter1d

from ecg_metrics.metrics.waves import Waves, length_ms, shared
from ecg_metrics.recording import STANDARD_LEADS, FloatArray

FLAT_MV = 0.06
FIT_MS = 31
_NOISE_TIMES = 4
_LATE_MS = 40  # how far past the global T end a lead's T may reach
_SECOND_PHASE_SHARE = 0.15
_SECOND_PHASE_MV = 0.04

_OFFSETS = np.arange(FIT_MS) - FIT_MS // 2
_SLOPE_WEIGHTS = _OFFSETS / (_OFFSETS**2).sum()


class LeadT(NamedTuple):
    """Times from the start of the median beat."""

    peak_ms: float
    end_ms: float


@shared
def lead_t_waves(waves: Waves) -> dict[str, LeadT]:
    """T peak and end in each standard lead whose T wave is not flat, noisy or shapeless.

    T ends where the least-squares line at its steepest return meets the baseline (Xue and Reddy 1998). A biphasic
    T ends with its second phase and peaks in its larger one. The fit's width and the limits are ours.
    """
    leads = [lead for lead in STANDARD_LEADS if lead in waves.row]
    span, rows = waves.t_peak_span, np.arange(len(leads))
    samples = waves.beat.samples_mv[waves.rows(leads), span.start : span.stop + _LATE_MS]
    level = uniform_filter1d(samples, FIT_MS, axis=1, mode="nearest")
    slope = correlate1d(samples, _SLOPE_WEIGHTS, axis=1, mode="nearest")
    time = np.arange(level.shape[1])
    within = time < length_ms(span)

    def end_after(peak: NDArray[np.intp]) -> FloatArray:
        """Infinite where the wave does not come back in time."""
        height = level[rows, peak]
        descent = np.where(within & (time > peak[:, None]), -np.sign(height)[:, None] * slope, 0.0)
        steepest = descent.argmax(axis=1)
        returns = descent[rows, steepest] > 0
        end = steepest + np.sign(height) * level[rows, steepest] / np.where(returns, descent[rows, steepest], 1.0)
        return np.where(returns & (peak > 0) & (end > peak) & (end <= length_ms(span) + _LATE_MS), end, np.inf)

    first = np.abs(level[:, within]).argmax(axis=1)
    height_mv = np.abs(level[rows, first])
    opposite = np.where(within & (time > first[:, None]), -np.sign(level[rows, first])[:, None] * level, 0.0)
    second = opposite.argmax(axis=1)
    second_end = end_after(second)
    least_mv = np.maximum(_SECOND_PHASE_SHARE * height_mv, _SECOND_PHASE_MV)
    biphasic = (opposite[rows, second] >= least_mv) & np.isfinite(second_end)
    end = np.where(biphasic, second_end, end_after(first))
    peak = np.where(biphasic & (first == 0), second, first)  # an ST shift that only falls away has no peak
    valid = np.isfinite(end) & (height_mv >= np.maximum(FLAT_MV, _NOISE_TIMES * waves.beat.noise_mv[waves.rows(leads)]))
    return {
        lead: LeadT(span.start + lead_peak, span.start + lead_end)
        for lead, lead_peak, lead_end, usable in zip(leads, peak.tolist(), end.tolist(), valid.tolist(), strict=True)
        if usable
    }
