"""From a PDF's bytes to its ECG."""

import numpy as np

from cds_service.readers.pdf import header
from cds_service.readers.pdf.leads import (
    Leads,
    check_fine_enough,
    check_limb_leads,
    lay_out,
    recorded_together,
    sampling_rate_hz,
)
from cds_service.readers.pdf.pages import REMEDY, Page, PdfLimits, parse_pages
from cds_service.readers.pdf.scale import confirmed_scale, stated_speed_mm_s
from cds_service.readers.pdf.traces import UnknownLayoutError, labelled_traces
from cds_service.readers.records import CartEcg, UnreadableFileError
from ecg_metrics.recording import STANDARD_LEADS, Recording
from ecg_metrics.signal.cleaning.columns import find_page

_MISMATCH = "The page says that the patient's id and name do not match."
_SHORTEST_COLUMN_S = 4


def read_pdf(data: bytes, limits: PdfLimits = PdfLimits()) -> CartEcg:  # noqa: B008
    """Reads the ECG in a vector PDF. It blocks, and is safe in any thread.

    No text of the file is in the result or in an error.

    A lead is NaN outside its column of the page.

    Raises:
        UnreadableFileError: With the cause and the remedy.
    """
    return ecg_on_pages(parse_pages(data, limits))


def ecg_on_pages(pages: list[Page]) -> CartEcg:
    if any(map(header.is_of_a_watch, pages)):
        raise UnreadableFileError(
            "the PDF is an Apple Watch's, whose one lead cannot be checked; "
            "export all health data from the Health app, and use the ECG's CSV file in its folder electrocardiograms"
        )
    drawn = [(page, traces) for page in pages if (traces := labelled_traces(page))]
    if not drawn:
        if any(page.has_image for page in pages):
            raise UnreadableFileError(f"the PDF is a scan or a picture, and holds no samples; {REMEDY}")
        raise UnknownLayoutError("no ECG trace is drawn in it")
    for page, traces in drawn:
        check_fine_enough(traces, stated_speed_mm_s(page))
    scaled = [(traces, confirmed_scale(page, traces)) for page, traces in drawn]
    rate_hz = sampling_rate_hz(*scaled[0])
    leads, notes = _joined([lay_out(traces, scale, rate_hz) for traces, scale in scaled], rate_hz)

    first, traces = drawn[0]
    recorded_at, date_notes = header.printed_time(first, above_mm=max(trace.baseline_mm for trace in traces))
    if len({header.printed_time(page, max(t.baseline_mm for t in on))[0] for page, on in drawn} - {None}) > 1:
        raise UnreadableFileError("the PDF's pages are of different ECGs; save each ECG as a file of its own")
    in_doubt = any(map(header.says_patient_mismatch, pages))
    return CartEcg(
        Recording(leads, rate_hz),
        recorded_at=recorded_at,
        cart_values=header.printed_values(first, scaled[0][1].zoom),
        notes=(*([_MISMATCH] if in_doubt else []), *notes, *date_notes, *header.filter_notes(first)),
        patient_in_doubt=in_doubt,
    )


def _joined(pages: list[Leads], rate_hz: float) -> tuple[Leads, list[str]]:
    """The standard leads that are known to be of one time, or that a rhythm strip ties together; and notes."""
    names = [name for page in pages for name in page]
    standard = [kept for page in pages if (kept := {name: page[name] for name in STANDARD_LEADS if name in page})]
    if sum(map(len, standard)) > len(set(names) & set(STANDARD_LEADS)):
        raise UnreadableFileError("the PDF shows a lead on more than one page; save each ECG as a file of its own")
    if len(standard) not in (1, 2):
        raise UnknownLayoutError("its standard leads are not on one page or on two")
    others = [name for name in dict.fromkeys(names) if name not in STANDARD_LEADS]
    notes = [f"Left out, as no standard lead: {', '.join(others)}."] if others else []
    leads, *rest = sorted(standard, key=lambda page: "II" not in page)
    check_limb_leads(leads)
    for page in rest:
        length = min(len(lead) for lead in (leads | page).values())
        first, second = ({name: lead[:length] for name, lead in part.items()} for part in (leads, page))
        if recorded_together(first, second, rate_hz):
            leads = first | second
        else:
            notes.append(f"Left out, as not shown to be of the same seconds as the limb leads: {', '.join(page)}.")
    if not any(np.isfinite(lead).mean() > 0.95 for lead in leads.values()):
        start = round(0.1 * rate_hz)
        leads = {name: lead[np.isfinite(lead)] for name, lead in leads.items() if np.isfinite(lead[start])}
        length = min(map(len, leads.values()), default=0)
        if length < _SHORTEST_COLUMN_S * rate_hz:
            raise UnknownLayoutError("it has no rhythm strip to tie its columns together")
        leads = {name: lead[:length] for name, lead in leads.items()}
        notes.append("Only the first column was read, since no rhythm strip ties the columns together.")
    if any(np.isfinite(lead).mean() < 0.95 for lead in leads.values()) and not find_page(Recording(leads, rate_hz)):
        raise UnknownLayoutError("its leads do not stand in columns of 2.5 or 5 s")
    return {name: leads[name] for name in STANDARD_LEADS if name in leads}, notes
