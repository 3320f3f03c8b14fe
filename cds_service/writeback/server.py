"""The FHIR interactions that write-back needs."""

from collections.abc import Mapping, Sequence

from cds_service.ehr import EhrError, FhirClient
from fhir_mapping.elements import Json, as_object, is_on_server, objects, own_reference, relative_reference, text
from fhir_mapping.results.identity import SOURCE, identifier_of, identifier_query, placeholder

_IDENTIFIERS_PER_SEARCH = 10  # keeps the URL near 1 KB


async def find(client: FhirClient, resource_type: str, identifiers: Sequence[str]) -> dict[str, str]:
    """The server's reference for each of these results that it has."""
    found = {}
    for start in range(0, len(identifiers), _IDENTIFIERS_PER_SEARCH):
        wanted = identifiers[start : start + _IDENTIFIERS_PER_SEARCH]
        query = f"{resource_type}?{identifier_query(resource_type, *wanted)}&_count=100"
        page = (await client.request("GET", query)).body
        if page is None or page.get("resourceType") != "Bundle":
            raise EhrError("the EHR's answer to a search is not a Bundle")
        for entry in objects(page.get("entry")):
            resource = as_object(entry.get("resource"))
            if identifier_of(resource) in wanted and (reference := own_reference(resource)):
                found[identifier_of(resource)] = reference
    return found


async def create_together(client: FhirClient, resources: Sequence[Json], known: Mapping[str, str]) -> dict[str, str]:
    """One transaction of conditional creates. `known` and the result give references by identifier."""
    entries = [
        {
            "fullUrl": placeholder(identifier_of(resource)),
            "resource": _with_targets(resource, known),
            "request": {"method": "POST", "url": resource["resourceType"], "ifNoneExist": _condition(resource)},
        }
        for resource in resources
    ]
    reply = await client.request("POST", "", body={"resourceType": "Bundle", "type": "transaction", "entry": entries})
    answers = objects((reply.body or {}).get("entry"))
    if len(answers) != len(resources):
        raise EhrError("the EHR's answer to a transaction does not list its entries")
    created = {}
    for resource, answer in zip(resources, answers, strict=True):
        response = as_object(answer.get("response"))
        reference = _reference(resource, response.get("location"), answer.get("resource"))
        if reference and text(response.get("status")).startswith("2"):
            created[identifier_of(resource)] = reference
    return created


async def create(client: FhirClient, resource: Json, known: Mapping[str, str]) -> str:
    """One conditional create. Returns the server's reference."""
    resource_type, identifier = resource["resourceType"], identifier_of(resource)
    headers = {"if-none-exist": _condition(resource)}
    reply = await client.request("POST", resource_type, body=_with_targets(resource, known), headers=headers)
    reference = _reference(resource, reply.headers.get("location"), reply.body)
    if reference := reference or (await find(client, resource_type, [identifier])).get(identifier):
        return reference
    raise EhrError(f"the EHR accepted a {resource_type} but does not say where it is")


async def update(client: FhirClient, reference: str, identifier: str, elements: Json) -> bool:
    """Change nothing that is not ours, and keep what others have added. False when the result is no longer there."""
    try:
        resource = await client.get(reference)
    except EhrError as error:
        if error.status in (404, 410):
            return False
        raise
    if own_reference(resource) != reference:
        raise EhrError("the EHR gave something other than the result that was asked for")
    if identifier_of(resource) != identifier:
        return False  # the id has gone to another resource
    if resource | elements != resource:
        meta = SOURCE | as_object(resource.get("meta"))
        version = text(meta.get("versionId"))
        headers = {"if-match": f'W/"{version}"'} if version.isascii() and version.isprintable() and version else {}
        await client.request("PUT", reference, body=resource | elements | {"meta": meta}, headers=headers)
    return True


def _condition(resource: Json) -> str:
    return identifier_query(resource["resourceType"], identifier_of(resource))


def _with_targets(resource: Json, known: Mapping[str, str]) -> Json:
    if "target" not in resource:
        return resource
    on_server = {placeholder(identifier): reference for identifier, reference in known.items()}
    references = (target["reference"] for target in resource["target"])
    return resource | {"target": [{"reference": on_server.get(reference, reference)} for reference in references]}


def _reference(sent: Json, location: object, returned: object) -> str | None:
    for reference in (relative_reference(text(location)), own_reference(as_object(returned)) or ""):
        if is_on_server(reference) and reference.startswith(f"{sent['resourceType']}/"):
            return reference
    return None
