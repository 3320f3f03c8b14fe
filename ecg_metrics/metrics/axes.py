"""Axes in the frontal plane."""

import math

from ecg_metrics.delineation import Aspect
from ecg_metrics.metrics.definition import OEHLER, QRS_AND_T, STANDARD, Metric
from ecg_metrics.metrics.waves import Waves, p_wave, qrs_wave, shared
from ecg_metrics.recording import FloatArray

_LEADS = ("I", "II")


def _axis_deg(waves: Waves, wave_mv: FloatArray) -> float:
    """The direction of a wave's net area in Einthoven's triangle: 0 is to the left, 90 to the feet."""
    lead_i, lead_ii = wave_mv[waves.rows(_LEADS)].sum(axis=1).tolist()
    if lead_i == lead_ii == 0:
        return math.nan
    return math.degrees(math.atan2((2 * lead_ii - lead_i) / math.sqrt(3), lead_i))


def p_axis(waves: Waves) -> float:
    return _axis_deg(waves, p_wave(waves))


@shared
def qrs_axis(waves: Waves) -> float:
    return _axis_deg(waves, qrs_wave(waves))


@shared
def t_axis(waves: Waves) -> float:
    return _axis_deg(waves, waves.beat.samples_mv[:, waves.t_span])


def frontal_qrst_angle(waves: Waves) -> float:
    return abs((qrs_axis(waves) - t_axis(waves) + 180) % 360 - 180)


METRICS = (
    Metric(
        "p_axis",
        "P axis",
        "deg",
        p_axis,
        method="Frontal direction of the net P area, -180 to 180.",
        source=STANDARD,
        needs=(Aspect.P_WAVE, Aspect.LEAD_GEOMETRY),
        leads=_LEADS,
        loinc="8626-4",
    ),
    Metric(
        "qrs_axis",
        "QRS axis",
        "deg",
        qrs_axis,
        method="Frontal direction of the net QRS area, -180 to 180.",
        source=STANDARD,
        needs=(Aspect.QRS, Aspect.LEAD_GEOMETRY),
        leads=_LEADS,
        loinc="8632-2",
    ),
    Metric(
        "t_axis",
        "T axis",
        "deg",
        t_axis,
        method="Frontal direction of the net T area, -180 to 180.",
        source=STANDARD,
        needs=(*QRS_AND_T, Aspect.LEAD_GEOMETRY),
        leads=_LEADS,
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
        leads=_LEADS,
    ),
)
