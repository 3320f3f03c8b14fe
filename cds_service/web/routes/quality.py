"""The quality teams' pages. Each reading is committed to the audit trail before its page leaves."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta, tzinfo

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import ValidationError

from cds_service.audit import queries
from cds_service.audit.evidence import read_evidence, read_samples
from cds_service.audit.queries import Auditor
from cds_service.audit.views import DecisionFilter
from cds_service.errors import BadInputError, NotFoundError
from cds_service.records import Decision, MeasuredEcg
from cds_service.reports.evidence import gather_evidence
from cds_service.reports.evidence_page import render_evidence
from cds_service.reports.quality import Address, render_quality
from cds_service.threads import in_thread
from cds_service.web.auth.people import ReaderDep
from cds_service.web.page_responses import PageRoute, base_path, described_errors
from cds_service.web.runtime import Runtime, RuntimeDep

DEFAULT_WEEKS = 12  # a summary reads every call in its period

router = APIRouter(route_class=PageRoute)


@router.get("/quality", responses=described_errors(400, 401, 403, 503))
async def summary_page(runtime: RuntimeDep, reader: ReaderDep, request: Request) -> Response:
    """The audit summary as charts, with the filters of `/audit/summary`. Without a credential, the sign-in form."""
    today = datetime.now(UTC).date()
    monday = today - timedelta(days=today.weekday(), weeks=DEFAULT_WEEKS - 1)
    given = _given(request)
    if "until" not in given:
        given.setdefault("since", monday.isoformat())
    wanted = _filter(given)

    def context() -> dict[str, object]:
        queries.record_access(
            runtime.store, reader, queries.describe("summary page", wanted), patient_id=wanted.patient
        )
        return {"summary": queries.summarize(runtime.store, reader.tenant, wanted)}

    return await _page(runtime, reader, "summary.html", given, context)


@router.get("/quality/decisions", include_in_schema=False)
async def decisions_page(runtime: RuntimeDep, reader: ReaderDep, request: Request) -> Response:
    given = _given(request)
    cursor = given.pop("cursor", None)
    wanted = _filter(given)

    def context() -> dict[str, object]:
        what = queries.describe("decisions page", wanted)
        queries.record_access(runtime.store, reader, what, patient_id=wanted.patient)
        return {"page": queries.list_decisions(runtime.store, reader.tenant, wanted, cursor), "cursor": cursor}

    return await _page(runtime, reader, "decisions.html", given, context)


@router.get("/quality/decisions/{decision_id}", include_in_schema=False)
async def decision_page(runtime: RuntimeDep, reader: ReaderDep, decision_id: str, ecg: str = "1") -> Response:
    """`ecg` is the place, among the call's ECGs, of the one to draw."""

    def context() -> dict[str, object]:
        decision = queries.get_decision(runtime.store, reader.tenant, decision_id)
        queries.record_access(runtime.store, reader, f"decision page {decision.id}", patient_id=decision.patient_id)
        shown = _chosen_ecg(decision, ecg)
        if shown is None:
            return {"decision": decision, "evidence": None}
        recording, change = read_samples(runtime.store, decision, shown)
        evidence = gather_evidence(shown, recording, zone=_zone(runtime, reader))
        return {"decision": decision, "evidence": evidence, "change": change}

    return await _page(runtime, reader, "decision.html", {}, context)


@router.get("/quality/decisions/{decision_id}/{rule_set}/{version}", include_in_schema=False)
async def finding_page(
    runtime: RuntimeDep, reader: ReaderDep, decision_id: str, rule_set: str, version: str
) -> Response:
    back = f"{base_path(runtime)}/quality/decisions/{decision_id}"
    stored = await in_thread(read_evidence, runtime.store, reader, decision_id, rule_set, version)
    return HTMLResponse(await in_thread(render_evidence, stored, _zone(runtime, reader), back, demo=runtime.is_demo))


async def _page(
    runtime: Runtime, reader: Auditor, template: str, given: Mapping[str, str], read: Callable[[], dict[str, object]]
) -> Response:
    here, rule_sets, signed_in = Address(base_path(runtime), given), runtime.library.in_force, not runtime.open_mode
    shared = {"signed_in": signed_in, "zone": _zone(runtime, reader), "demo": runtime.is_demo}
    page = await in_thread(lambda: render_quality(template, here, reader, rule_sets, **shared, **read()))
    return HTMLResponse(page)


def _zone(runtime: Runtime, reader: Auditor) -> tzinfo | None:
    return runtime.tenant(reader.tenant).ecg.time_zone


def _chosen_ecg(decision: Decision, place: str) -> MeasuredEcg | None:
    by_place = {str(number): ecg for number, ecg in enumerate(decision.inputs.ecgs if decision.inputs else (), 1)}
    if place not in by_place and place != "1":
        raise NotFoundError("this decision has no such ECG")
    return by_place.get(place)


def _given(request: Request) -> dict[str, str]:
    given = {name: value.strip() for name, value in request.query_params.items()}
    if len(given) != len(request.query_params.multi_items()):
        raise BadInputError("each filter takes one value")
    return given


def _filter(given: Mapping[str, str]) -> DecisionFilter:
    """A form sends its blank fields too."""
    filled = {name: (value,) if name == "result" else value for name, value in given.items() if value}
    try:
        return DecisionFilter.model_validate(filled)
    except ValidationError as error:
        fault = error.errors()[0]
        name = f" “{str(fault['loc'][0])[:64]}”" if fault["loc"] else ""
        problem = "there is no such filter" if fault["type"] == "extra_forbidden" else fault["msg"]
        raise BadInputError(f"the filter{name} cannot be used: {problem.removeprefix('Value error, ')}") from None
