"""PSS/E's RAW files, versions 29 to 35."""

from __future__ import annotations

from mopf.case import Case
from mopf.formats.assembly import Grid
from mopf.formats.raw import links, network, transformers
from mopf.formats.raw.sections import RawFile, recognises

__all__ = ["read", "recognises"]

LEFT_OUT = {
    "GNE device": "GNE devices are left out",
    "induction machine": "induction machines are left out",
    "substation": "substations' nodes and switches are left out; their buses stay whole",
}


def read(text: str, name: str) -> Case:
    raw = RawFile(text)
    grid = Grid(raw.base_mva)
    if not raw.states_version:
        grid.note(raw.header.line, f"the header has no version, so {raw.version} is assumed")
    network.add_buses(grid, raw)
    network.add_loads(grid, raw)
    network.add_shunts(grid, raw)
    network.add_generators(grid, raw)
    network.add_lines(grid, raw)
    transformers.add_transformers(grid, raw)
    links.add_dc_lines(grid, raw)
    links.add_facts_devices(grid, raw)
    for section, remark in LEFT_OUT.items():
        for record in raw.records(section):
            grid.note(record.line, remark)
    return grid.to_case(name)
