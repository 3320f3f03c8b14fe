"""Finds the decisions that pass a filter, at a cost that follows the page and not the trail.

Each filter is served by walking indexes that are already in time order: the patient's or the user's, the cards', or
one for each rule version and outcome, merged.
"""

import base64
import struct
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple, get_args

from sqlalchemy import Column, ColumnElement, Connection, Table, exists, func, literal, select, tuple_

from cds_service.audit.views import NO_REASON, DecisionFilter
from cds_service.errors import BadInputError
from cds_service.store.columns import from_microseconds, microseconds
from cds_service.store.schema import cards, decisions, findings
from rules.findings import Outcome

Conditions = list[ColumnElement[bool]]
_CURSOR = struct.Struct(">qq")
_OF_ONE_FINDING = [findings.c[name] == cards.c[name] for name in ("record_id", "rule_set", "version")]


class Place(NamedTuple):
    """Where a decision stands in the order of time."""

    received_at: datetime
    record_id: int

    @property
    def cursor(self) -> str:
        packed = _CURSOR.pack(microseconds(self.received_at), self.record_id)
        return base64.urlsafe_b64encode(packed).decode().rstrip("=")


def place_of(cursor: str) -> Place:
    try:
        time, record_id = _CURSOR.unpack(base64.b64decode(cursor + "==", altchars="-_", validate=True))
        return Place(from_microseconds(time), record_id)
    except (ValueError, OverflowError, struct.error):
        raise BadInputError("the cursor is not one that this service gave; start again without it") from None


def find_places(
    connection: Connection, tenant: str, wanted: DecisionFilter, after: Place | None, limit: int, oldest_first: bool
) -> list[Place]:
    places: set[Place] = set()
    for table, conditions in _walks(connection, tenant, wanted):
        order = (table.c.received_at, table.c.record_id)
        query = select(*order).where(table.c.tenant == tenant, *_period(table, wanted), *conditions)
        if after:
            start = tuple_(*(literal(value, column.type) for value, column in zip(after, order, strict=True)))
            query = query.where(tuple_(*order) > start if oldest_first else tuple_(*order) < start)
        if table is cards:
            query = query.distinct()
        query = query.order_by(*(column if oldest_first else column.desc() for column in order)).limit(limit)
        places.update(Place(*row) for row in connection.execute(query))
    return sorted(places, reverse=not oldest_first)[:limit]


def decision_conditions(tenant: str, wanted: DecisionFilter) -> Conditions:
    """The whole filter, on the `decisions` table."""
    return [decisions.c.tenant == tenant, *_period(decisions, wanted), *_of_call(wanted), *_has_finding(wanted)]


def rule_conditions(table: Table, wanted: DecisionFilter) -> Conditions:
    return _equal((table.c.rule_set, wanted.rule_set), (table.c.version, wanted.version))


def card_conditions(wanted: DecisionFilter) -> Conditions:
    """What the filter asks of one finding, on the `cards` table."""
    conditions = [*_of_answer(wanted), *rule_conditions(cards, wanted)]
    if wanted.outcome:
        conditions.append(exists().where(*_OF_ONE_FINDING, findings.c.outcome == wanted.outcome).correlate(cards))
    return conditions


def finding_conditions(wanted: DecisionFilter) -> Conditions:
    """What the filter asks of one finding, on the `findings` table."""
    conditions = rule_conditions(findings, wanted) + _equal((findings.c.outcome, wanted.outcome))
    if wanted.is_about_cards:
        conditions.append(exists().where(*_OF_ONE_FINDING, *_of_answer(wanted)).correlate(findings))
    return conditions


def distinct_values(connection: Connection, column: Column[str], *conditions: ColumnElement[bool]) -> Iterator[str]:
    """Lists a column's distinct values.

    It hops through an index from one value to the next, where DISTINCT would read all of it.
    """
    query = select(column).where(column.is_not(None), *conditions).order_by(column).limit(1)
    value = connection.scalar(query)
    while value is not None:
        yield value
        value = connection.scalar(query.where(column > value))


def _walks(connection: Connection, tenant: str, wanted: DecisionFilter) -> Iterator[tuple[Table, Conditions]]:
    rare_result = wanted.result and "answered" not in wanted.result
    by_rule = wanted.rule_set or wanted.version or wanted.outcome
    if wanted.patient or wanted.user:
        yield decisions, [*_of_call(wanted), *_has_finding(wanted)]
    elif rare_result:
        for result in set(wanted.result):
            yield decisions, [*_of_call(wanted.model_copy(update={"result": (result,)})), *_has_finding(wanted)]
    elif wanted.is_about_cards:
        yield cards, [*card_conditions(wanted), *_has_call(cards, wanted)]
    elif by_rule:
        for rule in _rule_versions(connection, tenant, wanted):
            for outcome in [wanted.outcome] if wanted.outcome else get_args(Outcome):
                yield findings, [*rule, findings.c.outcome == outcome, *_has_call(findings, wanted)]
    else:
        yield decisions, _of_call(wanted)


def _rule_versions(connection: Connection, tenant: str, wanted: DecisionFilter) -> Iterator[Conditions]:
    of_tenant = findings.c.tenant == tenant
    rule_sets = [wanted.rule_set] if wanted.rule_set else distinct_values(connection, findings.c.rule_set, of_tenant)
    for rule_set in rule_sets:
        of_set = findings.c.rule_set == rule_set
        known = distinct_values(connection, findings.c.version, of_tenant, of_set)
        for version in [wanted.version] if wanted.version else known:
            yield [of_set, findings.c.version == version]


def _equal(*pairs: tuple[ColumnElement[str], str | None]) -> Conditions:
    return [column == value for column, value in pairs if value is not None]


def _period(table: Table, wanted: DecisionFilter) -> Conditions:
    since = [table.c.received_at >= wanted.since] if wanted.since else []
    return since + ([table.c.received_at < wanted.until] if wanted.until else [])


def _of_call(wanted: DecisionFilter) -> Conditions:
    return _equal(
        (decisions.c.patient_id, wanted.patient),
        (decisions.c.user_id, wanted.user),
        (decisions.c.sex, wanted.sex),
        (decisions.c.age_band, wanted.age_band),
    ) + ([decisions.c.result.in_(wanted.result)] if wanted.result else [])


def _has_call(table: Table, wanted: DecisionFilter) -> Conditions:
    conditions = _of_call(wanted)
    return [exists().where(decisions.c.record_id == table.c.record_id, *conditions)] if conditions else []


def _of_answer(wanted: DecisionFilter) -> Conditions:
    conditions = _equal((cards.c.answer, wanted.feedback))
    if reason := wanted.override_reason:
        conditions += [cards.c.answer == "overridden", func.coalesce(cards.c.reason, NO_REASON) == reason]
    return conditions


def _has_finding(wanted: DecisionFilter) -> Conditions:
    table, conditions = (
        (cards, card_conditions(wanted)) if wanted.is_about_cards else (findings, finding_conditions(wanted))
    )
    if not conditions:
        return []
    return [exists().where(table.c.record_id == decisions.c.record_id, *conditions).correlate(decisions)]
