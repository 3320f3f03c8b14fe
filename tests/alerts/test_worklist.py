"""The list of alerts, as JSON and as a page."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from cds_service.alerts import changes
from cds_service.audit.alerts import AlertFilter, history, list_alerts, summarize_alerts, walk_alerts
from cds_service.audit.erasure import purge
from cds_service.audit.verify import verify
from cds_service.errors import ConflictError
from cds_service.store import schema
from cds_service.store.outbox import to_judge
from tests.support.decisions import MONDAY, a_decision, warned
from tests.support.page_reading import visible_text
from tests.support.people import AS_CLINICIAN, CLINICIAN_NAME, CLINICIANS, api_key, form_token
from tests.support.service import app_client
from tests.support.tokens import Signer

AUDITOR_KEY, SOUTH_KEY = "auditor-" + "a" * 32, "south-" + "s" * 32
AS_AUDITOR, AS_SOUTH = ({"Authorization": f"Bearer {key}"} for key in (AUDITOR_KEY, SOUTH_KEY))
KINDS = [("UndiagnosedAf", "af", "warning"), ("ProlongedQt", "qt", "warning"), ("UrgentRhythm", "rhythm", "critical")]


def raise_alert(store, patient_id, kind=KINDS[1]):
    decision = a_decision(patient_id, received_at=datetime.now(UTC))
    store.commit(decision, verdict=warned(decision, *kind))
    return store.alerts.unresolved("north", patient_id)[kind[1]]


@pytest.fixture
def client(tmp_path):
    north = Signer().tenant(clinicians=CLINICIANS, auditors={"api_keys": [api_key("ada", AUDITOR_KEY)]})
    south = Signer("https://south.example.org").tenant(clinicians={"api_keys": [api_key("sam", SOUTH_KEY)]})
    site = {"tenants": [north | {"id": "north", "ecg": {"time_zone": "Asia/Tokyo"}}, south | {"id": "south"}]}
    with app_client(tmp_path, site) as client:
        client.store = client.app.state.runtime.store
        yield client


def post(client, alert, action, headers=AS_CLINICIAN, **fields):
    token = form_token(client.get("/worklist", headers=AS_CLINICIAN).text)
    form = {"form_token": token, "revision": alert.revision} | fields
    return client.post(f"/worklist/{alert.id}/{action}", data=form, headers=headers)


@pytest.mark.parametrize("limit", [1, 2, 5, 50])
def test_pages_give_each_alert_once_most_urgent_first(store, limit):
    alerts = [raise_alert(store, f"p{number}", KINDS[number % 3]) for number in range(9)]
    for number in (2, 4):
        store.alerts.acknowledge("north", alerts[number].id, 1, "ada", ())
    for number in (0, 5):
        store.alerts.resolve("north", alerts[number].id, 1, "ada", "Seen", ())
    listed, cursor = list_alerts(store, "north", AlertFilter(), limit=limit)
    while cursor:
        more, cursor = list_alerts(store, "north", AlertFilter(), cursor, limit)
        listed += more
    assert [alert.patient_id for alert in listed] == ["p2", "p8", "p1", "p4", "p7", "p3", "p6", "p5", "p0"]
    assert [one.patient_id for one in walk_alerts(store, "north", AlertFilter(holder="ada", danger="qt"))] == ["p4"]
    assert verify(store).problems == []


def test_of_two_people_at_once_one_has_it(store):
    alert = raise_alert(store, "p1")

    def acknowledge(name):
        with suppress(ConflictError):
            store.alerts.acknowledge("north", alert.id, 1, name, ("task",))
            return name

    with ThreadPoolExecutor(6) as threads:
        (winner,) = filter(None, threads.map(acknowledge, "abcdef"))
    assert [(record.change, record.actor) for record in history(store, "north", alert.id)][1:] == [
        ("acknowledged", winner)
    ]


def test_calls_at_once_open_one_alert(store):
    with ThreadPoolExecutor(6) as threads:
        assert len({alert.id for alert in threads.map(lambda _: raise_alert(store, "p1"), range(6))}) == 1


@pytest.mark.parametrize("change", [{"status": "resolved"}, {"is_current": False}, {"urgency": 4}])
def test_verify_finds_an_alert_that_was_hidden(store, change):
    raise_alert(store, "p1")
    with store.database.write() as connection:
        connection.execute(schema.alerts.update().values(change))
    assert "table alerts" in verify(store).problems[0]


def test_retention_keeps_the_whole_of_an_alert_that_changed_since(store):
    old, lately = raise_alert(store, "old"), raise_alert(store, "lately")
    before = datetime.now(UTC)
    store.alerts.acknowledge("north", lately.id, 1, "ada", ())
    assert purge(store, before, actor="ada")["alert_changes"] == 1
    assert old.id not in [alert.id for alert in walk_alerts(store, "north", AlertFilter())]
    assert (len(history(store, "north", lately.id)), verify(store).problems) == (2, [])


def test_the_age_of_the_oldest_counts_only_what_nobody_has(store):
    first, _ = raise_alert(store, "p1"), raise_alert(store, "p2")
    oldest_s = store.alerts.oldest_unacknowledged_s(["north", "south"])
    assert oldest_s["south"] == 0 < oldest_s["north"]
    store.alerts.acknowledge("north", first.id, 1, "ada", ())
    store.alerts.acknowledge("north", store.alerts.unresolved("north", "p2")["qt"].id, 1, "ada", ())
    assert store.alerts.oldest_unacknowledged_s(["north"]) == {"north": 0}


def test_the_summary_times_each_step_from_the_opening(store):
    alert = raise_alert(store, "p1")
    raise_alert(store, "p2", KINDS[0])
    store.alerts.acknowledge("north", alert.id, 1, "ada", ())
    store.alerts.resolve("north", alert.id, 2, "ada", "Seen", ())
    _, acknowledged, resolved = history(store, "north", alert.id)
    total, by_week, unresolved = summarize_alerts(store, "north", None, None, None, UTC)
    assert (total.opened, list(by_week.values()), unresolved) == (
        {"qt": 1, "af": 1},
        [total],
        {"open": 1, "acknowledged": 0},
    )
    assert total.to_acknowledge == [acknowledged.occurred_at - alert.opened_at]
    assert total.to_resolve == [resolved.occurred_at - alert.opened_at]
    assert summarize_alerts(store, "north", None, MONDAY, None, UTC).by_week == {}


def test_the_quality_page_counts_alerts_and_times_them(client):
    alert, _ = raise_alert(client.store, "p1"), raise_alert(client.store, "p2", KINDS[0])
    later = partial(changes.acknowledge, actor="ada", at=alert.opened_at + timedelta(minutes=95))
    client.store.alerts.change("north", alert.id, 1, (), later)
    text = visible_text(client.get("/quality", headers=AS_AUDITOR).text)
    assert all(words in text for words in ("Opened 2", "Median time to acknowledge 1 h 35 min", "Unacknowledged now 1"))


def test_a_row_has_what_a_pharmacist_needs(client):
    raise_alert(client.store, "p1")
    text = visible_text(client.get("/worklist", headers=AS_CLINICIAN).text)
    for words in (
        "1 alert waiting",
        "Patient p1",
        "574",
        "up 124",
        "methadone",
        "Low: 2.9 mmol/L",
        "Nobody has it",
        "JST",
    ):
        assert words in text


def test_auditors_read_and_only_clinicians_act(client):
    alert = raise_alert(client.store, "p1")
    assert "Acknowledge<" not in client.get("/worklist", headers=AS_AUDITOR).text
    assert len(client.get("/alerts?status=open", headers=AS_AUDITOR).json()["items"]) == 1
    assert post(client, alert, "acknowledge", AS_AUDITOR).status_code == 403
    assert post(client, alert, "acknowledge", form_token="guess").status_code == 403
    assert post(client, alert, "acknowledge", AS_CLINICIAN | {"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert f"{CLINICIAN_NAME} has it" in visible_text(post(client, alert, "acknowledge").text)


@pytest.mark.parametrize("path", ["/alerts", "/worklist", "/worklist/export.csv", "/worklist/{}"])
def test_nobody_else_sees_them(client, path):
    path = path.format(raise_alert(client.store, "zebedee").id)
    assert client.get(path).status_code == 401
    assert "zebedee" not in client.get(path, headers=AS_SOUTH).text
    assert "zebedee" in client.get(path, headers=AS_AUDITOR).text


def test_a_form_that_comes_too_late_changes_nothing_and_gives_the_reason_back(client):
    alert = raise_alert(client.store, "p1")
    client.store.alerts.acknowledge("north", alert.id, 1, "Another pharmacist", ())
    late = post(client, alert, "resolve", reason="Dose halved")
    assert late.status_code == 409
    assert all(words in visible_text(late.text) for words in ("Nothing was saved", "Dose halved", "Another pharmacist"))
    assert client.store.alerts.current("north", alert.id).status == "acknowledged"


@pytest.mark.parametrize("fields", [{"reason": " "}, {"reason": "x" * 501}, {"reason": "Seen", "revision": "x"}])
def test_resolving_needs_a_reason_and_a_revision(client, fields):
    assert post(client, raise_alert(client.store, "p1"), "resolve", **fields).status_code == 400


@pytest.mark.parametrize("query", ["status=closed", "cursor=1", "cursor=1-9999999999999999999-1", "colour=red"])
@pytest.mark.parametrize("path", ["/alerts", "/worklist"])
def test_a_bad_filter_is_refused(client, path, query):
    assert client.get(f"{path}?{query}", headers=AS_AUDITOR).status_code == 400


def test_a_blank_filter_is_none(client):
    raise_alert(client.store, "p1")
    assert len(client.get("/alerts?patient=&status=", headers=AS_AUDITOR).json()["items"]) == 1


def test_a_reason_stays_text_on_the_page_and_in_the_export(client):
    reason = '=1+1 <script>"x"</script>'
    alert, _ = raise_alert(client.store, "p1"), raise_alert(client.store, "p2")
    post(client, alert, "resolve", reason=reason)
    assert reason in visible_text(client.get("/worklist?status=resolved", headers=AS_AUDITOR).text)
    export = client.get("/worklist/export.csv?status=resolved", headers=AS_AUDITOR)
    (row,) = csv.DictReader(io.StringIO(export.content.decode("utf-8-sig")))
    assert (row["Patient"], row["QTc (ms)"], row["Reason"], row["Resolved at"][-3:]) == (
        "p1",
        "574",
        f"'{reason}",
        "JST",
    )


def test_the_page_says_when_news_is_waiting_to_be_judged(client):
    assert "incomplete" not in client.get("/worklist", headers=AS_AUDITOR).text
    client.store.outbox.add("north", {"p1": [to_judge("p1", delay=timedelta(hours=1))]})
    with client.store.database.write() as connection:
        connection.execute(schema.outbox.update().values(created_at=MONDAY))
    assert "this list may be incomplete" in client.get("/worklist", headers=AS_AUDITOR).text
