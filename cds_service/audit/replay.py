"""Decides a past call again from its stored inputs and time, with the same rule versions or with others."""

from collections.abc import Sequence
from dataclasses import dataclass

from cds_service.alerts.model import calls_for_an_alert
from cds_service.records import Decision
from rules import Comparison, Finding, Library, RuleSet, UnknownRuleSetError, evaluate
from rules.inputs import Value


@dataclass(frozen=True)
class Difference:
    """How a finding differs from its replay.

    Attributes:
        recorded: None when the call did not evaluate the rule set.
        replayed: None when the version is gone.
        only_wording: The decision is the same, and only what a card or a reason says is not.
    """

    decision_id: str
    rule_set: str
    recorded: Finding | None
    replayed: Finding | None
    why: tuple[str, ...]
    only_wording: bool = False


def is_replayable(decision: Decision) -> bool:
    return bool(decision.inputs and decision.findings)


def reproduce(decision: Decision, library: Library) -> list[Difference]:
    """How the recorded versions now decide otherwise, or say it in other words. Empty when they do neither."""
    rule_sets, missing = _recorded_rule_sets(decision.findings, library)
    replayed = _evaluate(rule_sets, decision)
    differences = [
        Difference(decision.id, finding.rule_set, finding, None, (f"version {finding.version} is not installed",))
        for finding in missing
    ]
    for old in decision.findings:
        if (new := replayed.get((old.rule_set, old.version))) is None:
            continue
        if decided := _decided_otherwise(old, new):
            why = [f"differs in: {', '.join(decided)}", *_changed_alert(old, new), *_changed_tests(old, new)]
            if old.content_hash != new.content_hash:
                why.append("this version's content, or the site's codes for it, changed after the call")
            differences.append(Difference(decision.id, old.rule_set, old, new, tuple(why)))
        elif (old.reason, old.advice) != (new.reason, new.advice):
            differences.append(
                Difference(decision.id, old.rule_set, old, new, ("differs in wording",), only_wording=True)
            )
    return differences


def try_versions(decision: Decision, library: Library, candidates: Sequence[RuleSet]) -> list[Difference]:
    """The outcomes and cards that would change with each candidate active in place of its rule set's versions."""
    ids = {candidate.id for candidate in candidates}
    others, _ = _recorded_rule_sets([finding for finding in decision.findings if finding.rule_set not in ids], library)
    replayed = _evaluate([*others, *(candidate.with_status("active") for candidate in candidates)], decision)
    differences = []
    for new in replayed.values():
        recorded = [old for old in decision.findings if old.rule_set == new.rule_set]
        if new.rule_set in ids:
            old = max(recorded, key=lambda finding: finding.status == "active", default=None)
        else:  # a rule set about unusable ECGs reads the others' results
            old = next(finding for finding in recorded if finding.version == new.version)
        if _effect(old) != _effect(new) and (old or new.advice):
            why = (
                *([f"was: {old.reason}"] if old else []),
                f"now: {new.reason}",
                *_changed_alert(old, new),
                *_changed_tests(old, new),
            )
            differences.append(Difference(decision.id, new.rule_set, old, new, why))
    return differences


def _decided_otherwise(old: Finding, new: Finding) -> list[str]:
    """The parts of a decision that differ. A fact that only one of the two read served its wording alone."""
    was, now = ({fact.name: fact.value for fact in finding.facts} for finding in (old, new))
    is_same = {
        "outcome": old.outcome == new.outcome,
        "row": old.row == new.row,
        "facts": all(was[name] == now[name] for name in was.keys() & now.keys()),
        "indicator": (old.advice and old.advice.indicator) == (new.advice and new.advice.indicator),
    }
    return [part for part, same in is_same.items() if not same]


def _recorded_rule_sets(findings: Sequence[Finding], library: Library) -> tuple[list[RuleSet], list[Finding]]:
    rule_sets, missing = [], []
    for finding in findings:
        try:
            rule_sets.append(library.get(finding.rule_set, finding.version).with_status(finding.status))
        except UnknownRuleSetError:
            missing.append(finding)
    return rule_sets, missing


def _evaluate(rule_sets: Sequence[RuleSet], decision: Decision) -> dict[tuple[str, str], Finding]:
    findings = evaluate(rule_sets, decision.inputs) if decision.inputs else ()
    return {(finding.rule_set, finding.version): finding for finding in findings}


def _effect(finding: Finding | None) -> tuple[str | None, ...]:
    """What a clinician would notice, wording aside."""
    if finding is None:
        return ()
    return (finding.outcome, finding.row, finding.advice.indicator) if finding.advice else (finding.outcome,)


def _changed_alert(old: Finding | None, new: Finding) -> list[str]:
    was, now = old is not None and calls_for_an_alert(old), calls_for_an_alert(new)
    return [] if was == now else ["it would raise an alert" if now else "it would raise no alert"]


def _changed_tests(old: Finding | None, new: Finding) -> list[str]:
    """The comparisons that differ. If some concern one value, only those: the rest are their consequences."""
    before, after = (
        {_test(test): test.name for test in finding.comparisons} if finding else {} for finding in (old, new)
    )
    was = {test: name for test, name in before.items() if test not in after}
    now = {test: name for test, name in after.items() if test not in before}
    both = set(was.values()) & set(now.values())
    return [
        f"{when}: {test}"
        for when, tests in (("was", was), ("now", now))
        for test, name in tests.items()
        if name in both or not both
    ]


def _test(test: Comparison) -> str:
    limit = None if test.limit is None else _shown(test.limit)
    compared = " ".join(part for part in (test.name, test.operator, limit, test.unit) if part)
    says_more = test.value is not None and not isinstance(test.value, bool)
    return f"{compared}: {_shown(test.result)}" + (f" ({_shown(test.value)})" if says_more else "")


def _shown(value: Value | None) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    return "unknown" if value is None else value if isinstance(value, str) else ", ".join(value)
