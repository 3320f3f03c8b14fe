"""A long chart is thinned for each order and ECG, and must give the results of the whole one."""

from datetime import timedelta

import pytest

from cds_service.offline.as_of import chart_at
from cds_service.offline.batch import orders, tasks
from cds_service.offline.batch.job import Job
from cds_service.offline.batch.timeline import Timeline
from cds_service.readers import ReadOptions
from fhir_mapping import chart_from_bundle
from rules import SiteRules, Situation
from rules.evaluation.other_ecgs import start_of
from tests.support.cart_files import bundle, write_json
from tests.support.drugs_and_results import prescription
from tests.support.hook_requests import patient
from tests.support.long_chart import DRUGS, START, long_chart

JOB = Job(ReadOptions(), SiteRules())


class WholeChart:
    """Leaves nothing out."""

    def __init__(self, chart, *arguments):
        self.chart = chart
        self.has_unread_diagnoses = Timeline(chart, *arguments).has_unread_diagnoses

    def chart_at(self, moment, unsigned=()):
        entries = [entry for entry in self.chart.entries if not any(entry is order for order in unsigned)]
        return chart_at(moment, self.chart.model_copy(update={"entries": entries}))

    def identify(self, drug):
        return id(drug)


class AtHand:
    def __init__(self, chart):
        self.read = lambda _: (chart, [])


def results(path, chart):
    rows = [row for _, _, row in tasks.measure(JOB, tasks.Reading(path.name, 0, path.name, str(path))).rows]
    of_orders = orders.replay_orders(JOB, orders.Prescribing("Patient/p1", AtHand(chart), rows))
    return tasks.judge(JOB, tasks.Judging(rows, None)), orders.PatientOrders.model_validate_json(of_orders).results


@pytest.mark.parametrize(
    "shape",
    [
        {"days": 1500, "drugs": DRUGS[:-1]},
        {"days": 200},
        {"days": 20, "drugs": DRUGS[:2]},
        {"days": 2, "drugs": DRUGS[3:]},
        {"days": 400, "unread_share": 0.5},
    ],
    ids=["years", "months", "weeks", "days", "half unread"],
)
def test_orders_and_ecgs_are_judged_as_on_the_whole_chart(shape, tmp_path, monkeypatch):
    document = bundle(*long_chart(100, ecgs=8, seed=shape["days"], **shape))
    path, chart = write_json(tmp_path / "patient.json", document), chart_from_bundle(document)
    of_ecgs, of_orders = results(path, chart)
    assert len(of_ecgs) == 8
    assert all('"has_chart":true' in result for _, _, result in of_ecgs)
    assert len({(order.reason, order.detail) for order in of_orders}) > 5
    for module in (orders, tasks):
        monkeypatch.setattr(module, "Timeline", WholeChart)
    assert (of_ecgs, of_orders) == results(path, chart)


def test_a_drug_that_was_ordered_again_and_again_keeps_its_start():
    def order(week):
        start, end = ((START + timedelta(weeks=weeks)).isoformat() for weeks in (week, week + 1))
        course = [{"timing": {"repeat": {"boundsPeriod": {"start": start, "end": end}}}}]
        return prescription("dofetilide", status="completed", authoredOn=start, dosageInstruction=course)

    moment, chart = START + timedelta(weeks=19.5), chart_from_bundle(bundle(patient(), *map(order, range(20))))
    ((drug, listed),) = {pair for rule_set in JOB.rule_sets for pair in rule_set.logic.baseline_drugs}
    thinned = Timeline(chart, JOB.rule_sets, (), None).chart_at(moment)
    assert start_of(drug, listed, Situation(chart=thinned, ecgs=(), evaluated_at=moment)).at == START


def test_what_the_rules_are_shown_does_not_grow_with_the_chart():
    def shown(count):
        chart = chart_from_bundle(bundle(*long_chart(count, ecgs=0, days=count)))
        return len(Timeline(chart, JOB.all_rule_sets, (), None).chart_at(START + timedelta(days=count)).entries)

    assert shown(4000) < 1.5 * shown(1000)
