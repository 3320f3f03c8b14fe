"""A tenant's `auditors:` block: who may read its audit trail."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, StringConstraints, field_validator

_Text = Annotated[str, StringConstraints(min_length=1)]


class _Block(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class ApiKey(_Block):
    """A key made by `ecg-cds audit new-key`. Only its hash is configured; `name` goes in the audit trail."""

    name: _Text
    sha256: Annotated[str, StringConstraints(pattern=r"^[0-9a-fA-F]{64}$", to_lower=True)]


class OidcProvider(_Block):
    """An identity provider whose access tokens for `audience` admit an auditor when they carry `scope`."""

    issuer: _Text
    audience: _Text
    jwks_url: str
    scope: Annotated[str, StringConstraints(pattern=r"^\S+$")] = "ecg-cds.audit"

    @field_validator("jwks_url")
    @classmethod
    def _secure(cls, url: str) -> str:
        parts = urlsplit(url)
        on_this_machine = parts.scheme == "http" and parts.hostname in ("localhost", "127.0.0.1", "::1")
        if not (on_this_machine or (parts.scheme == "https" and parts.hostname)):
            raise ValueError("must be an https address (http only on loopback)")
        return url


class Auditors(_Block):
    """With neither keys nor providers, nobody reads the tenant's audit trail over HTTP."""

    api_keys: tuple[ApiKey, ...] = ()
    oidc: tuple[OidcProvider, ...] = ()
