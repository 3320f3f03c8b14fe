"""Walks NDJSON files and large Bundles one resource at a time."""

import codecs
import io
import json
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from cds_service.readers.records import UnreadableFileError
from cds_service.readers.text import encoding_of, is_gzipped, open_bytes, read_head
from fhir_mapping import FhirMappingError, parse_json

_CHUNK_BYTES = 1 << 22
_LONGEST_FIRST_LINE = 1 << 24
_LONGEST_VALUE = 1 << 28
_TOKEN = re.compile(r"[^ \t\r\n]")


class Piece(NamedTuple):
    """A line or a Bundle entry, counted from 1. `offset` is None when the file does not hold it as these bytes."""

    number: int
    offset: int | None
    data: bytes


def is_ndjson(path: Path) -> bool:
    """Whether the lines are resources. A lone Observation or Bundle is plain JSON, unless the file's name differs."""
    with _utf8(path) as stream:
        raw_lines = iter(lambda: stream.readline(_LONGEST_FIRST_LINE), b"")
        lines = list(islice(filter(bytes.strip, raw_lines), 3))
    named_so = not {".ndjson", ".jsonl"}.isdisjoint(suffix.lower() for suffix in path.suffixes[-2:])
    if len(lines) == 1 and not named_so:
        return False
    if lines[0].lstrip(codecs.BOM_UTF8 + b" \t").startswith(b"["):
        return False
    return any(map(_is_resource, lines))


def _is_resource(line: bytes) -> bool:
    try:
        value = parse_json(line)
    except FhirMappingError:
        return False
    return isinstance(value, dict) and "resourceType" in value


def ndjson_lines(path: Path) -> Iterator[Piece]:
    in_place = _is_plain_utf8(path)
    offset = 0
    with _utf8(path) as stream:
        for number, line in enumerate(stream, start=1):
            if line.strip(b"\x1a \t\r\n"):
                yield Piece(number, offset if in_place else None, line)
            offset += len(line)


def bundle_entries(path: Path, other_elements: dict[str, Any]) -> Iterator[Piece]:
    """The items of the top-level `entry`. The rest of the resource is put into `other_elements`."""
    in_place = _is_plain_utf8(path)
    with _utf8(path) as stream:
        scanner = _Scanner(stream)
        scanner.expect("{")
        while True:
            name = json.loads(scanner.value()[1])
            scanner.expect(":")
            if name == "entry" and scanner.skip("["):
                number = 0
                while not scanner.skip("]"):
                    if number:
                        scanner.expect(",")
                    number += 1
                    offset, data = scanner.value()
                    yield Piece(number, offset if in_place else None, data)
            else:
                other_elements[str(name)] = parse_json(scanner.value()[1])
            if scanner.skip("}"):
                return
            scanner.expect(",")


class _Scanner:
    """Reads bytes as Latin-1, which keeps JSON's structure and makes a position in the text one in the file."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._text = stream.read(_CHUNK_BYTES).decode("latin-1")
        self._start = 0
        self._at = len(codecs.BOM_UTF8) if self._text.startswith(codecs.BOM_UTF8.decode("latin-1")) else 0

    def skip(self, token: str) -> bool:
        found = self._next_character() == token
        self._at += found
        return found

    def expect(self, token: str) -> None:
        if not self.skip(token):
            raise self._fault()

    def value(self) -> tuple[int, bytes]:
        self._next_character()
        while True:
            try:
                end = json.JSONDecoder().raw_decode(self._text, self._at)[1]
            except (ValueError, RecursionError):
                end = len(self._text)
            if end < len(self._text):  # at the very end, a number may go on
                begin, self._at = self._at, end
                return self._start + begin, self._text[begin:end].encode("latin-1")
            self._read_more()

    def _next_character(self) -> str:
        while not (found := _TOKEN.search(self._text, self._at)):
            self._read_more()
        self._at = found.start()
        return found[0]

    def _read_more(self) -> None:
        pending = len(self._text) - self._at
        more = self._stream.read(max(_CHUNK_BYTES, pending)) if pending < _LONGEST_VALUE else b""
        if not more:
            raise self._fault()
        self._start += self._at
        self._text, self._at = self._text[self._at :] + more.decode("latin-1"), 0

    def _fault(self) -> UnreadableFileError:
        position = self._start + self._at
        return UnreadableFileError(f"the file is no whole FHIR Bundle in JSON from byte {position} on; export it again")


def _wide_encoding(path: Path) -> str | None:
    encoding = encoding_of(read_head(path))
    return encoding if encoding.startswith(("utf-16", "utf-32")) else None


def _is_plain_utf8(path: Path) -> bool:
    return not is_gzipped(path) and not _wide_encoding(path)


def _utf8(path: Path) -> BinaryIO:
    encoding = _wide_encoding(path)
    return io.BufferedReader(_Recoded(open_bytes(path), encoding)) if encoding else open_bytes(path)


class _Recoded(io.RawIOBase):
    """UTF-16 or UTF-32 as UTF-8."""

    def __init__(self, stream: BinaryIO, encoding: str) -> None:
        self._text = io.TextIOWrapper(stream, encoding=encoding, errors="replace")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._text.read(max(1, len(buffer) // 4)).encode()
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        self._text.close()
        super().close()
