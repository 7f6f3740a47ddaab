"""pandapower nets, read with NumPy from their DataFrames. That needs no pandapower."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.case import SHUNT_LOSS
from mopf.case.operating import SEGMENTS
from mopf.errors import CaseError
from mopf.formats.pandapower_net.capability import with_curves
from mopf.formats.pandapower_net.costs import cost_tables
from mopf.formats.pandapower_net.differences import warn_of_differences
from mopf.formats.pandapower_net.elements import Element, Net, Table
from mopf.formats.pandapower_net.geodata import coordinate_fields
from mopf.formats.pandapower_net.left_out import warn_of_what_is_left_out
from mopf.formats.pandapower_net.network import Network, passive_network
from mopf.formats.pandapower_net.storage import storage_units
from mopf.formats.pandapower_net.units import apply_set_points, dc_lines, generators

KEYWORDS = "pandapower_keywords"  # the field of a case that has any given to `runopp`

_INDEXED = {"bus", "line", "trafo", "trafo3w", "impedance", "switch", "xward", "dcline", "gen"}
_INDEXED |= {"ext_grid", "sgen", "load", "storage"}
_ENDS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")


def recognises(source: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(source).__mro__)


def read(source: Any) -> Case:
    """The problem that pandapower's `runopp` would solve. The net is not changed.

    Any mapping will do that has the DataFrames, `sn_mva` and `f_hz`. Empty tables may be absent.
    """
    return case_of(network_of(Net(source)))


def network_of(net: Net) -> Network:
    if not len(net["bus"]):
        raise CaseError("the net has no buses")
    _check_references(net)
    return passive_network(net)


def case_of(network: Network) -> Case:
    net = network.net
    network.warn()
    units, gen = generators(net, network)
    gen, segments, without_curve = with_curves(net, units, gen)
    links, dcline = dc_lines(net, network)
    apply_set_points(net, network, units, gen)
    gencost, dclinecost = cost_tables(net, units, links)
    elements = {"bus": network.buses, "gen": units, "branch": network.branches, "dcline": links}
    stores, storage_fields = storage_units(net, units, gen)
    extras: dict[str, Any] = {
        "pandapower": origin_of(network, units, network.branches, links, stores),
        **storage_fields,
        **coordinate_fields(net, network.bus, network.bus_rows),
    }
    if len(network.shunt_loss):
        extras[SHUNT_LOSS] = network.shunt_loss
    if net.keywords:
        extras[KEYWORDS] = net.keywords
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
            name=str(net.source.get("name") or "net"),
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
    warn_of_differences(network, case)
    return case


def _check_references(net: Net) -> None:
    for table in net.filled:
        frame = net[table]
        if table in _INDEXED and frame.index.dtype.kind not in "iu":
            frame.index = _whole_numbers(frame)
        if table in _INDEXED and not net.source[table].index.is_unique:
            frame.refuse(frame.positions(frame.index) != np.arange(len(frame)), "its index repeats")
    for table in net.filled:
        for end in _ENDS:
            if end in net[table]:
                net.buses(table, end)


def _whole_numbers(frame: Table) -> Ints:
    if not all(isinstance(i, Real) and float(i).is_integer() for i in frame.index.tolist()):
        raise CaseError(f"the index of the net's {frame.name} must be whole numbers")
    return frame.index.astype(np.intp)


def origin_of(network: Network, *tables: list[Element]) -> dict[str, Floats]:
    """For each table of the net, its indices beside their rows in the case, counted from 1."""
    pairs: dict[str, list[int]] = {}
    for elements in tables:
        for row, (table, number, _) in enumerate(elements, 1):
            pairs.setdefault(table, []).extend((number, row))
    buses = np.column_stack([network.net["bus"].index, network.bus_rows + 1.0])
    return {"bus": buses} | {t: np.array(own, float).reshape(-1, 2) for t, own in pairs.items()}
