"""Hooks, `$analyze-ecg` and notifications for ECGs that are only a cart's numbers."""

from datetime import UTC, datetime

import pytest

from cds_service.audit.erasure import erase_patient
from cds_service.audit.queries import DecisionFilter, list_decisions
from cds_service.audit.replay import reproduce
from cds_service.pipeline.filing import plan_writes
from cds_service.pipeline.rule_library import load_rules
from fhir_mapping.results.shape import check_shape
from rules import evaluate
from tests.support.cart_files import counts, write_muse, write_ndjson
from tests.support.cart_numbers import LAYOUTS, LONG, NORMAL, hours_ago, panel, parent, report, separate
from tests.support.commands import ecg_cds
from tests.support.hook_requests import (
    ABSENT,
    ADDED_KEYS,
    condition,
    diagnostics,
    ecg,
    hook_request,
    patient,
    searchset,
    stroke_conditions,
    topics,
)
from tests.support.page_reading import visible_text

LONG_QT_SYNDROME = "9651007"
ONLY_RELEASED_KEYS = dict.fromkeys(ADDED_KEYS, ABSENT)


def asking(service, ehr, pid, *resources):
    ehr.add(patient(pid), *resources)
    return service.hook(hook_request(pid, ehr=ehr) | {"prefetch": {}})


def detail(response):
    (card,) = response.json()["cards"]
    return card["detail"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_warning_and_nothing_is_stored_or_written(service, ehr, pid, layout):
    response = asking(service, ehr, pid, *layout("new", pid), *layout("old", pid, NORMAL, at=48))
    assert topics(response) == ["ProlongedQt"]
    assert "QTc (Fridericia) 539 ms" in detail(response)
    assert "Up 139 ms" in detail(response)
    assert "the cart's values" in detail(response)
    decision = service.last_decision(pid)
    assert (decision.notes, service.ecgs_stored(pid), plan_writes(decision, [])) == ((), [], [])
    assert reproduce(decision, load_rules()) == []


def test_the_evidence_page_shows_the_numbers_and_their_trend(service, ehr, pid):
    (card,) = asking(service, ehr, pid, *report("new", pid), *report("old", pid, NORMAL, at=48)).json()["cards"]
    shown = visible_text(service.client.get(card["links"][0]["url"]).text)
    for words in ("The cart's values, 75/min", "QT 500 ms", "+139 ms", "A cart's values are among them", "2 values"):
        assert words in shown
    assert "P waves" not in shown
    assert "percentile" not in shown


def test_erasure_takes_the_numbers(service, ehr, pid):
    asking(service, ehr, pid, *report("a", pid))
    assert erase_patient(service.store, service.tenant, pid, actor="test") == {"decisions": 1, "alert_changes": 1}
    assert not list_decisions(service.store, service.tenant, DecisionFilter(patient=pid), limit=1).items


def test_a_withdrawn_or_amended_report_counts_as_it_stands_now(service, ehr, pid):
    head, *results = report("a", pid)
    assert topics(asking(service, ehr, pid, head, *results)) == ["ProlongedQt"]
    assert topics(asking(service, ehr, pid, head | {"status": "entered-in-error"})) == []
    assert topics(asking(service, ehr, pid, *report("a", pid, NORMAL, status="amended"))) == []
    assert service.last_decision(pid).inputs.ecgs[0].values["qt_interval"] == 400


def test_a_report_under_a_sites_code_is_found_by_its_category(service, ehr, pid):
    category = [{"coding": [{"system": "http://loinc.org", "code": "LP29708-2"}]}]
    resources = report("a", pid, code={"text": "Order 77"}, category=category, status="cancelled")
    assert topics(asking(service, ehr, pid, *resources)) == []


def test_the_rate_is_found_behind_a_days_pulses(service, ehr, pid):
    pulses = [separate(f"nurse-{n}", pid, {"rate": 130}, at=n / 2)[0] for n in range(1, 45)]
    assert "at 75/min" in detail(asking(service, ehr, pid, *pulses, *separate("a", pid, at=23)))


def test_the_rate_is_found_on_a_server_that_refuses_to_sort(service, ehr, pid):
    ehr.fail(400, match="_sort")
    pulses = [separate(f"nurse-{n}", pid, {"rate": 130}, at=n / 2 + 0.25)[0] for n in range(1, 90)]
    assert "at 75/min" in detail(asking(service, ehr, pid, *pulses, *separate("a", pid, at=23)))


@pytest.mark.parametrize("admits", [None, "warning"])
def test_the_newest_is_found_on_a_server_that_does_not_sort(service, ehr, pid, admits):
    ehr.sorts, ehr.admits, ehr.page_size = False, admits, 6
    older = [each for days in (9, 7, 5, 3) for each in separate(f"d{days}", pid, NORMAL, at=24 * days)]
    assert topics(asking(service, ehr, pid, *older, *separate("new", pid))) == ["ProlongedQt"]


def test_an_ecg_that_a_page_cuts_in_two_is_not_used(local, pid):
    page = searchset(
        *separate("new", pid, {"qrs": 90}), *separate("cut", pid, {"qt": 520, "rr": 1000}, at=2), next_url="x"
    )
    assert topics(local.hook(hook_request(pid, ecgs=None, ecgNumbers=page))) == []


def test_an_older_ecg_does_not_pass_for_a_report_whose_results_cannot_be_read(local, pid):
    request = hook_request(
        pid, ecgs=searchset(*panel("old", pid, at=9)), ecgNumbers=ABSENT, ecgReports=searchset(report("new", pid)[0])
    )
    assert "A newer ECG could not be used" in detail(local.hook(request))
    assert local.last_decision(pid).notes[0].startswith("ecgReports: the results of a report could not be read")


@pytest.mark.parametrize("next_url", [None, "https://ehr.example/next"])
def test_numbers_under_the_released_key_give_their_card_without_a_server(local, pid, next_url):
    request = hook_request(pid, ecgs=searchset(*panel("a", pid), next_url=next_url), **ONLY_RELEASED_KEYS)
    assert topics(local.hook(request)) == ["ProlongedQt"]
    assert [gap.may_hide for gap in local.last_decision(pid).gaps] == (["older_ecg"] if next_url else [])


def test_a_parents_members_may_come_under_the_new_keys(local, pid):
    head, rate, *others = parent("a", pid)
    request = hook_request(pid, ecgs=searchset(head), ecgNumbers=searchset(*others), pulses=searchset(rate))
    assert topics(local.hook(request)) == ["ProlongedQt"]


@pytest.mark.parametrize("key", ["ecgs", "ecgNumbers", "ecgNumberPanels", "pulses", "ecgReports", "cardiologyReports"])
def test_another_patients_numbers_refuse_the_call(local, pid, key):
    foreign = report("a", "other")[:1] if "Reports" in key else panel("a", "other")
    assert f"`{key}` holds data of a patient other" in diagnostics(
        local.hook(hook_request(pid, **{key: searchset(*foreign)})), 400
    )


def test_so_does_another_patients_result(service, ehr, pid):
    head, *results = report("a", "other")
    response = asking(service, ehr, pid, head | {"subject": {"reference": f"Patient/{pid}"}}, *results)
    assert "holds data of a patient other" in diagnostics(response, 400)


def test_newer_numbers_change_nothing_for_the_rules_that_need_a_waveform(local, pid):
    def findings(**prefetch):
        assert topics(local.hook(hook_request(pid, ecgs=searchset(waveform), **prefetch))) == ["AfAfterStroke"]
        inputs = local.last_decision(pid).inputs.model_copy(update={"evaluated_at": moment})
        return evaluate([each for each in load_rules().rule_sets if not each.logic.reads_cart], inputs)

    waveform, moment = ecg(f"{pid}-ecg", pid, hours_ago=30), datetime.now(UTC)
    newer = [each for n in range(1, 13) for each in panel(f"n{n}", pid, NORMAL, at=n)]
    assert findings(ecgNumberPanels=searchset(*newer)) == findings()


@pytest.mark.parametrize("with_old_waveform", [False, True])
def test_no_repeat_is_asked_for_where_the_newest_is_numbers(local, pid, with_old_waveform):
    dialysis = searchset(condition("236435004", pid), condition("233873004", pid), *stroke_conditions(pid))
    old = searchset(*[ecg(f"{pid}-old", pid, hours_ago=24 * 500)] * with_old_waveform)
    request = hook_request(pid, ecgs=old, conditions=dialysis)
    assert topics(local.hook(request)) == ["EcgQuality"] * with_old_waveform
    request["prefetch"]["ecgNumberPanels"] = searchset(*panel("a", pid, NORMAL))
    assert topics(local.hook(request)) == []


@pytest.mark.parametrize("by", ["time", "link"])
def test_numbers_and_their_waveform_are_one_ecg_and_the_longer_qt_decides(service, ehr, pid, by):
    waveform = ecg(f"{pid}-ecg", pid, "healthy", effectiveDateTime=hours_ago(1.005 if by == "time" else 3))
    head, *results = report("a", pid)
    head["result"] += [{"reference": f"Observation/{pid}-ecg"}] * (by == "link")
    for resources in ([waveform, head, *results], []):  # the second call has the waveform from the store
        assert "the cart's value 500 ms, ours " in detail(asking(service, ehr, pid, *resources))
        assert service.ecgs_used(pid) == [f"{pid}-ecg"]
    (card,) = asking(service, ehr, pid).json()["cards"]
    shown = visible_text(service.client.get(card["links"][0]["url"]).text)
    assert "The cart's own measurements" in shown
    assert "The cart's value. Ours: " in shown
    assert service.store.measurements.history(service.tenant, pid, limit=1)[0].cart_values == {}
    assert topics(asking(service, ehr, pid, head | {"status": "entered-in-error"})) == []


def test_a_converted_file_keeps_the_warning_that_its_carts_qt_gives(service, ehr, pid, tmp_path):
    path = write_muse(tmp_path / "a.xml", counts(), qt_ms=570)
    (observation,) = ecg_cds("convert", path, "--patient", pid, "--recorded-at", hours_ago(1)).lines
    for resources in ([observation], []):  # the second call has the waveform from the store
        assert "the cart's value 570 ms, ours " in detail(asking(service, ehr, pid, *resources))
        assert service.ecgs_used(pid) == [observation["id"]]
    (line,) = ecg_cds("analyze", "--json", write_ndjson(tmp_path / "a.ndjson", [patient(pid), observation])).lines
    assert [found["rule_set"] for found in line["findings"] if found["outcome"] == "fired"] == ["prolonged-qt"]


def test_analyze_gives_the_finding_and_none_of_the_carts_numbers(local, pid):
    bundle = searchset(patient(pid), condition(LONG_QT_SYNDROME, pid), *report("a", pid))
    results = [entry["resource"] for entry in local.send("POST", "/fhir/$analyze-ecg", bundle).json()["entry"]]
    for resource in results:
        check_shape(resource)
    (risk,) = (each for each in results if each["resourceType"] == "RiskAssessment")
    assert risk["basis"][0] == {"reference": f"DiagnosticReport/{pid}-a"}
    assert "559 ms" in risk["prediction"][0]["rationale"]
    assert not any("valueQuantity" in each for each in results)


def test_analyze_records_numbers_under_their_own_patient(local, pid):
    assert local.send("POST", "/fhir/$analyze-ecg", searchset(*panel("a", pid, LONG))).status_code == 200
    assert local.ecgs_used(pid) == [f"{pid}-a"]
    response = local.send("POST", "/fhir/$analyze-ecg", searchset(patient("other"), *panel("a", pid)))
    assert "not the Bundle's Patient" in diagnostics(response, 400)


def test_a_notification_of_numbers_says_that_hooks_read_them(service, ehr, pid):
    assert "each hook reads them" in diagnostics(service.notify(panel("a", pid)[0]), 200)
