"""A stand-in EHR on loopback, for what Medplum's test server lacks: sign-in, Subscriptions, `_elements`, rollback
and failures on demand. We wrote it, so it is no evidence that a real EHR behaves this way."""

import base64
import json
import re
import threading
import time
import uuid
from collections import namedtuple
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

import jwt

from tests.support.tokens import Signer

CLIENT_ID = "ecg-cds"
HOOK_TOKEN = "hook-access-token"
BACKEND_SIGNER = Signer(CLIENT_ID, "backend-key", "ES384")
SUBSETTED = {"system": "http://terminology.hl7.org/CodeSystem/v3-ObservationValue", "code": "SUBSETTED"}

# As Microsoft's server words it: microsoft/fhir-server, issue 2208.
_NO_SORT = "Sorting by the 'date' parameter is not supported."
NOT_SORTED = {
    "resourceType": "OperationOutcome",
    "issue": [{"severity": "warning", "code": "not-supported", "diagnostics": _NO_SORT}],
}

Seen = namedtuple("Seen", "method path headers body")


class RefusedError(Exception):
    """Its argument is the HTTP status."""


@dataclass
class Failure:
    """What to do to requests whose "METHOD /path?query" matches. With `apply`, the request still takes effect."""

    status: int | None = None
    match: str = ""
    times: float = float("inf")
    delay_s: float = 0
    body: bytes | dict | None = None
    headers: dict = field(default_factory=dict)
    hang_up: bool = False
    apply: bool = False


def outcome(code="exception", severity="error"):
    return {"resourceType": "OperationOutcome", "issue": [{"severity": severity, "code": code}]}


def _tokens(values):
    return {f"{value.get('system', '')}|{value.get('code', value.get('value'))}" for value in values}


def _references(*values):
    return {value.get("reference", "") for value in values if value}


def _time(text):
    return datetime.fromisoformat(text or "1900-01-01").astimezone(UTC)


SEARCH_VALUES = {
    "_id": lambda r: {r["id"]},
    "status": lambda r: {r.get("status")},
    "intent": lambda r: {r.get("intent")},
    "patient": lambda r: {ref.removeprefix("Patient/") for ref in _references(r.get("subject"), r.get("patient"))},
    "code": lambda r: _tokens(r.get("code", {}).get("coding", [])),
    "component-code": lambda r: _tokens(c for part in r.get("component", []) for c in part["code"].get("coding", [])),
    "category": lambda r: _tokens(coding for concept in r.get("category", []) for coding in concept.get("coding", [])),
    "type": lambda r: _tokens(r.get("type", {}).get("coding", [])),
    "identifier": lambda r: _tokens(r.get("identifier", [])),
    "_tag": lambda r: _tokens(r["meta"].get("tag", [])),
    "derived-from": lambda r: _references(*r.get("derivedFrom", [])),
    "target": lambda r: _references(*r.get("target", [])),
}
SORT_KEYS = {
    "-date": lambda r: _time(r.get("effectiveDateTime")),
    "-_lastUpdated": lambda r: _time(r["meta"]["lastUpdated"]),
}


class StandInEhr:
    """The options are attributes, and may be changed while it runs."""

    def __init__(self, origin, *, sign_in=False, transactions=True, conditional_create=True, elements=True):
        self.origin = origin
        self.base_url = f"{origin}/fhir"
        self.sign_in = sign_in
        self.transactions = transactions
        self.conditional_create = conditional_create
        self.elements = elements
        self.sorts = True
        self.admits = None  # how it says that it did not sort: "warning" or "self link"
        self.page_size = 1000
        self.links_next = True
        self.ignores = set()  # search parameters, as FHIR lets a server do with those it does not know
        self.binaries_apart = False  # as Medplum's server: a Binary has no `data`, and another Accept gets the file
        self.client_keys = lambda: {"keys": [BACKEND_SIGNER.jwk]}  # the JWK Set that the client has registered
        self.checks_scopes = False  # then a backend token may read only the types that it was asked for
        self.jwks = []  # served at /jwks
        self.requests = []
        self.access_tokens = {HOOK_TOKEN}
        self.failures = []
        self.stopping = threading.Event()
        self._resources = {}
        self._deleted = set()
        self._assertion_ids = set()
        self._scopes = {}
        self._lock = threading.RLock()

    def reset(self):
        """Empty and well-behaved again, for the next test."""
        with self._lock:
            self.elements, self.sorts, self.admits, self.page_size = True, True, None, 1000
            self.links_next, self.binaries_apart = True, False
            for collection in (self.requests, self.failures, self.ignores, self._resources):
                collection.clear()

    def add(self, *resources):
        """Create or update; returns the last resource as stored."""
        with self._lock:
            for resource in resources:
                resource = {"id": str(uuid.uuid4())} | resource
                key = (resource["resourceType"], resource["id"])
                version = int(self._resources[key]["meta"]["versionId"]) + 1 if key in self._resources else 1
                meta = {"versionId": str(version), "lastUpdated": datetime.now(UTC).isoformat()}
                self._resources[key] = resource | {"meta": resource.get("meta", {}) | meta}
            return self._resources[key]

    def delete(self, resource_type, resource_id):
        with self._lock:
            del self._resources[resource_type, resource_id]
            self._deleted.add((resource_type, resource_id))

    def all(self, resource_type):
        with self._lock:
            return [resource for (kind, _), resource in self._resources.items() if kind == resource_type]

    def fail(self, status=None, **options):
        """See `Failure`. `failures.clear()` mends the EHR."""
        self.failures.append(Failure(status, **options))

    def tenant_settings(self, folder):
        """What a tenant's settings need to reach this EHR and sign in to it."""
        key_file = folder / "backend-key.pem"
        key_file.write_bytes(BACKEND_SIGNER.private_pem)
        backend = {
            "client_id": CLIENT_ID,
            "private_key_file": str(key_file),
            "key_id": BACKEND_SIGNER.key_id,
            "algorithm": BACKEND_SIGNER.algorithm,
        }
        return {"fhir_base_urls": [self.base_url], "backend_services": backend}

    def notification(self, *resources, content="full-resource", kind="event-notification"):
        """A topic-based Subscription's Bundle, as the R4 backport has it: `empty`, `id-only` or `full-resource`."""
        urls = [f"{self.base_url}/{resource['resourceType']}/{resource['id']}" for resource in resources]
        parameters = [{"name": "status", "valueCode": "active"}, {"name": "type", "valueCode": kind}]
        entries = [{"resource": {"resourceType": "Parameters", "parameter": parameters}}]
        for url, resource in zip(urls, resources, strict=True):
            focus = [] if content == "empty" else [{"name": "focus", "valueReference": {"reference": url}}]
            parameters.append({"name": "notification-event", "part": [{"name": "event-number"}, *focus]})
            if content != "empty":
                entry = {"fullUrl": url, "request": {"method": "POST", "url": resource["resourceType"]}}
                entries.append(entry | ({"resource": resource} if content == "full-resource" else {}))
        return {"resourceType": "Bundle", "type": "history", "entry": entries}

    def answer(self, seen):
        """(status, body, headers), or None to hang up."""
        with self._lock:
            self.requests.append(seen)
            line = f"{seen.method} {unquote(seen.path)}"
            failure = next((f for f in self.failures if f.times > 0 and re.search(f.match, line)), Failure())
            failure.times -= 1
        fails = failure.status or failure.hang_up
        result = self._route(seen) if failure.apply else None
        self.stopping.wait(failure.delay_s)
        if not fails:
            return result or self._route(seen)
        return None if failure.hang_up else (failure.status, failure.body or outcome(), failure.headers)

    def _route(self, seen):
        try:
            with self._lock:
                status, body = self._dispatch(seen)
        except RefusedError as refusal:
            return refusal.args[0], outcome(), {}
        if self.binaries_apart and body.get("resourceType") == "Binary":
            if seen.headers["accept"].startswith("application/fhir+json"):
                return status, {name: value for name, value in body.items() if name != "data"}, {}
            return status, base64.b64decode(body["data"]), {"Content-Type": body["contentType"]}
        if seen.method in ("POST", "PUT") and "meta" in body:
            return status, body, {"Location": f"{self.base_url}/{_location(body)}"}
        return status, body, {}

    def _dispatch(self, seen):
        if seen.path == "/jwks":
            return 200, {"keys": self.jwks}
        if seen.path == "/fhir/.well-known/smart-configuration":
            return 200, {"token_endpoint": f"{self.base_url}/token"}
        if seen.path == "/fhir/token":
            return 200, self._grant(dict(parse_qsl(seen.body.decode())))
        if seen.path == "/fhir/metadata":
            rest = {
                "mode": "server",
                "interaction": [{"code": "transaction" if self.transactions else "search-system"}],
            }
            return 200, {"resourceType": "CapabilityStatement", "fhirVersion": "4.0.1", "rest": [rest]}
        if not seen.path.startswith("/fhir"):
            raise RefusedError(404)
        token = seen.headers.get("authorization", "").removeprefix("Bearer ")
        if self.sign_in and token not in self.access_tokens:
            raise RefusedError(401)
        target, body = seen.path.removeprefix("/fhir").lstrip("/"), json.loads(seen.body or "null")
        if (
            self.checks_scopes
            and token in self._scopes
            and f"/{re.split('[/?]', target)[0]}." not in self._scopes[token]
        ):
            raise RefusedError(403)
        if seen.method == "POST" and not target:
            return 200, self._transaction(body)
        return self._interact(seen.method, target, body, seen.headers.get("if-none-exist"))

    def _grant(self, form):
        try:
            key_id = jwt.get_unverified_header(form["client_assertion"])["kid"]
            (key,) = (jwk for jwk in self.client_keys()["keys"] if jwk["kid"] == key_id)  # SMART: exactly one
            claims = jwt.decode(
                form["client_assertion"],
                jwt.PyJWK(key).key,
                ["ES384", "RS384"],
                audience=f"{self.base_url}/token",
                issuer=CLIENT_ID,
                subject=CLIENT_ID,
                options={"require": ["exp", "jti", "sub"]},
            )
        except (jwt.PyJWTError, ValueError):
            raise RefusedError(400) from None
        expected = ("client_credentials", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer")
        proper = (form["grant_type"], form["client_assertion_type"]) == expected and form["scope"]
        if not proper or claims["jti"] in self._assertion_ids or claims["exp"] > time.time() + 300:
            raise RefusedError(400)
        self._assertion_ids.add(claims["jti"])
        self.access_tokens.add(token := f"backend-{uuid.uuid4()}")
        self._scopes[token] = form["scope"]
        return {"access_token": token, "token_type": "bearer", "expires_in": 300, "scope": form["scope"]}

    def _interact(self, method, target, body, if_none_exist=None):
        url = urlsplit(target)
        kind, resource_id, *_ = [*url.path.split("/"), None]
        query = [(name, value) for name, value in parse_qsl(url.query) if name not in self.ignores]
        if method == "GET" and resource_id is None:
            return 200, self._search(kind, query)
        if method == "GET":
            if (kind, resource_id) not in self._resources:
                raise RefusedError(410 if (kind, resource_id) in self._deleted else 404)
            return 200, self._resources[kind, resource_id]
        if method == "POST":
            existing = self._one(kind, parse_qsl(if_none_exist)) if if_none_exist and self.conditional_create else None
            return (200, existing) if existing else (201, self.add(body | {"id": str(uuid.uuid4())}))
        if method == "PUT":
            resource_id = resource_id or (self._one(kind, query) or {"id": str(uuid.uuid4())})["id"]
            return (200 if (kind, resource_id) in self._resources else 201), self.add(body | {"id": resource_id})
        raise RefusedError(405)

    def _one(self, kind, query):
        found = self._matches(kind, query)
        if len(found) > 1:
            raise RefusedError(412)
        return found[0] if found else None

    def _matches(self, kind, query):
        found = self.all(kind)
        for name, value in query:
            if name in SEARCH_VALUES:
                found = [resource for resource in found if SEARCH_VALUES[name](resource) & set(value.split(","))]
            elif name == "_lastUpdated":
                found = [resource for resource in found if SORT_KEYS["-_lastUpdated"](resource) >= _time(value[2:])]
            elif name == "date" and value.startswith("le"):
                found = [resource for resource in found if SORT_KEYS["-date"](resource) <= _time(value[2:])]
            elif name == "date" and value.startswith("ge"):
                found = [resource for resource in found if SORT_KEYS["-date"](resource) >= _time(value[2:])]
            elif name not in ("_sort", "_count", "_offset", "_elements", "_include"):  # it includes nothing
                raise RefusedError(400)
        return found

    def _search(self, kind, query):
        found, options = self._matches(kind, query), dict(query)
        if "_sort" in options and self.sorts:
            found.sort(key=SORT_KEYS[options["_sort"]], reverse=True)
        start = int(options.get("_offset", 0))
        end = start + min(int(options.get("_count", 20)), self.page_size)
        page = found[start:end]
        if "_elements" in options and self.elements:
            kept = {"resourceType", "id", "status", "code", *options["_elements"].split(",")}
            page = [
                {k: v for k, v in r.items() if k in kept} | {"meta": r["meta"] | {"tag": [SUBSETTED]}} for r in page
            ]
        bundle = {"resourceType": "Bundle", "type": "searchset", "total": len(found)}
        if page:
            bundle["entry"] = [{"fullUrl": f"{self.base_url}/{kind}/{r['id']}", "resource": r} for r in page]
        if end < len(found) and self.links_next:
            url = f"{self.base_url}/{kind}?{urlencode(options | {'_offset': end})}"
            bundle["link"] = [{"relation": "next", "url": url}]
        if self.admits == "warning":
            bundle.setdefault("entry", []).insert(0, {"resource": NOT_SORTED, "search": {"mode": "outcome"}})
        if self.admits == "self link":
            used = urlencode({name: value for name, value in options.items() if name != "_sort"})
            bundle.setdefault("link", []).append({"relation": "self", "url": f"{self.base_url}/{kind}?{used}"})
        return bundle

    def _transaction(self, bundle):
        if not self.transactions:
            raise RefusedError(405)
        before = dict(self._resources)
        try:
            results = [
                self._interact(e["request"]["method"], e["request"]["url"], e.get("resource"), _condition(e))
                for e in bundle["entry"]
            ]
        except RefusedError:
            self._resources = before
            raise
        assigned = {
            entry["fullUrl"]: f"{stored['resourceType']}/{stored['id']}"
            for entry, (_, stored) in zip(bundle["entry"], results, strict=True)
            if "fullUrl" in entry
        }
        for key, resource in self._resources.items():
            if resource is not before.get(key):
                self._resources[key] = _with_references(resource, assigned)
        entries = [{"response": {"status": str(status), "location": _location(stored)}} for status, stored in results]
        return {"resourceType": "Bundle", "type": "transaction-response", "entry": entries}


def _condition(entry):
    return entry["request"].get("ifNoneExist")


def _location(resource):
    return f"{resource['resourceType']}/{resource['id']}/_history/{resource['meta']['versionId']}"


def _with_references(node, assigned):
    if isinstance(node, list):
        return [_with_references(item, assigned) for item in node]
    if isinstance(node, dict):
        return {k: assigned.get(v, v) if k == "reference" else _with_references(v, assigned) for k, v in node.items()}
    return node


class _Handler(BaseHTTPRequestHandler):
    def respond(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        answer = self.server.ehr.answer(Seen(self.command, self.path, headers, body))
        if answer is None:
            return
        status, content, extra_headers = answer
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        try:
            self.send_response(status)
            fields = {"Content-Type": "application/fhir+json", "Content-Length": len(content), **extra_headers}
            for name, value in fields.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)
        except ConnectionError:
            pass  # the service gave up waiting, as it should

    do_GET = do_POST = do_PUT = do_DELETE = respond  # noqa: N815

    def log_message(self, *_):
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 128


@contextmanager
def stand_in_ehr(**options):
    """A running `StandInEhr`."""
    with _Server(("127.0.0.1", 0), _Handler) as server:
        server.ehr = StandInEhr(f"http://127.0.0.1:{server.server_port}", **options)
        thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02})
        thread.start()
        try:
            yield server.ehr
        finally:
            server.ehr.stopping.set()
            server.shutdown()
            thread.join()
