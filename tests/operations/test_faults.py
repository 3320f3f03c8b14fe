"""Two real replicas on one real PostgreSQL, under load, while something breaks."""

import itertools
import json
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from cds_service.store import open_store
from tests.support.hook_requests import ABSENT, HOOK_PATH, ecg, hook_request, patient, stroke_conditions, topics
from tests.support.people import AS_CLINICIAN, CLINICIANS
from tests.support.postgres import postgres_server
from tests.support.service import running_service, wait_for
from tests.support.stand_in_ehr import stand_in_ehr
from tests.support.tokens import Signer
from tests.support.watching import serve_webhook, waiting_work, webhook_calls

PUBLIC_URL = "https://cds.example.org"
SIGNER = Signer()
MOST_CALLS_A_CLIENT = 2000


class Cluster:
    def __init__(self, stack, folder, postgres):
        self.stack, self.folder, self.postgres = stack, folder, postgres
        self.ehr = stack.enter_context(stand_in_ehr(sign_in=True))
        self.client = stack.enter_context(httpx.Client(timeout=60))
        write_back = {"metrics": ["qt_interval"], "timeout_s": 5}
        tenant = SIGNER.tenant(**self.ehr.tenant_settings(folder), write_back=write_back, fetch_deadline_s=30)
        tenant |= {"clinicians": CLINICIANS, "watch": serve_webhook(self.ehr)}
        self.config = {"tenants": [tenant]}
        self.env = {"ECG_CDS_DATABASE_URL": postgres.new_database(), "ECG_CDS_PUBLIC_URL": PUBLIC_URL}
        self.replicas = [self.start(), self.start()]
        self.patient_numbers = itertools.count()
        self.cards = []
        self.statuses = []

    def start(self):
        return self.stack.enter_context(running_service(self.folder, self.env, self.config))

    def post(self, replica, request, headers=None):
        response = self.client.post(
            replica.url + HOOK_PATH, json=request, headers=headers or SIGNER.headers(PUBLIC_URL + HOOK_PATH)
        )
        self.cards += response.json().get("cards", ())
        self.statuses.append(response.status_code)
        return response

    def new_request(self, **options):
        return hook_request(f"p{next(self.patient_numbers)}", **options)

    @contextmanager
    def under_load(self):
        stop = threading.Event()

        def keep_calling(index):
            for _ in range(MOST_CALLS_A_CLIENT):
                try:
                    self.post(self.replicas[index], self.new_request())
                except httpx.TransportError:
                    stop.wait(0.1)
                if stop.wait(0.02):
                    return

        with ThreadPoolExecutor() as pool:
            clients = [pool.submit(keep_calling, index) for index in (0, 0, 1, 1)]
            try:
                self.wait_for_more(200)
                yield
                self.wait_for_more(200)
            finally:
                stop.set()
        for client in clients:
            client.result()

    def wait_for_more(self, status, count=10):
        so_far = self.statuses.count(status)
        wait_for(lambda: self.statuses.count(status) >= so_far + count, f"{count} more answers of {status}")

    def written(self, resource_type, having="subject"):
        return Counter(found["subject"]["reference"] for found in self.ehr.all(resource_type) if having in found)

    def assert_nothing_was_lost(self):
        operator = self.replicas[1]
        decisions = [json.loads(line) for line in operator.cli("audit", "export").stdout.splitlines()]
        recorded = {card["uuid"] for decision in decisions for card in decision["cards"]}
        assert self.cards
        assert {card["uuid"] for card in self.cards} <= recorded
        assert 500 not in self.statuses

        verdict = operator.cli("audit", "verify")
        assert verdict.returncode == 0, verdict.stdout

        once_each = Counter(f"Patient/{d['patient_id']}" for d in decisions if d["result"] == "answered")
        wait_for(lambda: self.written("RiskAssessment").keys() >= once_each.keys(), "every write-back", 240)
        assert self.written("RiskAssessment") == once_each
        assert self.written("Observation", having="valueQuantity") == once_each


@pytest.fixture(scope="module")
def postgres():
    with postgres_server() as server:
        yield server


@pytest.fixture
def cluster(tmp_path, postgres):
    if not postgres.running:
        postgres.start()
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path, postgres)


def test_a_replica_is_killed_under_load(cluster):
    with cluster.under_load():
        cluster.replicas[0].process.kill()
        cluster.wait_for_more(200)
        cluster.replicas[0] = cluster.start()
    cluster.assert_nothing_was_lost()


def test_each_danger_gives_one_alert_through_a_kill_and_a_restart_of_the_database(cluster):
    patients, path = [f"night{number}" for number in range(12)], "/fhir/notifications"
    cluster.ehr.add(*map(patient, patients))
    cluster.ehr.fail(match="GET /fhir/Condition", delay_s=2)  # so that the judging is under way when things break

    def announce(patient_ids):
        for patient_id in patient_ids:
            sent = cluster.ehr.add(ecg(patient_id, patient_id, "long_qt"))
            for replica in cluster.replicas:
                cluster.client.post(
                    replica.url + path, json=sent, headers=SIGNER.headers(PUBLIC_URL + path)
                ).raise_for_status()
        wait_for(
            lambda: any(f"Condition?patient={patient_id}" in seen.path for seen in cluster.ehr.requests), "a chart"
        )

    announce(patients[:6])
    for replica in cluster.replicas:
        replica.process.kill()
    cluster.replicas = [cluster.start(), cluster.start()]
    announce(patients[6:])
    cluster.postgres.stop("immediate")
    cluster.postgres.start()

    with open_store(cluster.env["ECG_CDS_DATABASE_URL"]) as store:
        wait_for(lambda: not waiting_work(store), "the outbox to empty")
    alerts = cluster.client.get(f"{cluster.replicas[0].url}/alerts", headers=AS_CLINICIAN).json()["items"]
    assert sorted((alert["patient_id"], alert["status"]) for alert in alerts) == sorted(
        (one, "open") for one in patients
    )
    assert sorted(task["for"]["reference"] for task in cluster.ehr.all("Task")) == sorted(
        f"Patient/{one}" for one in patients
    )
    for alert in alerts:  # a call can be repeated, and then has the same id
        assert len({call.headers["webhook-id"] for call in webhook_calls(cluster.ehr, alert["id"])}) == 1
    assert cluster.replicas[0].cli("audit", "verify").returncode == 0


def test_sigterm_lets_a_call_under_way_finish(cluster):
    leaving = cluster.replicas[0]
    request = hook_request("slow", ehr=cluster.ehr, conditions=ABSENT)
    cluster.ehr.add(*stroke_conditions("slow"))
    cluster.ehr.fail(match="GET /fhir/Condition", delay_s=3)
    with cluster.under_load(), ThreadPoolExecutor() as pool:
        answer = pool.submit(cluster.post, leaving, request)
        wait_for(lambda: any("Condition" in seen.path for seen in cluster.ehr.requests), "the call to reach the EHR")
        leaving.process.terminate()
        assert topics(answer.result()) == ["AfAfterStroke"]
        leaving.process.wait(60)
    cluster.assert_nothing_was_lost()


@pytest.mark.parametrize("mode", ["fast", "immediate"])
def test_the_database_stops_and_comes_back(cluster, mode):
    with cluster.under_load():
        cluster.postgres.stop(mode)
        cluster.wait_for_more(503)
        for replica in cluster.replicas:
            refusal = cluster.post(replica, cluster.new_request())
            assert (refusal.status_code, refusal.headers["retry-after"]) == (503, "1")
            assert (replica.status("/healthz"), replica.status("/readyz")) == (200, 503)
        cluster.postgres.start()
    for replica in cluster.replicas:
        assert topics(cluster.post(replica, cluster.new_request())) == ["AfAfterStroke"]
    cluster.assert_nothing_was_lost()


def test_the_ehr_goes_down_and_comes_back(cluster):
    with cluster.under_load():
        cluster.ehr.fail(hang_up=True, apply=True, match="POST /fhir/?$", times=2)  # written, but never confirmed
        wait_for(lambda: not cluster.ehr.failures[-1].times, "two writes")
        cluster.ehr.fail(hang_up=True)
        assert cluster.post(cluster.replicas[0], cluster.new_request(ehr=cluster.ehr, ecgs=ABSENT)).status_code == 412
        cluster.wait_for_more(200)
        cluster.ehr.failures.clear()
    cluster.assert_nothing_was_lost()


def test_a_token_used_at_one_replica_is_refused_at_the_other(cluster):
    headers = SIGNER.headers(PUBLIC_URL + HOOK_PATH)
    assert [cluster.post(r, cluster.new_request(), headers).status_code for r in cluster.replicas] == [200, 401]
