"""Rate and regularity, from the times of the beats."""

from dataclasses import dataclass

import numpy as np

from ecg_metrics.delineation import Aspect
from ecg_metrics.recording import FloatArray
from ecg_metrics.signal.arrays import BoolArray, median
from ecg_metrics.signal.faults import Faults

_PREMATURE = 0.82  # of the mean interval
_UNEVEN = 0.04  # and more at slow rates, where a sinus rhythm varies most
_IRREGULAR_IN_DOUBT = 0.08
_IRREGULAR_WITH_P = 0.10  # breathing alone seldom changes successive intervals by more


@dataclass(frozen=True, eq=False)
class Rhythm:
    """The intervals between all beats.

    Attributes:
        intervals_ms: One fewer than the beats; NaN where a beat may have been lost in a gap.
        premature: For each beat.
        uneven: Whether the intervals between dominant beats vary, for whatever cause.
    """

    intervals_ms: FloatArray
    mean_ms: float
    premature: BoolArray
    dominant: BoolArray
    uneven: bool

    @property
    def rate(self) -> float:
        return 60_000 / self.mean_ms


def measure_rhythm(intervals_ms: FloatArray, dominant: BoolArray) -> Rhythm:
    mean_ms = float(intervals_ms[np.isfinite(intervals_ms)].mean())
    premature = np.concatenate(([False], intervals_ms < _PREMATURE * mean_ms))
    uneven = _variation(intervals_ms, dominant) > _UNEVEN * max(1, mean_ms / 700)
    return Rhythm(intervals_ms, mean_ms, premature, dominant, uneven)


def flag_rhythm(rhythm: Rhythm, faults: Faults) -> None:
    """Without P waves any variation is irregularity. With them, early beats are ectopic ones and do not count."""
    if "no_p_wave" in faults.flags:
        irregular = rhythm.uneven
    elif Aspect.P_WAVE in faults.spoiled:
        irregular = _variation(rhythm.intervals_ms, rhythm.dominant) > _IRREGULAR_IN_DOUBT
    else:
        on_time = rhythm.dominant & ~rhythm.premature
        irregular = _variation(rhythm.intervals_ms, on_time) > _IRREGULAR_WITH_P
    if irregular:
        faults.flag("irregular_rhythm")
    elif rhythm.premature.any():
        faults.flag("ectopy")


def _variation(intervals_ms: FloatArray, counted: BoolArray) -> float:
    """The typical change between successive intervals of counted beats, as a share of the typical interval."""
    kept = intervals_ms[counted[:-1] & counted[1:] & np.isfinite(intervals_ms)]
    return float(median(np.abs(np.diff(kept))) / median(kept)) if len(kept) >= 3 else 0.0
