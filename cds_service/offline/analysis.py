"""Measures what `analyze` reads, and applies the rules where an ECG came with its patient's chart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from itertools import groupby

from cds_service.offline.as_of import earlier_than, header_chart, judge_in_its_time
from cds_service.offline.measure import measure_each
from cds_service.pipeline.judge import Moment
from cds_service.pipeline.rule_library import load_rules
from cds_service.readers import FileEcg, Unread
from cds_service.records import EcgToStore, MeasuredEcg
from cds_service.reports.report import ReportEntry
from rules import Chart, Finding, RuleSet, SiteRules
from rules.evaluation.unread import unread_diagnoses


@dataclass(frozen=True)
class EcgResult:
    """Holds what `analyze` found for one ECG.

    `shares_file` is True when the source alone does not tell which ECG this is.
    """

    entry: ReportEntry
    chart: Chart | None
    shares_file: bool
    notes: tuple[str, ...]


class Results:
    def __init__(self, site_rules: SiteRules, zone: tzinfo | None, *, keep_recordings: bool) -> None:
        self._site_rules = site_rules
        self._zone = zone
        self._keep_recordings = keep_recordings

    @cached_property
    def _rule_sets(self) -> tuple[RuleSet, ...]:
        return load_rules(self._site_rules).in_force

    def of_each(self, found: Iterable[FileEcg | Unread]) -> Iterator[EcgResult | Unread]:
        """Measures and judges each ECG, and passes on what could not be read.

        A file's ECGs are all measured before the first is judged, since the rules read a patient's earlier ones.
        """
        for _, in_file in groupby(map(self._as_result, measure_each(found)), key=_source):
            outcomes = list(in_file)
            by_patient: defaultdict[str, list[ReportEntry]] = defaultdict(list)
            for outcome in outcomes:
                if isinstance(outcome, EcgResult) and outcome.chart:
                    by_patient[outcome.chart.patient_reference].append(outcome.entry)
            for outcome in outcomes:
                if isinstance(outcome, Unread) or outcome.chart is None:
                    yield outcome
                    continue
                own = by_patient[outcome.chart.patient_reference]
                notes = (*outcome.notes, *unread_diagnoses(self._rule_sets, outcome.chart).notes)
                yield replace(outcome, entry=self._judged(outcome.entry, outcome.chart, own), notes=notes)

    def _judged(self, entry: ReportEntry, chart: Chart, own: Sequence[ReportEntry]) -> ReportEntry:
        earlier = earlier_than(entry.ecg, (other.ecg for other in own))
        entry = replace(entry, findings=self.findings(chart, entry.ecg, earlier))
        if not self._keep_recordings:
            return entry
        from cds_service.audit.evidence import previous_ecg  # which loads the database's libraries

        before = previous_ecg(entry.ecg, earlier)
        previous = next((EcgToStore(other.ecg, other.recording) for other in own if other.ecg is before), None)
        return replace(entry, earlier=earlier, previous=previous)

    def findings(self, chart: Chart, ecg: MeasuredEcg, earlier: Sequence[MeasuredEcg]) -> tuple[Finding, ...]:
        """Applies the rules to one ECG. The whole chart counts, and the ECG is never too old."""
        moment = Moment(ecg.recorded_at or datetime.now(UTC), self._zone)
        return judge_in_its_time(ecg, earlier, chart, self._rule_sets, moment).findings

    def _as_result(self, measured: tuple[FileEcg, EcgToStore] | Unread) -> EcgResult | Unread:
        if isinstance(measured, Unread):
            return measured
        found, (ecg, recording) = measured
        kept = recording if self._keep_recordings else None
        patient = found.chart or header_chart(found.patient, ecg.recorded_at or datetime.now(UTC))[0]
        entry = ReportEntry(found.source, ecg, kept, cart_values=found.cart_values, patient=patient)
        return EcgResult(entry, found.chart, found.position > 0, found.notes)


def _source(outcome: EcgResult | Unread) -> str:
    return outcome.source if isinstance(outcome, Unread) else outcome.entry.source
