"""When the atria and the ventricles beat. Times count in ms from the start of the strip."""

import math
from dataclasses import dataclass

import numpy as np

from ecg_metrics.recording import FloatArray
from ecg_metrics.signal.arrays import BoolArray
from ecg_metrics.synthetic.options import Options

_FIRST_BEAT_MS = 400
_BREATH_MS = 4300
_COUPLING_SHARE = 0.62
_WENCKEBACH_MS = 140  # PR grows towards this much more, by half of what is left with each beat
_RECOVERY_MS = 500  # after a ventricular rhythm


@dataclass(frozen=True, eq=False)
class Timing:
    """The onsets of the waves. `ectopic` tells for each QRS complex whether it is a premature, ventricular one.

    `run_ms` holds the beats of a ventricular tachycardia, which are not among `qrs_ms`.
    """

    p_ms: FloatArray
    qrs_ms: FloatArray
    ectopic: BoolArray
    run_ms: FloatArray


def beat_times(options: Options, random: np.random.Generator) -> Timing:
    """Chooses the onsets of a synthetic ECG's waves. A premature beat is followed by a full compensatory pause."""
    end_ms = 1000 * options.duration_s
    qrs_ms = _conducted_ms(options, random)
    qrs_ms = qrs_ms[qrs_ms < end_ms]
    ectopic = np.isin(np.arange(len(qrs_ms)), options.ectopic_beats)
    p_ms = qrs_ms[~ectopic] - options.pr_ms
    if options.av_block:
        qrs_ms = _blocked_ms(options, qrs_ms, random)
        ectopic = np.zeros(len(qrs_ms), dtype=bool)

    silences_ms = [1000 * np.array(options.pause_s)] if options.pause_s else []
    run_ms = np.empty(0)
    if options.ventricular:
        start_ms, stop_ms = 1000 * np.array(options.ventricular_s)
        silences_ms.append(np.array([start_ms - options.qt_interval_ms / 2, stop_ms + _RECOVERY_MS]))
        if options.ventricular == "tachycardia":
            run_ms = np.arange(start_ms, min(stop_ms, end_ms), 60_000 / options.ventricular_rate)
    kept = qrs_ms < end_ms
    for start_ms, stop_ms in silences_ms:
        kept &= (qrs_ms < start_ms) | (qrs_ms >= stop_ms)
        p_ms = p_ms[(p_ms + options.pr_ms < start_ms) | (p_ms + options.pr_ms >= stop_ms)]
    return Timing(p_ms, qrs_ms[kept], ectopic[kept], run_ms)


def _conducted_ms(options: Options, random: np.random.Generator) -> FloatArray:
    """The QRS onsets if nothing were blocked, running on beyond the strip."""
    count = math.ceil(2 * 1000 * options.duration_s / options.rr_ms) + 1
    if options.rhythm == "fibrillation":
        shares = random.uniform(0.68, 1.32, count)
    else:
        breath = 2 * np.pi * (np.arange(count) * options.rr_ms / _BREATH_MS + random.random())
        shares = 1 + options.rr_variation * np.sin(breath)
    onsets_ms: FloatArray = _FIRST_BEAT_MS + options.rr_ms * (np.cumsum(shares) - shares[0])
    for beat in sorted(set(options.ectopic_beats) & set(range(1, count))):
        onsets_ms[beat] = onsets_ms[beat - 1] + _COUPLING_SHARE * options.rr_ms
    return onsets_ms


def _blocked_ms(options: Options, conducted_ms: FloatArray, random: np.random.Generator) -> FloatArray:
    if options.av_block == "complete":
        escape_ms = 60_000 / options.escape_rate
        return np.arange(_FIRST_BEAT_MS + random.uniform(0, escape_ms / 2), 1000 * options.duration_s, escape_ms)
    place = np.arange(len(conducted_ms)) % options.blocked_every
    delays_ms = _WENCKEBACH_MS * (1 - 0.5**place) if options.av_block == "mobitz_1" else 0
    onsets_ms: FloatArray = (conducted_ms + delays_ms)[place < options.blocked_every - 1]
    return onsets_ms
