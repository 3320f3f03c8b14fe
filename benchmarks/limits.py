"""What a hook costs at a usual size, and at ten and fifty times that, along each way that it can grow.

usage: python -m benchmarks.limits

Linux only. Each size gets a fresh service, so that the peak memory is its own.
"""

import json
import statistics
import tempfile

from benchmarks.service import latencies_s, memory_mb
from tests.support.hook_requests import HYPERTENSION, condition, ecg, hook_request, searchset, stroke_conditions
from tests.support.service import running_service

CALLS = 5


def long_ecg(patient_id: str, seed: int, times: int) -> dict:
    return {"ecgs": searchset(ecg(patient_id, patient_id, options={"duration_s": 10 * times, "seed": seed}))}


def many_ecgs(patient_id: str, seed: int, times: int) -> dict:
    ecgs = (ecg(f"{patient_id}-{n}", patient_id, hours_ago=n, options={"seed": seed * times + n}) for n in range(times))
    return {"ecgs": searchset(*ecgs)}


def long_chart(patient_id: str, _: int, times: int) -> dict:
    padding = (condition(HYPERTENSION, patient_id, id=f"c{n}") for n in range(100 * times))
    return {"conditions": searchset(*stroke_conditions(patient_id), *padding)}


def main() -> None:
    for name, grow in (("10 s of ECG", long_ecg), ("1 ECG", many_ecgs), ("100 conditions", long_chart)):
        usual_s = None
        for times in (1, 10, 50):
            bodies = [json.dumps(hook_request(f"p{n}", **grow(f"p{n}", n + 1, times))).encode() for n in range(CALLS)]
            with tempfile.TemporaryDirectory() as folder, running_service(folder) as service:
                latencies_s(service, [json.dumps(hook_request()).encode()])
                before_mb = memory_mb(service, "VmHWM")
                median_s = statistics.median(latencies_s(service, bodies))
                added_mb = memory_mb(service, "VmHWM") - before_mb
            usual_s = usual_s or median_s
            cost = f"{median_s * 1000:7.1f} ms ({median_s / usual_s:5.1f} times), peak memory +{added_mb:.0f} MB"
            print(f"{times:4} x {name:15} body {len(bodies[0]) / 2**20:5.1f} MiB {cost}")


if __name__ == "__main__":
    main()
