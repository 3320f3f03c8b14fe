"""A synthetic clinician, and the ways in which a test comes to be signed in."""

import asyncio
import hashlib
import re

from fastapi import Response

from cds_service.web.auth import sessions
from cds_service.web.auth.people import Person

CLINICIAN_KEY = "clinician-key-" + "c" * 32
CLINICIAN_NAME, PRACTITIONER = "Dr Synthetic", "Practitioner/synthetic-clinician"
AS_CLINICIAN = {"Authorization": f"Bearer {CLINICIAN_KEY}"}
SMART = {"client_id": "ecg-cds", "frame_origins": ["https://chart.example.org"]}


def api_key(name, key, **more):
    return {"name": name, "sha256": hashlib.sha256(key.encode()).hexdigest(), **more}


CLINICIANS = {"api_keys": [api_key(CLINICIAN_NAME, CLINICIAN_KEY, fhir_user=PRACTITIONER)], "from_chart": "all"}


def sign_in(client, credential=CLINICIAN_KEY, **fields):
    return client.post("/quality/sign-in", data={"credential": credential, **fields}, follow_redirects=False)


def form_token(page):
    return re.search(r'name="form_token" value="([^"]*)"', page)[1]


def launch(client, tenant_id, patient_id, *, may_act=True):
    """Give an `app_client` the cookie with which a SMART launch ends, without the EHR's part in it."""
    runtime, response = client.app.state.runtime, Response()
    grant = sessions.launch_grant(runtime.tenant(tenant_id))
    person = Person(tenant_id, CLINICIAN_NAME, grant, fhir_user=PRACTITIONER, may_act=may_act, patient_id=patient_id)
    asyncio.run(sessions.begin_session(runtime, None, response, person))
    client.cookies.set(*response.headers["set-cookie"].partition(";")[0].split("=", 1))
