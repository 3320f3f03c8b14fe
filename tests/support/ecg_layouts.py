"""One synthetic ECG written in FHIR in many ways, without the product's encoder or its code tables."""

from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest

from ecg_metrics.synthetic import synthesize
from fhir_mapping import DecodeOptions, decode_ecg, find_ecgs

MDC = "urn:iso:std:iso:11073:10101"
UCUM = "http://unitsofmeasure.org"
START = "2026-03-02T09:30:00+01:00"
LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
POTENTIALS = dict(zip(LEADS, (131329, 131330, 131389, 131390, 131391, 131392, *range(131331, 131337)), strict=True))
POTENTIALS |= {"X": 131344, "Y": 131345, "Z": 131346}


@cache
def _microvolts(options):
    leads_mv = synthesize(**dict(options)).recording.leads_mv
    return {lead: np.rint(leads_mv[lead] * 1000).astype(int) for lead in LEADS}


def microvolts(**options):
    """Twelve leads of whole microvolts: 10 s at 500 Hz unless the options say otherwise."""
    return dict(_microvolts(tuple({"duration_s": 10, "sampling_rate_hz": 500, **options}.items())))


def later(seconds):
    return (datetime.fromisoformat(START) + timedelta(seconds=seconds)).isoformat()


def lasting(seconds, start_s=0):
    return {"effectiveDateTime": None, "effectivePeriod": {"start": later(start_s), "end": later(start_s + seconds)}}


def concept(code, system=MDC, display=None):
    return {"coding": [_present({"system": system, "code": str(code), "display": display})]}


def lead_code(lead):
    return concept(POTENTIALS[lead], display=f"MDC_ECG_ELEC_POTL_{lead.upper()}")


def origin(unit, value=0):
    return {"value": value, "unit": unit, "system": UCUM, "code": unit}


def sampled(values, **changes):
    """A change to None removes the element."""
    data = " ".join(map(str, values.tolist() if isinstance(values, np.ndarray) else values))
    return _present({"origin": origin("mV"), "period": 2, "factor": 0.001, "dimensions": 1, "data": data} | changes)


def component(lead, values, code=None, **changes):
    return {"code": code or lead_code(lead), "valueSampledData": sampled(values, **changes)}


def observation(**changes):
    fields = {
        "resourceType": "Observation",
        "id": "ecg",
        "status": "final",
        "code": concept(131328),
        "subject": {"reference": "Patient/p1"},
        "effectiveDateTime": START,
    }
    return _present(fields | changes)


def by_component(leads=None, *, code=lead_code, write=lambda values: values, fields=None, **changes):
    """The usual layout. `changes` go to every SampledData and `fields` to the Observation."""
    components = [
        component(lead, write(values), code(lead), **changes) for lead, values in (leads or microvolts()).items()
    ]
    return observation(**{"component": components} | (fields or {}))


def lead_observations(leads=None, **changes):
    return [
        observation(**{"id": f"lead-{lead}", "code": lead_code(lead), "valueSampledData": sampled(values)} | changes)
        for lead, values in (leads or microvolts()).items()
    ]


def parent_of(members, prefix="Observation/", **changes):
    return observation(hasMember=[{"reference": prefix + member["id"]} for member in members], **changes)


def bundle(*resources, **changes):
    return {"resourceType": "Bundle", "type": "collection", "entry": [{"resource": r} for r in resources]} | changes


def cut(leads, start, stop):
    return {lead: values[start:stop] for lead, values in leads.items()}


def decode(document, **options):
    (source,) = find_ecgs(document, DecodeOptions(**options))
    return decode_ecg(source)


def assert_same_signal(decoded, leads=None, rate_hz=500):
    """Equal in mV but for a constant level in each lead."""
    leads = leads or microvolts()
    assert decoded.problem is None
    assert decoded.recording.calibrated
    assert decoded.recording.sampling_rate_hz == rate_hz
    assert set(decoded.recording.leads_mv) == set(leads)
    for lead, values in leads.items():
        assert np.ptp(decoded.recording.leads_mv[lead] - values / 1000) < 1e-9, lead


def to_the_last_digit(values):
    """Another level can tip a value that lies on the edge of rounding."""
    return {name: pytest.approx(v, rel=5e-3, abs=1e-3) if isinstance(v, float) else v for name, v in values.items()}


def _present(element):
    return {name: value for name, value in element.items() if value is not None}
