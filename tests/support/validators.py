"""Checks resources with Medplum's validator, npm `fhir` and fhir.resources. Each misses faults that another finds."""

import json
import subprocess

from fhir_mapping.results.shape import check_shape
from tests.support.medplum import node_command


def complaints(resources):
    """What the two JavaScript validators have to say. Node takes seconds to start, so pass everything at once."""
    result = subprocess.run(
        node_command("validate.mjs"), input=json.dumps(resources), capture_output=True, text=True, timeout=300
    )
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def assert_valid(resources):
    resources = [resources] if isinstance(resources, dict) else list(resources)
    assert resources, "there is nothing to validate"
    found = complaints(resources)
    assert not found, "\n".join(dict.fromkeys(found))
    for resource in resources:
        assert not list(_empty_elements(resource, resource["resourceType"]))
        check_shape(resource)


def _empty_elements(node, path):
    """FHIR forbids these, and none of the three validators notices all of them."""
    if node in (None, "", [], {}):
        yield path
    elif isinstance(node, dict | list):
        for name, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _empty_elements(child, f"{path}.{name}")
