"""Which of the resources that an EHR announces call for a patient's chart to be judged."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from cds_service.ehr.search import Resource, reference_to
from cds_service.pipeline.ingest import own_patient_id
from cds_service.pipeline.record import Call, EcgChanges
from cds_service.pipeline.search.queries import electrolyte_codes, result_codes
from cds_service.store import Store
from cds_service.store.outbox import OutboxItem, to_judge
from fhir_mapping.chart.drafts import read_drafts
from fhir_mapping.documents import is_void
from fhir_mapping.ecg.parts import written_start
from fhir_mapping.elements import text
from fhir_mapping.numbers.codes import is_ecg_report
from fhir_mapping.numbers.finding import holds_numbers
from fhir_mapping.subjects import subject_of
from fhir_mapping.times import instant
from rules import RuleSet
from rules.evaluation.ordering import could_apply
from rules.inputs import Frozen

ORDER = "MedicationRequest"
NEWS_FOR = timedelta(days=3)  # ours: what is older is a backlog, and pages nobody
_LARGEST_KEPT_BYTES = 2**16


class News(Frozen):
    """An outbox payload: what was announced of one patient. Items outlive a release, so changes must stay readable.

    Attributes:
        ecgs: The references of the ECGs that were just stored. `withdrawn` are those that no longer count.
        resources: Numbers, results and orders, which count even if the EHR cannot be searched for them.
        orders: The references of the new orders among them.
        is_fresh: It is recent. Otherwise it can only bear on an alert that is there already.
    """

    ecgs: tuple[str, ...] = ()
    withdrawn: tuple[str, ...] = ()
    resources: tuple[dict[str, Any], ...] = ()
    orders: tuple[str, ...] = ()
    is_fresh: bool = True

    @property
    def is_only_orders(self) -> bool:
        return bool(self.orders) and not (self.ecgs or self.withdrawn) and len(self.resources) == len(self.orders)


def together(pieces: Iterable[News]) -> News:
    """The pieces as one, oldest first. The last word on each resource counts."""
    is_there: dict[str, bool] = {}
    resources: dict[str, Resource] = {}
    orders: list[str] = []
    is_fresh = False
    for piece in pieces:
        is_there |= dict.fromkeys(piece.ecgs, True) | dict.fromkeys(piece.withdrawn, False)
        resources = {reference: kept for reference, kept in resources.items() if reference not in piece.withdrawn}
        resources |= {reference_to(resource): resource for resource in piece.resources}
        orders += piece.orders
        is_fresh |= piece.is_fresh
    return News(
        ecgs=tuple(reference for reference, there in is_there.items() if there),
        withdrawn=tuple(reference for reference, there in is_there.items() if not there),
        resources=tuple(resources.values()),
        orders=tuple(dict.fromkeys(orders)),
        is_fresh=is_fresh,
    )


def is_recent(time: datetime | None, now: datetime) -> bool:
    return time is None or now - time <= NEWS_FOR


def time_of(resource: Resource, call: Call) -> datetime | None:
    written = written_start(resource) or resource.get("authoredOn") or resource.get("date")
    return instant(written, call.tenant.ecg.time_zone or UTC)


def chart_news(call: Call, resources: Iterable[Resource], rule_sets: Sequence[RuleSet]) -> dict[str, list[News]]:
    """By patient: a cart's numbers, over-reads, potassium, magnesium, and orders that may be for a listed drug."""
    electrolytes = {code.code for code in electrolyte_codes(tuple(rule_sets))}
    news = defaultdict(list)
    for resource in resources:
        patient_id = own_patient_id(call, subject_of(resource), [resource])
        if not patient_id or not _can_matter(resource, call, rule_sets, electrolytes):
            continue
        kept = {name: value for name, value in resource.items() if name not in ("presentedForm", "text")}
        is_order = resource["resourceType"] == ORDER
        is_in_force = text(resource.get("status")) in ("active", "completed", "unknown", "")
        is_fresh = is_recent(time_of(resource, call), call.received_at) and (is_in_force or not is_order)
        piece = News(
            resources=(kept,) if len(json.dumps(kept)) <= _LARGEST_KEPT_BYTES else (),
            orders=(reference_to(resource),) if is_order and is_fresh else (),
            is_fresh=is_fresh,
        )
        news[patient_id].append(piece)
    return news


def ecg_news(call: Call, changes: EcgChanges) -> Iterator[News]:
    """The ECGs that a call has stored or found withdrawn."""
    for ecg in (item.ecg for item in changes.seen if not item.ecg.unused_pdf):
        yield News(ecgs=(ecg.reference,), is_fresh=is_recent(ecg.recorded_at, call.received_at))
    if changes.retracted:
        yield News(withdrawn=tuple(changes.retracted))


def ended_warnings(call: Call, store: Store, resources: Sequence[Resource], deleted: Iterable[str]) -> dict[str, News]:
    """By patient: the ECGs behind unresolved alerts that were deleted, made void or moved to another patient.

    The store knows nothing else of a cart's numbers.
    """
    owners = {reference_to(one): None if is_void(one) else subject_of(one) for one in resources}
    owners |= dict.fromkeys(deleted)
    return {
        patient_id: News(withdrawn=tuple(gone))
        for patient_id, references in store.alerts.patients_warned_by(call.tenant.id, owners).items()
        if (gone := [reference for reference in references if owners[reference] != f"Patient/{patient_id}"])
    }


def work_for(call: Call, store: Store, patient_id: str | None, pieces: Sequence[News]) -> list[OutboxItem]:
    """The item that has the patient judged, if the news calls for that. Blocks."""
    news = together(pieces)
    if patient_id and pieces and (news.is_fresh or store.alerts.unresolved(call.tenant.id, patient_id)):
        return [to_judge(patient_id, news.model_dump())]
    return []


def _can_matter(resource: Resource, call: Call, rule_sets: Sequence[RuleSet], electrolytes: set[str]) -> bool:
    if resource["resourceType"] == ORDER:
        drafts, unread = read_drafts(resource | {"status": "active"}, None, rule_sets)
        is_named_elsewhere = bool(unread) and "medicationReference" in resource
        return text(resource.get("status")) != "draft" and (is_named_elsewhere or could_apply(rule_sets, drafts))
    if resource["resourceType"] == "DiagnosticReport":
        return is_ecg_report(resource, call.tenant.ecg)
    is_electrolyte = not electrolytes.isdisjoint(result_codes(resource))
    return resource["resourceType"] == "Observation" and (is_electrolyte or holds_numbers(resource, call.tenant.ecg))
