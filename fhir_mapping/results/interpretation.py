"""How a QTc is flagged in the EHR's list of results.

It depends on the ECG alone, since an Observation is written once, often on a notification that brings no chart.
"""

from fhir_mapping.elements import Json
from fhir_mapping.systems import HL7
from rules import Ecg
from rules.evaluation.qtc import LONG_QT_MS, LONG_QTC_IF_WIDE_MS, LONG_QTC_MS

_HIGH = {"system": f"{HL7}/v3-ObservationInterpretation", "code": "H", "display": "High"}


def qtc_interpretation(qtc_ms: float, ecg: Ecg) -> list[Json]:
    """Returns the `interpretation` of a QTc.

    It is never "normal": a QTc under the limit can still be too long for the patient's age, sex or disease.
    """
    limit_ms = LONG_QTC_IF_WIDE_MS if {"wide_qrs", "paced"} & set(ecg.flags) else LONG_QTC_MS
    qt_ms, high = ecg.values.get("qt_interval"), []
    if qtc_ms >= limit_ms:
        high = [{"coding": [_HIGH], "text": f"Prolonged: {limit_ms} ms or more"}]
    elif isinstance(qt_ms, float) and qt_ms >= LONG_QT_MS:
        high = [{"coding": [_HIGH], "text": f"Prolonged: QT is {LONG_QT_MS} ms or more"}]
    return high + ([{"text": "Uncertain: measure QT by hand"}] if "qt_uncertain" in ecg.flags else [])
