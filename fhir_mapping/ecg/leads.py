"""Which lead a code names."""

import re
from typing import NamedTuple

from ecg_metrics.recording import FRANK_LEADS, STANDARD_LEADS
from fhir_mapping.elements import Json, codings, text
from fhir_mapping.systems import LOINC, MDC, SNOMED, UCUM, canonical_system

MDC_LEAD_BASE = 131072
MDC_POTENTIAL_BASE = 131328
MDC_LEAD_NUMBERS = dict(
    zip(STANDARD_LEADS + FRANK_LEADS, (1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8, 16, 17, 18), strict=True)
)
# What a code or name says of a lead that is real but not one of ours, such as V7 or -aVR.
OTHER_LEAD = "other"

# Both in the order of STANDARD_LEADS, from the German base profile's value sets.
_SNOMED = (
    *("272729005", "272730000", "272731001", "257474006", "257473000", "257472005"),
    *("257475007", "257476008", "257477004", "257478009", "257479001", "257480003"),
)
_LOINC_PARTS = (
    *("LP7386-8", "LP7387-6", "LP7388-4", "LP7385-0", "LP7384-3", "LP7383-5"),
    *("LP7389-2", "LP7390-0", "LP7391-8", "LP7392-6", "LP7393-4", "LP7394-2"),
)
_MDC = {
    str(base + number): next((lead for lead, n in MDC_LEAD_NUMBERS.items() if n == number), OTHER_LEAD)
    for base in (MDC_LEAD_BASE, MDC_POTENTIAL_BASE)
    for number in range(1, 256)
}
_BY_SYSTEM = {
    MDC: _MDC,
    SNOMED: dict(zip(_SNOMED, STANDARD_LEADS, strict=True)),
    LOINC: dict(zip(_LOINC_PARTS, STANDARD_LEADS, strict=True)),
}
# These spellings cannot be taken for anything else, so they count under a wrong or missing system too.
_IN_ANY_SYSTEM = (
    {code: lead for leads in _BY_SYSTEM.values() for code, lead in leads.items() if lead != OTHER_LEAD}
    | {f"2:{number}": lead for lead, number in MDC_LEAD_NUMBERS.items()}
    | {f"5.6.3-9-{number}": lead for lead, number in MDC_LEAD_NUMBERS.items()}
)
_BY_NAME = {lead.lower(): lead for lead in MDC_LEAD_NUMBERS} | {"vx": "X", "vy": "Y", "vz": "Z"}
_NAME = re.compile(
    r"(?:(?:mdc|ecg|ekg|elec|potl|lead|ableitung|frank)[ _:.-]*)*"
    r"(?P<name>-?av[rlf]|v[1-9]r?|i{1,3}|v?[xyz])"
    r"(?:[ _-]+(?:lead|ecg|ekg|waveform|signal))*(?: \((?:qualifier value|einthoven|goldberger|wilson|frank)\))?"
)
_LONGEST_NAME = 60


class LeadLabel(NamedTuple):
    """The leads that a concept's codes name and those that its words name; in a sound one, the same single lead."""

    coded: frozenset[str]
    written: frozenset[str]

    @property
    def candidates(self) -> frozenset[str]:
        return self.coded | self.written


def lead_from_name(name: str) -> str | None:
    """The standard or Frank lead behind a name such as `avr`, `Lead II` or `MDC_ECG_ELEC_POTL_V1`."""
    lead = _named(name)
    return None if lead == OTHER_LEAD else lead


def read_label(concept: Json) -> LeadLabel:
    coded, written = set(), {_named(text(concept.get("text")))}
    for system, code, display in codings(concept):
        if system != UCUM:
            known = _BY_SYSTEM.get(canonical_system(system), {})
            coded.add(known.get(code) or _IN_ANY_SYSTEM.get(code.upper()) or _named(code))
            written.add(_named(display))
    return LeadLabel(frozenset(filter(None, coded)), frozenset(filter(None, written)))


def _named(name: str) -> str | None:
    match = _NAME.fullmatch(" ".join(name.lower().split())) if len(name) <= _LONGEST_NAME else None
    return _BY_NAME.get(match["name"], OTHER_LEAD) if match else None
