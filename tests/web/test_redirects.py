"""The SMART launch and the OpenID Connect redirect, against npm's oidc-provider."""

from datetime import timedelta

import pytest

from cds_service.audit.queries import DecisionFilter, list_decisions
from cds_service.web.auth import code_flow
from cds_service.web.auth.links import evidence_url
from cds_service.web.routes import smart
from tests.support.decisions import a_decision
from tests.support.page_reading import readings, visible_text
from tests.support.people import CLINICIAN_NAME, PRACTITIONER
from tests.support.smart_ehr import SERVICE, browsing, smart_ehr
from tests.support.stand_in_ehr import stand_in_ehr


@pytest.fixture(scope="module")
def ehr():
    with smart_ehr(SERVICE) as running:
        yield running


@pytest.fixture
def browser(ehr, tmp_path):
    with browsing(tmp_path, ehr.tenant(tmp_path)) as opened:
        yield opened


def refusal(response, status=403):
    assert response.status_code == status, visible_text(response.text)
    assert "ecg_cds_launch" not in response.headers.get("set-cookie", "")
    return visible_text(response.text)


def framers(response):
    return response.headers["content-security-policy"].partition("frame-ancestors ")[2]


def test_a_launch_from_a_card_opens_its_evidence(browser, ehr):
    link = browser.card_link()
    assert (link["type"], link["url"]) == ("smart", f"{SERVICE}/smart/launch")
    page = browser.launch(ehr.chart("p1", link))
    assert "Why the rule fired" in page.text
    assert framers(page) == ehr.origin
    name = f"{CLINICIAN_NAME} ({PRACTITIONER})"
    trail = [(actor, what.split()[0], patient) for _, actor, what, patient in readings(browser.runtime.store)]
    assert trail == [(name, "launch", "p1"), (name, "evidence", "p1")]
    assert [cookie.name for cookie in browser.client.cookies.jar if "state" in cookie.name] == []
    assert (browser.get("/quality").status_code, framers(browser.get("/quality"))) == (401, "'none'")


def test_a_card_of_another_patient_than_the_tokens_is_refused(browser, ehr):
    page = browser.launch(ehr.chart("p2", browser.card_link("p1")))
    assert "another patient" in refusal(page)
    assert framers(page) == ehr.origin
    assert [what for _, _, what, _ in readings(browser.runtime.store)] == ["launch"]


def test_a_card_of_another_tenant_is_not_found_and_that_tenants_ehr_may_not_frame(ehr, tmp_path):
    other = {"id": "other", "smart": {"client_id": "x", "frame_origins": ["https://other.example.org"]}}
    with browsing(tmp_path, ehr.tenant(tmp_path), other) as browser:
        browser.runtime.store.commit(theirs := a_decision(tenant="other", patient_id="p1"))
        page = browser.launch(ehr.chart("p1", {"appContext": f"{theirs.id}/long-qt"}))
    assert (page.status_code, framers(page)) == (404, ehr.origin)


def test_the_same_id_on_another_server_is_another_patient(browser, ehr):
    link = browser.card_link(fhirServer="https://elsewhere.example.org/fhir")
    assert link["type"] == "absolute"
    browser.launch(ehr.chart("p1", browser.card_link()))
    assert "another patient" in refusal(browser.get(link["url"]))


def test_an_iss_that_is_not_configured_is_refused_unasked_and_audited(browser):
    with stand_in_ehr() as stranger:
        assert "no tenant" in refusal(browser.get(f"/smart/launch?iss={stranger.base_url}&launch=1"))
        assert not stranger.requests
    [recorded] = list_decisions(browser.runtime.store, "unauthenticated", DecisionFilter()).items
    assert recorded.service == "launch"
    assert "from a patient's chart" in refusal(browser.get("/smart/launch"), 400)


def test_an_issuer_that_only_the_ehr_names_is_not_contacted(ehr, tmp_path):
    by_number = ehr.base_url.replace("localhost", "127.0.0.1")  # so that the issuer is on another host
    with browsing(tmp_path, ehr.tenant(tmp_path, fhir_base_urls=[by_number])) as browser:
        assert "not contacted" in refusal(browser.get(f"/smart/launch?iss={by_number}&launch=1"), 503)
    named = {"client_id": "ecg-cds", "issuer": ehr.origin}
    with browsing(tmp_path, ehr.tenant(tmp_path, fhir_base_urls=[by_number], smart=named)) as browser:
        asked = browser.get(f"/smart/launch?iss={by_number}&launch=1", until="/auth").params
    assert (asked["aud"], asked["launch"], asked["code_challenge_method"]) == (by_number, "1", "S256")
    assert asked["scope"].startswith("launch openid fhirUser")


def test_a_provider_that_calls_itself_otherwise_is_refused(ehr, tmp_path):
    named = {"client_id": "ecg-cds", "issuer": ehr.origin.replace("localhost", "127.0.0.1")}
    with browsing(tmp_path, ehr.tenant(tmp_path, smart=named)) as browser:
        assert "issuer" in refusal(browser.launch(ehr.chart("p1")))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"state": "wrong"}, "did not begin in this browser"),
        ({"iss": "https://other.example.org"}, "another issuer"),
        ({"code": "wrong"}, "invalid_grant"),
        ({"error": "Call 555 now"}, "no reason given"),
    ],
)
def test_a_changed_answer_is_refused(browser, ehr, change, cause):
    callback = browser.launch(ehr.chart("p1"), until="/smart/callback")
    assert cause in refusal(browser.get(callback.copy_merge_params(change)))


def test_an_answer_serves_once_in_its_own_browser_on_any_replica(browser, ehr, tmp_path):
    callback = browser.launch(ehr.chart("p1", browser.card_link()), until="/smart/callback")
    with browsing(tmp_path, ehr.tenant(tmp_path)) as elsewhere:
        assert "did not begin in this browser" in refusal(elsewhere.get(callback))
        elsewhere.client.cookies = browser.client.cookies
        assert elsewhere.get(callback).status_code == 200
    assert "invalid_grant" in refusal(browser.get(callback))


def test_a_slow_trip_and_an_old_session_end(browser, ehr, monkeypatch):
    chart = ehr.chart("p1", browser.card_link())
    monkeypatch.setattr(smart, "LIFETIME", timedelta(0))
    page = browser.launch(chart)
    assert "open it again from the patient's chart" in refusal(page, 401)
    assert (framers(page), "<form" in page.text) == (ehr.origin, False)
    monkeypatch.setattr(code_flow, "LIFETIME", timedelta(0))
    assert "took too long" in refusal(browser.launch(chart))


@pytest.mark.parametrize(
    ("patient_id", "user", "cause"),
    [("p1", "patient", "for clinicians"), (None, "nurse", "named no patient"), ("../x", "nurse", "named no patient")],
)
def test_a_launch_needs_a_practitioner_and_a_patient(browser, ehr, patient_id, user, cause):
    assert cause in refusal(browser.launch(ehr.chart(patient_id, user=user)))


def test_a_signed_link_from_before_no_longer_opens_anything_by_itself(browser):
    decision_id, rule_set = browser.card_link()["appContext"].split("/")
    link = evidence_url(browser.runtime, "general", decision_id, rule_set, base_url=SERVICE)
    assert browser.get(link).status_code == 401
    page = browser.sign_in("cardiologist", link)
    assert ("Why the rule fired" in page.text, framers(page)) == (True, "'none'")


def test_without_smart_a_cards_link_needs_the_redirect(ehr, tmp_path):
    with browsing(tmp_path, ehr.tenant(tmp_path, smart=None)) as browser:
        link = browser.card_link()
        assert (link["type"], browser.get(link["url"]).status_code) == ("absolute", 401)
        assert "Why the rule fired" in browser.sign_in("cardiologist", link["url"]).text


def test_the_redirect_admits_the_two_groups_and_nobody_else(browser):
    assert "neither the clinicians' nor the auditors' group" in refusal(browser.sign_in("nurse"))
    browser.outside.cookies.clear()
    page = browser.sign_in("auditor", "/quality/decisions?sex=male")
    assert (str(page.url), "Synthetic Auditor (auditor)" in page.text) == (
        f"{SERVICE}/quality/decisions?sex=male",
        True,
    )


def test_after_signing_out_the_provider_asks_who_is_there(browser):
    browser.sign_in("cardiologist")
    browser.client.cookies.clear()
    assert CLINICIAN_NAME in browser.login_page().text  # the provider's own session lets them straight in
    browser.client.post(f"{SERVICE}/quality/sign-out")
    assert "/interaction/" in str(browser.login_page().url)


def test_a_wrong_secret_and_a_provider_that_is_down_are_named(browser, ehr, tmp_path):
    (tmp_path / "client-secret").write_text("wrong")
    assert "invalid_client" in refusal(browser.sign_in("cardiologist"))
    down = {"sign_in": {"issuer": "http://127.0.0.1:0", "client_id": "x", "group": "x"}}
    with browsing(tmp_path, ehr.tenant(tmp_path, clinicians=down)) as other:
        assert "sign-in server cannot be used" in refusal(other.login_page(), 503)
