"""Indices and limits written as text. They are parsed, never run.

any limit  limit  |  "each-step(" limit ")"
limit      sum ("<=" | ">=" | "=" | "==") number  |  range  |  "soft-limit(" sum {"," argument} ")"
range      number "<=" sum "<=" number  |  number ">=" sum ">=" number
sum        term {("+" | "-") term}
term       {"+" | "-"} [number ["*"]] factor {("*" | "/") number}
factor     "(" sum ")"  |  name ["(" argument {"," argument} ")"]
argument   [name "="] value
value      number  |  name  |  "[" row {"," row} "]"  |  "{" element ":" number {"," ...} "}"
row        element  |  "[" number {"," number} "]"
element    label  |  "(" label "," label ")"
label      number  |  name
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, NoReturn, TypeVar

from mopf._spelling import hint
from mopf.errors import CaseError
from mopf.expressions.catalogue import INDICES, call, hyphenated
from mopf.indices import Index, Limit, SoftLimit
from mopf.indices.base import EachStep

Parsed = TypeVar("Parsed")

DEEPEST = 20
LONGEST_QUOTED = 70

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf\b)
      | (?P<name>[A-Za-z]\w*(?:-[A-Za-z]\w*)*)
      | (?P<quoted>"[^"]*"|'[^']*')
      | (?P<sign><=|>=|==|\S)""",
    re.VERBOSE,
)
_TYPOGRAPHIC = {
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
    "\N{MINUS SIGN}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
}


def parse_index(text: str) -> Index:
    """An index or a weighted sum, such as "cost + 40 * voltage-deviation(norm=1)"."""
    return _parse(text, _Parser.sum)


def parse_limit(text: str) -> Limit | SoftLimit | EachStep:
    """Such as "14 <= loss <= 15", "soft-limit(loss, weight=40)" or "each-step(loss <= 15)"."""
    return _parse(text, _Parser.any_limit)


def _parse(text: str, rule: Callable[[_Parser], Parsed]) -> Parsed:
    try:
        parser = _Parser(text)
        parsed = rule(parser)
        if parser.next.kind != "end":
            parser.fail("+, - or the end" if rule is _Parser.sum else "the end")
    except CaseError as error:
        shown = text if len(text) <= LONGEST_QUOTED else text[:LONGEST_QUOTED] + "..."
        raise CaseError(f"in {shown!r}: {error}") from None
    return parsed


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


class _Parser:
    """A method for each rule of the grammar."""

    def __init__(self, text: str) -> None:
        self.tokens = [
            _Token(str(match.lastgroup), _TYPOGRAPHIC.get(match[0], match[0]), match.start() + 1)
            for match in _TOKEN.finditer(text)
        ]
        self.tokens.append(_Token("end", "", len(text) + 1))
        self.place = self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.place]

    def take(self) -> str:
        self.place += 1
        return self.tokens[self.place - 1].text

    def accept(self, *signs: str) -> str | None:
        return self.take() if self.next.text in signs else None

    def expect(self, sign: str) -> None:
        if not self.accept(sign):
            self.fail(repr(sign))

    def fail(self, wanted: str) -> NoReturn:
        kind, text, column = self.next
        found = "at the end" if kind == "end" else f"at column {column}, not {text!r}"
        raise CaseError(f"expected {wanted} {found}")

    def any_limit(self) -> Limit | SoftLimit | EachStep:
        if hyphenated(self.next.text) != "each-step":
            return self.limit()
        self.take()
        self.expect("(")
        limit = self.limit()
        self.expect(")")
        return EachStep(limit)

    def limit(self) -> Limit | SoftLimit:
        if hyphenated(self.next.text) == "soft-limit":
            return self.soft_limit()
        unsigned = [token for token in self.tokens[self.place :] if token.text not in ("+", "-")]
        if unsigned[0].kind == "number" and unsigned[1].text in ("<=", ">="):
            return self.range()
        index = self.sum()
        relation = self.accept("<=", ">=", "=", "==") or self.fail("<=, >= or =")
        bound = self.number()
        if relation in ("=", "=="):
            return index.between(bound, bound)
        return Limit(index, bound, at_least=relation == ">=")

    def range(self) -> Limit:
        first, relation, index = self.number(), self.take(), self.sum()
        self.expect(relation)
        last = self.number()
        return index.between(first, last) if relation == "<=" else index.between(last, first)

    def soft_limit(self) -> SoftLimit:
        self.take()
        self.expect("(")
        index = self.sum()
        if self.next.text != ")":
            self.expect(",")
        return call("soft-limit", partial(SoftLimit, index), *self.arguments())

    def sum(self) -> Index:
        total = self.term()
        while self.next.text in ("+", "-"):
            total += self.term()
        return total

    def term(self) -> Index:
        weight = self.sign()
        if self.next.kind == "number":
            weight *= self.number()
            self.accept("*")
        index = self.factor()
        while operator := self.accept("*", "/"):
            number = self.number()
            if operator == "/" and number == 0:
                raise CaseError("division by zero")
            weight = weight * number if operator == "*" else weight / number
        return index if weight == 1 else weight * index

    def factor(self) -> Index:
        if self.accept("("):
            return self.bracketed_sum()
        if self.next.kind != "name":
            self.fail("the name of an index")
        name = _index_name(self.take())
        positional, named = self.arguments() if self.accept("(") else ([], {})
        return call(name, INDICES[name], positional, named)

    def bracketed_sum(self) -> Index:
        self.depth += 1
        if self.depth > DEEPEST:
            raise CaseError(f"brackets are nested more than {DEEPEST} deep")
        index = self.sum()
        self.expect(")")
        self.depth -= 1
        return index

    def arguments(self) -> tuple[list[Any], dict[str, Any]]:
        positional: list[Any] = []
        named: dict[str, Any] = {}
        for _ in self.items_until(")"):
            if self.next.kind == "name" and self.tokens[self.place + 1].text == "=":
                key = self.take().replace("-", "_")
                if key in named:
                    raise CaseError(f"{key} is given twice")
                self.take()
                named[key] = self.value()
            elif named:
                self.fail("name=value")
            else:
                positional.append(self.value())
        return positional, named

    def items_until(self, closer: str) -> Iterator[None]:
        """Yields before each item of a list with commas, and takes the closing bracket."""
        while not self.accept(closer):
            yield
            if not self.accept(",") and self.next.text != closer:
                self.fail(f"',' or {closer!r}")

    def value(self) -> Any:
        if self.next.kind in ("name", "quoted"):
            return self.take().strip("\"'")
        if self.accept("["):
            return [self.row() for _ in self.items_until("]")]
        if self.accept("{"):
            return self.table()
        return self.number()

    def row(self) -> Any:
        if self.accept("["):
            return [self.number() for _ in self.items_until("]")]
        return self.element()

    def table(self) -> dict[Any, float]:
        table = {}
        for _ in self.items_until("}"):
            key = self.element()
            self.expect(":")
            table[key] = self.number()
        return table

    def element(self) -> Any:
        if not self.accept("("):
            return self.label()
        first = self.label()
        self.expect(",")
        second = self.label()
        self.expect(")")
        return first, second

    def label(self) -> float | str:
        return self.take().strip("\"'") if self.next.kind in ("name", "quoted") else self.number()

    def number(self) -> float:
        """Whole numbers stay whole, as norms, buses and areas must."""
        sign = self.sign()
        if self.next.kind != "number":
            self.fail("a number")
        number = sign * float(self.take())
        return int(number) if number.is_integer() and abs(number) < 2**53 else number

    def sign(self) -> float:
        sign = 1.0
        while written := self.accept("+", "-"):
            sign *= -1 if written == "-" else 1
        return sign


def _index_name(written: str) -> str:
    name = hyphenated(written)
    if name in INDICES:
        return name
    if name == "each-step":
        raise CaseError("each-step goes round a whole limit, as in each-step(loss <= 15)")
    if name == "soft-limit":
        raise CaseError("a soft limit is no index; it goes with the limits, by itself")
    if any(name.startswith(f"{first}-") and name[len(first) + 1 :] in INDICES for first in INDICES):
        raise CaseError(f"no index is called {written!r}; to subtract, put spaces round the minus")
    raise CaseError(f"no index is called {written!r}; {hint(name, INDICES)}")
