"""One point from stated preferences, solved for directly and without a front.

Each function takes `subject_to` and the solver's options as `solve` does. The
objective and the prices of its result are in units of the first index.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mopf._numbers import amount, in_unit
from mopf._typing import Floats
from mopf.case import Case
from mopf.errors import CaseError
from mopf.expressions.arguments import SubjectTo
from mopf.fronts.compromise import importance
from mopf.fronts.improvement import NEGLIGIBLE, NOISE_MARGIN, improving, least_worse, without_losses
from mopf.fronts.payoff import tabulate
from mopf.fronts.problem import Problem, in_order, per_index
from mopf.fronts.running import Runner
from mopf.fronts.subproblem import (
    AUGMENTATION,
    AnyStart,
    Effort,
    Excess,
    Point,
    Subproblem,
    favouring,
    solve_one,
)
from mopf.indices import Index, Limit, SoftLimit
from mopf.opf.options import Options
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.schedules.schedule import Schedule, StepResult

LEAST_TIE_BREAK = 1e-2  # of the augmentation, however unequal the weights
FARTHEST_GOAL = 1e3  # ranges; so far beyond reach, all goals are alike
OBJECTIVE_SIZE = 0.1  # of a range: the least size to which the tolerance is relative


@dataclass(frozen=True, eq=False, repr=False)
class PayoffTable:
    """Row i of `values`, and `results[i]`, is the efficient point where index i is best.

    `utopia` is the best value of each index, and `nadir` its worst in the table: the worst on the
    front for two indices, and an estimate of that for more.
    """

    indices: tuple[Index, ...]
    values: Floats
    utopia: Floats
    nadir: Floats
    results: tuple[Result, ...]

    def __repr__(self) -> str:
        ranges = (
            f"{index.name} {in_unit(best, index.unit)} to {amount(worst, index.unit)}"
            for index, best, worst in zip(self.indices, self.utopia, self.nadir, strict=True)
        )
        return f"<PayoffTable of {self.results[0].case.name}: {', '.join(ranges)}>"

    def _repr_html_(self) -> str:
        from mopf.tables.notebook import payoff_html

        return payoff_html(self)

    @property
    def range_weights(self) -> Floats:
        """The weights, 1 for the first index, that give every index the same range in a sum.

        An index with no range has weight 0.
        """
        ranges = np.abs(self.nadir - self.utopia)
        others = np.divide(ranges[0], ranges[1:], np.zeros(len(ranges) - 1), where=ranges[1:] > 0)
        return np.array([1.0, *others])


@dataclass(frozen=True, eq=False)
class DeltaTest:
    """`result` is an efficient point that is no worse in any index, and `gains` how much better.

    `delta` is the sum of the gains, each as a share of its index's range in the pay-off table. It
    is 0, as the gains are, if the point that was tested is `efficient` itself.

    A sum below 0.002 counts as 0.
    """

    delta: float
    gains: Floats
    result: Result

    @property
    def efficient(self) -> bool:
        return self.delta == 0


class _Decision:
    """A problem with its pay-off table, ready for further subproblems."""

    def __init__(self, problem: Problem) -> None:
        with problem.options.timed() as options:
            self.problem, self.runner = problem, Runner(replace(problem, options=options))
            self.table = tabulate(self.runner)
        self.axes = self.table.axes

    def solve(self, subproblem: Subproblem, start: Point | OperatingPoint | None = None) -> Point:
        own: AnyStart = [(1.0, start)] if isinstance(start, Point) else start or ()
        job = partial(solve_one, subproblem, own, effort=Effort.MUST)
        with self.problem.options.timed():  # by the deadline that the runner has
            ((point,),) = self.runner.run([job])
        assert isinstance(point, Point)
        return point

    def attempt(self, subproblem: Subproblem, start: Point | None = None) -> Point | None:
        job = partial(solve_one, subproblem, [(1.0, start)] if start else ())
        with self.problem.options.timed():
            ((found,),) = self.runner.run([job])
        return found if isinstance(found, Point) else None

    def approach(self, goals: Floats, weights: Floats, excess: Excess) -> Point:
        """Least weighted excess over scaled goals."""
        shares, counts = weights / weights.max(), weights > 0
        least = shares[counts].min()
        tie_break = np.full(len(goals), AUGMENTATION * max(least, LEAST_TIE_BREAK))
        bounds, give = np.where(counts, goals, np.inf), 1 / np.where(counts, shares, 1)
        return self.solve(
            Subproblem(self.axes, tie_break, bounds, excess, give, size=OBJECTIVE_SIZE)
        )

    def result(self, point: Point) -> Result:
        return self.problem.adopt(point.result)


def payoff_table(
    case: Case,
    indices: Iterable[Index | str],
    *,
    subject_to: SubjectTo = (),
    linear_solver: str = "block",
    tol: float = 1e-6,
    max_iterations: int = Options.max_iterations,
    ordering: str = "amd",
    time_limit: float | None = None,
) -> PayoffTable:
    """Optimise each index in turn, and the others as far as that leaves room."""
    options = Options(tol, max_iterations, linear_solver, ordering, time_limit)
    problem = Problem.checked(case, indices, subject_to, options)
    table = _Decision(problem).table
    ends = [table.ideal] * len(table.ends) if table.ideal else table.ends
    values, senses = np.array([end.values for end in ends]), problem.senses
    results = tuple(problem.adopt(end.result) for end in ends)
    return PayoffTable(
        problem.indices, values * senses, values.min(0) * senses, values.max(0) * senses, results
    )


def lexicographic(
    case: Case,
    indices: Iterable[Index | str],
    tolerances: ArrayLike | None = None,
    *,
    subject_to: SubjectTo = (),
    linear_solver: str = "block",
    tol: float = 1e-6,
    max_iterations: int = Options.max_iterations,
    ordering: str = "amd",
    time_limit: float | None = None,
) -> Result:
    """Optimise the indices in their order, each without spoiling those before it.

    `tolerances` says how much each index but the last may give up, in its own unit.
    """
    options = Options(tol, max_iterations, linear_solver, ordering, time_limit)
    problem = Problem.checked(case, indices, subject_to, options)
    count = len(problem.indices)
    tolerances = in_order(tolerances, problem.indices[:-1], "tolerances")
    allowed = np.zeros(count - 1) if tolerances is None else tolerances
    allowed = importance(allowed, count - 1, "tolerances", may_be_zero=True)
    decision = _Decision(problem)
    axes, point, bounds = decision.axes, decision.table.ends[0], np.full(count, np.inf)
    for held, allowance in enumerate(allowed):
        bounds[held] = axes.scaled(point.values + allowance)[held]
        weights = favouring(held + 1, AUGMENTATION, count)
        stage = Subproblem(axes, weights, bounds.copy())
        if (allowed <= decision.table.margin[:-1])[: held + 1].any():
            # A limit at an optimum leaves no interior, so it gets a high price instead.
            stage = replace(
                stage, weights=AUGMENTATION * weights, excess=Excess.SUM, size=OBJECTIVE_SIZE
            )
        point = decision.solve(stage, point)
    return decision.result(point)


def goal_programming(
    case: Case,
    indices: Iterable[Index | str],
    goals: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    subject_to: SubjectTo = (),
    linear_solver: str = "block",
    tol: float = 1e-6,
    max_iterations: int = Options.max_iterations,
    ordering: str = "amd",
    time_limit: float | None = None,
) -> Result:
    """The efficient point that misses a goal for each index by the least weighted sum.

    A miss counts as a share of its index's range in the pay-off table.
    """
    options = Options(tol, max_iterations, linear_solver, ordering, time_limit)
    problem = Problem.checked(case, indices, subject_to, options)
    goals = in_order(goals, problem.indices, "goals")
    wanted = per_index(goals, len(problem.indices), "goals") * problem.senses
    weights = importance(in_order(weights, problem.indices, "weights"), len(wanted), "weights")
    decision = _Decision(problem)
    scaled = np.clip(decision.axes.scaled(wanted), -1, FARTHEST_GOAL)
    return decision.result(decision.table.ideal or decision.approach(scaled, weights, Excess.SUM))


def nearest_to_utopia(
    case: Case,
    indices: Iterable[Index | str],
    *,
    norm: float = 2,
    weights: ArrayLike | None = None,
    subject_to: SubjectTo = (),
    linear_solver: str = "block",
    tol: float = 1e-6,
    max_iterations: int = Options.max_iterations,
    ordering: str = "amd",
    time_limit: float | None = None,
) -> Result:
    """The point with the least norm, 1, 2 or `math.inf`, of weight * (index - best) / range."""
    options = Options(tol, max_iterations, linear_solver, ordering, time_limit)
    problem = Problem.checked(case, indices, subject_to, options)
    if norm not in (1, 2, math.inf):
        raise CaseError(f"norm must be 1, 2 or math.inf, not {norm!r}")
    weights = importance(
        in_order(weights, problem.indices, "weights"), len(problem.indices), "weights"
    )
    decision = _Decision(problem)
    excess = {1: Excess.SUM, 2: Excess.SQUARES, math.inf: Excess.LARGEST}[norm]
    utopia = np.zeros(len(weights))
    return decision.result(decision.table.ideal or decision.approach(utopia, weights, excess))


def delta_test(
    point: OperatingPoint,
    indices: Iterable[Index | str],
    *,
    subject_to: SubjectTo = (),
    linear_solver: str = "block",
    tol: float = 1e-6,
    max_iterations: int = Options.max_iterations,
    ordering: str = "amd",
    time_limit: float | None = None,
) -> DeltaTest:
    """Seek the largest total gain over a result or a power flow, with no index worse."""
    if isinstance(point, Schedule | StepResult):
        raise CaseError(
            "delta_test is not built for a Schedule or its steps; use pareto with profiles"
        )
    if not isinstance(point, OperatingPoint):
        raise CaseError(f"delta_test needs a result or a power flow, not {type(point).__name__}")
    options = Options(tol, max_iterations, linear_solver, ordering, time_limit)
    problem = Problem.checked(point.case, indices, subject_to, options)
    decision, values = _Decision(problem), problem.values(point.value)
    axes, subproblem = decision.axes, improving(decision.axes, values)
    near = partial(decision.solve, subproblem, point)
    found = least_worse(axes, values, decision.attempt(subproblem), near)
    assert found  # or `near` has raised
    if (found.values > values + NEGLIGIBLE * axes.scale + NOISE_MARGIN * found.resolution).any():
        if isinstance(point, Result) and all(
            _meets(point, limit) for limit in problem.limits.given
        ):
            return DeltaTest(0.0, np.zeros(len(values)), point)  # only worse optima were found
        worst = problem.indices[((found.values - values) / axes.scale).argmax()]
        raise CaseError(
            "no feasible point was found that is as good as this one, so it breaks a limit: "
            f"the nearest has a worse {worst.name}"
        )
    if (better := without_losses(axes, values, found, NEGLIGIBLE, decision.attempt)) is None:
        return DeltaTest(0.0, np.zeros(len(values)), decision.result(found))
    gained = np.maximum(values - better.values, 0)
    return DeltaTest(float((gained / axes.scale).sum()), gained, decision.result(better))


def _meets(point: Result, limit: Limit | SoftLimit) -> bool:
    if isinstance(limit, SoftLimit) or any(limit is own.limit for own in point.limits):
        return True
    value = point.value(limit.index)
    is_its_own = any(  # as the same text gives a new limit each time
        str(limit) == str(own.limit) and value == point.value(own.limit.index)
        for own in point.limits
    )
    return is_its_own or limit._range[0] <= value <= limit._range[1]
