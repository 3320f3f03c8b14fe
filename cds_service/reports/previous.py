"""What changed since the ECG before this one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from cds_service.records import MeasuredEcg
from cds_service.reports.overview import AXES, INTERVALS, Overview
from cds_service.reports.reasons import as_named
from cds_service.reports.wording import rounded, with_unit
from ecg_metrics import CATALOGUE

_ALWAYS = ("heart_rate", *INTERVALS, *AXES, "t_inversion_leads")


@dataclass(frozen=True)
class Change:
    """Holds how one metric has changed since the previous ECG.

    `is_marker` is True for a metric that decided the card.
    """

    title: str
    before: str | None
    now: str | None
    difference: str
    is_marker: bool


def changes(before: MeasuredEcg, now: Overview, markers: Sequence[str]) -> list[Change]:
    """Compares an ECG's metrics with the previous ECG's, the rule's markers first.

    A difference is that of the printed values, so that the row adds up.
    """
    earlier, found = Overview(before, cut_offs=now.cut_offs), []
    for metric_id in dict.fromkeys((*filter(CATALOGUE.__contains__, markers), *_ALWAYS)):
        values = earlier.value(metric_id), now.value(metric_id)
        if any(values) and set(values) != {"none"}:
            difference = _difference(metric_id, (before, now.ecg), now.cut_offs.get(metric_id, ()))
            found.append(Change(as_named(metric_id, now.markers).title, *values, difference, metric_id in markers))
    return found


def _difference(metric_id: str, ecgs: Iterable[MeasuredEcg], cut_offs: Sequence[float]) -> str:
    unit = CATALOGUE[metric_id].unit
    before, now = (ecg.values.get(metric_id) for ecg in ecgs)
    if isinstance(before, tuple) and isinstance(now, tuple):
        new = [lead for lead in now if lead not in before]
        return f"new in {', '.join(new)}" if new else ""
    if not (isinstance(before, float) and isinstance(now, float)):
        return ""
    change = Decimal(rounded(now, unit, cut_offs)) - Decimal(rounded(before, unit, cut_offs))
    if unit == "deg" and abs(change) > 180:  # the short way round
        change -= Decimal(360).copy_sign(change)
    return with_unit(f"{change:+f}", unit) if change else "0"
