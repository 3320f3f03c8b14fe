"""What a hook needs to know: from its prefetch where that serves, else from the EHR, all under one deadline."""

import asyncio
from collections.abc import Iterable
from dataclasses import dataclass

from cds_service.ehr import EhrError, FhirClient
from cds_service.ehr.addresses import is_loopback, is_under, parse_url
from cds_service.ehr.search import Fetch, Resource, Results, is_from_elsewhere
from cds_service.errors import MissingDataError, WrongPatientError
from cds_service.hooks.calls import Call
from cds_service.hooks.ecg_search import EcgSearch
from cds_service.hooks.history import History, reconcile
from cds_service.hooks.messages import HookRequest
from cds_service.hooks.services import CHART_KEYS, fill_template, prefetch_templates
from cds_service.pipeline.measure import EcgToStore
from fhir_mapping.chart.record import RESOURCE_TYPES, Search
from fhir_mapping.subjects import is_about, patient_references
from rules.inputs import EntryKind


@dataclass(frozen=True)
class Gathered:
    patient: Resource
    searches: dict[EntryKind, Search]
    listed: list[EcgToStore]
    history: History


async def gather(call: Call, request: HookRequest) -> Gathered:
    """Raises MissingDataError without the patient or the ECGs; a chart search that fails is left unknown."""
    patient_id, prefetch = request.context.patient_id, request.prefetch or {}
    fetch = _ehr_access(call, request)
    templates = prefetch_templates(call.runtime.library, call.tenant)
    queries = {key: fill_template(template, patient_id) for key, template in templates.items()}
    kinds = [kind for kind, key in CHART_KEYS.items() if key in queries]
    ecg_search = EcgSearch(call, patient_id, fetch)
    try:
        async with asyncio.TaskGroup() as group:
            patient_task = group.create_task(_patient(prefetch, fetch, queries["patient"]))
            group.create_task(ecg_search.run(prefetch, queries["ecgs"]))
            chart_tasks = {
                kind: group.create_task(_chart_search(call, kind, prefetch, fetch, queries[CHART_KEYS[kind]]))
                for kind in kinds
            }
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from None

    patient = {"id": patient_id} | patient_task.result()
    references = patient_references(patient)
    if f"Patient/{patient_id}" not in references:
        raise _wrong_patient("patient")
    call.retracted += ecg_search.moved_away(references)
    _check_subjects(call, "ecgs", ecg_search.observations, references)
    searches = {}
    for kind, task in chart_tasks.items():
        results = task.result()
        _check_subjects(call, CHART_KEYS[kind], results.matches, references)
        if results.pages:
            searches[kind] = Search(results.matches + results.of_type("OperationOutcome"), results.complete)
    history = await reconcile(ecg_search, references)
    call.retracted += history.retracted
    return Gathered(patient, searches, ecg_search.measured, history)


def _ehr_access(call: Call, request: HookRequest) -> Fetch:
    deadline_s = call.tenant.fetch_deadline_s
    deadline = asyncio.get_running_loop().time() + deadline_s

    async def fetch(target: str) -> Resource:
        try:
            async with asyncio.timeout_at(deadline):
                return await _client(call, request).get(target)
        except TimeoutError:
            raise EhrError(f"the EHR did not answer within {deadline_s:g} s") from None

    return fetch


def _client(call: Call, request: HookRequest) -> FhirClient:
    server, allowed_urls = request.fhir_server, call.tenant.fhir_base_urls
    if not server:
        raise EhrError("the request names no fhirServer to fetch from")
    url = parse_url(server)
    if url is None or "?" in server or "#" in server:
        raise EhrError("fhirServer is not a plain http(s) base URL")
    if call.runtime.open_mode:
        if not is_loopback(url.host):
            raise EhrError("with no trusted EHR configured, only a fhirServer on a loopback address is contacted")
        allowed_urls = (server,)
    elif not is_under(server, allowed_urls):
        raise EhrError("fhirServer is not among the tenant's fhir_base_urls")
    token = request.fhir_authorization.access_token if request.fhir_authorization else None
    return FhirClient(call.runtime.http, server, allowed_urls, token)


async def _patient(prefetch: Resource, fetch: Fetch, query: str) -> Resource:
    try:
        patient = _as_patient(prefetch.get("patient")) or _as_patient(await fetch(query))
        if patient is None:
            raise EhrError("the EHR gave something other than a Patient")
    except EhrError as error:
        raise MissingDataError(
            f"The prefetch holds no Patient under `patient`, and {error}. Prefetch it, or let the service read it.",
            element="prefetch.patient",
        ) from None
    return patient


def _as_patient(value: object) -> Resource | None:
    """The Patient, also from a search for it by id."""
    results = Results("Patient")
    try:
        results.add_page(value)
    except EhrError:
        return None
    return results.matches[0] if len(results.matches) == 1 else None


async def _chart_search(call: Call, kind: EntryKind, prefetch: Resource, fetch: Fetch, query: str) -> Results:
    key, results = CHART_KEYS[kind], Results(RESOURCE_TYPES[kind])
    fault = results.add_prefetched(prefetch, key)
    try:
        if fault:
            results.add_page(await fetch(query))
        while results.next_url:
            await results.fetch_next_page(fetch)
        if not results.complete:
            raise EhrError("the search was cut short or is partly unreadable")
    except EhrError as error:
        state = "incomplete:" if results.pages else f"unknown: {fault}, and"
        call.notes.append(f"{key} {state} {error}")
    return results


def _check_subjects(call: Call, key: str, resources: Iterable[Resource], references: frozenset[str]) -> None:
    for resource in resources:
        if is_about(resource, references) is False or is_from_elsewhere(resource, call.tenant.fhir_base_urls):
            raise _wrong_patient(key)


def _wrong_patient(key: str) -> WrongPatientError:
    return WrongPatientError(
        f"`{key}` holds data of a patient other than context.patientId, and Patient.link shows no merged record. "
        "Send one patient's data only.",
        element=f"prefetch.{key}",
    )
