"""ANAREDE's PWF files, in which Brazil's grid is published.

- Blocks read: DBAR, DLIN, DCSC, DCTR, DSHL, DBSH, DGBT, DGLT, DGER, DGEI, DCER, DCAI, DELO, DCBA,
  DCLI, DCNV, DCCV, and BASE in DCTE. They may repeat and come in any order. Records with the
  operation M or E change or remove earlier ones. `FIM` must end the file.
- Commands are not run. DCAR, DINJ and options such as `CTAP` are left out with a warning.
- Fields are in fixed columns, with five-digit bus numbers. Tabs, and fields that have visibly left
  their columns, are refused.
- Without a point, voltages, taps and charging have three implied decimals. R, X and shift have two.
- Branches are DLIN, then DCSC. Ratings A, B and C are the normal, emergency and emergency rating,
  and 9999 is no limit. MATPOWER's phase shift is minus ANAREDE's.
- Free controls are a DLIN with a tap range (33 positions if blank), a DCTR with control P or C, and
  a DBSH on a bus in mode C or D.
- A bank's Mvar comes from its groups in mode D, and from its initial Mvar in modes C and F.
- A circuit open at one end is out of service, with its exact admittance as a shunt at the other.
- A voltage-dependent load (DCAI) is constant power.
- DGER at a reference bus is widened, with a warning, if it excludes the stored output.
- DGEI machines count only at a bus whose DBAR record has no generation.
- The stored state is coarse: angles may be whole degrees, and a generator at a Q limit may store
  its set point. A file with `QLIM L` needs `power_flow(case, reactive_limits=True)`.

The layout comes from public readers and real files, not from CEPEL's manual. No real file was
available to confirm DGEI, M and E records, or a base other than 100 MVA.
"""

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
