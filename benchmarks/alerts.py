"""How fast alerts are raised and listed, with one worker, default settings and our stand-in EHR.

usage: python -m benchmarks.alerts [task] [burst] [page]

Run it on a quiet machine. Exits 1 if a target is missed.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.batch import verdict
from cds_service.audit.alerts import AlertFilter, count_alerts
from cds_service.store import open_store
from tests.support.decisions import a_decision, warned
from tests.support.drugs_and_results import prescription, result
from tests.support.hook_requests import ecg, new_id, patient
from tests.support.load import NOTIFICATIONS, ORDER_PATH, two_hospitals
from tests.support.people import AS_CLINICIAN, CLINICIANS
from tests.support.postgres import postgres_server
from tests.support.service import app_client, wait_for
from tests.support.tokens import Signer
from tests.support.watching import waiting_work

BURST, SENDERS = 1000, 16


def long_qt(patient_id: str, seed: int) -> dict:
    return ecg(patient_id, patient_id, "long_qt", options={"seed": seed})


def task(database_url: str) -> list[bool]:
    """From before the notification is sent until the EHR has the Task."""
    env, times_s = {"ECG_CDS_DATABASE_URL": database_url}, []
    with tempfile.TemporaryDirectory() as folder, two_hospitals(folder, env, write_back={}) as (_, hospital, _):
        for count in range(1, 21):
            chart = (prescription("Methadone", pid := new_id()), result("potassium", 2.9, patient_id=pid))
            sent = hospital.ehr.add(patient(pid), *chart, long_qt(pid, count))
            start_s = time.perf_counter()
            hospital.post(NOTIFICATIONS, sent)
            wait_for(lambda count=count: len(hospital.ehr.all("Task")) == count, "the Task")
            times_s.append(time.perf_counter() - start_s)
    print(f"From notification to Task: the median of 20 is {statistics.median(times_s):.2f} s")
    return [verdict("the slowest, in seconds", max(times_s), most=2)]


def burst(database_url: str) -> list[bool]:
    """Each ECG is a new patient's, and an order is signed five times a second meanwhile."""
    env, orders = {"ECG_CDS_DATABASE_URL": database_url}, []
    with (
        tempfile.TemporaryDirectory() as folder,
        two_hospitals(folder, env) as (_, hospital, _),
        open_store(database_url) as store,
        ThreadPoolExecutor(SENDERS) as senders,
    ):
        sent = [hospital.ehr.add(patient(pid := new_id()), long_qt(pid, seed)) for seed in range(BURST)]
        order = hospital.order()
        start_s = time.perf_counter()
        taken = [senders.submit(hospital.post_until_taken, NOTIFICATIONS, one) for one in sent]
        while not all(one.done() for one in taken) or waiting_work(store):
            orders.append(hospital.post(ORDER_PATH, order))
            time.sleep(0.2)
        seconds = time.perf_counter() - start_s
        alerts = count_alerts(store, hospital.name, AlertFilter(danger="qt"))["open"] - 1  # one is the order's
    statuses = dict(Counter(one.result().status for one in taken))
    print(f"{BURST:,} ECGs at once were judged in {seconds:.0f} s; notifications: {statuses}")
    print(f"  {len(orders)} orders meanwhile, the slowest in {max(one.seconds for one in orders):.2f} s")
    warned_of = sum(one.status == 200 and "QTc" in "".join(one.summaries) for one in orders)
    return [
        verdict("alerts", alerts, least=BURST),
        verdict("share of orders with their card", warned_of / len(orders), least=1),
    ]


def page(database_url: str) -> list[bool]:
    site, medians_s = {"tenants": [Signer().tenant("north", clinicians=CLINICIANS)]}, []
    with tempfile.TemporaryDirectory() as folder, app_client(Path(folder), site, database_url=database_url) as client:
        store, raised = client.app.state.runtime.store, 0
        for count in (1_000, 10_000):
            for number in range(raised, raised := count):
                decision = a_decision(f"p{number}", received_at=datetime.now(UTC))
                store.commit(decision, verdict=warned(decision))
            times_s = []
            for _ in range(60):
                start_s = time.perf_counter()
                client.get("/worklist", headers=AS_CLINICIAN).raise_for_status()
                times_s.append(time.perf_counter() - start_s)
            medians_s.append(statistics.median(times_s))
    print(f"The worklist on {database_url.partition(':')[0]}: {medians_s[0] * 1000:.0f} ms with 1,000 open alerts")
    return [verdict("with 10,000, times that", medians_s[1] / medians_s[0], most=1.5)]


def main() -> None:
    parts = {"task": task, "burst": burst, "page": page}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    names, met = parser.parse_args().parts or parts, []
    if not set(names) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    with postgres_server() as postgres, tempfile.TemporaryDirectory() as folder:
        for name in names:
            met += parts[name](postgres.new_database())
        if "page" in names:
            met += page(f"sqlite:///{folder}/alerts.db")
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
