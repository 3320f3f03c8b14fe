"""Writes a card: the values first, then what to consider. The evidence follows, or is set apart from a short card."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from rules.cards.wording import capitalized, cut_off_text, escape_markdown, some_of, unit_suffix
from rules.evaluation.cart import origin_sentences
from rules.evaluation.decision import Unusable, Verdict, fill, titles
from rules.evaluation.gaps import CAUSES, missing
from rules.evaluation.ordering import checked_drafts
from rules.evaluation.over_reads import hand_sentences
from rules.evaluation.scope import Scope, Subject, as_value
from rules.findings import Advice, Concept, Suggestion
from rules.inputs import Ecg, is_from_cart
from rules.language.conditions import Threshold
from rules.language.rule_set import BORDERLINE_SUFFIX, SUMMARY_LENGTH, Card, Notes, RuleSet, ShortCards, Template

_COULD_CHANGE = "Unknown, and could change this advice"


@dataclass(frozen=True, slots=True)
class History:
    """The ECG that was read, if any, those passed over before it, and the one that it is compared with.

    With `is_urgent` the time of day matters.
    """

    ecg: Ecg | None
    passed_over: Sequence[tuple[Ecg, Unusable]] = ()
    previous: Ecg | None = None
    is_urgent: bool = False

    def date(self, ecg: Ecg) -> str:
        """Writes an ECG's date, with the time only where the day alone would not tell the ECGs apart."""
        if ecg.recorded_at is None:
            return "undated"
        every = (self.ecg, *(other for other, _ in self.passed_over), self.previous)
        same_day = sum(
            bool(other and other.recorded_at and other.recorded_at.date() == ecg.recorded_at.date()) for other in every
        )
        has_time = same_day > 1 or (self.is_urgent and ecg.timing not in ("day", "day, no zone"))
        return ecg.recorded_at.date().isoformat() + (f" {ecg.recorded_at:%H:%M}" if has_time else "")


def write_advice(
    rule_set: RuleSet, card: Card, verdict: Verdict, scope: Scope, history: History, *, borderline: bool
) -> Advice:
    scope.stage = "card"
    if short := rule_set.logic.short_cards:
        summary = (
            _incomplete_summary(rule_set, short, verdict, scope) if verdict.gaps else _short_summary(card, short, scope)
        )
        detail, evidence = _short_detail(rule_set, card, short, verdict, scope, history)
    else:
        detail, evidence = _full_detail(rule_set, card, verdict, scope, history), None
        suffix = BORDERLINE_SUFFIX if borderline else ""
        summary = _shorten(_plain(card.summary, scope), SUMMARY_LENGTH - len(suffix)) + suffix
    return Advice(
        indicator=verdict.indicator or card.indicator,
        summary=summary,
        detail=detail,
        source_label=card.source.label,
        source_url=card.source.url,
        suggestions=tuple(_suggestions(rule_set, card, scope)),
        evidence=evidence,
    )


def _suggestions(rule_set: RuleSet, card: Card, scope: Scope) -> Iterator[Suggestion]:
    for offer in card.suggestions:
        if offer.unless.test(scope) is True:
            continue
        if offer.order:
            yield Suggestion(label=offer.label, order=offer.order)
            continue
        for draft, drugs in checked_drafts(rule_set, scope.situation.ordering or ()):
            if draft.has_id and not draft.is_signed:
                drug = Concept(display=" and ".join(drugs))
                yield Suggestion(label=f"{offer.label} {drug.display}", order=drug, removes=draft.entry.reference)


def _full_detail(rule_set: RuleSet, card: Card, verdict: Verdict, scope: Scope, history: History) -> str:
    lines = [
        *(_marker_line(marker, rule_set, scope, history) for marker in card.markers),
        *_said(card.findings, scope),
        " ".join(_covariate_sentences(card, verdict.unknowns, scope)),
        *_said(card.notes, scope),
        " ".join(verdict.caveats),
        " ".join((*_ecg_sentences(history), *_origin(rule_set, scope, history))),
    ]
    return _paragraphs(
        _bullets(lines),
        f"**Consider** {_markdown(card.consider, scope)}",
        f"**Evidence:** {_markdown(card.evidence, scope)}" if card.evidence else "",
        f"Source: {card.source.label}. Rule {rule_set.id} {rule_set.version}.",
    )


def _short_summary(card: Card, short: ShortCards, scope: Scope) -> str:
    """The finding, then the action. Where room is short, the action is left to the suggestions.

    "Borderline" is left to the detail: away from its cut-off, it would read as "mild".
    """
    starts = short.summary_starts if scope.ecg else ()
    start = next((f"{_plain(text, scope)} " for when, text in starts if when.test(scope) is True), "")
    finding = start + _plain(card.summary, scope)
    whole = f"{finding}: {_plain(card.action, scope)}" if card.action else finding
    return _shorten(finding if len(whole) > short.summary_characters else whole, SUMMARY_LENGTH)


def _incomplete_summary(rule_set: RuleSet, short: ShortCards, verdict: Verdict, scope: Scope) -> str:
    """That the check is incomplete, and then what it found or else what it lacks."""
    headline = "QT check incomplete" if rule_set.logic.reads_qt else "Check incomplete"
    choices = [f"{headline}: could not read {some_of(missing(verdict.gaps), most)}; check the chart" for most in (2, 1)]
    if verdict.row is not rule_set.logic.incomplete_row and verdict.row and verdict.row.card:
        found = f"{headline}. {_plain(verdict.row.card.summary, scope)}"
        choices = [f"{found}; check the chart", found, *choices]
    return next((choice for choice in choices if len(choice) <= short.summary_characters), choices[-1])


def _what_is_missing(rule_set: RuleSet, verdict: Verdict, scope: Scope) -> str:
    drugs = sorted({drug for _, drugs in checked_drafts(rule_set, scope.situation.ordering or ()) for drug in drugs})
    uncleared = escape_markdown(capitalized(some_of(drugs, 3))) if drugs else "The order"
    cause = CAUSES[verdict.gaps[0].cause]
    return f"**Not read: {', '.join(missing(verdict.gaps))}.** {cause} {uncleared}: not cleared."


def _short_detail(
    rule_set: RuleSet, card: Card, short: ShortCards, verdict: Verdict, scope: Scope, history: History
) -> tuple[str, str]:
    """The detail and the evidence. A detail that is too long hands lines to the evidence, the least needed first."""
    start = next(_said(short.detail_starts, scope), "") if history.ecg else ""
    if verdict.gaps:
        start = _paragraphs(_what_is_missing(rule_set, verdict, scope), start)
    values = [_marker_line(marker, rule_set, scope, History(history.ecg)) for marker in card.markers]
    findings = list(_said(card.findings, scope))
    values += [*findings, " ".join(_covariate_sentences(card, (), scope))]
    named = [subject for subject, _ in card.covariates]
    # A warning is given only if all that is unknown would give one too.
    unknowns = [subject for subject in verdict.unknowns if subject not in named and not verdict.warns]
    gaps = [*verdict.caveats, *([f"{_COULD_CHANGE}: {titles(unknowns)}."] if unknowns else [])]
    met = [marker for marker in card.markers if marker.test(scope) is True] or card.markers
    changes = [_change_sentence(marker, rule_set, scope, history, named=len(card.markers) > 1) for marker in met]
    notes, consider = list(_said(card.notes, scope)), _markdown(card.consider, scope)
    consider = f"**Consider** {consider}" if consider else ""
    date, *passed_over = _ecg_sentences(history)
    recording = [date, *(() if rule_set.logic.is_about_others else _said(short.recording_notes, scope))]
    pools = [scope.pools[marker.subject.name] for marker in card.markers if marker.subject.name in scope.pools]
    recording += ["One ECG only."] if {len(pool.ecgs) for pool in pools} == {1} else []
    recording += _origin(rule_set, scope, history)
    recording += ["A newer ECG could not be used."] if passed_over and history.ecg and history.ecg.recorded_at else []

    def without(moved: Sequence[str]) -> str:
        in_their_place = "Record incomplete." if set(gaps) & set(moved) else ""
        lines = (*values, *changes, *notes, *gaps, in_their_place, " ".join(recording))
        kept = _bullets(line for line in lines if line not in moved)
        return _paragraphs(start, kept, "" if consider in moved else consider)

    # The change matters more than the notes where the rule set itself reads it.
    reads_change = any(f"change.{marker.subject.name}" in rule_set.logic.subjects for marker in met)
    context = (*changes, *notes) if reads_change else (*notes, *changes)
    # Beside a median's count, even the first finding may find no room.
    spare = list(filter(None, reversed((*(findings if pools else findings[1:]), *gaps, *context, consider))))
    moved = _left_out(spare, lambda lines: len(without(lines).split()) <= short.detail_words)
    evidence = _paragraphs(
        _bullets([*reversed(moved), " ".join(passed_over)]),
        _markdown(card.evidence, scope),
        f"Source: {card.source.citation} Rule {rule_set.id} {rule_set.version}.",
    )
    return without(moved), evidence


def _left_out(spare: Sequence[str], fits_without: Callable[[Sequence[str]], bool]) -> list[str]:
    """The first lines that it takes to fit, less any for which a long one then left room."""
    count = next((count for count in range(len(spare)) if fits_without(spare[:count])), len(spare))
    moved = list(spare[:count])
    for line in reversed(moved[:-1]):
        if fits_without(fewer := [other for other in moved if other != line]):
            moved = fewer
    return moved


def _origin(rule_set: RuleSet, scope: Scope, history: History) -> Iterator[str]:
    if history.ecg:
        yield from hand_sentences(history.ecg) if rule_set.logic.reads_qt else ()
        yield from origin_sentences(history.ecg, scope.situation, reads_qt=rule_set.logic.reads_carts_qt)


def _paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {line}" for line in lines if line)


def _said(notes: Notes, scope: Scope) -> Iterator[str]:
    return (_markdown(text, scope) for when, text in notes if when.test(scope) is True)


def _plain(template: Template, scope: Scope) -> str:
    return " ".join(fill(template, scope).split())


def _shorten(text: str, length: int) -> str:
    # Cut between words, so that no number loses its end.
    return text if len(text) <= length else text[:length].rpartition(" ")[0] + "…"


def _markdown(template: Template, scope: Scope) -> str:
    return "".join(part if isinstance(part, str) else escape_markdown(part(scope)) for part in template)


def _marker_line(marker: Threshold, rule_set: RuleSet, scope: Scope, history: History) -> str:
    printer = rule_set.logic.printers[marker.subject]
    value, truth = scope.value(marker.subject), marker.test(scope)
    measured = f"{marker.title} {printer.text(scope)}"
    if not isinstance(value, int | float):
        return f"{measured}."
    remarks = [f"cut-off {cut_off_text(marker, scope)}"]
    if truth is False:
        remarks.append("not met")
    if marker.is_borderline(scope):
        remarks.append(rule_set.logic.policy.borderline_words)
    line = f"{f'**{measured}**' if truth is True else measured} ({'; '.join(remarks)})."
    return " ".join(filter(None, (line, _count(marker, scope), _change_sentence(marker, rule_set, scope, history))))


def _count(marker: Threshold, scope: Scope) -> str:
    """On how many of a median's ECGs the marker is positive."""
    if not _is_median(marker, scope):
        return ""
    ecgs = scope.pools[marker.subject.name].ecgs
    return f"Median; positive on {sum(marker.is_met_by(ecg, scope) for ecg in ecgs)} of {len(ecgs)} ECGs."


def _is_median(marker: Threshold, scope: Scope) -> bool:
    pool = scope.pools.get(marker.subject.name)
    return pool is not None and len(pool.ecgs) > 1


def _change_sentence(
    marker: Threshold, rule_set: RuleSet, scope: Scope, history: History, *, named: bool = False
) -> str:
    printer, is_median = rule_set.logic.printers[marker.subject], _is_median(marker, scope)
    value = (scope.with_ecg(scope.ecg) if is_median else scope).value(marker.subject)
    older = history.previous if marker.subject.source == "metric" else None
    before = older.values.get(marker.subject.name) if older else None
    if not (older and isinstance(before, int | float) and isinstance(value, int | float)):
        return ""
    previous, suffix = printer.rounded(before), unit_suffix(marker.subject.unit)
    change = printer.rounded(value) - previous
    change_text = f"change {change:+f}{suffix}" if change else "no change"
    title = f"{marker.title} " if named else ""
    which = history.date(older) + (", cart" if is_from_cart(older) else "")
    own = f"This ECG: {printer.rounded(value):f}{suffix}. " if is_median else ""
    return f"{own}Previous ECG ({which}): {title}{previous:f}{suffix}, {change_text}."


def _covariate_sentences(card: Card, unknowns: Sequence[Subject], scope: Scope) -> Iterator[str]:
    groups: dict[str, list[Subject]] = {"Present": [], "Absent": [], "Not recorded": [], "Unknown": []}
    for subject, heading_if_false in card.covariates:
        value = as_value(scope.value(subject))
        groups["Unknown" if value is None else "Present" if value else heading_if_false].append(subject)
    groups[_COULD_CHANGE] = [item for item in unknowns if item not in groups["Unknown"]]
    return (f"{heading}: {titles(subjects)}." for heading, subjects in groups.items() if subjects)


def _ecg_sentences(history: History) -> Iterator[str]:
    if history.ecg is None:
        if not history.passed_over:
            yield ""
        for ecg, unusable in history.passed_over:
            fault = "is too old" if unusable.kind == "too_old" else "could not be used"
            yield f"The newest ECG ({history.date(ecg)}) {fault}."
            yield f"The newest ECG could not be used: {escape_markdown(unusable.text)}."
        return
    is_dated = history.ecg.recorded_at is not None
    yield f"ECG of {history.date(history.ecg)}." if is_dated else "**The ECG has no date**: check that it is current."
    if history.passed_over:
        (ecg, unusable), others = history.passed_over[0], len(history.passed_over) - 1
        which = "A newer" if is_dated else "Another"
        yield f"{which} ECG ({history.date(ecg)}) could not be used: {escape_markdown(unusable.text)}."
        if others:
            yield f"Nor could {others} more."
