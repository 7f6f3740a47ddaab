"""Checks of the result tables that mopf writes to a pandapower net."""

from copy import deepcopy

import numpy as np
import pandapower as pp
from pandapower.results import get_relevant_elements

from benchmarks.random_nets import Net

PIPS = {f"PDIPM_{name}TOL": 1e-9 for name in ("COST", "COMP", "GRAD")}
TABLES = [f"res_{table}" for table in get_relevant_elements("opf")]


def differences(ours: Net, theirs: Net, skipped: tuple[str, ...] = ()) -> dict[str, float]:
    """For each column, the largest difference as a share of the largest entry, or of 1.

    It is infinite where the index, the columns or the places of NaN differ.
    """
    found = {}
    for table in (table for table in TABLES if len(theirs[table]) or len(ours[table])):
        own, other = (n[table].drop(columns=list(skipped), errors="ignore") for n in (ours, theirs))
        if not (own.index.equals(other.index) and own.columns.equals(other.columns)):
            found[table] = np.inf
            continue
        for name, a, b in zip(own, own.to_numpy().T, other.to_numpy(float).T, strict=True):
            known = np.isfinite(b)
            gap = np.abs(a[known] - b[known]).max(initial=0) / np.abs(b[known]).max(initial=1)
            is_alike = np.array_equal(a[~known], b[~known], equal_nan=True) and np.isfinite(gap)
            found[f"{table}.{name}"] = gap if is_alike else np.inf
    return found


def replayed(net: Net) -> Net:
    """A copy after `runpp` from the set points in the result tables."""
    copy = deepcopy(net)
    for table in ("gen", "sgen", "load", "storage"):
        powers = ["p_mw"] if table == "gen" else ["p_mw", "q_mvar"]
        copy[table][powers], copy[table]["scaling"] = net[f"res_{table}"][powers], 1.0
    for table in ("gen", "ext_grid"):
        copy[table]["vm_pu"] = net.res_bus.vm_pu[net[table].bus].fillna(1).to_numpy()
    copy.ext_grid["va_degree"] = net.res_bus.va_degree[net.ext_grid.bus].fillna(0).to_numpy()
    copy.xward["vm_pu"] = net.res_xward.vm_internal_pu.fillna(1)
    for end in ("from", "to"):
        voltages = net.res_bus.vm_pu[net.dcline[f"{end}_bus"]]
        copy.dcline[f"vm_{end}_pu"] = voltages.fillna(1).to_numpy()
    sent = net.res_dcline
    copy.dcline["p_mw"] = sent.p_from_mw.where(net.dcline.p_mw > 0, -sent.p_to_mw)
    pp.runpp(copy, numba=False, init="results", voltage_depend_loads=False, max_iteration=30)
    return copy


def voltage_gap(ours: Net, theirs: Net) -> float:
    """The largest distance between complex voltages, in pu."""
    a, b = (n.res_bus.vm_pu * np.exp(1j * np.radians(n.res_bus.va_degree)) for n in (ours, theirs))
    return float((a - b).abs().max()) if a.isna().equals(b.isna()) else np.inf
