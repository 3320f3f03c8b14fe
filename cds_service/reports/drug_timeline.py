"""QTc over time, against the starts of the drugs that a finding rests on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from markupsafe import Markup

from cds_service.records import DecisionInputs, MeasuredEcg
from cds_service.reports.drawing.charts import Limit, trend
from cds_service.reports.reasons import Marker, as_named
from cds_service.reports.wording import moment
from ecg_metrics import Metric
from rules import ChartEntry, Finding

_SHOWN = timedelta(days=365)
_QTCS = ("qtc_fridericia", "qtc_bazett")


class Start(NamedTuple):
    """Describes the start of one drug on the timeline. `mark` is its letter on the chart, if it is there."""

    name: str
    when: str
    mark: str


@dataclass(frozen=True)
class DrugTimeline:
    metric: Metric
    starts: Sequence[Start]
    ordered: Sequence[str]
    drawing: Markup | None


def drug_timeline(
    inputs: DecisionInputs,
    finding: Finding,
    ecgs: Iterable[MeasuredEcg],
    markers: Sequence[Marker],
    zone: tzinfo | None,
) -> DrugTimeline | None:
    """Builds the timeline of a finding's drugs, or returns None for a finding that has nothing to do with drugs."""
    read = {source for fact in finding.facts for source in fact.sources}
    taken = [entry for entry in inputs.chart.entries if entry.kind == "medication" and entry.reference in read]
    if not taken and not finding.drugs:
        return None
    now = inputs.evaluated_at.astimezone(zone or UTC)
    metric = as_named(next((marker.name for marker in markers if marker.name in _QTCS), _QTCS[0]), markers)
    values = {ecg.recorded_at: ecg.values.get(metric.id) for ecg in ecgs if ecg.recorded_at}
    points = sorted((at, value) for at, value in values.items() if isinstance(value, float) and now - at <= _SHOWN)

    starts, marks = [], dict[datetime, str]()
    for entry in sorted(taken, key=lambda entry: _began(entry, now)[0] or now):
        began, mark = _began(entry, now)[0], ""
        if points and began and now - began <= _SHOWN:
            mark = marks.setdefault(began, chr(ord("A") + len(marks) % 26))
        starts.append(Start(_name(entry), _began(entry, now)[1], mark))
    tests = (test for test in finding.comparisons if test.name == metric.id and test.result)
    passed = [Limit(test.operator, test.limit) for test in tests if isinstance(test.limit, float)]
    limits = [max(passed, key=lambda limit: limit.value)] if passed else []
    marks |= {now: "now"} if finding.drugs else {}
    drawing = trend(metric.title, metric.unit, points, now, limits, marks) if points else None
    return DrugTimeline(metric, starts, finding.drugs, drawing)


def _began(entry: ChartEntry, now: datetime) -> tuple[datetime | None, str]:
    """When the drug was started, or else ordered; and the same in words."""
    started_at = None if entry.timing in ("day", "day, no zone") else entry.at
    for verb, at, days in (("From", started_at, entry.when), ("Ordered", entry.ordered_at, entry.recorded)):
        if at:
            return at, f"{verb} {moment(at, now.tzinfo)}"
        if days and days.earliest == days.latest:
            return datetime.combine(days.earliest, time(), now.tzinfo), f"{verb} {days.earliest:%d %b %Y}"
        if days:
            return None, f"{verb} a day between {days.earliest:%d %b %Y} and {days.latest:%d %b %Y}"
    return None, "Start not recorded"


def _name(entry: ChartEntry) -> str:
    return entry.names[0] if entry.names else f"{entry.reference} (code {entry.codes[0].code})"
