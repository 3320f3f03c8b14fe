"""Brings a database to this release's schema with Alembic."""

import threading
from pathlib import Path

from sqlalchemy import Connection, inspect

from cds_service.errors import ConfigurationError
from cds_service.store.database import VERSION_TABLE, Database

REVISIONS = ("0001", "0002", "0003", "0004")  # oldest first; known here so that a start need not import Alembic

_alembic_in_use = threading.Lock()  # Alembic keeps its context in a module


def ensure_schema(database: Database, *, migrate: bool) -> None:
    """Leaves the database with this release's schema, and has it refuse all work once another release changes that."""
    with database.connect() as connection:
        is_current = _revision(connection) == REVISIONS[-1]
    if not is_current and not migrate:
        raise ConfigurationError(
            "the database's schema is missing or older than this release; run `ecg-cds db migrate`"
        )
    if not is_current:
        _upgrade(database)
    database.revision = REVISIONS[-1]


def _upgrade(database: Database) -> None:
    from alembic import command
    from alembic.config import Config

    with _alembic_in_use, database.exclusive() as connection:
        if _revision(connection) != REVISIONS[-1]:  # another replica may have done it while this one waited
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
            command.upgrade(config, REVISIONS[-1])


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table(VERSION_TABLE):
        return None
    revision: str | None = connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
    if revision is not None and revision not in REVISIONS:
        raise ConfigurationError(
            f"the database has schema {revision}, from a newer release than this one (schema {REVISIONS[-1]}); "
            "upgrade ecg-cds, or restore a backup from before the migration"
        )
    return revision
