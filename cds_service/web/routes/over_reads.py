"""Saving and withdrawing a clinician's reading of the ECG on an evidence page."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from cds_service.audit.evidence import find_finding
from cds_service.audit.over_reads import Readings, read_readings, save_reading, withdraw_reading
from cds_service.audit.queries import get_decision
from cds_service.errors import NotFoundError
from cds_service.records import Decision
from cds_service.reports.reading_panel import ReadingPanel
from cds_service.reports.rendering import render
from cds_service.threads import in_thread
from cds_service.web.auth.links import evidence_path
from cds_service.web.auth.people import Person, Visitor, VisitorDep, own_form
from cds_service.web.page_responses import PageRoute, base_path, go_to
from cds_service.web.reading_form import doubts_about, reading_in
from cds_service.web.runtime import Runtime, RuntimeDep
from rules import Finding

router = APIRouter(route_class=PageRoute, default_response_class=HTMLResponse, include_in_schema=False)


def reading_panel(runtime: Runtime, reader: Person, decision: Decision, finding: Finding) -> ReadingPanel | None:
    """What an evidence page shows of its ECG's readings. Blocks."""
    if (readings := read_readings(runtime.store, decision, finding)) is None:
        return None
    tenant = runtime.tenant(decision.tenant)
    has_clinicians = runtime.open_mode or bool(tenant.clinicians.api_keys or tenant.clinicians.oidc)
    return ReadingPanel(
        readings,
        readings.judged_again(runtime.library),
        base_path(runtime) + evidence_path(decision.id, finding.rule_set),
        form_token=reader.form_token if reader.may_act else None,
        offers_sign_in=has_clinicians and not reader.form_token,
        is_written_back=tenant.write_back is not None,
    )


@router.post("/evidence/decisions/{decision_id}/{rule_set}")
async def change_reading(
    runtime: RuntimeDep, visitor: VisitorDep, request: Request, decision_id: str, rule_set: str
) -> Response:
    """Saves or withdraws a reading, and goes back to the page. An odd QT gets a question first."""
    person, readings = await in_thread(_open, runtime, visitor, decision_id, rule_set)
    form, tenant = await own_form(request, person), runtime.tenant(person.tenant)
    path = evidence_path(readings.decision.id, rule_set)
    if "withdraw" in form:
        await in_thread(withdraw_reading, runtime.store, tenant, readings, form["withdraw"], person.name)
        return go_to(runtime, f"{path}#reading")
    reading = reading_in(form, readings, person)
    if (doubts := list(doubts_about(reading, readings))) and form.get("sure") != "yes":
        page = base_path(runtime) + path
        asked = {"reading": reading, "doubts": doubts, "patient_id": readings.decision.patient_id, "page": page}
        return HTMLResponse(render("odd_reading.html", form_token=person.form_token, demo=runtime.is_demo, **asked))
    await in_thread(save_reading, runtime.store, tenant, readings, reading)
    return go_to(runtime, f"{path}#reading")


def _open(runtime: Runtime, visitor: Visitor, decision_id: str, rule_set: str) -> tuple[Person, Readings]:
    decision = get_decision(runtime.store, visitor.tenant, decision_id)
    person = visitor.for_decision(decision).acting()
    if (readings := read_readings(runtime.store, decision, find_finding(decision, rule_set))) is None:
        raise NotFoundError("this finding rests on no ECG")
    return person, readings
