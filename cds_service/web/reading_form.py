"""Reads the form with which a clinician saves a reading, and says what is odd about its values."""

import uuid
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from cds_service.audit.over_reads import Readings
from cds_service.errors import BadInputError
from cds_service.web.auth.person import Person
from fhir_mapping.elements import number
from fhir_mapping.numbers.values import RANGES
from rules.evaluation.over_reads import as_over_read
from rules.inputs import OverRead, Reader

# Ours, to catch a slip of the finger or the calliper. A reading beyond them is saved once its reader has said so twice.
_USUAL_QTC_MS = (330, 650)
_FAR_FROM_AUTOMATIC_MS = 120
_FAR_FROM_RATE = 0.25


def reading_in(form: Mapping[str, str], readings: Readings, person: Person) -> OverRead:
    """Reads a clinician's reading from the form.

    It raises BadInputError for a value that no heart gives, or a question that this ECG does not raise.
    """
    question, said = form.get("question"), dict[str, Any]()
    if question not in readings.questions:
        raise BadInputError("nothing was saved: the form answers no question that this ECG raises")
    if question == "qt_ms":
        said["qt_ms"] = _number(form.get("qt_ms", ""), "qt_interval", "QT", "ms")
        if form.get("heart_rate", "").strip() or not readings.rate:
            said["heart_rate"] = _number(form.get("heart_rate", ""), "heart_rate", "the rate", "per minute")
    elif form.get("answer") in ("yes", "no"):
        said[question] = form["answer"] == "yes"
    else:
        raise BadInputError("nothing was saved: the answer must be yes or no")
    reader = Reader(id=person.fhir_user or person.name, name=person.name)
    return OverRead(id=f"{uuid.uuid4()}.over-read", reader=reader, read_at=datetime.now(UTC), **said)


def doubts_about(reading: OverRead, readings: Readings) -> Iterator[str]:
    """Why a QT should be looked at once more before it is saved."""
    ecg, rate = readings.ecg, readings.rate
    automatic_ms = ecg.values.get("qt_interval")
    is_confirmation = isinstance(automatic_ms, float) and reading.qt_ms == round(automatic_ms)
    if reading.qt_ms is None or (is_confirmation and reading.heart_rate is None):
        return
    values = as_over_read(ecg.model_copy(update={"over_reads": (reading,)})).values
    qtc_ms, rr_ms = values.get("qtc_fridericia"), values.get("rr_interval")
    if isinstance(rr_ms, float) and reading.qt_ms >= rr_ms:
        yield f"It is longer than the {rr_ms:.0f} ms from one beat to the next."
    if isinstance(qtc_ms, float) and not _USUAL_QTC_MS[0] <= qtc_ms <= _USUAL_QTC_MS[1]:
        yield f"It gives a QTc (Fridericia) of {qtc_ms:.0f} ms, which is rare."
    if isinstance(automatic_ms, float) and abs(apart_ms := reading.qt_ms - automatic_ms) > _FAR_FROM_AUTOMATIC_MS:
        way = "longer" if apart_ms > 0 else "shorter"
        yield f"It is {abs(apart_ms):.0f} ms {way} than the automatic QT of {automatic_ms:.0f} ms."
    if rate and reading.heart_rate and abs(reading.heart_rate / rate - 1) > _FAR_FROM_RATE:
        yield f"Your rate of {reading.heart_rate:g}/min is far from the ECG's {rate:.0f}/min."


def _number(written: str, metric_id: str, title: str, unit: str) -> float:
    value, (least, most) = number(written), RANGES[metric_id]
    if value is None or not least <= value <= most:
        raise BadInputError(f"nothing was saved: {title} must be a number from {least} to {most} {unit}")
    return round(value, 1)
