"""HTML answers, errors included, with the headers that keep a page private."""

import logging
from collections.abc import Callable, Coroutine, Iterable
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException

from cds_service.audit.queries import ErasedError
from cds_service.errors import NotAuthenticatedError
from cds_service.reports.rendering import CONTENT_SECURITY_POLICY, render
from cds_service.settings.tenants import Tenant
from cds_service.web.auth.providers import providers
from cds_service.web.auth.signing import ExpiredError
from cds_service.web.problems import CAUSE, HEADERS, status_of
from cds_service.web.runtime import Runtime
from rules.cards.wording import sentence

logger = logging.getLogger(__name__)

_PRIVATE = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Robots-Tag": "noindex",
}
_FRAME_ORIGINS = "ecg_cds.frame_origins"  # a key of the request's scope
_HEADINGS = {403: "Not allowed", 404: "Nothing here", 410: "No longer available", 500: "Something went wrong"}


class PageRoute(APIRoute):
    """A route that a person reads: its errors are pages too, and a missing credential gets the sign-in form."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_as_page(request: Request) -> Response:
            try:
                response = await handle(request)
            except NotAuthenticatedError:
                response = sign_in_form(request, f"{request.url.path}?{request.url.query}".removesuffix("?"))
            except Exception as error:
                response = _error_page(request, error)
            response.headers.update(_PRIVATE | HEADERS.get(response.status_code, {}))
            framers = " ".join(request.scope.get(_FRAME_ORIGINS, ())) or "'none'"
            response.headers["Content-Security-Policy"] = f"{CONTENT_SECURITY_POLICY}; frame-ancestors {framers}"
            return response

        return handle_as_page


def allow_framing(request: Request, tenants: Iterable[Tenant]) -> None:
    """Lets these tenants' EHRs frame the answer to this request. Nobody else may frame any page."""
    request.scope[_FRAME_ORIGINS] = [origin for each in tenants if each.smart for origin in each.smart.frame_origins]


def is_framed(request: Request) -> bool:
    return request.headers.get("sec-fetch-dest") in ("iframe", "frame")


def described_errors(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describes these error statuses as HTML pages, for the API description."""
    page = {"text/html": {"schema": {"type": "string"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": page} for status in statuses}


def base_path(runtime: Runtime) -> str:
    """What a proxy puts before our paths."""
    return urlsplit(runtime.settings.public_url or "").path


def go_to(runtime: Runtime, path: str) -> Response:
    return RedirectResponse(base_path(runtime) + path, 303)


def sign_in_form(request: Request, then: str, problem: str | None = None, status: int = 401) -> Response:
    """Answers with the sign-in form.

    `then` is the path to go on to. In a frame there is no form, only the advice to launch again.
    """
    runtime: Runtime = request.app.state.runtime
    tenants = runtime.site.tenants
    if is_framed(request):
        allow_framing(request, tenants)  # whose EHR it is cannot be told without a sign-in
        message = "Your sign-in has ended. Close this, and open it again from the patient's chart."
        return HTMLResponse(render("error.html", heading="Signed out", message=message, home=None), status)
    blocks = [block for tenant in tenants for block in (tenant.clinicians, tenant.auditors)]
    page = render(
        "sign_in.html",
        root=base_path(runtime),
        then=then,
        problem=problem,
        demo=runtime.is_demo,
        providers=providers(tenants),
        takes_keys=any(block.api_keys or block.oidc for block in blocks),
        has_launch=any(tenant.smart for tenant in tenants),
    )
    return HTMLResponse(page, status)


def _error_page(request: Request, error: Exception) -> Response:
    status = 410 if isinstance(error, ExpiredError | ErasedError) else status_of(error)
    message = error.detail if isinstance(error, HTTPException) else str(error)
    if status == 503:
        request.scope[CAUSE] = message
    if status == 500:
        logger.error("call failed", exc_info=error)
        message = "The page could not be made. The service's log has the cause."
    for_auditors = request.url.path.startswith("/quality")
    page = render(
        "error.html",
        heading=_HEADINGS.get(status) or HTTPStatus(status).phrase.capitalize(),
        message=sentence(message),
        home=f"{base_path(request.app.state.runtime)}/quality" if for_auditors else None,
        demo=request.app.state.runtime.is_demo,
    )
    return HTMLResponse(page, status)
