"""What a card prints, and the order of cards."""

import re
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from rules import ChartEntry, Finding
from rules.language.conditions import OPERATORS
from tests.support.rule_inputs import (
    NOW,
    SITE_RULE,
    chart,
    condition,
    ecg,
    finding,
    findings,
    first_release,
    library_with,
    on,
    shipped,
    unmeasurable,
)

LONG_QT = ecg(qtc_bazett=560, qtc_fridericia=555)
PRINTERS = [printer for item in shipped().in_force for printer in item.logic.printers.values() if printer.thresholds]


@given(exponent=st.integers(-13, 1), sign=st.sampled_from([-1, 0, 1]), digits=st.floats(1, 9.99))
def test_a_printed_value_is_on_the_true_side_of_every_limit(exponent, sign, digits):
    for printer in PRINTERS:
        limits = [(OPERATORS[test.operator], limit.value) for test in printer.thresholds for limit in test.limits]
        for _, near in limits:
            value = near + sign * digits * 10.0**exponent
            printed = float(printer.rounded(value))
            assert abs(printed - value) <= 0.5
            assert all(compare(printed, limit) == compare(value, limit) for compare, limit in limits)


@pytest.mark.parametrize(
    ("value", "printed"), [(870.4, "870.4"), (870.04, "870.04"), (870.6, "871"), (1234.56, "1235")]
)
def test_no_more_digits_than_it_takes(value, printed):
    advice = finding("af-after-stroke", chart(condition("I63.9")), ecg(pd_pvm_pr=value)).advice
    assert f"Pd/Pvm {printed} ms/mV" in advice.detail


@pytest.mark.parametrize(
    "text",
    [
        "lead [x](https://example.org) is unknown",
        "<b>bold</b> &amp; **loud** `code` ~~gone~~ \\",
        "![picture](x.png)\n\n# Heading\n- item | cell",
    ],
)
def test_text_from_the_record_stays_text(text):
    patient, bad = chart(condition("I63.9")), unmeasurable(reason=text)
    older = ecg(days_ago=1, pd_pvm=1000, pd_pvm_pr=1000)
    for markdown in (
        finding("ecg-quality", patient, bad).advice.detail,
        finding("af-after-stroke", patient, bad, older).advice.evidence,
        finding("af-after-stroke", patient, bad, older, library=first_release()).advice.detail,
    ):
        blocks = MarkdownIt().enable(["strikethrough", "table"]).parse(markdown)
        plain = [part.content for block in blocks for part in block.children or () if part.type == "text"]
        assert any(" ".join(text.lower().split()) in part.lower() for part in plain)
        assert "://" not in markdown.replace("\\://", "")


def test_a_summary_that_grows_too_long_is_cut_between_words(tmp_path):
    (tmp_path / "rule.yaml").write_text(SITE_RULE.replace("after syncope", "and " * 22 + "{t_inversion_leads}"))
    leads = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
    recording = ecg(pr_interval=201, t_inversion_leads=leads)
    summary = finding(
        "slow-pr", chart(condition("R55")), recording, library=library_with(folder=tmp_path)
    ).advice.summary
    assert len(summary) <= 139
    assert re.search(r" (aV[RLF]|V\d),… \(borderline value\)$", summary)


def test_warnings_come_first_and_then_the_rule_sets_priority():
    patient = chart(*map(condition, ("I63.9", "I10", "I42.1", "I45.81", "I25.2")))
    recording = ecg(pd_pvm_pr=1000, spatial_peak_angle_visual=150, qtc_bazett=480, tcrt_angle_kors=140)
    found = findings(patient, recording, ecg("earlier", days_ago=40, flags=("atrial_flutter",)))
    assert [(item.rule_set, item.advice.indicator) for item in found[:3]] == [
        ("hcm-arrhythmia", "warning"),
        ("undiagnosed-af", "warning"),
        ("long-qt", "info"),
    ]
    assert not any(item.advice for item in found[3:])
    assert all(Finding.model_validate_json(item.model_dump_json()) == item for item in found)


def test_the_record_holds_the_deciding_comparison():
    found = finding("af-after-stroke", chart(condition("I63.9")), ecg(pd_pvm_pr=880))
    (comparison,) = (item for item in found.comparisons if item.name == "pd_pvm_pr")
    assert (comparison.value, comparison.operator, comparison.limit, comparison.unit) == (880, ">", 870, "ms/mV")
    assert (comparison.result, comparison.borderline, comparison.stage) == (True, True, found.row)


def test_the_record_says_which_card_gave_way_to_which():
    found = {item.rule_set: item for item in findings(chart(condition("I45.81")), LONG_QT)}
    assert found["long-qt"].advice.indicator == "warning"
    silent = found["prolonged-qt"]
    assert (silent.gave_way_to, silent.advice, silent.row) == ("long-qt", None, "long")
    assert "long-qt 3.0.0" in silent.reason


def test_only_a_card_that_is_shown_silences_another():
    in_shadow = library_with(statuses={"long-qt": "shadow"})
    assert finding("long-qt", chart(condition("I45.81")), LONG_QT, library=in_shadow).outcome == "fired"
    assert finding("prolonged-qt", chart(condition("I45.81")), LONG_QT, library=in_shadow).outcome == "fired"
    assert finding("long-qt", chart(complete=()), LONG_QT).outcome == "indeterminate"
    assert finding("prolonged-qt", chart(complete=()), LONG_QT).outcome == "fired"


DIAGNOSES = ("I63.9", "I64", "I61.9", "I10", "I50.9", "I42.1", "I45.81", "I21.4", "R07.9", "R55", "Z95.810", "Z82.41")
FLAGS = ("noisy", "clipped", "few_leads", "qt_uncertain", "paced", "wide_qrs", "lbbb", "atrial_flutter", "unit_unknown")
ABNORMAL = {
    "pd_pvm_pr": 1880,
    "qtc_bazett": 551.2,
    "qtc_fridericia": 551.2,
    "heart_rate": 129,
    "t_vector_magnitude": 0.295,
    "spatial_peak_angle_visual": 160,
    "spatial_mean_angle_kors": 140,
    "frontal_qrst_angle": 135,
    "tcrt_angle_kors": 105.04,
    "rpd_angle": 70.24,
    "rt_rms_qrs": 0.8,
    "terminal_activation_duration": 56,
    "t_inversion_leads": ("I", "II", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"),
}


@settings(max_examples=200)
@given(
    st.sets(st.sampled_from(DIAGNOSES)),
    st.sampled_from([None, on(NOW.date() - timedelta(days=3))]),
    st.sampled_from([{}, {"complete": ()}, {"complete": (), "birth_date": None, "sex": None}]),
    st.fixed_dictionaries(
        {}, optional=dict.fromkeys(("discharge", "relative_with_arvc", "kcnh2_variant"), st.just(True))
    ),
    st.sets(st.sampled_from(FLAGS), max_size=3),
    st.sets(st.sampled_from(list(ABNORMAL)), max_size=4),
    st.sampled_from([1, None]),
)
def test_no_patient_makes_a_card_long(diagnoses, onset, gaps, assumed, flags, normal, days_ago):
    patient = chart(*(condition(code, when=onset) for code in diagnoses), **gaps)
    values = {metric: value for metric, value in ABNORMAL.items() if metric not in normal}
    ecgs = [ecg(days_ago=days_ago, flags=tuple(flags), **values), unmeasurable()]
    ecgs += [ecg("previous", days_ago=1.1, **values), ecg("normal", days_ago=2)] if days_ago else []
    for advice in filter(None, (found.advice for found in findings(patient, *ecgs, assume=assumed))):
        assert len(advice.summary) <= 100
        assert len(advice.detail.split()) <= 60
        if onset and diagnoses & {"R07.9", "I21.4"}:
            assert advice.detail.startswith("**Ischaemia is not assessed")


def test_a_line_without_room_goes_to_the_evidence():
    today = on(NOW.date())
    patient = chart(condition("I64", when=None), condition("R07.9", when=today), complete=())
    advice = finding("af-after-stroke", patient, ecg(pd_pvm_pr=880), ecg("previous", days_ago=40)).advice
    assert "Previous ECG" not in advice.detail
    assert "Previous ECG (2031-01-29): 700 ms/mV, change +180 ms/mV." in advice.evidence


@pytest.mark.parametrize("variant", [{}, {"kcnh2_variant": True}])
@pytest.mark.parametrize(
    "values",
    [
        {"qtc_bazett": 560, "qtc_fridericia": 555},
        {"qtc_bazett": 485, "qtc_fridericia": 505, "heart_rate": 45},
        {"qtc_bazett": 465, "qtc_fridericia": 505, "heart_rate": 37},
        {"qtc_bazett": 620, "qtc_fridericia": 565, "heart_rate": 105},
    ],
)
def test_a_patient_with_the_syndrome_never_gets_less(values, variant):
    drug = ChartEntry(kind="medication", reference="MedicationRequest/1", codes=(), names=["Methadone"])
    recordings = ecg(t_vector_magnitude=0.2, **values), ecg("previous", days_ago=9)
    found = findings(chart(condition("I45.81"), drug), *recordings, assume={"sex": "female", **variant})
    (card,) = (item.advice for item in found if item.advice)
    assert card.indicator == "warning"
    assert all(words in card.detail for words in ("QT drugs: methadone", "Potassium unknown"))
    assert [item.label.split(" for ")[0] for item in card.suggestions] == [
        "Repeat the 12-lead ECG",
        "Order potassium",
        "Order magnesium",
        "Refer to cardiology",
    ]
