"""Which ECGs give a marker's median. The rule sets' own cases hold the rest. All values are synthetic."""

from datetime import timedelta

import numpy as np
import pytest
from scipy.stats import f_oneway

from benchmarks.repeatability import intraclass_correlation, within_sd
from cds_service.pipeline.judge import Moment, judge
from cds_service.records import MeasuredEcg
from cds_service.reports.reasons import explain
from rules import Gap, InvalidRuleError, Situation, evaluate
from rules.evaluation.engine import look_back_days
from tests.support.rule_inputs import NOW, SITE_RULE, chart, condition, ecg, finding, library_with, on, shipped

HCM = chart(condition("I42.1"))
OLDER_UNREAD = Gap(key="ecgs", cause="failed", may_hide="older_ecg", why="the search failed")


def angle(name, degrees, days_ago=0, **fields):
    return ecg(name, days_ago=days_ago, spatial_peak_angle_visual=degrees, **fields)


def in_hcm(*ecgs, gaps=()):
    situation = Situation(chart=HCM, ecgs=ecgs, evaluated_at=NOW, gaps=gaps)
    return evaluate(shipped().select(["hcm-arrhythmia"]), situation)[0]


def pooled(found):
    (parts,) = found.medians.values()
    return "".join(part.ecg_reference.removeprefix("Observation/") for part in parts)


def test_the_record_has_the_three_newest_and_their_median():
    found = in_hcm(angle("d", 10, 3), angle("c", 170, 2), angle("a", 60), angle("b", 130, 1))
    (test,) = (item for item in found.comparisons if item.limit == 124.1)
    assert (test.value, test.margin, test.borderline, found.ecg_reference) == (130, 18, True, "Observation/a")
    parts = found.medians["spatial_peak_angle_visual"]
    assert [(part.value, part.is_positive) for part in parts] == [(60, False), (130, True), (170, True)]


@pytest.mark.parametrize(
    "fault",
    [
        {"flags": ("noisy",)},
        {"flags": ("paced",)},
        {"flags": ("few_leads",)},
        {"flags": ("cart_values",)},
        {"flags": ("wide_tachycardia",)},
        {"flags": ("chaotic_rhythm",)},
        {"flags": ("wide_qrs", "pacing_possible")},
        {"sinus_rhythm": False},
        {"heart_rate": 140},
        {"missing": {"spatial_peak_angle_visual": "the T wave is flat"}},
    ],
)
def test_an_ecg_that_could_give_no_card_has_no_part_whether_it_is_newer_or_older(fault):
    for days_ago in (0, 1.5):
        found = in_hcm(angle("x", 10, days_ago, **fault), angle("a", 150, 1), angle("b", 150, 2), angle("c", 20, 3))
        assert (found.outcome, pooled(found), found.ecg_reference) == ("fired", "abc", "Observation/a")


def test_a_ventricular_rhythm_alone_gives_no_marker():
    assert in_hcm(angle("a", 150, flags=("wide_tachycardia",))).outcome == "indeterminate"


def test_an_ecg_that_is_filed_twice_counts_once():
    assert (
        pooled(in_hcm(angle("b", 150), angle("a", 150), angle("d", 60, 1), angle("c", 60, 1), angle("e", 60, 2)))
        == "bde"
    )


def test_ecgs_with_one_date_and_no_time_share_their_median():
    ecgs = [angle(name, degrees).model_copy(update={"timing": "day"}) for name, degrees in (("a", 150), ("b", 60))]
    assert in_hcm(*ecgs).outcome == "clear"


def test_an_undated_or_future_ecg_is_never_pooled():
    assert pooled(in_hcm(angle("a", 150), angle("b", 10, None), angle("c", 10, -5))) == "a"
    assert pooled(in_hcm(angle("a", 150, None), angle("b", 10, None))) == "b"


@pytest.mark.parametrize(
    ("strokes", "expected"),
    [
        ([{"when": 9}], "abc"),
        ([{"when": 3}], "ab"),
        ([{"recorded": 3}], "ab"),
        ([{"when": 900}, {"when": 1}], "a"),
        ([{"when": 9}, {"recorded": 1}], "abc"),  # written down again
        ([{"recorded": -2}], "a"),
        ([{}], "abc"),  # the card then says that the ECG may predate it
    ],
)
def test_no_ecg_from_before_the_stroke_counts(strokes, expected):
    entries = (
        condition(
            "I63.9",
            **{"when": None, "reference": f"Condition/{number}"}
            | {field: on(NOW.date() - timedelta(days=days)) for field, days in dates.items()},
        )
        for number, dates in enumerate(strokes)
    )
    ecgs = ecg("a"), ecg("b", days_ago=3), ecg("c", days_ago=4)
    assert pooled(finding("af-after-stroke", chart(*entries), *ecgs)) == expected


def test_unread_older_ecgs_matter_only_while_the_median_has_room_for_them():
    assert in_hcm(angle("a", 60), gaps=[OLDER_UNREAD]).outcome == "indeterminate"
    assert "Older ECGs could not be read" in in_hcm(angle("a", 150), gaps=[OLDER_UNREAD]).advice.detail
    assert in_hcm(angle("a", 60), angle("b", 60, 31), gaps=[OLDER_UNREAD]).outcome == "clear"
    assert in_hcm(angle("a", 60), angle("b", 60, 1), angle("c", 60, 2), gaps=[OLDER_UNREAD]).outcome == "clear"


def test_the_search_goes_back_only_to_fill_a_median():
    def days(patient, *ecgs):
        situation = Situation(chart=patient, ecgs=ecgs, evaluated_at=NOW)
        return look_back_days(shipped().select(["hcm-arrhythmia"]), situation)

    short = angle("a", 60, 100), angle("b", 60, 101, flags=("noisy",)), angle("c", 60, 102)
    assert (days(HCM, *short), days(chart(), *short), days(HCM, *short, angle("d", 60, 103))) == (130, 0, 0)


@pytest.mark.parametrize("focus", [None, "Observation/a"])
def test_ecgs_behind_the_ten_newest_fill_the_median_and_are_kept_for_replay(focus):
    noisy = [angle(f"n{number}", 10, 1 + number / 100, flags=("noisy",)) for number in range(15)]
    ecgs = [angle("a", 60), *noisy, angle("b", 150, 2), angle("c", 150, 3), angle("d", 10, 4)]
    measured = [MeasuredEcg(**dict(one), waveform_hash=one.reference, algorithm_version="1") for one in ecgs]
    rule_sets = shipped().select(["hcm-arrhythmia"])
    inputs, (found,), *_ = judge(HCM, measured, (), rule_sets, Moment(NOW, focus=focus))
    assert (found.outcome, pooled(found), len(inputs.ecgs)) == ("fired", "abc", 12)
    assert evaluate(rule_sets, type(inputs).model_validate_json(inputs.model_dump_json())) == (found,)


def test_a_released_version_still_reads_one_ecg():
    pinned = library_with(pins={"hcm-arrhythmia": "2.0.0"})
    found = finding("hcm-arrhythmia", HCM, angle("a", 150), angle("b", 10, 1), angle("c", 10, 2), library=pinned)
    assert (found.outcome, found.medians) == ("fired", {})


def test_the_page_calls_close_only_the_cut_off_of_the_row_that_decided():
    may_be_on_dialysis = {"dialysis": None, "discharge": True}
    found = finding("qrs-t-angle", chart(), ecg(spatial_mean_angle_kors=105), assume=may_be_on_dialysis)
    (marker,) = (item for item in explain(found).markers if item.name == "spatial_mean_angle_kors")
    assert ([limit.value for limit in marker.limits], marker.bands, marker.borderline) == ([135], [(135, 15)], False)


def with_median(folder, median, rule=SITE_RULE):
    (folder / "own.yaml").write_text(f"{rule}ecg:\n  median: {median}\n")
    return library_with(folder=folder)


def test_a_sites_rule_can_ask_for_a_median_and_its_change_is_still_the_ecgs_own(tmp_path):
    rule = SITE_RULE.replace("reading the ECG.", "a change of {change.pr_interval}.")
    ecgs = [ecg(str(days), days_ago=days, pr_interval=ms) for days, ms in enumerate((150, 210, 220, 230, 100))]
    library = with_median(tmp_path, "{of: 5, within_days: 7}", rule)
    advice = finding("slow-pr", chart(condition("R55")), *ecgs, library=library).advice
    assert advice.summary.startswith("PR 210 ms")
    assert all(words in advice.detail for words in ("positive on 3 of 5 ECGs", "a change of -60 ms"))


@pytest.mark.parametrize(
    ("median", "problem"),
    [
        ("{of: 1, within_days: 30}", r"ecg\.median\.of"),
        ("{of: 3, within_days: 30, since: [adult]}", "adult is not found in the chart"),
        ("{of: 3, within_days: 30, alike: [flag.wide]}", r"ecg\.median\.alike\.0"),
    ],
)
def test_a_faulty_median_names_its_field(tmp_path, median, problem):
    with pytest.raises(InvalidRuleError, match=problem):
        with_median(tmp_path, median)


def test_the_benchmarks_statistics_are_those_of_a_one_way_analysis_of_variance():
    random = np.random.default_rng(0)
    pairs = random.normal(90, 30, (2000, 1)) + random.normal(0, 10, (2000, 2))
    ratio = f_oneway(*pairs).statistic
    assert within_sd("tcrt_angle_kors", pairs) == pytest.approx(10, rel=0.05)
    assert intraclass_correlation("tcrt_angle_kors", pairs) == pytest.approx((ratio - 1) / (ratio + 1))
