"""An EHR that signs people in: npm's oidc-provider in front of Medplum's repository, on loopback."""

from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import urlencode

import httpx

from tests.support.medplum import fhir_server, node_server
from tests.support.people import PRACTITIONER
from tests.support.tokens import Signer


@dataclass
class SmartEhr:
    origin: str

    @property
    def base_url(self):
        return f"{self.origin}/fhir"

    def tenant(self, folder, tenant_id="general", **changes):
        """A tenant with the launch, and with the redirect for its clinicians and auditors."""
        secret = folder / "client-secret"
        secret.write_text("synthetic secret\n")
        provider = {"issuer": self.origin, "client_id": "ecg-cds-pages", "client_secret_file": str(secret)}
        settings = {
            "fhir_base_urls": [self.base_url],
            "fetch_deadline_s": 30,
            "smart": {"client_id": "ecg-cds", "frame_origins": [self.origin]},
            "clinicians": {"sign_in": provider | {"group": "ecg-clinicians"}, "from_chart": [PRACTITIONER]},
            "auditors": {"sign_in": provider | {"group": "ecg-auditors"}},
        }
        return Signer().tenant(tenant_id, **settings | changes)

    def chart(self, patient_id, link=None, user="cardiologist"):
        """The address of a chart page, which launches the app in a frame: from a card's link, or with no card."""
        context = {"user": user, "patient": patient_id, "appContext": link and link["appContext"]}
        return f"{self.origin}/chart?{urlencode({name: value for name, value in context.items() if value})}"

    def put(self, *resources):
        for resource in resources:
            url = f"{self.base_url}/{resource['resourceType']}/{resource['id']}"
            httpx.put(url, json=resource, timeout=60).raise_for_status()


@contextmanager
def smart_ehr(service_url):
    with fhir_server() as repository, node_server("identity.mjs", repository, service_url) as origin:
        yield SmartEhr(origin)
