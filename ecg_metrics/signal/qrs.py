"""Global QRS onset and end."""

import numpy as np

from ecg_metrics.recording import FloatArray
from ecg_metrics.signal.arrays import length, runs, slope, smooth
from ecg_metrics.signal.averaging import FIDUCIAL_MS

_BEFORE_MS, _AFTER_MS = 180, 200
_SMOOTHING_MS = 3
_ONSET_SHARE, _END_SHARE = 0.025, 0.041
_PAUSE_MS = 12  # a shorter lull is a turn within the complex
_ONSET_LEAD_MS, _END_LEAD_MS = 2, 1


def find_qrs(beat_mv: FloatArray) -> tuple[int, int]:
    """Where the spatial velocity of all leads rises from, and falls back to, the level of the rest of the beat.

    The thresholds are shares of the leads' typical steepest slope, so they do not depend on gain or on one tall lead.
    """
    start = FIDUCIAL_MS - _BEFORE_MS
    slopes = slope(smooth(beat_mv[:, start : FIDUCIAL_MS + _AFTER_MS], _SMOOTHING_MS))
    speed = length(slopes)
    steepest = np.abs(slopes[:, _BEFORE_MS - 80 : _BEFORE_MS + 80]).max(axis=1)
    typical = np.exp(np.log(steepest + 1e-9).mean()) * np.sqrt(len(beat_mv))
    background = np.sort(speed)[len(speed) // 4]
    peak = _BEFORE_MS - 50 + int(speed[_BEFORE_MS - 50 : _BEFORE_MS + 50].argmax())
    onset = peak - _until_quiet(speed[peak:0:-1], background + _ONSET_SHARE * typical)
    end = peak + _until_quiet(speed[peak:-1], background + _END_SHARE * typical)
    return start + onset - _ONSET_LEAD_MS, start + end - _END_LEAD_MS


def _until_quiet(speed: FloatArray, threshold: float) -> int:
    starts, stops = runs(speed < threshold)
    pauses = starts[stops - starts >= _PAUSE_MS]
    return int(pauses[0] if pauses.size else speed.argmin())
