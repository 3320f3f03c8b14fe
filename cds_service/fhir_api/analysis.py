"""`$analyze-ecg`: ECGs in, derived resources out. It reads nothing from the EHR and writes nothing to it."""

from cds_service.ehr.search import Resource
from cds_service.errors import BadInputError, WrongPatientError
from cds_service.fhir_api.ingest import measure_by_patient, measurements_only
from cds_service.hooks.calls import Call
from cds_service.pipeline.decide import build_inputs
from cds_service.telemetry import stage
from fhir_mapping import (
    as_collection,
    bundle_patient_references,
    chart_from_bundle,
    derived_resources,
    find_ecgs,
    is_about,
    why_no_ecg,
)
from fhir_mapping.elements import objects
from rules import Finding, evaluate


def analyze_document(call: Call, document: Resource) -> Resource:
    """Measure, apply the rules if the Bundle has a Patient, commit, and return the results. Blocks."""
    if document.get("resourceType") == "Parameters":
        entries = [{"resource": parameter.get("resource")} for parameter in objects(document.get("parameter"))]
        document = {"resourceType": "Bundle", "type": "collection", "entry": entries}
    found = find_ecgs(document, call.tenant.ecg)
    sources = [source for source in found if source.has_waveform and not source.withdrawn]
    if not sources:
        raise BadInputError(why_no_ecg(document, call.tenant.ecg), element="Observation.component")
    chart, references = chart_from_bundle(document), bundle_patient_references(document)
    if chart and any(is_about(source.subject, references) is False for source in sources):
        raise WrongPatientError(
            "An ECG's subject is not the Bundle's Patient. Send one patient's data, or no Patient.",
            element="Observation.subject",
        )

    by_patient = measure_by_patient(call, sources)
    subjects = {source.reference: source.subject for source in sources}
    findings: tuple[Finding, ...] = ()
    if chart:
        with stage("evaluate"):
            ecgs = [found.ecg for measured in by_patient.values() for found in measured]
            inputs = build_inputs(chart, ecgs, evaluated_at=call.received_at)
            findings = evaluate(call.runtime.library.in_force, inputs)
    resources = []
    for position, (patient_id, measured) in enumerate(by_patient.items()):
        call.about["patient_id"] = patient_id
        if chart and position == 0:
            decision = call.decision(inputs, findings)
        else:
            decision = call.decision(measurements_only(call, patient_id, measured))
        call.commit(decision, measured, write_back=False)
        for ecg in (found.ecg for found in measured):
            resources += derived_resources(
                ecg,
                [found for found in findings if found.status == "active" and found.ecg_reference == ecg.reference],
                patient_reference=subjects[ecg.reference],
                waveform_hash=ecg.waveform_hash,
                algorithm_version=ecg.algorithm_version,
                recorded_at=call.received_at,
            )
    return as_collection(resources)
