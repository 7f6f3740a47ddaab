"""PSS/E's RAW files, versions 29 to 35."""

from __future__ import annotations

from mopf.case import Case
from mopf.errors import CaseError
from mopf.formats.assembly import Grid
from mopf.formats.raw import links, network, stored_state, transformers
from mopf.formats.raw.left_out import CHANGE_CASE, note_what_is_left_out
from mopf.formats.raw.sections import RawFile, recognises

__all__ = ["read", "recognises"]


def read(text: str, name: str) -> Case:
    raw = RawFile(text)
    try:
        return _grid(raw).to_case(name)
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
