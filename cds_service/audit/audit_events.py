"""A decision as a FHIR R4 AuditEvent, in the manner of IHE's Basic Audit Log Patterns, which have no CDS call."""

import re
from datetime import UTC
from typing import Any

from cds_service.audit.queries import answer_to
from cds_service.audit.views import AuditedDecision, Result
from rules import Finding

Json = dict[str, Any]

OUTCOME_CODES: dict[Result, str] = {"answered": "0", "refused": "4", "error": "8"}
_TERMINOLOGY = "http://terminology.hl7.org/CodeSystem"
_DICOM = "http://dicom.nema.org/resources/ontology/DCM"
_USER_TYPES = "Practitioner|PractitionerRole|Patient|RelatedPerson|Organization|Device"
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f]|[^\S ]")
_MAX_TEXT_LENGTH = 4096


def audit_event(decision: AuditedDecision) -> Json:
    us = {"display": "ecg-cds"}
    client = {"type": _dicom("110153", "Source Role ID"), "who": {"display": decision.tenant}}
    agents = [
        client | {"requestor": not decision.user},
        {"type": _dicom("110152", "Destination Role ID"), "who": us, "requestor": False},
    ]
    if decision.user:
        agents.append({"who": _reference(decision.user, _USER_TYPES), "requestor": True})
    return {
        "resourceType": "AuditEvent",
        "id": decision.id,
        "type": _coding("audit-event-type", "rest", "RESTful Operation"),
        "subtype": [{"system": "http://hl7.org/fhir/restful-interaction", "code": "operation"}],
        "action": "E",
        "recorded": decision.received_at.astimezone(UTC).isoformat(),
        "outcome": OUTCOME_CODES[decision.result],
        "outcomeDesc": _text(f"{decision.http_status} {decision.error or ''}"),
        "agent": agents,
        "source": {"observer": us, "type": [_coding("security-source-type", "4", "Application Server")]},
        "entity": _entities(decision),
    }


def _entities(decision: AuditedDecision) -> list[Json]:
    call = {
        "hook": decision.hook,
        "hookInstance": decision.hook_instance,
        "jti": decision.token_id,
        "traceId": decision.trace_id,
    }
    entities = [_system_object({"display": _text(decision.service)}, call)]
    if decision.patient_id:
        entities.append(
            {
                "what": _reference(f"Patient/{decision.patient_id}", "Patient"),
                "type": _coding("audit-entity-type", "1", "Person"),
                "role": _coding("object-role", "1", "Patient"),
            }
        )
    for ecg in decision.inputs.ecgs if decision.inputs else ():
        details = {"version": ecg.version_id, "waveformHash": ecg.waveform_hash, "algorithm": ecg.algorithm_version}
        entities.append(_system_object(_reference(ecg.reference, "Observation"), details))
    return entities + [_rule_entity(decision, finding) for finding in decision.findings]


def _rule_entity(decision: AuditedDecision, finding: Finding) -> Json:
    details = {
        "contentHash": finding.content_hash,
        "status": finding.status,
        "outcome": finding.outcome,
        "reason": finding.reason,
        "feedback": answer_to(decision, finding),
    }
    return _system_object({"display": f"{finding.rule_set}@{finding.version}"}, details)


def _system_object(what: Json, details: dict[str, str | None]) -> Json:
    given = [{"type": name, "valueString": _text(value)} for name, value in details.items() if value]
    entity = {"what": what, "type": _coding("audit-entity-type", "2", "System Object")}
    return entity | ({"detail": given} if given else {})


def _reference(text: str, types: str) -> Json:
    """What a caller sent is a literal reference only where it has that form."""
    if re.fullmatch(rf"({types})/[A-Za-z0-9.-]{{1,64}}", text):
        return {"reference": text}
    return {"identifier": {"value": _text(text)}}


def _text(text: str) -> str:
    """A FHIR string has no control characters, and is not blank."""
    return _CONTROL_CHARACTER.sub(" ", text[:_MAX_TEXT_LENGTH]).strip() or "(blank)"


def _coding(system: str, code: str, display: str) -> Json:
    return {"system": f"{_TERMINOLOGY}/{system}", "code": code, "display": display}


def _dicom(code: str, display: str) -> Json:
    return {"coding": [{"system": _DICOM, "code": code, "display": display}]}
