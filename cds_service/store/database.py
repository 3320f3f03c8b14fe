"""Connections, transactions and locks: all that differs between SQLite and PostgreSQL."""

import functools
import os
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Insert, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite

from cds_service.errors import ConfigurationError, UnavailableError

WAIT_S = 5  # for a statement, a lock or a pooled connection
CONNECT_WAIT_S = 2
REPORT_WAIT_S = 120
_POOL = {"pool_size": 8, "max_overflow": 4, "pool_timeout": WAIT_S, "pool_use_lifo": True}

# PostgreSQL advisory locks are pairs of numbers, and a transaction takes them in this order.
_ERASURE_LOCK, _SUBJECT_LOCK, _CHAIN_LOCK = 0x45434701, 0x45434702, 0x45434703


class Database:
    """The drivers run in autocommit, so a lone read is one round trip and a transaction begins where we say."""

    def __init__(self, url: str, *, create: bool) -> None:
        address = _parse(url)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(address, create) if self.is_sqlite else _postgresql_engine(address)
        self._sqlite_writer = threading.Lock()

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """A connection on which each statement stands alone."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except exc.TimeoutError:
            raise UnavailableError("every database connection is busy; try again") from None
        except exc.DBAPIError as error:
            raise UnavailableError(f"the database failed ({_cause(error)}); try again") from None

    @contextmanager
    def write(self, subject: str = "", *, durable: bool = True) -> Iterator[Connection]:
        """A transaction. Those with the same `subject` take turns, and none overlaps an exclusive one.

        Without `durable` the commit does not wait for the disk, and gets there with the next commit that does.
        """
        begin = f"BEGIN; SELECT pg_advisory_xact_lock_shared({_ERASURE_LOCK}, 0)"
        if subject:
            begin += f", pg_advisory_xact_lock({_SUBJECT_LOCK}, {zlib.crc32(ascii(subject).encode()) >> 1})"
        if not durable:
            begin += "; SET LOCAL synchronous_commit = off"
        with self._transaction(begin, durable) as connection:
            yield connection

    @contextmanager
    def exclusive(self) -> Iterator[Connection]:
        """A transaction during which nobody else writes, for erasure and migration."""
        begin = f"BEGIN; SET LOCAL statement_timeout = 0; SELECT pg_advisory_xact_lock({_ERASURE_LOCK}, 0)"
        with self._transaction(begin, durable=True) as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Reads that see one moment, may take long, and hold up no writer."""
        with self.connect() as connection:
            connection.exec_driver_sql(
                "BEGIN"
                if self.is_sqlite
                else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;"
                f" SET LOCAL statement_timeout = '{REPORT_WAIT_S}s'; SET LOCAL idle_in_transaction_session_timeout = 0"
            )
            yield connection
            connection.commit()

    def drop_old_pages(self) -> None:
        """Empty SQLite's write-ahead log, which still holds what was just deleted. A long reader can prevent it."""
        if self.is_sqlite:
            with self.connect() as connection:
                connection.exec_driver_sql("PRAGMA busy_timeout = 1000")  # writers wait as long as this does
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").all()
                connection.exec_driver_sql(f"PRAGMA busy_timeout = {WAIT_S * 1000}")

    @contextmanager
    def _transaction(self, postgresql_begin: str, durable: bool) -> Iterator[Connection]:
        if not self.is_sqlite:
            with self.connect() as connection:
                connection.exec_driver_sql(postgresql_begin)
                yield connection
                connection.commit()
            return
        # SQLite waits for its lock by sleeping and trying again, so this process's threads queue here instead.
        if not self._sqlite_writer.acquire(timeout=WAIT_S):
            raise UnavailableError("the database is busy; try again")
        try:
            with self.connect() as connection:
                if connection.info.get("durable") != durable:
                    connection.exec_driver_sql(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                    connection.info["durable"] = durable
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
                connection.commit()
        finally:
            self._sqlite_writer.release()


def lock_chain(connection: Connection) -> None:
    """Be the only one to append until the transaction ends. On SQLite a writer already is."""
    if connection.dialect.name != "sqlite":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_CHAIN_LOCK}, 0)")


def insert_new(connection: Connection, table: Table) -> Insert:
    """An insert that skips rows whose key is there already."""
    return _insert_on_conflict(connection.dialect.name, table, replace=False)


def insert_or_replace(connection: Connection, table: Table) -> Insert:
    return _insert_on_conflict(connection.dialect.name, table, replace=True)


@functools.cache
def _insert_on_conflict(dialect: str, table: Table, *, replace: bool) -> Insert:
    insert = sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    if not replace:
        return insert.on_conflict_do_nothing()
    new_values = {column.name: insert.excluded[column.name] for column in table.c if not column.primary_key}
    return insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=new_values)


def _parse(url: str) -> URL:
    try:
        address = make_url(url)
    except (exc.ArgumentError, ValueError):
        address = URL.create("unknown")
    if address.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        return address.set(drivername="postgresql+psycopg")
    if address.drivername == "sqlite" and address.database not in (None, "", ":memory:"):
        return address
    raise ConfigurationError(
        "ECG_CDS_DATABASE_URL must be sqlite:///path/to/file.db or postgresql://user:password@host/database"
    )


def _cause(error: exc.DBAPIError) -> str:
    """The kind of failure alone, since a driver's message can quote the values of a statement."""
    if isinstance(error.orig, sqlite3.Error):
        return str(getattr(error.orig, "sqlite_errorname", type(error.orig).__name__))
    if error.statement is None and not error.connection_invalidated:
        for phrase in ("authentication failed", "does not exist", "no password", "too many clients", "certificate"):
            if phrase in str(error.orig):
                return f"cannot connect: {phrase}"
        return "no connection"
    return type(error.orig).__name__


def _sqlite_engine(address: URL, create: bool) -> Engine:
    path = Path(address.database or "").absolute()
    if not create and not path.exists():
        raise ConfigurationError(f"there is no store at {path}; set ECG_CDS_DATABASE_URL, or run `ecg-cds db migrate`")
    try:
        # Only where it is missing: closing any descriptor of the file drops this process's SQLite locks on it.
        os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))
    except FileExistsError:
        pass
    except OSError as error:
        raise ConfigurationError(f"ECG_CDS_DATABASE_URL: cannot create {path}: {error.strerror}") from None
    engine = create_engine(
        address.set(database=str(path)),
        isolation_level="AUTOCOMMIT",
        hide_parameters=True,
        connect_args={"timeout": WAIT_S},
        **_POOL,
    )
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA secure_delete = ON")
    deadline = time.monotonic() + WAIT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL").fetchall()
        except sqlite3.OperationalError as error:
            # When workers start together on a new file, this statement fails at once instead of waiting its turn.
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
        else:
            return


def _postgresql_engine(address: URL) -> Engine:
    defaults = {
        "application_name": "ecg-cds",
        "client_encoding": "utf8",
        "connect_timeout": CONNECT_WAIT_S,
        "tcp_user_timeout": WAIT_S * 1000,
        "keepalives_idle": WAIT_S,
        "keepalives_interval": 1,
    }
    engine = create_engine(
        address,
        isolation_level="AUTOCOMMIT",
        hide_parameters=True,
        pool_pre_ping=True,
        connect_args={name: value for name, value in defaults.items() if name not in address.query},
        **_POOL,
    )
    event.listen(engine, "connect", _prepare_postgresql)
    return engine


def _prepare_postgresql(connection: Any, _: object) -> None:
    # The idle limit frees the chain's lock when a replica freezes in mid-transaction.
    connection.execute(
        f"SET statement_timeout = '{WAIT_S}s'; SET idle_in_transaction_session_timeout = '{3 * WAIT_S}s';"
        " SET default_transaction_isolation = 'read committed'; SET TIME ZONE 'UTC'; SET jit = off"
    )
    connection.commit()
