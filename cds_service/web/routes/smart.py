"""The SMART EHR launch: from a card to its evidence, and from the chart to the patient's ECGs."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from fastapi import APIRouter, Request, Response

from cds_service.addresses import is_one_of
from cds_service.ehr.client import FhirClient
from cds_service.ehr.search import ID_PATTERN
from cds_service.errors import BadInputError, ForbiddenError, UnavailableError
from cds_service.settings.tenants import Tenant
from cds_service.web.auth.auditors import recording_refusals
from cds_service.web.auth.code_flow import AuthorizationServer, CodeFlow, answering_in_time
from cds_service.web.auth.launch_tokens import keep_launch_token
from cds_service.web.auth.links import evidence_path
from cds_service.web.auth.person import Person, practitioner
from cds_service.web.auth.providers import audited_name
from cds_service.web.auth.sessions import begin_session, launch_grant, may_act_from_chart
from cds_service.web.page_responses import PageRoute, allow_framing, described_errors, go_to, is_framed
from cds_service.web.runtime import Runtime, RuntimeDep

LIFETIME = timedelta(hours=1)

_CARD_CONTEXT = re.compile(r"([0-9a-f-]{36})/(\w[\w.-]*)", re.ASCII)
_STAFF = re.compile(rf"(?:.+/)?((?:Practitioner|PractitionerRole)/{ID_PATTERN})")

router = APIRouter(route_class=PageRoute, prefix="/smart")


@router.get("/launch", status_code=303, responses=described_errors(400, 403, 503))
async def launch(runtime: RuntimeDep, request: Request, iss: str = "", launch: str = "") -> Response:
    """Where an EHR opens the app. `iss` must be one of the `fhir_base_urls` of a tenant that has `smart`."""
    flow = _flow(runtime, request)
    if not (iss and launch):
        raise BadInputError("open this from a patient's chart: the EHR then adds iss and launch to the address")
    async with recording_refusals(runtime, "launch"):
        tenant = _tenant(runtime, request, iss)
        return await flow.begin(await _server(runtime, tenant), {"iss": iss}, aud=iss, launch=launch)


@router.get("/callback", include_in_schema=False)
async def return_from_ehr(runtime: RuntimeDep, request: Request) -> Response:
    flow = _flow(runtime, request)
    async with recording_refusals(runtime, "launch"):
        tenant = _tenant(runtime, request, flow.notes()["iss"])
        token, claims = await flow.finish(await _server(runtime, tenant))
        person = _person(tenant, token, claims)
    # The context is only a wish: the evidence page itself refuses a decision about anyone but the token's patient.
    card = _CARD_CONTEXT.fullmatch(str(token.get("appContext")))
    response = go_to(runtime, evidence_path(*card.groups()) if card else f"/patients/{person.patient_id}")
    flow.forget(response)
    await begin_session(runtime, request, response, person)
    keep_launch_token(runtime, request, response, person, str(token.get("access_token", "")))
    return response


def _flow(runtime: Runtime, request: Request) -> CodeFlow:
    if is_framed(request):  # until the tenant is known, so that a refusal can be read
        allow_framing(request, runtime.site.tenants)
    return CodeFlow(runtime, request, "/smart/callback", framed=True)


def _tenant(runtime: Runtime, request: Request, iss: str) -> Tenant:
    tenants = [tenant for tenant in runtime.site.tenants if tenant.smart and is_one_of(iss, tenant.fhir_base_urls)]
    if len(tenants) != 1:
        whose = "several tenants that have" if tenants else "no tenant that has"
        raise ForbiddenError(f"the launch's iss is in the fhir_base_urls of {whose} `smart`")
    allow_framing(request, tenants)
    return tenants[0]


async def _server(runtime: Runtime, tenant: Tenant) -> AuthorizationServer:
    assert tenant.smart is not None
    ehr = FhirClient(runtime.http, tenant.fhir_base_urls[0], tenant.fhir_base_urls)
    async with answering_in_time():
        reply = await ehr.request("GET", ".well-known/smart-configuration", headers={"accept": "application/json"})
    stated = (reply.body or {}) | ({"issuer": tenant.smart.issuer} if tenant.smart.issuer else {})
    names = ("issuer", "authorization_endpoint", "token_endpoint")
    if lacking := [name for name in names if not isinstance(stated.get(name), str)]:
        raise UnavailableError(f"the EHR's smart-configuration has no {' and no '.join(lacking)}")
    issuer, authorize_url, token_url = (stated[name] for name in names)
    trusted = [*tenant.fhir_base_urls, *filter(None, [tenant.smart.issuer])]
    return AuthorizationServer(tenant.smart, tenant.smart.scope, issuer, trusted, authorize_url, token_url)


def _person(tenant: Tenant, token: Mapping[str, Any], claims: Mapping[str, Any]) -> Person:
    patient_id, staff = token.get("patient"), _STAFF.fullmatch(str(claims.get("fhirUser")))
    if not isinstance(patient_id, str) or not re.fullmatch(ID_PATTERN, patient_id):
        raise ForbiddenError("the EHR named no patient; open this from a patient's chart")
    if not staff:
        raise ForbiddenError("this app is for clinicians, and the EHR's fhirUser names no practitioner")
    fhir_user = practitioner(tenant, claims["fhirUser"])
    return Person(
        tenant.id,
        audited_name(claims, staff[1]),
        launch_grant(tenant),
        expires_at=datetime.now(UTC) + LIFETIME,
        fhir_user=fhir_user,
        may_act=may_act_from_chart(tenant, fhir_user),
        patient_id=patient_id,
    )
