"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TextIO

__all__ = ["Cell", "SpreadsheetWriter", "csv_lines"]

Cell = bool | int | float | str | None

_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")  # the last four are full-width
_CONTROL_STARTS = ("\t", "\r", "\n")
_ROWS_AT_ONCE = 200


class SpreadsheetWriter:
    """Writes RFC 4180 rows to a stream opened with `newline=""`.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Pass numbers as numbers: a negative one
    then stays a number. None is an empty cell.
    """

    def __init__(self, stream: TextIO) -> None:
        self._writer = csv.writer(stream)

    def write_row(self, cells: Iterable[Cell]) -> None:
        self._writer.writerow(_safe(cell) for cell in cells)


def csv_lines(rows: Iterable[Iterable[Cell]]) -> Iterator[bytes]:
    """The rows in UTF-8, a few at a time. They start with a byte-order mark, without which Excel misreads them."""
    yield "\ufeff".encode()
    left = iter(rows)
    while some := list(islice(left, _ROWS_AT_ONCE)):
        text = io.StringIO(newline="")
        writer = SpreadsheetWriter(text)
        for row in some:
            writer.write_row(cell.replace("\0", "\ufffd") if isinstance(cell, str) else cell for cell in row)
        yield text.getvalue().encode()


def _safe(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, str) and (cell.startswith(_CONTROL_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS)):
        return f"'{cell}"
    return cell
