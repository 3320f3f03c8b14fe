"""Which stored ECGs still belong to the patient, in the light of what the EHR lists now.

A search for the newest few speaks for the time back to the oldest ECG on it, and for all time if it is complete. A
stored ECG that it should list but does not may have been deleted or moved to another patient, or may merely be newer
than the EHR's search index. It is used only if reading it shows that it is still there.
"""

from dataclasses import dataclass, field, replace
from itertools import islice

from cds_service.ehr import EhrError
from cds_service.ehr.ecgs import is_gone, is_withdrawn, read_observations, version_of
from cds_service.ehr.search import reference_to
from cds_service.hooks.ecg_search import EcgSearch
from cds_service.hooks.services import PREFETCHED_ECGS
from cds_service.pipeline.records import MeasuredEcg
from fhir_mapping.outcomes import may_hide_results
from fhir_mapping.subjects import is_about

_READS_TO_CONFIRM = 5


@dataclass(frozen=True)
class History:
    """The stored ECGs that are not among the listed and measured ones.

    Attributes:
        earlier: Those that the rules may use.
        retracted: Those that the EHR says are void, gone or another patient's.
        unlisted: Those that it no longer lists, for no known reason.
    """

    earlier: list[MeasuredEcg] = field(default_factory=list)
    retracted: list[str] = field(default_factory=list)
    unlisted: list[str] = field(default_factory=list)


async def reconcile(search: EcgSearch, patient_references: frozenset[str]) -> History:
    history, results = History(retracted=list(search.withdrawn)), search.results
    settled = {
        *(found.ecg.reference for found in search.measured),
        *search.withdrawn,
        *search.unreadable,
        *search.cut_off,
    }
    listed = {reference_to(found): version_of(found) for found in results.matches}
    exhaustive = results.complete and not _may_be_cut_to_count(search)
    measured_at = [found.ecg.recorded_at for found in search.measured if found.ecg.recorded_at]
    oldest_listed, newest_listed = min([*search.times, *measured_at], default=None), max(measured_at, default=None)
    members = search.members
    missing = {}
    for reference, ecg in search.stored.items():
        if reference in settled:
            continue
        if reference in listed:  # but no longer as an ECG with a waveform
            amended = listed[reference] != ecg.version_id
            (history.retracted if amended else history.unlisted).append(reference)
        elif reference in members:  # a lead that was announced on its own
            history.unlisted.append(reference)
        elif exhaustive or (oldest_listed and ecg.recorded_at and ecg.recorded_at > oldest_listed):
            missing[reference] = ecg
        elif newest_listed is None or ecg.recorded_at != newest_listed:  # a tie goes to the ECG that the EHR lists
            history.earlier.append(ecg)

    # An empty or annotated answer may only mean that this user may not see everything.
    outcomes = results.of_type("OperationOutcome")
    trusted = bool(listed) and not results.damaged and not any(map(may_hide_results, outcomes))
    read = await read_observations(search.fetch, islice(missing, _READS_TO_CONFIRM))
    # Once a read has found an ECG that the search left out, the search says nothing about those that were not read.
    misses_some = False
    for reference, ecg in missing.items():
        found = read.get(reference)
        if isinstance(found, dict):
            if is_about(found, patient_references) is False or is_withdrawn(found):
                history.retracted.append(reference)
                continue
            if version_of(found) is not None and version_of(found) == ecg.version_id:
                history.earlier.append(ecg)
                misses_some = True
                continue
        # Servers also answer 404 for what a user may not see.
        if isinstance(found, EhrError) and (found.status == 410 or (is_gone(found) and trusted)):
            history.retracted.append(reference)
        elif trusted and (found is not None or not misses_some):
            history.unlisted.append(reference)
        search.call.notes.append("ecgs: stored ECGs that the EHR no longer lists were left out")
    current = list(filter(search.is_decoded_as_now, history.earlier))
    if len(current) < len(history.earlier):
        search.call.notes.append("ecgs: stored ECGs that were decoded under other settings were left out")
    return replace(history, earlier=current)


def _may_be_cut_to_count(search: EcgSearch) -> bool:
    """A client may keep `_count` entries, drop the `next` link, and give no total or that of the page.

    That is likelier than the loss of a whole series but for exactly one page.
    """
    is_series = len(search.stored) > PREFETCHED_ECGS + _READS_TO_CONFIRM
    return len(search.results.matches) == PREFETCHED_ECGS and (search.results.total is None or is_series)
