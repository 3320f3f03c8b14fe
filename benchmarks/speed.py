"""CPU time of a whole analysis against the peers, record by record in one run, and on long recordings.

usage: OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 python -m benchmarks.speed [--records N]
"""

import argparse
import statistics
import time
import tracemalloc
from collections.abc import Callable

import numpy as np

from benchmarks.datasets import folder, read_record, records
from benchmarks.peer import cpu_seconds, run_neurokit, run_prominence
from ecg_metrics import Recording, analyze, analyze_windows
from ecg_metrics.signal import delineate

_LARGEST_SHARE = 0.1
_PEER, _OURS = "prominence-delineator: marks", "ecg_metrics: every metric"
_PROGRAMS: dict[str, Callable[[Recording], object]] = {
    "NeuroKit2: marks": run_neurokit,
    _PEER: run_prominence,
    _OURS: lambda recording: analyze(recording.leads_mv, recording.sampling_rate_hz),
    "ecg_metrics: marks and flags": delineate,
}


def median_seconds(recordings: list[Recording]) -> dict[str, float]:
    """The programs take turns on each record, so that a change in the machine's load reaches all alike."""
    rows = [[cpu_seconds(program, recording) for program in _PROGRAMS.values()] for recording in recordings]
    return {
        name: statistics.median(seconds for seconds in column if seconds is not None)
        for name, column in zip(_PROGRAMS, zip(*rows, strict=True), strict=True)
    }


def long_recording(minutes: int) -> tuple[float, float]:
    """CPU seconds, and peak MB beyond the samples themselves, to measure every window of a 15-lead recording."""
    source = read_record(folder("long") / "s0306lre.hea")
    count = round(minutes * 60 * source.sampling_rate_hz)
    leads_mv = {lead: np.resize(samples, count) for lead, samples in source.leads_mv.items()}

    def measure() -> None:
        for _ in analyze_windows(leads_mv, source.sampling_rate_hz):
            pass

    start = time.process_time()
    measure()
    seconds = time.process_time() - start
    tracemalloc.start()
    measure()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak_bytes / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100, help="how many LUDB records to time")
    seconds = median_seconds([read_record(header) for header in records("ludb")[: parser.parse_args().records]])
    print("| Program | CPU ms for one ECG | Share of the peer time |\n|---|---|---|")
    for name, taken in seconds.items():
        print(f"| {name} | {1000 * taken:.1f} | {taken / seconds[_PEER]:.3f} |")
    print("\n| Minutes of 15 leads at 1000 Hz | CPU s | Peak MB |\n|---|---|---|")
    for minutes in (2, 8, 32):
        print("| {} | {:.2f} | {:.1f} |".format(minutes, *long_recording(minutes)))
    if seconds[_OURS] > _LARGEST_SHARE * seconds[_PEER]:
        raise SystemExit("The analysis takes more than a tenth of the peer time.")


if __name__ == "__main__":
    main()
