"""An ECG found in a file of any format."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from cds_service.readers.records import CartEcg, Demographics, UnreadableFileError
from fhir_mapping import DecodeOptions, EcgSource, chart_from_bundle, find_ecgs
from fhir_mapping.chart.record import bundle_notes, bundle_patient_references
from fhir_mapping.documents import EcgDocument
from fhir_mapping.ecg.sources import why_no_ecg
from fhir_mapping.numbers.finding import CartNumbers
from fhir_mapping.recordings import FoundEcg, recordings
from fhir_mapping.subjects import is_about
from rules import Chart
from rules.inputs import OverRead

_ANOTHER_PATIENT = "The ECG's subject is not the Patient that came with it, so that chart was not used."


@dataclass(frozen=True, eq=False)
class ReportedEcgs:
    """One patient's PDFs, and the numbers that have no waveform. Only the pages can tell which are of one recording.

    Attributes:
        waveforms: The times of the patient's waveforms, by reference.
        lines: The file and the line of each page and of each set of numbers, by reference, if they are of an export.
    """

    subject: str | None
    pages: Sequence[EcgDocument]
    numbers: Sequence[CartNumbers]
    waveforms: Mapping[str, datetime | None]
    options: DecodeOptions
    lines: Mapping[str, tuple[str, int]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class FileEcg:
    """An ECG that is not measured yet.

    Attributes:
        source: The path as the user gave it.
        chart: The record of this ECG's own patient, when it came with one.
        position: The line of an NDJSON file, or the place among a file's ECGs; 0 for a file's only one.
    """

    source: str
    content: CartEcg | EcgSource | CartNumbers | ReportedEcgs
    recorded_at: datetime | None
    patient: Demographics
    chart: Chart | None = None
    position: int = 0
    cart_values: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    over_reads: tuple[OverRead, ...] = ()


@dataclass(frozen=True)
class Unread:
    """A file, or a part of one, that gave no ECG. `position` is 0 for a whole file."""

    source: str
    cause: str
    position: int = 0


def ecgs_in_document(
    source: str, document: object, options: DecodeOptions, more: Iterable[CartNumbers] = ()
) -> Iterator[FileEcg]:
    """The ECGs in a FHIR resource or Bundle, and in `more`. A Bundle's chart goes only with its own patient's ECGs."""
    joined = recordings(document, options, find_ecgs(document, options), more_numbers=more)
    found = list(_with_pages_together(joined, options))
    if not found:
        raise UnreadableFileError(why_no_ecg(document, options))
    chart, references = chart_from_bundle(document, options.time_zone), bundle_patient_references(document)
    chart_notes = tuple(bundle_notes(document))
    all_theirs = all(is_about(ecg.subject, references) or ecg.subject is None for ecg, _ in found)
    for position, (ecg, numbers) in enumerate(found, start=int(len(joined) > 1)):
        is_theirs = bool(is_about(ecg.subject, references)) or all_theirs
        patient = named_by(chart.patient_reference if chart and is_theirs else ecg.subject)
        notes = (_ANOTHER_PATIENT,) if chart and not is_theirs else chart_notes
        cart_values, over_reads = (numbers.values, numbers.over_reads) if numbers else ({}, ())
        recorded_at = None if isinstance(ecg, ReportedEcgs) else ecg.recorded_at
        own_chart = chart if is_theirs else None
        yield FileEcg(source, ecg, recorded_at, patient, own_chart, position, cart_values, notes, over_reads)


def named_by(reference: str | None) -> Demographics:
    return Demographics(patient_id=reference.removeprefix("Patient/") if reference else None)


def _with_pages_together(
    joined: Sequence[FoundEcg], options: DecodeOptions
) -> Iterator[tuple[EcgSource | CartNumbers | ReportedEcgs, CartNumbers | None]]:
    """Each ECG and the cart's numbers beside it, but for the patients with PDFs, whose pages and numbers go as one."""
    with_pages = {ecg.content.subject: list[object]() for ecg in joined if isinstance(ecg.content, EcgDocument)}
    for ecg in joined:
        content = ecg.content
        if content.subject in with_pages:
            with_pages[content.subject].append(content)
        if isinstance(content, EcgSource) or (isinstance(content, CartNumbers) and content.subject not in with_pages):
            yield content, ecg.numbers
    for subject, own in with_pages.items():
        pages = [each for each in own if isinstance(each, EcgDocument)]
        numbers = [each for each in own if isinstance(each, CartNumbers)]
        waveforms = {each.reference: each.recorded_at for each in own if isinstance(each, EcgSource)}
        yield ReportedEcgs(subject, pages, numbers, waveforms, options), None
