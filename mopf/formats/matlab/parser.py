"""Tokens to a syntax tree, by recursive descent."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from mopf.errors import CaseError
from mopf.formats.matlab.scanner import Token, scan
from mopf.formats.matlab.syntax import (
    Assignment,
    Chain,
    Command,
    Expression,
    For,
    FunctionHandle,
    If,
    Matrix,
    Program,
    Range,
    Reference,
    Row,
    Statement,
    Subscript,
    Unary,
)
from mopf.formats.matlab.tables import Block
from mopf.formats.matlab.values import MAX_DEPTH

_LEVELS = ["||", "&&", "|", "&", "== ~= < <= > >=", ":", "+ -", r"* / \ .* ./ .\ ", "^ .^ ' .'"]
_PRECEDENCE = {symbol: level for level, row in enumerate(_LEVELS) for symbol in row.split()}
_SEPARATORS = (";", ",", "\n")
_STATEMENT_ENDS = (*_SEPARATORS, "end of file")
_BLOCK_ENDS = {"end", "endif", "endfor", "endfunction", "else", "elseif", "function"}
_RUN_CODE = {"eval", "evalc", "evalin", "assignin"}
_NOT_INTERPRETED = {"while", "switch", "try", "do", "parfor", "unwind_protect", "classdef"}


def parse(text: str) -> Program:
    """The syntax tree of a script, or of the first function in a file."""
    return _Parser(text).program()


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = scan(text)
        self.next = next(self.tokens)
        self.depth = 0

    def take(self) -> Token:
        token, self.next = self.next, next(self.tokens)
        return token

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.next.kind in kinds else None

    def expect(self, *kinds: str) -> Token:
        if self.next.kind not in kinds:
            raise self.unexpected()
        return self.take()

    def at_word(self, *words: str) -> bool:
        return self.next.kind == "name" and self.next.value in words

    def skip_separators(self) -> None:
        while self.accept(*_SEPARATORS):
            pass

    def unexpected(self) -> CaseError:
        kind, value, line = self.next
        if kind == "end of file":
            return CaseError(f"line {line}: the file is cut short in the middle of a statement")
        shown = {"\n": "end of the line", "block": "table"}.get(kind) or f"{value!r:.40}"
        return CaseError(f"line {line}: cannot interpret this statement: unexpected {shown}")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise CaseError(f"line {self.next.line}: nested beyond the limit of {MAX_DEPTH} levels")
        yield
        self.depth -= 1

    def program(self) -> Program:
        self.skip_separators()
        is_function = self.at_word("function")
        outputs = self.signature() if is_function else []
        body = self.statements()
        if is_function and self.at_word("end", "endfunction"):
            self.take()
            self.skip_separators()
        if not self.at_word("function"):
            self.expect("end of file")
        return Program(outputs, body)

    def signature(self) -> list[str]:
        self.take()
        names: list[str] = []
        outputs: list[str] = []
        while self.next.kind not in ("\n", ";", "end of file"):
            token = self.take()
            if token.kind == "name":
                names.append(token.value)
            elif token.kind == "=":
                outputs = names.copy()
            elif token.kind == ")":
                break
        return outputs

    def statements(self) -> list[Statement]:
        body = []
        with self.nested():
            self.skip_separators()
            while self.next.kind != "end of file" and not self.at_word(*_BLOCK_ENDS):
                body.append(self.statement())
                if not self.at_word(*_BLOCK_ENDS):
                    self.expect(*_STATEMENT_ENDS)
                self.skip_separators()
        return body

    def statement(self) -> Statement:
        line = self.next.line
        if self.at_word(*_NOT_INTERPRETED):
            raise CaseError(f"line {line}: mopf does not interpret '{self.next.value}' blocks")
        if self.at_word("if"):
            return self.conditional()
        if self.at_word("for"):
            return self.loop()
        if self.accept("["):
            return Assignment(line, self.targets(), self.expression())
        if self.next.kind == "number":
            raise CaseError(f"line {line}: a number outside any table; is a '[' missing above?")
        target = self.reference()
        if self.accept("="):
            return Assignment(line, [target], self.expression())
        return self.command(target, line)

    def targets(self) -> list[Reference | None]:
        targets: list[Reference | None] = []
        while not self.accept("]"):
            targets.append(None if self.accept("~") else self.reference())
            self.accept(",")
        self.expect("=")
        return targets

    def command(self, start: Reference, line: int) -> Command:
        match start.steps:
            case [Subscript(arguments)]:
                return Command(line, start.name, [str(argument) for argument in arguments])
            case [str(), *_] if self.next.kind == "end of file":
                raise self.unexpected()
        words = []
        while not start.steps and self.next.kind not in _STATEMENT_ENDS:
            if self.at_word(*_BLOCK_ENDS):
                break
            words.append(str(self.take().value))
        return Command(line, start.name, words)

    def conditional(self) -> If:
        line = self.take().line
        branches = [(self.expression(), self.statements())]
        while self.at_word("elseif"):
            self.take()
            branches.append((self.expression(), self.statements()))
        if self.at_word("else"):
            self.take()
            branches.append((1.0, self.statements()))
        self.close("endif")
        return If(line, branches)

    def loop(self) -> For:
        line = self.take().line
        bracketed = self.accept("(")
        variable = self.expect("name").value
        self.expect("=")
        values = self.expression()
        if bracketed:
            self.expect(")")
        body = self.statements()
        self.close("endfor")
        return For(line, variable, values, body)

    def close(self, octave_word: str) -> None:
        if not self.at_word("end", octave_word):
            raise self.unexpected()
        self.take()

    def expression(self, lowest: int = 0) -> Expression:
        """An expression whose operators all have at least the precedence `lowest`."""
        with self.nested():
            first = self.operand(lowest)
            if lowest <= _PRECEDENCE[":"]:
                first = self.chain(first, _PRECEDENCE["+"])
                if self.accept(":"):
                    first = self.range(first)
            return self.chain(first, lowest)

    def chain(self, first: Expression, lowest: int) -> Expression:
        operations: list[tuple[str, Expression | None]] = []
        while self.next.kind != ":" and (level := _PRECEDENCE.get(self.next.kind, -1)) >= lowest:
            operator = self.take().kind
            operations.append((operator, None if "'" in operator else self.expression(level + 1)))
        return Chain(first, operations) if operations else first

    def range(self, start: Expression) -> Range:
        second = self.expression(_PRECEDENCE["+"])
        if self.accept(":"):
            return Range(start, second, self.expression(_PRECEDENCE["+"]))
        return Range(start, 1.0, second)

    def operand(self, lowest: int) -> Expression:
        if token := self.accept("number", "string"):
            return token.value
        if token := self.accept("-", "+", "~"):
            return Unary(token.kind, self.expression(max(lowest, _PRECEDENCE["^"])))
        if token := self.accept("[", "{"):
            return self.matrix(braces=token.kind == "{")
        if self.accept("("):
            inner = self.expression()
            self.expect(")")
            return inner
        if self.accept("@"):
            if self.accept("("):
                self.arguments(")")
                self.accept(",")
            self.expression()
            return FunctionHandle()
        return self.reference()

    def reference(self) -> Reference:
        if self.at_word(*_RUN_CODE):
            raise CaseError(
                f"line {self.next.line}: '{self.next.value}' runs code; mopf never does"
            )
        reference = Reference(self.expect("name").value, [])
        while token := self.accept(".", "(", "{"):
            if token.kind == ".":
                reference.steps.append(self.expect("name").value)
            else:
                braces = token.kind == "{"
                reference.steps.append(Subscript(self.arguments("}" if braces else ")"), braces))
        return reference

    def arguments(self, closer: str) -> list[Expression | None]:
        arguments: list[Expression | None] = []
        while not self.accept(closer):
            if arguments:
                self.expect(",")
            arguments.append(None if self.accept(":") else self.expression())
        return arguments

    def matrix(self, braces: bool) -> Matrix:
        closer = "}" if braces else "]"
        rows: list[Row | Block] = []
        while not self.accept(closer):
            if block := self.accept("block"):
                rows.append(block.value)
            elif not self.accept(*_SEPARATORS):
                rows.append(self.row(ends=(";", "\n", closer)))
        return Matrix(rows, braces)

    def row(self, ends: tuple[str, ...]) -> Row:
        row = Row([], self.next.line)
        while self.next.kind not in ends:
            row.cells.append(self.expression())
            if self.next.kind not in ends:
                self.expect(",")
        return row
