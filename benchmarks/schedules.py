"""Days with ramps and batteries: against Ipopt, against a week, and as a front.

    python -m benchmarks.schedules [ipopt] [week] [--grids GRID ...]

Times are those of the processor, on one thread. mopf's is that of the whole call.
"""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from statistics import geometric_mean
from typing import Any

import mopf
from benchmarks.batches import MIB, peak_bytes
from benchmarks.peers.check_schedule import schedule_violation
from benchmarks.peers.grids import cyclic_day
from benchmarks.peers.schedule import IpoptSchedule
from benchmarks.peers.tables import step_tables
from benchmarks.ratios import IPOPT
from benchmarks.table import Table, print_tables
from benchmarks.timing import best_of

# The lowest load, the number of batteries, and Ipopt's cost at a tolerance of 1e-8.
DAYS = {
    "24_ieee_rts": (0.7, 3, 1249111.211),
    "57_ieee": (0.7, 3, 744757.762),
    "118_ieee": (0.7, 3, 1918256.586),
    "300_ieee": (0.9, 3, 12334015.70),
    "500_goc": (0.8, 3, 9452667.8),
    "1354_pegase": (0.8, 10, 26023908.8),
}
FRONT, POINTS, WEEK = "118_ieee", 30, "500_goc"


def _day(name: str, steps: int = 24) -> tuple[mopf.Case, Any]:
    low, batteries, _ = DAYS[name]
    return cyclic_day(name, low, batteries=batteries, steps=steps)


def _best(function: Callable[..., Any], case: mopf.Case, **arguments: Any) -> tuple[float, Any]:
    def run() -> tuple[float, Any]:
        fresh, begun = case.replace(), time.process_time()
        answer = function(fresh, **arguments)
        return time.process_time() - begun, answer

    return best_of(run)


def _ipopt(steps: list[Any]) -> tuple[float, Any]:
    model = IpoptSchedule(steps)
    problem = model.build(model.cost(), tol=IPOPT["tol"])
    return best_of(lambda: (min((one := problem.solve()).seconds, one.cpu_seconds), one))


def against_ipopt(names: list[str]) -> None:
    columns = {"Grid": "", "Iterations": "", "mopf, s": ".3f", "Ipopt, s": ".2f", "Ratio": ".0f"}
    columns |= {"From Ipopt": ".0e", "From reference": ".0e", "Violation": ".0e"}
    table, ratios, peers = Table("A day with ramps and batteries", columns), [], {}
    for name in names:
        case, scale = _day(name)
        steps = step_tables(case.to_ppc(), load_scale=scale)
        peers[name], solution = _ipopt(steps)
        assert solution.success
        seconds, day = _best(mopf.schedule, case, profiles=mopf.Profiles(scale))
        ratios.append(peers[name] / seconds)
        gaps = (abs(day.objective / cost - 1) for cost in (solution.objective, DAYS[name][2]))
        times = seconds, peers[name], ratios[-1]
        table.add(name, day.iterations, *times, *gaps, schedule_violation(steps, day))
    table.add("Geometric mean", None, None, None, geometric_mean(ratios), None, None, None)
    if FRONT in peers:
        _front(peers[FRONT])


def _front(peer: float) -> None:
    case, scale = _day(FRONT)
    problem = {"indices": [mopf.Cost(), mopf.Loss()], "profiles": mopf.Profiles(scale)}
    seconds, front = _best(mopf.pareto, case, points=POINTS, workers=1, **problem)
    steps = step_tables(case.to_ppc(), load_scale=scale)
    missed = max(schedule_violation(steps, day) for day in front.results)
    columns = {"Grid": "", "Points": "", "mopf, s": ".2f", "Ipopt solves": ".2f"}
    table = Table("Cost against loss over a day", columns | {"Violation": ".0e"})
    table.add(FRONT, len(front), seconds, seconds / peer, missed)


def week(_: list[str]) -> None:
    """Each in a new process. The memory is what the first solve adds to its peak."""
    columns = {"Steps": "", "Iterations": "", "Time, s": ".2f", "Of a day's time": ".1f"}
    columns |= {"Memory, MiB": ".0f", "Of a day's memory": ".1f"}
    table, runs = Table(f"A week of {WEEK} against a day", columns), []
    for count in 24, 168:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as new_process:
            iterations, seconds, memory = new_process.submit(_measure, count).result()
        runs.append((seconds, memory))
        times, sizes = (seconds, seconds / runs[0][0]), (memory / MIB, memory / runs[0][1])
        table.add(count, iterations, *times, *sizes)


def _measure(count: int) -> tuple[int, float, int]:
    case, scale = _day(WEEK, count)
    profiles, before = mopf.Profiles(scale), peak_bytes()
    iterations = mopf.schedule(case, profiles).iterations
    memory = peak_bytes() - before
    return iterations, _best(mopf.schedule, case, profiles=profiles)[0], memory


if __name__ == "__main__":
    tables = {"ipopt": against_ipopt, "week": week}
    print_tables(__doc__, tables, list(DAYS))
