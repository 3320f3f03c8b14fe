"""Synthetic prescriptions and laboratory results, as FHIR."""

import uuid
from datetime import UTC, datetime, timedelta

from tests.support.hook_requests import ecg, hook_request, searchset

RXNORM = "http://www.nlm.nih.gov/research/umls/rxnorm"
ATC = "http://www.whocc.no/atc"
NDC = "http://hl7.org/fhir/sid/ndc"
LOINC_CODES = {"potassium": "2823-3", "magnesium": "19123-9", "calcium": "17861-6", "creatinine": "2160-0"}


def coded(system, code, **elements):
    return {"coding": [{"system": system, "code": code}], **elements}


def hours_ago(hours):
    return (datetime.now(UTC) - timedelta(hours=hours)).isoformat(timespec="seconds")


def prescription(drug, patient_id="p1", **elements):
    """`drug` is a name, a CodeableConcept, or None where the elements name it."""
    concept = {"text": drug} if isinstance(drug, str) else drug
    return {
        "resourceType": "MedicationRequest",
        "id": uuid.uuid4().hex,
        "status": "active",
        **({} if "resourceType" in elements else {"intent": "order"}),
        "subject": {"reference": f"Patient/{patient_id}"},
        **({"medicationCodeableConcept": concept} if concept else {}),
        **elements,
    }


def result(test, value, unit="mmol/L", *, patient_id="p1", age_hours=2, **elements):
    return {
        "resourceType": "Observation",
        "id": uuid.uuid4().hex,
        "status": "final",
        "code": coded("http://loinc.org", LOINC_CODES.get(test, test)),
        "subject": {"reference": f"Patient/{patient_id}"},
        "effectiveDateTime": hours_ago(age_hours),
        "valueQuantity": {"value": value, "unit": unit},
        **elements,
    }


def laboratory_panel(test, value, **options):
    """A panel without a code, which holds the result as a component."""
    panel = result(test, value, **options)
    component = {name: panel.pop(name) for name in ("code", "valueQuantity")}
    return panel | {"code": {"text": "Renal panel"}, "component": [component]}


def draft(drug, patient_id="p1", **elements):
    return prescription(drug, patient_id, status="draft", **elements)


def order_request(patient_id, /, *drafts, selected=None, **options):
    """A call on signing, or with `selected` on selecting, for a patient with no diagnosis and a long QT."""
    hook = "order-sign" if selected is None else "order-select"
    defaults = {"conditions": searchset(), "ecgs": searchset(ecg(patient_id, patient_id, "long_qt"))}
    request = hook_request(patient_id, hook=hook, **defaults | options)
    request["context"]["draftOrders"] = searchset(*drafts)
    if selected is not None:
        request["context"]["selections"] = [f"MedicationRequest/{order['id']}" for order in selected]
    return request
