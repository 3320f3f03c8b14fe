"""The quality pages' lists: that they agree with the counts, say what happened, and download as they read."""

import csv
import io
import itertools
import random
import re
from datetime import datetime, timedelta
from urllib.parse import urlencode

import pytest

from cds_service.audit import queries
from rules.inputs import Gap
from tests.support.decisions import MONDAY, a_decision, a_finding, a_refusal, feedback_on
from tests.support.hook_requests import HOOK_PATH, condition, hook_request, searchset, stroke_conditions
from tests.support.page_reading import readings, visible_text
from tests.support.service import app_client
from tests.web.test_quality_pages import NORTH_KEY, client_text, links, site, submit

FILTERS = {
    "since": ["2026-03-03", "2026-03-09T04:00:00Z"],
    "until": ["2026-03-10"],
    "rule_set": ["long-qt", "long-qt@2.0.0"],
    "outcome": ["fired", "indeterminate"],
    "feedback": ["overridden", "accepted", "none"],
    "override_reason": ["own", "not-given"],
    "sex": ["male"],
    "age_band": ["65-74"],
    "patient": ["p1"],
    "user": ["Practitioner/u2"],
    "result": ["refused"],
}
OWN_REASON = {"reason_code": "own", "reason_display": "On telemetry"}


@pytest.fixture
def client(tmp_path):
    config = site()
    config["tenants"][0]["ecg"] = {"time_zone": "Pacific/Honolulu"}  # UTC-10
    with app_client(tmp_path, config) as opened:
        submit(opened, NORTH_KEY)
        yield opened


@pytest.fixture
def store(client):
    return client.app.state.runtime.store


def downloaded(client, page):
    [address] = {href for href, text in links(client.get(page).text) if text == "Download as CSV"}
    response = client.get(address)
    assert (response.headers["content-type"], response.headers["cache-control"]) == (
        "text/csv; charset=utf-8",
        "no-store",
    )
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"), newline="")))


def fill_at_random(store):
    """Calls with up to two cards each, at all hours around two weekends."""
    pick = random.Random(3).choice
    for _ in range(45):
        outcomes = ["fired", "fired", "clear", "indeterminate"]
        decision = a_decision(
            pick(["p1", "p2"]),
            findings=[a_finding(name, pick(outcomes), pick(["1.0.0", "2.0.0"])) for name in ("long-qt", "other")],
            sex=pick(["male", "female"]),
            suggests=pick([True, False]),
            user=pick(["Practitioner/u1", "Practitioner/u2"]),
            received_at=MONDAY + timedelta(days=pick([0, 1, 7, 8]), hours=pick(range(-12, 12))),
            result=pick(["answered"] * 6 + ["refused", "error"]),
        )
        store.commit(decision)
        for card in range(len(decision.cards)):
            answers = [{"outcome": "accepted"}, OWN_REASON, OWN_REASON, {}, None]
            if (answer := pick(answers)) is not None:
                store.feedback.add("north", [feedback_on(decision, card=card, **answer)])


def test_every_linked_count_equals_its_list_under_every_filter(client, store):
    fill_at_random(store)
    # Each filter alone, and with each of those that change what is counted or which table is shown.
    pairs = [names for names in itertools.combinations(FILTERS, 2) if {"rule_set", "feedback"} & set(names)]
    listed, compared = {}, 0
    for names in [(), *itertools.combinations(FILTERS, 1), *pairs, ("outcome", "override_reason")]:
        for values in itertools.product(*(FILTERS[name][: 1 if len(names) > 1 else None] for name in names)):
            summary = client.get(f"/quality?{urlencode({'since': '', **dict(zip(names, values, strict=True))})}").text
            for href, count in ((href, int(text)) for href, text in links(summary) if text.isdecimal()):
                if href not in listed:
                    listed[href] = client.get(href).text
                assert listed[href].count('href="/quality/decisions/') == count, href
                assert f"<h1>{count} decision" in listed[href], href
                compared += 1
    assert compared > 500


def test_a_day_and_a_week_are_the_sites(client, store):
    for time in ("01T23:59", "02T00:00", "02T23:59", "03T00:00"):
        store.commit(a_decision(time, received_at=datetime.fromisoformat(f"2026-03-{time}-10:00")))
    rows = downloaded(client, "/quality/decisions?since=2026-03-02&until=2026-03-03")
    assert [row["Time (Pacific/Honolulu)"] for row in rows] == ["2026-03-02 23:59:00", "2026-03-02 00:00:00"]
    groups = {row["Group"]: row["All calls"] for row in downloaded(client, "/quality?since=&rule_set=long-qt")}
    assert (groups["Week of 2026-02-23"], groups["Week of 2026-03-02"]) == ("1", "3")


def test_one_field_holds_rule_set_and_version_so_another_rule_set_drops_the_version(client, store):
    store.commit(a_decision(findings=[a_finding(version="2.0.0"), a_finding("qt-drug")]))
    page = client.get("/quality/decisions?rule_set=long-qt&version=2.0.0").text
    assert '<option value="long-qt@2.0.0" selected>' in page
    assert 'name="version"' not in page
    for chosen, total in (("long-qt@2.0.0", "1 decision"), ("long-qt@1.0.0", "0 decisions"), ("qt-drug", "1 decision")):
        assert f"<h1>{total}</h1>" in client.get(f"/quality/decisions?rule_set={chosen}").text


def test_an_accepted_card_counts_though_it_had_no_suggestion(client, store):
    store.commit(decision := a_decision(suggests=False))
    store.feedback.add("north", [feedback_on(decision, "accepted")])
    page = client.get("/quality?since=").text
    assert "Cards shown 1 Accepted 1 Overridden 0" in visible_text(page)
    assert [text for href, text in links(page) if "feedback=accepted" in href] == ["1"]


def test_a_sites_own_reason_has_its_words_and_leads_to_the_comments_on_screen_and_as_csv(client, store):
    for number in range(52):
        store.commit(decision := a_decision(f"p{number}", received_at=MONDAY + timedelta(minutes=number)))
        store.feedback.add("north", [feedback_on(decision, **OWN_REASON, comment="=1+1 Müller")])
    store.commit(a_decision("unanswered"))
    summary = client.get("/quality?since=").text
    assert "by reason On telemetry 52" in visible_text(summary)
    [address] = [href for href, _ in links(summary) if "override_reason" in href]
    page = client.get(address).text
    assert '<option value="own" selected>On telemetry</option>' in page
    assert "52 decisions" in visible_text(page)
    assert (
        "2 Mar 2026, 00:21 HST A synthetic rule set: A synthetic reason. Overridden On telemetry =1+1 Müller p51"
        in visible_text(page)
    )
    rows = downloaded(client, address)
    assert [row["Patient"] for row in rows] == [f"p{number}" for number in reversed(range(52))]
    assert list(rows[0].values())[:-1] == [
        *("2026-03-02 00:21:00", "p51", "Practitioner/u1", "ecg-risk", "Card shown", ""),
        *("A synthetic rule set 1.0.0", "Fired", "A synthetic reason.", "Overridden", "On telemetry", "'=1+1 Müller"),
    ]
    assert readings(store)[-1][2].startswith("decisions csv")


def test_the_summarys_csv_has_the_figures_of_its_table_and_marks_a_shadow(client, store):
    shadow = a_finding("af-after-ablation", version="3.0.0", status="shadow")
    store.commit(a_decision(findings=[shadow], cards=[]))
    store.commit(a_decision("p2", findings=[shadow.model_copy(update={"outcome": "clear"})]))
    assert "AF after ablation 3.0.0 Shadow: no cards 2 1 50.0% 2 2 0 0 1 0 0 0 \N{EN DASH} 12 ms" in client_text(
        client, "/quality?since="
    )
    [row] = downloaded(client, "/quality?since=")
    assert " ".join(row.values()) == "AF after ablation 3.0.0 (shadow) All 2 1 50.0% 2 2 0 0 1 0 0 0 \N{EN DASH} 12.0"
    assert "Fired (shadow)" in client_text(client, "/quality/decisions")


def test_a_total_that_would_take_long_to_count_is_given_as_a_bound(store, monkeypatch):
    monkeypatch.setattr(queries, "MOST_COUNTED", 2)
    counts = []
    for _ in range(3):
        store.commit(a_decision())
        counts.append(queries.count_decisions(store, "north", queries.DecisionFilter()))
    assert counts == [1, 2, None]


CLEAR, UNDECIDED = a_finding(outcome="clear"), a_finding("other", "indeterminate", title="Another")
NOISY = UNDECIDED.model_copy(update={"ecg_problem": "noise", "reason": "It is noisy."})
TIMED_OUT = Gap(key="ecgs", cause="timed-out", may_hide="ecg", why="no answer")


@pytest.mark.parametrize(
    ("decision", "said"),
    [
        (a_decision(findings=[CLEAR]), "Nothing found"),
        (a_decision(findings=[UNDECIDED], ecgs=[]), "No ECG"),
        (a_decision(findings=[CLEAR], ecgs=[]), "No ECG"),  # as the check of an order is without one
        (a_decision(findings=[UNDECIDED], ecgs=[], gaps=[TIMED_OUT]), "Could not check Not read: ECGs."),
        (a_decision(findings=[CLEAR, UNDECIDED], gaps=[TIMED_OUT]), "Could not check Not read: ECGs."),
        (a_decision(findings=[NOISY]), "Could not check It is noisy."),
        (a_decision(findings=[CLEAR, NOISY]), "Partly checked Nothing was found, but these are undecided: Another."),
        (a_decision(findings=[a_finding(outcome="not-applicable")], ecgs=[]), "No rule applies"),
        (a_refusal(), "Refused (412) no patient"),
    ],
)
def test_a_call_without_a_card_says_why_in_the_list_and_at_the_top_of_its_page(client, store, decision, said):
    store.commit(decision)
    assert f"HST {said}" in client_text(client, "/quality/decisions")
    top = client_text(client, f"/quality/decisions/{decision.id}").partition("Decision of")[2]
    assert top.replace(".", "").startswith(f" 1 Mar 2026, 23:30 HST No card was shown {said.replace('.', '')}")


def test_a_decision_marks_the_test_that_excluded_the_patient(tmp_path):
    with app_client(tmp_path) as client:
        fibrillation = condition("49436004")  # SNOMED CT
        client.post(HOOK_PATH, json=hook_request(conditions=searchset(*stroke_conditions(), fibrillation)))
        [address] = re.findall(r'href="(/quality/decisions/[^"]+)"', client.get("/quality/decisions").text)
        text = client_text(client, address)
    assert "No card was shown. Nothing found." in text
    assert "“AF after stroke” was ruled out. Atrial fibrillation or flutter: yes ." in text.partition("Encounter")[0]
    assert "What ruled it out Atrial fibrillation or flutter Condition/p1-49436004 ✓ Yes" in text
