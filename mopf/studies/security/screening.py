"""Whether an operating point, as it stands, survives each outage.

Each outage is a small problem of its own, in what may move after it. For most, a few steps from the
operating point find a state within the limits. For the rest, the violation is minimised.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from contextlib import nullcontext
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from mopf._threads import TurnTakingPool, cores
from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Branch, Bus
from mopf.case.network import Network
from mopf.model.elastic import Violation
from mopf.model.grid import Copy
from mopf.model.reading import read_post_contingency
from mopf.model.starts import write_post_contingency
from mopf.model.statement import Statement
from mopf.opf import ladders
from mopf.opf.options import Options
from mopf.opf.smooth import SmoothOPF
from mopf.results.outages import Outage
from mopf.results.point import OperatingPoint
from mopf.results.post_contingency import PostContingency
from mopf.results.prices import limits_of
from mopf.studies.security.contingencies import Contingencies
from mopf.studies.security.models import minimise_violation

OUTAGES_PER_THREAD = 32  # fewer do not repay the model that a thread builds for itself


@dataclass(frozen=True, eq=False)
class Screened:
    """`violation` is 0 if `after` is within the limits, and infinite if no state was found at all.

    `limit` is the kind and the element of the limit that is exceeded most.
    """

    outage: Outage
    after: PostContingency
    violation: float = 0.0
    limit: tuple[str, int] | None = None


def screen(
    contingencies: Contingencies,
    before: OperatingPoint,
    outages: Sequence[Outage],
    threads: int | None = None,
) -> list[Screened]:
    """What follows each outage, in order, and the same for any number of threads."""
    network = copy(contingencies.network)
    network.case, network.dclines = _with_settings(before), network.dclines[:0]
    count = min(threads or cores(), len(outages) // OUTAGES_PER_THREAD)
    pool = TurnTakingPool(count) if count > 1 else None
    options = replace(contingencies.options, turn=pool.turn) if pool else contingencies.options
    models: dict[tuple[int, bool], ContingencyModel] = {}  # one of each kind for each thread

    def model_for(outage: Outage, relaxed: bool) -> ContingencyModel:
        if outage.kind == "generator":
            return ContingencyModel(contingencies, network, before, options, relaxed, outage)
        if (own := (threading.get_ident(), relaxed)) not in models:
            models[own] = ContingencyModel(contingencies, network, before, options, relaxed)
        return models[own]

    def examine(outage: Outage) -> Screened:
        found = model_for(outage, False).solve(outage)
        return model_for(outage, True).solve(outage) if found.violation else found

    with pool or nullcontext():
        return list((pool.map if pool else map)(examine, outages))


class ContingencyModel:
    """The network alone, less the generator `lost` if any, with what the base case decides held
    still. Unless it is `relaxed`, a failure says only that no state is near the base case."""

    def __init__(
        self,
        contingencies: Contingencies,
        network: Network,
        before: OperatingPoint,
        options: Options,
        relaxed: bool,
        lost: Outage | None = None,
    ) -> None:
        self.before, self.relaxed = PostContingency.of(before, network), relaxed
        band = np.where(
            contingencies.is_held_after(lost), contingencies.request.voltage_band, np.nan
        )
        alone = Copy(
            network,
            lost_generator=lost.row - 1 if lost else -1,
            after_outage=True,
            ratings=contingencies.ratings,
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

    def solve(self, outage: Outage) -> Screened:
        opf, model = self.opf, self.opf.model
        with model.without_branch(outage.row - 1) if outage.kind == "branch" else nullcontext():
            run = (
                minimise_violation(opf, self.start)
                if self.relaxed
                else opf.solve(ladders.PROJECTION, self.start)
            )
        if not run.converged:
            return Screened(outage, self.before, np.inf)
        after = read_post_contingency(model.grid, model.workspace.x)
        if self.relaxed and (found := run.violations([model.grid])[0]).largest > self.tol:
            return Screened(outage, after, found.priced, found.worst)
        return Screened(outage, after)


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
