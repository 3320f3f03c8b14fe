"""Stores that releases wrote must open for ever. If one of these fails, mend the code and never the fixture."""

import gzip
import json
import re
import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import numpy as np
import psycopg
import pytest
from sqlalchemy import select

from cds_service import __version__
from cds_service.audit.alerts import AlertFilter, walk_alerts
from cds_service.audit.erasure import erase_patient
from cds_service.audit.export import export
from cds_service.audit.queries import DecisionFilter, ErasedError, get_decision, summarize, walk_decisions
from cds_service.audit.replay import is_replayable, reproduce
from cds_service.audit.verify import Head, verify
from cds_service.store import Write, open_store, schema
from cds_service.web.auth.links import evidence_url
from tests.released.calls import SIGNER
from tests.store.fixture_calls import TENANT, WRITTEN_METRICS
from tests.support.decisions import MONDAY, a_decision, a_recording, an_ecg
from tests.support.page_reading import visible_text
from tests.support.service import IN_PROCESS_URL, app_client, wait_for
from tests.support.stand_in_ehr import stand_in_ehr
from tests.support.write_back import results_in

DUMPS = sorted(Path(__file__).parent.glob("released/*.sql"))


@pytest.fixture(params=DUMPS, ids=lambda dump: dump.stem)
def released(request, tmp_path):
    """The release's SQLite store, opened by today's code, and the facts noted in the dump's first line."""
    dump = request.param.read_text(encoding="utf-8")
    with closing(sqlite3.connect(tmp_path / "released.db")) as connection:
        connection.executescript(dump)
    with open_store(f"sqlite:///{tmp_path}/released.db") as store:
        yield store, json.loads(dump.partition("\n")[0].removeprefix("--"))


def test_this_release_has_a_fixture_with_rows_in_every_table():
    assert DUMPS[-1].stem == __version__, "run: python -m tests.store.make_fixture"
    dump = DUMPS[-1].read_text(encoding="utf-8")
    tables = re.findall(r'CREATE TABLE "?(\w+)', dump)
    assert "decisions" in tables
    assert [name for name in tables if f'INSERT INTO "{name}"' not in dump] == []


def test_its_trail_verifies_and_can_be_extended_and_erased_from(released):
    store, facts = released
    head = Head.parse(facts["head"])
    assert (verify(store, head).problems, verify(store).erased) == ([], 2)
    store.commit(a_decision("p2"))
    assert erase_patient(store, "north", "p1", actor="ada")["decisions"] == 2
    assert verify(store, head).problems == []


def test_its_rows_verify_on_postgresql_too(released, postgres):
    store, facts = released
    with open_store(postgres.new_database()) as copy:
        with store.database.connect() as source, copy.database.write() as target:
            for table in schema.metadata.tables.values():
                if rows := [row._asdict() for row in source.execute(select(table))]:
                    target.execute(table.insert(), rows)
        assert verify(copy, Head.parse(facts["head"])).problems == []


def test_its_decisions_read_as_they_were_written(released):
    store, _ = released
    decision = get_decision(store, "north", "fullest")
    assert (decision.received_at, decision.inputs.evaluated_at, decision.patient_id) == (MONDAY, MONDAY, "p1")
    assert (decision.inputs.chart.entries[0].quantity, decision.inputs.ecgs[0].values) == (1.5, {"leads": ("I", "II")})
    assert decision.findings[0].advice.suggestions[0].order.code == "y"
    assert decision.feedback[0].comment == "D\u00e9j\u00e0 vu"
    assert [entry.state for entry in decision.write_back] == ["done", "dead", "pending"]
    for gone in ("erased", "expired"):
        with pytest.raises(ErasedError):
            get_decision(store, "north", gone)
    assert len(list(export(walk_decisions(store, "north", DecisionFilter(user="a\0b" * 100)), "ndjson"))) == 1
    fired, other = (rule.total for rule in summarize(store, "north", DecisionFilter()).rules)
    assert (fired.override_reasons, other.unknown_facts) == ({"known": 1}, {"heart_failure": 1})


def test_its_ecgs_and_unfinished_work_are_there(released):
    store, facts = released
    assert store.measurements.history("north", "p1", limit=5) == [an_ecg()]
    for name, samples_mv in store.measurements.recording("north", "hash-e1").leads_mv.items():
        np.testing.assert_allclose(samples_mv, a_recording().leads_mv[name], atol=1e-12)
    ((card, _, _),) = store.feedback.answered("north", "p1", MONDAY - timedelta(days=1))
    assert (card.rule_set, card.row, card.waveform_hash) == ("long-qt", "long", "hash-e1")
    assert store.outbox.claim(lease_s=60).payload == {"synthetic": "pending"}
    assert store.outbox.writes("north", "Observation/e1") == [Write("qt", "Observation/w1")]
    assert store.token_ids.is_claimed("issuer", "jti")
    assert store.secret("synthetic").hex() == facts["secret"]


def test_what_1_1_stored_of_copies_and_void_observations_is_no_longer_an_ecg(tmp_path):
    with closing(sqlite3.connect(tmp_path / "released.db")) as connection:
        connection.executescript((DUMPS[0].parent / "1.1.0.marks").read_text())
    with open_store(f"sqlite:///{tmp_path}/released.db") as store:
        assert store.measurements.history("north", "p1", limit=5) == [an_ecg()]
        assert list(store.measurements.copies("north", "p1").values()) == [
            ("DocumentReference/copy", "2", "copy", MONDAY)
        ]
        void = store.measurements.indexed("north", ["Observation/void"])["Observation/void"]
        assert (void.patient_id, void.version_id, void.withdrawn) == ("p1", "3", True)
        with store.database.connect() as connection:
            assert connection.execute(select(schema.measurements.c.waveform_hash)).scalars().all() == ["hash-e1"]
        assert verify(store).problems == []


@pytest.fixture(scope="module", params=[f"{dump.stem}.{kind}" for dump in DUMPS for kind in ("sqlite", "postgresql")])
def upgraded(request, tmp_path_factory):
    """Today's service on what the release's own service stored, the decisions in it, and the EHR that it writes to."""
    folder = tmp_path_factory.mktemp("upgraded")
    dump = gzip.decompress((DUMPS[0].parent / f"{request.param}.gz").read_bytes()).decode()
    if request.param.endswith("sqlite"):
        url = f"sqlite:///{folder}/released.db"
        with closing(sqlite3.connect(folder / "released.db")) as connection:
            connection.executescript(dump)
    else:
        with psycopg.connect(url := request.getfixturevalue("postgres").new_database()) as connection:
            connection.execute(dump)
    with stand_in_ehr() as ehr:
        tenant = SIGNER.tenant(TENANT, fhir_base_urls=[ehr.base_url], write_back={"metrics": WRITTEN_METRICS})
        with app_client(folder, {"tenants": [tenant]}, database_url=url) as client:
            yield client, list(walk_decisions(client.app.state.runtime.store, TENANT, DecisionFilter())), ehr


def test_a_services_store_verifies_replays_and_takes_more(upgraded):
    client, decisions, _ = upgraded
    runtime, replayable = client.app.state.runtime, list(filter(is_replayable, decisions))
    assert len(replayable) >= 5
    assert [difference for decision in replayable for difference in reproduce(decision, runtime.library)] == []
    before = verify(runtime.store)
    runtime.store.commit(a_decision("p2"))
    assert before.problems == verify(runtime.store, before.head).problems == []


def test_each_of_its_cards_still_has_its_evidence(upgraded):
    client, decisions, _ = upgraded
    cards = [(decision.id, card) for decision in decisions for card in decision.cards]
    assert len(cards) >= 4
    for decision_id, card in cards:
        page = client.get(
            evidence_url(client.app.state.runtime, TENANT, decision_id, card.rule_set, base_url=IN_PROCESS_URL)
        )
        assert card.body["summary"] in visible_text(page.raise_for_status().text)


def test_what_it_had_not_written_back_is_written(upgraded):
    client, _, ehr = upgraded
    outbox = client.app.state.runtime.store.outbox
    wait_for(lambda: outbox.oldest_age_s() is None, "the outbox to empty")
    assert outbox.list_dead() == []
    for kind, patients in (("Observation", {"stroke", "lqts", "announced"}), ("RiskAssessment", {"stroke", "lqts"})):
        assert {result["subject"]["reference"].removeprefix("Patient/") for result in results_in(ehr, kind)} >= patients


@pytest.mark.parametrize("upgraded", ["1.1.0.sqlite", "1.1.0.postgresql"], indirect=True)
def test_the_kinds_of_record_that_came_with_1_1_read_as_they_were_written(upgraded):
    client, decisions, _ = upgraded
    of = {decision.patient_id: decision for decision in decisions}
    orders = [decision for decision in decisions if decision.patient_id == "ordering"]
    assert [(decision.hook, len(decision.inputs.ordering)) for decision in orders] == [
        ("order-select", 1),
        ("order-sign", 1),
    ]
    assert "haloperidol" in of["ordering"].findings[0].drugs
    assert of["ordering"].findings[0].advice.suggestions[0].removes.startswith("MedicationRequest/")
    (numbers,), (printed,) = of["numbers"].inputs.ecgs, of["printed"].inputs.ecgs
    assert (numbers.flags, numbers.values["qt_interval"]) == (("cart_values",), 500)
    assert "printed_page" in printed.flags
    assert printed.cart_values["qt_interval"] > 0
    assert {finding.rule_set: finding.gave_way_to for finding in of["lqts"].findings}["prolonged-qt"] == "long-qt"
    assert of["numbers"].unread_systems[0].system == "https://hospital.example"
    assert of["elsewhere"].from_other_server
    with client.app.state.runtime.store.database.connect() as connection:
        gave_way = set(connection.execute(select(schema.findings.c.gave_way_to, schema.findings.c.unusable_ecg)))
        unread = list(filter(None, connection.execute(select(schema.decisions.c.unread_systems)).scalars()))
    assert ("long-qt", None) in gave_way
    assert [json.loads(bytes(systems))[0][0] for systems in unread] == ["https://hospital.example"]


@pytest.mark.parametrize("upgraded", ["1.2.0.sqlite", "1.2.0.postgresql"], indirect=True)
def test_the_kinds_of_record_that_came_with_1_2_read_as_they_were_written(upgraded):
    client, decisions, _ = upgraded
    store = client.app.state.runtime.store
    alerts = {alert.patient_id: alert for alert in walk_alerts(store, TENANT, AlertFilter())}
    assert [(alerts[name].topic, alerts[name].status) for name in ("waiting", "taken", "charted", "saved")] == [
        ("UrgentRhythm", "open"),
        ("ProlongedQt", "acknowledged"),
        ("ProlongedQt", "resolved"),
        ("ProlongedQt", "resolved"),
    ]
    assert alerts["taken"].shown.brief.own_qtc_ms > 500
    readings = [
        record.over_read.qt_ms for name in ("charted", "saved") for record in store.over_reads.of_patient(TENANT, name)
    ]
    assert readings == [420, 470]
    assert [gap.may_hide for decision in decisions if decision.patient_id == "gap" for gap in decision.gaps] == ["ecg"]
