import zlib

import pytest
from sqlalchemy import select

from cds_service.audit.erasure import erase_patient
from cds_service.audit.queries import DecisionFilter, record_reading, walk_decisions
from cds_service.audit.verify import Head, verify
from cds_service.errors import BadInputError, UnavailableError
from cds_service.store import schema
from tests.support.decisions import a_decision, a_refusal, feedback_on


@pytest.fixture
def trail(store):
    """Positions and record ids: 1, 2 decisions; 3 feedback on 2; 4 access; 5 refusal. The guards are off."""
    second = a_decision("p2")
    store.commit(a_decision("p1"))
    store.commit(second)
    store.feedback.add("north", [feedback_on(second, reason_code="patient-ineligible", comment="Seen today")])
    record_reading(store, "north", "ada", "summary", None)
    store.commit(a_refusal(patient_id="p3"))
    for table, change in (("chain", "update"), ("chain", "delete"), ("records", "update"), ("inputs", "update")):
        run(store, f"DROP TRIGGER {table}_no_{change}" + ("" if store.database.is_sqlite else f" ON {table}"))
    return store


def run(store, statements):
    with store.database.write() as connection:
        for statement in statements.split(";"):
            assert connection.exec_driver_sql(statement).rowcount != 0


def rewrite(store, table, old, new):
    """Change some text inside the compressed bodies of a table."""
    with store.database.write() as connection:
        bodies = [body for body in connection.scalars(select(table.c.body)) if old in zlib.decompress(body)]
        assert bodies
        for body in bodies:
            edited = zlib.compress(zlib.decompress(body).replace(old, new))
            connection.execute(table.update().where(table.c.body == body).values(body=edited))


def test_an_untouched_trail_verifies(trail):
    verdict = verify(trail)
    assert (verdict.problems, verdict.head.position) == ([], 5)
    assert verdict.kinds == {"decision": 3, "feedback": 1, "access": 1}


def test_an_empty_trail_verifies_against_its_own_head(store):
    assert verify(store, verify(store).head).problems == []


@pytest.mark.parametrize(
    ("edit", "found"),
    [
        ("DELETE FROM chain WHERE position = 1", "position 1: removed"),
        ("DELETE FROM chain WHERE position = 3", "position 3: removed"),
        ("DELETE FROM chain WHERE position = 5", "belong to no link"),
        ("UPDATE chain SET digest = link WHERE position = 2", "position 2: does not follow"),
        ("UPDATE chain SET kind = 'access' WHERE position = 5", "position 5: does not follow"),
        ("UPDATE chain SET recorded_at = (SELECT min(received_at) FROM cards)", "position 1: does not follow"),
        (
            "UPDATE chain SET position = position + 10 WHERE position < 3;"
            "UPDATE chain SET position = 13 - position WHERE position > 10",
            "position 1: does not follow",
        ),
        ("UPDATE chain SET record_id = 3 - record_id WHERE position < 3", "position 1: does not follow"),
        ("DELETE FROM records WHERE id = 2", "position 2 (decision, record 2): the record was removed"),
        ("DELETE FROM records WHERE id = 3", "position 3 (feedback, record 3): the record was removed"),
        ("UPDATE records SET body = salt WHERE id = 4", "position 4 (access, record 4): the record, its inputs"),
        ("UPDATE records SET salt = body WHERE id = 1", "position 1 (decision, record 1): the record was edited"),
        ("DELETE FROM inputs", "its inputs were removed"),
        ("UPDATE decisions SET patient_id = 'p9' WHERE record_id = 1", "position 1 (decision, record 1): its rows"),
        ("UPDATE decisions SET latency_ms = 1", "table decisions"),
        ("UPDATE decisions SET tenant = 'south'", "table decisions"),
        ("DELETE FROM decisions WHERE record_id = 5", "table decisions"),
        ("UPDATE findings SET outcome = 'clear'", "table findings"),
        ("DELETE FROM findings WHERE record_id = 2", "table findings"),
        (
            "INSERT INTO findings SELECT 99, rule_set, version, tenant, received_at, 'clear' FROM cards LIMIT 1",
            "no link",
        ),
        ("UPDATE cards SET answer = 'accepted' WHERE record_id = 2", "table cards"),
        ("UPDATE cards SET reason = NULL", "table cards"),
        ("DELETE FROM feedback; UPDATE cards SET answer = 'none', reason = NULL", "table feedback"),
        ("UPDATE feedback SET decision_record_id = 1", "table feedback"),
        ("DELETE FROM events", "table events"),
    ],
)
def test_an_edit_is_found(trail, edit, found):
    columns = "findings (record_id, rule_set, version, tenant, received_at, outcome)"
    run(trail, edit.replace("INTO findings", f"INTO {columns}"))
    assert found in "\n".join(verify(trail).problems)


@pytest.mark.parametrize(
    ("table", "old", "new", "found"),
    [
        (schema.records, b"A synthetic card", b"Another card", "(decision, record 1): the record was edited"),
        (schema.records, b"Seen today", b"Never seen", "(feedback, record 3): the record was edited"),
        (schema.records, b"ada", b"bob", "(access, record 4): the record was edited"),
        (schema.inputs, b"400.0", b"380.0", "its inputs were edited"),
    ],
)
def test_an_edit_inside_a_body_is_found(trail, table, old, new, found):
    rewrite(trail, table, old, new)
    assert found in "\n".join(verify(trail).problems)


@pytest.mark.parametrize("edit", ["DELETE FROM inputs", "UPDATE records SET body = salt"])
def test_reading_a_damaged_decision_points_to_verify(trail, edit):
    run(trail, edit)
    with pytest.raises(UnavailableError, match="audit verify"):
        list(walk_decisions(trail, "north", DecisionFilter()))


def test_a_cleanly_cut_tail_shows_only_against_a_kept_head(trail):
    kept = Head.parse(str(verify(trail).head))
    run(trail, "DELETE FROM chain WHERE position = 5; DELETE FROM records WHERE id = 5")
    run(trail, "DELETE FROM decisions WHERE record_id = 5")
    assert verify(trail).problems == []
    assert verify(trail, kept).problems == ["the chain ends at 4, before the kept head at 5: cut off"]
    trail.commit(a_decision())
    assert "not the kept head" in verify(trail, kept).problems[0]


def test_a_kept_head_holds_while_the_chain_grows_and_is_erased_from(trail):
    kept = verify(trail).head
    trail.commit(a_decision())
    erase_patient(trail, "north", "p2", actor="ada")
    assert verify(trail, kept).problems == []


def test_an_erasure_cannot_be_widened_to_cover_a_removal(trail):
    erase_patient(trail, "north", "p2", actor="ada")
    run(trail, "DELETE FROM records WHERE id = 4; DELETE FROM events WHERE record_id = 4")
    assert "no erasure says so" in verify(trail).problems[0]
    rewrite(trail, schema.records, b"[[2,3]]", b"[[2,4]]")
    assert verify(trail).problems == ["position 6 (erasure, record 6): the record was edited"]


def test_an_erased_record_that_is_back_is_reported(trail):
    with trail.database.connect() as connection:
        copy = connection.execute(select(schema.records).where(schema.records.c.id == 1)).one()
        erase_patient(trail, "north", "p1", actor="ada")
        connection.execute(schema.records.insert(), copy._asdict())
    assert "was erased, yet is there again" in verify(trail).problems[0]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize("edit", ["decisions SET received_at", "chain SET link", "records SET body", "inputs SET body"])
def test_a_value_of_the_wrong_type_is_a_problem_and_not_a_crash(trail, edit):
    run(trail, f"UPDATE {edit} = 'text'")
    assert verify(trail).problem_count > 0


@pytest.mark.parametrize("text", ["", "5", "5:abc", f"-1:{'0' * 64}"])
def test_a_mistyped_head_is_refused(text):
    with pytest.raises(BadInputError, match="64 hexadecimal"):
        Head.parse(text)
