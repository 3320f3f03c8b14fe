"""The page of one patient's ECGs, which a launch with no card opens."""

import re
from functools import partial

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from cds_service.audit.evidence import previous_ecg
from cds_service.audit.queries import DecisionFilter, read_page, record_access
from cds_service.ehr.backend import backend_client
from cds_service.ehr.client import FhirClient
from cds_service.ehr.search import ID_PATTERN
from cds_service.errors import NotFoundError
from cds_service.pipeline.patient_ecgs import PatientEcgs, read_patient_ecgs
from cds_service.pipeline.record import Call
from cds_service.pipeline.search.queries import read_scope
from cds_service.records import EcgToStore, MeasuredEcg
from cds_service.reports.patient_page import ChosenEcg, render_patient
from cds_service.settings.tenants import Tenant
from cds_service.store import Store
from cds_service.threads import in_thread
from cds_service.web.auth.launch_tokens import launch_token
from cds_service.web.auth.people import Person, VisitorDep, account_of
from cds_service.web.page_responses import PageRoute, described_errors
from cds_service.web.runtime import Runtime, RuntimeDep
from rules import Chart

_RECENT_DECISIONS = 20  # neither a notification's nor this page's has a chart

router = APIRouter(route_class=PageRoute)


@router.get("/patients/{patient_id}", responses=described_errors(400, 401, 403, 404, 503))
async def show_patient(
    runtime: RuntimeDep, visitor: VisitorDep, request: Request, patient_id: str, ecg: str = ""
) -> Response:
    """The patient's ECGs, markers and trends. `ecg` is the reference of the one to draw, or else the newest is."""
    if not re.fullmatch(ID_PATTERN, patient_id):
        raise NotFoundError("that is not a patient's id")
    person, store = visitor.for_patient(patient_id), runtime.store
    tenant = runtime.tenant(person.tenant)
    await in_thread(partial(record_access, store, person, "patient page", patient_id=patient_id))
    call = Call("patient-page", tenant, user=person.fhir_user, patient_id=patient_id)
    found = await read_patient_ecgs(call, _ehr(runtime, request, tenant, person), runtime.refusals, store, ecg)

    def page() -> str:
        known = found._replace(chart=found.chart or _last_chart(store, tenant, patient_id))
        chosen, account = _chosen(store, tenant, found, ecg), account_of(runtime, person)
        return render_patient(known, chosen, account, tenant.ecg.time_zone, demo=runtime.is_demo)

    return HTMLResponse(await in_thread(page))


def _ehr(runtime: Runtime, request: Request, tenant: Tenant, person: Person) -> FhirClient | None:
    """The service's own sign-in reaches every patient in the EHR, so it is lent only to the listed clinicians."""
    if token := launch_token(runtime, request, person):
        return FhirClient(runtime.http, tenant.fhir_base_urls[0], tenant.fhir_base_urls, token)
    if tenant.backend_services and person.may_act:
        return backend_client(runtime.http, tenant, read_scope(runtime.library.in_force, tenant.ecg))
    return None


def _chosen(store: Store, tenant: Tenant, found: PatientEcgs, reference: str) -> ChosenEcg | None:
    def with_samples(ecg: MeasuredEcg) -> EcgToStore:
        return EcgToStore(ecg, store.measurements.recording(tenant.id, ecg.waveform_hash))

    shown = next((ecg for ecg in found.ecgs if reference in ("", ecg.reference)), None)
    if shown is None and reference:
        raise NotFoundError("that ECG is not, or no longer, among this patient's")
    if shown is None:
        return None
    previous = previous_ecg(shown, found.ecgs)
    return ChosenEcg(with_samples(shown), with_samples(previous) if previous else None)


def _last_chart(store: Store, tenant: Tenant, patient_id: str) -> Chart | None:
    """The patient's sex and birth date as a recent call gave them."""
    decisions, _ = read_page(store, tenant.id, DecisionFilter(patient=patient_id), None, _RECENT_DECISIONS)
    charts = (one.inputs.chart for one in decisions if one.inputs and not one.from_other_server)
    return next((chart for chart in charts if chart.birth_date), None)
