"""Which beats and leads go into the median beat."""

import numpy as np

from ecg_metrics.recording import FloatArray
from ecg_metrics.signal.arrays import BoolArray
from ecg_metrics.signal.cleaning.screening import HARMLESS_GAP_S, Leads
from ecg_metrics.signal.faults import Faults
from ecg_metrics.signal.rhythm.regularity import Rhythm

FEWEST_BEATS = 3
OTHER_SHAPE, PREMATURE, CUT_SHORT = "a different shape", "premature", "the next beat falls on its T wave"
_BEFORE_S, _AFTER_S = 0.3, 0.5
_QRS_GAP_S = 0.06  # long enough to hide a complex


def damaged_beats(leads: Leads, times_s: FloatArray, faults: Faults) -> BoolArray:
    """The beats that damage touches in some lead. A lead that would cost half of the beats is given up instead."""
    touched = {
        name: _seconds_between(damage.samples, times_s - _BEFORE_S, times_s + _AFTER_S, leads.rate_hz) > HARMLESS_GAP_S
        for name, damage in leads.damage.items()
    }
    damaged = np.zeros(len(times_s), dtype=bool)
    if len(touched) == len(leads.names):
        damaged = np.all(list(touched.values()), axis=0)
    needed = max(FEWEST_BEATS, (~damaged).sum() / 2)
    for name in sorted(touched, key=lambda name: int(touched[name].sum())):
        if (~(damaged | touched[name])).sum() >= needed:
            damaged |= touched[name]
        else:
            faults.drop(name, leads.damage[name].flag, leads.damage[name].problem)
    return damaged


def intervals_between(leads: Leads, times_s: FloatArray) -> FloatArray:
    """Returns the intervals between beats in ms.

    One is NaN where most leads have a gap that could hide a beat, or the recording ends inside a complex.
    """
    intervals_ms = np.diff(times_s) * 1000
    gaps = [
        _seconds_between(damage.samples, times_s[:-1], times_s[1:], leads.rate_hz) > _QRS_GAP_S
        for damage in leads.damage.values()
    ]
    at_edge = (times_s < _QRS_GAP_S) | (times_s > leads.duration_s - _QRS_GAP_S)
    intervals_ms[at_edge[:-1] | at_edge[1:]] = np.nan
    if gaps:
        intervals_ms[np.sum(gaps, axis=0) > len(leads.names) / 2] = np.nan
    return intervals_ms


def reasons_to_leave_out(
    times_s: FloatArray, duration_s: float, rhythm: Rhythm, damaged: BoolArray
) -> list[str | None]:
    """For each beat, why the median skips it, or None. The lesser reasons yield where too few beats would be left."""
    cut_short = np.append(rhythm.premature[1:] & (rhythm.intervals_ms < 600), False)
    cut_off = (times_s < _BEFORE_S) | (times_s > duration_s - min(_AFTER_S, 0.0007 * rhythm.mean_ms))
    reasons: list[str | None] = [None] * len(times_s)
    kept = np.ones(len(times_s), dtype=bool)
    for reason, applies, yields in (
        ("cut off by the edge of the recording", cut_off, False),
        ("missing, clipped or disturbed samples", damaged, False),
        (OTHER_SHAPE, ~rhythm.dominant, False),
        (PREMATURE, rhythm.premature, True),
        (CUT_SHORT, cut_short, True),
    ):
        if applies.any() and (not yields or (kept & ~applies).sum() >= FEWEST_BEATS):
            for index in (kept & applies).nonzero()[0]:
                reasons[index] = reason
            kept &= ~applies
    return reasons


def _seconds_between(marked: BoolArray, starts_s: FloatArray, stops_s: FloatArray, rate_hz: float) -> FloatArray:
    marked_s = np.flatnonzero(marked) / rate_hz
    return (np.searchsorted(marked_s, stops_s) - np.searchsorted(marked_s, starts_s)) / rate_hz
