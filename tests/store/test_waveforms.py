import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from cds_service.store.waveforms import pack, unpack
from ecg_metrics import Recording, analyze
from ecg_metrics.synthetic import synthesize


def round_trip(samples_mv):
    return unpack(pack(Recording({"I": samples_mv}, 500.0))).leads_mv["I"]


@given(arrays(np.float64, st.integers(0, 40)))
def test_any_samples_come_back_to_within_a_picovolt(samples_mv):
    np.testing.assert_allclose(round_trip(samples_mv), samples_mv, rtol=0, atol=1e-9)


@given(arrays(np.int32, st.integers(2, 40)), st.sampled_from([0.001, 0.00488, 1 / 1716]), st.floats(-10, 10))
def test_converter_counts_of_any_size_come_back(counts, step_mv, offset_mv):
    samples_mv = offset_mv + step_mv * np.append(counts, float(counts[-1]) + 1)
    np.testing.assert_allclose(round_trip(samples_mv), samples_mv, rtol=0, atol=1e-9)


def test_samples_off_any_grid_and_gaps_come_back_exactly():
    samples_mv = np.random.default_rng(1).normal(size=1000)
    np.testing.assert_array_equal(round_trip(samples_mv), samples_mv)
    samples_mv[100:200] = np.nan
    np.testing.assert_array_equal(round_trip(samples_mv[::2]), samples_mv[::2])


def test_names_order_rate_and_calibration_are_kept():
    recording = unpack(pack(Recording({"V1": np.zeros(3), "line\n\ud800": np.ones(3)}, 511.9, calibrated=False)))
    assert list(recording.leads_mv) == ["V1", "line\n\ud800"]
    assert (recording.sampling_rate_hz, recording.calibrated) == (511.9, False)


def test_a_twelve_lead_ecg_takes_a_byte_a_sample_and_measures_the_same():
    leads_mv = {name: 0.005 * np.rint(lead / 0.005) for name, lead in synthesize().recording.leads_mv.items()}
    body = pack(Recording(leads_mv, 500.0))
    assert len(body) < sum(map(len, leads_mv.values()))
    before, after = (analyze(leads, 500.0).metrics for leads in (leads_mv, unpack(body).leads_mv))
    for name in ("heart_rate", "qrs_duration", "qt_interval"):
        assert after[name].value == pytest.approx(float(before[name].value))
