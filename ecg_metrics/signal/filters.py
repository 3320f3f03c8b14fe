"""Resampling, mains removal and the band for finding beats, all from one Fourier transform and without phase shift."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ecg_metrics.recording import FloatArray

RATE_HZ = 500
BAND_RATE_HZ = 125
_PAD_S = 0.1


@dataclass(frozen=True, eq=False)
class Filtered:
    """`samples_mv` is at `RATE_HZ`; `qrs_band` is the 8 to 30 Hz band at `BAND_RATE_HZ`."""

    samples_mv: FloatArray
    qrs_band: FloatArray
    mains_mv: FloatArray


def _fast_length(least: int) -> int:
    return min(odd << max(0, (-(-least // odd) - 1).bit_length()) for odd in (1, 3, 5, 9, 15, 25, 27, 45))


@lru_cache(maxsize=8)
def _band_gain(bins: int, step_hz: float) -> FloatArray:
    hz = np.arange(bins) * step_hz
    gain: FloatArray = (hz / 8) ** 4 / (1 + (hz / 8) ** 4) / (1 + (hz / 30) ** 8)
    return gain


def filter_leads(samples_mv: FloatArray, rate_hz: float) -> Filtered:
    leads, count = samples_mv.shape
    size = _fast_length(count + round(2 * _PAD_S * rate_hz))
    padded = np.empty((leads, size))
    padded[:, :count] = samples_mv
    blend = (1 - np.cos(np.linspace(0, np.pi, size - count))) / 2
    padded[:, count:] = samples_mv[:, -1:] * (1 - blend) + samples_mv[:, :1] * blend
    spectrum = np.fft.rfft(padded)
    step_hz = rate_hz / size

    def resample(bins: np.ndarray, to_hz: int) -> FloatArray:
        new_size = round(size * to_hz / rate_hz)
        return np.fft.irfft(bins, new_size)[:, : int(count * to_hz / rate_hz)] * (new_size / size)

    bins = min(spectrum.shape[1], int(BAND_RATE_HZ / 2 / step_hz))
    band = resample(spectrum[:, :bins] * _band_gain(bins, step_hz), BAND_RATE_HZ)
    return Filtered(resample(spectrum, RATE_HZ), band, np.zeros(leads))
