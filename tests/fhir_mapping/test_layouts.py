"""The same ECG in any layout gives the same samples and the same numbers."""

import json
import uuid
from functools import cache

import numpy as np
import pytest

from ecg_metrics import Recording, analyze
from fhir_mapping import parse_json
from tests.support.ecg_layouts import (
    LEADS,
    POTENTIALS,
    assert_same_signal,
    bundle,
    by_component,
    component,
    concept,
    cut,
    decode,
    lasting,
    later,
    lead_observations,
    microvolts,
    observation,
    origin,
    parent_of,
    sampled,
    to_the_last_digit,
)

CHEST_SNOMED = (257475007, 257476008, 257477004, 257478009, 257479001, 257480003)
SNOMED = dict(
    zip(LEADS, (272729005, 272730000, 272731001, 257474006, 257473000, 257472005, *CHEST_SNOMED), strict=True)
)
CHEST_PARTS = ("LP7389-2", "LP7390-0", "LP7391-8", "LP7392-6", "LP7393-4", "LP7394-2")
LOINC_PARTS = dict(
    zip(LEADS, ("LP7386-8", "LP7387-6", "LP7388-4", "LP7385-0", "LP7384-3", "LP7383-5", *CHEST_PARTS), strict=True)
)


def r5(**changes):
    return by_component(period=None, **changes)


def offsets(step):
    return " ".join(f"{n * step:.6g}" for n in range(5000))


def with_members(**changes):
    members = lead_observations(**changes)
    return bundle(*members[:5], parent_of(members), *members[5:])


def contained():
    members = lead_observations(subject=None, effectiveDateTime=None)
    return parent_of(members, "#", contained=members)


def members_by_full_url():
    entries = [{"fullUrl": uuid.uuid4().urn, "resource": member} for member in lead_observations(id=None)]
    parent = observation(hasMember=[{"reference": entry["fullUrl"]} for entry in entries])
    return bundle() | {"entry": [{"resource": parent}, *entries]}


def members_by_absolute_url():
    members = lead_observations()
    references = [{"reference": f"https://ehr.example.org/fhir/Observation/{m['id']}/_history/1"} for m in members]
    return bundle(observation(hasMember=references), *members)


def chunks(lead_by_lead):
    pieces = [(lead, start) for lead in LEADS for start in (0, 2000, 4000)]
    ordered = pieces if lead_by_lead else sorted(pieces, key=lambda piece: piece[1])
    return observation(component=[component(lead, microvolts()[lead][at : at + 2000]) for lead, at in ordered])


def chunks_with_their_own_origins():
    pieces = [(lead, piece) for lead, values in microvolts().items() for piece in np.split(values, 4)]
    return observation(
        component=[component(lead, p - p.min(), origin=origin("mV", int(p.min()) / 1000)) for lead, p in pieces]
    )


def slices(order):
    return [
        by_component(cut(microvolts(), 500 * n, 500 * (n + 1)), fields={"id": f"s{n}", "effectiveDateTime": later(n)})
        for n in order
    ]


def slices_under_a_parent():
    members = slices([3, 1, 0, 2, 9, 8, 7, 4, 5, 6])
    return bundle(parent_of(members, **lasting(10)), *members)


def slices_of_single_leads():
    return bundle(
        *(
            member
            for n in (1, 0)
            for member in lead_observations(cut(microvolts(), 2500 * n, 2500 * (n + 1)), id=None, **lasting(5, 5 * n))
        )
    )


def among_other_components():
    ecg = by_component()
    rate = {"code": concept("8867-4", "http://loinc.org"), "valueQuantity": {"value": 70, "code": "/min"}}
    pleth = {"code": concept(150452), "valueSampledData": sampled([1, 2, 3], origin=origin("1"), period=0)}
    return ecg | {"component": [rate, *ecg["component"][:3], pleth, *ecg["component"][3:]]}


def mixed_units():
    in_mv, in_uv = by_component(), by_component(origin=origin("uV"), factor=1)
    return in_mv | {"component": in_mv["component"][:6] + in_uv["component"][6:]}


def with_white_space(separator):
    ecg = by_component()
    for lead in ecg["component"]:
        lead["valueSampledData"]["data"] = separator + lead["valueSampledData"]["data"].replace(" ", separator) + " \n"
    return ecg


def saved_as(encoding):
    return parse_json(json.dumps(by_component(origin={"unit": "µV"}, factor=1), ensure_ascii=False).encode(encoding))


LAYOUTS = {
    "a component a lead": by_component,
    "leads in reverse": lambda: by_component(dict(reversed(microvolts().items()))),
    "R5 interval in ms": lambda: r5(interval=2, intervalUnit="ms", offsets=""),
    "R5 interval in s": lambda: r5(interval=0.002, intervalUnit="s"),
    "R5 interval in us": lambda: r5(interval=2000, intervalUnit="us"),
    "R5 offsets in ms": lambda: r5(offsets=offsets(2), intervalUnit="ms"),
    "R5 offsets in s": lambda: r5(offsets=offsets(0.002), intervalUnit="s"),
    "top-level values": lambda: bundle(*lead_observations()),
    "members in the Bundle": with_members,
    "members without a time or subject": lambda: with_members(effectiveDateTime=None, subject=None),
    "contained members": contained,
    "members by fullUrl": members_by_full_url,
    "members by absolute URL": members_by_absolute_url,
    "chunks lead by lead": lambda: chunks(True),
    "chunks time by time": lambda: chunks(False),
    "chunks with their own origins": chunks_with_their_own_origins,
    "a stream of slices": lambda: bundle(*slices(range(9, -1, -1))),
    "slices under a parent": slices_under_a_parent,
    "slices of single leads": slices_of_single_leads,
    "among other components": among_other_components,
    "nested Bundles": lambda: bundle(bundle(by_component())),
    "MDC by OID": lambda: by_component(code=lambda n: concept(POTENTIALS[n], "urn:oid:2.16.840.1.113883.6.24")),
    "MDC lead codes": lambda: by_component(code=lambda n: concept(POTENTIALS[n] - 256)),
    "SNOMED CT": lambda: by_component(code=lambda n: concept(SNOMED[n], "http://snomed.info/sct", f"Lead {n}")),
    "LOINC parts": lambda: by_component(code=lambda n: concept(LOINC_PARTS[n], "http://loinc.org")),
    "names as codes": lambda: by_component(code=lambda n: concept(n.swapcase(), "urn:example:leads")),
    "names as text": lambda: by_component(code=lambda n: {"text": f" ECG lead {n.upper()} "}),
    "names as displays": lambda: by_component(code=lambda n: concept(131328, display=n.lower())),
    "no code on the Observation": lambda: by_component(fields={"code": None}),
    "volts": lambda: by_component(origin=origin("V"), factor=1e-6),
    "microvolts": lambda: by_component(origin=origin("uV"), factor=None),
    "micro sign": lambda: by_component(origin={"value": 0, "unit": "\N{MICRO SIGN}V"}, factor=1),
    "Greek mu": lambda: by_component(origin={"value": 0, "unit": "\N{GREEK SMALL LETTER MU}V"}, factor=1),
    "mcV": lambda: by_component(origin={"value": 0, "unit": "mcV"}, factor=1),
    "a unit for each lead": mixed_units,
    "a negative factor": lambda: by_component(write=np.negative, factor=-0.001),
    "unsigned counts": lambda: by_component(write=lambda v: v + 32768, origin=origin("mV", -32.768)),
    "a midpoint as origin": lambda: by_component(write=lambda v: v + 2048, origin=origin("mV", 2048)),
    "a midpoint in microvolts": lambda: by_component(write=lambda v: v + 2048, origin=origin("uV", 2048), factor=1),
    "decimals": lambda: by_component(write=lambda v: v / 1000, factor=1),
    "exponents": lambda: by_component(write=lambda v: [f"{x:+.5E}" for x in v / 1e6], origin=origin("V"), factor=1),
    "numbers in quotes": lambda: by_component(period="2", factor="0.001", dimensions="1"),
    "runs of spaces": lambda: with_white_space("   "),
    "line breaks and tabs": lambda: with_white_space("\r\n\t"),
    "no-break spaces": lambda: with_white_space("\N{NO-BREAK SPACE}"),
    "an effectivePeriod": lambda: by_component(fields=lasting(10)),
    "a byte-order mark": lambda: saved_as("utf-8-sig"),
    "UTF-16": lambda: saved_as("utf-16"),
    "UTF-16 without a mark": lambda: saved_as("utf-16-be"),
}


def numbers(recording):
    analysis = analyze(recording.leads_mv, recording.sampling_rate_hz, calibrated=recording.calibrated)
    return {name: measurement.value for name, measurement in analysis.metrics.items()}


@cache
def numbers_of_the_samples():
    found = numbers(Recording({lead: values / 1000 for lead, values in microvolts().items()}, 500))
    assert isinstance(found["pd_pvm"], float)
    return found


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_numbers_and_no_flag(layout):
    decoded = decode(LAYOUTS[layout]())
    assert_same_signal(decoded)
    assert decoded.flags == ()
    assert numbers(decoded.recording) == to_the_last_digit(numbers_of_the_samples())


def interlaced(order):
    return observation(
        valueSampledData=sampled(np.array([microvolts()[lead] for lead in order]).T.ravel(), dimensions=len(order))
    )


def test_interlaced_leads_take_their_order_from_the_settings():
    decoded = decode(interlaced(LEADS[::-1]), interlaced_leads=[lead.lower() for lead in LEADS[::-1]])
    assert_same_signal(decoded)
    assert decoded.flags == ("lead_from_settings",)


@pytest.mark.parametrize("order", [(), LEADS[:8]])
def test_the_order_of_interlaced_leads_is_never_guessed(order):
    assert "ecg.interlaced_leads" in decode(interlaced(LEADS), interlaced_leads=order).problem


def test_eight_and_fifteen_leads():
    eight = {lead: microvolts()[lead] for lead in ("I", "II", *LEADS[6:])}
    fifteen = microvolts() | {"X": eight["V6"] // 2, "Y": eight["II"] // 2, "Z": -eight["V2"] // 2}
    for leads in (eight, fifteen):
        assert_same_signal(decode(by_component(leads)), leads)


def test_a_gap_of_e_is_missing_and_moves_nothing_else():
    def with_gap(values):
        return [*values[:1000], *["E"] * 150, *values[1150:]]

    decoded = decode(by_component(write=with_gap))
    lead = decoded.recording.leads_mv["II"]
    assert decoded.flags == ("sample_gaps",)
    assert np.flatnonzero(np.isnan(lead)).tolist() == list(range(1000, 1150))
    assert lead[1150:] == pytest.approx(microvolts()["II"][1150:] / 1000)
    assert numbers(decoded.recording)["qt_interval"] == pytest.approx(numbers_of_the_samples()["qt_interval"], abs=4)


def test_a_missing_slice_under_a_parent_is_a_gap_not_a_splice():
    members = slices([0, 1, 2, 4, 5, 6, 7, 8, 9])
    decoded = decode(bundle(parent_of(members), *members))
    assert np.flatnonzero(np.isnan(decoded.recording.leads_mv["V1"])).tolist() == list(range(1500, 2000))
    assert decoded.flags == ("sample_gaps",)


def test_offsets_that_skip_samples_leave_a_gap():
    kept = np.r_[0:1000, 1100:5000]
    decoded = decode(r5(write=lambda v: v[kept], offsets=" ".join(map(str, 2 * kept)), intervalUnit="ms"))
    lead = decoded.recording.leads_mv["I"]
    assert np.flatnonzero(np.isfinite(lead)).tolist() == kept.tolist()
    assert lead[kept] == pytest.approx(microvolts()["I"][kept] / 1000)


def test_offsets_rounded_to_milliseconds_are_still_even():
    leads = microvolts(sampling_rate_hz=512)
    rounded = " ".join(str(round(n * 1000 / 512)) for n in range(5120))
    assert_same_signal(decode(by_component(leads, period=None, offsets=rounded, intervalUnit="ms")), leads, 512)


def test_uneven_offsets_are_resampled():
    times_ms = np.cumsum(np.resize([2, 1, 1, 2, 3, 3, 2, 2], 5000)) - 2
    wave = {"II": np.rint(1000 * np.sin(times_ms / 50)).astype(int)}
    decoded = decode(by_component(wave, period=None, offsets=" ".join(map(str, times_ms)), intervalUnit="ms"))
    assert decoded.flags == ("resampled",)
    assert decoded.recording.leads_mv["II"] == pytest.approx(np.sin(np.arange(5000) * 2 / 50), abs=0.002)


def test_a_slower_lead_is_put_on_the_grid_of_the_others():
    ecg = by_component()
    ecg["component"][-1] = component("V6", microvolts()["V6"][::2], period=4)
    decoded = decode(ecg)
    assert decoded.flags == ("resampled",)
    assert decoded.recording.leads_mv["V6"][::2] == pytest.approx(microvolts()["V6"][::2] / 1000)


def test_a_longer_rhythm_lead_leaves_the_others_their_first_ten_seconds():
    long = microvolts(duration_s=30)
    decoded = decode(by_component(cut(long, 0, 5000) | {"II": long["II"]}))
    assert decoded.flags == ("unequal_leads",)
    assert numbers(decoded.recording) == to_the_last_digit(numbers(decode(by_component(cut(long, 0, 5000))).recording))
