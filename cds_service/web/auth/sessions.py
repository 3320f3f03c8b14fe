"""The cookies that say who is signed in. They are signed, so any replica reads them, and hold no credential.

A sign-in and a SMART launch have a cookie each, so that opening a chart does not sign anyone out of the worklist.
"""

import secrets
import time
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from fastapi import Request, Response

from cds_service.audit.queries import record_access
from cds_service.errors import NotFoundError
from cds_service.settings.tenants import Tenant
from cds_service.threads import in_thread
from cds_service.web.auth.auditors import DEMO_CLINICIAN, current_grants
from cds_service.web.auth.person import Person
from cds_service.web.auth.signing import ExpiredError, digest, sign, verify
from cds_service.web.page_responses import base_path
from cds_service.web.runtime import Runtime

SIGN_IN_COOKIE = "ecg_cds_sign_in"
LAUNCH_COOKIE = "ecg_cds_launch"
TOKEN_COOKIE = "ecg_cds_launch_token"
LIFETIME = timedelta(hours=8)

_PURPOSE = "session"


class _Session(NamedTuple):
    id: str
    began_at_s: str
    tenant: str
    name: str
    grant_digest: str
    role: str
    fhir_user: str
    patient_id: str


async def begin_session(runtime: Runtime, request: Request, response: Response, person: Person) -> None:
    """Records the sign-in, and sets the cookie."""
    is_launch = person.patient_id is not None
    what = "launch" if is_launch else "sign in"
    await in_thread(lambda: record_access(runtime.store, person, what, patient_id=person.patient_id))
    session = _Session(
        id=secrets.token_urlsafe(),
        began_at_s=str(time.time()),
        tenant=person.tenant,
        name=person.name,
        grant_digest=digest(runtime.signing_keys[0], "grant", person.grant),
        role="acts" if person.may_act else "reads",
        fhir_user=person.fhir_user or "",
        patient_id=person.patient_id or "",
    )
    ends_at = datetime.now(UTC) + LIFETIME
    token = sign(runtime.signing_keys, _PURPOSE, session, min(ends_at, person.expires_at or ends_at))
    set_cookie(runtime, request, response, LAUNCH_COOKIE if is_launch else SIGN_IN_COOKIE, token, framed=is_launch)


async def signed_in(runtime: Runtime, request: Request) -> list[Person]:
    """Whom the browser's cookies name, the latest to arrive first."""
    is_spent = runtime.store.token_ids.is_claimed
    sessions = _sessions(runtime, request)
    return [_person(runtime, session) for session in sessions if not await in_thread(is_spent, _PURPOSE, session.id)]


async def end_sessions(runtime: Runtime, request: Request, response: Response) -> None:
    """Signs the browser out.

    The sessions' ids are spent in the store, so that copies of the cookies end too, on every replica.
    """
    for session in _sessions(runtime, request):
        if await in_thread(runtime.store.token_ids.claim, _PURPOSE, session.id, datetime.now(UTC) + LIFETIME):
            await in_thread(record_access, runtime.store, _person(runtime, session), "sign out")
    set_cookie(runtime, request, response, SIGN_IN_COOKIE, "", framed=False)
    for name in (LAUNCH_COOKIE, TOKEN_COOKIE):
        set_cookie(runtime, request, response, name, "", framed=True)


def set_cookie(
    runtime: Runtime,
    request: Request,
    response: Response,
    name: str,
    value: str,
    *,
    framed: bool,
    life_s: int | None = None,
) -> None:
    """Sets one of our cookies on a response.

    Without `life_s` the cookie ends with the browser. An empty value removes it.

    Inside another site's frame a browser keeps only a cookie that is secure and partitioned by that site.
    """
    response.set_cookie(
        name,
        value,
        max_age=life_s if value else 0,
        path=base_path(runtime) or "/",
        secure=framed or runtime.public_url(request).startswith("https:"),
        httponly=True,
        samesite="none" if framed else "lax",
    )
    if framed:  # Python's own cookies have this attribute only from 3.14
        header, cookie = response.raw_headers.pop()
        response.raw_headers.append((header, cookie + b"; Partitioned"))


def launch_grant(tenant: Tenant) -> str:
    """The `grant` of a launch."""
    return f"smart {tenant.smart.client_id}" if tenant.smart else ""


def may_act_from_chart(tenant: Tenant, fhir_user: str | None) -> bool:
    listed = tenant.clinicians.from_chart
    return fhir_user is not None and (listed == "all" or fhir_user in listed)


def _sessions(runtime: Runtime, request: Request) -> list[_Session]:
    """Those that we signed, that have not expired, and whose key, provider or app is still configured."""
    sessions = []
    for name in (SIGN_IN_COOKIE, LAUNCH_COOKIE):
        try:
            session = _Session(*verify(runtime.signing_keys, _PURPOSE, request.cookies.get(name, "")))
            grants = [DEMO_CLINICIAN.grant] if runtime.is_demo else _grants(runtime.tenant(session.tenant), session)
        except (NotFoundError, ExpiredError):
            continue
        if session.grant_digest in (digest(key, "grant", grant) for key in runtime.signing_keys for grant in grants):
            sessions.append(session)
    return sorted(sessions, key=lambda session: float(session.began_at_s), reverse=True)


def _grants(tenant: Tenant, session: _Session) -> list[str]:
    if not session.patient_id:
        return current_grants(tenant, may_act=session.role == "acts")
    has_lost_role = session.role == "acts" and not may_act_from_chart(tenant, session.fhir_user)
    return [] if has_lost_role else [launch_grant(tenant)]


def _person(runtime: Runtime, session: _Session) -> Person:
    return Person(
        session.tenant,
        session.name,
        fhir_user=session.fhir_user or None,
        may_act=session.role == "acts",
        patient_id=session.patient_id or None,
        form_token=digest(runtime.signing_keys[0], "form", session.id),
        can_sign_out=True,
    )
