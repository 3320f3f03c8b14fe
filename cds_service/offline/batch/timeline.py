"""Walks through one patient's chart in time, so that a long chart costs each order or ECG no more than a short one."""

from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Collection, Hashable, Iterable, Sequence
from datetime import date, datetime, tzinfo
from math import inf
from operator import attrgetter
from typing import NamedTuple

from cds_service.offline.as_of import begun_at, chart_at, taken_at
from cds_service.pipeline.judge import in_zone
from rules import Chart, ChartEntry, RuleSet
from rules.evaluation.chart_facts import Place
from rules.evaluation.drug_facts import acting_drugs, standing_of
from rules.evaluation.drugs import Identified
from rules.evaluation.results import is_older_than_any
from rules.evaluation.value_sets import ChartIndex
from rules.inputs import Ecg

_DOUBT_DAYS = 3  # more than an unknown zone or hour can make of a date


class _Read(NamedTuple):
    """An entry that some rule reads. Entries of one `likeness` differ, for the rules, only in their dates."""

    position: int
    entry: ChartEntry
    likeness: Hashable
    counts_for_days: float = inf
    is_kept: bool = False


class Timeline:
    """Gives charts on which the rule sets decide as they would on `chart_at` of the whole one.

    Left out is what no rule reads, a drug or result that can no longer count, and an entry that a later one repeats.
    A drug that surely acts is therefore not also listed as one that may.
    """

    def __init__(self, chart: Chart, rule_sets: Sequence[RuleSet], ecgs: Iterable[Ecg], zone: tzinfo | None) -> None:
        self._chart = chart
        self._ecg_days = sorted({in_zone(ecg.recorded_at, zone).toordinal() for ecg in ecgs if ecg.recorded_at})
        logics = [rule_set.logic for rule_set in dict.fromkeys(rule_sets)]
        self._drug_lists = list(dict.fromkeys(listed for logic in logics for listed in logic.drug_lists))
        self._baseline_drugs = [pair for logic in logics for pair in logic.baseline_drugs]
        self._corrected_at = {entry.at for entry in chart.entries if entry.corrected}
        indexes = {systems: ChartIndex(chart, systems) for systems in {logic.systems for logic in logics}}
        self._places: dict[int, list[tuple[Place, ChartIndex]]] = defaultdict(list)
        for logic in logics:
            for place in logic.places:
                for entry in indexes[logic.systems].find(place.spec.kind, place.codes):
                    self._places[id(entry)].append((place, indexes[logic.systems]))
        unread = [set(map(id, index.unread_conditions)) for index in indexes.values()]
        unread_by_any = set().union(*unread)
        self._agree_on_unread = all(ids == unread_by_any for ids in unread)

        begun = [(begun_at(entry), position) for position, entry in enumerate(chart.entries)]
        self._by_time = deque(sorted((at, position) for at, position in begun if isinstance(at, datetime)))
        self._by_day = deque(sorted((day, position) for day, position in begun if not isinstance(day, datetime)))
        self._conditions = [item for item in self._by_day if chart.entries[item[1]].kind == "condition"]
        self._unread = [item for item in self._conditions if id(chart.entries[item[1]]) in unread_by_any]
        self._held_back: list[int] = []
        self._alive: dict[Hashable, list[_Read]] = defaultdict(list)

    def chart_at(self, moment: datetime, unsigned: Collection[ChartEntry] = ()) -> Chart:
        """The chart as of a moment that is no earlier than the last one asked for, without the `unsigned` orders."""
        self._advance(moment, set(map(id, unsigned)))
        positions = {read.position for alike in self._alive.values() for read in alike}
        without_code = self._chart.conditions_without_code
        if not self._is_mostly_unread(moment.date()):
            without_code = None
        else:  # enough of the unread diagnoses to outnumber the others here too
            needed = self._unread[: len(positions) + 1] if self._agree_on_unread else self._conditions
            positions |= {position for _, position in needed}
        entries = tuple(self._chart.entries[position] for position in sorted(positions))
        thinned = self._chart.model_copy(update={"entries": entries, "conditions_without_code": without_code})
        return chart_at(moment, thinned)

    def has_unread_diagnoses(self, day: date) -> bool:
        """Tells whether the chart has unread diagnoses by that day.

        `chart_at` leaves them out while they are the minority.
        """
        return bool(self._chart.conditions_without_code or bisect_right(self._unread, (day, inf)))

    def identify(self, drug: ChartEntry) -> tuple[Identified, ...]:
        """What each of the rule sets' lists makes of a drug."""
        return tuple(listed.identify(drug) for listed in self._drug_lists)

    def _advance(self, moment: datetime, left_out: set[int]) -> None:
        due, self._held_back = self._held_back, []
        while self._by_time and self._by_time[0][0] <= moment:
            due.append(self._by_time.popleft()[1])
        while self._by_day and self._by_day[0][0] <= moment.date():
            due.append(self._by_day.popleft()[1])
        for position in due:
            entry = self._chart.entries[position]
            if id(entry) in left_out:
                self._held_back.append(position)
            elif read := (self._as_drug if entry.kind == "medication" else self._as_found)(position, entry):
                self._alive[read.likeness].append(read)
        for likeness, alike in list(self._alive.items()):
            self._alive[likeness] = _without_repeats([read for read in alike if self._counts(read, moment)], moment)
            if not self._alive[likeness]:
                del self._alive[likeness]

    def _is_mostly_unread(self, day: date) -> bool:
        if (without_code := self._chart.conditions_without_code) is None:
            return False
        unread, conditions = (bisect_right(found, (day, inf)) for found in (self._unread, self._conditions))
        return 0 < 2 * (unread + without_code) >= conditions + without_code

    def _as_drug(self, position: int, entry: ChartEntry) -> _Read | None:
        found = self.identify(entry)
        if not any(each.drugs or each.is_unread for each in found):
            return None
        if any(drug in listed.identify(entry).drugs for drug, listed in self._baseline_drugs):
            return _Read(position, entry, position, is_kept=True)  # any of its orders may tell when it was started
        return _Read(position, entry, (found, _state(entry)))

    def _as_found(self, position: int, entry: ChartEntry) -> _Read | None:
        if not (places := self._places.get(id(entry))):
            return None
        counts_for_days = max(_days_back(place) for place, _ in places)
        amount = entry.bound.value if entry.bound else entry.quantity
        result = entry.unit or amount, None if amount is None else amount > 0, entry.bound is None, entry.haemolysed
        sample = entry.at if entry.at in self._corrected_at else None  # its correction may withdraw it
        seen_as = tuple(self._seen_by(place, index, entry) for place, index in places)
        return _Read(position, entry, (seen_as, _state(entry), result, sample), counts_for_days)

    def _seen_by(self, place: Place, index: ChartIndex, entry: ChartEntry) -> Hashable:
        """What a place can tell of an entry. A window that can end before today also tells between which ECGs it is."""
        details, dated = index.details(entry), entry.when or entry.recorded
        holds = tuple(each.holds(details) for each in (*place.required, *place.forbidden, *place.unknown_without))
        before_ecg, before_call = place.spec.days_before_ecg, place.spec.days_before_call
        if dated and before_call and before_call.min is not None and before_call.min >= 0:
            return id(place), holds, dated
        if dated and before_ecg and before_ecg.min is not None:
            first_seen_on = (day.toordinal() + before_ecg.min for day in (dated.earliest, dated.latest))
            return id(place), holds, *(bisect_left(self._ecg_days, day) for day in first_seen_on)
        return id(place), holds

    def _counts(self, read: _Read, moment: datetime) -> bool:
        """Whether it may count now or later."""
        entry = read.entry
        if entry.kind != "medication" or read.is_kept:
            dated = entry.when or entry.recorded
            return dated is None or (moment.date() - dated.latest).days <= read.counts_for_days + _DOUBT_DAYS
        taken = taken_at(moment, entry)
        is_taken = _is_ahead(entry, moment) or standing_of(taken, moment) is not None
        return is_taken or any(acting_drugs(taken, listed, moment) for listed in self._drug_lists)


def _days_back(place: Place) -> float:
    """How long before the call an entry may be dated."""
    hours, days = place.spec.within_hours, place.spec.days_before_call
    return min(inf if hours is None else hours / 24, inf if days is None or days.max is None else days.max)


def _without_repeats(alike: list[_Read], moment: datetime) -> list[_Read]:
    """Of equally new entries the chart's first stays, as it is the one that a rule would take for the newest."""
    twins: dict[Hashable, _Read] = {}
    for read in sorted(alike, key=attrgetter("position")):
        twins.setdefault((*_dates(read.entry), read.entry.quantity, read.entry.bound), read)
    alike = list(twins.values())
    started = (read for read in alike if not _is_ahead(read.entry, moment))
    newest = max(started, key=lambda read: (_lateness(read.entry), -read.position), default=None)
    return [read for read in alike if newest is None or read is newest or not _is_repeated(read.entry, newest.entry)]


def _is_repeated(entry: ChartEntry, newest: ChartEntry) -> bool:
    """Whether the newest entry of its likeness shows all that it does, for at least as long."""
    if entry.kind != "observation":
        return all(own <= later for own, later in zip(_lateness(entry), _lateness(newest), strict=True))
    return is_older_than_any(entry, [newest])


def _is_ahead(entry: ChartEntry, moment: datetime) -> bool:
    """Whether it may not have started. A later moment can be on an earlier day, in another zone."""
    if entry.at:
        return entry.at > moment
    dated = entry.when or entry.recorded
    return dated is not None and (moment.date() - dated.latest).days < _DOUBT_DAYS


def _state(entry: ChartEntry) -> Hashable:
    return entry.suspected, entry.active, entry.halted, entry.timing, tuple(each is None for each in _dates(entry))


def _dates(entry: ChartEntry) -> tuple[Hashable, ...]:
    return entry.when, entry.recorded, entry.at, entry.ordered_at, entry.issued_at, entry.until, entry.possibly_until


def _lateness(entry: ChartEntry) -> tuple[date, ...]:
    """The dates that decide for how long an entry counts: a drug's end if that is known, and else the start."""
    if entry.kind == "medication" and entry.timing and (entry.until or entry.possibly_until):
        return tuple(filter(None, (entry.until, entry.possibly_until)))
    dated = entry.when or entry.recorded
    start = (entry.at or entry.ordered_at or entry.issued_at) if entry.kind == "medication" else entry.at
    return tuple(filter(None, (dated.latest, start, dated.earliest) if dated else (start,)))
