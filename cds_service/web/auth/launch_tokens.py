"""A launch's access token to the EHR. The browser keeps it, encrypted, so that the database never holds one."""

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from fastapi import Request, Response

from cds_service.web.auth.person import Person
from cds_service.web.auth.sessions import TOKEN_COOKIE, set_cookie
from cds_service.web.auth.signing import digest
from cds_service.web.runtime import Runtime


def keep_launch_token(runtime: Runtime, request: Request, response: Response, person: Person, token: str) -> None:
    sealed = _cipher(runtime, person).encrypt(token.encode()).decode()
    set_cookie(runtime, request, response, TOKEN_COOKIE, sealed, framed=True)


def launch_token(runtime: Runtime, request: Request, person: Person) -> str | None:
    """Returns the EHR's token from this person's launch for this patient, or None if the browser does not hold it."""
    try:
        return _cipher(runtime, person).decrypt(request.cookies.get(TOKEN_COOKIE, "").encode()).decode()
    except InvalidToken:
        return None


def _cipher(runtime: Runtime, person: Person) -> MultiFernet:
    whose = f"{person.tenant} {person.patient_id or ''} {person.name}"
    return MultiFernet([Fernet(digest(key, "launch token", whose) + "=") for key in runtime.signing_keys])
