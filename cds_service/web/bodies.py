"""Middleware that reads a request's body in bounded time and memory."""

import asyncio
import zlib
from contextlib import suppress
from functools import partial

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cds_service.capacity import MIB, Hold, current_room, json_size
from cds_service.errors import BadInputError, OverloadedError, TooLargeError

BODY_TIMEOUT_S = 30
MAX_JSON_VALUES = 500_000  # parsed, `[],` takes twenty times its size, so bytes alone do not bound memory
AFTER_PARSING = "ecg_cds.after_parsing"  # in the scope: call it to give back what only parsing needed
_USUAL_MEMORY_PER_BYTE = 4  # of a body, while it is parsed
_LARGE_ORDER_BYTES = 32 * MIB
_ORDER_WAIT_S = 20
_RETRY_S = 0.02
_EITHER_HEADER = zlib.MAX_WBITS | 32  # gzip's or deflate's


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
            headers, hold = Headers(scope=scope), current_room().hold(0)
            self._check_size(declared_bytes := int(headers.get("content-length", 0)))
            is_packed = _is_packed(headers.get("content-encoding", "identity"))
            if hold.room.lane == "order":  # better to wait now, with empty hands, than with half of the body
                await _grow(hold, _USUAL_MEMORY_PER_BYTE * declared_bytes)
            body = await self._read(receive, hold)
            if is_packed:
                body = await self._unpack(body, hold)
            if (size := json_size(body)).values > MAX_JSON_VALUES:
                raise TooLargeError(
                    f"The body has over {MAX_JSON_VALUES} JSON values. "
                    "Send fewer resources, with samples parted by spaces."
                )
            hold.resize(min(len(body), hold.size_bytes))
            await _grow(hold, size.parsing_bytes)
            scope[AFTER_PARSING] = partial(hold.resize, min(size.parsed_bytes, hold.size_bytes))
            return {"type": "http.request", "body": body, "more_body": False}

        return await self.app(scope, receive_whole, send)

    async def _read(self, receive: Receive, hold: Hold) -> bytes:
        chunks, size_bytes = [], 0
        with suppress(TimeoutError):
            async with asyncio.timeout(BODY_TIMEOUT_S):
                while (message := await receive())["type"] != "http.disconnect":
                    chunks.append(message.get("body", b""))
                    size_bytes += len(chunks[-1])
                    self._check_size(size_bytes)
                    await _grow(hold, 2 * size_bytes)  # joining the chunks copies them
                    if not message.get("more_body"):
                        return b"".join(chunks)
        raise HTTPException(408, f"The whole body did not arrive within {BODY_TIMEOUT_S} s.")

    async def _unpack(self, packed: bytes, hold: Hold) -> bytes:
        """Learns the size first, since a few kilobytes can unpack to the whole limit."""
        unpacker, rest, size_bytes = zlib.decompressobj(_EITHER_HEADER), packed, 0
        with suppress(zlib.error):
            while not unpacker.eof and (piece_bytes := len(unpacker.decompress(rest, MIB))):
                rest, size_bytes = unpacker.unconsumed_tail, size_bytes + piece_bytes
                self._check_size(size_bytes)
        if not unpacker.eof or unpacker.unused_data:
            raise BadInputError("The body is not the one whole stream that Content-Encoding declares.")
        hold.resize(len(packed))
        await _grow(hold, len(packed) + _USUAL_MEMORY_PER_BYTE * size_bytes)
        return zlib.decompress(packed, _EITHER_HEADER, size_bytes)

    def _check_size(self, size_bytes: int) -> None:
        if size_bytes > self.max_bytes:
            raise TooLargeError(
                f"The body is over the limit of {self.max_bytes} bytes (ECG_CDS_MAX_BODY_BYTES). Send fewer ECGs."
            )


async def _grow(hold: Hold, size_bytes: int) -> None:
    """Enlarges a body's hold. An order waits for room, since without its body there is nothing to write a card about.

    Large orders take turns, because each could otherwise hold a part of the memory and wait for the others' parts.
    """
    room, memory = hold.room, hold.room.memory
    if memory is None or size_bytes <= hold.size_bytes:
        return None
    size_bytes = min(size_bytes, memory.common_bytes)
    if room.lane != "order":
        return hold.resize(size_bytes)
    try:
        async with asyncio.timeout(_ORDER_WAIT_S):
            while size_bytes > _LARGE_ORDER_BYTES and not memory.take_turn(room):
                await asyncio.sleep(_RETRY_S)
            while True:
                with suppress(OverloadedError):
                    return hold.resize(size_bytes)
                memory.orders_waiting += 1
                try:
                    await asyncio.sleep(_RETRY_S)
                finally:
                    memory.orders_waiting -= 1
    except TimeoutError:
        raise OverloadedError from None


def _is_packed(encoding: str) -> bool:
    encoding = encoding.strip().lower()
    if encoding not in ("identity", "gzip", "deflate"):
        raise HTTPException(415, "Content-Encoding must be gzip, deflate or absent.")
    return encoding != "identity"
