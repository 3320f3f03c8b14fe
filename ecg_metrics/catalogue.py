"""The one list of metrics, from which the results, the rule checks, the write-back and the docs all follow."""

from collections.abc import Mapping
from types import MappingProxyType

from ecg_metrics.metrics import (
    atrial,
    axes,
    dispersion,
    intervals,
    peak_vectors,
    right_ventricle,
    spatial,
    t_shape,
    voltage,
)
from ecg_metrics.metrics.definition import Metric

FAMILIES: Mapping[str, tuple[Metric, ...]] = {
    "Rate, rhythm and intervals": intervals.METRICS,
    "Frontal axes": axes.METRICS,
    "P wave": atrial.METRICS,
    "Vector loops": spatial.METRICS,
    "Vectors of peaks": peak_vectors.METRICS,
    "Right ventricle": right_ventricle.METRICS,
    "QRS voltage": voltage.METRICS,
    "QT dispersion": dispersion.METRICS,
    "T-wave shape": t_shape.METRICS,
}

CATALOGUE: Mapping[str, Metric] = MappingProxyType(
    {metric.id: metric for family in FAMILIES.values() for metric in family}
)
