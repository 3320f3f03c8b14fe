"""`analyze --series`: every 10 s of every ECG given is one recording of one patient's series."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from itertools import chain

from cds_service.errors import WrongPatientError
from cds_service.offline.analysis import Results
from cds_service.pipeline.measure import as_measured_ecg
from cds_service.readers import CartEcg, FileEcg, Unread, UnreadableFileError
from cds_service.readers.file_ecg import ReportedEcgs
from cds_service.readers.text import READ_ERRORS, cause_of
from cds_service.records import MeasuredEcg
from cds_service.reports.report import ReportEntry
from ecg_metrics import (
    URGENT_FLAGS,
    Analysis,
    InvalidRecordingError,
    Measurement,
    Recording,
    analyze_windows,
    series_statistics,
    series_trend,
)
from ecg_metrics.analysis import with_urgent_windows
from ecg_metrics.urgency import PartScanner
from ecg_metrics.windows import WINDOW_S
from fhir_mapping import EcgSource, decode_ecg
from fhir_mapping.numbers.finding import CartNumbers
from rules import Chart
from rules.evaluation.over_reads import as_over_read

TRENDED = ("qt_dispersion", "t_pca_ratio", "twr_relative", "twr_absolute")

_NEEDS_TIMES = re.compile(r"duration$|_hour|_early_|_late_")
_NO_TIMES = "not every ECG has a time"
_ONLY_NUMBERS = "An ECG that is only the cart's numbers or a report's PDF is no part of a series."


@dataclass(frozen=True)
class SeriesResult:
    """Holds what `analyze --series` found for one patient.

    `entry` is the last recording, with the others as its earlier ones and the rules' findings on the whole.
    """

    entry: ReportEntry
    statistics: Mapping[str, Measurement]
    hourly_medians: Mapping[str, Mapping[int, float]]
    notes: tuple[str, ...]


@dataclass
class _Series:
    """Of all the samples, only the last window's are kept."""

    windows: list[tuple[float, MeasuredEcg]] = field(default_factory=list)
    last: tuple[float, MeasuredEcg, Recording] | None = None
    sources: dict[str, None] = field(default_factory=dict)
    of_numbers: dict[str, None] = field(default_factory=dict)
    seen: set[tuple[str, float]] = field(default_factory=set)
    patient_id: str | None = None
    chart: Chart | None = None
    ecg_count: int = 0
    undated_count: int = 0
    notes: dict[str, None] = field(default_factory=dict)

    def add(self, ecg: FileEcg) -> None:
        self._check_patient(ecg)
        if isinstance(ecg.content, CartNumbers | ReportedEcgs):
            self.notes[_ONLY_NUMBERS] = None
            self.of_numbers[ecg.source] = None
            return
        start_s = ecg.recorded_at.timestamp() if ecg.recorded_at else 0.0
        identity = (ecg.source if isinstance(ecg.content, CartEcg) else ecg.content.waveform_hash, start_s)
        if identity in self.seen:
            self.notes["An ECG that was given more than once counts once."] = None
            return
        windows, last = [], self.last  # a file that breaks off midway adds nothing
        for offset_s, window, samples in _windows(ecg, ecg.content, self.ecg_count + 1):
            windows.append((start_s + offset_s, window))
            if last is None or start_s + offset_s >= last[0]:
                last = start_s + offset_s, window, samples
        self.windows += windows
        self.last = last
        self.seen.add(identity)
        self.sources[ecg.source] = None
        self.chart = self.chart or ecg.chart
        self.ecg_count += 1
        self.undated_count += ecg.recorded_at is None
        self.notes |= dict.fromkeys(ecg.content.notes if isinstance(ecg.content, CartEcg) else ecg.notes)

    def _check_patient(self, ecg: FileEcg) -> None:
        if ecg.patient.patient_id and self.patient_id not in (None, ecg.patient.patient_id):
            raise WrongPatientError(
                f"--series is for one patient, and {ecg.source} holds another patient's ECG; give each patient's apart"
            )
        self.patient_id = self.patient_id or ecg.patient.patient_id


def analyze_series(found: Iterable[FileEcg | Unread], results: Results) -> Iterator[SeriesResult | Unread]:
    """Analyses the ECGs as one patient's series. It yields what could not be read, and then the one result."""
    series = _Series()
    for ecg in found:
        if isinstance(ecg, Unread):
            yield ecg
            continue
        try:
            series.add(ecg)
        except READ_ERRORS as error:
            yield Unread(ecg.source, cause_of(error), ecg.position)
    if series.last is None:
        yield from (Unread(source, _ONLY_NUMBERS) for source in series.of_numbers)
        return

    has_times = series.ecg_count == 1 or not series.undated_count
    points = [(time_s if has_times else order, ecg.values) for order, (time_s, ecg) in enumerate(series.windows)]
    statistics = series_statistics(points)
    trends = {metric_id: series_trend(points, metric_id) for metric_id in TRENDED if has_times}
    if not has_times:
        series.notes["Some ECGs have no time, so the series is in the order given."] = None
        statistics |= {
            name: Measurement(None, result.unit, _NO_TIMES)
            for name, result in statistics.items()
            if _NEEDS_TIMES.search(name)
        }
    for flag in URGENT_FLAGS:
        if first := next((ecg for _, ecg in series.windows if flag in ecg.flags), None):
            series.notes[f"The series has {flag}, first flagged in {first.reference}."] = None
    _, last, samples = series.last
    earlier = [ecg for _, ecg in series.windows if ecg is not last]
    findings = results.findings(series.chart, last, earlier) if series.chart else ()
    first_source, *others = series.sources
    source = f"{first_source} and {len(others)} more" if others else first_source
    yield SeriesResult(
        ReportEntry(source, last, samples, findings, earlier, patient=series.chart),
        statistics,
        {metric_id: trend.hourly_medians for metric_id, trend in trends.items() if trend},
        tuple(series.notes),
    )


def _windows(ecg: FileEcg, content: CartEcg | EcgSource, number: int) -> Iterator[tuple[float, MeasuredEcg, Recording]]:
    """Each window's start within the ECG, its measurements and its samples. An over-read speaks for all of them."""
    flags: tuple[str, ...] = ()
    if isinstance(content, CartEcg):
        parts: Iterable[Recording] = chain([content.recording], content.later_parts or ())
    else:
        decoded = decode_ecg(content)
        if decoded.recording is None:
            raise UnreadableFileError(str(decoded.problem))
        parts, flags = [decoded.recording], tuple(decoded.flags)
    for start_s, analysis, samples in _analyses(parts):
        recorded_at = ecg.recorded_at and ecg.recorded_at + timedelta(seconds=start_s)
        reference = f"ECG {number} at {start_s:.0f} s"
        window = as_measured_ecg(analysis, reference, recorded_at, flags, waveform_hash=reference)
        yield start_s, as_over_read(window.model_copy(update={"over_reads": ecg.over_reads})), samples


def _analyses(parts: Iterable[Recording]) -> Iterator[tuple[float, Analysis, Recording]]:
    """The rules read the newest window, so an ECG's last one reports the urgent rhythms of all of it."""
    part_start_s, scanner, last = 0.0, PartScanner(), None
    for part in parts:
        try:
            analyses = analyze_windows(part.leads_mv, part.sampling_rate_hz, calibrated=part.calibrated)
        except InvalidRecordingError as error:
            raise UnreadableFileError(str(error)) from None
        for analysis in analyses:
            if last:
                yield last
            moved = (replace(each, start_s=part_start_s + each.start_s) for each in analysis.urgent_windows)
            analysis = replace(analysis, urgent_windows=tuple(moved))
            last = part_start_s + analysis.start_s, analysis, part.cut(analysis.start_s, analysis.duration_s)
        if part_start_s or part.duration_s > WINDOW_S:  # a lone window needs no scan
            scanner.add(part)
        part_start_s += part.duration_s
    if last:
        start_s, analysis, samples = last
        yield start_s, with_urgent_windows(analysis, scanner.found), samples
