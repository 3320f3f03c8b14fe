"""A real process exports over OTLP to a receiver that decodes it with OpenTelemetry's own protobuf messages."""

import hashlib
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import httpx
import pytest
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceRequest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from tests.support.hook_requests import ABSENT, HOOK_PATH, ecg, hook_request, patient, searchset, stroke_conditions
from tests.support.service import running_service, wait_for
from tests.support.stand_in_ehr import HOOK_TOKEN, stand_in_ehr
from tests.support.tokens import Signer

NAME, PATIENT_ID, AUDITOR_KEY = "Plantedname", "planted-4711", "ecgcds_planted_auditor_key_0123456789abcdef"
TRACE_ID, PARENT_ID = "4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"


@contextmanager
def otlp_receiver():
    bodies = {"/v1/traces": [], "/v1/metrics": []}

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies[self.path].append(self.rfile.read(int(self.headers["content-length"])))
            self.send_response(200)
            self.send_header("Content-Length", "0")
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever)
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", bodies
        finally:
            server.shutdown()
            thread.join()


def make_calls(service, ehr, signer):
    """Calls that succeed and fail with planted data in the body, path, query and headers. Returns the secrets used."""
    url = service.url + HOOK_PATH
    secrets = [NAME, PATIENT_ID, HOOK_TOKEN, AUDITOR_KEY]

    def post(request, **headers):
        secrets.append(token := signer.token(url))
        return httpx.post(url, json=request, headers={"Authorization": f"Bearer {token}", **headers}, timeout=60)

    ehr.add(patient(PATIENT_ID, name=[{"family": NAME}]), *stroke_conditions(PATIENT_ID), ecg("e1", PATIENT_ID))
    fetching = hook_request(PATIENT_ID, ehr=ehr, patient=ABSENT, conditions=ABSENT, ecgs=ABSENT)
    answer = post(fetching, traceparent=f"00-{TRACE_ID}-{PARENT_ID}-01", tracestate=f"ehr={PATIENT_ID}")
    evidence_url = answer.json()["cards"][0]["links"][0]["url"]
    secrets.append(evidence_url.rpartition("/")[2])
    assert httpx.get(evidence_url, timeout=60).status_code == 200

    short = searchset(ecg("e2", PATIENT_ID, hours_ago=0, options={"duration_s": 1.2}))
    assert post(hook_request(PATIENT_ID, ecgs=short)).status_code == 200
    assert post({"hook": NAME, "context": PATIENT_ID}).status_code == 400
    wait_for(lambda: ehr.all("RiskAssessment"), "the write-back")
    long_qt = ehr.add(patient(f"{PATIENT_ID}-night"), ecg("e3", f"{PATIENT_ID}-night", "long_qt"))
    notifications = f"{service.url}/fhir/notifications"
    httpx.post(notifications, json=long_qt, headers=signer.headers(notifications), timeout=60).raise_for_status()
    wait_for(lambda: ehr.all("Task"), "the alert")
    ehr.fail(500, body=NAME.encode())
    assert post(fetching).status_code == 412
    auditor = {"Authorization": f"Bearer {AUDITOR_KEY}"}
    assert httpx.get(f"{service.url}/audit/decisions?patient={PATIENT_ID}", headers=auditor).json()["items"]
    assert httpx.get(f"{service.url}/{PATIENT_ID}?name={NAME}").status_code == 404
    return secrets + list(ehr.access_tokens)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder, signer = tmp_path_factory.mktemp("telemetry"), Signer()
    auditors = {"api_keys": [{"name": "quality", "sha256": hashlib.sha256(AUDITOR_KEY.encode()).hexdigest()}]}
    with otlp_receiver() as (endpoint, bodies), stand_in_ehr(sign_in=True) as ehr:
        tenant = signer.tenant(**ehr.tenant_settings(folder), auditors=auditors, write_back={}, fetch_deadline_s=30)
        env = {"OTEL_EXPORTER_OTLP_ENDPOINT": endpoint, "OTEL_SERVICE_NAME": "cds-ward", "ECG_CDS_LOG_LEVEL": "debug"}
        with running_service(folder, env, {"tenants": [tenant]}) as service:
            secrets = make_calls(service, ehr, signer)
    traces = [r for body in bodies["/v1/traces"] for r in ExportTraceServiceRequest.FromString(body).resource_spans]
    last_metrics = ExportMetricsServiceRequest.FromString(bodies["/v1/metrics"][-1]).resource_metrics[0]
    return SimpleNamespace(
        secrets=secrets,
        raw=b"".join(body for sent in bodies.values() for body in sent),
        resource=attributes(traces[0].resource),
        spans=[span for resource in traces for scope in resource.scope_spans for span in scope.spans],
        metrics={metric.name: metric for scope in last_metrics.scope_metrics for metric in scope.metrics},
        log=service.log.read_text(),
        records=[json.loads(line) for line in service.cli("audit", "export").stdout.splitlines()],
    )


def attributes(holder):
    return {pair.key: getattr(pair.value, pair.value.WhichOneof("value")) for pair in holder.attributes}


def test_a_call_joins_the_callers_trace_with_a_span_for_each_stage(exported):
    spans = {span.name: span for span in exported.spans if span.trace_id.hex() == TRACE_ID}
    assert spans.keys() == {"POST /cds-services/{service_id}", "gather", "decode", "measure", "evaluate", "commit"}
    assert spans["POST /cds-services/{service_id}"].parent_span_id.hex() == PARENT_ID
    assert exported.resource["service.name"] == "cds-ward"


def test_the_trace_id_leads_to_the_log_line_and_the_audit_record(exported):
    lines = [json.loads(line) for line in exported.log.splitlines()]
    assert [line["status"] for line in lines if line.get("trace_id") == TRACE_ID and "status" in line] == [200]
    assert [record["patient_id"] for record in exported.records if record["trace_id"] == TRACE_ID] == [PATIENT_ID]


def test_metrics_count_what_happened(exported):
    latency = exported.metrics["http.server.request.duration"].histogram.data_points
    hook_points = [point for point in latency if attributes(point)["http.route"] == "/cds-services/{service_id}"]
    assert {attributes(p)["http.response.status_code"]: p.count for p in hook_points} == {200: 2, 400: 1, 412: 1}
    cards = exported.metrics["ecg_cds.cards"].sum.data_points
    assert {attributes(point)["rule_set"]: point.as_int for point in cards} == {"af-after-stroke": 1, "ecg-quality": 1}
    (unusable,) = exported.metrics["ecg_cds.unusable_ecgs"].sum.data_points
    assert (unusable.as_int, attributes(unusable)["flags"]) == (2, "too_short")  # the failed search left it the newest
    assert len(exported.metrics["ecg_cds.outbox.age"].gauge.data_points) == 1
    (unacknowledged,) = exported.metrics["ecg_cds.alerts.unacknowledged_age"].gauge.data_points
    assert (attributes(unacknowledged), unacknowledged.as_double > 0) == ({"tenant": "general"}, True)


def test_no_name_patient_id_or_token_is_in_spans_metrics_or_logs(exported):
    assert b"af-after-stroke" in exported.raw  # so the search below would find text that was there
    everything = exported.raw + exported.log.encode()
    assert [secret for secret in exported.secrets if secret.encode() in everything] == []
