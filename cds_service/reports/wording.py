"""Numbers, units, operators and times as a page prints them."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime, tzinfo

from rules.cards.wording import unit_suffix
from rules.inputs import Value

_OPERATORS = {">=": "≥", "<=": "≤"}
_DECIMALS = {"mV": 2, "mV.s": 2, "1": 2, "ms": 0, "deg": 0, "/min": 0, "ms/mV": 0}  # other units: two digits
_ACRONYMS = {"p", "t", "qrs", "qt", "qtc", "ecg", "af", "av", "lbbb", "rbbb", "icd", "nyha", "kcnh2", "stemi", "tcrt"}


def number(value: float) -> str:
    """Writes a number with every digit, as a cut-off or a count needs.

    A measured value goes through `rounded` first.
    """
    return f"{round(value, 6) + 0.0:,.6f}".rstrip("0").rstrip(".").replace("-", "\N{MINUS SIGN}")


def rounded(value: float, unit: str | None, cut_offs: Sequence[float] = ()) -> str:
    """Rounds a value to the digits that mean something.

    It keeps more only to stay on its own side of a cut-off: 499.6 is not 500.
    """
    decimals = _DECIMALS.get(unit or "", min(max(1 - math.floor(math.log10(abs(value) or 10)), 0), 3))
    if unit in (None, "1") and value == round(value):
        decimals = 0  # a count
    while any(_side(round(value, decimals), cut_off) != _side(value, cut_off) for cut_off in cut_offs):
        decimals += 1
    return f"{value:z.{decimals}f}"


def _side(value: float, cut_off: float) -> int:
    return (value > cut_off) - (value < cut_off)


def reading(value: Value | None, unit: str | None = None, cut_offs: Sequence[float] = ()) -> str:
    """A measured value with its unit."""
    if not isinstance(value, float):
        return quantity(value, unit)
    return with_unit(rounded(value, unit, cut_offs), unit)


def with_unit(digits: str, unit: str | None) -> str:
    return digits.replace("-", "\N{MINUS SIGN}") + unit_suffix(unit).replace(" ", "\N{NO-BREAK SPACE}")


def unit_symbol(unit: str | None) -> str:
    return unit_suffix(unit).strip()


def quantity(value: Value | None, unit: str | None = None) -> str:
    match value:
        case None:
            return "unknown"
        case bool():
            return "yes" if value else "no"
        case str():
            return value
        case tuple():
            return ", ".join(value) or "none"
    return with_unit(number(value), unit)


def operator_symbol(operator: str) -> str:
    return _OPERATORS.get(operator, operator)


def rate(count: int, total: int) -> str:
    """A percentage that never rounds to "none" or "all" unless it is."""
    if not total:
        return "\N{EN DASH}"
    if count in (0, total):
        return f"{100 * count // total}%"
    value = 100 * count / total
    return "<0.1%" if value < 0.1 else ">99.9%" if value > 99.9 else f"{value:.1f}%"


def outcome_name(outcome: str) -> str:
    return "Undecided" if outcome == "indeterminate" else words(outcome)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def moment(time: datetime | None, zone: tzinfo | None = None) -> str:
    """A time in the site's zone, or without one in the zone that it was given in."""
    if time is None:
        return "time not given"
    local = time.astimezone(zone) if zone else time
    return f"{local.day} {local:%b %Y, %H:%M %Z}"


def elapsed(earlier: datetime, later: datetime) -> str:
    minutes = (later.timestamp() - earlier.timestamp()) / 60
    units = (("year", 365.25 * 1440), ("month", 30.44 * 1440), ("day", 1440), ("hour", 60))
    name, length = next(((name, length) for name, length in units if minutes >= 2 * length), ("minute", 1))
    return counted(round(minutes / length), name)


def worded(counts: Mapping[str, int]) -> list[tuple[str, int]]:
    return [(words(identifier), count) for identifier, count in counts.items()]


def without_ids(description: str) -> str:
    """A description from the reference, with each id that it quotes as code put into words."""
    return re.sub(r"`(\w+)`", lambda quoted: f"“{words(quoted[1])}”", description)


def words(identifier: str) -> str:
    """Turns an id into words, so that `no_p_wave` becomes "No P wave"."""
    parts = identifier.replace("_", " ").replace("-", " ").split()
    text = " ".join(part.upper().replace("QTC", "QTc") if part in _ACRONYMS else part for part in parts)
    return text[:1].upper() + text[1:]
