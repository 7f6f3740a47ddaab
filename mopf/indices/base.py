"""Indices, their weighted sums, and limits on them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import NoReturn, Protocol

import numpy as np

from mopf._typing import Mask
from mopf.case import Case
from mopf.errors import CaseError, warn
from mopf.terms import Term


class Point(Protocol):
    """What an index reads of an operating point."""

    @property
    def case(self) -> Case: ...

    @property
    def _energised(self) -> Mask: ...

    def _sum(self, terms: Iterable[Term]) -> float: ...


class Index:
    """Something to optimise or limit. A subclass yields its `terms` and names its `unit`.

    Indices add, and multiply by numbers; `index <= 15` and `index >= 15` are limits.
    """

    unit = ""
    maximised = False
    __array_ufunc__ = None  # so that NumPy scalars leave arithmetic and comparisons to us

    def terms(self, case: Case) -> Iterable[Term]:
        """The terms, from `mopf.terms`, whose sum is this index on that case."""
        raise NotImplementedError(f"{type(self).__name__} must define terms(case)")

    @property
    def name(self) -> str:
        """The class name in lower case with hyphens, as on the command line."""
        return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", type(self).__name__).lower()

    @property
    def _parts(self) -> tuple[tuple[float, Index], ...]:
        return ((1.0, self),)

    def _value(self, point: Point) -> float:
        return point._sum(term._on(point.case) for term in self.terms(point.case))

    @property
    def _sense(self) -> float:
        """The factor that makes less better."""
        return -1.0 if self.maximised else 1.0

    def __add__(self, other: Index) -> Index:
        if isinstance(other, Index):
            return WeightedSum(_addend(self, other) + _addend(other, self))
        return self if isinstance(other, Real) and other == 0 else NotImplemented  # for sum()

    __radd__ = __add__

    def __mul__(self, weight: float) -> Index:
        if not isinstance(weight, Real):
            return NotImplemented
        factor = _finite(weight, f"the weight of {self.name}")
        return WeightedSum(tuple((factor * own, index) for own, index in self._parts))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Index:
        if divisor == 0:
            raise CaseError(f"{self.name} cannot be divided by zero")
        return self * (1 / divisor)

    def __neg__(self) -> Index:
        return self * -1

    def __sub__(self, other: Index) -> Index:
        return self + -other

    def __le__(self, bound: float) -> Limit:
        return Limit(self, bound)

    def __ge__(self, bound: float) -> Limit:
        return Limit(self, bound, at_least=True)

    def between(self, low: float, high: float) -> Limit:
        """A limit on both sides, and an equality where the two are equal."""
        if isinstance(high, Real) and high == math.inf:
            return self >= low
        return Limit(self, high, lower=(self >= low).bound)


class WeightedSum(Index):
    """The sum of weight * index. It is maximised if all its parts are, and one has a net gain."""

    def __init__(self, parts: tuple[tuple[float, Index], ...]) -> None:
        self.parts = tuple(parts)
        self.maximised = all(index.maximised for _, index in parts) and any(
            sum(weight for weight, other in parts if other.name == index.name) > 0
            for _, index in parts
        )

    @property
    def _parts(self) -> tuple[tuple[float, Index], ...]:
        return self.parts

    @property
    def name(self) -> str:
        named = (
            index.name if weight == 1 else f"{weight:g} {index.name}"
            for weight, index in self.parts
        )
        return " + ".join(named).replace("+ -", "- ")

    def terms(self, case: Case) -> Iterator[Term]:
        for weight, index in self.parts:
            for term in (term._on(case) for term in index.terms(case)):
                yield replace(term, coefficient=np.multiply(weight, term.coefficient))

    def __repr__(self) -> str:
        return " + ".join(f"{weight:g} * {index!r}" for weight, index in self.parts)


@dataclass(frozen=True, eq=False)
class Limit:
    """A hard limit, as `index <= bound`, `index >= bound` or `between(lower, bound)` gives."""

    index: Index
    bound: float
    at_least: bool = False
    lower: float = -math.inf

    def __post_init__(self) -> None:
        if not isinstance(self.bound, Real) or math.isnan(self.bound):
            raise CaseError(f"a limit on {self.index.name} must be a number, not {self.bound!r}")
        if self.bound == (math.inf if self.at_least else -math.inf):
            raise CaseError(f"nothing can meet the limit {self}")
        if self.lower != -math.inf and (self.at_least or not self.lower <= self.bound):
            raise CaseError(f"nothing can meet the limit {self}: its ends are out of order")

    @property
    def _range(self) -> tuple[float, float]:
        return (self.bound, math.inf) if self.at_least else (self.lower, self.bound)

    @property
    def _sides(self) -> tuple[Limit, ...]:
        """The same, as limits on one side each."""
        if self.lower == -math.inf:
            return (self,)
        return self.index >= self.lower, self.index <= self.bound

    def __str__(self) -> str:
        if self.lower != -math.inf:
            ends = "=" if self.lower == self.bound else f"between {self.lower:.10g} and"
            return f"{self.index.name} {ends} {self.bound:.10g} {self.index.unit}".rstrip()
        relation = ">=" if self.at_least else "<="
        return f"{self.index.name} {relation} {self.bound:.10g} {self.index.unit}".rstrip()

    def __bool__(self) -> NoReturn:
        raise TypeError("a limit is neither true nor false; for a range, write index.between(a, b)")


@dataclass(frozen=True, eq=False)
class SoftLimit:
    """index <= rho * scale, where rho is a variable that costs `weight` for each unit.

    The index is free up to `rho_min * scale`, costs `weight / scale` for each unit beyond, and
    cannot pass `rho_max * scale`. For a maximised index it is mirrored: index >= rho * scale, and
    each unit of rho earns `weight`.
    """

    index: Index
    weight: float
    scale: float = 1.0
    rho_min: float = 0.0
    rho_max: float = math.inf

    def __post_init__(self) -> None:
        if not isinstance(self.index, Index):
            raise CaseError(
                f"SoftLimit needs an index, such as Loss(), not {self.index!r}; "
                'as text, a soft limit is "soft-limit(loss, weight=40)"'
            )
        of = f"of the soft limit on {self.index.name}"
        if _finite(self.weight, f"the weight {of}") < 0:
            raise CaseError(f"the weight {of} is {self.weight}; it must not be negative")
        if _finite(self.scale, f"the scale {of}") <= 0:
            raise CaseError(f"the scale {of} is {self.scale}; it must be positive")
        rhos = self.rho_min, self.rho_max
        if not all(isinstance(rho, Real) for rho in rhos) or not self.rho_min <= self.rho_max:
            raise CaseError(f"rho_min and rho_max {of} are {rhos}; they must be numbers in order")
        if self.rho_min == math.inf or self.rho_max == -math.inf:
            raise CaseError(f"rho_min and rho_max {of} are {rhos}; no rho lies between them")

    def __str__(self) -> str:
        relation = ">=" if self.index.maximised else "<="
        return f"{self.index.name} {relation} {self.scale:g} rho, at {self.weight:g} for each rho"


@dataclass(frozen=True, eq=False)
class EachStep:
    """What `each_step` gives."""

    limit: Limit | SoftLimit

    @property
    def index(self) -> Index:
        return self.limit.index

    def __str__(self) -> str:
        return f"{self.limit} in each step"


def _addend(index: Index, other: Index) -> tuple[tuple[float, Index], ...]:
    """The parts that `index` brings to a sum with `other`.

    A maximised index is subtracted from a sum with minimised ones, so that it counts in its favour.
    """
    minimised = [weight for weight, part in other._parts if not part.maximised]
    if not (index.maximised and minimised):
        return index._parts
    if max(minimised) < 0:
        warn(
            f"the sum of {index.name} and {other.name} is minimised, with {index.name} counted "
            "as negative; to maximise a difference a - b, minimise b - a"
        )
    return (-index)._parts


def _finite(number: float, what: str) -> float:
    if not isinstance(number, Real) or not math.isfinite(number):
        raise CaseError(f"{what} must be a finite number, not {number!r}")
    return float(number)
