"""Who may read, who may act, and whose forms are taken."""

import pytest
from fastapi import APIRouter, Request

from cds_service.web.auth.people import ApiReaderDep, ClinicianDep, VisitorDep, own_form
from cds_service.web.page_responses import PageRoute
from tests.support.people import (
    AS_CLINICIAN,
    CLINICIAN_KEY,
    CLINICIAN_NAME,
    CLINICIANS,
    PRACTITIONER,
    SMART,
    api_key,
    launch,
    sign_in,
)
from tests.support.service import app_client

AUDITOR_KEY = "auditor-key-" + "a" * 32
AUDITORS = {"api_keys": [api_key("Quality team", AUDITOR_KEY)]}
NORTH = {"id": "north", "auditors": AUDITORS, "clinicians": CLINICIANS, "smart": SMART}

probes = APIRouter(route_class=PageRoute, prefix="/probe")


@probes.get("/clinician")
async def clinician(person: ClinicianDep):
    return [person.name, person.fhir_user]


@probes.get("/api")
async def api(person: ApiReaderDep):
    return person.name


@probes.get("/patients/{patient_id}")
async def read(visitor: VisitorDep, patient_id: str):
    person = visitor.for_patient(patient_id)
    return {"name": person.name, "form_token": person.form_token}


@probes.post("/patients/{patient_id}")
async def act(visitor: VisitorDep, patient_id: str, request: Request):
    return await own_form(request, visitor.for_patient(patient_id).acting())


@pytest.fixture
def client(tmp_path):
    with app_client(tmp_path, {"tenants": [NORTH]}) as opened:
        opened.app.include_router(probes)
        yield opened


def post(client, fields=None, **headers):
    fields = fields or {"form_token": client.get("/probe/patients/a").json()["form_token"], "qt": "470"}
    return client.post("/probe/patients/a", data=fields, headers=headers)


def test_a_clinician_acts_and_an_auditor_only_reads(client):
    sign_in(client)
    assert client.get("/probe/clinician").json() == [CLINICIAN_NAME, PRACTITIONER]
    assert post(client).json() == {"qt": "470"}
    sign_in(client, AUDITOR_KEY)
    assert client.get("/quality").status_code == 200
    for refused in (client.get("/probe/clinician"), post(client)):
        assert (refused.status_code, "only the site&#39;s listed clinicians" in refused.text) == (403, True)


def test_json_routes_take_a_bearer_and_no_cookie_and_the_trail_stays_the_auditors(client):
    sign_in(client)
    assert client.get("/probe/api").status_code == 401
    assert client.get("/probe/api", headers=AS_CLINICIAN).json() == CLINICIAN_NAME
    assert client.get("/audit/decisions", headers=AS_CLINICIAN).status_code == 401


def test_a_launch_opens_its_own_patient_and_nothing_else(client):
    launch(client, "north", "a")
    assert post(client).status_code == 200
    assert client.get("/probe/patients/b").status_code == 403
    assert [client.get(path).status_code for path in ("/quality", "/probe/clinician")] == [401, 401]


def test_on_a_shared_browser_the_latest_to_arrive_is_named(client):
    sign_in(client, AUDITOR_KEY)
    launch(client, "north", "a")
    assert [client.get(f"/probe/patients/{each}").json()["name"] for each in "ab"] == [CLINICIAN_NAME, "Quality team"]
    sign_in(client, AUDITOR_KEY)
    assert client.get("/probe/patients/a").json()["name"] == "Quality team"


def test_a_form_needs_this_sign_ins_token_and_our_own_site(client):
    sign_in(client)
    earlier = client.get("/probe/patients/a").json()["form_token"]
    sign_in(client)
    for fields in ({"qt": "470"}, {"form_token": earlier}, {"form_token": "é"}):
        assert post(client, fields).status_code == 403
    assert post(client, **{"sec-fetch-site": "cross-site"}).status_code == 403
    assert post(client, **{"sec-fetch-site": "same-origin"}).status_code == 200


def test_a_clinician_who_is_made_an_auditor_loses_their_sessions(client, tmp_path):
    sign_in(client)
    launch(client, "north", "a")
    demoted = NORTH | {"auditors": {"api_keys": [api_key(CLINICIAN_NAME, CLINICIAN_KEY)]}, "clinicians": {}}
    with app_client(tmp_path, {"tenants": [demoted]}) as changed:
        changed.app.include_router(probes)
        changed.cookies = client.cookies
        assert changed.get("/probe/patients/a").status_code == 401


@pytest.mark.parametrize("then", ["/worklist?status=open", "/evidence/decisions/1/qt-drug", "/patients/a.b"])
def test_signing_in_returns_to_the_page_that_was_asked_for(client, then):
    assert sign_in(client, then=then).headers["location"] == then


def test_in_open_mode_the_local_user_acts(tmp_path):
    with app_client(tmp_path) as client:
        client.app.include_router(probes)
        assert post(client).json() == {"qt": "470"}
        assert post(client, {"qt": "470"}).status_code == 403
