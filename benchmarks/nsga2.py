"""mopf beside pymoo's NSGA-II on ieee30, in cost, loss and emission.

    python -m benchmarks.nsga2 [--seconds 60] [--points 100] [--seed 1]

The genes are the usual ones: the outputs away from the reference bus, the generators' voltages,
the taps and the shunts. A Newton power flow, run on the whole population at once, gives the rest.
Both fronts have the same number of points, and are measured on the same scaled axes.
"""

import argparse
import time
from types import SimpleNamespace

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

import mopf
from mopf._typing import Floats
from mopf.case.columns import REFERENCE, Branch, Bus, Control, Gen

REFERENCE_POINT = 1.1  # on axes that run from 0 to 1 over both fronts
MISMATCH = 1e-7  # pu


class Dispatch(Problem):
    """For a connected case with one generator at a bus, quadratic costs and no phase shifts."""

    def __init__(self, case: mopf.Case) -> None:
        self.case, self.base = case, case.base_mva
        self.at = case.bus_rows(case.gen[:, Gen.BUS])
        self.start, self.end = case.bus_rows(case.branch[:, [Branch.FROM, Branch.TO]].T)
        self.free = case.bus[self.at, Bus.TYPE] != REFERENCE
        self.angles = np.flatnonzero(case.bus[:, Bus.TYPE] != REFERENCE)
        self.loads = np.setdiff1d(np.arange(len(case.bus)), self.at)
        self.demand = (case.bus[:, Bus.PD] + 1j * case.bus[:, Bus.QD]) / self.base
        ranges = [
            case.gen[self.free][:, [Gen.PMIN, Gen.PMAX]],
            case.bus[self.at][:, [Bus.VMIN, Bus.VMAX]],
            case.tap_control[:, [Control.MIN, Control.MAX]],
            case.shunt_control[:, [Control.MIN, Control.MAX]],
        ]
        self.cuts = np.cumsum([len(part) for part in ranges])[:-1]
        lower, upper = np.concatenate(ranges).T
        super().__init__(n_var=len(lower), n_obj=3, n_ieq_constr=1, xl=lower, xu=upper)

    def _evaluate(self, genes: Floats, out: dict[str, Floats], *_: object, **__: object) -> None:
        with np.errstate(all="ignore"):
            state = self.flow(genes)
            out["F"] = np.nan_to_num(self.indices(state.pg, state.loss), nan=1e9)
            out["G"] = np.nan_to_num(self.overruns(state), nan=1e9)

    def flow(self, genes: Floats) -> SimpleNamespace:
        pg, vg, taps, shunts = np.split(genes, self.cuts, axis=1)
        ports = self._ports(taps)
        ybus = self._ybus(ports, shunts)
        wanted = np.tile(-self.demand, (len(genes), 1))
        wanted[:, self.at[self.free]] += pg / self.base
        v, mismatch = self._newton(ybus, wanted, vg)
        made = (_power(ybus, v) + self.demand)[:, self.at] * self.base
        vf, vt = v[:, self.start], v[:, self.end]
        sf = vf * np.conj(ports[0] * vf + ports[1] * vt) * self.base
        st = vt * np.conj(ports[1] * vf + ports[2] * vt) * self.base
        flow, loss = np.maximum(abs(sf), abs(st)), (sf + st).real.sum(axis=1)
        return SimpleNamespace(
            vm=abs(v), pg=made.real, qg=made.imag, flow=flow, loss=loss, mismatch=mismatch
        )

    def _ports(self, taps: Floats) -> list[np.ndarray]:
        """Each branch's admittance at its from end, across it, and at its to end."""
        branch, tap = self.case.branch, np.tile(self.case.taps, (len(taps), 1))
        tap[:, self.case.tap_control[:, Control.ELEMENT].astype(int) - 1] = taps
        series = 1 / (branch[:, Branch.R] + 1j * branch[:, Branch.X])
        own = series + 0.5j * branch[:, Branch.B]
        return [own / tap**2, -series / tap, np.broadcast_to(own, tap.shape)]

    def _ybus(self, ports: list[np.ndarray], shunts: Floats) -> np.ndarray:
        bus, f, t = self.case.bus, self.start, self.end
        susceptance = np.tile(bus[:, Bus.BS], (len(shunts), 1))
        susceptance[:, self.case.bus_rows(self.case.shunt_control[:, Control.ELEMENT])] = shunts
        ybus = np.eye(len(bus)) * (bus[:, Bus.GS] + 1j * susceptance)[:, None] / self.base
        for row, column, port in ((f, f, 0), (f, t, 1), (t, f, 1), (t, t, 2)):
            np.add.at(ybus, (slice(None), row, column), ports[port])
        return ybus

    def _newton(
        self, ybus: np.ndarray, wanted: np.ndarray, vg: Floats
    ) -> tuple[np.ndarray, Floats]:
        count = wanted.shape[1]
        unknown, diagonal = np.r_[self.angles, count + self.loads], np.arange(count)
        polar = np.hstack([np.zeros(wanted.shape), np.ones(wanted.shape)])
        polar[:, count + self.at] = vg
        for _ in range(10):
            v = polar[:, count:] * np.exp(1j * polar[:, :count])
            power = _power(ybus, v)
            error = np.hstack([(power - wanted).real, (power - wanted).imag])[:, unknown]
            if not (abs(error) > MISMATCH).any():
                break
            terms = v[:, :, None] * np.conj(ybus * v[:, None])
            slopes = np.concatenate([-1j * terms, terms / abs(v)[:, None]], axis=2)
            slopes[:, diagonal, diagonal] += 1j * power
            slopes[:, diagonal, count + diagonal] += power / abs(v)
            jacobian = np.hstack([slopes.real, slopes.imag])[:, unknown[:, None], unknown]
            polar[:, unknown] -= np.linalg.solve(jacobian, error[..., None])[..., 0]
        return v, abs(error).max(axis=1)

    def indices(self, pg: Floats, loss: Floats) -> Floats:
        quadratic, linear, constant = self.case.gencost[:, -3:].T
        a, b, c, d, e = self.case.emission.T
        cost = (quadratic * pg**2 + linear * pg + constant).sum(axis=1)
        emission = (a + b * pg + c * pg**2 + d * np.exp(e * pg)).sum(axis=1)
        return np.column_stack([cost, loss, emission])

    def overruns(self, state: SimpleNamespace) -> Floats:
        """The sum, in per unit, of all by which each member breaks a limit."""
        bus, gen = self.case.bus, self.case.gen
        voltage = _outside(state.vm, bus[:, Bus.VMIN] - 1e-9, bus[:, Bus.VMAX] + 1e-9)
        power = (
            _outside(state.pg, gen[:, Gen.PMIN] - 1e-5, gen[:, Gen.PMAX] + 1e-5)
            + _outside(state.qg, gen[:, Gen.QMIN], gen[:, Gen.QMAX])
            + _outside(state.flow, 0, self.case.branch[:, Branch.RATE_A])
        )
        return voltage + power / self.base + np.maximum(state.mismatch - MISMATCH, 0)

    def genes(self, result: mopf.Result) -> Floats:
        taps = self.case.tap_control[:, Control.ELEMENT].astype(int) - 1
        shunts = self.case.bus_rows(self.case.shunt_control[:, Control.ELEMENT])
        return np.r_[
            result.pg[self.free], result.vm[self.at], result.tap[taps], result.shunt[shunts]
        ]


def _power(ybus: np.ndarray, v: np.ndarray) -> np.ndarray:
    return v * np.conj(ybus @ v[..., None])[..., 0]


def _outside(values: Floats, lower: Floats | float, upper: Floats) -> Floats:
    return abs(values - np.clip(values, lower, upper)).sum(axis=1)


def check_agreement(dispatch: Dispatch, front: mopf.Front) -> None:
    """Both solve one problem: the power flow finds mopf's points feasible, at the same values."""
    values, overruns = dispatch.evaluate(np.array([dispatch.genes(one) for one in front.results]))
    np.testing.assert_allclose(values, front.values, rtol=1e-4)
    np.testing.assert_array_less(overruns, 1e-4)


def hypervolumes(*fronts: Floats) -> list[float]:
    every = np.concatenate(fronts)
    scaled = [(front - every.min(axis=0)) / np.ptp(every, axis=0) for front in fronts]
    return [moocore.hypervolume(front, ref=[REFERENCE_POINT] * 3) for front in scaled]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--points", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()

    case, indices = mopf.load_case("ieee30"), [mopf.Cost(), mopf.Loss(), mopf.Emission()]
    begun, clock = time.perf_counter(), time.process_time()
    front = mopf.pareto(case, indices, points=arguments.points, workers=1)
    ours = time.perf_counter() - begun, time.process_time() - clock
    dispatch = Dispatch(case)
    check_agreement(dispatch, front)

    begun, clock = time.perf_counter(), time.process_time()
    until = TimeBasedTermination(arguments.seconds)
    search = minimize(dispatch, NSGA2(pop_size=arguments.points), until, seed=arguments.seed)
    theirs = time.perf_counter() - begun, time.process_time() - clock
    if search.F is None:
        raise SystemExit("NSGA-II found no feasible point: give it more time")

    print(f"{'':8} points hypervolume seconds CPU seconds   best cost, loss, emission")
    rows = ("mopf", front.values, ours), ("NSGA-II", search.F, theirs)
    for (name, values, seconds), volume in zip(
        rows, hypervolumes(front.values, search.F), strict=True
    ):
        best = ", ".join(f"{value:.6g}" for value in values.min(axis=0))
        print(
            f"{name:8} {len(values):6} {volume:11.4f} {seconds[0]:7.2f} {seconds[1]:11.2f}   {best}"
        )
    print(f"NSGA-II ran {search.algorithm.evaluator.n_eval} power flows")


if __name__ == "__main__":
    main()
