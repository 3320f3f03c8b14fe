"""From the averaged beats to a median beat with all its leads, its boundaries and its zero level."""

import numpy as np

from ecg_metrics.delineation import Aspect, Boundaries, MedianBeat
from ecg_metrics.recording import FRANK_LEADS, LIMB_LEADS, FloatArray, limb_lead_weights
from ecg_metrics.signal.arrays import length, off_chord, smooth
from ecg_metrics.signal.atrial import describe_candidate, judge_atria
from ecg_metrics.signal.averaging import FIDUCIAL_MS, Average
from ecg_metrics.signal.faults import Faults
from ecg_metrics.signal.noise import noise_weights
from ecg_metrics.signal.p_wave import find_p_wave
from ecg_metrics.signal.qrs import find_qrs
from ecg_metrics.signal.rhythm import Rhythm
from ecg_metrics.signal.t_wave import find_t_wave

FEWEST_LEADS = 3
_QRS_MS = (40, 280)
_LEAST_T_MV = 0.04
_TP_MS = 20
_CALM_MS = 4
_FRONTAL_WEIGHTS = np.array([[1, 0], [-1 / np.sqrt(3), 2 / np.sqrt(3)]])  # leftward and footward, from I and II


def mark_waves(
    names: list[str], average: Average, rhythm: Rhythm, cycle_ms: tuple[float, float], rate_hz: float, faults: Faults
) -> tuple[MedianBeat | None, bool | None]:
    """The median beat, and whether the rhythm is sinus. `cycle_ms` is the time since the last beat and to the next."""
    rows = _guiding_rows(names, faults)
    guide = average.median_mv[rows] * noise_weights(average.noise_mv[rows])
    qrs_onset, qrs_end = find_qrs(guide, rate_hz)
    if not _QRS_MS[0] <= qrs_end - qrs_onset <= min(_QRS_MS[1], 0.6 * cycle_ms[1]):
        faults.spoil("the QRS complex has no clear onset and end", Aspect.P_WAVE, Aspect.QRS, Aspect.T_WAVE)
        return None, None
    pr_segment = slice(qrs_onset - 10, qrs_onset)
    guide -= guide[:, pr_segment].mean(axis=1, keepdims=True)
    leads, samples_mv, noise_mv = _all_leads(names, average, faults)
    samples_mv = _calm_slow_waves(samples_mv, qrs_onset, qrs_end)

    t_wave = find_t_wave(guide, qrs_onset, qrs_end, cycle_ms[1])
    last_t_end = round((t_wave[1] if t_wave else qrs_end + 100) - cycle_ms[0])
    if t_wave is None:
        faults.spoil("the next beat leaves no room to find the end of the T wave", Aspect.T_WAVE)
    elif length(off_chord(smooth(guide[:, qrs_end + 20 : t_wave[1]], 8))).max() < _LEAST_T_MV:
        faults.spoil("the T wave is too flat to find its end", Aspect.T_WAVE)

    p_wave = find_p_wave(guide, qrs_onset, last_t_end)
    sinus: bool | None = False
    if "paced" not in faults.flags:
        frontal = _frontal(leads, samples_mv)
        candidate = describe_candidate(average.beats_mv[rows], guide, frontal, p_wave, (last_t_end, qrs_onset))
        sinus = judge_atria(candidate, rhythm, faults)

    p_onset, p_end = (None, None) if Aspect.P_WAVE in faults.spoiled else p_wave
    t_peak, t_end = (None, None) if t_wave is None or Aspect.T_WAVE in faults.spoiled else t_wave
    samples_mv -= samples_mv[:, pr_segment].mean(axis=1, keepdims=True)
    if p_onset is not None and p_onset >= _TP_MS:
        # The zero moves over from PR to TP as a TP segment opens up, so that no rate makes the angles jump.
        share = min(max((p_onset - last_t_end) / (2 * _TP_MS), 0), 1)
        samples_mv -= share * samples_mv[:, p_onset - _TP_MS : p_onset].mean(axis=1, keepdims=True)
    boundaries = Boundaries(p_onset, p_end, qrs_onset, qrs_end, t_peak, t_end)
    return MedianBeat(leads, samples_mv, noise_mv, FIDUCIAL_MS, boundaries), sinus


def _guiding_rows(names: list[str], faults: Faults) -> list[int]:
    """Frank leads join in only where the standard leads are too few, so that recording them changes no interval."""
    usable = [row for row, name in enumerate(names) if name not in faults.unusable_leads]
    standard = [row for row in usable if names[row] not in FRANK_LEADS]
    return standard if len(standard) > FEWEST_LEADS else usable


def _all_leads(names: list[str], average: Average, faults: Faults) -> tuple[tuple[str, ...], FloatArray, FloatArray]:
    rows = [row for row, name in enumerate(names) if name not in faults.unusable_leads]
    leads, samples_mv, noise_mv = tuple(names[row] for row in rows), average.median_mv[rows], average.noise_mv[rows]
    if leads[1] not in LIMB_LEADS:
        return leads, samples_mv, noise_mv
    weights = limb_lead_weights(*leads[:2])
    return (
        LIMB_LEADS + leads[2:],
        np.vstack((weights @ samples_mv[:2], samples_mv[2:])),
        np.concatenate((np.sqrt(weights**2 @ noise_mv[:2] ** 2), noise_mv[2:])),
    )


def _calm_slow_waves(samples_mv: FloatArray, qrs_onset: int, qrs_end: int) -> FloatArray:
    """Low-pass the beat outside its QRS complex, where noise would otherwise add to every P and T peak.

    Smoothing what the first pass left out and adding it back (Tukey's twicing) keeps 99 % at 20 Hz, the top of the P
    wave's band, and halves 60 Hz.
    """
    calm = smooth(samples_mv, _CALM_MS)
    calm = calm + smooth(samples_mv - calm, _CALM_MS)
    edges = (qrs_onset - 15, qrs_onset - 5, qrs_end + 5, qrs_end + 15)
    calm += (samples_mv - calm) * np.interp(np.arange(samples_mv.shape[1]), edges, (0, 1, 1, 0))
    return calm


def _frontal(leads: tuple[str, ...], samples_mv: FloatArray) -> FloatArray | None:
    if leads[:2] == LIMB_LEADS[:2]:
        return _FRONTAL_WEIGHTS @ samples_mv[:2]
    if "X" in leads and "Y" in leads:
        return samples_mv[[leads.index("X"), leads.index("Y")]]
    return None
