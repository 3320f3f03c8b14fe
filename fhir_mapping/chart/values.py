"""The codes, states and dates of a chart's resources."""

from datetime import UTC, datetime, time, tzinfo

from fhir_mapping.elements import Json, as_object, codings, text
from fhir_mapping.times import date_range, has_clock_time, instant, timing_of_instant
from rules import Code, DateRange
from rules.timing import ZONE_DOUBT, Dated, lacks_zone

ENTERED_IN_ERROR = "entered-in-error"


def codes_of(concepts: object) -> tuple[Code, ...]:
    return tuple(Code(system=system, code=code) for system, code, _ in codings(concepts) if code)


def is_placeholder(system: str) -> bool:
    """Whether the system's codes only say why there is none."""
    return system.endswith(("NullFlavor", "data-absent-reason"))


def states(status: object) -> frozenset[str]:
    """A status as a plain code, or as a CodeableConcept with codings or only text."""
    if status is None:
        return frozenset()
    if isinstance(status, str):
        words = [text(status)]
    else:
        words = [*(coding.code for coding in codings(status)), text(status) or text(as_object(status).get("text"))]
    return frozenset(word.lower().replace(" ", "-") for word in words if word)


def days_of(resource: Json, prefix: str) -> DateRange | None:
    return first_date(resource, *(prefix + suffix for suffix in ("DateTime", "Instant", "Period", "String")))


def first_date(resource: Json, *names: str) -> DateRange | None:
    return next(filter(None, (date_range(resource[name]) for name in names if name in resource)), None)


def dated(value: object, zone: tzinfo | None) -> Dated:
    """A dateTime, or the start of a Period, with how exactly it is known."""
    written = value.get("start") if isinstance(value, dict) else value
    at = instant(written, zone or UTC) if written else None
    return Dated(at, timing_of_instant(written, zone) if at else "undated")


def last_moment(value: object, zone: tzinfo | None) -> datetime | None:
    """The latest moment that a dateTime can stand for. It includes the whole of its day, month or year."""
    if not value:
        return None
    at, timing = dated(text(value), zone)
    if at and has_clock_time(value):
        return at + ZONE_DOUBT if lacks_zone(timing) else at
    days = date_range(text(value))
    return datetime.combine(days.latest, time(23, 59, 59), zone or UTC) if days else None
