"""The ids of callers' tokens, so that each works once across all replicas."""

import hashlib
from datetime import UTC, datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.dialects import postgresql

from cds_service.store.database import Database, insert_new
from cds_service.store.schema import token_ids

_SWEEP_EVERY = timedelta(minutes=5)
_KEPT_AFTER_EXPIRY = timedelta(minutes=15)  # replicas' clocks differ, and a token is allowed some leeway
# One round trip: the statement is its own transaction, and switches off that transaction's wait for the disk.
_CLAIM_ON_POSTGRESQL = (
    postgresql.insert(token_ids).on_conflict_do_nothing().returning(func.set_config("synchronous_commit", "off", True))
)


class TokenIds:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._next_sweep = datetime.now(UTC)

    def claim(self, issuer: str, jti: str, expires_at: datetime) -> bool:
        """False when the id was claimed before."""
        now = datetime.now(UTC)
        if now >= self._next_sweep:
            self._next_sweep = now + _SWEEP_EVERY
            with self._database.write("token ids", durable=False) as connection:
                connection.execute(token_ids.delete().where(token_ids.c.expires_at < now - _KEPT_AFTER_EXPIRY))
        row = {"hash": _hash(issuer, jti), "expires_at": expires_at}
        # The call's audit record follows, and its commit takes this one to the disk.
        if not self._database.is_sqlite:
            with self._database.connect() as connection:
                return connection.execute(_CLAIM_ON_POSTGRESQL, row).first() is not None
        with self._database.write(durable=False) as connection:
            result = connection.execute(
                insert_new(connection, token_ids), row, execution_options={"preserve_rowcount": True}
            )
            return result.rowcount == 1

    def is_claimed(self, issuer: str, jti: str) -> bool:
        with self._database.connect() as connection:
            return connection.scalar(select(token_ids.c.hash).where(token_ids.c.hash == _hash(issuer, jti))) is not None


def _hash(issuer: str, jti: str) -> bytes:
    return hashlib.sha256(f"{len(issuer)} {issuer}{jti}".encode(errors="surrogatepass")).digest()
