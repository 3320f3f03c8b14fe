"""Each rule set reads the newest ECG that it can use, and the card says what it passed over."""

from datetime import UTC, date, datetime, timedelta, timezone

import pytest

from rules import Situation
from rules.evaluation.engine import look_back_days
from rules.evaluation.ordering import for_moment
from tests.support.rule_inputs import (
    NOW,
    chart,
    condition,
    ecg,
    finding,
    findings,
    first_release,
    on,
    shipped,
    unmeasurable,
)

STROKE = chart(condition("I63.9"), condition("I10"))
HCM = chart(condition("I42.1"))


def after_stroke(*ecgs, patient=STROKE):
    """By the first version, whose card has room to say everything."""
    return finding("af-after-stroke", patient, *ecgs, library=first_release())


def cards(patient, *ecgs):
    return [item.rule_set for item in findings(patient, *ecgs, library=first_release()) if item.advice]


def test_newest_is_by_real_time_not_by_the_clock_face():
    in_tokyo = ecg("tokyo", at=datetime(2031, 3, 10, 9, tzinfo=timezone(timedelta(hours=9))), pd_pvm=1000)
    in_london = ecg("london", at=datetime(2031, 3, 10, 1, tzinfo=UTC))
    for order in ((in_tokyo, in_london), (in_london, in_tokyo)):
        assert (after_stroke(*order).ecg_reference, after_stroke(*order).outcome) == ("Observation/london", "clear")


def test_the_card_names_newer_ecgs_that_were_unusable():
    no_v6 = ecg("partial", days_ago=2, missing={"pd_pvm": "lead V6 is flat"})
    ecgs = (unmeasurable(days_ago=1), no_v6, ecg("good", days_ago=9, pd_pvm=1000))
    found = after_stroke(*ecgs)
    assert found.ecg_reference == "Observation/good"
    assert (
        "ECG of 2031-03-01. A newer ECG (2031-03-09) could not be used: no beats were found. Nor could 1 more."
        in found.advice.detail
    )
    assert cards(STROKE, *ecgs) == ["af-after-stroke"]


def test_rule_sets_can_read_different_ecgs():
    ecgs = (ecg("new", missing={"pd_pvm": "P is too noisy"}), ecg("old", days_ago=3))
    assert after_stroke(*ecgs).ecg_reference == "Observation/old"
    assert finding("qrs-t-angle", STROKE, *ecgs).ecg_reference == "Observation/new"


def test_a_new_rhythm_is_not_hidden_by_an_older_sinus_ecg():
    older = ecg("old", days_ago=3, pd_pvm=1000, spatial_peak_angle_visual=150)
    fibrillation = ecg(flags=("irregular_rhythm", "no_p_wave"), sinus_rhythm=False, missing={"pd_pvm": "no P wave"})
    assert after_stroke(fibrillation, older).row == "read-for-af"
    assert cards(HCM, fibrillation, older) == []


def test_the_fall_back_stops_at_the_stroke_and_at_the_age_limit():
    recent_stroke = chart(condition("I63.9", when=on(date(2031, 3, 8))))
    for patient, days_ago in ((recent_stroke, 5), (STROKE, 400)):
        ecgs = (unmeasurable(), ecg(days_ago=days_ago, pd_pvm=1000))
        assert cards(patient, *ecgs) == ["ecg-quality"]
        assert after_stroke(*ecgs, patient=patient).ecg_problem == "no beats were found"


def test_an_ecg_from_before_the_stroke_is_excluded_even_if_the_search_was_cut_short():
    patient = chart(condition("I63.9", when=on(date(2031, 3, 8))), complete=())
    assert after_stroke(ecg(days_ago=5, pd_pvm=1000), patient=patient).reason == "The ECG is from before the stroke."


def test_the_change_from_the_previous_ecg():
    ecgs = (
        ecg("a", pd_pvm=1000.4),
        unmeasurable(days_ago=5),
        ecg("b", days_ago=500, pd_pvm=850.6),
        ecg("c", days_ago=600),
    )
    line = "**Pd/Pvm 1000 ms/mV** (cut-off > 870 ms/mV). Previous ECG (2029-10-26): 851 ms/mV, change +149 ms/mV."
    assert line in after_stroke(*ecgs).advice.detail


def test_ecgs_of_one_day_are_told_apart_by_time():
    detail = after_stroke(ecg("a", pd_pvm=1000), ecg("b", days_ago=0.25, pd_pvm=1000)).advice.detail
    assert "Previous ECG (2031-03-10 06:00): 1000 ms/mV, no change." in detail
    assert "ECG of 2031-03-10 12:00." in detail


def test_a_paced_ecg_or_a_copy_is_no_previous_ecg():
    ecgs = (
        ecg("a", spatial_peak_angle_visual=150),
        ecg("0", spatial_peak_angle_visual=150),
        ecg("b", days_ago=5, flags=("paced",)),
    )
    assert "Previous" not in finding("hcm-arrhythmia", HCM, *ecgs).advice.detail


def test_an_undated_ecg_is_the_last_resort_and_the_card_says_so():
    undated = ecg("undated", days_ago=None, pd_pvm=1000)
    assert after_stroke(undated, ecg("dated", days_ago=300)).ecg_reference == "Observation/dated"
    assert "**The ECG has no date**" in after_stroke(undated).advice.detail
    detail = after_stroke(undated, unmeasurable()).advice.detail
    assert "Another ECG (2031-03-10) could not be used" in detail


def test_an_undated_ecg_is_not_taken_to_be_near_anything():
    undated = ecg(days_ago=None, pd_pvm=1000, frontal_qrst_angle=150)
    assert "may predate the stroke" in after_stroke(undated).advice.detail
    infarction_today = chart(condition("I21.4", when=on(date(2031, 3, 10))))
    assert finding("qrs-t-angle", infarction_today, undated).outcome == "indeterminate"


def test_an_ecg_dated_in_the_future_does_not_hide_the_real_newest():
    found = after_stroke(ecg("wrong-clock", days_ago=-400), ecg("real", days_ago=1, pd_pvm=1000))
    assert found.ecg_reference == "Observation/real"
    assert "dated in the future" in found.advice.detail


def test_no_ecg_gives_no_card():
    assert cards(STROKE) == []
    assert (after_stroke().outcome, after_stroke().reason) == ("indeterminate", "There is no ECG.")


def test_a_patient_who_has_died_gets_nothing():
    patient = chart(condition("I63.9"), condition("I42.1"), deceased=True)
    for recording in (ecg(pd_pvm=1000, spatial_mean_angle_kors=170), unmeasurable()):
        assert {item.outcome for item in findings(patient, recording)} == {"not-applicable"}


def test_a_strip_never_displaces_a_12_lead_ecg_under_a_rule_that_does_not_read_strips():
    released = first_release()
    patient, strip = chart(condition("I45.81")), ecg("strip", flags=("few_leads",), qtc_bazett=410)
    older_strip = ecg("older-strip", days_ago=9, flags=("few_leads",))
    found = finding("long-qt", patient, strip, ecg("full", days_ago=3, qtc_bazett=540), older_strip, library=released)
    assert (found.ecg_reference, found.advice.indicator) == ("Observation/full", "warning")
    assert "too few usable leads" in found.advice.detail
    assert "Previous" not in found.advice.detail
    assert finding("long-qt", patient, strip, library=released).outcome == "indeterminate"
    assert "12 leads" in finding("ecg-quality", patient, strip, library=released).advice.detail


def test_the_finding_names_the_ecg_that_fired_and_the_one_it_was_compared_with():
    strip = ecg("strip", days_ago=4, flags=("few_leads",))
    ecgs = (ecg("long", qtc_fridericia=560), unmeasurable(days_ago=2), strip, ecg("before", days_ago=40))
    found = finding("prolonged-qt", chart(), *ecgs)
    assert (found.ecg_reference, found.previous_ecg_reference) == ("Observation/long", "Observation/before")
    fibrillation = ecg("af", days_ago=2, flags=("irregular_rhythm", "no_p_wave"))
    assert finding("undiagnosed-af", STROKE, ecg(), fibrillation).ecg_reference == "Observation/af"


def test_a_pinned_first_version_reads_the_newer_flags_as_it_read_such_ecgs_before():
    flutter = ecg(flags=("atrial_flutter", "no_p_wave"), sinus_rhythm=False, missing={"pd_pvm": "no P wave"})
    assert after_stroke(flutter).row == "not-sinus"
    uncertain = ecg(flags=("qt_uncertain",), qtc_bazett=540)
    assert finding("long-qt", chart(condition("I45.81")), uncertain, library=first_release()).row == "very-long"


@pytest.mark.parametrize(
    ("patient", "days"),
    [
        (chart(), 90),
        (STROKE, 365),
        (chart(complete=()), 90),
        (chart(condition("I48.0")), 0),
        (chart(birth_date=on(date(2020, 1, 1))), 0),
        (chart(deceased=True), 0),
    ],
)
def test_how_far_back_an_ecg_can_matter(patient, days):
    situation = Situation(chart=patient, ecgs=(), evaluated_at=NOW)
    assert look_back_days(for_moment(shipped().in_force, ordering=False), situation) == days
    assert look_back_days(first_release().in_force, situation) == 0


def test_the_stroke_score_beside_an_older_ecg_counts_the_age_of_today():
    just_75 = chart(birth_date=on(NOW.date().replace(year=NOW.year - 75) - timedelta(days=5)))
    fibrillation = ecg(days_ago=30, flags=("irregular_rhythm", "no_p_wave"))
    assert "CHA2DS2-VASc: 3." in finding("undiagnosed-af", just_75, fibrillation).advice.detail
