"""Three seconds or more without a beat, while the leads are connected."""

from itertools import pairwise

import numpy as np

from ecg_metrics.signal.arrays import BoolArray, median, moving_mean
from ecg_metrics.signal.beats.complexes import LARGEST_P_MV
from ecg_metrics.signal.beats.strip import Strip
from ecg_metrics.signal.cleaning.filters import BAND_RATE_HZ

PAUSE_S = 3.0

# The other limits are ours.
_T_WAVE_S, _HALF_QRS_S = 0.7, 0.2
_LEAST_NOISE_MV = 0.008  # peak to peak, in a connected lead
_MAINS_CYCLE_S = 0.02
_MOST_HUM_MV, _HUM_RISE = 0.07, 3
_ELSEWHERE_S = 1.0  # the least trace outside the gap that shows the usual hum
_LARGEST_WAVE_MV, _LARGEST_WAVE_IF_NO_BEAT_MV = 0.5, 0.3
_QUIET_SHARE = 0.3  # of the beats
_HARMLESS_DAMAGE_S = 0.06


def has_pause(strip: Strip) -> bool:
    """Tells whether the strip has a pause.

    A gap counts at either end of the strip too, and a strip with no beat is one gap.
    """
    if strip.longest_gap_s < PAUSE_S:
        return False
    bounds_s = [0.0, *strip.beats_s.tolist(), strip.leads.duration_s]
    return any(
        stop_s - start_s >= PAUSE_S and _is_silent(strip, start_s, stop_s) for start_s, stop_s in pairwise(bounds_s)
    )


def _is_silent(strip: Strip, start_s: float, stop_s: float) -> bool:
    """Whether most leads are connected in the gap, and show nothing in it that could be a beat or hide one."""
    leads, has_beats = strip.leads, strip.beats_s.size > 0
    sized = strip.calibrated and (leads.scale == 1 or not has_beats)
    if not sized and not has_beats:
        return False  # without a beat or a unit, nothing tells silence from noise
    inside = slice(round((start_s + _T_WAVE_S) * BAND_RATE_HZ), round((stop_s - _HALF_QRS_S) * BAND_RATE_HZ))
    sharp_mv, waves_mv = (np.ptp(rows[:, inside], axis=1) for rows in (strip.filtered.qrs_band, strip.waves_mv))
    silent = _are_connected(strip, slice(round(start_s * leads.rate_hz), round(stop_s * leads.rate_hz)), sized)
    if has_beats:
        silent &= sharp_mv < _QUIET_SHARE * np.ptp(strip.filtered.qrs_band, axis=1)
    if sized:
        silent &= sharp_mv / leads.scale < LARGEST_P_MV
        silent &= waves_mv / leads.scale < (_LARGEST_WAVE_MV if has_beats else _LARGEST_WAVE_IF_NO_BEAT_MV)
    return bool(2 * silent.sum() > len(silent))


def _are_connected(strip: Strip, gap: slice, sized: bool) -> BoolArray:
    """A lead that has come off is missing, stands still, or hums far more than it did."""
    leads = strip.leads
    damaged_s = [
        leads.damage[name].samples[gap].sum() / leads.rate_hz if name in leads.damage else 0 for name in leads.names
    ]
    samples_mv = leads.samples_mv / (leads.scale if sized else 1)
    hum_mv = np.abs(samples_mv - moving_mean(samples_mv, round(_MAINS_CYCLE_S * leads.rate_hz)))
    elsewhere_mv = np.delete(hum_mv, gap, axis=1)
    most_hum_mv = np.full(len(hum_mv), _MOST_HUM_MV)
    if elsewhere_mv.shape[1] > _ELSEWHERE_S * leads.rate_hz:
        most_hum_mv = np.maximum(most_hum_mv, _HUM_RISE * median(elsewhere_mv))
    connected: BoolArray = np.array(damaged_s) < _HARMLESS_DAMAGE_S
    connected &= (np.ptp(samples_mv[:, gap], axis=1) > _LEAST_NOISE_MV) & (median(hum_mv[:, gap]) < most_hum_mv)
    return connected
