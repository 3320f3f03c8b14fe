"""Every version of every rule set, and which of them a site has in force."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from rules.errors import InvalidRuleError, UnknownRuleSetError
from rules.evaluation.value_sets import CodeSystems
from rules.inputs import Vocabulary
from rules.language.compiler import compile_rule_set
from rules.language.documents import no_such, read_yaml, validate
from rules.language.rule_set import RuleSet
from rules.language.schema import RuleSetSpec, SiteRules
from rules.library.definitions import Definitions, load_definitions, version_order
from rules.library.site_drugs import check_site_drugs, site_drug_notices, with_site_drugs
from rules.library.statuses import with_site_statuses

_DATA = Path(__file__).parents[1] / "data"
_SITE = "site configuration"


@dataclass(frozen=True, slots=True)
class Library:
    """Holds all the rule sets that a site has.

    Attributes:
        rule_sets: Every version, by id and then oldest first, each with the status that it has at this site.
        notices: Where the site's own file or choice keeps a newer shipped version out of force, and the rows of
            its drug lists that may not match what it means.
    """

    rule_sets: tuple[RuleSet, ...]
    notices: tuple[str, ...] = ()

    @property
    def in_force(self) -> tuple[RuleSet, ...]:
        """Returns the rule sets that are run: for each id at most one active version, and any number in shadow."""
        return tuple(rule_set for rule_set in self.rule_sets if rule_set.status != "retired")

    def get(self, rule_set_id: str, version: str | None = None) -> RuleSet:
        """Returns one version of a rule set. Without a version, it takes the active one, or else the highest."""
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
    check_site_drugs(site, [*definitions.values()][-1])
    drug_notices = tuple(site_drug_notices(site, [*definitions.values()][-1]))
    aliases = _alias_names(site, [*definitions.values()][-1].systems)
    if aliases:
        definitions = {version: shared.with_aliases(aliases) for version, shared in definitions.items()}
    local_systems = {system for by_system in site.codes.values() for system in by_system}
    definitions = {
        version: with_site_drugs(shared, site).with_local_systems(local_systems)
        for version, shared in definitions.items()
    }
    if site.folder is not None and not site.folder.is_dir():
        raise InvalidRuleError(_SITE, "rules.folder", f"{site.folder} is not a folder")

    def load(folder: Path) -> list[RuleSet]:
        loaded: dict[tuple[str, str], RuleSet] = {}
        for path in _rule_files(folder):
            spec = validate(RuleSetSpec, read_yaml(path), path)
            if spec.definitions not in definitions:
                raise InvalidRuleError(path, "definitions", f"no such version; there are {', '.join(definitions)}")
            if other := loaded.get((spec.id, spec.version)):
                raise InvalidRuleError(path, "version", f"{spec.id} {spec.version} is also in {other.path}")
            own_systems = {system for value_set in spec.value_sets.values() for system in value_set.codes}
            shared = definitions[spec.definitions].with_local_systems(own_systems)
            loaded[spec.id, spec.version] = compile_rule_set(spec, path, shared, vocabulary, site)
        return list(loaded.values())

    shipped, own = load(_DATA / "sets"), load(site.folder) if site.folder else []
    _check_names(site, Library((*shipped, *own)), definitions)
    rule_sets, notices = with_site_statuses(shipped, own, site)
    library = Library(rule_sets, notices + drug_notices)
    _check_topics(library)
    return library


def _alias_names(site: SiteRules, systems: CodeSystems) -> dict[str, str]:
    """The short name of the standard system that each alias stands for."""
    names = {uri: systems.name(standard) for uri, standard in site.system_aliases.items()}
    for uri, name in names.items():
        if name not in systems.specs:
            known = [*systems.specs, *(known_uri for spec in systems.specs.values() for known_uri in spec.uris)]
            raise InvalidRuleError(_SITE, f"rules.system_aliases.{uri}", no_such("standard code system", name, known))
        if systems.name(uri) in systems.specs and systems.name(uri) != name:
            raise InvalidRuleError(_SITE, f"rules.system_aliases.{uri}", f"already stands for {systems.name(uri)}")
    return names


def _rule_files(folder: Path) -> list[Path]:
    # Hidden folders are skipped: a Kubernetes ConfigMap shows each file a second time under "..data".
    return [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix in (".yaml", ".yml")
        and not path.stem.endswith(".cases")
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]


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

    topics = {item.topic for item in library.rule_sets}
    for item in library.rule_sets:
        for topic in set(item.spec.gives_way_to) - (topics - {item.topic}):
            raise InvalidRuleError(item.path, "gives_way_to", no_such("other topic", topic, topics - {item.topic}))

    owners: list[Definitions | RuleSetSpec] = [*definitions.values(), *(item.spec for item in library.rule_sets)]
    value_sets = {name for owner in owners for name in owner.value_sets}
    orders = {name for owner in owners for name in owner.orders}
    newest_systems = [*definitions.values()][-1].systems
    for name in site.value_set_files:
        if name not in value_sets:
            raise InvalidRuleError(_SITE, "rules.value_set_files", no_such("value set", name, value_sets))
        if name not in site.codes:
            raise InvalidRuleError(_SITE, f"rules.value_set_files.{name}", "its codes have not been read into `codes`")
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
