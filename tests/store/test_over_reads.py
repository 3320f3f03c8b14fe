"""Readings in the store, on each kind of database."""

from datetime import UTC, datetime

from cds_service.audit.verify import verify
from cds_service.store.over_reads import new_record
from rules.inputs import OverRead, Reader
from tests.support.decisions import a_decision, an_ecg


def test_a_readings_last_record_says_how_it_stands(store):
    decision = a_decision()
    tenant, patient_id, reader = decision.tenant, decision.patient_id, Reader(id="Practitioner/1", name="Dr Synthetic")
    charted = new_record(tenant, patient_id, OverRead(id="Observation/hand", reader=reader, qt_ms=470), an_ecg())
    reading = OverRead(id="1.over-read", reader=reader, read_at=datetime.now(UTC), is_af=False)
    saved = new_record(tenant, patient_id, reading, an_ecg(), saved_from=decision.id)
    store.commit(decision, over_reads=[charted])
    store.over_reads.add(saved, write_back=True)
    store.over_reads.add(withdrawn := saved.after("withdrawn", "Dr Other"), write_back=True)

    assert store.over_reads.of_patient(tenant, patient_id) == [charted, withdrawn]
    assert store.over_reads.of_patient(tenant, "another") == store.over_reads.of_patient("another", patient_id) == []
    assert list(store.over_reads.walk(tenant, since=saved.occurred_at, patient_id=None)) == [saved, withdrawn]
    assert store.outbox.claim(lease_s=10, kind="over-read").payload["change"] == "saved"
    assert not verify(store).problems
