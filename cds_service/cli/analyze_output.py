"""What `analyze` prints: lines of JSON for programs, tables for people."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo
from typing import Any

from pydantic_core import to_jsonable_python
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cds_service.offline.analysis import EcgResult
from cds_service.offline.series import SeriesResult
from cds_service.pipeline.measure import ecg_json
from cds_service.readers import Unread
from cds_service.reports.normals import normals_for
from cds_service.reports.over_reads import reading_sentences
from cds_service.reports.overview import Overview, by_reason
from cds_service.reports.reasons import cut_offs_by_name
from cds_service.reports.wording import moment, rounded
from ecg_metrics import CATALOGUE, FLAGS, SERIES_CATALOGUE, Measurement, MetricValue
from fhir_mapping import DECODE_FLAGS
from rules import Finding

_NO_UNIT = frozenset({"1", "boolean", "list", "code"})
_OUTCOME_STYLES = {"fired": "bold yellow", "not-applicable": "dim"}


class JsonLines:
    """Prints each result as one line of JSON.

    Beyond the keys that every line has, a key appears only when it has something to say.
    """

    def show(self, outcome: EcgResult | SeriesResult | Unread) -> None:
        if isinstance(outcome, Unread):
            line: dict[str, Any] = {"source": outcome.source, "error": outcome.cause}
            optional: dict[str, Any] = {"position": outcome.position}
        else:
            entry = outcome.entry
            optional = {"cart": dict(entry.cart_values), "notes": outcome.notes}
            if isinstance(outcome, EcgResult):
                body = ecg_json(entry.ecg)
                optional["over_reads"] = to_jsonable_python(entry.ecg.over_reads, exclude_none=True)
                optional["observation"] = outcome.shares_file and entry.ecg.reference
            else:
                statistics = {name: _measurement_json(found) for name, found in outcome.statistics.items()}
                body = {"series": statistics, "hourly_medians": outcome.hourly_medians}
            findings = [found.model_dump(include={"rule_set", "version", "outcome"}) for found in entry.findings]
            line = {"source": entry.source, **body, "findings": findings}
        print(json.dumps(line | {key: value for key, value in optional.items() if value}), flush=True)


class Tables:
    def __init__(self, zone: tzinfo | None) -> None:
        self._zone = zone
        self._console = Console(markup=False, emoji=False, highlight=False)

    def show(self, outcome: EcgResult | SeriesResult | Unread) -> None:
        if isinstance(outcome, Unread):
            self._line(f"{outcome.source}: cannot be read: {outcome.cause}", "red")
        else:
            if isinstance(outcome, EcgResult):
                self._ecg(outcome)
            else:
                self._series(outcome)
            self._findings(outcome.entry.findings)
            for note in outcome.notes:
                self._line(f"Note: {note}")
        self._console.print()

    def _ecg(self, result: EcgResult) -> None:
        ecg = result.entry.ecg
        which = f", {ecg.reference}" if result.shares_file else ""
        when = f", recorded {moment(ecg.recorded_at, self._zone)}" if ecg.recorded_at else ""
        self._line(f"{result.entry.source}{which}{when}: {ecg.status}", "bold")
        overview = Overview(ecg, normals_for(ecg, result.entry.patient), cut_offs_by_name(result.entry.findings))
        if overview.has_a_rhythm:
            self._line(overview.rhythm, "bold")
        for stretch in overview.urgent_elsewhere:
            self._line(stretch, "red")
        if ecg.status != "unmeasurable":
            self._line(overview.intervals, "bold")
        for sentence in reading_sentences(ecg):
            self._line(sentence, "bold")
        if ecg.reason:
            self._line(f"Reason: {ecg.reason}")
        for flag in ecg.flags:
            self._line(f"{flag}: {FLAGS[flag].description if flag in FLAGS else DECODE_FLAGS[flag]}", "yellow")
        self._metrics(overview, result.entry.cart_values)
        self._withheld(ecg.reasons)

    def _metrics(self, overview: Overview, cart: Mapping[str, float]) -> None:
        normals = overview.normals
        columns = ["Metric", "Value", *(["Cart"] if cart else []), "Unit", *(["Percentile"] if normals else [])]
        rows: list[list[str]] = []
        headings = []
        for family, metrics in overview.families(also=list(cart)):
            rows += [[""], [family]] if rows else [[family]]
            headings.append(len(rows) - 1)
            for metric in metrics:
                cut_offs = overview.cut_offs.get(metric.id, ())
                cells = {
                    "Metric": metric.title,
                    "Value": _shown(overview.ecg.values.get(metric.id), metric.unit, cut_offs),
                    "Cart": _shown(cart.get(metric.id), metric.unit),
                    "Unit": _unit(metric.unit),
                    "Percentile": str(overview.place(metric.id) or ""),
                }
                rows.append([cells[column] for column in columns])
        styles = ["bold" if index in headings else "" for index in range(len(rows))]
        self._table(columns, rows, numeric=("Value", "Cart", "Percentile"), styles=styles)
        if rows and normals:
            self._line(f"Percentiles are among {normals.ecgs} normal {normals.people}, from {normals.credit}.", "dim")

    def _series(self, result: SeriesResult) -> None:
        self._line(f"{result.entry.source}: series", "bold")
        rows = [
            [SERIES_CATALOGUE[name].title, _shown(found.value, found.unit), _unit(found.unit)]
            for name, found in result.statistics.items()
            if found.value is not None
        ]
        self._table(["Statistic", "Value", "Unit"], rows, numeric=("Value",))
        medians = result.hourly_medians
        columns = [f"{CATALOGUE[name].title}, median ({CATALOGUE[name].unit})" for name in medians]
        hours = sorted({hour for by_hour in medians.values() for hour in by_hour})
        rows = [
            [str(hour), *(_shown(medians[name].get(hour), CATALOGUE[name].unit) for name in medians)] for hour in hours
        ]
        self._table(["Hour", *columns], rows, numeric=columns)
        self._withheld({name: found.reason for name, found in result.statistics.items() if found.reason})

    def _withheld(self, reasons: Mapping[str, str]) -> None:
        rows = [[", ".join(names), reason] for reason, names in by_reason(reasons).items()]
        self._table(["Not measured", "Why"], rows)

    def _findings(self, findings: Sequence[Finding]) -> None:
        rows = [
            [
                f"{found.rule_set} {found.version}" + (" (shadow)" if found.status == "shadow" else ""),
                f"{found.outcome}, {found.advice.indicator}" if found.advice else found.outcome,
                found.reason,
            ]
            for found in findings
        ]
        self._table(["Rule set", "Outcome", "Why"], rows, styles=[_OUTCOME_STYLES.get(f.outcome, "") for f in findings])

    def _table(
        self,
        columns: Sequence[str],
        rows: Sequence[Sequence[str]],
        numeric: Iterable[str] = (),
        styles: Sequence[str] = (),
    ) -> None:
        if not rows:
            return
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, row_styles=list(styles))
        for column in columns:
            table.add_column(Text(column), justify="right" if column in numeric else "left", overflow="fold")
        for row in rows:
            table.add_row(*map(_text, row))
        self._console.print()
        self._console.print(table)

    def _line(self, text: str, style: str = "") -> None:
        self._console.print(_text(text), style=style, soft_wrap=True)


def _text(text: str) -> Text:
    """Neither Rich's markup nor the terminal's escape codes in a file's name or content have any effect."""
    spaced = text.replace("\N{NO-BREAK SPACE}", " ")
    return Text("".join(char if char.isprintable() else ascii(char)[1:-1] for char in spaced))


def _unit(unit: str) -> str:
    return "" if unit in _NO_UNIT else unit


def _shown(value: MetricValue | None, unit: str, cut_offs: Sequence[float] = ()) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ", ".join(value) or "none"
    return "" if value is None else value if isinstance(value, str) else rounded(value, unit, cut_offs)


def _measurement_json(found: Measurement) -> dict[str, Any]:
    return {"value": found.value, "unit": found.unit} | ({"reason": found.reason} if found.reason else {})
