"""The power flow after any one outage, from the set points of an operating point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any

import numpy as np

from mopf.case import Case
from mopf.case.network import Network
from mopf.case.set_points import SetPoints
from mopf.errors import CaseError, NotConverged
from mopf.model.reading import STATE, read_arrays
from mopf.opf.options import Options
from mopf.opf.smooth import SmoothOPF
from mopf.results.outages import Outage
from mopf.results.point import OperatingPoint
from mopf.studies.power_flow import (
    LOW_VOLTAGE,
    reactive_outputs,
    solve_at,
    solve_quietly,
    with_q_shared,
)
from mopf.studies.security.compensation import Compensation

Outcome = OperatingPoint | NotConverged | CaseError


def without(case: Case, outage: Outage) -> Case:
    rows = [outage.row]
    return case.with_outage(*((rows, ()) if outage.kind == "branch" else ((), rows)))


class PowerFlows:
    """Chord steps where they converge, and Newton's method elsewhere. It serves one thread."""

    def __init__(self, case: Case, options: Options) -> None:
        self.case, self.options, self.set_points = case, options, SetPoints(case)
        opf, network = SmoothOPF(options), Network(case)
        intact = solve_at(opf, self.set_points, network.references)
        self.intact: dict[str, Any] = intact._fields() | {"case": case, "iterations": 0}
        self.changing = (*STATE, *("dc_pf", "dc_qf", "dc_qt") * bool(len(network.dclines)))
        workspace = opf.model.workspace
        no_limits = np.ones(workspace.rows - workspace.problem.equalities)
        tol = opf.model.network.in_per_unit(options.tol)
        self.compensation = Compensation(opf.model, workspace.x.copy(), no_limits, tol)
        start, end = self.set_points.node[case._branch_ends]
        self.may_part_a_node = start == end
        sources = self.set_points.bus[self.set_points.regulating]
        self.shares_q = len(np.unique(sources)) < len(sources)

    def solve(self, outages: Sequence[Outage]) -> Iterator[tuple[Outage, Outcome]]:
        """In any order. The `case` of a point is not yet that after its outage."""
        left = dict.fromkeys(outages)
        branches = {
            outage.row - 1: outage
            for outage in outages
            if outage.kind == "branch" and not self.may_part_a_node[outage.row - 1]
        }
        for row in self.compensation.solve([*branches], self.options.turn):
            if point := self._read():
                del left[branches[row]]
                yield branches[row], point
        for outage in left:
            yield outage, self._by_newton(outage)

    def _read(self) -> OperatingPoint | None:
        """None where `power_flow` would go on from this state."""
        model = self.compensation.model
        if model.lowest_voltage() <= LOW_VOLTAGE:
            return None
        arrays = read_arrays(model.grid, model.workspace.solution(), self.changing)
        point = OperatingPoint(**{**self.intact, **arrays})
        if self.set_points.is_joined.any():
            trial = copy(self.set_points)
            trial.q = trial.q.copy()
            if trial.spread(reactive_outputs(point), self.options.tol):
                return None
        return with_q_shared(point, self.set_points) if self.shares_q else point

    def _by_newton(self, outage: Outage) -> Outcome:
        try:
            return solve_quietly(without(self.case, outage), self.options)
        except (NotConverged, CaseError) as error:
            return error
