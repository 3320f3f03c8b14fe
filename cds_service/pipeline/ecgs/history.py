"""Which stored ECGs still belong to the patient.

A search for the newest few speaks for the time back to the oldest ECG on it, and for all time if it is complete. A
stored ECG that it should list but does not may have been deleted or moved to another patient, or may merely be newer
than the EHR's search index, so it is read by its id. Any other stored ECG is used, and is read only once a decision
rests on it. Where the EHR fails to answer, what we hold is used.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from cds_service.ehr import EhrError, NoAccessError
from cds_service.ehr.ecgs import observation_reference, read_resources, version_of
from cds_service.ehr.notice import ECG_TYPES
from cds_service.ehr.search import Resource
from cds_service.ehr.transport import NoRoomError
from cds_service.pipeline.ecgs.found import FoundEcgs
from cds_service.pipeline.ecgs.listing import Listing
from cds_service.pipeline.measure import is_current, is_decoded_as_now
from cds_service.pipeline.pdfs import is_of_a_document
from cds_service.pipeline.search.inquiry import Inquiry
from cds_service.pipeline.search.pager import cause_of
from cds_service.pipeline.search.queries import ECGS
from fhir_mapping.documents import is_void
from fhir_mapping.elements import is_on_server
from rules import Gap

_MOST_READS = 12


class Coverage(NamedTuple):
    """The ECGs that a search would have listed: all of them, those after `oldest`, or by default none."""

    is_complete: bool = False
    oldest: datetime | None = None

    def covers(self, time: datetime | None) -> bool:
        return self.is_complete or (time is not None and self.oldest is not None and time > self.oldest)

    def with_more(self, other: "Coverage") -> "Coverage":
        oldest = min(filter(None, (self.oldest, other.oldest)), default=None)
        return Coverage(self.is_complete or other.is_complete, oldest)


async def reconcile(
    inquiry: Inquiry,
    found: FoundEcgs,
    listings: Sequence[Listing],
    listed: Mapping[str, Resource],
    coverages: Sequence[Coverage],
) -> None:
    """Adds the stored waveforms that still count. One is missing only if every kind of search should have listed it."""
    done = {*found.seen, *found.retracted}
    looked_into = {reference for listing in listings for reference in listing.times}
    looked_into -= {reference for listing in listings for reference in listing.out_of_reach}
    members = {observation_reference(member) for listing in listings for member in listing.members}
    newest_listed = max(filter(None, (ecg.recorded_at for ecg in found.usable.values())), default=None)
    missing = []
    for reference, ecg in found.stored.items():
        if reference in done or is_of_a_document(reference):
            continue
        if reference in looked_into:  # and no longer an ECG with a waveform of its own
            is_amended = reference in listed and version_of(listed[reference]) != ecg.version_id
            (found.retracted if is_amended else found.unlisted).append(reference)
        elif reference in members:  # a lead that was announced on its own
            found.unlisted.append(reference)
        elif not is_decoded_as_now(ecg, inquiry.tenant.ecg):
            found.notes.append("ecgs: stored ECGs that were decoded under other settings were left out")
        elif reference in listed and listings[0].is_stored_as_listed(listed[reference]):
            found.usable[reference] = ecg
        else:
            found.add_stored(ecg)
            is_tied = newest_listed is not None and ecg.recorded_at == newest_listed
            if reference not in listed and (is_tied or all(each.covers(ecg.recorded_at) for each in coverages)):
                missing.append(reference)
    await measure_again(inquiry, found, await ask_after_missing(inquiry, found, missing))


async def ask_after_missing(inquiry: Inquiry, found: FoundEcgs, missing: Sequence[str]) -> dict[str, Resource]:
    """Settles stored ECGs that a search should have listed. Gives those that the EHR still has."""
    standing, unanswered = await _ask_after(inquiry, found, missing[:_MOST_READS])
    failures = {reference: error for reference, error in unanswered.items() if not isinstance(error, NoAccessError)}
    for error in failures.values():
        why = f"a stored ECG is not listed, and could not be read: {error}"
        inquiry.gaps.append(Gap(key="storedEcgs", cause=cause_of(error), may_hide="ecg", why=why))
    # Once a read has found an ECG that the search left out, the search says nothing about those that were not read.
    unread = () if standing or failures else missing[_MOST_READS:]
    for reference in (*(unanswered.keys() - failures.keys()), *unread):
        found.leave_out(reference)
        if found.is_list_trusted:
            found.unlisted.append(reference)
    if any(reference not in found.usable for reference in missing):
        found.notes.append("ecgs: stored ECGs that the EHR no longer lists were left out")
    return standing


async def confirm(inquiry: Inquiry, found: FoundEcgs, references: Collection[str]) -> None:
    """Asks whether stored ECGs that a decision rests on are still the patient's, and still as we measured them."""
    standing, unanswered = await _ask_after(inquiry, found, references)
    for reference, error in unanswered.items():
        if not isinstance(error, NoAccessError):
            why = f"it could not be confirmed: {error}"
            inquiry.gaps.append(Gap(key=reference, cause=cause_of(error), may_hide="withdrawal", why=why))
    await measure_again(inquiry, found, standing)


async def measure_again(inquiry: Inquiry, found: FoundEcgs, standing: Mapping[str, Resource]) -> None:
    """Brings the waveforms among some freshly read ECGs up to date."""
    changed = [
        {"resource": resource}
        for reference, resource in standing.items()
        if not is_of_a_document(reference)
        if (version := version_of(resource)) is None
        or version != found.usable[reference].version_id
        or not is_current(found.usable[reference], inquiry.tenant.ecg)
    ]
    listing = Listing(inquiry, found, ECGS)
    await listing.measure(changed, inquiry.fetch, parts_too=False)
    if any(isinstance(error, NoRoomError) for _, error in listing.out_of_reach.values()):
        listing.note_out_of_reach()


async def _ask_after(
    inquiry: Inquiry, found: FoundEcgs, references: Iterable[str]
) -> tuple[dict[str, Resource], dict[str, EhrError]]:
    """Reads stored ECGs and drops those that are gone. Gives those that stand, and why the others could not be read."""
    asked = list(references)
    found.unconfirmed -= set(asked)
    asked = [reference for reference in asked if reference not in inquiry.announced_ecgs]
    unanswered: dict[str, EhrError] = {name: NoAccessError("it has no id") for name in asked if not is_on_server(name)}
    standing = {}
    for reference, read in (await read_resources(inquiry.fetch, filter(is_on_server, asked), ECG_TYPES)).items():
        if isinstance(read, dict):
            is_own = await inquiry.is_own(read)
            if is_own is False or is_void(read):
                found.retract(reference)
            elif is_own:
                standing[reference] = read
            else:
                unanswered[reference] = EhrError("without the Patient, it cannot be told whose it is")
        elif read.status == 410 or (read.status == 404 and found.is_list_trusted):
            found.retract(reference)
        elif read.status == 404 and not found.is_list_refused:  # servers also answer so for what a user may not see
            found.leave_out(reference)
        else:
            unanswered[reference] = read
    return standing, unanswered
