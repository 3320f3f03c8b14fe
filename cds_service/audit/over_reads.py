"""The readings of the ECG behind a finding: how they stand now, and the saving and withdrawing of one."""

from collections.abc import Sequence
from dataclasses import dataclass

from cds_service.errors import ConflictError, NotFoundError
from cds_service.records import Decision, MeasuredEcg
from cds_service.settings.tenants import Tenant
from cds_service.store import Store
from cds_service.store.documents import OverReadRecord
from cds_service.store.over_reads import ecg_of, new_record, with_recorded
from fhir_mapping.ecg.sources import is_same_waveform
from rules import Finding, Library, UnknownRuleSetError, evaluate
from rules.evaluation.over_reads import QUESTIONS, Question, as_measured, as_over_read, deciding
from rules.inputs import OverRead, has_af_flags, is_from_cart, is_urgent

_MOST_ECGS = 2000


@dataclass(frozen=True)
class Readings:
    """Holds the clinicians' readings of the ECG behind one finding.

    Attributes:
        ecg: With the machine's values, and the over-reads that stand now.
        records: The last record of each of this ECG's readings.
        why_closed: Why no reading can be saved, if there is a reason.
    """

    decision: Decision
    finding: Finding
    ecg: MeasuredEcg
    records: Sequence[OverReadRecord]
    why_closed: str | None

    @property
    def questions(self) -> list[Question]:
        """Lists what a clinician may answer about this ECG.

        QT can always be measured. A rhythm can be confirmed or rejected where we raised it.
        """
        has_urgent_card = self.finding.topic == "UrgentRhythm" and self.finding.outcome == "fired"
        was_asked = deciding(self.ecg.over_reads, "is_urgent") is not None
        is_raised = {"is_af": has_af_flags(self.ecg), "is_urgent": is_urgent(self.ecg) or has_urgent_card or was_asked}
        return [question for question in QUESTIONS if is_raised.get(question, True)]

    @property
    def rate(self) -> float | None:
        """The rate that corrects a QT which brings none of its own."""
        rate = self.ecg.values.get("heart_rate", self.ecg.cart_values.get("heart_rate"))
        return rate if isinstance(rate, float) else None

    def can_withdraw(self, reading: OverRead) -> bool:
        """Tells whether a reading can be withdrawn on our page. One that was charted must be withdrawn in the EHR."""
        return any(record.over_read.id == reading.id and record.is_from_our_page for record in self.records)

    def judged_again(self, library: Library) -> Finding | None:
        """What the rule set would have decided with today's readings. None if they are those that it had."""
        inputs, finding = self.decision.inputs, self.finding
        assert inputs is not None
        then = next(ecg for ecg in inputs.ecgs if ecg.reference == self.ecg.reference)
        if set(then.over_reads) == set(self.ecg.over_reads):
            return None
        try:
            rule_set = library.get(finding.rule_set, finding.version)
        except UnknownRuleSetError:
            return None
        ecgs = tuple(as_over_read(self.ecg) if ecg is then else ecg for ecg in inputs.ecgs)
        return next(iter(evaluate([rule_set], inputs.model_copy(update={"ecgs": ecgs}))), None)


def read_readings(store: Store, decision: Decision, finding: Finding) -> Readings | None:
    """Reads the readings of a finding's ECG, or returns None for a finding without an ECG. It blocks."""
    ecgs = decision.inputs.ecgs if decision.inputs else ()
    ecg = next((as_measured(ecg) for ecg in ecgs if ecg.reference == finding.ecg_reference), None)
    if ecg is None:
        return None
    if decision.patient_id is None or decision.from_other_server:
        return Readings(decision, finding, ecg, (), "This ECG is not of a patient on the site's own FHIR server.")
    filed = store.measurements.indexed(decision.tenant, [ecg.reference]).get(ecg.reference)
    patient_ids = {decision.patient_id, *([filed.patient_id] if filed else [])}  # which differ after a merge
    known = [record for each in sorted(patient_ids) for record in store.over_reads.of_patient(decision.tenant, each)]
    own = [record for record in known if ecg_of(record, [ecg])]
    recorded = {record.over_read.id for record in known}
    unrecorded = tuple(one for one in ecg.over_reads if one.id not in recorded)
    (ecg,) = with_recorded([ecg.model_copy(update={"over_reads": unrecorded})], own)
    why_closed = None
    if filed and not is_from_cart(ecg):
        history = store.measurements.history(decision.tenant, filed.patient_id, limit=_MOST_ECGS)
        now = next((other for other in history if other.reference == ecg.reference), None)
        if now is None or not is_same_waveform(now.waveform_hash, ecg.waveform_hash):
            why_closed = "This ECG has since been withdrawn or changed. Open the patient's newest card."
    return Readings(decision, finding, ecg, own, why_closed)


def save_reading(store: Store, tenant: Tenant, readings: Readings, reading: OverRead) -> None:
    """Saves a clinician's reading of an ECG, only once if its form is sent twice. It blocks."""
    decision = readings.decision
    if readings.why_closed or decision.patient_id is None:
        raise ConflictError(f"nothing was saved. {readings.why_closed}")
    said = reading.model_dump(exclude={"id", "read_at"})
    latest = filter(None, (deciding(readings.ecg.over_reads, question) for question in QUESTIONS))
    if all(one.model_dump(exclude={"id", "read_at"}) != said for one in latest):
        record = new_record(tenant.id, decision.patient_id, reading, readings.ecg, saved_from=decision.id)
        store.over_reads.add(record, write_back=tenant.write_back is not None)


def withdraw_reading(store: Store, tenant: Tenant, readings: Readings, reading_id: str, actor: str) -> None:
    """Withdraws a reading that was saved on our page. It blocks."""
    record = next((one for one in readings.records if one.over_read.id == reading_id and one.is_from_our_page), None)
    if record is None:
        raise NotFoundError("no such reading of this ECG was saved here. One that was charted is withdrawn in the EHR")
    if record.stands:
        store.over_reads.add(record.after("withdrawn", actor), write_back=tenant.write_back is not None)
