"""A finding's comparisons, arranged for a reader: values against cut-offs, and the steps to the outcome."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from markupsafe import Markup

from cds_service.reports.drawing.charts import Band, Limit, cut_offs, gauge, median_of_ecgs
from cds_service.reports.wording import number, operator_symbol, quantity, reading, words
from ecg_metrics import CATALOGUE, Metric
from rules import Comparison, Finding
from rules.cards.wording import capitalized
from rules.findings import Ground, PooledValue
from rules.language.conditions import OPERATORS

# The stages that are not rows.
_STAGES = {"population": "Is the rule set for this patient?", "ecg": "Is it for this ECG?", "card": "Context"}
_ROWS = "What does it find?"
_OTHER_ROWS = "What else does it test?"
_DECIDED = "What decided"
_RULED_OUT = "What ruled it out"
_ON_CARD = "Also on the card"
_FOR_ONE_SEX = re.compile(r" \((men|women)\)$")

_Key = tuple[object, ...]
_Grounds = Mapping[_Key, str | None]  # each with the name of its limit


@dataclass(frozen=True)
class Marker:
    """A measurement and the cut-offs that apply to this patient. `decisive` ones lead the page.

    Attributes:
        limit_names: What a cut-off is for, where the rule set says so.
        bands: What is close to each cut-off.
        pooled: The ECGs whose median `value` is, newest first. Empty unless the rule set takes a median.
    """

    name: str
    title: str
    value: float
    unit: str | None
    limits: Sequence[Limit]
    decisive: bool
    borderline: bool
    limit_names: Mapping[Limit, str]
    bands: Sequence[Band] = ()
    pooled: Sequence[PooledValue] = ()

    @property
    def reading(self) -> str:
        return reading(self.value, self.unit, cut_offs(self.limits))

    @property
    def drawing(self) -> Markup:
        return gauge(self.title, self.value, self.unit, self.limits, self.bands)

    @property
    def is_median(self) -> bool:
        return len(self.pooled) > 1

    @property
    def median_drawing(self) -> Markup:
        points = [(part.recorded_at, part.value) for part in reversed(self.pooled) if part.recorded_at]
        return median_of_ecgs(self.title, self.unit, points, self.value, self.limits, self.bands)


@dataclass(frozen=True)
class Step:
    question: str
    recorded: str
    result: bool | None
    borderline: bool
    sources: Sequence[str] = ()
    limit_name: str | None = None


@dataclass(frozen=True)
class Reasons:
    """Holds the reasons for a finding, as the evidence page lays them out.

    `stages` are headed groups of steps, with what decided first. `context` only shaped the card's wording.
    """

    finding: Finding
    markers: Sequence[Marker]
    stages: Sequence[tuple[str, Sequence[Step]]]
    context: Sequence[Step]

    @property
    def ruled_out_by(self) -> Sequence[Step]:
        return dict(self.stages).get(_RULED_OUT, ())


def explain(finding: Finding) -> Reasons:
    deciding, on_card = _deciding(finding), _by_key(finding.on_card, finding)
    lead = _RULED_OUT if finding.outcome == "not-applicable" and not finding.gave_way_to else _DECIDED
    rows = _OTHER_ROWS if deciding else _ROWS
    groups: dict[str, list[Comparison]] = {heading: [] for heading in (lead, _ON_CARD, *_STAGES.values(), rows)}
    for test in _said_once(finding.comparisons):
        # A test is recorded where it was first made, so the rule set's rows cannot be told apart.
        heading = lead if _key(test) in deciding else _ON_CARD if _key(test) in on_card else None
        groups[heading or _STAGES.get(test.stage, rows)].append(test)
    for heading in (lead, _ON_CARD):
        groups[heading].sort(key=lambda test: not test.result)
    groups[_STAGES["card"]] = groups.pop(_STAGES["card"])  # last, so that a source is cited where it shows

    stages = _as_steps(groups, finding, {**on_card, **deciding})
    if finding.drugs:
        stages[lead].insert(0, Step("An order for a listed drug", ", ".join(finding.drugs), True, borderline=False))
    context = stages.pop(_STAGES["card"])
    return Reasons(finding, _markers(finding, deciding), [stage for stage in stages.items() if stage[1]], context)


def as_named(metric_id: str, markers: Iterable[Marker]) -> Metric:
    """The metric under the name that a card gives it, if one does."""
    metric = CATALOGUE[metric_id]
    return next((replace(metric, title=marker.title) for marker in markers if marker.name == metric_id), metric)


def cut_offs_by_name(findings: Iterable[Finding]) -> dict[str, list[float]]:
    """All that each value was held against, which its rounding must not cross."""
    found: dict[str, list[float]] = {}
    for test in (test for finding in findings for test in finding.comparisons):
        if test.operator in OPERATORS and isinstance(test.limit, float):
            found.setdefault(test.name, []).append(test.limit)
    return found


def _key(test: Comparison) -> _Key:
    return test.source, test.name, test.operator, test.limit


def _by_key(grounds: Iterable[Ground], finding: Finding) -> _Grounds:
    return {_key(finding.comparisons[ground.place]): ground.limit_name for ground in grounds}


def _deciding(finding: Finding) -> _Grounds:
    """Where the record does not say which tests decided, those that were answered "Yes" stand for them."""
    if finding.deciding or not finding.row:
        return _by_key(finding.deciding, finding)
    met = [test for test in finding.comparisons if test.result and test.operator != "is known"]
    of_rows = [test for test in met if test.stage not in _STAGES]
    return dict.fromkeys(map(_key, of_rows or (test for test in met if test.stage == "ecg")))


def _applies(test: Comparison, finding: Finding, deciding: _Grounds) -> bool:
    """Whether a limit is this patient's. An earlier row, or the card's wording, may have tried another population's."""
    same = [other for other in finding.comparisons if other.name == test.name and other.operator in OPERATORS]
    own = (
        [other for other in same if _key(other) in deciding]
        or [other for other in same if other.stage == finding.row]
        or [other for other in same if other.stage != "card"]
    )
    return not own or _key(test) in map(_key, own)


def _said_once(tests: Sequence[Comparison]) -> list[Comparison]:
    said: dict[_Key, Comparison] = {}
    for test in tests:
        is_no_news = test.operator == "is known" and test.result
        if not (is_no_news or (said and _only_names(test, next(reversed(said.values()))))):
            said.setdefault(_key(test), test)
    if ("metric", "qrs_duration", ">=", 120) in said:
        said.pop(("flag", "wide_qrs", "is", True), None)
    return list(said.values())


def _only_names(test: Comparison, before: Comparison) -> bool:
    """A fact is recorded just after the tests that define it: "age 18 or more" after age ≥ 18 years."""
    if test.source != "fact" or test.limit is not True or not isinstance(before.limit, float):
        return False
    return test.result == before.result and number(before.limit) in re.findall(r"\b\d+(?:\.\d+)?\b", test.title)


def _as_steps(groups: Mapping[str, Sequence[Comparison]], finding: Finding, grounds: _Grounds) -> dict[str, list[Step]]:
    """Each of the chart's entries is cited once."""
    sources, cited = {fact.name: fact.sources for fact in finding.facts}, set[str]()
    limits, deciding = cut_offs_by_name([finding]), _deciding(finding)

    def step(test: Comparison) -> Step:
        rests_on = sources.get(test.name, ()) if test.source == "fact" else ()
        fresh = [source for source in rests_on if source not in cited and not source.startswith("Patient/")]
        cited.update(fresh)
        is_plain = test.operator == "is" and test.limit is True  # the answer is then the value itself
        question = _name(test, finding) if is_plain else f"{_name(test, finding)} {_asked(test)}"
        recorded = "" if is_plain or test.value is None else reading(test.value, test.unit, limits.get(test.name, ()))
        is_close = test.borderline and _applies(test, finding, deciding)
        return Step(question, recorded, test.result, is_close, fresh, _limit_name(test, grounds))

    return {heading: [step(test) for test in tests] for heading, tests in groups.items()}


def _name(test: Comparison, finding: Finding) -> str:
    """A metric has one name throughout: the rule set's own, where it gives one."""
    if test.source == "flag":
        return words(test.name)
    title = _FOR_ONE_SEX.sub("", test.title)
    if test.source == "metric" and test.name in CATALOGUE:
        titles = (_FOR_ONE_SEX.sub("", other.title) for other in finding.comparisons if other.name == test.name)
        title = next((own for own in titles if own != CATALOGUE[test.name].title), title)
    return title if title[1:2].isupper() else capitalized(title)  # "eGFR" stays


def _limit_name(test: Comparison, grounds: _Grounds) -> str | None:
    for_whom = [f"for {sex}" for sex in _FOR_ONE_SEX.findall(test.title)]
    return ", ".join(filter(None, (grounds.get(_key(test)), *for_whom))) or None


def _asked(test: Comparison) -> str:
    symbol = operator_symbol(test.operator)
    return symbol if test.limit is None else f"{symbol}\N{NO-BREAK SPACE}{quantity(test.limit, test.unit)}"


def _markers(finding: Finding, deciding: _Grounds) -> list[Marker]:
    by_name: dict[str, list[tuple[Comparison, float, Limit]]] = {}
    for test in (test for test in finding.comparisons if _applies(test, finding, deciding)):
        # A series' count and length say whether there is enough of it, and are no markers.
        is_marker = test.source == "metric" or (test.source == "series" and test.unit not in ("1", "h"))
        if is_marker and test.operator in OPERATORS and isinstance(test.value, float) and isinstance(test.limit, float):
            by_name.setdefault(test.name, []).append((test, test.value, Limit(test.operator, test.limit)))
    markers = []
    for name, found in by_name.items():
        (first, value, _), pooled = found[0], finding.medians.get(name, ())
        markers.append(
            Marker(
                name,
                _name(first, finding),
                value,
                first.unit,
                limits=list(dict.fromkeys(limit for _, _, limit in found)),
                decisive=any(test.result and _key(test) in deciding for test, _, _ in found),
                borderline=any(test.borderline and test.stage != "card" for test, _, _ in found),
                limit_names={limit: named for test, _, limit in found if (named := _limit_name(test, deciding))},
                bands=[Band(limit.value, test.margin) for test, _, limit in found if pooled and test.margin],
                pooled=pooled,
            )
        )
    return sorted(markers, key=lambda marker: not marker.decisive)
