"""The rows of the query tables, derived from records.

Verification derives them again from old records, so what these functions return can change only with a migration.
"""

import hashlib
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from pydantic_core import from_json

from cds_service.alerts.model import AlertRecord
from cds_service.records import Decision, Feedback
from cds_service.store.bodies import json_bytes
from cds_service.store.columns import column_time
from cds_service.store.documents import ErasureRecord, Event, FeedbackRecord
from rules import Finding

Values = dict[str, Any]

UNKNOWN = "unknown"
_AGE_BANDS = ((18, "0-17"), (45, "18-44"), (65, "45-64"), (75, "65-74"), (85, "75-84"))


def decision_row(decision: Decision, inputs_hash: bytes | None) -> Values:
    day = column_time(decision.received_at).date()
    chart = decision.inputs.chart if decision.inputs else None
    unread = [[item.system, item.looks_like] for item in decision.unread_systems]
    return {
        "id": decision.id,
        "tenant": decision.tenant,
        "received_at": decision.received_at,
        "service": decision.service,
        "result": decision.result,
        "user_id": decision.user,
        "patient_id": decision.patient_id,
        "inputs_hash": inputs_hash,
        "week": (day - timedelta(days=day.weekday())).isoformat(),
        "sex": (chart and chart.sex) or UNKNOWN,
        "age_band": age_band(decision),
        "latency_ms": float(f"{decision.latency_ms:.2g}"),  # few distinct values, so that SQL can count each
        "unread_systems": json_bytes(unread) if unread else None,
        "gap_causes": ",".join(sorted({gap.cause for gap in decision.gaps})) or None,
    }


def finding_rows(decision: Decision) -> list[Values]:
    return [
        {
            "rule_set": finding.rule_set,
            "version": finding.version,
            "tenant": decision.tenant,
            "received_at": decision.received_at,
            "outcome": finding.outcome,
            "unknown_facts": json_bytes(unknown) if (unknown := unknown_facts(finding)) else None,
            "unusable_ecg": finding.ecg_problem,
            "gave_way_to": finding.gave_way_to,
        }
        for finding in decision.findings
    ]


def as_release_1_1_wrote(call: Values, findings: Sequence[Values]) -> tuple[Values, list[Values]]:
    """A decision's rows as a replica of that release still writes them, between the migration and its own end."""
    rows = [row | {"unusable_ecg": row["unusable_ecg"] or row["gave_way_to"], "gave_way_to": None} for row in findings]
    if rows and call["unread_systems"]:
        together = [*from_json(rows[0]["unknown_facts"] or b"[]"), *from_json(call["unread_systems"])]
        rows[0]["unknown_facts"] = json_bytes(together)
    return call | {"unread_systems": None}, rows


def card_rows(decision: Decision, feedback: Sequence[Feedback] = ()) -> list[Values]:
    return [
        {
            "uuid": card.uuid,
            "tenant": decision.tenant,
            "received_at": decision.received_at,
            "rule_set": card.rule_set,
            "version": card.version,
            **answer_columns(
                [item for item in feedback if item.card_uuid == card.uuid], held_back=bool(card.held_back)
            ),
        }
        for card in decision.cards
    ]


def answer_columns(feedback: Sequence[Feedback], *, held_back: bool = False) -> Values:
    """A card's standing after its feedback, given in the order of arrival."""
    if not feedback:
        return {"answer": "held-back" if held_back else "none", "reason": None}
    last = last_word(feedback)
    return {"answer": last.outcome, "reason": last.reason_code if last.outcome == "overridden" else None}


def last_word(feedback: Sequence[Feedback]) -> Feedback:
    """Picks the feedback that stands: the latest by the clinician's clock, or of two alike the later to arrive."""
    return max(reversed(feedback), key=lambda item: item.outcome_at)


def feedback_row(record: FeedbackRecord) -> Values:
    return {
        "tenant": record.tenant,
        "received_at": record.received_at,
        "fingerprint": fingerprint(record.tenant, record.feedback),
        "card_uuid": record.feedback.card_uuid,
        "decision_record_id": record.card and record.card.decision_record_id,
        "patient_id": record.card and record.card.patient_id,
    }


def fingerprint(tenant: str, item: Feedback) -> bytes:
    said = (item.accepted_suggestions, item.reason_system, item.reason_code, item.reason_display, item.comment)
    when = column_time(item.outcome_at).isoformat()
    return hashlib.sha256(json_bytes((tenant, item.card_uuid, item.outcome, when, said))).digest()


def event_row(record: Event) -> Values:
    return {
        "kind": record.kind,
        "tenant": record.tenant,
        "occurred_at": record.occurred_at,
        "patient_id": None if isinstance(record, ErasureRecord) else record.patient_id,
    }


def alert_row(record: AlertRecord, *, is_current: bool) -> Values:
    alert = record.alert
    named = ("id", "tenant", "patient_id", "danger", "status", "urgency", "waiting_since", "acknowledged_by", "ending")
    return {name: getattr(alert, name) for name in named} | {
        "is_current": is_current,
        "change": record.change,
        "occurred_at": record.occurred_at,
    }


def alert_source_rows(record: AlertRecord) -> list[Values]:
    return [{"reference": reference} for reference in sorted(record.alert.sources)]


def age_band(decision: Decision) -> str:
    """Returns the patient's age band on the day of the call.

    It is unknown when a partial birth date leaves two bands open.
    """
    born = decision.inputs.chart.birth_date if decision.inputs else None
    day = column_time(decision.received_at).date()
    bands = {_band(born.earliest, day), _band(born.latest, day)} if born else set()
    return bands.pop() if len(bands) == 1 else UNKNOWN


def _band(born: date, day: date) -> str:
    age = day.year - born.year - ((day.month, day.day) < (born.month, born.day))
    return UNKNOWN if age < 0 else next((band for below, band in _AGE_BANDS if age < below), "85+")


def unknown_facts(finding: Finding) -> list[str]:
    return sorted({fact.name for fact in finding.facts if fact.value is None})
