"""Whether the leads are what their names say."""

from collections.abc import Mapping

import numpy as np

from ecg_metrics.delineation import Boundaries
from ecg_metrics.recording import LIMB_LEADS, FloatArray, limb_lead_weights
from ecg_metrics.signal.arrays import detrend, length, off_chord, smooth, windows
from ecg_metrics.signal.cleaning.screening import Leads
from ecg_metrics.signal.faults import Faults

_EINTHOVEN_TOLERANCE = 0.15
_FLAT_QRS_MV = 0.03
_OPPOSED = -0.5
_SWAPPED = -0.9  # of a sum that runs from -2.5 to 2.5


def check_limb_sums(leads: Leads, times_s: FloatArray, faults: Faults) -> None:
    """Checks that the limb leads agree with one another.

    The limb leads that are not worked on must follow from the two that are, at least in their mean QRS complex.
    """
    pair = leads.names[:2]
    if not leads.spare_limb_leads or "paced" in faults.flags or any(name in faults.unusable_leads for name in pair):
        return  # pulses were cut from the pair alone
    rate_hz = leads.rate_hz
    reach, centres = round(0.08 * rate_hz), np.rint(times_s * rate_hz).astype(np.intp)
    rows = np.array([*leads.samples_mv[:2], *leads.spare_limb_leads.values()])
    complexes = detrend(smooth(windows(rows, centres, reach, reach).sum(axis=1), 0.004 * rate_hz))
    weights = limb_lead_weights(*pair)[[LIMB_LEADS.index(name) for name in leads.spare_limb_leads]]
    errors = length((weights @ complexes[:2] - complexes[2:]).T)
    if np.count_nonzero(errors > _EINTHOVEN_TOLERANCE * length(complexes[:2].T).max()) > len(errors) / 2:
        faults.flag("inconsistent_leads", "the limb leads do not add up as Einthoven's law requires")


def check_electrodes(beat_mv: Mapping[str, FloatArray], boundaries: Boundaries, faults: Faults) -> None:
    """Look for swapped limb electrodes.

    Leads I and V6 both look from the left, so they agree unless the arms are swapped. Disease can turn the QRS
    complex in one of them, but hardly T and P too. A swap with the right leg flattens one of Einthoven's leads.
    """
    if "I" not in beat_mv or "II" not in beat_mv:
        return
    onset, end = boundaries.qrs_onset_ms, boundaries.qrs_end_ms
    sizes = np.ptp([beat_mv[lead][onset:end] for lead in LIMB_LEADS[:3]], axis=1)
    if sizes.min() < min(_FLAT_QRS_MV, 0.04 * sizes.max()):
        flat = LIMB_LEADS[int(sizes.argmin())]
        faults.flag("flat_lead")
        faults.flag("lead_reversal", f"lead {flat} is flat, as when an arm and a leg electrode are swapped")
        return
    left = next((lead for lead in ("V6", "V5") if lead in beat_mv), None)
    may_be_paced = "pacing_possible" in faults.flags and boundaries.p_onset_ms is None
    if left is None or "paced" in faults.flags or may_be_paced:
        return  # pacing turns QRS and T together, and only P would tell
    pair = np.array([beat_mv["I"], beat_mv[left]])
    agreement = _cosine(pair[:, onset:end] - pair[:, onset, None])
    if boundaries.t_end_ms is not None:
        agreement += _cosine(off_chord(pair[:, end : boundaries.t_end_ms])) / 2
    if boundaries.p_onset_ms is not None:
        p_wave = off_chord(pair[0, boundaries.p_onset_ms : boundaries.p_end_ms])
        agreement += p_wave.sum() / (np.abs(p_wave).sum() + 1e-12)
    if agreement < _SWAPPED:
        faults.flag("lead_reversal", "the arm electrodes appear to be swapped: lead I is inverted")


def arms_may_be_swapped(beat_mv: Mapping[str, FloatArray], qrs: tuple[int, int]) -> bool:
    """What the QRS complex alone can say, for the stages that come before P is known."""
    if "I" not in beat_mv or "V6" not in beat_mv:
        return False
    pair = np.array([beat_mv[lead][qrs[0] : qrs[1]] for lead in ("I", "V6")])
    return _cosine(pair - pair[:, :1]) < _OPPOSED


def _cosine(pair: FloatArray) -> float:
    (first_squared, product), (_, second_squared) = (pair @ pair.T).tolist()
    return float(product / ((first_squared * second_squared) ** 0.5 + 1e-12))
