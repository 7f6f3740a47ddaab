"""The state after an outage: kept small, and made whole on request."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Branch, Bus, Gen
from mopf.model.grid import DEGREE, LEAST_IMPEDANCE, Grid
from mopf.model.network import Network
from mopf.model.result import OperatingPoint
from mopf.studies.security.request import Outage


@dataclass(frozen=True, eq=False)
class Aftermath:
    """The arrays that an outage changes, but for the flows, which follow from them."""

    vm: Floats
    va: Floats
    pg: Floats
    qg: Floats

    @classmethod
    def read(cls, grid: Grid, x: Floats) -> Aftermath:
        return cls(*(grid.quantities[field.name].read(x) for field in fields(cls)))

    @classmethod
    def of(cls, point: OperatingPoint) -> Aftermath:
        return cls(point.vm, point.va, point.pg, point.qg)

    def write(self, grid: Grid, x: Floats) -> None:
        for name, values in vars(self).items():
            quantity = grid.quantities[name]
            x[quantity.variables] = values[quantity.rows] / quantity.scale


def emergency_ratings(case: Case) -> Floats:
    """rateC, else rateB, else rateA."""
    a, b, c = case.branch[:, Branch.RATE_A : Branch.RATE_C + 1].T
    return np.where(c > 0, c, np.where(b > 0, b, a))


def case_after(case: Case, outage: Outage) -> Case:
    gen, branch = case.gen.copy(), case.branch.copy()
    branch[:, Branch.RATE_A] = emergency_ratings(case)
    if outage.kind == "branch":
        branch[outage.row - 1, Branch.STATUS] = 0
    else:
        gen[outage.row - 1, Gen.STATUS] = 0
    return case._with_valid(gen=gen, branch=branch)


def point_after(before: OperatingPoint, outage: Outage, after: Aftermath) -> OperatingPoint:
    network, va = Network(before.case), after.va.copy()
    references = network.buses[network.references]
    va[network.buses] += (before.case.bus[references, Bus.VA] - va[references])[network.island]
    case = case_after(before.case, outage)
    vm, pg, qg = after.vm.copy(), after.pg.copy(), after.qg.copy()
    point = replace(before, case=case, iterations=0, vm=vm, va=va, pg=pg, qg=qg)
    start, end = _flows(point, network.base)
    return replace(point, pf=start.real, qf=start.imag, pt=end.real, qt=end.imag)


def _flows(point: OperatingPoint, base: float) -> np.ndarray:
    """The complex power that enters each end of each branch, as the solver's model has it."""
    case, rebase = point.case, base / point.case.base_mva
    impedance = (case.branch[:, Branch.R] + 1j * case.branch[:, Branch.X]) * rebase
    ties = np.abs(impedance) < LEAST_IMPEDANCE
    impedance[ties] = impedance[ties].real + 1j * LEAST_IMPEDANCE
    voltage = (point.vm * np.exp(1j * DEGREE * point.va))[case._branch_ends]
    voltage[0] /= point.tap * np.exp(1j * DEGREE * point.shift)
    charging = 0.5j * case.branch[:, Branch.B] / rebase
    current = (voltage - voltage[::-1]) / impedance + charging * voltage
    return np.where(case.branch_in_service, base * voltage * current.conj(), 0)
