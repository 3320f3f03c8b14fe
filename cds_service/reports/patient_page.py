"""The page of one patient's ECGs, which needs no card."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo

from cds_service.pipeline.patient_ecgs import PatientEcgs
from cds_service.records import EcgToStore, MeasuredEcg
from cds_service.reports.account import Account
from cds_service.reports.evidence import gather_evidence
from cds_service.reports.overview import Overview
from cds_service.reports.rendering import render
from cds_service.reports.trends import MetricTrend
from ecg_metrics import CATALOGUE
from ecg_metrics.catalogue import FAMILIES
from rules.evaluation.chart_facts import age_on
from rules.evaluation.gaps import CAUSES, missing
from rules.evaluation.over_reads import as_over_read

MOST_ECGS = 200  # each is a point on every marker's chart

_LISTED = ("qtc_fridericia", "qtc_bazett", "qt_interval", "qrs_duration")
_FIRST_TRENDS = ("qtc_fridericia", "qtc_bazett", "heart_rate", "qrs_duration", "pr_interval", "spatial_mean_angle_kors")


@dataclass(frozen=True)
class ChosenEcg:
    """The ECG to draw, and the one before it, with their samples."""

    shown: EcgToStore
    previous: EcgToStore | None


def render_patient(
    found: PatientEcgs, chosen: ChosenEcg | None, account: Account, zone: tzinfo | None, *, demo: bool
) -> str:
    """Renders the page of one patient's ECGs. It analyses the recordings, so it belongs off the event loop."""
    listed, chart, evidence, families = found.ecgs[:MOST_ECGS], found.chart, None, []
    if chosen:
        evidence = gather_evidence(
            *chosen.shown, (), listed, previous=chosen.previous, chart=chart, zone=zone, trended=CATALOGUE
        )
        families = _by_family([one for one in evidence.trends if one.metric.id not in _FIRST_TRENDS])
        first = [one for name in _FIRST_TRENDS for one in evidence.trends if one.metric.id == name]
        # The percentiles are of adults, and without the Patient this may be a child.
        overview = evidence.overview if chart else replace(evidence.overview, normals=None)
        evidence = replace(evidence, trends=first, overview=overview)
    return render(
        "patient.html",
        found=found,
        age=chart and age_on(datetime.now(zone or UTC).date(), chart.birth_date),
        unread=missing(found.gaps),
        lacks_only_older={(gap.cause, gap.may_hide) for gap in found.gaps} == {("cut-short", "older_ecg")},
        causes=dict.fromkeys(CAUSES[gap.cause] for gap in found.gaps if gap.cause in CAUSES),
        columns=[CATALOGUE[name] for name in _LISTED],
        rows=list(map(_row, listed)),
        evidence=evidence,
        families=families,
        account=account,
        zone=zone,
        demo=demo,
    )


def _row(ecg: MeasuredEcg) -> Overview:
    return Overview(as_over_read(ecg))


def _by_family(trends: Sequence[MetricTrend]) -> list[tuple[str, list[MetricTrend]]]:
    grouped = ((family, [one for one in trends if one.metric in metrics]) for family, metrics in FAMILIES.items())
    return [(family, own) for family, own in grouped if own]
