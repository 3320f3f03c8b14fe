"""Tells a file's format from its content."""

import re
from enum import Enum
from pathlib import Path

from cds_service.readers.json_stream import is_ndjson
from cds_service.readers.records import NotAnEcgFileError
from cds_service.readers.text import decode, read_head


class Format(Enum):
    FHIR_JSON = "FHIR JSON"
    FHIR_NDJSON = "FHIR NDJSON"
    MUSE = "GE MUSE XML"
    PHILIPS = "Philips XML"
    AECG = "HL7 aECG"
    DICOM = "DICOM waveform"
    SCP = "SCP-ECG"
    WFDB = "WFDB"
    CSV = "CSV"


KNOWN_FORMATS = "the formats that are read: " + ", ".join(kind.value for kind in Format)

_XML_ROOTS = {"restingecg": Format.MUSE, "restingecgdata": Format.PHILIPS, "annotatedecg": Format.AECG}
_XML_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
_XML_ROOT = re.compile(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)")
_WFDB_RECORD = re.compile(r"[\w.-]+(/\d+)?\s+\d+(\s.*)?")
_WFDB_SIGNAL = re.compile(r"\S*[A-Za-z~]\S*\s+\d+([x:+]\d+)*(\s.*)?")
_OTHER_FILES = {
    b"PK\x03\x04": "a ZIP archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save the sheet as CSV",
    b"%PDF": "a PDF, which holds a picture and no samples; export the waveform from the cart",
}


def detect(path: Path) -> Format:
    head = read_head(path)
    if head[128:132] == b"DICM":
        return Format.DICOM
    if _is_scp(head):
        return Format.SCP
    for magic, advice in _OTHER_FILES.items():
        if head.startswith(magic):
            raise NotAnEcgFileError(f"the file is {advice}")
    text = decode(head).lstrip("\ufeff \t\r\n")
    if not text:
        raise NotAnEcgFileError("the file is empty; export it again")
    if re.search(r"[\x00-\x08]", text[:4096]):
        raise NotAnEcgFileError(f"the file is in none of {KNOWN_FORMATS}. For a WFDB record, give its .hea file")
    if text.startswith("<"):
        return _xml_format(text)
    if re.match(r"\{|\[\s*[{\]]", text) or '"resourceType":' in text[:1000]:
        return Format.FHIR_NDJSON if is_ndjson(path) else Format.FHIR_JSON
    return Format.WFDB if _is_wfdb_header(text) else Format.CSV


def _is_scp(head: bytes) -> bool:
    """Section 0 comes first, and its first pointer is to itself, at byte 7."""
    return head[8:10] == head[22:24] == b"\0\0" and head[28:32] == b"\x07\0\0\0"


def _xml_format(text: str) -> Format:
    root = _XML_ROOT.search(_XML_COMMENT.sub("", text))
    if root and root[1].lower() in _XML_ROOTS:
        return _XML_ROOTS[root[1].lower()]
    if "http://hl7.org/fhir" in text:
        raise NotAnEcgFileError("the file is FHIR XML; export it as FHIR JSON")
    raise NotAnEcgFileError("the XML is not GE MUSE, Philips or HL7 aECG; export the ECG as one of those")


def _is_wfdb_header(text: str) -> bool:
    lines = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]
    return len(lines) > 1 and bool(_WFDB_RECORD.fullmatch(lines[0]) and _WFDB_SIGNAL.fullmatch(lines[1]))
