"""Numbers and text as a card prints them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from rules.evaluation.chart_facts import Span
from rules.evaluation.results import Chosen
from rules.evaluation.scope import Scope, Subject, Unknown, as_value
from rules.inputs import Bound
from rules.language.conditions import OPERATORS, SEX_WORDS, Threshold

_UNIT_SUFFIXES = {"1": "", "deg": "°", "/min": "/min", "uV": " µV", "uV2": " µV²", "mV.ms": " mV·ms", "mV.s": " mV·s"}
_DECIMALS = {"mV": 2, "ms": 0, "deg": 0, "/min": 0, "ms/mV": 0, "uV": 0, "uV2": 0}  # other units: up to two
_OPERATOR_SIGNS = {">=": "≥", "<=": "≤"}
# Marks that Markdown acts on anywhere in a line, and what GitHub's dialect turns into links by itself.
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|~&@#!$]|:(?=//)|(?<=www)\.", re.IGNORECASE)


def escape_markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", " ".join(text.split()))


def unit_suffix(unit: str | None) -> str:
    return _UNIT_SUFFIXES.get(unit or "1", f" {unit}")


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return f"{capitalized(text).rstrip('.')}."


def some_of(names: Sequence[str], most: int) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more or "none"


def as_recorded(chosen: Chosen, facts_unit: str | None) -> str:
    """A result in the laboratory's own unit, which is the one that its clinicians think in, and with its day."""
    entry, value, is_estimate = chosen.result
    amount, unit = (value, facts_unit) if is_estimate else (entry.bound or entry.quantity, entry.unit or facts_unit)
    dated = entry.when or entry.recorded
    remarks = [str(dated.latest)] if dated and dated.earliest == dated.latest else []
    if is_estimate:
        remarks.append("from creatinine")
    if entry.haemolysed:
        remarks.append("haemolysed")
    if chosen.stands_in:
        remarks.append("newer result unusable")
    number = f"{amount:g}" if isinstance(amount, float) else as_value(amount)
    unit = (unit or "").replace("meq", "mEq").replace("umol", "µmol").replace("{1.73_m2}", "1.73m2")
    return f"{number} {unit} ({', '.join(remarks)})" if remarks else f"{number} {unit}"


def cut_off_text(threshold: Threshold, scope: Scope) -> str:
    sign, suffix = _OPERATOR_SIGNS.get(threshold.operator, threshold.operator), unit_suffix(threshold.subject.unit)
    limits = (
        f"{limit.text}{suffix}" + (f" for {SEX_WORDS[limit.sex]}" if limit.sex else "")
        for limit in threshold.limits_for(scope)
    )
    return f"{sign} {', '.join(limits)}"


@dataclass(frozen=True, slots=True)
class Printer:
    """Prints one subject's values. `thresholds` are all that the rule set holds it against.

    With `like_limits` a value has at least as many decimals as they are written with.
    """

    subject: Subject
    thresholds: Sequence[Threshold]
    like_limits: bool

    def rounded(self, value: float) -> Decimal:
        """Rounds a value to as many decimals as it takes to stay on its own side of every limit: 870.3 is not 870."""
        limits = [(OPERATORS[test.operator], limit) for test in self.thresholds for limit in test.limits]
        usual = _DECIMALS.get(self.subject.unit or "1", len(f"{value:.2f}".rstrip("0").partition(".")[2]))
        decimals = max([usual, *(len(limit.text.partition(".")[2]) for _, limit in limits if self.like_limits)])
        while any(
            compare(round(value, decimals), limit.value) != compare(value, limit.value) for compare, limit in limits
        ):
            decimals += 1
        return Decimal(f"{value:z.{decimals}f}")

    def text(self, scope: Scope) -> str:
        reading, suffix = scope.value(self.subject), unit_suffix(self.subject.unit)
        if reading is None or isinstance(reading, Unknown):
            return "unknown" if self.subject.source == "fact" else "not measured"
        if isinstance(reading, bool):
            return "yes" if reading else "no"
        if isinstance(reading, Span | Bound):
            return f"{as_value(reading)}{suffix}"
        if isinstance(reading, tuple):
            return ", ".join(map(str, reading)) or "none"
        return reading if isinstance(reading, str) else f"{self.rounded(reading):f}{suffix}"
