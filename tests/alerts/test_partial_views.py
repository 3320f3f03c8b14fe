"""Calls see different parts of a chart. None may end an alert, or repeat one, for what it missed."""

from unittest import mock

import pytest

from cds_service.audit.erasure import erase_patient
from cds_service.store.outbox import Outbox
from tests.alerts.test_arrival import LONG_QT_SYNDROME, OPEN_QT, an_ecg
from tests.alerts.test_course import SIGN, answer, open_chart, with_qt
from tests.support.cart_numbers import LAYOUTS, NORMAL, panel, separate
from tests.support.drugs_and_results import draft, hours_ago, order_request, prescription, result
from tests.support.hook_requests import ABSENT, ADDED_KEYS, condition, searchset
from tests.support.over_reads import over_read, waveform
from tests.support.service import wait_for

RESOLVED_QT = [("ProlongedQt", "resolved")]
FAST = {"rate": 90, "qrs": 90, "qt": 480}  # Fridericia's QTc is 549 ms
ATRIAL_FIBRILLATION = "49436004"  # SNOMED CT


def potassium(pid, mmol_l=4.2):
    return result("potassium", mmol_l, patient_id=pid, age_hours=0)


def long_ecg(pid, kind):
    return with_qt(pid, 560, at=0.1) if kind == "numbers" else an_ecg(pid, hours_ago=0.1)


def delete(watched, resource, *, announce=True):
    watched.ehr.delete(resource["resourceType"], resource["id"])
    if announce:
        watched.caller.send("DELETE", f"/fhir/notifications/{resource['resourceType']}/{resource['id']}")
        watched.settle()


def sign(watched, pid, **prefetch):
    (card,) = watched.caller.hook(order_request(pid, draft("Haloperidol", pid), **prefetch), SIGN).json()["cards"]
    return card


@pytest.mark.parametrize("kind", ["numbers", "waveform"])
@pytest.mark.parametrize("prefetch", [{}, dict.fromkeys(ADDED_KEYS, ABSENT)], ids=["stale", "the first keys only"])
@pytest.mark.parametrize("has_an_older_one", [True, False])
def test_a_hook_that_does_not_see_the_ecg_ends_nothing(watched, pid, kind, prefetch, has_an_older_one):
    watched.chart(pid)
    older = [watched.ehr.add(an_ecg(pid, "healthy", "old", hours_ago=30))] if has_an_older_one else []
    watched.announce(long_ecg(pid, kind))
    open_chart(watched, pid, *older, **prefetch)
    assert watched.changes(pid) == ["opened"]


@pytest.mark.parametrize("kind", ["numbers", "waveform"])
def test_nor_does_an_ehr_that_does_not_serve_it_yet(watched, pid, kind):
    watched.chart(pid)
    watched.caller.notify(long_ecg(pid, kind))
    watched.settle()
    watched.announce(potassium(pid, 2.9))
    assert (watched.standing(pid), watched.alert(pid).shown.brief.potassium.is_low) == (OPEN_QT, True)


@pytest.mark.parametrize("kind", ["numbers", "waveform"])
def test_a_deletion_that_was_not_announced_is_found_at_the_next_news(watched, pid, kind):
    watched.chart(pid)
    watched.announce(long := long_ecg(pid, kind))
    delete(watched, long, announce=False)
    watched.announce(potassium(pid))
    assert watched.alert(pid).ending == "withdrawn"


def test_an_ended_alert_does_not_return_while_the_search_fails(watched, pid):
    watched.chart(pid)
    watched.announce(an_ecg(pid, hours_ago=5))
    watched.announce(*panel("n", pid, NORMAL, at=1))
    watched.ehr.fail(503, match=f"GET .*{pid}")
    before = len(watched.judgements(pid))
    watched.announce(potassium(pid), settle=False)
    wait_for(lambda: len(watched.judgements(pid)) > before, "a judgement")
    assert watched.standing(pid) == RESOLVED_QT


def test_af_that_a_hook_found_on_record_does_not_return_without_the_chart(blind, pid):
    blind.announce(irregular := an_ecg(pid, "fibrillation"))
    open_chart(blind, pid, irregular, conditions=searchset(condition(ATRIAL_FIBRILLATION, pid)))
    blind.announce(potassium(pid))
    assert blind.standing(pid) == [("UndiagnosedAf", "resolved")]


@pytest.mark.parametrize("how", ["deleted", "moved", "void"])
@pytest.mark.parametrize("kind", ["numbers", "over-read"])
def test_it_returns_when_what_ended_it_is_withdrawn(watched, pid, kind, how):
    watched.chart(pid)
    watched.chart(f"{pid}-other")
    watched.announce(long := waveform(pid, at=5))
    watched.announce(normal := with_qt(pid, 400, at=1) if kind == "numbers" else over_read(long, 430))
    assert watched.standing(pid) == RESOLVED_QT
    if how == "deleted":
        delete(watched, normal)
    else:
        moved = {"subject": {"reference": f"Patient/{pid}-other"}}
        watched.announce(normal | (moved if how == "moved" else {"status": "entered-in-error"}))
    assert watched.standing(pid) == OPEN_QT + RESOLVED_QT


def test_without_the_chart_it_follows_an_over_read_and_its_withdrawal(blind, pid):
    blind.announce(long := waveform(pid))
    blind.announce(reading := over_read(long, 430))
    blind.announce(potassium(pid))
    assert blind.standing(pid) == RESOLVED_QT
    blind.announce(reading | {"status": "entered-in-error"})
    assert blind.standing(pid) == OPEN_QT + RESOLVED_QT


def test_a_new_over_read_of_an_older_ecg_is_news_and_its_deletion_ends_the_alert(watched, pid):
    watched.chart(pid, older := waveform(pid, "healthy", at=4 * 24))
    watched.announce(reading := over_read(older, 570))
    assert watched.standing(pid) == OPEN_QT
    delete(watched, reading)
    assert watched.standing(pid) == RESOLVED_QT


def test_the_withdrawal_of_an_old_ecg_is_a_backlog_too(watched, pid):
    watched.chart(pid)
    watched.announce(normal := an_ecg(pid, "healthy", "normal", hours_ago=10 * 24), an_ecg(pid, hours_ago=20 * 24))
    watched.announce(normal | {"status": "entered-in-error"})
    assert watched.alerts(pid) == []


@pytest.mark.parametrize("layout", LAYOUTS)
def test_without_the_chart_numbers_count_in_every_layout(blind, pid, layout):
    assert blind.caller.notify(searchset(*layout("n", pid, FAST)) | {"type": "collection"}).status_code == 200
    blind.settle()
    assert blind.standing(pid) == OPEN_QT


@pytest.mark.parametrize("order", ["rate qrs qt", "qt qrs rate"])
@pytest.mark.parametrize("service", ["watched", "blind"])
def test_numbers_that_come_one_by_one_are_joined(request, service, pid, order):
    service = request.getfixturevalue(service)
    if service.ehr:
        service.chart(pid)
    for number in separate("n", pid, {name: FAST[name] for name in order.split()}):
        service.announce(number)
    assert service.standing(pid) == OPEN_QT


def test_a_pulse_alone_has_no_chart_read(watched, pid):
    watched.chart(pid, an_ecg(pid))
    watched.announce(*separate("a", pid, {"rate": 80}), *separate("b", pid, {"rate": 82}, at=0.5))
    assert watched.judgements(pid) == []


def test_merged_records_share_one_alert(watched, pid):
    def link(kind, other):
        return [{"type": kind, "other": {"reference": f"Patient/{other}"}}]

    watched.chart(pid)
    watched.announce(an_ecg(pid, hours_ago=5))
    watched.chart(pid, active=False, link=link("replaced-by", survivor := f"{pid}-new"))
    watched.chart(survivor, link=link("replaces", pid))
    watched.announce(potassium(survivor))
    assert watched.standing(pid) + watched.standing(survivor) == OPEN_QT
    watched.announce(an_ecg(survivor, "healthy", hours_ago=1))
    assert watched.standing(pid) == RESOLVED_QT


def test_an_order_that_still_warns_keeps_the_alert_when_the_qt_recovers(watched, pid):
    watched.chart(pid, potassium(pid, 2.6))
    watched.announce(with_qt(pid, 560, at=5))
    watched.announce(prescription("Haloperidol", pid, authoredOn=hours_ago(0)))
    watched.act(watched.alert(pid), "acknowledge")
    watched.announce(with_qt(pid, 420, at=1))
    assert watched.standing(pid) == [("QtDrug", "acknowledged")]


def test_an_orders_alert_returns_with_a_low_potassium_and_ends_with_its_deletion(watched, pid):
    watched.chart(pid, condition(LONG_QT_SYNDROME, pid))
    watched.announce(order := prescription("Haloperidol", pid, authoredOn=hours_ago(0)))
    watched.act(watched.alert(pid), "resolve", reason="Potassium is normal")
    watched.announce(result("magnesium", 0.9, patient_id=pid))
    assert watched.alert(pid).status == "resolved"
    watched.announce(potassium(pid, 2.4))
    assert watched.alert(pid).status == "open"
    delete(watched, order)
    assert watched.alert(pid).reason == "The order is not in force."


def test_the_card_of_a_further_drug_acknowledges_and_the_older_card_does_not(watched, pid):
    watched.chart(pid)
    (on_chart,) = open_chart(watched, pid, long := watched.ehr.add(an_ecg(pid)))
    on_order = sign(watched, pid, ecgs=searchset(long))
    answer(watched, on_chart)
    assert watched.alert(pid).status == "open"
    answer(watched, on_order)
    assert watched.alert(pid).status == "acknowledged"


def test_a_slow_judging_is_not_lost_to_a_hook_that_overtakes_it(watched, pid):
    watched.chart(pid, syndrome := condition(LONG_QT_SYNDROME, pid))
    watched.ehr.fail(match=f"GET /fhir/Condition.*{pid}", delay_s=2, times=1)
    watched.announce(with_qt(pid, 590, at=0.1), settle=False)
    wait_for(lambda: not watched.ehr.failures[-1].times, "the judging to begin")
    sign(watched, pid, conditions=searchset(syndrome), ecgs=searchset())
    watched.settle()
    assert watched.alert(pid).shown.brief.own_qtc_ms == 590


def test_a_judging_that_is_under_way_does_not_undo_an_erasure(watched, pid):
    watched.chart(pid)
    watched.ehr.fail(match=f"GET /fhir/Condition.*{pid}", delay_s=3, times=1)
    with mock.patch.object(Outbox, "done", autospec=True, side_effect=Outbox.done) as done:
        watched.announce(with_qt(pid, 590, at=0.1), settle=False)
        wait_for(lambda: not watched.ehr.failures[-1].times, "the judging to begin")
        erase_patient(watched.store, watched.caller.tenant, pid, actor="ada")
        wait_for(lambda: any(call.args[1].patient_id == pid for call in done.call_args_list), "the judging to end")
    assert (watched.judgements(pid), watched.alerts(pid)) == ([], [])
