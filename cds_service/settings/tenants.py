"""The trusted EHRs. Each is a tenant: its callers, its addresses and its data are apart from every other's."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, FilePath, StringConstraints, model_validator

from cds_service.settings.auditors import Auditors
from cds_service.settings.clinicians import Clinicians, Smart
from cds_service.settings.urls import SecureUrl
from cds_service.settings.watch import Watch
from cds_service.settings.write_back import WriteBack
from fhir_mapping import DecodeOptions
from rules.inputs import Frozen

if TYPE_CHECKING:  # it loads the cryptography library, which the commands on files seldom need
    from jwt import PyJWK

LONGEST_DEADLINE_S = 30
UNAUTHENTICATED = "unauthenticated"
"""The tenant id under which calls without a valid credential are audited."""


def signing_keys(jwks: Iterable[Mapping[str, Any]]) -> dict[str, "PyJWK"]:
    """The public RSA and elliptic-curve signature keys among some JWKs, by key id. Others are passed over."""
    import jwt

    keys = {}
    for jwk in jwks:
        if jwk.get("kty") in ("RSA", "EC") and jwk.get("use", "sig") == "sig" and "d" not in jwk:
            try:
                keys[str(jwk["kid"])] = jwt.PyJWK(dict(jwk))
            except (jwt.PyJWTError, KeyError, TypeError, ValueError):
                continue
    return keys


def _base_url(text: str) -> str:
    if "?" in text:
        raise ValueError("a base URL has no query")
    return text.rstrip("/")


class Issuer(Frozen):
    """A signer of CDS Hooks tokens.

    Attributes:
        tenant_claim: The `tenant` claim that its tokens must carry, where one issuer serves several organisations.
        keys: Its public keys, as JWKs.
        jwks_urls: Where its keys are published: the only values that a token's `jku` may have.
    """

    iss: str = Field(min_length=1)
    tenant_claim: str | None = None
    keys: tuple[dict[str, Any], ...] = ()
    jwks_urls: tuple[SecureUrl, ...] = ()

    @cached_property
    def keys_by_id(self) -> dict[str, "PyJWK"]:
        return signing_keys(self.keys)

    @model_validator(mode="after")
    def _has_keys(self) -> Self:
        if not self.keys and not self.jwks_urls:
            raise ValueError("give the issuer's public keys, in `keys` or `jwks_urls`")
        if len(self.keys_by_id) != len(self.keys):
            raise ValueError("each of `keys` must be a public RSA or EC signature key in JWK form with its own `kid`")
        return self


class BackendServices(Frozen):
    """The service's registration with the EHR for SMART Backend Services."""

    client_id: str
    private_key_file: FilePath
    key_id: str
    algorithm: Literal["ES384", "RS384"] = "RS384"
    token_url: SecureUrl | None = None
    scope: str = "system/Observation.crus system/RiskAssessment.crus system/Provenance.crs"


class Tenant(Frozen):
    """One EHR.

    Attributes:
        fhir_base_urls: The addresses of its one FHIR server. The service's own requests go to the first.
            A running service has them for every tenant but `OPEN_TENANT`.
        api_key_hashes: SHA-256 of the keys that open the /fhir routes, for Subscriptions, which cannot sign a token.
        discharge_triggers: Values of Epic's trigger extension that mark a `patient-view` call as a discharge.
        service_aud_for_feedback: Feedback may come with the `aud` of its service, for EHRs where staff type one `aud`.
        order_category: The category of the orders that cards suggest, for an EHR that needs one.
        hold_back_days: How long a card that was accepted or overridden stays away for the same ECG and finding.
        fetch_deadline_s: The time that one hook may spend fetching from the EHR.
    """

    id: str = Field(pattern=r"^[a-z0-9][a-z0-9_-]{0,62}$")
    issuers: tuple[Issuer, ...] = ()
    fhir_base_urls: tuple[Annotated[SecureUrl, AfterValidator(_base_url)], ...] = ()
    api_key_hashes: tuple[Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")], ...] = ()
    backend_services: BackendServices | None = None
    discharge_triggers: tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...] = ()
    service_aud_for_feedback: bool = False
    order_category: Literal["inpatient", "outpatient"] | None = None
    hold_back_days: float = Field(default=90, ge=0, le=3650)
    fetch_deadline_s: float = Field(default=2, gt=0, le=LONGEST_DEADLINE_S)
    ecg: DecodeOptions = DecodeOptions()
    write_back: WriteBack | None = None
    watch: Watch = Watch()
    auditors: Auditors = Auditors()
    clinicians: Clinicians = Clinicians()
    smart: Smart | None = None

    @property
    def alert_channels(self) -> tuple[Literal["task", "webhook"], ...]:
        """The ways in which people are told of an alert, beside the worklist."""
        task: tuple[Literal["task"], ...] = ("task",) if self.write_back else ()
        return (*task, "webhook") if self.watch.webhook_url else task

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.watch.poll_minutes and not self.backend_services:
            raise ValueError("`watch.poll_minutes` needs `backend_services`, with which the EHR is asked")
        if self.id == UNAUTHENTICATED:
            raise ValueError(f"the id {UNAUTHENTICATED!r} is reserved for refused calls; choose another")
        return self


OPEN_TENANT = Tenant(id="local")
NO_TENANT = Tenant.model_construct(id=UNAUTHENTICATED)


def check_tenants(tenants: Sequence[Tenant]) -> None:
    """Raise ValueError unless every credential leads to exactly one tenant."""
    issuers = [issuer for tenant in tenants for issuer in tenant.issuers]
    shared = {issuer.iss for issuer in issuers if issuer.tenant_claim is not None}
    names = [
        *(f"the tenant id {tenant.id}" for tenant in tenants),
        *(f"the API key hash {digest[:8]}..." for tenant in tenants for digest in tenant.api_key_hashes),
        *(f"the issuer {issuer.iss} with tenant_claim {issuer.tenant_claim}" for issuer in issuers),
    ]
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{name} is listed twice; each must belong to one tenant")
    for issuer in issuers:
        if issuer.tenant_claim is None and issuer.iss in shared:
            raise ValueError(f"the issuer {issuer.iss} is listed more than once, so each entry needs a tenant_claim")
