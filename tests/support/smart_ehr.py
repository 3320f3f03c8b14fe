"""An EHR that signs people in: npm's oidc-provider in front of Medplum's repository, on loopback."""

import html
import re
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import urlencode

import httpx

from tests.support.hook_requests import HOOK_PATH, hook_request
from tests.support.medplum import fhir_server, node_server
from tests.support.people import PRACTITIONER
from tests.support.service import app_client
from tests.support.tokens import Signer

SERVICE = "https://cds.test"  # in this process
IN_A_FRAME = {"sec-fetch-dest": "iframe"}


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


class Browser:
    """Follows redirects between the service and the provider, and keeps the cookies of each."""

    def __init__(self, client, outside):
        self.client, self.outside = client, outside
        self.runtime = client.app.state.runtime

    def get(self, url, *, until=None, headers=None):
        """The last answer, or with `until` the first address that holds that text, unvisited."""
        url = httpx.URL(SERVICE).join(url)
        while not (until and until in str(url)):
            client = self.client if url.host == "cds.test" else self.outside
            response = client.get(str(url), headers=headers, follow_redirects=False)
            if not response.is_redirect:
                return response
            url = url.join(response.headers["location"])
        return url

    def launch(self, chart, **options):
        return self.get(re.search(r'src="([^"]*)"', self.get(chart).text)[1], headers=IN_A_FRAME, **options)

    def login_page(self, path="/quality"):
        button = re.search(r'class="button" href="([^"]*)"', self.get(path).text)[1]
        return self.get(html.unescape(button))

    def sign_in(self, user, path="/quality", **options):
        return self.get(f"{self.login_page(path).url}?user={user}", **options)

    def card_link(self, patient_id="p1", **request):
        headers = Signer().headers(SERVICE + HOOK_PATH)
        answer = self.client.post(HOOK_PATH, json=hook_request(patient_id) | request, headers=headers)
        return answer.json()["cards"][0]["links"][0]


@contextmanager
def browsing(folder, *tenants):
    with app_client(folder, {"tenants": list(tenants)}, public_url=SERVICE) as client, httpx.Client() as outside:
        yield Browser(client, outside)
