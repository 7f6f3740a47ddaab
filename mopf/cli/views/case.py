"""What a case holds, and whether it is feasible."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from mopf.cli.labels import Labels, labelled
from mopf.cli.layout import counted, facts, fixed, heading, note
from mopf.cli.rewording import reworded
from mopf.cli.terminal import printable
from mopf.results.diagnosis import Diagnosis

ELEMENTS = {
    "buses": "Buses",
    "generators": "Generators",
    "branches": "Branches",
    "dc_lines": "DC lines",
}
CONTROLS = {"taps": "tap", "shifts": "phase shift", "shunts": "shunt"}
OPERATING = {  # each label, and the flag that switches it on
    "capability_curves": ("Capability curves", ""),
    "linear_rows": ("Rows of A", ""),
    "reserve_zones": ("Reserve zones", "--reserves"),
    "interfaces": ("Interfaces", "--interfaces"),
}


def contents(summary: Mapping[str, Any]) -> Iterator[RenderableType]:
    """From the document that `--json` prints."""
    yield heading(summary["case"], f"on a base of {summary['base_mva']:g} MVA")
    yield facts([*_elements(summary), *_grid(summary)])


def _elements(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, label in ELEMENTS.items():
        out = summary[key] - summary["in_service"][key]
        if summary[key]:
            yield label, f"{summary[key]:,}" + (f", {out:,} of them out of service" if out else "")


def _grid(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    capacity = summary["capacity_mw"]
    controls = [counted(n, CONTROLS[kind]) for kind, n in summary["controls"].items() if n]
    yield "Transformers", f"{summary['transformers']:,} of the branches"
    yield "Rated", f"{summary['rated_branches']:,} of the branches"
    yield "Islands", f"{summary['islands']:,}"
    yield "Areas", f"{len(summary['areas']):,}"
    yield "Load", f"{fixed(summary['load_mw'])} MW, {fixed(summary['load_mvar'])} Mvar"
    yield "Capacity", "no limit" if math.isinf(capacity) else f"{fixed(capacity)} MW"
    yield "Controls", ", ".join(controls) or "none besides the generators"
    yield from _storage_and_ramps(summary["storage"], summary["ramps"])
    yield from _operating(summary["operating_constraints"])
    yield "Indices", ", ".join(summary["indices"])
    if summary["indices_lacking_data"]:
        yield "Need data", ", ".join(summary["indices_lacking_data"])


def _storage_and_ramps(
    storage: Mapping[str, Any], ramps: Mapping[str, Any]
) -> Iterator[tuple[str, str]]:
    if storage["fault"]:
        yield "Storage", f"faulty: {storage['fault']}"
    elif count := storage["count"]:
        out = count - storage["in_service"]
        units = counted(count, "unit") + f", {out:,} out of service" * bool(out)
        power, held, most = (
            fixed(storage[key]) for key in ("power_mw", "energy_mwh", "energy_rating_mwh")
        )
        yield "Storage", f"{units}: {power} MW, holding {held} of {most} MWh"
    if ramps["fault"]:
        yield "Ramp limits", f"faulty: {ramps['fault']}"
    elif count := ramps["count"]:
        yield (
            "Ramp limits",
            f"{counted(count, 'generator')}, {fixed(ramps['mw_per_hour'])} MW/h in all",
        )


def _operating(found: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, (label, flag) in OPERATING.items():
        own = found[key]
        if own["fault"]:
            yield label, f"faulty: {own['fault']}"
        elif own["count"]:
            yield label, f"{own['count']:,}" + ("" if own["on"] else f", off: use {flag}")


def verdict(diagnosis: Diagnosis) -> Iterator[RenderableType]:
    labels = Labels(diagnosis.relaxed_case)
    named = (
        replace(x, where=printable(labelled(x.where, labels.of(x)))) for x in diagnosis.actions
    )
    text = reworded(str(replace(diagnosis, actions=tuple(named))))
    first, *actions = map(printable, text.split("\n"))
    yield Text(first, style="bold green" if diagnosis.feasible else "bold red")
    if actions:
        yield Text("\n".join(actions))
        yield note("With these changes the case solves. --save writes it; --json lists them all.")
