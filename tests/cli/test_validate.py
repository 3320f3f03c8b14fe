import json
import re
from datetime import UTC, datetime
from unittest.mock import patch

import numpy as np
import pytest

from cds_service.offline.validate.dates import read_dates
from cds_service.offline.validate.table import Table, read_table
from tests.support.browser import PHONE, chromium, new_tab
from tests.support.cohorts import TEST, simulate, write_cohort, write_table
from tests.support.commands import ecg_cds

RESULTS = """\
patient_id,recorded_at,qtc_bazett
a,2020-03-01T09:00:00+01:00,400
a,2020-01-01T23:30:00-05:00,
a,2020-02-01T23:30:00-05:00,470
b,2020-02-01,430.5
c,2020-02-01,480
d,2020-02-01,410
"""
OUTCOMES = "patient_id,event,days\na,1,20\nb,0,1200.5\nc,0,300\nd,1,41\n"


def validate(folder, results=RESULTS, outcomes=OUTCOMES, *options, encoding="utf-8"):
    (folder / "results.csv").write_text(results)
    (folder / "outcomes.csv").write_bytes(outcomes.encode(encoding))
    files = (folder / "results.csv", "--outcomes", folder / "outcomes.csv", "--out", folder / "out")
    return ecg_cds("validate", *files, *(options or ("--test", TEST)))


def written(folder):
    return json.loads((folder / "out" / "validation.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("outcomes", "encoding"),
    [
        (OUTCOMES, "utf-8-sig"),
        (
            "Décès; patient_id 2020\r\n\r\nPatient ID;Event;Days\r\na;Yes;20\r\nb;no;1.200,5\r\nc;NO;300\r\nd;y;41\r\n",
            "cp1252",
        ),
        ("days\tevent\tpatient_id\n20\tTRUE\tPatient/a\n1 200,5\tFALSE\t b\n300\t0.0\tc\n41\t1.0\td\n", "utf-16"),
        ('patient_id,event,end_date\na,1,2020-02-21\nb,0,16 May 2023\nc,0,2020/11/27\nd,1,"Mar 13, 2020"\n', "utf-8"),
        ("patient_id,event,end_date\na,1,21.02.2020\nb,0,05.05.2023\nc,0,01.12.2020\nd,1,13.3.2020 14:00\n", "utf-8"),
        ("patient_id,event,end_date\na,1,2/21/2020\nb,0,5/5/2023\nc,0,12/1/2020\nd,1,3/13/2020 2:00 PM\n", "utf-8"),
    ],
)
def test_outcomes_are_read_as_people_save_them_and_joined_to_the_first_usable_ecg(tmp_path, outcomes, encoding):
    for horizon_days, sensitivity, npv in ((19, None, None), (20, 1, 1), (41, 0.5, 0.5)):
        ran = validate(tmp_path, RESULTS, outcomes, "--test", TEST, "--horizon-days", horizon_days, encoding=encoding)
        assert (ran.status, ran.err) == (0, "")
        (test,) = written(tmp_path)["tests"]
        assert (test["patients"], test["events"], test["positive_patients"]) == (4, 2, 2)
        assert (test["sensitivity"].get("value"), test["npv"].get("value")) == (sensitivity, npv)


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["03.04.2026"], "2026-04-03 00:00"),
        (["03.04.2026", "04.13.2026"], "2026-03-04 00:00"),
        (["03/04/2026", "13/04/2026"], "2026-04-03 00:00"),
        (["3/14/2026 11:30 p.m."], "2026-03-14 23:30"),
        (["14/3/2026, 11:30:15 p. m."], "2026-03-14 23:30:15"),
        (["March 14th, 2026 12:30AM"], "2026-03-14 00:30"),
        (["2026-03-14 11:30 PM EST"], "2026-03-14 23:30"),
        (["14. Mar 2026 12:30 Uhr"], "2026-03-14 12:30"),
        (["2026-03-14T11:30:00+01:00"], "2026-03-14 10:30"),
        (["14.03.2026 11:30 nachm."], None),
        (["31.02.2026"], None),
    ],
)
def test_dates_and_times_as_people_write_them(cells, first):
    table = Table("a.csv", ";", ["end_date"], range(len(cells)), {"end_date": cells})
    instant_s = read_dates(table, "end_date")[1][0]
    assert bool(table.problems) == (first is None)
    assert first is None or datetime.fromtimestamp(instant_s, UTC) == datetime.fromisoformat(f"{first}Z")


@pytest.mark.parametrize("rows_before", [0, 10_000])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16", "utf-16-be"])
def test_ids_keep_their_letters_wherever_the_first_accent_stands(tmp_path, encoding, rows_before):
    ids = [*(f"p{n}" for n in range(rows_before)), "Müller1", "Möller1", "Nuñez1", "Søren1"]
    (tmp_path / "a.csv").write_text("patient_id,event\n" + "".join(f"{each},1\n" for each in ids), encoding)
    assert read_table(tmp_path / "a.csv", ()).patient_ids == ids


@pytest.mark.parametrize(("encoding", "ids"), [("cp1250", "ŤŹť"), ("cp1251", "ЃЌЏ"), ("cp932", "山川、。")])
def test_ids_in_another_code_page_stay_apart(tmp_path, encoding, ids):
    (tmp_path / "a.csv").write_text("patient_id,event\n" + "".join(f"{each}1,1\n" for each in ids), encoding)
    assert len(set(read_table(tmp_path / "a.csv", ()).patient_ids)) == len(ids)


def test_whoever_is_left_out_is_counted_and_each_faulty_line_is_named(tmp_path):
    results = RESULTS + "".join(f"{name},2020-02-01,400\n" for name in ("", *"efghij7")) + "k,2020-02-01,\nl,,400\n"
    lines = [
        *("Outcomes of 2020", "patient_id,event,days,end_date", "a,1,20,", "b,0,30,", "b,0,30,", "c,0,30,", "c,1,30,"),
        *("d,1,-3,", "e,1,,2020-01-31", "f,maybe,3,", "g,0,,", "h,0,soon,", "i,1,,2020-02-01", "k,0,5,"),
        *("l,0,,2021-01-01", "007,0,5,", ",1,5,"),
    ]
    ran = validate(tmp_path, results, "\n".join(lines))
    found = written(tmp_path)
    assert (found["patients"], found["events"], found["patients_in_results"]) == (3, 2, 13)
    assert list(found["tests"][0]["left_out"].values()) == [2, 5, 1, 1, 1]
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    for place, problem in {
        "results.csv, line 8": "the ECG has no patient_id",
        "outcomes.csv, line 5": "the row repeats",
        "outcomes.csv, lines 6, 7": "the patient is listed twice",
        "outcomes.csv, line 8": "days is negative",
        "outcomes.csv, line 9": "the event is before the ECG",
        "outcomes.csv, line 10": "event is neither",
        "outcomes.csv, line 11": "the row has neither days",
        "outcomes.csv, line 12": "days is not a number",
        "outcomes.csv, line 17": "the row has no patient_id",
    }.items():
        assert f"{place}: {problem}" in ran.err
        assert problem in report
    assert "1 would match but for leading zeros" in ran.err
    assert "For 1 patient, the first ECG that the test can use is not the first" in report


@pytest.mark.parametrize(
    ("outcomes", "options", "message"),
    [
        ("patient_id,event,end_date\na,1,03/04/2021\n", (), "line 2: end_date is ambiguous"),
        ("patient_id,event,end_date\na,1,13/04/2021\nb,0,04/13/2021\n", (), "line 2 has the day first and line 3"),
        ("patient_id,event,end_date\na,1,13/04/21\n", (), "ambiguous: its year has two digits"),
        ("patient_id,event,end_date\na,1,44300\n", (), "a spreadsheet's count of days"),
        ("patient_id;event;days\na;1;1.200\n", (), "decimals or for thousands"),
        ("patient_id,event,days\na,1,20,5\n", (), "line 2 has 4 cells"),
        ('patient_id,event,days,note\na,1,20,"5 ft\nb,0,3,\n', (), "line 2 has a quotation mark"),
        ("patient_id,died,days\na,1,20\n", (), "unknown column 'event'"),
        ("patient_id,event\na,1\n", (), "no column days"),
        ("patient_id,event,days\nz,1,20\n", (), "no patient_id of"),
        ("mrn,event,days\na,1,20\n", (), "no header that names patient_id"),
        (OUTCOMES, ("--test", "qtc_bazet > 450"), "did you mean 'qtc_bazett'"),
        (OUTCOMES, ("--test", "qtc_bazett > 0.45 s"), "the unit of qtc_bazett is ms"),
        (OUTCOMES, ("--test", "qtc_bazett > 450,5"), "cannot read the test"),
        (OUTCOMES, ("--test", "qtc_bazett"), "needs a cut-off"),
        (OUTCOMES, ("--test", TEST, "--adjust", "weight"), "unknown column 'weight'"),
        (OUTCOMES, ("--rule", "ecg-quality"), "predicts nothing to validate"),
    ],
)
def test_what_cannot_be_read_for_certain_stops_the_run(tmp_path, outcomes, options, message):
    ran = validate(tmp_path, RESULTS, outcomes, *options)
    assert (ran.status, (tmp_path / "out").exists()) == (1, False)
    assert message in ran.err


def test_a_coded_sex_is_not_guessed(tmp_path):
    ran = validate(tmp_path, "patient_id,sex,qtc_bazett\na,F,470\nb,2,400\nc,other,400\n")
    assert "results.csv, line 3: sex is neither female nor male" in ran.err
    assert list(written(tmp_path)["tests"][0]["by_sex"]) == ["female"]


def test_it_names_its_extra_and_spares_the_report_of_batch(tmp_path):
    with patch.dict("sys.modules", statsmodels=None):
        assert "pip install '.[validate]'" in validate(tmp_path).err
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "progress.sqlite").touch()
    assert "a folder of its own" in validate(tmp_path).err


def test_the_report_says_what_the_json_holds_and_names_no_patient(tmp_path):
    """The shadow follows the ward, and only the ward bears on the event."""
    random = np.random.default_rng(5)
    cohort = simulate(random, 400, 5)
    shadow = np.where(cohort.positive ^ (random.random(400) < 0.2), "yes", "no")
    arguments = write_cohort(tmp_path, cohort, **{"shadow&amp": shadow, "ward": np.where(cohort.positive, "A", "B")})
    ran = ecg_cds(*arguments, "--test", TEST, "--test", "shadow&amp", "--adjust", "ward", "--adjust", "sex")
    assert ran.status == 0, ran.err
    found = written(tmp_path)
    qtc, shadowed = found["tests"]
    assert (found["patients"], found["events"], qtc["test"]) == (400, cohort.events.sum(), TEST)
    assert shadowed["hazard_ratio"]["low"] > 1 > shadowed["adjusted_hazard_ratio"]["low"]
    assert (qtc["verdict"], set(qtc["log_rank_p"]), set(qtc["adjusted_hazard_ratio"])) == (
        "predicts",
        {"value"},
        {"reason"},
    )
    for groups in (qtc["by_sex"], qtc["by_age_band"]):
        assert sum(group["events"] for group in groups.values()) == found["events"]
    assert not any("SYN-" in path.read_text("utf-8") for path in (tmp_path / "out").iterdir())

    with chromium() as browser, new_tab(browser, PHONE) as tab:
        tab.page.goto((tmp_path / "out" / "report.html").as_uri())
        text = tab.page.inner_text("main")
        assert (tab.complaints, len(tab.requests), tab.sideways_scroll_px()) == ([], 1, 0)
        assert tab.page.locator("#test-1 > .plots svg").count() == 2
    assert "The AUC is {value:.2f} ({low:.2f}\N{EN DASH}{high:.2f})".format(**qtc["auc"]) in text
    assert re.search(r"shadow&amp\s+Predicts .*, not after adjustment", text)
    assert not re.search(r"\b(nan|None|inf)\b(?! is offered)", text)


@pytest.mark.parametrize(
    ("horizon", "cause"),
    [
        ((), "only 4 had the event and only 7 stayed free of the event, where 10 are needed"),
        (("--horizon-days", 15), "only one patient had the event within the horizon"),
        (("--horizon-days", 105), "only one patient reached the horizon without the event"),
    ],
)
def test_where_nothing_can_be_concluded_the_true_cause_is_given(tmp_path, horizon, cause):
    ids = [f"SYN-{number}" for number in range(11)]
    results = write_table(tmp_path / "r.csv", patient_id=ids, qtc_bazett=range(400, 510, 10))
    outcomes = write_table(tmp_path / "o.csv", patient_id=ids, event=[1] * 4 + [0] * 7, days=range(10, 120, 10))
    ran = ecg_cds(
        "validate", results, "--outcomes", outcomes, "--test", "qtc_bazett > 450", "--out", tmp_path, *horizon
    )
    assert f"In 11 patients with 4 events, nothing can be concluded: {cause}." in ran.out
