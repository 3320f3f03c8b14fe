"""The audit trail over HTTP. Every reading is committed to the trail before its answer leaves."""

from collections import Counter
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field
from pydantic_core import to_json

from cds_service.audit import queries
from cds_service.audit.audit_events import audit_event
from cds_service.audit.export import Format, export
from cds_service.audit.fhir_search import PARAMETERS, parse_search
from cds_service.audit.queries import Auditor
from cds_service.audit.views import AuditedDecision, DecisionFilter, DecisionPage, Summary
from cds_service.errors import BadInputError
from cds_service.threads import in_thread
from cds_service.web.api_description import fhir_content, problems
from cds_service.web.auth.auditors import AuditorDep
from cds_service.web.downloads import download
from cds_service.web.problems import FHIR_JSON
from cds_service.web.runtime import Runtime, RuntimeDep

_PRIVATE = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_NO_SUCH_DECISION: dict[int | str, dict[str, Any]] = {
    404: {"description": "No such decision, or it was erased.", "content": fhir_content("OperationOutcome")}
}

router = APIRouter(
    tags=["audit"],
    responses=problems(400)
    | {403: {"description": "The token lacks the audit scope.", "content": fhir_content("OperationOutcome")}},
)


class PageQuery(DecisionFilter):
    cursor: str | None = Field(None, description="The `next` of the page before, with the same filter.")
    limit: int = Field(queries.PAGE_SIZE, ge=1, le=queries.MAX_PAGE_SIZE)


class ExportQuery(DecisionFilter):
    format: Format = "ndjson"


async def _each_parameter_once(request: Request, _: AuditorDep) -> None:
    """Otherwise the last value would win, and the answer would look like one to the whole question."""
    for name, count in Counter(name for name, _ in request.query_params.multi_items()).items():
        if count > 1 and name != "result":
            raise BadInputError("this parameter takes one value", element=name[:64])


_FILTERED = [Depends(_each_parameter_once)]


@router.get("/audit/decisions", response_model=DecisionPage, dependencies=_FILTERED)
async def list_decisions(runtime: RuntimeDep, auditor: AuditorDep, query: Annotated[PageQuery, Query()]) -> Response:
    """The tenant's calls, newest first."""
    await _record(runtime, auditor, "list decisions", query)
    page = await in_thread(queries.list_decisions, runtime.store, auditor.tenant, query, query.cursor, query.limit)
    return _json(page)


@router.get("/audit/decisions/{decision_id}", response_model=AuditedDecision, responses=_NO_SUCH_DECISION)
async def get_decision(runtime: RuntimeDep, auditor: AuditorDep, decision_id: str) -> Response:
    """One call's whole record."""
    return _json(await _read_one(runtime, auditor, decision_id))


@router.get("/audit/summary", response_model=Summary, dependencies=_FILTERED)
async def summarize(runtime: RuntimeDep, auditor: AuditorDep, query: Annotated[DecisionFilter, Query()]) -> Response:
    """Firing, acceptance, overrides, unknown facts, unusable ECGs and latency of each rule version."""
    await _record(runtime, auditor, "summary", query)
    return _json(await in_thread(queries.summarize, runtime.store, auditor.tenant, query))


@router.get(
    "/audit/export",
    response_class=StreamingResponse,
    responses={200: {"content": {"application/x-ndjson": {}, "text/csv": {}}}},
    dependencies=_FILTERED,
)
async def export_decisions(
    runtime: RuntimeDep, auditor: AuditorDep, query: Annotated[ExportQuery, Query()]
) -> Response:
    """The tenant's calls, oldest first: whole records as NDJSON, or a CSV row for each finding."""
    await _record(runtime, auditor, f"export {query.format}", query)
    lines = export(queries.walk_decisions(runtime.store, auditor.tenant, query), query.format)
    response = download(lines, "decisions", query.format)
    response.headers.update(_PRIVATE)
    return response


@router.get(
    "/fhir/AuditEvent",
    response_class=Response,
    responses={200: {"content": fhir_content("Bundle")}},
    openapi_extra={
        "parameters": [
            {"name": name, "in": "query", "description": description, "schema": {"type": "string"}}
            for name, description in PARAMETERS.items()
        ]
    },
)
async def search_audit_events(runtime: RuntimeDep, auditor: AuditorDep, request: Request) -> Response:
    """The tenant's calls as a searchset Bundle of R4 AuditEvents."""
    parameters = request.query_params.multi_items()
    search = parse_search(parameters)
    await _record(runtime, auditor, "search AuditEvent", search.wanted or DecisionFilter())
    url = f"{runtime.public_url(request)}/fhir/AuditEvent"
    links = [{"relation": "self", "url": f"{url}?{urlencode(parameters)}".removesuffix("?")}]
    bundle: dict[str, Any] = {"resourceType": "Bundle", "type": "searchset", "link": links}

    def fill(wanted: DecisionFilter) -> None:
        found, cursor = queries.read_page(
            runtime.store, auditor.tenant, wanted, search.cursor, search.count, oldest_first=search.oldest_first
        )
        if cursor:
            following = [*(pair for pair in parameters if pair[0] != "_cursor"), ("_cursor", cursor)]
            links.append({"relation": "next", "url": f"{url}?{urlencode(following)}"})
        if found:
            bundle["entry"] = [
                {"fullUrl": f"{url}/{decision.id}", "resource": audit_event(decision), "search": {"mode": "match"}}
                for decision in found
            ]

    if search.wanted:
        await in_thread(fill, search.wanted)
    return _json(bundle, FHIR_JSON)


@router.get(
    "/fhir/AuditEvent/{decision_id}",
    response_class=Response,
    responses={200: {"content": fhir_content("AuditEvent")}, **_NO_SUCH_DECISION},
)
async def read_audit_event(runtime: RuntimeDep, auditor: AuditorDep, decision_id: str) -> Response:
    """One call as an R4 AuditEvent."""
    return _json(audit_event(await _read_one(runtime, auditor, decision_id)), FHIR_JSON)


async def _read_one(runtime: Runtime, auditor: Auditor, decision_id: str) -> AuditedDecision:
    decision = await in_thread(queries.get_decision, runtime.store, auditor.tenant, decision_id)
    what = f"decision {decision.id}"
    await in_thread(queries.record_access, runtime.store, auditor, what, patient_id=decision.patient_id)
    return decision


async def _record(runtime: Runtime, auditor: Auditor, action: str, wanted: DecisionFilter) -> None:
    what = queries.describe(action, wanted)
    await in_thread(queries.record_access, runtime.store, auditor, what, patient_id=wanted.patient)


def _json(document: object, media_type: str = "application/json") -> Response:
    return Response(to_json(document), headers=_PRIVATE, media_type=media_type)
