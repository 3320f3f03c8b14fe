"""Pacemaker pulses: found by their sharpness, and cut out before any filter can spread them."""

import numpy as np

from ecg_metrics.recording import FloatArray
from ecg_metrics.signal.arrays import length, local_maxima, median, windows

_LEAST_BEND_MV = 0.15
_LEAST_RATE_HZ = 240  # below this a pulse and a narrow R wave look alike


def remove_pulses(samples_mv: FloatArray, rate_hz: float) -> FloatArray:
    """Bridge each pulse in place, and return their times in seconds.

    A pulse bends the trace far more sharply than anything 10 to 30 ms to either side of it; the peak of a QRS
    complex has flanks that bend nearly as much.
    """
    if rate_hz < _LEAST_RATE_HZ:
        return np.empty(0)
    step = max(1, round(rate_hz / 500))
    change = samples_mv[:, step:] - samples_mv[:, :-step]
    bend = length(change[:, step:] - change[:, :-step])
    peaks = local_maxima(bend)
    peaks = peaks[bend[peaks] > _LEAST_BEND_MV]
    if not peaks.size:
        return np.empty(0)
    near, far = max(3, round(0.012 * rate_hz)), round(0.030 * rate_hz)
    nearby = windows(np.array([bend, length(change)[:-step]]), peaks, far, far + 1)
    flank_bend, flank_speed = np.maximum(median(nearby[..., : far - near + 1]), median(nearby[..., far + near :]))
    top_bend, top_speed = nearby.max(axis=-1)
    sharp = bend[peaks] >= np.max([top_bend, 0.9 * top_speed, 10 * flank_bend, 5 * flank_speed], axis=0)
    pulses = peaks[sharp] + step
    pulses = pulses[(pulses >= near) & (pulses < samples_mv.shape[1] - near)]
    for pulse in pulses.tolist():
        ends = samples_mv[:, pulse - near], samples_mv[:, pulse + near]
        samples_mv[:, pulse - near : pulse + near + 1] = np.linspace(*ends, 2 * near + 1, axis=1)
    times_s: FloatArray = pulses / rate_hz
    return times_s


def is_paced(pulses_s: FloatArray, beats_s: FloatArray) -> bool:
    """Whether several beats follow a pulse after one and the same delay, which stray spikes would not."""
    delays_s = (beats_s[:, None] - pulses_s).ravel()
    delays_s = delays_s[(delays_s > 0.025) & (delays_s < 0.4)]
    alike = (np.abs(delays_s[:, None] - delays_s) < 0.012).sum(axis=1)
    return bool(alike.max(initial=0) >= max(3, len(pulses_s) / 4))


def ventricular_pulse_delay_ms(pulses_s: FloatArray, beats_s: FloatArray) -> int | None:
    """How long before a beat's position its ventricular pulse comes, if most of these beats have one."""
    delays_s = beats_s[:, None] - pulses_s
    delays_s = delays_s[(delays_s > 0.025) & (delays_s < 0.16)]
    return round(1000 * float(median(delays_s))) if len(delays_s) > len(beats_s) / 2 else None
