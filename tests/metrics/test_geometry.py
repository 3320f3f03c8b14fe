"""Answers known from a paper or from geometry, through the whole pipeline."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ecg_metrics import CATALOGUE, analyze
from ecg_metrics.angle_vectors import angle_vectors
from ecg_metrics.recording import FRANK_LEADS, STANDARD_LEADS
from ecg_metrics.synthetic import dipole_for, synthesize
from ecg_metrics.vectors import angle_deg

SEEDS = range(12)
NOTHING = (0, 0, 0)


def values(leads_mv):
    return {metric_id: result.value for metric_id, result in analyze(leads_mv, 500).metrics.items()}


def random_heart(seed, **options):
    random = np.random.default_rng(seed)
    return synthesize(
        seed=seed,
        heart_rate=random.uniform(50, 95),
        qrs_ms=random.uniform(80, 110),
        qrst_angle_deg=random.uniform(10, 170),
        twvm_mv=random.uniform(0.3, 0.7),
        frank_leads=True,
        **options,
    )


def test_the_worked_example_of_cortez_2017():
    ecg = synthesize(
        q_mv=NOTHING,
        r_mv=dipole_for({"V5": -0.6, "II": -0.4, "V1": 0.2}),
        s_mv=NOTHING,
        t_mv=dipole_for({"V5": 0.3, "II": 0.2, "V1": -0.2}),
        st_mv=NOTHING,
        t_loop=0,
        qrs_ms=130,
        noise_mv=0.001,
    )
    found = values(ecg.recording.leads_mv)
    assert found["rpd_angle"] == pytest.approx(172.4, abs=0.5)
    assert found["rt_rms_qrs"] == pytest.approx(0.728, abs=0.007)
    assert found["rt_rms_t"] == pytest.approx(0.374, abs=0.005)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_angles_are_the_dipoles_own(seed):
    ecg = random_heart(seed, wander_mv=0.05)
    found = values(ecg.recording.leads_mv)
    angles = {metric_id: true for metric_id, true in ecg.truth.items() if "angle" in metric_id}
    assert len(angles) == 4
    assert {metric_id: found[metric_id] for metric_id in angles} == pytest.approx(angles, abs=4)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_pure_dipole_has_no_residuum(seed):
    pure = values(random_heart(seed, noise_mv=0).recording.leads_mv)
    disturbed = values(random_heart(seed, noise_mv=0, nondipolar_mv=0.05).recording.leads_mv)
    assert pure["twr_relative"] <= 0.001
    assert pure["nondipolar_voltage"] < 1
    assert disturbed["nondipolar_voltage"] > 3


@pytest.mark.parametrize("seed", SEEDS)
def test_rotating_xyz_leaves_the_frank_angles_and_tcrt(seed):
    leads_mv = random_heart(seed).recording.leads_mv
    xyz = np.array([leads_mv[lead] for lead in FRANK_LEADS])
    turned = Rotation.from_quat(np.random.default_rng(seed).normal(size=4)).as_matrix() @ xyz
    before, after = (values(dict(zip(FRANK_LEADS, rows, strict=True))) for rows in (xyz, turned))
    for metric_id in ("spatial_peak_angle_frank", "spatial_mean_angle_frank", "tcrt_angle"):
        assert after[metric_id] == pytest.approx(before[metric_id], abs=1.5), metric_id


@pytest.mark.parametrize("seed", SEEDS)
def test_scaling_changes_magnitudes_and_not_angles(seed):
    leads_mv = random_heart(seed, nondipolar_mv=0.05).recording.leads_mv
    gain = np.random.default_rng(seed).uniform(1.3, 2)
    before, after = values(leads_mv), values({lead: gain * samples for lead, samples in leads_mv.items()})
    powers = {"mV": 1, "mV.ms": 1, "mV.s": 1, "uV": 1, "uV2": 2, "ms/mV": -1, "%": 0}
    for metric in CATALOGUE.values():
        if metric.unit == "deg":
            assert after[metric.id] == pytest.approx(before[metric.id], abs=1), metric.id
        elif metric.unit in powers and metric.id != "p_terminal_force_v1":  # which has a least depth in mV
            expected = before[metric.id] * gain ** powers[metric.unit]
            assert after[metric.id] == pytest.approx(expected, rel=0.05, abs=0.002), metric.id


def test_the_drawn_vectors_enclose_the_reported_angle():
    result = analyze(synthesize("arvc", frank_leads=True).recording.leads_mv, 500)
    pairs = {metric_id: pair for metric_id in CATALOGUE if (pair := angle_vectors(result.median_beat, metric_id))}
    assert len(pairs) == 7
    for metric_id, pair in pairs.items():
        assert angle_deg(*pair) == pytest.approx(result.metrics[metric_id].value, abs=0.06)


def test_the_order_of_the_leads_does_not_matter():
    leads_mv = synthesize().recording.leads_mv
    assert values({lead: leads_mv[lead] for lead in reversed(STANDARD_LEADS)}) == values(leads_mv)
