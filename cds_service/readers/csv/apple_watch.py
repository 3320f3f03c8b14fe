"""The Apple Watch's CSV export: rows of name and value, then one sample a line.

The names are in the phone's language, so each row is known by its value. A decimal comma stands unquoted.
"""

import math
import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from cds_service.readers.csv.numbers import NumberReader, counts_up, is_number
from cds_service.readers.dates import NOT_UNDERSTOOD
from cds_service.readers.labels import ASK_FOR_UNIT, unit_in_mv
from cds_service.readers.records import CartEcg, ReadOptions, UnreadableFileError
from cds_service.readers.text import decode, read_whole
from ecg_metrics.recording import Recording

_HEADER_LINES = 40
_SEPARATOR = re.compile(r" *[,;\t|] *")  # a spreadsheet may have saved every comma, even a decimal one, as another
_DEVICE = re.compile(r"Watch\d+[,.]\d|Apple.Watch")
_RATE = re.compile(r"(\d{3}(?:[.,]\d+)?)\s*[^\d\s.,:/-]\D*")
_START = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d ?(?:[-+]\d\d:?\d\d|Z)?")


def is_apple_watch(head: str) -> bool:
    """Tells whether a CSV file is an Apple Watch's export.

    It is if it names a watch, and its header ends as the export's does: with the rate, lead I and the unit.
    """
    header, samples = _split(head[:4096])
    if not samples or not _DEVICE.search("\n".join(header)) or len(_values(header[-2:])) < 2:
        return False
    firsts = [line.partition(",")[0] for line in samples.values()]
    return bool(_rate(header)) and not counts_up(firsts)  # which would be a table with a time column


def read_apple_watch(path: Path, options: ReadOptions) -> CartEcg:
    header, samples = _split(decode(read_whole(path)))
    values, rate_hz = _values(header), _rate(header)
    if options.rate_hz and not math.isclose(rate_hz, options.rate_hz, rel_tol=0.005):
        raise UnreadableFileError(f"the file gives {rate_hz:g} Hz, which --rate contradicts; leave the option out")
    stated_mv = unit_in_mv(values[-1])
    if stated_mv and options.unit_mv and not math.isclose(stated_mv, options.unit_mv):
        raise UnreadableFileError("the file states a unit other than --unit; mend the wrong one")
    if not (unit_mv := stated_mv or options.unit_mv):
        raise UnreadableFileError(f"the file states no known voltage unit; {ASK_FOR_UNIT}")
    numbers, cells = NumberReader(point_is_decimal=False), list(samples.values())
    numbers.learn(cells)
    lead_mv = numbers.read(cells, list(samples), "lead I") * unit_mv
    recorded_at = None
    with suppress(ValueError, StopIteration):
        recorded_at = datetime.fromisoformat(next(filter(_START.fullmatch, values)))
    notes = () if recorded_at else (NOT_UNDERSTOOD,)
    return CartEcg(Recording({"I": lead_mv}, rate_hz), recorded_at=recorded_at, notes=notes)


def _split(text: str) -> tuple[list[str], dict[int, str]]:
    """The header's rows, and the samples by line number."""
    lines = _SEPARATOR.sub(",", text.replace('"', "").replace("\u066b", ".")).splitlines()  # the Arabic decimal mark
    rows = [(number, row) for number, line in enumerate(lines, start=1) if (row := line.strip(", \x1a\ufeff"))]
    first = next((index for index, (_, line) in enumerate(rows[:_HEADER_LINES]) if is_number(line)), len(rows))
    return [line for _, line in rows[:first]], dict(rows[first:])


def _values(header: list[str]) -> list[str]:
    return [line.partition(",")[2] for line in header if "," in line]


def _rate(header: list[str]) -> float:
    rates = [match[1] for match in map(_RATE.fullmatch, _values(header[-4:-1])) if match]
    return float(rates[-1].replace(",", ".")) if rates else 0.0
