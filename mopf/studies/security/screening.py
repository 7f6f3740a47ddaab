"""Whether an operating point, as it stands, survives each outage.

Each outage is a small problem of its own: the least overrun of the limits that can be reached with
what may move after it.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from functools import partial

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Branch, Bus, Gen
from mopf.model.grid import Grid
from mopf.model.model import Model
from mopf.model.network import Network
from mopf.model.result import OperatingPoint
from mopf.model.solver import Options, Solver
from mopf.model.statement import Statement
from mopf.studies.security.copies import add_outputs, relax
from mopf.studies.security.elastic import Overrun, minimise_overrun
from mopf.studies.security.plan import Plan
from mopf.studies.security.request import Outage
from mopf.studies.security.states import Aftermath

LEAST_OVERRUN = Statement({Overrun(): 1.0})
OUTAGES_PER_THREAD = 32  # fewer do not repay the model that a thread builds for itself
START_MARGIN = 0.1  # the slack, and the barrier parameter, from which a trial starts


@dataclass(frozen=True, eq=False)
class Verdict:
    """`overrun` is 0 if `after` is within the limits, and infinite if no state was found at all.

    `limit` is the kind and the element of the limit that is exceeded most.
    """

    outage: Outage
    after: Aftermath
    overrun: float = 0.0
    limit: tuple[str, int] | None = None


def screen(
    plan: Plan,
    before: OperatingPoint,
    outages: Sequence[Outage],
    starts: Mapping[Outage, Aftermath],
    options: Options,
    threads: int | None = None,
) -> list[Verdict]:
    """A verdict for each outage, in order, and the same for any number of threads."""
    network = copy(plan.network)
    network.case = _with_settings(before)
    new_bench, own = partial(_Bench, plan, network, before, options), threading.local()

    def judge(outage: Outage) -> Verdict:
        if outage.kind == "generator":
            return new_bench(outage).judge(outage, starts.get(outage))
        if not hasattr(own, "bench"):
            own.bench = new_bench(None)
        with own.bench.without_branch(outage.row - 1):
            return own.bench.judge(outage, starts.get(outage))

    count = min(threads or _cores(), len(outages) // OUTAGES_PER_THREAD)
    if count < 2:
        return list(map(judge, outages))
    with ThreadPoolExecutor(count, "mopf") as pool:
        return list(pool.map(judge, outages))


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class _Bench:
    """The network, less the generator `lost` if any, with what the base case decides held still."""

    def __init__(
        self,
        plan: Plan,
        network: Network,
        before: OperatingPoint,
        options: Options,
        lost: Outage | None,
    ) -> None:
        self.plan, self.before, self.options, self.lost = plan, before, options, lost
        self.model = Model(
            network.case,
            LEAST_OVERRUN,
            linear_solver=options.linear_solver,
            ordering=plan.ordering,
            network=network,
            connect=self._connect,
        )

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
        self.elastic = relax(grid, plan, self.lost, sheds=False)
        self.elastic.charge_to(grid)

    @contextmanager
    def without_branch(self, row: int) -> Iterator[None]:
        """The branch stays in the graph with no admittance, and with no limit on its angle."""
        program, branches = self.model.grid.program, self.model.workspace.problem.branches
        branch = int(np.searchsorted(self.model.grid.branches, row))
        blocks = program.blocks["angle_min"], program.blocks["angle_max"]
        angles = np.concatenate([block.members[block.elements == row] for block in blocks])
        limit = program.differences.columns()[2]  # which the core reads in place
        admittance, limits = branches.swap_admittance(branch, (0.0, 0.0, 0.0)), limit[angles]
        limit[angles] = 4 * np.pi
        yield
        branches.swap_admittance(branch, admittance)
        limit[angles] = limits

    def judge(self, outage: Outage, start: Aftermath | None) -> Verdict:
        self._start_at(start or Aftermath.of(self.before))
        tol = self.plan.in_per_unit(self.options.tol)
        if not minimise_overrun(Solver(self.model, self.options), [self.elastic], tol):
            return Verdict(outage, Aftermath.of(self.before), np.inf)
        after = Aftermath.read(self.model.grid, self.model.workspace.x)
        overruns = self.elastic.overruns(self.model)
        if overruns.max(initial=0) <= tol:
            return Verdict(outage, after)
        priced = overruns * self.elastic.price
        return Verdict(outage, after, priced.sum(), self.elastic.limit_at(int(priced.argmax())))

    def _start_at(self, start: Aftermath) -> None:
        workspace = self.model.workspace
        workspace.x[:], workspace.y[:] = workspace.start, 0
        start.write(self.model.grid, workspace.x)
        np.clip(workspace.x, workspace.lower, workspace.upper, out=workspace.x)
        workspace.settle_excesses(START_MARGIN)
        workspace.point.centre(START_MARGIN, START_MARGIN)


def _around(
    values: Floats, reach: Floats | float, lower: Floats, upper: Floats
) -> tuple[Floats, Floats, Floats]:
    """The least, the greatest and the present value of each."""
    values = np.clip(values, lower, upper)
    return np.maximum(values - reach, lower), np.minimum(values + reach, upper), values


def _with_settings(point: OperatingPoint) -> Case:
    """The case with the point's controls as fixed settings, and its DC lines as load."""
    case = point.case
    bus, branch = case.bus.copy(), case.branch.copy()
    bus[:, [Bus.PD, Bus.QD, Bus.BS]] = np.c_[point.pd, point.qd - point.var_added, point.shunt]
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
    return case.replace(
        bus=bus, branch=branch, tap_control=none, shift_control=none, shunt_control=none
    )
