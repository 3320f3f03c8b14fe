"""Decisions as lines of text: NDJSON with everything, or CSV with a row for each finding."""

from collections.abc import Iterable, Iterator
from typing import Literal

from cds_service.audit.queries import answer_to, card_and_feedback
from cds_service.audit.views import AuditedDecision
from cds_service.spreadsheet import Cell, csv_lines
from cds_service.store.query_rows import age_band, unknown_facts
from rules import Finding

Format = Literal["ndjson", "csv"]

_CALL_COLUMNS = (
    *("id", "tenant", "received_at", "service", "user", "patient_id", "sex", "age_band"),
    *("result", "http_status", "error", "latency_ms", "trace_id", "write_back"),
)
_FINDING_COLUMNS = (
    *("rule_set", "version", "status", "outcome", "row", "reason", "ecg", "unknown_facts", "unusable_ecg"),
    *("card_summary", "feedback", "override_reason", "comment"),
)


def export(decisions: Iterable[AuditedDecision], form: Format) -> Iterator[bytes]:
    """Yields the decisions in an export format as UTF-8, a little at a time."""
    if form == "ndjson":
        return (decision.model_dump_json().encode() + b"\n" for decision in decisions)
    return csv_lines(_rows(decisions))


def _rows(decisions: Iterable[AuditedDecision]) -> Iterator[Iterable[Cell]]:
    yield (*_CALL_COLUMNS, *_FINDING_COLUMNS)
    for decision in decisions:
        call = _call_cells(decision)
        findings = [_finding_cells(decision, finding) for finding in decision.findings]
        yield from ([*call, *finding] for finding in findings or [[None] * len(_FINDING_COLUMNS)])


def _call_cells(decision: AuditedDecision) -> list[Cell]:
    derived: dict[str, Cell] = {
        "received_at": decision.received_at.isoformat(),
        "sex": decision.inputs.chart.sex if decision.inputs else None,
        "age_band": age_band(decision),
        "write_back": " ".join(entry.state for entry in decision.write_back),
    }
    return [derived[name] if name in derived else getattr(decision, name) for name in _CALL_COLUMNS]


def _finding_cells(decision: AuditedDecision, finding: Finding) -> list[Cell]:
    card, feedback = card_and_feedback(decision, finding)
    derived: dict[str, Cell] = {
        "ecg": finding.ecg_reference,
        "unknown_facts": " ".join(unknown_facts(finding)),
        "unusable_ecg": finding.ecg_problem,
        "card_summary": card.body.get("summary") if card else None,
        "feedback": answer_to(decision, finding),
        "override_reason": feedback.reason_code if feedback else None,
        "comment": feedback.comment if feedback else None,
    }
    return [derived[name] if name in derived else getattr(finding, name) for name in _FINDING_COLUMNS]
