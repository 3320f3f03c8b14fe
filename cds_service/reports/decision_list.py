"""Decisions as the quality pages list them, on screen and as CSV."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import NamedTuple, get_args

from cds_service.audit.queries import answer_to, card_and_feedback
from cds_service.audit.views import NO_REASON, Answer, AuditedDecision, DecisionFilter
from cds_service.pipeline.cards import OVERRIDE_REASONS
from cds_service.records import Feedback
from cds_service.reports.wording import outcome_name, words
from cds_service.spreadsheet import Cell
from rules import Finding
from rules.cards.wording import sentence
from rules.evaluation.gaps import missing

ANSWER_NAMES = {answer: words(answer) for answer in get_args(Answer)} | {"none": "No feedback"}
RESULT_NAMES = {"answered": "Answered", "refused": "Refused", "error": "Failed"}
REASON_NAMES = OVERRIDE_REASONS | {NO_REASON: "No reason given"}


class Silence(NamedTuple):
    """Why a call gave no card: in a word or two, and then in a sentence."""

    name: str
    detail: str


@dataclass(frozen=True)
class ListedFinding:
    """Holds one finding as the list of decisions shows it. `feedback` is the last word on its card."""

    finding: Finding
    answer: Answer | None
    feedback: Feedback | None

    @property
    def outcome(self) -> str:
        name = "Gave way" if self.finding.gave_way_to else outcome_name(self.finding.outcome)
        return f"{name} (shadow)" if self.finding.status == "shadow" else name

    @property
    def answer_name(self) -> str:
        return ANSWER_NAMES[self.answer] if self.answer else ""

    @property
    def reason_code(self) -> str | None:
        return (self.feedback.reason_code or NO_REASON) if self.feedback and self.answer == "overridden" else None

    @property
    def override_reason(self) -> str:
        return reason_name(self.feedback) if self.feedback and self.reason_code else ""

    @property
    def comment(self) -> str:
        return (self.feedback and self.feedback.comment) or ""


@dataclass(frozen=True)
class ListedDecision:
    decision: AuditedDecision
    silence: Silence | None
    findings: Sequence[ListedFinding]


def listed(decision: AuditedDecision, wanted: DecisionFilter) -> ListedDecision:
    """Prepares a decision for the list.

    It has the findings that the filter asks for, or else those that gave a card or would have.
    """
    every = [
        ListedFinding(each, answer_to(decision, each), card_and_feedback(decision, each)[1])
        for each in decision.findings
    ]
    return ListedDecision(decision, silence(decision), [each for each in every if _is_wanted(each, wanted)])


def silence(decision: AuditedDecision) -> Silence | None:
    """Says why a call showed no card, or returns None if it showed one."""
    if decision.result != "answered":
        return Silence(f"{RESULT_NAMES[decision.result]} ({decision.http_status})", decision.error or "")
    if decision.cards:
        reasons = [card.held_back for card in decision.cards if card.held_back]
        return Silence("Held back", sentence(reasons[0])) if len(reasons) == len(decision.cards) else None
    active = [finding for finding in decision.findings if finding.status == "active"]
    if not active:
        return Silence("No rule applied", "")
    if fired := [finding for finding in active if finding.advice]:
        return Silence("Not a hook", f"Only a hook is answered with cards. This call found: {_titles(fired)}.")
    undecided = [finding for finding in active if finding.outcome == "indeterminate"]
    clear = [finding for finding in active if finding.outcome == "clear"]
    if not undecided and not clear:
        return Silence("No rule applies", active[0].reason if len(active) == 1 else "")
    if decision.gaps and any(not finding.ecg_problem for finding in undecided):
        return Silence("Could not check", f"Not read: {', '.join(missing(decision.gaps))}.")
    if not (decision.inputs and decision.inputs.ecgs):
        return Silence("No ECG", "None was found for this patient.")
    if not clear:
        return Silence("Could not check", undecided[0].reason)
    if undecided:
        return Silence("Partly checked", f"Nothing was found, but these are undecided: {_titles(undecided)}.")
    return Silence("Nothing found", "The ECG was checked, and no rule gave a card.")


def reason_name(feedback: Feedback) -> str:
    """Names the reason for an override, in the EHR's words if it sent any."""
    code = feedback.reason_code or NO_REASON
    return feedback.reason_display or REASON_NAMES.get(code, code)


def reason_names_in(decisions: Iterable[AuditedDecision]) -> dict[str, str]:
    """Our reasons, and the site's own that these decisions were given, by code."""
    given = (item for decision in decisions for item in decision.feedback)
    own = {item.reason_code: reason_name(item) for item in given if item.reason_code}
    return REASON_NAMES | {code: name for code, name in own.items() if code not in REASON_NAMES}


def decision_rows(
    decisions: Iterable[AuditedDecision], wanted: DecisionFilter, zone: tzinfo | None
) -> Iterator[Sequence[Cell]]:
    """The heading, and a row for each decision. Where that lists several findings, each has a line in its cells."""
    of_findings = ("Rule set", "Outcome", "Finding", "Feedback", "Override reason", "Comment")
    yield f"Time ({zone or UTC})", "Patient", "User", "Service", "Result", "Detail", *of_findings, "Decision id"
    for decision in decisions:
        row, time = listed(decision, wanted), decision.received_at.astimezone(zone or UTC)
        lines = [
            (
                f"{each.finding.title} {each.finding.version}",
                each.outcome,
                each.finding.reason,
                each.answer_name,
                each.override_reason,
                " ".join(each.comment.split()),
            )
            for each in row.findings
        ]
        cells = ["\n".join(line[place] for line in lines).rstrip() for place in range(len(of_findings))]
        call = (f"{time:%Y-%m-%d %H:%M:%S}", decision.patient_id, decision.user, decision.service)
        yield *call, *(row.silence or ("Card shown", "")), *cells, decision.id


def _is_wanted(each: ListedFinding, wanted: DecisionFilter) -> bool:
    finding = each.finding
    asked = {
        "rule_set": finding.rule_set,
        "version": finding.version,
        "outcome": finding.outcome,
        "feedback": each.answer,
        "override_reason": each.reason_code,
    }
    if fits := [getattr(wanted, name) == value for name, value in asked.items() if getattr(wanted, name)]:
        return all(fits)
    return bool(finding.outcome == "fired" or each.answer or finding.gave_way_to)


def _titles(findings: Iterable[Finding]) -> str:
    return "; ".join(finding.title for finding in findings)
