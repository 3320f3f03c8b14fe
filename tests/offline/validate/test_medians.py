"""`analyze`, `batch` and `validate` read a marker as a hook does. The patients are synthetic."""

import csv
import json

import pytest

from tests.support.cohorts import write_table
from tests.support.commands import ecg_cds
from tests.support.hook_requests import condition, ecg, patient, searchset

RULE, HCM = "hcm-arrhythmia@3.0.0", "233873004"
WIDE, NARROW = "hcm", "healthy"


def record(pid, *presets, days_apart=2):
    """The ECGs are oldest first."""
    ecgs = (
        ecg(f"{pid}-{n}", pid, preset, hours_ago=24 * (150 - days_apart * n), options={"seed": n})
        for n, preset in enumerate(presets)
    )
    return [patient(pid), condition(HCM, pid), *ecgs]


def test_analyze_judges_each_ecg_with_those_before_it(tmp_path):
    (tmp_path / "chart.json").write_text(json.dumps(searchset(*record("a", WIDE, WIDE, NARROW, NARROW))))
    lines = ecg_cds("analyze", tmp_path / "chart.json", "--json").lines
    found = [next(item for item in line["findings"] if item["rule_set"] == "hcm-arrhythmia") for line in lines]
    assert [item["outcome"] for item in found] == ["fired", "fired", "fired", "clear"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("medians")
    resources = [
        *record("rises", NARROW, WIDE, WIDE, NARROW, NARROW),
        *record("falls", WIDE, NARROW, NARROW),
        *record("far-apart", NARROW, WIDE, WIDE, days_apart=31),
        *record("single", WIDE),
    ]
    (folder / "export").mkdir()
    (folder / "export" / "all.ndjson").write_text("".join(f"{json.dumps(each)}\n" for each in resources))
    assert ecg_cds("batch", folder / "export", "--out", folder / "out", "--workers", "1").status == 0
    return folder / "out" / "results.csv"


def test_batch_gives_the_median_beside_each_ecgs_own_value(results):
    with results.open(encoding="utf-8-sig") as file:
        rows = sorted(
            (row for row in csv.DictReader(file) if row["patient_id"] == "rises"), key=lambda row: row["recorded_at"]
        )
    own = [float(row["spatial_peak_angle_visual"]) for row in rows]
    assert [row[RULE] for row in rows] == ["clear", "clear", "fired", "fired", "clear"]
    assert f"{RULE}:wide_angle={sorted(own[1:4])[1]}" in rows[3]["rule_markers"].split()


@pytest.mark.parametrize(
    ("days", "horizon_days", "positive", "sensitivity"),
    [
        (100, 96, 2, 1),  # from the third ECG, which is four days after the first
        (100, 95, 2, None),
        (4, 50, 1, 0),  # the third ECG is from the day of the event
    ],
)
def test_validate_follows_a_patient_from_their_first_whole_median(
    results, tmp_path, days, horizon_days, positive, sensitivity
):
    ids = ["rises", "falls", "far-apart", "single"]
    outcomes = write_table(tmp_path / "outcomes.csv", patient_id=ids, event=[1, 0, 0, 0], days=[days, 500, 500, 500])
    options = "--rule", RULE, "--horizon-days", horizon_days, "--out", tmp_path / "out"
    assert ecg_cds("validate", results, "--outcomes", outcomes, *options).status == 0
    found = json.loads((tmp_path / "out" / "validation.json").read_text("utf-8"))
    test = next(test for test in found["tests"] if test["marker"] == "wide_angle")
    assert (test["patients"], test["positive_patients"]) == (4, positive)
    assert test["sensitivity"].get("value") == sensitivity
    assert "median of a patient's first 3 usable ECGs" in found["notes"][0]
