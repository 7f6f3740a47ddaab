"""mopf beside Ipopt with MUMPS, beside PYPOWER and beside itself, in one run.

    python -m benchmarks.ratios [solve] [front] [warm] [scale] [infeasible] [--cases CASE ...]

Each section runs in a new process, on one thread unless it says otherwise. Times are the best of
several runs, by the clock. mopf's include building the model; Ipopt's are of its solve alone. The
exit status is 1 if objectives that should agree do not.
"""

import argparse
import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from statistics import geometric_mean, mean

import numpy as np

import mopf
from benchmarks.fronts import peak_megabytes
from benchmarks.peers import pypower_opf
from benchmarks.peers.grids import pglib
from benchmarks.peers.ipopt import IpoptModel
from benchmarks.peers.program import Solution
from benchmarks.pglib import MOST_ERROR
from benchmarks.table import Table
from benchmarks.timing import best_of, time_peer, time_solve, timed

THREAD_VARIABLES = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]
IPOPT = {"tol": 1e-6, "time_limit": 300}
MOST_BUSES_FOR_PYPOWER = 300
FRONT_POINTS, FRONT_SAMPLES, FRONT_RUNS = 100, 4, 15
MAIN_FIVE = ["118_ieee", "1354_pegase", "2000_goc", "2869_pegase", "9241_pegase"]
EVERY_FAMILY = [
    *("118_ieee", "162_ieee_dtc", "197_snem", "200_activ", "240_pserc", "588_sdet"),
    *("1354_pegase", "2000_goc", "2383wp_k", "2869_pegase", "5658_epigrids", "9241_pegase"),
]


def error(objective: float | None, ours: float) -> float:
    """Relative to mopf's objective, and infinite where there is none."""
    return np.inf if objective is None else abs(objective / ours - 1)


def ipopt_error(solution: Solution, ours: float) -> float:
    return error(solution.objective if solution.success else None, ours)


def time_ipopt(case: mopf.Case) -> tuple[float, Solution]:
    model = IpoptModel(case.to_ppc())
    problem = model.build(model.cost(), **IPOPT)
    return time_peer(problem)


def time_cholmod(case: mopf.Case, cost: float) -> float | str:
    if not find_spec("sksparse"):
        return "absent"
    try:
        seconds, result = time_solve(case, linear_solver="cholmod")
    except mopf.SolveError:
        return "fails"
    return 1e3 * seconds if error(result.objective, cost) <= MOST_ERROR else "differs"


def pypower_ratio(case: mopf.Case, cost: float, our_seconds: float) -> float | str | None:
    if len(case.bus) > MOST_BUSES_FOR_PYPOWER:
        return None
    seconds, found = best_of(lambda: timed(pypower_opf.least_cost, case.to_ppc()))
    if found is None:
        return "fails"
    return seconds / our_seconds if error(found, cost) <= MOST_ERROR else "differs"


def solve(names: Sequence[str] = EVERY_FAMILY) -> float:
    columns = {"case": "", "mopf ms": ".1f", "Ipopt ms": ".0f", "Ipopt / mopf": ".1f"}
    columns |= {"iterations": "", "costs differ": ".0e", "cholmod ms": ".1f"}
    table = Table("Least cost", columns | {"PYPOWER / mopf": ".0f"})
    ratios, errors = {}, []
    for name, case in zip(names, map(pglib, names), strict=True):
        (ours, result), (theirs, solution) = time_solve(case), time_ipopt(case)
        ratios[name], cost = theirs / ours, result.objective
        errors.append(ipopt_error(solution, cost))
        iterations = f"{result.iterations}, {solution.iterations}"
        others = time_cholmod(case, cost), pypower_ratio(case, cost, ours)
        table.add(name, 1e3 * ours, 1e3 * theirs, ratios[name], iterations, errors[-1], *others)
    print(f"\nIpopt / mopf: geometric mean {geometric_mean(ratios.values()):.1f}", end=", ")
    print(f"least {min(ratios.values()):.1f}. Iterations are mopf's, then Ipopt's.")
    if ratios.keys() >= {*MAIN_FIVE}:
        five = geometric_mean(ratios[name] for name in MAIN_FIVE)
        print(f"Geometric mean on {', '.join(MAIN_FIVE)}: {five:.1f}.")
    return max(errors)


def time_front(case: mopf.Case, workers: int = 1) -> tuple[float, mopf.Front]:
    indices = [mopf.Cost(), mopf.Loss()]
    return timed(mopf.pareto, case.replace(), indices, points=FRONT_POINTS, workers=workers)


def front_seconds(case: mopf.Case) -> float:
    return time_front(case)[0]


def time_fronts(case: mopf.Case) -> tuple[list[float], mopf.Front]:
    """A front on one thread, on two, and for each of two that separate processes make at once.

    They share nothing, so show what the machine's second core is worth. The three take turns.
    """
    rows = []
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for _ in range(FRONT_RUNS):
            two, found = time_front(case, 2)
            rows.append([front_seconds(case), two, max(pool.map(front_seconds, [case] * 2)) / 2])
    return np.min(rows, axis=0).tolist(), found


def sample_with_ipopt(found: mopf.Front) -> tuple[float, float]:
    """The mean time of least cost under the loss of a few of the points, and the worst error."""
    rows = ((np.arange(FRONT_SAMPLES) + 0.5) * len(found) / FRONT_SAMPLES).astype(int)
    model = IpoptModel(found.case.to_ppc())
    problem = model.build(model.cost(), [(model.loss(), 0.0)], **IPOPT)
    costs, losses = found.values[rows].T
    solutions = [problem.solve(uppers=[loss]) for loss in losses]
    return mean(each.seconds for each in solutions), max(map(ipopt_error, solutions, costs))


def front(names: Sequence[str] = ("1354_pegase",)) -> float:
    columns = {"case": "", "points": "d", "1 thread s": ".3f", "2 threads s": ".3f", "1 / 2": ".2f"}
    columns |= {"1 / 2 processes": ".2f", "Ipopt s": ".1f", "Ipopt / 2 threads": ".0f"}
    columns |= {"costs differ": ".0e"}
    table, errors = Table("A cost-loss front", columns), []
    for name, case in zip(names, map(pglib, names), strict=True):
        (one, two, apart), found = time_fronts(case)
        each, worst = sample_with_ipopt(found)
        theirs = each * len(found)
        table.add(name, len(found), one, two, one / two, one / apart, theirs, theirs / two, worst)
        errors.append(worst)
    print(f"\nIpopt's time is scaled from {FRONT_SAMPLES} cold solves with a limit on the loss.")
    return max(errors)


def warm(names: Sequence[str] = MAIN_FIVE) -> float:
    columns = {"case": "", "cold ms": ".1f", "warm ms": ".1f", "cold / warm": ".2f"}
    table = Table("After 1% more load", columns | {"iterations": "", "costs differ": ".0e"})
    ratios, errors = [], []
    for name, case in zip(names, map(pglib, names), strict=True):
        start, changed = mopf.solve(case), case.with_loads(1.01)
        (slow, cold), (quick, again) = time_solve(changed), time_solve(changed, start=start)
        ratios.append(slow / quick)
        errors.append(error(again.objective, cold.objective))
        iterations = f"{cold.iterations}, {again.iterations}"
        table.add(name, 1e3 * slow, 1e3 * quick, ratios[-1], iterations, errors[-1])
    print(f"\nCold / warm: geometric mean {geometric_mean(ratios):.2f}.")
    print("As in a loop, a warm solve takes over the model of the solve before it.")
    return max(errors)


def scale(names: Sequence[str] = ("9241_pegase", "78484_epigrids")) -> float:
    columns = {"case": "", "seconds": ".3f", "iterations": "d", "us / iteration / bus": ".2f"}
    table, paces = Table("Size", columns | {"over the first": ".2f", "peak MB": ".0f"}), []
    for name, case in zip(names, map(pglib, names), strict=True):
        seconds, result = time_solve(case)
        paces.append(1e6 * seconds / result.iterations / len(case.bus))
        table.add(
            name, seconds, result.iterations, paces[-1], paces[-1] / paces[0], peak_megabytes()
        )
    print("\nThe peak is the whole process's so far, reading the file included.")
    return 0.0


def refusal(case: mopf.Case) -> mopf.Diagnosis:
    try:
        mopf.solve(case)
    except mopf.Infeasible as infeasible:
        return infeasible.diagnosis
    raise RuntimeError(f"{case.name} was meant to be overloaded, but it solves")


def time_refusal(case: mopf.Case) -> tuple[float, mopf.Diagnosis]:
    return best_of(lambda: timed(refusal, case.replace()))


def infeasible(names: Sequence[str] = ("39_epri", "118_ieee", "300_ieee", "1354_pegase")) -> float:
    columns = {"case": "", "load factor": ".3f", "feasible ms": ".1f", "Infeasible ms": ".1f"}
    table = Table("Overloaded", columns | {"ratio": ".1f", "actions": "d"})
    for name, case in zip(names, map(pglib, names), strict=True):
        usual, _ = time_solve(case)
        for factor in (1.05 * mopf.solve(case, mopf.Loadability()).load_factor, 2.0):
            seconds, diagnosis = time_refusal(case.with_loads(factor))
            mopf.solve(diagnosis.relaxed_case)
            times = 1e3 * usual, 1e3 * seconds, seconds / usual
            table.add(name, factor, *times, len(diagnosis.actions))
    print("\nThe loads are 5% beyond the loadability, then doubled. Every relaxed case solved.")
    return 0.0


# Each takes the names of its cases, and returns the worst disagreement between objectives.
SECTIONS: dict[str, Callable[..., float]] = {
    section.__name__: section for section in (solve, front, warm, scale, infeasible)
}


def run_section(name: str, cases: list[str] | None) -> float:
    warnings.simplefilter("ignore", mopf.CaseWarning)
    return SECTIONS[name](cases) if cases else SECTIONS[name]()


def run_apart(name: str, cases: list[str] | None) -> bool:
    """A fork server's child reads the thread variables anew, and has its own peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        try:
            worst = pool.submit(run_section, name, cases).result()
        except mopf.SolveError as failure:
            print(f"\nFAILED: {failure}")
            return False
    if worst > MOST_ERROR:
        print(f"\nFAILED: objectives differ by {worst:.1e}")
    return worst <= MOST_ERROR


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--cases", nargs="+", metavar="CASE", help="in place of a section's own")
    arguments = parser.parse_args()
    if unknown := sorted({*arguments.sections} - SECTIONS.keys()):
        parser.error(f"no section is called {unknown[0]}: use {', '.join(SECTIONS)}")
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    passed = [run_apart(name, arguments.cases) for name in arguments.sections or SECTIONS]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
