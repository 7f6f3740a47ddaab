"""`contingency_analysis`: a power flow after each outage, and the limits that it exceeds."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mopf._numbers import some
from mopf._threads import TurnTakingPool
from mopf._workers import Progress, check_progress, check_workers, reporting, thread_count
from mopf.case import Case
from mopf.case.elements import Element
from mopf.case.network import Network
from mopf.errors import CaseError, NotConverged
from mopf.opf.options import Options
from mopf.results.outages import Outage, Security
from mopf.results.point import OperatingPoint
from mopf.results.security import outage_named
from mopf.results.violations import RECORD, EmergencyLimits, Records, Violations
from mopf.studies.power_flow import solve_quietly
from mopf.studies.security.compensation import in_chunks
from mopf.studies.security.contingencies import Contingencies
from mopf.studies.security.power_flows import PowerFlows, without

if TYPE_CHECKING:
    import pandas

EVERY_BRANCH = Security()
OUTAGES_PER_THREAD = 64  # fewer do not repay the model that a thread builds for itself
MOST_LISTED = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ContingencyAnalysis:
    """A power flow was sought from `point` after each of `outages`, and for those in
    `not_converged` none was found. The branches in `splitting` were left out.

    `violations` has each `Violation`, and `violated` the outages that have any, both worst first.
    """

    point: OperatingPoint
    outages: tuple[Outage, ...]
    violations: Violations
    not_converged: tuple[Outage, ...]
    splitting: tuple[Outage, ...]
    _case: Case
    _options: Options

    @cached_property
    def violated(self) -> tuple[Outage, ...]:
        """The outages that have a violation, worst first."""
        return tuple(worst.outage for worst, _ in self.violations._worst_of_each())

    def state(
        self,
        outage: Outage | None = None,
        *,
        branch: Element | None = None,
        generator: Element | None = None,
    ) -> OperatingPoint:
        """The power flow after an outage, given as such or by its element, or `NotConverged`.

        It is found again by the same steps. Its `case` has the element out of service.
        """
        outage = outage_named(self._case, outage, branch, generator)
        if outage not in self.outages:
            why = "it splits the grid" if outage in self.splitting else "it was not asked for"
            raise CaseError(f"there is no state after the loss of {outage}: {why}")
        idle = vars(self).setdefault("_idle", [])  # models that no other thread is using
        try:
            flows = idle.pop()
        except IndexError:
            flows = PowerFlows(self._case, self._options)
        ((_, found),) = flows.solve([outage])
        idle.append(flows)
        if isinstance(found, Exception):
            raise found
        arrays = {k: v.copy() for k, v in found._fields().items() if isinstance(v, np.ndarray)}
        return replace(found, case=without(self._case, outage), **arrays)

    def to_pandas(self, table: str = "violations") -> pandas.DataFrame:
        """A row for each violation, or with "contingencies" for each outage, worst first."""
        from mopf.contingency_tables import table_of

        return table_of(self, table).to_pandas()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_idle"}

    def __repr__(self) -> str:
        return (
            f"<ContingencyAnalysis of {self._case.name}: {len(self.outages)} outages, "
            f"{len(self.violated)} with violations, {len(self.not_converged)} not converged>"
        )

    def _repr_html_(self) -> str:
        from mopf.contingency_tables import analysis_html

        return analysis_html(self)

    def __str__(self) -> str:
        worst = self.violations._worst_of_each()
        lines = [f"outages: {len(self.outages)}, of which {len(worst)} with violations"]
        for violation, count in worst[:MOST_LISTED]:
            lines.append(f"{violation}{f' (and {count - 1} more)' * (count > 1)}")
        if len(worst) > MOST_LISTED:
            lines.append(f"and {len(worst) - MOST_LISTED} milder outages: see to_pandas()")
        for title, outages in (
            ("not converged", self.not_converged),
            ("left out, as they split the grid", self.splitting),
        ):
            if outages:
                lines.append(f"{title}: {some(outages, MOST_LISTED)}")
        return "\n".join(lines)


def contingency_analysis(
    point: OperatingPoint,
    security: Security = EVERY_BRANCH,
    *,
    workers: int | None = None,
    progress: Progress | bool | None = None,
    tol: float = 1e-8,
    max_iterations: int = 30,
    time_limit: float | None = None,
) -> ContingencyAnalysis:
    """A power flow from the point's set points after each outage of `security`, with no redispatch.

    The answer is the same for any number of `workers`, which are threads. `progress` is True for a
    bar, or a function of (done, total) that is called in this thread. The other arguments are
    those of `power_flow`, with `time_limit` for all outages together.

    The limits are emergency ratings, voltages, angle differences, and the ranges of generators and
    DC lines. An excess counts from 1e-5 pu. `redispatch` and `voltage_band` are refused.
    """
    if not isinstance(point, OperatingPoint):
        raise CaseError(
            "contingency_analysis needs an operating point, from power_flow or solve, "
            f"not {type(point).__name__}"
        )
    check_workers(workers, None)
    check_progress(progress)
    case, options = point.to_case(), Options(tol, max_iterations, time_limit=time_limit)
    contingencies = Contingencies(Network(case), security, options)
    for name in ("redispatch", "voltage_band"):
        if getattr(security, name):
            raise CaseError(f"contingency_analysis holds every set point, so it takes no {name}")
    outages = contingencies.outages
    with options.timed() as timed:
        limits = EmergencyLimits(solve_quietly(case, timed))
        found = _examine_all(limits, outages, timed, thread_count(workers), progress)
    records = [one for outage in outages if (one := found[outage]) is not None]
    joined = np.frombuffer(b"".join(one.tobytes() for one in records), RECORD)
    return ContingencyAnalysis(
        point=point,
        outages=outages,
        violations=Violations(limits, outages, joined),
        not_converged=tuple(outage for outage in outages if found[outage] is None),
        splitting=contingencies.splitting,
        _case=case,
        _options=options,
    )


def _examine_all(
    limits: EmergencyLimits,
    outages: Sequence[Outage],
    options: Options,
    threads: int,
    progress: Progress | bool | None,
) -> dict[Outage, Records | None]:
    """The limits that each outage exceeds, or None if it has no power flow."""
    count = min(threads, len(outages) // OUTAGES_PER_THREAD)
    pool = TurnTakingPool(count) if count > 1 else None
    options = replace(options, turn=pool.turn) if pool else options
    places, models = {outage: k for k, outage in enumerate(outages)}, dict[int, PowerFlows]()

    def examine(chunk: Sequence[Outage]) -> dict[Outage, Records | None]:
        if (thread := threading.get_ident()) not in models:
            models[thread] = PowerFlows(limits.case, options)
        return {
            outage: None
            if isinstance(after, Exception)
            else limits.exceeded(after, outage, places[outage])
            for outage, after in models[thread].solve(chunk)
        }

    found: dict[Outage, Records | None] = {}
    with ExitStack() as stack:
        report = stack.enter_context(reporting(progress, len(outages)))
        if pool:
            stack.callback(pool.shutdown, cancel_futures=True)
        for chunk in (pool.map if pool else map)(examine, in_chunks(outages, count)):
            found |= chunk
            report(len(found), len(outages))
            if len(found) < len(outages) and time.time() >= options.deadline:
                raise NotConverged(
                    f"{limits.case.name}: the time ran out (time limit {options.time_limit:g} s) "
                    f"after {len(found)} of {len(outages)} outages",
                    solve_quietly(limits.case, replace(options, deadline=math.inf, turn=None)),
                    {},
                    0,
                    "out-of-time",
                )
    return found
