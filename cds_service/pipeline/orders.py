"""The unsigned orders of a call. Most hold no drug that a rule checks, and then nothing else is gathered."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from cds_service.ehr.search import Fetch, Resource
from cds_service.errors import BadInputError
from cds_service.pipeline.chart import read_medications
from cds_service.pipeline.messages import HookRequest
from cds_service.pipeline.search.inquiry import DRAFT_ORDERS
from fhir_mapping.bundles import Entry, entries
from fhir_mapping.chart.drafts import DRUG_ORDER_TYPES, read_drafts
from fhir_mapping.elements import is_resource, own_reference
from fhir_mapping.subjects import is_about
from rules import DraftOrder, Gap, RuleSet
from rules.evaluation.ordering import could_apply, is_unread

_UNREAD_NAMED = 20


class Orders(NamedTuple):
    """Holds the orders that a hook is about. `need_checking` is False when no rule can apply, whatever the chart holds.

    `as_new` are the references of signed orders that are checked as if they were not yet on the chart.
    """

    drafts: tuple[DraftOrder, ...] | None = None
    resources: Sequence[Resource] = ()
    notes: Sequence[str] = ()
    gaps: Sequence[Gap] = ()
    need_checking: bool = True
    as_new: Collection[str] = ()


NOT_ORDERING = Orders()


async def read_orders(hook: HookRequest, fetch: Fetch, rule_sets: Sequence[RuleSet]) -> Orders:
    """Reads the draft orders of a hook.

    The EHR is asked only for a Medication that an order refers to and the request lacks.
    """
    bundle, selections = _draft_orders(hook), _selections(hook)
    inside, gaps = entries(bundle), list[Gap]()
    resources = [entry.resource for entry in inside]
    drafts, unread = read_drafts(bundle, selections, rule_sets)
    if unread:
        prefetched = entries([value for value in (hook.prefetch or {}).values() if is_resource(value)])
        at_hand = [entry.resource for entry in prefetched if entry.resource["resourceType"] == "Medication"]
        # An order without an id is known by its position, so all of those are looked into.
        drug_orders = [resource for resource in resources if resource["resourceType"] in DRUG_ORDER_TYPES]
        drug_orders = [order for order in drug_orders if own_reference(order) in (None, *unread)]
        known = [*inside, *map(Entry, at_hand)]
        read, gaps = await read_medications(fetch, drug_orders, known, DRAFT_ORDERS, "ordered_drug")
        drafts, unread = read_drafts(bundle, selections, rule_sets, [*at_hand, *read])
    notes = [f"{DRAFT_ORDERS}: {reference[:255]} could not be read" for reference in unread[:_UNREAD_NAMED]]
    may_be_listed = any(d.selected and d.entry.kind == "medication" and is_unread(rule_sets, d.entry) for d in drafts)
    # Only the Patient can tell a merged record's order from another patient's, which must not be recorded here.
    foreign = any(is_about(resource, {f"Patient/{hook.context.patient_id}"}) is False for resource in resources)
    need_checking = foreign or may_be_listed or could_apply(rule_sets, drafts)
    return Orders(drafts, resources, notes, gaps if may_be_listed else (), need_checking)


def _draft_orders(hook: HookRequest) -> Resource:
    bundle = hook.context.draft_orders
    if not is_resource(bundle) or bundle["resourceType"] != "Bundle":
        raise BadInputError(
            "context.draftOrders must be a Bundle of the unsigned orders.", element="context.draftOrders"
        )
    return bundle


def _selections(hook: HookRequest) -> list[str] | None:
    if hook.hook != "order-select":
        return None
    selections = hook.context.selections
    if not isinstance(selections, list) or not all(isinstance(selection, str) for selection in selections):
        raise BadInputError(
            "context.selections must list the selected orders, such as MedicationRequest/123.",
            element="context.selections",
        )
    return selections
