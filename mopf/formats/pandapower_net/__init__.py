"""pandapower nets. pandapower itself is imported only once a net is at hand."""

from __future__ import annotations

from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.case import SHUNT_LOSS
from mopf.case.operating import SEGMENTS
from mopf.errors import CaseError
from mopf.formats.pandapower_net.capability import with_curves
from mopf.formats.pandapower_net.costs import cost_tables
from mopf.formats.pandapower_net.differences import warn_of_differences
from mopf.formats.pandapower_net.elements import Element, Net
from mopf.formats.pandapower_net.geodata import coordinate_fields
from mopf.formats.pandapower_net.left_out import warn_of_what_is_left_out
from mopf.formats.pandapower_net.network import passive_network
from mopf.formats.pandapower_net.storage import storage_units
from mopf.formats.pandapower_net.units import apply_set_points, dc_lines, generators


def recognises(source: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(source).__mro__)


def read(net: Net) -> Case:
    """The problem that pandapower's `runopp` would solve. The net is not changed."""
    if not len(net.bus):
        raise CaseError("the net has no buses")
    _check_references(net)
    network = passive_network(net)
    units, gen = generators(net, network)
    gen, segments, without_curve = with_curves(net, units, gen)
    links, dcline = dc_lines(net, network)
    apply_set_points(net, network, units, gen)
    gencost, dclinecost = cost_tables(net, units, links)
    elements = {"bus": network.buses, "gen": units, "branch": network.branches, "dcline": links}
    stores, storage_fields = storage_units(net, units, gen)
    extras: dict[str, Any] = {
        "pandapower": _origin(network.bus_rows, units, network.branches, links, stores),
        **storage_fields,
        **coordinate_fields(net, network.bus, network.bus_rows),
    }
    if len(network.shunt_loss):
        extras[SHUNT_LOSS] = network.shunt_loss
    if len(segments):
        extras[SEGMENTS] = segments
    try:
        case = Case(
            base_mva=net.sn_mva,
            bus=network.bus,
            gen=gen,
            branch=network.branch,
            gencost=gencost,
            dcline=dcline,
            dclinecost=dclinecost,
            bus_name=tuple(element.name for element in network.buses),
            gen_name=tuple(element.name for element in units),
            branch_name=tuple(element.name for element in network.branches),
            name=str(net.name or "net"),
            flow_limit="current",
            extras=extras,
        )
    except CaseError as error:
        owners = elements.get((error.table or "").removesuffix("cost"))
        if not (owners and error.row):
            raise
        owner = owners[(error.row - 1) % len(owners)]
        raise CaseError(f"{owner.label} of the net: {error}", error.table, error.row) from None
    warn_of_what_is_left_out(net, without_curve)
    warn_of_differences(net, case)
    return case


def _check_references(net: Net) -> None:
    for table, frame in net.items():
        if table.startswith(("res_", "_")) or not hasattr(frame, "columns"):
            continue
        for end in {"bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus"} & {*frame.columns}:
            if len(lost := frame[end][~frame[end].isin(net.bus.index)]):
                raise CaseError(
                    f"{table} {lost.index[0]} of the net: {end} is {lost.iloc[0]}, "
                    "and the net has no such bus"
                )


def _origin(bus_rows: dict[int, int], *tables: list[Element]) -> dict[str, Floats]:
    """For each table of the net, its indices beside their rows in the case, counted from 1."""
    pairs: dict[str, list[Any]] = {"bus": [(index, row + 1) for index, row in bus_rows.items()]}
    for elements in tables:
        for row, element in enumerate(elements, 1):
            pairs.setdefault(element.table, []).append((element.number, row))
    return {table: np.array(rows, dtype=float) for table, rows in pairs.items()}
