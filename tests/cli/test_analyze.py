import os
import re
import subprocess
import sys

import numpy as np
import pytest

from cds_service.readers import records
from ecg_metrics import CATALOGUE, SERIES_CATALOGUE
from tests.support import cart_files as files
from tests.support.cart_files import bundle, counts, write_json
from tests.support.commands import ecg_cds
from tests.support.data import ecg_data, fhir_data
from tests.support.hook_requests import STROKE, condition, ecg, patient, stroke_conditions
from tests.support.service import clean_environment, write_config


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def outcomes(line):
    return {finding["rule_set"]: finding["outcome"] for finding in line["findings"]}


def stroke_bundle(path, *ecgs):
    return write_json(path, bundle(patient(), *stroke_conditions(), *(ecgs or [ecg()])))


@pytest.mark.parametrize("pause_s", [(18.2, 21.3), (43, 46.1)], ids=["across two parts", "in the last part"])
def test_a_pause_is_found_anywhere_in_a_file_that_is_read_in_parts(tmp_path, monkeypatch, pause_s):
    monkeypatch.setattr(records, "PART_SAMPLES", 120_000)
    header = files.write_wfdb(tmp_path / "long.hea", counts(duration_s=50, pause_s=pause_s))
    (line,) = ecg_cds("analyze", "--json", header).lines
    assert (line["status"], line["flags"]) == ("measured", ["pause"])


def test_a_line_of_json_has_a_value_or_a_reason_for_every_metric(tmp_path):
    write_json(tmp_path / "a.json", ecg(preset="fibrillation"))
    ran = ecg_cds("analyze", "./a.json", "--json")
    (line,) = ran.lines
    assert (ran.status, ran.err) == (0, "")
    assert list(line) == ["source", "status", "flags", "metrics", "findings"]
    assert (line["source"], line["status"], line["findings"]) == ("./a.json", "partial", [])
    assert "irregular_rhythm" in line["flags"]
    assert list(line["metrics"]) == list(CATALOGUE)
    assert line["metrics"]["qrs_duration"] == {"value": pytest.approx(90, abs=12), "unit": "ms"}
    assert list(line["metrics"]["p_duration"]) == ["value", "unit", "reason"]
    assert line["metrics"]["p_duration"]["value"] is None


def test_a_bad_file_gets_an_error_and_the_others_go_on(tmp_path):
    junk = ecg()
    junk["component"] = [
        part | {"valueSampledData": part["valueSampledData"] | {"period": 0}} for part in junk["component"]
    ]
    write_json(tmp_path / "junk.json", junk)
    write_json(tmp_path / "patient.json", patient())
    write_json(tmp_path / "good.json", ecg())
    names = ["absent.json", "junk.json", "good.json", "patient.json", "."]
    ran = ecg_cds("analyze", "--json", *names)
    assert ran.status == 1
    assert [line["source"] for line in ran.lines] == names
    assert ran.lines[2]["status"] == "measured"
    errors = [line for line in ran.lines if list(line) == ["source", "error"]]
    for line, cause in zip(errors, ["No such file", "period", "no Observation", "batch"], strict=True):
        assert cause in line["error"]


def test_with_a_patient_the_rules_apply_but_not_to_anothers_ecg(tmp_path):
    theirs, other = ecg_cds("analyze", "--json", stroke_bundle(tmp_path / "a.json", ecg(), ecg("e2", "p2"))).lines
    assert {"rule_set": "af-after-stroke", "version": "3.0.0", "outcome": "fired"} in theirs["findings"]
    assert outcomes(theirs)["hcm-arrhythmia"] == "not-applicable"
    assert (other["observation"], other["findings"]) == ("Observation/e2", [])
    assert "not the Patient" in other["notes"][0]


def test_each_ecg_is_judged_alone_however_old(tmp_path):
    ecgs = [ecg(effectiveDateTime="2015-02-01T10:00:00Z"), ecg("e2", options=None, preset="paced")]
    document = bundle(patient(age=90), condition(STROKE, onsetDateTime="2015-01-30"), *ecgs)
    old, new = ecg_cds("analyze", "--json", write_json(tmp_path / "a.json", document)).lines
    assert outcomes(old)["af-after-stroke"] == "fired"
    assert outcomes(new)["af-after-stroke"] != "fired"


def test_the_sites_configuration_sets_rules_and_decoding(tmp_path):
    unitless = ecg()
    for part in unitless["component"]:
        part["valueSampledData"]["origin"] = {"value": 0}
    path = stroke_bundle(tmp_path / "a.json", unitless)

    def tenant(name, **decoding):
        jwks = {"iss": f"https://{name}.example.org", "jwks_urls": [f"https://{name}.example.org/keys"]}
        return {"id": name, "issuers": [jwks], "fhir_base_urls": [f"https://{name}.example.org/fhir"], "ecg": decoding}

    site = {"rules": {"disabled": ["long-qt"]}, "tenants": [tenant("north", default_unit="mV"), tenant("south")]}
    config = {"ECG_CDS_CONFIG": write_config(tmp_path, site)}
    assert "--tenant takes one of north, south" in ecg_cds("analyze", path, **config).err
    (north,), (south,) = (
        ecg_cds("analyze", "--json", path, "--tenant", name, **config).lines for name in ("north", "south")
    )
    assert (outcomes(north)["af-after-stroke"], outcomes(south)["af-after-stroke"]) == ("fired", "indeterminate")
    assert "long-qt" not in outcomes(north)
    assert ecg_cds("analyze", "--json", path, "--unit", "mV").lines[0]["metrics"] == north["metrics"]


def test_the_table_shows_the_carts_values_beside_ours(tmp_path):
    path = files.write_muse(tmp_path / "a.xml", counts())
    (line,) = ecg_cds("analyze", "--json", path).lines
    (row,) = (row for row in ecg_cds("analyze", path).out.splitlines() if row.startswith("QT interval"))
    assert row.split()[2:] == [f"{line['metrics']['qt_interval']['value']:g}", "388", "ms"]
    assert line["cart"]["qt_interval"] == 388


@pytest.mark.parametrize(
    ("preset", "rhythm"),
    [
        ("healthy", r"Sinus rhythm, \d+/min"),
        ("fibrillation", r"Irregular without P waves \(possible AF\), \d+/min.*"),
        ("paced", r"Paced rhythm, \d+/min.*"),
        ("lbbb", r"Sinus rhythm, \d+/min, LBBB pattern"),
    ],
)
def test_the_table_stands_under_two_lines_with_its_metrics_grouped_and_placed(tmp_path, preset, rhythm):
    out = ecg_cds("analyze", stroke_bundle(tmp_path / "a.json", ecg(preset=preset))).out
    assert re.fullmatch(rhythm, out.splitlines()[1])
    assert re.search(r"QRS \d+ ms, QT \d+ ms, QTc \(Bazett\) \d+ ms", out.splitlines()[2])
    assert out.index("Rate, rhythm and intervals") < out.index("QRS duration") < out.index("Frontal axes")
    assert re.search(r"QRS duration +\d+ +ms +[<>]?\d+(st|nd|rd|th)", out)
    assert re.search(r"among \d+ normal men, from PTB-XL", out)


def test_a_report_compares_with_the_same_patients_previous_ecg_in_the_sites_zone(tmp_path):
    times = {"e1": "2026-01-09T12:00:00Z", "e2": "2026-01-02T12:00:00Z"}
    own = [ecg(name, effectiveDateTime=time) for name, time in times.items()]
    path = stroke_bundle(tmp_path / "a.json", *own, ecg("e3", "p2", effectiveDateTime="2026-01-08T12:00:00Z"))
    config = write_config(tmp_path, {"tenants": [{"id": "north", "ecg": {"time_zone": "Asia/Tokyo"}}]})
    assert "9 Jan 2026, 21:00 JST" in ecg_cds("analyze", path, "--report", "out.html", ECG_CDS_CONFIG=config).out
    page = (tmp_path / "out.html").read_text("utf-8")
    assert page.count("Since the previous ECG") == 1
    assert "Recorded 2 Jan 2026, 21:00 JST, 7 days before" in page


def test_the_table_shows_findings_and_keeps_a_name_as_text(tmp_path):
    name = "[bold red]a[not a tag]:smile:\x1b[2J" + os.fsdecode(b"\xff")
    stroke_bundle(tmp_path / name)
    ran = ecg_cds("analyze", name, "[/missing]")
    assert "[bold red]a[not a tag]:smile:\\x1b[2J\\udcff" in ran.out
    assert "[/missing]: cannot be read" in ran.out
    assert any(row.split()[:4] == ["af-after-stroke", "3.0.0", "fired,", "info"] for row in ran.out.splitlines())


def test_the_report_holds_every_ecg(tmp_path):
    paths = [stroke_bundle(tmp_path / "<b>.json").name, files.write_muse(tmp_path / "cart.xml", counts()).name]
    assert ecg_cds("analyze", *paths, "--report", "out.html").status == 0
    page = (tmp_path / "out.html").read_text("utf-8")
    assert all(text in page for text in ("&lt;b&gt;.json", "cart.xml", "Pd/Pvm", "<svg"))


def test_the_report_never_replaces_an_input(tmp_path):
    path = write_json(tmp_path / "a.json", ecg())
    before = path.read_bytes()
    assert ecg_cds("analyze", path, "--report", "a.json").status == 2
    assert path.read_bytes() == before
    assert "cannot write" in ecg_cds("analyze", path, "--report", "absent/out.html").err


@pytest.mark.parametrize("option", [("--rate", "0"), ("--rate", "nan"), ("--unit", "mm"), ("--unit", "0uV")])
def test_an_absurd_option_is_refused(option):
    ran = ecg_cds("analyze", "a.csv", *option)
    assert ran.status == 2
    assert option[0] in ran.err


def test_published_fhir_examples_each_get_an_answer():
    paths = sorted(fhir_data("ecg").glob("*.json"))
    lines = {line["source"]: line for line in ecg_cds("analyze", "--json", *paths).lines}
    assert list(lines) == list(map(str, paths))
    assert lines[str(fhir_data("ecg", "hl7_ekg_r4.json"))]["status"] == "unmeasurable"
    assert "not coded as an ECG" in lines[str(fhir_data("ecg", "hl7_phd_rtsa_pleth_not_ecg.json"))]["error"]


class TestSeries:
    def test_the_statistics_are_those_of_the_single_ecgs(self, tmp_path):
        hours = [0.0, 2.5, 0.5, 1.0, 2.0, 1.5]
        paths = [
            write_json(tmp_path / f"{n}.json", ecg(hours_ago=ago, options={"seed": n, "t_loop": 0.1 + n / 30}))
            for n, ago in enumerate(hours)
        ]
        single = [line["metrics"]["t_pca_ratio"]["value"] for line in ecg_cds("analyze", "--json", *paths).lines]
        (line,) = ecg_cds("analyze", "--series", "--json", *paths, paths[0]).lines
        assert list(line["series"]) == list(SERIES_CATALOGUE)
        assert line["series"]["recordings"]["value"] == 6
        assert line["series"]["duration"] == {"value": pytest.approx(2.5, abs=0.05), "unit": "h"}
        assert line["series"]["t_pca_ratio_median"]["value"] == pytest.approx(np.median(single), abs=0.01)
        assert list(line["hourly_medians"]["t_pca_ratio"]) == ["0", "1", "2"]

    def test_a_long_recording_is_one_recording_every_ten_seconds_across_its_parts(self, tmp_path, monkeypatch):
        header = files.write_wfdb(tmp_path / "long.hea", counts(duration_s=50))
        whole = ecg_cds("analyze", "--series", "--json", header).lines[0]["series"]
        monkeypatch.setattr(records, "PART_SAMPLES", 120_000)
        assert ecg_cds("analyze", "--series", "--json", header).lines[0]["series"] == whole
        assert whole["recordings"]["value"] == 5
        assert whole["duration"]["value"] == pytest.approx(40 / 3600, abs=0.005)

    def test_an_urgent_window_is_reported_though_a_later_one_is_read(self, tmp_path):
        samples = counts("torsade", duration_s=40, ventricular_s=(12, 17))
        (line,) = ecg_cds("analyze", "--series", "--json", files.write_wfdb(tmp_path / "a.hea", samples)).lines
        assert "The series has chaotic_rhythm, first flagged in ECG 1 at 10 s." in line["notes"]

    def test_without_times_nothing_is_said_about_time(self, tmp_path):
        paths = [files.write_wfdb(tmp_path / f"{n}.hea", counts(seed=n)) for n in range(4)]
        (line,) = ecg_cds("analyze", "--series", "--json", *paths).lines
        assert line["series"]["t_pca_ratio_median"]["value"] > 0
        timed = [name for name, entry in SERIES_CATALOGUE.items() if entry.unit == "h" or "hour" in entry.title]
        assert {line["series"][name].get("reason") for name in timed} == {"not every ECG has a time"}
        assert line["hourly_medians"] == {}

    def test_two_patients_are_no_series(self, tmp_path):
        paths = [write_json(tmp_path / f"{name}.json", ecg(patient_id=name)) for name in "ab"]
        ran = ecg_cds("analyze", "--series", *paths)
        assert (ran.status, ran.out) == (1, "")
        assert "another patient" in ran.err

    def test_with_a_chart_a_table_and_a_report(self, tmp_path):
        path = stroke_bundle(tmp_path / "a.json", *(ecg(f"e{n}", hours_ago=n + 1) for n in range(3)))
        ran = ecg_cds("analyze", "--series", path, "absent.json", "--report", "out.html")
        assert ran.status == 1
        assert ["Recordings", "3"] in map(str.split, ran.out.splitlines())
        assert "af-after-stroke" in ran.out
        assert "<svg" in (tmp_path / "out.html").read_text("utf-8")

    def test_a_real_two_minute_recording(self):
        (line,) = ecg_cds("analyze", "--series", "--json", ecg_data("long", "s0306lre.hea")).lines
        assert line["series"]["recordings"]["value"] == 12
        assert line["series"]["twr_absolute_median"]["value"] > 0


def test_analyze_loads_neither_the_databases_nor_the_tokens_libraries(tmp_path):
    """They would take a third of its time. In a process of its own, since this one has loaded everything."""
    file = stroke_bundle(tmp_path / "ecg.json")
    command = [sys.executable, "-X", "importtime", "-m", "cds_service", "analyze", file]
    done = subprocess.run(command, env=clean_environment(), capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "rules.evaluation.engine" in loaded
    assert not loaded & {"sqlalchemy", "jwt", "fastapi"}
