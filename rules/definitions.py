"""The facts, value sets and limits that rule sets share, by version and with a site's additions."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rules.documents import read_yaml, validate
from rules.errors import InvalidRuleError
from rules.findings import Concept
from rules.schema import DefinitionsSpec, FactSpec, PolicySpec, ValueSetSpec
from rules.value_sets import CodeSystems


@dataclass(frozen=True, slots=True)
class Definitions:
    folder: Path
    policy: PolicySpec
    systems: CodeSystems
    value_sets: Mapping[str, ValueSetSpec]
    facts: Mapping[str, FactSpec]
    orders: Mapping[str, Concept]


def version_order(version: str) -> tuple[int, ...]:
    return tuple(map(int, version.split(".")))


def load_definitions(root: Path) -> dict[str, Definitions]:
    """Each folder under `root` is one version, whose YAML files together make one document."""
    versions: dict[str, Definitions] = {}
    for folder in sorted(root.glob("*.*.*"), key=lambda folder: version_order(folder.name)):
        content = {field: value for path in sorted(folder.glob("*.yaml")) for field, value in read_yaml(path).items()}
        spec = validate(DefinitionsSpec, content, folder)
        if spec.extends is None:
            if spec.policy is None:
                raise InvalidRuleError(folder, "policy", "required unless the version extends another")
            base = Definitions(folder, spec.policy, CodeSystems({}), {}, {}, {})
        elif spec.extends in versions:
            base = versions[spec.extends]
        else:
            raise InvalidRuleError(folder, "extends", f"{spec.extends} is not an earlier version")
        versions[folder.name] = Definitions(
            folder=folder,
            policy=spec.policy or base.policy,
            systems=CodeSystems({**base.systems.specs, **spec.systems}) if spec.systems else base.systems,
            value_sets={**base.value_sets, **spec.value_sets},
            facts={**base.facts, **spec.facts},
            orders={**base.orders, **spec.orders},
        )
    return versions
