"""The first released schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
INSTANT = sa.DateTime(timezone=True).with_variant(sa.BigInteger(), "sqlite")
TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")  # byte order, as on SQLite


def upgrade() -> None:
    _create_trail()
    _create_query_tables()
    _create_measurements()
    _create_work_tables()
    _refuse_changes()


def _create_trail() -> None:
    op.create_table(
        "chain",
        sa.Column("position", SERIAL, primary_key=True, autoincrement=False),
        sa.Column("kind", TEXT, nullable=False),
        sa.Column("record_id", sa.BigInteger, nullable=False),
        sa.Column("recorded_at", INSTANT, nullable=False),
        sa.Column("digest", sa.LargeBinary, nullable=False),
        sa.Column("link", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "records",
        sa.Column("id", SERIAL, primary_key=True),
        sa.Column("salt", sa.LargeBinary, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "inputs",
        sa.Column("hash", sa.LargeBinary, primary_key=True),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )


def _create_query_tables() -> None:
    op.create_table(
        "decisions",
        sa.Column("record_id", SERIAL, primary_key=True, autoincrement=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("tenant", TEXT, nullable=False),
        sa.Column("received_at", INSTANT, nullable=False),
        sa.Column("service", TEXT, nullable=False),
        sa.Column("result", TEXT, nullable=False),
        sa.Column("user_id", TEXT),
        sa.Column("patient_id", TEXT),
        sa.Column("inputs_hash", sa.LargeBinary),
        sa.Column("week", TEXT, nullable=False),
        sa.Column("sex", TEXT, nullable=False),
        sa.Column("age_band", TEXT, nullable=False),
        sa.Column("latency_ms", sa.Float, nullable=False),
        sa.Index("decisions_by_id", "id", unique=True),
        sa.Index("decisions_by_inputs", "inputs_hash"),
        sa.Index("decisions_by_patient", "tenant", "patient_id", "received_at", "record_id"),
        sa.Index("decisions_by_result", "tenant", "result", "received_at", "record_id"),
        sa.Index("decisions_by_time", "tenant", "received_at", "record_id"),
        sa.Index("decisions_by_user", "tenant", "user_id", "received_at", "record_id"),
    )
    op.create_table(
        "findings",
        sa.Column("record_id", sa.BigInteger, primary_key=True),
        sa.Column("rule_set", TEXT, primary_key=True),
        sa.Column("version", TEXT, primary_key=True),
        sa.Column("tenant", TEXT, nullable=False),
        sa.Column("received_at", INSTANT, nullable=False),
        sa.Column("outcome", TEXT, nullable=False),
        sa.Column("unknown_facts", sa.LargeBinary),
        sa.Column("unusable_ecg", TEXT),
        sa.Index("findings_by_rule", "tenant", "rule_set", "version", "outcome", "received_at", "record_id"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "cards",
        sa.Column("record_id", sa.BigInteger, primary_key=True),
        sa.Column("uuid", TEXT, primary_key=True),
        sa.Column("tenant", TEXT, nullable=False),
        sa.Column("received_at", INSTANT, nullable=False),
        sa.Column("rule_set", TEXT, nullable=False),
        sa.Column("version", TEXT, nullable=False),
        sa.Column("answer", TEXT, nullable=False),
        sa.Column("reason", TEXT),
        sa.Index("cards_by_answer", "tenant", "answer", "received_at", "record_id"),
        sa.Index("cards_by_uuid", "uuid"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "feedback",
        sa.Column("record_id", SERIAL, primary_key=True, autoincrement=False),
        sa.Column("tenant", TEXT, nullable=False),
        sa.Column("received_at", INSTANT, nullable=False),
        sa.Column("fingerprint", sa.LargeBinary, nullable=False),
        sa.Column("card_uuid", TEXT, nullable=False),
        sa.Column("decision_record_id", sa.BigInteger),
        sa.Column("patient_id", TEXT),
        sa.Index("feedback_by_decision", "decision_record_id"),
        sa.Index("feedback_by_patient", "tenant", "patient_id"),
        sa.Index("feedback_once", "fingerprint", unique=True),
    )
    op.create_table(
        "events",
        sa.Column("record_id", SERIAL, primary_key=True, autoincrement=False),
        sa.Column("kind", TEXT, nullable=False),
        sa.Column("tenant", TEXT),
        sa.Column("occurred_at", INSTANT, nullable=False),
        sa.Column("patient_id", TEXT),
        sa.Index("events_by_patient", "tenant", "patient_id"),
        sa.Index("events_by_time", "kind", "occurred_at"),
    )
    op.create_table(
        "erased_decisions",
        sa.Column("id", TEXT, primary_key=True),
        sa.Column("tenant", TEXT, nullable=False),
    )


def _create_measurements() -> None:
    op.create_table(
        "ecgs",
        sa.Column("tenant", TEXT, primary_key=True),
        sa.Column("reference", TEXT, primary_key=True),
        sa.Column("patient_id", TEXT, primary_key=True),
        sa.Column("waveform_hash", TEXT, primary_key=True),
        sa.Column("algorithm_version", TEXT, nullable=False),
        sa.Column("version_id", TEXT),
        sa.Column("recorded_at", INSTANT),
        sa.Column("utc_offset_s", sa.Integer),
        sa.Column("state", TEXT, nullable=False),
        sa.Column("seen_at", INSTANT, nullable=False),
        sa.Index("ecgs_by_patient", "tenant", "patient_id"),
        sa.Index("ecgs_by_waveform", "tenant", "waveform_hash"),
    )
    op.create_table(
        "measurements",
        sa.Column("tenant", TEXT, primary_key=True),
        sa.Column("waveform_hash", TEXT, primary_key=True),
        sa.Column("algorithm_version", TEXT, primary_key=True),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "waveforms",
        sa.Column("tenant", TEXT, primary_key=True),
        sa.Column("waveform_hash", TEXT, primary_key=True),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )


def _create_work_tables() -> None:
    op.create_table(
        "outbox",
        sa.Column("id", SERIAL, primary_key=True),
        sa.Column("tenant", TEXT, nullable=False),
        sa.Column("key", TEXT, nullable=False),
        sa.Column("ecg_reference", TEXT, nullable=False),
        sa.Column("patient_id", TEXT),
        sa.Column("decision_id", TEXT, nullable=False),
        sa.Column("state", TEXT, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("created_at", INSTANT, nullable=False),
        sa.Column("due_at", INSTANT, nullable=False),
        sa.Column("lease", TEXT),
        sa.Column("finished_at", INSTANT),
        sa.Column("last_error", TEXT),
        sa.Column("body", sa.LargeBinary, nullable=False),
        sa.Index("outbox_by_ecg", "tenant", "ecg_reference"),
        sa.Index("outbox_by_patient", "tenant", "patient_id"),
        sa.Index("outbox_by_state", "state", "id"),
        sa.Index("outbox_once", "tenant", "key", unique=True),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "writes",
        sa.Column("tenant", TEXT, primary_key=True),
        sa.Column("ecg_reference", TEXT, primary_key=True),
        sa.Column("identifier", TEXT, primary_key=True),
        sa.Column("reference", TEXT, nullable=False),
        sa.Column("superseded", sa.Boolean, nullable=False),
        sa.Column("outbox_id", sa.BigInteger, nullable=False),
        sa.Index("writes_by_item", "outbox_id"),
    )
    op.create_table(
        "token_ids",
        sa.Column("hash", sa.LargeBinary, primary_key=True),
        sa.Column("expires_at", INSTANT, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "secrets",
        sa.Column("name", TEXT, primary_key=True),
        sa.Column("value", sa.LargeBinary, nullable=False),
    )


def _refuse_changes() -> None:
    """Stops slips. Whoever may drop a trigger can still edit, and then `audit verify` shows it."""
    refused = (("chain", "UPDATE"), ("chain", "DELETE"), ("records", "UPDATE"), ("inputs", "UPDATE"))
    if op.get_bind().dialect.name == "sqlite":
        action = "BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END"
    else:
        op.execute(
            "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS"
            " $$ BEGIN RAISE EXCEPTION 'the audit trail is append-only'; END $$"
        )
        action = "EXECUTE FUNCTION refuse_change()"
    for table, change in refused:
        op.execute(f"CREATE TRIGGER {table}_no_{change.lower()} BEFORE {change} ON {table} FOR EACH ROW {action}")
