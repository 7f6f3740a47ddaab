"""The tree that the parser builds and the interpreter walks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from mopf.formats.matlab.tables import Block


class Subscript(NamedTuple):
    """`(a, b)`, or `{a, b}` if `braces`. None stands for a lone colon."""

    arguments: list[Expression | None]
    braces: bool


@dataclass(slots=True)
class Reference:
    """A variable or a function, then field names and subscripts: `mpc.bus(:, PD)`."""

    name: str
    steps: list[str | Subscript]


@dataclass(slots=True)
class Unary:
    operator: str
    operand: Expression


@dataclass(slots=True)
class Chain:
    """Operations applied from left to right. A transposition has no operand."""

    first: Expression
    operations: list[tuple[str, Expression | None]]


@dataclass(slots=True)
class Range:
    start: Expression
    step: Expression
    stop: Expression


class Row(NamedTuple):
    cells: list[Expression]
    line: int


@dataclass(slots=True)
class Matrix:
    """`[...]`, or the cell array `{...}` if `braces`."""

    rows: list[Row | Block]
    braces: bool


@dataclass(slots=True)
class FunctionHandle:
    """`@name` or `@(x) ...`, which is recognised and never evaluated."""


Expression = float | str | Reference | Unary | Chain | Range | Matrix | FunctionHandle


@dataclass(slots=True)
class Assignment:
    """None stands for the `~` that discards an output."""

    line: int
    targets: list[Reference | None]
    value: Expression


@dataclass(slots=True)
class Command:
    """A statement that assigns nothing: `define_constants`, `clear a b`, `disp(x)`."""

    line: int
    name: str
    words: list[str]


@dataclass(slots=True)
class If:
    line: int
    branches: list[tuple[Expression, list[Statement]]]


@dataclass(slots=True)
class For:
    line: int
    variable: str
    values: Expression
    body: list[Statement]


Statement = Assignment | Command | If | For


class Program(NamedTuple):
    """A script, or the first function of a file with the names of its outputs."""

    outputs: list[str]
    body: list[Statement]
