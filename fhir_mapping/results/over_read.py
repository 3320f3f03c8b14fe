"""A reading that a clinician saved on our page, as a final Observation and its Provenance."""

from datetime import datetime

from fhir_mapping.ecg.encode import PROCEDURE_CATEGORY
from fhir_mapping.elements import Json, is_on_server, without_empty
from fhir_mapping.numbers.by_hand import MANUAL
from fhir_mapping.numbers.codes import loinc_code
from fhir_mapping.results.code_systems import ECG_FLAGS, METRICS, RHYTHM_READING
from fhir_mapping.results.identity import identified, placeholder
from fhir_mapping.subjects import as_reference
from fhir_mapping.systems import HL7, LOINC, UCUM
from rules.evaluation.over_reads import verdict_flags
from rules.inputs import Ecg, OverRead, Reader

_AUTHOR = {"coding": [{"system": f"{HL7}/provenance-participant-type", "code": "author"}]}


def over_read_resources(reading: OverRead, ecg: Ecg, patient_id: str, saved_at: datetime) -> list[Json]:
    """Writes a clinician's reading as an Observation and its Provenance.

    A QT has the shape in which we read over-reads. A verdict on the rhythm has one of our flags as its value.
    """
    reader, source = _practitioner(reading.reader), as_reference(ecg.reference)
    issued = (reading.read_at or saved_at).isoformat(timespec="milliseconds")
    observation = identified("Observation", reading.id) | {
        "status": "final",
        "category": [PROCEDURE_CATEGORY],
        "subject": {"reference": f"Patient/{patient_id}"},
        "effectiveDateTime": ecg.recorded_at and ecg.recorded_at.isoformat(),
        "issued": issued,
        "performer": [reader],
        "method": {"coding": [MANUAL], "text": "Manual"},
        # R4 does not let an Observation derive from a report. The Provenance names it.
        "derivedFrom": [] if ecg.reference.startswith("DiagnosticReport/") else [source],
    }
    provenance = identified("Provenance", f"{reading.id}.provenance") | {
        "target": [{"reference": placeholder(reading.id)}],
        "recorded": issued,
        "agent": [{"type": _AUTHOR, "who": reader}],
        "entity": [{"role": "source", "what": source}],
    }
    return [without_empty(observation | _result(reading)), provenance]


def _result(reading: OverRead) -> Json:
    if reading.qt_ms is None:
        verdicts = [ECG_FLAGS.coding(flag) for flag in verdict_flags(reading)]
        return {"code": {"coding": [METRICS.coding(RHYTHM_READING)]}, "valueCodeableConcept": {"coding": verdicts}}
    rate = [_number("heart_rate", reading.heart_rate, "/min")] if reading.heart_rate else []
    return _number("qt_interval", reading.qt_ms, "ms") | {"component": rate}


def _number(metric_id: str, value: float, unit: str) -> Json:
    ours = METRICS.coding(metric_id)
    return {
        "code": {"coding": [{"system": LOINC, "code": loinc_code(metric_id)}, ours], "text": ours["display"]},
        "valueQuantity": {"value": value, "unit": unit, "system": UCUM, "code": unit},
    }


def _practitioner(reader: Reader) -> Json:
    """By name alone where their sign-in does not say who they are in the EHR."""
    is_known = is_on_server(reader.id) and reader.id.startswith("Practitioner/")
    return without_empty({"reference": reader.id if is_known else None, "type": "Practitioner", "display": reader.name})
