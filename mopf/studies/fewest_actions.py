"""The heuristic for tasks that name `ControlAction`.

Reweighted l1 steps (Candes, Wakin and Boyd, 2008) stand in for the count: each minimises the sum of
|move| / (|last move| + floor), which tends to it.

1. With nothing else at stake, they find few controls that make the grid feasible.
2. With the objective beside them, they find controls worth their price. A limit on the count has no
   price, so one is sought that gives about as many as it allows.
3. Controls whose multipliers promise most are added, and actions that do not pay are taken back.

Every candidate is a converged solve with the other controls exactly where they were.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mopf._typing import Floats, Mask
from mopf.errors import Infeasible
from mopf.indices import ControlAction, Index, Limit, SoftLimit
from mopf.indices.control_action import LEAST_MOVE
from mopf.model.statement import Limits, hard_part
from mopf.results.actions import Action
from mopf.results.diagnosis import Diagnosis
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.studies.counted import Counted, count_in
from mopf.studies.holding import Controls, Trials
from mopf.studies.task import Solve, Task

FLOORS = (1.0, 3e-2, 1e-2, 3e-3, 1e-3, 1e-3)  # of a control's range, for each reweighted step
CANDIDATES = 3  # controls that are tried for each addition
PROHIBITIVE = 1e4  # times the objective: a price for an action that no gain repays
MOST_PRICES, MOST_ADDED, MOST_TAKEN_BACK = 5, 10, 15


def solve_counting(method: Solve, task: Task, start: OperatingPoint | None) -> Result:
    """`method` solves a task without a count."""
    count = count_in(task)
    if count is None:
        return method(task, start)
    counted, trials = Counted(task), Trials(method)
    search = _Search(counted, count, trials, trials.solve(counted.smooth(0), start))
    best = search.sparsest()
    if counted.is_only_a_count or best.moved > counted.most:
        best = search.take_back(best)
    if best.moved > counted.most:
        raise Infeasible(_too_many(counted, best.result))
    if not counted.is_only_a_count:
        best = search.take_back(search.add(search.worthwhile(best)))
    result = search.controls.without_prices_of_holding(best.result, search.held(best.free))
    return replace(counted.restated(result), iterations=trials.iterations)


class _Choice(NamedTuple):
    """The controls that were `free`, and how many `moved`. The lower `rank` is the better: it is
    the count beyond what is allowed, then the objective as the user stated it."""

    free: Mask
    result: Result
    moved: int
    rank: tuple[float, float]


class _Search:
    """`loose` is the optimum with every control free."""

    def __init__(
        self, counted: Counted, count: ControlAction, trials: Trials, loose: Result
    ) -> None:
        self.counted, self.trials, self.loose = counted, trials, loose
        task, settings = counted.task, count._settings(loose)
        rows = {name: np.flatnonzero(setting.counted) for name, setting in settings.items()}
        self.controls = controls = Controls(task.case, rows)
        self.origin = controls.gather({name: each.origin for name, each in settings.items()})
        unit = np.concatenate([np.full(len(rows[n]), each.unit) for n, each in settings.items()])
        self.least_move = LEAST_MOVE * unit
        self.span = np.clip(controls.upper - controls.lower, self.least_move, 10 * unit)

        already = controls.gather({**controls.scatter(np.nan * unit, np.nan), **task.held})
        self.lower = np.where(np.isnan(already), controls.lower, already)
        self.upper = np.where(np.isnan(already), controls.upper, already)
        self.unmoved = np.clip(self.origin, self.lower, self.upper)
        self.forced = np.abs(self.unmoved - self.origin) > self.least_move

    def held(self, free: Mask) -> Floats:
        return np.where(free, np.nan, self.unmoved)

    def moves(self, result: Result) -> Floats:
        """For each control, the part of its range by which it moved, or 0."""
        move = np.abs(self.controls.values(result) - self.origin)
        return np.where(move > self.least_move, move / self.span, 0)

    def choose(self, free: Mask, start: Result) -> _Choice | None:
        """The optimum with only these controls free, if there is one."""
        free = free | self.forced
        task = self.controls.hold(self.counted.smooth(int(free.sum())), self.held(free))
        if self.counted.is_only_a_count:
            task = replace(task, objective=self._distance(free / self.span))
        result = self.trials.attempt(task, start)
        return self._judge(free, result) if result else None

    def _judge(self, free: Mask, result: Result) -> _Choice:
        objective = self.counted.task.objective._sense * self.counted.restated(result).objective
        count = int(np.count_nonzero(self.moves(result)))
        return _Choice(free, result, count, (max(count - self.counted.most, 0), objective))

    def _distance(self, weights: Floats) -> Index:
        return self.controls.distance(self.origin, weights * ~self.forced)

    def sparsest(self) -> _Choice:
        """The objective stays at a nominal weight, for the sake of the variables that it brings."""
        choice = self._at_price(PROHIBITIVE * max(abs(self.loose.objective), 1))
        if choice is None:
            raise Infeasible(_too_many(self.counted, self.loose))
        return choice

    def _at_price(self, price: float) -> _Choice | None:
        """The controls that move if each action costs so much."""
        task = self.controls.hold(self.counted.smooth(0), self.held(self.upper > self.lower))
        task = replace(task, limits=Limits.of(_scaled(x, 1 / price) for x in task.limits.given))
        result, moves = self.loose, np.zeros(len(self.controls))
        for floor in FLOORS:
            objective = self._distance(1 / (self.span * (moves + floor))) + task.objective / price
            result = self.trials.attempt(replace(task, objective=objective), result) or result
            moves = self.moves(result)
        return self._settle(result)

    def _settle(self, result: Result) -> _Choice | None:
        """Moves too small to count may yet be needed, so the next largest are freed if need be."""
        order = np.argsort(-np.abs(self.controls.values(result) - self.origin) / self.span)
        free, more = self.moves(result) > 0, 1
        while not (choice := self.choose(free, result)) and not free.all():
            free[order[~free[order]][:more]] = True
            more *= 2
        return choice

    def worthwhile(self, best: _Choice) -> _Choice:
        """The best choice at the count's own price, and at higher ones if that gives too many."""
        if not self._more_could_pay(best):
            return best
        everything = len(self.controls)
        price = self.counted.price(everything) - self.counted.price(everything - 1)
        choice = self._at_price(price) if price else self._settle(self.loose)
        if choice and (hidden := self.counted.price_in_limits(choice.result)):
            choice = _best(choice, self._at_price(price + hidden))
        if choice and choice.moved <= self.counted.most:
            return _best(best, choice)
        return self._at_higher_prices(best, price)

    def _at_higher_prices(self, best: _Choice, low: float) -> _Choice:
        most, high = self.counted.most, math.inf
        price = max(low, self._shortfall(best) / min(most, len(self.controls)) / 4)
        for _ in range(MOST_PRICES):
            if not (choice := self._at_price(price)):
                break
            best = _best(best, self.take_back(choice) if 0 < choice.moved - most <= 2 else choice)
            if choice.moved == most:
                break
            low, high = (price, high) if choice.moved > most else (low, price)
            price = min(max(math.sqrt(low * high), price / 4), price * 4) if low else price / 4
        return best

    def _shortfall(self, choice: _Choice) -> float:
        """The most that one more action could gain."""
        unpriced = self.counted.task.objective._sense * self.loose.objective
        return choice.rank[1] - unpriced - self.counted.price(choice.moved + 1)

    def _more_could_pay(self, choice: _Choice) -> bool:
        least = self.counted.task.opf.options.tol * abs(choice.rank[1])
        return choice.moved < self.counted.most and self._shortfall(choice) > least

    def add(self, choice: _Choice) -> _Choice:
        """Free the most promising controls one by one, while that helps."""
        for _ in range(MOST_ADDED):
            if not self._more_could_pay(choice):
                break
            candidates = (self.choose(free, choice.result) for free in self._wider(choice))
            if (wider := _best(choice, *candidates)) is choice:
                break
            choice = wider
        return choice

    def _wider(self, choice: _Choice) -> Iterator[Mask]:
        down, up = self.controls.prices(choice.result)
        promise = (up - down) * (self.controls.values(self.loose) - self.unmoved)
        held = np.flatnonzero(~choice.free & (self.upper > self.lower))
        for control in held[np.argsort(-promise[held], kind="stable")][:CANDIDATES]:
            yield choice.free | (np.arange(len(promise)) == control)

    def take_back(self, choice: _Choice) -> _Choice:
        """Try without each of the smallest actions, while they cost something or are too many."""
        moves, price = self.moves(choice.result), self.counted.price
        order = np.argsort(moves, kind="stable")
        for control in order[((moves > 0) & ~self.forced)[order]][:MOST_TAKEN_BACK]:
            saving = price(choice.moved) - price(choice.moved - 1)
            if not (saving or choice.rank[0] or self.counted.price_in_limits(choice.result)):
                break
            free = choice.free & (np.arange(len(moves)) != control)
            choice = _best(choice, self.choose(free, choice.result))
        return choice


def _best(first: _Choice, *others: _Choice | None) -> _Choice:
    return min([first, *filter(None, others)], key=lambda choice: choice.rank)


def _scaled(limit: Limit | SoftLimit, factor: float) -> Limit | SoftLimit:
    return replace(limit, weight=limit.weight * factor) if isinstance(limit, SoftLimit) else limit


def _too_many(counted: Counted, fewest: Result) -> Diagnosis:
    actions = []
    for place, limit in enumerate(map(hard_part, counted.task.limits.given), 1):
        value = fewest.value(limit.index)
        if value < limit.bound if limit.at_least else value > limit.bound:
            where = f"the limit {limit}"
            actions.append(Action("index", place, where, limit.bound, value, limit.index.unit))
    reason = "the search found no feasible point with so few control actions"
    return Diagnosis(False, tuple(actions), counted.task.case, (reason,))
