"""The IEEE Common Data Format of 1973.

- Fields are in the standard's columns. A card that has left them is read by its blanks, if it has
  every field.
- The item counts in the headings are ignored. `-999` must end the buses and the branches.
- Branches of types 2 and 3 have a free tap, and those of type 4 a free shift. Ratings A, B and C
  are the file's three.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from mopf.case import Case
from mopf.case.columns import PQ, PV, REFERENCE
from mopf.formats.assembly import (
    Branch,
    Bus,
    Columns,
    Generator,
    Grid,
    Range,
    Record,
    first_lines,
    line_error,
)
from mopf.formats.assembly.records import NUMBER

# The blank columns between the standard's fields belong to the next field: files use them.
TITLE = Columns(MVA_base=(31, 37))
BUS = Columns(
    bus=(1, 5), name=(6, 17), area=(18, 20), zone=(21, 23), type=(24, 26), voltage=(27, 33),
    angle=(34, 40), load_MW=(41, 49), load_Mvar=(50, 59), generation_MW=(60, 67),
    generation_Mvar=(68, 75), base_kV=(76, 83), desired_voltage=(84, 90), maximum=(91, 98),
    minimum=(99, 106), G=(107, 114), B=(115, 122), remote_bus=(123, 127),
)  # fmt: skip
BRANCH = Columns(
    tap_bus=(1, 4), Z_bus=(5, 9), area=(10, 12), zone=(13, 15), circuit=(16, 17), type=(18, 19),
    R=(20, 29), X=(30, 40), B=(41, 50), rating_1=(51, 55), rating_2=(56, 61), rating_3=(62, 67),
    control_bus=(68, 72), side=(73, 74), ratio=(75, 82), angle=(83, 90), minimum=(91, 97),
    maximum=(98, 104), step=(105, 111),
)  # fmt: skip

READ = ("BUS DATA", "BRANCH DATA")
HARMLESS = ("LOSS ZONES", "INTERCHANGE DATA", "TIE LINES")
OUTSIDE = "unheaded"  # stands for the heading of cards between sections
BUS_KINDS = {0: PQ, 1: PQ, 2: PV, 3: REFERENCE}
WITHIN_VOLTAGE_LIMITS = 1
TAP_CHANGERS, PHASE_SHIFTER = (2, 3), 4
HEADING = re.compile(r"\s*([A-Z][A-Z\s]{0,30}?)\s+FOLLOWS?\b", re.IGNORECASE)
SECTION_END = re.compile(r"\s*-9+(\s|$)")

Lines = list[tuple[int, str]]


def recognises(text: str) -> bool:
    return any(_heading(line) == "BUS DATA" for line in first_lines(text)[:20])


def read(text: str, name: str) -> Case:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    sections = dict(_sections(lines))
    for needed in READ:
        if needed not in sections:
            last = lines[-1][0] if lines else 1
            raise line_error(last, f"the file ends without {needed}: cut short, or not IEEE CDF")
    grid = Grid(_base_mva(lines))
    for line, card in sections["BUS DATA"]:
        _add_bus(grid, _record(BUS, line, card, labels=2))
    for line, card in sections["BRANCH DATA"]:
        _add_branch(grid, _record(BRANCH, line, card, labels=0))
    for heading in (heading for heading in sections if heading not in READ + HARMLESS):
        for line, _ in sections[heading]:
            grid.note(line, f"{heading} cards are left out")
    if not grid.buses:
        raise line_error(lines[0][0], "the file has no buses")
    return grid.to_case(name)


def _heading(text: str) -> str | None:
    match = HEADING.match(text)
    return " ".join(match[1].upper().split()) if match else None


def _sections(lines: Lines) -> Iterator[tuple[str, Lines]]:
    """The counts in the headings are wrong even in the archive, so only the end cards count."""
    heading, opened = None, 0
    seen: set[str] = set()
    outside: Lines = []
    for index, (line, text) in enumerate(lines):
        if heading is None:
            if text.strip().upper().startswith("END OF DATA"):
                break
            heading, opened = _heading(text), index
            if seen and heading is None and not SECTION_END.match(text):
                outside.append((line, text))
            if heading in seen:
                raise line_error(line, f"{heading} appears a second time")
        elif SECTION_END.match(text):
            yield heading, lines[opened + 1 : index]
            seen.add(heading)
            heading = None
        elif heading in READ and _heading(text):
            raise line_error(line, f"a new section starts before the -999 that ends {heading}")
    if heading:
        raise line_error(lines[-1][0], f"the file is cut short: it ends inside {heading}")
    yield OUTSIDE, outside


def _base_mva(lines: Lines) -> float:
    first = next(index for index, (_, text) in enumerate(lines) if _heading(text))
    if first == 0:
        raise line_error(lines[0][0], "the title card, which holds the MVA base, is missing")
    line, title = lines[first - 1]
    for word in re.finditer(r"\S+", title):
        if word.start() < 37 and word.end() > 31 and NUMBER.fullmatch(word[0]):
            return Record(line, TITLE, [word[0]]).positive("MVA_base")
    return TITLE.cut(line, title).positive("MVA_base")


def _record(layout: Columns, line: int, text: str, labels: int) -> Record:
    """By columns; or by blanks after the first `labels` fields, if that gives every field.

    Retyped files drift off their columns, while in the archive's some fields touch.
    """
    record = layout.cut(line, text)
    words = text[layout.slices[labels].start :].split()
    fields = record.values[labels:]
    filled = [value for value in fields if value]
    drifted = filled != words[: len(filled)]
    if drifted and len(words) >= len(fields) and all(map(NUMBER.fullmatch, words)):
        record.values[labels:] = words[: len(fields)]
    return record


def _add_bus(grid: Grid, record: Record) -> None:
    kind = record.code("type", BUS_KINDS, default=0)
    if record.integer("bus") <= 0:
        raise record.error("bus", "it must be positive")
    bus = Bus(
        record.line,
        record.integer("bus"),
        record["name"],
        BUS_KINDS[kind],
        vm=record.positive("voltage", 1.0),
        va=record.number("angle"),
        base_kv=record.number("base_kV"),
        area=record.integer("area", 1),
        zone=record.integer("zone", 1),
        load=record.pair("load_MW", "load_Mvar"),
        shunt=record.pair("G", "B") * grid.base_mva,
    )
    grid.add_bus(bus)
    if kind == WITHIN_VOLTAGE_LIMITS and record.number("maximum"):
        bus.vmin, bus.vmax = record.number("minimum"), record.number("maximum")
    else:
        grid.note(record.line, "buses without voltage limits get 0.9 to 1.1 pu")
    _add_generator(grid, record, bus)


def _add_generator(grid: Grid, record: Record, bus: Bus) -> None:
    power = record.pair("generation_MW", "generation_Mvar")
    if bus.kind == PQ and not power:
        return
    unit = Generator(record.line, bus, bus.name, power, power.imag, power.imag, bus.vm)
    grid.generators.append(unit)
    if bus.kind == PQ:
        return
    unit.qmin, unit.qmax = record.number("minimum"), record.number("maximum")
    if record.integer("remote_bus") in (0, bus.number):
        unit.vg = record.positive("desired_voltage", bus.vm)
    else:
        grid.note(record.line, "generators that regulate a remote bus hold their own voltage")


def _add_branch(grid: Grid, record: Record) -> None:
    start, end = grid.bus(record, "tap_bus"), grid.bus(record, "Z_bus")
    kind = record.code("type", range(5), default=0)
    branch = Branch(
        record.line,
        start,
        end,
        f"{start.number}-{end.number} {record['circuit']}".strip(),
        record.pair("R", "X"),
        charging=record.number("B"),
        ratings=tuple(record.number(f"rating_{n}") for n in (1, 2, 3)),
        tap=record.number("ratio") or float(kind != 0),
        shift=record.number("angle"),
    )
    grid.branches.append(branch)
    if kind in (*TAP_CHANGERS, PHASE_SHIFTER):
        low, high = sorted((record.number("minimum"), record.number("maximum")))
        reach = Range(low, high, abs(record.number("step")))
        if kind == PHASE_SHIFTER:
            branch.shift_range = reach
        else:
            branch.tap_range = reach
