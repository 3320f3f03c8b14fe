"""ECGs saved as CSV: a column (or a row) for each lead, with or without a time column."""

import math
import re
from collections.abc import Generator, Iterator
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np

from cds_service.readers.csv.layout import Layout, Row, find_layout, find_separator, has_leads_in_rows, split_rows
from cds_service.readers.csv.numbers import NumberReader, clock_seconds, counts_up, is_missing, is_number, timestamp
from cds_service.readers.labels import ASK_FOR_RATE, ASK_FOR_UNIT, left_out_note, upright
from cds_service.readers.records import CartEcg, ReadOptions, UnreadableFileError, part_length
from cds_service.readers.text import open_text
from ecg_metrics.recording import FloatArray, Recording

_HEAD_LINES = 60
_BLOCK_ROWS = 20_000
_RATES_HZ = (50, 10_000)  # an ECG's sampling rate lies between these, so a step in this range can only be seconds
_SAME_RATE = 0.002


def read_csv(path: Path, options: ReadOptions) -> CartEcg:
    with open_text(path) as stream:
        separator = find_separator(list(islice(stream, _HEAD_LINES)))
    rows = _rows(path, separator)
    head = list(islice(rows, _HEAD_LINES))
    layout = find_layout(head)
    if separator == ",":
        _refuse_split_numbers(head, layout)
    blocks = _blocks(_sample_rows(chain(head, rows), layout), layout, NumberReader(point_is_decimal=separator == ","))
    first = next(blocks, None)
    if first is None:
        raise UnreadableFileError("no row of samples is as wide as the header; export the table again")
    rate_hz, scales_mv = _rate_and_units(first, layout, options)

    parts = _parts(chain([first], blocks), layout, rate_hz, scales_mv, check_times=options.rate_hz is None)
    recording, second = next(parts), next(parts, None)
    first_cells = next(cells for line, cells in head if line == layout.first_line)
    start = timestamp(first_cells[layout.time_column]) if layout.time_column is not None else None
    used = layout.leads | ({} if layout.time_column is None else {layout.time_column: "time"})
    return CartEcg(
        recording,
        chain([second], parts) if second else None,
        recorded_at=start,
        notes=left_out_note(layout.labels, used),
    )


def _rows(path: Path, separator: str) -> Generator[Row, None, None]:
    with open_text(path) as stream:
        rows = split_rows(stream, separator)
        head = list(islice(rows, _HEAD_LINES))
        if has_leads_in_rows(head):
            columns = zip_longest(*(cells for _, cells in head if len(cells) > 100), fillvalue="")
            yield from enumerate(map(list, columns), start=1)
        else:
            yield from chain(head, rows)


def _refuse_split_numbers(head: list[Row], layout: Layout) -> None:
    """Under a row such as "Lead,II", one column of numbers with decimal commas looks like two."""
    rows = [cells for line, cells in head if line >= layout.first_line]
    if len(layout.labels) != 2 or list(layout.leads) != [1] or layout.time_column is not None:
        return
    wholes = [cells[0] for cells in rows]
    if all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(cells)) for cells in rows) and not counts_up(wholes):
        raise UnreadableFileError(
            "the comma in each row could be a decimal comma or a separator; "
            "put the lead's name alone above its column, or separate the columns with semicolons"
        )


def _sample_rows(rows: Iterator[Row], layout: Layout) -> Iterator[Row]:
    """The rows of samples, all as wide as the header. Text may follow the last of them, but not stand between them."""
    width = len(layout.labels)
    needed = max(*layout.leads, layout.time_column or 0) + 1
    first_lead = min(layout.leads)
    stray_line = None
    for line, cells in rows:
        if line < layout.first_line or cells == layout.labels:
            continue
        if len(cells) < needed or not cells[first_lead][-1:].isdigit():
            values = [cells[position] for position in layout.leads if position < len(cells)]
            if not any(map(is_number, values)) and (len(cells) < needed or not all(map(is_missing, values))):
                stray_line = stray_line or line
                continue
        if stray_line:
            raise UnreadableFileError(f"line {stray_line} stands among the samples and holds none; remove it")
        if len(cells) < needed or (len(cells) > width and "".join(cells[width:]).strip("\x1a ")):
            raise UnreadableFileError(
                f"line {line} has {len(cells)} cells and the header has {width}; mend the line, "
                "or separate the columns with semicolons if the numbers have decimal commas"
            )
        yield line, cells


def _blocks(rows: Iterator[Row], layout: Layout, numbers: NumberReader) -> Iterator[FloatArray]:
    """Arrays whose rows are the line numbers, the times (NaN without any) and then each lead as written."""
    while block := list(islice(rows, _BLOCK_ROWS)):
        lines = [line for line, _ in block]
        columns = list(zip(*(cells for _, cells in block), strict=False))
        times = columns[layout.time_column] if layout.time_column is not None else ()
        for cells in (times, *(columns[position] for position in layout.leads)):
            numbers.learn(cells)
        if any(map(is_number, times[:10])):
            seconds = numbers.read(times, lines, "the time column") * (layout.time_unit_s or 1)
        else:
            seconds = np.array([clock_seconds(cell) for cell in times]) if times else np.full(len(lines), np.nan)
        leads = [numbers.read(columns[position], lines, f"lead {name}") for position, name in layout.leads.items()]
        yield np.array([lines, seconds, *leads], dtype=np.float64)


def _rate_and_units(block: FloatArray, layout: Layout, options: ReadOptions) -> tuple[float, list[float]]:
    stated_hz = _rate_of_times(block[1], layout) or layout.stated_rate_hz
    if stated_hz and options.rate_hz and not math.isclose(stated_hz, options.rate_hz, rel_tol=_SAME_RATE):
        raise UnreadableFileError(f"the file gives {stated_hz:g} Hz and --rate {options.rate_hz:g}; mend the wrong one")
    if options.unit_mv and any(mv and not math.isclose(mv, options.unit_mv) for mv in layout.units_mv.values()):
        raise UnreadableFileError("the file states a unit other than --unit; mend the wrong one")
    rate_hz = options.rate_hz or stated_hz
    scales_mv = [mv for stated in layout.units_mv.values() if (mv := stated or options.unit_mv)]
    wanted = [] if rate_hz else [f"no sampling rate, nor times in a known unit; {ASK_FOR_RATE}"]
    if len(scales_mv) < len(layout.leads):
        wanted.append(f"no voltage unit for every lead; {ASK_FOR_UNIT}")
    if wanted or not rate_hz:
        raise UnreadableFileError("the file states " + ". It also states ".join(wanted))
    return rate_hz, scales_mv


def _rate_of_times(seconds: FloatArray, layout: Layout) -> float | None:
    known = np.flatnonzero(np.isfinite(seconds))
    if len(known) < 2 or seconds[known[-1]] <= seconds[known[0]]:
        return None
    span_s = float(seconds[known[-1]] - seconds[known[0]])
    rate_hz = int(known[-1] - known[0]) / span_s
    if layout.time_unit_s is None and not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
        return None
    rounded_hz = round(rate_hz)  # times are written to the millisecond or finer
    return float(rounded_hz) if abs(rounded_hz - rate_hz) <= rate_hz * min(0.001 / span_s, 0.001) else rate_hz


def _parts(
    blocks: Iterator[FloatArray], layout: Layout, rate_hz: float, scales_mv: list[float], *, check_times: bool
) -> Iterator[Recording]:
    length = part_length(len(layout.leads), rate_hz)

    def recording(samples: FloatArray) -> Recording:
        leads = zip(layout.leads.values(), samples, scales_mv, strict=True)
        return Recording(upright({name: values * scale_mv for name, values, scale_mv in leads}), rate_hz)

    held: list[FloatArray] = []
    last_s = np.nan
    for index, block in enumerate(blocks):
        if index == 0:
            check_times = check_times and _rate_of_times(block[1], layout) is not None
        uneven = np.abs(np.diff(block[1], prepend=last_s) * rate_hz - 1) > 0.6
        if check_times and uneven.any():
            raise UnreadableFileError(
                f"the time at line {int(block[0, uneven.argmax()])} is out of step, so rows are missing, repeated or "
                f"out of order; mend them or, if the times are only rounded, {ASK_FOR_RATE}"
            )
        last_s = block[1, -1]
        held.append(block[2:])
        while sum(samples.shape[1] for samples in held) > length:
            joined = np.hstack(held)
            held = [joined[:, length:].copy()]
            yield recording(joined[:, :length])
    yield recording(np.hstack(held))
