"""What the worker processes do. They hand back JSON text, which the main process only stores."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from cds_service.offline.as_of import earlier_than, header_chart, judge_in_its_time
from cds_service.offline.batch.job import Job, Measured, Result, RuleOutcome
from cds_service.offline.batch.timeline import Timeline
from cds_service.offline.measure import measure_each
from cds_service.pipeline.judge import Moment, in_zone
from cds_service.readers import CartEcg, FileEcg, Unread, read_file
from cds_service.readers.export.queries import ChartPlaces, EcgPlaces
from cds_service.readers.files import locate
from cds_service.readers.formats import Format
from cds_service.readers.patient_id import peek_patient_id
from cds_service.readers.text import READ_ERRORS, cause_of
from cds_service.records import MeasuredEcg
from rules import Chart, Finding, RuleSet
from rules.evaluation.chart_facts import Span, age_on
from rules.evaluation.over_reads import as_over_read
from rules.evaluation.study import Enrolment
from rules.evaluation.unread import unread_diagnoses

_UNDATED = datetime.max.replace(tzinfo=UTC)
_MOSTLY_UNREAD = "Half or more of the diagnoses have no code that can be read."


@dataclass(frozen=True)
class Reading:
    """A file to measure, or one ECG of an export. `name` picks the shard when no patient does."""

    source: str
    position: int
    name: str
    content: str | EcgPlaces


@dataclass(frozen=True)
class Measurements:
    """Holds what came of measuring some inputs.

    `rows` are (group, subject in the export, `Measured` as JSON). The ECGs of a group are judged together.
    """

    rows: list[tuple[str, str | None, str]]
    failures: list[Unread]


@dataclass(frozen=True)
class Judging:
    """One patient's ECGs, as `Measured` in JSON, and where the export has that patient's chart."""

    rows: list[str]
    chart: ChartPlaces | None


def measure(job: Job, reading: Reading) -> Measurements:
    done = Measurements([], [])
    subject = reading.content.subject if isinstance(reading.content, EcgPlaces) else None
    last_chart, chart_id = None, None
    for number, measured in enumerate(measure_each(_this_shards(job, reading))):
        if isinstance(measured, Unread):
            done.failures.append(measured)
            continue
        found, (ecg, _) = measured
        is_fhir = not isinstance(found.content, CartEcg)
        if is_another_chart := found.chart is not last_chart:
            last_chart, chart_id = found.chart, f"{reading.source} {reading.position} {number}"
        row = Measured(
            source=found.source,
            position=found.position,
            patient=found.patient,
            chart=found.chart if is_another_chart else None,
            chart_id=chart_id if found.chart else None,
            ecg=ecg,
            is_fhir=is_fhir,
            patient_notes=found.notes if found.chart else (),
        )
        within = found.chart.patient_reference if found.chart else number
        done.rows.append((subject or f" {reading.source} {reading.position} {within}", subject, row.model_dump_json()))
    return done


def _this_shards(job: Job, reading: Reading) -> Iterator[FileEcg | Unread]:
    """Every ECG and every failure comes out in exactly one shard."""
    key = _key_before_reading(reading) if job.shard.count > 1 else reading.name
    if key is not None and not job.shard.holds(key):
        return
    for found in _read(job, reading):
        patient_id = found.patient.patient_id if isinstance(found, FileEcg) else None
        if key is not None or job.shard.holds(patient_id or reading.name):
            yield found


def _key_before_reading(reading: Reading) -> str | None:
    """None for FHIR documents, which can hold several patients."""
    if isinstance(reading.content, EcgPlaces):
        return reading.content.subject
    with suppress(*READ_ERRORS):
        path, kind = locate(Path(reading.content))
        return None if kind is Format.FHIR_JSON else peek_patient_id(path, kind) or reading.name
    return reading.name


def _read(job: Job, reading: Reading) -> Iterator[FileEcg | Unread]:
    if isinstance(reading.content, str):
        yield from read_file(reading.content, job.options)
        return
    try:
        yield from reading.content.read(job.options.fhir)
    except READ_ERRORS as error:
        yield Unread(reading.source, cause_of(error), reading.position)


def judge(job: Job, judging: Judging) -> list[tuple[str, int, str]]:
    """Each ECG's source, position and `Result` as JSON."""
    rows = [Measured.model_validate_json(row) for row in judging.rows]
    zone = job.options.fhir.time_zone
    exported, patient_notes = judging.chart.read(zone) if judging.chart else (None, [])
    held = {row.chart_id: row.chart for row in rows if row.chart_id and row.chart}
    own_charts = [row.chart or held.get(row.chart_id or "") for row in rows]
    charts, ecgs = [chart or exported for chart in own_charts], [row.ecg for row in rows]
    rule_sets = (*job.rule_sets, *job.covariate_readers.values())
    timelines: dict[int, Timeline] = {}
    by_index = {}
    for index in sorted(range(len(rows)), key=lambda index: ecgs[index].recorded_at or _UNDATED):
        if (chart := charts[index]) and id(chart) not in timelines:
            timelines[id(chart)] = Timeline(chart, rule_sets, ecgs, zone)
        by_index[index] = _result(job, rows[index], chart, timelines.get(id(chart)), earlier_than(ecgs[index], ecgs))
    results = [by_index[index] for index in range(len(rows))]
    if chart := charts[0]:
        notes = rows[0].patient_notes if own_charts[0] else tuple(patient_notes)
        of_patient = {"unread": unread_diagnoses(job.all_rule_sets, chart), "patient_notes": notes}
        results[0] = results[0].model_copy(update=of_patient)
    return [(result.source, result.position, result.model_dump_json()) for result in results]


def _result(
    job: Job, row: Measured, record: Chart | None, timeline: Timeline | None, earlier: list[MeasuredEcg]
) -> Result:
    zone = job.options.fhir.time_zone
    recorded_at = row.ecg.recorded_at and in_zone(row.ecg.recorded_at, zone)
    if record is None:
        chart, moment = header_chart(row.patient, recorded_at)
    elif recorded_at and timeline:
        chart, moment = timeline.chart_at(recorded_at), recorded_at
    else:  # any entry may be from this ECG's future, and the age at it is unknown
        chart, moment = Chart(patient_reference=record.patient_reference, sex=record.sex), datetime.now(UTC)
    situation, findings, *_ = judge_in_its_time(row.ecg, earlier, chart, job.rule_sets, Moment(moment, zone))
    enrolment = Enrolment(situation, as_over_read(row.ecg))
    facts = {name: enrolment.fact(rule_set, name) for name, rule_set in job.covariate_readers.items()}
    by_version = {(finding.rule_set, finding.version): finding for finding in findings}
    has_unread = bool(timeline and timeline.has_unread_diagnoses(moment.date()))
    age = age_on(moment.date(), chart.birth_date)
    return Result(
        source=row.source,
        position=row.position,
        patient_id=row.patient.patient_id,
        sex=chart.sex,
        age_years=age.low if isinstance(age, Span) else None if age is None else int(age),
        has_chart=record is not None,
        ecg=row.ecg,
        is_fhir=row.is_fhir,
        outcomes=tuple(
            _outcome(each, by_version[each.id, each.version], enrolment, has_unread) for each in job.rule_sets
        ),
        covariates={name: value for name, value in facts.items() if isinstance(value, bool)},
        rule_markers=tuple(_rule_markers(job, enrolment)),
    )


def _outcome(rule_set: RuleSet, found: Finding, enrolment: Enrolment, has_unread: bool) -> RuleOutcome:
    lacks_a_fact = (
        found.outcome == "indeterminate" and not found.ecg_problem and any(fact.value is None for fact in found.facts)
    )
    is_unread = lacks_a_fact and enrolment.has_mostly_unread_diagnoses(rule_set)
    open_exclusions = (
        enrolment.open_exclusions(rule_set, has_unread_diagnoses=has_unread) if found.outcome == "fired" else []
    )
    return RuleOutcome(
        outcome=found.outcome,
        indicator=found.advice and found.advice.indicator,
        reason=f"{found.reason} {_MOSTLY_UNREAD}" if is_unread else found.reason,
        open_exclusions=tuple(open_exclusions),
    )


def _rule_markers(job: Job, enrolment: Enrolment) -> Iterator[str]:
    for rule_set in job.rule_sets:
        for name in enrolment.markers(rule_set):
            value = enrolment.tested_value(rule_set, name)
            yield f"{rule_set.id}@{rule_set.version}:{name}" + ("" if value is None else f"={value}")
