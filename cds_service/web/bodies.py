"""Middleware that reads a request's body in bounded time and memory."""

import asyncio
import zlib
from functools import partial

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cds_service.capacity import Hold, current_room, json_size
from cds_service.errors import BadInputError, OverloadedError, TooLargeError

BODY_TIMEOUT_S = 30
MAX_JSON_VALUES = 500_000  # parsed, `[],` takes twenty times its size, so bytes alone do not bound memory
AFTER_PARSING = "ecg_cds.after_parsing"  # in the scope: call it to give back what only parsing needed
_ORDER_WAIT_S = 20
_RETRY_S = 0.02


class LimitBodies:
    """Unpacks and bounds a body when a route reads it, so the route can check the caller first and audit a refusal."""

    def __init__(self, app: ASGIApp, max_bytes: int) -> None:
        self.app = app
        self.max_bytes = max_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        was_read = False

        async def receive_whole() -> Message:
            nonlocal was_read
            if was_read or scope["method"] in ("GET", "HEAD"):
                return await receive()
            was_read = True
            hold = current_room().hold(0)
            try:
                async with asyncio.timeout(BODY_TIMEOUT_S):
                    body = await self._read(Headers(scope=scope), receive, hold)
            except (TimeoutError, ClientDisconnect):
                raise HTTPException(408, f"The whole body did not arrive within {BODY_TIMEOUT_S} s.") from None
            except zlib.error:
                raise BadInputError("The body is not the one whole stream that Content-Encoding declares.") from None
            if (size := json_size(body)).values > MAX_JSON_VALUES:
                raise TooLargeError(
                    f"The body has over {MAX_JSON_VALUES} JSON values. "
                    "Send fewer resources, with samples parted by spaces."
                )
            await _grow(hold, size.parsing_bytes)
            scope[AFTER_PARSING] = partial(hold.resize, min(size.parsed_bytes, hold.size_bytes))
            return {"type": "http.request", "body": body, "more_body": False}

        return await self.app(scope, receive_whole, send)

    async def _read(self, headers: Headers, receive: Receive, hold: Hold) -> bytes:
        self._check_size(declared_bytes := int(headers.get("content-length", 0)))
        unpacker = _unpacker(headers.get("content-encoding", "identity"))
        if hold.room.lane == "order":  # it waits with empty hands, so that two orders do not wait for each other
            await _grow(hold, 4 * declared_bytes)
        chunks, sent_bytes, size_bytes, more = [], 0, 0, True
        while more:
            message = await receive()
            if message["type"] == "http.disconnect":
                raise ClientDisconnect
            chunk, more = message.get("body", b""), message.get("more_body", False)
            sent_bytes += len(chunk)
            if unpacker:
                chunk = unpacker.decompress(chunk, self.max_bytes + 1 - size_bytes)
            chunks.append(chunk)
            size_bytes += len(chunk)
            self._check_size(max(sent_bytes, size_bytes))
            await _grow(hold, max(hold.size_bytes, 2 * size_bytes))  # joining the chunks copies them
        if unpacker and (not unpacker.eof or unpacker.unused_data):
            raise zlib.error
        return b"".join(chunks)

    def _check_size(self, size_bytes: int) -> None:
        if size_bytes > self.max_bytes:
            raise TooLargeError(
                f"The body is over the limit of {self.max_bytes} bytes (ECG_CDS_MAX_BODY_BYTES). Send fewer ECGs."
            )


async def _grow(hold: Hold, size_bytes: int) -> None:
    """An order waits for room, since without its body there is nothing to write a card about. Others are refused."""
    if (memory := hold.room.memory) is None:
        return None
    loop = asyncio.get_running_loop()
    deadline = loop.time() + _ORDER_WAIT_S
    while True:
        try:
            return hold.resize(min(size_bytes, memory.common_bytes))
        except OverloadedError:
            if hold.room.lane != "order" or loop.time() > deadline:
                raise
        memory.orders_waiting += 1
        try:
            await asyncio.sleep(_RETRY_S)
        finally:
            memory.orders_waiting -= 1


def _unpacker(encoding: str) -> "zlib._Decompress | None":
    encoding = encoding.strip().lower()
    if encoding == "identity":
        return None
    if encoding in ("gzip", "deflate"):
        return zlib.decompressobj(zlib.MAX_WBITS | 32)  # 32: take either header
    raise HTTPException(415, "Content-Encoding must be gzip, deflate or absent.")
