"""Wide complexes at 130 /min or more, throughout or in a run of five.

At such rates a complex often has no onset or end to measure between. So a beat also counts as wide when it is blunt:
when even its steepest stroke is slow for its size. The limits of bluntness and likeness are ours.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import maximum_filter1d

from ecg_metrics.recording import FloatArray
from ecg_metrics.signal.arrays import (
    BoolArray,
    IntArray,
    local_maxima,
    mean,
    median,
    moving_mean,
    runs,
    slope,
    smooth,
    windows,
)
from ecg_metrics.signal.beats.bluntness import Bluntness, bluntness
from ecg_metrics.signal.beats.strip import Strip
from ecg_metrics.signal.cleaning.filters import BAND_RATE_HZ, BAND_STEP, RATE_HZ
from ecg_metrics.signal.rhythm.conduction import WIDE_QRS_MS

LONGEST_CYCLE_S = 60 / 130
_RUN_BEATS = 5
_LONGEST_GAP_IN_A_RUN_S = 0.6
_SHORTEST_CYCLE_S = 0.15
_LONGEST_LAG_S = 1.3
_LEVELLING_S = 1.5
_REPEATS, _STILL_REPEATS = 0.5, 0.45
_REPEATS_IF_SLOW = 0.65  # a slow cycle overrules the other signs, so chance must not give one
_AS_WELL = 0.8  # of the best repetition

_HALF_BEAT_S = 0.13
# Least stroke and swing in ms, as `Bluntness` has them.
_BLUNT, _BLUNT_IN_FEW_LEADS, _FAIRLY_BLUNT = (25, 20), (28, 20), (18, 17)
_PLAINLY_BLUNT_SWING_MS, _BLUNT_IF_READ_NARROW_SWING_MS = 25, 23
_MERGED_SWING_MS = 18
_SHARP_IN_FEW_LEADS_STROKE_MS = 21  # flutter and T waves then make a narrow complex measure wide
_BLUNTER_THAN_USUAL = 1.2
_ALIKE = 0.8

_HIDING_GAP_S = 1.3
_CREST_SMOOTHING_S, _CREST_SPAN_S = 0.02, 0.36
_EVEN_CRESTS = 1.25
_LEAST_CREST_MV, _LEAST_CREST_SHARE = 0.4, 0.3


class Run(NamedTuple):
    """Wide, fast beats from the first to the last.

    Attributes:
        uniform: Whether all are known to have one shape.
        counted: Whether they are among the strip's beats.
    """

    start_s: float
    stop_s: float
    uniform: bool
    counted: bool = True


class Cycle(NamedTuple):
    """The time after which a strip repeats itself; `uniform` if it still does so a second later."""

    length_s: float
    uniform: bool


def may_have_a_run(strip: Strip) -> bool:
    """Whether five beats in a row are fast enough, whatever their width, or a gap hides a run."""
    return bool(_fast_fives(strip).any() or _runs_in_gaps(strip))


def _fast_fives(strip: Strip) -> BoolArray:
    """For each beat, whether it is the first of five fast ones."""
    beats_s, last = strip.beats_s, _RUN_BEATS - 1
    fast: BoolArray = beats_s[last:] - beats_s[:-last] <= last * LONGEST_CYCLE_S
    return fast & (_longest_in_fives_s(strip) < _LONGEST_GAP_IN_A_RUN_S) if fast.any() else fast


def _longest_in_fives_s(strip: Strip) -> FloatArray:
    longest_s: FloatArray = sliding_window_view(strip.intervals_s, _RUN_BEATS - 1).max(axis=1)
    return longest_s


def wide_runs(strip: Strip, dominant: BoolArray | None, qrs_ms: int | None) -> list[Run]:
    """Finds the runs of wide, fast beats.

    `dominant` marks the beats of the commonest shape, and `qrs_ms` is their width; either may be unknown.
    """
    if not strip.detections.simultaneous:
        return []
    return _runs_of_beats(strip, dominant, qrs_ms) or _runs_in_gaps(strip)


def _runs_of_beats(strip: Strip, dominant: BoolArray | None, qrs_ms: int | None) -> list[Run]:
    fast = _fast_fives(strip)
    if not fast.any():
        return []
    beats = _beats_at(strip, strip.detections.positions)
    blunt, few_leads = bluntness(beats), len(beats) <= 2
    usual = np.zeros(len(strip.beats_s), dtype=bool) if dominant is None else dominant
    wide = _are_wide(blunt, usual, qrs_ms, few_leads)

    if mean(strip.intervals_s) <= LONGEST_CYCLE_S:
        firsts = fast & (_fives(wide).all(axis=1) | (wide.mean() > 0.5))
    else:
        # Fibrillation with a bundle branch block brings five beats close by chance, but seldom each of them.
        hurried = (_longest_in_fives_s(strip) <= LONGEST_CYCLE_S) | ~_fives(usual).all(axis=1)
        firsts = fast & _fives(wide).all(axis=1) & hurried
    if usual.any():
        ectopic = ~usual & _reach(blunt, _FAIRLY_BLUNT)
        ectopic &= blunt.swing_ms > _BLUNTER_THAN_USUAL * median(blunt.swing_ms[usual])
        apart = _fives(~usual).all(axis=1) & (_fives(ectopic).sum(axis=1) >= _RUN_BEATS - 1)
        for first in np.flatnonzero(fast & apart):
            firsts[first] |= _are_alike(beats[:, first : first + _RUN_BEATS])
    return [
        Run(float(strip.beats_s[first]), float(strip.beats_s[stop - 1]), _are_alike(beats[:, first:stop]))
        for first, stop in zip(*runs(np.convolve(firsts, np.ones(_RUN_BEATS)) > 0), strict=True)
    ]


def _runs_in_gaps(strip: Strip) -> list[Run]:
    """Beside sharp beats, smooth ones are missed and leave a gap. Five tall, even crests of one shape show them."""
    if strip.even or strip.longest_gap_s < _HIDING_GAP_S:
        return []
    lead = smooth(strip.waves_mv[strip.waves_mv.std(axis=1).argmax()], _CREST_SMOOTHING_S * BAND_RATE_HZ)
    for side in (lead, -lead):
        crests = local_maxima(side)
        crests = crests[side[crests] == maximum_filter1d(side, round(_CREST_SPAN_S * BAND_RATE_HZ))[crests]]
        for five in sliding_window_view(crests, _RUN_BEATS) if len(crests) >= _RUN_BEATS else ():
            intervals_s = np.diff(five) / BAND_RATE_HZ
            if intervals_s.mean() > LONGEST_CYCLE_S or intervals_s.max() > _EVEN_CRESTS * intervals_s.min():
                continue
            beats, height_mv = _beats_at(strip, five * BAND_STEP), np.ptp(side[five[1] : five[-2]])
            tall = height_mv > max(_LEAST_CREST_MV, _LEAST_CREST_SHARE * np.ptp(lead))
            if tall and bluntness(beats).swing_ms.min() >= _PLAINLY_BLUNT_SWING_MS and _are_alike(beats, share=1):
                return [Run(five[0] / BAND_RATE_HZ, five[-1] / BAND_RATE_HZ, uniform=False, counted=False)]
    return []


def _beats_at(strip: Strip, positions: IntArray) -> FloatArray:
    reach = round(_HALF_BEAT_S * RATE_HZ)
    beats = windows(strip.filtered.samples_mv, positions, reach, reach) * strip.detections.lead_weights[:, None, None]
    return beats - mean(beats)[..., None]


def _are_wide(blunt: Bluntness, usual: BoolArray, qrs_ms: int | None, few_leads: bool) -> BoolArray:
    """The median beat's width decides for the beats of its shape, unless their bluntness plainly says otherwise."""
    wide = (blunt.swing_ms >= _PLAINLY_BLUNT_SWING_MS) | _reach(blunt, _BLUNT_IN_FEW_LEADS if few_leads else _BLUNT)
    if qrs_ms is None:  # in many leads, a narrow complex can nearly always be measured
        return wide if few_leads else wide | _reach(blunt, _FAIRLY_BLUNT)
    stroke_ms, swing_ms = (median(each_ms[usual]) for each_ms in blunt)
    if few_leads:
        return wide | (usual & (qrs_ms >= WIDE_QRS_MS and stroke_ms >= _SHARP_IN_FEW_LEADS_STROKE_MS))
    return np.where(usual, qrs_ms >= WIDE_QRS_MS or swing_ms >= _BLUNT_IF_READ_NARROW_SWING_MS, wide)


def _reach(blunt: Bluntness, least_ms: tuple[int, int]) -> BoolArray:
    return (blunt.stroke_ms >= least_ms[0]) & (blunt.swing_ms >= least_ms[1])


def _fives(marked: BoolArray) -> BoolArray:
    return sliding_window_view(marked, _RUN_BEATS)


def is_blunt_throughout(strip: Strip) -> bool:
    """Whether the strip as a whole is as blunt as wide complexes are, for beats too merged to be found."""
    speed = np.linalg.norm(slope(strip.waves_mv)) * (BAND_RATE_HZ / 1000)
    return bool(np.linalg.norm(strip.waves_mv) >= _MERGED_SWING_MS * speed)


def _are_alike(beats: FloatArray, share: float = 0.8) -> bool:
    """Whether this share of the beats has one shape."""
    typical = median(beats.transpose(0, 2, 1))[:, None]
    likeness = 2 * (beats * typical).sum(axis=(0, 2)) / ((beats**2 + typical**2).sum(axis=(0, 2)) + 1e-12)
    return bool((likeness > _ALIKE).mean() >= share)


def steady_cycle(strip: Strip) -> Cycle | None:
    """The cycle of the whole strip, if it has one. Unlike the beats, it can be found where they run into each other."""
    waves = strip.waves_mv / (strip.waves_mv.std(axis=1, keepdims=True) + 1e-9)
    # A burst of large waves must not outweigh the rest of the strip.
    waves /= np.sqrt(moving_mean((waves * waves).sum(axis=0), round(_LEVELLING_S * BAND_RATE_HZ)).clip(1e-9))
    count, lags = waves.shape[1], round(_LONGEST_LAG_S * BAND_RATE_HZ)
    size = fft.next_fast_len(count + lags, real=True)
    products = fft.irfft((np.abs(fft.rfft(waves, size)) ** 2).sum(axis=0), size)[:lags] / (count - np.arange(lags))
    likeness = products / (products[0] + 1e-12)
    peaks = local_maxima(likeness)
    peaks = peaks[peaks > _SHORTEST_CYCLE_S * BAND_RATE_HZ]
    least = np.where(peaks > LONGEST_CYCLE_S * BAND_RATE_HZ + 1, _REPEATS_IF_SLOW, _REPEATS)
    peaks = peaks[likeness[peaks] > np.maximum(least, _AS_WELL * likeness[peaks].max(initial=0))]
    if not peaks.size:
        return None
    before, at, after = likeness[peaks[0] - 1 : peaks[0] + 2]
    cycle = peaks[0] + (after - before) / (2 * (2 * at - before - after))
    return Cycle(float(cycle) / BAND_RATE_HZ, bool(likeness[-peaks[0] :].max() > _STILL_REPEATS))
