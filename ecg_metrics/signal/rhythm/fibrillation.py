"""Signs that an uneven rhythm is fibrillation or flutter, and not sinus rhythm with early beats or breathing.

They are read from the whole strip, since an average beat hides what differs from beat to beat.
"""

from collections.abc import Mapping

import numpy as np
from scipy import fft

from ecg_metrics.recording import CHEST_LEADS, FloatArray
from ecg_metrics.signal.arrays import BoolArray, IntArray, median, moving_mean, windows
from ecg_metrics.signal.beats.averaging import FIDUCIAL_MS
from ecg_metrics.signal.beats.heartbeats import Heartbeats
from ecg_metrics.signal.cleaning.filters import RATE_HZ

_STEP_MS = 2 * 1000 // RATE_HZ
_LAG_MS = 2 * _STEP_MS
_CYCLE_LAGS = np.arange(150 // _LAG_MS, 350 // _LAG_MS + 1)
_BEFORE_QRS_MS = (240, 420)  # where P is sought: a slow rate leaves room for a long PR
_ECTOPIC_QRS_MS, _ECTOPIC_T_MS = 95, 400  # from the centre of a complex of another shape
_BEST_LEADS = 3
_LIMB_ALLOWANCE = 0.12


def fibrillation_signs(
    found: Heartbeats, rows: Mapping[int, str], limb_leads: bool, qrs: tuple[int, int], steady_pr_ms: int
) -> dict[str, float]:
    """Measures the signs of atrial fibrillation in these named rows of the strip.

    The first two rows are I and II if `limb_leads` is true.

    `qrs` is the complex's place in the median beat; `steady_pr_ms` is how long before it a steady wave starts, or 0.
    """
    rhythm, count = found.rhythm, found.strip_mv.shape[1] // 2
    strip = found.strip_mv[list(rows), : 2 * count : 2] + found.strip_mv[list(rows), 1 : 2 * count : 2]
    chest = strip[[name in CHEST_LEADS for name in rows.values()]]
    if len(chest) >= _BEST_LEADS:
        strip = np.vstack((strip, chest[:2] - chest[-1], chest[0] - chest[2], chest[-2] - chest[-1]))
    times_ms, dominant = np.array([1000 * beat.time_s for beat in found.beats]), rhythm.dominant
    qrs_ms = qrs[0] - FIDUCIAL_MS, qrs[1] - FIDUCIAL_MS
    onsets_ms = times_ms + np.where(dominant, qrs_ms[0] - 4, min(qrs_ms[0], -_ECTOPIC_QRS_MS))
    ends_ms = times_ms + np.where(dominant, qrs_ms[1] + 12, max(qrs_ms[1], _ECTOPIC_QRS_MS))
    calm = _smoothed(_without(strip / 2, _within(onsets_ms, ends_ms, count)), 20)
    broad, sharp = calm - _smoothed(calm, 124), calm - _smoothed(calm, 60)
    between = ~_within(onsets_ms, np.where(dominant, ends_ms, times_ms + _ECTOPIC_T_MS), count)
    between[: round(times_ms[0] / _STEP_MS)] = False  # a T wave there has no beat to be subtracted with

    reach = int(np.clip(max(rhythm.mean_ms - 650, steady_pr_ms), *_BEFORE_QRS_MS)) // _STEP_MS
    seen = dominant & (onsets_ms > reach * _STEP_MS)
    seen = seen if seen.sum() >= 3 else dominant
    onsets = np.rint(onsets_ms[seen] / _STEP_MS).astype(np.intp)
    waits_ms = np.nan_to_num(np.append(np.nan, rhythm.intervals_ms), nan=rhythm.mean_ms)[seen]
    rested = np.argsort(-waits_ms)[: max(3, (len(onsets) + 1) // 2)]  # least disturbed by the last T wave
    before = windows(sharp[: len(rows)], onsets, reach, 0)[..., ::2]
    before -= before.mean(axis=-1, keepdims=True)

    beats = np.rint(times_ms[dominant] / _STEP_MS).astype(np.intp)
    remainder = _autocorrelation(_less_t_waves(broad, beats, rhythm.mean_ms), between)
    whole = _autocorrelation(sharp, between)
    repeats = _repeats(remainder[: len(rows)], whole[: len(rows)])
    if len(strip) > len(rows):
        # A trembling limb repeats as flutter does. But it is out of step with the beats, and it reaches all chest
        # leads alike, so their differences are free of it.
        allowance = _LIMB_ALLOWANCE + max(np.tanh(_likeness(before[:2])), 0)
        repeats = np.minimum(repeats, _repeats(remainder[len(rows) :], whole[len(rows) :]) + allowance)
    signs = {
        "unevenness": np.log(rhythm.unevenness + 0.01),
        "p_likeness": _likeness(before),
        "p_clarity": _clarity(before[:, rested]),
        "f_waves": repeats[0],
        "flutter_waves": repeats[1],
    }
    if limb_leads:
        wave_mv = median(windows(broad[:2].mean(axis=0), onsets[rested], reach - 10, -8).T)
        signs["upright_p"] = np.log(max(wave_mv.max(), 0) + 0.005)
    return {name: float(value) for name, value in signs.items()}


def _within(starts_ms: FloatArray, stops_ms: FloatArray, count: int) -> BoolArray:
    inside = np.zeros(count, dtype=bool)
    for start_ms, stop_ms in zip(starts_ms.tolist(), stops_ms.tolist(), strict=True):
        inside[max(0, int(start_ms / _STEP_MS)) : int(stop_ms / _STEP_MS) + 1] = True
    return inside


def _without(strip: FloatArray, complexes: BoolArray) -> FloatArray:
    """The complexes bridged, so that no filter spreads them."""
    inside, outside = np.flatnonzero(complexes), np.flatnonzero(~complexes)
    bridged = _smoothed(strip, 12)
    for lead in bridged if outside.size else ():
        lead[inside] = np.interp(inside, outside, lead[outside])
    return bridged


def _smoothed(rows: FloatArray, width_ms: int) -> FloatArray:
    size = width_ms // _STEP_MS
    return moving_mean(moving_mean(rows, size), size)


def _likeness(waves: FloatArray) -> float:
    """How alike two beats' waves typically are, as Fisher's z. Each lead is weighted by its steadiness."""
    scatter = np.sqrt(median(((waves - median(waves.transpose(0, 2, 1))[:, None]) ** 2).mean(axis=-1)))
    each = (waves / (scatter + 0.3 * median(scatter) + 1e-4)[:, None, None]).transpose(1, 0, 2)
    flat = each.reshape(len(each), -1)
    products = flat @ flat.T
    energy = np.diag(products) + 1e-9
    pairs = (2 * products / (energy[:, None] + energy))[~np.eye(len(flat), dtype=bool)]
    return float(np.arctanh(np.clip(median(pairs), -0.3, 0.97)))


def _clarity(waves: FloatArray) -> float:
    """The log of the power of the beats' common wave over that of their differences, in the clearest leads."""
    common = median(waves.transpose(0, 2, 1))
    power = moving_mean(np.pad(common * common, ((0, 0), (6, 6)), "symmetric"), 13)[:, 6:-6].max(axis=-1)
    scatter = median(((waves - common[:, None]) ** 2).mean(axis=-1)) + 4e-6
    return float(np.log(np.sort(power / scatter)[-_BEST_LEADS:].mean() + 0.01))


def _less_t_waves(strip: FloatArray, beats: IntArray, cycle_ms: float) -> FloatArray:
    span = int(min(0.75 * cycle_ms, 480) / _STEP_MS)
    typical = median(windows(strip, beats, 0, span).transpose(0, 2, 1))
    remainder = strip.copy()
    for beat in beats.tolist():
        own = strip[:, beat : beat + span]
        remainder[:, beat : beat + span] = own - typical[:, : own.shape[1]]
    return remainder


def _autocorrelation(strip: FloatArray, counted: BoolArray) -> FloatArray:
    """For each lead, at steps of `_LAG_MS`, over the counted samples. Peaks are capped, so artefacts weigh little."""
    counted, lags = counted[::2], 3 * _CYCLE_LAGS[-1] + 2
    if not counted.any():
        return np.zeros((len(strip), lags))
    cap = 5 * median(np.abs(strip[:, ::2][:, counted]))[:, None] + 1e-4
    waves = np.clip(strip[:, ::2], -cap, cap) * counted
    size = fft.next_fast_len(len(counted) + int(lags), real=True)
    wave, power, mask = (fft.rfft(rows, size) for rows in (waves, waves * waves, counted))
    products, energy, pairs = (
        fft.irfft((first * second.conj()).real, size)[..., :lags]
        for first, second in ((wave, wave), (power, mask), (mask, mask))
    )
    correlation: FloatArray = products / (np.abs(energy) + 1e-6) * np.clip(4 * pairs / pairs[0], 0, 1)
    return correlation


def _repeats(remainder: FloatArray, whole: FloatArray) -> FloatArray:
    """From the autocorrelations without and with the T waves: how the best leads repeat once, and how they go on."""
    once = np.sort(remainder[:, _CYCLE_LAGS], axis=0)[-min(_BEST_LEADS, (len(remainder) + 1) // 2) :].mean(axis=0).max()
    return np.array([once, max(_persistence(remainder), _persistence(whole))])


def _persistence(correlation: FloatArray) -> float:
    """How well the two best leads repeat after one, two and three cycles alike, as flutter does and f waves do not."""
    later = (np.max([correlation[:, cycles * _CYCLE_LAGS + slip] for slip in (-1, 0, 1)], axis=0) for cycles in (2, 3))
    weakest = np.min([correlation[:, _CYCLE_LAGS], *later], axis=0)
    return float(np.sort(weakest, axis=0)[-2:].mean(axis=0).max())
