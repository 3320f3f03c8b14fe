"""Answers that a browser saves as a file."""

from collections.abc import Iterable, Iterator

from fastapi.responses import StreamingResponse

_TYPES = {"ndjson": "application/x-ndjson", "csv": "text/csv; charset=utf-8"}
_CHUNK_BYTES = 2**16


def download(lines: Iterable[bytes], name: str, ending: str) -> StreamingResponse:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{ending}"'}
    return StreamingResponse(_in_chunks(lines), headers=headers, media_type=_TYPES[ending])


def _in_chunks(lines: Iterable[bytes]) -> Iterator[bytes]:
    """Each piece of a streamed answer costs a change of threads."""
    chunk = bytearray()
    for line in lines:
        chunk += line
        if len(chunk) >= _CHUNK_BYTES:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk)
