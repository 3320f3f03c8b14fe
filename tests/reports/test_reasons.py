"""What a finding's page leads with. The expected limits and names are those of the rule files."""

import re

import pytest

from cds_service.reports.reasons import explain
from tests.support.drugs_and_results import draft, order_request, prescription, result
from tests.support.ehr_caller import open_service
from tests.support.hook_requests import HOOK_PATH, hook_request, searchset
from tests.support.hook_requests import ecg as ecg_resource
from tests.support.page_reading import visible_text
from tests.support.rule_inputs import chart, condition, ecg, findings, library_with

STROKE, AF, HCM = "I63.9", "I48.91", "I42.2"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with open_service(tmp_path_factory.mktemp("reasons")) as caller:
        yield caller


def page_behind(service, request, path=HOOK_PATH):
    [card] = service.hook(request, path).json()["cards"]
    return visible_text(service.client.get(card["links"][0]["url"]).text)


def reasons_of(rule_set, patient, *ecgs, **options):
    return explain(next(each for each in findings(patient, *ecgs, **options) if each.rule_set == rule_set))


def rows(steps):
    return [(" ".join(step.question.split()), step.result) for step in steps]


def with_qtc(ms, **values):
    return ecg(heart_rate=60, qt_interval=ms, qtc_bazett=ms, qtc_fridericia=ms, **values)


def test_an_orders_page_leads_with_the_drug_and_the_qtc_and_then_what_the_card_names(service):
    request = order_request(
        "order",
        draft("haloperidol", "order"),
        laboratory=searchset(result("potassium", 3.2, patient_id="order", id="k")),
        medicationRequests=searchset(prescription("citalopram", "order", id="c")),
    )
    text = page_behind(service, request, "/cds-services/ecg-qt-order-sign")
    assert (
        "Test Value Answer What decided An order for a listed drug haloperidol ✓ Yes "
        "QTc (Fridericia) ≥ 500 ms (a long QT) 533 ms ✓ Yes"
    ) in text
    assert (
        "Also on the card Potassium within 3 days ≤ 3.5 mmol/L (low potassium) Observation/k 3.2 mmol/L ✓ Yes "
        "Another QT drug MedicationRequest/c ✓ Yes"
    ) in text
    assert "Cut-off ≥ 500 ms (a long QT)." in text


def test_the_value_that_a_rule_used_has_one_name_and_its_variant_says_how_it_differs(service):
    ecgs = searchset(ecg_resource("new", "stroke"), ecg_resource("old", "stroke", hours_ago=2000))
    text = page_behind(service, hook_request("stroke", ecgs=ecgs))
    value = re.search(r"Pd/Pvm (\d+) ms/mV \(cut-off", text)[1]
    assert f"Pd/Pvm Decisive {value} ms/mV" in text
    assert f"Pd/Pvm {value} ms/mV {value} ms/mV 0" in text  # beside the previous ECG
    assert set(re.findall(r"Pd/Pvm (\d+) ms/mV", text)) == {value}
    assert re.findall(r"Pd/Pvm from\D*", text) == ["Pd/Pvm from the level at P onset "]


@pytest.mark.parametrize("pins", [{}, {"prolonged-qt": "1.0.0"}])
@pytest.mark.parametrize(("qrs_ms", "qtc_ms", "limit_ms"), [(90, 533, 500), (140, 590, 550)])
def test_only_the_limit_that_applies_is_drawn_and_no_other_makes_a_value_close(pins, qrs_ms, qtc_ms, limit_ms):
    measured = with_qtc(qtc_ms, qrs_duration=qrs_ms, flags=["wide_qrs"] if qrs_ms > 120 else [])
    reasons = reasons_of("prolonged-qt", chart(), measured, library=library_with(pins=pins))
    [qtc] = [marker for marker in reasons.markers if marker.decisive and marker.name.startswith("qtc")]
    assert [limit.value for limit in qtc.limits] == [limit_ms]
    assert not qtc.borderline
    assert not any(step.borderline for _, steps in (*reasons.stages, ("", reasons.context)) for step in steps)


def test_a_qt_that_is_long_only_by_its_other_reading_says_so_first():
    uncertain = with_qtc(440, flags=["qt_uncertain"]).model_copy(update={"other_qt_ms": 560})
    heading, steps = reasons_of("prolonged-qt", chart(), uncertain).stages[0]
    assert (heading, rows(steps)) == ("What decided", [("A long QT by the other reading", True)])


def test_a_covariate_that_no_row_tests_has_its_row():
    stages = dict(reasons_of("hcm-arrhythmia", chart(condition(HCM)), ecg(spatial_peak_angle_visual=130)).stages)
    assert rows(stages["What decided"]) == [("Spatial peaks QRS-T angle > 124.1°", True)]
    assert rows(stages["Also on the card"]) == [("Syncope", False)]


def test_the_test_that_excluded_a_patient_stands_alone_at_the_top():
    heading, steps = reasons_of("af-after-stroke", chart(condition(STROKE), condition(AF)), ecg()).stages[0]
    assert (heading, rows(steps)) == ("What ruled it out", [("Atrial fibrillation or flutter", True)])


def test_a_finding_that_was_stored_without_its_grounds_leads_with_what_was_met():
    finding = reasons_of("prolonged-qt", chart(), with_qtc(533)).finding
    heading, steps = explain(finding.model_copy(update={"deciding": (), "on_card": ()})).stages[0]
    assert (heading, rows(steps)) == ("What decided", [("QTc (Fridericia) ≥ 500 ms", True)])
