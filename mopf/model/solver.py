"""Runs the core's methods on a model, from cold or from an earlier result."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral, Real

import numpy as np

from mopf._core.active_set import ActiveSet
from mopf._core.barrier import Barrier
from mopf._core.method import HISTORY, Method, Status
from mopf._core.predictor_corrector import PredictorCorrector
from mopf._threads import out_of_turn
from mopf._typing import Floats
from mopf.errors import CaseError
from mopf.model.layout import State
from mopf.model.model import Model

log = logging.getLogger("mopf")

COLD_MU, COLD_SLACK, WARM_MU = 1.0, 0.1, 1e-5
NEARLY_FEASIBLE = 1e-3  # pu


@dataclass(frozen=True)
class Options:
    tol: float = 1e-6
    max_iterations: int = 1000
    linear_solver: str = "block"

    def __post_init__(self) -> None:
        if not isinstance(self.tol, Real) or not 0 < self.tol < math.inf:
            raise CaseError(f"tol must be a positive number, not {self.tol!r}")
        if not isinstance(self.max_iterations, Integral) or self.max_iterations < 0:
            raise CaseError(f"max_iterations must be a count, not {self.max_iterations!r}")


@dataclass
class Solver:
    """One solve of a model. Its attempts share one budget of iterations and one history."""

    model: Model
    options: Options
    status: Status = Status.RUNNING
    iterations: int = 0
    history: list[Floats] = field(default_factory=list)

    @property
    def may_go_on(self) -> bool:
        return self.status not in (Status.CONVERGED, Status.OUT_OF_ITERATIONS)

    @property
    def converged(self) -> bool:
        return self.status == Status.CONVERGED

    @property
    def came_close(self) -> bool:
        """Whether the last attempt was nearly feasible at any point."""
        return bool(self.history[-1][:, HISTORY.index("violation")].min() < NEARLY_FEASIBLE)

    def quickly(self, start: State | None, same_problem: bool = False) -> bool:
        """The methods with no line search, each taking over if the one before it stalls.

        Long steps pay where the start solved much the `same_problem`, on other data.
        """
        if start is not None:
            self.start_warm(start)
            if same_problem:
                self.run(ActiveSet, "long Newton steps, warm")
            if self.may_go_on and not (same_problem and self.model.workspace.point.violation > 1):
                self.run(PredictorCorrector, "predictor-corrector, warm")
        if self.may_go_on:
            self.start_cold()
            self.run(PredictorCorrector, "predictor-corrector")
        return self.converged

    def carefully(self, start: State | None = None, slack: float = 1e-3) -> bool:
        """The barrier method, from cold or from the variables of a nearly feasible point, whose
        limits are given at least this much `slack`."""
        if self.may_go_on:
            if start is None:
                self.start_cold()
            else:
                self.start_inside(start, slack)
            self.run(Barrier, "barrier with a filter line search")
        return self.converged

    def start_inside(self, start: State, slack: float) -> None:
        workspace = self.model.workspace
        self.start_warm(start)
        workspace.y[:] = 0
        workspace.settle_excesses(1e-2)
        self.model.settle_variables(1e-2)
        workspace.point.centre(1e-2, slack)

    def start_cold(self) -> None:
        workspace = self.model.workspace
        workspace.set_flat()
        workspace.settle_excesses(COLD_SLACK)
        self.model.settle_variables(COLD_SLACK)
        workspace.point.centre(COLD_MU, COLD_SLACK)

    def start_warm(self, start: State) -> None:
        workspace = self.model.workspace
        if start.layout is not workspace.layout:
            start, earlier = workspace.blank_state(), start
            earlier.copy_into(start)
        workspace.set_state(start)
        workspace.settle_excesses(0)
        workspace.point.lift(WARM_MU)

    def run(self, method: type[Method], name: str) -> None:
        model, tol = self.model, self.options.tol
        log.debug("%s: %s", model.case.name, name)
        with out_of_turn():
            self.status, history = model.workspace.method(method).run(
                tolerance=tol,
                feasibility_tolerance=tol * min(1, model.case.base_mva / model.network.base),
                most_iterations=min(self.options.max_iterations - self.iterations, 100_000),
                objective_offset=model.objective_offset,
                least_size=model.statement.least_size / model.objective_scale,
                report=partial(_log_row, model) if log.isEnabledFor(logging.DEBUG) else None,
            )
        if self.converged and model.has_slipped_a_turn():
            self.status = Status.STALLED
        history[:, 0] *= model.objective_scale
        self.iterations += len(history) - 1
        self.history.append(history)
        log.debug("%s after %d iterations", self.status.name.lower(), len(history) - 1)

    def named_history(self) -> dict[str, Floats]:
        return dict(zip(HISTORY, np.concatenate(self.history).T, strict=True))


def _log_row(model: Model, iteration: int, row: Floats) -> None:
    if iteration == 0:
        log.debug("iteration        objective violation  gradient       gap primal   dual    shift")
    line = "%9d %16.9g %9.2e %9.2e %9.2e %6.3f %6.3f %8.1e"
    log.debug(line, iteration, row[0] * model.objective_scale, *row[1:])
