"""A finding's comparisons, arranged for a reader: values against cut-offs, and the steps to the outcome."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from cds_service.reports.drawing.charts import Band, Limit, cut_offs, gauge, median_of_ecgs
from cds_service.reports.wording import number, operator_symbol, quantity, reading, words
from rules import Comparison, Finding
from rules.findings import PooledValue
from rules.language.conditions import OPERATORS

# The stages that are not rows.
_STAGES = {"population": "Is the rule set for this patient?", "ecg": "Is it for this ECG?", "card": "Context"}
_ROWS = "What does it find?"


@dataclass(frozen=True)
class Marker:
    """A measurement and every cut-off that one rule set held it against. `decisive` ones lead the page.

    Attributes:
        bands: What is close to each cut-off that applies to this patient.
        pooled: The ECGs whose median `value` is, newest first. Empty unless the rule set takes a median.
    """

    name: str
    title: str
    value: float
    unit: str | None
    limits: Sequence[Limit]
    decisive: bool
    borderline: bool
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
    sources: Sequence[str]


@dataclass(frozen=True)
class Reasons:
    """`stages` are headed groups of steps. `context` only shaped the card's wording."""

    finding: Finding
    markers: Sequence[Marker]
    stages: Sequence[tuple[str, Sequence[Step]]]
    context: Sequence[Step]


def explain(finding: Finding) -> Reasons:
    sources = {fact.name: fact.sources for fact in finding.facts}
    cited: set[str] = set()
    stages: dict[str, list[Step]] = {heading: [] for heading in (*_STAGES.values(), _ROWS)}
    limits, tests = cut_offs_by_name([finding]), finding.comparisons
    if finding.row and all(test.stage in _STAGES for test in tests):  # checking the ECG already made the row's tests
        tests = tuple(test.model_copy(update={"stage": finding.row}) if test.stage == "ecg" else test for test in tests)
    for test in _said_once(tests):
        rests_on = sources.get(test.name, ()) if test.source == "fact" else ()
        fresh = [source for source in rests_on if source not in cited and not source.startswith("Patient/")]
        cited.update(fresh)
        # A test is recorded where it was first made, so the rule set's rows cannot be told apart.
        stages[_STAGES.get(test.stage, _ROWS)].append(_step(test, fresh, limits.get(test.name, ())))
    context = stages.pop(_STAGES["card"])
    return Reasons(finding, _markers(tests, finding), [stage for stage in stages.items() if stage[1]], context)


def cut_offs_by_name(findings: Iterable[Finding]) -> dict[str, list[float]]:
    """All that each value was held against, which its rounding must not cross."""
    found: dict[str, list[float]] = {}
    for test in (test for finding in findings for test in finding.comparisons):
        if test.operator in OPERATORS and isinstance(test.limit, float):
            found.setdefault(test.name, []).append(test.limit)
    return found


def _said_once(tests: Sequence[Comparison]) -> list[Comparison]:
    said: dict[tuple[object, ...], Comparison] = {}
    for test in tests:
        is_no_news = test.operator == "is known" and test.result
        if not (is_no_news or (said and _only_names(test, next(reversed(said.values()))))):
            said.setdefault((test.source, test.name, test.operator, test.limit), test)
    if ("metric", "qrs_duration", ">=", 120) in said:
        said.pop(("flag", "wide_qrs", "is", True), None)
    return list(said.values())


def _only_names(test: Comparison, before: Comparison) -> bool:
    """A fact is recorded just after the tests that define it: "age 18 or more" after age ≥ 18 years."""
    if test.source != "fact" or test.limit is not True or not isinstance(before.limit, float):
        return False
    return test.result == before.result and number(before.limit) in re.findall(r"\b\d+(?:\.\d+)?\b", test.title)


def _step(test: Comparison, sources: Sequence[str], limits: Sequence[float]) -> Step:
    title = words(test.name) if test.source == "flag" else test.title[:1].upper() + test.title[1:]
    plain = test.operator == "is" and test.limit is True  # the answer is then the value itself
    asked = "" if plain else operator_symbol(test.operator)
    if not plain and test.limit is not None:
        asked += f"\N{NO-BREAK SPACE}{quantity(test.limit, test.unit)}"
    recorded = "" if plain or test.value is None else reading(test.value, test.unit, limits)
    return Step(f"{title} {asked}".strip(), recorded, test.result, test.borderline, sources)


def _markers(comparisons: Sequence[Comparison], finding: Finding) -> list[Marker]:
    by_name: dict[str, list[tuple[Comparison, float, Limit]]] = {}
    for test in comparisons:
        # A series' count and length say whether there is enough of it, and are no markers.
        is_marker = test.source == "metric" or (test.source == "series" and test.unit not in ("1", "h"))
        if is_marker and test.operator in OPERATORS and isinstance(test.value, float) and isinstance(test.limit, float):
            by_name.setdefault(test.name, []).append((test, test.value, Limit(test.operator, test.limit)))
    markers = []
    for name, found in by_name.items():
        first, value, _ = found[0]
        tests, limits = [test for test, _, _ in found], list(dict.fromkeys(limit for _, _, limit in found))
        decisive = any(test.result and test.stage not in _STAGES for test in tests)
        # An earlier row that only may have fitted has another population's cut-off.
        own = [test for test in tests if test.stage == finding.row] or [test for test in tests if test.stage != "card"]
        borderline, pooled = any(test.borderline for test in own), finding.medians.get(name, ())
        bands = [Band(at.value, test.margin) for test, _, at in found if pooled and test in own and test.margin]
        title = first.title[:1].upper() + first.title[1:]
        markers.append(Marker(name, title, value, first.unit, limits, decisive, borderline, bands, pooled))
    return sorted(markers, key=lambda marker: not marker.decisive)
