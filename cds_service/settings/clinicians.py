"""A tenant's `clinicians:` and `smart:` blocks: who may act on what the service shows, and the launch from a chart."""

from typing import Annotated, Literal

from pydantic import StringConstraints

from cds_service.settings.auditors import ApiKey, Auditors, OAuthClient, OidcProvider, OpenIdScopes, Scope
from cds_service.settings.urls import Origin, SecureUrl

_READ_AT_LAUNCH = ("Patient", "Observation", "DiagnosticReport", "DocumentReference", "Binary")

Practitioner = Annotated[str, StringConstraints(pattern=r"^Practitioner/[A-Za-z0-9.-]{1,64}$")]


class ClinicianKey(ApiKey):
    """Admits one clinician by an API key.

    `fhir_user` is the holder's resource in the EHR, which is named as the performer of what they save.
    """

    fhir_user: Practitioner | None = None


class ClinicianProvider(OidcProvider):
    scope: Scope = "ecg-cds.act"


class Clinicians(Auditors):
    """Says who may act on what the service shows.

    They are admitted in the ways that auditors are. `from_chart` says who may act after a SMART launch.
    """

    api_keys: tuple[ClinicianKey, ...] = ()
    oidc: tuple[ClinicianProvider, ...] = ()
    from_chart: Literal["all"] | tuple[Practitioner, ...] = ()


class Smart(OAuthClient):
    """The service's registration as a SMART app.

    Attributes:
        issuer: Of the EHR's ID tokens. It is needed where that is not on the FHIR server's own host.
        frame_origins: The EHR's pages that may frame ours.
    """

    issuer: SecureUrl | None = None
    scope: OpenIdScopes = "launch openid fhirUser " + " ".join(f"patient/{name}.rs" for name in _READ_AT_LAUNCH)
    frame_origins: tuple[Origin, ...] = ()
