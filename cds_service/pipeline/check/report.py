"""What a check found. It holds counts, code systems and our own words, and nothing from a patient's record."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from rules.inputs import Frozen

Status = Literal["offered", "refused", "failed", "timed-out"]
Obedience = Literal["obeyed", "ignored"]
EcgKind = Literal["waveform", "pdf", "numbers"]


class SearchCheck(Frozen):
    """What came of one search.

    Attributes:
        key: Its prefetch key.
        only_ordering: It is the form of that search which the order services use.
        filter: None where it has none, or gave nothing to tell by. So is `sort`.
    """

    key: str
    only_ordering: bool
    resource_type: str
    status: Status
    http_status: int | None
    matches: int
    filter: Obedience | None
    sort: Obedience | None
    time_s: float


class EcgCount(Frozen):
    """Counts one kind of ECG among the newest, which are all that a hook reads."""

    kind: EcgKind
    found: int
    measured: int


class Unread(Frozen):
    """How many entries the rules could not read. `system` is None for those without a code."""

    kind: Literal["diagnoses", "drugs"]
    system: str | None
    count: int


class Problem(Frozen):
    """Describes one problem with the EHR, and its remedy.

    `stops` holds the ids of the rule sets that cannot work until it is mended.
    """

    what: str
    remedy: str
    stops: tuple[str, ...] = ()


class RuleSetCheck(Frozen):
    id: str
    safety: bool
    works: bool


class Report(Frozen):
    """Holds all that a check of an EHR found. `ok` says that every active safety rule set works."""

    tenant: str
    ok: bool
    sign_in: str
    searches: tuple[SearchCheck, ...] = ()
    ecgs: tuple[EcgCount, ...] = ()
    unread: tuple[Unread, ...] = ()
    rule_sets: tuple[RuleSetCheck, ...]
    problems: tuple[Problem, ...]


class Fault(NamedTuple):
    """A problem as one part of the check met it. Faults with one remedy become one `Problem`.

    Attributes:
        key: Of the search that has it, if one does.
    """

    what: str
    remedy: str
    stops: Collection[str] = ()
    key: str | None = None
