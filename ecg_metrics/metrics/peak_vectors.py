"""Vectors put together from each lead's own peak, as a reader with calipers would. The peaks are not simultaneous."""

import math

from ecg_metrics.delineation import Aspect
from ecg_metrics.metrics.definition import CORTEZ_2017, CORTEZ_THESIS, OEHLER, Metric
from ecg_metrics.metrics.spatial import DIRECTIONS, DIRECTIONS_AND_SIZE
from ecg_metrics.metrics.waves import (
    QUASI_ORTHOGONAL_LEADS,
    Waves,
    qrs_peaks,
    quasi_orthogonal,
    r_waves,
    s_waves,
    t_peaks,
    t_top,
)
from ecg_metrics.recording import INDEPENDENT_LEADS
from ecg_metrics.vectors import KORS, VectorPair, angle_deg


def _kors_vector(peaks_mv: dict[str, float]) -> list[float]:
    vector: list[float] = (KORS @ [peaks_mv[lead] for lead in INDEPENDENT_LEADS]).tolist()
    return vector


def visual_vectors(waves: Waves) -> VectorPair:
    return _kors_vector(qrs_peaks(waves)), _kors_vector(t_peaks(waves))


def spatial_peak_angle_visual(waves: Waves) -> float:
    return angle_deg(*visual_vectors(waves))


def spatial_peak_angle_quasi(waves: Waves) -> float:
    return angle_deg(quasi_orthogonal(qrs_peaks(waves)), quasi_orthogonal(t_peaks(waves)))


def simple_qrst_angle(waves: Waves) -> float:
    net_qrs = [r_waves(waves)[lead] + s_waves(waves)[lead] for lead in ("V6", "aVF", "V2")]
    t_mv = t_top(waves)[waves.rows(("V5", "aVF", "V2"))]
    return angle_deg(net_qrs, (t_mv.max(axis=1, initial=0.0) + t_mv.min(axis=1, initial=0.0)).tolist())


def qrs_vector_magnitude(waves: Waves) -> float:
    return math.hypot(*_kors_vector(qrs_peaks(waves)))


def t_vector_magnitude(waves: Waves) -> float:
    return math.hypot(*quasi_orthogonal(t_peaks(waves)))


METRICS = (
    Metric(
        "spatial_peak_angle_visual",
        "Spatial peaks QRS-T angle (visual)",
        "deg",
        spatial_peak_angle_visual,
        method="The angle between two vectors, made by applying the Kors matrix to the leads' QRS peaks and to their "
        "T peaks. The study of hypertrophic cardiomyopathy used this angle, which is not the same number as the Kors "
        "peak angle.",
        source=CORTEZ_THESIS,
        needs=DIRECTIONS,
        leads=INDEPENDENT_LEADS,
    ),
    Metric(
        "spatial_peak_angle_quasi",
        "Spatial peaks QRS-T angle (quasi-orthogonal)",
        "deg",
        spatial_peak_angle_quasi,
        method="The angle between the vector (V6, II, -0.5 V2) of the leads' QRS peaks and the same vector of their "
        "T peaks.",
        source=CORTEZ_2017,
        needs=DIRECTIONS,
        leads=QUASI_ORTHOGONAL_LEADS,
    ),
    Metric(
        "simple_qrst_angle",
        "Simple QRS-T angle (Rautaharju)",
        "deg",
        simple_qrst_angle,
        method="The angle between the vector of net QRS amplitudes in (V6, aVF, V2) and the vector of net T "
        "amplitudes in (V5, aVF, V2). Net QRS is R minus the depth of S or QS. Net T is the positive peak minus the "
        "depth of the negative peak.",
        source=OEHLER,
        needs=DIRECTIONS,
        leads=("aVF", "V2", "V5", "V6"),
    ),
    Metric(
        "qrs_vector_magnitude",
        "QRS vector magnitude",
        "mV",
        qrs_vector_magnitude,
        method="The length of the vector made by applying the Kors matrix to the leads' QRS peaks.",
        source=CORTEZ_THESIS,
        needs=(Aspect.QRS, Aspect.LEAD_GEOMETRY, Aspect.AMPLITUDE),
        leads=INDEPENDENT_LEADS,
    ),
    Metric(
        "t_vector_magnitude",
        "T-wave vector magnitude (TwVM)",
        "mV",
        t_vector_magnitude,
        method="The length of the vector (V6, II, 0.5 V2), where each lead stands for its T peak.",
        source=CORTEZ_THESIS,
        needs=DIRECTIONS_AND_SIZE,
        leads=QUASI_ORTHOGONAL_LEADS,
    ),
)
