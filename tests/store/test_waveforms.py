import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from cds_service.store.waveforms import pack, unpack
from ecg_metrics import Recording
from ecg_metrics.synthetic import synthesize


def assert_comes_back(samples_mv):
    leads_mv = unpack(pack(Recording({"I": samples_mv, "II": samples_mv[::-1]}, 500.0))).leads_mv
    assert (leads_mv["I"].tobytes(), leads_mv["II"].tobytes()) == (samples_mv.tobytes(), samples_mv[::-1].tobytes())


@given(arrays(np.float64, st.integers(0, 40)))
def test_any_samples_come_back_bit_for_bit(samples_mv):
    assert_comes_back(samples_mv)


@pytest.mark.parametrize("levels", [2**15, 2**15 + 1, 2**17])
def test_jumps_across_very_many_levels_come_back(levels):
    assert_comes_back(np.tile(np.linspace(-5, 5, levels), 2))


def test_names_order_rate_and_calibration_are_kept():
    recording = unpack(pack(Recording({"V1": np.zeros(3), "line\n\ud800": np.ones(3)}, 511.9, calibrated=False)))
    assert list(recording.leads_mv) == ["V1", "line\n\ud800"]
    assert (recording.sampling_rate_hz, recording.calibrated) == (511.9, False)


def test_an_ecg_from_a_converter_takes_under_a_byte_a_sample():
    leads_mv = {name: 0.00488 * np.rint(lead / 0.00488) for name, lead in synthesize().recording.leads_mv.items()}
    assert len(pack(Recording(leads_mv, 500.0))) < sum(map(len, leads_mv.values()))
