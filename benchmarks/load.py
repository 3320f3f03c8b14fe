"""A worker under load, with default limits: how long orders take beside it, and the peak of its memory.

usage: python -m benchmarks.load [orders] [memory]

Linux only. Run it on a quiet machine. Exits 1 if a target is missed.
"""

import argparse
import itertools
import multiprocessing
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from benchmarks.batch import verdict
from tests.support.hook_requests import ecg, new_id, searchset
from tests.support.load import (
    MEMORY_LOADS,
    MOST_MB,
    NOTIFICATIONS,
    ORDER_PATH,
    Answer,
    Hospital,
    at_once,
    sent_pdf,
    two_hospitals,
    watching_memory,
)

SENDERS = 80
ORDERS = 40
PARTS = ("orders", "memory")


@contextmanager
def senders(hospital: Hospital, body_of: Callable[[int], dict], *, wait: bool) -> Iterator[Counter[int]]:
    """They run in a process of their own. With `wait` they obey Retry-After. The counts are by status."""
    fork = multiprocessing.get_context("fork")
    stop, statuses, counts = fork.Event(), fork.SimpleQueue(), Counter[int]()
    numbers = itertools.count(time.time_ns())

    def keep_sending() -> list[int]:
        seen = []
        while not stop.is_set():
            seen.append(hospital.post(NOTIFICATIONS, body_of(next(numbers))).status)
            time.sleep(1 if wait and seen[-1] == 503 else 0)
        return seen

    process = fork.Process(target=lambda: statuses.put(Counter(itertools.chain(*at_once(*[keep_sending] * SENDERS)))))
    process.start()
    time.sleep(2)
    try:
        yield counts
    finally:
        stop.set()
        hospital.ehr.stopping.set()
        counts.update(statuses.get())
        process.join()


def orders(hospital: Hospital) -> list[Answer]:
    """Each brings an ECG that must be measured."""
    answers = []
    for _ in range(ORDERS):
        found = ecg(patient_id := new_id(), patient_id, "long_qt", options={"seed": time.time_ns() % 10**9})
        answers.append(hospital.post(ORDER_PATH, hospital.order(patient_id, ecgs=searchset(found))))
        time.sleep(0.05)
    return answers


def beside(name: str, *, hang: bool, wait: bool) -> list[bool]:
    with tempfile.TemporaryDirectory() as folder, two_hospitals(folder) as (_, hospital, _):
        usual = orders(hospital)
        hospital.ehr.fail(match="GET /fhir/Observation/", delay_s=3600)
        naming = hospital.naming({"resourceType": "Observation", "id": "e1"})
        with senders(hospital, (lambda _: naming) if hang else sent_pdf, wait=wait) as counts:
            loaded = orders(hospital)
        usual += orders(hospital)
    usual_s = statistics.median(answer.seconds for answer in usual)
    with_card = [answer.seconds / usual_s for answer in loaded if answer.status == 200 and answer.summaries]
    print(f"Beside {SENDERS} {name}. An order usually takes {usual_s * 1000:.0f} ms; notifications: {dict(counts)}")
    met = [verdict(f"orders with their card, of {ORDERS}", len(with_card), least=ORDERS)]
    if with_card:
        slowest_alone = max(answer.seconds for answer in usual[1:]) / usual_s
        print(f"  the slowest, times the usual: {max(with_card):.1f}; without the load: {slowest_alone:.1f}")
        met.append(verdict("the median, times the usual", statistics.median(with_card), most=3))
    return met


def memory(name: str) -> bool:
    """The deadline for fetching is long, so that on a busy machine no large answer is given up for lack of time."""
    with (
        tempfile.TemporaryDirectory() as folder,
        two_hospitals(folder, fetch_deadline_s=30) as (service, hospital, _),
        watching_memory(service) as peak_mb,
    ):
        statuses = Counter(answer.status for answer in at_once(*MEMORY_LOADS[name](hospital)))
        print(f"{name}: {dict(statuses)}")
        return verdict("peak memory with the PDF parsers, MB", peak_mb(), most=MOST_MB)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"{' or '.join(PARTS)}; default: both")
    parts, met = parser.parse_args().parts or PARTS, []
    if not set(parts) <= set(PARTS):
        parser.error(f"the parts are {' and '.join(PARTS)}")
    if "orders" in parts:
        met += beside("senders of PDFs", hang=False, wait=True)
        met += beside("senders of PDFs that retry at once", hang=False, wait=False)
        met += beside("notifications whose reads hang", hang=True, wait=True)
        met += beside("such notifications that retry at once", hang=True, wait=False)
    if "memory" in parts:
        met += map(memory, MEMORY_LOADS)
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
