"""One optimisation as the user stated it, which the studies vary and solve again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from mopf._typing import Floats
from mopf.case import Case
from mopf.indices import Index
from mopf.model.horizon import Horizon
from mopf.model.layout import State
from mopf.model.starts import start_from
from mopf.model.statement import Limits, Statement, statement_of
from mopf.opf import ladders
from mopf.opf.draws import Draw
from mopf.opf.driver import Run
from mopf.opf.one_way import one_way
from mopf.opf.restoration import converge
from mopf.opf.smooth import SmoothOPF
from mopf.results.point import OperatingPoint
from mopf.results.result import Result


@dataclass(frozen=True, eq=False)
class Task:
    """`held` maps an array of a result to values at which its rows are fixed, or NaN if free.

    That makes the task a trial, which warns of nothing and is not diagnosed. Nor is one with a
    `draw`, which is its first start.
    """

    opf: SmoothOPF
    case: Case
    objective: Index
    limits: Limits
    held: dict[str, Floats] = field(default_factory=dict)
    draw: Draw | None = None

    @cached_property
    def statement(self) -> Statement:
        return statement_of(self.objective, self.limits)

    def solve(self, start: OperatingPoint | None = None) -> Result:
        """With continuous controls and no outages."""
        return self.run(start).result(self.objective, self.limits)

    def run(self, start: OperatingPoint | None) -> Run:
        opf = self.opf.update(self.case, self.statement, self.held)
        state = start_from(opf.model, start) if start else None
        if self.draw and not state:
            return opf.solve(ladders.SCATTERED, draw=self.draw).checked()
        if self.held:
            return one_way(_try(opf, state), _try)
        if not opf.options.has_warned:
            opf.model.network.warn()
        ladder = ladders.RESCHEDULE if isinstance(self.case, Horizon) else ladders.RESOLVE
        return converge(opf, ladder, self.limits, state)


def _try(opf: SmoothOPF, start: State | None) -> Run:
    return opf.solve(ladders.TRIAL, start).checked()


Solve = Callable[[Task, OperatingPoint | None], Result]
