"""A service that writes back, and what an EHR then holds."""

from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass

from fhir_mapping.results.identity import identifier_of
from tests.support.hook_requests import HOOK_PATH, hook_request, searchset, topics
from tests.support.service import IN_PROCESS_URL, app_client, wait_for
from tests.support.tokens import Signer

SIGNER = Signer()
RESULT_TYPES = ("Observation", "RiskAssessment", "Provenance")
FEW_METRICS = ["qt_interval", "pd_pvm"]
# For the default hook request with FEW_METRICS: the analysis, two metrics, one finding, and a Provenance for each kind.
ONE_COPY = {"Observation": 3, "RiskAssessment": 1, "Provenance": 2}


def site(ehr_settings, **write_back):
    return {"tenants": [SIGNER.tenant(**ehr_settings, write_back={"metrics": FEW_METRICS} | write_back)]}


def call_hook(client, *ecgs, base_url=IN_PROCESS_URL, patient_id="p1"):
    """The topics of the cards."""
    request, url = hook_request(patient_id, ecgs=searchset(*ecgs)), base_url + HOOK_PATH
    return topics(client.post(url, json=request, headers=SIGNER.headers(url)))


@dataclass
class Writer:
    client: object

    @property
    def outbox(self):
        return self.client.app.state.runtime.store.outbox

    def hook(self, *ecgs, **options):
        return call_hook(self.client, *ecgs, **options)

    def drain(self):
        wait_for(lambda: self.outbox.oldest_age_s() is None, "the outbox to empty")

    def deliver(self, *ecgs, **options):
        self.hook(*ecgs, **options)
        self.drain()


@contextmanager
def writing_service(tmp_path, ehr_settings, settings=None, **write_back):
    """The application in this process, with its worker."""
    with app_client(tmp_path, site(ehr_settings, **write_back), **settings or {}) as client:
        yield Writer(client)


def results_in(ehr, resource_type=None):
    types = [resource_type] if resource_type else RESULT_TYPES
    return [resource for kind in types for resource in ehr.all(kind) if identifier_of(resource)]


def assert_one_copy(results, expected=ONE_COPY):
    assert Counter(resource["resourceType"] for resource in results) == expected
    assert len(set(map(identifier_of, results))) == len(results)
    targets = [target["reference"] for resource in results for target in resource.get("target", [])]
    assert sorted(targets) == sorted(f"{r['resourceType']}/{r['id']}" for r in results if "target" not in r)
