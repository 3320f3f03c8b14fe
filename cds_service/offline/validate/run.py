"""One validation: read, join, measure each test, write."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from rich.progress import Progress

from cds_service.errors import BadInputError
from cds_service.offline.validate.accuracy import weigh
from cds_service.offline.validate.cohort import Join, Selection
from cds_service.offline.validate.criteria import Criterion, Mask
from cds_service.offline.validate.cut_off import local_cut_off
from cds_service.offline.validate.draft import Drafts
from cds_service.offline.validate.performance import performance, verdict, why_too_few
from cds_service.offline.validate.rule_tests import RuleTests
from cds_service.offline.validate.table import column_key, read_table
from cds_service.reports.validation import Performance, Problem, StudiedRule, Validated, Validation
from cds_service.reports.validation_report import render_validation
from cds_service.reports.wording import counted
from ecg_metrics import CATALOGUE
from ecg_metrics.recording import FloatArray

_AGE_BANDS = {
    "under 18": (0, 18),
    "18 to 54": (18, 55),
    "55 to 64": (55, 65),
    "65 to 74": (65, 75),
    "75 or more": (75, np.inf),
}
_EVENT_TIMES, _SUBGROUP_EVENT_TIMES = 2000, 200  # the most that a Cox model tells apart
_EVENTS_PER_VARIABLE = 10


@dataclass(frozen=True)
class Study:
    results: Path
    outcomes: Path
    tests: Sequence[Criterion]
    adjust: Sequence[Criterion]
    horizon_days: float | None
    rule: RuleTests | None


def run(study: Study, out: Path, progress: Progress) -> Validation:
    rule = study.rule
    criteria = [*(rule.criteria if rule else ()), *study.tests]
    bar = progress.add_task("Validating", total=2 + len(criteria) * (4 + len(_AGE_BANDS)))
    columns = [each.column for each in (*criteria, *study.adjust, *(rule.covariates if rule else ()))]
    columns += ["sex", "age_years"]
    results = read_table(study.results, [*columns, "recorded_at", *(rule.columns if rule else ())])
    outcomes = read_table(study.outcomes, [*columns, "event", "days", "end_date"])
    progress.advance(bar)
    notes = list(rule.notes(results)) if rule else []
    join = Join(results, outcomes)
    adjust = _covariates(study, join, notes)
    if not join.without_ecg < set(outcomes.patient_ids) - {""}:
        raise BadInputError(
            f"no patient_id of {outcomes.name} is in {results.name}; both need the same ids, with any leading zeros"
        )
    progress.advance(bar)

    covariates = [join.covariate(criterion) for criterion in adjust]
    selections = [_select(join, criterion, covariates, rule) for criterion in criteria]
    tests = [
        _validate(study, join, criterion, selection, lambda: progress.advance(bar))
        for criterion, selection in zip(criteria, selections, strict=True)
    ]
    out.mkdir(parents=True, exist_ok=True)
    drafts = Drafts(out, study.horizon_days)
    if rule:
        tests = [drafts.add(test, rule) for test in tests]
    rows = np.concatenate([selection.rows for selection in selections])
    rows = rows[np.unique(join.patient[rows], return_index=True)[1]]
    validation = Validation(
        patients=len(rows),
        events=int(join.events[rows].sum()),
        tests=tests,
        created_at=datetime.now(UTC),
        horizon_days=study.horizon_days,
        adjusted_for=[criterion.text for criterion in adjust],
        rule=StudiedRule(rule.name, rule.rule_set.title, rule.rule_set.spec.population.description) if rule else None,
        ecgs=len(results.lines),
        patients_in_results=join.patient_count,
        outcomes_without_ecg=len(join.without_ecg),
        problems=[
            *(Problem("results", problem, sorted(lines)) for problem, lines in results.problems.items()),
            *(Problem("outcomes", problem, sorted(lines)) for problem, lines in outcomes.problems.items()),
        ],
        notes=[*notes, *_unmatched(join)],
    )
    (out / "validation.json").write_text(_as_json(validation), encoding="utf-8")
    (out / "report.html").write_text(render_validation(validation), encoding="utf-8")
    return validation


def _covariates(study: Study, join: Join, notes: list[str]) -> list[Criterion]:
    """The user's must exist. The rule set's are used where they are known, unless the user names their column."""
    chosen = {criterion.text: criterion for criterion in study.adjust}
    named, unknown = {column_key(criterion.column) for criterion in study.adjust}, []
    for criterion in study.rule.covariates if study.rule else ():
        if criterion.column in named:
            continue
        if join.has(criterion.column) and not np.isnan(join.covariate(criterion)).all():
            chosen[criterion.text] = criterion
        else:
            unknown.append(criterion.column)
    if unknown:
        notes.append(f"Not adjusted for what neither table gives: {', '.join(unknown)}.")
    return list(chosen.values())


def _select(join: Join, criterion: Criterion, covariates: list[FloatArray], rule: RuleTests | None) -> Selection:
    applies, values = rule.applies(criterion, join.results) if rule else (None, None)
    undecided = rule.undecided(join.results) if rule else ()
    if rule is None or values is None:
        return join.select(criterion, join.scores(criterion), applies, covariates, undecided=undecided)
    scores = criterion.scores(np.array(values, float), join.sexes)
    return join.select(criterion, scores, applies, covariates, rule.rule_set.spec.ecg.median, undecided)


def _validate(
    study: Study, join: Join, criterion: Criterion, selection: Selection, advance: Callable[[], None]
) -> Validated:
    cohort, horizon_days = selection.cohort, study.horizon_days

    def within(groups: dict[str, Mask]) -> Iterator[tuple[str, Performance]]:
        for name, members in groups.items():
            if members.any():
                yield name, performance(cohort.only(members), horizon_days, _SUBGROUP_EVENT_TIMES)
            advance()

    overall, weights = performance(cohort, horizon_days, _EVENT_TIMES), weigh(cohort, horizon_days)
    advance()
    sexes, ages = join.sexes[selection.rows], join.ages_years[selection.rows]
    test = Validated(
        test=criterion.text,
        title=_title(criterion, study.rule),
        verdict=verdict(overall, weights),
        overall=overall,
        left_out=selection.left_out,
        by_sex=dict(within({sex: sexes == sex for sex in ("female", "male")})),
        by_age_band=dict(within({band: (low <= ages) & (ages < high) for band, (low, high) in _AGE_BANDS.items()})),
        local_cut_off=local_cut_off(criterion, cohort.scores, weights, overall.auc),
        notes=list(_cautions(overall, selection, int((sexes == "").sum()), int(np.isnan(ages).sum()))),
        marker=criterion.marker,
        too_few=why_too_few(overall, weights),
    )
    advance()
    if (rule := study.rule) and criterion in rule.criteria:
        marker = criterion.marker
        return replace(
            test,
            population=rule.population_of(marker),
            published=rule.published(marker),
            evidence=rule.evidence_of(marker),
        )
    return test


def _title(criterion: Criterion, rule: RuleTests | None) -> str:
    name = CATALOGUE[criterion.column].title if criterion.column in CATALOGUE else criterion.column
    if rule and criterion.marker:
        name = rule.rule_set.spec.markers[criterion.marker].label
    return criterion.text.replace(criterion.column, name, 1).replace(">=", "≥").replace("<=", "≤")


def _cautions(found: Performance, selection: Selection, without_sex: int, without_age: int) -> Iterator[str]:
    if selection.later_ecgs:
        yield (
            f"For {counted(selection.later_ecgs, 'patient')}, the first ECG that the test can use is not the first in "
            "the results, and days was taken to count from it. If it counts from another ECG, give an end_date instead."
        )
    if lacking := found.patients - found.adjusted_patients:
        yield f"The adjusted hazard ratio leaves out {counted(lacking, 'patient')} with an unknown covariate."
    variables = 1 + len(selection.cohort.covariates)
    if found.adjusted_hazard_ratio.value and found.events < _EVENTS_PER_VARIABLE * variables:
        yield f"The adjusted hazard ratio is unsteady: {found.events} events are few for {variables} variables."
    for what, count in (("sex", without_sex), ("age", without_age)):
        if 0 < count < found.patients:
            yield f"The figures by {what} leave out {counted(count, 'patient')} of unknown {what}."


def _unmatched(join: Join) -> Iterator[str]:
    if join.without_ecg:
        loose = {patient_id.lstrip("0").lower() for patient_id in join.results.patient_ids}
        near = sum(patient_id.lstrip("0").lower() in loose for patient_id in join.without_ecg)
        hint = f" Of these, {near:,} would match but for leading zeros or capitals: check the ids." if near else ""
        yield f"Left out: {counted(len(join.without_ecg), 'patient')} with an outcome and no ECG in the results.{hint}"


def _as_json(validation: Validation) -> str:
    def fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        kept = {name: value for name, value in pairs if value is not None and name != "curves"}
        overall: dict[str, Any] = kept.pop("overall", {})
        return {name: kept[name] for name in ("test",) if name in kept} | overall | kept

    content = asdict(validation, dict_factory=fields)
    return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False, default=datetime.isoformat) + "\n"
