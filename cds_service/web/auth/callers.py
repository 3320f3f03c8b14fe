"""Which tenant is calling: the CDS Hooks token in full, and API keys for callers that cannot sign one."""

import hashlib
import hmac
import time
from datetime import UTC, datetime
from typing import Any, NamedTuple

import jwt
from fastapi import Request

from cds_service.errors import NotAuthenticatedError, UnavailableError
from cds_service.settings import Site
from cds_service.settings.tenants import OPEN_TENANT, Issuer, Tenant
from cds_service.threads import in_thread
from cds_service.web.auth.keys import find_key
from cds_service.web.runtime import Runtime

_KEY_TYPES = {"ES384": "EC", "RS384": "RSA"}
_CLOCK_SKEW_S = 30
_MAX_LIFE_S = 3600
_MAX_TOKEN_ID_LENGTH = 255
_MIN_RSA_BITS = 2048


class Caller(NamedTuple):
    tenant: Tenant
    token_id: str | None = None


def bearer_token(request: Request) -> str:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not token.strip():
        raise NotAuthenticatedError("the request has no bearer token")
    return token.strip()


async def require_caller(runtime: Runtime, request: Request, *, accept_api_key: bool = False) -> Caller:
    """The caller's tenant. NotAuthenticatedError gives the reason in our words, never in the token's."""
    if runtime.open_mode:
        return Caller(runtime.tenant(OPEN_TENANT.id))
    token = bearer_token(request)
    if accept_api_key and (tenant := _holder_of_key(runtime.site, token)):
        return Caller(tenant)
    return await _verify(runtime, token, runtime.public_url(request) + request.url.path.removesuffix("/"))


def claimed_tenant(site: Site, request: Request) -> str | None:
    """The id of the tenant that a credential names. No token is verified, so it serves only to share out capacity."""
    if not site.tenants:
        return OPEN_TENANT.id
    try:
        token = bearer_token(request)
        tenant = _holder_of_key(site, token) or _find_issuer(site, _unverified(token)["payload"])[0]
    except NotAuthenticatedError:
        return None
    return tenant.id


def _holder_of_key(site: Site, key: str) -> Tenant | None:
    digest = hashlib.sha256(key.encode()).hexdigest()
    holders = (
        each for each in site.tenants if any(hmac.compare_digest(digest, known) for known in each.api_key_hashes)
    )
    return next(holders, None)


def _unverified(token: str) -> dict[str, Any]:
    try:
        return jwt.decode_complete(token, options={"verify_signature": False})
    except (jwt.PyJWTError, RecursionError):
        raise NotAuthenticatedError("the credential is neither a JWT nor a key that this route accepts") from None


async def _verify(runtime: Runtime, token: str, url: str) -> Caller:
    unverified = _unverified(token)
    header = unverified["header"]
    algorithm = header.get("alg")
    if not isinstance(algorithm, str) or algorithm not in _KEY_TYPES:
        raise NotAuthenticatedError("the token's alg is neither ES384 nor RS384")
    if str(header.get("typ")).upper() != "JWT" or not header.get("kid"):
        raise NotAuthenticatedError("the token's header needs typ JWT and a kid")
    tenant, issuer = _find_issuer(runtime.site, unverified["payload"])
    key = await _issuer_key(runtime, issuer, header)
    urls = {url, url.removesuffix("/feedback")} if tenant.service_aud_for_feedback else {url}
    claims = _verified_claims(token, key, algorithm, [*urls, *(f"{each}/" for each in urls)])
    remember_until = datetime.fromtimestamp(claims["exp"] + _CLOCK_SKEW_S, UTC)
    if not await in_thread(runtime.store.token_ids.claim, issuer.iss, claims["jti"], remember_until):
        raise NotAuthenticatedError("the token's jti was used before")
    return Caller(tenant, claims["jti"])


def _find_issuer(site: Site, claims: dict[str, Any]) -> tuple[Tenant, Issuer]:
    for tenant in site.tenants:
        for issuer in tenant.issuers:
            if issuer.iss == claims.get("iss") and issuer.tenant_claim in (None, claims.get("tenant")):
                return tenant, issuer
    raise NotAuthenticatedError("the token's iss, or its tenant claim, is not a trusted one")


async def _issuer_key(runtime: Runtime, issuer: Issuer, header: dict[str, Any]) -> jwt.PyJWK:
    key_id, jku = header["kid"], header.get("jku")
    if key_id in issuer.keys_by_id:
        return issuer.keys_by_id[key_id]
    if jku is not None and jku not in issuer.jwks_urls:
        raise NotAuthenticatedError("the token's jku is not one of the issuer's jwks_urls")
    failure: Exception = NotAuthenticatedError("the token's kid is not among the issuer's keys")
    for url in issuer.jwks_urls if jku is None else (jku,):
        try:
            return await find_key(runtime.http, url, key_id)
        except NotAuthenticatedError:
            continue
        except UnavailableError as error:
            failure = error
    raise failure


def _verified_claims(token: str, key: jwt.PyJWK, algorithm: str, audience: list[str]) -> dict[str, Any]:
    if key.key_type != _KEY_TYPES[algorithm]:
        raise NotAuthenticatedError("the token's alg does not fit the key that its kid names")
    if key.key_type == "RSA" and key.key.key_size < _MIN_RSA_BITS:
        raise NotAuthenticatedError(f"the issuer's RSA key is shorter than {_MIN_RSA_BITS} bits")
    required = ["iss", "aud", "exp", "iat", "jti"]
    try:
        claims = jwt.decode(
            token, key.key, [algorithm], audience=audience, leeway=_CLOCK_SKEW_S, options={"require": required}
        )
    except jwt.InvalidAudienceError:
        raise NotAuthenticatedError("the token's aud is not the URL that was called; see ECG_CDS_PUBLIC_URL") from None
    except jwt.MissingRequiredClaimError as error:
        raise NotAuthenticatedError(f"the token has no {error.claim}") from None
    except jwt.ExpiredSignatureError:
        raise NotAuthenticatedError("the token has expired") from None
    except jwt.ImmatureSignatureError:
        raise NotAuthenticatedError("the token's iat or nbf lies in the future") from None
    except (jwt.InvalidSignatureError, jwt.InvalidKeyError):
        raise NotAuthenticatedError("the token's signature is wrong") from None
    except (jwt.PyJWTError, TypeError, OverflowError):
        raise NotAuthenticatedError("the token's claims are malformed") from None
    if not isinstance(claims["exp"], int | float) or claims["exp"] > time.time() + _MAX_LIFE_S + _CLOCK_SKEW_S:
        raise NotAuthenticatedError("the token's exp must be a number at most an hour ahead")
    if not 0 < len(claims["jti"]) <= _MAX_TOKEN_ID_LENGTH or not claims["jti"].isprintable():
        raise NotAuthenticatedError(f"the token's jti must be 1 to {_MAX_TOKEN_ID_LENGTH} printable characters")
    return claims
