"""The two vectors behind a spatial QRS-T angle, for drawing."""

from collections.abc import Callable
from functools import partial
from typing import get_args

from ecg_metrics.delineation import MedianBeat
from ecg_metrics.metrics.peak_vectors import visual_vectors
from ecg_metrics.metrics.spatial import mean_vectors, peak_vectors
from ecg_metrics.metrics.waves import Waves
from ecg_metrics.vectors import Method, VectorPair

_PAIRS: dict[str, Callable[[Waves], VectorPair]] = {
    **{f"spatial_peak_angle_{method}": partial(peak_vectors, method=method) for method in get_args(Method)},
    **{f"spatial_mean_angle_{method}": partial(mean_vectors, method=method) for method in get_args(Method)},
    "spatial_peak_angle_visual": visual_vectors,
}


def angle_vectors(median_beat: MedianBeat, metric_id: str) -> VectorPair | None:
    """The QRS and T vectors (X, Y, Z in mV) of an angle that has a value for this beat; None for any other metric."""
    return _PAIRS[metric_id](Waves(median_beat)) if metric_id in _PAIRS else None
