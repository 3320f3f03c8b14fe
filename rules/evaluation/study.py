"""What a study of outcomes needs to know of a patient, whatever the ECG showed.

A finding cannot tell: a rule may call a positive marker `not-applicable`, or refuse a noisy ECG only when it is about
to fire. Choosing patients by their findings would choose them by the marker.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from rules.evaluation.choice import Chooser
from rules.evaluation.decision import Unusable, Verdict, check_needs, decide
from rules.evaluation.scope import Reading, Scope, Subject, as_value
from rules.evaluation.value_sets import ChartIndex, CodeSystems
from rules.inputs import Ecg, Situation, Value, recency
from rules.language.conditions import unknown_among
from rules.language.rule_set import RuleSet


class _Readings(dict[Subject, Reading]):
    """Notes what a decision reads: a marker that it never read cannot change it."""

    def __init__(self, given: dict[Subject, Reading], read: set[Subject]) -> None:
        super().__init__(given)
        self._read = read

    def __getitem__(self, subject: Subject) -> Reading:
        self._read.add(subject)
        return super().__getitem__(subject)


@dataclass(slots=True)
class Enrolment:
    """One ECG, on its own day."""

    situation: Situation
    ecg: Ecg
    _indexes: dict[CodeSystems, ChartIndex] = field(default_factory=dict)

    def fact(self, rule_set: RuleSet, name: str) -> Value | None:
        return as_value(self._scope(rule_set).value(rule_set.logic.subjects[name]))

    def has_mostly_unread_diagnoses(self, rule_set: RuleSet) -> bool:
        return "condition" in rule_set.chart_needs and self._scope(rule_set).index.is_mostly_unread

    def open_exclusions(self, rule_set: RuleSet, *, has_unread_diagnoses: bool) -> list[str]:
        """The titles of what is not known and would exclude the patient. Any unread diagnosis could be one of them."""
        scope, chart = self._scope(rule_set), self.situation.chart
        if has_unread_diagnoses:
            in_doubt = chart.model_copy(
                update={"complete": tuple(kind for kind in chart.complete if kind != "condition")}
            )
            scope = replace(scope, index=ChartIndex(in_doubt, rule_set.logic.systems))
        unknown = unknown_among(exclusion.when.test(scope) for exclusion in rule_set.logic.population_exclusions)
        return [] if unknown is None else [cause.title for cause in unknown.causes]

    def tested_value(self, rule_set: RuleSet, marker: str) -> Value | None:
        """What a marker holds against its cut-off, where that is not the ECG's own value: a statistic or a median."""
        measure = rule_set.logic.markers[marker].subject
        if measure.source != "series" and rule_set.logic.pooling is None:
            return None
        newest_first = sorted(self.situation.ecgs, key=recency, reverse=True)
        chooser = Chooser(rule_set, self.situation, newest_first, self._scope(rule_set).index, {})
        return as_value(chooser.scope(self.ecg).value(measure))

    def markers(self, rule_set: RuleSet) -> Iterator[str]:
        """The markers that apply: those which, if positive alone, would change the rule set's decision."""
        if not rule_set.spec.markers:
            return
        markers = {name: rule_set.logic.subjects[name] for name in rule_set.spec.markers}
        scope, facts, read = self._scope(rule_set), dict[Subject, Reading](), set[Subject]()

        def decision(positive: str | None) -> Verdict | Unusable:
            readings = _Readings(facts | {subject: name == positive for name, subject in markers.items()}, read)
            decided = decide(rule_set, replace(scope, _readings=readings))
            facts.update({subject: value for subject, value in readings.items() if subject.source == "fact"})
            return decided

        negative = decision(None)
        if isinstance(negative, Unusable) or (negative.row is None and negative.outcome == "not-applicable"):
            return
        if check_needs(rule_set.logic, scope, to_fire=True):
            return
        for name in [name for name, subject in markers.items() if subject in read]:
            found = decision(name)
            is_decided = isinstance(found, Verdict) and found.row is not None
            if is_decided and found != negative:
                yield name

    def _scope(self, rule_set: RuleSet) -> Scope:
        situation, systems = self.situation, rule_set.logic.systems
        if systems not in self._indexes:
            self._indexes[systems] = ChartIndex(situation.chart, systems)
        day = situation.evaluated_at.date()
        # Some markers give a card only at discharge.
        return Scope(situation, self._indexes[systems], self.ecg, day, {"discharge": True}, tracing=False)
