"""Earlier calls, for the quality pages and the worklist. The decisions are the service's; the answers are made up."""

import asyncio
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import cycle
from random import Random

from cds_service.alerts import changes
from cds_service.demo.patients import HYPERTENSION, PATIENTS, SyntheticPatient
from cds_service.ehr.access import hook_access
from cds_service.pipeline.hold_back import OVERRIDE_SYSTEM
from cds_service.pipeline.hook import about_hook, answer_hook
from cds_service.pipeline.messages import HookRequest
from cds_service.pipeline.record import Call
from cds_service.pipeline.services import discovery
from cds_service.records import Decision, Feedback, IssuedCard
from cds_service.settings.tenants import OPEN_TENANT
from cds_service.web.runtime import Runtime

_WEEKS = 10  # inside the period that the summary opens on, whatever the weekday
_PATIENTS = 80
_SHARE_WITH_NORMAL_ECG = 0.35
_OVERRIDES = {"already-addressed": 5, "no-benefit": 3, "other-clinician": 2, "measurement-doubted": 1}


_PHARMACIST = "Synthetic pharmacist"
_NIGHT = {  # by how many hours ago
    9.5: SyntheticPatient("night-1", "female", 81, "", "fibrillation", (HYPERTENSION,)),
    7.2: SyntheticPatient("night-2", "male", 77, "", "complete_block"),
    5.0: SyntheticPatient(
        "night-3",
        "male",
        46,
        "",
        "long_qt",
        earlier_ecg="healthy",
        taking="Methadone 10 mg tablet",
        potassium_mmol_l=2.9,
    ),
    0.4: SyntheticPatient("night-4", "female", 67, "", "ventricular_tachycardia", taking="Sotalol 80 mg tablet"),
}
_SEEN_TO = "night-2"


def add_past_weeks(runtime: Runtime) -> None:
    asyncio.run(_call_for_each(runtime, Random(1)))


async def _call_for_each(runtime: Runtime, chance: Random) -> None:
    for patient, then in _past_patients(chance):
        decisions = await _visit(runtime, patient, then)
        _see_to_alerts(runtime, patient, then, Random(patient.name), resolve=True)
        for decision in decisions:
            at = decision.received_at + timedelta(minutes=2)
            if answers := [answer for card in decision.cards if (answer := _answer(card, at, chance))]:
                runtime.store.feedback.add(OPEN_TENANT.id, answers)
    for hours_ago, patient in _NIGHT.items():
        then = datetime.now(UTC) - timedelta(hours=hours_ago)
        await _visit(runtime, replace(patient, ecg_age_days=0.001), then)
        if patient.name == _SEEN_TO:
            _see_to_alerts(runtime, patient, then, chance, resolve=False)


async def _visit(runtime: Runtime, patient: SyntheticPatient, then: datetime) -> list[Decision]:
    """Past the routes, which date every call now."""
    offered = {service.id: service for service in discovery(runtime.library, OPEN_TENANT).services}
    decisions = []
    for service in (offered[service_id] for service_id in patient.services):
        hook = HookRequest.model_validate(patient.request(service.hook, service.prefetch, then))
        call = about_hook(Call(service.id, OPEN_TENANT, received_at=then), hook)
        no_server = hook_access(runtime.http, OPEN_TENANT, None, None, open_mode=True)
        decisions.append(await answer_hook(call, hook, no_server, runtime.refusals, runtime.store, runtime.library))
        then += timedelta(minutes=2)
    return decisions


def _see_to_alerts(
    runtime: Runtime, patient: SyntheticPatient, then: datetime, chance: Random, *, resolve: bool
) -> None:
    alerts, seen_at = runtime.store.alerts, then + timedelta(minutes=chance.uniform(5, 90))
    done_at = seen_at + timedelta(hours=chance.uniform(1, 12))
    steps = [partial(changes.acknowledge, actor=_PHARMACIST, at=seen_at)]
    if resolve:
        steps.append(partial(changes.resolve, actor=_PHARMACIST, at=done_at, reason="Reviewed with the ward"))
    for alert in alerts.unresolved(OPEN_TENANT.id, patient.id).values():
        for revision, step in enumerate(steps, alert.revision):
            alerts.change(OPEN_TENANT.id, alert.id, revision, (), step)


def _past_patients(chance: Random) -> Iterator[tuple[SyntheticPatient, datetime]]:
    """Others with the same charts, oldest call first."""
    now = datetime.now(UTC)
    days_ago = sorted((chance.uniform(1, 7 * _WEEKS) for _ in range(_PATIENTS)), reverse=True)
    for number, (days, like) in enumerate(zip(days_ago, cycle(PATIENTS)), 1):
        patient = replace(
            like,
            name=f"{number:02}",
            gender=chance.choice(("female", "male")),
            age=like.age + chance.randint(-8, 12),
            ecg="healthy" if chance.random() < _SHARE_WITH_NORMAL_ECG else like.ecg,
            earlier_ecg=None,
        )
        yield patient, now - timedelta(days=days)


def _answer(card: IssuedCard, at: datetime, chance: Random) -> Feedback | None:
    [outcome] = chance.choices(("accepted", "overridden", None), (5, 4, 2))
    if outcome == "overridden":
        [reason] = chance.choices(list(_OVERRIDES), list(_OVERRIDES.values()))
        return Feedback(
            card_uuid=card.uuid, outcome="overridden", outcome_at=at, reason_system=OVERRIDE_SYSTEM, reason_code=reason
        )
    if outcome == "accepted" and "suggestions" in card.body:
        first = card.body["suggestions"][0]["uuid"]
        return Feedback(card_uuid=card.uuid, outcome="accepted", outcome_at=at, accepted_suggestions=(first,))
    return None
