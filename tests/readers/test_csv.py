"""CSV as people save it."""

import csv

import numpy as np
import pytest

from cds_service.readers import records
from cds_service.readers.csv import table as csv_table
from tests.support.cart_files import assert_samples, counts, csv_rows, read_one, refusal, write_rows

LEADS = counts(duration_s=2)
HEADER, *SAMPLES = csv_rows(LEADS)
NAMES = list(LEADS)
UNTIMED = [row[1:] for row in SAMPLES]


def commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def microvolts(layout="{}"):
    return [[row[0], *(layout.format(round(float(cell) * 1000)) for cell in row[1:])] for row in SAMPLES]


def timed(name, time_of):
    return [[name, *HEADER[1:]], *([time_of(n), *row] for n, row in enumerate(UNTIMED))]


MICRO_HEADER = ["Zeit [s]", *(f"{name} [µV]" for name in NAMES)]
AS_SAVED = {
    "plain": ([HEADER, *SAMPLES], {}),
    "semicolons and decimal commas": ([HEADER, *commas(SAMPLES)], {"delimiter": ";"}),
    "quoted decimal commas": ([HEADER, *commas(SAMPLES)], {}),
    "all quoted": ([HEADER, *SAMPLES], {"quoting": csv.QUOTE_ALL}),
    "Excel's Unicode text": ([MICRO_HEADER, *microvolts()], {"delimiter": "\t", "encoding": "utf-16"}),
    "Windows code page": ([MICRO_HEADER, *microvolts()], {"encoding": "cp1252"}),
    "byte-order mark": ([HEADER, *SAMPLES], {"encoding": "utf-8-sig"}),
    "old Mac line ends": ([HEADER, *SAMPLES], {"lineterminator": "\r"}),
    "spaces": ([["t", *(f"{name}_mV" for name in NAMES)], *SAMPLES], {"delimiter": " "}),
    "thousands commas": ([MICRO_HEADER, *microvolts("{:,}")], {"delimiter": "\t"}),
    "thousands points": (
        [
            MICRO_HEADER,
            *([row[0].replace(".", ","), *(c.replace(",", ".") for c in row[1:])] for row in microvolts("{:,}")),
        ],
        {"delimiter": ";"},
    ),
    "title, gaps and footer": ([["ECG"], ["Lead II", "Ward 3"], [], HEADER, [], *SAMPLES, [""] * 13, ["End"]], {}),
    "a row of units": ([["'Elapsed time'", *(f"'{n}'" for n in NAMES)], ["seconds", *["mV"] * 12], *SAMPLES], {}),
    "a row of dashes": ([HEADER, ["s", *"-" * 12], *SAMPLES], {}),
    "rate and unit in titles": ([["Sample rate", "500 Hz"], ["Unit: mV"], NAMES, *UNTIMED], {}),
    "an index and other spellings": (
        [["", "time", *(f" Lead {name.upper()}/mv " for name in NAMES)], *([n, *row] for n, row in enumerate(SAMPLES))],
        {},
    ),
    "milliseconds": (timed("time_ms", lambda n: 2 * n), {}),
    "clock times": (timed("Time", lambda n: f"0:{n / 500:06.3f}"), {}),
    "timestamps": (timed("Timestamp", lambda n: f"2025-03-14T09:30:{n / 500:06.3f}Z"), {}),
    "a row for each lead": (list(zip(HEADER, *SAMPLES, strict=True)), {}),
    "typographic minus": ([HEADER, *([cell.replace("-", "\u2212") for cell in row] for row in SAMPLES)], {}),
}


@pytest.mark.parametrize("name", AS_SAVED)
def test_the_same_samples_however_saved(tmp_path, name):
    rows, style = AS_SAVED[name]
    assert_samples(read_one(write_rows(tmp_path / "a.csv", rows, **style)).content.recording, LEADS)


def test_one_column_with_decimal_commas(tmp_path):
    path = write_rows(tmp_path / "a.csv", [["II"], *commas(row[1:2] for row in UNTIMED)], delimiter=";")
    assert_samples(read_one(path, rate_hz=500, unit_mv=1).content.recording, {"II": LEADS["II"]})


@pytest.mark.parametrize("titles", [[], [["hart"]], [["Export"], ["Value (mV)"]]])
@pytest.mark.parametrize(("mark", "delimiter"), [(".", ","), (",", ";"), (",", ",")])
def test_one_column_that_names_no_lead(tmp_path, titles, mark, delimiter):
    path = write_rows(
        tmp_path / "a.csv", titles + [[row[1].replace(".", mark)] for row in UNTIMED], delimiter=delimiter
    )
    assert_samples(read_one(path, rate_hz=500, unit_mv=1).content.recording, {"ECG": LEADS["II"]})
    assert "--rate" in refusal(path)


@pytest.mark.parametrize("delimiter", ", ")
def test_two_unnamed_columns_of_counts_are_not_taken_for_one_of_decimals_or_thousands(tmp_path, delimiter):
    path = write_rows(tmp_path / "a.csv", zip(LEADS["I"] + 512, LEADS["II"] + 512, strict=True), delimiter=delimiter)
    assert "no row names the leads" in refusal(path, rate_hz=500, unit_mv=0.005)


def test_cabreras_inverted_lead(tmp_path):
    leads = {"I": LEADS["I"], "-aVR": -LEADS["aVR"]}
    recording = read_one(write_rows(tmp_path / "a.csv", csv_rows(leads))).content.recording
    assert_samples(recording, {"I": LEADS["I"], "aVR": LEADS["aVR"]})


def test_a_missing_rate_and_unit_are_asked_for_together(tmp_path):
    path = write_rows(tmp_path / "a.csv", [NAMES, *zip(*LEADS.values(), strict=True)])
    assert "--rate" in refusal(path)
    assert "--unit" in refusal(path)
    assert "--rate" not in refusal(path, rate_hz=500)
    assert_samples(read_one(path, rate_hz=500, unit_mv=0.005).content.recording, LEADS)


def test_whole_times_without_a_unit_could_be_row_numbers(tmp_path):
    path = write_rows(tmp_path / "a.csv", timed("time", lambda n: n))
    assert "--rate" in refusal(path)
    assert_samples(read_one(path, rate_hz=500).content.recording, LEADS)


def test_times_rounded_to_the_millisecond_give_the_whole_rate(tmp_path):
    path = write_rows(tmp_path / "a.csv", timed("t (s)", lambda n: f"{n / 360:.3f}"))
    assert_samples(read_one(path).content.recording, LEADS, rate_hz=360)


@pytest.mark.parametrize(("option", "named"), [({"rate_hz": 250}, "--rate"), ({"unit_mv": 0.001}, "--unit")])
def test_an_option_that_contradicts_the_file_is_refused(tmp_path, option, named):
    assert named in refusal(write_rows(tmp_path / "a.csv", [HEADER, *SAMPLES]), **option)


def test_empty_cells_are_gaps_and_not_zeros(tmp_path):
    rows = [HEADER, *SAMPLES[:3], [SAMPLES[3][0], "", "NaN", "#N/A", *SAMPLES[3][4:]], *SAMPLES[4:]]
    leads_mv = read_one(write_rows(tmp_path / "a.csv", rows)).content.recording.leads_mv
    assert [lead for lead, mv in leads_mv.items() if np.isnan(mv[3])] == ["I", "II", "III"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([HEADER, *SAMPLES[:9], *SAMPLES[10:]], "time at line 11"),
        ([HEADER, *SAMPLES[:9], [*SAMPLES[9][:2], "0.1x", *SAMPLES[9][3:]], *SAMPLES[10:]], "line 11, lead II"),
        ([HEADER, *SAMPLES[:9], [*SAMPLES[9][:2], "inf", *SAMPLES[9][3:]], *SAMPLES[10:]], "line 11, lead II"),
        ([HEADER, *SAMPLES[:9], SAMPLES[9][:-1], *SAMPLES[10:]], "line 11 has 12 cells"),
        ([HEADER, *SAMPLES[:9], ["Next patient"], *SAMPLES[9:]], "line 11 stands among the samples"),
        ([HEADER, *(",".join(row).split(",") for row in commas(SAMPLES))], "decimal commas"),
        ([HEADER, ["about 0", *UNTIMED[0]], *SAMPLES[1:]], "line 2, the time column"),
        ([HEADER], "no row of plain numbers"),
        (SAMPLES, "no row names the leads"),
        ([["x", "y"], *(row[:2] for row in SAMPLES)], "no row names the leads"),
        ([[*HEADER[:-1], "V5 (mV)"], *SAMPLES], "both named lead V5"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, rows, cause):
    assert cause in refusal(write_rows(tmp_path / "a.csv", rows))


def test_a_mark_that_could_mean_thousands_is_not_guessed(tmp_path):
    path = write_rows(tmp_path / "a.csv", [["I", "II"], ["12", "980"], ["15", "1,204"]], delimiter=";")
    assert "line 3, lead II: the mark" in refusal(path, rate_hz=500, unit_mv=0.001)


def test_a_title_in_another_code_page_and_a_late_typographic_minus(tmp_path):
    path = write_rows(tmp_path / "a.csv", [["心電図、誘導"], HEADER, *SAMPLES], encoding="cp932")
    assert_samples(read_one(path).content.recording, LEADS)
    late = [cell.replace("-", "\u2212") for cell in SAMPLES[-1]]
    assert_samples(read_one(write_rows(path, [HEADER, *SAMPLES[:-1], late])).content.recording, LEADS)


def test_a_long_table_comes_in_parts(tmp_path, monkeypatch):
    leads = {"II": counts(duration_s=25)["II"]}
    monkeypatch.setattr(records, "PART_SAMPLES", 5000)
    monkeypatch.setattr(csv_table, "_BLOCK_ROWS", 3000)
    cart = read_one(write_rows(tmp_path / "a.csv", csv_rows(leads))).content
    assert cart.recording.duration_s == 10
    assert_samples(cart.whole(10**6), leads)
