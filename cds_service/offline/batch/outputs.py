"""Writes results.csv, orders.csv, failures.csv and report.html in one pass over the results."""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TextIO

from cds_service.offline.batch.job import COVARIATES, FinishedRun, Result
from cds_service.offline.batch.ledger import Ledger
from cds_service.offline.batch.orders import OrderCounts, OrderResult, PatientOrders
from cds_service.offline.batch.summary import Summarizer
from cds_service.reports.batch_report import OrderSummary, render_batch_report
from cds_service.spreadsheet import Cell, SpreadsheetWriter
from ecg_metrics import CATALOGUE

_ABOUT_THE_ECG = (
    *("source", "position", "observation", "patient_id", "recorded_at", "sex", "age_years", "has_chart"),
    *("status", "flags", "not_measured"),
)


class Totals(NamedTuple):
    ecgs: int
    failures: int


def write_outputs(run: FinishedRun, ledgers: Sequence[Ledger], folder: Path) -> Totals:
    """Writes a finished run's tables and report.

    The rows are in the order of their sources, however the work was shared out.
    """
    summarizer = Summarizer(run)
    with _replacing(folder / "results.csv") as stream:
        table = SpreadsheetWriter(stream)
        rule_columns = (f"{rule.id}@{rule.version}{part}" for rule in run.rules for part in ("", ":detail"))
        table.write_row((*_ABOUT_THE_ECG, *CATALOGUE, *rule_columns, *COVARIATES, "rule_markers"))
        for result in heapq.merge(*(ledger.results() for ledger in ledgers), key=lambda r: (r.source, r.position)):
            table.write_row(_cells(result))
            summarizer.add(result)
    with _replacing(folder / "failures.csv") as stream:
        table = SpreadsheetWriter(stream)
        table.write_row(("source", "position", "cause"))
        failures = (ledger.failures() for ledger in ledgers)
        for failure in heapq.merge(*failures, key=lambda f: (f.source, f.position, f.cause)):
            table.write_row((failure.source, failure.position or None, failure.cause))
            summarizer.add_failure(failure)
    summary = replace(summarizer.summary(), orders=_write_orders(run, ledgers, folder / "orders.csv"))
    with _replacing(folder / "report.html") as stream:
        stream.write(render_batch_report(summary))
    return Totals(sum(summary.statuses.values()), summary.failure_count)


def _write_orders(run: FinishedRun, ledgers: Sequence[Ledger], path: Path) -> list[OrderSummary]:
    if not run.order_rules:
        return []
    counts = OrderCounts(run.order_rules)
    with _replacing(path) as stream:
        table = SpreadsheetWriter(stream)
        table.write_row(OrderResult.model_fields)
        for _, row in heapq.merge(*(ledger.orders() for ledger in ledgers)):
            counts.add(patient := PatientOrders.model_validate_json(row))
            for result in patient.results:
                table.write_row(result.model_dump(mode="json").values())
    return counts.summaries()


def _cells(result: Result) -> Iterator[Cell]:
    ecg = result.ecg
    recorded_at = ecg.recorded_at.isoformat() if ecg.recorded_at else None
    yield from (result.source, result.position or None, ecg.reference if result.is_fhir else None, result.patient_id)
    yield from (recorded_at, result.sex, result.age_years, result.has_chart)
    yield from (ecg.status, " ".join(ecg.flags), ecg.reason or "; ".join(dict.fromkeys(ecg.reasons.values())))
    for value in map(ecg.values.get, CATALOGUE):
        yield " ".join(value) or "none" if isinstance(value, tuple) else value
    for found in result.outcomes:
        yield found.outcome
        if found.indicator:
            yield f"{found.indicator}: {found.reason}"
        else:
            yield found.reason if found.outcome == "indeterminate" else None
    yield from map(result.covariates.get, COVARIATES)
    yield " ".join(result.rule_markers)


@contextmanager
def _replacing(path: Path) -> Iterator[TextIO]:
    """The file is there whole or as it was before."""
    partial = path.with_name(f".{path.name}.partial")
    with partial.open("w", encoding="utf-8", newline="") as stream:
        yield stream
    partial.replace(path)
