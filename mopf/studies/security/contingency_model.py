"""The problem after one outage, in what may move while the base case stands still."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from mopf._typing import Floats, Mask
from mopf.case import Case
from mopf.case.columns import Branch, Bus
from mopf.model.elastic import BRANCH_LIMITS, Violation
from mopf.model.grid import Copy
from mopf.model.layout import State
from mopf.model.reading import read_post_contingency
from mopf.model.starts import write_post_contingency
from mopf.model.statement import Statement
from mopf.opf import ladders
from mopf.opf.driver import Run
from mopf.opf.options import Options
from mopf.opf.smooth import SmoothOPF
from mopf.results.outages import Outage
from mopf.results.point import OperatingPoint
from mopf.results.post_contingency import PostContingency
from mopf.results.prices import limits_of
from mopf.studies.security.compensation import Compensation
from mopf.studies.security.contingencies import Contingencies
from mopf.studies.security.models import minimise_violation

# An outage that needs more has no power flow, as a rule, and the search examines it anyway.
MOST_ELASTIC_ITERATIONS = 100
# An estimate to this tolerance, with this gap for each elastic limit, is sure of a violation that
# is PLAIN_VIOLATION times the tolerance.
ESTIMATE_TOL, ESTIMATE_GAP, PLAIN_VIOLATION = 5e-3, 5e-5, 2
CENTRE_GAP = 1e-2  # for each limit: the acceptable gap at which mu stays as it starts
LEAST_SLACK = 1e-3  # pu; a limit that weighed more would send other variables far away


@dataclass(frozen=True, eq=False)
class Screened:
    """`violation` is 0 if `after` is within the limits, and infinite if no state was found at all.

    `limit` is the kind and the element of the limit that is exceeded most. An outage `is_near`
    its limits unless the first state that was tried kept them.
    """

    outage: Outage
    after: PostContingency
    violation: float = 0.0
    limit: tuple[str, int] | None = None
    is_near: bool = True


class ContingencyModel:
    """The network alone, less the generator `lost` if any, with what the base case decides held
    still. Unless it is `relaxed`, a failure says only that no state is near the base case. Only
    the `monitored` branches have limits, if any are named."""

    def __init__(
        self,
        contingencies: Contingencies,
        before: OperatingPoint,
        options: Options,
        relaxed: bool,
        lost: Outage | None = None,
        monitored: Mask | None = None,
    ) -> None:
        network = copy(contingencies.network)
        network.case, network.dclines = _with_settings(before), network.dclines[:0]
        if relaxed:
            most = min(options.max_iterations, MOST_ELASTIC_ITERATIONS)
            options = replace(options, max_iterations=most)
        self.before = PostContingency.of(before, network)
        band = np.where(
            contingencies.is_held_after(lost), contingencies.request.voltage_band, np.nan
        )
        alone = Copy(
            network,
            lost_generator=lost.row - 1 if lost else -1,
            after_outage=True,
            ratings=contingencies.ratings,
            monitored=monitored,
            bounds={
                "pg": _around(before, "pg", contingencies.max_change),
                "vm": _around(before, "vm", band),
            },
            relaxations=contingencies.relaxations(lost, sheds=False) if relaxed else (),
        )
        statement = Statement({Violation(): 1.0} if relaxed else {})
        self.opf = SmoothOPF(options, contingencies.ordering).build([alone], statement)
        self.tol, workspace = contingencies.tol, self.opf.model.workspace
        self.start = workspace.blank_state()
        write_post_contingency(self.before, self.opf.model.grid, self.start.x)
        np.clip(self.start.x, workspace.lower, workspace.upper, out=self.start.x)

    def find_centre(self) -> Floats:
        """The analytic centre of the intact network's limits, or else the base case."""
        model = self.opf.model
        size = CENTRE_GAP * model.workspace.rows / self.opf.options.tol
        model.restate(replace(model.statement, least_size=size))
        run = self.opf.solve(ladders.CENTRE, self.start)
        return (model.workspace.x if run.converged else self.start.x).copy()

    def compensation(self, centre: Floats) -> Compensation:
        """With the barrier's Hessian as the metric. The model then serves nothing else."""
        workspace = self.opf.model.workspace
        workspace.x[:] = centre
        workspace.point.update()
        slack = np.maximum(-workspace.c[workspace.problem.equalities :], LEAST_SLACK)
        return Compensation(self.opf.model, centre, slack**2 / ladders.OUTAGE_MU, self.tol)

    def project(self, outage: Outage, near: Floats | None = None) -> Screened:
        """From the base case, or from variables that are `near` the answer. A failure has the
        state at which the steps ended."""
        start = self.start if near is None else self._start_at(near)
        with self._after(outage):
            run = self.opf.solve(
                ladders.PROJECTION if near is None else ladders.NEAR_PROJECTION, start
            )
        if run.converged:
            return Screened(outage, self._state())
        is_finite = np.isfinite(self.opf.model.workspace.x).all()
        return Screened(outage, self._state() if is_finite else self.before, np.inf)

    def least_violation(self, outage: Outage, near: PostContingency) -> Screened:
        """Of a relaxed model. A first estimate is enough where the violation is plain."""
        opf, model = self.opf, self.opf.model
        loose = replace(opf.options, tol=max(opf.options.tol, ESTIMATE_TOL))
        size = len(model.workspace.excess) * ESTIMATE_GAP / loose.tol
        model.restate(replace(model.statement, least_size=size))
        with self._after(outage):
            run = Run(model, loose, self._start_at(self._variables(near))).follow(ladders.ESTIMATE)
            found = run.violations([model.grid])[0] if run.converged else None
            if not found or found.largest < PLAIN_VIOLATION * loose.tol:
                ladder = ladders.AFTER_ESTIMATE if found else ladders.ELASTIC
                run = minimise_violation(opf, self.start, ladder=ladder)
                if not run.converged:
                    return Screened(outage, self.before, np.inf)
                (found,) = run.violations([model.grid])
        if found.largest > self.tol:
            return Screened(outage, self._state(), found.priced, found.worst)
        return Screened(outage, self._state())

    def keeps_branch_limits(self, outage: Outage, state: PostContingency) -> bool:
        workspace = self.opf.model.workspace
        workspace.x[:] = self._variables(state)
        with self._after(outage):
            workspace.point.update()
        spans = map(workspace.layout.span, (limit.quantity for limit in BRANCH_LIMITS))
        return all(workspace.c[span].max(initial=0) <= self.tol for span in spans)

    def _after(self, outage: Outage) -> AbstractContextManager[None]:
        is_branch = outage.kind == "branch"
        return self.opf.model.without_branch(outage.row - 1) if is_branch else nullcontext()

    def _state(self) -> PostContingency:
        return read_post_contingency(self.opf.model.grid, self.opf.model.workspace.x)

    def _variables(self, state: PostContingency) -> Floats:
        x = self.start.x.copy()
        write_post_contingency(state, self.opf.model.grid, x)
        return x

    def _start_at(self, x: Floats) -> State:
        workspace = self.opf.model.workspace
        return replace(self.start, x=np.clip(x, workspace.lower, workspace.upper))


def _around(point: OperatingPoint, quantity: str, max_change: Floats) -> tuple[Floats, Floats]:
    lower, upper = limits_of(point.case, quantity)
    values = np.clip(getattr(point, quantity), lower, upper)
    return np.maximum(values - max_change, lower), np.minimum(values + max_change, upper)


def _with_settings(point: OperatingPoint) -> Case:
    """The case with the point's controls as fixed settings, and its DC lines as load."""
    case = point.case
    bus, branch = case.bus.copy(), case.branch.copy()
    bus[:, [Bus.PD, Bus.QD, Bus.BS]] = np.transpose(
        [point.pd, point.qd - point.var_added, point.shunt]
    )
    branch[:, Branch.TAP], branch[:, Branch.SHIFT] = point.tap, point.shift
    start, end = case._dcline_ends
    arriving = sum(part * point.dc_pf**power for power, part in case._dc_arrival)
    for column, buses, drawn in (
        (Bus.PD, start, point.dc_pf),
        (Bus.PD, end, -arriving),
        (Bus.QD, start, -point.dc_qf),
        (Bus.QD, end, -point.dc_qt),
    ):
        np.add.at(bus[:, column], buses, drawn * case.dcline_in_service)
    none = np.empty((0, 0))
    return case._with_valid(
        bus=bus, branch=branch, tap_control=none, shift_control=none, shunt_control=none
    )
