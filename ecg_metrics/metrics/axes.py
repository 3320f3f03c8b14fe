"""Axes in the frontal plane."""

import cmath
import math

import numpy as np

from ecg_metrics.delineation import Aspect
from ecg_metrics.metrics.definition import OEHLER, QRS_AND_T, STANDARD, Metric, WithheldError
from ecg_metrics.metrics.waves import Waves, length_ms, level_at, qrs_heights, qrs_wave, shared
from ecg_metrics.recording import LIMB_LEADS, FloatArray
from ecg_metrics.signal.arrays import mean

_ST_SHARE = 0.4  # of J point to T end: a shifted ST segment would otherwise turn the T axis
# Of the tallest limb-lead QRS. Below these, noise sets the direction and two programs disagree by tens of degrees.
_LEAST_QRS_PERCENT = 8
_LEAST_T_PERCENT = 2
_PR_LEVEL_MS = 20
_PR_GAP_MS = 5  # before QRS onset, whose first movement would otherwise shift the level

# Einthoven's triangle as (left, feet), one row for each limb lead; the augmented leads are shorter.
_ANGLES = np.radians([0, 60, 120, -150, -30, 90])
_LENGTHS = np.repeat([1, math.sqrt(3) / 2], 3)
_BEST_FIT = np.linalg.pinv(np.column_stack([_LENGTHS * np.cos(_ANGLES), _LENGTHS * np.sin(_ANGLES)]))


def _frontal(waves: Waves, net_mv: FloatArray) -> complex:
    """The vector that best fits the limb leads' net deflections: real to the left, imaginary to the feet."""
    return complex(*(_BEST_FIT @ net_mv[waves.rows(LIMB_LEADS)]).tolist())


def _axis_deg(vector: complex, least_mv: float, reason: str) -> float:
    if abs(vector) <= least_mv:
        raise WithheldError(reason)
    return math.degrees(cmath.phase(vector))


def _tallest_qrs_mv(waves: Waves) -> float:
    return max(qrs_heights(waves)[lead] for lead in LIMB_LEADS)


def p_axis(waves: Waves) -> float:
    """Measures the P axis from the area above the line that joins P's ends.

    That leaves out the sag of atrial repolarization.
    """
    span = waves.p_span
    chord_mv = (level_at(waves, span.start) + level_at(waves, span.stop)) / 2
    vector = _frontal(waves, mean(waves.beat.samples_mv[:, span] - chord_mv))
    return _axis_deg(vector, 0, "the P wave is flat in the limb leads")


@shared
def qrs_axis(waves: Waves) -> float:
    """Measures the QRS axis from amplitudes, as clinicians and carts read it.

    Areas would follow the slow end of a blocked complex.
    """
    qrs = qrs_wave(waves)
    vector = _frontal(waves, qrs.max(axis=1, initial=0.0) + qrs.min(axis=1, initial=0.0))
    least_mv = _LEAST_QRS_PERCENT / 100 * _tallest_qrs_mv(waves)
    return _axis_deg(vector, least_mv, "the QRS axis is indeterminate: every limb lead is equiphasic")


@shared
def t_axis(waves: Waves) -> float:
    """Measures the T axis from the PR level, and not from TP.

    The frontal angle's cut-offs rest on carts' axes, and this comes nearer to them.
    """
    span = waves.t_span
    t_mv = waves.beat.samples_mv[:, span.start + int(_ST_SHARE * length_ms(span)) : span.stop]
    pr_level_mv = level_at(waves, waves.qrs_span.start - _PR_GAP_MS, _PR_LEVEL_MS)
    vector = _frontal(waves, mean(t_mv - pr_level_mv))
    return _axis_deg(vector, _LEAST_T_PERCENT / 100 * _tallest_qrs_mv(waves), "the T wave is flat in the limb leads")


def frontal_qrst_angle(waves: Waves) -> float:
    return abs((qrs_axis(waves) - t_axis(waves) + 180) % 360 - 180)


METRICS = (
    Metric(
        "p_axis",
        "P axis",
        "deg",
        p_axis,
        method="The direction, from -180 to 180, that best fits the net area of P in the limb leads. The area is "
        "measured from the line that joins the two ends of P.",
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
        method="The direction, from -180 to 180, that best fits the net QRS amplitude in the limb leads. A lead's "
        "net amplitude is the height of its highest deflection minus the depth of its deepest.",
        source=STANDARD,
        needs=(Aspect.QRS, Aspect.LEAD_GEOMETRY),
        leads=LIMB_LEADS,
        withheld=f"the net vector is under {_LEAST_QRS_PERCENT} % of the tallest limb-lead QRS (ours)",
        loinc="8632-2",
    ),
    Metric(
        "t_axis",
        "T axis",
        "deg",
        t_axis,
        method="The direction, from -180 to 180, that best fits the net area of T in the limb leads. The area is "
        "measured from the level of the PR segment, over the last 60 % of the time from the J point to T end.",
        source=STANDARD,
        needs=(*QRS_AND_T, Aspect.LEAD_GEOMETRY),
        leads=LIMB_LEADS,
        withheld=f"the mean T vector is under {_LEAST_T_PERCENT} % of the tallest limb-lead QRS (ours)",
        loinc="8638-9",
    ),
    Metric(
        "frontal_qrst_angle",
        "Frontal QRS-T angle",
        "deg",
        frontal_qrst_angle,
        method="The angle between the QRS axis and the T axis, from 0 to 180.",
        source=OEHLER,
        withheld="either axis has no value",
        needs=(*QRS_AND_T, Aspect.LEAD_GEOMETRY),
        leads=LIMB_LEADS,
    ),
)
