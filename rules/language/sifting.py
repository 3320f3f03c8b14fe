"""Makes a test quick that is put to each of a patient's ECGs, of which there can be thousands."""

from dataclasses import dataclass

from rules.evaluation.scope import Scope, Truth
from rules.language.conditions import All, AnyOf, Condition, Match


@dataclass(frozen=True, slots=True)
class _Sifted:
    flags: frozenset[str]
    condition: Condition

    def test(self, scope: Scope) -> Truth:
        return False if scope.ecg and self.flags.isdisjoint(scope.ecg.flags) else self.condition.test(scope)


def sifted(condition: Condition) -> Condition:
    """The same truth, with no trace where an ECG's flags rule it out."""

    def flags_needed(part: Condition) -> frozenset[str]:
        """The part is false for an ECG with none of these. Empty if there are no such flags."""
        match part:
            case Match(subject, "is", True) if subject.source == "flag":
                return frozenset([subject.name])
            case Match(subject, "is", True) if subject.source == "derived" and subject.definition:
                return flags_needed(subject.definition)
            case All(parts):
                return next(filter(None, map(flags_needed, parts)), frozenset())
            case AnyOf(parts) if all(of_each := [*map(flags_needed, parts)]):
                return frozenset().union(*of_each)
        return frozenset()

    flags = flags_needed(condition)
    return _Sifted(flags, condition) if flags else condition
