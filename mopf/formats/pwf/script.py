"""A PWF file is a script: codes open data blocks, whose records add, change or remove."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator

from mopf.formats.assembly import Layout, Record, first_lines, line_error
from mopf.formats.pwf.layouts import BLOCKS, WITHOUT_EFFECT

KNOWN = {*BLOCKS, *WITHOUT_EFFECT, "TITU", "FIM"}
OTHER_CODE = re.compile(r"[A-Z]{4}( +[A-Z0-9]{4})*")
BASE = re.compile(r"\bBASE +([-+.\d]\S*)", re.IGNORECASE)
ADD, CHANGE, REMOVE = "A0", "M2", "E1"
ESSENTIAL = (BLOCKS["DBAR"], BLOCKS["DLIN"])  # other blocks may change what only has defaults
IDENTIFIERS = ("bus", "group", "link", "DC_bus", "converter")

Lines = list[tuple[int, str]]


def recognises(text: str) -> bool:
    lines = [line for line in first_lines(text) if line.strip() and not line.startswith("(")]
    return any(_code(line) in KNOWN - {"FIM"} for line in lines[:20])


def _code(text: str) -> str | None:
    text = text.rstrip().upper()
    word = text[:5].strip()
    return word if word in KNOWN or OTHER_CODE.fullmatch(text) else None


class Script:
    """The lines of each data block, with repeated blocks joined and comments dropped."""

    def __init__(self, text: str) -> None:
        self.blocks: dict[str, Lines] = defaultdict(list)
        self.commands: Lines = []
        lines = text.rstrip().split("\n")
        self._last_line = len(lines)
        self._run(enumerate(lines, 1))
        if not self.blocks["DBAR"]:
            raise line_error(self._last_line, "the file has no buses (DBAR)")

    def _run(self, lines: Iterator[tuple[int, str]]) -> None:
        """Lines after a command are its arguments, unless a 99999 shows them to be a block."""
        previous = "unheaded"
        loose: Lines = []
        for line, text in lines:
            code = _code(text)
            if previous == "TITU" and text.strip().upper() not in KNOWN:
                previous = "unheaded"
            elif code == "FIM":
                return
            elif code:
                previous, loose = code, []
                if code.startswith("D"):
                    self.blocks[code] += self._block(code, lines)
                else:
                    self.commands.append((line, text.strip().upper()))
            elif text.startswith("99999"):
                self.blocks[previous] += loose
                loose = []
            elif _is_data(text):
                if previous.startswith("D"):
                    raise line_error(line, f"expected a code such as DLIN or FIM after {previous}")
                loose.append((line, text))
        raise line_error(self._last_line, "the file ends without FIM: cut short, or not PWF")

    def _block(self, code: str, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        for line, text in lines:
            word = text.strip().upper()
            if text.startswith("99999") or word == "99999":
                return
            if text.rstrip() == "9999":
                raise line_error(line, "9999 marks the old four-digit layout, which is not read")
            if word in KNOWN:
                raise line_error(line, f"{word} comes before the 99999 that ends {code}")
            if _is_data(text):
                yield line, text
        raise line_error(self._last_line, f"the file is cut short: it ends inside {code}")

    def base_mva(self) -> float:
        base = 100.0
        for line, text in self.blocks["DCTE"]:
            if match := BASE.search(text):
                base = Record(line, Layout("BASE"), [match[1]]).positive("BASE")
        return base

    def records(self, code: str) -> list[Record]:
        """The records of a block that stand once its changes and removals are applied."""
        return applied([BLOCKS[code].cut(line, text) for line, text in self.blocks[code]])

    def unread(self) -> Iterator[tuple[str, int]]:
        """The code and line of each record that may matter and is not read."""
        for code, lines in self.blocks.items():
            if code not in BLOCKS and code not in WITHOUT_EFFECT:
                yield from ((code, line) for line, _ in lines)


def _is_data(text: str) -> bool:
    return bool(text.strip()) and not text.startswith("(")


def operation(record: Record) -> str:
    return record.letter("operation", ADD + CHANGE + REMOVE)


def applied(records: list[Record]) -> list[Record]:
    if not any(record["operation"] for record in records):
        return records
    standing: dict[int, Record] = {}
    latest: dict[Hashable, Record] = {}
    for record in records:
        key, action = identity(record), operation(record)
        earlier = latest.get(key)
        if action in ADD or (action in CHANGE and not earlier and record.layout not in ESSENTIAL):
            standing[record.line] = latest[key] = record
        elif earlier is None:
            raise record.error("operation", "no earlier record has this element")
        elif action in CHANGE:
            _change(earlier, record)
        else:
            del standing[latest.pop(key).line]
    return list(standing.values())


def _change(earlier: Record, change: Record) -> None:
    """Blank fields keep their values."""
    if change["from_bus"] and change.integer("from_bus") != earlier.integer("from_bus"):
        change = _reversed(change)
    earlier.values = [new or old for new, old in zip(change.values, earlier.values, strict=True)]


def _reversed(record: Record) -> Record:
    if record["tap"] or record["shift"]:
        raise record.error("from_bus", "a transformer must be changed from its tap side")
    other = {"from": "to", "to": "from"}
    parts = (name.partition("_") for name in record.layout.position)
    values = [record[other.get(end, end) + joint + rest] for end, joint, rest in parts]
    return Record(record.line, record.layout, values)


def identity(record: Record) -> Hashable:
    """What tells one element of a block from the others; a circuit has no direction."""
    fields = record.layout.position
    if "from_bus" in fields:
        ends = sorted((record.integer("from_bus"), record.integer("to_bus")))
        return *ends, record.integer("circuit") or 1
    return tuple(record[name].lstrip("0") for name in IDENTIFIERS if name in fields)
