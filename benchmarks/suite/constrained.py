"""Grids under many operating constraints."""

import numpy as np
from scipy.sparse import csr_array

import mopf
from mopf.case.columns import CAPABILITY, Branch, Gen

from .common import OnEachCase, load

SLOPE = 0.3  # of a capability curve, in Mvar for each MW
CUT, MOST_CUT = 0.05, 5.0  # off the optimum: a share of the reactive range, and Mvar
ROUNDS = 20  # of tightening the curves that do not bind


def with_curves(case: mopf.Case) -> mopf.Case:
    """A sloping line on every unit, which cuts off the optimum and moves in again while slack."""
    result, gen = mopf.solve(case), case.gen.copy()
    is_slack = np.ones(len(gen), bool)
    cut = np.minimum(CUT * (gen[:, Gen.QMAX] - gen[:, Gen.QMIN]), MOST_CUT)
    for _ in range(ROUNDS):
        is_upper = result.qg > gen[:, [Gen.QMIN, Gen.QMAX]].mean(axis=1)
        sign = np.where(is_upper, 1, -1)
        through = np.clip(result.qg - sign * cut, gen[:, Gen.QMIN] + cut, gen[:, Gen.QMAX] - cut)
        ends = through[:, None] - np.outer(sign, [0, SLOPE * 100])
        low, high = np.where(is_upper, -1e5, ends.T), np.where(is_upper, ends.T, 1e5)
        curves = np.c_[result.pg, result.pg + 100, low[0], high[0], low[1], high[1]]
        gen[is_slack, CAPABILITY] = curves[is_slack]
        result = mopf.solve(case.replace(gen=gen))
        is_slack = result.multipliers.capability_min + result.multipliers.capability_max == 0
    return result.case


def short_rows(case: mopf.Case, count: int) -> tuple[mopf.Case, list[mopf.Limit]]:
    """Random limits on the voltages at the two ends of a branch: as `A`, and as `Linear`.

    The point of least loss meets them all.
    """
    rng, buses = np.random.default_rng(0), len(case.bus)
    numbers = rng.choice(case.branch[:, [Branch.FROM, Branch.TO]].astype(int), count)
    rows, factors = case.bus_rows(numbers.ravel()).reshape(-1, 2), rng.normal(size=(count, 2))
    upper = (factors * mopf.solve(case, mopf.Loss()).vm[rows]).sum(axis=1)
    upper += rng.uniform(1e-4, 1e-2, count)
    entries = factors.ravel(), (np.arange(count).repeat(2), buses + rows.ravel())
    matrix = csr_array(entries, shape=(count, 2 * buses + 2 * len(case.gen)))
    limits = [
        mopf.Linear(vm=dict(zip(ends, row, strict=True))) <= most
        for ends, row, most in zip(numbers.tolist(), factors.tolist(), upper.tolist(), strict=True)
    ]
    return case.replace(extras={"A": matrix, "u": upper}), limits


def with_zones(case: mopf.Case, count: int) -> mopf.Case:
    """Reserve zones of consecutive units, each to hold 3% of its capacity at random prices."""
    units, capacity = len(case.gen), np.maximum(case.gen[:, Gen.PMAX], 0) * case.gen_in_service
    zones = np.arange(units) * count // units == np.arange(count)[:, None]
    cost = np.random.default_rng(0).uniform(1, 5, units)
    return case.with_reserves(zones, 0.03 * (zones @ capacity), cost=cost, quantity=0.2 * capacity)


class Constrained(OnEachCase):
    """2869_pegase, with a new `Case` for each sample."""

    params = (["curves", "1000 of A", "10000 of A", "1000 Linear", "10000 Linear", "1 zone"],)
    param_names = ("constraints",)
    number = 1

    def setup(self, constraints: str) -> None:
        self.case, self.limits = problem(load("2869_pegase"), constraints)

    def time_solve(self, constraints: str) -> None:
        mopf.solve(self.case.replace(), subject_to=self.limits)


def problem(case: mopf.Case, constraints: str) -> tuple[mopf.Case, list[mopf.Limit]]:
    """The case and its limits, for a name such as those of `Constrained`."""
    match constraints.split(maxsplit=1):
        case ["curves"]:
            return with_curves(case), []
        case [count, "of A"]:
            return short_rows(case, int(count))[0], []
        case [count, "Linear"]:
            return case, short_rows(case, int(count))[1]
        case [count, "zone" | "zones"]:
            return with_zones(case, int(count)), []
    raise ValueError(f"no such constraints: {constraints}")
