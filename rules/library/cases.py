"""A rule set's own tests, which are data in a file beside it: `1.0.0.cases.yaml` for `1.0.0.yaml`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import isfinite
from pathlib import Path
from typing import Annotated, Literal, get_args

from pydantic import Field, StringConstraints

from rules.errors import InvalidRuleError, UnknownRuleSetError
from rules.evaluation.engine import evaluate
from rules.evaluation.scope import Subject
from rules.findings import Finding
from rules.inputs import (
    CART_VALUES,
    Chart,
    ChartEntry,
    Code,
    DateRange,
    DraftOrder,
    Ecg,
    EntryKind,
    Frozen,
    Gap,
    Hidden,
    Situation,
    Value,
)
from rules.language.documents import no_such, read_yaml, validate
from rules.language.rule_set import RuleSet
from rules.language.schema import Text
from rules.library.loading import Library

_NOW = datetime(2030, 6, 15, 12, tzinfo=UTC)  # any fixed moment, so that a case never depends on the day it runs

Written = dict[str, str | tuple[str, ...]]
CodeText = Annotated[str, StringConstraints(pattern=r"^[^|]+\|.+$")]
Days = Annotated[float, Field(ge=-50_000, le=50_000)]


class _Entry(Frozen):
    kind: EntryKind = "condition"
    code: CodeText | None = None
    name: Text | None = None
    value: Annotated[str, StringConstraints(pattern=r"^-?[0-9]+(\.[0-9]+)? \S+$")] | None = None
    with_: tuple[CodeText, ...] = Field((), alias="with")
    days_before_ecg: Days | None = None
    suspected: bool = False
    active: bool = True


class _Draft(_Entry):
    kind: EntryKind = "medication"
    selected: bool = True


class _Recording(Frozen):
    ecg: Written = Field(default_factory=dict)
    cart: dict[str, float] = Field(default_factory=dict)
    flags: tuple[str, ...] = ()
    other_qt_ms: float | None = None
    ecg_age_days: Days = 0
    unmeasurable: Text | None = None


class _Patient(_Recording):
    facts: Written = Field(default_factory=dict)
    chart: tuple[_Entry, ...] = ()
    unsearched: tuple[EntryKind, ...] = ()
    gaps: tuple[Hidden, ...] = ()
    drafts: tuple[_Draft, ...] = ()
    no_ecg: bool = False
    series: Written = Field(default_factory=dict)
    other_ecgs: tuple[_Recording, ...] = ()
    beside: tuple[str, ...] = ()


class _Case(_Patient):
    name: Text
    expect: Literal["critical", "warning", "info", "clear", "not-applicable", "indeterminate"]
    row: str | None = None
    gives_way_to: str | None = None
    says: tuple[Text, ...] = ()
    never_says: tuple[Text, ...] = ()
    evidence_says: tuple[Text, ...] = ()
    suggestions: int | None = None


class _CasesFile(Frozen):
    base: _Patient = _Patient()
    cases: tuple[_Case, ...] = Field(min_length=1)


@dataclass(frozen=True, slots=True)
class CaseResult:
    """Holds what came of one of a rule set's cases.

    `faults` says how the finding differs from what the case expects; it is empty when the case passes.
    """

    name: str
    finding: Finding
    faults: tuple[str, ...]


def cases_path(rule_set: RuleSet) -> Path:
    return rule_set.path.with_suffix(f".cases{rule_set.path.suffix}")


def run_cases(rule_set: RuleSet, library: Library) -> tuple[CaseResult, ...]:
    """Runs a rule set's cases, and raises `InvalidRuleError` if they are missing or malformed."""
    path = cases_path(rule_set)
    if not path.is_file():
        raise InvalidRuleError(path, "file", "missing; every rule set needs cases")
    file = validate(_CasesFile, read_yaml(path), path)
    results = []
    for number, written in enumerate(file.cases):
        case = _on_top_of(file.base, written)
        try:
            beside = [item.with_status("active") for item in library.select(case.beside)]
            situation, facts = _situation(case, [rule_set, *beside])
        except (UnknownRuleSetError, ValueError) as error:
            raise InvalidRuleError(path, f"cases.{number} ({case.name})", str(error)) from None
        findings = evaluate([rule_set, *beside], situation, assume=facts)
        finding = next(item for item in findings if item.content_hash == rule_set.content_hash)
        results.append(CaseResult(case.name, finding, (*_faults(case, finding), *_too_long(rule_set, finding))))
    return tuple(results)


def _on_top_of(base: _Patient, case: _Case) -> _Case:
    """A case adds to the base's facts, metrics and statistics, and replaces any other field that it gives."""
    inherited = {name: getattr(base, name) for name in base.model_fields_set - case.model_fields_set}
    merged = {name: getattr(base, name) | getattr(case, name) for name in ("facts", "ecg", "series")}
    case = case.model_copy(update=inherited | merged)
    others = tuple(other.model_copy(update={"ecg": base.ecg | other.ecg}) for other in case.other_ecgs)
    return case.model_copy(update={"other_ecgs": others})


def _situation(case: _Case, rule_sets: Sequence[RuleSet]) -> tuple[Situation, dict[str, Value | None]]:
    def read_by_rules(source: str) -> dict[str, Subject]:
        subjects = (subject for rule_set in rule_sets for subject in rule_set.logic.subjects.values())
        return {subject.name: subject for subject in subjects if subject.source == source}

    def values(written: Written, source: str) -> dict[str, Value | None]:
        return {name: _value(name, text, source, read_by_rules(source)) for name, text in written.items()}

    def known(written: Written, source: str) -> dict[str, Value]:
        return {name: value for name, value in values(written, source).items() if value is not None}

    def recorded(recording: _Recording, reference: str) -> Ecg:
        for flag in recording.flags:
            if flag not in (flags := {*read_by_rules("flag"), "few_leads", CART_VALUES}):
                raise ValueError(no_such("flag", flag, flags))
        return Ecg(
            reference=reference,
            recorded_at=_NOW - timedelta(days=recording.ecg_age_days),
            status="unmeasurable" if recording.unmeasurable else "measured",
            reason=recording.unmeasurable,
            flags=recording.flags,
            values={} if recording.unmeasurable else known(recording.ecg, "metric"),
            cart_values=recording.cart,
            other_qt_ms=recording.other_qt_ms,
        )

    others = (recorded(other, f"Observation/other-{number}") for number, other in enumerate(case.other_ecgs))
    ecgs, recorded_at = (recorded(case, "Observation/case"), *others), _NOW - timedelta(days=case.ecg_age_days)
    entries = (_entry(f"chart.{number}", entry, recorded_at, rule_sets[0]) for number, entry in enumerate(case.chart))
    complete = tuple(kind for kind in get_args(EntryKind) if kind not in case.unsearched)
    drafts = tuple(
        DraftOrder(entry=_entry(f"drafts.{number}", draft, recorded_at, rule_sets[0]), selected=draft.selected)
        for number, draft in enumerate(case.drafts)
    )
    situation = Situation(
        chart=Chart(patient_reference="Patient/case", entries=tuple(entries), complete=complete),
        ecgs=() if case.no_ecg else ecgs,
        series=known(case.series, "series"),
        evaluated_at=_NOW,
        ordering=drafts if rule_sets[0].spec.on_ordering else None,
        gaps=tuple(Gap(key=kind, cause="failed", may_hide=kind, why="the search failed") for kind in case.gaps),
    )
    return situation, values(case.facts, "fact")


def _value(name: str, text: str | tuple[str, ...], source: str, subjects: Mapping[str, Subject]) -> Value | None:
    if name not in subjects:
        raise ValueError(f"{no_such(source, name, subjects)} (a case can set only what the rule set reads)")
    subject = subjects[name]
    if text == "unknown":
        return None
    if isinstance(text, tuple):
        if subject.type == "list":
            return text
    elif subject.type == "boolean" and text in ("true", "false"):
        return text == "true"
    elif subject.type == "code" and (text in subject.choices or not subject.choices):
        return text
    elif subject.type == "number":
        with suppress(ValueError):
            if isfinite(number := float(text)):
                return number
    expected = {"boolean": "true, false", "code": ", ".join(subject.choices) or "a code"}
    raise ValueError(
        f"{name} cannot be {text!r}; expected {expected.get(subject.type, f'a {subject.type}')} or unknown"
    )


def _entry(reference: str, entry: _Entry, recorded_at: datetime, rule_set: RuleSet) -> ChartEntry:
    def code(text: str) -> Code:
        system, value = text.split("|", 1)
        if problem := rule_set.logic.systems.fault(system):
            raise ValueError(problem)
        return rule_set.logic.systems.code((system, value))

    if entry.code is None and entry.name is None:
        raise ValueError(f"{reference} needs a code, or a drug's name")
    at = None if entry.days_before_ecg is None else recorded_at - timedelta(days=entry.days_before_ecg)
    quantity, _, unit = (entry.value or "").partition(" ")
    return ChartEntry(
        kind=entry.kind,
        reference=reference,
        codes=(code(entry.code),) if entry.code else (),
        names=(entry.name,) if entry.name else (),
        quantity=float(quantity) if quantity else None,
        unit=unit or None,
        at=at,
        detail_codes=tuple(map(code, entry.with_)),
        when=DateRange(earliest=at.date(), latest=at.date()) if at else None,
        suspected=entry.suspected,
        active=entry.active,
    )


def _faults(case: _Case, finding: Finding) -> Iterator[str]:
    advice = finding.advice
    if (result := advice.indicator if advice else finding.outcome) != case.expect:
        yield f"expected {case.expect}, got {result}: {finding.reason}"
        return
    if case.row is not None and finding.row != case.row:
        yield f"expected the row {case.row}, got {finding.row}"
    if finding.gave_way_to != case.gives_way_to:
        yield f"expected to give way to {case.gives_way_to}, got {finding.gave_way_to}"
    evidence = (advice and advice.evidence) or ""
    yield from (f"the evidence does not say {words!r}" for words in case.evidence_says if words not in evidence)
    text = f"{advice.summary}\n{advice.detail}" if advice else finding.reason
    yield from (f"does not say {words!r}" for words in case.says if words not in text)
    yield from (f"says {words!r}" for words in case.never_says if words in text)
    if case.suggestions not in (None, count := len(advice.suggestions) if advice else 0):
        yield f"expected {case.suggestions} suggestions, got {count}"


def _too_long(rule_set: RuleSet, finding: Finding) -> Iterator[str]:
    if (limits := rule_set.logic.short_cards) and (advice := finding.advice):
        if (characters := len(advice.summary)) > limits.summary_characters:
            yield f"the summary has {characters} characters; {limits.summary_characters} is the most"
        if (words := len(advice.detail.split())) > limits.detail_words:
            yield f"the detail has {words} words; {limits.detail_words} is the most"
