"""Writes a shadow version of a rule set with one local cut-off, and cases that prove it."""

import re
from copy import deepcopy
from dataclasses import replace
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from cds_service.offline.validate.criteria import Criterion, parse_criterion, written
from cds_service.offline.validate.rule_tests import RuleTests, without_sentences
from cds_service.pipeline.rule_library import load_rules
from cds_service.reports.validation import Validated
from cds_service.reports.validation_report import with_interval
from cds_service.reports.wording import number
from rules import Library, RuleSet, SiteRules
from rules.language.documents import read_yaml
from rules.library.cases import CaseResult, cases_path, run_cases

Document = dict[str, Any]

_FOLDER = "drafts"
_HEADER = "# Drafted by `ecg-cds validate`, whose next run into this folder replaces it. Copy it before you edit it.\n"
_TEXT_CHECKS = ("says", "never_says", "evidence_says")
_SIDES = {-1: "Just short of", 0: "Exactly on", 1: "Just past"}
_STEP = 1e-6  # to either side of a cut-off


class Drafts:
    """Writes draft rule files with the cut-offs that suit the site's data.

    Each draft moves one cut-off, and has a version of its own. An earlier run's drafts are removed.
    """

    def __init__(self, out: Path, horizon_days: float | None) -> None:
        self._folder, self._horizon_days = out / _FOLDER, horizon_days
        for path in self._folder.glob("*.yaml"):
            if path.read_bytes().startswith(_HEADER.encode()):
                path.unlink()

    def add(self, test: Validated, rule: RuleTests) -> Validated:
        local = test.local_cut_off
        if test.marker is None or local.test is None:
            return test
        old, new = parse_criterion(test.test, test.marker), parse_criterion(local.test, test.marker)
        if new.limits == old.limits:
            return replace(test, local_cut_off=replace(local, no_draft="the cut-off would stay as it is"))
        version = self._free_version(rule)
        document = _rule_document(rule, version, old, new, self._evidence(test, old))
        with TemporaryDirectory() as scratch:
            path = Path(scratch, f"{rule.rule_set.id}-{version}.yaml")
            _write(path, document)
            library = load_rules(SiteRules(folder=path.parent))
            cases = _cases(rule, library.get(rule.rule_set.id, version), library, old, new)
        if isinstance(cases, str):
            return replace(test, local_cut_off=replace(local, no_draft=cases))
        self._folder.mkdir(exist_ok=True)
        _write(self._folder / path.name, document)
        _write(self._folder / f"{path.stem}.cases.yaml", cases)
        return replace(test, local_cut_off=replace(local, draft=f"{_FOLDER}/{path.name}"))

    def _free_version(self, rule: RuleTests) -> str:
        rule_set_id, (major, minor, _) = rule.rule_set.id, map(int, rule.rule_set.version.split("."))
        taken = {item.version for item in rule.library.rule_sets if item.id == rule_set_id}
        taken |= {path.stem.removeprefix(f"{rule_set_id}-") for path in self._folder.glob("*.yaml")}
        return next(version for later in count(minor + 1) if (version := f"{major}.{later}.0") not in taken)

    def _evidence(self, test: Validated, old: Criterion) -> str:
        found, local = test.overall, test.local_cut_off
        rates = (("sensitivity", local.sensitivity), ("specificity", local.specificity))
        horizon = f" for an event within {number(self._horizon_days)} days" if self._horizon_days else ""
        return (
            f"The cut-off is this site's own, chosen by Youden's index in {found.patients:,} patients with "
            f"{found.events:,} events; AUC {with_interval(found.auc, 'auc')}{horizon}. On patients that it was not "
            f"chosen on: {', '.join(f'{name} {with_interval(rate, name)}' for name, rate in rates if rate)}. "
            f"Published figures are for the earlier cut-off, {old.text.removeprefix(old.column).strip()}."
        )


def _rule_document(rule: RuleTests, version: str, old: Criterion, new: Criterion, evidence: str) -> Document:
    spec = rule.rule_set.spec
    document: Document = read_yaml(rule.rule_set.path) | {"version": version, "status": "shadow"}
    document["markers"][old.marker] = {"label": spec.markers[str(old.marker)].label, "test": new.text}
    document["ours"] = [*spec.ours, f"{new.text}, in place of that of {rule.name}. {evidence}"]
    showing = {row.id for row in rule.rows_of(old.marker)}
    for card in (row["card"] for row in document["rows"] if row["id"] in showing):
        card["evidence"] = f"{evidence} {card.get('evidence', spec.all_cards.evidence) or ''}".strip()
    # How many normal ECGs pass the new cut-off is not known, so no card may quote the old rate.
    stale = [name for name in spec.percent_of_normal_ecgs if old.marker in _names_in(name, document)]
    for name in stale:
        del document["percent_of_normal_ecgs"][name]
        document = _without(document, rf"\{{{name}:percent_of_normal_ecgs\}}")
    return document


def _names_in(name: str, document: Document) -> set[str]:
    """A name, and all that the rule set's own facts define it by."""
    parts = re.findall(r"\w+", str(document.get("facts", {}).get(name, {}).get("when", "")))
    return {name}.union(*(_names_in(part, document) for part in parts))


def _without(node: Any, pattern: str) -> Any:
    """Less the sentences that match, and the notes that had no others."""
    if isinstance(node, dict):
        return {key: _without(value, pattern) for key, value in node.items()}
    if isinstance(node, list):
        items = (_without(item, pattern) for item in node)
        return [item for item in items if not (isinstance(item, dict) and item.get("text") == "")]
    return without_sentences(node, pattern) if isinstance(node, str) and re.search(pattern, node) else node


def _cases(rule: RuleTests, draft: RuleSet, library: Library, old: Criterion, new: Criterion) -> Document | str:
    """The draft must decide at its cut-off as the rule set did at its own. If it cannot, the reason."""
    if not cases_path(rule.rule_set).is_file():
        return f"{rule.name} has no cases to derive the draft's from"
    shipped: Document = read_yaml(cases_path(rule.rule_set))
    base, cases = shipped.get("base", {}), shipped["cases"]
    section, name = ("series", old.column[7:]) if old.column.startswith("series.") else ("ecg", old.column)

    def results(rule_set: RuleSet, within: Library, base: Document, tried: list[Document]) -> tuple[CaseResult, ...]:
        _write(cases_path(draft), {"base": base, "cases": tried})
        return run_cases(replace(rule_set, path=draft.path), within)

    def at(case: Document, criterion: Criterion, sex: str, steps: int) -> Document:
        value = written(criterion.limits[sex] + criterion.sign * steps * _STEP)
        facts = {"facts": case.get("facts", {}) | {"sex": sex}} if sex else {}
        kept = {key: part for key, part in case.items() if key not in (*_TEXT_CHECKS, "row", "suggestions")}
        kept["name"] = f"{_SIDES[steps]} the local cut-off" + f", {sex}" * bool(sex)
        return kept | facts | {section: case.get(section, {}) | {name: value}}

    moved_base = _shifted(base, section, name, shift := new.first_limit - old.first_limit)

    def holding(groups: list[list[Document]]) -> list[list[Document]]:
        """Of each group, the cases that the draft passes."""
        found = iter(results(draft, library, moved_base, [case for group in groups for case in group]))
        return [[case for case in group if not next(found).faults] for group in groups]

    boundary, alone = [], [case for case in cases if "beside" not in case]
    for sex in old.limits:
        probes = iter(
            results(rule.rule_set, rule.library, base, [at(case, old, sex, n) for case in alone for n in _SIDES])
        )
        triples = [[at(case, new, sex, n) | _decision(next(probes)) for n in _SIDES] for case in alone]
        turning = [each for each in triples if any(each[0].get(key) != each[2].get(key) for key in ("expect", "row"))]
        if not turning:
            return f"no case of {rule.name} turns on this cut-off"
        if (triple := next((each for each in holding(turning) if len(each) == len(_SIDES)), None)) is None:
            return (
                "with this cut-off, another limit of the rule set would decide instead; revise them together, by hand"
            )
        boundary += triple

    # A case moves with the cut-off, or stays if it is about another limit. One that holds neither way is dropped.
    unmoved = [
        _shifted(case | {section: base.get(section, {}) | case.get(section, {})}, section, name, 0) for case in cases
    ]
    choices = holding([[_shifted(case, section, name, shift), same] for case, same in zip(cases, unmoved, strict=True)])
    return {"base": moved_base, "cases": [*boundary, *(each[0] for each in choices if each)]}


def _decision(result: CaseResult) -> Document:
    finding = result.finding
    row = {"row": finding.row} if finding.row else {}
    return {"expect": finding.advice.indicator if finding.advice else finding.outcome, **row}


def _shifted(case: Document, section: str, name: str, shift: float) -> Document:
    """The case with the measurement moved as far as the cut-off, and no check of the words that quote it."""
    case = {key: deepcopy(value) for key, value in case.items() if key not in _TEXT_CHECKS}
    for recording in (case, *case.get("other_ecgs", ())):
        if recording.get(section, {}).get(name, "unknown") != "unknown":
            recording[section][name] = written(float(recording[section][name]) + shift)
    return case


class _Dumper(yaml.SafeDumper):
    """Rule files are read as text throughout, so a number needs no quotes."""

    yaml_implicit_resolvers = {}  # noqa: RUF012

    def ignore_aliases(self, data: object) -> bool:
        return True


def _write(path: Path, document: Document) -> None:
    text = yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=116)
    path.write_text(_HEADER + text, encoding="utf-8")
