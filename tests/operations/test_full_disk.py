"""A database that answers but cannot write. Neither way to bring that about needs a privilege."""

import json
import logging
import resource

import httpx
import psycopg

from tests.support.hook_requests import HOOK_PATH, hook_request
from tests.support.postgres import postgres_server
from tests.support.service import app_client, running_service, wait_for


def call(service):
    return httpx.post(service.url + HOOK_PATH, json=hook_request(), timeout=60).status_code


def errors(service):
    """The cause in the last line of each kind."""
    lines = map(json.loads, service.log.read_text().splitlines())
    return {line["message"]: line.get("cause") for line in lines if line["level"] == "ERROR"}


def check_recovery(service):
    assert service.status("/readyz") == 200  # before any call, since none reaches a replica that is not ready
    assert call(service) == 200
    assert service.cli("audit", "verify").returncode == 0


def test_sqlite_that_cannot_grow(tmp_path):
    with running_service(tmp_path) as service:
        size = (tmp_path / "ecg-cds.db").stat().st_size
        before = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (size, before[1]))
        wait_for(lambda: call(service) == 503, "the limit to be reached")
        assert [service.status(path) for path in ("/readyz", "/readyz", "/healthz")] == [503, 503, 200]
        wait_for(lambda: "call" in errors(service), "the call's log line")
        assert ["full" in errors(service)[message] for message in ("call", "not ready")] == [True, True]
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, before)
        check_recovery(service)


def test_postgresql_made_read_only_as_managed_ones_are_when_full(tmp_path):
    with postgres_server() as server, psycopg.connect(url := server.new_database(), autocommit=True) as admin:

        def set_read_only(value):
            admin.execute(f"ALTER SYSTEM SET default_transaction_read_only = {value}")
            admin.execute("SELECT pg_reload_conf()")
            wait_for(lambda: admin.execute("SHOW transaction_read_only").fetchone() == (value,), "the reload")

        with running_service(tmp_path, {"ECG_CDS_DATABASE_URL": url}) as service:
            set_read_only("on")
            assert (call(service), service.status("/readyz"), service.status("/readyz")) == (503, 503, 503)
            wait_for(lambda: "call" in errors(service), "the call's log line")
            assert ["read-only" in errors(service)[message] for message in ("call", "not ready")] == [True, True]
            set_read_only("off")
            check_recovery(service)


def test_overload_is_only_a_warning_and_leaves_the_service_ready(tmp_path, caplog):
    with app_client(tmp_path) as client:
        layer = client.app.middleware_stack
        while not hasattr(layer, "places"):
            layer = layer.app
        layer.calls["hook", True]["local"] = layer.places["hook"]
        assert (client.get("/cds-services").status_code, client.get("/readyz").status_code) == (503, 200)
    (record,) = caplog.records
    assert (record.levelno, "overloaded" in record.fields["cause"]) == (logging.WARNING, True)
