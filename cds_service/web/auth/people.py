"""What a route asks for to learn who is there, and to take a form from them."""

import hmac
from dataclasses import dataclass, replace
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import Depends, Request

from cds_service.errors import ForbiddenError, NotAuthenticatedError, TooLargeError
from cds_service.records import Decision
from cds_service.reports.account import Account
from cds_service.web.auth.auditors import require_bearer
from cds_service.web.auth.person import Person
from cds_service.web.auth.sessions import signed_in
from cds_service.web.auth.signing import digest
from cds_service.web.page_responses import allow_framing, base_path
from cds_service.web.runtime import Runtime, RuntimeDep

__all__ = [
    "ApiReaderDep",
    "ClinicianDep",
    "Person",
    "ReaderDep",
    "Visitor",
    "VisitorDep",
    "account_of",
    "own_form",
    "read_form",
]

_MAX_FORM_BYTES = 2**16


@dataclass(frozen=True)
class Visitor:
    """Whoever asks for a page about one patient. They become a `Person` once the route has said which patient."""

    tenant: str
    _people: tuple[Person, ...]

    def for_patient(self, patient_id: str | None) -> Person:
        """Returns the person who may see this patient's page.

        It raises ForbiddenError if all that they have is a launch from another patient's chart.
        """
        for person in self._people:
            if person.patient_id in (None, patient_id):
                return person
        raise ForbiddenError(
            "this page is about another patient than the one whose chart you last opened it from. "
            "Open it again from this patient's chart"
        )

    def for_decision(self, decision: Decision) -> Person:
        # On another server the same id is someone else's.
        return self.for_patient(None if decision.from_other_server else decision.patient_id)


async def _people(runtime: RuntimeDep, request: Request) -> list[Person]:
    """The holder of a bearer credential, which a proxy may add, or else whom the cookies name."""
    if not runtime.open_mode and "authorization" not in request.headers:
        return await signed_in(runtime, request)
    if runtime.is_demo and (people := await signed_in(runtime, request)):
        return people
    person = await require_bearer(runtime, request)
    return [replace(person, form_token=digest(runtime.signing_keys[0], "form", f"{person.tenant} {person.name}"))]


_PeopleDep = Annotated[list[Person], Depends(_people)]


async def _visitor(runtime: RuntimeDep, request: Request, people: _PeopleDep) -> Visitor:
    # The demo asks for its synthetic sign-in where a hospital would have launched from the chart.
    if not people or (runtime.is_demo and not people[0].can_sign_out):
        raise NotAuthenticatedError("not signed in")
    tenant = people[0].tenant
    of_tenant = tuple(person for person in people if person.tenant == tenant)
    if any(person.patient_id for person in of_tenant):
        allow_framing(request, [runtime.tenant(tenant)])
    return Visitor(tenant, of_tenant)


async def _reader(people: _PeopleDep) -> Person:
    for person in people:
        if person.patient_id is None:
            return person
    raise NotAuthenticatedError("not signed in")


VisitorDep = Annotated[Visitor, Depends(_visitor)]
ReaderDep = Annotated[Person, Depends(_reader)]
"""An auditor or a clinician, who may see all of their tenant's patients."""
ApiReaderDep = Annotated[Person, Depends(require_bearer)]
"""The same for a JSON route, which takes no cookie."""


async def _clinician(reader: ReaderDep) -> Person:
    return reader.acting()


ClinicianDep = Annotated[Person, Depends(_clinician)]


def account_of(runtime: Runtime, person: Person) -> Account:
    """Makes the `account` of a page's context, which puts the person's name and the way out at its head."""
    return Account(base_path(runtime), person.name, person.can_sign_out)


async def own_form(request: Request, person: Person) -> dict[str, str]:
    """The fields of a form from a page that we gave this person. Raises ForbiddenError for any other."""
    form = await read_form(request)
    sent = form.pop("form_token", "")
    if not sent or not hmac.compare_digest(sent.encode(), person.form_token.encode()):
        raise ForbiddenError("this form is not from your present sign-in, so nothing was saved. Load its page again")
    return form


async def read_form(request: Request) -> dict[str, str]:
    """The fields of a form, unless the browser says that another site sent it."""
    # Under our referrer policy a browser sends `Origin: null`, so that header cannot tell our forms from others.
    if request.headers.get("sec-fetch-site", "same-origin") != "same-origin":
        raise ForbiddenError("this form was sent from another site; use the service's own page")
    body = await request.body()
    if len(body) > _MAX_FORM_BYTES:
        raise TooLargeError(f"a form may hold {_MAX_FORM_BYTES} bytes at most")
    return dict(parse_qsl(body.decode(errors="replace")))
