"""All of one test's statistics in one group of patients, and what they amount to."""

from dataclasses import replace

import numpy as np

from cds_service.offline.validate.accuracy import Weights, rates, roc, weigh
from cds_service.offline.validate.cohort import Cohort
from cds_service.offline.validate.survival import hazard_ratio, kaplan_meier, log_rank_p
from cds_service.reports.drawing.svg import Axis
from cds_service.reports.validation import Curves, Estimate, Performance, Verdict

_LEAST_EVENTS = 10  # for a verdict; ours


def performance(cohort: Cohort, horizon_days: float | None, most_event_times: int) -> Performance:
    auc, roc_curve = roc(cohort.scores, weigh(cohort, horizon_days))
    ticks_days = Axis.around([0, cohort.days.max(initial=1)], ticks=5, least_step=1).ticks
    results = {"negative": cohort.only(~cohort.positive), "positive": cohort.only(cohort.positive)}
    survival = {name: kaplan_meier(group, np.array(ticks_days)) for name, group in results.items() if len(group.days)}
    unadjusted = Estimate(reason="nothing to adjust for; name a column with --adjust")
    return Performance(
        patients=len(cohort.days),
        events=int(cohort.events.sum()),
        positive_patients=int(cohort.positive.sum()),
        positive_events=int(results["positive"].events.sum()),
        adjusted_patients=int((~np.isnan(np.column_stack([cohort.days, *cohort.covariates])).any(axis=1)).sum()),
        auc=auc,
        **rates(cohort, horizon_days),
        log_rank_p=log_rank_p(cohort),
        hazard_ratio=hazard_ratio(replace(cohort, covariates=()), most_event_times),
        adjusted_hazard_ratio=hazard_ratio(cohort, most_event_times) if cohort.covariates else unadjusted,
        curves=Curves(roc_curve, survival, ticks_days),
    )


def why_too_few(found: Performance, weights: Weights) -> str | None:
    """Why there can be no verdict, if there cannot."""
    counts = map(np.count_nonzero, (weights.cases, weights.controls))
    few = [
        f"only {count} {what}" for count, what in zip(counts, weights.in_words, strict=True) if count < _LEAST_EVENTS
    ]
    return found.auc.reason or (f"{' and '.join(few)}, where {_LEAST_EVENTS} are needed" if few else None)


def verdict(found: Performance, weights: Weights) -> Verdict:
    """Says whether a test predicts the outcome.

    A test predicts only if both the measurement and its cut-off beat chance.
    """
    auc, ratio = found.auc, found.hazard_ratio
    if auc.low is None or auc.high is None or why_too_few(found, weights):
        return "too-few"
    if ratio.low is not None:
        is_riskier = ratio.low > 1
    else:  # as when every event is among the positives, so that the ratio has no bound
        p_value = found.log_rank_p.value
        is_riskier = p_value is not None and p_value < 0.05 and found.positive_events == found.events
    if auc.low > 0.5:
        return "predicts" if is_riskier else "other-cut-off"
    return "inconclusive" if is_riskier else "reversed" if auc.high < 0.5 else "no-evidence"
