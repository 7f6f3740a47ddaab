"""Runs the statements of a file. Nothing is executed as code, and nothing outside is touched.

An assignment that cannot be worked out leaves an `Unknown` in its target, which spreads to all
that depends on it. Any other statement that cannot be interpreted is refused at once.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile

import numpy as np

from mopf.case.mat_writer import is_sparse
from mopf.errors import CaseError
from mopf.formats.matlab import indexing, sparse
from mopf.formats.matlab.evaluator import Evaluator
from mopf.formats.matlab.functions import FUNCTIONS, Function
from mopf.formats.matlab.syntax import (
    Assignment,
    Command,
    Expression,
    For,
    If,
    Matrix,
    Reference,
    Statement,
    Subscript,
)
from mopf.formats.matlab.values import (
    MAX_DEPTH,
    STEP_COST,
    Budget,
    LimitExceeded,
    Unknown,
    Unsupported,
    Value,
    array,
    cell,
    copied,
    known,
    numeric,
)

_HARMLESS = {"clc", "close", "disp", "display", "format", "fprintf", "more", "printf", "warning"}
_STEP_COST_IN_A_LOOP = 200  # elsewhere the length of the file bounds the number of steps
_JUMPS = {"break", "continue", "return"}

Script = Callable[[], Mapping[str, Value]]


class Interpreter(Evaluator):
    """`scripts` gives, for a command's name, the variables that it defines.

    `history` lists, for each variable or field ("mpc.bus"), the assignment that made it and then
    the last one that changed it, if any.
    """

    def __init__(
        self, functions: Mapping[str, Function], scripts: Mapping[str, Script], budget: Budget
    ) -> None:
        super().__init__({**FUNCTIONS, **functions}, budget)
        self.scripts = scripts
        self.history: dict[str, list[Assignment]] = {}

    def run(self, body: Sequence[Statement]) -> str | None:
        """Run statements up to the first "break", "continue" or "return", and give that word."""
        for statement in body:
            try:
                self.budget.spend(self.step_cost)
                with np.errstate(all="ignore"):
                    if jump := self._execute(statement):
                        return jump
            except Unsupported as error:
                raise CaseError(f"line {error.line or statement.line}: {error}") from None
            except LimitExceeded as error:
                raise CaseError(f"line {statement.line}: {error}") from None
        return None

    def _execute(self, statement: Statement) -> str | None:
        match statement:
            case Assignment():
                self._assign(statement)
            case Command(name=name) if name in _JUMPS:
                return name
            case Command():
                self._command(statement)
            case If(branches=branches):
                return self.run(next((body for test, body in branches if self.holds(test)), []))
            case For():
                return self._loop(statement)
        return None

    def _loop(self, loop: For) -> str | None:
        values = copied(numeric(self.value(loop.values)), self.budget)
        outside, self.step_cost, jump = self.step_cost, _STEP_COST_IN_A_LOOP, None
        for column in values.T:
            self.budget.spend(self.step_cost)
            self.variables[loop.variable] = column[:, None]
            if (jump := self.run(loop.body)) in ("break", "return"):
                break
        self.step_cost = outside
        return jump if jump == "return" else None

    def _command(self, command: Command) -> None:
        name, words = command.name, command.words
        if name in self.scripts and not words:
            defined = self.scripts[name]()
            self.budget.spend(STEP_COST * len(defined))
            self.variables.update(defined)
        elif name in ("clear", "clearvars") and all(word.isidentifier() for word in words):
            self.budget.spend(len(words))
            for word in list(self.variables) if words in ([], ["all"]) else words:
                self.variables.pop(word, None)
        elif name not in _HARMLESS and (words or name not in self.variables):
            raise Unsupported(f"cannot interpret '{name:.40}', which could change the data")

    def _assign(self, statement: Assignment) -> None:
        try:
            values = self._right_side(statement.value, len(statement.targets))
        except Unsupported as error:
            values = [Unknown(str(error), error.line or statement.line)] * len(statement.targets)
        for target, value in zip(statement.targets, values, strict=False):
            if target is not None:
                self._store(target, value, statement)

    def _right_side(self, node: Expression, count: int) -> Sequence[Value]:
        values = self.outputs(node) if isinstance(node, Reference) else (self.value(node),)
        if count == 2 and isinstance(node, Reference) and node.name == "size":
            values = tuple(side[:, None] for side in numeric(values[0]).T[:2])
        if len(values) < count:
            raise Unsupported(f"{count} values are needed, and there are {len(values)}")
        return [copied(value, self.budget) for value in values[:count]]

    def _store(self, target: Reference, value: Value, statement: Assignment) -> None:
        if len(target.steps) > MAX_DEPTH:
            raise LimitExceeded(f"nested beyond the limit of {MAX_DEPTH} levels")
        self.budget.spend(STEP_COST * (1 + len(target.steps)))
        fields = takewhile(lambda step: isinstance(step, str), target.steps)
        path = [target.name, *map(str, fields)]
        rest = target.steps[len(path) - 1 :]
        if (struct := self._struct_at(path[:-1])) is None:
            return
        if rest:
            try:
                old = struct.get(path[-1], np.empty((0, 0)))
                value = self._changed(known(old), rest, known(value), statement.value)
            except Unsupported as error:
                value = Unknown(str(error), error.line or statement.line)
        struct[path[-1]] = value
        key = ".".join(path)
        self.history[key] = [*self.history.get(key, [])[: bool(rest)], statement]

    def _struct_at(self, path: list[str]) -> dict[str, Value] | None:
        """The struct at `path`, made if need be, or None if it is unknown."""
        struct = self.variables
        for name in path:
            inner = struct.setdefault(name, {})
            if isinstance(inner, Unknown):
                return None
            if isinstance(inner, np.ndarray) and not inner.size:
                inner = struct[name] = {}
            if not isinstance(inner, dict):
                raise Unsupported(f"{name:.40} is not a struct")
            struct = inner
        return struct

    def _changed(
        self, old: Value, steps: Sequence[str | Subscript], value: Value, source: Expression
    ) -> Value:
        subscript = steps[0]
        if len(steps) > 1 or not isinstance(subscript, Subscript):
            raise Unsupported("mopf does not know arrays of structs, or subscripts on subscripts")
        subscripts = self.subscripts(old if is_sparse(old) else array(old), subscript)
        if not subscript.braces and source == Matrix([], braces=False):
            rest = indexing.delete(sparse.full(self.budget, old), subscripts, self.budget)
            return sparse.sparse(self.budget, rest) if is_sparse(old) else rest
        filling = cell(value) if subscript.braces else array(sparse.full(self.budget, value))
        assign = sparse.assign if is_sparse(old) else indexing.assign
        return assign(old, subscripts, filling, self.budget)
