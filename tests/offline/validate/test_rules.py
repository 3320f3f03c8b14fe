"""`validate --rule`: the population, the published figures and the draft."""

import json

import numpy as np
import pytest

from cds_service.offline.validate.criteria import parse_criterion
from cds_service.offline.validate.rule_tests import RuleTests
from tests.support.cohorts import simulate, write_cohort
from tests.support.commands import ecg_cds
from tests.support.rule_inputs import shipped

PATIENTS = 240


def validate(folder, rule, marker, column, values, *, results_of=None):
    """Risk steps up where `values`, a function of a standard score, is at 0. The marker applies to two in three."""
    cohort = simulate(np.random.default_rng(7), PATIENTS, 12, step_ms=435)
    name, measured = results_of or rule, values((cohort.scores + 15) / 25).round(3)
    has_values = column.startswith("series.") or shipped().select([name])[0].logic.pooling
    entries = [f"{name}:{marker}={value}" if has_values else f"{name}:{marker}" for value in measured]
    columns = {
        name: ["not-applicable"] * PATIENTS,
        "age_years": [70] * PATIENTS,
        "hypertension": np.resize(["true", "false", "false", "false", "true"], PATIENTS),
        "rule_markers": np.where(np.arange(PATIENTS) % 3, entries, ""),
        **dict.fromkeys((each.column for each in RuleTests(shipped().select([rule])[0], shipped()).criteria), measured),
    }
    ran = ecg_cds(*write_cohort(folder, cohort, **columns), "--rule", rule)
    if ran.status:
        return ran.err
    found = json.loads((folder / "out" / "validation.json").read_text("utf-8"))
    return found, next(test for test in found["tests"] if test["marker"] == marker)


def test_a_rule_is_tested_in_its_population_and_its_draft_passes_rules_check(tmp_path):
    rule, drafts = "af-after-stroke@3.0.0", tmp_path / "out" / "drafts"
    found, test = validate(tmp_path, rule, "high_pd_pvm", "pd_pvm_pr", lambda score: 1100 + 200 * score)
    assert (found["patients"], list(test["left_out"].values())) == (160, [80])
    assert found["adjusted_for"] == ["age_years > 65", "hypertension", "sex"]
    assert found["notes"][1:] == ["Not adjusted for what neither table gives: heart_failure."]
    assert (test["published"]["specificity"], "2.02 (1.18" in test["evidence"]) == ("79 %", True)
    assert "79 %</td>" in (tmp_path / "out" / "report.html").read_text("utf-8")

    local = test["local_cut_off"]
    assert (local["value"], local["draft"]) == (pytest.approx(1100, abs=40), "drafts/af-after-stroke-3.1.0.yaml")
    checked = ecg_cds("rules", "check", "af-after-stroke@3.1.0", "--folder", drafts, "--cards")
    assert checked.status == 0, checked.out
    assert f"cut-off > {local['value']:g} ms/mV" in checked.out
    assert "Also seen in" not in checked.out  # that rate was measured at 870
    listed = ecg_cds("rules", "list", "--json", "--folder", drafts).lines
    statuses = {item["version"]: item["status"] for item in listed if item["id"] == "af-after-stroke"}
    assert (statuses["3.0.0"], statuses["3.1.0"]) == ("active", "shadow")
    assert "in 160 patients" in " ".join((drafts / "af-after-stroke-3.1.0.yaml").read_text("utf-8").split())

    (drafts / "mine.yaml").write_text("# the site's own")
    _, test = validate(tmp_path, rule, "high_pd_pvm", "pd_pvm_pr", lambda score: 1100 - 200 * score)
    assert (test["verdict"], "value" in test["local_cut_off"]) == ("reversed", False)
    assert [path.name for path in drafts.iterdir()] == ["mine.yaml"]


@pytest.mark.parametrize(
    ("rule", "marker", "column", "centre"),
    [
        ("qrs-t-angle@3.0.0", "gotsman", "frontal_qrst_angle", 100),
        ("serial-repolarization@3.0.0", "high_mean_dispersion", "series.qt_dispersion_mean", 50),
    ],
)
def test_drafts_move_a_cut_off_for_each_sex_or_on_a_series(tmp_path, rule, marker, column, centre):
    found, test = validate(tmp_path, rule, marker, column, lambda score: centre + 10 * score)
    assert [each["marker"] for each in found["tests"] if each["patients"]] == [marker]
    assert list(parse_criterion(test["local_cut_off"]["test"]).limits.values())[-1] == pytest.approx(centre, abs=6)
    assert "draft" in test["local_cut_off"]
    assert (
        ecg_cds("rules", "check", rule.replace("3.0.0", "3.1.0"), "--folder", tmp_path / "out" / "drafts").status == 0
    )


def test_no_draft_moves_one_tier_past_another(tmp_path):
    _, test = validate(tmp_path, "long-qt@2.0.0", "very_long_qtc", "qtc_bazett", lambda score: 420 + 20 * score)
    assert "another limit" in test["local_cut_off"]["no_draft"]
    assert not (tmp_path / "out" / "drafts").exists()


def test_results_of_another_version_are_refused(tmp_path):
    rule, other = "af-after-stroke@3.0.0", "af-after-stroke@1.0.0"
    assert f"again with --rule {rule}" in validate(tmp_path, rule, "high_pd_pvm", "pd_pvm_pr", np.exp, results_of=other)


def test_published_figures_are_those_that_the_cards_give():
    for rule_set in shipped().in_force:
        tests = RuleTests(rule_set, shipped())
        for criterion in tests.criteria if rule_set.id != "arvc-screen" else ():  # its card gives the combined test's
            figures = " ".join(text for name, text in tests.published(criterion.marker).items() if name != "study")
            for word in figures.replace(",", "").split():
                assert not word[-1].isdigit() or word in tests.evidence_of(criterion.marker)
