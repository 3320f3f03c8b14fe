"""How a site's clinicians read ECGs, against our automatic reading of the same ones."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import fmean, median, stdev
from typing import ClassVar, NamedTuple

from cds_service.audit.views import DecisionFilter
from cds_service.records import MeasuredEcg
from cds_service.store import Store
from cds_service.store.documents import OverReadRecord
from rules.evaluation.over_reads import as_over_read
from rules.evaluation.qtc import is_long, other_reading
from rules.inputs import MEASURED_BY_HAND, is_from_cart


class Share(NamedTuple):
    some: int
    of: int


@dataclass(frozen=True)
class QtErrors:
    """Our QT less the clinician's, for each ECG that has both."""

    errors_ms: list[float]
    close_ms: ClassVar = 20  # ours

    @property
    def bias_ms(self) -> float:
        return fmean(self.errors_ms)

    @property
    def sd_ms(self) -> float | None:
        return stdev(self.errors_ms) if len(self.errors_ms) > 1 else None

    @property
    def median_size_ms(self) -> float:
        return median(map(abs, self.errors_ms))

    @property
    def close(self) -> Share:
        return _share(abs(error_ms) <= self.close_ms for error_ms in self.errors_ms)


@dataclass(frozen=True)
class Agreement:
    """Holds how well our readings agree with the clinicians'. Each ECG counts once, by the readings that decide for it.

    Attributes:
        measured_anew: `qt` without the ECGs on which the clinician gave our own value.
        without_our_qt: The ECGs with a QT by hand and none of ours, such as those that are only a cart's numbers.
        long_confirmed: Of the QTs that we read as long, those that are long by hand.
        long_missed: Of the other QTs of ours, those that are long by hand.
    """

    ecgs: int
    qt: QtErrors
    measured_anew: QtErrors
    without_our_qt: int
    long_confirmed: Share
    long_missed: Share
    af_confirmed: Share
    urgent_confirmed: Share


def agreement(store: Store, tenant: str, wanted: DecisionFilter) -> Agreement:
    """Compares our readings with the clinicians' that were recorded in the filter's period.

    If the filter names a patient, only theirs count. It blocks.
    """
    ecgs = list(_read_ecgs(store.over_reads.walk(tenant, since=wanted.since, patient_id=wanted.patient), wanted))
    by_hand = [(automatic, read) for automatic, read in ecgs if MEASURED_BY_HAND in read.flags]
    errors_ms, verdicts = [], list[tuple[bool, bool]]()
    for automatic, read in by_hand:
        ours_ms, theirs_ms = automatic.values.get("qt_interval"), read.values["qt_interval"]
        if isinstance(ours_ms, float) and isinstance(theirs_ms, float) and not is_from_cart(automatic):
            errors_ms.append(ours_ms - theirs_ms)
            verdicts.append((is_long(automatic) or is_long(other_reading(automatic)), is_long(read)))

    def confirmed(kind: str) -> Share:
        answers = (flag for _, read in ecgs for flag in read.flags if flag in (f"{kind}_confirmed", f"{kind}_rejected"))
        return _share(flag.endswith("confirmed") for flag in answers)

    return Agreement(
        ecgs=len(ecgs),
        qt=QtErrors(errors_ms),
        measured_anew=QtErrors([error_ms for error_ms in errors_ms if abs(error_ms) > 0.5]),
        without_our_qt=len(by_hand) - len(errors_ms),
        long_confirmed=_share(theirs for ours, theirs in verdicts if ours),
        long_missed=_share(theirs for ours, theirs in verdicts if not ours),
        af_confirmed=confirmed("af"),
        urgent_confirmed=confirmed("urgent"),
    )


def _read_ecgs(records: Iterable[OverReadRecord], wanted: DecisionFilter) -> Iterator[tuple[MeasuredEcg, MeasuredEcg]]:
    """Each ECG as we read it and as the clinicians did. A reading that has ended since the period does not count."""
    standing: dict[str, OverReadRecord] = {}
    for record in records:
        if not record.stands:
            standing.pop(record.over_read.id, None)
        elif wanted.until is None or record.occurred_at < wanted.until:
            standing[record.over_read.id] = record
    by_ecg = defaultdict(list)
    for record in standing.values():
        by_ecg[record.ecg.reference].append(record)
    for own in by_ecg.values():
        automatic = own[-1].ecg
        yield automatic, as_over_read(automatic.model_copy(update={"over_reads": tuple(one.over_read for one in own)}))


def _share(truths: Iterable[bool]) -> Share:
    each = list(truths)
    return Share(sum(each), len(each))
