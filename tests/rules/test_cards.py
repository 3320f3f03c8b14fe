"""What a card prints, and the order of cards."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from rules import Finding
from rules.conditions import OPERATORS
from tests.support.rule_inputs import (
    SITE_RULE,
    chart,
    condition,
    ecg,
    finding,
    findings,
    library_with,
    shipped,
    unmeasurable,
)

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
    advice = finding("af-after-stroke", chart(condition("I63.9")), ecg(pd_pvm=value)).advice
    assert f"Pd/Pvm {printed} ms/mV" in advice.summary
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
    for advice in (
        finding("ecg-quality", patient, bad).advice,
        finding("af-after-stroke", patient, bad, ecg(days_ago=1, pd_pvm=1000)).advice,
    ):
        blocks = MarkdownIt().enable(["strikethrough", "table"]).parse(advice.detail)
        plain = [part.content for block in blocks for part in block.children or () if part.type == "text"]
        assert any(" ".join(text.split()) in part for part in plain)
        assert "://" not in advice.detail.replace("\\://", "")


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
    recording = ecg(
        pd_pvm=1000, spatial_peak_angle_visual=150, qtc_bazett=480, tcrt_angle=140, spatial_mean_angle_kors=150
    )
    found = findings(patient, recording)
    assert [(item.rule_set, item.advice.indicator) for item in found[:5]] == [
        ("hcm-arrhythmia", "warning"),
        ("af-after-stroke", "warning"),
        ("long-qt", "info"),
        ("post-mi-tcrt", "info"),
        ("qrs-t-angle", "info"),
    ]
    assert not any(item.advice for item in found[5:])
    assert all(Finding.model_validate_json(item.model_dump_json()) == item for item in found)


def test_the_record_holds_the_deciding_comparison():
    found = finding("af-after-stroke", chart(condition("I63.9")), ecg(pd_pvm=880))
    (comparison,) = (item for item in found.comparisons if item.name == "pd_pvm")
    assert (comparison.value, comparison.operator, comparison.limit, comparison.unit) == (880, ">", 870, "ms/mV")
    assert (comparison.result, comparison.borderline, comparison.stage) == (True, True, found.row)
