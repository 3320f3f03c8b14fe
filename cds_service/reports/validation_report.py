"""The page of a validation, and its figures in plain words."""

from cds_service.reports.drawing.prediction import roc_chart, survival_chart
from cds_service.reports.rendering import render
from cds_service.reports.validation import Estimate, Performance, Problem, Validated, Validation
from cds_service.reports.wording import counted, number

_LINES_SHOWN = 40
_RATES = ("sensitivity", "specificity", "ppv", "npv")
_STRENGTHS = ((0.6, "only weakly"), (0.7, "modestly"), (0.8, "fairly well"), (1.1, "well"))  # by AUC; ours
_VERDICTS = {  # a label, and the end of a sentence
    "predicts": ("Predicts {strength}", "the test predicted the event {strength}"),
    "other-cut-off": (
        "Not shown at this cut-off",
        "the measurement predicted the event {strength}, but a higher risk past this cut-off was not shown",
    ),
    "reversed": ("Points the other way", "the risk ran against the test's direction"),
    "inconclusive": (
        "Inconclusive",
        "positives had the event sooner, but the measurement was not shown to tell patients apart",
    ),
    "no-evidence": ("No evidence that it predicts", "the test did no better than chance could explain"),
    "too-few": ("Too few to tell", "nothing can be concluded"),
}


def render_validation(validation: Validation) -> str:
    """A page that needs no other file, and holds no patient id."""
    return render(
        "validation.html",
        study=validation,
        **{part.__name__: part for part in (figure, finding, interval, lines_of, roc_chart, sentence, survival_chart)},
    )


def figure(value: float, name: str) -> str:
    """Writes a statistic's value in the form that suits the statistic called `name`."""
    if name in _RATES:
        decimals = 1 if 0 < value < 0.02 or 0.98 < value < 1 else 0
        percent = f"{100 * value:.{decimals}f}"
        return ({"0.0": "<0.1", "100.0": ">99.9"}.get(percent, percent)) + "%"
    if name == "log_rank_p":
        return "<0.001" if value < 0.001 else f"{value:.3f}" if value < 0.1 else f"{value:.2f}"
    return f"{value:.2f}" if value >= 0.01 or not value else f"{value:.1g}"


def interval(estimate: Estimate, name: str) -> str:
    if estimate.low is None or estimate.high is None:
        return ""
    return f"{figure(estimate.low, name).removesuffix('%')}\N{EN DASH}{figure(estimate.high, name)}"


def with_interval(estimate: Estimate, name: str) -> str:
    return f"{figure(estimate.value, name)} ({interval(estimate, name)})" if estimate.value is not None else "not known"


def lines_of(problem: Problem) -> str:
    shown, more = problem.lines[:_LINES_SHOWN], len(problem.lines) - _LINES_SHOWN
    text = f"{'line' if len(shown) == 1 else 'lines'} {', '.join(map(str, shown))}"
    return f"{text} and {more:,} more in validation.json" if more > 0 else text


def finding(test: Validated) -> str:
    low = test.overall.adjusted_hazard_ratio.low
    is_lost = test.verdict == "predicts" and low is not None and low <= 1
    return _worded(test)[0] + ", not after adjustment" * is_lost


def sentence(test: Validated, horizon_days: float | None) -> str:
    found = test.overall
    if not found.patients:
        reasons = "; ".join(f"{reason[0].lower()}{reason[1:]} ({count:,})" for reason, count in test.left_out.items())
        return f"No patient could be studied: {reasons}."
    opening = f"In {counted(found.patients, 'patient')} with {counted(found.events, 'event')}, {_worded(test)[1]}"
    if test.verdict == "too-few":
        return f"{opening}: {test.too_few}."
    ratio, adjusted = with_interval(found.hazard_ratio, ""), found.adjusted_hazard_ratio
    sentences = [
        f"{opening}.",
        _in_hundreds(found, horizon_days),
        f"The AUC is {with_interval(found.auc, 'auc')} and the hazard ratio {ratio}.",
    ]
    if test.verdict == "no-evidence":
        sentences.append("An effect within these intervals is not ruled out.")
    if test.verdict in ("predicts", "inconclusive") and adjusted.low is not None:
        holds = "holds" if adjusted.low > 1 else "is no longer shown"
        sentences.append(f"After adjustment, the higher risk {holds}: {with_interval(adjusted, '')}.")
    return " ".join(filter(None, sentences))


def _worded(test: Validated) -> list[str]:
    strength = next(words for limit, words in _STRENGTHS if (test.overall.auc.value or 0) < limit)
    return [text.format(strength=strength) for text in _VERDICTS[test.verdict]]


def _in_hundreds(found: Performance, horizon_days: float | None) -> str:
    if found.ppv.value is None or found.npv.value is None:
        return ""
    when = "During follow-up" if horizon_days is None else f"Within {number(horizon_days)} days"
    positive, negative = figure(found.ppv.value, "ppv"), figure(1 - found.npv.value, "ppv")
    return f"{when}, {positive} of those who tested positive had the event, against {negative} of the others."
