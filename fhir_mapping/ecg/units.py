"""The voltage unit of a channel, as it is stated."""

from typing import NamedTuple

from fhir_mapping.elements import Json, as_object, codings, text
from fhir_mapping.systems import UCUM

_MILLIVOLTS = {
    spelling: size
    for size, spellings in {
        1e3: ("v", "volt", "volts"),
        1.0: ("mv", "millivolt", "millivolts"),
        1e-3: ("uv", "\N{GREEK SMALL LETTER MU}v", "mcv", "microvolt", "microvolts", "mikrovolt"),
        1e-6: ("nv", "nanovolt", "nanovolts"),
    }.items()
    for spelling in spellings
}


class StatedUnit(NamedTuple):
    """`sizes_mv` holds one size when the unit is clear, none when it is missing or no voltage, more when in dispute."""

    sizes_mv: frozenset[float]
    is_other_quantity: bool
    from_lead_code: bool


def millivolts(unit: str) -> float | None:
    """Case is ignored: no ECG is in megavolts."""
    return _MILLIVOLTS.get(unit.casefold())


def stated_unit(sampled_data: Json, concept: Json) -> StatedUnit:
    origin = as_object(sampled_data.get("origin"))
    written = [unit for name in ("code", "unit") if (unit := text(origin.get(name)))]
    beside_lead = [] if written else [coding.code for coding in codings(concept) if coding.system == UCUM]
    sizes = frozenset(filter(None, map(millivolts, written or beside_lead)))
    return StatedUnit(sizes, is_other_quantity=bool(written) and not sizes, from_lead_code=bool(sizes and beside_lead))
