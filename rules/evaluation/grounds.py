"""Tells which of a rule set's tests its outcome rests on and which its card names, for a page to lead with."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from rules.evaluation.decision import Verdict
from rules.evaluation.scope import Scope, Unknown
from rules.findings import Comparison, Ground
from rules.language.conditions import All, AnyOf, Condition, Match, Not, Threshold

_Named = tuple[str, Comparison, str | None]  # a test's key in the trace, the test, and the name of its limit


def deciding(verdict: Verdict, scope: Scope) -> tuple[Ground, ...]:
    """The tests that made an exclusion apply, or the row fit."""
    row = verdict.row
    condition = verdict.ruled_out_by or (row and All((row.when, row.fires_if)))
    return _placed(_grounds(condition, scope), scope) if condition else ()


def on_the_card(verdict: Verdict, scope: Scope) -> tuple[Ground, ...]:
    """The tests behind the card's covariates, and behind those of its lines that report something from the chart."""
    card = verdict.row.card if verdict.row and verdict.indicator else None
    if card is None:
        return ()
    found = [named for subject, _ in card.covariates for named in _grounds(Match(subject, "is", True), scope)]
    for when in (when for when, _ in (*card.findings, *card.notes) if when.test(scope) is True):
        of_chart = ((key, test, name) for key, test, name in _grounds(when, scope) if test.source == "fact")
        found += [(key, test, name) for key, test, name in of_chart if test.result or isinstance(test.value, float)]
    return _placed(found, scope)


def _placed(found: Iterable[_Named], scope: Scope) -> tuple[Ground, ...]:
    names: dict[str, str | None] = {}
    for key, test, name in found:
        if not (test.operator == "is known" and test.result):
            scope.comparisons.setdefault(key, test)
            names.setdefault(key, name)
    return tuple(
        Ground(place=place, limit_name=names[key]) for place, key in enumerate(scope.comparisons) if key in names
    )


def _grounds(condition: Condition, scope: Scope, within: tuple[str, ...] = ()) -> Iterator[_Named]:
    """The tests that give the condition its truth. `within` are the titles of the facts that it helps to define."""
    match condition:
        case Not(part):
            yield from _grounds(part, scope, within)
        case All(parts) | AnyOf(parts):
            truth = condition.test(scope)
            for part in parts:
                answer = part.test(scope)
                if answer is truth or (isinstance(answer, Unknown) and isinstance(truth, Unknown)):
                    yield from _grounds(part, scope, within)
                if answer is False and isinstance(condition, All):
                    break
        case Match(subject, "is") if subject.name.startswith("other_reading."):
            yield from _of_the_other_reading(condition, scope)
        case Match(subject) | Threshold(subject):
            definition = None if subject.name in scope.given else subject.definition
            if definition is None or subject.type == "number":  # a score counts as well as its items
                yield from _traced(condition, scope, within)
            if definition:
                is_marker = isinstance(definition, Threshold) and definition.title == subject.title
                yield from _grounds(definition, scope, within if is_marker else (*within, subject.title))


def _of_the_other_reading(condition: Match, scope: Scope) -> Iterator[_Named]:
    """That reading leaves no trace of its own, so its answer is noted where there is one."""
    subject, answer = condition.subject, condition.test(scope)
    if scope.ecg and scope.ecg.other_qt_ms is not None and isinstance(answer, bool):
        test = Comparison(
            stage="ecg",
            source="fact",
            name=subject.name,
            title=subject.title,
            operator="is",
            limit=condition.wanted,
            value=answer,
            result=answer,
        )
        yield subject.name, test, None


def _traced(condition: Match | Threshold, scope: Scope, within: tuple[str, ...]) -> Iterator[_Named]:
    """A limit that is met is named by the nearest fact whose title does more than repeat its number."""
    alone = replace(scope, comparisons={})
    condition.test(alone)
    for key, test in alone.comparisons.items():
        is_met_limit = test.result and isinstance(test.limit, float)
        names = (title for title in reversed(within) if is_met_limit and f"{test.limit:g}" not in title)
        yield key, test, next(names, None)
