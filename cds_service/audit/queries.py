"""Reading the audit trail. Each query sees one tenant; whoever shows the answer must first `record_access`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import Connection, select

from cds_service.audit.search import distinct_values, find_places, place_of
from cds_service.audit.summary import summarize
from cds_service.audit.views import (
    Answer,
    AuditedDecision,
    DecisionBrief,
    DecisionFilter,
    DecisionPage,
    FindingBrief,
    RuleSummary,
    Summary,
    Tally,
)
from cds_service.errors import NotFoundError
from cds_service.records import Feedback, IssuedCard
from cds_service.store import Store
from cds_service.store.decisions import read_decisions
from cds_service.store.documents import AccessRecord
from cds_service.store.events import append_event
from cds_service.store.feedback import read_feedback
from cds_service.store.outbox import read_entries, read_writes
from cds_service.store.query_rows import last_word
from cds_service.store.schema import decisions, ecgs, erased_decisions, events, feedback, outbox
from rules import Finding

__all__ = [
    "AuditedDecision",
    "DecisionBrief",
    "DecisionFilter",
    "DecisionPage",
    "ErasedError",
    "FindingBrief",
    "RuleSummary",
    "Summary",
    "Tally",
    "get_decision",
    "list_decisions",
    "record_access",
    "summarize",
]

PAGE_SIZE = 50
MAX_PAGE_SIZE = 500
MOST_COUNTED = 10_000
_WALK_SIZE = 200


@dataclass(frozen=True)
class Auditor:
    """Identifies someone who may read a tenant's audit trail.

    `grant` names the setting that let them in, and `expires_at` is the end of their token.
    """

    tenant: str
    name: str
    grant: str = ""
    expires_at: datetime | None = None


class ErasedError(NotFoundError):
    """The decision was made, and was later erased on request or at the end of the retention period."""


def list_decisions(
    store: Store, tenant: str, wanted: DecisionFilter, cursor: str | None = None, limit: int = PAGE_SIZE
) -> DecisionPage:
    """A page of decisions, newest first."""
    found, next_cursor = read_page(store, tenant, wanted, cursor, limit, whole=False)
    return DecisionPage(items=tuple(map(_brief, found)), next=next_cursor)


def read_page(
    store: Store,
    tenant: str,
    wanted: DecisionFilter,
    cursor: str | None,
    limit: int,
    *,
    whole: bool = True,
    oldest_first: bool = False,
) -> tuple[list[AuditedDecision], str | None]:
    """Decisions and the next page's cursor. Unless `whole`, they lack their inputs and write-back."""
    after = place_of(cursor) if cursor else None
    with store.database.snapshot() as connection:
        places = find_places(connection, tenant, wanted, after, limit + 1, oldest_first)
        found = _read(connection, tenant, [place.record_id for place in places[:limit]], whole)
    return found, places[limit - 1].cursor if len(places) > limit else None


def count_decisions(store: Store, tenant: str, wanted: DecisionFilter) -> int | None:
    """Counts the decisions that pass the filter.

    It returns None when there are more than `MOST_COUNTED`, so that the cost does not grow with the trail.
    """
    with store.database.snapshot() as connection:
        count = len(find_places(connection, tenant, wanted, None, MOST_COUNTED + 1, oldest_first=False))
    return count if count <= MOST_COUNTED else None


def walk_decisions(
    store: Store, tenant: str, wanted: DecisionFilter, *, oldest_first: bool = True
) -> Iterator[AuditedDecision]:
    """Every decision that passes the filter, in constant memory and with no connection held."""
    cursor = None
    while True:
        found, cursor = read_page(store, tenant, wanted, cursor, _WALK_SIZE, oldest_first=oldest_first)
        yield from found
        if cursor is None:
            return


def get_decision(store: Store, tenant: str, decision_id: str) -> AuditedDecision:
    """Reads one decision by its id.

    It raises `ErasedError` for an erased decision, and `NotFoundError` for one that the tenant never had.
    """
    with store.database.snapshot() as connection:
        row = connection.execute(select(decisions).where(decisions.c.id == decision_id)).first()
        found = _read(connection, tenant, [row.record_id], whole=True) if row and row.tenant == tenant else []
        if found:
            return found[0]
        erased_from = connection.scalar(select(erased_decisions.c.tenant).where(erased_decisions.c.id == decision_id))
    if erased_from == tenant:
        raise ErasedError("this decision's record was erased")
    raise NotFoundError("there is no decision with this id")


def tenant_of(store: Store, decision_id: str) -> str:
    with store.database.connect() as connection:
        for table in (decisions, erased_decisions):
            if tenant := connection.scalar(select(table.c.tenant).where(table.c.id == decision_id)):
                return str(tenant)
    raise NotFoundError("there is no decision with this id")


def stored_tenants(store: Store) -> list[str]:
    with store.database.connect() as connection:
        tables = (decisions, ecgs, events, feedback, outbox)
        return sorted({tenant for table in tables for tenant in distinct_values(connection, table.c.tenant)})


def record_access(store: Store, auditor: Auditor, what: str, *, patient_id: str | None = None) -> None:
    """Chain the fact that somebody read the trail. A patient goes in `patient_id`, never in `what`, for erasure."""
    record_reading(store, auditor.tenant, auditor.name, what, patient_id)


def record_reading(store: Store, tenant: str | None, actor: str, what: str, patient_id: str | None) -> None:
    record = AccessRecord(tenant=tenant, occurred_at=datetime.now(UTC), actor=actor, what=what, patient_id=patient_id)
    with store.database.write() as connection:
        append_event(connection, record)


def describe(action: str, wanted: DecisionFilter) -> str:
    """The `what` of a query's access record: its filter, less the patient."""
    given = wanted.model_dump(mode="json", include=set(DecisionFilter.model_fields) - {"patient"})
    terms = (
        f"{name}={','.join(value) if isinstance(value, list) else value}" for name, value in given.items() if value
    )
    return " ".join((action, *terms))


def card_and_feedback(decision: AuditedDecision, finding: Finding) -> tuple[IssuedCard | None, Feedback | None]:
    """The finding's card, and the last word on it."""
    rule = (finding.rule_set, finding.version)
    card = next((card for card in decision.cards if (card.rule_set, card.version) == rule), None)
    given = [item for item in decision.feedback if card and item.card_uuid == card.uuid]
    return card, last_word(given) if given else None


def answer_to(decision: AuditedDecision, finding: Finding) -> Answer | None:
    card, last = card_and_feedback(decision, finding)
    if card is None:
        return None
    return last.outcome if last else "held-back" if card.held_back else "none"


def _read(connection: Connection, tenant: str, record_ids: Sequence[int], whole: bool) -> list[AuditedDecision]:
    records = read_decisions(connection, record_ids, inputs=whole)
    given = read_feedback(connection, record_ids)
    keys = {key for record in records.values() for key in record.outbox_keys} if whole else set()
    entries = read_entries(connection, tenant, keys)
    writes = read_writes(connection, [entry.id for entry in entries.values()])
    found = []
    for record_id in record_ids:
        record = records.get(record_id)
        if record and record.decision.tenant == tenant:
            write_back = tuple(entries[key] for key in record.outbox_keys if key in entries)
            found.append(
                AuditedDecision.model_construct(
                    **dict(record.decision),
                    feedback=tuple(given.get(record_id, ())),
                    write_back=write_back,
                    written=tuple(write for entry in write_back for write in writes.get(entry.id, ())),
                )
            )
    return found


def _brief(decision: AuditedDecision) -> DecisionBrief:
    findings = tuple(
        FindingBrief(
            rule_set=finding.rule_set,
            version=finding.version,
            status=finding.status,
            outcome=finding.outcome,
            reason=finding.reason,
            feedback=answer_to(decision, finding),
            gave_way_to=finding.gave_way_to,
        )
        for finding in decision.findings
    )
    fields = {name: getattr(decision, name) for name in DecisionBrief.model_fields}
    return DecisionBrief(**fields | {"findings": findings})
