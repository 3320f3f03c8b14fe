"""Laying chunks and leads out on one time axis."""

from collections.abc import Mapping, Sequence

import numpy as np

from ecg_metrics.recording import FloatArray
from fhir_mapping.ecg.sampled_data import too_many_samples
from fhir_mapping.ecg.traces import Trace
from fhir_mapping.errors import WaveformError

# Gaps and resampling may not blow the samples that were sent up by more than this.
_GREATEST_EXPANSION = 4
# A step of more than this many periods between uneven samples is a gap, not something to draw a line across.
_LONGEST_BRIDGE = 2.5


def lay_out(
    leads: Mapping[str, Sequence[Trace]], *, may_lack_chunks: bool, max_samples: int, flags: set[str]
) -> tuple[dict[str, FloatArray], float]:
    """Leads of equal length with NaN where one has no sample, and their period in ms."""
    traces = [trace for chunks in leads.values() for trace in chunks]
    period_ms = min(trace.period_ms for trace in traces)
    most_chunks = max(map(len, leads.values()))
    longest_ms = max(sum(trace.length_ms for trace in chunks) for chunks in leads.values())
    placed = {}
    for lead, chunks in leads.items():
        is_short = len(chunks) < most_chunks and sum(trace.length_ms for trace in chunks) < longest_ms - period_ms
        if _has_own_times(chunks):
            placed[lead] = _by_time(chunks)
        elif most_chunks > 1 and (is_short or (may_lack_chunks and _counts_agree(leads))):
            flags.add("lead_missing")  # which of its chunks is absent cannot be known
        else:
            placed[lead] = _end_to_end(chunks)
    if not placed:
        raise WaveformError("Chunks of the ECG are missing, and the rest have no times to place them by.")

    first_ms = min(start_ms for chunks in placed.values() for start_ms, _ in chunks)
    last_ms = max(start_ms + trace.length_ms for chunks in placed.values() for start_ms, trace in chunks)
    length = round((last_ms - first_ms) / period_ms)
    if length * len(placed) > _GREATEST_EXPANSION * sum(len(trace.values) for trace in traces):
        raise WaveformError(
            "The leads are too unequal in length or rate, or too far apart in time, to be one recording."
        )
    if length * len(placed) > max_samples:
        raise too_many_samples()
    return {lead: _fill(chunks, first_ms, length, period_ms, flags) for lead, chunks in placed.items()}, period_ms


def _counts_agree(leads: Mapping[str, Sequence[Trace]]) -> bool:
    """With a member missing and no lead shorter than the rest, every lead may lack the same chunk."""
    return len(set(map(len, leads.values()))) == 1


def _has_own_times(chunks: Sequence[Trace]) -> bool:
    starts = {trace.start_ms for trace in chunks}
    return None not in starts and len(starts) > 1


def _by_time(chunks: Sequence[Trace]) -> list[tuple[float, Trace]]:
    placed: list[tuple[float, Trace]] = []
    end_ms, previous_ms = -np.inf, None
    for trace in sorted(chunks, key=lambda trace: trace.start_ms or 0):
        start_ms = trace.start_ms or 0
        is_rounded = start_ms % 1000 == 0 and trace.length_ms % 1000 != 0
        if start_ms == previous_ms or abs(start_ms - end_ms) < (1000 if is_rounded else 1.5 * trace.period_ms):
            start_ms = end_ms
        elif start_ms < end_ms:
            raise WaveformError("Chunks of one lead overlap in time. Check their effective times and periods.")
        placed.append((start_ms, trace))
        end_ms, previous_ms = start_ms + trace.length_ms, trace.start_ms
    return placed


def _end_to_end(chunks: Sequence[Trace]) -> list[tuple[float, Trace]]:
    starts_ms = np.cumsum([chunks[0].start_ms or 0] + [trace.length_ms for trace in chunks[:-1]])
    return list(zip(starts_ms.tolist(), chunks, strict=True))


def _fill(
    chunks: Sequence[tuple[float, Trace]], first_ms: float, length: int, period_ms: float, flags: set[str]
) -> FloatArray:
    only = chunks[0][1]
    if len(chunks) == 1 and len(only.values) == length and only.period_ms == period_ms and only.offsets_ms is None:
        return only.values
    lead = np.full(length, np.nan)
    covered = 0
    for start_ms, trace in chunks:
        start = round((start_ms - first_ms) / period_ms)
        values = _on_grid(trace, period_ms, flags)[: length - start]
        lead[start : start + len(values)] = values
        covered += len(values)
    if covered < length - len(chunks):
        flags.add("unequal_leads" if len(chunks) == 1 else "sample_gaps")
    return lead


def _on_grid(trace: Trace, period_ms: float, flags: set[str]) -> FloatArray:
    if trace.offsets_ms is None and trace.period_ms == period_ms:
        return trace.values
    flags.add("resampled")
    times_ms = trace.period_ms * np.arange(len(trace.values)) if trace.offsets_ms is None else trace.offsets_ms
    grid_ms = period_ms * np.arange(round(trace.length_ms / period_ms))
    values: FloatArray = np.interp(grid_ms, times_ms, trace.values)
    before = np.searchsorted(times_ms, grid_ms + 1e-6) - 1
    steps_ms = np.diff(times_ms, append=times_ms[-1])
    values[(steps_ms[before] > _LONGEST_BRIDGE * trace.period_ms) & (grid_ms - times_ms[before] > 1e-6)] = np.nan
    return values
