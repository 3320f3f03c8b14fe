"""CSV that is safe to open in a spreadsheet."""

import csv
from collections.abc import Iterable
from typing import TextIO

__all__ = ["Cell", "SpreadsheetWriter"]

Cell = bool | int | float | str | None

_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")  # the last four are full-width
_CONTROL_STARTS = ("\t", "\r", "\n")


class SpreadsheetWriter:
    """Writes RFC 4180 rows to a stream opened with `newline=""`.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Pass numbers as numbers: a negative one
    then stays a number. None is an empty cell.
    """

    def __init__(self, stream: TextIO) -> None:
        self._writer = csv.writer(stream)

    def write_row(self, cells: Iterable[Cell]) -> None:
        self._writer.writerow(_safe(cell) for cell in cells)


def _safe(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, str) and (cell.startswith(_CONTROL_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS)):
        return f"'{cell}"
    return cell
