"""Names whose value needs a second ECG, or a second reading of this one."""

from rules.cards.wording import unit_suffix
from rules.evaluation.drugs import DrugList
from rules.evaluation.gaps import hides
from rules.evaluation.other_ecgs import baseline, newest_such, start_of
from rules.evaluation.qtc import other_reading
from rules.evaluation.scope import Scope, Subject
from rules.inputs import Ecg
from rules.language.built_ins import Read
from rules.language.conditions import Condition

VIEWS_OF_PREVIOUS = ("previous", "change")


def beside_previous(view: str, metric: Subject) -> Subject:
    """A metric on the previous ECG, or its change since."""

    def read(scope: Scope) -> Read:
        previous = scope.find_previous()
        before, now = previous.values.get(metric.meant(scope).name) if previous else None, scope.value(metric)
        if view == "previous":
            return before, ()
        if metric.name in scope.pools:  # the change is this ECG's, and not the median's
            now = scope.with_ecg(scope.ecg).value(metric)
        if isinstance(before, int | float) and isinstance(now, int | float):
            return round(now - before, 9), ()
        return None, ()

    title = f"{metric.title} on the previous ECG" if view == "previous" else f"change in {metric.title}"
    return Subject("fact", f"{view}.{metric.name}", title, "number", read, metric.unit)


def by_other_reading(subject: Subject) -> Subject:
    """Makes the name for a measurement's value if an uncertain T wave ends at its second plausible place."""

    def read(scope: Scope) -> Read:
        other = scope.ecg and other_reading(scope.ecg)
        return (scope if other is scope.ecg else scope.with_ecg(other)).value(subject), ()

    title = f"{subject.title} by the other reading"
    return Subject("derived", f"other_reading.{subject.name}", title, subject.type, read, subject.unit)


def on_any_ecg(name: str, title: str, condition: Condition, within_days: float) -> Subject:
    def read(scope: Scope) -> Read:
        found = newest_such(condition.test, within_days, scope)
        if found:
            return True, (found.reference,)
        return None if hides(scope.situation, "ecg", "cart_values", "older_ecg") else False, ()

    views = {"date": lambda scope: _date(newest_such(condition.test, within_days, scope))}
    return Subject("fact", name, title, "boolean", read, views=views)


def rise_since_start(name: str, title: str, measure: Subject, weak: Condition, drug: str, listed: DrugList) -> Subject:
    """Makes the fact of how many percent a measurement has risen since a drug was started.

    It is unknown without the drug, or without an ECG from before it.
    """

    def before(scope: Scope) -> tuple[Ecg, float] | None:
        start = start_of(drug, listed, scope.situation)
        return start and baseline(measure, weak.test, start, scope)

    def read(scope: Scope) -> Read:
        found, now = before(scope), scope.value(measure)
        if not (found and found[1] and isinstance(now, int | float)):
            return None, ()
        return round(100 * (now / found[1] - 1), 1), (found[0].reference,)

    def described(scope: Scope) -> str:
        found = before(scope)
        return f"{found[1]:.0f}{unit_suffix(measure.unit)} ({_date(found[0])})" if found else "unknown"

    return Subject("fact", name, title, "number", read, "%", views={"baseline": described})


def _date(ecg: Ecg | None) -> str:
    return ecg.recorded_at.date().isoformat() if ecg and ecg.recorded_at else "unknown date"
