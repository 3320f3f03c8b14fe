"""Which recorded over-reads still stand, and what a call has learnt of them.

A charted one that the search should list but does not is read by its id. Where the EHR does not answer, or the search
does not go back so far, the record is used.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from cds_service.ehr import NoAccessError
from cds_service.ehr.ecgs import is_gone, is_withdrawn, read_observations
from cds_service.ehr.search import Resource, reference_to
from cds_service.pipeline.search.inquiry import Inquiry
from cds_service.pipeline.search.order import instants, is_newest_first
from cds_service.pipeline.search.pager import cause_of
from cds_service.pipeline.search.queries import NUMBERS, PAGE_SIZES
from cds_service.records import MeasuredEcg
from cds_service.store.documents import OverReadRecord
from cds_service.store.measurements import is_older_version
from cds_service.store.over_reads import ecg_of, is_only_an_over_read, new_record, with_recorded
from fhir_mapping.elements import is_on_server
from fhir_mapping.results.identity import identifier_of

_MOST_READS = 12
_THE_EHR = "the EHR"


@dataclass
class KnownOverReads:
    """One patient's recorded readings, and what the EHR has said of them in this call.

    Attributes:
        listed: The Observations that the EHR has shown, by an over-read's id, and whether each is withdrawn.
        gone: The ids of those that the EHR no longer has for this patient.
    """

    tenant: str = ""
    patient_id: str = ""
    records: list[OverReadRecord] = field(default_factory=list)
    listed: dict[str, bool] = field(default_factory=dict)
    gone: set[str] = field(default_factory=set)

    async def ask_after_missing(self, inquiry: Inquiry, resources: Sequence[Resource]) -> list[Resource]:
        """Notes what the searches gave, and returns the charted readings that they left out but the EHR still has."""
        self._note(resources)
        unlisted = [one for one in self.records if one.stands and not one.is_from_our_page]
        unlisted = [one for one in unlisted if one.over_read.id not in self.listed]
        if not unlisted:
            return []
        missing = [one.over_read.id for one in await _should_be_listed(inquiry, unlisted)][-_MOST_READS:]
        self.gone.update(name for name in missing if not is_on_server(name))
        standing = []
        for name, read in (await read_observations(inquiry.fetch, filter(is_on_server, missing))).items():
            if isinstance(read, dict):
                if is_own := await inquiry.is_own(read):
                    standing.append(read)
                elif is_own is False:
                    self.gone.add(name)
            elif is_gone(read) or isinstance(read, NoAccessError):
                self.gone.add(name)
            else:
                why = f"an over-read is no longer listed, and could not be read: {read}"
                inquiry.gaps.append(inquiry.queries[NUMBERS].gap(cause_of(read), why))
        self._note(standing)
        return standing

    def joined_to(self, ecgs: Sequence[MeasuredEcg]) -> list[MeasuredEcg]:
        """The ECGs, which have the readings that the EHR has just shown, with the recorded ones too."""
        ended = {record.over_read.id: record for record in self._withdrawn_in_the_ehr(ecgs)}
        return with_recorded(ecgs, [ended.get(record.over_read.id, record) for record in self.records])

    def changes(self, ecgs: Sequence[MeasuredEcg], retracted: Collection[str]) -> list[OverReadRecord]:
        """The records that bring the store into line with this call. `ecgs` are as for `joined_to`."""
        made = {record.over_read.id: record for record in self._voided(ecgs, retracted)}
        made |= {record.over_read.id: record for record in self._withdrawn_in_the_ehr(ecgs)}
        known = {record.over_read.id: record for record in self.records}
        for ecg in self.joined_to(ecgs):
            for reading in () if is_only_an_over_read(ecg) else ecg.over_reads:
                record = known.get(reading.id)
                if record and record.is_from_our_page:
                    if record.over_read != reading:
                        made[reading.id] = record.after("charted", _THE_EHR).model_copy(update={"over_read": reading})
                elif is_on_server(reading.id) and not (record and record.stands and record.over_read == reading):
                    made[reading.id] = new_record(self.tenant, self.patient_id, reading, ecg)
        return list(made.values())

    def _note(self, resources: Sequence[Resource]) -> None:
        for resource in resources:
            if resource["resourceType"] == "Observation":
                self.listed[identifier_of(resource) or reference_to(resource)] = is_withdrawn(resource)

    def _withdrawn_in_the_ehr(self, ecgs: Sequence[MeasuredEcg]) -> Iterator[OverReadRecord]:
        """A charted one also ends when it has been amended into something that is no over-read."""
        shown = {one.id for ecg in ecgs for one in ecg.over_reads}
        for record in self.records:
            name = record.over_read.id
            is_ended = self.listed.get(name) if record.is_from_our_page else name in self.listed or name in self.gone
            if record.stands and is_ended and name not in shown:
                yield record.after("withdrawn", _THE_EHR)

    def _voided(self, ecgs: Sequence[MeasuredEcg], retracted: Collection[str]) -> Iterator[OverReadRecord]:
        """A call that brings an older version of the waveform than the one that was read voids nothing."""
        for record in self.records:
            if record.stands and ecg_of(record, ecgs) is None:
                read = record.ecg
                now = next((ecg for ecg in ecgs if ecg.reference == read.reference), None)
                if read.reference in retracted or (now and not is_older_version(now.version_id, read.version_id)):
                    yield record.after("voided", _THE_EHR)


async def _should_be_listed(inquiry: Inquiry, records: Sequence[OverReadRecord]) -> list[OverReadRecord]:
    """An over-read is dated no earlier than its ECG, so a list that goes back past the ECG has it."""
    results, gaps, *_ = await inquiry.answer(NUMBERS)
    if gaps or not results.pages:
        return []
    if not results.has_more and len(results.matches) != PAGE_SIZES[NUMBERS]:
        return list(records)
    options = inquiry.tenant.ecg
    oldest = min(instants(results, options), default=None) if is_newest_first(results, options) else None
    return [one for one in records if oldest and one.ecg.recorded_at and one.ecg.recorded_at > oldest]
