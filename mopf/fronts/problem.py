"""A multi-objective problem as the user stated it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.elements import is_labelled, items_of
from mopf.errors import CaseError, warn
from mopf.expressions.arguments import SubjectTo, as_indices, as_limits
from mopf.fronts.frozen import Serialiser
from mopf.indices import Index, SoftLimit
from mopf.model.horizon import Horizon
from mopf.model.statement import Limits, Weights, combine, weights_of
from mopf.opf.options import Options
from mopf.results.outages import Security
from mopf.results.result import Result
from mopf.results.security import SecurityReport

FEWEST_INDICES, MOST_INDICES = 2, 5


@dataclass(frozen=True, eq=False)
class Problem:
    """What the user asked for.

    Once there is a `settled` report, every point is secure against just the outages that it is.
    """

    case: Case
    indices: tuple[Index, ...]
    limits: Limits
    options: Options
    security: Security | None = None
    settled: SecurityReport | None = None

    @classmethod
    def checked(
        cls,
        case: Case,
        indices: Iterable[Index | str],
        subject_to: SubjectTo,
        options: Options,
    ) -> Problem:
        if not isinstance(case, Case):
            raise CaseError(f"case must be a Case, from load_case, not {type(case).__name__}")
        indices = as_indices(indices)
        if not FEWEST_INDICES <= len(indices) <= MOST_INDICES:
            raise CaseError(
                f"a trade-off takes {FEWEST_INDICES} to {MOST_INDICES} indices, not {len(indices)}"
            )
        return cls(case, indices, Limits.of(as_limits(subject_to)), options)

    def frozen(self) -> Problem:
        """The same problem with nothing left of the user's own classes."""
        if isinstance(self.case, Horizon):
            return self
        serialise = Serialiser(self.case)
        limits = Limits.of(replace(one, index=serialise(one.index)) for one in self.limits.given)
        return replace(self, indices=tuple(map(serialise, self.indices)), limits=limits)

    @cached_property
    def senses(self) -> Floats:
        """For each index, the factor that makes less better."""
        return np.array([index._sense for index in self.indices])

    @cached_property
    def sums(self) -> list[Weights]:
        """Each index as a sum to minimise. The first also pays for the soft limits."""
        first, *others = (weights_of(index, index._sense) for index in self.indices)
        return [combine((1.0, first), (1.0, self.limits.statement.objective)), *others]

    def values(self, value: Callable[[Index], float]) -> Floats:
        """The sums at a point, given the value of any index there."""
        values = self.senses * [value(index) for index in self.indices]
        for soft in self.limits.given:
            if isinstance(soft, SoftLimit):
                rho = np.clip(value(soft.index) / soft.scale, soft.rho_min, soft.rho_max)
                values[0] += soft.index._sense * soft.weight * rho
        return values

    def adopt(self, result: Result) -> Result:
        """A worker's result, made to refer to the user's own case and limits."""
        if result.case is self.case and not self.limits.given:
            return result
        pairs = zip(result.limits, self.limits.given, strict=True)
        limits = tuple(replace(ended, limit=limit) for ended, limit in pairs)
        if report := result.security:
            report = replace(report, _before=replace(report._before, case=self.case))
        return replace(result, case=self.case, limits=limits, security=report)


def in_order(numbers: Any, indices: Sequence[Index], what: str) -> Any:
    """A dict or a Series by the names of the indices, as a list in their order."""
    if not is_labelled(numbers):
        return numbers
    names, given = [index.name for index in indices], dict(items_of(numbers))
    if len(numbers) == len(names) == len(given) and given.keys() == set(names):
        return [given[name] for name in names]
    if isinstance(numbers, Mapping):
        raise CaseError(f"{what} must name each of {', '.join(names)} once, not {list(given)}")
    warn(f"{what} is read by position, as its index is not {', '.join(names)}")
    return numbers


def per_index(numbers: object, count: int, what: str) -> Floats:
    """An argument that must have `count` finite numbers."""
    try:
        array = np.atleast_1d(np.asarray(numbers, dtype=float))
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape != (count,) or not np.isfinite(array).all():
        needed = "one finite number" if count == 1 else f"{count} finite numbers"
        raise CaseError(f"{what} must be {needed}, not {numbers!r}")
    return array
