"""Global T peak and end."""

import numpy as np

from ecg_metrics.recording import FloatArray
from ecg_metrics.signal.arrays import knee, length, slope, smooth

_SMOOTHING_MS = 13
_TAIL_MS = 180
_STOPPED, _NEW_WAVE = 0.3, 0.4
_END_LAG_MS = 8
_EVEN = 0.75


def find_t_wave(beat_mv: FloatArray, qrs_onset: int, qrs_end: int, next_beat_ms: float) -> tuple[int, int] | None:
    """T peak and T end, in a beat that is zero on the PR segment; None if the next beat leaves no room."""
    widening = qrs_end - qrs_onset - 90
    cycle_s = min(next_beat_ms, 1600) / 1000
    start = qrs_end + 8
    latest = min(next_beat_ms - 25, 700 * cycle_s**0.5 + 0.7 * widening + 20)
    stop = min(beat_mv.shape[1] - 1, qrs_onset + int(latest))
    if stop - start < 80:
        return None
    wave = beat_mv[:, start:stop]
    sizes = np.ptp(wave, axis=1, keepdims=True)
    even = smooth(wave / (sizes + 0.3 * sizes.mean() + 1e-9) ** _EVEN, _SMOOTHING_MS)
    slopes = slope(even)
    returning = -np.einsum("ij,ij->j", even, slopes) / (length(even) + 1e-9)
    usual = 400 * cycle_s**0.42 + 0.6 * widening - 35
    likelihood = np.exp(-0.5 * ((np.arange(start, stop) - qrs_onset - usual) / (0.25 * usual)) ** 2)
    descent = int((returning * likelihood).argmax())
    while descent + 1 < len(returning) and returning[descent + 1] > returning[descent]:
        descent += 1
    speed = length(slopes[:, descent : descent + _TAIL_MS])
    slowest = np.minimum.accumulate(speed)
    stopped = slowest < _STOPPED * speed[0]
    if speed.max(where=stopped, initial=0) > _NEW_WAVE * speed[0]:  # the next P, or a tall U
        speed = np.where(stopped, slowest, speed)
    end = descent + knee(np.cumsum(speed)) + _END_LAG_MS
    first = min(end // 5, descent)
    peak = first + int(length(smooth(wave[:, first : descent + 1], 8)).argmax())
    return start + peak, start + min(end, stop - start)
