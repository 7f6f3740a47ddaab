"""A task that names `ControlAction`, taken apart into the count and the smooth rest."""

from __future__ import annotations

import math
from dataclasses import fields, replace

import numpy as np

from mopf.errors import CaseError
from mopf.indices import ControlAction, Index, Limit, SoftLimit
from mopf.indices.base import WeightedSum
from mopf.model.reading import objective_value, read_limit
from mopf.model.statement import Limits, hard_part
from mopf.results.result import LimitResult, Result
from mopf.studies.holding import Distance
from mopf.studies.task import Task

NOTHING = Distance([])
ROUNDING = 1e-9  # keeps a whole count from being rounded down


def count_in(task: Task) -> ControlAction | None:
    """The task's `ControlAction`, if it has one."""
    indices = [task.objective] + [limit.index for limit in task.limits.given]
    counts = [part for one in indices for _, part in one._parts if isinstance(part, ControlAction)]
    if not counts:
        return None
    if any(count.start is not counts[0].start for count in counts):
        raise CaseError("every ControlAction of a problem must count from the same start")
    if _weight(task.objective) < 0 or any(map(_wants_more, task.limits.given)):
        raise CaseError(
            "ControlAction can be minimised or limited from above, but not the other way"
        )
    return counts[0]


def _is_count(index: Index) -> bool:
    return isinstance(index, ControlAction)


def _weight(index: Index) -> float:
    return sum(weight for weight, part in index._parts if _is_count(part))


def _wants_more(limit: Limit | SoftLimit) -> bool:
    weight = _weight(limit.index)
    return any(weight * (-1 if side.at_least else 1) < 0 for side in hard_part(limit)._sides)


def _is_pure(index: Index) -> bool:
    return all(_is_count(part) for _, part in index._parts)


def _rest(index: Index) -> Index:
    if not any(_is_count(part) for _, part in index._parts):
        return index
    return WeightedSum(tuple((w, NOTHING if _is_count(part) else part) for w, part in index._parts))


class Counted:
    """`most` is the greatest count that the hard limits on it alone allow."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.on_count = [limit for limit in task.limits.given if _is_pure(limit.index)]
        self.most = min(map(_most_allowed, self.on_count), default=math.inf)
        others = (limit for limit in task.limits.given if not _is_pure(limit.index))
        priced = any(isinstance(limit, SoftLimit) and limit.weight for limit in others)
        self.is_only_a_count = _is_pure(task.objective) and not priced

    def smooth(self, count: int) -> Task:
        """The task for a known count, which it then leaves out of the objective."""
        limits = Limits.of(_known(limit, count) for limit in self.task.limits.given)
        return replace(self.task, objective=_rest(self.task.objective), limits=limits)

    def price(self, count: int) -> float:
        """What so many actions add to the objective, through it or through soft limits on them."""
        soft = (limit for limit in self.on_count if isinstance(limit, SoftLimit))
        return count * _weight(self.task.objective) + sum(
            limit.weight * max(count * _weight(limit.index) / limit.scale, limit.rho_min)
            for limit in soft
        )

    def price_in_limits(self, smooth: Result) -> float:
        """What one more action costs through limits on sums of the count and other indices."""
        pairs = zip(self.task.limits.given, smooth.limits, strict=True)
        price = sum(abs(_weight(limit.index)) * ended.multiplier for limit, ended in pairs)
        return price if price > self.task.opf.options.tol * abs(smooth.objective) else 0.0

    def restated(self, result: Result) -> Result:
        """A result of a smooth task, in terms of the user's objective and limits."""
        if self.is_only_a_count:
            result = _without_prices(result)
        pairs = zip(self.task.limits.given, result.limits, strict=True)
        limits = tuple(_ended(result, limit, ended.multiplier) for limit, ended in pairs)
        objective = objective_value(result.value, self.task.objective, limits)
        return replace(result, objective=objective, limits=limits, _unit=self.task.objective.unit)


def _most_allowed(limit: Limit | SoftLimit) -> float:
    weight = _weight(limit.index)
    return float(np.floor(hard_part(limit).bound / weight + ROUNDING)) if weight else math.inf


def _known(limit: Limit | SoftLimit, count: int) -> Limit | SoftLimit:
    rest, known = _rest(limit.index), count * _weight(limit.index)
    if _is_pure(limit.index):
        return rest <= math.inf
    if isinstance(limit, Limit):
        return replace(limit, index=rest, bound=limit.bound - known)
    rho_min, rho_max = (rho - known / limit.scale for rho in (limit.rho_min, limit.rho_max))
    return replace(limit, index=rest, rho_min=rho_min, rho_max=rho_max)


def _ended(result: Result, limit: Limit | SoftLimit, multiplier: float) -> LimitResult:
    if isinstance(limit, SoftLimit) and _is_pure(limit.index):
        is_paid_for = result.value(limit.index) > limit.rho_min * limit.scale
        multiplier = is_paid_for * limit.weight / limit.scale
    return read_limit(limit, result.value(limit.index), multiplier)


def _without_prices(result: Result) -> Result:
    """A count does not change when a load or a limit changes a little."""
    prices = result.multipliers
    zeros = {field.name: 0 * getattr(prices, field.name) for field in fields(prices)}
    return replace(
        result,
        lmp=np.zeros_like(result.lmp),
        lmp_q=np.zeros_like(result.lmp_q),
        reserve_price=np.zeros_like(result.reserve_price),
        multipliers=replace(prices, **zeros),
        limits=tuple(replace(ended, multiplier=0.0) for ended in result.limits),
        _source=None,
    )
