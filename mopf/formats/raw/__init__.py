"""PSS/E's RAW files, versions 29 to 35.

- The version comes from the header's third field, or its comment, or else the first bus record.
- The data must reach the end of the FACTS and switched shunt sections, or end with `Q`.
- Buses are referred to by number, not by extended name.
- Branches are lines, switching devices, transformers, then series FACTS devices. Ratings A, B and C
  are the first three.
- Free controls are taps with COD 1 or 2, shifts with COD 3 or 5, and switched shunts with MODSW
  other than 0.
- Every CW, CZ and CM code is converted. As in PSS/E, the impedance lies between the two winding
  ratios, so it is scaled by the square of the second, and NOMV does not rebase it.
- With ZCOD 1, the windings' correction tables apply to Z12, Z23 and Z31.
- A file is solved if most buses balance within 2 MW at their stored voltages. Those voltages then
  give the Q of converters and STATCOMs, and replace a stale VMSTAR and ANSTAR. A star point that is
  absent, or 1 pu at 0 degrees, always comes from its terminals.
- A generator stored at a Q limit, short of VS, holds its stored voltage. So a solved file stays
  solved.
- A constant-admittance load is a bus shunt. An induction machine is a load at its stored power if
  the file is solved, or else left out.
- A series FACTS device is a fixed flow (mode 1), a tie (2), its set impedance (3) or LINX.

These give a warning:

- Stored angles more than 75 degrees from a transformer's shift are turned to follow it.
- A machine on a load bus (IDE 1) is out of service, as in PSS/E. One with WMOD 4 is an ordinary
  generator. A change case (IC 1) is read as a whole grid.
- GNE devices, substation nodes and switches, and the adjustments under `SOLVER` are left out.
  `VARLIM` is `power_flow(case, reactive_limits=True)`.
"""

from __future__ import annotations

from mopf.case import Case
from mopf.errors import CaseError
from mopf.formats.assembly import Grid
from mopf.formats.raw import links, network, stored_state, substations, transformers
from mopf.formats.raw.left_out import CHANGE_CASE, note_what_is_left_out
from mopf.formats.raw.sections import RawFile, recognises

__all__ = ["read", "recognises"]


def read(text: str, name: str) -> Case:
    raw = RawFile(text)
    try:
        return substations.with_coordinates(_grid(raw).to_case(name), raw)
    except CaseError as error:
        if not raw.is_change_case:
            raise
        raise CaseError(f"{error} ({CHANGE_CASE})", error.table, error.row) from None


def _grid(raw: RawFile) -> Grid:
    grid = Grid(raw.base_mva)
    if not raw.states_version:
        grid.note(raw.header.line, f"the header has no version, so {raw.version} is assumed")
    network.add_buses(grid, raw)
    network.add_loads(grid, raw)
    network.add_shunts(grid, raw)
    network.add_generators(grid, raw)
    network.add_lines(grid, raw)
    stars = transformers.add_transformers(grid, raw)
    links.add_dc_lines(grid, raw)
    links.add_facts_devices(grid, raw)
    note_what_is_left_out(grid, raw)
    stored_state.complete(
        grid, stars, list(filter(network.is_on, raw.records("induction machine")))
    )
    return grid
