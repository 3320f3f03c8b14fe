"""How the QT interval differs from lead to lead (Kesek). All leads share one QRS onset, so T ends are compared."""

from ecg_metrics.delineation import Aspect
from ecg_metrics.metrics.definition import KESEK, QRS_AND_T, Metric, WithheldError
from ecg_metrics.metrics.lead_t_ends import FIT_MS, FLAT_MV, LeadT, lead_t_waves
from ecg_metrics.metrics.waves import Waves, shared
from ecg_metrics.recording import STANDARD_LEADS

_LEAST_LEADS = 10
_NEIGHBOURS = {
    "anterior": (("V1", "V2"), ("V2", "V3"), ("V3", "V4"), ("I", "aVR")),
    "lateral": (("V4", "V5"), ("V5", "V6"), ("aVL", "I")),
    "inferior": (("aVR", "II"), ("II", "aVF"), ("aVF", "III")),
}


def qt_valid_leads(waves: Waves) -> float:
    if not any(lead in waves.row for lead in STANDARD_LEADS):
        raise WithheldError("needs the standard leads")
    return len(lead_t_waves(waves))


def _valid_leads(waves: Waves) -> dict[str, LeadT]:
    if (count := qt_valid_leads(waves)) < _LEAST_LEADS:
        raise WithheldError(f"T end can be measured in {count} of the 12 leads; {_LEAST_LEADS} are needed")
    return lead_t_waves(waves)


def qt_dispersion(waves: Waves) -> float:
    ends_ms = [t.end_ms for t in _valid_leads(waves).values()]
    return max(ends_ms) - min(ends_ms)


def qt_peak_dispersion(waves: Waves) -> float:
    peaks_ms = [t.peak_ms for t in _valid_leads(waves).values()]
    return max(peaks_ms) - min(peaks_ms)


@shared
def _largest_step(waves: Waves) -> tuple[float, str]:
    leads = _valid_leads(waves)
    return max(
        (abs(leads[first].end_ms - leads[second].end_ms), region)
        for region, pairs in _NEIGHBOURS.items()
        for first, second in pairs
        if first in leads and second in leads
    )


def qt_adjacent_difference(waves: Waves) -> float:
    return _largest_step(waves)[0]


def qt_adjacent_region(waves: Waves) -> str:
    return _largest_step(waves)[1]


_T_SIZE = (*QRS_AND_T, Aspect.AMPLITUDE)
_TOO_FEW = f"fewer than {_LEAST_LEADS} leads are valid"
_REGIONS = "; ".join(f"{region}: {', '.join(map('-'.join, pairs))}" for region, pairs in _NEIGHBOURS.items())

METRICS = (
    Metric(
        "qt_dispersion",
        "QT dispersion",
        "ms",
        qt_dispersion,
        method="The longest QT minus the shortest QT among the valid leads. A lead's T wave ends where a line fitted "
        f"to {FIT_MS} ms of its steepest return meets the baseline (the width is ours).",
        source=KESEK,
        needs=_T_SIZE,
        withheld=_TOO_FEW,
    ),
    Metric(
        "qt_valid_leads",
        "Leads with a valid QT",
        "1",
        qt_valid_leads,
        method=f"The number of standard leads whose T wave reaches {FLAT_MV} mV (ours), stands clear of the noise, "
        "has a peak and returns to the baseline.",
        source=KESEK,
        needs=_T_SIZE,
        withheld="no standard lead is usable",
    ),
    Metric(
        "qt_peak_dispersion",
        "QT peak dispersion",
        "ms",
        qt_peak_dispersion,
        method="The time from the earliest to the latest T peak among the valid leads.",
        source=KESEK,
        needs=_T_SIZE,
        withheld=_TOO_FEW,
    ),
    Metric(
        "qt_adjacent_difference",
        "Adjacent-lead QT difference",
        "ms",
        qt_adjacent_difference,
        method="The largest difference in QT between two valid leads that are neighbours, either in V1 to V6 or in "
        "the Cabrera order of the limb leads.",
        source=KESEK,
        needs=(*_T_SIZE, Aspect.LEAD_GEOMETRY),
        withheld=_TOO_FEW,
    ),
    Metric(
        "qt_adjacent_region",
        "Region of the adjacent-lead QT difference",
        "code",
        qt_adjacent_region,
        method=f"The region of the two neighbouring leads whose QT differs most ({_REGIONS}).",
        source=KESEK,
        needs=(*_T_SIZE, Aspect.LEAD_GEOMETRY),
        withheld=_TOO_FEW,
    ),
)
