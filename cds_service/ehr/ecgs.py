"""Fetches the parts of ECGs that a search or a notification only points to."""

import asyncio
import re
from collections.abc import Collection, Iterable, Mapping
from math import inf
from typing import TypeVar

from cds_service.ehr.search import ID_PATTERN, CutShortError, Fetch, Resource, reference_to
from cds_service.ehr.transport import EhrError
from cds_service.errors import TooLargeError
from fhir_mapping import DecodeOptions, EcgSource, find_ecgs
from fhir_mapping.elements import as_object, is_subsetted, text

MAX_ECGS = 500
MAX_READS = 100
_CONCURRENT_READS = 12
_RESOURCE = re.compile(rf"(?:https?://[^?#]+/)?(([A-Za-z]+)/{ID_PATTERN})(?:/_history/{ID_PATTERN})?")
# Leaves the waveforms out. Servers differ in how a choice of types, such as the time, is to be named here.
BRIEF_ELEMENTS = "_elements=id,meta,status,subject,hasMember,effective,effectiveDateTime"

Found = TypeVar("Found")


def observation_reference(written: object) -> str | None:
    """`Observation/id` out of a relative, absolute or versioned reference; None for any other text."""
    return reference_of_type(written, ("Observation",))


def reference_of_type(written: object, types: Collection[str]) -> str | None:
    match = _RESOURCE.fullmatch(text(written))
    return match[1] if match and match[2] in types else None


def version_of(resource: Resource) -> str | None:
    return text(as_object(resource.get("meta")).get("versionId")) or None


def is_gone(error: EhrError) -> bool:
    return error.status in (404, 410)


def is_withdrawn(observation: Resource) -> bool:
    return text(observation.get("status")).lower() in ("cancelled", "entered-in-error")


def is_abridged(observation: Resource, *, asked_for: bool) -> bool:
    """Whether the server left the waveform out. Not every server that obeys `_elements` says so with the tag."""
    return is_subsetted(observation) or (asked_for and not observation.keys() & {"component", "valueSampledData"})


async def read_observations(fetch: Fetch, references: Iterable[str]) -> dict[str, Resource | EhrError]:
    return await read_resources(fetch, references, ("Observation",))


async def read_resources(
    fetch: Fetch, references: Iterable[str], types: Collection[str], *, most: int = MAX_READS
) -> dict[str, Resource | EhrError]:
    """Reads resources from the EHR concurrently. Each reference gets its resource or the reason why not."""
    slots = asyncio.Semaphore(_CONCURRENT_READS)

    async def read(position: int, reference: str) -> Resource | EhrError:
        if position >= most:
            return CutShortError(f"more than {most} resources would have to be read")
        if (wanted := reference_of_type(reference, types)) is None:
            return EhrError("a reference does not name a resource of the right type on the server")
        try:
            async with slots:
                resource = await fetch(reference)
        except EhrError as error:
            return error
        if "id" not in resource or wanted != reference_to(resource):
            return EhrError(f"the EHR gave something other than the {wanted.partition('/')[0]} that was asked for")
        return resource

    distinct = list(dict.fromkeys(references))
    return dict(zip(distinct, await asyncio.gather(*map(read, range(len(distinct)), distinct)), strict=True))


def as_entries(read: Mapping[str, Resource | EhrError]) -> list[Resource]:
    return [{"fullUrl": url, "resource": found} for url, found in read.items() if not isinstance(found, EhrError)]


def ecgs_in(entries: list[Resource], options: DecodeOptions) -> list[EcgSource]:
    """The ECGs among Bundle entries, one for each id. Hashes every waveform, so it belongs in a thread."""
    found = find_ecgs({"resourceType": "Bundle", "type": "collection", "entry": entries}, options)
    return latest_of_each(limited(found, MAX_ECGS))


def latest_of_each(sources: Iterable[EcgSource]) -> list[EcgSource]:
    """Keeps one of the Observations that share an id: a withdrawn one, or else the last recorded."""

    def lateness(source: EcgSource) -> tuple[bool, float]:
        return source.withdrawn, source.recorded_at.timestamp() if source.recorded_at else -inf

    latest: dict[str, EcgSource] = {}
    for source in sources:
        rival = latest.get(source.reference)
        latest[source.reference] = max(rival, source, key=lateness) if rival else source
    return list(latest.values())


def limited(sources: list[Found], max_ecgs: int) -> list[Found]:
    if len(sources) > max_ecgs:
        raise TooLargeError(f"The call has more than {max_ecgs} ECGs. Send fewer at a time.")
    return sources


def members_to_read(sources: Iterable[EcgSource]) -> list[str]:
    return [member for source in sources if not source.withdrawn for member in source.missing_members]


def why_incomplete(source: EcgSource, read: Mapping[str, Resource | EhrError]) -> EhrError | None:
    """Why a member could not be had. One that no longer exists is no such reason: decoding names that fault."""
    results = (read.get(member) for member in source.missing_members)
    return next((found for found in results if isinstance(found, EhrError) and not is_gone(found)), None)
