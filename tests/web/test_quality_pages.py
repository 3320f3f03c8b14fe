"""The quality pages: what they count, where they lead, and who may see them."""

import base64
import hashlib
import html
import re
import time
from datetime import UTC, datetime, timedelta

import pytest

from cds_service.web.auth import sessions
from tests.support.decisions import MONDAY, a_decision, a_finding, a_refusal, an_ecg, feedback_on, to_store
from tests.support.page_reading import readings, visible_text
from tests.support.service import app_client
from tests.support.stand_in_ehr import stand_in_ehr
from tests.support.tokens import Signer

NORTH_KEY, SOUTH_KEY = "north-key-" + "n" * 32, "south-key-" + "s" * 32


def api_key(name, key):
    return {"name": name, "sha256": hashlib.sha256(key.encode()).hexdigest()}


def site(**north_auditors):
    north = {"id": "north", "auditors": north_auditors or {"api_keys": [api_key("nora", NORTH_KEY)]}}
    return {"tenants": [north, {"id": "south", "auditors": {"api_keys": [api_key("sam", SOUTH_KEY)]}}]}


def submit(client, credential, **fields):
    return client.post("/quality/sign-in", data={"credential": credential, **fields}, follow_redirects=False)


def status_with(client, cookie):
    return client.get("/quality", headers={"cookie": f"{sessions.SIGN_IN_COOKIE}={cookie}"}).status_code


def links(page):
    return [(html.unescape(href), text) for href, text in re.findall(r'<a href="([^"]*)"[^>]*>([^<]*)</a>', page)]


def client_text(client, path):
    return visible_text(client.get(path).text)


@pytest.fixture
def client(tmp_path):
    with app_client(tmp_path, site()) as opened:
        yield opened


@pytest.fixture
def store(client):
    return client.app.state.runtime.store


@pytest.fixture
def history(store):
    """North: four cards (one accepted, two overridden), three clear, one undecided, one refusal. South: one card."""
    fired = [a_decision(f"p{n}", received_at=MONDAY + timedelta(weeks=n // 3 * 2)) for n in range(4)]
    unknown = a_finding(outcome="indeterminate", facts=[{"name": "heart_failure", "title": "", "value": None}])
    quiet = [a_decision("m1", sex="male", findings=[a_finding(outcome="clear")]) for _ in range(3)]
    undecided = a_decision("p9", findings=[unknown.model_copy(update={"ecg_problem": "too noisy"})])
    for decision in (*fired, *quiet, undecided, a_refusal(), a_decision("southerner", tenant="south")):
        store.commit(decision)
    overrides = [feedback_on(decision, reason_code="no-benefit", comment="Seen to") for decision in fired[1:3]]
    store.feedback.add("north", [feedback_on(fired[0], "accepted"), *overrides])
    return fired


def test_the_summary_gives_each_figure_by_week_sex_and_age(client, history):
    submit(client, NORTH_KEY)
    overview = visible_text(client.get("/quality?since=").text)
    assert (
        "Patients 6 Calls 9 Cards shown 4 Accepted 1 25.0% of 4 with a suggestion Overridden 2 50.0% "
        "Held back 0 Refused calls 1" in overview
    )
    assert "1.0.0 6 4 66.7% 8 8 1 0 4 4 2 1 25.0% 12 ms" in overview
    page = client.get("/quality?since=&rule_set=long-qt").text
    for part in ("Would not change management 2", "Heart failure 1", "too noisy 1", "Female 5 4 80.0%", "65-74 6"):
        assert part in visible_text(page)
    assert "Firing rate by week. 2 Mar: 60.0% of 5; 16 Mar: 100% of 1" in page


def test_a_card_with_nothing_to_accept_has_no_acceptance_and_one_that_gave_way_is_named(client, store):
    gave_way = a_finding("qrs-t-angle", "not-applicable", gave_way_to="long-qt", title="The angle")
    decision = a_decision(findings=[a_finding(), gave_way], suggests=False)
    store.commit(decision)
    submit(client, NORTH_KEY)
    for query in ("", "&rule_set=long-qt"):
        text = visible_text(client.get(f"/quality?since={query}").text)
        assert "nothing to accept" in text
        assert "Share accepted" not in text
        assert "Accepted 0" not in text
    for query in ("", "&rule_set=qrs-t-angle"):
        assert re.search("“QRS-T angle” to “[^”]*long QT[^”]*” 1", client_text(client, f"/quality?since={query}"))
    assert "“The angle” gave way to this card" in client_text(client, f"/quality/decisions/{decision.id}")


def test_a_call_that_gave_no_card_shows_each_of_its_tracings(client, store):
    ecgs = [an_ecg("new"), an_ecg("old", recorded_at=MONDAY - timedelta(days=1))]
    decision = a_decision(findings=[], ecgs=ecgs)
    store.commit(decision, ecgs=to_store(*ecgs))
    submit(client, NORTH_KEY)
    path = f"/quality/decisions/{decision.id}"
    page = client.get(path).text
    assert "Patient/p1 · Decided 2 Mar 2026" in visible_text(page)
    assert 'class="paper"' in page
    [older] = [href for href, text in links(page) if text == "Observation/old"]
    assert "ECG 1 Mar 2026" in client_text(client, path + older)
    assert [client.get(f"{path}?ecg={place}").status_code for place in ("0", "3", "x")] == [404] * 3


def test_every_page_tells_the_time_in_the_sites_zone(tmp_path):
    config = site()
    config["tenants"][0]["ecg"] = {"time_zone": "Pacific/Honolulu"}
    with app_client(tmp_path, config) as client:
        decision = a_decision(ecgs=[an_ecg(), an_ecg("e0", recorded_at=MONDAY - timedelta(days=9))])
        client.app.state.runtime.store.commit(decision)
        submit(client, NORTH_KEY)
        for path in ("", f"/{decision.id}", f"/{decision.id}/long-qt/1.0.0"):
            text = client_text(client, f"/quality/decisions{path}")
            assert "1 Mar 2026, 23:30 HST" in text
            assert "09:30" not in text


def test_the_summary_starts_twelve_weeks_back(client, store):
    for weeks in (0, 10, 13):
        store.commit(a_decision(received_at=datetime.now(UTC) - timedelta(weeks=weeks)))
    submit(client, NORTH_KEY)
    assert "Calls 2 " in visible_text(client.get("/quality").text)


def test_a_long_list_is_paged_with_its_filter(client, store):
    for number in range(53):
        store.commit(a_decision("p1" if number else "p2"))
    submit(client, NORTH_KEY)
    [older] = [href for href, text in links(client.get("/quality/decisions?patient=p1").text) if "Older" in text]
    assert client.get(older).text.count('href="/quality/decisions/') == 2


def test_a_decision_shows_its_reasons_and_feedback_and_every_view_is_audited(client, store, history):
    submit(client, NORTH_KEY)
    client.get("/quality")
    client.get("/quality/decisions?patient=p1")
    page = client.get(f"/quality/decisions/{history[1].id}").text
    assert "Overridden Would not change management 2 Mar 2026, 09:30 UTC Seen to" in visible_text(page)
    assert "QT > 390 400 ✓ Yes" in visible_text(page)
    [evidence] = [href for href, text in links(page) if "evidence" in text]
    assert "All measurements" in client.get(evidence).text
    seen = [(tenant, actor, what.split()[0], patient) for tenant, actor, what, patient in readings(store)]
    views = [("sign", None), ("summary", None), ("decisions", "p1"), ("decision", "p1"), ("evidence", "p1")]
    assert seen == [("north", "nora", *view) for view in views]


def test_an_auditor_sees_only_their_tenant(client, history):
    submit(client, SOUTH_KEY)
    assert "Calls 1 " in visible_text(client.get("/quality?since=").text)
    assert [row.split(",")[1] for row in client.get("/quality/decisions.csv").text.splitlines()] == [
        "Patient",
        "southerner",
    ]
    assert client.get("/quality/decisions").text.count('href="/quality/decisions/') == 1
    for path in (history[0].id, f"{history[0].id}/long-qt/1.0.0"):
        assert client.get(f"/quality/decisions/{path}").status_code == 404


def test_without_signing_in_every_page_is_the_form(client, history):
    for path in (
        "",
        "/summary.csv",
        "/decisions",
        "/decisions.csv",
        f"/decisions/{history[0].id}",
        f"/decisions/{history[0].id}/long-qt/1.0.0",
    ):
        response = client.get(f"/quality{path}")
        assert (response.status_code, 'name="credential"' in response.text) == (401, True)
    assert client.get("/quality", headers={"authorization": f"Bearer {NORTH_KEY}"}).status_code == 200


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("since=yesterday", "“since” cannot be used: must be a day"),
        ("colour=red", "no such filter"),
        ("since=2026-03-02&until=2026-01-01", "ends before it starts"),
        ("sex=male&sex=female", "one value"),
        ("cursor=nonsense", "cursor"),
    ],
)
def test_a_bad_filter_is_an_error_page_and_never_an_empty_answer(client, query, cause):
    submit(client, NORTH_KEY)
    response = client.get(f"/quality/decisions?{query}")
    assert response.status_code == 400
    assert cause in visible_text(response.text)


def test_the_cookie_is_guarded_and_holds_no_credential(tmp_path):
    with app_client(tmp_path, site(), public_url="https://cds.example.org/ecg") as client:
        response = submit(client, NORTH_KEY, then="/quality/decisions?sex=male")
    assert response.headers["location"] == "/ecg/quality/decisions?sex=male"
    value, *attributes = response.headers["set-cookie"].split("; ")
    assert set(attributes) == {"HttpOnly", "Path=/ecg", "SameSite=lax", "Secure"}
    content = base64.urlsafe_b64decode(value.partition("=")[2].partition(".")[0] + "==").decode()
    assert "nora" in content
    assert NORTH_KEY not in content
    assert api_key("", NORTH_KEY)["sha256"] not in content


@pytest.mark.parametrize("credential", ["wrong-key", "", "é"])
def test_a_wrong_credential_is_refused_and_not_repeated(client, credential):
    response = submit(client, credential)
    assert (response.status_code, "set-cookie" in response.headers) == (401, False)
    assert "not a valid key" in response.text
    assert "wrong-key" not in response.text


@pytest.mark.parametrize("then", ["https://elsewhere.test/", "//elsewhere.test", "/quality/../audit", "/quality?\n"])
def test_signing_in_leads_only_to_our_pages(client, then):
    assert submit(client, NORTH_KEY, then=then).headers["location"] == "/quality"


def test_a_form_from_another_site_is_refused(client):
    response = client.post("/quality/sign-in", data={"credential": NORTH_KEY}, headers={"sec-fetch-site": "cross-site"})
    assert (response.status_code, "set-cookie" in response.headers) == (403, False)


def test_signing_out_ends_every_copy_of_the_cookie(client):
    cookie = submit(client, NORTH_KEY).cookies[sessions.SIGN_IN_COOKIE]
    assert (status_with(client, cookie), status_with(client, cookie[:-2])) == (200, 401)
    client.post("/quality/sign-out")
    assert not client.cookies
    assert status_with(client, cookie) == 401


def test_the_cookie_expires(client, monkeypatch):
    monkeypatch.setattr(sessions, "LIFETIME", timedelta(0))
    assert status_with(client, submit(client, NORTH_KEY).cookies[sessions.SIGN_IN_COOKIE]) == 401


def test_the_cookie_works_on_another_replica_until_its_key_is_replaced(client, tmp_path):
    cookie = submit(client, NORTH_KEY).cookies[sessions.SIGN_IN_COOKIE]
    with app_client(tmp_path, site()) as replica:
        assert status_with(replica, cookie) == 200
    with app_client(tmp_path, site(api_keys=[api_key("nora", "another key")])) as changed:
        assert status_with(changed, cookie) == 401


def test_an_access_token_signs_in_for_no_longer_than_it_lasts(tmp_path):
    signer, expires = Signer("https://id.example.org"), int(time.time()) + 600
    with stand_in_ehr() as provider:
        provider.jwks = [signer.jwk]
        oidc = {"issuer": signer.issuer, "audience": "cds", "jwks_url": f"{provider.origin}/jwks"}
        with app_client(tmp_path, site(oidc=[oidc])) as client:
            unscoped = submit(client, signer.token("cds", sub="olga"))
            assert (unscoped.status_code, "lacks the scope" in unscoped.text) == (403, True)
            submit(client, signer.token("cds", sub="olga", scope="ecg-cds.audit", exp=expires))
            assert "olga · north" in client.get("/quality").text
            content = base64.urlsafe_b64decode(client.cookies[sessions.SIGN_IN_COOKIE].partition(".")[0] + "==")
            assert content.startswith(f"[{expires},".encode())


def test_open_mode_needs_no_sign_in(tmp_path):
    with app_client(tmp_path) as client:
        page = client.get("/quality/sign-in").text
    assert "No rule was applied" in page
    assert "Sign out" not in page
