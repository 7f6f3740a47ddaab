"""Splits a RAW file into its header, sections and records."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from mopf.formats.assembly import Layout, Record, first_lines, line_error
from mopf.formats.assembly.records import NUMBER
from mopf.formats.raw.layouts import HEADER, OPTIONAL, VERSIONS, layouts_of, sections_of

# A quoted field may hold an apostrophe, as in 'O'HARE', or else a comma.
QUOTED = r"""'[^,]{0,60}?'(?![^\s,/])|'[^']*'|"[^"]*\""""
FIELD = re.compile(rf"({QUOTED}|[^\s,/]+)\s*,?|,|(/.*)")  # or an empty field, or the comment
VERSION_IN_COMMENT = re.compile(r"(?:PSS\S{0,5}E|RAWD?|REV\w*|VERSION)[- ]*(\d\d)(?!\d)", re.I)
END_MARK = re.compile(r"END OF (BUS|LOAD|GENERATOR|BRANCH|TRANSFORMER) DATA")
UNNAMED = Layout("field")
POINTS_IN_A_LINE = 6
END_OF_FILE = "\x1a"  # as DOS marks it

Entry = list[Record]  # the lines that describe one element


def recognises(text: str) -> bool:
    lines = [line for line in first_lines(text) if not _is_remark(line)]
    header = split(lines[0]) if lines else []
    if not 2 <= len(header) <= 8 or header[0] not in ("0", "1") or not NUMBER.fullmatch(header[1]):
        return False
    marks = ("'", '"', "END OF", "PSS")
    return header[2:3] in [[str(n)] for n in VERSIONS] or any(
        mark in line.upper() for line in lines[:200] for mark in marks
    )


def split(text: str) -> list[str]:
    """The fields of a line, which commas or blanks separate. Quotes are kept."""
    return [field for field, comment in FIELD.findall(text.strip()) if not comment]


def unquoted(text: str) -> str:
    quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return text[1:-1].strip() if quoted else text


def _is_remark(text: str) -> bool:
    return text.lstrip().startswith(("@!", "/")) or not text.strip()


class RawFile:
    def __init__(self, text: str) -> None:
        self._lines = text.rstrip().split("\n")
        self._next = 0
        self._section = "case identification"
        self.header = self._take(HEADER)
        self.base_mva = self.header.positive("SBASE", 100.0)
        self.is_change_case = self.header.code("IC", (0, 1), default=0) == 1
        stated = self._stated_version()
        self._skip_titles()
        self.settings = list(self._system_wide_data())
        self.states_version = stated is not None
        self.version = stated or self._apparent_version()
        self._layouts = layouts_of(self.version)
        self.entries: dict[str, list[Entry]] = defaultdict(list)
        self.surplus = [] if self._read_sections() else list(self._lines_left())
        if not self.entries["bus"]:
            hint = ": IC = 1 marks a change case, which only adds to another" * self.is_change_case
            raise line_error(self.header.line, f"the file has no buses{hint}")

    def records(self, section: str) -> list[Record]:
        return [entry[0] for entry in self.entries[section]]

    def _stated_version(self) -> int | None:
        comment = VERSION_IN_COMMENT.search(self._lines[self.header.line - 1])
        version = int(self.header.number("REV")) or (int(comment[1]) if comment else None)
        if version is not None and version not in VERSIONS:
            cause = f"this is RAW version {version}; versions 29 to 35 are read"
            raise line_error(self.header.line, cause)
        return version

    def _apparent_version(self) -> int:
        """Up to version 30, a bus record has 11 fields, two of them its shunt."""
        first_bus = self._peek() or []
        return 30 if len(first_bus) in (10, 11) else 33 if len(first_bus) > 11 else 32

    def _skip_titles(self) -> None:
        while self._next < len(self._lines) and self._lines[self._next].startswith("@!"):
            self._next += 1
        self._next += 2

    def _system_wide_data(self) -> Iterator[tuple[int, str]]:
        self._section = "system-wide"
        first = (self._peek() or ["Q"])[0]
        if first == "0" or (first.isalpha() and first.upper() != "Q"):
            while (record := self._take(UNNAMED))["field"] != "0":
                yield record.line, self._last_line()

    def _lines_left(self) -> Iterator[int]:
        while self._peek() and (record := self._take(UNNAMED))["field"].upper() != "Q":
            if record["field"] not in ("0", END_OF_FILE):
                yield record.line

    def _peek(self) -> list[str] | None:
        while self._next < len(self._lines):
            if not _is_remark(self._lines[self._next]):
                return split(self._lines[self._next])
            self._next += 1
        return None

    def _take(self, layout: Layout) -> Record:
        fields = self._peek()
        if fields is None:
            cause = f"the file is cut short: it ends inside the {self._section} data, with no Q"
            raise line_error(len(self._lines), cause)
        self._next += 1
        return Record(self._next, layout, fields)

    def _skip_to_end_mark(self) -> None:
        while self._take(UNNAMED)["field"] != "0":
            pass

    def _read_sections(self) -> bool:
        """Says whether the data has ended."""
        for section in sections_of(self.version):
            self._section = section
            if section in OPTIONAL and self._peek() is None:
                return True
            if section == "switching device" and "BEGIN TRANSFORMER" in self._last_line():
                continue
            layout = self._layouts.get(section, UNNAMED)
            while (record := self._take(layout)).values[0] != "0":
                if record.values[0].upper() == "Q":
                    return True
                self.entries[section].append([record, *self._continuation(record)])
            self._check_end_mark()
        return False

    def _last_line(self) -> str:
        return self._lines[self._next - 1].upper()

    def _check_end_mark(self) -> None:
        """Only their order tells sections apart, so one that is missing shifts all the others."""
        named = END_MARK.search(self._last_line())
        if named and named[1].lower() != self._section and self.entries[self._section]:
            cause = f"this ends {named[1].lower()} data, where version {self.version} has"
            raise line_error(self._next, f"{cause} {self._section} data: is a 0 line missing?")

    def _continuation(self, first: Record) -> Iterator[Record]:
        """The further lines of the element that `first` opens."""
        match self._section:
            case "transformer":
                yield from self._several("impedances", 1)
                yield from self._several("winding", 3 if first.integer("K") else 2)
            case "two-terminal DC":
                yield from self._several("converter", 2)
            case "VSC DC":
                yield from self._several("VSC", 2)
            case "multi-terminal DC":
                yield from self._several("terminal", first.integer("NCONV"))
                self._several("", first.integer("NDCBS") + first.integer("NDCLN"))
            case "impedance correction" if self.version >= 34:
                yield from self._more_points(first)
            case "GNE device":
                self._several("", _gne_lines(first))
            case "substation":
                while (node := self._take(self._layouts["node"])).values[0] != "0":
                    yield node
                for _ in ("switching devices", "terminals"):
                    self._skip_to_end_mark()

    def _several(self, kind: str, count: int) -> list[Record]:
        return [self._take(self._layouts.get(kind, UNNAMED)) for _ in range(count)]

    def _more_points(self, first: Record) -> Iterator[Record]:
        """A table goes on until a line is not full, or ends in a point with a factor of 0."""
        values = numbers(first)[1:]
        while len(values) >= 3 * POINTS_IN_A_LINE and any(values[-2:]):
            if self._peek() == ["0"]:
                return
            record = self._take(UNNAMED)
            values = numbers(record)
            yield record


def numbers(record: Record) -> list[float]:
    """Every field of a line that has no names for them."""
    return [Record(record.line, UNNAMED, [text]).number("field") for text in record.values]


def _gne_lines(first: Record) -> int:
    """A line of status, then the real, integer and text parameters, ten to a line."""
    terminals = Record(first.line, Layout("_ _ NTERM"), first.values).integer("NTERM", 1)
    counts = Record(first.line, Layout("NREAL NINTG NCHAR"), first.values[3 + terminals :])
    return 1 + sum(-(-counts.integer(name) // 10) for name in counts.layout.position)
