"""Someone whom the service has let in, and what they may see and do."""

import re
from dataclasses import dataclass
from typing import Self

from cds_service.audit.queries import Auditor
from cds_service.errors import ForbiddenError
from cds_service.settings.tenants import Tenant


@dataclass(frozen=True)
class Person(Auditor):
    """An auditor, a clinician, or the user of a SMART launch.

    Attributes:
        fhir_user: Their `Practitioner/ID` in the tenant's EHR, if it is known.
        patient_id: The one patient whom they may see, after a SMART launch.
        form_token: What their forms must send back in the field of that name.
        can_sign_out: A cookie let them in, and not a bearer credential or the want of any tenant.
    """

    fhir_user: str | None = None
    may_act: bool = False
    patient_id: str | None = None
    form_token: str = ""
    can_sign_out: bool = False

    def acting(self) -> Self:
        """This person, if they may act. Raises ForbiddenError otherwise."""
        if not self.may_act:
            raise ForbiddenError("you may read these pages, but only the site's listed clinicians may change anything")
        return self


def practitioner(tenant: Tenant, fhir_user: object) -> str | None:
    """`Practitioner/ID` from a `fhirUser` claim, unless it names something else or lies on another server."""
    found = re.fullmatch(r"(?:(.+)/)?(Practitioner/[A-Za-z0-9.-]{1,64})", str(fhir_user))
    return found[2] if found and found[1] in (None, *tenant.fhir_base_urls) else None
