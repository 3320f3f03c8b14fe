"""The CDS Hooks token, tenants and CORS."""

import hashlib
import re
import time
from dataclasses import replace

import jwt
import pytest

from cds_service.settings import Site
from cds_service.web.auth import keys
from tests.support.ehr_caller import EhrCaller
from tests.support.hook_requests import HOOK_PATH, diagnostics, ecg, hook_request, new_id, searchset, topics
from tests.support.service import IN_PROCESS_URL, app_client
from tests.support.stand_in_ehr import stand_in_ehr
from tests.support.tokens import Signer

DISCOVERY = f"{IN_PROCESS_URL}/cds-services"
NORTH = Signer("https://north.example.org", "north")
NORTH_RSA = Signer(NORTH.issuer, "a+b/c=", "RS384")
SOUTH = Signer("https://south.example.org", "south")
VENDOR = Signer("https://vendor.example.org", "vendor")
API_KEY = "a-key-for-subscriptions"
ORIGIN = "https://chart.example.org"
CONFIG = {
    "cors_origins": [ORIGIN],
    "tenants": [
        {
            "id": "north",
            "issuers": [{"iss": NORTH.issuer, "keys": [NORTH.jwk, NORTH_RSA.jwk]}],
            "api_key_hashes": [hashlib.sha256(API_KEY.encode()).hexdigest()],
        },
        SOUTH.tenant("south"),
        *(
            {"id": name, "issuers": [{"iss": VENDOR.issuer, "keys": [VENDOR.jwk], "tenant_claim": name}]}
            for name in ("east", "west")
        ),
    ],
}
OPEN_ROUTES = {
    ("GET", "/"),
    *(("GET", "/healthz"), ("GET", "/readyz"), ("GET", "/evidence/{token}"), ("GET", "/.well-known/jwks.json")),
    *(("GET", "/quality/sign-in"), ("POST", "/quality/sign-in"), ("POST", "/quality/sign-out")),
    *(("GET", path) for path in ("/sign-in/start", "/sign-in/callback", "/smart/launch", "/smart/callback")),
}
NOT_FOUND_PAGES = {"/evidence", "/evidence/{_:path}", "/quality/{_:path}"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("callers")


@pytest.fixture(scope="module")
def client(folder):
    with app_client(folder, CONFIG) as running:
        yield running


def discover(client, token):
    return client.get("/cds-services", headers={"Authorization": f"Bearer {token}"})


def refusal(client, token):
    """Why the token was refused, which only the audit record tells."""
    response = discover(client, token)
    assert diagnostics(response, 401) == "No valid credential was sent."
    decision = EhrCaller(client, tenant="unauthenticated").last_decision()
    assert (decision.service, decision.http_status) == ("discovery", 401)
    return decision.error


def seconds_from_now(seconds):
    return int(time.time()) + seconds


def unsigned(algorithm, secret):
    claims = jwt.decode(NORTH.token(DISCOVERY), options={"verify_signature": False})
    return jwt.encode(claims, secret, algorithm, headers={"kid": NORTH.key_id})


GOOD = {
    "ES384": lambda: NORTH.token(DISCOVERY),
    "RS384, as Epic's": lambda: NORTH_RSA.token(
        DISCOVERY, sub="x", nbf=seconds_from_now(-300), exp=seconds_from_now(900)
    ),
    "aud in a list": lambda: NORTH.token(["https://other.example.org", DISCOVERY]),
    "a clock slightly ahead": lambda: NORTH.token(DISCOVERY, iat=seconds_from_now(10)),
    "a tenant claim": lambda: VENDOR.token(DISCOVERY, tenant="east"),
}
BAD = {
    "empty": (lambda: "", "no bearer token"),
    "not a JWT": (lambda: "a.b.c", "neither a JWT"),
    "an API key": (lambda: API_KEY, "neither a JWT"),
    "alg none": (lambda: unsigned("none", None), "alg"),
    "symmetric": (lambda: unsigned("HS384", "s" * 48), "alg"),
    "alg of another key": (lambda: NORTH_RSA.token(DISCOVERY, {"kid": NORTH.key_id}), "does not fit"),
    "typ": (lambda: NORTH.token(DISCOVERY, {"typ": "at+jwt"}), "typ"),
    "unknown issuer": (lambda: NORTH.token(DISCOVERY, iss="https://new.example.org"), "iss"),
    "unknown kid": (lambda: replace(NORTH, key_id="other").token(DISCOVERY), "kid"),
    "another tenant's key": (lambda: SOUTH.token(DISCOVERY, iss=NORTH.issuer), "kid"),
    "wrong signature": (lambda: SOUTH.token(DISCOVERY, {"kid": NORTH.key_id}, iss=NORTH.issuer), "signature"),
    "unknown tenant claim": (lambda: VENDOR.token(DISCOVERY, tenant="north"), "tenant claim"),
    "no tenant claim": (lambda: VENDOR.token(DISCOVERY), "tenant claim"),
    "aud of another route": (lambda: NORTH.token(f"{DISCOVERY}/ecg-risk"), "aud"),
    "aud of the host": (lambda: NORTH.token(IN_PROCESS_URL), "aud"),
    "expired": (lambda: NORTH.token(DISCOVERY, exp=seconds_from_now(-60)), "expired"),
    "lives too long": (lambda: NORTH.token(DISCOVERY, exp=seconds_from_now(7200)), "an hour"),
    "exp beyond any calendar": (lambda: NORTH.token(DISCOVERY, exp=10**30), "an hour"),
    "exp as text": (lambda: NORTH.token(DISCOVERY, exp=str(seconds_from_now(60))), "number"),
    "exp as a list": (lambda: NORTH.token(DISCOVERY, exp=[1]), "malformed"),
    "not yet valid": (lambda: NORTH.token(DISCOVERY, nbf=seconds_from_now(600)), "future"),
    "jti a number": (lambda: NORTH.token(DISCOVERY, jti=7), "malformed"),
    "jti too long": (lambda: NORTH.token(DISCOVERY, jti="j" * 256), "jti"),
    **{
        f"no {claim}": (lambda claim=claim: NORTH.token(DISCOVERY, **{claim: None}), f"no {claim}")
        for claim in ("aud", "exp", "iat", "jti")
    },
}


@pytest.mark.parametrize("token", GOOD.values(), ids=GOOD)
def test_a_good_token_is_admitted(client, token):
    assert discover(client, token()).status_code == 200


@pytest.mark.parametrize(("token", "reason"), BAD.values(), ids=BAD)
def test_a_bad_token_gets_a_bare_401_and_a_record_of_why(client, token, reason):
    assert reason in refusal(client, token())


def test_a_token_works_once_across_replicas(client, folder):
    token = NORTH.token(DISCOVERY)
    assert discover(client, token).status_code == 200
    with app_client(folder, CONFIG) as replica:
        assert "used before" in refusal(replica, token)


def test_aud_is_the_public_url_whatever_the_host_header_says(client):
    headers = NORTH.headers("http://other.example.org/cds-services") | {"Host": "other.example.org"}
    assert client.get("/cds-services", headers=headers).status_code == 401


def test_the_record_holds_the_tokens_id_and_its_tenant(client):
    headers = VENDOR.headers(IN_PROCESS_URL + HOOK_PATH, tenant="west", jti=(jti := new_id()))
    assert topics(client.post(HOOK_PATH, json=hook_request(), headers=headers))
    assert EhrCaller(client, tenant="west").last_decision().token_id == jti


def test_an_api_key_opens_the_fhir_routes_for_its_tenant(client):
    headers = {"Authorization": f"Bearer {API_KEY}"}
    assert client.post("/fhir/notifications", json=ecg(pid := new_id(), pid), headers=headers).status_code == 200
    assert client.get("/fhir/metadata", headers=headers).status_code == 200
    assert EhrCaller(client, tenant="north").ecgs_stored(pid) == [pid]
    assert client.get("/audit/decisions", headers=headers).status_code == 401


def test_one_tenant_never_sees_or_touches_anothers_data(client):
    north, south, pid = EhrCaller(client, NORTH, "north"), EhrCaller(client, SOUTH, "south"), new_id()
    (card,) = north.hook(hook_request(pid, ecgs=searchset(ecg(pid, pid, hours_ago=50)))).json()["cards"]

    own = searchset(ecg(f"{pid}-south", pid, "healthy"), total=9)
    assert topics(south.hook(hook_request(pid, ecgs=own))) == []
    assert south.ecgs_used(pid) == [f"{pid}-south"]
    south.notify(ecg(pid, pid, status="entered-in-error"))
    feedback = {"card": card["uuid"], "outcome": "overridden", "outcomeTimestamp": ecg()["effectiveDateTime"]}
    south.hook({"feedback": [feedback]}, f"{HOOK_PATH}/feedback")

    assert north.ecgs_stored(pid) == [pid]
    assert north.last_decision(pid).feedback == ()
    assert topics(north.hook(hook_request(pid))) == ["AfAfterStroke"]


def routes_of(router):
    """Every method and path, also of routers within routers and of routes that the API description leaves out."""
    for route in router.routes:
        if inner := getattr(route, "original_router", None):
            yield from routes_of(inner)
        else:
            yield from ((method, route.path) for method in route.methods)


def test_every_route_is_guarded_but_the_probes_the_public_keys_the_signed_link_and_the_way_in(client):
    routes = set(routes_of(client.app))
    described = {(method.upper(), path) for path, item in client.app.openapi()["paths"].items() for method in item}
    assert routes >= described | OPEN_ROUTES
    for method, path in sorted(routes - OPEN_ROUTES):
        for headers in ({}, {"Authorization": "Bearer wrong"}):
            url = re.sub(r"\{.*?\}", "ecg-risk", path)
            response = client.request(method, url, headers=headers, follow_redirects=False)
            to_sign_in = response.is_redirect and response.headers["location"].partition("?")[0].endswith("/sign-in")
            assert response.status_code == (404 if path in NOT_FOUND_PAGES else 401) or to_sign_in, (
                f"{method} {path} answered {response.status_code}"
            )


@pytest.mark.parametrize(("origin", "allowed"), [(ORIGIN, ORIGIN), (f"{ORIGIN}.example.net", None), ("null", None)])
def test_only_listed_origins_may_call_from_a_browser(client, origin, allowed):
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization,content-type"}
    preflight = client.options(HOOK_PATH, headers={"Origin": origin, **asking})
    answer = client.get("/cds-services", headers={"Origin": origin, **NORTH.headers(DISCOVERY)})
    refused = client.get("/cds-services", headers={"Origin": origin})
    assert preflight.is_success == bool(allowed)
    for response in (preflight, answer, refused):
        assert response.headers.get("access-control-allow-origin") == allowed
        assert "access-control-allow-credentials" not in response.headers


@pytest.fixture
def published(tmp_path, monkeypatch):
    """A service whose issuer publishes its keys, and a clock to move."""
    clock = [0.0]
    monkeypatch.setattr(keys, "monotonic", lambda: clock[0])
    monkeypatch.setattr(keys, "_FETCH_TIMEOUT_S", 60)
    with stand_in_ehr() as ehr:
        ehr.jwks = [{"kty": "oct", "kid": "secret", "k": "c2VjcmV0"}, {"kty": "EC"}, NORTH.jwk]
        issuer = {"iss": NORTH.issuer, "jwks_urls": [f"{ehr.origin}/jwks"]}
        with app_client(tmp_path, {"tenants": [{"id": "north", "issuers": [issuer]}]}) as running:
            yield running, ehr, clock


def test_published_keys_are_cached_and_follow_rotation(published):
    client, ehr, clock = published
    for header in ({"jku": f"{ehr.origin}/jwks"}, {}):
        assert discover(client, NORTH.token(DISCOVERY, header)).status_code == 200
    assert "kid" in refusal(client, NORTH_RSA.token(DISCOVERY))
    assert len(ehr.requests) == 1

    ehr.jwks.append(NORTH_RSA.jwk)
    clock[0] += 10
    assert discover(client, NORTH_RSA.token(DISCOVERY)).status_code == 200
    ehr.jwks.remove(NORTH.jwk)
    clock[0] += 301
    assert "kid" in refusal(client, NORTH.token(DISCOVERY))


def test_known_keys_outlast_an_outage_for_an_hour(published):
    client, ehr, clock = published
    statuses = []
    for clock[0] in (0, 3000, 3700):
        statuses.append(discover(client, NORTH.token(DISCOVERY)).status_code)
        ehr.fail(500)
    assert statuses == [200, 200, 503]


def test_a_jku_that_is_not_listed_is_not_fetched(published):
    client, _, _ = published
    with stand_in_ehr() as bystander:
        bystander.jwks = [SOUTH.jwk]
        assert "jku" in refusal(client, SOUTH.token(DISCOVERY, {"jku": f"{bystander.origin}/jwks"}, iss=NORTH.issuer))
        assert bystander.requests == []


@pytest.mark.parametrize(
    ("tenants", "cause"),
    [
        ([NORTH.tenant("unauthenticated")], "reserved"),
        ([NORTH.tenant("a"), NORTH.tenant("b")], "listed twice"),
        ([VENDOR.tenant("a"), CONFIG["tenants"][2]], "needs a tenant_claim"),
        ([{"id": name, "api_key_hashes": ["0" * 64]} for name in "ab"], "listed twice"),
        ([{"id": "a", "issuers": [{"iss": "x"}]}], "public keys"),
        ([{"id": "a", "issuers": [{"iss": "x", "keys": [NORTH.jwk | {"d": "private"}]}]}], "must be a public"),
        ([NORTH.tenant(fhir_base_urls=["http://ehr.example.org/fhir"])], "use https"),
        ([NORTH.tenant(fhir_base_urls=["https://ehr.example.org/fhir?x"])], "no query"),
    ],
)
def test_unsafe_settings_are_refused(tenants, cause):
    with pytest.raises(ValueError, match=cause):
        Site(tenants=tenants)
