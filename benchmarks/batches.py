"""Many scenarios in one call: against Ipopt, on two threads, and streamed to a folder.

    python -m benchmarks.batches [ipopt] [threads] [streaming] [--grids GRID ...]

The times of mopf are those of the whole call, with every step that fails and its diagnosis.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean, mean

import numpy as np

import mopf
from benchmarks.peers.check import violation
from benchmarks.peers.grids import pglib
from benchmarks.peers.ipopt import IpoptModel
from benchmarks.ratios import IPOPT
from benchmarks.suite.batches import load_scales
from benchmarks.table import Table, print_tables
from benchmarks.timing import timed

GRIDS = [
    *("14_ieee", "30_as", "57_ieee", "118_ieee"),
    *("200_activ", "500_goc", "1354_pegase", "2383wp_k"),
]
BUS_STEPS = 300_000  # about a second on one thread
SAMPLES, REPEATS, YEAR = 2, 3, 8760
MIB = 2**20


def against_ipopt(names: list[str]) -> None:
    columns = {"Grid": "", "Steps": ",", "Failed": "", "Iterations": ".1f", "mopf, ms": ".3f"}
    columns |= {"Ipopt, ms": ".1f", "Ratio": ".0f", "Cost differs": ".0e", "Violation": ".0e"}
    table, ratios = Table("Each scenario, on one thread", columns), []
    for name in names:
        case = pglib(name)
        scales = load_scales(case, count := BUS_STEPS // len(case.bus))
        runs = (
            timed(mopf.solve_many, case, mopf.Profiles(scales), workers=1) for _ in range(REPEATS)
        )
        seconds, batch = min(runs, key=lambda run: run[0])
        peers, gaps, missed = [], [], []
        for k in np.flatnonzero(batch.status == "done")[:SAMPLES]:
            model = IpoptModel(ppc := case.with_loads(scales[k]).to_ppc())
            problem = model.build(model.cost(), **IPOPT)
            solution = min((problem.solve() for _ in range(2)), key=lambda one: one.seconds)
            peers.append(solution.seconds)
            gaps.append(abs(batch.objective[k] / solution.objective - 1))
            missed.append(violation(ppc, batch[k]))
        ratios.append(mean(peers) * count / seconds)
        work = count, len(batch.errors), batch.iterations.mean()
        times = 1e3 * seconds / count, 1e3 * mean(peers), ratios[-1]
        table.add(name, *work, *times, max(gaps), max(missed))
    table.add("Geometric mean", *[None] * 5, geometric_mean(ratios), None, None)


def two_threads(names: list[str]) -> None:
    """One and two threads take turns. Well under 2 cores busy means a serial share, or a machine
    that has other work."""
    columns = {"Grid": "", "Steps": ",", "One, s": ".2f", "Two, s": ".2f", "Ratio": ".2f"}
    table, ratios = Table("Two threads against one", columns | {"Cores busy": ".2f"}), []
    for name in names:
        case = pglib(name)
        profiles = mopf.Profiles(load_scales(case, 2 * BUS_STEPS // len(case.bus)))
        runs = [[_times(case, profiles, workers) for workers in (1, 2)] for _ in range(REPEATS)]
        (one, _), (two, busy) = map(min, zip(*runs, strict=True))
        ratios.append(one / two)
        table.add(name, len(profiles), one, two, one / two, busy / two)
    table.add("Geometric mean", None, None, None, geometric_mean(ratios), None)


def _times(case: mopf.Case, profiles: mopf.Profiles, workers: int) -> tuple[float, float]:
    """By the wall clock, and of the processor."""
    begun = time.process_time()
    seconds, _ = timed(mopf.solve_many, case, profiles, workers=workers)
    return seconds, time.process_time() - begun


def streaming(_: list[str]) -> None:
    columns = {"Steps": ",", "Time, s": ".1f", "Ratio": ".1f", "Peak memory, MiB": ".0f"}
    columns |= {"Less the profiles, MiB": ".0f", "Folder, MiB": ",.0f"}
    table, times = Table("118_ieee into a folder, on two threads", columns), []
    for count in YEAR, 10 * YEAR:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as new_process:
            seconds, peak, profiles, folder = new_process.submit(_stream, count).result()
        times.append(seconds)
        sizes = peak / MIB, (peak - profiles) / MIB, folder / MIB
        table.add(count, seconds, seconds / times[0], *sizes)


def _stream(count: int) -> tuple[float, int, int, int]:
    """The seconds, and the bytes of the process at its peak, of the profiles and of the folder."""
    case = pglib("118_ieee")
    profiles = mopf.Profiles(scales := load_scales(case, count))  # a copy, so there are two
    with tempfile.TemporaryDirectory() as folder:
        seconds, batch = timed(mopf.solve_many, case, profiles, workers=2, folder=folder)
        assert not batch.message
        size = sum(path.stat().st_size for path in Path(folder).iterdir())
    return seconds, peak_bytes(), 2 * scales.nbytes, size


def peak_bytes() -> int:
    """On Linux, `ru_maxrss` starts from that of the parent process."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


if __name__ == "__main__":
    tables = {"ipopt": against_ipopt, "threads": two_threads, "streaming": streaming}
    print_tables(__doc__, tables, GRIDS)
