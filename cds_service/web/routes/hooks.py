"""The CDS Hooks routes."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Request
from fastapi.responses import JSONResponse

from cds_service.ehr.access import hook_access
from cds_service.errors import NotFoundError
from cds_service.pipeline.hook import about_hook, answer_hook
from cds_service.pipeline.messages import Discovery, FeedbackRequest, HookRequest, HookResponse, read_message
from cds_service.pipeline.services import SERVICES, discovery
from cds_service.records import Decision, IssuedCard
from cds_service.threads import in_thread
from cds_service.web.api_description import DESCRIBED_CREDENTIAL, json_body, problems
from cds_service.web.auth.links import card_link
from cds_service.web.calls import json_object, recorded_call
from cds_service.web.runtime import Runtime, RuntimeDep

router = APIRouter(prefix="/cds-services", tags=["CDS Hooks"], dependencies=[DESCRIBED_CREDENTIAL])

ServiceId = Annotated[str, Path(json_schema_extra={"enum": list(SERVICES)})]


@router.get("/", include_in_schema=False)
@router.get("", responses=problems())
async def discover(request: Request, runtime: RuntimeDep) -> Discovery:
    """The services, with the prefetch that the rule sets in force need."""
    async with recorded_call(runtime, request, "discovery") as incoming:
        return discovery(runtime.library, incoming.call.tenant)


@router.post("/{service_id}/", include_in_schema=False)
@router.post(
    "/{service_id}",
    response_model=HookResponse,
    responses=problems(400, 404, 412, 413, 415),
    openapi_extra=json_body(HookRequest),
)
async def call_service(service_id: ServiceId, request: Request, runtime: RuntimeDep) -> JSONResponse:
    """Cards for one patient, most important first. The audit record is committed before they are sent."""
    async with recorded_call(runtime, request, _audit_name(service_id)) as incoming:
        _check_service(service_id)
        hook = read_message(HookRequest, await json_object(request))
        incoming.call = call = about_hook(incoming.call, hook)
        token = hook.fhir_authorization.access_token if hook.fhir_authorization else None
        fetch = hook_access(runtime.http, call.tenant, hook.fhir_server, token, open_mode=runtime.open_mode)
        decision = await answer_hook(call, hook, fetch, runtime.refusals, runtime.store, runtime.library)
    shown = (card for card in decision.cards if card.held_back is None)
    return JSONResponse({"cards": [_with_link(runtime, request, decision, card) for card in shown]})


@router.post("/{service_id}/feedback/", include_in_schema=False)
@router.post("/{service_id}/feedback", responses=problems(400, 404, 413, 415), openapi_extra=json_body(FeedbackRequest))
async def take_feedback(service_id: ServiceId, request: Request, runtime: RuntimeDep) -> dict[str, str]:
    """What clinicians did with cards. An outcome that is sent again is stored once."""
    async with recorded_call(runtime, request, f"{_audit_name(service_id)}/feedback") as incoming:
        _check_service(service_id)
        items = read_message(FeedbackRequest, await json_object(request)).feedback
        tenant, records = incoming.call.tenant, [item.as_record() for item in items]
        await in_thread(runtime.store.feedback.add, tenant.id, records, tenant.alert_channels)
    return {}


def _with_link(runtime: Runtime, request: Request, decision: Decision, card: IssuedCard) -> dict[str, Any]:
    return {**card.body, "links": [card_link(runtime, decision, card.rule_set, base_url=runtime.public_url(request))]}


def _check_service(service_id: str) -> None:
    if service_id not in SERVICES:
        raise NotFoundError(f"No such service. There are {', '.join(SERVICES)}.")


def _audit_name(service_id: str) -> str:
    """Audit queries group by service, so a caller's own text must not become one."""
    return service_id if service_id in SERVICES else "unknown"
