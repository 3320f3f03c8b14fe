"""The output of an analysis."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ecg_metrics.delineation import Beat, MedianBeat

MetricValue = bool | float | str | tuple[str, ...]
Status = Literal["measured", "partial", "unmeasurable"]


@dataclass(frozen=True, slots=True)
class Measurement:
    """A value in `unit`, or None with the reason."""

    value: MetricValue | None
    unit: str
    reason: str | None = None


@dataclass(frozen=True, eq=False)
class Analysis:
    """Every metric of the catalogue for one window of a recording.

    Attributes:
        status: `measured` when a standard 12-lead ECG could give no more, `unmeasurable` when no metric has a
            value, else `partial`.
        reason: Why nothing could be measured; None unless `unmeasurable`.
        start_s: Where the measured window starts in the recording.
    """

    status: Status
    flags: tuple[str, ...]
    metrics: Mapping[str, Measurement]
    reason: str | None = None
    beats: tuple[Beat, ...] = ()
    median_beat: MedianBeat | None = None
    start_s: float = 0.0
    duration_s: float = 0.0
