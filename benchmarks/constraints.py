"""What capability curves, short rows and reserve zones add to the time of a solve.

    python -m benchmarks.constraints [GRID]

The plain solve takes turns with each problem, so that both meet the same machine.
"""

import argparse

import mopf
from benchmarks.peers.check import violation
from benchmarks.peers.grids import pglib
from benchmarks.suite.constrained import problem
from benchmarks.table import Table
from benchmarks.timing import timed
from mopf.model.ordering import ORDERINGS

ROWS = [f"{count} {form}" for form in ("of A", "Linear") for count in (1000, 3000, 10000)]
ZONES = ["1 zone", "10 zones"]
KINDS = ("capability", "linear", "requirement")
COLUMNS = {
    "Constraints": "",
    "Ordering": "",
    "Binding": ",",
    "Iterations": "",
    "Time, ms": ".0f",
    "Plain, ms": ".0f",
    "Ratio": ".2f",
    "Violation": ".0e",
}
SAMPLES = 7


def compare(table: Table, plain: mopf.Case, name: str, ordering: str) -> None:
    case, limits = problem(plain, name)
    times, plain_times = [], []
    for _ in range(SAMPLES):
        plain_times.append(timed(mopf.solve, plain.replace(), ordering=ordering)[0])
        seconds, result = timed(mopf.solve, case.replace(), subject_to=limits, ordering=ordering)
        times.append(seconds)
    binding = sum(limit.kind.startswith(KINDS) for limit in result.binding)
    binding += sum(ended.multiplier > 0 for ended in result.limits)
    best, peer, missed = min(times), min(plain_times), violation(case.to_ppc(), result)
    figures = binding, result.iterations, 1e3 * best, 1e3 * peer, best / peer, missed
    table.add(name, ordering, *figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("grid", nargs="?", default="2869_pegase", help="a PGLib name")
    plain = pglib(parser.parse_args().grid)
    title = f"{plain.name}: {len(plain.gen)} units, {mopf.solve(plain).iterations} iterations"
    table = Table(title, COLUMNS)
    for name in "curves", *ROWS:
        compare(table, plain, name, "amd")
    for name in ZONES:
        for ordering in ORDERINGS:
            compare(table, plain, name, ordering)


if __name__ == "__main__":
    main()
