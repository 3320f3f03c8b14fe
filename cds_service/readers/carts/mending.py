"""What ecgdatakit would misread or refuse in a MUSE or SCP-ECG file, put right before it sees the file."""

import binascii
import re
import struct
from contextlib import suppress

from cds_service.readers.dates import AMBIGUOUS, NOT_UNDERSTOOD, possible_orders, readings

_MUSE_DATE = re.compile(r"<(DateofBirth|\w+Date)>([^<]+)<")
_DATES_USED = ("AcquisitionDate", "DateofBirth")
_AMBIGUOUS = f"{AMBIGUOUS} It was read month first, as MUSE writes by default."
_SCP_SECTION_HEADER = 16


def with_iso_dates(muse_xml: str) -> tuple[str, tuple[str, ...]]:
    """The XML with its dates as year-month-day, or empty where they cannot be read; and notes on them."""
    orders = possible_orders(text for _, text in _MUSE_DATE.findall(muse_xml))
    notes = []

    def rewrite(element: re.Match[str]) -> str:
        days = readings(element[2], orders)
        if element[1] in _DATES_USED and element[2].strip() and len(days) != 1:
            notes.append(_AMBIGUOUS if days else NOT_UNDERSTOOD)
        return f"<{element[1]}>{days[0].isoformat() if days else ''}<"

    return _MUSE_DATE.sub(rewrite, muse_xml), tuple(dict.fromkeys(notes))


def with_samples_from_one(scp: bytes) -> bytes:
    """Returns an SCP-ECG file in which each lead's samples are numbered from 1.

    Some recorders number a lead's samples from 0. Starting at 1 instead costs the last sample at most.
    """
    mended = bytearray(scp)
    with suppress(struct.error, IndexError):  # the parser names the damage
        (size,) = struct.unpack_from("<I", scp, 2)
        number, length, start = struct.unpack_from("<HII", scp, 6 + _SCP_SECTION_HEADER + 3 * 10)
        body = start - 1 + _SCP_SECTION_HEADER
        firsts = range(body + 2, body + 2 + 9 * scp[body], 9)
        if number == 3 and length and all(scp[at : at + 4] == bytes(4) for at in firsts):
            for at in firsts:
                mended[at] = 1
            for first, stop in ((start - 1, start - 1 + length), (0, size)):  # a wrong checksum stays wrong
                before, after = (binascii.crc_hqx(data[first + 2 : stop], 0xFFFF) for data in (scp, mended))
                struct.pack_into("<H", mended, first, struct.unpack_from("<H", scp, first)[0] ^ before ^ after)
    return bytes(mended)
