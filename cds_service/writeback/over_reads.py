"""Puts a reading that was saved on our page into the EHR, and marks it as entered in error when it ends."""

from cds_service.ehr import FhirClient
from cds_service.settings.write_back import WriteBack
from cds_service.store import Store
from cds_service.store.documents import OverReadRecord
from cds_service.store.outbox import Delivery
from cds_service.writeback.ledger import open_ledger, with_labels
from fhir_mapping.results.over_read import over_read_resources
from fhir_mapping.results.shape import check_shape


async def deliver_over_read(store: Store, client: FhirClient, settings: WriteBack, delivery: Delivery) -> None:
    """Brings a saved reading in the EHR into line with one outbox item. It is safe to repeat from any point."""
    record = OverReadRecord.model_validate(delivery.payload)
    ledger = await open_ledger(store, client, delivery)
    if not record.stands:
        await ledger.supersede_all_but(None)
        return
    resources = over_read_resources(record.over_read, record.ecg, record.patient_id, record.occurred_at)
    for resource in resources:
        check_shape(with_labels(resource, settings))
    await ledger.create(resources, try_transaction=settings.transactions)
