"""The names `qtc` and `longest_qtc`, each of which stands for one of several metrics."""

from collections.abc import Callable, Sequence

from rules.cards.wording import Printer
from rules.evaluation.chart_facts import Span
from rules.evaluation.qtc import (
    LONG_QT_MS,
    LONG_QTC_IF_WIDE_MS,
    LONG_QTC_MS,
    QTC_NAMES,
    adults_qtc,
    longest_qtc,
    other_reading,
)
from rules.evaluation.scope import Scope, Subject
from rules.language.conditions import Threshold

CHOSEN_QTCS = {"qtc": "qtc_fridericia", "longest_qtc": "qtc_bazett"}  # each with the metric that it usually is
_ADULT_YEARS = 18


def chosen_qtc(name: str, look_up: Callable[[str], Subject], thresholds: Sequence[Threshold]) -> Subject:
    """Makes a name that stands for one of an ECG's QTcs.

    `qtc` is Fridericia's, and the longest for a child. `thresholds` will be all that the rule set tests.
    """
    metrics = {metric_id: look_up(metric_id) for metric_id in QTC_NAMES}
    age, qt, wide_or_paced = look_up("age"), look_up("qt_interval"), look_up("wide_or_paced")

    def stands_for(scope: Scope) -> Subject:
        years = scope.value(age) if name == "qtc" else 0.0
        oldest = years.high if isinstance(years, Span) else years
        is_child = isinstance(oldest, int | float) and oldest < _ADULT_YEARS
        return metrics[longest_qtc(scope.ecg) if is_child else adults_qtc(scope.ecg)]

    def printer(printed: Subject) -> Printer:
        return Printer(printed, [test for test in thresholds if test.subject is printed], like_limits=False)

    def limit_ms(scope: Scope) -> int:
        return LONG_QTC_IF_WIDE_MS if scope.value(wide_or_paced) is True else LONG_QTC_MS

    def is_long_only_by_qt(scope: Scope) -> bool:
        qt_ms, qtc_ms = scope.value(qt), scope.value(subject)
        is_long_by_qtc = isinstance(qtc_ms, int | float) and qtc_ms >= limit_ms(scope)
        return isinstance(qt_ms, int | float) and qt_ms >= LONG_QT_MS and not is_long_by_qtc

    def readings(scope: Scope) -> list[Scope]:
        other = scope.ecg and other_reading(scope.ecg)
        return [scope] if other is scope.ecg else [scope, scope.with_ecg(other)]

    def values(printed: Subject, scope: Scope) -> str:
        found = {ms for reading in readings(scope) if isinstance(ms := reading.value(printed), int | float)}
        return f"{' or '.join(f'{printer(printed).rounded(ms):f}' for ms in sorted(found))} ms" if found else "unknown"

    def headline(scope: Scope) -> str:
        by_qt = any(map(is_long_only_by_qt, readings(scope)))
        return f"QT of {values(qt, scope)}" if by_qt else f"QTc of {values(subject, scope)}"

    def limit(scope: Scope) -> str:
        by_qt = any(map(is_long_only_by_qt, readings(scope)))
        return f"≥ {limit_ms(scope)} ms" + (f", or QT ≥ {LONG_QT_MS} ms" if by_qt else "")

    views = {
        "named": lambda scope: f"{QTC_NAMES[stands_for(scope).name]} {values(subject, scope)}",
        "headline": headline,
        "limit": limit,
    }
    subject: Subject = Subject(
        "derived", name, "QTc", "number", lambda s: (s.value(stands_for(s)), ()), "ms", (), views, stands_for
    )
    return subject
