"""A service that watches, with its EHR and its webhook."""

import json
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import func, select

from cds_service.audit.alerts import history
from cds_service.audit.queries import DecisionFilter, walk_decisions
from cds_service.store import schema
from tests.support.ehr_caller import EhrCaller, trusting_service
from tests.support.hook_requests import patient
from tests.support.people import AS_CLINICIAN, CLINICIANS, form_token
from tests.support.service import wait_for

WEBHOOK = "/pager"


def waiting_work(store):
    """How many items of the outbox are due or under way, polling apart."""
    outbox = schema.outbox.c
    is_waiting = (outbox.state == "pending", outbox.kind != "poll", outbox.created_at <= datetime.now(UTC))
    with store.database.connect() as connection:
        return connection.scalar(select(func.count()).where(*is_waiting))


def serve_webhook(ehr):
    """Has the stand-in EHR's server take the webhook's calls too. Gives the tenant's setting."""
    ehr.fail(200, match=f"POST {WEBHOOK}")
    return {"webhook_url": ehr.origin + WEBHOOK}


def webhook_calls(ehr, alert_id):
    sent = (seen for seen in list(ehr.requests) if seen.path == WEBHOOK)
    return [seen for seen in sent if json.loads(seen.body)["alert_id"] == alert_id]


@dataclass
class Watched:
    """`ehr` is None where the service cannot read charts."""

    caller: EhrCaller
    ehr: object = None

    @property
    def store(self):
        return self.caller.store

    def chart(self, patient_id, *resources, **of_patient):
        self.ehr.add(patient(patient_id, **of_patient), *resources)

    def announce(self, *resources, settle=True):
        """Files the resources, and sends each as a Subscription does."""
        for resource in resources:
            assert self.caller.notify(self.ehr.add(resource) if self.ehr else resource).status_code == 200
        if settle:
            self.settle()

    def settle(self):
        wait_for(lambda: not waiting_work(self.store), "the outbox to empty", timeout_s=60)

    def alerts(self, patient_id, **query):
        response = self.caller.client.get("/alerts", params={"patient": patient_id, **query}, headers=AS_CLINICIAN)
        return response.raise_for_status().json()["items"]

    def standing(self, patient_id):
        return [(alert["topic"], alert["status"]) for alert in self.alerts(patient_id)]

    def alert(self, patient_id):
        """The patient's one alert, whole."""
        (listed,) = self.alerts(patient_id)
        return self.store.alerts.current(self.caller.tenant, listed["id"])

    def changes(self, patient_id):
        return [record.change for record in history(self.store, self.caller.tenant, self.alert(patient_id).id)]

    def judgements(self, patient_id):
        decisions = walk_decisions(self.store, self.caller.tenant, DecisionFilter(patient=patient_id))
        return [decision for decision in decisions if decision.service == "watch"]

    def act(self, alert, action, **fields):
        page = self.caller.client.get(f"/worklist/{alert.id}", headers=AS_CLINICIAN).text
        form = {"form_token": form_token(page), "revision": alert.revision, **fields}
        return self.caller.client.post(f"/worklist/{alert.id}/{action}", data=form, headers=AS_CLINICIAN)


@contextmanager
def watching_service(folder, ehr=None, **tenant):
    reach = ehr.tenant_settings(folder) if ehr else {}
    with trusting_service(folder, watching=True, clinicians=CLINICIANS, **reach | tenant) as caller:
        yield Watched(caller, ehr)
