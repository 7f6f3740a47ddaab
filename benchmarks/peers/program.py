"""A nonlinear program in CasADi symbols, and its timed solution by Ipopt with MUMPS."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple
from unittest.mock import patch

import casadi
import numpy as np
from casadi import SX
from numpy.typing import ArrayLike

from benchmarks.peers.symbols import column
from benchmarks.peers.tables import Floats

QUIET = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}

Limit = tuple[SX, float]


class Constraint(NamedTuple):
    """lower <= expression <= upper, row by row."""

    expression: SX
    lower: ArrayLike = 0.0
    upper: ArrayLike = 0.0


@dataclass(eq=False)
class Variable:
    """A column of unknowns. `read` takes their values from an operating point.

    An `optional` variable, with its `constraints`, enters only a problem that names it, and is
    `initial` in any other. An epigraph variable has a `definition`, its tight value.
    """

    symbol: SX
    lower: Floats
    upper: Floats
    initial: Floats
    read: Callable[[Any], Floats] | None = None
    optional: bool = False
    definition: SX | None = None
    constraints: list[Constraint] = field(default_factory=list)


class Program:
    """The variables, constraints and named outputs that all problems on one grid share."""

    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self.constraints: list[Constraint] = []
        self.outputs: dict[str, SX] = {}

    def add_variable(
        self, lower: ArrayLike, upper: ArrayLike, initial: ArrayLike | None = None, **details: Any
    ) -> SX:
        """New unknowns, which start mid-range by default. `details` are fields of `Variable`."""
        lower, upper = np.broadcast_arrays(np.atleast_1d(lower), upper)
        if initial is None:
            bounded = np.isfinite(lower) & np.isfinite(upper)
            initial = (np.where(bounded, lower, 0) + np.where(bounded, upper, 0)) / 2
        symbol = SX.sym(f"x{len(self.variables)}", len(lower))
        initial = np.clip(initial, lower, upper)
        self.variables.append(Variable(symbol, lower, upper, initial, **details))
        return symbol

    def maximum(self, *pieces: SX) -> SX:
        """The row-wise maximum as an epigraph variable, exact where it is minimised or limited."""
        largest = pieces[0]
        for piece in pieces[1:]:
            largest = casadi.fmax(largest, piece)
        free = np.full(largest.numel(), np.inf)
        above = self.add_variable(-free, free, optional=True, definition=largest)
        self.variables[-1].constraints = [Constraint(above - piece, 0, np.inf) for piece in pieces]
        return above


@dataclass
class Solution:
    """Where Ipopt stopped. The program's outputs, such as `vm` and `pg`, are attributes too.

    `seconds` and `cpu_seconds` cover Ipopt's solve alone. `multipliers` holds, for each limit, the
    fall in the objective per unit that it is loosened. `value` evaluates any expression.
    """

    success: bool
    status: str
    objective: float
    iterations: int
    seconds: float
    cpu_seconds: float
    multipliers: Floats
    outputs: dict[str, Floats] = field(repr=False)
    value: Callable[[SX], Any] = field(repr=False)

    def __getattr__(self, name: str) -> Floats:
        try:
            return self.__dict__["outputs"][name]
        except KeyError:
            raise AttributeError(name) from None


class Problem:
    """One objective and its limits, with derivatives built once for any number of solves."""

    def __init__(
        self, program: Program, objective: SX, limits: Sequence[Limit], options: Mapping[str, Any]
    ) -> None:
        self._program = program
        self._limit_count = len(limits)
        named = casadi.vertcat(SX(objective), *(expression for expression, _ in limits))
        self._used = [
            variable
            for variable in program.variables
            if not variable.optional or casadi.depends_on(named, variable.symbol)
        ]
        constraints = [
            *(Constraint(expression, -np.inf, upper) for expression, upper in limits),
            *program.constraints,
            *(constraint for variable in self._used for constraint in variable.constraints),
        ]
        self._bounds = _bounds(self._used, constraints)
        rows = self._without_unused(casadi.vertcat(*(each.expression for each in constraints)))
        nlp = {"x": _symbols(self._used), "f": casadi.densify(named[0]), "g": casadi.densify(rows)}
        _load_ipopt_on_one_thread()
        self._solver = casadi.nlpsol("opf", "ipopt", nlp, {**QUIET, **options})

    def solve(self, start: Any = None, uppers: Sequence[float] | None = None) -> Solution:
        """Solve from a flat start or a point, with `uppers` in place of the limits' own."""
        arguments = {name: bound.copy() for name, bound in self._bounds.items()}
        if uppers is not None:
            arguments["ubg"][: self._limit_count] = uppers
        arguments["x0"] = self._start(start)
        arguments = {name: column(values) for name, values in arguments.items()}
        wall, cpu = time.perf_counter(), time.process_time()
        answer = self._solver(**arguments)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        return self._solution(answer, wall, cpu)

    def _solution(self, answer: Mapping[str, casadi.DM], wall: float, cpu: float) -> Solution:
        stats, outputs, x = self._solver.stats(), self._program.outputs, answer["x"].full().ravel()

        def value(expression: SX) -> float | Floats:
            (values,) = self._evaluate([expression], x)
            return values.item() if values.size == 1 else values

        return Solution(
            success=stats["success"],
            status=stats["return_status"],
            objective=float(answer["f"]),
            iterations=stats["iter_count"],
            seconds=wall,
            cpu_seconds=cpu,
            multipliers=answer["lam_g"].full().ravel()[: self._limit_count],
            outputs=dict(zip(outputs, self._evaluate(list(outputs.values()), x), strict=True)),
            value=value,
        )

    def _start(self, point: Any) -> Floats:
        x = np.concatenate([_starting_values(variable, point) for variable in self._used])
        return self._evaluate([_symbols(self._used)], x)[0]

    def _evaluate(self, expressions: list[SX], x: Floats) -> list[Floats]:
        """Values at `x`, with every epigraph variable tight whether or not Ipopt pressed on it."""
        stacked = casadi.vertcat(*expressions)
        for variable in reversed(self._program.variables):
            if variable.definition is not None:
                stacked = casadi.substitute(stacked, variable.symbol, variable.definition)
        function = casadi.Function("value", [_symbols(self._used)], [self._without_unused(stacked)])
        ends = np.cumsum([expression.numel() for expression in expressions])
        return np.split(function(x).full().ravel(), ends[:-1])

    def _without_unused(self, expression: SX) -> SX:
        unused = [variable for variable in self._program.variables if variable not in self._used]
        if not unused:
            return expression
        resting = column(np.concatenate([variable.initial for variable in unused]))
        return casadi.substitute(expression, _symbols(unused), SX(resting))


def _symbols(variables: list[Variable]) -> SX:
    return casadi.vertcat(*(variable.symbol for variable in variables))


def _starting_values(variable: Variable, point: Any) -> Floats:
    if point is None or variable.read is None:
        return variable.initial
    try:
        return np.clip(variable.read(point), variable.lower, variable.upper)
    except AttributeError:  # the point lacks an optional array, such as dc_pf
        return variable.initial


def _bounds(variables: list[Variable], constraints: list[Constraint]) -> dict[str, Floats]:
    ones = [np.ones(constraint.expression.numel()) for constraint in constraints]
    sides = {
        "lbx": [variable.lower for variable in variables],
        "ubx": [variable.upper for variable in variables],
        "lbg": [rows * each.lower for rows, each in zip(ones, constraints, strict=True)],
        "ubg": [rows * each.upper for rows, each in zip(ones, constraints, strict=True)],
    }
    return {name: np.concatenate(parts) for name, parts in sides.items()}


@cache
def _load_ipopt_on_one_thread() -> None:
    """CasADi's own copy of OpenBLAS reads its thread count once, as Ipopt is loaded."""
    with patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"):
        casadi.has_nlpsol("ipopt")
