"""Signs of flutter with a fixed block. The rhythm is even, so the flutter waves stand still in the median beat."""

import math
from collections.abc import Mapping

import numpy as np

from ecg_metrics.recording import LIMB_LEADS, FloatArray
from ecg_metrics.signal.arrays import detrend, median, smooth
from ecg_metrics.signal.beats.averaging import FIDUCIAL_MS

_LEADS = ("I", "II", "III", "aVF", "V1")
_CYCLE_MS = (155, 345)
_STEP_MS = 4
_HALF_P_MS = 44
_LEAST_OVERLAP_MS = 32
_UNSEEN_MV2 = 0.001  # a middling mismatch, where the complexes leave no room to see a wave twice
_USUAL_RR_MS = 390  # with 2:1 block


def flutter_signs(beat_mv: Mapping[str, FloatArray], qrs: tuple[int, int], cycle_ms: float) -> dict[str, float] | None:
    """Measures the signs of atrial flutter in the median beat.

    It returns None without the limb leads, or at a rate too slow for the median beat to hold a whole cycle.
    """
    rr_ms = round(cycle_ms)
    join = max(0, FIDUCIAL_MS - rr_ms // 2)
    if not beat_mv.keys() >= set(LIMB_LEADS) or join + rr_ms > len(beat_mv["I"]):
        return None
    leads = np.array([beat_mv[lead] for lead in _LEADS if lead in beat_mv])
    after, before = leads[:, qrs[1] + 10 : join + rr_ms], leads[:, join : qrs[0] - 2]
    if min(after.shape[1], before.shape[1]) < _HALF_P_MS:
        return None
    between = smooth(np.hstack((after, before + after[:, -1:] - before[:, :1])), 6)[:, ::-_STEP_MS][:, ::-1]
    longest_ms = min(_CYCLE_MS[1], _STEP_MS * between.shape[1] - _LEAST_OVERLAP_MS)
    lags = [round(rr_ms / block / _STEP_MS) for block in range(2, 7) if _CYCLE_MS[0] < rr_ms / block < longest_ms]
    slopes = np.diff(smooth(between[1:], 2))
    slopes -= smooth(slopes, 7.5)
    return {
        "repeats": max((_repetition(slopes, lag) for lag in lags), default=0.0),
        "mismatch": math.log(min((_mismatch(between[1:], lag) for lag in lags), default=_UNSEEN_MV2) + 1e-5),
        "sinus_hump": _sinus_hump(between[:2]),
        "rate": -abs(math.log(rr_ms / _USUAL_RR_MS)),
    }


def _repetition(slopes: FloatArray, lag: int) -> float:
    """The best inferior lead and V1, each against itself one cycle earlier. A T wave disturbs slopes least."""
    late, early = slopes[:, lag:], slopes[:, :-lag]
    likeness = 2 * (late * early).mean(axis=1) / ((late * late + early * early).mean(axis=1) + 2e-6)
    return float(likeness[:3].max() + likeness[-1]) / 2


def _mismatch(between: FloatArray, lag: int) -> float:
    """The mean square of what does not repeat. A P wave makes it large, even where flutter waves would be small."""
    return float(median((detrend(between[:, lag:] - between[:, :-lag]) ** 2).mean(axis=1)))


def _sinus_hump(between: FloatArray) -> float:
    """The log height of the tallest hump that leads I and II share before the complex. Flutter is flat in lead I."""
    reach = _HALF_P_MS // _STEP_MS
    late = between[:, -min(max(between.shape[1] // 2 + reach, 2 * reach + 8), 73) :]
    hump_mv = late[:, reach:-reach] - (late[:, : -2 * reach] + late[:, 2 * reach :]) / 2
    return float(np.log(np.minimum(1.5 * hump_mv[0], hump_mv[1]).max(initial=0) + 0.005))
