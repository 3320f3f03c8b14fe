"""Every version of every rule set, and which of them a site has in force."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from rules.compiler import compile_rule_set
from rules.definitions import Definitions, load_definitions, version_order
from rules.documents import no_such, read_yaml, validate
from rules.errors import InvalidRuleError, UnknownRuleSetError
from rules.findings import RuleStatus
from rules.inputs import Vocabulary
from rules.rule_set import RuleSet
from rules.schema import RuleSetSpec, SiteRules

_DATA = Path(__file__).parent / "data"
_SITE = "site configuration"


@dataclass(frozen=True, slots=True)
class Library:
    """`rule_sets` holds every version, by id and then oldest first, each with the status that it has at this site."""

    rule_sets: tuple[RuleSet, ...]

    @property
    def in_force(self) -> tuple[RuleSet, ...]:
        """For each id at most one active version, and any number of shadow ones."""
        return tuple(rule_set for rule_set in self.rule_sets if rule_set.status != "retired")

    def get(self, rule_set_id: str, version: str | None = None) -> RuleSet:
        """Without a version: the active one, or else the highest."""
        versions = {item.version: item for item in self.rule_sets if item.id == rule_set_id}
        if not versions:
            raise UnknownRuleSetError(no_such("rule set", rule_set_id, (item.id for item in self.rule_sets)))
        if version is None:
            return max(versions.values(), key=lambda item: (item.status == "active", version_order(item.version)))
        if version not in versions:
            raise UnknownRuleSetError(f"{rule_set_id} has no version {version!r}, only {', '.join(versions)}")
        return versions[version]

    def select(self, names: Iterable[str]) -> tuple[RuleSet, ...]:
        """The rule sets named as `id` or `id@version`, each once."""
        return tuple(dict.fromkeys(self.get(*name.split("@", 1)) for name in names))


def load_library(vocabulary: Vocabulary, site: SiteRules | None = None) -> Library:
    """Loads and checks the shipped rule sets and the site's own. Raises `InvalidRuleError` at the first fault."""
    site = site or SiteRules()
    definitions = load_definitions(_DATA / "definitions")
    paths = _rule_files(_DATA / "sets")
    if site.folder is not None:
        if not site.folder.is_dir():
            raise InvalidRuleError(_SITE, "rules.folder", f"{site.folder} is not a folder")
        paths += _rule_files(site.folder)

    loaded: dict[tuple[str, tuple[int, ...]], RuleSet] = {}
    for path in paths:
        spec = validate(RuleSetSpec, read_yaml(path), path)
        if spec.definitions not in definitions:
            raise InvalidRuleError(path, "definitions", f"no such version; there are {', '.join(definitions)}")
        key = spec.id, version_order(spec.version)
        if key in loaded:
            raise InvalidRuleError(path, "version", f"{spec.id} {spec.version} is also in {loaded[key].path}")
        loaded[key] = compile_rule_set(spec, path, definitions[spec.definitions], vocabulary, site)

    as_filed = Library(tuple(loaded[key] for key in sorted(loaded)))
    _check_names(site, as_filed, definitions)
    by_id = groupby(as_filed.rule_sets, key=lambda rule_set: rule_set.id)
    library = Library(tuple(item for _, versions in by_id for item in _with_site_statuses(list(versions), site)))
    _check_topics(library)
    return library


def _rule_files(folder: Path) -> list[Path]:
    # Hidden folders are skipped: a Kubernetes ConfigMap shows each file a second time under "..data".
    return [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix in (".yaml", ".yml")
        and not path.stem.endswith(".cases")
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]


def _with_site_statuses(oldest_first: list[RuleSet], site: SiteRules) -> list[RuleSet]:
    rule_set_id = oldest_first[0].id
    if rule_set_id in site.disabled:
        return [item.with_status("retired") for item in oldest_first]
    by_version = {item.version: site.statuses.get(f"{item.id}@{item.version}", item.status) for item in oldest_first}
    active = [version for version, status in by_version.items() if status == "active"]
    chosen = site.pins.get(rule_set_id) or (active[-1] if active else None)
    statuses: dict[str, RuleStatus] = {
        version: "retired" if status == "active" else status for version, status in by_version.items()
    }
    if chosen:
        statuses[chosen] = "active"
    if rule_set_id in site.statuses:
        statuses[chosen or oldest_first[-1].version] = site.statuses[rule_set_id]
    return [item.with_status(statuses[item.version]) for item in oldest_first]


def _check_names(site: SiteRules, library: Library, definitions: Mapping[str, Definitions]) -> None:
    """A misspelt name must stop the start, or the site would believe in a choice that does nothing."""
    pinned = [f"{rule_set_id}@{version}" for rule_set_id, version in site.pins.items()]
    for field, names in (("pins", pinned), ("disabled", site.disabled), ("statuses", site.statuses)):
        try:
            library.select(names)
        except UnknownRuleSetError as error:
            raise InvalidRuleError(_SITE, f"rules.{field}", str(error)) from None
    if any("@" in name for name in site.disabled):
        raise InvalidRuleError(_SITE, "rules.disabled", "takes ids; retire a single version under rules.statuses")
    for name in pinned:
        if site.statuses.get(name, "active") != "active":
            raise InvalidRuleError(_SITE, "rules.statuses", f"{name} is pinned, which makes it active")

    owners: list[Definitions | RuleSetSpec] = [*definitions.values(), *(item.spec for item in library.rule_sets)]
    value_sets = {name for owner in owners for name in owner.value_sets}
    orders = {name for owner in owners for name in owner.orders}
    newest_systems = [*definitions.values()][-1].systems
    for name, by_system in site.codes.items():
        if name not in value_sets:
            raise InvalidRuleError(_SITE, "rules.codes", no_such("value set", name, value_sets))
        for problem in filter(None, map(newest_systems.fault, by_system)):
            raise InvalidRuleError(_SITE, f"rules.codes.{name}", problem)
    for name, order in site.orders.items():
        if name not in orders:
            raise InvalidRuleError(_SITE, "rules.orders", no_such("order", name, orders))
        if (order.system is None) != (order.code is None) or ":" not in (order.system or ":"):
            raise InvalidRuleError(_SITE, f"rules.orders.{name}", "give both the system's URI and the code, or neither")


def _check_topics(library: Library) -> None:
    """An EHR remembers overrides by topic, so two active rule sets may not share one."""
    owners: dict[str, str] = {}
    for rule_set in library.rule_sets:
        if rule_set.status == "active" and owners.setdefault(rule_set.topic, rule_set.id) != rule_set.id:
            raise InvalidRuleError(rule_set.path, "topic", f"{rule_set.topic} belongs to {owners[rule_set.topic]} too")
