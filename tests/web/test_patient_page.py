"""The page that a launch with no card opens."""

import html
import re

import httpx
import pytest

from cds_service.pipeline import patient_ecgs
from tests.support.hook_requests import HOOK_PATH, ecg, hook_request, new_id, patient, searchset
from tests.support.page_reading import readings, visible_text
from tests.support.people import AS_CLINICIAN, CLINICIANS, api_key
from tests.support.service import app_client, wait_for
from tests.support.smart_ehr import SERVICE, browsing, smart_ehr
from tests.support.stand_in_ehr import stand_in_ehr
from tests.support.tokens import Signer

DAY_H = 24


@pytest.fixture(scope="module")
def ehr():
    with smart_ehr(SERVICE) as running:
        yield running


@pytest.fixture
def browser(ehr, tmp_path, monkeypatch):
    monkeypatch.setattr(patient_ecgs, "PATIENCE_S", 600)  # which a busy machine will not miss
    with browsing(tmp_path, ehr.tenant(tmp_path)) as opened:
        yield opened


def listed(page):
    return [html.unescape(name) for name in re.findall(r'href="\?ecg=Observation%2F([^"#]*)', page.text)]


def charted(ehr, *presets, **of_patient):
    """A new patient with an ECG for each preset, the newest first and a month apart."""
    who = new_id()
    ecgs = [ecg(f"{who}-{n}", who, preset, hours_ago=1 + 30 * DAY_H * n) for n, preset in enumerate(presets)]
    ehr.put(patient(who, **of_patient), *ecgs)
    return who, ecgs


def test_a_launch_with_no_card_shows_every_ecg_with_its_markers_and_their_trends(browser, ehr):
    who, ecgs = charted(ehr, "long_qt", *["healthy"] * 41, gender="female")  # more than one round measures
    page = browser.launch(ehr.chart(who))
    text = visible_text(page.text)
    assert listed(page) == [one["id"] for one in ecgs]
    for part in ("42 ECGs", "Female, aged 72", "25 mm/s", "QRS and T loops", "percentile among normal women"):
        assert part in text
    assert "incomplete" not in text
    assert text.count("The last 20 of 42 values") > 40
    assert [what for _, _, what, whose in readings(browser.runtime.store) if whose == who] == ["launch", "patient page"]

    older = visible_text(browser.get(f"/patients/{who}?ecg=Observation/{who}-40").text)
    assert ("is not the newest" in older, " 2 values" in older, "42 values" in older) == (True, True, False)


def test_when_time_runs_out_it_says_so_and_the_next_opening_goes_on(browser, ehr, monkeypatch):
    monkeypatch.setattr(patient_ecgs, "PATIENCE_S", 0)
    who, _ = charted(ehr, *["healthy"] * 41)
    first, second = browser.launch(ehr.chart(who)), browser.get(f"/patients/{who}")
    assert (len(listed(first)) < 41, "older ECGs that are not listed" in first.text) == (True, True)
    assert (len(listed(second)), 'role="alert"' in second.text) == (41, False)


def test_it_shows_no_other_patient_and_no_ecg_of_theirs(browser, ehr):
    (other, [theirs]), (who, _) = charted(ehr, "healthy"), charted(ehr, "healthy")
    browser.launch(ehr.chart(other))
    browser.launch(ehr.chart(who))
    assert browser.get(f"/patients/{other}").status_code == 403
    assert browser.get(f"/patients/{who}?ecg=Observation/{theirs['id']}").status_code == 404


@pytest.mark.parametrize("change", [{"status": "entered-in-error"}, {"subject": {"reference": "Patient/other"}}])
def test_an_ecg_that_was_withdrawn_or_moved_leaves_the_page(browser, ehr, change):
    who, [newest, older] = charted(ehr, "long_qt", "healthy")
    browser.launch(ehr.chart(who))
    ehr.put(newest | change)
    assert listed(browser.get(f"/patients/{who}")) == [older["id"]]


def test_a_danger_that_is_first_met_here_opens_an_alert(browser, ehr):
    who, _ = charted(ehr, "fibrillation")
    browser.launch(ehr.chart(who))
    store = browser.runtime.store
    assert len(wait_for(lambda: store.alerts.unresolved("general", who), "the alert")) == 1


def test_a_child_gets_no_adult_percentiles(browser, ehr):
    who, _ = charted(ehr, "healthy", age=9)
    assert "No percentiles are given" in browser.launch(ehr.chart(who)).text


def test_no_ecg_is_told_apart_from_no_answer(browser, ehr):
    who, _ = charted(ehr)
    assert "The EHR lists no ECG" in browser.launch(ehr.chart(who)).text
    httpx.post(f"{ehr.origin}/end-launches").raise_for_status()
    text = visible_text(browser.get(f"/patients/{who}").text)
    assert ("may be incomplete" in text, "The EHR lists no ECG" in text) == (True, False)


def test_the_launchs_token_is_sealed_and_serves_only_that_launch(browser, ehr):
    who, [only] = charted(ehr, "healthy")
    browser.launch(ehr.chart(who))
    sealed = browser.client.cookies["ecg_cds_launch_token"].strip('"')
    asked = httpx.get(f"{ehr.base_url}/Observation?patient={who}", headers={"Authorization": f"Bearer {sealed}"})
    assert asked.status_code == 401
    browser.outside.cookies.clear()
    browser.sign_in("auditor")
    page = browser.get(f"/patients/{who}")
    assert (listed(page), "The EHR was not asked" in page.text) == ([only["id"]], True)
    assert "percentile among" not in page.text  # no call has told the service that this is an adult


def test_backend_services_are_lent_to_clinicians_and_not_to_auditors(tmp_path):
    auditors = {"api_keys": [api_key("Quality team", "auditor-key")]}
    with stand_in_ehr(sign_in=True) as ehr:
        ehr.add(patient(), ecg("e1"))
        tenant = Signer().tenant(**ehr.tenant_settings(tmp_path), clinicians=CLINICIANS, auditors=auditors)
        with app_client(tmp_path, {"tenants": [tenant]}) as client:
            assert listed(client.get("/patients/p1", headers={"Authorization": "Bearer auditor-key"})) == []
            assert not ehr.requests
            page = client.get("/patients/p1", headers=AS_CLINICIAN)
    assert (listed(page), "Sign out" in page.text) == (["e1"], False)


def test_without_an_ehr_it_shows_what_hooks_have_brought(tmp_path):
    with app_client(tmp_path) as client:
        client.post(HOOK_PATH, json=hook_request(ecgs=searchset(ecg("new"), ecg("old", hours_ago=50))))
        page = client.get("/patients/p1")
        assert client.get("/patients/a%20b").status_code == 404
    assert listed(page) == ["new", "old"]
    for part in ("The EHR was not asked", "Male, aged 72", "percentile among normal men"):
        assert part in visible_text(page.text)
