"""Every PGLib-OPF case on default options, against its published cost.

    python -m benchmarks.pglib [CASE ...] [--min-buses N] [--max-buses N]

The exit status is 1 if a case is not solved, costs more than published or is not feasible.
"""

import argparse
import math
import statistics
import sys
import warnings
from typing import NamedTuple

import mopf
from benchmarks.peers.check import violation
from benchmarks.peers.grids import pglib, pglib_names, published_costs
from benchmarks.table import Table
from benchmarks.timing import timed

MOST_ERROR = 1e-4  # relative; the published costs have five digits
MOST_VIOLATION = 1e-5  # pu
COLUMNS = {
    "case": "",
    "iterations": "d",
    "seconds": ".3f",
    "cost in $/h": ".5e",
    "over published": "+.1e",
    "violation": ".1e",
    "verdict": "",
}


class Run(NamedTuple):
    name: str
    iterations: int
    seconds: float
    cost: float
    error: float
    violation: float

    @property
    def is_met(self) -> bool:
        return self.error <= MOST_ERROR and self.violation < MOST_VIOLATION


def run(name: str) -> Run:
    case = pglib(name)
    seconds, result = timed(mopf.solve, case)
    error = result.objective / published_costs()[name] - 1
    miss = violation(case.to_ppc(), result)
    return Run(name, result.iterations, seconds, result.objective, error, miss)


def run_all(names: list[str]) -> list[Run]:
    table, runs = Table("PGLib-OPF", COLUMNS), []
    for name in names:
        try:
            runs.append(run(name))
        except mopf.SolveError as error:
            table.add(name, *[None] * 5, type(error).__name__)
        else:
            table.add(*runs[-1], "" if runs[-1].is_met else "MISSED")
    return runs


def summarise(runs: list[Run]) -> None:
    median = statistics.median(each.iterations for each in runs)
    print(f"Median {median:g} iterations; {sum(each.seconds for each in runs):.1f} s in all.")
    table = Table("The worst figures", {"case": "", "worst in its": "", "value": ".3g"})
    for measure in ("iterations", "seconds", "error", "violation"):
        value, name = max((getattr(each, measure), each.name) for each in runs)
        table.add(name, measure, value)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help="such as 118_ieee__api")
    parser.add_argument("--min-buses", type=int, default=0)
    parser.add_argument("--max-buses", type=int, default=math.inf)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mopf.CaseWarning)
    too_small = len(pglib_names(arguments.min_buses - 1))
    names = arguments.cases or pglib_names(arguments.max_buses)[too_small:]
    runs = run_all(names)
    met = sum(each.is_met for each in runs)
    print(f"\n{met} of {len(names)} cases are feasible at the published cost or lower.")
    if runs:
        summarise(runs)
    return int(met < len(names))


if __name__ == "__main__":
    sys.exit(main())
