"""What the rule sets for ordering would have done on an export's past orders, each as of its own time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter

from pydantic import AwareDatetime

from cds_service.offline.as_of import as_read_by, with_drugs_as_at
from cds_service.offline.batch.job import Job, Measured, RuleVersion
from cds_service.offline.batch.timeline import Timeline
from cds_service.pipeline.judge import Judgement, Moment, in_zone, judge
from cds_service.readers.export.queries import ChartPlaces
from cds_service.records import MeasuredEcg
from cds_service.reports.batch_report import OrderSummary
from rules import ChartEntry, DraftOrder, Finding, RuleSet
from rules.cards.worsening import SAME_DRUG_AGAIN, has_got_worse
from rules.evaluation.ordering import could_apply, is_unread, listed_drugs_together
from rules.findings import Outcome
from rules.inputs import Frozen


@dataclass(frozen=True)
class Prescribing:
    """Where the export has one patient's chart, and that patient's ECGs as `Measured` in JSON."""

    patient: str
    chart: ChartPlaces
    ecg_rows: list[str]


class OrderResult(Frozen):
    """One order for a listed drug under one rule version, as a row of `orders.csv`.

    Attributes:
        list_only_alert: Whether two listed drugs come together, which is all that a check without the patient sees.
        repeat: Whether the card would stay away, had one prescriber written the patient's orders and overridden each.
    """

    patient_id: str
    order: str
    ordered_at: AwareDatetime
    drugs: str
    rule: str
    outcome: Outcome
    row: str | None
    indicator: str | None
    reason: str
    detail: str | None
    observation: str | None
    list_only_alert: bool
    repeat: bool = False


class PatientOrders(Frozen):
    """Holds the results of one patient's replayed orders.

    `unread` and `undated` count the orders that could not be replayed.
    """

    total: int = 0
    unread: int = 0
    undated: int = 0
    results: tuple[OrderResult, ...] = ()


def replay_orders(job: Job, patient: Prescribing) -> str:
    """Judges a patient's past orders, and returns `PatientOrders` as JSON.

    Each order is selected in turn, with the others of its moment as context.
    """
    zone = job.options.fhir.time_zone
    chart, _ = patient.chart.read(zone)
    if chart is None:
        return PatientOrders().model_dump_json()
    ecgs = [Measured.model_validate_json(row).ecg for row in patient.ecg_rows]
    by_moment: dict[datetime | None, list[ChartEntry]] = defaultdict(list)
    for entry in chart.entries:
        if entry.reference.startswith("MedicationRequest"):
            by_moment[entry.ordered_at or entry.at].append(entry)
    timeline = Timeline(chart, job.order_rule_sets, ecgs, zone)
    shown: list[tuple[datetime, Finding]] = []
    results = (
        result
        for moment in sorted(filter(None, by_moment))
        for judgement in _judged(
            job.order_rule_sets, timeline, ecgs, Moment(in_zone(moment, zone), zone), by_moment[moment]
        )
        for result in _results(job.order_rule_sets, judgement, shown)
    )
    orders = [order for signed in by_moment.values() for order in signed]
    return PatientOrders(
        total=len(orders),
        unread=sum(is_unread(job.order_rule_sets, order) for order in orders),
        undated=len(by_moment.get(None, ())),
        results=tuple(results),
    ).model_dump_json()


def _judged(
    rule_sets: Sequence[RuleSet], timeline: Timeline, ecgs: list[MeasuredEcg], moment: Moment, signed: list[ChartEntry]
) -> Iterator[Judgement]:
    checked = [order for order in signed if could_apply(rule_sets, [DraftOrder(entry=order)])]
    if not checked:
        return
    then = with_drugs_as_at(moment.at, timeline.chart_at(moment.at, signed))
    recorded = [as_read_by(moment.at, ecg) for ecg in ecgs if ecg.recorded_at and ecg.recorded_at <= moment.at]
    by_drug: dict[object, list[ChartEntry]] = defaultdict(list)
    for order in signed:
        by_drug[timeline.identify(order)].append(order)
    for order in checked:
        # As context, one other order for a drug says all that several would.
        others = (next((other for other in alike if other is not order), None) for alike in by_drug.values())
        drafts = (DraftOrder(entry=order), *(DraftOrder(entry=other, selected=False) for other in others if other))
        yield judge(then, recorded, (), rule_sets, moment._replace(ordering=drafts))


def _results(
    rule_sets: Sequence[RuleSet], judgement: Judgement, shown: list[tuple[datetime, Finding]]
) -> Iterator[OrderResult]:
    """`shown` are the patient's cards of the last day, to which these are added."""
    inputs = judgement.inputs
    by_version = {(rule_set.id, rule_set.version): rule_set for rule_set in rule_sets}
    shown[:] = [(at, card) for at, card in shown if inputs.evaluated_at - at <= SAME_DRUG_AGAIN]
    for finding in (finding for finding in judgement.findings if finding.drugs):
        repeat = bool(finding.advice) and any(_repeats(card, finding) for _, card in shown)
        shown += [(inputs.evaluated_at, finding)] if finding.advice and not repeat else []
        yield OrderResult(
            patient_id=inputs.chart.patient_reference.removeprefix("Patient/"),
            order=next(draft.entry.reference for draft in inputs.ordering or () if draft.selected),
            ordered_at=inputs.evaluated_at,
            drugs=", ".join(finding.drugs),
            rule=f"{finding.rule_set}@{finding.version}",
            outcome=finding.outcome,
            row=finding.row,
            indicator=finding.advice and finding.advice.indicator,
            reason=finding.reason,
            detail=finding.advice and finding.advice.detail,
            observation=finding.ecg_reference,
            list_only_alert=len(listed_drugs_together(by_version[finding.rule_set, finding.version], inputs)) > 1,
            repeat=repeat,
        )


def _repeats(then: Finding, now: Finding) -> bool:
    same = attrgetter("content_hash", "row", "ecg_reference", "drugs")
    return same(then) == same(now) and not has_got_worse(then, now)


class OrderCounts:
    """Adds up the patients' orders for the report."""

    def __init__(self, rules: Sequence[RuleVersion]) -> None:
        self._rules = rules
        self._orders: Counter[str] = Counter()
        self._cards: dict[tuple[str, bool], Counter[str]] = defaultdict(Counter)

    def add(self, patient: PatientOrders) -> None:
        self._orders.update(total=patient.total, unread=patient.unread, undated=patient.undated)
        for result in patient.results:
            silence = "undecided" if result.outcome == "indeterminate" else "none"
            card = "warning" if result.indicator == "critical" else result.indicator
            self._cards[result.rule, result.list_only_alert][card or silence] += 1

    def summaries(self) -> list[OrderSummary]:
        return [
            OrderSummary(
                rule_set=rule.id,
                version=rule.version,
                title=rule.title,
                orders=self._orders["total"],
                unread=self._orders["unread"],
                undated=self._orders["undated"],
                with_list_alert=self._cards[f"{rule.id}@{rule.version}", True],
                without_list_alert=self._cards[f"{rule.id}@{rule.version}", False],
            )
            for rule in self._rules
            if self._orders["total"]
        ]
