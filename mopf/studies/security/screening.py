"""Whether an operating point, as it stands, survives each outage.

Each outage is a small problem of its own, in what may move after it. For most, a few steps from the
operating point find a state within the limits. For the rest, the overrun is minimised.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from copy import copy

import numpy as np

from mopf._threads import TurnTakingPool, cores
from mopf.case import Case
from mopf.case.columns import Branch, Bus
from mopf.model.solver import Options
from mopf.results.outages import Outage
from mopf.results.point import OperatingPoint
from mopf.studies.security.bench import Bench, ElasticBench, Verdict
from mopf.studies.security.plan import Plan

OUTAGES_PER_THREAD = 32  # fewer do not repay the model that a thread builds for itself


def screen(
    plan: Plan,
    before: OperatingPoint,
    outages: Sequence[Outage],
    options: Options,
    threads: int | None = None,
) -> list[Verdict]:
    """A verdict for each outage, in order, and the same for any number of threads."""
    network = copy(plan.network)
    network.case = _with_settings(before)
    benches: dict[tuple[int, type[Bench]], Bench] = {}  # one of each kind for each thread

    def judge_on(kind: type[Bench], outage: Outage) -> Verdict:
        if outage.kind == "generator":
            return kind(plan, network, before, options, outage).judge(outage)
        own = threading.get_ident(), kind
        if own not in benches:
            benches[own] = kind(plan, network, before, options, None)
        with benches[own].without_branch(outage.row - 1):
            return benches[own].judge(outage)

    def judge(outage: Outage) -> Verdict:
        verdict = judge_on(Bench, outage)
        return judge_on(ElasticBench, outage) if verdict.overrun else verdict

    count = min(threads or cores(), len(outages) // OUTAGES_PER_THREAD)
    if count < 2:
        return list(map(judge, outages))
    with TurnTakingPool(count) as pool:
        return list(pool.map(judge, outages))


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
