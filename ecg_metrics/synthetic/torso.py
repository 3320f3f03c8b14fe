"""How a dipole shows in the leads."""

from collections.abc import Mapping

import numpy as np

from ecg_metrics.errors import InvalidRecordingError
from ecg_metrics.recording import STANDARD_LEADS, FloatArray
from ecg_metrics.vectors import INVERSE_DOWER, KORS

# Dower's lead vectors, corrected so that the Kors matrix gives back the dipole exactly.
_DOWER = np.linalg.pinv(INVERSE_DOWER)
_INDEPENDENT = _DOWER @ np.linalg.inv(KORS @ _DOWER)

_LIMBS_FROM_I_AND_II = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])


def twelve_leads(independent: FloatArray) -> FloatArray:
    """Rows I, II, V1..V6 as the twelve standard rows."""
    return np.concatenate([_LIMBS_FROM_I_AND_II @ independent[:2], independent[2:]])


LEAD_VECTORS = twelve_leads(_INDEPENDENT)


def dipole_for(leads_mv: Mapping[str, float]) -> FloatArray:
    """The smallest dipole that gives these voltages in up to three standard leads."""
    if not leads_mv or not set(leads_mv) <= set(STANDARD_LEADS):
        raise InvalidRecordingError(f"name one to three of the leads {', '.join(STANDARD_LEADS)}")
    lead_vectors, wanted = LEAD_VECTORS[[STANDARD_LEADS.index(lead) for lead in leads_mv]], list(leads_mv.values())
    dipole: FloatArray = np.linalg.pinv(lead_vectors) @ wanted
    if not np.allclose(lead_vectors @ dipole, wanted):
        raise InvalidRecordingError("no single dipole gives these voltages")
    return dipole
