"""Each definition on a drawn beat. The expected values are worked out from the drawing."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ecg_metrics import CATALOGUE
from ecg_metrics.recording import CHEST_LEADS, FRANK_LEADS, LIMB_LEADS, STANDARD_LEADS
from tests.support.drawn_beats import BOUNDARIES, line, measured, p_wave, qrs, t_wave, values


def near(expected, tolerance=None):
    return pytest.approx(expected, rel=0.005, abs=tolerance or 1e-4)


def limb_leads(wave, axis_deg):
    """Einthoven's triangle, with Goldberger's augmented leads."""
    one, two = wave * math.cos(math.radians(axis_deg)), wave * math.cos(math.radians(axis_deg - 60))
    return dict(zip(LIMB_LEADS, (one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2), strict=True))


def test_intervals_and_the_four_qt_corrections():
    expected = {
        "heart_rate": 75,
        "rr_interval": 800,
        "p_duration": 120,
        "pr_interval": 200,
        "qrs_duration": 100,
        "qt_interval": 400,
        "qt_peak": 300,
        "tpeak_tend": 100,
        "qtc_bazett": 447.2,
        "qtc_fridericia": 430.9,
        "qtc_framingham": 430.8,
        "qtc_hodges": 426.2,
    }
    found = values({})
    assert {metric_id: found[metric_id] for metric_id in expected} == expected


@pytest.mark.parametrize(
    ("qrs_deg", "t_deg", "between"), [(60, 30, 30), (-45, 100, 145), (170, -160, 30), (-90, 90, 180)]
)
def test_axes_and_the_folded_frontal_angle(qrs_deg, t_deg, between):
    waves = (limb_leads(p_wave(0.1), 50), limb_leads(qrs(r=1), qrs_deg), limb_leads(t_wave(0.3), t_deg))
    found = values({lead: sum(wave[lead] for wave in waves) for lead in LIMB_LEADS})
    assert [found[key] for key in ("p_axis", "qrs_axis", "t_axis", "frontal_qrst_angle")] == [
        50,
        qrs_deg,
        t_deg,
        between,
    ]


def test_an_axis_without_a_clear_direction_is_withheld():
    equiphasic = measured(limb_leads(qrs(r=0.5, s=-0.47) + t_wave(0.3), 60))
    flat_t = measured(limb_leads(qrs(r=1) + t_wave(0.02), 60))
    assert "indeterminate" in equiphasic["qrs_axis"].reason == equiphasic["frontal_qrst_angle"].reason
    assert "flat" in flat_t["t_axis"].reason == flat_t["frontal_qrst_angle"].reason
    assert equiphasic["t_axis"].value == flat_t["qrs_axis"].value == 60


def test_pvm_halves_v2_and_takes_negative_peaks():
    found = values({"V6": p_wave(0.04), "II": p_wave(0.12), "V2": p_wave(-0.06)})
    assert found["p_vector_magnitude"] == near(0.13)
    assert found["pd_pvm"] == near(120 / 0.13)
    assert found["p_area"] == near(60 * (0.04 + 0.12 + 0.06))


def test_pvm_from_the_pr_level_counts_a_sagging_pr_segment():
    sag = line((220, 0), (260, -0.03), (320, -0.03), (400, 0))
    found = values({"V6": p_wave(0.04), "II": p_wave(0.09) + sag, "V2": p_wave(-0.09) + sag})
    assert found["p_vector_magnitude_pr"] == near(0.13)  # of 0.04, 0.12 and half of -0.06
    assert found["pd_pvm_pr"] == near(120 / 0.13)
    assert found["p_vector_magnitude"] == near(math.hypot(0.04, 0.09, 0.045))


@pytest.mark.parametrize("metric_id", ["pd_pvm", "pd_pvm_pr"])
def test_pd_pvm_is_for_sinus_rhythm_only(metric_id):
    assert measured({"II": p_wave(-0.1)}, sinus_rhythm=False)[metric_id].reason == "not sinus rhythm"


def test_the_pr_level_is_a_mean_that_never_reaches_into_p():
    ripple = line((280, 0), (285, 0.02), (295, -0.02), (300, 0))
    assert values({"II": p_wave(0.1) + ripple})["p_vector_magnitude_pr"] == near(0.1)
    late_p = np.roll(p_wave(0.1), 74)
    found = values({"II": late_p}, boundaries=replace(BOUNDARIES, p_onset_ms=174, p_end_ms=294))
    assert found["p_vector_magnitude_pr"] == near(0.1)


@pytest.mark.parametrize("metric_id", ["pd_pvm", "pd_pvm_pr"])
def test_pd_pvm_is_withheld_where_noise_could_be_the_p_wave(metric_id):
    # Noise of n in each lead has a length of 1.5 n in (V6, II, 0.5 V2), so 0.06 mV is four times that of 0.01.
    assert values({"II": p_wave(0.061)}, noise_mv=0.01)[metric_id] == near(120 / 0.061)
    assert "too low for the noise" in measured({"II": p_wave(0.059)}, noise_mv=0.01)[metric_id].reason


def test_pd_pvm_from_the_pr_level_is_withheld_where_p_rides_on_the_last_t_wave():
    found = measured({"II": p_wave(0.04) + line((0, 0.2), (160, 0.12), (260, 0))})
    assert "rides on the wave before it" in found["pd_pvm_pr"].reason
    assert found["p_duration"].value == 120


def test_p_and_qrs_are_measured_from_their_own_onsets_and_t_from_the_tp_level():
    raised = line((50, 0.05), (450, 0.05))
    found = values({"II": p_wave(0.1) + qrs(r=1) + t_wave(0.3) + raised})
    assert (found["p_vector_magnitude"], found["rt_rms_qrs"], found["t_vector_magnitude"]) == near((0.1, 1, 0.3))


@pytest.mark.parametrize(
    ("wave", "force"),
    [
        (line((100, 0), (125, 0.05), (150, 0), (180, -0.1), (210, 0)), 6.0),
        (p_wave(-0.05), 6.0),
        (p_wave(0.1), 0),
        (line((100, 0), (125, -0.1), (150, 0), (180, 0.1), (210, 0)), 0),
    ],
    ids=["positive-negative", "negative", "positive", "negative-positive"],
)
def test_terminal_force_is_depth_times_duration_of_a_final_negative_phase(wave, force):
    assert values({"V1": wave})["p_terminal_force_v1"] == near(force, 0.11)


BIPHASIC = line((100, 0), (135, 0.08), (190, -0.06), (220, 0))
NOTCHED = line((100, 0), (130, 0.1), (160, 0.05), (190, 0.1), (220, 0))
SAGGING = line((100, 0), (150, 0.1), (220, -0.04), (300, -0.04))


@pytest.mark.parametrize(
    ("lead_ii", "others", "p_end_ms", "block"),
    [
        (BIPHASIC, BIPHASIC, 220, True),
        (NOTCHED, BIPHASIC, 220, True),
        (BIPHASIC, BIPHASIC, 219, False),
        (p_wave(0.1), BIPHASIC, 220, False),
        (NOTCHED, NOTCHED, 220, False),
        (-BIPHASIC, -BIPHASIC, 220, False),
        (SAGGING, SAGGING, 220, False),
    ],
    ids=["typical", "notched II", "119 ms", "plain II", "only notched", "negative-positive", "depressed PR segment"],
)
def test_advanced_interatrial_block(lead_ii, others, p_end_ms, block):
    found = values({"II": lead_ii, "III": others, "aVF": others}, boundaries=replace(BOUNDARIES, p_end_ms=p_end_ms))
    assert found["advanced_interatrial_block"] is block


def test_peak_and_mean_angles_differ_for_a_loop():
    found = values({"X": qrs(r=1) + t_wave(0.3), "Y": qrs(s=-0.6)}, names=FRANK_LEADS)
    assert found["spatial_peak_angle_frank"] == 0
    assert found["spatial_mean_angle_frank"] == near(math.degrees(math.atan(0.6)), 0.1)


def test_tcrt_counts_strong_vectors_outside_the_run_around_the_peak():
    blocks = {
        "X": line((310, 1), (339, 1)) + t_wave(0.3),
        "Y": line((360, 0.8), (369, 0.8)),
        "Z": line((380, 0.6), (389, 0.6)),
    }
    found = values(blocks, names=FRANK_LEADS)
    assert (found["tcrt"], found["tcrt_angle"]) == (0.75, 41.4)  # 30 cosines of 1 and 10 of 0; Z is under 70 %


def test_the_matrices_weigh_leads_as_published():
    # QRS only in I and T only in V6, so each vector is one column of the matrix.
    found = values({"I": qrs(r=1), "V6": t_wave(0.5)})
    for metric_id, (one, six) in {
        "spatial_peak_angle_kors": ((0.38, -0.07, 0.11), (0.54, 0.13, 0.31)),
        "tcrt_angle_kors": ((0.38, -0.07, 0.11), (0.54, 0.13, 0.31)),
        "spatial_peak_angle_visual": ((0.38, -0.07, 0.11), (0.54, 0.13, 0.31)),
        "spatial_mean_angle_dower": ((0.156, -0.227, 0.022), (0.194, 0.048, 0.108)),
    }.items():
        cosine = np.dot(one, six) / math.hypot(*one) / math.hypot(*six)
        assert found[metric_id] == near(math.degrees(math.acos(cosine)), 0.1)
    assert found["qrs_vector_magnitude"] == near(0.4017)


def test_the_gradient_cancels_where_the_sum_of_absolute_areas_does_not():
    found = values({"V6": qrs(r=1) + t_wave(-0.5)})  # areas of 20 and -60 mV.ms along (0.54, 0.13, 0.31)
    assert found["svg_magnitude"] == near(40 * 0.6361)
    assert found["sai_qrst"] == near(80 * 0.98)
    assert (found["svg_azimuth"], found["svg_elevation"]) == (-150.1, 101.8)


def test_quasi_orthogonal_peaks_need_not_be_simultaneous():
    found = values({"V6": qrs(r=1) + t_wave(0.3), "V2": qrs(r=0.5, s=-2), "II": t_wave(0.4)})
    assert found["spatial_peak_angle_quasi"] == 64.9  # (1, 0, 1) against (0.3, 0.4, 0)
    assert found["t_vector_magnitude"] == near(0.5)


def test_the_simple_angle_nets_s_but_not_q_and_takes_t_from_v5():
    found = values({"V6": qrs(q=-0.3, r=1.2, s=-0.2) + t_wave(-1), "V2": qrs(s=-1), "V5": t_wave(0.4)})
    assert found["simple_qrst_angle"] == 45  # (1, 0, -1) against (0.4, 0, 0)


def test_a_q_wave_in_v5_is_no_s_wave():
    assert values({"V5": qrs(q=-0.3, r=1.5), "II": qrs(r=0.8)})["rt_rms_qrs"] == near(0.8)


def test_terminal_activation_runs_to_each_leads_own_end():
    slow = line((300, 0), (315, 0.2), (330, -1), (390, 0))
    brisk = line((300, 0), (315, 0.2), (325, -1), (350, 0))
    assert values({"V1": brisk, "V2": slow, "V3": qrs(r=1)})["terminal_activation_duration"] == near(60, 3)
    assert values({"V1": brisk, "V2": brisk, "V3": brisk})["terminal_activation_duration"] == near(25, 3)
    assert (
        measured(dict.fromkeys(CHEST_LEADS, qrs(r=1)))["terminal_activation_duration"].reason == "no S wave in V1 to V3"
    )


def test_t_inversion_starts_at_a_tenth_of_a_millivolt_and_ignores_a_depressed_j_point():
    depressed = line((399, 0), (400, -0.3), (470, 0)) + t_wave(0.15)
    assert values({"V1": t_wave(-0.101), "V2": t_wave(-0.099), "V5": depressed})["t_inversion_leads"] == ("V1",)
    assert values({})["t_inversion_leads"] == ()


def test_t_inversion_is_told_from_a_shifted_st_segment():
    depression, elevation = (line((399, 0), (400, mv), (500, mv), (560, 0)) for mv in (-0.2, 0.3))
    leads = {
        "V2": elevation + t_wave(-0.15),
        "V4": depression + t_wave(0.08),
        "V5": depression,
        "V6": depression + t_wave(-0.15),
    }
    assert values(leads)["t_inversion_leads"] == ("V2", "V6")


def test_voltage_sums():
    leads = {"V1": qrs(r=0.2, s=-1.1), "V3": qrs(s=-1.4), "V4": qrs(s=-3), "V5": qrs(r=1.5), "V6": qrs(r=1.8)}
    found = values({**leads, "aVL": qrs(q=-0.1, r=0.6)})
    expected = {
        "sokolow_lyon": 2.9,
        "cornell_voltage": 2.0,
        "limb_qrs_sum": 0.7,
        "precordial_qrs_sum": 9.0,
        "qrs_sum": 9.7,
        "qrs_sum_product": 0.97,
    }
    assert {metric_id: found[metric_id] for metric_id in expected} == near(expected)


@pytest.mark.parametrize(
    ("early", "region"), [(("V1",), "anterior"), (("V6",), "lateral"), (("aVL",), "lateral"), (("III",), "inferior")]
)
def test_qt_dispersion_and_where_neighbours_differ_most(early, region):
    found = values({lead: t_wave(-0.3, 660) if lead in early else t_wave(0.3) for lead in STANDARD_LEADS})
    assert (found["qt_dispersion"], found["qt_adjacent_difference"]) == near((40, 40), 0.2)
    assert (found["qt_adjacent_region"], found["qt_valid_leads"]) == (region, 12)


def test_qt_peak_dispersion():
    leads = dict.fromkeys(STANDARD_LEADS, line((500, 0), (600, 0.3), (700, 0)))
    found = values({**leads, "V2": line((440, 0), (570, 0.3), (700, 0))})
    assert (found["qt_peak_dispersion"], found["qt_dispersion"]) == near((30, 0), 0.2)


def test_a_biphasic_t_ends_with_its_second_phase():
    biphasic = line((480, 0), (540, 0.2), (640, -0.15), (700, 0))
    assert values({**dict.fromkeys(STANDARD_LEADS, t_wave(0.3)), "V3": biphasic})["qt_dispersion"] == near(0, 0.2)


def test_qt_dispersion_needs_ten_valid_leads():
    leads = {
        **dict.fromkeys(STANDARD_LEADS, t_wave(0.3)),
        "III": t_wave(0.02, 600),
        "aVL": line((400, 0.2), (899, 0.2)),
    }
    assert (values(leads)["qt_valid_leads"], values(leads)["qt_dispersion"]) == (10, 0)
    result = measured({**leads, "V1": t_wave(0)})["qt_dispersion"]
    assert result.value is None
    assert "9 of the 12" in result.reason


def test_pca_ratio_and_residuum_from_known_singular_values():
    # Whole cycles over the 300 ms of T are orthogonal and mean-free; each has the singular value A sqrt(150).
    time = np.arange(900)
    amplitudes_uv = {"I": 400, "II": 100, "V1": 50, "V2": 20, "V3": 10}
    found = values(
        {
            lead: 0.2 + uv / 1000 * np.sin(2 * np.pi * cycles * time / 300)
            for cycles, (lead, uv) in enumerate(amplitudes_uv.items(), 1)
        }
    )
    assert found["t_pca_ratio"] == near(25)
    assert found["twr_relative"] == near(100 * 500 / 173_000, 0.001)
    assert found["twr_absolute"] == near(500 * 150 * 240 / 1000)
    assert found["nondipolar_voltage"] == near(math.sqrt(500 / 2))


def test_t_areas_split_at_the_peak():
    found = values(
        {"V6": line((400, 0), (570, 0.7), (600, 1), (630, 0.7), (700, 0))}
    )  # the Kors vector is 0.6361 times V6
    assert (found["t_area"], found["late_t_area"]) == pytest.approx((135 * 0.6361, 50 * 0.6361), rel=0.02)
    assert found["t_symmetry_ratio"] == pytest.approx(85 / 50, rel=0.02)


def test_waves_of_no_size_give_reasons_and_never_nan():
    results = measured({}, names=STANDARD_LEADS + FRANK_LEADS)
    for metric_id, result in results.items():
        assert (result.value is None) == bool(result.reason)
        assert not (isinstance(result.value, float) and math.isnan(result.value))
        assert result.value is None or CATALOGUE[metric_id].unit != "deg", metric_id
