"""Bringing samples to millivolts, or finding that they cannot be."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ecg_metrics.recording import FloatArray
from fhir_mapping.ecg.naming import Leads
from fhir_mapping.ecg.traces import Trace
from fhir_mapping.ecg.units import millivolts

# Ours. A wrong prefix is a factor of 1,000, so both limits can lie far from any real ECG.
_LARGEST_SWING_MV = 100.0
_SMALLEST_SWING_MV = 0.01
# A lead that never comes this near to zero carries a converter's offset.
_OFFSET_MV = 1.0
# Ours: about every fourth beat.
_CLIPPED_PEAKS_PER_S = 0.25


def withhold_clipped(leads: Leads, flags: set[str]) -> None:
    """L or U in place of a lead's peaks: bridging those gaps would give sizes that are too small."""
    for lead, chunks in list(leads.named.items()):
        length_s = sum(trace.length_ms for trace in chunks) / 1000
        if sum(_clipped_peaks(trace.values) for trace in chunks) >= max(2, _CLIPPED_PEAKS_PER_S * length_s):
            flags.add("lead_out_of_range")
            leads.withhold(lead)


def _clipped_peaks(values: FloatArray) -> int:
    beyond = np.isinf(values)
    if not beyond.any() or not (finite := np.isfinite(values)).any():
        return 0
    before = np.flatnonzero(beyond[1:] & finite[:-1])
    middle = np.median(values[finite])
    extreme = np.where(values[before + 1] > 0, values[finite].max(), values[finite].min())
    return int(np.count_nonzero((values[before] - middle) * (extreme - middle) >= 0.25 * (extreme - middle) ** 2))


def unit_sizes_mv(leads: Mapping[str, list[Trace]], default_unit: str | None, flags: set[str]) -> dict[Trace, float]:
    """The unit of each trace whose unit can be known."""
    traces = [trace for chunks in leads.values() for trace in chunks]
    sizes = {trace: next(iter(trace.unit.sizes_mv)) for trace in traces if len(trace.unit.sizes_mv) == 1}
    if any(trace.unit.from_lead_code for trace in sizes):
        flags.add("unit_resolved")
    scales = {(size, trace.factor) for trace, size in sizes.items()}
    shared_size, shared_factor = next(iter(scales)) if len(scales) == 1 else (None, None)
    default_mv = millivolts(default_unit or "")
    for trace in traces:
        if trace in sizes:
            continue
        says_nothing = not trace.unit.sizes_mv and not trace.unit.is_other_quantity
        if shared_size and trace.factor == shared_factor and (says_nothing or shared_size in trace.unit.sizes_mv):
            sizes[trace] = shared_size
            flags.add("unit_resolved")
        elif default_mv and (not trace.unit.sizes_mv or default_mv in trace.unit.sizes_mv):
            sizes[trace] = default_mv
            flags.add("unit_from_settings")
        else:
            flags.add("unit_unknown")
    return sizes


def in_millivolts(trace: Trace, size_mv: float) -> Trace:
    """Also turns L and U into gaps."""
    values = trace.values if size_mv == 1 else trace.values * size_mv
    values[np.isinf(values)] = np.nan
    return replace(trace, values=values)


def check_size(
    leads: Mapping[str, FloatArray], unit_mv: float | None, default_unit: str | None, flags: set[str]
) -> bool:
    """Whether the leads are believable as millivolts, after trying the site's unit in place of `unit_mv`."""
    swings = [swing for lead in leads.values() if (swing := float(np.fmax.reduce(lead) - np.fmin.reduce(lead))) > 0]
    if not swings or _is_plausible(swings, 1.0):
        return True
    default_mv = millivolts(default_unit or "")
    if default_mv and unit_mv and _is_plausible(swings, default_mv / unit_mv):
        for lead in leads.values():
            lead *= default_mv / unit_mv
        flags.add("unit_from_settings")
        return True
    flags.add("unit_implausible")
    return False


def _is_plausible(swings: list[float], scale: float) -> bool:
    typical = sorted(swings)[(len(swings) - 1) // 2]
    return typical * scale <= _LARGEST_SWING_MV and max(swings) * scale >= _SMALLEST_SWING_MV


def remove_offset(lead: FloatArray) -> None:
    """Some senders give the converter's midpoint as the origin. No measurement depends on the level."""
    if np.fmin.reduce(lead) > _OFFSET_MV or np.fmax.reduce(lead) < -_OFFSET_MV:
        lead -= np.nanmedian(lead)
