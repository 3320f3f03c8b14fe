"""Resolves the names that one rule set uses, checks them, and notes which it used."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, NoReturn

from pydantic import JsonValue

from rules.cards.wording import as_recorded, capitalized, some_of
from rules.errors import InvalidRuleError
from rules.evaluation.chart_facts import Place, is_recorded, number_within
from rules.evaluation.drug_facts import Drugs
from rules.evaluation.drugs import DrugList
from rules.evaluation.kidney import with_estimates
from rules.evaluation.qtc import QT_FACTS, QTC_NAMES
from rules.evaluation.results import Chosen, Quantity, choose
from rules.evaluation.scope import Reading, Scope, Subject, Unknown
from rules.evaluation.value_sets import Key, ValueSet
from rules.findings import Concept
from rules.inputs import Hidden, Vocabulary
from rules.language.across_ecgs import (
    VIEWS_OF_PREVIOUS,
    beside_previous,
    by_other_reading,
    on_any_ecg,
    rise_since_start,
)
from rules.language.built_ins import BUILT_IN
from rules.language.conditions import AnyOf, Condition, Limit, Threshold
from rules.language.documents import no_such
from rules.language.grammar import GrammarError, parse_condition
from rules.language.qtc_names import CHOSEN_QTCS, chosen_qtc
from rules.language.schema import CodesSpec, DrugsSpec, FactSpec, PlaceSpec, RuleSetSpec, SiteRules
from rules.language.sifting import sifted
from rules.library.definitions import FIRST_DEFINITIONS, Definitions

_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")  # what a list metric holds

_TYPE_OF_UNIT: dict[str, Literal["boolean", "code", "list"]] = {"boolean": "boolean", "code": "code", "list": "list"}


class Names:
    """Resolves the names that one rule set uses.

    A rule set's own markers and facts come first, then the shared facts, then the ECG's metrics.
    """

    def __init__(
        self, spec: RuleSetSpec, path: Path, definitions: Definitions, vocabulary: Vocabulary, site: SiteRules
    ) -> None:
        self.spec = spec
        self.path = path
        self.definitions = definitions
        self.subjects: dict[str, Subject] = {}
        self.markers: dict[str, Threshold] = {}
        self.thresholds: list[Threshold] = []
        self.compared: set[str] = set()  # the metrics that are held against the previous ECG's
        self.places: list[Place] = []
        self.facts: dict[str, FactSpec] = {}
        self.value_sets: dict[str, ValueSet] = {}
        self.drug_lists: dict[str, DrugList] = {}
        self.orders: dict[str, Concept] = {}
        self.kinds_read: dict[str, set[Hidden]] = {"age": {"patient"}, "sex": {"patient"}}  # by name
        self._vocabulary = vocabulary
        self._site = site
        self._quantities: dict[str, Quantity] = {}
        self._resolving: dict[str, list[Subject]] = {}  # the names being defined, each with what it has read so far

    def fail(self, field: str, problem: str) -> NoReturn:
        raise InvalidRuleError(self.path, field, problem)

    def condition(self, spec: JsonValue, field: str) -> Condition:
        try:
            return parse_condition(spec, field, self.subject, self.thresholds.append)
        except GrammarError as error:
            self.fail(*error.args)

    def kinds_behind(self, specs: Iterable[JsonValue]) -> set[Hidden]:
        """The kinds of chart data that these conditions read. They must have been checked before."""
        kinds: set[Hidden] = set()

        def subject(name: str, _: str) -> Subject:
            kinds.update(self.kinds_read.get(name, ()))
            return self.subjects[name]

        for spec in specs:
            parse_condition(spec, "", subject, lambda _: None)
        return kinds

    def subject(self, name: str, field: str) -> Subject:
        if name in self._resolving:
            self.fail(field, f"{name!r} is defined by way of itself")
        if name not in self.subjects:
            self._resolving[name] = []
            self.subjects[name] = self._resolve(name, field)
            del self._resolving[name]
        for reader, read_so_far in self._resolving.items():
            read_so_far.append(self.subjects[name])
            self.kinds_read.setdefault(reader, set()).update(self.kinds_read.get(name, ()))
        return self.subjects[name]

    def marker(self, name: str, field: str) -> Threshold:
        if name not in self.spec.markers:
            self.fail(field, no_such("marker", name, self.spec.markers))
        self.subject(name, field)
        return self.markers[name]

    def order(self, name: str, field: str) -> Concept:
        known = {**self.definitions.orders, **self.spec.orders}
        if name not in known:
            self.fail(field, no_such("order", name, known))
        return self.orders.setdefault(name, self._site.orders.get(name, known[name]))

    def drug_list(self, name: str, field: str) -> DrugList:
        known = (*self.definitions.drug_lists, *self.definitions.drug_tiers)
        if name not in known:
            self.fail(field, no_such("drug list", name, known))
        return self.drug_lists.setdefault(name, self.definitions.drug_list(name))

    def _resolve(self, name: str, field: str) -> Subject:
        vocabulary = self._vocabulary
        if name in self.spec.markers:
            return self._marker(name)
        if name in self.spec.facts:
            return self._fact(name, self.spec.facts[name], f"facts.{name}")
        if name in self.definitions.facts:
            return self._fact(name, self.definitions.facts[name], f"definitions {self.spec.definitions}: facts.{name}")
        if name in QT_FACTS:
            return self._fact(name, QT_FACTS[name], field)
        if name in CHOSEN_QTCS:
            return chosen_qtc(name, lambda part: self.subject(part, field), self.thresholds)
        if name in BUILT_IN:
            return BUILT_IN[name]
        if (inner := name.removeprefix("other_reading.")) != name:
            return by_other_reading(self.subject(inner, field))
        if (flag := name.removeprefix("flag.")) != name and flag in vocabulary.flags:
            title = flag.replace("_", " ")
            return Subject("flag", flag, title, "boolean", lambda s: (flag in s.ecg.flags if s.ecg else None, ()))
        if (statistic := name.removeprefix("series.")) != name and statistic in vocabulary.series_units:
            title = vocabulary.series_titles.get(statistic, statistic.replace("_", " "))
            unit = vocabulary.series_units[statistic]
            kind = _TYPE_OF_UNIT.get(unit) or "number"
            return Subject("series", statistic, title, kind, lambda s: (s.situation.series.get(statistic), ()), unit)
        view, _, metric_id = name.partition(".")
        if view in VIEWS_OF_PREVIOUS and metric_id in (*vocabulary.metric_units, *CHOSEN_QTCS):
            metric = self.subject(metric_id, field)
            if metric.type != "number":
                self.fail(field, f"{metric_id} is not a number, so it cannot be held against the previous ECG's")
            self.compared.update(QTC_NAMES if metric_id in CHOSEN_QTCS else [metric_id])
            return beside_previous(view, metric)
        if name in vocabulary.metric_units:
            title = vocabulary.metric_titles.get(name, name)
            unit = vocabulary.metric_units[name]
            kind = _TYPE_OF_UNIT.get(unit) or "number"
            leads = _LEADS if kind == "list" else ()
            return Subject("metric", name, title, kind, lambda s: (s.measurement(name), ()), unit, leads)
        known = (
            *self.spec.markers,
            *self.spec.facts,
            *self.definitions.facts,
            *QT_FACTS,
            *CHOSEN_QTCS,
            *BUILT_IN,
            *vocabulary.metric_units,
            *(f"flag.{flag}" for flag in vocabulary.flags),
            *(f"series.{statistic}" for statistic in vocabulary.series_units),
        )
        raise InvalidRuleError(self.path, field, no_such("fact or metric", name, known))

    def _marker(self, name: str) -> Subject:
        spec, field = self.spec.markers[name], f"markers.{name}.test"
        threshold = self.condition(spec.test, field)
        if not isinstance(threshold, Threshold) or threshold.subject.source not in ("metric", "series"):
            self.fail(field, "a marker compares one measurement with a cut-off, such as `qt_interval > 450 ms`")
        limits = tuple(replace(limit, margin=self._margin(threshold.subject, limit)) for limit in threshold.limits)
        marker = self.markers[name] = replace(threshold, title=spec.label, limits=limits)
        return Subject("derived", name, spec.label, "boolean", lambda s: (marker.test(s), ()), definition=marker)

    def _margin(self, measure: Subject, limit: Limit) -> float:
        """The distance within which a value is close to the cut-off."""
        policy = self.definitions.policy
        if measure.name not in policy.repeatability:
            flat = policy.borderline_by_unit.get(measure.unit or "")
            return abs(limit.value) * policy.borderline_percent / 100 if flat is None else flat
        amount, unit = policy.repeatability[measure.name].split()
        if unit not in (measure.unit, "%"):
            field = f"definitions {self.spec.definitions}: policy.repeatability.{measure.name}"
            self.fail(field, f"give it in {measure.unit} or in %, not in {unit}")
        return float(amount) if unit == measure.unit else abs(limit.value) * float(amount) / 100

    def _fact(self, name: str, spec: FactSpec, field: str) -> Subject:
        self.facts[name] = spec
        self.kinds_read[name] = _kinds_in(spec)
        if spec.found_in:
            places = [self._place(place, f"{field}.found_in.{number}") for number, place in enumerate(spec.found_in)]
            if spec.unit:
                return self._quantity(name, spec, places, field)
            return Subject(
                "fact",
                name,
                spec.title,
                "boolean",
                lambda s: is_recorded(places, s.index, s.days, among_entries_found=spec.among_entries_found),
            )
        if spec.drugs:
            return self._drugs(name, spec.title, spec.drugs, f"{field}.drugs")
        if spec.score:
            return self._score(name, spec, field)
        if spec.on_any_ecg:
            test = sifted(self.condition(spec.on_any_ecg.when, f"{field}.on_any_ecg.when"))
            return on_any_ecg(name, spec.title, test, spec.on_any_ecg.within_days)
        if spec.rise:
            measure, listed = self.subject(spec.rise.of, field), self.drug_list(spec.rise.drug_list, field)
            if measure.type != "number" or measure.source == "fact":
                self.fail(f"{field}.rise.of", f"{spec.rise.of} is not a measurement of the ECG")
            weak = self.condition(self.spec.ecg.weak or "flag.few_leads", "ecg.weak")
            return rise_since_start(name, spec.title, measure, weak, spec.rise.since_start_of, listed)
        condition = self.condition(spec.when, f"{field}.when")
        if self._reads_ecg(name):
            return Subject(
                "derived", name, spec.title, "boolean", lambda s: (condition.test(s), ()), definition=condition
            )
        parts = tuple(part.name for part in self._resolving[name])

        def read(scope: Scope) -> tuple[Reading, tuple[str, ...]]:
            truth = condition.test(scope)
            return None if isinstance(truth, Unknown) else truth, scope.sources_of(parts)

        return Subject("fact", name, spec.title, "boolean", read, definition=condition)

    def _quantity(self, name: str, spec: FactSpec, places: Sequence[Place], field: str) -> Subject:
        reads_bounds = self.spec.definitions != FIRST_DEFINITIONS  # those take a bound for unknown
        quantity = self._quantities[name] = Quantity(spec, places, reads_bounds)
        is_laboratory = all(place.spec.searched_for == "laboratory" for place in places)
        creatinine = None
        if spec.from_creatinine:
            self.subject(spec.from_creatinine, f"{field}.from_creatinine")
            creatinine = self._quantities.get(spec.from_creatinine)
            if creatinine is None or creatinine.spec.unit != "mg/dL":
                self.fail(f"{field}.from_creatinine", f"{spec.from_creatinine} is not a result in mg/dL")

        def chosen(scope: Scope) -> Chosen | None:
            results = quantity.results(scope)
            if creatinine:
                results = with_estimates(results, creatinine.results(scope), scope)
            thresholds = [test for test in self.thresholds if test.subject is subject]
            return choose(results, thresholds, is_laboratory=is_laboratory)

        def read(scope: Scope) -> tuple[Reading, tuple[str, ...]]:
            found = chosen(scope)
            return (found.result.value, (found.result.entry.reference,)) if found else (None, ())

        def recorded(scope: Scope) -> str:
            value = scope.value(subject)
            if value is not None and name not in scope.given and (found := chosen(scope)):
                return as_recorded(found, spec.unit)
            return f"{value:g} {spec.unit}" if isinstance(value, int | float) else "unknown"

        subject = Subject("fact", name, spec.title, "number", read, spec.unit, views={"as_recorded": recorded})
        return subject

    def _drugs(self, name: str, title: str, spec: DrugsSpec, field: str) -> Subject:
        drugs = Drugs(spec, self.drug_list(spec.of, field))
        if count := spec.at_least:
            return Subject("fact", name, title, "boolean", lambda s: drugs.are_at_least(count, s.situation))
        if spec.all_read:
            return Subject("fact", name, title, "boolean", lambda s: (drugs.are_all_read(s.situation), ()))

        def listed(scope: Scope, most: int) -> str:
            names = scope.value(subject)
            return some_of(list(map(str, names)) if isinstance(names, tuple) else (), most)

        def headline(scope: Scope) -> str:
            return capitalized(listed(scope, 1)) if scope.value(subject) else "An unidentified drug"

        views = {"few": lambda s: listed(s, 4), "headline": headline}
        subject = Subject("fact", name, title, "list", lambda s: drugs.names(s.situation), views=views)
        return subject

    def _score(self, name: str, spec: FactSpec, field: str) -> Subject:
        items = [
            (item.points, self.condition(item.when, f"{field}.score.{number}.when"))
            for number, item in enumerate(spec.score)
        ]
        parts = tuple(part.name for part in self._resolving[name])

        def read(scope: Scope) -> tuple[Reading, tuple[str, ...]]:
            truths = [(points, condition.test(scope)) for points, condition in items]
            least = sum(points for points, truth in truths if truth is True)
            most = sum(points for points, truth in truths if truth is not False)
            return number_within(least, most), scope.sources_of(parts)

        def labels(scope: Scope, *, met: bool) -> str:
            tested = zip(spec.score, (condition.test(scope) for _, condition in items), strict=True)
            such = (
                item for item, truth in tested if item.label and (truth is True if met else isinstance(truth, Unknown))
            )
            return ", ".join(f"{item.label} +{item.points}" for item in such) or "none"

        def reasons(scope: Scope) -> str:
            tested = zip(spec.score, (condition.test(scope) for _, condition in items), strict=True)
            return some_of([item.label for item, truth in tested if item.label and truth is True], 2)

        views = {
            "items": lambda s: labels(s, met=True),
            "unknown_items": lambda s: labels(s, met=False),
            "reasons": reasons,
        }
        any_item = AnyOf(tuple(condition for _, condition in items))
        return Subject("fact", name, spec.title, "number", read, "1", views=views, definition=any_item)

    def _reads_ecg(self, name: str) -> bool:
        return any(part.source != "fact" for part in self._resolving[name])

    def _place(self, spec: PlaceSpec, field: str) -> Place:
        def look_up(names: Iterable[str]) -> tuple[ValueSet, ...]:
            return tuple(self._value_set(name, field) for name in names)

        self.places.append(Place(spec, *map(look_up, (spec.codes, spec.with_, spec.without, spec.unknown_without))))
        return self.places[-1]

    def _value_set(self, name: str, field: str) -> ValueSet:
        if name not in self.value_sets:
            spec = self.spec.value_sets.get(name) or self.definitions.value_sets.get(name)
            if spec is None:
                self.fail(field, no_such("value set", name, (*self.spec.value_sets, *self.definitions.value_sets)))
            key = self.definitions.systems.key
            added = {key(system, code) for system, codes in self._site.codes.get(name, {}).items() for code in codes}
            # What a site orders under its own code must also be recognised as ordered.
            if (order := self._site.orders.get(name)) and order.system and order.code:
                added.add(key(order.system, order.code))
            self.value_sets[name] = ValueSet(
                codes=self._keys(spec.codes, f"value_sets.{name}.codes") | added,
                exceptions=self._keys(spec.except_, f"value_sets.{name}.except") - added,
            )
        return self.value_sets[name]

    def _keys(self, codes: CodesSpec, field: str) -> frozenset[Key]:
        systems = self.definitions.systems
        for system in codes:
            if problem := systems.fault(system):
                self.fail(field, problem)
        return frozenset(systems.key(system, code) for system, listed in codes.items() for code in listed)


def _kinds_in(spec: FactSpec) -> set[Hidden]:
    """The kinds of chart data that a fact reads by itself, and not through other facts."""
    if spec.drugs:
        return {"medication"} if {"active", "possible"} & {*spec.drugs.among, *spec.drugs.but_not} else set()
    return {"laboratory" if place.searched_for == "laboratory" else place.kind for place in spec.found_in}
