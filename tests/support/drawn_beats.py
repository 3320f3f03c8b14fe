"""Median beats drawn from straight lines, so that a metric's value can be worked out on paper."""

import numpy as np

from ecg_metrics.analysis import measure
from ecg_metrics.delineation import Boundaries, Delineation, MedianBeat
from ecg_metrics.recording import STANDARD_LEADS

# P 100-220, QRS 300-400, T peak 600, T end 700, RR 800 ms.
BOUNDARIES = Boundaries(100, 220, 300, 400, 600, 700)


def line(*corners):
    """Straight lines through (ms, mV) corners; zero outside them."""
    return np.interp(np.arange(900), *zip(*corners, strict=True), left=0, right=0)


def p_wave(mv):
    return line((100, 0), (160, mv), (220, 0))


def qrs(q=0.0, r=0.0, s=0.0):
    """Triangles of 20, 40 and 40 ms."""
    return line((300, 0), (310, q), (320, 0), (340, r), (360, 0), (380, s), (400, 0))


def t_wave(mv, end=700):
    """A wave with a flat top of 40 ms, which smoothing does not lower. Its area is 120 ms times its height."""
    return line((end - 200, 0), (end - 120, mv), (end - 80, mv), (end, 0))


def measured(leads, *, names=STANDARD_LEADS, boundaries=BOUNDARIES, noise_mv=0.001, **changes):
    """Every metric of a beat whose other leads in `names` are zero."""
    samples = np.array([leads.get(name, np.zeros(900)) for name in names])
    beat = MedianBeat(tuple(names), samples, np.full(len(names), noise_mv), 340, boundaries)
    fields = {"flags": (), "spoiled": {}, "unusable_leads": {}, "sinus_rhythm": True, "baseline_movement_mv": 0.02}
    return measure(Delineation(beats=(), mean_rr_ms=800.0, median_beat=beat, sampling_rate_hz=500, **fields | changes))


def values(leads, **options):
    return {metric_id: result.value for metric_id, result in measured(leads, **options).items()}
