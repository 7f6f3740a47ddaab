"""Evenness, accuracy and cost of fronts.

python -m benchmarks.fronts quality [--buses 600]    every PGLib case up to that size
python -m benchmarks.fronts time 9241_pegase cost loss --points 100 [--workers 1 2]
"""

import argparse
import resource
import sys
import time
from collections.abc import Sequence
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.spatial import KDTree

import mopf
from benchmarks.peers.check import violation
from benchmarks.peers.grids import pglib, pglib_names
from benchmarks.peers.ipopt import IpoptModel
from mopf.fronts.repair import Repair
from mopf.fronts.worker import Worker

INDICES = {
    index.name: index
    for index in (mopf.Cost(), mopf.Loss(), mopf.VoltageDeviation(), mopf.Emission())
}
BUNDLED = ["ieee30", "ieee57"]
MOST_VARIATION = {2: 0.15, 3: 0.4}
MOST_IMPROVEMENT = 2e-3
MOST_VIOLATION = 1e-6


class Quality(NamedTuple):
    share: float
    variation: float
    violation: float
    improvement: float
    warm_over_cold: float

    def is_met(self, indices: int) -> bool:
        return (
            self.share >= 0.9
            and self.variation < MOST_VARIATION[indices]
            and self.violation <= MOST_VIOLATION
            and self.improvement <= MOST_IMPROVEMENT
        )


def load(name: str) -> mopf.Case:
    return mopf.load_case(name) if name in BUNDLED else pglib(name)


def variation(front: mopf.Front) -> float:
    """The coefficient of variation of the distance to the nearest neighbour, on scaled axes."""
    scaled = front.values / np.ptp(front.values, axis=0)
    nearest = KDTree(scaled).query(scaled, 2)[0][:, 1]
    return float(nearest.std() / nearest.mean())


def improvement(front: mopf.Front, rows: Sequence[int]) -> float:
    """The largest share of its range by which Ipopt betters one index, with no other worse.

    Ipopt starts at the point and may not relax the limits. It is NaN if Ipopt never converged.
    """
    model, ranges = IpoptModel(front.case.to_ppc()), np.ptp(front.values, axis=0)
    sums = [getattr(model, name.replace("-", "_"))() for name in front.names]
    scaled, y = [one / size for one, size in zip(sums, ranges, strict=True)], front.values / ranges
    gains = []
    for axis, objective in enumerate(scaled):
        others = [(one, 0.0) for place, one in enumerate(scaled) if place != axis]
        problem = model.build(objective, others, time_limit=20, bound_relax_factor=0, max_iter=200)
        for row in rows:
            solution = problem.solve(front.results[row], np.delete(y[row], axis))
            if solution.success:
                gains.append(y[row, axis] - solution.objective)
    return max(gains, default=np.nan)


def warm_over_cold(front: mopf.Front, points: int) -> float:
    """The iterations that place the points, over those with every subproblem denied its start.
    The checks of the finished points are left out of both: they are cold on purpose."""

    def iterations() -> int:
        return mopf.pareto(front.case, front.indices, points=points, workers=1).iterations

    with mock.patch.object(Repair, "__call__", return_value={}):
        warm = iterations()
        with mock.patch.object(Worker, "_blend", return_value=None):
            return warm / iterations()


def measure(front: mopf.Front, points: int, samples: int) -> Quality:
    ppc = front.case.to_ppc()
    rows = np.linspace(0, len(front) - 1, samples + 2)[1:-1].round().astype(int)
    return Quality(
        len(front) / points,
        variation(front),
        max(violation(ppc, result) for result in front.results),
        improvement(front, rows) if samples else 0.0,
        warm_over_cold(front, points),
    )


def quality(arguments: argparse.Namespace) -> int:
    print(f"{'case':20} indices  points     CV violation improvement warm/cold")
    missed = 0
    for name in arguments.cases or BUNDLED + pglib_names(arguments.buses):
        for count in MOST_VARIATION:
            front = mopf.pareto(load(name), [*INDICES.values()][:count], points=arguments.points)
            if len(front) == 1:
                print(f"{name:20} {count:7}  {front.message}")
                continue
            found = measure(front, arguments.points, arguments.samples)
            missed += not found.is_met(count)
            print(
                f"{name:20} {count:7} {len(front):7} {found.variation:6.3f} {found.violation:9.1e} "
                f"{found.improvement:11.1e} {found.warm_over_cold:9.2f}"
                f"{'' if found.is_met(count) else '  MISSED'}  {front.message}",
                flush=True,
            )
    print(f"{missed} fronts missed a target of evenness, feasibility or accuracy")
    return int(missed > 0)


def timing(arguments: argparse.Namespace) -> int:
    case, indices = load(arguments.case), [INDICES[name] for name in arguments.indices]
    for workers in arguments.workers:
        seconds = []
        for _ in range(arguments.repeats):
            front = None  # so that the peak is that of one front
            begun = time.perf_counter()
            front = mopf.pareto(case, indices, points=arguments.points, workers=workers)
            seconds.append(time.perf_counter() - begun)
        print(
            f"{front!r}\n  {workers} threads: {min(seconds):.2f} s, {front.iterations} iterations, "
            f"CV {variation(front):.3f}, peak memory {peak_megabytes():.0f} MB",
            flush=True,
        )
    return 0


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    first = commands.add_parser("quality", help="evenness, feasibility and Ipopt's opinion")
    first.add_argument("cases", nargs="*")
    first.add_argument("--buses", type=int, default=600)
    first.add_argument("--points", type=int, default=50)
    first.add_argument("--samples", type=int, default=3, help="points that Ipopt tries to better")
    first.set_defaults(run=quality)
    second = commands.add_parser("time", help="time and peak memory of one front")
    second.add_argument("case")
    second.add_argument("indices", nargs="+", choices=INDICES)
    second.add_argument("--points", type=int, default=100)
    second.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    second.add_argument("--repeats", type=int, default=1)
    second.set_defaults(run=timing)
    arguments = parser.parse_args()
    return arguments.run(arguments)


if __name__ == "__main__":
    sys.exit(main())
