"""CPU time and peak memory of `ecg-cds analyze --series` as a series grows: python -m benchmarks.markers_series"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from docs.metrics_page import markdown_table
from ecg_metrics.synthetic import synthesize
from fhir_mapping import encode_observation

_START = datetime(2025, 1, 1, tzinfo=UTC)


def write_series(folder: Path, count: int) -> list[Path]:
    """One synthetic 12-lead ECG a minute, each in its own FHIR file."""
    paths = [folder / f"{minute}.json" for minute in range(count)]
    for minute, path in enumerate(paths):
        recording = synthesize(seed=minute, nondipolar_mv=0.04).recording
        recorded_at = _START + timedelta(minutes=minute)
        path.write_text(
            json.dumps(encode_observation(recording, id=path.stem, patient_id="p", recorded_at=recorded_at))
        )
    return paths


def cost(paths: list[Path]) -> tuple[float, float]:
    """The command's CPU seconds and peak MB."""
    command = [Path(sys.executable).with_name("ecg-cds"), "analyze", "--series", "--json", *paths]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status or json.loads(output)["series"]["twr_absolute_recordings"]["value"] != len(paths):
        raise SystemExit("the command did not measure every recording")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=[375, 750, 1500], help="lengths of series")
    counts = parser.parse_args().counts
    rows: list[tuple[object, ...]] = [
        ("Recordings", "CPU, s", "CPU per recording after start-up, ms", "Peak memory, MB")
    ]
    with tempfile.TemporaryDirectory() as folder:
        paths = write_series(Path(folder), max(counts))
        start_up_s, _ = cost(paths[:1])
        for count in counts:
            cpu_s, memory_mb = cost(paths[:count])
            rows.append((count, f"{cpu_s:.1f}", f"{1000 * (cpu_s - start_up_s) / count:.1f}", f"{memory_mb:.0f}"))
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
