"""Warnings of the tables, columns and options of a net that are not modelled."""

from __future__ import annotations

import numpy as np

from mopf import errors
from mopf.formats.pandapower_net.elements import (
    NETWORK_OPTIONS,
    Net,
    column,
    controllable,
    in_service,
    labels,
    warn,
)

_POWERS = ("controllable", "min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")
_VOLTAGES = ("min_vm_pu", "max_vm_pu")
_DC_LIMITS = [f"{limit}_q_{end}_mvar" for limit in ("min", "max") for end in ("from", "to")]

# The tables that are read, each with those of its limits that are read or are harmless.
_READ = {
    "bus": _VOLTAGES,
    "gen": (*_POWERS, *_VOLTAGES),
    "storage": (*_POWERS, "min_e_mwh", "max_e_mwh"),
    "dcline": ("max_p_mw", *_DC_LIMITS),
    "line": ("max_loading_percent", "max_i_ka"),
    "shunt": ("max_step",),
    **dict.fromkeys(["ext_grid", "sgen", "load"], _POWERS),
    **dict.fromkeys(["trafo", "trafo3w"], ("max_loading_percent",)),
    **dict.fromkeys(["impedance", "switch", "ward", "xward", "motor", "poly_cost", "pwl_cost"], ()),
    **dict.fromkeys(["asymmetric_load", "asymmetric_sgen"], ()),
}
_HARMLESS_TABLES = {"measurement", "group", "protection", "output_writer", "substation"}
_HARMLESS_TABLES |= {"loadcases", "q_capability_curve_table"}
_HARMLESS_OPTIONS = {"algorithm", "init", "init_vm_pu", "init_va_degree", "init_results", "numba"}
_HARMLESS_OPTIONS |= {"max_iteration", "tolerance_mva", "lightsim2grid", "recycle", "v_debug", "ac"}
_HARMLESS_OPTIONS |= {"check_connectivity", "voltage_depend_loads", "trafo_loading", "mode"}
_HARMLESS_OPTIONS |= {"use_umfpack", "permc_spec", "only_v_results", "copy_constraints_to_ppc"}
_LOAD_MODELS = [f"const_{kind}{of}_percent" for kind in "zi" for of in ("", "_p", "_q")]


def warn_of_what_is_left_out(net: Net, without_curve: list[str]) -> None:
    _elements(net)
    _curves(without_curve)
    _columns(net)
    _options(net)


def _elements(net: Net) -> None:
    varying = np.any([column(net["load"], name, 0) for name in _LOAD_MODELS], axis=0)
    counts = {
        "voltage-dependent loads are read as constant power": varying & in_service(net["load"]),
        **{
            f"elements of the table {table} are left out": in_service(net[table])
            for table in net.filled
            if table not in _READ and not _is_harmless(table)
            if not (table == "controller" and net.is_controlled)
        },
    }
    for what, which in counts.items():
        if which.any():
            errors.warn(f"{np.count_nonzero(which)} {what}")


def _curves(units: list[str]) -> None:
    warn(
        "capability curves are left out where they are missing, faulty, or not convex from "
        "min_p_mw to max_p_mw (a curve is flat beyond its ends); min_q_mvar and max_q_mvar hold",
        units,
    )


def _is_harmless(table: str) -> bool:
    """A characteristic acts only through the element or the controller that names it."""
    is_drawing_or_result = table.startswith(("res_", "_")) or table.endswith("geodata")
    return is_drawing_or_result or "characteristic" in table or table in _HARMLESS_TABLES


def _columns(net: Net) -> None:
    unread = [
        f"{table}.{name}"
        for table, read in _READ.items()
        for name in map(str, net[table].columns)
        if name.startswith(("min_", "max_", "controllable", "redispatch_")) and name not in read
        if any(value and value == value for value in net[table][name].tolist())
    ]
    warn("these columns are left out, as in pandapower's own OPF", unread)
    stores = controllable(net, "storage") & in_service(net["storage"])
    warn(
        "without max_e_mwh, storage is a generator whose energy has no limit, also in a schedule",
        labels(
            "storage",
            net["storage"],
            stores & np.isnan(column(net["storage"], "max_e_mwh", np.nan)),
        ),
    )
    if not net.options["consider_line_temperature"]:
        heated = column(net["line"], "temperature_degree_celsius", 20) != 20
        warn(
            "temperatures are left out; to apply them, call "
            "set_user_pf_options(net, consider_line_temperature=True)",
            labels("line", net["line"], heated & in_service(net["line"])),
        )


def _options(net: Net) -> None:
    known = {*NETWORK_OPTIONS, *_HARMLESS_OPTIONS}
    unread = [
        key for key, value in net.stored_options.items() if key not in known and np.any(value)
    ]
    hint = "; power_flow takes reactive_limits=True" if "enforce_q_lims" in unread else ""
    warn(f"these options of runpp are left out{hint}", unread)
