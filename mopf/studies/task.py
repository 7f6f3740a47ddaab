"""One optimisation as the user stated it, which the studies vary and solve again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mopf.case import Case
from mopf.indices import Index
from mopf.model.model import Copy, Model
from mopf.model.reading import read_result, start_from
from mopf.model.result import OperatingPoint, Result
from mopf.model.solver import Options
from mopf.model.statement import Limits, Statement, weights_of
from mopf.studies.recovery import converge


@dataclass(frozen=True, eq=False)
class Task:
    case: Case
    objective: Index
    limits: Limits
    options: Options

    def model(self, start: OperatingPoint | None = None, copies: Sequence[Copy] = ()) -> Model:
        state = start._state if isinstance(start, Result) else None
        return Model(
            self.case,
            Statement(weights_of(self.objective, self.objective._sense)) + self.limits.statement,
            copies=copies,
            linear_solver=self.options.linear_solver,
            ordering=state and state.layout.ordering,
        )

    def solve(self, start: OperatingPoint | None = None, warn: bool = False) -> Result:
        """With continuous controls and no outages."""
        model = self.model(start)
        if warn:
            model.network.warn()
        solver = converge(model, self.limits, self.options, start and start_from(model, start))
        return read_result(solver, self.objective, self.limits)
