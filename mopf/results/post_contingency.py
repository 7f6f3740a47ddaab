"""The state after an outage: kept small, and made whole on request."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from mopf._typing import Complexes, Floats
from mopf.case import Case
from mopf.case.columns import Branch, Bus, Gen
from mopf.case.network import Network
from mopf.case.rows import BASE_CASE_FIELDS
from mopf.case.ties import LEAST_LOOP_IMPEDANCE
from mopf.results.outages import Outage
from mopf.results.point import OperatingPoint


@dataclass(frozen=True, eq=False)
class PostContingency:
    """The arrays that an outage changes, but for the flows, which follow from them. Those of ties
    do not, so `tie_power` has the MVA that each delivers; fronts of version 1 may lack it."""

    vm: Floats
    va: Floats
    pg: Floats
    qg: Floats
    tie_power: Complexes | None = None

    @classmethod
    def of(cls, point: OperatingPoint, network: Network) -> PostContingency:
        tie_power = network.ties.power_from(point.vm, point.pt, point.qt)
        return cls(point.vm, point.va, point.pg, point.qg, tie_power)


class DeferredPostContingency(PostContingency):
    """One that holds no arrays, and has them found again whenever they are read."""

    def __init__(self, find: Callable[[Outage], PostContingency], outage: Outage) -> None:
        vars(self).update(_find=find, _outage=outage)

    def __getattribute__(self, name: str) -> Any:
        if name in _ARRAYS:
            return getattr(self._find(self._outage), name)
        return super().__getattribute__(name)


_ARRAYS = frozenset(field.name for field in fields(PostContingency))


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
    after = case._with_valid(gen=gen, branch=branch)
    vars(after)["extras"] = {k: v for k, v in case.extras.items() if k not in BASE_CASE_FIELDS}
    return after


def point_after(before: OperatingPoint, outage: Outage, after: PostContingency) -> OperatingPoint:
    network, va = Network(before.case), after.va.copy()
    references = network.buses[network.references]
    va[network.buses] += (before.case.bus[references, Bus.VA] - va[references])[network.island]
    case = case_after(before.case, outage)
    vm, pg, qg = after.vm.copy(), after.pg.copy(), after.qg.copy()
    point = replace(before, case=case, iterations=0, vm=vm, va=va, pg=pg, qg=qg)
    point = replace(point, reserve=np.zeros(len(pg)))  # it is held in the base case only
    start, end = _flows(point, network, after.tie_power)
    return replace(point, pf=start.real, qf=start.imag, pt=end.real, qt=end.imag)


def _flows(point: OperatingPoint, network: Network, tie_power: Complexes | None) -> Complexes:
    """The complex power that enters each end of each branch, as the solver's model has it."""
    case, base, ties = point.case, network.base, network.ties
    rebase = base / case.base_mva
    impedance = (case.branch[:, Branch.R] + 1j * case.branch[:, Branch.X]) * rebase
    impedance.imag[np.abs(impedance) < LEAST_LOOP_IMPEDANCE] = LEAST_LOOP_IMPEDANCE
    voltage = (point.vm * np.exp(1j * np.radians(point.va)))[case._branch_ends]
    voltage[0] /= point.tap * np.exp(1j * np.radians(point.shift))
    charging = 0.5j * case.branch[:, Branch.B] / rebase
    series = (voltage[0] - voltage[1]) / impedance
    if tie_power is not None:
        series[ties.rows] = np.conj(tie_power / base / voltage[1, ties.rows])
    current = [series, -series] + charging * voltage
    return np.where(case.branch_in_service, base * voltage * current.conj(), 0)
