"""What a call's findings, or a person, do to an alert."""

import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from cds_service.alerts.model import DANGERS, SERVICE, Alert, AlertRecord, Change, Danger, Ending, Raised
from cds_service.records import Decision, IssuedCard
from rules import Finding, RuleSet, evaluate
from rules.cards.worsening import SAME_DRUG_AGAIN, has_got_worse
from rules.findings import LOUDNESS
from rules.inputs import PASSING_CAUSES

_SAME_RECORDING = timedelta(minutes=2)  # ours: a cart's numbers and their waveform can be timed so far apart
_OF_ECGS = ("ecg", "cart_values", "withdrawal")
_ON_A_LONG_QT = "long"  # the row of `qt-drug` that rests on the ECG alone


@dataclass(frozen=True)
class Verdict:
    """What one call says about the patient's dangers.

    Attributes:
        warnings: The loudest of each danger that has one.
        rule_sets: Those that were applied.
        withdrawn: The references of the ECGs that the EHR has said are void, gone or another patient's.
        has_all_orders: The call checked every order that an alert is about, which an order hook does not.
    """

    decision: Decision
    warnings: Mapping[Danger, Raised]
    rule_sets: Sequence[RuleSet] = ()
    withdrawn: Collection[str] = ()
    has_all_orders: bool = False

    @property
    def slot(self) -> str:
        """The field of an alert that this call speaks for."""
        return "on_chart" if self.decision.inputs is None or self.decision.inputs.ordering is None else "on_order"

    def findings(self, danger: Danger) -> list[Finding]:
        """What the rules say of the data that was seen. A gap makes them undecided, and is weighed here instead."""
        inputs = self.decision.inputs
        of_danger = [one for one in self.rule_sets if DANGERS.get(one.topic) == danger and one.status == "active"]
        return list(evaluate(of_danger, inputs.model_copy(update={"gaps": ()}))) if inputs else []


def settle(verdict: Verdict, danger: Danger, last: Alert | None) -> AlertRecord | None:
    """The change, if any, that a call makes to the patient's latest alert for a danger."""
    if last and verdict.decision.received_at < last.judged_at:
        return None  # a call that began later has spoken, and may have seen more
    if warning := verdict.warnings.get(danger):
        is_over = last is None or last.ending in ("no-warning", "withdrawn")
        return _open(verdict, danger, warning) if last is None or is_over else _follow(verdict, last, warning)
    return _lift(verdict, last) if last and last.status != "resolved" else None


def acknowledge(alert: Alert, actor: str, at: datetime) -> AlertRecord:
    return _record(alert, "acknowledged", at, actor, status="acknowledged", acknowledged_at=at, acknowledged_by=actor)


def resolve(alert: Alert, actor: str, at: datetime, reason: str, ending: Ending = "person") -> AlertRecord:
    end = {"resolved_at": at, "resolved_by": actor, "ending": ending, "reason": reason}
    return _record(alert, "resolved", at, actor, status="resolved", **end)


def says_more(alert: Alert, finding: Finding, card: IssuedCard, decision: Decision) -> bool:
    """Whether an alert is about more than a card was: it has got worse since, or the card was about an order only."""
    shown = alert.shown
    if bool(finding.drugs) != bool(shown.finding.drugs) or LOUDNESS[alert.indicator] > LOUDNESS[card.body["indicator"]]:
        return True
    if shown.found_at <= decision.received_at:
        return False
    return card.waveform_hash != shown.waveform_hash or has_got_worse(finding, shown.finding)


def _record(alert: Alert, change: Change, at: datetime, actor: str = SERVICE, /, **fields: Any) -> AlertRecord:
    changed = alert.model_copy(update={"revision": alert.revision + 1, **fields})
    return AlertRecord(occurred_at=at, actor=actor, change=change, alert=changed)


def _open(verdict: Verdict, danger: Danger, warning: Raised) -> AlertRecord:
    decision, now = verdict.decision, verdict.decision.received_at
    identity = {"id": str(uuid.uuid4()), "tenant": decision.tenant, "patient_id": decision.patient_id, "danger": danger}
    times = {"opened_at": now, "waiting_since": now, "judged_at": now}
    alert = Alert.model_validate(identity | times | {verdict.slot: warning})
    return AlertRecord(occurred_at=now, actor=SERVICE, change="opened", alert=alert)


def _follow(verdict: Verdict, alert: Alert, warning: Raised) -> AlertRecord | None:
    """The rules still warn: the alert opens again if that is news, and otherwise only shows the latest."""
    before: Raised | None = getattr(alert, verdict.slot)
    is_worse = _is_worse(alert, before, warning)
    if before and warning.finding.drugs:  # each drug is news once
        drugs = tuple(sorted({*before.finding.drugs, *warning.finding.drugs}))
        warning = warning.model_copy(update={"finding": warning.finding.model_copy(update={"drugs": drugs})})
    now = verdict.decision.received_at
    latest = {verdict.slot: warning, "judged_at": now}
    if is_worse and alert.status == "open":
        return _record(alert, "worse", now, **latest)
    if is_worse:
        anew = dict.fromkeys(("acknowledged_at", "acknowledged_by", "resolved_at", "resolved_by", "ending", "reason"))
        anew |= dict.fromkeys(("on_chart", "on_order") if alert.status == "resolved" else ())
        return _record(alert, "worse", now, status="open", waiting_since=now, **anew | latest)
    if alert.status == "resolved" or (before and not _is_worth_showing(verdict, before, warning)):
        return None
    return _record(alert, "updated", now, **latest)


def _is_worse(alert: Alert, before: Raised | None, now: Raised) -> bool:
    """A louder warning, a newer ECG, a further drug, or anything else that would bring an answered card back."""
    if LOUDNESS[now.advice.indicator] > LOUDNESS[alert.indicator]:
        return True
    told = alert.warnings
    if not set(now.finding.drugs) <= {drug for one in told for drug in (*one.finding.drugs, *one.brief.drugs)}:
        return True
    if now.finding.drugs and alert.resolved_at and now.found_at - alert.resolved_at > SAME_DRUG_AGAIN:
        return True
    if all(_has_newer_ecg(one, now) for one in told):
        then_ms, now_ms = alert.shown.brief.own_qtc_ms, now.brief.own_qtc_ms
        is_no_news = alert.danger == "af" or (alert.danger == "qt" and bool(then_ms and now_ms and now_ms < then_ms))
        if alert.status == "resolved" or not is_no_news:  # whoever has the alert expects such an ECG
            return True
    return before is not None and has_got_worse(before.finding, now.finding)


def _has_newer_ecg(then: Raised, now: Raised) -> bool:
    if now.waveform_hash in (None, then.waveform_hash):
        return False
    if then.ecg_recorded_at is None or now.ecg_recorded_at is None:
        return True
    return now.ecg_recorded_at - then.ecg_recorded_at > _SAME_RECORDING


def _is_worth_showing(verdict: Verdict, before: Raised, now: Raised) -> bool:
    """A call that saw less must not blank what is known, or the next would take the same facts for news."""
    results = ((before.brief.potassium, now.brief.potassium), (before.brief.magnesium, now.brief.magnesium))
    sees_less = not set(now.brief.unknown) <= set(before.brief.unknown) or any(old and not new for old, new in results)
    if sees_less and not _has_newer_ecg(before, now) and before.finding.ecg_reference not in verdict.withdrawn:
        return False

    def said(warning: Raised) -> tuple[object, ...]:
        finding = warning.finding
        return finding.topic, finding.reason, warning.advice.indicator, warning.waveform_hash, warning.brief

    return said(before) != said(now) or (before.is_unsigned and not now.is_unsigned)


def _lift(verdict: Verdict, alert: Alert) -> AlertRecord | None:
    """The rules do not warn. The alert ends once none of its warnings stands."""
    findings = verdict.findings(alert.danger)
    is_for_all = verdict.slot == "on_chart" or verdict.has_all_orders
    standing = {"on_chart": alert.on_chart, "on_order": alert.on_order}
    if is_for_all and (before := standing[verdict.slot]) and _has_passed(verdict, before, findings):
        standing[verdict.slot] = None
    if verdict.slot == "on_chart" and alert.on_order and _is_outdated_by_the_ecg(verdict, alert.on_order, findings):
        standing["on_order"] = None
    if (standing["on_chart"], standing["on_order"]) == (alert.on_chart, alert.on_order):
        return None
    now = verdict.decision.received_at
    alert = alert.model_copy(update={"judged_at": now})
    if any(standing.values()):
        return _record(alert, "updated", now, **standing)
    ending, reason = _why_ended(verdict, alert.shown, findings)
    return resolve(alert, SERVICE, now, reason, ending)


def _has_passed(verdict: Verdict, before: Raised, findings: Collection[Finding]) -> bool:
    """Whether the call saw enough to say that a warning no longer holds. Not seeing it is not enough."""
    inputs, was = verdict.decision.inputs, before.finding
    now = next((finding for finding in findings if finding.rule_set == was.rule_set), None)
    if inputs is None or now is None:
        return False
    if inputs.chart.deceased or inputs.ordering == ():
        return True
    hiding = [gap for gap in inputs.gaps if gap.may_hide in (*_OF_ECGS, "patient")]
    if any(gap.cause in PASSING_CAUSES for gap in hiding):
        return False
    has_its_ecg = any(ecg.reference == was.ecg_reference for ecg in inputs.ecgs)
    may_be_hidden = any(gap.may_hide in (*_OF_ECGS, "older_ecg") for gap in inputs.gaps)
    if was.ecg_reference and not has_its_ecg and may_be_hidden and was.ecg_reference not in verdict.withdrawn:
        return False
    if now.outcome == "indeterminate":
        return verdict.slot == "on_chart" and not has_its_ecg
    lost = {gap.may_hide for gap in inputs.gaps} - set(before.brief.unknown) - {"older_ecg", "order"}
    return not lost or not _reads_the_chart(was)


def _reads_the_chart(finding: Finding) -> bool:
    """Whether a warning needs more than an ECG: it was about an order, or a fact of the chart decided its row."""
    from_chart = {fact.name for fact in finding.facts if fact.value and fact.sources}
    tests = (test for test in finding.comparisons if test.stage in ("population", finding.row) and test.result)
    return bool(finding.drugs) or any(test.source == "fact" and test.name in from_chart for test in tests)


def _is_outdated_by_the_ecg(verdict: Verdict, on_order: Raised, findings: Collection[Finding]) -> bool:
    """A warning about an order on a long QT goes with that QT, even where nobody can check the order again."""
    was = on_order.finding
    gaps = verdict.decision.inputs.gaps if verdict.decision.inputs else ()
    if was.row != _ON_A_LONG_QT or any(gap.cause in PASSING_CAUSES and gap.may_hide in _OF_ECGS for gap in gaps):
        return False
    ecgs = verdict.decision.inputs.ecgs if verdict.decision.inputs else ()
    over_read = {ecg.reference for ecg in ecgs if ecg.over_reads and ecg.reference == was.ecg_reference}
    return was.ecg_reference in verdict.withdrawn or any(
        finding.ecg_reference in over_read or _reads_a_later_ecg(verdict, on_order, finding)
        for finding in findings
        if finding.outcome == "clear"
    )


def _reads_a_later_ecg(verdict: Verdict, before: Raised, finding: Finding) -> bool:
    ecgs = verdict.decision.inputs.ecgs if verdict.decision.inputs else ()
    time = next((ecg.recorded_at for ecg in ecgs if ecg.reference == finding.ecg_reference), None)
    is_same = finding.ecg_reference == before.finding.ecg_reference
    return bool(time and before.ecg_recorded_at and time > before.ecg_recorded_at and not is_same)


def _why_ended(verdict: Verdict, before: Raised, findings: Collection[Finding]) -> tuple[Ending, str]:
    inputs, reference = verdict.decision.inputs, before.finding.ecg_reference
    if any(_reads_a_later_ecg(verdict, before, finding) for finding in findings):
        return "no-warning", "A newer ECG gives no warning."
    if inputs and inputs.ordering == ():
        return "no-warning", "The order is not in force."
    is_there = inputs is not None and any(ecg.reference == reference for ecg in inputs.ecgs)
    if reference and not is_there and (reference in verdict.withdrawn or verdict.slot == "on_chart"):
        return "withdrawn", "The ECG was withdrawn."
    now = next((finding for finding in findings if finding.rule_set == before.finding.rule_set), None)
    return "no-warning", f"The rules no longer warn. {now.reason if now else ''}".strip()
