"""How well a test tells those with the event from those without: the ROC curve and the four rates.

With a horizon, a patient who was censored before it is neither. That patient's weight passes to those who were still
followed, as in Kaplan and Meier's estimate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from cds_service.offline.validate.cohort import Cohort
from cds_service.offline.validate.survival import Z_95, event_free
from cds_service.reports.validation import Estimate, RocCurve
from ecg_metrics.recording import FloatArray

_CURVE_POINTS = 300


@dataclass(frozen=True)
class Weights:
    """What each patient counts for among those with the event, and among those without."""

    cases: FloatArray
    controls: FloatArray
    has_horizon: bool

    @property
    def in_words(self) -> tuple[str, str]:
        """What a case did, and what a control did."""
        if self.has_horizon:
            return "had the event within the horizon", "reached the horizon without the event"
        return "had the event", "stayed free of the event"

    @property
    def lack(self) -> str | None:
        if not self.cases.any():
            return "no events" + " within the horizon" * self.has_horizon if len(self.cases) else "no patients"
        if not self.controls.any():
            return "nobody reached the horizon without the event" if self.has_horizon else "everyone had the event"
        return None


def weigh(cohort: Cohort, horizon_days: float | None) -> Weights:
    days, events = cohort.days, cohort.events
    if horizon_days is None or not len(days):
        return Weights(events.astype(float), (~events).astype(float), has_horizon=False)
    is_case = events & (days <= horizon_days)
    is_control = ~is_case & (days >= horizon_days)
    share, _ = event_free(days, events, np.append(np.nextafter(days, -np.inf), horizon_days))
    at_risk = len(days) - np.searchsorted(np.sort(days), days)
    per_control = share[-1] / max(is_control.sum(), 1)
    return Weights(is_case * len(days) * share[:-1] / at_risk, is_control * len(days) * per_control, has_horizon=True)


def roc(scores: FloatArray, weights: Weights) -> tuple[Estimate, RocCurve | None]:
    """Computes how well the scores tell those with the event from those without, as an ROC curve's area.

    The area has DeLong's variance, and its interval is on the logit scale.
    """
    if weights.lack:
        return Estimate(reason=weights.lack), None
    ranks = np.unique(scores, return_inverse=True)[1]
    cases, controls = (np.bincount(ranks, each) / each.sum() for each in (weights.cases, weights.controls))
    controls_below, cases_above = np.cumsum(controls) - controls / 2, 1 - np.cumsum(cases) + cases / 2
    area = float(cases @ controls_below)
    false_positives, true_positives = (np.append(0, np.cumsum(each[::-1])) for each in (controls, cases))
    along = false_positives + true_positives
    shown = np.unique(np.searchsorted(along, np.linspace(0, along[-1], _CURVE_POINTS)))
    shown = np.union1d(shown, np.maximum(shown - 1, 0))  # both ends of a long step
    curve = RocCurve(false_positives[shown], true_positives[shown])
    if len(cases) == 1:
        return Estimate(reason="every patient has the same value"), None
    variance = 0.0
    sides = zip((weights.cases, weights.controls), (controls_below, cases_above), weights.in_words, strict=True)
    for each, placements, what in sides:
        if (count := np.count_nonzero(each)) < 2:
            return Estimate(reason=f"only one patient {what}"), None
        variance += np.sum((each / each.sum() * (placements[ranks] - area)) ** 2) * count / (count - 1)
    if variance < 1e-20:  # no overlap: the interval of a proportion of as many separate pairs as there can be
        return _wilson(round(area, 9), min(map(np.count_nonzero, (weights.cases, weights.controls)))), curve
    margin = Z_95 * np.sqrt(variance) / (area * (1 - area))
    return Estimate(area, float(expit(logit(area) - margin)), float(expit(logit(area) + margin))), curve


@dataclass(frozen=True)
class _Group:
    """Those with one test result. `effective_size` patients, none censored, would give their risk as precisely."""

    size: int
    effective_size: float
    weights: Weights


def rates(cohort: Cohort, horizon_days: float | None) -> dict[str, Estimate]:
    """Estimates how often the test is right, such as its sensitivity and specificity.

    Censoring is allowed for within each test result, since those at risk may be followed for longer.
    """
    whole = weigh(cohort, horizon_days)
    found = {} if whole.cases.any() else dict.fromkeys(("ppv", "npv"), Estimate(reason=whole.lack))
    positive, negative = (_group(cohort.only(each), horizon_days) for each in (cohort.positive, ~cohort.positive))
    for name, result, group, right in (
        ("ppv", "positive", positive, positive.weights.cases),
        ("npv", "negative", negative, negative.weights.controls),
    ):
        if not group.size:
            found.setdefault(name, Estimate(reason=f"nobody tests {result}"))
        elif not np.isclose(group.weights.cases.sum() + group.weights.controls.sum(), group.size, rtol=1e-9):
            for each in (name, "sensitivity", "specificity"):
                found.setdefault(each, Estimate(reason=f"nobody who tests {result} was followed to the horizon"))
        else:
            found.setdefault(name, _wilson(right.sum() / group.size, group.effective_size))
    sides = {
        "sensitivity": [(group, group.weights.cases) for group in (positive, negative)],
        "specificity": [(group, group.weights.controls) for group in (negative, positive)],
    }
    return {name: _first_share(parts) or Estimate(reason=whole.lack) for name, parts in sides.items()} | found


def _group(members: Cohort, horizon_days: float | None) -> _Group:
    weights = weigh(members, horizon_days)
    effective_size = float(np.count_nonzero(weights.cases + weights.controls))
    if horizon_days is not None and effective_size:
        (share,), (error,) = event_free(members.days, members.events, np.array([horizon_days]))
        if error > 0:
            effective_size = float(share * (1 - share) / error**2)
    return _Group(len(members.days), effective_size, weights)


def _first_share(parts: list[tuple[_Group, FloatArray]]) -> Estimate | None:
    """The first group's share of the weights. By the delta method, each group adds to the variance of its logit."""
    totals = [float(weights.sum()) for _, weights in parts]
    if not any(totals):
        return None
    share = totals[0] / sum(totals)
    if not all(totals):
        return _wilson(share, sum(np.count_nonzero(weights) for _, weights in parts))
    variance = sum(
        1 / group.size + (group.size / total - 1) / group.effective_size
        for (group, _), total in zip(parts, totals, strict=True)
    )
    return _wilson(share, 1 / (share * (1 - share) * variance))


def _wilson(share: float, count: float | np.integer) -> Estimate:
    """Written out because `count` need not be whole."""
    share, spread = min(float(share), 1.0), Z_95**2 / count
    centre, margin = share + spread / 2, np.sqrt(spread * (share * (1 - share) + spread / 4))
    low, high = (centre - margin) / (1 + spread), (centre + margin) / (1 + spread)
    return Estimate(share, float(np.clip(low, 0, share)), float(np.clip(high, share, 1)))
