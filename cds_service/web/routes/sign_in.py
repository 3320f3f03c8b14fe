"""Signing in from a browser, with a key or through an OpenID provider, and signing out."""

import re

from fastapi import APIRouter, Request, Response

from cds_service.errors import ForbiddenError, NotAuthenticatedError, NotFoundError
from cds_service.web.auth.auditors import DEMO_CLINICIAN, authenticate, recording_refusals
from cds_service.web.auth.code_flow import AuthorizationServer, CodeFlow
from cds_service.web.auth.people import read_form
from cds_service.web.auth.providers import Provider, providers
from cds_service.web.auth.sessions import begin_session, end_sessions, set_cookie
from cds_service.web.page_responses import PageRoute, go_to, sign_in_form
from cds_service.web.runtime import Runtime, RuntimeDep
from rules.cards.wording import sentence

_HOME = "/quality"
_SIGNED_OUT_COOKIE = "ecg_cds_signed_out"
_OUR_PAGE = re.compile(r"/(quality(?!/sign-)|worklist|evidence|patients)(/\w[\w.-]*)*(\?[!-~]*)?", re.ASCII)

router = APIRouter(route_class=PageRoute)


@router.get("/quality/sign-in")
async def show_form(runtime: RuntimeDep, request: Request) -> Response:
    return (
        go_to(runtime, "/" if runtime.is_demo else _HOME)
        if runtime.open_mode
        else sign_in_form(request, _HOME, status=200)
    )


@router.post("/quality/sign-in")
async def sign_in(runtime: RuntimeDep, request: Request) -> Response:
    form = await read_form(request)
    then = _our_page(form.get("then", ""))
    response = go_to(runtime, then)
    if runtime.is_demo:
        await begin_session(runtime, request, response, DEMO_CLINICIAN)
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


@router.get("/sign-in/start")
async def go_to_provider(runtime: RuntimeDep, request: Request, provider: str = "", then: str = "") -> Response:
    # The provider may still know the last user, and would let the next one in under that name.
    asking = {"prompt": "login"} if _SIGNED_OUT_COOKIE in request.cookies else {}
    notes = {"provider": provider, "then": _our_page(then)}
    return await _flow(runtime, request).begin(_server(runtime, provider), notes, **asking)


@router.get("/sign-in/callback")
async def return_from_provider(runtime: RuntimeDep, request: Request) -> Response:
    flow = _flow(runtime, request)
    async with recording_refusals(runtime, "sign-in"):
        notes = flow.notes()
        _, claims = await flow.finish(_server(runtime, notes["provider"]))
        person = _provider(runtime, notes["provider"]).admit(claims)
    response = go_to(runtime, notes["then"])
    flow.forget(response)
    await begin_session(runtime, request, response, person)
    set_cookie(runtime, request, response, _SIGNED_OUT_COOKIE, "", framed=False)
    return response


@router.post("/quality/sign-out")
async def sign_out(runtime: RuntimeDep, request: Request) -> Response:
    await read_form(request)
    response = go_to(runtime, "/quality/sign-in")
    await end_sessions(runtime, request, response)
    if providers(runtime.site.tenants):
        set_cookie(runtime, request, response, _SIGNED_OUT_COOKIE, "yes", framed=False)
    return response


def _our_page(path: str) -> str:
    return path if _OUR_PAGE.fullmatch(path) else _HOME


def _flow(runtime: Runtime, request: Request) -> CodeFlow:
    return CodeFlow(runtime, request, "/sign-in/callback", framed=False)


def _provider(runtime: Runtime, key: str) -> Provider:
    for provider in providers(runtime.site.tenants):
        if provider.key == key:
            return provider
    raise NotFoundError("no such identity provider is configured")


def _server(runtime: Runtime, key: str) -> AuthorizationServer:
    settings = _provider(runtime, key).settings
    return AuthorizationServer(settings, settings.scope, settings.issuer, trusted_urls=[settings.issuer])
