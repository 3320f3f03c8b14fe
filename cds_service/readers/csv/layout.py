"""Finds the table in a CSV file: its separator, its header row, and what each column holds."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from cds_service.readers.csv.numbers import is_missing, is_number
from cds_service.readers.formats import KNOWN_FORMATS
from cds_service.readers.labels import lead_name, name_leads, plain, unit_in_mv
from cds_service.readers.records import NotAnEcgFileError, UnreadableFileError

Row = tuple[int, list[str]]  # with its line number

SEPARATORS = (",", ";", "\t", "|", " ")
_UNNAMED_LEAD = "ECG"
_TIME_NAME = re.compile(r"t|(?:elapsed|relative|sample)? ?(?:time|zeit|temps|tiempo|tempo|tijd)(?: ?stamp)?|date ?time")
_SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "usec", "microsecond", "microseconds"), 1e-6),
}
_BRACKETED_UNIT = re.compile(r"(.*?)[\s_]*[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,.-]+)([^\s_/,.-]+)")
_STATED_RATE = re.compile(r"(?:sampl\w*[ _]?(?:rate|freq\w*)|fs)\W+(\d+(?:[.,]\d{1,2})?)\W*(?:hz|hertz)\W*")
_DECIMAL_COMMA = re.compile(r"-0,\d+|-?\d+,0\d+")
_STATED_UNIT = re.compile(r"(?:amplitude )?units?\W+(\w+)\W*")


@dataclass(frozen=True)
class Layout:
    """Where things are in a table. Columns count from 0, and a unit or rate is None where the file gives none."""

    labels: list[str]
    leads: dict[int, str]
    units_mv: dict[int, float | None]
    time_column: int | None
    time_unit_s: float | None
    stated_rate_hz: float | None
    first_line: int


def split_rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """The rows that hold anything."""
    reader = csv.reader(
        map(str.strip, lines) if separator == " " else lines, delimiter=separator, skipinitialspace=True
    )
    try:
        for cells in reader:
            if "".join(cells).strip("\x1a\xa0 \t"):
                yield reader.line_num, cells
    except csv.Error as error:
        raise UnreadableFileError(
            f"line {reader.line_num} has a quotation mark that is never closed; mend it"
        ) from error


def find_separator(head: Sequence[str]) -> str:
    """The separator under which one row, or the first column, names the most leads."""

    def leads_named(separator: str) -> int:
        rows = [cells for line in head for _, cells in split_rows([line[:2000]], separator)]
        return max(map(_lead_count, [*rows, [cells[0] for cells in rows]]))

    counts = {separator: leads_named(separator) for separator in SEPARATORS}
    if any(count > 1 for separator, count in counts.items() if separator != " "):
        del counts[" "]  # spaces also stand inside labels
    best = max(counts, key=counts.__getitem__)
    if not counts[best]:  # at most a column of samples, where only these commas cannot be separators
        return ";" if any(";" in line or _DECIMAL_COMMA.fullmatch(line.strip()) for line in head) else ","
    if counts[best] == 1 and best == "," and not any("," in line and _lead_count(line.split(",")) for line in head):
        return ";"  # a single column, whose commas can only be inside numbers
    return best


def has_leads_in_rows(rows: Sequence[Row]) -> bool:
    return any(len(cells) > 100 and _lead_count(cells[:1]) and is_number(cells[1]) for _, cells in rows)


def find_layout(rows: Sequence[Row]) -> Layout:
    """Works out where a table has its leads, units and times.

    The header is the first row that names a lead and has numbers under it, or a row of units and then numbers.
    """
    for index, (_, labels) in enumerate(rows):
        if not _lead_count(labels):
            continue
        columns = [_name_and_unit(label) for label in labels]
        positions = [position for position, (name, _) in enumerate(columns) if lead_name(name)]
        for gap in (1, 2):
            below = rows[index + gap : index + gap + 1]
            if below and _holds_samples(below[0][1], positions):
                if gap == 2 and _lead_count(rows[index + 1][1]) >= len(positions):
                    break  # a title that happens to name a lead, above the real header
                unit_row = rows[index + 1][1] if gap == 2 else []
                if leads := name_leads([name for name, _ in columns]):
                    return _layout(labels, columns, leads, unit_row, rows[:index], below[0][0])
    if any(_lead_count(cells) > 2 for _, cells in rows):
        raise UnreadableFileError(
            "no row of plain numbers follows the lead names; keep units and text out of the cells"
        )
    samples = [row for row in rows if all(is_number(cell) for cell in row[1] if cell)]
    if len(samples) <= max(10, len(rows) // 2):
        raise NotAnEcgFileError(
            f"the file is no table with lead names above samples, nor in another of {KNOWN_FORMATS}"
        )
    if any(len(" ".join(cells).split()) > 1 for _, cells in samples):
        raise UnreadableFileError("no row names the leads; add a header row such as I,II,III,aVR,aVL,aVF,V1,...,V6")
    return _one_column(rows[: rows.index(samples[0])], samples[0][0])


def _one_column(titles: Sequence[Row], first_line: int) -> Layout:
    """Samples of a lead that is not named, which gives a rhythm and intervals. A label may still give their unit."""
    label = titles[-1][1][0] if titles else ""
    unit = label if unit_in_mv(label) else _name_and_unit(label)[1]
    return _layout(
        [label], [(_UNNAMED_LEAD, unit if unit_in_mv(unit) else "")], {0: _UNNAMED_LEAD}, [], titles, first_line
    )


def _layout(
    labels: list[str],
    columns: list[tuple[str, str]],
    leads: dict[int, str],
    unit_row: list[str],
    titles: Sequence[Row],
    first_line: int,
) -> Layout:
    units = [unit or "".join(unit_row[position : position + 1]) for position, (_, unit) in enumerate(columns)]
    statements = [plain(" ".join(cells)) for _, cells in titles]
    rate = next(filter(None, map(_STATED_RATE.fullmatch, statements)), None)
    title_unit = next((match[1] for match in map(_STATED_UNIT.fullmatch, statements) if match), "")
    times = [i for i, (name, _) in enumerate(columns) if _TIME_NAME.fullmatch(name) or name in _SECONDS_PER_UNIT]
    time_unit = (plain(units[times[0]]).strip("()[]") or columns[times[0]][0]) if times else ""
    return Layout(
        labels=labels,
        leads=leads,
        units_mv={position: unit_in_mv(units[position].strip() or title_unit) for position in leads},
        time_column=times[0] if times else None,
        time_unit_s=_SECONDS_PER_UNIT.get(time_unit),
        stated_rate_hz=float(rate[1].replace(",", ".")) or None if rate else None,
        first_line=first_line,
    )


def _name_and_unit(label: str) -> tuple[str, str]:
    """Splits "II (mV)", "II_uV" or "Time [ms]"."""
    label = plain(label)
    match = _BRACKETED_UNIT.fullmatch(label)
    if not match:
        match = _TRAILING_UNIT.fullmatch(label)
        if match and (lead_name(label) or not (unit_in_mv(match[2]) or match[2] in _SECONDS_PER_UNIT)):
            match = None
    name, unit = match.groups() if match else (label, "")
    return name.replace("_", " "), unit


def _lead_count(labels: Sequence[str]) -> int:
    named = (label for label in labels[:100] if len(label) < 60 and any(map(str.isalpha, label)))
    return sum(lead_name(_name_and_unit(label)[0]) is not None for label in named)


def _holds_samples(cells: list[str], positions: list[int]) -> bool:
    values = [cells[position] for position in positions if position < len(cells)]
    return any(map(is_number, values)) or (any(map(is_number, cells)) and bool(values) and all(map(is_missing, values)))
