"""A tenant's `auditors:` block: who may read its audit trail."""

from typing import Annotated

from pydantic import FilePath, StringConstraints

from cds_service.settings.urls import SecureUrl
from rules.inputs import Frozen

_Text = Annotated[str, StringConstraints(min_length=1)]
Scope = Annotated[str, StringConstraints(pattern=r"^\S+$")]
OpenIdScopes = Annotated[str, StringConstraints(pattern=r"(^| )openid( |$)")]


class ApiKey(Frozen):
    """A key made by `ecg-cds audit new-key`. Only its hash is configured; `name` goes in the audit trail."""

    name: _Text
    sha256: Annotated[str, StringConstraints(pattern=r"^[0-9a-fA-F]{64}$", to_lower=True)]


class OidcProvider(Frozen):
    """An identity provider whose access tokens for `audience` admit their holder when they carry `scope`."""

    issuer: _Text
    audience: _Text
    jwks_url: SecureUrl
    scope: Scope = "ecg-cds.audit"


class OAuthClient(Frozen):
    """The service's registration with an authorization server. Without a secret it is a public client."""

    client_id: _Text
    client_secret_file: FilePath | None = None


class SignIn(OAuthClient):
    """An OpenID provider to which a browser is sent. It admits those whose ID token has `group` in `groups_claim`."""

    issuer: SecureUrl
    group: _Text
    groups_claim: _Text = "groups"
    scope: OpenIdScopes = "openid profile"


class Auditors(Frozen):
    """Says who may read a tenant's audit trail.

    With neither keys nor providers, nobody reads the tenant's audit trail over HTTP.
    """

    api_keys: tuple[ApiKey, ...] = ()
    oidc: tuple[OidcProvider, ...] = ()
    sign_in: SignIn | None = None
