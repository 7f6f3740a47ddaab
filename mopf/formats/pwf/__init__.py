"""ANAREDE's PWF files, in which Brazil's grid is published."""

from __future__ import annotations

from mopf.case import Case
from mopf.formats.assembly import Grid
from mopf.formats.pwf.buses import add_buses, add_compensators, add_generators, add_loads
from mopf.formats.pwf.circuits import Circuits
from mopf.formats.pwf.links import add_links
from mopf.formats.pwf.options import note_options
from mopf.formats.pwf.script import Script, recognises
from mopf.formats.pwf.shunts import add_banks, add_line_shunts

__all__ = ["read", "recognises"]


def read(text: str, name: str) -> Case:
    script = Script(text)
    grid = Grid(script.base_mva())
    buses = script.records("DBAR")
    add_buses(grid, script, buses)
    add_generators(grid, script, buses)
    add_compensators(grid, script)
    add_loads(grid, script)
    circuits = Circuits(grid, script)
    add_line_shunts(grid, script, circuits)
    add_banks(grid, script, circuits)
    circuits.move_shunts_to_buses()
    add_links(grid, script)
    for code, line in script.unread():
        grid.note(line, f"{code} records are left out")
    note_options(grid, script)
    return grid.to_case(name)
