"""Joining Observations that have no parent but are plainly one recording."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import datetime

from fhir_mapping.ecg.parts import Part
from fhir_mapping.ecg.timing import stated_period_ms
from fhir_mapping.elements import number, reference_of

# A longer Observation can be measured alone, and a patient's series should count it as one recording.
_LONGEST_SLICE_S = 8.0
_SEAM_TOLERANCE_S = 0.002


def group_parts(parts: Sequence[Part]) -> list[list[Part]]:
    """Join single leads that start at the same instant, then short slices that follow each other without a break.

    Only Observations of one subject and one device, with a time of day, are ever joined.
    """
    if len(parts) < 2:
        return [[part] for part in parts]
    groups: list[list[Part]] = []
    open_streams: dict[Hashable, tuple[list[Part], float]] = {}
    simultaneous = _join_leads([part for part in parts if part.start_is_exact])
    for leads in sorted(simultaneous, key=lambda group: _start(group[0])):
        kind = (_origin(leads[0]), tuple(channel.label for part in leads for channel in part.channels))
        start_s, length_s = _start(leads[0]).timestamp(), _slice_length_s(leads[0])
        stream, end_s = open_streams.pop(kind, ([], 0.0))
        if length_s is None or not stream or abs(start_s - end_s) > _SEAM_TOLERANCE_S:
            groups.append(stream := [])
        stream.extend(leads)
        if length_s is not None:
            open_streams[kind] = (stream, start_s + length_s)
    return groups + [[part] for part in parts if not part.start_is_exact]


def may_join(part: Part) -> bool:
    """Whether `group_parts` could join this Observation with others."""
    return part.start_is_exact and bool(part.channels) and (_is_one_lead(part) or _slice_length_s(part) is not None)


def _is_one_lead(part: Part) -> bool:
    return len(part.channels) == 1 and bool(part.channels[0].label.candidates)


def _join_leads(parts: Sequence[Part]) -> list[list[Part]]:
    groups = []
    by_moment: dict[Hashable, list[Part]] = defaultdict(list)
    for part in parts:
        if _is_one_lead(part):
            by_moment[_origin(part), part.start].append(part)
        else:
            groups.append([part])
    for together in by_moment.values():
        if len({_leads(part) for part in together}) == len(together):
            groups.append(sorted(together, key=_leads))
        else:
            groups.extend([part] for part in together)
    return groups


def _slice_length_s(part: Part) -> float | None:
    sampled = part.channels[0].sampled_data
    data, period_ms = sampled.get("data"), stated_period_ms(sampled)
    dimensions = number(sampled.get("dimensions")) or 1
    if not isinstance(data, str) or not period_ms or period_ms < 0 or dimensions < 1:
        return None
    if data.count(" ") / dimensions * period_ms / 1000 > 4 * _LONGEST_SLICE_S:
        return None  # too long even with runs of spaces, and not worth splitting
    length_s = len(data.split()) / dimensions * period_ms / 1000
    return length_s if 0 < length_s < _LONGEST_SLICE_S else None


def _leads(part: Part) -> tuple[str, ...]:
    return tuple(sorted(part.channels[0].label.candidates))


def _origin(part: Part) -> Hashable:
    return part.subject, reference_of(part.resource.get("device"))


def _start(part: Part) -> datetime:
    assert part.start is not None
    return part.start
