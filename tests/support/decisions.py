"""Synthetic records for tests of the store and the audit trail, independent of today's rules and measurements."""

import uuid
from datetime import UTC, date, datetime

import numpy as np

from cds_service.alerts.model import Brief, Raised, Result
from cds_service.alerts.verdict import Verdict
from cds_service.records import Decision, DecisionInputs, EcgToStore, Feedback, IssuedCard, MeasuredEcg
from ecg_metrics import Recording
from rules import Advice, Chart, Comparison, DateRange, Fact, Finding

MONDAY = datetime(2026, 3, 2, 9, 30, tzinfo=UTC)


def an_ecg(name="e1", **changes):
    fields = {
        "reference": f"Observation/{name}",
        "version_id": "1",
        "recorded_at": MONDAY,
        "status": "measured",
        "values": {"qt_interval": 400.0, "sinus_rhythm": True},
        "waveform_hash": f"hash-{name}",
        "algorithm_version": "test-1",
    }
    return MeasuredEcg(**fields | changes)


def a_recording():
    return Recording(
        {"I": 0.005 * np.rint(200 * np.sin(np.arange(500) / 20)), "II": np.linspace(0, 1, 500) ** 2}, 500.0
    )


def to_store(*ecgs):
    return [EcgToStore(ecg, a_recording()) for ecg in ecgs]


def a_finding(rule_set="long-qt", outcome="fired", version="1.0.0", **changes):
    test = Comparison(
        stage="long", source="metric", name="qt_interval", title="QT", operator=">", limit=390, value=400, result=True
    )
    fields = {
        "rule_set": rule_set,
        "title": "A synthetic rule set",
        "version": version,
        "content_hash": "0" * 64,
        "status": "active",
        "topic": "test",
        "outcome": outcome,
        "reason": "A synthetic reason.",
        "row": "long" if outcome == "fired" else None,
        "ecg_reference": "Observation/e1",
        "facts": [Fact(name="age", title="Age", value=72, sources=["Patient/p1"])],
        "comparisons": [test],
    }
    return Finding(**fields | changes)


def a_decision(
    patient_id="p1", *, findings=None, ecgs=None, born=date(1953, 6, 1), sex="female", suggests=True, **changes
):
    """An answered call, with a card for each finding that fired."""
    findings = [a_finding()] if findings is None else findings
    ecgs = [an_ecg()] if ecgs is None else ecgs
    received_at = changes.get("received_at", MONDAY)
    birth_date = born and DateRange(earliest=born, latest=born)
    chart = Chart(patient_reference=f"Patient/{patient_id}", birth_date=birth_date, sex=sex, complete=["condition"])
    suggestions = {"suggestions": [{"label": "A synthetic order"}]} if suggests else {}
    cards = [
        IssuedCard(
            uuid=str(uuid.uuid4()),
            rule_set=finding.rule_set,
            version=finding.version,
            row=finding.row,
            waveform_hash="hash-e1",
            body={"summary": "A synthetic card", "indicator": "warning"} | suggestions,
        )
        for finding in findings
        if finding.outcome == "fired"
    ]
    fields = {
        "id": str(uuid.uuid4()),
        "tenant": "north",
        "received_at": received_at,
        "service": "ecg-risk",
        "hook": "patient-view",
        "user": "Practitioner/u1",
        "patient_id": patient_id,
        "result": "answered",
        "http_status": 200,
        "inputs": DecisionInputs(chart=chart, ecgs=ecgs, evaluated_at=received_at),
        "findings": findings,
        "cards": cards,
        "latency_ms": 12.0,
    }
    return Decision(**fields | changes)


def warned(decision, topic="ProlongedQt", danger="qt", indicator="warning"):
    """A verdict that opens an alert, or keeps it open."""
    advice = Advice(indicator=indicator, summary="A synthetic warning", detail="Detail", source_label="Source")
    low = Result(text="2.9 mmol/L", is_low=True)
    brief = Brief(qtc_ms=[450, 574], has_own_qtc=True, drugs=["methadone"], potassium=low, unknown=["condition"])
    warning = Raised(
        finding=a_finding(topic=topic, advice=advice),
        decision_id=decision.id,
        found_at=decision.received_at,
        ecg=an_ecg(),
        brief=brief,
    )
    return Verdict(decision, {danger: warning})


def a_refusal(**changes):
    refused = {"result": "refused", "http_status": 412, "error": "no patient", "inputs": None}
    return a_decision(findings=[], **refused | changes)


def feedback_on(decision, outcome="overridden", card=0, **changes):
    fields = {"card_uuid": decision.cards[card].uuid, "outcome": outcome, "outcome_at": decision.received_at}
    return Feedback(**fields | changes)
