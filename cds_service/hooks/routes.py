"""The CDS Hooks routes."""

from typing import Annotated

from fastapi import APIRouter, Path, Request
from fastapi.responses import JSONResponse

from cds_service.errors import NotFoundError
from cds_service.hooks.api_description import DESCRIBED_CREDENTIAL, json_body, problems
from cds_service.hooks.calls import Call, recorded_call
from cds_service.hooks.cards import cards_to_send, issue_cards
from cds_service.hooks.gather import Gathered, gather
from cds_service.hooks.messages import Context, Discovery, FeedbackRequest, HookRequest, HookResponse, read_message
from cds_service.hooks.services import SERVICES, CdsService, discovery
from cds_service.pipeline.decide import build_inputs
from cds_service.pipeline.records import Decision
from cds_service.telemetry import stage
from cds_service.web.runtime import RuntimeDep
from fhir_mapping.chart.record import read_chart
from rules import evaluate

router = APIRouter(prefix="/cds-services", tags=["CDS Hooks"], dependencies=[DESCRIBED_CREDENTIAL])

ServiceId = Annotated[str, Path(json_schema_extra={"enum": list(SERVICES)})]


@router.get("", responses=problems())
async def discover(request: Request, runtime: RuntimeDep) -> Discovery:
    """The services, with the prefetch that the rule sets in force need."""
    async with recorded_call(runtime, request, "discovery") as call:
        return discovery(runtime.library, call.tenant)


@router.post(
    "/{service_id}",
    response_model=HookResponse,
    responses=problems(400, 404, 412, 413, 415),
    openapi_extra=json_body(HookRequest),
)
async def call_service(service_id: ServiceId, request: Request, runtime: RuntimeDep) -> JSONResponse:
    """Cards for one patient, most important first. The audit record is committed before they are sent."""
    async with recorded_call(runtime, request, _audit_name(service_id)) as call:
        service = _service(service_id)
        hook = read_message(HookRequest, await call.document())
        call.about = {
            "hook": hook.hook,
            "hook_instance": hook.hook_instance,
            "user": hook.context.user_id,
            "patient_id": hook.context.patient_id,
            "encounter_id": hook.context.encounter_id,
        }
        discharge = service.is_discharge(hook, call.tenant)
        with stage("gather"):
            gathered = await gather(call, hook)
        decision = await runtime.in_thread(_decide, call, hook.context, gathered, discharge)
    return JSONResponse({"cards": cards_to_send(call, decision)})


@router.post("/{service_id}/feedback", responses=problems(400, 404, 413, 415), openapi_extra=json_body(FeedbackRequest))
async def take_feedback(service_id: ServiceId, request: Request, runtime: RuntimeDep) -> dict[str, str]:
    """What clinicians did with cards. An outcome that is sent again is stored once."""
    async with recorded_call(runtime, request, f"{_audit_name(service_id)}/feedback") as call:
        _service(service_id)
        items = read_message(FeedbackRequest, await call.document()).feedback
        await runtime.in_thread(runtime.store.feedback.add, call.tenant.id, [item.as_record() for item in items])
    return {}


def _decide(call: Call, context: Context, gathered: Gathered, discharge: bool) -> Decision:
    with stage("evaluate"):
        chart = read_chart(gathered.patient, gathered.searches)
        ecgs = [*(found.ecg for found in gathered.listed), *gathered.history.earlier]
        inputs = build_inputs(chart, ecgs, evaluated_at=call.received_at, discharge=discharge)
        findings = evaluate(call.runtime.library.in_force, inputs)
        cards = issue_cards(call, context, inputs, findings)
    decision = call.decision(inputs, findings, cards)
    call.commit(decision, gathered.listed, unlisted=gathered.history.unlisted)
    return decision


def _service(service_id: str) -> CdsService:
    if service_id not in SERVICES:
        raise NotFoundError(f"No such service. There are {' and '.join(SERVICES)}.")
    return SERVICES[service_id]


def _audit_name(service_id: str) -> str:
    """Audit queries group by service, so a caller's own text must not become one."""
    return service_id if service_id in SERVICES else "unknown"
