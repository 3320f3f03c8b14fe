"""The rules on measured ECGs: LUDB (Kalyakulina et al.) and the normal records of PTB-XL (Wagner et al.)."""

import pytest

from benchmarks import alert_burden, datasets
from cds_service.pipeline.measure import measure_recording
from tests.support.data import ecg_data
from tests.support.rule_inputs import NOW, chart, condition, finding, shipped

CARD_RATE_TOLERANCE_POINTS = 4


@pytest.fixture(scope="module")
def normals():
    ecg_data("ptbxl")
    return alert_burden.normal_ecgs()


def test_without_diagnoses_few_normal_ecgs_get_a_card_and_none_a_warning(normals):
    counts = alert_burden.loudest_cards(shipped().in_force, normals, {})
    assert len(normals) == 125
    assert counts["warning"] == 0
    assert counts["info"] <= 0.05 * len(normals)
    assert counts["clear"] >= 0.9 * len(normals)  # silence from not measuring would prove nothing


def test_the_rates_on_the_cards_are_the_measured_ones(normals):
    stale = {}
    for rule_set in shipped().in_force:
        for name, on_card in rule_set.spec.percent_of_normal_ecgs.items():
            positive, known = alert_burden.marker_counts(rule_set, name, normals)
            if abs(100 * positive / known - on_card) > CARD_RATE_TOLERANCE_POINTS:
                stale[rule_set.id, name] = f"the card says {on_card} %, but it is {positive} of {known}"
    assert stale == {}, 'see "Alert burden" in docs/rules.md'


def test_after_stroke_the_warning_comes_exactly_where_pd_pvm_is_high():
    ecg_data("ludb")
    patient = chart(condition("I63.9", when=None), condition("I10"))
    rows = set()
    for header in datasets.records("ludb"):
        measured = measure_recording(datasets.read_record(header), reference=header.stem, recorded_at=NOW)
        found = finding("af-after-stroke", patient, measured)
        if {"irregular_rhythm", "no_p_wave"} <= set(measured.flags):
            expected = "read-for-af"
        else:
            expected = "marker-and-covariate" if measured.values.get("pd_pvm", 0) > 870 else None
        assert (found.row if found.advice else None) == expected, header.stem
        rows.add(expected)
    assert len(rows) == 3
