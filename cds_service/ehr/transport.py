"""One HTTP exchange with an outside server: bounded in size, with no redirect and no cookie."""

import ssl
import sys
import traceback
import zlib
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

import aiohttp

from cds_service.addresses import parse_url
from cds_service.capacity import Hold, current_room, json_size
from cds_service.ehr.proxies import Proxies
from cds_service.ehr.tls import failure_cause, public_authorities
from cds_service.errors import OverloadedError, ServiceError
from cds_service.threads import in_thread
from fhir_mapping import FhirMappingError, parse_json

MAX_RESPONSE_BYTES = 32 * 2**20
# Each caller has its own deadline, and only it knows what to do about a request that may still be under way.
_TIMEOUTS = aiohttp.ClientTimeout(total=None, sock_connect=10)
_KEEP_ALIVE_S = 4  # under the 5 s after which common servers close an idle connection themselves
_MAX_HEADER_BYTES = 2**16
_OPEN_FILES = 10_240  # the most that every macOS grants
_PARSE_INLINE_BYTES = 2**20
_CONNECTION_BYTES = 2**16
_TLS_HANDSHAKE_S = 5


class EhrError(ServiceError):
    """An outside server gave no usable answer.

    Attributes:
        status: Its HTTP status, if that was the trouble.
        outcome: The body that came with that status. It may name a patient, so only `refusal_of` may read it.
    """

    def __init__(
        self,
        message: str,
        *,
        status: int | None = None,
        retry_after_s: float | None = None,
        outcome: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(message)
        self.status = status
        self.retry_after_s = retry_after_s
        self.outcome = outcome or {}


class NoRoomError(EhrError):
    """We, and not the EHR, lacked the capacity. Without `may_pass`, even an idle worker would."""

    def __init__(self, *, may_pass: bool = True) -> None:
        super().__init__("the service is overloaded" if may_pass else "it needs more memory than the service has")
        self.may_pass = may_pass


@dataclass(frozen=True)
class Reply:
    """A server's answer. Header names match in any case, and `body` is None unless it is a JSON object."""

    status: int
    headers: Mapping[str, str]
    body: dict[str, Any] | None
    pdf: bytes | None = field(default=None, repr=False)

    def checked(self) -> "Reply":
        """Returns this reply if it is a success, and raises EhrError otherwise.

        The error leaves out the server's own words, which may name a patient.
        """
        if not 200 <= self.status < 300:
            wait_s = _retry_after_s(self.headers.get("retry-after", ""))
            message = f"the EHR answered HTTP {self.status}"
            raise EhrError(message, status=self.status, retry_after_s=wait_s, outcome=self.body)
        return self


@dataclass(frozen=True, eq=False)
class Http:
    """A process's connections to outside servers, for every tenant and user. `open_http` makes one."""

    _session: aiohttp.ClientSession
    _proxies: Proxies

    async def exchange(
        self, method: str, url: str, headers: Mapping[str, str] | None = None, content: bytes | None = None
    ) -> Reply:
        """Send a request to the URL as `parse_url` reads it, and return the answer whatever its status.

        A server may close an idle connection just as it is used again, so a GET gets a second try. Nothing else does.
        The answer counts against the current room until that ends.
        """
        hold = current_room().hold(0)
        try:
            hold.resize(_CONNECTION_BYTES)
            return await self._exchange(method, url, headers, content, hold)
        except BaseException as error:
            _let_go_of_the_answer(error)
            hold.close()
            if isinstance(error, OverloadedError):
                raise NoRoomError(may_pass=error.may_pass) from None
            raise

    async def _exchange(
        self, method: str, url: str, headers: Mapping[str, str] | None, content: bytes | None, hold: Hold
    ) -> Reply:
        address = parse_url(url)
        if address is None:
            raise EhrError("the address is not a plain http(s) URL")
        try:
            response = await self._session.request(
                method,
                address,
                headers=headers,
                data=content,
                allow_redirects=False,
                proxy=self._proxies.for_url(address),
                middlewares=() if method == "GET" else (_send_once,),
            )
            with closing(response):
                answer = await _read_capped(response, hold)
        except (aiohttp.ClientError, OSError, ValueError, zlib.error) as error:
            raise _connection_failed(error) from None
        if answer.startswith(b"%PDF-"):
            hold.resize(4 * len(answer))  # it becomes base64
            return Reply(response.status, response.headers, None, answer)
        hold.resize((size := json_size(answer)).parsing_bytes)
        large = len(answer) > _PARSE_INLINE_BYTES
        body = await in_thread(_json_object, answer) if large else _json_object(answer)
        hold.resize(size.parsed_bytes - len(answer))
        return Reply(response.status, response.headers, body)


@asynccontextmanager
async def open_http(*, use_proxies: bool, authorities: ssl.SSLContext | None = None) -> AsyncIterator[Http]:
    """Open the client. It takes nothing from the environment unless `use_proxies` is set."""
    _allow_open_files()
    proxies = Proxies.from_environment() if use_proxies else Proxies({})
    context = authorities or public_authorities(from_environment=use_proxies)
    # No request waits for a connection: a slow server would fill any limit, and tenants can share a host. The limit on
    # calls bounds their number.
    connector = _Connector(limit=0, keepalive_timeout=_KEEP_ALIVE_S, ssl=context)
    async with aiohttp.ClientSession(
        connector=connector,
        cookie_jar=aiohttp.DummyCookieJar(),
        headers={"accept-encoding": "gzip"},
        skip_auto_headers=("user-agent",),
        auto_decompress=False,
        timeout=_TIMEOUTS,
        max_field_size=_MAX_HEADER_BYTES,
        response_class=_Response,
    ) as session:
        yield Http(session, proxies)


def _allow_open_files() -> None:
    """Raise the soft limit on open files. The usual 1,024 is too few for a connection to each search under way."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
        if soft != resource.RLIM_INFINITY and soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


class _Connector(aiohttp.TCPConnector):
    async def _wrap_create_connection(self, *args: Any, **kwargs: Any) -> Any:
        """Limit a TLS handshake. When a deadline cuts one short, uvloop can keep its memory until that limit."""
        if kwargs.get("ssl"):
            kwargs["ssl_handshake_timeout"] = _TLS_HANDSHAKE_S
        return await super()._wrap_create_connection(*args, **kwargs)


class _Response(aiohttp.ClientResponse):
    def close(self) -> None:
        """Drop a connection that is given up in mid-request. TLS would keep it for 30 s, to hear a goodbye."""
        if self.connection and self.connection.transport:
            self.connection.transport.abort()
        super().close()


async def _send_once(request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType) -> aiohttp.ClientResponse:
    """Keep a lost connection from aiohttp, which would send a PUT or DELETE again."""
    try:
        return await send(request)
    except aiohttp.ClientConnectionError as error:
        raise _connection_failed(error) from None


def _let_go_of_the_answer(error: BaseException | None) -> None:
    """A call keeps its errors until it ends, and their frames would keep all that had been read."""
    while error:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


def _connection_failed(error: Exception) -> EhrError:
    return EhrError(f"the connection to the EHR failed ({failure_cause(error)})")


async def _read_capped(response: aiohttp.ClientResponse, hold: Hold) -> bytes:
    gzipped = response.headers.get("content-encoding", "").lower() == "gzip"
    inflater = zlib.decompressobj(wbits=zlib.MAX_WBITS | 16)
    content = bytearray()
    async for chunk in response.content.iter_any():
        content += inflater.decompress(chunk, MAX_RESPONSE_BYTES + 1 - len(content)) if gzipped else chunk
        if len(content) > MAX_RESPONSE_BYTES:
            raise EhrError(f"the EHR's answer is larger than the limit of {MAX_RESPONSE_BYTES // 2**20} MiB")
        hold.resize(_CONNECTION_BYTES + 2 * len(content))  # it is copied at the end
        if inflater.eof:
            break
    return bytes(content)


def _json_object(content: bytes) -> dict[str, Any] | None:
    try:
        document = parse_json(content)
    except FhirMappingError:
        return None
    return document if isinstance(document, dict) else None


def _retry_after_s(header: str) -> float | None:
    if header.isdecimal():
        return float(header)
    try:
        return max(0.0, (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds())
    except (TypeError, ValueError):
        return None
