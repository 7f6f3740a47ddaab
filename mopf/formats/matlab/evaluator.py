"""The value of an expression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from mopf.case.mat_writer import is_sparse
from mopf.formats.matlab import indexing, operations, sparse
from mopf.formats.matlab.functions import Function, call
from mopf.formats.matlab.syntax import (
    Chain,
    Expression,
    Matrix,
    Range,
    Reference,
    Row,
    Subscript,
    Unary,
)
from mopf.formats.matlab.tables import Block
from mopf.formats.matlab.values import (
    STEP_COST,
    Budget,
    Unsupported,
    Value,
    array,
    cell,
    is_cell,
    known,
    matrix,
    scalar,
    truth,
)


class Evaluator:
    def __init__(self, functions: Mapping[str, Function], budget: Budget) -> None:
        self.variables: dict[str, Value] = {}
        self.functions = functions
        self.budget = budget
        self.step_cost = STEP_COST
        self._end: int | None = None

    def value(self, node: Expression) -> Value:
        self.budget.spend(self.step_cost)
        match node:
            case float():
                return matrix(node)
            case str():
                return node
            case Reference():
                return self.outputs(node)[0]
            case Unary(operator, operand):
                return operations.unary(operator, self.value(operand), self.budget)
            case Chain():
                return self._chain(node)
            case Range(start, step, stop):
                first, by, last = (scalar(self.value(part)) for part in (start, step, stop))
                return operations.spaced(first, by, last, self.budget)
            case Matrix():
                return self._matrix(node)
        raise Unsupported("mopf does not interpret function handles")

    def outputs(self, node: Reference) -> tuple[Value, ...]:
        """A variable's value, or every output of a function."""
        if node.name == "end" and self._end is not None:
            return (self._follow(matrix(float(self._end)), node.steps),)
        if node.name in self.variables:
            return (self._follow(self.variables[node.name], node.steps),)
        result = self._call(node)
        return result if isinstance(result, tuple) else (result,)

    def subscripts(self, table: NDArray, subscript: Subscript) -> list[Value]:
        """The value of each argument, with `end` taken from `table`."""
        extents = indexing.extents(table, len(subscript.arguments))
        outer, values = self._end, []
        try:
            for argument, extent in zip(subscript.arguments, extents, strict=True):
                self._end = extent
                values.append(None if argument is None else self.value(argument))
        finally:
            self._end = outer
        return values

    def _call(self, node: Reference) -> Value:
        if node.name not in self.functions:
            raise Unsupported(f"'{node.name:.40}' is not a variable or a function that mopf knows")
        match node.steps:
            case []:
                arguments = []
            case [Subscript(given, False)] if None not in given:
                arguments = [self.value(argument) for argument in given if argument is not None]
            case _:
                raise Unsupported(f"cannot interpret this call of {node.name}")
        return call(self.functions[node.name], node.name, arguments, self.budget)

    def _follow(self, value: Value, steps: Sequence[str | Subscript]) -> Value:
        for step in steps:
            self.budget.spend(self.step_cost)
            if isinstance(step, Subscript) and is_sparse(value) and not step.braces:
                value = sparse.select(value, self.subscripts(value, step), self.budget)
            elif isinstance(step, Subscript):
                value = self._select(array(value), step)
            elif isinstance(known(value), dict) and step in value:
                value = value[step]
            else:
                raise Unsupported(f"there is no field {step:.40}")
        return known(value)

    def _select(self, table: NDArray, subscript: Subscript) -> Value:
        part = indexing.select(table, self.subscripts(table, subscript), self.budget)
        if not subscript.braces:
            return part
        if not is_cell(part) or part.size != 1:
            raise Unsupported("braces must pick one cell of a cell array")
        return part[0, 0]

    def _chain(self, node: Chain) -> Value:
        value = self.value(node.first)
        for operator, operand in node.operations:
            self.budget.spend(self.step_cost)
            if operand is None:
                value = (
                    sparse.transposed(value, self.budget) if is_sparse(value) else array(value).T
                )
            elif operator in ("&&", "||"):
                self.budget.spend(array(value).size)
                decided = truth(value) == (operator == "||")
                value = matrix(truth(value) if decided else self.holds(operand))
            else:
                value = operations.binary(operator, value, self.value(operand), self.budget)
        return value

    def holds(self, condition: Expression) -> bool:
        value = array(self.value(condition))
        self.budget.spend(value.size)
        return truth(value)

    def _matrix(self, node: Matrix) -> Value:
        if not node.rows:
            return np.empty((0, 0), dtype=object if node.braces else float)
        parts = [r.rows if isinstance(r, Block) else self._row(r, node.braces) for r in node.rows]
        lines = [r.lines[0] if isinstance(r, Block) else r.line for r in node.rows]
        return operations.stack_rows(parts, lines, self.budget)

    def _row(self, row: Row, braces: bool) -> Value:
        try:
            parts = [self.value(part) for part in row.cells]
            return operations.join_row(list(map(cell, parts)) if braces else parts, self.budget)
        except Unsupported as error:
            raise Unsupported(str(error), error.line or row.line) from None
