"""Each channel's samples as numbers with their timing, before it is settled which lead they are."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ecg_metrics.recording import FloatArray
from fhir_mapping.ecg.leads import LeadLabel
from fhir_mapping.ecg.options import DecodeOptions
from fhir_mapping.ecg.parts import Channel
from fhir_mapping.ecg.sampled_data import parse_samples
from fhir_mapping.ecg.sources import EcgSource, delays_s
from fhir_mapping.ecg.timing import Evidence, period_of_offsets, resolve_period, time_unit_ms
from fhir_mapping.ecg.units import StatedUnit
from fhir_mapping.elements import as_object, number
from fhir_mapping.errors import WaveformError

_LARGEST_SCALE = 1e15


@dataclass(frozen=True, eq=False)
class Trace:
    """An unbroken run of one channel.

    Attributes:
        values: origin + factor x datum, in the stated unit; NaN for E, and infinite for L and U.
        offsets_ms: The time of each sample from the first, only when they are unevenly spaced.
        start_ms: From the start of the ECG; None when the resource does not say.
    """

    label: LeadLabel
    unit: StatedUnit
    factor: float
    values: FloatArray
    period_ms: float
    offsets_ms: FloatArray | None
    start_ms: float | None

    @property
    def length_ms(self) -> float:
        last_ms = self.period_ms * (len(self.values) - 1) if self.offsets_ms is None else float(self.offsets_ms[-1])
        return last_ms + self.period_ms


def read_traces(source: EcgSource, flags: set[str]) -> list[Trace]:
    remaining = source.options.max_samples
    tables_by_part: list[list[tuple[Channel, FloatArray]]] = []
    for part in source.parts:
        tables_by_part.append([])
        for channel in part.channels:
            if channel.has_data:
                tables_by_part[-1].append((channel, table := _read_table(channel, source.options, remaining)))
                remaining -= table.size
            else:
                flags.add("lead_missing")

    traces: list[Trace] = []
    head = source.parts[0]
    parent_duration_s = None if head.channels else head.duration_s
    in_all_parts = _samples_by_lead([table for tables in tables_by_part for table in tables])
    for part, tables, delay_s in zip(source.parts, tables_by_part, delays_s(source.parts), strict=True):
        duration_s = part.duration_s or parent_duration_s
        totals = in_all_parts if duration_s == parent_duration_s else _samples_by_lead(tables)
        for channel, table in tables:
            evidence = Evidence(
                count=len(table),
                total_count=totals[channel.label] if channel.label.candidates else len(table),
                duration_s=duration_s,
                rate_hz=part.stated_rate_hz or head.stated_rate_hz,
                period_unit=source.options.period_unit,
            )
            traces += _traces(channel, table, evidence, delay_s, source.options, flags)
    return traces


def _samples_by_lead(tables: list[tuple[Channel, FloatArray]]) -> Counter[LeadLabel]:
    totals: Counter[LeadLabel] = Counter()
    for channel, table in tables:
        totals[channel.label] += len(table)
    # A lead that is given twice by mistake must not make the recording look twice as long.
    usual = Counter(totals.values()).most_common(1)[0][0] if totals else 0
    return Counter({label: min(total, usual) for label, total in totals.items()})


def _read_table(channel: Channel, options: DecodeOptions, limit: int) -> FloatArray:
    """The raw data, one column a dimension."""
    sampled, element = channel.sampled_data, f"{channel.element}.dimensions"
    names_one_lead = len(channel.label.candidates) == 1
    dimensions = 1.0 if sampled.get("dimensions") is None and names_one_lead else number(sampled.get("dimensions"))
    if dimensions is None or dimensions < 1 or not dimensions.is_integer():
        raise WaveformError(f"{element} must be a whole number, 1 or more.", element=element)
    data = parse_samples(sampled["data"], f"{channel.element}.data", limit)
    if len(data) % dimensions:
        raise WaveformError(f"The number of samples is not a multiple of {element}.", element=element)
    if dimensions > 1 and dimensions != len(options.interlaced_leads):
        raise WaveformError(
            f"{element} says that {dimensions:.0f} leads are interlaced, and FHIR does not say in which order. "
            f"List all {dimensions:.0f} in `ecg.interlaced_leads`, or send one component a lead.",
            element=element,
        )
    return data.reshape(-1, int(dimensions))


def _traces(
    channel: Channel,
    table: FloatArray,
    evidence: Evidence,
    delay_s: float | None,
    options: DecodeOptions,
    flags: set[str],
) -> list[Trace]:
    sampled = channel.sampled_data
    factor = _scale(sampled.get("factor"), 1.0, f"{channel.element}.factor")
    if abs(factor) < 1 / _LARGEST_SCALE:
        raise WaveformError(f"{channel.element}.factor is zero.", element=f"{channel.element}.factor")
    table *= factor
    if origin := _scale(as_object(sampled.get("origin")).get("value"), 0.0, f"{channel.element}.origin.value"):
        table += origin

    start_ms, offsets_ms = None if delay_s is None else delay_s * 1000, None
    if sampled.get("offsets") in (None, ""):
        period_ms, flag = resolve_period(sampled, channel.element, evidence)
        flags.update(filter(None, [flag]))
    else:
        times_ms = _read_offsets_ms(channel, len(table))
        period_ms, is_even = period_of_offsets(times_ms, f"{channel.element}.offsets")
        start_ms = (start_ms or 0) + float(times_ms[0])
        offsets_ms = None if is_even else times_ms - times_ms[0]

    labels = [channel.label]
    if table.shape[1] > 1:
        labels = [LeadLabel(frozenset({lead}), frozenset()) for lead in options.interlaced_leads]
        flags.add("lead_from_settings")
    period_ms = float(f"{period_ms:.12g}")
    return [
        Trace(label, channel.unit, factor, np.ascontiguousarray(column), period_ms, offsets_ms, start_ms)
        for label, column in zip(labels, table.T, strict=True)
    ]


def _scale(value: object, default: float, element: str) -> float:
    scale = default if value is None else number(value)
    if scale is None or abs(scale) > _LARGEST_SCALE:
        raise WaveformError(f"{element} is not a usable number.", element=element)
    return scale


def _read_offsets_ms(channel: Channel, count: int) -> FloatArray:
    sampled, element = channel.sampled_data, f"{channel.element}.offsets"
    unit_ms = time_unit_ms(sampled)
    if unit_ms is None:
        raise WaveformError(f"{element} needs an intervalUnit of us, ms, s or min.", element=element)
    if sampled.get("interval") is not None or sampled.get("period") is not None:
        raise WaveformError(f"{element} stands beside an interval or period. Give only one.", element=element)
    offsets = parse_samples(sampled["offsets"], element, limit=len(str(sampled["offsets"])))
    if len(offsets) != count:
        raise WaveformError(f"{element} has {len(offsets)} times for {count} samples.", element=element)
    return offsets * unit_ms
