"""Turns the conditions that a rule file writes into conditions that can be tested."""

import re
from collections.abc import Callable

from pydantic import JsonValue

from rules.evaluation.scope import Subject
from rules.language.conditions import SEX_WORDS, All, AnyOf, Condition, Constant, Limit, Match, Not, Threshold
from rules.language.documents import no_such

_TEST = re.compile(
    r"(?P<name>[A-Za-z][\w.]*)\s*"
    r"(?P<operator>>=|<=|>|<|\bis known$|\bis\b|\bincludes any of\b|\bincludes\b|$)\s*(?P<rest>.*)"
)
_LIMIT = re.compile(r"(?P<number>-?[0-9]{1,12}(?:\.[0-9]{1,9})?)(?: ?(?P<unit>\S+))??(?: for (?P<sex>women|men))?")
_EXAMPLES = "`hypertension`, `not flag.paced`, `sex is female`, `age > 65 years` or `t_inversion_leads includes V1 V2`"
_TYPE_WORDS = {"boolean": "true or false", "number": "a number", "code": "a code", "list": "a list"}

LookUp = Callable[[str, str], Subject]


class GrammarError(ValueError):
    """A condition is not written correctly. The arguments are the field and the problem."""


def parse_condition(spec: JsonValue, field: str, look_up: LookUp, found: Callable[[Threshold], None]) -> Condition:
    """Turns a condition, as a rule file writes it, into one that can be tested.

    `look_up` resolves a name that stands in a field; `found` is told of each threshold.
    """
    if isinstance(spec, str):
        text = " ".join(spec.split())
        if text in ("always", "never"):
            return Constant(text == "always")
        if text.startswith("not "):
            return Not(parse_condition(text.removeprefix("not "), field, look_up, found))
        if " is not " in text:
            return Not(parse_condition(text.replace(" is not ", " is ", 1), field, look_up, found))
        test = _parse_test(text, field, look_up)
        if isinstance(test, Threshold):
            found(test)
        return test
    if isinstance(spec, dict) and len(spec) == 1:
        ((word, inner),) = spec.items()
        if word == "not":
            return Not(parse_condition(inner, f"{field}.not", look_up, found))
        if word in ("all", "any") and isinstance(inner, list) and inner:
            parts = tuple(
                parse_condition(part, f"{field}.{word}.{number}", look_up, found) for number, part in enumerate(inner)
            )
            return All(parts) if word == "all" else AnyOf(parts)
    raise GrammarError(field, "expected one test, or one of `all: [...]`, `any: [...]` and `not:`")


def _parse_test(text: str, field: str, look_up: LookUp) -> Condition:
    parsed = _TEST.fullmatch(text)
    if parsed is None:
        raise GrammarError(field, f"cannot read {text!r}; a test looks like {_EXAMPLES}")
    name, operator, rest = parsed.groups()
    subject = look_up(name, field)
    words = tuple(rest.replace(",", " ").split())
    if operator == "is known":
        return Match(subject, "is known", None)
    if not operator and subject.type == "boolean":
        return Match(subject, "is", True)
    if (operator, rest) == ("is", "established") and subject.type == "boolean":
        return All((Match(subject, "is known", None), Match(subject, "is", True)))
    if operator == "is" and subject.type == "code" and len(words) == 1:
        if subject.choices and rest not in subject.choices:
            raise GrammarError(field, no_such(name, rest, subject.choices))
        return Match(subject, "is", rest)
    if operator.startswith("includes") and subject.type == "list" and words:
        for word in words:
            if subject.choices and word not in subject.choices:
                raise GrammarError(field, f"{name} cannot include {word!r}, only {' '.join(subject.choices)}")
        return Match(subject, "includes" if operator == "includes" else "includes any of", words)
    if operator.startswith(("<", ">")) and subject.type == "number":
        limits = _parse_limits(rest, subject, field)
        return Threshold(subject, subject.title, operator, limits, look_up("sex", field) if limits[0].sex else None)
    raise GrammarError(
        field, f"cannot read {text!r}: {name} is {_TYPE_WORDS[subject.type]}; a test looks like {_EXAMPLES}"
    )


def _parse_limits(text: str, subject: Subject, field: str) -> tuple[Limit, ...]:
    sexes = {word: sex for sex, word in SEX_WORDS.items()}
    limits = []
    for part in text.split(" and "):
        parsed = _LIMIT.fullmatch(part)
        if parsed is None:
            raise GrammarError(field, f"cannot read the limit {part!r}; write a number and its unit, {subject.unit}")
        if (parsed["unit"] or "1") != subject.unit:
            given = f"not {parsed['unit']}" if parsed["unit"] else "which must follow the number"
            raise GrammarError(field, f"the unit of {subject.name} is {subject.unit}, {given}")
        limits.append(Limit(float(parsed["number"]), parsed["number"], sexes.get(parsed["sex"])))
    if [limit.sex for limit in limits] not in ([None], ["female", "male"], ["male", "female"]):
        raise GrammarError(field, "give one limit, or two as in `> 470 ms for women and 460 ms for men`")
    return tuple(limits)
