"""Measures ECGs as the EHR announces them, so that a hook finds them done and a withdrawn one stops counting."""

import asyncio
from datetime import timedelta

from cds_service.ehr import EhrError
from cds_service.ehr.backend import backend_client
from cds_service.ehr.ecgs import (
    MAX_READS,
    as_entries,
    ecgs_in,
    is_abridged,
    is_withdrawn,
    members_to_read,
    observation_reference,
    read_observations,
    search_briefly,
    version_of,
    why_incomplete,
)
from cds_service.ehr.search import MAX_PAGES, Fetch, Resource, Results, code_filter, reference_to
from cds_service.errors import BadInputError, MissingDataError, TooLargeError, UnavailableError
from cds_service.fhir_api.ingest import by_patient, measurements_only, patient_id_of
from cds_service.fhir_api.notice import Notice
from cds_service.hooks.calls import Call
from cds_service.pipeline.measure import EcgToStore
from cds_service.pipeline.records import MeasuredEcg
from cds_service.store.measurements import IndexEntry
from ecg_metrics import ALGORITHM_VERSION
from fhir_mapping import EcgSource
from fhir_mapping.ecg.parts import ecg_search_codes

_FETCH_DEADLINE_S = 25
_LOOK_BACK = timedelta(hours=24)
_PAGE_SIZE = MAX_READS // MAX_PAGES
_NO_WAVEFORM_HASH = "0" * 64


async def take_notice(call: Call, notice: Notice) -> str:
    """Fetch, measure and commit what a notification is about, and say what was done."""
    sent = bool(notice.entries)
    try:
        async with asyncio.timeout(_FETCH_DEADLINE_S):
            sources = await _complete(call, notice, _ehr_access(call))
    except (EhrError, TimeoutError) as error:
        cause = str(error) or "the EHR did not answer in time"
        raise UnavailableError(f"The ECGs could not be fetched: {cause}. Send the notification again.") from None
    return await call.runtime.in_thread(_store, call, notice, sources, sent)


def _ehr_access(call: Call) -> Fetch:
    async def fetch(target: str) -> Resource:
        return await (await backend_client(call.runtime, call.tenant)).get(target)

    return fetch


def _require_server(call: Call) -> None:
    if not call.tenant.fhir_base_urls:
        raise MissingDataError(
            "The notification does not hold the whole ECG, and the tenant has no fhir_base_urls to fetch it from. "
            "Send the full resources, or configure the server."
        )


async def _complete(call: Call, notice: Notice, fetch: Fetch) -> list[EcgSource]:
    """Add to the notice whatever it only points to, and find its ECGs."""
    if notice.unspecific:
        _require_server(call)
        await _search_for_changes(call, notice, fetch)
    if notice.to_read:
        _require_server(call)
        _check_reads(notice.to_read)
        read = await read_observations(fetch, notice.to_read)
        for address, found in read.items():
            if isinstance(found, EhrError):
                if found.status != 410:  # a 404 can be a server that announces faster than it can serve
                    raise found
                notice.deleted.append(observation_reference(address) or address)
        notice.entries += as_entries(read)
    sources = await call.runtime.in_thread(ecgs_in, notice.entries, call.tenant.ecg)
    if not (wanted := members_to_read(sources)):
        return sources
    _require_server(call)
    _check_reads(wanted)
    members = await read_observations(fetch, wanted)
    for source in sources:
        if error := why_incomplete(source, members):
            raise error
    return await call.runtime.in_thread(ecgs_in, notice.entries + as_entries(members), call.tenant.ecg)


def _check_reads(references: list[str]) -> None:
    if len(set(references)) > MAX_READS:
        raise TooLargeError(f"The notification points to more than {MAX_READS} Observations. Send fewer at a time.")


async def _search_for_changes(call: Call, notice: Notice, fetch: Fetch) -> None:
    """Go back through the latest changes until a page ends with a known ECG, so that no cursor need be kept."""
    since = (call.received_at - _LOOK_BACK).strftime("%Y-%m-%dT%H:%M:%SZ")
    codes = code_filter(ecg_search_codes(call.tenant.ecg))
    results = Results("Observation")
    query = f"Observation?{codes}&_lastUpdated=ge{since}&_sort=-_lastUpdated&_count={_PAGE_SIZE}"
    results.add_page(await search_briefly(fetch, query))
    looked_at = 0
    while True:
        page = {reference_to(resource): resource for resource in results.matches[looked_at:]}
        looked_at = len(results.matches)
        known = await call.runtime.in_thread(call.runtime.store.measurements.indexed, call.tenant.id, page)
        changed = {ref: found for ref, found in page.items() if ref not in known or _has_changed(found, known[ref])}
        for reference, resource in changed.items():
            if is_abridged(resource, asked_for=True):
                notice.to_read.append(reference)
            else:
                notice.entries.append({"resource": resource})
        if not results.next_url or next(reversed(page), None) not in changed:
            return
        if results.pages >= MAX_PAGES or len(notice.to_read) >= MAX_READS:
            del notice.to_read[MAX_READS:]
            call.notes.append("only the latest changes were read; a hook measures the others when it lists them")
            return
        await results.fetch_next_page(fetch)


def _has_changed(observation: Resource, known: IndexEntry) -> bool:
    if known.withdrawn and is_withdrawn(observation):
        return False
    return version_of(observation) is None or version_of(observation) != known.version_id


def _store(call: Call, notice: Notice, sources: list[EcgSource], sent: bool) -> str:
    versions = {reference_to(entry["resource"]): version_of(entry["resource"]) for entry in notice.entries}
    versions |= {source.reference: source.version_id for source in sources} | dict.fromkeys(notice.deleted)
    known = call.runtime.store.measurements.indexed(call.tenant.id, versions)
    outdated = {reference for reference, entry in known.items() if _is_outdated(versions.get(reference), entry)}
    passed_over = {*outdated, *notice.deleted}
    current = [source for source in sources if source.reference not in passed_over]
    live = [source for source in current if source.has_waveform and not source.withdrawn]
    owned = [source for source in live if patient_id_of(call, source)]
    retracted: dict[str | None, list[str]] = {}
    for reference in sorted(known.keys() - outdated - {source.reference for source in owned}):
        retracted.setdefault(known[reference].patient_id, []).append(reference)
    if len(owned) < len(live):
        if sent and not owned and not retracted:
            raise BadInputError(
                "The ECG's subject must be a Patient on the EHR's server.", element="Observation.subject"
            )
        call.notes.append("an ECG whose subject is no Patient on the EHR's server was passed over")

    arrived, tombstones = by_patient(call, owned, call.measure(owned)), _tombstones(call, current, known)
    for patient_id in [*{**arrived, **retracted, **tombstones}] or [None]:
        measured, void = arrived.get(patient_id, []), tombstones.get(patient_id, [])
        call.about["patient_id"] = patient_id
        call.retracted = retracted.get(patient_id, [])
        decision = call.decision(measurements_only(call, patient_id, measured) if measured else None)
        call.commit(decision, [*measured, *void], unlisted=[item.ecg.reference for item in void])
    done = f"ECGs stored: {len(owned)}. Withdrawn: {sum(map(len, retracted.values()))}."
    return " ".join([done, *(f"Note: {note}." for note in call.notes)])


def _tombstones(
    call: Call, sources: list[EcgSource], known: dict[str, IndexEntry]
) -> dict[str | None, list[EcgToStore]]:
    """Index the version that withdrew an ECG, so that an earlier one that arrives late cannot revive it."""
    tombstones: dict[str | None, list[EcgToStore]] = {}
    for source in sources:
        if not source.withdrawn or not (source.version_id or "").isdecimal():
            continue
        entry = known.get(source.reference)
        if patient_id := entry.patient_id if entry else patient_id_of(call, source):
            ecg = MeasuredEcg(
                reference=source.reference,
                version_id=source.version_id,
                recorded_at=None,
                status="unmeasurable",
                reason="The ECG is withdrawn.",
                waveform_hash=_NO_WAVEFORM_HASH,
                algorithm_version=ALGORITHM_VERSION,
            )
            tombstones.setdefault(patient_id, []).append(EcgToStore(ecg, None))
    return tombstones


def _is_outdated(version: str | None, known: IndexEntry) -> bool:
    """Notifications can arrive late or twice. Neither may undo a newer version or revive a withdrawn ECG."""
    if version is None or known.version_id is None:
        return False
    if version == known.version_id:
        return known.withdrawn
    counted = version.isdecimal() and known.version_id.isdecimal()
    return counted and (len(version), version) < (len(known.version_id), known.version_id)
