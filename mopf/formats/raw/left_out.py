"""What a RAW file holds that could change the answer, and that is not modelled."""

from __future__ import annotations

import re

from mopf.formats.assembly import Grid
from mopf.formats.raw.layouts import HARMLESS_SECTIONS, HARMLESS_SETTINGS, READ_SECTIONS
from mopf.formats.raw.sections import RawFile

CHANGE_CASE = "IC = 1 marks a change case, which only adds to another; it is read as a whole grid"
REMARKS = {"substation": "substations' nodes and switches are left out; their buses stay whole"}
ADJUSTMENTS = ("ACTAPS", "AREAIN", "PHSHFT", "SWSHNT")  # taps, interchange, shifts and shunts
OPTION = re.compile(r"(\w+) *= *(-?\d{1,9})")


def note_what_is_left_out(grid: Grid, raw: RawFile) -> None:
    if raw.is_change_case:
        grid.note(raw.header.line, CHANGE_CASE)
    for line, text in raw.settings:
        _note_setting(grid, line, text.upper())
    for section in raw.entries:
        if section not in READ_SECTIONS | HARMLESS_SECTIONS:
            for record in raw.records(section):
                grid.note(record.line, REMARKS.get(section, f"{section}s are left out"))
    for line in raw.surplus:
        grid.note(line, f"records after the last section of version {raw.version} are left out")


def _note_setting(grid: Grid, line: int, text: str) -> None:
    keyword = re.split(r"[\s,]", text.strip())[0]
    if keyword == "SOLVER":
        options = {name: int(value) for name, value in OPTION.findall(text)}
        if options.get("VARLIM", -1) >= 0:
            grid.note(line, "VARLIM asks for Q limits; power_flow needs reactive_limits=True")
        if names := [name for name in ADJUSTMENTS if options.get(name)]:
            grid.note(line, f"power_flow does not make the adjustments {', '.join(names)}")
    elif keyword not in HARMLESS_SETTINGS:
        grid.note(line, f"system-wide {keyword:.20} records are left out")
