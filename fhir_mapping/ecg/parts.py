"""One Observation's share of an ECG: all that decoding reads from it, with the samples still as text."""

import hashlib
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import NamedTuple

from ecg_metrics.recording import FRANK_LEADS
from fhir_mapping.ecg.leads import MDC_LEAD_BASE, MDC_LEAD_NUMBERS, MDC_POTENTIAL_BASE, LeadLabel, read_label
from fhir_mapping.ecg.options import DecodeOptions
from fhir_mapping.ecg.units import StatedUnit, stated_unit
from fhir_mapping.elements import Json, as_object, codings, number, objects, text
from fhir_mapping.subjects import subject_of
from fhir_mapping.systems import LOINC, MDC, MDC_OID, SNOMED, canonical_system
from fhir_mapping.times import duration_s, has_clock_time, instant

_SEARCH_CODES = (
    f"{MDC}|{MDC_POTENTIAL_BASE}",
    f"{MDC_OID}|{MDC_POTENTIAL_BASE}",
    f"{LOINC}|11524-6",
    f"{LOINC}|34534-8",
    f"{SNOMED}|29303009",
    f"{SNOMED}|268400002",
    f"{SNOMED}|106073009",
)
# Most Observations with these codes are text, and would crowd out waveforms. So they go with the search for leads.
_IMPRESSION_CODES = ("8601-7", "LP6244-0")
_ECG_CODES = frozenset({*_IMPRESSION_CODES} | {token.partition("|")[2] for token in _SEARCH_CODES})
_ECG_WORD = re.compile(r"(?<![a-z])e[ck]g(?![a-z])|ele[ck]tro[ck]ardiogra", re.IGNORECASE)
_SAMPLING_WORD = re.compile(r"sampl(e|ing)[ _-]?(rate|freq)", re.IGNORECASE)
_WITHDRAWN = frozenset({"cancelled", "entered-in-error"})
_NUMBERS = ("factor", "period", "interval", "dimensions")


class Channel(NamedTuple):
    """One SampledData. `element` says where it is, for messages."""

    element: str
    sampled_data: Json
    label: LeadLabel
    unit: StatedUnit

    @property
    def has_data(self) -> bool:
        return self.sampled_data.get("data") not in (None, "")


@dataclass(frozen=True, eq=False)
class Part:
    """An Observation that is, or belongs to, an ECG.

    Attributes:
        channels: The SampledData that can be ECG leads.
        is_ecg: Its own codes say so. A member needs none: its parent's are enough.
        start_is_exact: `start` has a time of day.
        duration_s: The length of `effectivePeriod`.
        stated_rate_hz: The value of a sampling-rate component.
    """

    resource: Json
    channels: tuple[Channel, ...]
    is_ecg: bool
    withdrawn: bool
    subject: str | None
    start: datetime | None
    start_is_exact: bool
    duration_s: float | None
    stated_rate_hz: float | None

    @cached_property
    def digest(self) -> bytes:
        """Hashes what decoding reads of this part, but not how that was written.

        The order of keys, and `2` for `2.0`, make no difference.
        """
        digest = hashlib.sha256(repr((self.duration_s, self.stated_rate_hz)).encode())
        for _, sampled, label, unit in self.channels:
            numbers = [sampled.get(name) for name in _NUMBERS] + [as_object(sampled.get("origin")).get("value")]
            texts = [sampled.get("data"), sampled.get("offsets")]
            described = (
                [(number(value), value is None) for value in numbers],
                [len(value) if isinstance(value, str) else value is None for value in texts],
                (sorted(label.coded), sorted(label.written), sorted(unit.sizes_mv), unit[1:]),
                text(sampled.get("intervalUnit")),
            )
            digest.update(repr(described).encode())
            for value in texts:
                digest.update(value.encode(errors="replace") if isinstance(value, str) else b"")
        return digest.digest()


def ecg_search_codes(options: DecodeOptions | None = None) -> tuple[str, ...]:
    """The `system|code` tokens by which to search a server for ECG Observations."""
    return tuple(dict.fromkeys(_SEARCH_CODES + (options.extra_codes if options else ())))


def lead_search_codes() -> tuple[str, ...]:
    """Returns the tokens by which to search for Observations that hold one lead each.

    More spellings would take a query past 2,048 characters.
    """
    spellings = ((MDC, MDC_POTENTIAL_BASE), (MDC, MDC_LEAD_BASE), (MDC_OID, MDC_POTENTIAL_BASE))
    leads = (f"{system}|{base + number}" for system, base in spellings for number in MDC_LEAD_NUMBERS.values())
    return (*leads, *(f"{LOINC}|{code}" for code in _IMPRESSION_CODES))


def start_of(observation: Json, options: DecodeOptions) -> datetime | None:
    return instant(written_start(observation), options.time_zone or UTC)


def written_start(observation: Json) -> object:
    period = as_object(observation.get("effectivePeriod"))
    return observation.get("effectiveDateTime") or observation.get("effectiveInstant") or period.get("start")


def is_withdrawn(resource: Json) -> bool:
    return text(resource.get("status")).lower() in _WITHDRAWN


def read_part(observation: Json, options: DecodeOptions) -> Part:
    components = objects(observation.get("component"))
    holders = [("Observation", observation)] + [(f"Observation.component[{n}]", c) for n, c in enumerate(components)]
    channels = []
    for path, holder in holders:
        if isinstance(sampled := holder.get("valueSampledData"), dict):
            concept = as_object(holder.get("code"))
            channel = Channel(f"{path}.valueSampledData", sampled, read_label(concept), stated_unit(sampled, concept))
            if _can_be_a_lead(channel, concept, options):
                channels.append(channel)
    began = start_of(observation, options)
    return Part(
        resource=observation,
        channels=tuple(channels),
        is_ecg=says_ecg(observation.get("code"), options) or any(map(_is_surely_a_lead, channels)),
        withdrawn=is_withdrawn(observation),
        subject=subject_of(observation),
        start=began,
        start_is_exact=began is not None and has_clock_time(written_start(observation)),
        duration_s=duration_s(observation.get("effectivePeriod"), options.time_zone or UTC),
        stated_rate_hz=next(filter(None, map(_sampling_rate_hz, components)), None),
    )


def says_ecg(concept: object, options: DecodeOptions) -> bool:
    for system, code, _ in codings(concept):
        tokens = (f"{system}|{code}", f"{canonical_system(system)}|{code}")
        if code in _ECG_CODES or any(token in options.extra_codes for token in tokens):
            return True
    return bool(_ECG_WORD.search(_words(concept)))


def _words(concept: object) -> str:
    written = [f"{coding.code} {coding.display}" for coding in codings(concept)]
    return " ".join([text(as_object(concept).get("text")), *written])


def _can_be_a_lead(channel: Channel, concept: Json, options: DecodeOptions) -> bool:
    """Keeps out the pleth, respiration and beat-position series that some ECG Observations also hold."""
    if channel.unit.sizes_mv or channel.label.candidates - set(FRANK_LEADS):
        return True
    if channel.label.candidates:
        return not channel.unit.is_other_quantity or says_ecg(concept, options)
    return not channel.unit.is_other_quantity and (not concept or says_ecg(concept, options))


def _is_surely_a_lead(channel: Channel) -> bool:
    """X, Y and Z could be any sensor's axes."""
    return bool(channel.label.candidates - set(FRANK_LEADS)) and not channel.unit.is_other_quantity


def _sampling_rate_hz(component: Json) -> float | None:
    quantity = as_object(component.get("valueQuantity"))
    if not quantity or not {text(quantity.get(name)).lower() for name in ("code", "unit")} & {"hz", "hertz", "/s"}:
        return None
    rate_hz = number(quantity.get("value"))
    return rate_hz if rate_hz and rate_hz > 0 and _SAMPLING_WORD.search(_words(component.get("code"))) else None
