"""Line reactors (DSHL) and switched banks (DBSH)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator

from mopf.formats.assembly import Bank, Grid, Record, line_error
from mopf.formats.pwf.circuits import Circuits
from mopf.formats.pwf.layouts import BANK_GROUP, BLOCKS, is_on
from mopf.formats.pwf.script import ADD, REMOVE, Script, applied, identity, operation

ROUNDING = 1.0  # Mvar by which a bank's header may differ from its groups without remark


def add_line_shunts(grid: Grid, script: Script, circuits: Circuits) -> None:
    for record in script.records("DSHL"):
        if circuit := circuits.find(record):
            for end in ("from", "to"):
                if is_on(record, f"{end}_status"):
                    circuit.add_shunt(grid.bus(record, f"{end}_bus"), record.number(f"{end}_shunt"))


def add_banks(grid: Grid, script: Script, circuits: Circuits) -> None:
    for header, groups in _banks(script):
        bank = _bank(grid, header, [group for group in groups if is_on(group)])
        if header.integer("to_bus"):
            _add_line_bank(grid, circuits, header, bank)
            continue
        bus = grid.bus(header, "from_bus")
        if header["clear"].upper() == "S":
            bus.shunt = 0j
        if header.letter("mode", "CDF") == "F":
            grid.note(header.line, "switched shunts that are locked stay as they are")
            bank.blocks = []
        bus.banks.append(bank)


def _add_line_bank(grid: Grid, circuits: Circuits, header: Record, bank: Bank) -> None:
    if circuit := circuits.find(header):
        bus = grid.bus(header, "end" if header.integer("end") else "from_bus")
        if bus is not circuit.branch.start and bus is not circuit.branch.end:
            raise header.error("end", "that is neither end of the circuit")
        circuit.add_shunt(bus, bank.mvar)
        if header.letter("mode", "CDF") != "F":
            grid.note(header.line, "switched banks on lines stay as they are")


def _bank(grid: Grid, header: Record, groups: list[Record]) -> Bank:
    """The header gives the Mvar of a fixed or continuous bank, and the groups a discrete one's."""
    mode = header.letter("mode", "CDF")
    blocks = [(group.integer("units", 1), group.number("Mvar")) for group in groups]
    switched_in = sum(
        group.integer("in_service", units) * size
        for group, (units, size) in zip(groups, blocks, strict=True)
    )
    bank = Bank(header.line, switched_in, blocks, continuous=mode == "C")
    stated = header.number("initial", switched_in)
    if mode == "F" or (mode == "C" and bank.low <= stated <= bank.high):
        bank.mvar = stated
    if abs(stated - switched_in) > ROUNDING:
        winner = "initial Mvar" if bank.mvar == stated else "groups"
        grid.note(header.line, f"banks whose initial Mvar and groups differ follow the {winner}")
    return bank


def _banks(script: Script) -> Iterator[tuple[Record, list[Record]]]:
    """Each bank's header and groups, once changes and removals are applied."""
    headers = []
    groups: dict[int, list[Record]] = defaultdict(list)
    first_line: dict[Hashable, int] = {}
    for header, members in _paragraphs(script):
        key = identity(header)
        if operation(header) in ADD or key not in first_line:
            first_line[key] = header.line
        groups[first_line[key]] += members
        headers.append(header)
        if operation(header) in REMOVE:
            del first_line[key]
    for header in applied(headers):
        yield header, applied(groups[header.line])


def _paragraphs(script: Script) -> Iterator[tuple[Record, list[Record]]]:
    header: Record | None = None
    groups: list[Record] = []
    for line, text in script.blocks["DBSH"]:
        if text.strip().upper() == "FBAN":
            if header:
                yield header, groups
            header, groups = None, []
        elif header:
            groups.append(BANK_GROUP.cut(line, text))
        else:
            header = BLOCKS["DBSH"].cut(line, text)
    if header:
        raise line_error(header.line, "this bank has no FBAN to end it")
