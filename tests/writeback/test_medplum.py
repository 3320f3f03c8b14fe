"""Write-back against a FHIR server that we did not write."""

import httpx
import pytest

from ecg_metrics import CATALOGUE
from fhir_mapping.results.identity import identifier_of
from fhir_mapping.results.refusal import refusal_of
from tests.support.ecg_documents import attachment, reference, with_pdf
from tests.support.ehr_caller import trusting_service
from tests.support.hook_requests import ecg, hook_request, new_id, patient, topics
from tests.support.medplum import fhir_server
from tests.support.service import wait_for
from tests.support.validators import assert_valid
from tests.support.write_back import ONE_COPY, RESULT_TYPES, assert_one_copy, writing_service


@pytest.fixture(scope="module")
def medplum():
    with fhir_server() as base_url, httpx.Client(base_url=base_url, timeout=60) as client:
        yield client


def settings(medplum):
    return {"fhir_base_urls": [str(medplum.base_url)]}


def put(medplum, resource):
    return medplum.put(f"{resource['resourceType']}/{resource['id']}", json=resource).raise_for_status().json()


def results_of(medplum, stored):
    pages = (medplum.get(kind, params={"_count": 1000}).json() for kind in RESULT_TYPES)
    resources = (entry["resource"] for page in pages for entry in page.get("entry", []))
    return [found for found in resources if identifier_of(found) and f"Observation/{stored['id']}" in str(found)]


def test_all_results_arrive_once_and_are_valid(tmp_path, medplum):
    stored = put(medplum, ecg(new_id()))
    with writing_service(tmp_path, settings(medplum), metrics="all", timeout_s=120) as service:
        assert service.hook(stored) == ["AfAfterStroke"]
        service.drain()
        for _ in range(100):
            service.hook(stored)
        service.drain()
    results = results_of(medplum, stored)
    assert_one_copy(results, ONE_COPY | {"Observation": 1 + len(CATALOGUE)})
    assert_valid(results)
    found = medplum.get("Observation", params={"derived-from": f"Observation/{stored['id']}", "code": "8634-8"}).json()
    (qt,) = (entry["resource"] for entry in found["entry"])
    assert (qt["status"], qt["subject"]["reference"]) == ("preliminary", "Patient/p1")
    assert qt["meta"]["source"] == "urn:ecg-cds:fhir"
    assert 300 < qt["valueQuantity"]["value"] < 500


def test_by_default_the_intervals_and_the_markers_that_were_read_arrive(tmp_path, medplum):
    stored = put(medplum, ecg(new_id()))
    with writing_service(tmp_path, settings(medplum), metrics=None, timeout_s=120) as service:
        service.deliver(stored)
    results = results_of(medplum, stored)
    metrics = {found["code"]["coding"][-1]["code"] for found in results if found["resourceType"] == "Observation"}
    assert ({"qt_interval", "qtc_fridericia", "pd_pvm_pr"} <= metrics, "tcrt" in metrics) == (True, False)
    assert_one_copy(results, ONE_COPY | {"Observation": len(metrics)})
    assert_valid(results)


def test_medplums_refusal_is_told_by_its_code_and_element(medplum):
    refused = medplum.post("Observation", json=ecg(effectiveDateTime="Smith"))
    assert (refused.status_code, refusal_of(refused.json())) == (400, "structure at Observation.effective[x]")


@pytest.mark.parametrize("transactions", [True, False])
def test_conditional_create_keeps_one_copy_when_our_own_record_is_lost(tmp_path, medplum, transactions):
    stored = put(medplum, ecg(new_id()))
    for database in ("first", "second"):
        (tmp_path / database).mkdir()
        with writing_service(tmp_path / database, settings(medplum), transactions=transactions) as service:
            service.deliver(stored)
            assert service.outbox.list_dead() == []
    assert_one_copy(results_of(medplum, stored))


def file_twice(medplum, name, pid):
    """One PDF, as a report and as a DocumentReference."""
    subject = {"subject": {"reference": f"Patient/{pid}"}}
    both = [each | subject for each in (*with_pdf(name, attachment()), reference(name, attachment()))]
    put(medplum, patient(pid))
    return [put(medplum, each) for each in both]


def qt_statuses_after_a_hook(service, medplum, pid, of_patient):
    request = hook_request(pid) | {"prefetch": {}, "fhirServer": str(medplum.base_url)}
    assert topics(service.hook(request)) == ["ProlongedQt"]
    wait_for(lambda: service.store.outbox.oldest_age_s() is None, "the outbox to empty")
    found = medplum.get("Observation", params={"subject": f"Patient/{of_patient}", "code": "8634-8"}).json()
    return [entry["resource"]["status"] for entry in found["entry"]]


@pytest.mark.parametrize("order", [(0, 1), (1, 0), (1,)])
def test_a_pdf_that_is_filed_twice_gets_one_set_of_results_and_loses_them_when_moved(tmp_path, medplum, order):
    first, second = new_id(), new_id()
    both = file_twice(medplum, first, first)
    site = settings(medplum) | {"ecg": {"read_documents": True}, "write_back": {"metrics": ["qt_interval"]}}
    with trusting_service(tmp_path, watching=True, **site) as service:
        for index in order:
            service.notify(both[index]).raise_for_status()
        assert qt_statuses_after_a_hook(service, medplum, first, first) == ["preliminary"]
        file_twice(medplum, first, second)
        assert qt_statuses_after_a_hook(service, medplum, second, second) == ["preliminary"]
        assert qt_statuses_after_a_hook(service, medplum, second, first) == ["entered-in-error"]


def test_an_amended_and_then_withdrawn_ecg_supersedes_its_results(tmp_path, medplum):
    def statuses():
        return sorted(found["status"] for found in results_of(medplum, first) if "status" in found)

    first = put(medplum, ecg(new_id()))
    with writing_service(tmp_path, settings(medplum), status="final") as service:
        service.deliver(first)
        assert statuses() == ["final"] * 4
        amended = put(medplum, ecg(first["id"], preset="healthy", status="amended"))
        service.deliver(amended)
        assert statuses() == ["entered-in-error"] * 4 + ["final"] * 3
        service.deliver(put(medplum, amended | {"status": "entered-in-error"}))
        assert statuses() == ["entered-in-error"] * 7
