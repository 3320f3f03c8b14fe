"""Admits auditors and clinicians who hold an API key, or an OIDC access token with their scope."""

import hashlib
import hmac
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from datetime import UTC, datetime
from typing import Annotated, Any

import jwt
from fastapi import Depends, Request
from fastapi.security import HTTPBearer

from cds_service.audit.queries import Auditor
from cds_service.errors import ForbiddenError, NotAuthenticatedError, UnavailableError
from cds_service.pipeline.record import Call, Outcome
from cds_service.settings.auditors import ApiKey, Auditors, OidcProvider
from cds_service.settings.clinicians import ClinicianKey, ClinicianProvider
from cds_service.settings.tenants import OPEN_TENANT, Tenant
from cds_service.web.auth.callers import bearer_token
from cds_service.web.auth.keys import find_key
from cds_service.web.auth.person import Person, practitioner
from cds_service.web.auth.providers import sign_in_grant
from cds_service.web.problems import status_of
from cds_service.web.runtime import Runtime, RuntimeDep

_Block = tuple[Tenant, Auditors]

_ALGORITHMS = {"RSA": ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"], "EC": ["ES256", "ES384", "ES512"]}
_CLOCK_SKEW_S = 30
_MIN_RSA_BITS = 2048
_DESCRIBED_SCHEME = HTTPBearer(
    scheme_name="auditor", description="An auditor's API key, or an OIDC access token.", auto_error=False
)

_LOCAL_USER = Person(OPEN_TENANT.id, "local user", may_act=True)
DEMO_CLINICIAN = Person(OPEN_TENANT.id, "Dr Synthetic", "demo", fhir_user="Practitioner/synthetic", may_act=True)


def current_grants(tenant: Tenant, *, may_act: bool) -> list[str]:
    """The `grant` of every clinician, or of every auditor, whom the settings admit today."""
    block = tenant.clinicians if may_act else tenant.auditors
    grants = [key.sha256 for key in block.api_keys] + [_grant(provider) for provider in block.oidc]
    return [*grants, sign_in_grant(block.sign_in)] if block.sign_in else grants


async def authenticate(runtime: Runtime, credential: str, *, clinicians: bool = True) -> Person:
    """The person whom an API key or token stands for. A refusal is recorded in the audit trail.

    Raises:
        NotAuthenticatedError: The credential is not a valid one.
        ForbiddenError: The token is valid but lacks the scope.
    """
    if runtime.open_mode:
        return _LOCAL_USER
    # Clinicians come first, so that someone who is both may act.
    blocks: list[_Block] = [(tenant, tenant.clinicians) for tenant in runtime.site.tenants if clinicians]
    blocks += [(tenant, tenant.auditors) for tenant in runtime.site.tenants]
    async with recording_refusals(runtime, "audit"):
        return await _admit(runtime, blocks, credential.strip())


@asynccontextmanager
async def recording_refusals(runtime: Runtime, service: str) -> AsyncIterator[None]:
    """Puts a refusal in the audit trail, under the name of `service`."""
    call = Call(service)
    try:
        yield
    except (NotAuthenticatedError, ForbiddenError) as error:
        refusal = Outcome(http_status=status_of(error), error=str(error))
        with suppress(UnavailableError):  # the refusal stands either way
            await runtime.strangers.record_failure(call, refusal)
        raise


async def require_auditor(
    runtime: RuntimeDep, request: Request, _: Annotated[object, Depends(_DESCRIBED_SCHEME)] = None
) -> Auditor:
    return await authenticate(runtime, _credential(request), clinicians=False)


async def require_bearer(
    runtime: RuntimeDep, request: Request, _: Annotated[object, Depends(_DESCRIBED_SCHEME)] = None
) -> Person:
    return await authenticate(runtime, _credential(request))


AuditorDep = Annotated[Auditor, Depends(require_auditor)]


def _credential(request: Request) -> str:
    with suppress(NotAuthenticatedError):
        return bearer_token(request)
    return ""


async def _admit(runtime: Runtime, blocks: Sequence[_Block], credential: str) -> Person:
    if not credential or not credential.isascii():
        raise NotAuthenticatedError("no auditor's key or token was sent")
    digest = hashlib.sha256(credential.encode()).hexdigest()
    admitted = [
        _key_holder(tenant, key)
        for tenant, block in blocks
        for key in block.api_keys
        if hmac.compare_digest(digest, key.sha256)
    ] or await _admit_token(runtime, blocks, credential)
    if len({person.tenant for person in admitted}) > 1:
        raise ForbiddenError("this credential fits several tenants; give each its own key, audience or scope")
    return admitted[0]


def _key_holder(tenant: Tenant, key: ApiKey) -> Person:
    if isinstance(key, ClinicianKey):
        return Person(tenant.id, key.name, key.sha256, fhir_user=key.fhir_user, may_act=True)
    return Person(tenant.id, key.name, key.sha256)


async def _admit_token(runtime: Runtime, blocks: Sequence[_Block], token: str) -> list[Person]:
    with _refusing("the credential is neither an auditor's key nor a JWT"):
        unverified = jwt.decode_complete(token, options={"verify_signature": False})
    admitted = []
    refusal: Exception = NotAuthenticatedError("the token's iss is not a provider of auditors")
    for tenant, block in blocks:
        for provider in block.oidc:
            if provider.issuer == unverified["payload"].get("iss"):
                try:
                    key = await find_key(runtime.http, provider.jwks_url, str(unverified["header"].get("kid")))
                    admitted.append(_token_holder(tenant, provider, token, key))
                except (NotAuthenticatedError, ForbiddenError) as error:
                    refusal = refusal if isinstance(refusal, ForbiddenError) else error
    if not admitted:
        raise refusal
    return admitted


def _token_holder(tenant: Tenant, provider: OidcProvider, token: str, key: jwt.PyJWK) -> Person:
    if key.key_type == "RSA" and key.key.key_size < _MIN_RSA_BITS:
        raise NotAuthenticatedError(f"the provider's RSA key is shorter than {_MIN_RSA_BITS} bits")
    with _refusing("the auditor's token is not valid"):
        claims = jwt.decode(
            token,
            key.key,
            _ALGORITHMS[str(key.key_type)],
            audience=provider.audience,
            issuer=provider.issuer,
            leeway=_CLOCK_SKEW_S,
            options={"require": ["exp", "sub"]},
        )
        expires_at = datetime.fromtimestamp(claims["exp"], UTC)
    if provider.scope not in _scopes(claims):
        raise ForbiddenError(f"the token lacks the scope {provider.scope}")
    fhir_user, may_act = practitioner(tenant, claims.get("fhirUser")), isinstance(provider, ClinicianProvider)
    return Person(tenant.id, claims["sub"], _grant(provider), expires_at, fhir_user, may_act)


def _scopes(claims: dict[str, Any]) -> list[object]:
    """From `scope` (RFC 9068) or `scp`, as text with spaces or as a list."""
    granted = claims.get("scope", claims.get("scp"))
    return list(granted.split()) if isinstance(granted, str) else granted if isinstance(granted, list) else []


def _grant(provider: OidcProvider) -> str:
    return f"{provider.issuer} {provider.audience} {provider.scope}"


@contextmanager
def _refusing(reason: str) -> Iterator[None]:
    """Gives the kind of fault but not the library's message, which can quote the token."""
    try:
        yield
    except (jwt.PyJWTError, TypeError, ValueError, OverflowError, OSError, RecursionError) as error:
        raise NotAuthenticatedError(f"{reason} ({type(error).__name__})") from None
