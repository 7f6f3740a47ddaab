"""The sensitivity of the loss to every load, against one solve of the same grid.

    python -m benchmarks.sensitivity [GRID ...]

The error is against central differences at three loads, in MW for each MW.
"""

import sys

import numpy as np

import mopf
from benchmarks.peers.grids import pglib
from benchmarks.table import Table
from benchmarks.timing import best_of, time_solve, timed

GRIDS = ("118_ieee", "1354_pegase", "2869_pegase", "9241_pegase")
STEP = 0.02  # MW


def difference(result: mopf.Result, row: int) -> float:
    step = STEP * (np.arange(len(result.pd)) == row)
    cases = (result.case.with_loads(pd=result.pd + change) for change in (step, -step))
    more, less = (mopf.solve(case, start=result, tol=1e-9).value(mopf.Loss()) for case in cases)
    return (more - less) / (2 * STEP)


def measure(name: str) -> tuple[float, ...]:
    case, asked = pglib(name), (mopf.Loss(), "pd")
    solve, result = time_solve(case)
    first, found = best_of(lambda: timed(mopf.solve(case).sensitivity, *asked))
    later, _ = best_of(lambda: timed(result.sensitivity, *asked))
    loads = np.flatnonzero(result.pd > 0)
    error = max(
        abs(found[row] - difference(result, row)) for row in loads[[0, len(loads) // 2, -1]]
    )
    return 1e3 * solve, 1e3 * first, 1e3 * later, first / solve, error


def main() -> None:
    times = dict.fromkeys(("Solve, ms", "First, ms", "Later, ms"), ".1f")
    table = Table("Sensitivities", {"Grid": "", **times, "First / solve": ".2f", "Error": ".0e"})
    for name in sys.argv[1:] or GRIDS:
        table.add(name, *measure(name))


if __name__ == "__main__":
    main()
