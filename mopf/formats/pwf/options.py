"""Options and commands that would change ANAREDE's answer, and that are not carried out."""

from __future__ import annotations

import re

from mopf.formats.assembly import Grid
from mopf.formats.pwf.script import Script

# The solver, its start, reports, monitoring and files. The controls CELO and CREM are remarked on
# with the DC links and generators that they act on.
# fmt: off
HARMLESS_OPTIONS = frozenset({
    "NEWT", "STEP", "FLAT", "PART", "IANG", "MFCT", "IMPR", "FILE", "CONT", "80CO", "SUBS", "NOVO",
    "RCVG", "RMON", "RBAR", "RLIN", "RGER", "RTOT", "RREF",
    "MOST", "MOSG", "MOSF", "MOCT", "MOCG", "MOCF", "CELO", "CREM",
})
# fmt: on
HARMLESS_COMMANDS = frozenset({"TITU", "EXLF", "RELA", "ULOG"})
OPTION = re.compile(r"\b(\w{4})\b(?: +([LD])\b)?")


def note_options(grid: Grid, script: Script) -> None:
    on = _switched_on(script)
    if line := on.pop("QLIM", None):
        grid.note(line, "option QLIM asks for Q limits; power_flow needs reactive_limits=True")
    if on:
        grid.note(min(on.values()), f"power_flow does not apply the options {', '.join(on)}")
    for line, text in script.commands:
        if text[:4] not in HARMLESS_COMMANDS and not script.blocks.get(text[:4]):
            grid.note(line, f"{text[:4]} commands are not carried out")


def _switched_on(script: Script) -> dict[str, int]:
    """Each option that matters and that DOPC or EXLF leaves on, with its line."""
    runs = [(line, text[4:]) for line, text in script.commands if text.startswith("EXLF")]
    on: dict[str, int] = {}
    for line, text in sorted(script.blocks["DOPC"] + runs):
        for name, state in OPTION.findall(text.upper()):
            if state == "D":
                on.pop(name, None)
            elif name not in HARMLESS_OPTIONS:
                on[name] = line
    return on
