"""Resources that other people published, faults included, and real ECGs."""

import numpy as np
import pytest

from cds_service.pipeline.measure import measure_sources
from fhir_mapping import chart_from_bundle, find_ecgs, parse_json
from fhir_mapping.bundles import iter_resources
from fhir_mapping.chart.record import Search, read_chart
from fhir_mapping.ecg.sources import why_no_ecg
from tests.support.data import ecg_data, fhir_data
from tests.support.ecg_layouts import LEADS, by_component, origin, to_the_last_digit

NO_ECG = {
    "hl7_phd_rtsa_pleth_not_ecg": "not coded as an ECG",
    "mii_kardio_dicom_reference": "document or report",
    "mii_kardio_rr_interval": "no voltage samples",
    "ohe_withings_no_waveform": "no voltage samples",
    "uscore_qt_in_seconds": "no voltage samples",
}
TOO_SHORT = {
    "einthoven_volts_labelled_uv": {"unit_resolved", "unit_implausible"},
    "hl7_ekg_r4": {"unit_unknown", "leads_identical"},
    "hl7_ekg_r5": {"unit_unknown", "leads_identical"},
    "hl7_phd_rtsa_ecg": {"unit_implausible"},
    "hl7_pocd_ecg": set(),
    "ohe_fitbit_r5": {"unit_implausible"},
}
WATCH_TRACES = {
    "hl7_phr_hasmember_bundle": {"period_resolved", "lead_unidentified"},
    "hl7_testcases_applewatch_r5": {"lead_unidentified"},
}


def load(*parts):
    return parse_json(fhir_data(*parts).with_suffix(".json").read_bytes())


def measured(document):
    (found,) = measure_sources(find_ecgs(document))
    return found


def test_every_published_file_is_covered():
    assert {path.stem for path in fhir_data("ecg").glob("*.json")} == {*NO_ECG, *TOO_SHORT, *WATCH_TRACES}


@pytest.mark.parametrize("name", NO_ECG)
def test_what_holds_no_ecg_says_why(name):
    assert find_ecgs(load("ecg", name)) == []
    assert NO_ECG[name] in why_no_ecg(load("ecg", name))


@pytest.mark.parametrize("name", TOO_SHORT)
def test_a_strip_of_about_a_second_gives_no_number(name):
    ecg = measured(load("ecg", name)).ecg
    assert (ecg.status, ecg.values) == ("unmeasurable", {})
    assert set(ecg.flags) >= {"too_short", *TOO_SHORT[name]}


def test_the_point_of_care_example_is_scaled_by_origin_and_factor():
    lead = measured(load("ecg", "hl7_pocd_ecg")).recording.leads_mv["II"]
    assert (lead[0], lead.max()) == pytest.approx((0, 1))


@pytest.mark.parametrize("name", WATCH_TRACES)
def test_a_watch_trace_gives_its_rate_and_nothing_that_needs_a_known_lead(name):
    found = measured(load("ecg", name))
    (lead,) = found.recording.leads_mv.values()
    tall = np.flatnonzero(np.diff((lead > 0.55 * lead.max()).astype(int)) == 1)
    by_threshold = 60 * found.recording.sampling_rate_hz / np.diff(tall).mean()
    assert found.ecg.values["heart_rate"] == pytest.approx(by_threshold, rel=0.1)
    assert set(found.ecg.flags) >= WATCH_TRACES[name]
    assert not found.ecg.values.keys() & {"qrs_axis", "pd_pvm", "qt_dispersion"}


@pytest.mark.parametrize("number", [1, 21, 41, 61, 81])
def test_a_real_ecg_gives_the_same_numbers_in_any_scale(number):
    interlaced_uv = np.fromfile(ecg_data("ludb", f"{number}.dat"), "<i2").astype(int)
    leads = dict(zip(LEADS, interlaced_uv.reshape(-1, 12).T, strict=True))
    usual = measured(by_component(leads)).ecg
    in_volts = by_component(leads, write=lambda values: values / 1e6, origin=origin("V"), factor=1)
    about_a_midpoint = by_component(leads, write=lambda values: values + 2048, origin=origin("uV", 2048), factor=1)
    assert measured(in_volts).ecg.values == usual.values
    assert measured(about_a_midpoint).ecg.values == to_the_last_digit(usual.values)


def codes(chart, kind="condition"):
    return {code.code for entry in chart.entries if entry.kind == kind for code in entry.codes}


def vendor_chart(name, patient_id="example"):
    resources = iter_resources(load("patients", name))
    return read_chart({"resourceType": "Patient", "id": patient_id}, {"condition": Search(resources, complete=True)})


def test_synthea_records():
    dead = chart_from_bundle(load("patients", "synthea_htn_hf_stroke"))
    assert (dead.sex, dead.deceased, dead.birth_date.earliest.year) == ("female", True, 1924)
    assert codes(dead) >= {"38341003", "230690007"}

    ablated = chart_from_bundle(load("patients", "synthea_htn_stroke_af_ablation"))
    ablation = next(entry for entry in ablated.entries if entry.codes[0].code == "18286008")
    assert [code.code for code in ablation.detail_codes] == ["49436004"]

    newer = chart_from_bundle(load("patients", "synthea_htn_only_us_core"))
    assert (len(newer.entries), "condition" in newer.complete) == (62, True)


def test_the_cerner_shape():
    chart = vendor_chart("imitation_cerner_r4")
    assert codes(chart) == {"84114007", "I50.9", "422504002"}
    assert [entry.active for entry in chart.entries] == [True, False]
    assert chart.complete == ("condition",)


def test_the_epic_shape_whose_search_was_withheld():
    chart = vendor_chart("imitation_epic_r4")
    assert codes(chart) >= {"I10", "59621000", "401.9"}
    assert str(chart.entries[0].when.earliest) == "2015-03-02"
    assert chart.complete == ()


def test_epics_dstu2_conditions_count_only_for_their_own_patient():
    (entry,) = vendor_chart("epic_sandbox_dstu2_conditions", "e7fdb1f6-ab03-411f-b18d-5a35cd0b71c0").entries
    assert [code.code for code in entry.codes] == ["V49.89", "Z91.89", "315016007"]
    assert (entry.active, entry.suspected, str(entry.recorded.latest)) == (True, False, "2020-12-31")
