"""How the measurements that matter here moved over a patient's earlier ECGs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from markupsafe import Markup

from cds_service.records import MeasuredEcg
from cds_service.reports.drawing.charts import Limit, trend
from cds_service.reports.reasons import Marker, as_named
from ecg_metrics import CATALOGUE, Metric
from rules.evaluation.qtc import QT_METRICS
from rules.inputs import MEASURED_BY_HAND, is_from_cart

_USUAL = ("qtc_bazett", "spatial_mean_angle_kors", "qrs_duration", "heart_rate")
_ROW = 3  # the usual metrics only fill up a row of charts


@dataclass(frozen=True)
class MetricTrend:
    metric: Metric
    points: Sequence[tuple[datetime, float]]
    drawing: Markup
    has_cart_values: bool
    has_hand_values: bool


def trends(
    ecg: MeasuredEcg, others: Iterable[MeasuredEcg], markers: Sequence[Marker], also: Iterable[str] = ()
) -> list[MetricTrend]:
    """A chart for each marker, and each metric in `also`, with two values. Later and undated ECGs are left out."""
    if ecg.recorded_at is None:
        return []
    others = list(others)
    of_carts = list(filter(is_from_cart, others))
    earlier = {
        other.reference: (other.recorded_at, other.values)
        for other in others
        if other.recorded_at and other.recorded_at < ecg.recorded_at and other.reference != ecg.reference
    }
    plotted = (ecg, *(other for other in others if other.reference in earlier))
    has_by_hand = any(MEASURED_BY_HAND in one.flags for one in plotted)
    in_order = [*sorted(earlier.values(), key=lambda item: item[0]), (ecg.recorded_at, ecg.values)]
    limits: dict[str, list[Limit]] = {metric_id: [] for metric_id in also}
    for marker in markers:
        if marker.name in CATALOGUE:
            limits.setdefault(marker.name, []).extend(marker.limits)
        elif underlying := [metric_id for metric_id in CATALOGUE if marker.name.startswith(metric_id)]:
            limits.setdefault(max(underlying, key=len), [])  # a series' cut-off does not apply to one ECG's value
    found: list[MetricTrend] = []
    for metric_id in dict.fromkeys((*limits, *_USUAL)):
        points = [(time, value) for time, values in in_order if isinstance(value := values.get(metric_id), float)]
        if len(points) > 1 and (metric_id in limits or len(found) < _ROW):
            metric, cut_offs = as_named(metric_id, markers), list(dict.fromkeys(limits.get(metric_id, ())))
            drawing = trend(metric.title, metric.unit, points, ecg.recorded_at, cut_offs)
            has_carts = any(metric_id in other.values for other in of_carts if other.reference in earlier)
            found.append(MetricTrend(metric, points, drawing, has_carts, has_by_hand and metric_id in QT_METRICS))
    return found
