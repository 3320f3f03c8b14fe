"""The PDFs of one patient's ECG reports in a file, measured and joined as in a hook."""

from collections.abc import Iterator
from dataclasses import replace

from cds_service.pipeline.measure import Pdf, measure_sources, with_numbers
from cds_service.pipeline.pdfs import Pdfs, under
from cds_service.readers import FileEcg, Unread, UnreadableFileError
from cds_service.readers.file_ecg import ReportedEcgs
from cds_service.records import EcgToStore
from fhir_mapping.documents import EcgDocument, decoded
from fhir_mapping.recordings import waveform_of


def measure_reported(found: FileEcg, reported: ReportedEcgs) -> Iterator[tuple[FileEcg, EcgToStore] | Unread]:
    """Measures one patient's reported ECGs, each recording once.

    The numbers of a report whose PDF is refused still serve.
    """

    def line_of(reference: str) -> tuple[str, int]:
        return reported.lines.get(reference, (found.source, found.position))

    read, by_hash = {}, dict[str, EcgToStore]()
    for page in reported.pages:
        try:
            read[page] = under(page, _measured(page, reported, by_hash), reported.options)
        except UnreadableFileError as error:
            source, position = line_of(page.reference)
            yield Unread(source, f"{page.reference}: {error}", position)
    pages = [
        item
        for item in Pdfs(read).one_for_each_recording(()).read.values()
        if not waveform_of((), item.ecg.recorded_at, reported.waveforms)
    ]
    samples = {ecg.reference: recording for ecg, recording in pages}
    for ecg in with_numbers([ecg for ecg, _ in pages], reported.numbers):
        source, position = line_of(ecg.reference)
        its = replace(found, source=source, position=position, recorded_at=ecg.recorded_at, cart_values=ecg.cart_values)
        yield its, EcgToStore(ecg, samples.get(ecg.reference))


def _measured(page: EcgDocument, reported: ReportedEcgs, by_hash: dict[str, EcgToStore]) -> EcgToStore:
    if page.holder is None:
        raise UnreadableFileError("its PDF is not among the resources; add the Binary that it names")
    if (data := decoded(page.holder["data"])) is None:
        raise UnreadableFileError("its PDF's data is not base64; export it again")
    pdf = Pdf.of(page, data, reported.options)
    if pdf.waveform_hash not in by_hash:
        (by_hash[pdf.waveform_hash],) = measure_sources([pdf])
    if (item := by_hash[pdf.waveform_hash]).ecg.unused_pdf:
        raise UnreadableFileError(str(item.ecg.reason))
    return item
