"""Bytes to JSON: the one place that deals with encodings."""

import codecs
import json
import re

from pydantic_core import from_json

from fhir_mapping.errors import InvalidJsonError

_POSITION = re.compile(r"line \d+ column \d+")


def parse_json(data: bytes) -> object:
    """Parse UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.

    NaN, Infinity and nesting deeper than 200 levels are refused.

    Raises:
        InvalidJsonError: With the cause and the position, and none of the content.
    """
    utf8 = _as_utf8(data)
    try:
        return from_json(utf8, allow_inf_nan=False)
    except ValueError as error:
        raise InvalidJsonError(_explain(utf8, str(error))) from None


def _as_utf8(data: bytes) -> bytes:
    encoding = json.detect_encoding(data)
    if encoding.startswith("utf-8"):
        return data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode(encoding).encode()
    except UnicodeError:
        raise InvalidJsonError("The input is not JSON: it is not text in UTF-8, UTF-16 or UTF-32.") from None


def _explain(utf8: bytes, complaint: str) -> str:
    start = utf8.lstrip()[:1]
    if not start:
        return "The input is empty. Send a FHIR resource as JSON."
    if start == b"<":
        return "The input is XML or HTML, not JSON. Send FHIR as JSON."
    if "recursion limit" in complaint:
        return "The JSON is nested more than 200 levels deep, which no FHIR resource needs."
    try:
        utf8.decode()
    except UnicodeDecodeError as error:
        return f"The input is not JSON: byte {error.start} is not valid UTF-8. Save it as UTF-8."
    if "trailing characters" in complaint and (position := _POSITION.search(complaint)):
        return f"The input is not one JSON value: more follows at {position[0]}. Put several resources in a Bundle."
    return f"The input is not valid JSON: {complaint}."
