"""Boundaries and rhythm of synthetic ECGs, whose truth is known by construction."""

import numpy as np
import pytest

from ecg_metrics import Recording
from ecg_metrics.signal import delineate
from ecg_metrics.synthetic import synthesize

TOLERANCE_MS = {"p_duration": 10, "pr_interval": 8, "qrs_duration": 12, "qt_interval": 25}
FAST = {"pr_ms": 125, "p_duration_ms": 88}
SINUS_CASES = {
    "healthy": {},
    "35 a minute": {"heart_rate": 35},
    "140 a minute": {"heart_rate": 140, **FAST},
    "inverted T": {"t_mv": (-0.3, -0.26, 0.15)},
    "low T": {"twvm_mv": 0.08},
    "biphasic T": {"t_loop": 1.0},
    "U wave": {"u_wave": 0.3},
    "tall U wave": {"u_wave": 0.5, "heart_rate": 50},
    "short QT": {"qtc_ms": 320},
    "very long QT": {"qtc_ms": 650, "heart_rate": 55},
    "QS complexes": {"q_mv": (0.05, -0.15, 0.2), "r_mv": (0.3, -0.9, 1.2)},
    "long PR": {"pr_ms": 340},
    "P that runs into the QRS": {"pr_ms": 112},
    "broad P": {"p_duration_ms": 160, "pr_ms": 220},
    "small P": {"pvm_mv": 0.06},
    "bigeminy": {"ectopic_beats": (1, 3, 5, 7, 9, 11)},
    "bigeminy from the first beat": {"ectopic_beats": (0, 2, 4, 6, 8, 10)},
    "a run of three": {"ectopic_beats": (3, 4, 5)},
    "no noise at all": {"noise_mv": 0, "heart_rate": 40},
    "wander": {"wander_mv": 1.0},
    "mains off its nominal frequency": {"mains_mv": 0.3, "mains_hz": 49.8},
    "100 Hz": {"sampling_rate_hz": 100},
    "360 Hz": {"sampling_rate_hz": 360},
    "4 kHz": {"sampling_rate_hz": 4000},
    "four seconds": {"duration_s": 4},
}


def intervals_ms(delineation):
    marks = delineation.median_beat.boundaries
    found = {"qrs_duration": marks.qrs_end_ms - marks.qrs_onset_ms, "qt_interval": marks.t_end_ms - marks.qrs_onset_ms}
    if marks.p_onset_ms is not None:
        found |= {"p_duration": marks.p_end_ms - marks.p_onset_ms, "pr_interval": marks.qrs_onset_ms - marks.p_onset_ms}
    return found


def assert_near_truth(ecg, delineation, expected=TOLERANCE_MS):
    found = intervals_ms(delineation)
    assert found.keys() == set(expected)
    for name, value in found.items():
        assert value == pytest.approx(ecg.truth[name], abs=TOLERANCE_MS[name]), name
    assert 60_000 / delineation.mean_rr_ms == pytest.approx(ecg.truth["heart_rate"], abs=1)


@pytest.mark.parametrize("options", SINUS_CASES.values(), ids=SINUS_CASES)
def test_sinus_rhythm_is_measured(options):
    ecg = synthesize(**options)
    delineation = delineate(ecg.recording)
    assert_near_truth(ecg, delineation)
    assert delineation.sinus_rhythm is True


def test_an_abrupt_t_end_is_not_given_a_tail():
    ecg = synthesize()
    assert intervals_ms(delineate(ecg.recording))["qt_interval"] == pytest.approx(ecg.truth["qt_interval"], abs=10)


@pytest.mark.parametrize("options", [{"heart_rate": 180, **FAST}, {"heart_rate": 110, "pr_ms": 260}])
def test_a_p_wave_on_the_t_wave_is_withheld_and_does_not_lengthen_qt(options):
    ecg = synthesize(**options)
    assert_near_truth(ecg, delineate(ecg.recording), ("qrs_duration", "qt_interval"))


@pytest.mark.parametrize("heart_rate", [70, 110])
@pytest.mark.parametrize("block", ["lbbb", "rbbb"])
def test_bundle_branch_block_is_named_and_its_steep_st_segment_is_not_qrs(block, heart_rate):
    ecg = synthesize(block, heart_rate=heart_rate)
    delineation = delineate(ecg.recording)
    assert {"wide_qrs", "lbbb", "rbbb"} & set(delineation.flags) == {"wide_qrs", block}
    assert intervals_ms(delineation)["qrs_duration"] == pytest.approx(ecg.truth["qrs_duration"], abs=12)


def test_a_strip_that_starts_inside_a_qrs_complex():
    ecg = synthesize()
    start = round((ecg.qrs_onsets_s[0] + 0.03) * 500)
    delineation = delineate(Recording({lead: samples[start:] for lead, samples in ecg.recording.leads_mv.items()}, 500))
    assert_near_truth(ecg, delineation)
    assert delineation.flags == ()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("heart_rate", [55, 90, 150])
def test_fibrillation_is_irregular_and_gets_no_p_wave(heart_rate, seed):
    delineation = delineate(synthesize("fibrillation", heart_rate=heart_rate, seed=seed).recording)
    assert {"irregular_rhythm", "no_p_wave"} <= set(delineation.flags)
    assert delineation.median_beat.boundaries.p_onset_ms is None
    assert delineation.sinus_rhythm is False


@pytest.mark.parametrize("block", [2, 4])
def test_flutter_with_fixed_block_gets_no_p_wave(block):
    ecg = synthesize(heart_rate=280 / block, rr_variation=0, p_mv=(0, 0, 1e-6))
    phase = 2 * np.pi * (np.arange(5000) / 500 - ecg.qrs_onsets_s[0]) * 280 / 60
    saw = 0.12 * np.sin(phase) + 0.04 * np.sin(2 * phase)
    leads_mv = {lead: ecg.recording.leads_mv[lead] for lead in ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")}
    leads_mv |= {"II": leads_mv["II"] + saw, "V1": leads_mv["V1"] - saw / 2}
    delineation = delineate(Recording(leads_mv, 500))
    assert delineation.median_beat.boundaries.p_onset_ms is None
    assert delineation.sinus_rhythm is not True


def test_sinus_arrhythmia_is_irregular_but_keeps_its_p_wave():
    delineation = delineate(synthesize(rr_variation=0.2).recording)
    assert delineation.flags == ("irregular_rhythm",)
    assert delineation.sinus_rhythm is True


def test_a_p_wave_from_low_in_the_atria_is_measured_but_not_sinus():
    ecg = synthesize(p_mv=(0.03, -0.14, 0))
    delineation = delineate(ecg.recording)
    assert_near_truth(ecg, delineation)
    assert delineation.sinus_rhythm is False


def test_ectopic_beats_count_for_the_rate_and_not_for_the_median():
    ecg = synthesize(ectopic_beats=(3, 7))
    delineation = delineate(ecg.recording)
    assert delineation.flags == ("ectopy",)
    assert [number for number, beat in enumerate(delineation.beats) if beat.left_out == "a different shape"] == [3, 7]


def test_pacing_is_flagged_and_its_pulses_are_not_beats():
    ecg = synthesize("paced")
    delineation = delineate(ecg.recording)
    assert "paced" in delineation.flags
    assert "lbbb" not in delineation.flags
    assert delineation.sinus_rhythm is False
    assert len(delineation.beats) == len(ecg.qrs_onsets_s)


@pytest.mark.parametrize("fault", [{}, {"noise_mv": 0.02}, {"wander_mv": 0.5}, {"mains_mv": 0.2, "mains_hz": 60}])
def test_filtering_and_averaging_keep_the_height_of_p_r_and_the_st_segment(fault):
    options = {"st_mv": (0, 0.15, 0), "seed": 1}
    clean = synthesize(noise_mv=0, sampling_rate_hz=1000, **options)
    beat = delineate(synthesize(**options, **fault).recording).median_beat
    onset = round(clean.qrs_onsets_s[3] * 1000)
    true = clean.recording.leads_mv["II"][onset - 200 : onset + 200]
    onset = beat.boundaries.qrs_onset_ms
    found = beat.samples_mv[beat.leads.index("II"), onset - 200 : onset + 200]
    assert found[:180].max() == pytest.approx(true[:180].max(), rel=0.04)
    assert found.max() == pytest.approx(true.max(), rel=0.02)
    assert found[320:360].mean() == pytest.approx(true[320:360].mean(), abs=0.01)


def test_frank_leads_change_no_interval_and_serve_alone():
    ecg = synthesize(frank_leads=True, noise_mv=0)
    leads_mv = ecg.recording.leads_mv
    twelve = delineate(Recording({lead: leads_mv[lead] for lead in leads_mv if lead not in "XYZ"}, 500))
    assert intervals_ms(delineate(ecg.recording)) == pytest.approx(intervals_ms(twelve), abs=1)
    alone = delineate(Recording({lead: leads_mv[lead] for lead in "XYZ"}, 500))
    assert_near_truth(ecg, alone)
    assert alone.median_beat.leads == ("X", "Y", "Z")
