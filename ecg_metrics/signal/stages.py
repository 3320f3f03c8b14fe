"""The order of the stages."""

import numpy as np

from ecg_metrics.delineation import Aspect, Beat, Boundaries, Delineation, MedianBeat
from ecg_metrics.recording import CHEST_LEADS, FRANK_LEADS, Recording
from ecg_metrics.signal.arrays import length, local_maxima, median, slope, smooth, windows
from ecg_metrics.signal.filters import filter_leads


def _refuse(recording: Recording, flag: str, reason: str) -> Delineation:
    spoiled = dict.fromkeys(Aspect, reason)
    return Delineation((), None, None, (flag,), spoiled, {}, None, None, recording.sampling_rate_hz)


def delineate(recording: Recording) -> Delineation:
    """Find the beats, the median beat, its boundaries and the faults of one window."""
    if recording.duration_s < 4:
        return _refuse(recording, "too_short", "the recording is shorter than 4 s")
    given = {name: np.nan_to_num(lead) for name, lead in recording.leads_mv.items()}
    names = [name for name in ("I", "II", *CHEST_LEADS, *FRANK_LEADS) if name in given and np.ptp(given[name]) > 0]
    if not names:
        return _refuse(recording, "flat_lead", "no lead carries a signal")
    filtered = filter_leads(np.array([given[name] for name in names]), recording.sampling_rate_hz)
    energy = np.sqrt(smooth(length(filtered.qrs_band) ** 2, 4))
    peaks = local_maxima(energy)
    peaks = peaks[energy[peaks] > 0.4 * np.quantile(energy, 0.98)]
    peaks = 4 * peaks[np.diff(peaks, prepend=-99) > 25]
    if len(peaks) < 3:
        return _refuse(recording, "noisy", "fewer than three beats were found")
    rr_ms = 2 * float(np.diff(peaks).mean())
    beats = tuple(Beat(peak / 500) for peak in peaks.tolist())
    stack = windows(filtered.samples_mv, peaks, 200, 350)
    coarse = median((stack - stack[..., 160:170].mean(axis=-1, keepdims=True)).transpose(0, 2, 1))
    beat = np.array([np.interp(np.arange(1100) / 2, np.arange(550), row) for row in coarse])
    speed = length(slope(smooth(beat, 3)))
    fast = 300 + np.flatnonzero(speed[300:520] >= 0.08 * speed[300:520].max())
    onset, end = int(fast[0]), int(fast[-1])
    beat -= beat[:, onset - 10 : onset].mean(axis=1, keepdims=True)
    size = length(smooth(beat, 8))
    last = min(1000, max(end + 60, onset + int(0.6 * rr_ms)))
    t_peak = end + 40 + int(size[end + 40 : last].argmax())
    fall = size[t_peak : t_peak + 160]
    t_end = t_peak + int((np.linspace(fall[0], fall[-1], len(fall)) - fall).argmax())
    p_speed = length(slope(smooth(beat[:, onset - 240 : onset - 10], 6)))
    p_wave = onset - 240 + np.flatnonzero(p_speed >= 0.35 * p_speed.max())
    rows = dict(zip(names, beat, strict=True))
    if "I" in rows and "II" in rows:
        one, two = rows["I"], rows["II"]
        limbs = {"III": two - one, "aVR": -(one + two) / 2, "aVL": one - two / 2, "aVF": two - one / 2}
        rows = {"I": one, "II": two} | limbs | rows
    samples = np.array(list(rows.values()))
    bounds = Boundaries(int(p_wave[0]), int(p_wave[-1]), onset, end, t_peak, t_end)
    noise = (samples - smooth(samples, 4))[:, end + 20 :].std(axis=1)
    result = MedianBeat(tuple(rows), samples, noise, 400, bounds)
    movement = float(median(np.abs(np.diff(stack[..., 165]))).max())
    return Delineation(beats, rr_ms, result, (), {}, {}, True, movement, recording.sampling_rate_hz)
