"""An alert as a FHIR Task."""

from datetime import datetime
from typing import Literal

from fhir_mapping.elements import Json
from fhir_mapping.results.identity import identified
from fhir_mapping.systems import SYSTEM_BASE
from rules import Finding

TaskStatus = Literal["requested", "accepted", "completed", "cancelled"]


def new_task(alert_id: str, patient_id: str, opened_at: datetime, page_url: str) -> Json:
    """The elements that stay the same for as long as the alert lasts."""
    return identified("Task", alert_id) | {
        "intent": "order",
        "for": {"reference": f"Patient/{patient_id}"},
        "authoredOn": opened_at.isoformat(timespec="seconds"),
        "requester": {"display": "ecg-cds"},
        "input": [{"type": {"text": "The alert and its evidence"}, "valueUrl": page_url}],
    }


def task_state(status: TaskStatus, why: str, finding: Finding, summary: str, page_url: str) -> Json:
    """The elements that follow the alert. The link is in the description too, since few EHRs show a Task's inputs."""
    topic = {"system": f"{SYSTEM_BASE}/CodeSystem/card-topic", "code": finding.topic, "display": finding.title}
    is_critical = finding.advice is not None and finding.advice.indicator == "critical"
    return {
        "status": status,
        "statusReason": {"text": why},
        "priority": "stat" if is_critical else "urgent",
        "code": {"coding": [topic], "text": finding.title},
        "description": f"{summary}\n{page_url}",
    }
