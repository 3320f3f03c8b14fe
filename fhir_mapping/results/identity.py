"""What makes a result the same result, and how ours are recognised."""

import uuid

from fhir_mapping.elements import Json, objects
from fhir_mapping.systems import RESULT_IDENTIFIERS

_NAMESPACE = uuid.uuid5(uuid.NAMESPACE_URL, RESULT_IDENTIFIERS)


def result_id(*facts: str | None) -> str:
    """A UUID that depends on `facts` alone. Servers hold these for ever, so the recipe must never change."""
    return str(uuid.uuid5(_NAMESPACE, "\n".join(fact or "" for fact in facts)))


def is_own_output(resource: Json) -> bool:
    return any(identifier.get("system") == RESULT_IDENTIFIERS for identifier in objects(resource.get("identifier")))
