"""How `batch` and `analyze --series` scale, as ratios in one run on synthetic ECGs. Linux only.

    python -m benchmarks.batch [folder] [export] [overhead] [chart] [series] [--scale 0.1]

At full scale it needs two idle cores and 3 GB in the temporary folder. Exits 1 if a target is missed.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

ECGS = 10_000
RECORDINGS = 1_500
CHART_ENTRIES = 3_000
PARTS = ("folder", "export", "overhead", "chart", "series")
PRESETS = ("healthy", "high_pd_pvm", "fibrillation", "hcm", "long_qt")
START = datetime(2025, 3, 14, tzinfo=UTC)


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float  # of the largest process
    output: str


def cost_of(*arguments: object, cores: int) -> Cost:
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "cds_service", *map(str, arguments)],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"ecg-cds {arguments[0]} failed")
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)


def write_inputs(kind: str, folder: Path, count: int) -> list[Path]:
    """Returns the paths to give to the command."""
    import numpy as np

    from tests.support.cart_files import bundle, counts, write_json, write_muse, write_wfdb
    from tests.support.hook_requests import ecg, patient, stroke_conditions
    from tests.support.long_chart import long_chart, write_export

    def minutes():
        for n in range(count):
            moment = (START + timedelta(minutes=n)).isoformat()
            yield ecg(f"e{n}", preset="healthy", options={"seed": n % 20}, effectiveDateTime=moment)

    folder.mkdir()
    if kind == "folder":
        originals = [write_muse(folder / f".{preset}", counts(preset)) for preset in PRESETS]
        for n in range(count):
            os.link(originals[n % len(originals)], folder / f"{n}.xml")
    elif kind == "export":
        people = [f"p{n}" for n in range((count + 1) // 2)]
        for name, resources in {
            "Patient": map(patient, people),
            "Condition": (entry for person in people for entry in stroke_conditions(person)),
            "Observation": (ecg(f"e{n}", people[n // 2], PRESETS[n % 5], hours_ago=24 * (n % 2)) for n in range(count)),
        }.items():
            with (folder / f"{name}.ndjson").open("w") as stream:
                stream.writelines(f"{json.dumps(resource)}\n" for resource in resources)
    elif kind == "chart":
        write_export(folder, long_chart(count, ecgs=count // 100))
    elif kind == "files":
        return [write_json(folder / f"{n}.json", observation) for n, observation in enumerate(minutes())]
    elif kind == "Bundle":
        return [write_json(folder / "all.json", bundle(patient(), *minutes()))]
    else:
        return [write_wfdb(folder / "long.hea", {lead: np.tile(mv, count) for lead, mv in counts().items()})]
    return [folder]


def inputs(kind: str, folder: Path, count: int) -> list[Path]:
    """Written by another process, because a child's peak memory starts at its parent's."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(write_inputs, kind, folder, count).result()


def show(label: str, cost: Cost) -> None:
    print(f"{label:<44}{cost.wall_s:8.1f} s wall{cost.cpu_s:8.1f} s CPU{cost.peak_mb:6.0f} MB", flush=True)


def verdict(label: str, value: float, *, least: float = 0, most: float = float("inf")) -> bool:
    met = least <= value <= most
    target = f"at least {least:g}" if least else f"at most {most:g}"
    print(f"  {label}: {value:.2f} (target: {target}){'' if met else ' MISSED'}", flush=True)
    return met


def archive(kind: str, scratch: Path, count: int) -> list[bool]:
    paths = {size: inputs(kind, scratch / str(size), size) for size in (count // 10, count)}
    costs = []
    for size, cores in ((count // 10, 2), (count, 2), (count, 1)):
        cost = cost_of("batch", *paths[size], "--out", scratch / f"out-{size}-{cores}", cores=cores)
        if not cost.output.startswith(f"{size:,} ECGs"):
            sys.exit(f"expected {size:,} ECGs: {cost.output}")
        show(f"batch, {kind} of {size:,} ECGs, {cores} core{'s' * (cores > 1)}", cost)
        costs.append(cost)
    small, large, one_core = costs
    return [
        verdict("ten times the ECGs, times the time", large.wall_s / small.wall_s, most=10.5),
        verdict("ten times the ECGs, times the memory", large.peak_mb / small.peak_mb, most=1.2),
        verdict("two cores, times the speed of one", one_core.wall_s / large.wall_s, least=1.7),
    ]


def analysis_s(count: int) -> float:
    """The mean CPU time that the analysis alone takes for the ECGs of an archive."""
    from ecg_metrics import analyze
    from ecg_metrics.synthetic import synthesize

    recordings = [synthesize(preset).recording for preset in PRESETS]
    times_s = []
    for recording in recordings * (1 + count // len(PRESETS)):
        start_s = time.process_time()
        analyze(recording.leads_mv, recording.sampling_rate_hz)
        times_s.append(time.process_time() - start_s)
    return statistics.mean(times_s[len(PRESETS) :])  # the first load the models


def overhead(kind: str, scratch: Path, count: int) -> list[bool]:
    """The difference between a small archive and a larger one leaves out the start-up."""
    paths = {size: inputs(kind, scratch / f"{kind}-{size}", size) for size in (count // 10, count)}
    turns = []
    for turn in range(3):
        small, large = (
            cost_of("batch", *paths[size], "--out", scratch / f"out-{kind}-{size}-{turn}", cores=1) for size in paths
        )
        with ProcessPoolExecutor(1) as pool:
            alone_s = pool.submit(analysis_s, count // 4).result()
        turns.append(((large.cpu_s - small.cpu_s) / (count - count // 10), alone_s))
    each_s, alone_s = sorted(turns, key=lambda turn: turn[0] / turn[1])[len(turns) // 2]
    print(f"batch, {kind}: {1000 * each_s:.1f} ms of CPU for an ECG, and {1000 * alone_s:.1f} ms for its analysis")
    return [verdict("times the analysis alone", each_s / alone_s, most=1.5)]


def one_chart(scratch: Path, count: int) -> list[bool]:
    costs = []
    for size in (count // 4, count // 2, count):
        paths = inputs("chart", scratch / str(size), size)
        costs.append(cost_of("batch", *paths, "--out", scratch / f"out-{size}", cores=1))
        show(f"batch, one chart of {size:,} of each kind", costs[-1])
    return [verdict("four times the entries, times the CPU", costs[-1].cpu_s / costs[0].cpu_s, most=4.2)]


def series(kind: str, scratch: Path, count: int) -> list[bool]:
    costs = []
    for size in (count // 10, count):
        cost = cost_of("analyze", "--series", "--json", *inputs(kind, scratch / f"{kind}-{size}", size), cores=1)
        if json.loads(cost.output)["series"]["recordings"]["value"] != size:
            sys.exit(f"expected {size:,} recordings")
        show(f"--series, {size:,} recordings, {kind}", cost)
        costs.append(cost)
    small, large = costs
    return [
        verdict("ten times the recordings, times the CPU", large.cpu_s / small.cpu_s, most=10.5),
        verdict("peak memory, MB", large.peak_mb, most=500),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"{', '.join(PARTS)}; default: all")
    parser.add_argument("--scale", type=float, default=1, help="the share of the full sizes to use")
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    met = []
    for part in arguments.parts or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            if part == "series":
                for kind in ("files", "Bundle", "one WFDB record"):
                    met += series(kind, Path(scratch), round(RECORDINGS * arguments.scale))
            elif part == "overhead":
                for kind in ("folder", "export"):
                    met += overhead(kind, Path(scratch), round(ECGS * arguments.scale / 20))
            elif part == "chart":
                met += one_chart(Path(scratch), round(CHART_ENTRIES * arguments.scale))
            else:
                met += archive(part, Path(scratch), round(ECGS * arguments.scale))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
