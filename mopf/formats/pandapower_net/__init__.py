"""pandapower nets. pandapower itself is imported only once a net is at hand."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.errors import CaseError, CaseWarning
from mopf.formats.pandapower_net.costs import cost_tables
from mopf.formats.pandapower_net.elements import Element, Net, column, in_service
from mopf.formats.pandapower_net.network import DEVICES_LEFT_OUT, passive_network
from mopf.formats.pandapower_net.units import apply_set_points, dc_lines, generators

_LOAD_MODELS = [f"const_{kind}{of}_percent" for kind in "zi" for of in ("", "_p", "_q")]


def recognises(source: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(source).__mro__)


def read(net: Net) -> Case:
    """The problem that pandapower's `runopp` would solve. The net is not changed."""
    if not len(net.bus):
        raise CaseError("the net has no buses")
    _check_references(net)
    network = passive_network(net)
    units, gen = generators(net, network)
    links, dcline = dc_lines(net, network)
    apply_set_points(net, network, units, gen)
    gencost, dclinecost = cost_tables(net, units, links)
    elements = {"bus": network.buses, "gen": units, "branch": network.branches, "dcline": links}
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
            extras={"pandapower": _origin(network.bus_rows, units, network.branches, links)},
        )
    except CaseError as error:
        owners = elements.get((error.table or "").removesuffix("cost"))
        if not (owners and error.row):
            raise
        owner = owners[(error.row - 1) % len(owners)]
        raise CaseError(f"{owner.label} of the net: {error}", error.table, error.row) from None
    _warn_of_what_is_left_out(net)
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


def _warn_of_what_is_left_out(net: Net) -> None:
    varying = np.any([column(net.load, name, 0) for name in _LOAD_MODELS], axis=0)
    curves = [column(net[table], "reactive_capability_curve", 0) for table in ("gen", "sgen")]
    counts = {
        "voltage-dependent loads are read as constant power": varying & in_service(net.load),
        "capability curves are left out": np.concatenate(curves),
        **{
            f"elements of the table {table} are left out": in_service(net[table])
            for table in (*DEVICES_LEFT_OUT, "controller")
            if table in net
        },
    }
    for what, which in counts.items():
        if which.any():
            warnings.warn(f"{np.count_nonzero(which)} {what}", CaseWarning, stacklevel=4)
