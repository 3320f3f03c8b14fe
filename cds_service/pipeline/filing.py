"""What a decision asks to have written. This runs on the hook's clock, so it builds no resource."""

from collections.abc import Sequence

from cds_service.pipeline.warnings import WATCH
from cds_service.records import Decision, EcgMark, EcgToStore, Filing
from cds_service.store import OutboxItem
from fhir_mapping.elements import is_on_server
from fhir_mapping.results.derived import finding_id, is_risk_finding
from fhir_mapping.results.identity import edition_of, stable_id
from fhir_mapping.results.selection import markers_read
from rules.inputs import is_from_cart


def plan_writes(
    decision: Decision,
    withdrawn: Sequence[str],
    seen: Sequence[EcgToStore] = (),
    marks: Sequence[EcgMark] = (),
    *,
    with_markers: bool = False,
) -> list[OutboxItem]:
    """Plans the write-back of a decision, as one outbox item for each waveform.

    A repeated call plans the same keys, and the outbox takes each key once.

    `with_markers` adds those that the rules read. One more of them makes a new key, and so a further delivery.
    """
    # An ECG can be withdrawn, restored and withdrawn again, so every report of a withdrawal is queued.
    items = [
        OutboxItem(stable_id(reference, decision.id), reference, {})
        for reference in dict.fromkeys(withdrawn)
        if is_on_server(reference)
    ]
    # A PDF that is of no use here may have given results before, even for another patient.
    unused = [(ecg.reference, ecg.version_id, ecg.waveform_hash) for ecg, _ in seen if ecg.unused_pdf]
    unused += [(mark.reference, mark.version_id, mark.state) for mark in marks if mark.state == "copy"]
    items += [
        OutboxItem(stable_id(reference, decision.patient_id, version_id, why), reference, {})
        for reference, version_id, why in unused
        if is_on_server(reference)
    ]
    if decision.inputs is None or decision.patient_id is None:
        return items
    # The watch may not have seen the chart, and a filed finding is never taken back. Its warnings have their Tasks.
    findings = () if decision.service == WATCH else decision.findings
    risks = [finding for finding in findings if is_risk_finding(finding)]
    for ecg in decision.inputs.ecgs:
        if ecg.reference in withdrawn or not is_on_server(ecg.reference) or is_from_cart(ecg):
            continue
        patient = f"Patient/{decision.patient_id}"
        filing = Filing(
            edition=edition_of(ecg.reference, patient, ecg.recorded_at, ecg.waveform_hash, ecg.algorithm_version),
            version_id=ecg.version_id,
            recorded_at=ecg.recorded_at,
            waveform_hash=ecg.waveform_hash,
            algorithm_version=ecg.algorithm_version,
            findings=tuple(finding for finding in risks if finding.ecg_reference == ecg.reference),
            markers=tuple(markers_read(findings, ecg.reference)) if with_markers else (),
        )
        key = stable_id(filing.edition, ecg.version_id, *sorted(map(finding_id, filing.findings)), *filing.markers)
        payload = filing.model_dump(mode="json", exclude={"findings": {"__all__": {"comparisons"}}})
        items.append(OutboxItem(key, ecg.reference, payload))
    return items
