"""FHIR's dates and times, in all their precisions."""

import calendar
import re
from datetime import UTC, date, datetime, tzinfo

from fhir_mapping.elements import as_object, text
from rules import DateRange
from rules.timing import Timing

_DATE = re.compile(r"([0-9]{4})(?:-([0-9]{2})(?:-([0-9]{2})(?:[T ].*)?)?)?")
_ZONE = re.compile(r":.*[Zz+-]")
_LEAP_SECOND = re.compile(r"(?<=[0-9]{2}:[0-9]{2}):60")
# Outside these years a date is a placeholder such as 0001-01-01 or 2999-12-31. De-identified records run past 2200.
_YEARS = range(1850, 2500)


def date_range(value: object) -> DateRange | None:
    """The days that a date, dateTime or Period can stand for, by the calendar of whoever wrote it."""
    if isinstance(value, dict):
        start, end = date_range(text(value.get("start"))), date_range(text(value.get("end")))
        if start and end and end.latest >= start.earliest:
            return DateRange(earliest=start.earliest, latest=end.latest)
        return start
    match = _DATE.fullmatch(text(value))
    if not match or (year := int(match[1])) not in _YEARS:
        return None
    try:
        earliest = date(year, int(match[2] or 1), int(match[3] or 1))
    except ValueError:
        return None
    month = int(match[2] or 12)
    return DateRange(earliest=earliest, latest=date(year, month, int(match[3] or calendar.monthrange(year, month)[1])))


def instant(value: object, zone: tzinfo = UTC) -> datetime | None:
    """A dateTime with at least a day. One without a time zone is taken to be in `zone`."""
    written = text(value).upper()
    match = _DATE.fullmatch(written)
    if not match or not match[3] or int(match[1]) not in _YEARS:
        return None
    try:
        moment = datetime.fromisoformat(_LEAP_SECOND.sub(":59", written) if ":60" in written else written)
    except ValueError:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def timing_of(value: object, zone: tzinfo | None) -> Timing:
    """How exactly a dateTime gives its moment, at a site whose `zone` may be unknown."""
    return "undated" if instant(value) is None else timing_of_instant(value, zone)


def timing_of_instant(value: object, zone: tzinfo | None) -> Timing:
    """As `timing_of`, for a value that `instant` has already read."""
    if not has_clock_time(value):
        return "day" if zone else "day, no zone"
    return "instant" if zone or _ZONE.search(text(value)) else "no zone"


def has_clock_time(value: object) -> bool:
    return ":" in text(value)


def duration_s(period: object, zone: tzinfo = UTC) -> float | None:
    """The length of a Period whose ends both have a time of day, if it is positive."""
    ends = [as_object(period).get(name) for name in ("start", "end")]
    start, end = (instant(value, zone) if has_clock_time(value) else None for value in ends)
    return (end - start).total_seconds() if start and end and end > start else None
