"""What the elements of a net draw that cannot be dispatched: constant powers, and shunts."""

from __future__ import annotations

import numpy as np

from mopf._typing import Floats, Ints
from mopf.formats.pandapower_net.branches import Complexes
from mopf.formats.pandapower_net.capability import sgen_reactive_limits
from mopf.formats.pandapower_net.elements import FLEXIBLE, Net, column, controllable, in_service
from mopf.formats.pandapower_net.transformers import characteristic_rows

PRODUCERS = ("sgen", "asymmetric_sgen")

_CONSTANT = ("load", "motor", "sgen", "storage", "ward", "xward")
_ASYMMETRIC = ("asymmetric_load", "asymmetric_sgen")


def constant_powers(net: Net) -> dict[str, Complexes]:
    """By table, the MVA that each element draws: none if it is controllable or out of service."""
    tables = [table for table in (*_CONSTANT, *_ASYMMETRIC) if len(net[table])]
    return {table: _running(net, table, _power(net, table), table in FLEXIBLE) for table in tables}


def shunt_powers(net: Net) -> dict[str, Complexes]:
    """By table, the MVA that each element draws at 1 pu."""
    tables = [table for table in ("shunt", "ward", "xward") if len(net[table])]
    return {table: _running(net, table, _shunt(net, table), False) for table in tables}


def summed(rows: Ints, powers: Complexes, count: int) -> Complexes:
    return np.bincount(rows, powers.real, count) + 1j * np.bincount(rows, powers.imag, count)


def sgens_within_limits(net: Net) -> tuple[Floats, Floats]:
    sgen = net["sgen"]
    limits = column(sgen, "min_p_mw", -np.inf), column(sgen, "max_p_mw", np.inf)
    p, q = sgen.numbers("p_mw"), sgen.numbers("q_mvar")
    return p.clip(*limits), q.clip(*sgen_reactive_limits(net))


def _running(net: Net, table: str, powers: Complexes, is_flexible: bool) -> Complexes:
    running = in_service(net[table]) & in_service(net["bus"])[net.buses(table)]
    if is_flexible:
        running &= ~controllable(net, table)
    net[table].refuse(running & ~np.isfinite(powers), "its power is missing or not a number")
    return np.where(running, -powers if table in PRODUCERS else powers, 0)


def _power(net: Net, table: str) -> Complexes:
    given = net[table].numbers
    if table in ("ward", "xward"):
        return given("ps_mw") + 1j * given("qs_mvar")
    if table == "sgen":
        p, q = sgens_within_limits(net)
    elif table == "motor":
        p = given("pn_mech_mw") * given("loading_percent") / given("efficiency_percent")
        q = np.abs(p) * np.sqrt(given("cos_phi") ** -2 - 1)
    elif table in _ASYMMETRIC:
        p = np.sum([given(f"p_{phase}_mw") for phase in "abc"], axis=0)
        q = np.sum([given(f"q_{phase}_mvar") for phase in "abc"], axis=0)
    else:
        p, q = given("p_mw"), given("q_mvar")
    return (p + 1j * q) * given("scaling", 1)


def _shunt(net: Net, table: str) -> Complexes:
    frame = net[table]
    if table != "shunt":
        return frame.numbers("pz_mw") + 1j * frame.numbers("qz_mvar")
    powers = (frame.numbers("p_mw") + 1j * frame.numbers("q_mvar")) * frame.numbers("step", 1)
    if (tabular := (column(frame, "step_dependency_table", 0) != 0) & in_service(frame)).any():
        steps = net["shunt_characteristic_table"]
        rows = characteristic_rows(steps, frame.where(tabular), "step")
        powers[tabular] = (steps.numbers("p_mw") + 1j * steps.numbers("q_mvar"))[rows]
    kv, rated = net["bus"].numbers("vn_kv")[net.buses(table)], frame.numbers("vn_kv")
    return powers * np.where(np.isnan(rated), 1, kv / rated) ** 2
