"""Reading FHIR elements out of JSON that may have any shape at all."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeGuard

Json = dict[str, Any]

_DECIMAL = re.compile(r"[+-]?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][+-]?[0-9]{1,3})?")
# Wider than FHIR's id, which Epic's exceed.
_ID = r"[A-Za-z0-9_-][A-Za-z0-9._-]{0,199}"
_TYPE = re.compile(r"[A-Z][a-z][A-Za-z]*")
_ID_PATTERN = re.compile(_ID)
_RESOURCE_PATH = re.compile(rf"(?:^|/)([A-Z][A-Za-z]{{1,40}}/{_ID})(?:/_history/{_ID})?/?$")
_LONGEST_REFERENCE = 2048


class Coding(NamedTuple):
    system: str
    code: str
    display: str


def is_resource(value: object) -> TypeGuard[Json]:
    """A type such as "condition" must not pass for some other, harmless kind of resource."""
    kind = value.get("resourceType") if isinstance(value, dict) else None
    return isinstance(kind, str) and _TYPE.fullmatch(kind) is not None


def as_object(value: object) -> Json:
    return value if isinstance(value, dict) else {}


def objects(value: object) -> list[Json]:
    """The objects of a repeating element, also when a lone one was sent without its list."""
    if isinstance(value, list):
        return [item for item in value if isinstance(item, dict)]
    return [value] if isinstance(value, dict) else []


def text(value: object) -> str:
    """A trimmed string, or "". Codes and ids sometimes arrive as JSON integers."""
    if isinstance(value, str):
        return value.strip()
    return str(value) if type(value) is int and abs(value) < 10**30 else ""


def number(value: object) -> float | None:
    """A finite decimal, also when it was sent in quotes."""
    if isinstance(value, str) and _DECIMAL.fullmatch(value.strip()):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e300:
        return None
    return None if math.isnan(value) else float(value)


def codings(concepts: object) -> Iterator[Coding]:
    """Every coding of one CodeableConcept or of a list of them."""
    for concept in objects(concepts):
        for coding in objects(concept.get("coding")):
            yield Coding(text(coding.get("system")), text(coding.get("code")), text(coding.get("display")))


def own_reference(resource: Json) -> str | None:
    """`Type/id`, if the resource has a usable id."""
    id_ = text(resource.get("id"))
    return f"{text(resource.get('resourceType'))}/{id_}" if _ID_PATTERN.fullmatch(id_) else None


def relative_reference(reference: str) -> str:
    """`Type/id` without base URL and version; any other kind of reference as it is."""
    match = _RESOURCE_PATH.search(reference[-_LONGEST_REFERENCE:]) if "?" not in reference else None
    return match[1] if match else reference


def is_on_server(reference: str) -> bool:
    """Whether it is a plain `Type/id`, and not a stand-in for a resource that has no id."""
    match = _RESOURCE_PATH.match(reference)
    return match is not None and match[1] == reference


def reference_of(element: object) -> str:
    return text(element.get("reference") if isinstance(element, dict) else element)


def without_empty(element: Json) -> Json:
    """FHIR forbids null and empty values."""
    return {name: value for name, value in element.items() if value not in (None, "", [], {})}


def is_subsetted(resource: Json) -> bool:
    """Whether the server says that it left elements out."""
    return any(tag.get("code") == "SUBSETTED" for tag in objects(as_object(resource.get("meta")).get("tag")))
