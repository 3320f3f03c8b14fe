"""Synthetic over-reads, as an EHR would chart them."""

from tests.support.cart_numbers import component, hours_ago
from tests.support.hook_requests import ecg

MANUAL = {"coding": [{"system": "http://snomed.info/sct", "code": "87982008"}]}
READER = {"reference": "Practitioner/reader-1", "display": "Dr Synthetic Reader"}


def over_read(source, qt_ms, *, name="hand", issued_hours_ago=0.25, **elements):
    """Of the resource `source`, and dated as it is. An element that is None is left out."""
    observation = {
        "resourceType": "Observation",
        "id": f"{source['id']}-{name}",
        "status": "final",
        "subject": source["subject"],
        "effectiveDateTime": source.get("effectiveDateTime"),
        "issued": hours_ago(issued_hours_ago),
        "derivedFrom": [{"reference": f"{source['resourceType']}/{source['id']}"}],
        "performer": [READER],
        "method": MANUAL,
        **component("qt", qt_ms),
        **elements,
    }
    return {key: value for key, value in observation.items() if value is not None}


def waveform(pid, preset="long_qt", name="ecg", at=1, **options):
    """At 60/min, where QTc is QT. That of the default is 525 ms."""
    return ecg(f"{pid}-{name}", pid, preset, effectiveDateTime=hours_ago(at), options={"heart_rate": 60, **options})
