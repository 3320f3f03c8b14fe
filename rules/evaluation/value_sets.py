"""Which codes mean what, whichever way a chart spells them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from rules.inputs import Chart, ChartEntry, Code, EntryKind
from rules.language.schema import SystemSpec

Key = tuple[str, str]  # a system's short name (or its URI, if it has none) and a code in normal form
_LONGEST_ANCESTOR = 8  # no ICD code is longer, and junk in a chart must not cost time


class CodeSystems:
    """Maps every URI of a code system to its short name. `local` are the further URIs that a site's value sets use."""

    def __init__(self, specs: Mapping[str, SystemSpec], local: frozenset[str] = frozenset()) -> None:
        self.specs, self.local = specs, local
        self._names = {uri: name for name, spec in specs.items() for uri in spec.uris}
        self._hierarchical = {name for name, spec in specs.items() if spec.hierarchical}

    def name(self, system: str) -> str:
        return self._names.get(system, system)

    def knows(self, system: str) -> bool:
        return system in self._names or system in self.specs or system in self.local

    def key(self, system: str, code: str) -> Key:
        name = self.name(system)
        code = code.strip()
        return name, code.replace(".", "").upper() if name in self._hierarchical else code

    def keys(self, codes: Iterable[Code]) -> set[Key]:
        """The codes and, in a hierarchical system, their ancestors: I63.9 is also I63."""
        keys = set()
        for code in codes:
            name, normal = self.key(code.system, code.code)
            keys.add((name, normal))
            if name in self._hierarchical:
                keys.update((name, normal[:length]) for length in range(1, min(len(normal), _LONGEST_ANCESTOR + 1)))
        return keys

    def fault(self, system: str) -> str | None:
        """Why a rule cannot name a system this way, if it cannot."""
        if system in self.specs or ":" in system:
            return None
        return f"unknown code system {system!r}; give its URI or one of {', '.join(self.specs)}"

    def code(self, key: Key) -> Code:
        name, code = key
        return Code(system=self.specs[name].uris[0] if name in self.specs else name, code=code)


@dataclass(frozen=True, slots=True)
class ValueSet:
    """A concept is in the set if one of its codings is in `codes` and none is in `exceptions`."""

    codes: frozenset[Key]
    exceptions: frozenset[Key]

    def holds(self, keys: set[Key]) -> bool:
        return not self.codes.isdisjoint(keys) and self.exceptions.isdisjoint(keys)


class ChartIndex:
    """A chart's entries by code, so that a fact costs the same in a long record as in a short one."""

    def __init__(self, chart: Chart, systems: CodeSystems) -> None:
        self.chart = chart
        self._systems = systems
        self._keys = [systems.keys(entry.codes) for entry in chart.entries]
        self._positions: dict[EntryKind, dict[Key, list[int]]] = defaultdict(dict)
        for position, entry in enumerate(chart.entries):
            for key in self._keys[position]:
                self._positions[entry.kind].setdefault(key, []).append(position)
        self._keys_of_kind = defaultdict(set, {kind: set(by_key) for kind, by_key in self._positions.items()})

    @cached_property
    def unread_conditions(self) -> list[ChartEntry]:
        """Returns the Conditions that have no coding in a known system."""
        conditions = (entry for entry in self.chart.entries if entry.kind == "condition")
        return [entry for entry in conditions if not any(self._systems.knows(code.system) for code in entry.codes)]

    @cached_property
    def is_mostly_unread(self) -> bool:
        if (without_code := self.chart.conditions_without_code) is None:
            return False
        unread = len(self.unread_conditions) + without_code
        return 0 < 2 * unread >= sum(entry.kind == "condition" for entry in self.chart.entries) + without_code

    def is_complete(self, kind: EntryKind) -> bool:
        """Whether a missing entry of this kind means "not recorded"."""
        return kind in self.chart.complete and not (kind == "condition" and self.is_mostly_unread)

    def find(self, kind: EntryKind, value_sets: Iterable[ValueSet]) -> Iterator[ChartEntry]:
        by_key = self._positions[kind]
        found = {
            position
            for value_set in value_sets
            for key in value_set.codes & self._keys_of_kind[kind]
            for position in by_key[key]
            if value_set.holds(self._keys[position])
        }
        return (self.chart.entries[position] for position in sorted(found))

    def details(self, entry: ChartEntry) -> set[Key]:
        """All that an entry says: its codes, reasons, value and the answers of its components."""
        return self._systems.keys((*entry.codes, *entry.detail_codes, *(answer for _, answer in entry.components)))
