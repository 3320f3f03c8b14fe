"""Opens files in whatever encoding they were saved, gzipped or not."""

import gzip
import io
import json
import re
import zlib
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from cds_service.readers.records import UnreadableFileError
from fhir_mapping import FhirMappingError

READ_ERRORS = (UnreadableFileError, FhirMappingError, OSError, EOFError, zlib.error, UnicodeError)

_HEAD_BYTES = 65_536
_MOST_TELLING_BLOCKS = 16
_MOST_BYTES = 200_000_000
_GZIP_MAGIC = b"\x1f\x8b"
# A few letters among numbers do not show their code page, so only the commonest is offered. It keeps the letters of any
# other apart, and all agree on digits and lead names.
_TABLE_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_KEEP_APART = "backslashreplace"  # one sign for every byte that does not fit could make two ids one


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == _GZIP_MAGIC


def open_bytes(path: Path) -> BinaryIO:
    return cast(BinaryIO, gzip.open(path)) if is_gzipped(path) else path.open("rb", buffering=1 << 20)


def read_head(path: Path) -> bytes:
    with open_bytes(path) as stream:
        return stream.read(_HEAD_BYTES)


def head_text(path: Path) -> str:
    """Decodes the start of a file well enough to find the marks of a format, which are ASCII.

    Other characters may be lost.
    """
    head = read_head(path)
    return head.decode(json.detect_encoding(head), "replace")


def read_whole(path: Path) -> bytes:
    with open_bytes(path) as stream:
        data = stream.read(_MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        raise UnreadableFileError(f"the file is over {_MOST_BYTES // 10**6} MB; export a long recording as WFDB or EDF")
    return data


def decode(data: bytes) -> str:
    return data.decode(_encoding(data), _KEEP_APART)


def open_text(path: Path) -> TextIO:
    """Opens a file as text, in the encoding that its bytes show.

    Only the parts that are not plain ASCII tell the encoding, and they can stand anywhere in a file of any size.
    """
    with open_bytes(path) as stream:
        telling = (block for block in iter(lambda: stream.read(_HEAD_BYTES), b"") if not _is_ascii(block))
        encoding = _encoding(b"".join(islice(telling, _MOST_TELLING_BLOCKS)))
    return io.TextIOWrapper(open_bytes(path), encoding, _KEEP_APART)


def xml_text(data: bytes) -> str:
    """Returns a file's XML as text, without its declaration.

    Parsers trust the declaration, although editors change the encoding and leave that as it was.
    """
    text = data.decode(_encoding(data, among=None), _KEEP_APART).strip("\ufeff\x1a \t\r\n")
    if "<!ENTITY" in text:
        raise UnreadableFileError("the XML declares entities, which are never resolved; remove its DOCTYPE")
    return re.sub(r"^<\?xml\s[^>]*\?>", "", text)


def _encoding(data: bytes, among: Sequence[str] | None = _TABLE_ENCODINGS) -> str:
    if _is_ascii(data):  # most files, which need not wait 50 ms for the library to load
        return "utf-8"
    import chardet

    found = chardet.detect(data, max_bytes=len(data), include_encodings=among)
    return found["encoding"] or "utf-8"  # of what is no text, the parser names the fault


def _is_ascii(data: bytes) -> bool:
    return data.isascii() and b"\0" not in data


def cause_of(error: Exception) -> str:
    """One of `READ_ERRORS` in the user's terms."""
    if isinstance(error, gzip.BadGzipFile | zlib.error | EOFError):
        return "the gzip file is cut short or damaged; copy it again"
    if isinstance(error, UnicodeError):
        return "the file's UTF-16 or UTF-32 is cut short or damaged; export it again"
    if isinstance(error, OSError):
        return f"the file cannot be opened ({error.strerror}); check its path and permissions"
    return printable(str(error))


def printable(text: str) -> str:
    """Spells out the bytes of a file name that are not UTF-8, which no output could hold."""
    return text.encode(errors="backslashreplace").decode()
