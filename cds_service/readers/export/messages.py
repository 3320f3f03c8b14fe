"""What a Bulk export says of itself: its manifest, its `deleted` files and its outcome files."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cds_service.readers.formats import Format
from cds_service.readers.text import READ_ERRORS, head_text, open_bytes
from fhir_mapping import parse_json
from fhir_mapping.elements import Json, as_object, is_on_server, objects, relative_reference, text
from fhir_mapping.outcomes import may_hide_results
from fhir_mapping.times import instant

_LONGEST_DOCUMENT_BYTES = 32_000_000
_LONGEST_QUOTE = 200
# Issue types that fault the request or a resource's content. The others say that the server held back or broke down.
_REMARKS = frozenset(
    {"invalid", "structure", "required", "value", "invariant", "extension", "too-long", "code-invalid", "duplicate"}
    | {"processing", "not-supported", "business-rule", "multiple-matches", "conflict", "deleted", "not-found"}
)
_ENDS_THE_EXPORT = frozenset({"timeout", "too-costly", "throttled", "incomplete"})
_SAYS_LEFT_OUT = re.compile(
    r"\b(omit|withh[eo]ld|left out|exclud|skip|truncat|suppress|redact|incomplete|partial|fail|unable|could not"
    r"|includes only|not (be |been )?(includ|contain|export|return|authori[sz]ed))",
    re.IGNORECASE,
)
_PATIENT = re.compile(r"\bPatient/[A-Za-z0-9._-]*[A-Za-z0-9]")


class Omission(NamedTuple):
    """An issue that may stand for missing resources: of `patients`, or of anyone if it names none."""

    patients: frozenset[str]
    words: str


def is_export_file(path: Path, kind: Format | None) -> bool:
    return kind is Format.FHIR_NDJSON or (kind is Format.FHIR_JSON and lone_message(path) is not None)


def lone_message(path: Path) -> Json | None:
    """The file's content if it is a manifest, or one Bundle of deletions, which nothing else marks as NDJSON."""
    with suppress(*READ_ERRORS):
        head = head_text(path)
        if '"DELETE"' in head or '"resourceType"' not in head:
            with open_bytes(path) as stream:
                document = as_object(parse_json(stream.read(_LONGEST_DOCUMENT_BYTES)))
            if is_manifest(document) or (deleted_urls(document) and not holds_resources(document)):
                return document
    return None


def is_manifest(document: Json) -> bool:
    return "resourceType" not in document and "transactionTime" in document


def deleted_urls(bundle: Json) -> list[str]:
    requests = (as_object(entry.get("request")) for entry in objects(bundle.get("entry")))
    return [text(request.get("url")) for request in requests if text(request.get("method")).upper() == "DELETE"]


def deleted_reference(url: str) -> str | None:
    """Returns the reference that an entry deletes.

    It is None for a deletion by search, which only the server could resolve.
    """
    reference = relative_reference(url)
    return reference if is_on_server(reference) else None


def holds_resources(bundle: Json) -> bool:
    return any(entry.get("resource") for entry in objects(bundle.get("entry")))


def seconds(*times: object) -> float | None:
    """The first of these that is a time."""
    return next((found.timestamp() for found in map(instant, times) if found), None)


def omissions(outcome: Json) -> Iterator[Omission]:
    """Yields the issues of an OperationOutcome that may stand for missing resources.

    Unlike a search's, an export's warnings are mostly remarks, such as that a parameter was ignored.

    So a warning counts only if its type or its words say that something is missing.
    """
    for issue in objects(outcome.get("issue")) or [{}]:
        severity, code = text(issue.get("severity")), text(issue.get("code"))
        said = " ".join(
            filter(None, [text(as_object(issue.get("details")).get("text")), text(issue.get("diagnostics"))])
        )
        is_remark = severity == "warning" and code in _REMARKS and not _SAYS_LEFT_OUT.search(said)
        if is_remark or not may_hide_results({"issue": [issue]}):
            continue
        named = _PATIENT.findall(f"{said} {issue.get('expression')} {issue.get('location')}")
        is_general = severity == "fatal" or code in _ENDS_THE_EXPORT
        words = " ".join(f"the server reports {severity or 'an issue'} ({code or 'no type'})".split())[:_LONGEST_QUOTE]
        quote = "".join(filter(str.isprintable, " ".join(said.split())))[:_LONGEST_QUOTE]
        yield Omission(frozenset(() if is_general else named), f'{words}, "{quote}"' if quote else words)
