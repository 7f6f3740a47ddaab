"""MATLAB source as tokens. Blanks that separate the cells of a matrix become commas."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from mopf.errors import CaseError
from mopf.formats.matlab.tables import BulkReader

MAX_TOKENS = 2_000_000

_TOKEN = re.compile(
    r"""(?P<blank>[^\S\n]+|[%\#].*|\.\.\..*\n?)
      | (?P<number>(?:\d+(?:\.(?![*/^'\\]|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)
      | (?P<name>[A-Za-z]\w*)
      | (?P<newline>\n(?:[ \t]*(?:%.*)?\n){0,1000})
      | (?P<symbol>\.[*/^'\\]|[=~!<>]=|&&|\|\||[-+*/^\\<>=&|~!:;,.@()\[\]{}'"])""",
    re.VERBOSE | re.ASCII,
)
_STRINGS = {
    "'": re.compile(r"'([^'\n]*(?:''[^'\n]*)*)'(?!')"),
    '"': re.compile(r'"([^"\n]*(?:""[^"\n]*)*)"(?!")'),
}
_BLOCK_COMMENT_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_OCTAVE_SPELLINGS = {"!": "~", "!=": "~="}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_ENDS_A_VALUE = {"number", "name", "string", ")", "]", "}", "'", ".'"}
_STARTS_A_VALUE = {"number", "name", "string", "(", "[", "{", "@", "~"}
_BEFORE_A_ROW = {"[", "{", ";", "\n", "block"}


class Token(NamedTuple):
    """`kind` is "number", "name", "string", "block", "end of file", or the symbol itself."""

    kind: str
    value: Any
    line: int


def scan(text: str) -> Iterator[Token]:
    """The tokens of `text`, and then "end of file" for ever."""
    scanner = _Scanner(_without_block_comments(text))
    for count, token in enumerate(scanner.tokens()):
        if count > MAX_TOKENS:
            raise CaseError(
                f"line {token.line}: more than the limit of {MAX_TOKENS:,} numbers, names and "
                "symbols outside plain tables"
            )
        yield token
    while True:
        yield Token("end of file", None, scanner.line)


def _without_block_comments(text: str) -> str:
    if "%{" not in text and "#{" not in text:
        return text
    kept, position, depth = [], 0, 0
    for mark in _BLOCK_COMMENT_MARK.finditer(text):
        if mark[1] == "{":
            if not depth:
                kept.append(text[position : mark.start()])
                position = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                kept.append("\n" * text.count("\n", position, mark.end()))
                position = mark.end()
    if depth:
        line = text.count("\n", 0, position) + 1
        raise CaseError(f"line {line}: this block comment is never closed; is the file cut short?")
    return "".join([*kept, text[position:]])


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        self.line = 1
        self.previous = "\n"
        self.spaced = False
        self.open: list[Token] = []
        self.bulk = BulkReader(text)

    def tokens(self) -> Iterator[Token]:
        while self.position < len(self.text):
            token = self._block() or self._token()
            if token is None:
                self.spaced = True
                continue
            if self._starts_another_cell(token.kind):
                yield Token(",", ",", token.line)
            self._track_brackets(token)
            self.previous, self.spaced = token.kind, False
            yield token
        if self.open:
            raise CaseError(
                f"line {self.line - self.text.endswith(chr(10))}: the file is cut short: the "
                f"'{self.open[-1].kind}' of line {self.open[-1].line} is never closed"
            )

    def _move_to(self, position: int) -> None:
        self.line += self.text.count("\n", self.position, position)
        self.position = position

    def _in_matrix(self) -> bool:
        return bool(self.open) and self.open[-1].kind != "("

    def _block(self) -> Token | None:
        if self.spaced or self.previous not in _BEFORE_A_ROW or not self._in_matrix():
            return None
        read = self.bulk.numbers if self.open[-1].kind == "[" else self.bulk.names
        if not (found := read(self.position, self.line)):
            return None
        block, end = found
        self._move_to(end)
        return Token("block", block, block.lines[0])

    def _token(self) -> Token | None:
        match, line = _TOKEN.match(self.text, self.position), self.line
        if not match:
            character = self.text[self.position]
            if not character.isspace():
                raise CaseError(f"line {line}: the character {character!r} is not MATLAB")
            self.position += 1
            return None
        word = match[0]
        if word == '"' or (word == "'" and (self.spaced or self.previous not in _ENDS_A_VALUE)):
            return self._string(word)
        self._move_to(match.end())
        match match.lastgroup:
            case "number":
                return Token("number", float(word.lower().replace("d", "e")), line)
            case "name":
                return Token("name", word, line)
            case "newline":
                return Token("\n", "\n", line)
            case "symbol":
                return Token(_OCTAVE_SPELLINGS.get(word, word), word, line)
        return None

    def _string(self, quote: str) -> Token:
        match = _STRINGS[quote].match(self.text, self.position)
        if not match:
            raise CaseError(f"line {self.line}: a quote is never closed; is the file cut short?")
        self.position = match.end()
        return Token("string", match[1].replace(2 * quote, quote), self.line)

    def _starts_another_cell(self, kind: str) -> bool:
        """`[1 -2]` has two cells, while `[1 - 2]` and `[1-2]` have one."""
        if not (self.spaced and self.previous in _ENDS_A_VALUE and self._in_matrix()):
            return False
        if kind in ("+", "-"):
            return not self.text[self.position : self.position + 1].isspace()
        return kind in _STARTS_A_VALUE

    def _track_brackets(self, token: Token) -> None:
        if token.kind in _CLOSERS:
            self.open.append(token)
        elif token.kind in _CLOSERS.values():
            if not self.open or _CLOSERS[self.open.pop().kind] != token.kind:
                raise CaseError(f"line {token.line}: this '{token.kind}' closes nothing")
        elif token.kind == "=" and self._in_matrix():
            opener = self.open[-1]
            raise CaseError(
                f"line {token.line}: the '{opener.kind}' of line {opener.line} is still open"
            )
