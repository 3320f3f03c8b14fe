"""Reads the parameters of a FHIR AuditEvent search. What it does not understand is an error, never ignored."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from cds_service.audit.audit_events import OUTCOME_CODES
from cds_service.audit.queries import MAX_PAGE_SIZE, PAGE_SIZE
from cds_service.audit.views import DecisionFilter, Result
from cds_service.errors import BadInputError

PARAMETERS = {
    "patient": "Patient/123, or 123.",
    "date": "A year, month, day or time, after eq, ge, gt, le or lt. UTC unless it has a zone. May be repeated.",
    "agent": "The user, such as Practitioner/123.",
    "outcome": "0 answered, 4 refused, 8 failed. Commas mean any of them.",
    "_count": f"The page size: {PAGE_SIZE} unless given, and at most {MAX_PAGE_SIZE}.",
    "_sort": "-date (the default) or date.",
    "_format": "json.",
    "_cursor": "From a `next` link.",
}
_OUTCOME_SYSTEM = "http://hl7.org/fhir/audit-event-outcome|"
_DATE = re.compile(
    r"(?P<prefix>eq|ge|gt|le|lt)?(?P<year>\d{4})(?:-(?P<month>\d\d)(?:-(?P<day>\d\d)"
    r"(?:T(?P<minute>\d\d:\d\d)(?::(?P<second>\d\d)(?:\.(?P<fraction>\d{1,9}))?)?(?P<zone>Z|[-+ ]\d\d:\d\d)?)?)?)?",
    re.ASCII,
)


@dataclass(frozen=True)
class EventSearch:
    """`wanted` is None when the parameters are sound but no event can match them."""

    wanted: DecisionFilter | None
    count: int
    oldest_first: bool
    cursor: str | None


def parse_search(parameters: Sequence[tuple[str, str]]) -> EventSearch:
    single: dict[str, str] = {}
    starts, ends = [], []
    for name, value in parameters:
        if name not in PARAMETERS:
            known = ", ".join(PARAMETERS)
            raise BadInputError(f"an unknown search parameter or modifier; the known ones: {known}", element=name[:64])
        if not value or name in single or ("," in value and name != "outcome"):
            raise BadInputError(f"{name} takes one value. {PARAMETERS[name]}", element=name)
        if name == "date":
            start, end = _period(value)
            starts += [start] if start else []
            ends += [end] if end else []
        else:
            single[name] = value
    _expect(single, "_sort", "-?date")
    _expect(single, "_format", r"json|application/(fhir[+ ])?json")
    _expect(single, "_count", r"0*[1-9][0-9]{0,8}")
    _expect(single, "patient", r"(Patient/)?[^/]+")
    _expect(single, "agent", r".+/.+")
    since, until = max(starts, default=None), min(ends, default=None)
    results = _results(single["outcome"]) if "outcome" in single else ()
    possible = not (since and until and since > until) and (results or "outcome" not in single)
    wanted = {"since": since, "until": until, "patient": single.get("patient"), "user": single.get("agent")}
    return EventSearch(
        DecisionFilter.model_validate(wanted | {"result": results}) if possible else None,
        min(int(single.get("_count", "").lstrip("0") or PAGE_SIZE), MAX_PAGE_SIZE),
        single.get("_sort") == "date",
        single.get("_cursor"),
    )


def _expect(single: dict[str, str], name: str, pattern: str) -> None:
    if name in single and not re.fullmatch(pattern, single[name]):
        raise _bad_value(name)


def _bad_value(name: str) -> BadInputError:
    return BadInputError(f"{name} has a value that is not understood. {PARAMETERS[name]}", element=name)


def _results(tokens: str) -> tuple[Result, ...]:
    codes = {token.removeprefix(_OUTCOME_SYSTEM) for token in tokens.split(",")}
    if not codes <= {*OUTCOME_CODES.values(), "12"}:  # 12 is a valid code that none of our events has
        raise _bad_value("outcome")
    return tuple(result for result, code in OUTCOME_CODES.items() if code in codes)


def _period(value: str) -> tuple[datetime | None, datetime | None]:
    """From when, and before when. A date stands for its whole span: le2026-03 runs to the end of March."""
    parts = _DATE.fullmatch(value)
    if parts is None:
        raise _bad_value("date")
    try:
        start, end = _span(parts)
    except (ValueError, OverflowError):
        raise _bad_value("date") from None
    periods = {"eq": (start, end), "ge": (start, None), "gt": (end, None), "le": (None, end), "lt": (None, start)}
    return periods[parts["prefix"] or "eq"]


def _span(parts: re.Match[str]) -> tuple[datetime, datetime]:
    year, month = int(parts["year"]), int(parts["month"] or 1)
    fraction = (parts["fraction"] or "")[:6]
    zone = (parts["zone"] or "Z").replace(" ", "+")  # an unescaped plus sign arrives as a space
    day = f"{year:04}-{month:02}-{parts['day'] or '01'}"
    start = datetime.fromisoformat(
        f"{day}T{parts['minute'] or '00:00'}:{parts['second'] or '00'}.{fraction or 0}{zone}"
    )
    if parts["second"]:
        return start, start + timedelta(microseconds=10 ** (6 - len(fraction)))
    if parts["day"]:
        return start, start + (timedelta(minutes=1) if parts["minute"] else timedelta(days=1))
    if parts["month"] and month < 12:
        return start, datetime(year, month + 1, 1, tzinfo=UTC)
    return start, datetime(year + 1, 1, 1, tzinfo=UTC)
