"""`ecg-cds analyze` on one file, from the start of the process to its end.

usage: python -m benchmarks.startup [--runs N]
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from tests.support.hook_requests import ecg, patient, searchset, stroke_conditions
from tests.support.service import COMMAND, clean_environment

SYNTHETIC_FILES = {
    "an ECG alone": lambda: ecg(),
    "an ECG with its chart, so with the rules": lambda: searchset(patient(), *stroke_conditions(), ecg()),
}


def analyze_s(file: Path) -> float:
    """The first run leaves its byte code beside the file, as an installed package has its own."""
    env = clean_environment() | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(file.parent / "byte-code")}
    start_s = time.perf_counter()
    subprocess.run([*COMMAND, "analyze", file], env=env, cwd=file.parent, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=7)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "ecg.json")
        for name, content in SYNTHETIC_FILES.items():
            file.write_text(json.dumps(content()))
            _, *times_s = [analyze_s(file) for _ in range(options.runs + 1)]
            print(f"{name}: {statistics.median(times_s):.2f} s")


if __name__ == "__main__":
    main()
