"""What a synthetic ECG can be told to be."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ecg_metrics.errors import InvalidRecordingError
from ecg_metrics.vectors import Vector


@dataclass(frozen=True, kw_only=True)
class Options:
    """Says what kind of synthetic ECG to make.

    The defaults are a healthy adult. Vectors are the heart's dipole (X left, Y feet, Z back) in mV.

    Attributes:
        rhythm: `fibrillation` has irregular beats, f waves and no P. `paced` has a ventricular pacing pulse before
            each QRS and no P; the preset of that name also widens the complex.
        rr_variation: The size of the breathing-related change in RR, as a share of RR.
        ectopic_beats: The numbers, from 0, of the beats that are premature and ventricular.
        av_block: `heart_rate` is then that of the P waves. The last of each `blocked_every` has no QRS complex, after
            a PR that grows (`mobitz_1`) or stays (`mobitz_2`). In `complete` block the ventricles beat at
            `escape_rate`.
        pause_s: From when to when nothing beats. To span the whole strip draws asystole.
        ventricular: A rhythm that takes over from when to when `ventricular_s` says. `tachycardia` has wide beats of
            one shape and `torsade` has waves whose axis turns, both at `ventricular_rate`.
        qt_ms: Overrides `qtc_ms`, which is by Bazett's formula.
        q_mv, r_mv, s_mv: The early, main and late deflections of the QRS loop.
        p_loop, t_loop: The loop's width as a share of its length; at 0 the wave keeps one direction. A wider T loop
            raises QT dispersion and the PCA ratio.
        st_mv: The ST segment's shift at the J point.
        late_t_share: This share of T comes `late_t_ms` after the rest, and ends at the QT interval. It makes a
            notched T wave or, if negative, a biphasic one.
        u_wave: The U wave's size as a share of T.
        pvm_mv, twvm_mv: Scale P or T to this `p_vector_magnitude` or `t_vector_magnitude`.
        qrst_angle_deg: Turn T to this angle from `r_mv`.
        nondipolar_mv: The size of local T-wave ripples in V2 to V5, which no single dipole explains.
        noise_mv: The RMS of white noise at each electrode. Wander and mains are amplitudes.
        frank_leads: Also record the dipole itself, as X, Y and Z.
    """

    duration_s: float = 10.0
    sampling_rate_hz: float = 500.0
    seed: int = 0
    frank_leads: bool = False

    heart_rate: float = 68.0
    rhythm: Literal["sinus", "fibrillation", "paced"] = "sinus"
    rr_variation: float = 0.015
    ectopic_beats: tuple[int, ...] = ()
    av_block: Literal["mobitz_1", "mobitz_2", "complete"] | None = None
    blocked_every: int = 4
    escape_rate: float = 42.0
    pause_s: tuple[float, float] | None = None
    ventricular: Literal["tachycardia", "torsade", "fibrillation"] | None = None
    ventricular_s: tuple[float, float] = (0.0, math.inf)
    ventricular_rate: float = 170.0

    p_duration_ms: float = 104.0
    pr_ms: float = 160.0
    qrs_ms: float = 90.0
    qtc_ms: float = 410.0
    qt_ms: float | None = None

    p_mv: Vector = (0.085, 0.125, -0.02)
    q_mv: Vector = (-0.13, -0.06, -0.26)
    r_mv: Vector = (1.3, 0.9, 0.25)
    s_mv: Vector = (-0.08, 0.0, 0.5)
    t_mv: Vector = (0.3, 0.26, -0.15)
    st_mv: Vector = (0.0, 0.0, -0.015)
    p_loop: float = 0.3
    t_loop: float = 0.13
    late_t_share: float = 0.0
    late_t_ms: float = 110.0
    u_wave: float = 0.0
    pvm_mv: float | None = None
    twvm_mv: float | None = None
    qrst_angle_deg: float | None = None
    nondipolar_mv: float = 0.0

    noise_mv: float = 0.004
    wander_mv: float = 0.0
    mains_mv: float = 0.0
    mains_hz: float = 50.0

    def __post_init__(self) -> None:
        rates = ("sampling_rate_hz", "heart_rate", "escape_rate", "ventricular_rate")
        for name in ("duration_s", *rates, "p_duration_ms", "qrs_ms"):
            if not getattr(self, name) > 0:
                raise InvalidRecordingError(f"{name} must be positive")
        if self.rhythm not in ("sinus", "fibrillation", "paced"):
            raise InvalidRecordingError("rhythm must be sinus, fibrillation or paced")
        if not 0 <= self.rr_variation < 0.5:
            raise InvalidRecordingError("rr_variation must be at least 0 and under 0.5")
        if self.qt_interval_ms <= self.qrs_ms:
            raise InvalidRecordingError("the QT interval must be longer than the QRS complex")
        if not -1 < self.late_t_share < 1:
            raise InvalidRecordingError("late_t_share must be between -1 and 1")
        if self.late_t_share and not 0 < self.late_t_ms < self.qt_interval_ms - self.qrs_ms:
            raise InvalidRecordingError("late_t_ms must be positive, and under the time from the J point to T end")
        self._check_urgent_rhythms()

    def _check_urgent_rhythms(self) -> None:
        if self.av_block not in (None, "mobitz_1", "mobitz_2", "complete"):
            raise InvalidRecordingError("av_block must be mobitz_1, mobitz_2 or complete")
        if self.av_block and (self.rhythm != "sinus" or self.ectopic_beats):
            raise InvalidRecordingError("av_block needs a sinus rhythm without ectopic beats")
        if self.blocked_every < 2:
            raise InvalidRecordingError("blocked_every must be at least 2")
        if self.ventricular not in (None, "tachycardia", "torsade", "fibrillation"):
            raise InvalidRecordingError("ventricular must be tachycardia, torsade or fibrillation")
        for name in ("pause_s", "ventricular_s"):
            if (span_s := getattr(self, name)) and not 0 <= span_s[0] < span_s[1]:
                raise InvalidRecordingError(f"{name} must be a start of 0 s or later, and a later end")

    @property
    def rr_ms(self) -> float:
        return 60_000 / self.heart_rate

    @property
    def qt_interval_ms(self) -> float:
        return float(self.qtc_ms * (self.rr_ms / 1000) ** 0.5) if self.qt_ms is None else self.qt_ms


_LEFT_BLOCK = {
    "qrs_ms": 152,
    "qtc_ms": 465,
    "q_mv": (0.3, 0.1, 0.35),
    "r_mv": (0.75, 0.15, 1.25),
    "s_mv": (0.7, 0.0, 0.6),
    "t_mv": (-0.2, 0.02, -0.42),
    "st_mv": (-0.04, 0.0, -0.08),
}

# Each preset is drawn to put its markers well past the published cut-offs. None is a model of the disease.
PRESETS: Mapping[str, Mapping[str, object]] = {
    "healthy": {},
    "high_pd_pvm": {"p_duration_ms": 128, "pr_ms": 184, "pvm_mv": 0.115},
    "fibrillation": {"rhythm": "fibrillation", "heart_rate": 88},
    "hcm": {
        "qrs_ms": 102,
        "qtc_ms": 445,
        "q_mv": (-0.16, -0.05, -0.3),
        "r_mv": (2.0, 0.45, 0.75),
        "s_mv": (-0.15, -0.05, 0.85),
        "t_mv": (-0.4, -0.05, -0.24),
        "st_mv": (-0.05, -0.02, -0.03),
    },
    "arvc": {
        "qrs_ms": 98,
        "q_mv": (-0.06, 0.05, -0.2),
        "r_mv": (0.62, 0.1, 0.12),
        "s_mv": (-0.26, -0.36, 0.3),
        "t_mv": (0.24, 0.17, -0.1),
    },
    "low_twvm": {"qtc_ms": 420, "twvm_mv": 0.23},
    "long_qt": {"qtc_ms": 525, "heart_rate": 60},
    "wide_qrst_angle": {"qrst_angle_deg": 150},
    "lbbb": _LEFT_BLOCK,
    "rbbb": {
        "qrs_ms": 140,
        "qtc_ms": 440,
        "r_mv": (0.95, 0.6, 0.25),
        "s_mv": (-0.4, -0.1, -0.55),
        "t_mv": (0.3, 0.2, 0.1),
    },
    "paced": {**_LEFT_BLOCK, "rhythm": "paced", "heart_rate": 70, "rr_variation": 0, "r_mv": (0.3, -0.9, 1.0)},
    "mobitz_1": {"av_block": "mobitz_1", "heart_rate": 75, "pr_ms": 190},
    "mobitz_2": {"av_block": "mobitz_2", "heart_rate": 75},
    "two_to_one_block": {"av_block": "mobitz_2", "blocked_every": 2, "heart_rate": 88, "qt_ms": 440},
    "complete_block": {"av_block": "complete", "heart_rate": 78, "qt_ms": 460},
    "pause": {"pause_s": (3.5, 6.5)},
    "ventricular_tachycardia": {"ventricular": "tachycardia"},
    "torsade": {"ventricular": "torsade", "ventricular_rate": 240, "qtc_ms": 540, "heart_rate": 60},
    "ventricular_fibrillation": {"ventricular": "fibrillation"},
}
