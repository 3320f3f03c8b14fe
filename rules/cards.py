"""Writes a card: the values first, then what to consider, then the evidence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rules.conditions import Threshold
from rules.decision import Unusable, Verdict, fill, titles
from rules.findings import Advice
from rules.inputs import Ecg
from rules.rule_set import BORDERLINE_SUFFIX, SUMMARY_LENGTH, Card, RuleSet, Template
from rules.scope import Scope, Subject, as_value
from rules.wording import Printer, cut_off_text, escape_markdown, unit_suffix


@dataclass(frozen=True, slots=True)
class History:
    """The ECG that was read, those passed over before it, and the comparable older ones, newest first."""

    ecg: Ecg
    passed_over: Sequence[tuple[Ecg, Unusable]] = ()
    older: Sequence[Ecg] = ()

    def date(self, ecg: Ecg) -> str:
        """With the time only where the day alone would not tell the ECGs apart."""
        if ecg.recorded_at is None:
            return "undated"
        every = (self.ecg, *(other for other, _ in self.passed_over), *self.older)
        same_day = sum(
            bool(other.recorded_at and other.recorded_at.date() == ecg.recorded_at.date()) for other in every
        )
        return ecg.recorded_at.date().isoformat() + (f" {ecg.recorded_at:%H:%M}" if same_day > 1 else "")


def write_advice(
    rule_set: RuleSet, card: Card, verdict: Verdict, scope: Scope, history: History, *, borderline: bool
) -> Advice:
    scope.stage = "card"
    printers = rule_set.logic.printers
    lines = [
        *(_marker_line(marker, printers[marker.subject], scope, history) for marker in card.markers),
        *(_markdown(text, scope) for when, text in card.findings if when.test(scope) is True),
        " ".join(_covariate_sentences(card, verdict.unknowns, scope)),
        *(_markdown(text, scope) for when, text in card.notes if when.test(scope) is True),
        " ".join(verdict.caveats),
        " ".join(_ecg_sentences(history)),
    ]
    paragraphs = [
        "\n".join(f"- {line}" for line in lines if line),
        f"**Consider** {_markdown(card.consider, scope)}",
        f"**Evidence:** {_markdown(card.evidence, scope)}" if card.evidence else "",
        f"Source: {card.source.label}. Rule {rule_set.id} {rule_set.version}.",
    ]
    suffix = BORDERLINE_SUFFIX if borderline else ""
    return Advice(
        indicator="info" if verdict.quiet else card.indicator,
        summary=_shorten(" ".join(fill(card.summary, scope).split()), SUMMARY_LENGTH - len(suffix)) + suffix,
        detail="\n\n".join(filter(None, paragraphs)),
        source_label=card.source.label,
        source_url=card.source.url,
        suggestions=tuple(suggestion for unless, suggestion in card.suggestions if unless.test(scope) is not True),
    )


def _shorten(text: str, length: int) -> str:
    # Cut between words, so that no number loses its end.
    return text if len(text) <= length else text[:length].rpartition(" ")[0] + "…"


def _markdown(template: Template, scope: Scope) -> str:
    return "".join(part if isinstance(part, str) else escape_markdown(part(scope)) for part in template)


def _marker_line(marker: Threshold, printer: Printer, scope: Scope, history: History) -> str:
    value, truth = scope.value(marker.subject), marker.test(scope)
    measured = f"{marker.title} {printer.text(scope)}"
    if not isinstance(value, int | float):
        return f"{measured}."
    remarks = [f"cut-off {cut_off_text(marker, scope)}"]
    if truth is False:
        remarks.append("not met")
    if marker.is_borderline(scope):
        remarks.append("borderline")
    line = f"{f'**{measured}**' if truth is True else measured} ({'; '.join(remarks)})."
    for older in history.older if marker.subject.source == "metric" else ():
        if isinstance(before := older.values.get(marker.subject.name), int | float):
            previous, suffix = printer.rounded(before), unit_suffix(marker.subject.unit)
            change = printer.rounded(value) - previous
            change_text = f"change {change:+f}{suffix}" if change else "no change"
            return f"{line} Previous ECG ({history.date(older)}): {previous:f}{suffix}, {change_text}."
    return line


def _covariate_sentences(card: Card, unknowns: Sequence[Subject], scope: Scope) -> Iterator[str]:
    groups: dict[str, list[Subject]] = {"Present": [], "Absent": [], "Not recorded": [], "Unknown": []}
    for subject, heading_if_false in card.covariates:
        value = as_value(scope.value(subject))
        groups["Unknown" if value is None else "Present" if value else heading_if_false].append(subject)
    groups["Unknown, and could change this advice"] = [item for item in unknowns if item not in groups["Unknown"]]
    return (f"{heading}: {titles(subjects)}." for heading, subjects in groups.items() if subjects)


def _ecg_sentences(history: History) -> Iterator[str]:
    is_dated = history.ecg.recorded_at is not None
    yield f"ECG of {history.date(history.ecg)}." if is_dated else "**The ECG has no date**: check that it is current."
    if history.passed_over:
        (ecg, unusable), others = history.passed_over[0], len(history.passed_over) - 1
        which = "A newer" if is_dated else "Another"
        yield f"{which} ECG ({history.date(ecg)}) could not be used: {escape_markdown(unusable.text)}."
        if others:
            yield f"Nor could {others} more."
