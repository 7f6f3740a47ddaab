"""Every index against Ipopt, and its time on large grids against the time of least cost.

python -m benchmarks.indices [agreement | time | dissertation] [PGLib names]
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from casadi import SX

import mopf
from benchmarks.peers.check import violation
from benchmarks.peers.grids import pglib
from benchmarks.peers.ipopt import IpoptModel
from mopf.case.columns import Branch, Bus, Gen

SMALL = ("24_ieee_rts", "39_epri", "57_ieee", "73_ieee_rts", "118_ieee", "300_ieee")
MEDIUM = ("30_ieee", "57_ieee", "118_ieee", "200_activ", "300_ieee", "500_goc", "588_sdet")
LARGE = ("1354_pegase", "2383wp_k")
AGREEMENT, FEASIBLE = 1e-5, 1e-6


class Twin(NamedTuple):
    """An index, the same in Ipopt's model, and the case that gives it something to do."""

    case: mopf.Case
    index: mopf.Index
    expression: Callable[[IpoptModel], SX]


def with_data(case: mopf.Case) -> mopf.Case:
    """All taps free; and made-up emissions and two areas, which PGLib lacks."""
    size, count = np.maximum(case.gen[:, Gen.PMAX], 10), len(case.gen)
    dirt = 1 + np.arange(count) % 5
    emission = np.column_stack([0 * size, 0.1 * dirt, 0.2 / size, size / 100, 2 / size])
    bus = case.bus.copy()
    bus[:, Bus.AREA] = 1 + (np.arange(len(bus)) >= len(bus) // 2)
    return case.replace(bus=bus, emission=emission).with_controls(taps=(0.9, 1.1))


def with_all_controls(case: mopf.Case) -> mopf.Case:
    """Also shifters on the two branches of highest reactance, and shunts at three large loads."""
    rows = np.argsort(-case.branch[:, Branch.X] * case.branch_in_service, kind="stable")[:2] + 1
    buses = case.bus_numbers[np.argsort(-case.bus[:, Bus.QD], kind="stable")[:3]]
    shifts, shunts = dict.fromkeys(rows, (-10, 10)), dict.fromkeys(buses, (-20, 40))
    return with_data(case).with_controls(shifts=shifts, shunts=shunts)


def twins(case: mopf.Case) -> dict[str, Twin]:
    gen, most = case.gen, mopf.solve(case, mopf.Loadability()).objective
    heavy, half, high = case.with_loads(1.05 * most), gen[:, Gen.PMAX] / 2, gen[:, Gen.QMAX]
    starved = case.with_limits(qg_max=np.maximum(gen[:, Gen.QMIN], np.minimum(high, high / 10)))
    schedule = {1: 2 * case.bus[:, Bus.PD].sum()}
    return {
        "cost": Twin(case, mopf.Cost(), IpoptModel.cost),
        "reactive-cost": Twin(
            case, mopf.ReactiveCost([0.01, 0.1, 0]), lambda m: _reactive_cost(m, case)
        ),
        "redispatch-cost": Twin(case, mopf.RedispatchCost(half), lambda m: m.redispatch_cost(half)),
        "emission": Twin(case, mopf.Emission(), IpoptModel.emission),
        "loss": Twin(case, mopf.Loss(), IpoptModel.loss),
        "reactive-loss": Twin(case, mopf.ReactiveLoss(), IpoptModel.reactive_loss),
        "voltage-deviation": Twin(case, mopf.VoltageDeviation(), IpoptModel.voltage_deviation),
        "voltage-deviation-1": Twin(
            case,
            mopf.VoltageDeviation(norm=1, buses="load"),
            lambda m: m.voltage_deviation(norm=1, buses="load"),
        ),
        "active-deviation": Twin(
            case, mopf.ActiveDeviation(half), lambda m: m.active_deviation(half)
        ),
        "reactive-deviation": Twin(
            case, mopf.ReactiveDeviation(high, norm=2), lambda m: m.reactive_deviation(high, norm=2)
        ),
        "tap-deviation": Twin(case, mopf.TapDeviation(0.85), lambda m: m.tap_deviation(0.85)),
        "interchange-deviation": Twin(
            case, mopf.InterchangeDeviation(schedule), lambda m: m.interchange_deviation(schedule)
        ),
        "load-shed": Twin(heavy, mopf.LoadShed(), IpoptModel.load_shed),
        "loadability": Twin(case, mopf.Loadability(), IpoptModel.loadability),
        "var-addition": Twin(starved, mopf.VarAddition(), IpoptModel.var_addition),
    }


def _reactive_cost(model: IpoptModel, case: mopf.Case) -> SX:
    running = np.flatnonzero(case.gen_in_service).tolist()
    return sum(0.01 * model.qg[row] ** 2 + 0.1 * model.qg[row] for row in running)


class Match(NamedTuple):
    """Both objectives are to be minimised. Ipopt's is NaN if it did not converge."""

    ours: float
    ipopt: float
    violation: float

    @property
    def excess(self) -> float:
        return (self.ours - self.ipopt) / max(abs(self.ipopt), 1e-2)

    @property
    def agrees(self) -> bool:
        return self.violation <= FEASIBLE and self.excess <= AGREEMENT


def compare(twin: Twin) -> Iterator[Match]:
    """As the objective; then as a limit halfway to its value where a rival index is least."""
    case, index, sign = twin.case, twin.index, -1 if twin.index.maximised else 1
    ppc, model = case.to_ppc(), IpoptModel(case.to_ppc())
    expression = sign * twin.expression(model)

    def match(result: mopf.Result, factor: int, *problem: object) -> Match:
        theirs = model.minimise(*problem, time_limit=60, bound_relax_factor=0)
        reference = theirs.objective if theirs.success else np.nan
        return Match(factor * result.objective, reference, violation(ppc, result))

    best = mopf.solve(case, index)
    yield match(best, sign, expression)
    is_economic = isinstance(index, mopf.Cost | mopf.RedispatchCost)
    rival, theirs = (mopf.Loss(), model.loss()) if is_economic else (mopf.Cost(), model.cost())
    nudge = 1e-3 * abs(best.value(rival)) / max(abs(best.objective), 1)
    bound = (best.objective + mopf.solve(case, rival + nudge * index).value(index)) / 2
    limited = mopf.solve(case, rival, subject_to=[index >= bound if sign < 0 else index <= bound])
    yield match(limited, 1, theirs, [(expression, sign * bound)])


def dissertation_problem(case: mopf.Case, weight: float, norm: int) -> mopf.Result:
    """With targets that the grid cannot reach: no active power, and all the reactive power."""
    far = (
        mopf.ActiveDeviation(0, norm=norm),
        mopf.ReactiveDeviation(case.gen[:, Gen.QMAX], norm=norm),
    )
    limits = [mopf.SoftLimit(index, weight, scale=100**norm, rho_min=0) for index in far]
    return mopf.solve(case, mopf.VoltageDeviation(), subject_to=limits)


def agreement(names: tuple[str, ...]) -> None:
    print(f"{'':38}{'objective':>24}{'limit':>24}   (excess over Ipopt)")
    for name in names or SMALL:
        for label, twin in twins(with_all_controls(pglib(name))).items():
            print(f"{name:15}{label:23}", end="")
            try:
                for match in compare(twin):
                    print(f"{match.excess:16.1e}{'' if match.agrees else 'DIFFERS':>8}", end="")
            except mopf.SolveError as error:
                print(f"{type(error).__name__:>24}", end="")
            print(flush=True)


def _timed(case: mopf.Case, index: mopf.Index) -> tuple[float, int]:
    """The least processor time of two solves, and the iterations."""
    times = []
    for _ in range(2):
        started = time.process_time()
        iterations = mopf.solve(case, index).iterations
        times.append(time.process_time() - started)
    return min(times), iterations


def times(names: tuple[str, ...]) -> None:
    for name in names or LARGE:
        case = with_data(pglib(name))
        least_cost, _ = _timed(case, mopf.Cost())
        for label, twin in twins(case).items():
            try:
                seconds, iterations = _timed(twin.case, twin.index)
                outcome = (
                    f"{iterations:4} iterations {seconds:6.2f} s {seconds / least_cost:5.1f} x"
                )
            except mopf.SolveError as error:
                outcome = type(error).__name__
            print(f"{name:15}{label:23}{outcome}", flush=True)


def dissertation(names: tuple[str, ...]) -> None:
    for name, weight, norm in product(names or MEDIUM, (1e-6, 1e4), (1, 2)):
        case = pglib(name)
        try:
            result = dissertation_problem(case, weight, norm)
            missed = violation(case.to_ppc(), result)
            outcome = f"{result.iterations:4} iterations, violation {missed:.0e}"
        except mopf.SolveError as error:
            outcome = type(error).__name__
        print(f"{name:15}weight {weight:<7g}norm {norm} {outcome}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mopf.CaseWarning)
    parts = {"agreement": agreement, "time": times, "dissertation": dissertation}
    if len(sys.argv) > 1 and sys.argv[1] not in parts:
        sys.exit(__doc__)
    for part in sys.argv[1:2] or parts:
        parts[part](tuple(sys.argv[2:]))
