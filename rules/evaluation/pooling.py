"""Gathers the ECGs whose median stands for a marker's measurement, so that one odd ECG does not decide."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time, timedelta

from rules.evaluation.decision import could_fire
from rules.evaluation.scope import Pool, Scope
from rules.inputs import Ecg
from rules.language.rule_set import Logic, Pooling

ScopeOf = Callable[[Ecg], Scope]
"""Gives a scope in which an ECG has its own values."""


def pool_of(metric: str, read: Ecg, newest_first: Sequence[Ecg], logic: Logic, scope_of: ScopeOf) -> Pool | None:
    """The ECG that is read and the sound ones before it. None unless it has the metric, and that is to be pooled.

    An ECG that could not raise a card has no part in the median either, unless there is no other.
    """
    pooling = logic.pooling
    if pooling is None or metric not in pooling.metrics or metric not in read.values:
        return None
    if read.recorded_at is None:
        return Pool((read,))
    own = scope_of(read)
    start, kind = _start(pooling, own, read.recorded_at), _kind(pooling, own)
    ecgs = [read] if could_fire(logic, own) else []
    for ecg in newest_first:
        if ecg.recorded_at is None or ecg.recorded_at > read.recorded_at or ecg.reference == read.reference:
            continue
        if ecg.recorded_at < start:
            return Pool(tuple(ecgs) or (read,))
        is_filed_twice = any((ecg.recorded_at, ecg.values) == (other.recorded_at, other.values) for other in ecgs)
        if metric in ecg.values and not is_filed_twice:
            scope = scope_of(ecg)
            if could_fire(logic, scope) and _kind(pooling, scope) == kind:
                ecgs.append(ecg)
        if len(ecgs) == pooling.most_ecgs:
            return Pool(tuple(ecgs))
    return Pool(tuple(ecgs) or (read,), open_since=start)


def _kind(pooling: Pooling, scope: Scope) -> list[bool]:
    return [condition.test(scope) is True for condition in pooling.alike]


def _start(pooling: Pooling, scope: Scope, recorded_at: datetime) -> datetime:
    midnights = (datetime.combine(day, time(), recorded_at.tzinfo) for day in _days_of_events(pooling, scope))
    return max([recorded_at - timedelta(days=pooling.within_days), *midnights])


def _days_of_events(pooling: Pooling, scope: Scope) -> Iterator[date]:
    """Each fact's first date, and each onset up to the ECG's day. To be written down again is no new event."""
    for fact in pooling.since:
        sources = set(fact.read(scope)[1])
        entries = [entry for entry in scope.situation.chart.entries if entry.reference in sources]
        if days := [dated.latest for entry in entries if (dated := entry.when or entry.recorded)]:
            yield min(days)
        yield from (entry.when.latest for entry in entries if entry.when and entry.when.latest <= scope.day)
