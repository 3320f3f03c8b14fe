"""A table of patients, as people save it. Messages name lines and never quote a cell, which could be an id."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain, islice
from pathlib import Path

import numpy as np

from cds_service.errors import BadInputError
from cds_service.readers.csv.layout import SEPARATORS, Row, split_rows
from cds_service.readers.csv.numbers import NumberReader, is_missing, is_number, tidy
from cds_service.readers.text import READ_ERRORS, cause_of, open_text, printable
from ecg_metrics.recording import FloatArray
from rules.language.documents import no_such

_HEAD_LINES = 60
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")  # needs no tidying, which is most of the cost of reading
_YES = ("1", "yes", "y", "true", "t", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "sim", "verdadero", "fired")
_NO = ("0", "no", "n", "false", "f", "nein", "nee", "nej", "falsch", "non", "faux", "não", "falso", "clear")
_TRUTHS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
_SEXES = dict.fromkeys(("female", "f", "woman"), "female") | dict.fromkeys(("male", "m", "man"), "male")
_UNKNOWN = ("unknown", "indeterminate", "not-applicable")


def column_key(label: str) -> str:
    """Turns a column's heading into its key, so that `Patient ID` becomes `patient_id`."""
    return re.sub(r"[\W_]+", "_", tidy(label)).strip("_")


@dataclass
class Table:
    """The columns that were asked for, by `column_key`. `problems` gathers the lines with each kind of fault."""

    name: str
    separator: str
    labels: Sequence[str]
    lines: Sequence[int]
    columns: Mapping[str, Sequence[str]]
    problems: dict[str, set[int]] = field(default_factory=dict)

    def __contains__(self, column: str) -> bool:
        return column_key(column) in self.columns

    def cells(self, column: str) -> Sequence[str]:
        if column not in self:
            raise BadInputError(f"{self.name}: {no_such('column', column, map(str.strip, self.labels))}")
        return self.columns[column_key(column)]

    def report(self, row: int, problem: str) -> None:
        self.problems.setdefault(problem, set()).add(self.lines[row])

    @cached_property
    def patient_ids(self) -> list[str]:
        """Returns the patient ids, without the apostrophe that keeps a spreadsheet from running one as a formula."""
        cells = (cell.strip().strip("\x1a\ufeff\u200b'") for cell in self.cells("patient_id"))
        return [cell.removeprefix("Patient/") for cell in cells]

    def sexes(self) -> list[str]:
        words = self.words("sex")
        for row, word in enumerate(words):
            if word not in (*_SEXES, "", "other", "o", "u"):
                self.report(row, "sex is neither female nor male, and counts as unknown")
        return [_SEXES.get(word, "") for word in words]

    def words(self, column: str) -> list[str]:
        """Returns a column's cells as tidied text, which is empty where a cell says that the value is unknown."""
        return list(map(_word, self.cells(column)))

    def truths(self, column: str) -> FloatArray:
        """Reads a column of yes and no as 1 and 0, with NaN where a cell says neither."""
        words = self.words(column)
        values = np.array([_truth(word) for word in words])
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if words[row]:
                self.report(row, f"{column} is neither 1 nor 0, yes nor no")
        return values

    def holds(self, column: str) -> type[bool | float | str]:
        """What most of a column's cells are."""
        words = list(filter(None, self.words(column)))
        if words and not any(np.isnan(_truth(word)) for word in set(words)):
            return bool
        return float if 2 * sum(map(_is_number, words)) >= len(words) else str

    def numbers(self, column: str) -> FloatArray:
        """Reads a column as numbers, with NaN where a cell is empty or is no number."""
        words = self.words(column)
        for row, word in enumerate(words):
            if word and not _is_number(word):
                self.report(row, f"{column} is not a number")
                words[row] = ""
        try:
            return self._number_reader.read([word or "nan" for word in words], self.lines, column)
        except READ_ERRORS as error:
            raise BadInputError(f"{self.name}: {error}") from None

    @cached_property
    def _number_reader(self) -> NumberReader:
        reader = NumberReader(point_is_decimal=self.separator == ",")
        for key in self.columns.keys() - {"patient_id", "recorded_at", "end_date", "rule_markers"}:
            reader.learn(self.columns[key])
        return reader


@lru_cache(maxsize=10_000)
def _word(cell: str) -> str:
    if _PLAIN_NUMBER.fullmatch(cell):
        return cell
    word = tidy(cell)
    return "" if is_missing(word) or word in _UNKNOWN else word


def _is_number(word: str) -> bool:
    return bool(_PLAIN_NUMBER.fullmatch(word)) or is_number(word)


def _truth(word: str) -> float:
    return _TRUTHS.get(word[0] if word[1:].rstrip("0") in (".", ",") else word, np.nan)


def read_table(path: Path, wanted: Collection[str]) -> Table:
    """Reads a table, and keeps only the `wanted` columns of the many that an archive's results have."""
    name = printable(str(path))
    try:
        with open_text(path) as stream:
            head = list(islice(stream, _HEAD_LINES))
            start, separator, labels = _find_header(head, name)
            keys = list(map(column_key, labels))
            places = {key: keys.index(key) for key in map(column_key, ("patient_id", *wanted)) if key in keys}
            if twice := next((key for key in places if keys.count(key) > 1), None):
                raise BadInputError(f"{name} has two columns named {twice}; rename one")
            lines, columns = [], {key: list[str]() for key in places}
            rows = split_rows(chain(["\n"] * start, head[start:], stream), separator)
            for line, cells in _whole_rows(rows, labels, separator, name):
                lines.append(line)
                for key, place in places.items():
                    columns[key].append(cells[place] if place < len(cells) else "")
    except READ_ERRORS as error:
        raise BadInputError(f"{name}: {cause_of(error)}") from None
    if not lines:
        raise BadInputError(f"{name} has no rows under its header")
    return Table(name, separator, labels, lines, columns)


def _find_header(head: Sequence[str], name: str) -> tuple[int, str, list[str]]:
    if head and head[0].startswith("PK\x03\x04"):
        raise BadInputError(f"{name} is a workbook or a ZIP file; save the table as CSV")
    for separators in (SEPARATORS[:-1], SEPARATORS[-1:]):  # spaces also stand in titles
        for number, line in enumerate(head, start=1):
            for separator in separators:
                for _, cells in split_rows([line], separator):
                    if len(cells) > 1 and "patient_id" in map(column_key, cells):
                        return number, separator, cells
    raise BadInputError(f"{name} has no header that names patient_id and the other columns; add one")


def _whole_rows(rows: Iterator[Row], labels: list[str], separator: str, name: str) -> Iterator[Row]:
    previous = 0
    for line, cells in rows:
        if line > previous + 1:
            for cell in cells:
                if any(part.count(separator) >= len(labels) - 1 for part in cell.split("\n")[1:]):
                    first = line - "".join(cells).rstrip("\n").count("\n")
                    raise BadInputError(f"{name}: line {first} has a quotation mark that is never closed; mend it")
        if "".join(cells[len(labels) :]).strip("\x1a "):
            raise BadInputError(
                f"{name}: line {line} has {len(cells)} cells and the header has {len(labels)}; mend the line, "
                "or separate the columns with semicolons if the numbers have decimal commas"
            )
        previous = line
        if cells != labels:
            yield line, cells
