"""Command lines that release 1.0.0 took, and the form of what they wrote."""

import csv
import json
import shlex

import pytest

from ecg_metrics.synthetic import synthesize
from tests.released.calls import HCM, bundle, request
from tests.released.product import assert_nothing_lost, pinned, python, shape
from tests.support.hook_requests import new_id


@pytest.fixture(scope="module")
def run(site, tmp_path_factory):
    """Runs a command line with the site's settings, in a folder that holds a Bundle and a CSV file."""
    folder = tmp_path_factory.mktemp("commands")
    (folder / "export").mkdir()
    (folder / "export" / "hcm.json").write_text(json.dumps(bundle(request("hcm", [HCM], "hcm"))))
    leads_mv = synthesize().recording.leads_mv
    with (folder / "leads.csv").open("w", newline="") as file:
        csv.writer(file).writerows([leads_mv, *zip(*(1000 * lead for lead in leads_mv.values()), strict=True)])

    def command(line, status=0):
        return python(folder, "-m", "cds_service", *shlex.split(line), env=site.service.env, status=status)

    command.folder = folder
    return command


def test_json_keeps_its_members(run):
    lines = [
        "analyze --json export/hcm.json --report evidence.html",
        "analyze --json --series leads.csv --rate 500 --unit uV --tenant general",
        "convert leads.csv --rate 500 --unit uV --patient 123",
        "writeback code-systems",
    ]
    outputs = {line: json.loads(run(line)) for line in lines}
    found = shape(outputs)
    for system in (entry["resource"] for entry in outputs["writeback code-systems"]["entry"]):
        found[system["url"]] = [concept["code"] for concept in system["concept"]]
    assert_nothing_lost("outputs", found)
    assert "<svg" in (run.folder / "evidence.html").read_text(encoding="utf-8")


def test_the_sites_choices_and_files_stay_in_force(run):
    listed = [json.loads(line) for line in run("rules list --json").splitlines()]
    chosen = ("slow-pr", "long-qt", "prolonged-qt", "hcm-arrhythmia", "arvc-screen", "qrs-t-angle", "post-mi-tcrt")
    found = {
        name: [[item["status"], item["title"]] for item in listed if item["id"] == name and item["status"] != "retired"]
        for name in chosen
    }
    found["hashes"] = {
        item["id"]: item["content_hash"] for item in listed if item["id"] in chosen[:4] and item["status"] == "active"
    }
    assert found == pinned("rules", found)
    assert "PR 201 ms" in run("rules check slow-pr --cards")
    assert "pd_pvm > 870" in run("rules show af-after-stroke@1.0.0")
    assert "yearly" in run("rules diff hcm-arrhythmia@1.0.0 hcm-arrhythmia@2.0.0")


def test_batch_keeps_its_columns(run):
    rules = "--rule af-after-stroke@1.0.0 --rule hcm-arrhythmia"
    run(f"batch export --out trial --workers 1 --shard 0/1 {rules}")
    run("batch trial --out trial --merge")
    tables = {name: (run.folder / "trial" / f"{name}.csv").read_text("utf-8-sig") for name in ("results", "failures")}
    found = {name: text.splitlines()[0].split(",") for name, text in tables.items()}
    assert_nothing_lost("batch-csv", found)
    assert next(csv.DictReader(tables["results"].splitlines()))["hcm-arrhythmia@2.0.0"] == "fired"


def test_the_operators_commands_work(run, site):
    site.cards(request(pid := new_id()))
    assert pid in run(f"audit export --patient {pid} --format csv --since 2026-01-01")
    assert json.loads(run("audit summary --rule-set af-after-stroke --since 2026-01-01"))["calls"] >= 1
    assert "Different: 0" in run(f"audit replay --patient {pid}")
    head = run("audit verify").split()[-1]
    for line in (
        f"audit replay --with slow-pr@1.0.0 --patient {pid}",
        f"audit erase --tenant general --patient {pid} --note 'ticket 4711' --yes",
        "audit purge",
        "db migrate",
        "writeback retry --all",
    ):
        run(line)
    assert "intact" in run(f"audit verify --head {head}")
