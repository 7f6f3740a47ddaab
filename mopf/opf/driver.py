"""The one driver: it tries the stages of a ladder in turn, until one converges."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from mopf._core.method import HISTORY, Method, Status
from mopf._core.taps import GOLDEN_STRIDE
from mopf._typing import Floats
from mopf.errors import NotConverged
from mopf.indices import Index
from mopf.model.elastic import Violations
from mopf.model.grid import Grid
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.reading import read_point, read_result
from mopf.model.statement import Limits
from mopf.opf.draws import Draw
from mopf.opf.options import Options, OutOfTime
from mopf.opf.sensitivity import Source
from mopf.results.point import OperatingPoint
from mopf.results.result import Result

log = logging.getLogger("mopf")

LONGEST_HISTORY = 100_000  # iterations of one stage, for which memory is set aside
MOST_SADDLES = 20  # in a row; each is left along one direction, and a grid may have many twins
CAUSES = {
    Status.OUT_OF_ITERATIONS: "reached the iteration limit",
    Status.OUT_OF_TIME: "the time ran out",
    Status.NOT_FINITE: "the objective or a residual is not a finite number",
    Status.FACTORISATION_FAILED: "no regularisation gave the KKT matrix the right inertia",
    Status.NO_PROGRESS: "stalled, as the residuals had stopped falling",
    Status.STEP_TOO_SHORT: "stalled, as limits cut every step short",
    Status.LINE_SEARCH_FAILED: "stalled, as the line search found no acceptable step",
    Status.DIVERGED: "the iterates diverged",
    Status.ANGLE_WRAPPED: "the angle across a branch went round a full turn",
}


class Stage(NamedTuple):
    """If it `applies`, `begin` sets the first iterate, and `method` goes on from there.

    `lift` ends that beginning in the core, while other threads have their turn.
    """

    name: str
    applies: Callable[[Run], bool]
    begin: Callable[[Run], object]
    method: type[Method]
    most_iterations: int = LONGEST_HISTORY
    lift: Callable[[Run], object] | None = None


Ladder = Sequence[Stage]


@dataclass
class Run:
    """One solve of a model. Its stages share one budget of iterations and one history.

    `start` is an earlier solution, if there is one, and `restore` seeks a feasible point. A
    scattered start is its `draw`.
    """

    model: Model
    options: Options
    start: State | None = None
    restore: Callable[[], State | None] = lambda: None
    status: Status = Status.RUNNING
    iterations: int = 0
    stages: list[str] = field(default_factory=list)
    history: list[Floats] = field(default_factory=list)
    draw: Draw | None = None

    def follow(self, ladder: Ladder) -> Run:
        for stage in ladder:
            if stage.applies(self):
                stage.begin(self)
                self._iterate(stage)
                if not self.may_go_on:
                    break
        return self

    def descend(self, escape: Ladder) -> Run:
        """While it has converged to a saddle point, step downhill and follow that ladder. If that
        ends no lower, the point is as good a minimum as can be found, and it goes back there."""
        workspace = self.model.workspace
        for _ in range(MOST_SADDLES if self.converged else 0):
            stage, x, objective = self.last_stage, workspace.x.copy(), self.history[-1][-1, 0]
            if not workspace.method(stage.method).leave_saddle():
                break
            saddle = [x, *workspace.checkpoint()[1:]]  # only x has moved
            self.start = workspace.state()
            gain = objective - self.follow(escape).history[-1][-1, 0]
            if not (
                self.converged and gain > self.model.acceptable_gap(self.options.tol, objective)
            ):
                workspace.return_to(saddle)
                self._iterate(stage._replace(name="back to the stationary point", lift=None))
                break
        return self

    def stopping_test(self, stage: Stage) -> tuple[float, float, int, float, float]:
        """The arguments of `Method.set_stopping_test`."""
        model, options = self.model, self.options
        return (
            options.tol,
            model.network.in_per_unit(options.tol),
            min(options.max_iterations - self.iterations, stage.most_iterations),
            model.objective_offset,
            model.statement.least_size / model.objective_scale,
        )

    def _iterate(self, stage: Stage) -> None:
        model, options = self.model, self.options
        if is_logged := log.isEnabledFor(logging.DEBUG):
            log.debug("%s: %s", model.case.name, stage.name)
        model.workspace.problem.taps.stride = self.draw.stride if self.draw else GOLDEN_STRIDE
        with options.turn.passed() if options.turn else nullcontext():
            if stage.lift:
                stage.lift(self)
            self.status, history = model.workspace.method(stage.method).run(
                *self.stopping_test(stage),
                report=partial(_log_row, model) if is_logged else None,
                deadline=options.deadline - time.time() + time.monotonic(),
            )
        if self.converged and model.has_wrapped_an_angle(model.workspace.x):
            self.status = Status.ANGLE_WRAPPED
        history[:, 0] *= model.objective_scale
        self.iterations += len(history) - 1
        self.stages.append(stage.name)
        self.last_stage = stage
        self.history.append(history)
        if is_logged:
            log.debug("%s after %d iterations", self.status.name.lower(), len(history) - 1)
        if self.status == Status.OUT_OF_TIME:
            raise OutOfTime(self.failure())

    @property
    def converged(self) -> bool:
        return self.status == Status.CONVERGED

    @property
    def may_go_on(self) -> bool:
        return self.status not in (Status.CONVERGED, Status.OUT_OF_ITERATIONS)

    def checked(self) -> Run:
        """Itself if it has converged, or else `NotConverged`."""
        if not self.converged:
            raise self.failure()
        return self

    # What it ended at, until the model is solved again.

    def state(self) -> State:
        return self.model.workspace.state()

    def point(self, grid: Grid | None = None) -> OperatingPoint:
        with np.errstate(all="ignore"):
            return read_point(self.model, self.model.workspace.solution(), self.iterations, grid)

    def result(self, objective: Index, limits: Limits) -> Result:
        history, source = self.named_history(), Source.of(self.model, self.options)
        return read_result(self.model, objective, limits, self.iterations, history, source)

    def bare_result(self, objective: Index, limits: Limits) -> Result:
        """Without what a warm start or a sensitivity would need."""
        history = self.named_history()
        return read_result(self.model, objective, limits, self.iterations, history, None)

    def violations(self, grids: Sequence[Grid]) -> list[Violations]:
        needed = self.model.workspace.least_excesses()
        return [Violations(grid, needed) for grid in grids]

    def named_history(self) -> dict[str, Floats]:
        table = np.concatenate(self.history)
        return dict(zip(HISTORY, table.T, strict=False))

    def failure(self) -> NotConverged:
        last = dict(zip(HISTORY, self.history[-1][-1].tolist(), strict=True))
        residuals = {name: last[name] for name in ("violation", "stationarity", "gap")}
        listed = ", ".join(f"{name} {value:.1e}" for name, value in residuals.items())
        cause = CAUSES[self.status]
        if self.status == Status.OUT_OF_TIME:
            cause += f" (time limit {self.options.time_limit:g} s)"
        message = (
            f"{self.model.case.name}: not converged: {cause} after {self.iterations} iterations"
        )
        status = self.status.name.lower().replace("_", "-")
        return NotConverged(
            f"{message} ({listed})", self.point(), residuals, self.iterations, status
        )


def _log_row(model: Model, iteration: int, row: Floats) -> None:
    if iteration == 0:
        log.debug("iteration        objective violation  gradient       gap primal   dual    shift")
    line = "%9d %16.9g %9.2e %9.2e %9.2e %6.3f %6.3f %8.1e"
    log.debug(line, iteration, row[0] * model.objective_scale, *row[1:])
