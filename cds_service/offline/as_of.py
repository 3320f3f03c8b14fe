"""What the rules would have read on the day of an archived ECG."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta

from cds_service.pipeline.judge import Judgement, Moment, judge
from cds_service.readers import Demographics
from cds_service.records import MeasuredEcg
from rules import Chart, ChartEntry, DateRange, RuleSet

_ANY_DAY = datetime(2001, 1, 1, tzinfo=UTC)  # a header's age holds on the day of its ECG, whichever that was
_OLDEST_YEARS = 120  # headers write 0 or a larger number for an age that is unknown or withheld


def earlier_than(ecg: MeasuredEcg, others: Iterable[MeasuredEcg]) -> list[MeasuredEcg]:
    moment = ecg.recorded_at
    return [other for other in others if moment and other.recorded_at and other.recorded_at < moment]


def judge_in_its_time(
    ecg: MeasuredEcg, earlier: Sequence[MeasuredEcg], chart: Chart, rule_sets: Sequence[RuleSet], moment: Moment
) -> Judgement:
    """Judges this ECG alone. The earlier ones are its previous ECGs and its series, and never stand in for it."""
    chart = with_drugs_as_at(moment.at, chart)
    return judge(chart, [ecg, *earlier], None, rule_sets, moment._replace(focus=ecg.reference))


def as_read_by(moment: datetime, ecg: MeasuredEcg) -> MeasuredEcg:
    """The ECG without the over-reads that were made later."""
    made = tuple(one for one in ecg.over_reads if one.read_at is None or one.read_at <= moment)
    return ecg if made == ecg.over_reads else ecg.model_copy(update={"over_reads": made})


def chart_at(moment: datetime, chart: Chart) -> Chart:
    """The chart without what began after `moment`, of a patient who was then alive.

    An entry is dated by its onset, or else by when it was written down; a drug by its order or statement, and a
    corrected result by its correction. An undated one stays.
    """
    entries = tuple(entry for entry in chart.entries if _has_begun(moment, entry))
    return chart.model_copy(update={"entries": entries, "deceased": False})


def with_drugs_as_at(moment: datetime, chart: Chart) -> Chart:
    """The chart without the drugs that were ordered later. One that has since been stopped was still running."""
    known = (entry for entry in chart.entries if entry.kind != "medication" or _has_begun(moment, entry))
    return chart.model_copy(update={"entries": tuple(taken_at(moment, entry) for entry in known)})


def begun_at(entry: ChartEntry) -> datetime | date:
    """The moment, or else the day, from which an entry is on the chart."""
    is_known_later = entry.kind == "medication" or entry.corrected
    if begun := entry.ordered_at or (entry.issued_at if is_known_later else None) or entry.at:
        return begun
    dated = entry.when or entry.recorded
    return dated.earliest if dated else date.min


def _has_begun(moment: datetime, entry: ChartEntry) -> bool:
    begun = begun_at(entry)
    return begun <= (moment if isinstance(begun, datetime) else moment.date())


def taken_at(moment: datetime, entry: ChartEntry) -> ChartEntry:
    """A drug as it stood before any stop that came later."""
    last_day = entry.possibly_until or entry.until
    return entry.model_copy(update={"halted": None}) if entry.halted and last_day and last_day >= moment else entry


def header_chart(patient: Demographics, recorded_at: datetime | None) -> tuple[Chart, datetime]:
    """A chart of which only what a file's header says is known, and a moment at which it gives the header's age."""
    moment = recorded_at or _ANY_DAY
    day, born = moment.date(), None
    if recorded_at and patient.birth_date and 0 <= (day - patient.birth_date).days < _OLDEST_YEARS * 365:
        born = patient.birth_date
    elif patient.age_years is not None and 0 < patient.age_years < _OLDEST_YEARS:
        born = day - timedelta(days=365.25 * (patient.age_years + 0.5))
    birth_date = DateRange(earliest=born, latest=born) if born else None
    return Chart(patient_reference="Patient", birth_date=birth_date, sex=patient.sex), moment
