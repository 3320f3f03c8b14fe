"""Statistics over one patient's repeated ECGs.

A series is an iterable of points `(time_s, values)`, in any order: the recording's time in seconds on any one clock,
and its values by metric id. A metric that is absent or None was not measured. The points are read once.
"""

from collections.abc import Iterable

from ecg_metrics.catalogue import CATALOGUE
from ecg_metrics.errors import InvalidRecordingError
from ecg_metrics.metrics.definition import measurement_of
from ecg_metrics.result import Measurement
from ecg_metrics.series.points import Point, Series
from ecg_metrics.series.statistics import METRICS_READ, SERIES_CATALOGUE, SeriesStatistic
from ecg_metrics.series.trend import Trend

__all__ = ["SERIES_CATALOGUE", "SeriesStatistic", "Trend", "series_statistics", "series_trend"]


def series_statistics(points: Iterable[Point]) -> dict[str, Measurement]:
    """Every statistic of `SERIES_CATALOGUE`, as a value or a reason."""
    series = Series(points, METRICS_READ)
    return {entry.id: measurement_of(entry.compute, series, entry.unit) for entry in SERIES_CATALOGUE.values()}


def series_trend(points: Iterable[Point], metric_id: str) -> Trend | None:
    """Any numeric metric's course, with its hourly and running medians; None when no recording has a value."""
    if metric_id not in CATALOGUE or not CATALOGUE[metric_id].is_numeric:
        raise InvalidRecordingError(f"{metric_id!r} is not the id of a numeric metric")
    return Series(points, (metric_id,)).trend(metric_id)
