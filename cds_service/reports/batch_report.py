"""What a batch run found, as a single HTML file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from markupsafe import Markup

from cds_service.reports.drawing import charts
from cds_service.reports.rendering import render
from cds_service.reports.wording import counted, rate

__all__ = [
    "BatchSummary",
    "CutOff",
    "Failure",
    "Histogram",
    "OrderSummary",
    "Outcomes",
    "RuleSummary",
    "render_batch_report",
]


@dataclass(frozen=True)
class Outcomes:
    """ECGs by outcome.

    Attributes:
        warnings: Those of `fired` whose card would be a warning.
        in_doubt: Those of `fired` for which an exclusion could not be checked.
    """

    fired: int = 0
    clear: int = 0
    indeterminate: int = 0
    not_applicable: int = 0
    warnings: int = 0
    in_doubt: int = 0

    @property
    def decided(self) -> int:
        """What a rate is taken of: counting the undecided as well would pass them off as clear."""
        return self.fired + self.clear


@dataclass(frozen=True)
class RuleSummary:
    """One rule version over the archive. The keys of the groups are shown as they are, in their order.

    Attributes:
        undecided: The undecided ECGs by reason.
        open_exclusions: The facts that were not known of the ECGs `in_doubt`.
    """

    rule_set: str
    version: str
    title: str
    total: Outcomes
    by_sex: Mapping[str, Outcomes]
    by_age_band: Mapping[str, Outcomes]
    undecided: Mapping[str, int] = field(default_factory=dict)
    open_exclusions: Sequence[str] = ()


@dataclass(frozen=True)
class OrderSummary:
    """One rule version over an export's past orders.

    Attributes:
        orders: All drug orders, listed or not; `unread` and `undated` ones could not be replayed.
        with_list_alert: The orders on which two listed drugs came together, by `warning`, `info`, `none` or
            `undecided`; `without_list_alert` are the other orders for a listed drug.
    """

    rule_set: str
    version: str
    title: str
    orders: int
    unread: int
    undated: int
    with_list_alert: Mapping[str, int]
    without_list_alert: Mapping[str, int]


@dataclass(frozen=True)
class CutOff:
    """A limit to draw on a histogram.

    Attributes:
        rule: Who uses it, such as `long-qt 1.0.0`.
        meeting: How many of the measured ECGs meet `operator value`, if that was counted.
    """

    operator: str
    value: float
    rule: str
    meeting: int | None = None


@dataclass(frozen=True)
class Histogram:
    """One metric's values. `counts[i]` lie from `edges[i]` up to `edges[i + 1]`; `below` and `above` lie outside."""

    title: str
    unit: str
    edges: Sequence[float]
    counts: Sequence[int]
    cut_offs: Sequence[CutOff] = ()
    below: int = 0
    above: int = 0
    unmeasured: int = 0


@dataclass(frozen=True)
class Failure:
    """An input that gave no ECG."""

    source: str
    cause: str


@dataclass(frozen=True)
class BatchSummary:
    """All that the report shows.

    Attributes:
        statuses: ECGs by status: `measured`, `partial`, `unmeasurable`.
        flags: ECGs by flag id.
        unmeasurable: Unmeasurable ECGs by reason.
        failures: The first of the `failure_count` failures.
        notes: Sentences that a reader needs, such as how many ECGs came without a patient.
        ecgs_fired: Those on which any rule version fired; `ecgs_warned` are those of them with a warning.
        unread: Sentences on the diagnoses that could not be read. `aliases` is the setting that would read them.
    """

    created_at: datetime
    algorithm_version: str
    statuses: Mapping[str, int]
    rules: Sequence[RuleSummary] = ()
    histograms: Sequence[Histogram] = ()
    flags: Mapping[str, int] = field(default_factory=dict)
    unmeasurable: Mapping[str, int] = field(default_factory=dict)
    failures: Sequence[Failure] = ()
    failure_count: int = 0
    notes: Sequence[str] = ()
    orders: Sequence[OrderSummary] = ()
    ecgs_fired: int = 0
    ecgs_warned: int = 0
    unread: Sequence[str] = ()
    aliases: str | None = None


def render_batch_report(summary: BatchSummary) -> str:
    """A page that needs no other file."""
    return render(
        "batch.html",
        summary=summary,
        result=_result(summary),
        histograms=[(histogram, _draw(histogram)) for histogram in summary.histograms],
    )


def _result(summary: BatchSummary) -> str:
    ecgs, fired = sum(summary.statuses.values()), summary.ecgs_fired
    if not ecgs or not summary.rules:
        return f"{counted(ecgs, 'ECG')} {'was' if ecgs == 1 else 'were'} found, and no rule judged one."
    if fired:
        most = max(summary.rules, key=lambda rule: rule.total.fired)
        share, warned = f"{fired:,} of {counted(ecgs, 'ECG')} ({rate(fired, ecgs)})", summary.ecgs_warned
        sentences = [
            f"The rules would fire on {share}, and warn on {warned:,}.",
            f"“{most.title}” fires most often, on {most.total.fired:,}.",
        ]
    else:
        sentences = [f"No rule would fire on {'the one ECG' if ecgs == 1 else f'any of the {ecgs:,} ECGs'}."]
    if any(rule.total.in_doubt for rule in summary.rules):
        sentences.append("These counts may be too high.")
    if blind := sum(bool(rule.total.indeterminate and not rule.total.decided) for rule in summary.rules):
        sentences.append(f"{counted(blind, 'rule version')} could decide no ECG.")
    return " ".join(sentences)


def _draw(histogram: Histogram) -> Markup | None:
    if not any(histogram.counts):
        return None
    limits = [charts.Limit(cut_off.operator, cut_off.value) for cut_off in histogram.cut_offs]
    return charts.histogram(histogram.title, histogram.edges, histogram.counts, limits)
