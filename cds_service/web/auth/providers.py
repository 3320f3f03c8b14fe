"""The OpenID providers that the sign-in page offers, and whom each admits."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from cds_service.errors import ForbiddenError
from cds_service.settings.auditors import SignIn
from cds_service.settings.tenants import Tenant
from cds_service.web.auth.person import Person, practitioner


class Provider(NamedTuple):
    """One registration with a provider. A tenant's clinicians and auditors may share it, and differ in their group."""

    tenant: Tenant
    role: str
    settings: SignIn

    @property
    def key(self) -> str:
        return f"{self.tenant.id}.{self.role}"

    @property
    def host(self) -> str:
        return urlsplit(self.settings.issuer).netloc

    def admit(self, claims: Mapping[str, Any]) -> Person:
        """The person in a verified ID token. Raises ForbiddenError unless they are in a group that is let in."""
        tenant = self.tenant
        for settings, may_act in ((tenant.clinicians.sign_in, True), (tenant.auditors.sign_in, False)):
            if settings and _registration(settings) == _registration(self.settings) and _is_member(claims, settings):
                name, fhir_user = audited_name(claims, claims["sub"]), practitioner(tenant, claims.get("fhirUser"))
                return Person(tenant.id, name, sign_in_grant(settings), fhir_user=fhir_user, may_act=may_act)
        raise ForbiddenError("your account is in neither the clinicians' nor the auditors' group for this service")


def providers(tenants: Iterable[Tenant]) -> list[Provider]:
    found: dict[tuple[str, ...], Provider] = {}
    for tenant in tenants:
        for role, block in (("clinicians", tenant.clinicians), ("auditors", tenant.auditors)):
            if block.sign_in:
                found.setdefault((tenant.id, *_registration(block.sign_in)), Provider(tenant, role, block.sign_in))
    return list(found.values())


def sign_in_grant(settings: SignIn) -> str:
    return " ".join((*_registration(settings), settings.groups_claim, settings.group))


def audited_name(claims: Mapping[str, Any], identifier: str) -> str:
    """Returns the name under which a person is audited.

    Two people can have one name, so the identifier always goes with it.
    """
    return f"{claims['name']} ({identifier})" if claims.get("name") else identifier


def _registration(settings: SignIn) -> tuple[str, str]:
    return settings.issuer, settings.client_id


def _is_member(claims: Mapping[str, Any], settings: SignIn) -> bool:
    groups = claims.get(settings.groups_claim)
    return settings.group in (groups if isinstance(groups, list) else [groups])
