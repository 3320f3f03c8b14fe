import csv
import gzip
import html
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

import rules
from tests.support import cart_files as files
from tests.support.cart_files import CART_WRITERS, bundle, counts, write_json, write_ndjson
from tests.support.commands import ecg_cds
from tests.support.drugs_and_results import prescription, result
from tests.support.hook_requests import HYPERTENSION, STROKE, condition, ecg, patient
from tests.support.page_reading import visible_text
from tests.support.service import COMMAND, clean_environment, wait_for, write_config

AF_RULE = "af-after-stroke@3.0.0"
FORMULA = '=HYPERLINK("x")<script>'


def batch(*arguments, **env):
    ran = ecg_cds("batch", *arguments, *([] if "--merge" in arguments else ["--workers", "1"]), **env)
    assert ran.status == 0, ran.err
    return ran


def table(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def report_without_its_time(folder):
    return re.sub(r"\d+ \w+ \d{4}, \d\d:\d\d UTC", "", (folder / "report.html").read_text("utf-8"))


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """A Bulk export, a Bundle, a file of each other format, and three bad inputs."""
    root = tmp_path_factory.mktemp("archive")
    (root / "carts").mkdir()
    for name, write in CART_WRITERS.items():
        write(root / "carts" / name, counts("high_pd_pvm"), patient="SYN-1")
    files.write_muse(root / "carts" / "odd-id.xml", counts(), patient=FORMULA.replace("<", "&lt;"))
    files.write_wfdb(root / "carts" / "record.hea", counts())
    files.write_rows(root / "carts" / "table.csv", files.csv_rows(counts()))
    (root / "carts" / "loop").symlink_to(root)
    (root / "carts" / ".hidden").write_text("not listed")
    (root / "<i>notes.txt").write_text("no ECG")
    (root / "dangling").symlink_to(root / "absent")
    write_json(root / "bundle.json", bundle(patient("own"), condition(STROKE, "own"), ecg("in-bundle", "own")))

    people = [patient(name, birthDate="1945-01-01", deceasedDateTime="2022-01-01") for name in "abcd"]
    write_ndjson(root / "Patient.ndjson", people)
    diagnoses = [condition(code, name, onsetDateTime="2015-06-01") for code in (STROKE, HYPERTENSION) for name in "abc"]
    write_ndjson(root / "Condition.ndjson", diagnoses)
    ecgs = [
        ecg("before", "a", effectiveDateTime="2015-05-01T10:00:00Z"),
        ecg("after", "a", effectiveDateTime="2015-06-02T10:00:00Z"),
        ecg("normal", "b", "healthy", effectiveDateTime="2016-01-01T10:00:00Z"),
        {name: value for name, value in ecg("undated", "c").items() if name != "effectiveDateTime"},
        ecg("no-stroke", "d", effectiveDateTime="2016-01-01T10:00:00Z"),
        ecg("no-chart", "stranger"),
    ]
    path = write_ndjson(root / "Observation.ndjson.gz", ecgs)
    path.write_bytes(gzip.compress(path.read_bytes() + path.read_bytes()[:9000], 1))
    return root


@pytest.fixture(scope="module")
def single_run(archive, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    batch(archive, "--out", out)
    return out


def test_an_archive_is_judged_as_of_each_ecg_and_its_bad_files_are_listed(archive, single_run):
    rows = table(single_run / "results.csv")
    by_id = {row["observation"].removeprefix("Observation/"): row for row in rows if row["observation"]}
    assert {name: row[AF_RULE] for name, row in by_id.items()} == {
        "before": "not-applicable",
        "after": "fired",
        "normal": "clear",
        "undated": "indeterminate",
        "no-stroke": "not-applicable",
        "no-chart": "indeterminate",
        "in-bundle": "fired",
    }
    after = by_id["after"]
    assert (after["age_years"], after["sex"], after["position"], after["has_chart"]) == ("70", "male", "2", "true")
    assert after[f"{AF_RULE}:detail"].startswith("info: ")

    assert (after["hypertension"], after["heart_failure"], by_id["before"]["hypertension"]) == (
        "true",
        "false",
        "false",
    )
    assert by_id["no-chart"]["hypertension"] == ""
    enrolled = {name for name, row in by_id.items() if f"{AF_RULE}:high_pd_pvm=" in row["rule_markers"]}
    assert enrolled == {"after", "normal", "in-bundle"}

    carts = {Path(row["source"]).name: row for row in rows if not row["observation"]}
    assert set(carts) == {*CART_WRITERS, "odd-id.xml", "record.hea", "table.csv"}
    assert {row[AF_RULE] for row in carts.values()} == {"indeterminate"}
    assert (carts["muse"]["age_years"], carts["record.hea"]["age_years"]) == ("74", "66")
    assert carts["odd-id.xml"]["patient_id"] == f"'{FORMULA}"
    (alone,) = ecg_cds("analyze", "--json", archive / "carts" / "scp").lines
    assert float(carts["scp"]["pd_pvm"]) == alone["metrics"]["pd_pvm"]["value"]

    failures = [(Path(row["source"]).name, row["position"]) for row in table(single_run / "failures.csv")]
    assert failures == [("<i>notes.txt", ""), ("Observation.ndjson.gz", "7"), ("dangling", "")]
    report = (single_run / "report.html").read_text("utf-8")
    for text in ("11 of 17 ECGs came without a chart", "Procedure", "&lt;i&gt;notes.txt", "Pd/Pvm", "870", "65 to 74"):
        assert text in report
    assert {path.name for path in single_run.iterdir()} == {
        "results.csv",
        "failures.csv",
        "report.html",
        "progress.sqlite",
    }


def test_shards_split_by_patient_and_merge_into_the_single_run(archive, single_run, tmp_path):
    batch(archive, "--out", tmp_path, "--shard", "0/2")
    assert "missing: 1/2" in ecg_cds("batch", tmp_path, "--out", tmp_path, "--merge").err
    batch(archive, "--out", tmp_path, "--shard", "1/2", "--rule", "long-qt")
    assert "differ in their rules" in ecg_cds("batch", tmp_path, "--out", tmp_path, "--merge").err
    batch(archive, "--out", tmp_path, "--shard", "1/2")
    batch(tmp_path, "--out", tmp_path, "--merge")

    first, second = ({row["patient_id"] for row in table(path)} - {""} for path in tmp_path.glob("shard-*/results.csv"))
    assert first
    assert second
    assert not first & second
    for name in ("results.csv", "failures.csv"):
        assert (tmp_path / name).read_bytes() == (single_run / name).read_bytes()
    assert report_without_its_time(tmp_path) == report_without_its_time(single_run)


def test_a_second_run_measures_only_what_changed_and_can_try_another_rule_version(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    for name in ("kept", "changed", "removed"):
        write_json(folder / name, bundle(patient(), condition(STROKE), ecg()))
    files.write_rows(folder / "no-unit", [["II"], *([count] for count in counts()["II"])])
    out = folder / "out"
    batch(folder, "--out", out)
    assert [row[AF_RULE] for row in table(out / "results.csv")] == ["fired"] * 3

    write_json(folder / "changed", bundle(patient(), condition(STROKE), ecg(preset="healthy")))
    (folder / "removed").unlink()
    files.write_rows(folder / "no-unit", files.csv_rows(counts()))
    shipped = (Path(rules.__file__).parent / "data" / "sets" / "af-after-stroke" / "3.0.0.yaml").read_text("utf-8")
    draft = re.sub(r"(?m)^version: .*", "version: 9.0.0", shipped).replace("870", "5000")
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules" / "draft.yaml").write_text(draft, "utf-8")
    config = write_config(tmp_path, {"rules": {"folder": str(tmp_path / "rules")}})
    ran = batch(folder, "--out", out, "--rule", AF_RULE, "--rule", "af-after-stroke@9.0.0", ECG_CDS_CONFIG=config)

    assert "measurements of 1 " in ran.out
    assert [
        (Path(row["source"]).name, row[AF_RULE], row["af-after-stroke@9.0.0"]) for row in table(out / "results.csv")
    ] == [
        ("changed", "clear", "clear"),
        ("kept", "fired", "clear"),
        ("no-unit", "indeterminate", "indeterminate"),
    ]
    assert table(out / "failures.csv") == []


def test_a_killed_run_leaves_no_workers_and_resumes(tmp_path):
    folder, out, total = tmp_path / "in", tmp_path / "out", 240
    folder.mkdir()
    originals = [files.write_muse(tmp_path / str(rate), files.eight(counts(heart_rate=rate))) for rate in (60, 80)]
    for number in range(total):
        os.link(originals[number % 2], folder / f"{number:03}")
    command = [*COMMAND, "batch", folder, "--out", out, "--workers", "1"]
    ledger = out / "progress.sqlite"
    with subprocess.Popen(
        command, env=clean_environment(), stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        try:
            # Read as bytes, since the run holds the database's lock.
            wait_for(lambda: ledger.exists() and b"qt_interval" in ledger.read_bytes(), "a saved measurement")
            wait_for(lambda: _nothing_half_written(ledger), "the save to end")
            process.send_signal(signal.SIGSTOP)
            assert "another run is using it" in ecg_cds("batch", folder, "--out", out).err
        finally:
            process.kill()
        process.communicate(timeout=120)  # ends only when the workers, which share the pipe, are gone too
    assert process.returncode == -signal.SIGKILL
    assert not (out / "results.csv").exists()

    kept = int(re.search(r"measurements of (\d+)", batch(folder, "--out", out).out)[1])
    assert 0 < kept < total
    rows = table(out / "results.csv")
    assert [Path(row["source"]).name for row in rows] == [f"{number:03}" for number in range(total)]
    assert [round(float(row["heart_rate"]), -1) for row in rows] == [60, 80] * (total // 2)


def _nothing_half_written(ledger):
    """SQLite ends a transaction by zeroing its journal's header, and fills that in only when the next one commits."""
    return not any(ledger.with_name(f"{ledger.name}-journal").read_bytes()[:8])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--shard", "2/2"], "0/2 and 1/2"),
        (["--shard", "1"], "I/N"),
        (["--rule", "af-after-strok"], "af-after-stroke"),
        (["--rule", "long-qt@7"], "no version"),
        (["--merge"], "no shard"),
        (["--merge", "--shard", "0/2"], "only joins"),
        (["absent"], "absent does not exist"),
        ([], "no ECG was found"),
    ],
)
def test_a_mistake_on_the_command_line_is_named(tmp_path, arguments, cause):
    (tmp_path / "in").mkdir()
    ran = ecg_cds("batch", tmp_path / "in", "--out", tmp_path / "out", "--workers", "1", *arguments)
    assert ran.status
    assert cause in ran.err


def test_the_report_names_unread_systems_and_birth_dates(tmp_path):
    local = {"coding": [{"system": "https://hospital.example/icd10", "code": "I639"}]}
    write_ndjson(tmp_path / "Patient.ndjson", [patient("a", birthDate="31.12.1950")])
    write_ndjson(tmp_path / "Condition.ndjson", [condition(code, "a") | {"code": local} for code in "12"])
    write_ndjson(tmp_path / "Observation.ndjson", [ecg("one", "a"), ecg("two", "a", hours_ago=9)])
    batch(tmp_path, "--out", tmp_path / "out")
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "Unread diagnoses in https://hospital.example/icd10: 2; patients: 1." in report
    assert "For 1 of 1 patients: Patient.birthDate is not a plausible date" in report
    assert {row["hypertension"] for row in table(tmp_path / "out" / "results.csv")} == {""}


def test_unread_diagnoses_are_named_as_the_cause_and_the_aliases_work_as_pasted(tmp_path):
    """Four patients are in AF. Two have it on record in a hospital's own systems, one of them among readable codes."""

    def own(who, revision, code):
        return condition(code, who) | {"code": {"coding": [{"system": f"urn:own:icd{revision}", "code": code}]}}

    (export := tmp_path / "export").mkdir()
    readable = [condition(code, who) for who in "cd" for code in (HYPERTENSION, STROKE)]
    write_ndjson(export / "Patient.ndjson", [patient(who) for who in "abcd"])
    write_ndjson(
        export / "Condition.ndjson", [own("a", 10, "I4891"), own("b", 9, "4019"), own("c", 9, "42731"), *readable]
    )
    write_ndjson(
        export / "Procedure.ndjson",
        [
            {
                "resourceType": "Procedure",
                "id": "x",
                "status": "completed",
                "code": {"text": "x"},
                "subject": {"reference": "Patient/a"},
            }
        ],
    )
    write_ndjson(export / "Observation.ndjson", [ecg(who, who, "fibrillation") for who in "abcd"])
    arguments = (export, "--out", tmp_path / "out", "--rule", "undiagnosed-af", "--rule", "hcm-arrhythmia")
    batch(*arguments)
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    text = visible_text(report)
    assert "The rules would fire on 4 of 4 ECGs (100%), and warn on 4. “Undiagnosed AF” fires most often, on 4." in text
    assert re.search(
        "“Undiagnosed AF” [0-9.]+ may be too high. On 3 of its 4 ECGs, .*: atrial fibrillation or flutter", text
    )
    why = "Not known: hypertrophic cardiomyopathy. Half or more of the diagnoses have no code that can be read."
    assert f"Why it was undecided {why} 2" in text

    (tmp_path / "outcomes.csv").write_text("patient_id,event,days\na,1,9\nb,0,9\nc,1,9\nd,0,9\n")
    study = ("--outcomes", tmp_path / "outcomes.csv", "--rule", "hcm-arrhythmia", "--out", tmp_path / "study")
    said = ecg_cds("validate", tmp_path / "out" / "results.csv", *study).out
    assert f"the rule set could not decide: “{why}” (2); no ECG to which the rule set applies this test (2)." in said

    (tmp_path / "site.yaml").write_text(html.unescape(re.search("<pre><code>(.*?)</code>", report, re.DOTALL)[1]))
    batch(*arguments, ECG_CDS_CONFIG=tmp_path / "site.yaml")
    text = visible_text((tmp_path / "out" / "report.html").read_text("utf-8"))
    assert "The rules would fire on 2 of 4 ECGs" in text
    assert not re.search("too high|Unread diagnoses|Why it was undecided", text)


def test_past_orders_are_replayed_as_of_their_own_time_in_one_run_or_in_shards(tmp_path):
    def past(drug, who, id_, start, end, day="01"):
        course = {"validityPeriod": {"end": f"2020-01-{day}T{end}:00:00Z"}}
        written = f"2020-01-{day}T{start}:00:00Z"
        return prescription(drug, who, id=id_, status="completed", authoredOn=written, dispenseRequest=course)

    export = tmp_path / "export"
    export.mkdir()
    orders = [
        past("Haloperidol", "a", "before-the-ecg", "08", "12"),
        past("Ondansetron", "a", "beside-haloperidol", "11", "12"),
        past(None, "a", "alone", "13", "14", "03") | {"medicationReference": {"reference": "Medication/m"}},
        past("Metformin", "a", "not-listed", "13", "14"),
        past(None, "a", "unread", "13", "14"),
        past("Sotalol", "no-ecg", "signed-together", "09", "10"),
        past("Methadone", "no-ecg", "with-sotalol", "09", "10"),
    ]
    people = [patient(name, gender="female", birthDate="1970-01-01") for name in ("a", "no-ecg")]
    long_qt = ecg("long", "a", "long_qt", effectiveDateTime="2020-01-01T10:00:00Z")
    others = [condition(HYPERTENSION, "a"), {"resourceType": "Medication", "id": "m", "code": {"text": "Amiodarone"}}]
    others.append(result("potassium", 4.2, patient_id="a"))
    write_ndjson(export / "all.ndjson", [*people, *orders, long_qt, *others])
    batch(export, "--out", tmp_path / "whole")
    rows = table(tmp_path / "whole" / "orders.csv")
    assert {row["order"].partition("/")[2]: (row["indicator"], row["list_only_alert"]) for row in rows} == {
        "before-the-ecg": ("", "false"),
        "beside-haloperidol": ("warning", "true"),
        "alone": ("warning", "false"),
        "signed-together": ("info", "true"),
        "with-sotalol": ("info", "true"),
    }
    assert "Of 7 drug orders, 1 could not be identified" in report_without_its_time(tmp_path / "whole")
    for shard in ("0/2", "1/2"):
        batch(export, "--out", tmp_path / "shards", "--shard", shard)
    batch(tmp_path / "shards", "--out", tmp_path / "shards", "--merge")
    assert table(tmp_path / "shards" / "orders.csv") == rows
