"""Axes in the frontal plane."""

import math

import numpy as np

from ecg_metrics.delineation import Aspect
from ecg_metrics.metrics.definition import OEHLER, QRS_AND_T, STANDARD, Metric
from ecg_metrics.metrics.waves import Waves, length_ms, level_at, qrs_wave, shared
from ecg_metrics.recording import LIMB_LEADS, FloatArray

_ST_SHARE = 0.4  # of J point to T end: a shifted ST segment would otherwise turn the T axis

# Einthoven's triangle as (left, feet), one row for each limb lead; the augmented leads are shorter.
_ANGLES = np.radians([0, 60, 120, -150, -30, 90])
_LENGTHS = np.repeat([1, math.sqrt(3) / 2], 3)
_BEST_FIT = np.linalg.pinv(np.column_stack([_LENGTHS * np.cos(_ANGLES), _LENGTHS * np.sin(_ANGLES)]))


def _axis_deg(waves: Waves, net: FloatArray) -> float:
    """The direction that best fits the limb leads' net deflections: 0 is to the left, 90 to the feet."""
    left, feet = (_BEST_FIT @ net[waves.rows(LIMB_LEADS)]).tolist()
    return math.degrees(math.atan2(feet, left)) if left or feet else math.nan


def p_axis(waves: Waves) -> float:
    """From the area above the line that joins P's ends, which leaves out the sag of atrial repolarization."""
    span = waves.p_span
    chord_mv = (level_at(waves, span.start) + level_at(waves, span.stop)) / 2
    return _axis_deg(waves, (waves.beat.samples_mv[:, span] - chord_mv).sum(axis=1))


@shared
def qrs_axis(waves: Waves) -> float:
    """From amplitudes, as clinicians and carts read it. Areas would follow the slow end of a blocked complex."""
    qrs = qrs_wave(waves)
    return _axis_deg(waves, qrs.max(axis=1, initial=0.0) + qrs.min(axis=1, initial=0.0))


@shared
def t_axis(waves: Waves) -> float:
    """From the level at QRS onset, not TP: the frontal angle's cut-offs rest on carts' axes, and this is nearer."""
    span = waves.t_span
    start = span.start + int(_ST_SHARE * length_ms(span))
    t_mv = waves.beat.samples_mv[:, start : span.stop] - level_at(waves, waves.qrs_span.start)
    return _axis_deg(waves, t_mv.sum(axis=1))


def frontal_qrst_angle(waves: Waves) -> float:
    return abs((qrs_axis(waves) - t_axis(waves) + 180) % 360 - 180)


METRICS = (
    Metric(
        "p_axis",
        "P axis",
        "deg",
        p_axis,
        method="The direction that best fits the limb leads' net area above the line that joins P's ends, -180 to 180.",
        source=STANDARD,
        needs=(Aspect.P_WAVE, Aspect.LEAD_GEOMETRY),
        leads=LIMB_LEADS,
        loinc="8626-4",
    ),
    Metric(
        "qrs_axis",
        "QRS axis",
        "deg",
        qrs_axis,
        method="The direction that best fits the limb leads' highest less their deepest QRS deflection, -180 to 180.",
        source=STANDARD,
        needs=(Aspect.QRS, Aspect.LEAD_GEOMETRY),
        leads=LIMB_LEADS,
        loinc="8632-2",
    ),
    Metric(
        "t_axis",
        "T axis",
        "deg",
        t_axis,
        method="The direction that best fits the limb leads' net area in the last 60 % of J point to T end, "
        "from the level at QRS onset; -180 to 180.",
        source=STANDARD,
        needs=(*QRS_AND_T, Aspect.LEAD_GEOMETRY),
        leads=LIMB_LEADS,
        loinc="8638-9",
    ),
    Metric(
        "frontal_qrst_angle",
        "Frontal QRS-T angle",
        "deg",
        frontal_qrst_angle,
        method="The difference between the QRS and T axes, folded into 0 to 180.",
        source=OEHLER,
        needs=(*QRS_AND_T, Aspect.LEAD_GEOMETRY),
        leads=LIMB_LEADS,
    ),
)
