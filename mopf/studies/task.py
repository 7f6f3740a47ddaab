"""One optimisation as the user stated it, which the studies vary and solve again."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.indices import Index
from mopf.model import spare
from mopf.model.grid import Grid
from mopf.model.model import Model, terms_of
from mopf.model.reading import read_result, start_from
from mopf.model.solver import Options, Solver
from mopf.model.statement import Limits, Statement, weights_of
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.studies.recovery import attempt, converge


@dataclass(frozen=True, eq=False)
class Task:
    """`held` maps an array of a result to values at which its rows are fixed, or NaN if free."""

    case: Case
    objective: Index
    limits: Limits
    options: Options
    held: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def is_trial(self) -> bool:
        """A variation of what the user asked, which warns of nothing and is not diagnosed."""
        return bool(self.held)

    def model(self, start: OperatingPoint | None = None) -> Model:
        statement = Statement(weights_of(self.objective, self.objective._sense))
        statement += self.limits.statement
        terms, linear_solver = terms_of(statement, self.case), self.options.linear_solver
        may_reuse = start is not None and not self.is_trial
        if may_reuse and (model := spare.take(self.case, statement, terms, linear_solver)):
            return model
        spare.drop()
        state = start._state if isinstance(start, Result) else None
        return Model(
            self.case,
            statement,
            linear_solver=linear_solver,
            ordering=state.layout.ordering if state else None,
            terms=terms,
            connect=self.connect,
        )

    def connect(self, grid: Grid) -> None:
        """Write the intact network, with what is `held` fixed."""
        grid.connect()
        for name, values in self.held.items():
            quantity = grid.quantities[name]
            scaled = values[quantity.rows] / quantity.scale
            at = ~np.isnan(scaled)
            grid.program.rebound(quantity.variables[at], scaled[at], scaled[at], scaled[at])

    def solve(self, start: OperatingPoint | None = None) -> Result:
        """With continuous controls and no outages."""
        solver = self.converge(start)
        result = read_result(solver, self.objective, self.limits)
        if not self.is_trial:
            spare.keep(solver.model, self.options.linear_solver)
        return result

    def converge(self, start: OperatingPoint | None) -> Solver:
        model = self.model(start)
        if not self.is_trial:
            model.network.warn()
        state = start_from(model, start) if start else None
        if self.is_trial:
            return attempt(model, self.options, state)
        return converge(model, self.limits, self.options, state, same_problem=True)


Solve = Callable[[Task, OperatingPoint | None], Result]
