"""An ECG Observation as a recording, or the reason why it cannot be one."""

from dataclasses import dataclass

import numpy as np

from ecg_metrics.recording import FRANK_LEADS, STANDARD_LEADS, Recording
from ecg_metrics.signal.cleaning.columns import find_page
from fhir_mapping.ecg.flags import DECODE_FLAGS
from fhir_mapping.ecg.grid import lay_out
from fhir_mapping.ecg.naming import name_leads, place_printed_columns
from fhir_mapping.ecg.scaling import check_size, in_millivolts, remove_offset, unit_sizes_mv, withhold_clipped
from fhir_mapping.ecg.sources import EcgSource
from fhir_mapping.ecg.traces import Trace, read_traces
from fhir_mapping.errors import WaveformError

_MOST_UNNAMED_CHANNELS = 12


@dataclass(frozen=True)
class DecodedEcg:
    """Holds an ECG's samples, or the reason why they could not be decoded.

    Either `recording` or `problem` is set. `flags` are keys of `DECODE_FLAGS`.
    """

    recording: Recording | None
    problem: str | None = None
    flags: tuple[str, ...] = ()


def decode_ecg(source: EcgSource) -> DecodedEcg:
    """Decodes an ECG's samples. It never raises on bad samples, and never guesses a unit, a period or a lead."""
    flags: set[str] = set()
    try:
        recording, problem = _decode(source, flags), None
    except WaveformError as error:
        recording, problem = None, str(error)
    return DecodedEcg(recording, problem, tuple(flag for flag in DECODE_FLAGS if flag in flags))


def _decode(source: EcgSource, flags: set[str]) -> Recording:
    options = source.options
    if source.mixes_subjects:
        raise WaveformError("The ECG's member Observations are about different subjects. Correct hasMember.")
    if not source.has_waveform:
        raise WaveformError(
            "The ECG's leads are in hasMember Observations that are withdrawn or were not to be had."
            if source.lacks_members
            else "The ECG holds no samples: valueSampledData.data is absent, as in a summary. Send the whole resource."
        )
    if source.lacks_members:
        flags.add("lead_missing")
    chunks = _choose_leads(source, flags)

    sizes_mv = unit_sizes_mv(chunks, options.default_unit, flags)
    # Leads of unknown size cannot stand beside leads of known size: every axis and angle would be wrong.
    sized = {lead: traces for lead, traces in chunks.items() if all(trace in sizes_mv for trace in traces)}
    scaled = {
        lead: [in_millivolts(trace, sizes_mv[trace] if sized else 1.0) for trace in traces]
        for lead, traces in (sized or chunks).items()
    }
    leads, period_ms = lay_out(
        scaled, may_lack_chunks="lead_missing" in flags, max_samples=options.max_samples, flags=flags
    )
    gaps = [np.count_nonzero(np.isnan(lead)) / len(lead) for lead in leads.values()]
    if min(gaps) == 1:
        raise WaveformError("Every sample is E, L or U: the recorder measured nothing. Repeat the ECG.")
    if find_page(Recording(leads, 1000 / period_ms)):  # what its columns leave blank is no fault
        flags.discard("unequal_leads")
    elif any(gaps) and "unequal_leads" not in flags:
        flags.add("sample_gaps")

    units_mv = set(sizes_mv.values())
    one_unit_mv = units_mv.pop() if len(units_mv) == 1 else None
    calibrated = bool(sized) and check_size(leads, one_unit_mv, options.default_unit, flags)
    for lead in leads.values():
        remove_offset(lead)
        if calibrated:
            lead.round(9, out=lead)  # the same bits, whatever unit and factor the samples came in
    return Recording(leads, float(f"{1000 / period_ms:.9g}"), calibrated)


def _choose_leads(source: EcgSource, flags: set[str]) -> dict[str, list[Trace]]:
    """The named leads in their usual order; unnamed channels only when there is nothing else to give the rate."""
    leads = name_leads(read_traces(source, flags), source.options.trust_lead, flags)
    place_printed_columns(leads, source.parts[0].duration_s, flags)
    withhold_clipped(leads, flags)
    named = {lead: leads.named[lead] for lead in STANDARD_LEADS + FRANK_LEADS if lead in leads.named}
    return named or {f"channel {n}": chunks for n, chunks in enumerate(leads.unnamed[:_MOST_UNNAMED_CHANNELS], 1)}
