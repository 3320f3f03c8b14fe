"""An alert from its opening to its end, with its Task and its webhook calls."""

import json
import uuid
from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest
from standardwebhooks import Webhook

from cds_service.store.outbox import to_judge
from tests.alerts.test_arrival import LONG_QT_SYNDROME, OPEN_QT, an_ecg
from tests.support.cart_numbers import panel
from tests.support.commands import ecg_cds
from tests.support.drugs_and_results import draft, hours_ago, order_request, prescription, result
from tests.support.hook_requests import HOOK_PATH, condition, hook_request, searchset
from tests.support.people import CLINICIAN_NAME
from tests.support.service import IN_PROCESS_URL, wait_for
from tests.support.watching import WEBHOOK, webhook_calls

SIGN, SELECT = "/cds-services/ecg-qt-order-sign", "/cds-services/ecg-qt-order-select"


def with_qt(pid, qt_ms, at):
    """A cart's numbers at 60/min, where QTc is QT."""
    return panel(f"qt{qt_ms}", pid, {"rate": 60, "qrs": 90, "qt": qt_ms}, at=at)[0]


def task_of(watched, pid):
    watched.settle()
    (task,) = (task for task in watched.ehr.all("Task") if task["for"] == {"reference": f"Patient/{pid}"})
    return task


def events(watched, pid):
    watched.settle()
    return [json.loads(call.body)["event"] for call in webhook_calls(watched.ehr, watched.alert(pid).id)]


def answer(watched, card, outcome="accepted"):
    item = {"card": card["uuid"], "outcome": outcome, "outcomeTimestamp": datetime.now(UTC).isoformat()}
    item |= {"acceptedSuggestions": [{"id": str(uuid.uuid4())}]} if outcome == "accepted" else {}
    assert watched.caller.send("POST", f"{HOOK_PATH}/feedback", {"feedback": [item]}).status_code == 200


def open_chart(watched, pid, *ecgs, **prefetch):
    request = hook_request(pid, **{"conditions": searchset(), "ecgs": searchset(*ecgs)} | prefetch)
    return watched.caller.hook(request).json()["cards"]


@pytest.fixture
def warned(watched, pid):
    """The service, once the patient has an open alert for a QTc of 560."""
    watched.chart(pid)
    watched.announce(with_qt(pid, 560, at=5))
    return watched


def test_the_task_and_the_webhook_follow_the_alert_to_its_end(warned, pid):
    alert, link = warned.alert(pid), f"{IN_PROCESS_URL}/worklist/{warned.alert(pid).id}"
    assert (task_of(warned, pid)["status"], task_of(warned, pid)["description"]) == (
        "requested",
        f"{alert.summary}\n{link}",
    )
    assert warned.caller.client.get(link).status_code == 401
    warned.act(alert, "acknowledge")
    assert task_of(warned, pid)["status"] == "accepted"
    warned.act(warned.alert(pid), "resolve", reason="Methadone stopped")
    task = task_of(warned, pid)
    assert (task["status"], task["statusReason"]["text"]) == (
        "completed",
        f"Resolved by {CLINICIAN_NAME}: Methadone stopped",
    )
    assert events(warned, pid) == ["opened", "acknowledged", "resolved"]


def test_the_webhook_is_signed_and_names_no_patient(warned, pid):
    (call,) = webhook_calls(warned.ehr, warned.alert(pid).id)
    settings = warned.caller.client.app.state.runtime.settings
    site = {"ECG_CDS_DATABASE_URL": settings.database_url, "ECG_CDS_CONFIG": settings.config}
    secret = ecg_cds("writeback", "webhook-secret", "--tenant", warned.caller.tenant, **site).out.strip()
    told = Webhook(secret).verify(call.body, call.headers)
    assert (told["topic"], told["indicator"], told["url"].rpartition("/")[2]) == (
        "ProlongedQt",
        "warning",
        told["alert_id"],
    )
    assert set(told) == {"alert_id", "event", "status", "topic", "indicator", "url", "text"}
    assert pid not in str(call)
    assert "560" not in told["text"].replace(told["url"], "")


def test_both_are_tried_again_and_leave_one_task(watched, pid):
    watched.chart(pid)
    watched.ehr.failures.insert(0, type(watched.ehr.failures[0])(404, f"POST {WEBHOOK}", times=1))
    watched.ehr.fail(match="POST /fhir/Task", times=1, hang_up=True, apply=True)
    watched.announce(with_qt(pid, 560, at=5))
    assert task_of(watched, pid)["status"] == "requested"
    refused, taken = webhook_calls(watched.ehr, watched.alert(pid).id)
    assert refused.headers["webhook-id"] == taken.headers["webhook-id"]


def test_a_newer_normal_ecg_ends_it_and_a_later_long_one_is_a_new_alert(warned, pid):
    warned.announce(with_qt(pid, 410, at=3))
    assert (warned.alert(pid).reason, task_of(warned, pid)["status"]) == ("A newer ECG gives no warning.", "completed")
    warned.announce(with_qt(pid, 540, at=1))
    assert warned.standing(pid) == [("ProlongedQt", "open"), ("ProlongedQt", "resolved")]


@pytest.mark.parametrize("preset", ["ventricular_tachycardia", "noise"])
def test_a_newer_ecg_without_a_qt_does_not_end_it(warned, pid, preset):
    newer = an_ecg(pid, "healthy" if preset == "noise" else preset)
    for lead in newer["component"] if preset == "noise" else ():
        lead["valueSampledData"]["data"] = " ".join("0" * 5000)
    warned.announce(newer)
    assert ("ProlongedQt", "open") in warned.standing(pid)


@pytest.mark.parametrize("how", ["void", "deleted", "moved"])
@pytest.mark.parametrize("kind", ["waveform", "numbers"])
def test_a_withdrawal_cancels_the_task(watched, pid, kind, how):
    long = an_ecg(pid) if kind == "waveform" else with_qt(pid, 560, at=5)
    watched.chart(pid)
    watched.chart(f"{pid}-other")
    watched.announce(long)
    if how == "deleted":
        watched.ehr.delete("Observation", long["id"])
        watched.caller.send("DELETE", f"/fhir/notifications/Observation/{long['id']}")
    else:
        moved = {"subject": {"reference": f"Patient/{pid}-other"}}
        watched.announce(long | (moved if how == "moved" else {"status": "entered-in-error"}))
    assert (task_of(watched, pid)["status"], watched.alert(pid).ending) == ("cancelled", "withdrawn")
    assert watched.standing(f"{pid}-other") == (OPEN_QT if how == "moved" else [])


@pytest.mark.parametrize("action", ["acknowledge", "resolve"])
@pytest.mark.parametrize(
    ("news", "is_worse"),
    [
        (lambda pid: with_qt(pid, 560, at=5), False),
        (lambda pid: result("potassium", 4.4, patient_id=pid), False),
        (lambda pid: result("potassium", 2.6, patient_id=pid), True),
        (lambda pid: prescription("Haloperidol", pid, authoredOn=hours_ago(0)), True),
        (lambda pid: with_qt(pid, 590, at=1), True),
    ],
    ids=["the same ECG", "normal potassium", "low potassium", "a QT drug", "a longer QT"],
)
def test_it_opens_again_only_when_it_gets_worse(warned, pid, action, news, is_worse):
    warned.act(warned.alert(pid), action, reason="Known")
    warned.announce(news(pid))
    assert (warned.alert(pid).status == "open") == is_worse
    assert (task_of(warned, pid)["status"] == "requested") == is_worse
    assert events(warned, pid)[2:] == (["worse"] if is_worse else [])


def test_a_qt_that_shortens_stays_with_whoever_has_it(warned, pid):
    warned.act(warned.alert(pid), "acknowledge")
    warned.announce(with_qt(pid, 520, at=1))
    alert = warned.alert(pid)
    assert (alert.status, alert.shown.brief.qtc_ms) == ("acknowledged", (560, 520))
    assert "520 ms" in task_of(warned, pid)["description"]


@pytest.mark.parametrize("failing", ["Observation", "Patient", "Condition"])
def test_a_failed_search_ends_no_alert_and_is_no_news_afterwards(watched, pid, failing):
    watched.chart(pid, condition(LONG_QT_SYNDROME, pid), prescription("Methadone", pid))
    watched.announce(with_qt(pid, 560, at=5), result("potassium", 2.9, patient_id=pid))
    watched.act(watched.alert(pid), "acknowledge")
    before = len(watched.judgements(pid))
    watched.ehr.fail(500, match=f"GET /fhir/{failing}.*{pid}")
    watched.announce(result("magnesium", 0.9, patient_id=pid), settle=False)
    wait_for(lambda: len(watched.judgements(pid)) > before, "a judgement")
    assert watched.standing(pid) == [("LongQt", "acknowledged")]
    watched.ehr.failures.pop()
    watched.settle()
    assert watched.standing(pid) == [("LongQt", "acknowledged")]


def test_a_rise_on_dofetilide_does_not_end_when_the_drugs_cannot_be_read(watched, pid):
    watched.chart(pid, with_qt(pid, 400, at=30), prescription("Dofetilide", pid, authoredOn=hours_ago(20)))
    watched.announce(with_qt(pid, 480, at=5))
    assert watched.alert(pid).shown.finding.row == "rise-on-dofetilide"
    watched.ehr.fail(403, match=f"GET /fhir/Medication.*{pid}")
    watched.announce(result("magnesium", 0.9, patient_id=pid))
    assert watched.standing(pid) == OPEN_QT


class TestHooks:
    def test_a_warning_on_the_chart_opens_the_same_alert_and_an_accepted_card_acknowledges_it(self, watched, pid):
        long = watched.ehr.add(an_ecg(pid))
        watched.chart(pid)
        (card,) = open_chart(watched, pid, long)
        assert watched.standing(pid) == OPEN_QT
        watched.announce(long)
        open_chart(watched, pid, long)
        answer(watched, card, "overridden")
        assert watched.changes(pid) == ["opened"]
        answer(watched, card)
        assert (watched.alert(pid).acknowledged_by, task_of(watched, pid)["status"]) == (
            "Practitioner/dr-1",
            "accepted",
        )

    def test_a_card_from_before_it_got_worse_acknowledges_nothing(self, watched, pid):
        watched.chart(pid)
        (card,) = open_chart(watched, pid, watched.ehr.add(an_ecg(pid)))
        watched.announce(result("potassium", 2.4, patient_id=pid))
        answer(watched, card)
        assert watched.standing(pid) == OPEN_QT

    def test_a_hook_that_sees_a_newer_normal_ecg_ends_it(self, blind, pid):
        open_chart(blind, pid, an_ecg(pid, hours_ago=5))
        open_chart(blind, pid, an_ecg(pid, "healthy", "e2"), an_ecg(pid, hours_ago=5))
        assert blind.standing(pid) == [("ProlongedQt", "resolved")]

    def test_a_hook_that_cannot_see_the_numbers_does_not(self, warned, pid):
        open_chart(warned, pid, an_ecg(pid, "healthy", hours_ago=30), ecgNumbers={"resourceType": "OperationOutcome"})
        assert warned.standing(pid) == OPEN_QT

    def test_another_servers_patient_gets_no_alert(self, blind, pid):
        request = hook_request(pid, ecgs=searchset(an_ecg(pid))) | {"fhirServer": "https://elsewhere.example.org/fhir"}
        assert blind.caller.hook(request).json()["cards"]
        assert blind.alerts(pid) == []

    def test_signing_opens_an_alert_and_selecting_does_not(self, blind, pid):
        order = draft("Haloperidol", pid)
        assert blind.caller.hook(order_request(pid, order, selected=[order]), SELECT).json()["cards"]
        assert blind.alerts(pid) == []
        for _ in range(3):
            (card,) = blind.caller.hook(order_request(pid, draft("Haloperidol", pid)), SIGN).json()["cards"]
        blind.caller.hook(order_request(pid, draft("Paracetamol", pid)), SIGN)
        assert (blind.standing(pid), set(blind.changes(pid))) == ([("QtDrug", "open")], {"opened", "updated"})
        answer(blind, card)
        open_chart(blind, pid, ecg_of_the_order := an_ecg(pid) | {"id": pid})
        assert blind.standing(pid) == [("ProlongedQt", "acknowledged")]
        open_chart(blind, pid, an_ecg(pid, "healthy", "e2", hours_ago=0.1), ecg_of_the_order)
        assert blind.standing(pid) == [("ProlongedQt", "resolved")]

    def test_the_alert_of_an_order_that_is_never_signed_ends_after_an_hour(self, watched, pid):
        syndrome = condition(LONG_QT_SYNDROME, pid)
        watched.chart(pid, syndrome)
        request = order_request(pid, draft("Haloperidol", pid), conditions=searchset(syndrome), ecgs=searchset())
        watched.caller.hook(request, SIGN)
        watched.announce(result("potassium", 4.2, patient_id=pid))
        assert watched.standing(pid) == [("QtDrug", "open")]
        with mock.patch("cds_service.pipeline.watch.judging.SIGNED_WITHIN", timedelta()):
            watched.store.outbox.add(watched.caller.tenant, {pid: [to_judge(pid)]})
            watched.settle()
        assert watched.standing(pid) == [("QtDrug", "resolved")]
