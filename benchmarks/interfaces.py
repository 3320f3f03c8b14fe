"""The pages, a notification and `check`, over HTTP, for a patient with one ECG and for one with many.

usage: python -m benchmarks.interfaces

It uses one worker, PostgreSQL, our stand-in EHR and synthetic ECGs. Run it on a quiet machine.
"""

import itertools
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import httpx

from tests.support.drugs_and_results import prescription, result
from tests.support.hook_requests import ecg, new_id, patient
from tests.support.load import NOTIFICATIONS, ORDER_PATH, Hospital
from tests.support.people import AS_CLINICIAN, CLINICIANS
from tests.support.postgres import postgres_server
from tests.support.service import Service, running_service
from tests.support.stand_in_ehr import stand_in_ehr

# A patient's ECGs, and the seconds that the EHR takes for an answer.
CASES = {"1 ECG": (1, 0), "100 ECGs": (100, 0), "100, slow EHR": (100, 0.2)}
PATIENTS = 3

_seeds = itertools.count()


def new_ecg(patient_id: str, months_ago: int) -> dict:
    return ecg(new_id(), patient_id, "long_qt", hours_ago=1 + 24 * 30 * months_ago, options={"seed": next(_seeds)})


def steps(service: Service, hospital: Hospital, client: httpx.Client, ecgs: int) -> Iterator[tuple[str, Callable]]:
    """What is done for a new patient, in order."""
    pid = new_id()
    chart = (patient(pid), prescription("Methadone", pid), result("potassium", 2.9, patient_id=pid))
    hospital.ehr.add(*chart, *(new_ecg(pid, months_ago) for months_ago in range(1, ecgs + 1)))

    def get(path: str) -> None:
        client.get(path).raise_for_status()

    def notify(resource: dict) -> None:
        assert hospital.post(NOTIFICATIONS, resource).status == 200

    yield "the patient's page, with no ECG measured yet", partial(get, f"/patients/{pid}")
    yield "the patient's page again", partial(get, f"/patients/{pid}")
    (card, *_) = hospital.post(ORDER_PATH, hospital.order(pid) | {"prefetch": {}}).body["cards"]
    yield "a card's evidence page", partial(get, card["links"][0]["url"])
    yield "/worklist", partial(get, "/worklist")
    yield "/alerts", partial(get, "/alerts")
    yield "ecg-cds check", lambda: service.cli("check", "--patient", pid).check_returncode()
    yield "a notification with a new ECG", partial(notify, hospital.ehr.add(new_ecg(pid, 0)))


@contextmanager
def one_hospital() -> Iterator[tuple[Service, Hospital, httpx.Client]]:
    """The client is a clinician's."""
    with postgres_server() as postgres, tempfile.TemporaryDirectory() as folder, stand_in_ehr() as ehr:
        hospital, env = Hospital("north", ehr), {"ECG_CDS_DATABASE_URL": postgres.new_database()}
        site = {"tenants": [hospital.settings(Path(folder), clinicians=CLINICIANS)]}
        with (
            running_service(folder, env, site) as service,
            httpx.Client(base_url=service.url, headers=AS_CLINICIAN, timeout=120) as client,
        ):
            hospital.url = service.url
            yield service, hospital, client


def main() -> None:
    times_s = defaultdict(lambda: defaultdict(list))
    with one_hospital() as (service, hospital, client):
        for case, (ecgs, delay_s) in [*CASES.items()] * PATIENTS:
            hospital.ehr.failures.clear()
            hospital.ehr.fail(delay_s=delay_s)
            for name, step in steps(service, hospital, client, ecgs):
                start_s = time.perf_counter()
                step()
                times_s[name][case].append(time.perf_counter() - start_s)
    print(f"{f'Median ms of {PATIENTS} patients':48}", *(f"{case:>14}" for case in CASES))
    for name, by_case in times_s.items():
        print(f"{name:48}", *(f"{1000 * statistics.median(each_s):14.0f}" for each_s in by_case.values()))


if __name__ == "__main__":
    main()
