"""Steps that are solved in the core, on one model whose numbers change in place."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np

from mopf._core.problem import FIXED
from mopf._core.sequence import Sequence
from mopf._typing import Floats, Ints, Mask
from mopf.batches.problem import Problem
from mopf.case.columns import Bus
from mopf.case.steps import LOADS, Steps
from mopf.indices import Cost, SoftLimit
from mopf.model.layout import Solution
from mopf.model.multipliers import Prices
from mopf.model.program import DAMPING, Family
from mopf.model.reading import read_arrays
from mopf.model.statement import statement_of
from mopf.model.workspace import NO_WIDTH
from mopf.opf import ladders
from mopf.opf.driver import Run
from mopf.opf.smooth import SmoothOPF
from mopf.stacked.chunk import Draft
from mopf.stacked.values import steady_values

Changes = tuple[Any, Ints, Floats]  # an array that the core reads, places in it, and their values
ROWS_BETWEEN_CHECKS = 100_000  # rows times steps: about a tenth of a second
OPENING = 1.0  # pu by which the bounds of a fixed variable move out of its way


class SharedModel:
    """One thread at a time may use it. A chunk's results do not depend on the chunks before."""

    def __init__(self, problem: Problem) -> None:
        assert problem.envelope
        statement = statement_of(problem.objective, problem.limits)
        self.model = SmoothOPF(problem.options).update(problem.envelope, statement).model
        self.problem, self.workspace, self.grid = problem, self.model.workspace, self.model.grid
        self.run = Run(self.model, problem.options)
        self.load = self.grid.program.load.copy()

    def solve(self, steps: Steps, draft: Draft, may_go_on: Callable[[], bool]) -> list[int]:
        """Fill the draft, and return the steps that did not converge."""
        loads = steps.table("pd"), steps.table("qd")
        fixed = np.tile(self.workspace.fixed, (len(steps), 1))
        changes = [*self._loads(steps, loads), *self._bounds(steps, fixed), *self._costs(steps)]
        methods = [self.workspace.method(stage.method) for stage in ladders.IN_SEQUENCE]
        for method, stage in zip(methods, ladders.IN_SEQUENCE, strict=True):
            method.set_stopping_test(*self.run.stopping_test(stage))
        sequence = Sequence(
            methods[0], methods[1], changes, len(steps), ladders.WARM_MU, ladders.FAR_FROM_FEASIBLE
        )
        turn, done = self.problem.options.turn, draft.chunk.done
        with turn.passed() if turn else nullcontext():
            failed = self._follow(sequence, _order(changes, len(steps)), done, may_go_on)
            if self.workspace.factorisation.error is not None:
                raise self.workspace.factorisation.error
            draft.chunk.iterations[:] = sequence.iterations
            failed += self._drop_wrapped(np.asarray(sequence.x), done)
            if done.any():
                draft.tables = self._read(_solution(sequence, fixed, done), steps, loads)
        return sorted(failed)

    def _follow(
        self, sequence: Sequence, order: Ints, done: Mask, may_go_on: Callable[[], bool]
    ) -> list[int]:
        """The first step begins cold, and so does any that fails warm, and the one after that."""
        failed, place, is_warm = [], 0, False
        stride = 1 + ROWS_BETWEEN_CHECKS // self.workspace.rows
        while place < len(order) and may_go_on():
            if is_warm:
                some = order[place : place + stride]
                count = sequence.solve_warm(some)
                done[some[:count]], place, is_warm = True, place + count, count == len(some)
                continue
            step, place = int(order[place]), place + 1
            sequence.enter(step)
            self.workspace.set_flat()
            sequence.enter(step)  # for the values of fixed variables
            ladders.centre_cold(self.run)
            done[step] = is_warm = sequence.solve_from_here(step)
            failed += [step] * (not is_warm)
        return failed

    def _drop_wrapped(self, x: Floats, done: Mask) -> list[int]:
        x[~done] = 0
        angles = x[:, : self.workspace.problem.balances : 2]
        wide = np.flatnonzero(np.ptp(angles, axis=1) > np.pi).tolist()
        wrapped = [step for step in wide if self.model.has_wrapped_an_angle(x[step])]
        done[wrapped] = False
        return wrapped

    # What changes from step to step

    def _loads(self, steps: Steps, loads: tuple[Floats, Floats]) -> Iterator[Changes]:
        if steps.series.keys().isdisjoint(LOADS):
            return
        network = self.model.network
        for side, (table, column) in enumerate(zip(loads, (Bus.PD, Bus.QD), strict=True)):
            rest = self.load[: len(network.buses), side] - network.bus_column(column) / network.base
            values = table.take(network.buses, 1) / network.base + rest
            yield self.workspace.problem.load, 2 * np.arange(len(network.buses)) + side, values

    def _bounds(self, steps: Steps, fixed: Mask) -> Iterator[Changes]:
        """A unit whose limits meet in some step is held there, as any fixed variable is."""
        given = [steps.series[name].rows for name in ("pg_min", "pg_max") if name in steps.series]
        if not given:
            return
        workspace, rows = self.workspace, np.unique(np.concatenate(given))
        variables = self.grid.quantities["pg"].variables_of(rows)
        at = (variables >= 0) & ~workspace.fixed[variables]
        rows, variables = rows[at], variables[at]
        lower, upper = (steps.table(n).take(rows, 1) / self.grid.base for n in ("pg_min", "pg_max"))
        fixed[:, variables] = held = upper - lower < NO_WIDTH
        for limits, bounded, own in (
            (-lower, workspace.has_lower, workspace.lower_rows),
            (upper, workspace.has_upper, workspace.upper_rows),
        ):
            _, here, there = np.intersect1d(variables, bounded, return_indices=True)
            place = own.start - workspace.first_row[Family.HINGE] + there
            yield workspace.bound_limits, place, (limits + OPENING * held).take(here, 1)
        yield workspace.problem.damping, variables, np.where(held, FIXED, DAMPING)
        yield workspace.problem.movable, variables, np.where(held, 0.0, 1.0)
        yield workspace.x, variables, np.where(held, lower, np.nan)

    def _costs(self, steps: Steps) -> Iterator[Changes]:
        if not (costs := steps.series.get("linear_cost")):
            return
        sums, outputs = self.model.sums, self.grid.quantities["pg"].variables_of(costs.rows)
        variable, power, factor, _ = sums.terms.columns()  # which the core reads in place
        values: Floats = (
            np.broadcast_to(costs.values, (len(steps), len(costs.rows))) * self.grid.base
        )
        for k in (k for member, k in sums.column.items() if type(member) is Cost):
            own = np.arange(sums.term_start[k], sums.term_start[k + 1])
            own = own[power[own] == 1]
            _, here, there = np.intersect1d(outputs, variable[own], return_indices=True)
            yield factor, own[there], np.ascontiguousarray(values[:, here])

    def _read(
        self, solution: Solution, steps: Steps, loads: tuple[Floats, Floats]
    ) -> dict[str, Floats]:
        problem, grid, count = self.problem, self.grid, len(steps)
        prices, energised = Prices(self.model, solution), grid.bus >= 0
        tables = {"reserve": np.zeros((count, len(grid.case.gen))), **read_arrays(grid, solution)}
        tables["pd"], tables["qd"] = (load * energised for load in loads)
        tables["shed"], tables["var_added"] = np.zeros((2, count, len(energised)))
        tables["load_factor"] = np.ones(count)
        tables["lmp"], tables["lmp_q"] = prices.of_buses([grid])
        tables.update(multipliers := prices.of_grid(grid))
        tables["reserve_price"] = prices.of_reserves(grid, multipliers)

        total, *values = (steady_values(i, steps, tables, energised) for i in problem.indices)
        for limit, value in zip(problem.limits.given, values, strict=True):
            if isinstance(limit, SoftLimit):
                rho = np.clip(value / limit.scale, limit.rho_min, limit.rho_max)
                total += problem.objective._sense * limit.index._sense * limit.weight * rho
        tables["objective"] = total
        tables["limit_values"] = np.reshape(values, (-1, count)).T.copy()
        tables["limit_multipliers"] = prices.of_limits(problem.limits)
        return tables


def _solution(sequence: Sequence, fixed: Mask, done: Mask) -> Solution:
    parts = (sequence.x, sequence.y, sequence.c, sequence.gradient, sequence.flows)
    x, y, c, gradient, flows = arrays = [np.asarray(part) for part in parts]
    for array in arrays:
        array[~done] = 0
    return Solution(x, y, c, gradient, flows, fixed)


def _order(changes: list[Changes], count: int) -> Ints:
    """As given, or by rising load if that is the shorter way: a warm start takes about one
    iteration more for each doubling of its distance."""
    given = np.arange(count)
    if not changes:
        return given
    by_load = np.argsort(changes[0][2].sum(axis=1), kind="stable")
    tables = [values for _, _, values in changes if values.size and values.max() < FIXED]

    def length(order: Ints) -> float:
        return sum(np.abs(np.diff(values[order], axis=0)).sum() for values in tables)

    return min(given, by_load, key=length)
