"""One FHIR resource as chart entries. R4 first; the DSTU2, STU3 and R5 spellings are read where they differ."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import chain, islice, product

from fhir_mapping.bundles import Index
from fhir_mapping.elements import Json, as_object, codings, number, objects, reference_of, text
from fhir_mapping.errors import InvalidResourceError
from fhir_mapping.results.identity import identifier_of
from fhir_mapping.times import date_range
from rules import ChartEntry, Code, DateRange
from rules.inputs import EntryKind

_ERROR = "entered-in-error"
_SUSPECTED = frozenset({"provisional", "differential", "unconfirmed", "unknown"})
_OVER = frozenset({"resolved", "inactive", "remission"})
_CLOSED_ORDER = frozenset({"completed", "revoked", "cancelled", "aborted", "rejected", "ended"})
# HL7 v3 RoleCode: partners, friends, and step, foster, adoptive and in-law relations.
_NOT_BY_BLOOD = frozenset({"SPS", "HUSB", "WIFE", "DOMPART", "SIGOTHR", "FMRSPS", "FRND", "NBOR", "ROOM"})
_NOT_BY_BLOOD_MARKS = ("STP", "FOST", "ADOPT", "INLAW")
_DAYS = {"a": 365.25, "mo": 30.4375, "wk": 7.0, "d": 1.0}
# Bounds on what one small resource can multiply into.
_MOST_CODE_PAIRS = 64
_MOST_REASON_CODES = 64


@dataclass(frozen=True)
class Context:
    """What an entry may need from the rest of the record."""

    index: Index
    birth_date: DateRange | None
    _reason_codes: dict[int, tuple[Code, ...]] = field(default_factory=dict)

    def reason_codes(self, reference: str) -> tuple[Code, ...]:
        """The codes of the record that a procedure gives as its reason."""
        target = self.index.get(reference)
        if target is None:
            return ()
        if id(target) not in self._reason_codes:
            is_void = _states(target.get("verificationStatus")) & {"refuted", _ERROR}
            self._reason_codes[id(target)] = () if is_void else _codes(target.get("code"))
        return self._reason_codes[id(target)]


def read_entries(kind: EntryKind, resource: Json, reference: str, context: Context) -> list[ChartEntry]:
    """No entry for a record that is refuted, not done, entered in error or has no code.

    Raises:
        InvalidResourceError: What the resource says cannot be told.
    """
    if _ERROR in _states(resource.get("status")) | _states(resource.get("verificationStatus")):
        return []
    if resource.get("modifierExtension"):
        raise InvalidResourceError("A modifier extension may change its meaning.", element="modifierExtension")
    return [entry for entry in _READERS[kind](resource, reference, context) if entry.codes]


def _condition(resource: Json, reference: str, context: Context) -> Iterator[ChartEntry]:
    verification, clinical = _states(resource.get("verificationStatus")), _states(resource.get("clinicalStatus"))
    if "refuted" in verification:
        return
    if resource.get("verificationStatus") and not verification & {"confirmed", *_SUSPECTED}:
        raise InvalidResourceError("Its verification status is not known.", element="verificationStatus")
    has_abated = any(name.startswith("abatement") and value for name, value in resource.items())
    yield ChartEntry(
        kind="condition",
        reference=reference,
        codes=_required_codes(resource.get("code")),
        suspected=bool(verification & _SUSPECTED),
        active=not (clinical & _OVER if clinical else has_abated),
        when=_when(resource, "onset") or _at_age(resource.get("onsetAge"), context.birth_date),
        recorded=_first_date(resource, "recordedDate", "assertedDate", "dateRecorded"),
    )


def _procedure(resource: Json, reference: str, context: Context) -> Iterator[ChartEntry]:
    status = _states(resource.get("status"))
    if status & {"not-done", "preparation"} or resource.get("notDone") or resource.get("notPerformed"):
        return
    reasons = objects(resource.get("reason"))
    concepts = [resource.get("reasonCode"), resource.get("reasonCodeableConcept")] + [r.get("concept") for r in reasons]
    codes = [code for concept in concepts for code in _codes(concept)]
    links = objects(resource.get("reasonReference")) + [as_object(reason.get("reference")) for reason in reasons]
    codes += islice(chain.from_iterable(context.reason_codes(reference_of(link)) for link in links), _MOST_REASON_CODES)
    yield ChartEntry(
        kind="procedure",
        reference=reference,
        codes=_required_codes(resource.get("code")),
        suspected=bool(status - {"completed", "in-progress"}),
        when=_when(resource, "performed")
        or _when(resource, "occurrence")
        or _at_age(resource.get("performedAge"), context.birth_date),
        recorded=_first_date(resource, "recorded"),
        detail_codes=tuple(dict.fromkeys(codes)),
    )


def _family_history(resource: Json, reference: str, _: Context) -> Iterator[ChartEntry]:
    for role in codings(resource.get("relationship")):
        if role.code in _NOT_BY_BLOOD or any(mark in role.code for mark in _NOT_BY_BLOOD_MARKS):
            return
    conditions = resource.get("condition") or []
    for condition in conditions if isinstance(conditions, list) else [conditions]:
        yield ChartEntry(
            kind="family_history",
            reference=reference,
            codes=_required_codes(as_object(condition).get("code")),
            recorded=_first_date(resource, "date"),
        )


def _observation(resource: Json, reference: str, _: Context) -> Iterator[ChartEntry]:
    status = _states(resource.get("status"))
    components = objects(resource.get("component"))
    is_waveform = any("valueSampledData" in holder for holder in (resource, *components))
    if status & {"cancelled", "registered"} or is_waveform or identifier_of(resource):
        return
    if resource.get("valueBoolean") is False:  # what it names was looked for and not found
        return
    answers = tuple(
        pair
        for component in components
        for pair in islice(
            product(_codes(component.get("code")), _codes(component.get("valueCodeableConcept"))), _MOST_CODE_PAIRS
        )
    )
    # A panel's component can be a result in its own right, such as the ejection fraction of an echocardiogram.
    results = [component for component in components if component.keys() & {"valueQuantity", "valueCodeableConcept"}]
    when, recorded = _when(resource, "effective"), _first_date(resource, "issued")
    for holder in (resource, *results):
        quantity = as_object(holder.get("valueQuantity"))
        yield ChartEntry(
            kind="observation",
            reference=reference,
            codes=_required_codes(holder.get("code")),
            suspected="preliminary" in status or "dataAbsentReason" in holder,
            when=when,
            recorded=recorded,
            detail_codes=_codes(holder.get("valueCodeableConcept")) + _codes(holder.get("interpretation")),
            components=answers if holder is resource else (),
            quantity=None if quantity.get("comparator") else number(quantity.get("value")),
            unit=text(quantity.get("code")) or text(quantity.get("unit")) or None,
        )


def _order(resource: Json, reference: str, _: Context) -> Iterator[ChartEntry]:
    if resource.get("doNotPerform"):
        return
    code = as_object(resource.get("code"))
    yield ChartEntry(
        kind="order",
        reference=reference,
        codes=_codes(code.get("concept", code)),
        active=not _states(resource.get("status")) & _CLOSED_ORDER,
        when=_first_date(resource, "authoredOn") or _when(resource, "occurrence"),
        recorded=_first_date(resource, "authoredOn"),
    )


_READERS: Mapping[EntryKind, Callable[[Json, str, Context], Iterator[ChartEntry]]] = {
    "condition": _condition,
    "procedure": _procedure,
    "family_history": _family_history,
    "observation": _observation,
    "order": _order,
}


def _codes(concepts: object) -> tuple[Code, ...]:
    return tuple(Code(system=system, code=code) for system, code, _ in codings(concepts) if code)


def _required_codes(concept: object) -> tuple[Code, ...]:
    """Free text is readable, and names nothing that a rule knows. A missing, masked or malformed code could be any."""
    codes = _codes(concept)
    coding = as_object(concept).get("coding")
    has_words = text(as_object(concept).get("text")) or any(display for _, _, display in codings(concept))
    is_masked = bool(codes) and all(code.system.endswith(("NullFlavor", "data-absent-reason")) for code in codes)
    if is_masked or (not codes and (not has_words or (coding and not objects(coding)))):
        raise InvalidResourceError("Its code is missing, masked or malformed.", element="code")
    return codes


def _states(status: object) -> frozenset[str]:
    """A status as a plain code, or as a CodeableConcept with codings or only text."""
    words = [coding.code for coding in codings(status)] + [text(status) or text(as_object(status).get("text"))]
    return frozenset(word.lower().replace(" ", "-") for word in words if word)


def _when(resource: Json, prefix: str) -> DateRange | None:
    return _first_date(resource, *(prefix + suffix for suffix in ("DateTime", "Instant", "Period", "String")))


def _first_date(resource: Json, *names: str) -> DateRange | None:
    return next(filter(None, (date_range(resource[name]) for name in names if name in resource)), None)


def _at_age(age: object, birth_date: DateRange | None) -> DateRange | None:
    """The days on which the patient was that many whole years, months, weeks or days old."""
    value, days = number(as_object(age).get("value")), _DAYS.get(text(as_object(age).get("code")))
    if birth_date is None or value is None or days is None or not 0 <= value * days < 130 * _DAYS["a"]:
        return None
    return DateRange(
        earliest=birth_date.earliest + timedelta(days=int(value * days)),
        latest=birth_date.latest + timedelta(days=int((value + 1) * days)),
    )
