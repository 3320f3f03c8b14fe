"""How long a prescription's dosing and supply last, as far as it says so."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, tzinfo

from fhir_mapping.chart.values import last_moment
from fhir_mapping.elements import Json, as_object, codings, number, objects, text

_LAST_YEAR = 9000
_LONGEST_TEXT = 500
_DAYS_PER_UNIT = {
    spelling: days
    for spellings, days in (
        ("s sec second", 1 / 86_400),
        ("min minute", 1 / 1440),
        ("h hr hour stunde stunden heure hora uur", 1 / 24),
        ("d day tag tage jour dia día dag dagen giorno giorni", 1.0),
        ("wk week woche wochen semaine semana weken", 7.0),
        ("mo month monat monate mois mes meses maand maanden", 30.4375),
        ("a yr year jahr jahre", 365.25),
    )
    for spelling in spellings.split()
}
# HL7's abbreviations for a schedule, and their British equivalents.
_DOSES_PER_DAY = {"qd": 1, "od": 1, "daily": 1, "am": 1, "pm": 1, "bed": 1, "bid": 2, "bd": 2, "tid": 3, "tds": 3}
_DOSES_PER_DAY |= {"qid": 4, "qds": 4}
_DAYS_BETWEEN_DOSES = {code: 1 / doses for code, doses in _DOSES_PER_DAY.items()} | {"qod": 2, "wk": 7, "mo": 30.4375}
_DAYS_BETWEEN_DOSES |= {f"q{hours}h": hours / 24 for hours in (1, 2, 3, 4, 6, 8, 12, 24, 48, 72)}
_ONE_DOSE = frozenset({"once", "once only", "one time", "one time only", "single dose", "stat", "1x", "x1"})
_FOR_SO_LONG = re.compile(r"\b(?:for|x) ?([0-9]{1,3}) ?(day|week)s?\W*$", re.IGNORECASE)
_MORE_THAN_ONE_STEP = re.compile(
    r"\b(?:then|followed|repeat|cycle|off|stop|if|prn|needed|required)|(?:day|week)s", re.I
)
_PIECES = frozenset({"tablet", "tab", "tbl", "capsule", "cap"})


def dosages_of(resource: Json) -> list[Json]:
    return objects(resource.get("dosageInstruction") or resource.get("dosage"))


def stated_starts(dosage: Json) -> list[str]:
    """The times at which the dosage says that it begins or is given."""
    events = as_object(dosage.get("timing")).get("event")
    listed = events if isinstance(events, list) else [events]
    return list(filter(None, map(text, [as_object(_repeat(dosage).get("boundsPeriod")).get("start"), *listed])))


def stated_end(resource: Json, zone: tzinfo | None) -> datetime | None:
    """The last dose, if every dosage ends on a date."""
    ends = [_stated_end(dosage, zone) for dosage in dosages_of(resource)]
    return max(filter(None, ends)) if ends and all(ends) else None


def dosing_end(resource: Json, begun: datetime, zone: tzinfo | None) -> datetime | None:
    """When the last dosage of a course ends; None if any of them is open.

    Dosages follow one another unless they share a `sequence`, and each repeat renews the course.
    """
    end, step_begun, last_sequence = begun, begun, None
    dosages = dosages_of(resource)
    for dosage in dosages:
        if dosage.get("sequence") is None or dosage["sequence"] != last_sequence:
            step_begun = end
        last_sequence = dosage.get("sequence")
        if step_end := _stated_end(dosage, zone):
            end = max(end, step_end)
        elif (days := _length_days(dosage)) is not None:
            end = max(end, later_by(min(_start_moments(dosage, zone), default=step_begun), days))
        else:
            return None
    return later_by(begun, (end - begun) / timedelta(days=1) * _fills(resource)) if dosages else None


def supply_days(resource: Json) -> float | None:
    """How long all that may be dispensed lasts, repeats included."""
    if not (dispensing := as_object(resource.get("dispenseRequest"))):
        return None
    days = _days(dispensing.get("expectedSupplyDuration")) or max(
        (_days_to_use(as_object(dispensing.get("quantity")), dosage) for dosage in dosages_of(resource)), default=0
    )
    return days * _fills(resource) or None


def is_as_needed(resource: Json) -> bool:
    elements = ("asNeededBoolean", "asNeededCodeableConcept", "asNeeded", "asNeededFor")
    return any(
        any(map(dosage.get, elements)) or any("prn" in code for code in _schedule_codes(dosage))
        for dosage in dosages_of(resource)
    )


def later_by(moment: datetime, days: float) -> datetime:
    """Moves a time later, but no later than the calendar can hold, whatever the record says."""
    return moment + timedelta(days=min(days, max(_LAST_YEAR - moment.year, 0) * 365))


def _stated_end(dosage: Json, zone: tzinfo | None) -> datetime | None:
    period = as_object(_repeat(dosage).get("boundsPeriod"))
    is_list_of_doses = as_object(dosage.get("timing")).get("event") and not _days_between_doses(dosage)
    if is_list_of_doses and not period and not _length_days(dosage):
        return max(_start_moments(dosage, zone), default=None)
    return last_moment(period.get("end"), zone)


def _start_moments(dosage: Json, zone: tzinfo | None) -> list[datetime]:
    return list(filter(None, (last_moment(start, zone) for start in stated_starts(dosage))))


def _length_days(dosage: Json) -> float | None:
    repeat, between = _repeat(dosage), _days_between_doses(dosage)
    bounds = (
        repeat.get("boundsDuration"),
        repeat.get("boundsQuantity"),
        as_object(repeat.get("boundsRange")).get("high"),
    )
    if days := max(map(_days, bounds)):
        return days
    count = _largest(repeat, "count", "countMax")
    each_days = _largest(repeat, "duration", "durationMax") * _unit_days(repeat, "durationUnit")
    if count and between:
        return count * between
    if count == 1 or (not between and not _ONE_DOSE.isdisjoint(_schedule_codes(dosage))):
        return each_days
    if between and each_days >= 2 * max(between, 1):  # no dose outlasts the next, so this is the whole course
        return each_days
    return _days_in_words(text(dosage.get("text"))[-_LONGEST_TEXT:])


def _days_in_words(instruction: str) -> float | None:
    """The length of a plain course: "twice a day for 5 days", but not "for 7 days, then once a day"."""
    found = _FOR_SO_LONG.search(instruction)
    if not found or _MORE_THAN_ONE_STEP.search(instruction[: found.start()]):
        return None
    return int(found[1]) * _DAYS_PER_UNIT[found[2].lower()]


def _days_between_doses(dosage: Json) -> float:
    """At the slowest rate that the dosage allows; 0 if it gives none."""
    repeat = _repeat(dosage)
    times_a_day = _how_many(repeat.get("timeOfDay")) or _how_many(repeat.get("when"))
    frequency = _largest(repeat, "frequency")
    if period := _largest(repeat, "period", "periodMax") * _unit_days(repeat, "periodUnit"):
        return period / (frequency or 1)
    days_a_week = _how_many(repeat.get("dayOfWeek"))
    if times_a_day or days_a_week:
        return 7 / (days_a_week or 7) / (times_a_day or 1)
    return max((_DAYS_BETWEEN_DOSES.get(code, 0) for code in _schedule_codes(dosage)), default=0)


def _days_to_use(supply: Json, dosage: Json) -> float:
    """0 if that cannot be told. Tablets for a dose that is given by weight are taken one at a time."""
    holder = next(iter(objects(dosage.get("doseAndRate"))), dosage)
    dose = as_object(holder.get("doseQuantity") or as_object(holder.get("doseRange")).get("low"))
    supply_units, dose_units = _unit_names(supply), _unit_names(dose)
    size = _largest(dose, "value")
    is_in_pieces = bool(supply_units & _PIECES)
    is_same_unit = supply_units & dose_units or (is_in_pieces and (dose_units & _PIECES or not dose_units))
    if not (size and is_same_unit):
        size = 1 if is_in_pieces else 0
    return _largest(supply, "value") / size * _days_between_doses(dosage) if size else 0


def _unit_names(quantity: Json) -> set[str]:
    names = (text(quantity.get(name)).lower().strip("{}").removesuffix("(s)") for name in ("code", "unit"))
    return {name.removesuffix("s") or name for name in names if name}


def _days(duration: object) -> float:
    """0 if it is no length of time. A number without a unit is in days."""
    names = _unit_names(as_object(duration))
    per_unit = max((_DAYS_PER_UNIT.get(name) or _DAYS_PER_UNIT.get(f"{name}s", 0) for name in names), default=1)
    return _largest(as_object(duration), "value") * per_unit


def _unit_days(repeat: Json, element: str) -> float:
    return _DAYS_PER_UNIT.get(text(repeat.get(element) or repeat.get(f"{element}s")), 0)  # the second is DSTU2's


def _fills(resource: Json) -> float:
    return 1 + _largest(as_object(resource.get("dispenseRequest")), "numberOfRepeatsAllowed")


def _schedule_codes(dosage: Json) -> Iterable[str]:
    concept = as_object(as_object(dosage.get("timing")).get("code"))
    words = [text(concept.get("text")), *(word for _, code, display in codings(concept) for word in (code, display))]
    return map(str.lower, words)


def _repeat(dosage: Json) -> Json:
    return as_object(as_object(dosage.get("timing")).get("repeat"))


def _largest(element: Json, *names: str) -> float:
    """0 unless one of the numbers is positive and of a size that a prescription could hold."""
    numbers = (number(element.get(name)) or 0 for name in names)
    return max((value for value in numbers if 1e-6 < value < 1e9), default=0)


def _how_many(items: object) -> int:
    return len(items) if isinstance(items, list) else 0
