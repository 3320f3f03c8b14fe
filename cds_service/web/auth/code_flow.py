"""A browser's round trip to an authorization server. Authlib speaks the protocol: state, PKCE, nonce and ID token."""

import asyncio
import json
import re
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import httpx2
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.starlette_client import StarletteIntegration, StarletteOAuth2App
from fastapi import Request, Response
from fastapi.responses import RedirectResponse

from cds_service.addresses import is_at_origin_of
from cds_service.ehr.transport import EhrError, Http
from cds_service.errors import ForbiddenError, NotFoundError, UnavailableError
from cds_service.settings.auditors import OAuthClient
from cds_service.web.auth.sessions import set_cookie
from cds_service.web.auth.signing import ExpiredError, sign, verify
from cds_service.web.runtime import Runtime

LIFETIME = timedelta(minutes=10)

_DEADLINE_S = 15
_HEADERS_SENT = ("accept", "authorization", "content-type")


class AuthorizationServer(NamedTuple):
    """Describes a server at which people sign in, and our registration with it.

    Attributes:
        trusted_urls: From the settings. Whatever the server's metadata says, only their origins are contacted.
        authorize_url: In place of the one in the issuer's metadata. So is `token_url`.
    """

    client: OAuthClient
    scope: str
    issuer: str
    trusted_urls: Sequence[str]
    authorize_url: str | None = None
    token_url: str | None = None


class CodeFlow:
    """Runs either half of the trip. Between them its state waits in a signed cookie, so any replica can end it."""

    def __init__(self, runtime: Runtime, request: Request, callback_path: str, *, framed: bool) -> None:
        self._runtime, self._request, self._callback_path, self._framed = runtime, request, callback_path, framed

    async def begin(self, server: AuthorizationServer, notes: Mapping[str, str], **parameters: str) -> Response:
        """Sends the browser off. `notes` come back with it, and `parameters` go to the server."""
        redirect_uri = self._runtime.public_url(self._request) + self._callback_path
        self._request.scope["session"] = {}
        async with self._client(server) as client:
            asked = await client.create_authorization_url(redirect_uri, **parameters)
            await client.save_authorize_data(self._request, redirect_uri=redirect_uri, **asked)
        fields = [json.dumps(notes), json.dumps(self._request.session)]
        token = sign(self._runtime.signing_keys, self._callback_path, fields, datetime.now(UTC) + LIFETIME)
        response = RedirectResponse(asked["url"], 303)
        self._set_cookie(response, asked["state"], token)
        return response

    def notes(self) -> dict[str, str]:
        """What `begin` was given. Raises ForbiddenError unless it was this browser that began."""
        return self._kept()[0]

    async def finish(self, server: AuthorizationServer) -> tuple[Mapping[str, Any], Mapping[str, Any]]:
        """The token response, and the verified claims of its ID token."""
        self._request.scope["session"] = self._kept()[1]
        if self._request.query_params.get("iss", server.issuer) != server.issuer:  # RFC 9207
            raise ForbiddenError("the answer came from another issuer than the one that was asked")
        async with self._client(server) as client:
            token = await client.authorize_access_token(self._request)
        if "id_token" not in token:
            raise ForbiddenError("the sign-in server did not say who you are; the service needs the scope openid")
        return token, token["userinfo"]

    def forget(self, response: Response) -> None:
        self._set_cookie(response, self._request.query_params["state"], "")

    def _kept(self) -> list[dict[str, Any]]:
        token = self._request.cookies.get(_cookie_name(self._request.query_params.get("state", "")), "")
        try:
            return [json.loads(field) for field in verify(self._runtime.signing_keys, self._callback_path, token)]
        except (NotFoundError, ExpiredError):
            raise ForbiddenError(
                "this sign-in did not begin in this browser, or took too long, or the browser refuses our cookie. "
                "Start again"
            ) from None

    def _set_cookie(self, response: Response, state: str, token: str) -> None:
        name, life_s = _cookie_name(state), int(LIFETIME.total_seconds())
        set_cookie(self._runtime, self._request, response, name, token, framed=self._framed, life_s=life_s)

    @asynccontextmanager
    async def _client(self, server: AuthorizationServer) -> AsyncIterator[StarletteOAuth2App]:
        """Authlib's client, whose failures become ours."""
        transport = _Transport(self._runtime.http, server.trusted_urls)
        try:
            async with answering_in_time():
                yield StarletteOAuth2App(
                    StarletteIntegration("ecg-cds"),
                    "ecg-cds",
                    client_id=server.client.client_id,
                    client_secret=_secret(server.client),
                    issuer=server.issuer,
                    server_metadata_url=f"{server.issuer.rstrip('/')}/.well-known/openid-configuration",
                    authorize_url=server.authorize_url,
                    access_token_url=server.token_url,
                    client_kwargs={
                        "scope": server.scope,
                        "code_challenge_method": "S256",
                        "transport": transport,
                        "trust_env": False,
                    },
                )
        except AuthlibBaseError as error:
            # Anything but a plain error code is someone else's text, and stays off our page and out of the trail.
            code = error.error if re.fullmatch(r"[a-z_]{1,40}", error.error or "") else "no reason given"
            raise ForbiddenError(f"the sign-in was refused ({code})") from None
        except (httpx2.HTTPError, RuntimeError, KeyError, TypeError, ValueError) as error:
            raise UnavailableError(f"the sign-in server's answer cannot be used ({type(error).__name__})") from None


@asynccontextmanager
async def answering_in_time() -> AsyncIterator[None]:
    """Limits the wait for a sign-in server.

    It raises UnavailableError if the server fails, or keeps a person waiting for too long.
    """
    try:
        async with asyncio.timeout(_DEADLINE_S):
            yield
    except (EhrError, TimeoutError) as error:
        raise UnavailableError(f"the sign-in server cannot be used: {str(error) or 'no answer in time'}") from None


class _Transport(httpx2.AsyncBaseTransport):
    """Sends Authlib's requests through the service's own client, with its authorities, proxies and limits."""

    def __init__(self, http: Http, trusted_urls: Sequence[str]) -> None:
        self._http, self._trusted_urls = http, trusted_urls

    async def handle_async_request(self, request: httpx2.Request) -> httpx2.Response:
        if not is_at_origin_of(str(request.url), self._trusted_urls):
            raise EhrError("it names an address on another host than the configured issuer's, which was not contacted")
        headers = {name: request.headers[name] for name in _HEADERS_SENT if name in request.headers}
        reply = await self._http.exchange(request.method, str(request.url), headers, await request.aread() or None)
        return httpx2.Response(reply.status, json=reply.body)


def _cookie_name(state: str) -> str:
    """Each trip has a cookie of its own, since an EHR may load two frames at once."""
    return f"ecg_cds_state_{state}"


def _secret(client: OAuthClient) -> str | None:
    """The file is read each time, so that a rotated secret is used without a restart."""
    try:
        return client.client_secret_file.read_text("utf-8").strip() if client.client_secret_file else None
    except OSError as error:
        raise UnavailableError(f"client_secret_file cannot be read: {error.strerror}") from None
