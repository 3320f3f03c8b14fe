from datetime import UTC, datetime

import pytest

from cds_service.audit.verify import verify
from cds_service.errors import UnavailableError
from cds_service.store import database, open_store
from tests.support.decisions import a_decision
from tests.support.postgres import postgres_server


def test_commits_outlast_a_crash_of_postgresql_and_the_pool_recovers_unaided():
    with postgres_server() as server, open_store(server.new_database()) as store:
        store.commit(a_decision())
        server.stop("immediate")
        for call in (store.ping, store.outbox.oldest_age_s, lambda: store.commit(a_decision())):
            with pytest.raises(UnavailableError):
                call()
        server.start()
        store.commit(a_decision())
        server.stop()
        server.start()
        store.commit(a_decision())  # the first call after a restart that the pool did not notice
        verdict = verify(store)
        assert (verdict.problems, verdict.head.position) == ([], 3)


def test_a_writer_that_hangs_makes_others_fail_instead_of_waiting_for_ever(store, database_url, monkeypatch):
    monkeypatch.setattr(database, "WAIT_S", 1)
    with open_store(database_url) as other:
        with store.database.exclusive():
            with pytest.raises(UnavailableError):
                other.commit(a_decision())
            other.ping()
        other.commit(a_decision())


def test_a_long_reader_holds_up_no_commit(store):
    with store.database.snapshot() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM chain").scalar() == 0
        store.commit(a_decision())
        assert connection.exec_driver_sql("SELECT count(*) FROM chain").scalar() == 0


def test_a_commit_waits_for_the_disk_even_after_a_write_that_did_not(store):
    setting, durable = ("PRAGMA synchronous", 2) if store.database.is_sqlite else ("SHOW synchronous_commit", "on")
    with store.database.write(durable=False) as connection:
        assert connection.exec_driver_sql(setting).scalar() != durable
    assert store.token_ids.claim("https://ehr.example.org", "jti-1", datetime.now(UTC))
    with store.database.write() as connection:
        assert connection.exec_driver_sql(setting).scalar() == durable
