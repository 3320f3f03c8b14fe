"""SMART Backend Services: the service's own sign-in, for work that outlives a hook's token."""

import asyncio
import re
import time
import uuid
from functools import lru_cache
from typing import Any
from urllib.parse import urlencode
from weakref import WeakKeyDictionary

import jwt
from cryptography.exceptions import UnsupportedAlgorithm

from cds_service.addresses import is_under
from cds_service.ehr.client import FhirClient
from cds_service.ehr.transport import EhrError, Http
from cds_service.settings.tenants import BackendServices, Tenant

_ASSERTION_LIFE_S = 60  # Keycloak's default limit
_CLOCK_SKEW_S = 5  # some servers refuse an `iat` that is at all ahead of their clock
# RFC 6749, section 5.2. Anything else in a refusal is the server's own words, which are never passed on.
_OAUTH_ERRORS = (
    "invalid_request",
    "invalid_client",
    "invalid_grant",
    "unauthorized_client",
    "unsupported_grant_type",
    "invalid_scope",
)
_RENEW_AT_FRACTION = 0.8
TASK_SCOPE = "system/Task.crus"


class _SignIn:
    """One tenant's access token, held in memory and renewed by one task at a time.

    With `scope`, that is asked for first, and the settings' own only if the EHR refuses it.
    """

    def __init__(self, settings: BackendServices, base_urls: tuple[str, ...], scope: str | None = None) -> None:
        self._scopes = list(filter(None, (scope, settings.scope)))
        self._settings = settings
        self._base_urls = base_urls
        self._lock = asyncio.Lock()
        self._token = ""
        self._renew_at = 0.0

    async def token(self, http: Http, refused: str | None) -> str:
        async with self._lock:
            if refused == self._token or time.monotonic() >= self._renew_at:
                try:
                    await self._renew(http)
                except EhrError as error:
                    # Without the status: a 400 or 404 from the sign-in says nothing about the resource being written.
                    raise EhrError(f"signing in failed: {error}", retry_after_s=error.retry_after_s) from None
            return self._token

    async def _renew(self, http: Http) -> None:
        token_url = self._settings.token_url or await self._discover_token_url(http)
        headers = {"accept": "application/json", "content-type": "application/x-www-form-urlencoded"}
        for scope in self._scopes:
            form = {
                "grant_type": "client_credentials",
                "scope": scope,
                "client_assertion_type": "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
                "client_assertion": await asyncio.to_thread(self._assertion, token_url),
            }
            reply = await http.exchange("POST", token_url, headers, urlencode(form).encode())
            if reply.status not in (400, 401, 403):
                break
        grant = reply.body or {}
        if reply.status in (400, 401) and grant.get("error") in _OAUTH_ERRORS:
            raise EhrError(f"the EHR answered HTTP {reply.status} ({grant['error']})")
        reply.checked()
        token, life_s = grant.get("access_token"), str(grant.get("expires_in"))
        if not isinstance(token, str) or not re.fullmatch(r"[!-~]+", token):
            raise EhrError("the answer holds no access_token")
        self._token = token
        self._renew_at = time.monotonic() + _RENEW_AT_FRACTION * (float(life_s) if life_s.isdecimal() else 60)

    async def _discover_token_url(self, http: Http) -> str:
        client = FhirClient(http, self._base_urls[0], self._base_urls)
        reply = await client.request("GET", ".well-known/smart-configuration", headers={"accept": "application/json"})
        token_url = (reply.body or {}).get("token_endpoint")
        if not isinstance(token_url, str) or not is_under(token_url, self._base_urls):
            raise EhrError("the EHR names no token endpoint below its base URLs; set backend_services.token_url")
        return token_url

    def _assertion(self, token_url: str) -> str:
        settings, issued_at = self._settings, int(time.time()) - _CLOCK_SKEW_S
        claims = {
            "iss": settings.client_id,
            "sub": settings.client_id,
            "aud": token_url,
            "iat": issued_at,
            "exp": issued_at + _ASSERTION_LIFE_S,
            "jti": str(uuid.uuid4()),
        }
        return jwt.encode(claims, _private_key(settings), settings.algorithm, headers={"kid": settings.key_id})


def public_key(settings: BackendServices) -> dict[str, Any]:
    """The public half of the key that signs in, as a JWK. Blocks."""
    jwk = jwt.get_algorithm_by_name(settings.algorithm).to_jwk(_private_key(settings).public_key(), as_dict=True)
    jwk.pop("key_ops", None)  # RFC 7517 advises against giving it beside `use`
    return {**jwk, "kid": settings.key_id, "alg": settings.algorithm, "use": "sig"}


def _private_key(settings: BackendServices) -> Any:
    """The file is read each time, so that a rotated key is used without a restart."""
    try:
        return _parsed_key(settings.private_key_file.read_bytes(), settings.algorithm)
    except (AttributeError, OSError, TypeError, ValueError, UnsupportedAlgorithm, jwt.PyJWTError):
        raise EhrError(f"backend_services.private_key_file holds no readable {settings.algorithm} key") from None


@lru_cache(maxsize=256)  # checking an RSA key is slow, and anyone may ask for the public keys
def _parsed_key(pem: bytes, algorithm: str) -> Any:
    key = jwt.get_algorithm_by_name(algorithm).prepare_key(pem)
    jwt.encode({}, key, algorithm)  # which a public key cannot do
    return key


async def access_token(http: Http, tenant: Tenant, scope: str) -> str:
    """Signs in once, for a scope other than the tenant's own. The tenant must have `backend_services`."""
    assert tenant.backend_services is not None
    settings = tenant.backend_services.model_copy(update={"scope": scope})
    return await _SignIn(settings, tenant.fhir_base_urls).token(http, None)


_sign_ins: WeakKeyDictionary[Http, dict[tuple[str, str | None], _SignIn]] = WeakKeyDictionary()


def backend_client(http: Http, tenant: Tenant, scope: str | None = None) -> FhirClient:
    """A client for the tenant's first base URL. It signs in on first use if the tenant has `backend_services`.

    `scope` is asked for before the tenant's own, in a sign-in of its own, so that a refusal costs no other work.
    """
    base_urls, settings = tenant.fhir_base_urls, tenant.backend_services
    if not base_urls:
        raise EhrError("the tenant has no fhir_base_urls")
    if settings is None:
        return FhirClient(http, base_urls[0], base_urls)
    sign_in = _sign_ins.setdefault(http, {}).setdefault((tenant.id, scope), _SignIn(settings, base_urls, scope))
    return FhirClient(http, base_urls[0], base_urls, lambda refused: sign_in.token(http, refused))
