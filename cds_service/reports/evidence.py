"""All that is shown of one ECG, on the page behind a card's link and in a report alike."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

from markupsafe import Markup

from cds_service.records import EcgToStore, MeasuredEcg
from cds_service.reports.drawing.beats import draw_against_previous
from cds_service.reports.normals import normals_for
from cds_service.reports.over_reads import ReadingRow, reading_rows
from cds_service.reports.overview import Overview, by_reason
from cds_service.reports.pictures import Pictures, draw_ecg
from cds_service.reports.previous import Change, changes
from cds_service.reports.reasons import Marker, Reasons, cut_offs_by_name, explain
from cds_service.reports.trends import MetricTrend, trends
from cds_service.reports.wording import reading, without_ids, words
from ecg_metrics import ALGORITHM_VERSION, CATALOGUE, FLAGS, Recording
from fhir_mapping import DECODE_FLAGS
from rules import Chart, Finding
from rules.evaluation.over_reads import as_measured, as_over_read
from rules.evaluation.qtc import QTC_POWERS

_WITH_A_NOTICE = ("qt_uncertain", "few_leads")
_NO_CART_PRINTS = ("qtc_framingham", "qtc_hodges", "frontal_qrst_angle")


@dataclass(frozen=True)
class Previous:
    """The ECG before. `overlay` needs a lead in common, and both ECGs to scale."""

    evidence: "Evidence"
    changes: Sequence[Change]
    overlay: Markup | None


@dataclass(frozen=True)
class Evidence:
    overview: Overview
    pictures: Pictures | None
    reasons: Sequence[Reasons] = ()
    trends: Sequence[MetricTrend] = ()
    previous: Previous | None = None

    @property
    def ecg(self) -> MeasuredEcg:
        return self.overview.ecg

    @property
    def readings(self) -> list[ReadingRow]:
        return reading_rows(self.ecg)

    @property
    def redrawn_by(self) -> str | None:
        """Today's algorithm version, if the ECG was measured by another."""
        return None if self.ecg.algorithm_version == ALGORITHM_VERSION else ALGORITHM_VERSION

    def beside(self, others: Mapping[str, float]) -> list[tuple[str, str, str | None]]:
        """Each metric's title, another program's value and ours."""
        ours = replace(self.overview, ecg=as_measured(self.ecg))
        return [
            (metric.title, reading(others[metric.id], metric.unit, ()), ours.value(metric.id))
            for metric in CATALOGUE.values()
            if metric.id in others and metric.id not in _NO_CART_PRINTS
        ]

    @property
    def other_reading(self) -> Overview | None:
        """QT and QTc, were the T wave to end at its second plausible place."""
        at = self.pictures and self.pictures.beat and self.pictures.beat.boundaries
        if not at or at.other_qt_ms is None:
            return None
        values = {"qt_interval": at.other_qt_ms}
        if isinstance(rr_ms := self.ecg.values.get("rr_interval"), float):
            values |= {name: at.other_qt_ms / (rr_ms / 1000) ** power for name, power in QTC_POWERS.items()}
        return Overview(self.ecg.model_copy(update={"values": values, "flags": ()}))

    @property
    def flags(self) -> list[tuple[str, str]]:
        return [
            (words(flag), without_ids(FLAGS[flag].description if flag in FLAGS else DECODE_FLAGS.get(flag, "")))
            for flag in self.ecg.flags
            if flag not in _WITH_A_NOTICE
        ]

    @property
    def withheld(self) -> dict[str, list[str]]:
        """The titles of the metrics without a value, by reason."""
        return {
            reason: [CATALOGUE[name].title if name in CATALOGUE else name for name in names]
            for reason, names in by_reason(self.ecg.reasons).items()
        }


def gather_evidence(
    ecg: MeasuredEcg,
    recording: Recording | None,
    findings: Sequence[Finding] = (),
    earlier: Iterable[MeasuredEcg] = (),
    *,
    previous: EcgToStore | None = None,
    chart: Chart | None = None,
    zone: tzinfo | None = None,
    trended: Iterable[str] = (),
) -> Evidence:
    """Puts together what an evidence page shows, with every time in `zone` if one is given.

    It analyses the recordings, so it belongs off the event loop.
    """
    ecg, reasons = _in_zone(as_over_read(ecg), zone), [explain(finding) for finding in findings]
    markers = [marker for each in reasons if each.finding.advice for marker in each.markers]
    overview = Overview(ecg, normals_for(ecg, chart), cut_offs_by_name(findings), markers)
    pictures = draw_ecg(as_measured(ecg), recording, markers) if recording else None
    return Evidence(
        overview,
        pictures,
        reasons,
        trends(ecg, (_in_zone(as_over_read(other), zone) for other in earlier), markers, trended),
        previous and _compared(gather_evidence(*previous, zone=zone), overview, pictures, markers),
    )


def _compared(before: Evidence, now: Overview, pictures: Pictures | None, markers: Sequence[Marker]) -> Previous:
    beat, earlier = (each.beat if each and each.paper.to_scale else None for each in (pictures, before.pictures))
    overlay = None
    if beat and earlier and set(beat.leads) & set(earlier.leads):
        qts_ms = [as_measured(ecg).values.get("qt_interval") for ecg in (now.ecg, before.ecg)]
        overlay = draw_against_previous(beat, earlier, qts_ms)
    decisive = [marker.name for marker in markers if marker.decisive]
    return Previous(before, changes(before.ecg, now, decisive), overlay)


def _in_zone(ecg: MeasuredEcg, zone: tzinfo | None) -> MeasuredEcg:
    return ecg.model_copy(update={"recorded_at": ecg.recorded_at.astimezone(zone)}) if zone and ecg.recorded_at else ecg
