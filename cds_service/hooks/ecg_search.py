"""The patient's newest ECGs as the EHR lists them now, measured."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import pairwise

from cds_service.ehr import EhrError
from cds_service.ehr.ecgs import (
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
from cds_service.ehr.search import Fetch, Resource, Results, reference_to
from cds_service.errors import MissingDataError
from cds_service.hooks.calls import Call
from cds_service.pipeline.measure import EcgToStore
from cds_service.pipeline.records import MeasuredEcg
from ecg_metrics import ALGORITHM_VERSION
from fhir_mapping import EcgSource
from fhir_mapping.ecg.sources import is_current_hash
from fhir_mapping.elements import objects
from fhir_mapping.subjects import is_about

STORED_ECGS = 2000  # a day of one a minute, with room to spare
_PAGES_FOR_A_USABLE_ECG = 5
# Strips from a watch have none of these, and few rule sets can use such a strip.
_OF_A_FULL_ECG = frozenset({"precordial_qrs_sum", "qrs_vector_magnitude", "spatial_mean_angle_kors"})
_ZONE_SPREAD = timedelta(hours=26)  # a server that sorts times as text can misplace two ECGs by this much


class EcgSearch:
    """One page of the newest few is enough, so a `next` link is followed only for a reason.

    The reasons: the pages so far hold no measurable 12-lead ECG, or they are not newest first.

    Attributes:
        stored: What earlier calls measured for this patient, newest first, by reference.
        measured: The listed ECGs that the rules may use.
        withdrawn: Listed, but cancelled, entered in error or no longer with a waveform.
        unreadable: Listed, but not to be had in full.
        cut_off: Spread over Observations, of which more may be on the next page.
        times: When the listed ECGs were recorded, in the EHR's order.
    """

    def __init__(self, call: Call, patient_id: str, fetch: Fetch) -> None:
        self.call = call
        self.patient_id = patient_id
        self.fetch = fetch
        self.results = Results("Observation")
        self.stored: dict[str, MeasuredEcg] = {}
        self.measured: list[EcgToStore] = []
        self.withdrawn: list[str] = []
        self.unreadable: dict[str, tuple[datetime | None, EhrError]] = {}
        self.cut_off: list[str] = []
        self.times: list[datetime] = []
        self._members: dict[str, Resource | EhrError] = {}
        self._read: dict[str, Resource] = {}
        self._abridged_on_request = False

    @property
    def observations(self) -> list[Resource]:
        members = (entry["resource"] for entry in as_entries(self._members))
        return [*self.results.matches, *self._read.values(), *members]

    @property
    def members(self) -> set[str | None]:
        """The references of the Observations that were read as leads of the listed ECGs."""
        return set(map(observation_reference, self._members))

    def moved_away(self, patient_references: frozenset[str]) -> list[str]:
        """Stored ECGs of this patient that the EHR now files under another."""
        foreign = (found for found in self.results.matches if is_about(found, patient_references) is False)
        return [reference for reference in map(reference_to, foreign) if reference in self.stored]

    async def run(self, prefetch: Resource, query: str) -> None:
        """Raises MissingDataError when the newest ECG cannot be had, since an older one must not pass for it."""
        await self.call.runtime.in_thread(self._read_store)
        fault = self.results.add_prefetched(prefetch, "ecgs")
        try:
            if fault:
                self._abridged_on_request = bool(self.stored)
                self.results.add_page(await (search_briefly(self.fetch, query) if self.stored else self.fetch(query)))
            await self._take_in()
            await self._read_on()
            self._check_newest_is_there()
        except EhrError as error:
            cause = f"{fault}, and {error}" if not self.results.pages else error
            raise MissingDataError(
                f"The ECGs cannot be had: {cause}. Prefetch `ecgs` in full, or let the service search for them.",
                element="prefetch.ecgs",
            ) from None

    def _read_store(self) -> None:
        history = self.call.runtime.store.measurements.history(self.call.tenant.id, self.patient_id, limit=STORED_ECGS)
        self.stored = {ecg.reference: ecg for ecg in history}

    async def _read_on(self) -> None:
        while self.results.next_url:
            unsorted = _is_unsorted(self.times)
            if not unsorted and any(_OF_A_FULL_ECG & found.ecg.values.keys() for found in self.measured):
                return
            if not unsorted and self.results.pages >= _PAGES_FOR_A_USABLE_ECG:
                self.call.notes.append(f"ecgs: no usable ECG on the first {self.results.pages} pages")
                return
            try:
                await self.results.fetch_next_page(self.fetch)
            except EhrError as error:
                if unsorted:
                    raise EhrError(f"they are not listed newest first, and {error}") from None
                if not self.measured:
                    raise EhrError(f"the first page has no waveform to use, and {error}") from None
                self.call.notes.append(f"ecgs: older ones were not read: {error}")
                return
            await self._take_in()

    async def _take_in(self) -> None:
        """Work out the lists from the pages so far."""
        unchanged, entries = await self._in_full()
        sources = await self.call.runtime.in_thread(self._measure, entries, unchanged)
        if wanted := [member for member in members_to_read(sources) if member not in self._members]:
            self._members |= await read_observations(self.fetch, wanted)
            await self.call.runtime.in_thread(self._measure, entries, unchanged)

    async def _in_full(self) -> tuple[list[MeasuredEcg], list[Resource]]:
        """The listed ECGs that are stored as they stand, and the other entries with their waveforms."""
        matches = {reference_to(found): found for found in self.results.matches}
        unchanged = {reference: self.stored[reference] for reference, found in matches.items() if self._is_known(found)}
        abridged = [ref for ref, found in matches.items() if is_abridged(found, asked_for=self._abridged_on_request)]
        await self._read_in_full(reference for reference in abridged if reference not in unchanged)
        if any("valueSampledData" in found for found in self._read.values()):
            # Each lead may be an Observation of its own, and a stored ECG goes by the reference of only one of them.
            await self._read_in_full(unchanged)
            unchanged = {}
        entries = [
            {**entry, "resource": self._read.get(reference, entry["resource"])}
            for entry in self.results.entries
            if (reference := reference_to(entry["resource"])) not in unchanged
        ]
        return list(unchanged.values()), entries

    async def _read_in_full(self, references: Iterable[str]) -> None:
        read = await read_observations(self.fetch, (wanted for wanted in references if wanted not in self._read))
        for reference, found in read.items():
            if isinstance(found, EhrError):
                raise EhrError(f"one is listed without its waveform, and {found}")
            self._read[reference] = found

    def _is_known(self, observation: Resource) -> bool:
        """Listed without its waveform in the version that we measured. A member can change without its parent."""
        known, version = self.stored.get(reference_to(observation)), version_of(observation)
        if known is None or version is None or "hasMember" in observation or is_withdrawn(observation):
            return False
        is_current = (known.version_id, known.algorithm_version) == (version, ALGORITHM_VERSION)
        return is_current and self.is_decoded_as_now(known) and is_abridged(observation, asked_for=True)

    def is_decoded_as_now(self, ecg: MeasuredEcg) -> bool:
        """False once the tenant's `ecg:` settings or the decoder have changed, perhaps because a number was wrong."""
        return is_current_hash(ecg.waveform_hash, self.call.tenant.ecg)

    def _measure(self, entries: list[Resource], unchanged: list[MeasuredEcg]) -> list[EcgSource]:
        sources = ecgs_in(entries + as_entries(self._members), self.call.tenant.ecg)
        self.withdrawn, self.unreadable, self.cut_off, live = [], {}, [], []
        for source in sources:
            if source.withdrawn:
                self.withdrawn.append(source.reference)
            elif error := why_incomplete(source, self._members):
                self.unreadable[source.reference] = (source.recorded_at, error)
            elif any(member not in self._members for member in source.missing_members):
                continue
            elif self._may_go_on(source):
                self.cut_off.append(source.reference)
            elif source.has_waveform:
                live.append(source)
        done = {(found.ecg.reference, found.ecg.waveform_hash): found for found in self.measured}
        to_do = [source for source in live if (source.reference, source.waveform_hash) not in done]
        fresh = self.call.measure(to_do, self.stored.values())
        done |= {(found.ecg.reference, found.ecg.waveform_hash): found for found in fresh}
        self.measured = [done[source.reference, source.waveform_hash] for source in live]
        self.measured += [EcgToStore(ecg, None) for ecg in unchanged]
        recorded_at = {source.reference: source.recorded_at for source in sources}
        recorded_at |= {ecg.reference: ecg.recorded_at for ecg in unchanged}
        self.times = [time for found in self.results.matches if (time := recorded_at.get(reference_to(found)))]
        return sources

    def _may_go_on(self, source: EcgSource) -> bool:
        """Whether the page ends within an ECG whose leads are separate Observations without a parent."""
        if not self.results.next_url or self.results.pages >= _PAGES_FOR_A_USABLE_ECG or not self.results.matches:
            return False
        parts, last = [part.resource for part in source.parts], reference_to(self.results.matches[-1])
        return len(parts) > 1 and "hasMember" not in parts[0] and last in map(reference_to, parts)

    def _check_newest_is_there(self) -> None:
        newest = max((found.ecg.recorded_at for found in self.measured if found.ecg.recorded_at), default=None)
        for recorded_at, error in self.unreadable.values():
            if newest is None or (recorded_at is not None and recorded_at > newest):
                raise EhrError(f"the newest has its leads in other Observations, and {error}")
            self.call.notes.append(f"ecgs: an older one was passed over: {error}")
        if len(self.results.entries) < self.results.entries_sent:
            self.call.notes.append("ecgs: an entry of the search is unreadable")
        if self.results.matches and not self.measured and not self.withdrawn:
            self.call.notes.append("ecgs: no listed Observation has a waveform")
        issues = (issue for found in self.results.of_type("OperationOutcome") for issue in objects(found.get("issue")))
        failed = any(issue.get("severity") in ("error", "fatal") for issue in issues)
        if not self.results.matches and (failed or (not self.results.complete and not self.results.next_url)):
            raise EhrError("the search failed, was cut short or is unreadable")


def _is_unsorted(times: list[datetime]) -> bool:
    """One small step forward in time can come from time zones or a date without a time. Two in a row do not."""
    steps = [later - earlier for earlier, later in pairwise(times)]
    return any(step > _ZONE_SPREAD for step in steps) or any(min(two) > timedelta(0) for two in pairwise(steps))
