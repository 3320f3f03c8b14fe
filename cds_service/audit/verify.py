"""Checks the chain, every record against its digest, and the query tables against the records."""

import re
import zlib
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from sqlalchemy import Connection, Row, Table, func, select

from cds_service.alerts.model import AlertRecord
from cds_service.errors import BadInputError
from cds_service.store import Store, query_rows, schema
from cds_service.store.bodies import decompress
from cds_service.store.chain import FIRST_LINK, digest_of, link_of
from cds_service.store.columns import as_stored
from cds_service.store.decisions import hash_inputs, read_inputs, with_inputs
from cds_service.store.documents import DecisionRecord, ErasureRecord, FeedbackRecord
from cds_service.store.events import parse_event
from cds_service.store.feedback import read_feedback
from cds_service.store.query_rows import Values
from cds_service.store.schema import chain, records

MAX_PROBLEMS = 100
_BATCH = 200
_QUERY_TABLES = (
    schema.decisions,
    schema.findings,
    schema.cards,
    schema.feedback,
    schema.events,
    schema.alerts,
    schema.alert_sources,
)
_UNREADABLE = (ValueError, TypeError, AttributeError, OverflowError, zlib.error)  # SQLite lets any value in any column

_Rows = dict[Table, list[Values]]


class Head(NamedTuple):
    """The last link. Whoever holds it can later show that nothing up to it was changed or cut off."""

    position: int
    link: bytes

    def __str__(self) -> str:
        return f"{self.position}:{self.link.hex()}"

    @classmethod
    def parse(cls, text: str) -> Self:
        parts = re.fullmatch(r"([0-9]{1,18}):([0-9a-fA-F]{64})", text.strip())
        if parts is None:
            raise BadInputError("a head is a position, a colon and 64 hexadecimal digits, as `audit verify` prints it")
        return cls(int(parts[1]), bytes.fromhex(parts[2]))


@dataclass
class Verdict:
    """Says what verifying the audit trail found. `problems` holds the first `MAX_PROBLEMS` of `problem_count`."""

    head: Head = field(default=Head(0, FIRST_LINK))
    kinds: Counter[str] = field(default_factory=Counter)
    erased: int = 0
    problem_count: int = 0
    problems: list[str] = field(default_factory=list)

    def fault(self, problem: str) -> None:
        self.problem_count += 1
        if len(self.problems) < MAX_PROBLEMS:
            self.problems.append(problem)


def verify(store: Store, kept_head: Head | None = None) -> Verdict:
    """Read the whole trail as of one moment, while the service goes on writing."""
    verdict = Verdict()
    with store.database.snapshot() as connection:
        checker = _RecordChecker(connection, verdict)
        try:
            for links in _links(connection):
                for link in links:
                    _check_link(link, verdict)
                checker.check(links)
        except _UNREADABLE:
            verdict.fault(f"near position {verdict.head.position}: a row cannot be read, so checking stopped")
            return verdict
        checker.check_for_strays()
        if kept_head:
            _check_kept_head(connection, kept_head, verdict)
    return verdict


def _links(connection: Connection) -> Iterator[Sequence[Row[Any]]]:
    query = select(chain).order_by(chain.c.position).limit(_BATCH)
    links = connection.execute(query).all()
    while links:
        yield links
        links = connection.execute(query.where(chain.c.position > links[-1].position)).all()


def _check_link(link: Row[Any], verdict: Verdict) -> None:
    expected = verdict.head.position + 1
    if link.position != expected:
        verdict.fault(f"position {expected}: removed from the chain, which goes on at {link.position}")
    elif link.link != link_of(
        verdict.head.link, link.position, link.kind, link.record_id, link.recorded_at, link.digest
    ):
        verdict.fault(f"position {link.position}: does not follow from the link before it; it was edited or moved")
    verdict.head = Head(link.position, bytes(link.link))
    verdict.kinds[link.kind] += 1


def _check_kept_head(connection: Connection, kept: Head, verdict: Verdict) -> None:
    if kept.position > verdict.head.position:
        verdict.fault(f"the chain ends at {verdict.head.position}, before the kept head at {kept.position}: cut off")
    elif (connection.scalar(select(chain.c.link).where(chain.c.position == kept.position)) or FIRST_LINK) != kept.link:
        verdict.fault(f"position {kept.position}: not the kept head; the chain was rewritten, or is another store's")


class _FaultError(Exception):
    pass


def _first_difference(record_id: int, expected: _Rows, found: Mapping[Table, Sequence[Row[Any]]]) -> str | None:
    """The name of the first table whose rows are not those expected."""
    for table in _QUERY_TABLES:
        wanted = [as_stored(table, {"record_id": record_id, **row}) for row in expected.get(table, ())]
        if Counter(wanted) != Counter(map(tuple, found[table])):
            return table.name
    return None


class _RecordChecker:
    def __init__(self, connection: Connection, verdict: Verdict) -> None:
        self._connection = connection
        self._verdict = verdict
        self._erased_runs = sorted(self._read_erased_runs())
        self._rows_seen: Counter[str] = Counter()

    def check(self, links: Sequence[Row[Any]]) -> None:
        ids = [link.record_id for link in links]
        stored = {row.id: row for row in self._connection.execute(select(records).where(records.c.id.in_(ids)))}
        self._rows_seen[records.name] += len(stored)
        rows = {table: self._rows_by_record(table, ids) for table in _QUERY_TABLES}
        for link in links:
            try:
                found = {table: rows[table].get(link.record_id, []) for table in _QUERY_TABLES}
                forms = self._expected_rows(link, stored.get(link.record_id))
                if all(differing := [_first_difference(link.record_id, expected, found) for expected in forms]):
                    raise _FaultError(f"its rows in the table {differing[0]} were edited, added or removed")
            except _FaultError as fault:
                self._verdict.fault(f"position {link.position} ({link.kind}, record {link.record_id}): {fault}")

    def check_for_strays(self) -> None:
        for table in (records, *_QUERY_TABLES):
            count = self._connection.scalars(select(func.count()).select_from(table)).one()
            if count > self._rows_seen[table.name]:
                strays = count - self._rows_seen[table.name]
                self._verdict.fault(f"table {table.name}: {strays} of its rows belong to no link of the chain")

    def _expected_rows(self, link: Row[Any], record: Row[Any] | None) -> list[_Rows]:
        """The forms that a record's rows in the query tables may have."""
        erased = link.kind != "erasure" and self._is_erased(link.record_id)
        if record is None and not erased:
            raise _FaultError("the record was removed, and no erasure says so")
        if record is None:
            self._verdict.erased += 1
            return [{}]
        if erased:
            raise _FaultError("the record was erased, yet is there again")
        try:
            data = decompress(record.body)
            if digest_of(record.salt, data) != link.digest:
                raise _FaultError("the record was edited")
            if link.kind == "decision":
                return self._decision_rows(link.record_id, DecisionRecord.model_validate_json(data))
            if link.kind == "feedback":
                return [{schema.feedback: [query_rows.feedback_row(FeedbackRecord.model_validate_json(data))]}]
            event = parse_event(data)
            of_alert = self._alert_rows(link.record_id, event) if isinstance(event, AlertRecord) else {}
            return [{schema.events: [query_rows.event_row(event)], **of_alert}]
        except _UNREADABLE:
            raise _FaultError("the record, its inputs or its feedback were edited, and cannot be read") from None

    def _alert_rows(self, record_id: int, record: AlertRecord) -> _Rows:
        latest = select(func.max(schema.alerts.c.record_id)).where(schema.alerts.c.id == record.alert.id)
        row = query_rows.alert_row(record, is_current=self._connection.scalar(latest) == record_id)
        return {schema.alerts: [row], schema.alert_sources: query_rows.alert_source_rows(record)}

    def _decision_rows(self, record_id: int, record: DecisionRecord) -> list[_Rows]:
        inputs_hash = None
        if record.inputs_hash:
            body = read_inputs(self._connection, [record]).get(record.inputs_hash)
            if body is None:
                raise _FaultError("its inputs were removed")
            data = decompress(body)
            inputs_hash = hash_inputs(record.decision, data)
            if inputs_hash.hex() != record.inputs_hash:
                raise _FaultError("its inputs were edited")
            record = with_inputs(record, data)
        decision = record.decision
        feedback = read_feedback(self._connection, [record_id]).get(record_id, []) if decision.cards else []
        forms = [(query_rows.decision_row(decision, inputs_hash), query_rows.finding_rows(decision))]
        if "gaps" not in decision.model_fields_set:
            forms.append(query_rows.as_release_1_1_wrote(*forms[0]))
        cards = query_rows.card_rows(decision, feedback)
        return [{schema.decisions: [call], schema.findings: findings, schema.cards: cards} for call, findings in forms]

    def _rows_by_record(self, table: Table, ids: list[int]) -> dict[int, list[Row[Any]]]:
        rows = defaultdict(list)
        for row in self._connection.execute(select(table).where(table.c.record_id.in_(ids))):
            rows[row.record_id].append(row)
            self._rows_seen[table.name] += 1
        return rows

    def _read_erased_runs(self) -> Iterator[tuple[int, int]]:
        """From the erasures that are in the chain. One that was edited is reported when its turn comes."""
        erasures = (
            select(records.c.body).join(chain, chain.c.record_id == records.c.id).where(chain.c.kind == "erasure")
        )
        for body in self._connection.scalars(erasures):
            try:
                yield from ErasureRecord.model_validate_json(decompress(body)).record_ids
            except _UNREADABLE:
                continue

    def _is_erased(self, record_id: int) -> bool:
        index = bisect_right(self._erased_runs, record_id, key=lambda run: run[0])
        return index > 0 and record_id <= self._erased_runs[index - 1][1]
