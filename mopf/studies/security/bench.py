"""The network alone after an outage, in what may still move, and the verdict that it gives."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from mopf._core.active_set import Projection
from mopf._typing import Floats
from mopf.case.columns import Bus, Gen
from mopf.case.network import Network
from mopf.model.grid import Grid
from mopf.model.model import Model
from mopf.model.reading import read_post_contingency, write_post_contingency
from mopf.model.solver import Options, Solver
from mopf.model.statement import Statement
from mopf.results.outages import Outage
from mopf.results.point import OperatingPoint
from mopf.results.post_contingency import PostContingency
from mopf.studies.security.copies import add_outputs, relax
from mopf.studies.security.elastic import CLEAR_OVERRUN, Overrun, estimate_overrun, minimise_overrun
from mopf.studies.security.plan import Plan

PROJECTION_STEPS = 12


@dataclass(frozen=True, eq=False)
class Verdict:
    """`overrun` is 0 if `after` is within the limits, and infinite if no state was found at all.

    `limit` is the kind and the element of the limit that is exceeded most.
    """

    outage: Outage
    after: PostContingency
    overrun: float = 0.0
    limit: tuple[str, int] | None = None


class Bench:
    """The network, less the generator `lost` if any, with what the base case decides held still."""

    statement, start_mu, start_slack = Statement({}), 1e-3, 0.03

    def __init__(
        self,
        plan: Plan,
        network: Network,
        before: OperatingPoint,
        options: Options,
        lost: Outage | None,
    ) -> None:
        self.plan, self.before, self.options, self.lost = plan, before, options, lost
        self.brief = replace(options, max_iterations=min(options.max_iterations, PROJECTION_STEPS))
        self.model = Model(
            network.case,
            self.statement,
            linear_solver=options.linear_solver,
            ordering=plan.ordering,
            network=network,
            connect=self._connect,
        )
        workspace = self.model.workspace
        self.start = workspace.start.copy()
        write_post_contingency(PostContingency.of(before, network), self.model.grid, self.start)
        np.clip(self.start, workspace.lower, workspace.upper, out=self.start)
        blocks = self.model.grid.program.blocks
        self.angle_branch = np.concatenate([blocks[f"angle_{e}"].elements for e in ("min", "max")])

    def _connect(self, grid: Grid) -> None:
        plan, before = self.plan, self.before
        running, held = plan.running_after(self.lost), plan.held_after(self.lost)
        rows = plan.network.gens[running]
        limits = plan.case.gen[rows, Gen.PMIN], plan.case.gen[rows, Gen.PMAX]
        lower, upper, start = _around(before.pg[rows], plan.reach[rows], *limits)
        pg = grid.add_quantity("pg", np.zeros(0), rows, (lower, upper), start, grid.base)
        add_outputs(grid, running, pg)
        limits = plan.case.bus[held, Bus.VMIN], plan.case.bus[held, Bus.VMAX]
        voltages = _around(before.vm[held], plan.request.voltage_band, *limits)
        grid.program.rebound(2 * grid.bus[held] + 1, *voltages)
        grid.add_controls()
        grid.add_shunts()
        grid.add_branches(plan.network.branches, plan.ratings)

    @contextmanager
    def without_branch(self, row: int) -> Iterator[None]:
        """The branch stays in the graph with no admittance, and with no limit on its angle."""
        program, branches = self.model.grid.program, self.model.workspace.problem.branches
        branch, angles = int(self.model.grid.branches.searchsorted(row)), self.angle_branch == row
        limit = program.differences.columns()[2]  # which the core reads in place
        admittances, limits = (
            {branch: branches.swap_admittance(branch, (0, 0, 0, 0))},
            limit[angles],
        )
        if (second := int(self.model.grid.to_section[branch])) != branch:
            admittances[second] = branches.swap_admittance(second, (0, 0, 0, 0))
            branches.swap_admittance(second, (*admittances[second][:2], 0, 0))
        limit[angles] = 4 * np.pi
        yield
        for section, admittance in admittances.items():
            branches.swap_admittance(section, admittance)
        limit[angles] = limits

    def judge(self, outage: Outage) -> Verdict:
        """Quick, but a failure says only that no state was found near the base case."""
        solver = self._start(self.brief)
        solver.run(Projection, "any state within the limits")
        return self._verdict(outage, solver.converged)

    def _start(self, options: Options) -> Solver:
        workspace = self.model.workspace
        workspace.x[:], workspace.y[:] = self.start, 0
        workspace.settle_excesses(self.start_slack)
        workspace.point.centre(self.start_mu, self.start_slack)
        return Solver(self.model, options)

    def _verdict(self, outage: Outage, found: bool) -> Verdict:
        if not found:
            return Verdict(outage, PostContingency.of(self.before, self.plan.network), np.inf)
        return Verdict(outage, read_post_contingency(self.model.grid, self.model.workspace.x))


class ElasticBench(Bench):
    """The same, with limits that give way."""

    statement, start_mu, start_slack = Statement({Overrun(): 1.0}), 0.1, 0.1

    def _connect(self, grid: Grid) -> None:
        super()._connect(grid)
        self.elastic = relax(grid, self.plan, self.lost, sheds=False)
        self.elastic.charge_to(grid)

    def judge(self, outage: Outage) -> Verdict:
        solver, tol = self._start(self.options), self.plan.in_per_unit(self.options.tol)
        found = estimate_overrun(solver)
        if found and self.elastic.overruns(self.model).max(initial=0) < CLEAR_OVERRUN:
            found = minimise_overrun(solver, [self.elastic], tol)
        verdict, overruns = self._verdict(outage, found), self.elastic.overruns(self.model)
        if not found or overruns.max(initial=0) <= tol:
            return verdict
        priced = float(overruns @ self.elastic.price)
        return Verdict(outage, verdict.after, priced, self.elastic.worst_limit(overruns))


def _around(
    values: Floats, reach: Floats | float, lower: Floats, upper: Floats
) -> tuple[Floats, Floats, Floats]:
    """The least, the greatest and the present value of each."""
    values = np.clip(values, lower, upper)
    return np.maximum(values - reach, lower), np.minimum(values + reach, upper), values
