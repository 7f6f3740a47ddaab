"""Local optima with every tap free: against Ipopt, and the cost of the check for a saddle point.

    python -m benchmarks.optima [ipopt] [curvature] [--grids GRID ...]

Times are those of the processor, on one thread. mopf's is that of the whole call.
"""

import time
import warnings
from collections.abc import Callable
from statistics import geometric_mean, median
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from casadi import SX

import mopf
from benchmarks.peers.check import violation
from benchmarks.peers.grids import pglib, with_free_taps
from benchmarks.peers.ipopt import IpoptModel
from benchmarks.peers.starts import varied_starts
from benchmarks.ratios import IPOPT
from benchmarks.table import Table, print_tables
from mopf.case.columns import Gen
from mopf.opf.driver import Ladder, Run

GRIDS = ["24_ieee_rts", "39_epri", "57_ieee", "60_c", "89_pegase", "118_ieee", "162_ieee_dtc"]
GRIDS += ["300_ieee"]
STARTS, REPEATS = 20, 5
MOST_EXCESS, LEAST_RATIO, MOST_SHARE, MOST_VIOLATION = 1e-3, 20, 0.05, 1e-6
LEAST_SIZE = 1e-4  # of an objective, to which an excess is relative: some optima are 0
LIMITS = {"time_limit": 20, "max_iter": 500}
EXACT = {"tol": 1e-10, "bound_relax_factor": 0}

Expression = Callable[[IpoptModel, Any], SX]

# Each index, and the same in Ipopt's model, given the middle of each reactive range.
OBJECTIVES: dict[str, tuple[mopf.Index, Expression]] = {
    "loss": (mopf.Loss(), lambda model, _: model.loss()),
    "voltage": (mopf.VoltageDeviation(), lambda model, _: model.voltage_deviation()),
    "reactive": (mopf.ReactiveDeviation("midrange"), IpoptModel.reactive_deviation),
    "reactive^2": (
        mopf.ReactiveDeviation("midrange", norm=2),
        lambda model, middle: model.reactive_deviation(middle, norm=2),
    ),
}


class Best(NamedTuple):
    """The least objective of some starts, which is infinite if none converged."""

    objective: float
    seconds: float
    converged: int


def _ipopt(case: mopf.Case, expression: Expression) -> tuple[Best, Best]:
    """From the flat start, and from all starts.

    Ipopt's tolerance is absolute, and leaves a small objective too high. So the run that counts is
    repeated with a tight one, which is not timed.
    """
    model, starts = IpoptModel(case.to_ppc()), varied_starts(case.to_ppc(), STARTS)
    objective = expression(model, case.gen[:, [Gen.QMIN, Gen.QMAX]].mean(axis=1))
    usual, exact = (model.build(objective, **LIMITS | options) for options in (IPOPT, EXACT))
    runs = [usual.solve(start) for start in starts]
    values = np.array([run.value(objective) if run.success else np.inf for run in runs])

    def best(count: int) -> Best:
        place = values[:count].argmin()
        least, again = values[place], exact.solve(starts[place])
        return Best(
            min(least, again.value(objective)) if again.success else least,
            sum(run.cpu_seconds for run in runs[:count]),
            sum(run.success for run in runs[:count]),
        )

    return best(1), best(STARTS)


def _mopf(case: mopf.Case, index: mopf.Index, starts: int) -> Best:
    """Timed once, as Ipopt is, but after a run that has loaded all the code."""
    for _ in range(2):
        fresh, begun = case.replace(), time.process_time()
        try:
            result = mopf.solve(fresh, index, starts=starts, workers=1)
        except mopf.SolveError:
            return Best(np.inf, time.process_time() - begun, 0)
        seconds = time.process_time() - begun
    if (missed := violation(case.to_ppc(), result)) > MOST_VIOLATION:
        raise RuntimeError(f"{case.name}, {index.name}: a limit is broken by {missed:.1e} pu")
    return Best(result.objective, seconds, sum(optimum.count for optimum in result.optima))


def _compared(ours: Best, theirs: Best) -> tuple[float, float]:
    """How much higher mopf's objective is, and how many times as long Ipopt takes."""
    size = max(min(ours.objective, theirs.objective), LEAST_SIZE)
    excess = (ours.objective - theirs.objective) / size
    return excess, theirs.seconds / ours.seconds


def against_ipopt(grids: list[str]) -> None:
    columns = {"Problem": "", "One: excess": "+.3%", "One: Ipopt / mopf": ".1f"}
    columns |= {"mopf's best": ".7g", "Ipopt's best": ".7g", "Excess": "+.3%", "Converged": ""}
    columns |= {"mopf, s": ".3f", "Ipopt, s": ".2f", "Ipopt / mopf": ".1f"}
    table, found = Table(f"One start, and {STARTS}", columns, 24), []
    for name in grids:
        case = with_free_taps(pglib(name))
        for label, (index, expression) in OBJECTIVES.items():
            flat, theirs = _ipopt(case, expression)
            ours = _mopf(case, index, STARTS)
            one, many = _compared(_mopf(case, index, 1), flat), _compared(ours, theirs)
            found.append((one, many))
            table.add(
                f"{name} {label}",
                *one,
                ours.objective,
                theirs.objective,
                many[0],
                f"{ours.converged}, {theirs.converged}",
                ours.seconds,
                theirs.seconds,
                many[1],
            )
    for starts, (excess, ratio) in zip((1, STARTS), np.transpose(found, (1, 2, 0)), strict=True):
        print(
            f"\nstarts={starts}: of {len(excess)}, {(excess > MOST_EXCESS).sum()} are higher and "
            f"{(excess < -MOST_EXCESS).sum()} lower by over {MOST_EXCESS:.1%}. Ipopt takes "
            f"{geometric_mean(ratio):.1f} times as long in the geometric mean, and less than "
            f"{LEAST_RATIO} times on {(ratio < LEAST_RATIO).sum()}."
        )


def _check_share(case: mopf.Case, index: mopf.Index) -> float | None:
    """The time in `Run.descend` over the rest of a solve, or None if it led to a lower point.

    A step downhill that gains nothing is part of the cost.
    """
    descend, inside, saddles = Run.descend, [], []

    def timed_descend(run: Run, escape: Ladder) -> Run:
        objective, begun = run.history[-1][-1, 0], time.process_time()
        descend(run, escape)
        inside.append(time.process_time() - begun)
        gain = objective - run.history[-1][-1, 0]
        saddles.append(gain > run.model.acceptable_gap(run.options.tol, objective))
        return run

    with mock.patch.object(Run, "descend", timed_descend):
        fresh, begun = case.replace(), time.process_time()
        mopf.solve(fresh, index)
        whole = time.process_time() - begun
    return None if any(saddles) else sum(inside) / (whole - sum(inside))


def curvature(grids: list[str]) -> None:
    """Least cost is with the taps as they are. Each share is the median of a few solves."""
    columns = dict.fromkeys(["Grid", "cost", *OBJECTIVES], ".1%")
    table, found = Table("The curvature check, against the rest of a solve", columns), []
    for name in grids:
        case = pglib(name)
        free, cells = with_free_taps(case), []
        for problem in [(case, mopf.Cost()), *((free, index) for index, _ in OBJECTIVES.values())]:
            shares = [_check_share(*problem) for _ in range(REPEATS)]
            cells.append("saddle" if None in shares else median(shares))
        table.add(name, *cells)
        found += [cell for cell in cells if cell != "saddle"]
    print(
        f"\nOf {len(found)} without a saddle point: median {median(found):.1%}, at most "
        f"{max(found):.1%}, and {sum(share > MOST_SHARE for share in found)} over {MOST_SHARE:.0%}."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mopf.CaseWarning)
    print_tables(__doc__, {"ipopt": against_ipopt, "curvature": curvature}, GRIDS)
