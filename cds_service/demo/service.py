"""The demo's own service, and an EHR's calls to it."""

import errno
import json
import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

from cds_service.demo.patients import PATIENTS, SyntheticPatient, recording
from cds_service.errors import ConfigurationError
from cds_service.reports.demo_page import ShownCall, ShownPatient, render_demo
from cds_service.settings import Settings
from cds_service.web.app import create_app
from cds_service.web.background import serving_in_background
from cds_service.web.runtime import Runtime

_HOST = "127.0.0.1"
_LINK_HOURS = 10 * 365 * 24  # the links end with the demo, whose store holds their key
_CALL_TIMEOUT_S = 120


@dataclass(frozen=True)
class Demo:
    url: str
    runtime: Runtime
    patients: list[ShownPatient]


@contextmanager
def running_demo(port: int | None) -> Iterator[Demo]:
    """A service that has been called about each patient. It reads no setting, and leaves nothing behind."""
    patients: list[ShownPatient] = []
    with _listen(port) as listener, _temporary_folder() as folder:
        url = f"http://{_HOST}:{listener.getsockname()[1]}"
        settings = Settings.model_construct(database_url=f"sqlite:///{folder}/demo.db", evidence_link_hours=_LINK_HOURS)
        app = create_app(settings, demo_page=lambda: render_demo(patients))
        with serving_in_background(app, listener) as runtime:
            # The quality pages list the newest first, and so in the order of the demo's page.
            patients += reversed([_visit(url, patient) for patient in reversed(PATIENTS)])
            yield Demo(url, runtime, patients)


def _listen(port: int | None) -> socket.socket:
    """The demo calls only a port that it holds, so never a service that was there before."""
    try:
        return socket.create_server((_HOST, port or 0))
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else os.strerror(error.errno or 0).lower()
        remedy = " Leave out --port to get a free one." if port else ""
        raise ConfigurationError(f"cannot listen on {f'port {port}' if port else _HOST}: {cause}.{remedy}") from None


@contextmanager
def _temporary_folder() -> Iterator[Path]:
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(
                tempfile.TemporaryDirectory(prefix="ecg-cds-demo-", ignore_cleanup_errors=True)
            )
        except OSError as error:
            raise ConfigurationError(f"the demo needs a temporary folder; set TMPDIR ({error.strerror})") from None
        if "?" in folder or "%" in folder:  # in the store's URL these would lead to another file
            raise ConfigurationError("the demo needs a temporary folder without ? or % in its path; set TMPDIR")
        yield Path(folder)


def _call(url: str, body: object = None) -> Any:
    """GET the URL, or POST a body to it, past any proxy of the shell's. Returns the answer's JSON."""
    request = Request(url, None if body is None else json.dumps(body).encode(), {"content-type": "application/json"})
    with build_opener(ProxyHandler({})).open(request, timeout=_CALL_TIMEOUT_S) as answer:
        return json.load(answer)


def _visit(url: str, patient: SyntheticPatient) -> ShownPatient:
    now = datetime.now(UTC)
    offered = {found["id"]: found for found in _call(f"{url}/cds-services")["services"]}
    calls = []
    for service in (offered[service_id] for service_id in patient.services):
        request = patient.request(service["hook"], service["prefetch"], now)
        cards = _call(f"{url}/cds-services/{service['id']}", request)["cards"]
        newest, *_ = _call(f"{url}/audit/decisions?patient={patient.id}")["items"]
        # Paths alone, so that the links also work through a tunnel to another port.
        with_paths = [(card, urlsplit(card["links"][0]["url"]).path) for card in cards]
        ordered = patient.prescribed if "draftOrders" in request["context"] else None
        calls.append(ShownCall(service["id"], request, ordered, with_paths, newest["id"]))
    return ShownPatient(patient.id, patient.name, patient.description, recording(patient.ecg), calls)
