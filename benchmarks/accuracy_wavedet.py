"""Score wavedet, the most accurate open peer not trained on LUDB: python -m benchmarks.accuracy_wavedet [--print]

wavedet needs Python 3.12 and is under the GPL, so it is installed for this benchmark only.
"""

import warnings

import numpy as np
import wavedet

from benchmarks.accuracy import PAGE, spread
from benchmarks.accuracy_checks import INTERVALS
from benchmarks.datasets import labels, read_record, records
from benchmarks.scoring import agreement
from benchmarks.tables import Rows, refresh
from ecg_metrics import CATALOGUE, Recording


def intervals_ms(recording: Recording) -> dict[str, float | None]:
    """The median over beats of wavedet's own multi-lead marks."""
    rate_hz = recording.sampling_rate_hz
    try:
        with warnings.catch_warnings(action="ignore"):
            marks = wavedet.delineate(np.column_stack(list(recording.leads_mv.values())), fs=rate_hz)
    except (ValueError, IndexError):
        return dict.fromkeys(INTERVALS)
    spans = (
        marks.p_off - marks.p_on,
        marks.qrs_on - marks.p_on,
        marks.qrs_off - marks.qrs_on,
        marks.t_off - marks.qrs_on,
    )
    return {
        metric_id: float(np.nanmedian(span)) * 1000 / rate_hz if np.isfinite(span).any() else None
        for metric_id, span in zip(INTERVALS, spans, strict=True)
    }


def table() -> Rows:
    yield "Set", "Measurement", "wavedet, mean ± SD", "Given", "Gross errors", "Invented"
    for set_name in ("ludb", "chapman"):
        rows = labels(set_name)
        measured = {header.stem: intervals_ms(read_record(header)) for header in records(set_name)}
        for metric_id in INTERVALS:
            result = agreement(
                metric_id, ((row.get(metric_id, ""), measured[name][metric_id]) for name, row in rows.items())
            )
            errors = (
                (spread(result), f"{result.given} of {result.references}", result.gross) if result.given else ("",) * 3
            )
            if result.given or result.absent:
                invented = f"{result.invented} of {result.absent}" if result.absent else ""
                yield f"`{set_name}`", f"{CATALOGUE[metric_id].title}, ms", *errors, invented


if __name__ == "__main__":
    refresh(PAGE, {"wavedet": table}, __doc__)
