"""The dissertation's front of three indices, with every tap free, on grids of all sizes.

python -m benchmarks.dissertation_front [CASE ...] [--buses 10000] [--time-limit 600]

A case is a PGLib name or a file. By default they are the typical PGLib cases, and the Brazilian
grid if the folder MOPF_GRIDS has it.
"""

import argparse
import os
import sys
import time
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import mopf
from benchmarks.fronts import MOST_VARIATION, variation
from benchmarks.peers.grids import pglib, pglib_names, with_free_taps
from benchmarks.table import Table
from mopf.fronts import decisions

POINTS = 30
MOST_IMPROVEMENT = 1e-3
BRAZIL = "pwf/LEN_A_4_*"
COLUMNS = {
    "Case": "",
    "Points": "d",
    "Failed": "d",
    "CV": ".2f",
    "Tested": "d",
    "Improved": "d",
    "Largest": ".2%",
    "Iterations": "d",
    "CPU, s": ".1f",
    "Wall, s": ".1f",
    "Shortfalls": "",
}


def default_cases(buses: int) -> list[str]:
    names = [name for name in pglib_names(buses) if "__" not in name]
    folder = os.environ.get("MOPF_GRIDS")
    return names + [str(path) for path in (Path(folder).glob(BRAZIL) if folder else ())]


def load(name: str) -> mopf.Case:
    return with_free_taps(mopf.load_case(name) if Path(name).is_file() else pglib(name))


def front_of(case: mopf.Case, time_limit: float) -> mopf.Front:
    """A case without costs has its own dispatch as the active target."""
    indices = [
        mopf.VoltageDeviation(),
        mopf.ActiveDeviation("least-cost" if len(case.gencost) else "case"),
        mopf.ReactiveDeviation("midrange"),
    ]
    return mopf.pareto(case, indices, points=POINTS, workers=1, time_limit=time_limit)


def delta_tests(front: mopf.Front, deadline: float) -> tuple[dict[int, float], list[str]]:
    """The delta of as many rows as the time allows, in a seeded order, and the tests' errors.

    `delta_test` is made to report gains from MOST_IMPROVEMENT up, which is less than it would, and
    to find the pay-off table once for all rows.
    """
    deltas, errors, decision = {}, [], partial(_once, decisions._Decision, [])
    with mock.patch.multiple(decisions, NEGLIGIBLE=MOST_IMPROVEMENT, _Decision=decision):
        for row in np.random.default_rng(0).permutation(len(front)).tolist():
            if (left := deadline - time.perf_counter()) <= 0:
                break
            try:
                test = mopf.delta_test(front.results[row], front.indices, time_limit=left)
                deltas[row] = test.delta
            except (mopf.SolveError, mopf.CaseError) as error:
                if time.perf_counter() < deadline:
                    errors.append(f"delta test of row {row}: {_first_line(error)}")
    return deltas, errors


def _once(build: type, kept: list[object], problem: object) -> object:
    if not kept:
        kept.append(build(problem))
    return kept[0]


def _first_line(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error).splitlines()[0]}"


def measure(case: mopf.Case, time_limit: float) -> list[object]:
    """The cells after the name. The times are those of the front, without its tests."""
    wall, cpu = time.perf_counter(), time.process_time()
    deadline = wall + time_limit
    try:
        front = front_of(case, time_limit)
    except mopf.SolveError as error:
        seconds = time.process_time() - cpu, time.perf_counter() - wall
        return [0, *[None] * 6, *seconds, _first_line(error)]
    seconds = time.process_time() - cpu, time.perf_counter() - wall
    spacing = variation(front) if len(front) > 2 else None
    deltas, errors = delta_tests(front, deadline)
    improved = {row: delta for row, delta in sorted(deltas.items()) if delta > MOST_IMPROVEMENT}
    shortfalls = [
        front.message if len(front) < POINTS else "",
        *map(str, front.failures),
        "uneven" if spacing and spacing >= MOST_VARIATION[3] else "",
        *(f"row {row} by {delta:.2%}" for row, delta in improved.items()),
        *errors,
        "no time for every delta test" if len(deltas) + len(errors) < len(front) else "",
    ]
    tests = len(deltas), len(improved), max(deltas.values(), default=None)
    notes = "; ".join(filter(None, shortfalls))
    return [len(front), len(front.failures), spacing, *tests, front.iterations, *seconds, notes]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", help="PGLib names or files")
    parser.add_argument("--buses", type=int, default=10_000, help="of the largest PGLib case")
    parser.add_argument("--time-limit", type=float, default=600, help="seconds for each case")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mopf.CaseWarning)
    cases = {name: load(name) for name in arguments.cases or default_cases(arguments.buses)}
    table, short = Table("The dissertation's front", COLUMNS), 0
    for name, case in sorted(cases.items(), key=lambda item: len(item[1].bus)):
        label = Path(name).stem[:20]
        if Path(name).is_file() and not (diagnosis := mopf.diagnose(case)).feasible:
            label, case = f"{label[:11]}, relaxed", diagnosis.relaxed_case
        cells = measure(case, arguments.time_limit)
        table.add(label, *cells)
        short += bool(cells[-1])
    print(f"\n{short} of {len(cases)} fronts fall short")
    return int(short > 0)


if __name__ == "__main__":
    sys.exit(main())
