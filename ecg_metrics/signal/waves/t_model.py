"""Small fitted networks that say how likely the T wave is to end at each instant, and where the next P wave lies.

They see lengths, speeds and angles of the leads' common vector, so they take any number of leads, at any gain. Their
chances are averaged, so a shape on which they disagree shows as doubt. `python -m benchmarks.train_t_model` fits them.
"""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecg_metrics.recording import FloatArray
from ecg_metrics.signal.arrays import length, mean, slope, smooth, windows

Singles = NDArray[np.float32]

STEP_MS = 10
BEAT_TIMES_MS = np.arange(-200, 900, STEP_MS)  # from QRS onset, as all times here
_FIRST = 26
TIMES_MS = BEAT_TIMES_MS[_FIRST:]
_OWN_P = slice(3, 17)
_NEAR_MS = 22
_PLAIN_END_MS, _PLAIN_END_CHANCE = 30, 0.99

# What `describe` gives, in its order. "Main" is the T wave's main direction, and "P" that of the beat's own P wave.
FEATURE_NAMES = (
    "size",
    "size_along_main",
    "sum_of_leads",
    "size_as_recorded",
    "speed",
    "velocity_along_main",
    "velocity_outward",
    "velocity_along_that_of_50_ms_before",
    "speed_as_recorded",
    "sum_of_lead_speeds",
    "bend",
    "bend_along_main",
    "bend_along_velocity",
    "velocity_along_p",
    "bend_along_p",
    "between_complexes",
    "time",
    "time_against_usual_qt",
    "time_to_next_beat",
    "inverse_lead_count",
    "qrs_duration",
    "log_t_against_qrs",
)
FEATURES, CHANNELS = len(FEATURE_NAMES), 28
DILATIONS = (1, 2, 4, 8, 16, 4, 1)
# Each layer is a matrix whose last row is its bias. The middle ones see three instants, a dilation apart.
LAYER_SHAPES = ((FEATURES + 1, CHANNELS), *((3 * CHANNELS + 1, CHANNELS) for _ in DILATIONS), (CHANNELS + 1, 2))
LAYER_NAMES = tuple(f"layer_{index}" for index in range(len(LAYER_SHAPES)))
WEIGHTS_FILE = files("ecg_metrics.signal.waves") / "t_weights.npz"


class Chances(NamedTuple):
    """For each of `TIMES_MS`: the chance that T ends there (these sum to 1), and that a P wave is under way."""

    t_end: FloatArray
    in_p_wave: FloatArray


def read_chances(beat_mv: FloatArray, qrs_onset: int, qrs_end: int, next_beat_ms: float) -> Chances:
    """Estimates, with the fitted networks, the chances of where the T wave ends.

    `beat_mv` is zero on the PR segment.
    """
    coarse_mv = mean(windows(beat_mv, qrs_onset + BEAT_TIMES_MS, STEP_MS // 2, STEP_MS // 2))
    features = describe(coarse_mv, qrs_end - qrs_onset, next_beat_ms)
    # Most ends are plain. The other networks then say the same as the first, and are spared.
    first = _mean_chances([layer[:1] for layer in fitted_layers()], features)
    around_top = np.abs(TIMES_MS - TIMES_MS[first.t_end.argmax()]) <= _PLAIN_END_MS
    return first if first.t_end @ around_top >= _PLAIN_END_CHANCE else _mean_chances(fitted_layers(), features)


def _mean_chances(layers: list[Singles], features: Singles) -> Chances:
    t_end, in_p_wave = run_layers(layers, features)[0].T.astype(np.float64)
    odds = np.exp(t_end - t_end.max(axis=0))
    return Chances(mean(odds / odds.sum(axis=0)), mean(1 + np.tanh(in_p_wave / 2)) / 2)


def read_lead_by_lead(beat_mv: FloatArray, qrs_onset: int, qrs_end: int, next_beat_ms: float) -> FloatArray:
    """The chances of T's end when each lead is read alone, and counts by the height of its T wave."""
    usual_end = qrs_onset + round(usual_qt_ms(qrs_end - qrs_onset, next_beat_ms))
    heights_mv = np.ptp(beat_mv[:, qrs_end + 30 : max(usual_end, qrs_end + 60) + 60], axis=1) + 1e-9
    chances = np.array([read_chances(lead[None], qrs_onset, qrs_end, next_beat_ms).t_end for lead in beat_mv])
    weighted: FloatArray = heights_mv @ chances / heights_mv.sum()
    return weighted


def near(time_ms: float) -> FloatArray:
    """A weight for each of `TIMES_MS`, which falls from 1 with the distance from `time_ms`."""
    weights: FloatArray = np.exp(-0.5 * ((TIMES_MS - time_ms) / _NEAR_MS) ** 2)
    return weights


def likeliest_ms(chances: FloatArray) -> float:
    """The centre of the largest heap of chance."""
    time_ms = float(TIMES_MS[smooth(chances, _NEAR_MS / STEP_MS).argmax()])
    for _ in range(3):
        heap = chances * near(time_ms)
        time_ms = float(heap @ TIMES_MS / heap.sum())
    return time_ms


def describe(beat_mv: FloatArray, qrs_ms: float, next_beat_ms: float) -> Singles:
    """The network's input, shaped (time, feature), for a beat sampled at `BEAT_TIMES_MS`."""
    first = int(np.searchsorted(TIMES_MS, qrs_ms + 12))
    last = max(int(np.searchsorted(TIMES_MS, next_beat_ms - 15)) - 1, first)
    wave = smooth(beat_mv[:, _FIRST + np.arange(len(TIMES_MS)).clip(first, last)], 0.8)
    between = np.minimum(TIMES_MS - qrs_ms - 5, next_beat_ms - 10 - TIMES_MS).clip(0, 20) / 20
    before_p = ((next_beat_ms - 100 - TIMES_MS) / 120).clip(0.1, 1) * between

    sizes = np.ptp(wave, axis=1, keepdims=True)
    gains = (sizes + 0.3 * mean(sizes[:, 0]) + 1e-9) ** -0.75  # a lead with a small T wave may show its end as well
    gains /= (length(wave * gains) * before_p).max() + 1e-9
    vector = wave * gains
    size, velocity = length(vector), 5 * slope(vector)
    speed = length(velocity)
    bend = 3 * slope(smooth(velocity, 1))
    emphasis = (size * before_p) ** 4
    main = vector @ emphasis / (emphasis.sum() + 1e-9)
    own_p = beat_mv[:, _OWN_P] * gains
    own_p = mean(own_p) - (own_p[:, 0] + own_p[:, -1]) / 2
    earlier = velocity[:, (np.arange(len(TIMES_MS)) - 5).clip(0)]
    recorded_size = length(wave)
    t_mv = (recorded_size * before_p).max() + 1e-9
    qrs_mv = length(beat_mv[:, _FIRST - 6 : _FIRST + 6]).max() + 1e-9

    shape = np.array(
        [
            size,
            main @ vector,
            vector.sum(axis=0) / len(vector) ** 0.5,
            recorded_size / t_mv,
            speed,
            main @ velocity,
            np.einsum("ij,ij->j", vector, velocity) / (size + 0.05),
            np.einsum("ij,ij->j", earlier, velocity) / (length(earlier) + 0.05),
            5 * length(slope(wave)) / t_mv,
            np.abs(velocity).sum(axis=0) / len(vector) ** 0.5,
            length(bend),
            main @ bend,
            np.einsum("ij,ij->j", velocity, bend) / (speed + 0.05),
            own_p @ velocity / (np.sqrt(own_p @ own_p) + 0.03),
            own_p @ bend / (np.sqrt(own_p @ own_p) + 0.03),
        ]
    )
    features = np.empty((FEATURES, len(TIMES_MS)), dtype=np.float32)
    features[:4] = 1.5 * shape[:4].clip(-2, 2) * between
    features[4:15] = 0.7 * np.arcsinh(5 * shape[4:]) * between  # a wave's end shows in its smallest slopes
    features[15] = between
    features[16] = TIMES_MS / 300 - 1.4
    features[17] = (TIMES_MS / usual_qt_ms(qrs_ms, next_beat_ms) - 1).clip(-1, 1) * 2
    features[18] = ((next_beat_ms - TIMES_MS) / 200).clip(0, 2.5) - 1
    features[19:] = [[1 / len(vector)], [qrs_ms / 50 - 2], [min(max(np.log(5 * t_mv / qrs_mv), -2), 2) / 2]]
    return features.T


def usual_qt_ms(qrs_ms: float, next_beat_ms: float) -> float:
    return float(400 * (min(next_beat_ms, 1600) / 1000) ** 0.42 + 0.6 * (qrs_ms - 90))


def run_layers(layers: list[Singles], features: Singles) -> tuple[Singles, list[Singles]]:
    """Log odds shaped (run, time, 2), and each layer's input.

    The runs are either several beats, in features shaped (beat, time, feature), or several networks, stacked in each
    layer.
    """
    inputs = [features]
    state = _apply(layers[0], features)
    for layer, dilation in zip(layers[1:-1], DILATIONS, strict=True):
        active = np.maximum(state, 0)
        taps = np.zeros((*state.shape[:2], 3 * CHANNELS), dtype=np.float32)
        taps[:, dilation:, :CHANNELS] = active[:, :-dilation]
        taps[:, :, CHANNELS:-CHANNELS] = active
        taps[:, :-dilation, -CHANNELS:] = active[:, dilation:]
        inputs.append(taps)
        state += _apply(layer, taps)
    inputs.append(np.maximum(state, 0))
    return _apply(layers[-1], inputs[-1]), inputs


def _apply(layer: Singles, values: Singles) -> Singles:
    result: Singles = values @ layer[..., :-1, :]
    result += layer[..., -1:, :]
    return result


@cache
def fitted_layers() -> list[Singles]:
    """The shipped layers, each shaped (network, row, column)."""
    with WEIGHTS_FILE.open("rb") as file, np.load(file) as arrays:
        return [arrays[name].astype(np.float32) for name in LAYER_NAMES]
