"""The statistics of a patient's series of ECGs (Kesek), and their catalogue."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from types import MappingProxyType

import numpy as np

from ecg_metrics.catalogue import CATALOGUE
from ecg_metrics.metrics.definition import WithheldError
from ecg_metrics.recording import FloatArray
from ecg_metrics.result import MetricValue
from ecg_metrics.series.points import Series
from ecg_metrics.series.trend import FENCE_IQRS, LEAST_FOR_CHANGE_POINT, PERIODS_H, RUN, Trend, median

TRENDED = ("t_pca_ratio", "twr_relative", "twr_absolute")
METRICS_READ = (
    "qt_dispersion",
    "qt_adjacent_difference",
    "qt_adjacent_region",
    "sinus_rhythm",
    "qrs_duration",
    *TRENDED,
)

_HIGH_DISPERSION_MS = 80
_WIDE_QRS_MS = 120
_LEAST_IN_AN_HOUR = 3
_MONITORING_GAP_MIN = 20
_TWO_HOURS_H = 1.75  # two hours of monitoring end one interval after the last recording starts


@dataclass(frozen=True, slots=True)
class SeriesStatistic:
    """One entry of the series catalogue. `unit` is as in `Metric`."""

    id: str
    title: str
    unit: str
    compute: Callable[[Series], MetricValue] = field(repr=False)
    method: str


def _values(series: Series, metric_id: str, least: int = 1) -> FloatArray:
    values = series.numbers(metric_id)[1]
    if len(values) < least:
        raise WithheldError(f"needs {least} or more recordings with {metric_id}; the series has {len(values)}")
    return values


def _span_h(time_h: FloatArray) -> float:
    if len(time_h) == 0:
        raise WithheldError("no such recording in the series")
    return float(time_h[-1] - time_h[0])


def _over(metric_id: str, statistic: Callable[[FloatArray], object], least: int = 1) -> Callable[[Series], float]:
    return lambda series: float(np.asarray(statistic(_values(series, metric_id, least))))


def _poincare_correlation(values: FloatArray) -> float:
    if np.ptp(values[:-1]) == 0 or np.ptp(values[1:]) == 0:
        raise WithheldError("the values do not vary")
    return float(np.corrcoef(values[:-1], values[1:])[0, 1])


def _quartile_variation(values: FloatArray) -> float:
    first, third = np.percentile(values, (25, 75)).tolist()
    return float(100 * (third - first) / (third + first)) if third + first else 0.0


def _repeatability(values: FloatArray) -> float:
    odd, even = values[:-1:2], values[1::2]
    means = (odd + even) / 2
    return 100 * median(np.abs(odd - even) / np.where(means == 0, 1, means))


def _commonest_region(series: Series) -> str:
    ranked = Counter(series.codes("qt_adjacent_region")).most_common(2)
    if not ranked:
        raise WithheldError("no recording has qt_adjacent_region")
    if len(ranked) == 2 and ranked[0][1] == ranked[1][1]:
        raise WithheldError("no one region is the commonest")
    return ranked[0][0]


def _trend(series: Series, metric_id: str) -> Trend:
    if (trend := series.trend(metric_id)) is None:
        raise WithheldError(f"no recording has {metric_id}")
    return trend


def _outliers(series: Series, metric_id: str) -> float:
    return _trend(series, metric_id).outliers


def _fence(series: Series, metric_id: str, side: int) -> float:
    return _trend(series, metric_id).fences[side]


def _monitoring_start_h(series: Series) -> float:
    """A lone earlier ECG, such as the one taken on arrival, does not start the clock."""
    followed_soon = np.flatnonzero(np.diff(series.time_h) * 60 <= _MONITORING_GAP_MIN)
    return float(series.time_h[followed_soon[0]]) if len(followed_soon) else 0.0


def _hour_median(series: Series, metric_id: str, hour: int) -> float:
    trend, start_h = _trend(series, metric_id), _monitoring_start_h(series) + hour
    values = trend.values[trend.between(start_h, start_h + 1)]
    if len(values) < _LEAST_IN_AN_HOUR:
        raise WithheldError(f"needs {_LEAST_IN_AN_HOUR} or more recordings with {metric_id} in that hour")
    return median(values)


def _hour_change(series: Series, metric_id: str) -> float:
    time_h = series.numbers(metric_id)[0]
    if _span_h(time_h[time_h >= _monitoring_start_h(series)]) < _TWO_HOURS_H:
        raise WithheldError(f"needs two hours of recordings with {metric_id}")
    return _hour_median(series, metric_id, 1) - _hour_median(series, metric_id, 0)


def _change_point(series: Series, metric_id: str, period: str, part: str) -> float:
    change = _trend(series, metric_id).change_point(*PERIODS_H[period])
    if change is None:
        raise WithheldError(f"needs {LEAST_FOR_CHANGE_POINT} or more values of {metric_id} that vary, in those hours")
    return float(getattr(change, part))


def _dispersion_statistics() -> Iterator[SeriesStatistic]:
    def entry(name: str, title: str, unit: str, compute: Callable[[Series], float], method: str) -> SeriesStatistic:
        return SeriesStatistic(f"qt_dispersion_{name}", f"QT dispersion, {title}", unit, compute, method)

    over = partial(_over, "qt_dispersion")
    yield entry("recordings", "recordings", "1", over(len, 0), "The number of recordings with 10 valid leads.")
    yield entry(
        "duration",
        "time covered",
        "h",
        lambda series: _span_h(series.numbers("qt_dispersion")[0]),
        "The time from the first of those recordings to the last.",
    )
    yield entry("mean", "mean", "ms", over(np.mean), "The mean over those recordings.")
    yield entry("sd", "SD", "ms", over(partial(np.std, ddof=1), 2), "The sample standard deviation.")
    for percent in (90, 99):
        yield entry(
            f"p{percent}",
            f"{percent}th percentile",
            "ms",
            over(partial(np.percentile, q=percent), 2),
            "It is interpolated linearly between the ordered values.",
        )
    yield entry(
        f"above_{_HIGH_DISPERSION_MS}",
        f"share above {_HIGH_DISPERSION_MS} ms",
        "%",
        over(lambda values: 100 * np.mean(values > _HIGH_DISPERSION_MS)),
        f"The share of those recordings above {_HIGH_DISPERSION_MS} ms.",
    )
    yield entry(
        "rmssd",
        "RMS of successive differences",
        "ms",
        over(lambda values: np.sqrt(np.mean(np.diff(values) ** 2)), 2),
        "The root mean square of the differences between each of those recordings and the next.",
    )
    yield entry(
        "poincare",
        "Poincaré correlation",
        "1",
        over(_poincare_correlation, 4),
        "Pearson's correlation of each value with the next.",
    )


def _trend_statistics(metric_id: str) -> Iterator[SeriesStatistic]:
    metric = CATALOGUE[metric_id]

    def entry(name: str, title: str, unit: str, compute: Callable[..., float], method: str) -> SeriesStatistic:
        return SeriesStatistic(f"{metric_id}_{name}", f"{metric.title}, {title}", unit, compute, method)

    def of(function: Callable[..., float], **arguments: object) -> Callable[[Series], float]:
        return partial(function, metric_id=metric_id, **arguments)

    unit, over = metric.unit, partial(_over, metric_id)
    yield entry("recordings", "recordings", "1", over(len, 0), "The number of recordings that have a value.")
    yield entry("median", "median", unit, over(median), "The median of all values, outliers included.")
    yield entry("cqv", "quartile variation", "%", over(_quartile_variation, 4), "100 (Q3 - Q1) / (Q3 + Q1).")
    yield entry(
        "repeatability",
        "repeatability",
        "%",
        over(_repeatability, 2),
        "The recordings are paired in order. This is the median of each pair's difference divided by its mean.",
    )
    yield entry("lower_fence", "lower outlier fence", unit, of(_fence, side=0), f"Q1 - {FENCE_IQRS} IQR.")
    yield entry("upper_fence", "upper outlier fence", unit, of(_fence, side=1), f"Q3 + {FENCE_IQRS} IQR.")
    yield entry(
        "outliers",
        "outliers",
        "1",
        of(_outliers),
        f"The number of values outside the fences. For the statistics below, each is replaced by the median of the "
        f"{RUN} values before it.",
    )
    for hour, name in enumerate(("first", "second")):
        yield entry(
            f"{name}_hour",
            f"median of the {name} hour",
            unit,
            of(_hour_median, hour=hour),
            f"Hours count from the first recording that another follows within {_MONITORING_GAP_MIN} minutes (ours). "
            f"It needs {_LEAST_IN_AN_HOUR} values in the hour (ours).",
        )
    yield entry(
        "hour_change",
        "change from the first hour to the second",
        unit,
        of(_hour_change),
        f"The second hour's median minus the first's. It needs values that span {_TWO_HOURS_H} hours (ours).",
    )
    for period, (start_h, end_h) in PERIODS_H.items():
        hours = f"hours {start_h} to {end_h - 1}"
        yield entry(
            f"{period}_change_time",
            f"change point in {hours}",
            "h",
            of(_change_point, period=period, part="time_h"),
            f"The time of the first recording after the change. The change lies where the cumulative sum of the "
            f"differences from the mean of {hours} is farthest from zero (CUSUM). "
            f"It needs {LEAST_FOR_CHANGE_POINT} values (ours).",
        )
        for side in ("before", "after"):
            yield entry(
                f"{period}_{side}",
                f"median {side} the change point in {hours}",
                unit,
                of(_change_point, period=period, part=f"median_{side}"),
                f"Only the values of {hours} count.",
            )


_STATISTICS = (
    SeriesStatistic("recordings", "Recordings", "1", lambda series: len(series.time_h), "The number of ECGs."),
    SeriesStatistic(
        "duration",
        "Time covered",
        "h",
        lambda series: _span_h(series.time_h),
        "The time from the first ECG to the last.",
    ),
    SeriesStatistic(
        "non_sinus_share",
        "Share not in sinus rhythm",
        "%",
        _over("sinus_rhythm", lambda is_sinus: 100 * np.mean(is_sinus == 0)),
        "Only the recordings whose rhythm can be told count.",
    ),
    SeriesStatistic(
        "wide_qrs_share",
        "Share with a wide QRS",
        "%",
        _over("qrs_duration", lambda qrs_ms: 100 * np.mean(qrs_ms >= _WIDE_QRS_MS)),
        f"The share of the measured QRS durations that are {_WIDE_QRS_MS} ms or more.",
    ),
    *_dispersion_statistics(),
    SeriesStatistic(
        "qt_adjacent_difference_mean",
        "Adjacent-lead QT difference, mean",
        "ms",
        _over("qt_adjacent_difference", np.mean),
        "The mean over the recordings that have one.",
    ),
    SeriesStatistic(
        "qt_adjacent_region_commonest",
        "Adjacent-lead QT difference, commonest region",
        "code",
        _commonest_region,
        "It is withheld when two regions tie.",
    ),
    *(statistic for metric_id in TRENDED for statistic in _trend_statistics(metric_id)),
)

SERIES_CATALOGUE: Mapping[str, SeriesStatistic] = MappingProxyType({entry.id: entry for entry in _STATISTICS})
