import json
import sqlite3
import subprocess
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

import rules
from cds_service.cli import app
from cds_service.errors import ServiceError
from cds_service.store import open_store
from tests.support.decisions import a_decision, a_refusal
from tests.support.hook_requests import HOOK_PATH, ecg, hook_request, searchset, topics
from tests.support.service import COMMAND, app_client, clean_environment, write_config

STROKE_RULES = Path(rules.__file__).parent / "data/sets/af-after-stroke/3.0.0.yaml"


@pytest.fixture(autouse=True)
def url(tmp_path, monkeypatch):
    monkeypatch.setenv("ECG_CDS_DATABASE_URL", f"sqlite:///{tmp_path}/ecg-cds.db")
    for name in ("ECG_CDS_CONFIG", "ECG_CDS_RETENTION_DAYS"):
        monkeypatch.delenv(name, raising=False)
    return f"sqlite:///{tmp_path}/ecg-cds.db"


def audit(*arguments, status=0, typed=None):
    result = CliRunner().invoke(app, ["audit", *arguments], input=typed, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


def records(*arguments, status=0):
    return [json.loads(line) for line in audit(*arguments, status=status).splitlines()]


def commit(url, *decisions):
    with open_store(url) as store:
        for decision in decisions:
            store.commit(decision)


@pytest.fixture
def hooks(tmp_path):
    """Three real calls: a card, no finding, and a refusal. Gives the card's record."""
    with app_client(tmp_path) as client:
        assert topics(client.post(HOOK_PATH, json=hook_request("p1")))
        assert not topics(client.post(HOOK_PATH, json=hook_request("p2", ecgs=searchset(ecg("e2", "p2", "healthy")))))
        assert client.post(HOOK_PATH, json={}).status_code == 400
    return records("export", "--outcome", "fired")[0]


def offer_version(tmp_path, monkeypatch, old, new):
    """A site's own copy of the stroke rules with some text changed, as version 3.1.0."""
    text = STROKE_RULES.read_text()
    assert old in text
    spec = yaml.safe_load(text.replace(old, new)) | {"version": "3.1.0", "status": "shadow"}
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules/stroke.yaml").write_text(yaml.safe_dump(spec, sort_keys=False))
    monkeypatch.setenv("ECG_CDS_CONFIG", str(write_config(tmp_path, {"rules": {"folder": str(tmp_path / "rules")}})))


def test_replay_reproduces_real_calls_even_after_the_site_turns_the_rule_off(hooks, tmp_path, monkeypatch):
    assert audit("replay") == "Replayed: 2. Different: 0. Skipped, as no rule ran: 1.\n"
    monkeypatch.setenv("ECG_CDS_CONFIG", str(write_config(tmp_path, {"rules": {"disabled": ["af-after-stroke"]}})))
    assert audit("replay", hooks["id"]).startswith("Replayed: 1. Different: 0.")


def test_replay_with_another_version_lists_what_would_change_and_why(hooks, tmp_path, monkeypatch):
    offer_version(tmp_path, monkeypatch, "870", "87000")
    text = audit("replay", "--with", "af-after-stroke@3.1.0", status=1)
    assert text.startswith(f"{hooks['id']} af-after-stroke: 3.0.0 fired -> 3.1.0 clear\n")
    assert "> 870 ms/mV: true" in text
    assert "> 87000 ms/mV: false" in text
    assert "hypertension" not in text
    assert "Replayed: 2. Would change: 1." in text
    (change,) = records("replay", "--with", "af-after-stroke@3.1.0", "--json", status=1)
    assert (change["recorded"]["outcome"], change["replayed"]["outcome"]) == ("fired", "clear")


def test_a_version_that_changes_only_wording_changes_no_decision(hooks, tmp_path, monkeypatch):
    offer_version(tmp_path, monkeypatch, "Pd/Pvm", "The ratio")
    assert "Would change: 0." in audit("replay", "--with", "af-after-stroke@3.1.0")


def test_replay_uses_the_stored_time_and_reports_a_record_that_it_cannot_reproduce(hooks, url):
    fired = next(finding for finding in hooks["findings"] if finding["outcome"] == "fired")
    much_later = hooks["inputs"] | {"evaluated_at": datetime.now(UTC) + timedelta(days=36500)}
    stale = a_decision().model_validate(dict(a_decision()) | {"inputs": much_later, "findings": [fired]})
    gone = a_decision().model_validate(dict(a_decision()) | {"findings": [fired | {"version": "0.9.0"}]})
    commit(url, stale, gone)
    assert "differs in: outcome" in audit("replay", stale.id, status=1)
    assert "version 0.9.0 is not installed" in audit("replay", gone.id, status=1)


def test_verify_prints_a_head_and_exits_1_on_a_broken_chain(url, tmp_path):
    commit(url, a_decision(), a_decision())
    head = audit("verify").split("Head: ")[1]
    assert audit("verify", "--head", head).startswith("The audit trail is intact. Records: 2 (decision 2).")
    assert "cut off" in audit("verify", "--head", head.replace("2:", "3:"), status=1)
    with closing(sqlite3.connect(tmp_path / "ecg-cds.db")) as connection, connection:
        connection.execute("UPDATE findings SET outcome = 'clear' WHERE record_id = 2")
    environment = clean_environment() | {"ECG_CDS_DATABASE_URL": url}
    done = subprocess.run([*COMMAND, "audit", "verify"], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split(" (")[0], done.stderr) == (1, "position 2", "")


def test_export_reaches_every_tenant_and_the_unauthenticated_and_is_recorded(url):
    commit(url, a_decision(), a_decision(tenant="south"), a_refusal(tenant="unauthenticated"))
    assert [record["tenant"] for record in records("export")] == ["north", "south", "unauthenticated"]
    assert len(records("export", "--tenant", "unauthenticated", "--result", "refused")) == 1
    assert len(audit("export", "--format", "csv", "--patient", "p1", "--since", "2026-03-02").splitlines()) == 4
    assert json.loads(audit("summary", "--tenant", "south"))["calls"] == 1
    events = records("events")
    assert [event["what"].split()[0] for event in events] == ["export"] * 3 + ["summary", "events"]
    assert all(event["actor"].startswith("command line: ") for event in events)
    assert [event["what"] for event in records("events", "--patient", "p1")][:1] == [
        "export csv since=2026-03-02T00:00:00Z"
    ]


def test_erase_asks_first_and_takes_the_operators_own_readings_too(url):
    commit(url, a_decision("zebedee"), a_decision("p2"), a_refusal(tenant="unauthenticated"))
    audit("erase", "--patient", "zebedee", typed="n\n", status=1)
    assert len(records("export", "--patient", "zebedee")) == 1
    assert audit("erase", "--patient", "Patient/zebedee", "--yes") == "Erased: accesses 1, decisions 1.\n"
    assert "zebedee" not in audit("export") + audit("events")
    assert "Erased: 2." in audit("verify")


def test_purge_takes_its_period_from_the_option_or_the_setting(url, monkeypatch):
    commit(url, *(a_decision(received_at=datetime.now(UTC) - timedelta(days=days)) for days in (5, 15, 25)))
    monkeypatch.setenv("ECG_CDS_RETENTION_DAYS", "20")
    assert audit("purge", "--days", "9" * 12).endswith(": nothing.\n")
    assert audit("purge").endswith(": decisions 1.\n")
    assert audit("purge", "--days", "10").endswith(": decisions 1.\n")
    assert len(records("export")) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("purge", "set ECG_CDS_RETENTION_DAYS"),
        ("erase --patient p1 --yes", "give --tenant: one of north, south"),
        ("erase --patient p9 --tenant north --yes", "nothing was erased"),
        ("export --tenant nroth", "it holds: north, south"),
        ("export --since yesterday", "--since: must be a day"),
        ("export --outcome fire", "--outcome: Input should be 'fired'"),
        ("replay no-such-id", "no decision with this id"),
        ("replay an-id --since 2026-03-02", "not both"),
        ("replay --with long-qt@9.0.0", "has no version '9.0.0'"),
        ("verify --head 12", "a head is"),
    ],
)
def test_a_mistake_is_explained(url, arguments, message):
    commit(url, a_decision(), a_decision(tenant="south"))
    with pytest.raises(ServiceError, match=message):
        audit(*arguments.split())


def test_verify_does_not_pass_where_there_is_no_store_until_migrate_makes_one():
    with pytest.raises(ServiceError, match="there is no store at"):
        audit("verify")
    for _ in range(2):
        assert CliRunner().invoke(app, ["db", "migrate"]).stdout.startswith("The database has schema")
    assert "Records: 0." in audit("verify")


def test_a_new_key_opens_the_trail_with_the_printed_setting(tmp_path):
    key, _, setting = audit("new-key", 'Quality: "north"').splitlines()
    config = {"tenants": [{"id": "north", "auditors": {"api_keys": yaml.safe_load(setting)}}]}
    with app_client(tmp_path, config) as client:
        assert client.get("/audit/summary", headers={"Authorization": f"Bearer {key.split()[1]}"}).status_code == 200
    assert records("events")[0]["actor"] == 'Quality: "north"'
