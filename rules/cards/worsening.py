"""Whether anything on a card has got worse since it was last given. It goes by the two findings' own traces."""

from collections.abc import Iterator
from datetime import timedelta

from rules.evaluation.qtc import QT_METRICS
from rules.findings import NEWER_WITH_CARD, Fact, Finding
from rules.inputs import Value

SAME_DRUG_AGAIN = timedelta(hours=24)  # ours: for so long an overridden card about an order stays away

_EVENTS = ("syncope", "torsade", "recent_ventricular_rhythm", NEWER_WITH_CARD)  # each further one on record is news
_SAME_QT_MS = 5  # ours: a reading that only confirms the value is no news
_MAY_BE_TAKING = "possible_qt_drugs"
_NO_RISK = ("ServiceRequest/", "Patient/")  # an order is a response to a card, and age only passes


def has_got_worse(then: Finding, now: Finding) -> bool:
    """Tells whether a finding has got worse since an earlier one.

    That means a further drug, a new diagnosis or event, a longer QT, or a result newly past a limit or further past it.
    """
    if then.ecg_reference == now.ecg_reference and _is_read_as_longer(then, now):
        return True
    before = {fact.name: fact for fact in then.facts}
    # Another version of the rule set may not have read a fact that was already so.
    facts = [fact for fact in now.facts if fact.name in before or then.content_hash == now.content_hash]
    of_chart = [fact for fact in facts if any(not source.startswith(_NO_RISK) for source in fact.sources)]
    return any(_is_worse(fact, before.get(fact.name), _named(then, fact), now) for fact in of_chart)


def _is_read_as_longer(then: Finding, now: Finding) -> bool:
    """Whether one ECG's QT has grown, as it does when a clinician measures it longer or withdraws a shorter reading."""
    before, after = (
        {test.name: ms for test in one.comparisons if test.name in QT_METRICS and (ms := _amount(test.value))}
        for one in (then, now)
    )
    return any(after[name] > before[name] + _SAME_QT_MS for name in before.keys() & after.keys())


def _named(then: Finding, fact: Fact) -> set[str]:
    """The drugs that the card had named at least as surely as the fact does."""
    as_sure = (other for other in then.facts if other.name != _MAY_BE_TAKING or fact.name == _MAY_BE_TAKING)
    return {name for other in as_sure if isinstance(other.value, tuple) for name in other.value}


def _is_worse(fact: Fact, before: Fact | None, named_before: set[str], now: Finding) -> bool:
    if isinstance(fact.value, tuple):
        return not named_before.issuperset(fact.value)
    if fact.name in _EVENTS:
        return fact.value is True and not set(fact.sources) <= set(before.sources if before else ())
    if fact.value is True:
        is_diagnosis = any(source.startswith("Condition/") for source in fact.sources)
        return is_diagnosis and (before is None or before.value is not True)
    amount, earlier = _amount(fact.value), _amount(before.value if before else None)
    return amount is not None and any(earlier is None or sign * (amount - earlier) > 0 for sign in _worse(fact, now))


def _worse(fact: Fact, finding: Finding) -> Iterator[int]:
    """For each limit that the fact is past: 1 if higher is worse, and -1 if lower is."""
    for test in finding.comparisons:
        if (test.source, test.name, test.result) == ("fact", fact.name, True) and test.operator[0] in "<>":
            yield 1 if test.operator.startswith(">") else -1


def _amount(value: Value | None) -> float | None:
    """A bound such as "<2.0" counts as its number, and a score of "7 to 9" as the least that it is."""
    if isinstance(value, str):
        try:
            return float(value.partition(" to ")[0].lstrip("<>="))
        except ValueError:
            return None
    return None if isinstance(value, bool | tuple) else value
