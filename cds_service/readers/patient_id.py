"""A file's patient id without its samples, for sharding: decoding them can cost more than measuring them."""

import html
import re
import struct
import warnings
from pathlib import Path

from cds_service.readers.formats import Format
from cds_service.readers.text import open_bytes, read_head, xml_text
from cds_service.readers.wfdb.edf import edf_patient
from cds_service.readers.wfdb.header import read_header

_IN_XML = {
    Format.MUSE: re.compile(r"<PatientID>([^<]*)<", re.IGNORECASE),
    Format.CARDIOSOFT: re.compile(r"<PID>([^<]*)<"),
    Format.PHILIPS: re.compile(r"<patientid>([^<]*)<"),
    Format.AECG: re.compile(r"<(?:\w+:)?trialSubject\b[^>]*>\s*<(?:\w+:)?id\s[^>]*\bextension=[\"']([^\"']*)"),
}
_SCP_SECTION_HEADER = 16
_SCP_PATIENT_ID_TAG = 2


def peek_patient_id(path: Path, kind: Format) -> str | None:
    """Reads only the patient's id from a file.

    It is None when the file names no patient, or is too damaged to tell; reading it in full then gives the cause.
    """
    try:
        return _peek(path, kind).strip("\0 \t\r\n") or None
    except Exception:  # whatever a damaged file makes a parser raise
        return None


def _peek(path: Path, kind: Format) -> str:
    if kind in _IN_XML:
        found = _IN_XML[kind].search(xml_text(read_head(path)))
        return html.unescape(found[1]) if found else ""
    if kind is Format.DICOM:
        import pydicom

        with open_bytes(path) as stream, warnings.catch_warnings(action="ignore"):
            return str(pydicom.dcmread(stream, force=True, specific_tags=["PatientID"]).get("PatientID", ""))
    if kind is Format.EDF:
        return edf_patient(read_head(path)).patient_id or ""
    if kind is Format.SCP:
        return _in_scp(read_head(path))
    return read_header(path).patient.patient_id or "" if kind is Format.WFDB else ""


def _in_scp(head: bytes) -> str:
    """Section 0's second pointer leads to section 1, a list of tag, length and value."""
    _, length, start = struct.unpack_from("<HII", head, 6 + _SCP_SECTION_HEADER + 10)
    at = start - 1 + _SCP_SECTION_HEADER
    while at < start - 1 + length:
        tag, size = struct.unpack_from("<BH", head, at)
        if tag == _SCP_PATIENT_ID_TAG:
            return head[at + 3 : at + 3 + size].decode("latin-1")
        at += 3 + size
    return ""
