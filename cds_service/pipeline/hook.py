"""A hook's call, from gathering to its record."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from cds_service.ehr.refusals import Refusals
from cds_service.ehr.search import Fetch
from cds_service.ehr.servers import other_server, servers_in
from cds_service.errors import MissingDataError, OverloadedError, ServiceError
from cds_service.pipeline.cards import issue_cards
from cds_service.pipeline.ecgs.found import FoundEcgs
from cds_service.pipeline.gather import Gathering
from cds_service.pipeline.judge import Judgement, Moment, judge
from cds_service.pipeline.measure import measurer
from cds_service.pipeline.messages import HookRequest
from cds_service.pipeline.orders import NOT_ORDERING, Orders, read_orders
from cds_service.pipeline.record import Call, EcgChanges, Outcome, record
from cds_service.pipeline.search.inquiry import DRAFT_ORDERS, Inquiry, wrong_patient
from cds_service.pipeline.search.queries import ECGS, PATIENT, queries
from cds_service.pipeline.services import SERVICES
from cds_service.records import Decision, MeasuredEcg
from cds_service.settings.tenants import Tenant
from cds_service.store import Store
from cds_service.store.measurements import SHORT_HISTORY
from cds_service.telemetry import stage
from cds_service.threads import in_thread
from fhir_mapping.chart.record import patient_notes
from rules import Chart, Gap, Library, RuleSet
from rules.evaluation.ordering import for_moment
from rules.findings import SAFETY_TOPICS

STORED_ECGS = 2000  # a day of one a minute, with room to spare
_FLAWS = ("unsorted", "withheld", "unreadable")
_REMEDIES = {
    PATIENT: "The Patient cannot be had: {}. Prefetch it under `patient`, or let the service read it.",
    ECGS: "The ECGs cannot be had: {}. Prefetch `ecgs` in full, or let the service search for them.",
}


def about_hook(call: Call, hook: HookRequest) -> Call:
    """The call with all that its record keeps of the request."""
    return replace(
        call,
        hook=hook.hook,
        hook_instance=hook.hook_instance,
        user=hook.context.user_id,
        patient_id=hook.context.patient_id,
        encounter_id=hook.context.encounter_id,
        from_other_server=_other_server(hook, call.tenant) is not None,
    )


async def answer_hook(
    call: Call, hook: HookRequest, fetch: Fetch, refusals: Refusals, store: Store, library: Library
) -> Decision:
    """The committed record of the call, with its cards.

    Raises MissingDataError where a chart was opened and there is nothing to say for want of the Patient or the ECGs.
    """
    service = SERVICES[call.service]
    rule_sets = for_moment(library.in_force, ordering=service.ordering)
    moment = Moment(call.received_at, call.tenant.ecg.time_zone, service.is_discharge(hook, call.tenant))
    with stage("gather"):
        orders = await read_orders(hook, fetch, rule_sets) if service.ordering else NOT_ORDERING
    moment = moment._replace(ordering=orders.drafts)
    if orders.need_checking:
        try:
            async with asyncio.TaskGroup() as tasks:
                inquiry = _inquiry(call, hook, fetch, refusals, tasks, rule_sets, moment)
                judgement, changes, notes = await _gather_and_judge(call, inquiry, store, rule_sets, moment, orders)
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None
    else:
        chart = Chart(patient_reference=f"Patient/{hook.context.patient_id}")
        judgement, changes, notes = judge(chart, (), None, rule_sets, moment), EcgChanges(), []

    def commit() -> Decision:
        cards = issue_cards(store.feedback, call, hook, judgement.inputs, judgement.findings)
        outcome = Outcome.of(judgement, cards, [*orders.notes, *notes])
        refusal = None if service.ordering else _refusal(judgement)
        if refusal:
            status = 503 if isinstance(refusal, OverloadedError) else 412
            record(store, call, outcome._replace(cards=(), http_status=status, error=str(refusal)), changes)
            raise refusal
        return record(store, call, outcome, changes)

    return await in_thread(commit)


async def _gather_and_judge(
    call: Call, inquiry: Inquiry, store: Store, rule_sets: Sequence[RuleSet], moment: Moment, orders: Orders
) -> tuple[Judgement, EcgChanges, list[str]]:
    def stored_ecgs(patient_id: str) -> list[MeasuredEcg]:
        if call.from_other_server:
            return []
        try:
            return store.measurements.history(call.tenant.id, patient_id, limit=STORED_ECGS)
        except OverloadedError:
            why = "older ones were not read: the service is overloaded"
            inquiry.gaps.append(Gap(key="storedEcgs", cause="overloaded", may_hide="older_ecg", why=why))
            return store.measurements.history(call.tenant.id, patient_id, limit=SHORT_HISTORY)

    def held() -> FoundEcgs:
        stored = stored_ecgs(inquiry.patient_id)
        has_copies = call.tenant.ecg.read_documents and not call.from_other_server
        copies = store.measurements.copies(call.tenant.id, inquiry.patient_id) if has_copies else {}
        return FoundEcgs({ecg.reference: ecg for ecg in stored}, copies, measurer(store, call.tenant.id, stored))

    def apply_rules(gaps: Sequence[Gap]) -> Judgement:
        with stage("evaluate"):
            return judge(gathering.chart(gaps), gathering.ecgs.for_the_rules, gaps, rule_sets, moment)

    with stage("gather"):
        gathering = Gathering(inquiry, rule_sets, await in_thread(held), stored_ecgs)
        await gathering.gather()
        if not all([await inquiry.is_own(order) for order in orders.resources]):
            raise wrong_patient(DRAFT_ORDERS)
    while True:
        judgement = await in_thread(partial(apply_rules, [*orders.gaps, *gathering.gaps()]))
        if not await gathering.follow_up(judgement.findings):
            return judgement, gathering.ecgs.changes, [*patient_notes(gathering.patient), *gathering.ecgs.notes]


def _refusal(judgement: Judgement) -> ServiceError | None:
    """The answer in place of no cards, which would say that we looked. A list with flaws is still one that we saw.

    Without the Patient, only a card about safety is worth an answer.
    """
    topics = {finding.topic for finding in judgement.findings if finding.advice and finding.status == "active"}
    for gap in judgement.gaps:
        lacks_ecgs = (gap.key, gap.may_hide) == (ECGS, "ecg") and gap.cause not in _FLAWS and not topics
        if lacks_ecgs or (gap.key == PATIENT and topics.isdisjoint(SAFETY_TOPICS)):
            if gap.cause == "overloaded":
                return OverloadedError(is_recorded=True)
            return MissingDataError(_REMEDIES[gap.key].format(gap.why), element=f"prefetch.{gap.key}", is_recorded=True)
    return None


def _inquiry(
    call: Call,
    hook: HookRequest,
    fetch: Fetch,
    refusals: Refusals,
    tasks: asyncio.TaskGroup,
    rule_sets: tuple[RuleSet, ...],
    moment: Moment,
) -> Inquiry:
    tenant, other = call.tenant, _other_server(hook, call.tenant)
    return Inquiry(
        tenant=tenant,
        patient_id=hook.context.patient_id,
        user=call.user,
        now=call.received_at,
        base_urls=(other,) if other else tenant.fhir_base_urls,
        server=hook.fhir_server,
        queries=queries(rule_sets, tenant.ecg, ordering=moment.ordering is not None),
        prefetch=hook.prefetch or {},
        fetch=fetch,
        refusals=refusals,
        tasks=tasks,
    )


def _other_server(hook: HookRequest, tenant: Tenant) -> str | None:
    named = [hook.fhir_server] if hook.fhir_server else servers_in((hook.prefetch or {}).values())
    return other_server(named, tenant.fhir_base_urls)
