"""Other open delineators, timed on the same records. They are installed for benchmarks only."""

import statistics
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.datasets import read_record
from ecg_metrics.recording import Recording

INSTALL = "pip install prominence-delineator==0.0.10 neurokit2 vg-beat-detectors"


def run_prominence(recording: Recording) -> None:
    from prominence_delineator import ProminenceDelineator

    peer = ProminenceDelineator(round(recording.sampling_rate_hz))
    for samples in recording.leads_mv.values():
        clean = peer.clean_ecg(samples)
        peer.find_waves(clean, peer.find_rpeaks(clean))


def run_neurokit(recording: Recording) -> None:
    import neurokit2

    rate_hz = round(recording.sampling_rate_hz)
    for samples in recording.leads_mv.values():
        clean = neurokit2.ecg_clean(samples, rate_hz)
        peaks = neurokit2.ecg_peaks(clean, rate_hz)[1]
        neurokit2.ecg_delineate(clean, peaks, rate_hz, method="dwt")


def cpu_seconds(program: Callable[[Recording], object], recording: Recording) -> float | None:
    """None where the program fails on the record."""
    with warnings.catch_warnings(action="ignore"):
        start = time.process_time()
        try:
            program(recording)
        except ModuleNotFoundError as error:
            raise SystemExit(f"{error.name} is not installed. Run: {INSTALL}") from None
        except (ValueError, IndexError):
            return None
        return time.process_time() - start


def peer_seconds(headers: Sequence[Path]) -> float:
    """The peer time: the median CPU time that prominence-delineator takes to clean, detect and delineate an ECG."""
    cpu_seconds(run_prominence, read_record(headers[0]))  # imports
    times = (cpu_seconds(run_prominence, read_record(header)) for header in headers)
    return statistics.median(seconds for seconds in times if seconds is not None)
