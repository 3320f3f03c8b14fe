"""Signing in from a browser, and out."""

import re

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from cds_service.errors import ForbiddenError, NotAuthenticatedError
from cds_service.web.auth.auditors import authenticate
from cds_service.web.auth.people import read_form
from cds_service.web.auth.sessions import begin_session, end_sessions
from cds_service.web.page_responses import PageRoute, base_path, sign_in_form
from cds_service.web.runtime import Runtime, RuntimeDep
from rules.cards.wording import sentence

_HOME = "/quality"
_OUR_PAGE = re.compile(r"/(quality(?!/sign-)|worklist|evidence|patients)(/\w[\w.-]*)*(\?[!-~]*)?", re.ASCII)

router = APIRouter(route_class=PageRoute)


@router.get("/quality/sign-in")
async def show_form(runtime: RuntimeDep, request: Request) -> Response:
    return _go_to(runtime, _HOME) if runtime.open_mode else sign_in_form(request, _HOME, status=200)


@router.post("/quality/sign-in")
async def sign_in(runtime: RuntimeDep, request: Request) -> Response:
    form = await read_form(request)
    then = form["then"] if _OUR_PAGE.fullmatch(form.get("then", "")) else _HOME
    response = _go_to(runtime, then)
    if runtime.open_mode:
        return response
    try:
        person = await authenticate(runtime, form.get("credential", ""))
    except NotAuthenticatedError:
        return sign_in_form(request, then, "That is not a valid key or access token.")
    except ForbiddenError as error:
        return sign_in_form(request, then, sentence(str(error)), status=403)
    await begin_session(runtime, request, response, person)
    return response


@router.post("/quality/sign-out")
async def sign_out(runtime: RuntimeDep, request: Request) -> Response:
    await read_form(request)
    response = _go_to(runtime, "/quality/sign-in")
    await end_sessions(runtime, request, response)
    return response


def _go_to(runtime: Runtime, path: str) -> Response:
    return RedirectResponse(base_path(runtime) + path, 303)
