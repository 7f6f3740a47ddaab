"""A case as it was given, before any solve."""

from __future__ import annotations

import numpy as np

from mopf.case import Case
from mopf.case.columns import Branch, Bus, Gen
from mopf.results.prices import flow_limits, unit_of
from mopf.tables.labels import (
    end_columns,
    name_column,
    pandapower_column,
)
from mopf.tables.table import Column, Table, finite, row_numbers


def case_tables(case: Case) -> dict[str, Table]:
    """By the attribute of the case that has all rows and columns."""
    bus, gen, branch = case.bus, case.gen, case.branch
    buses = (
        Column("bus", case.bus_numbers),
        name_column(case.bus_name, len(bus)),
        Column("base", bus[:, Bus.BASE_KV], "kV", usual=0),
        Column("pd", bus[:, Bus.PD], "MW", 2),
        Column("qd", bus[:, Bus.QD], "Mvar", 2),
        Column("vm_min", bus[:, Bus.VMIN], "pu", 4),
        Column("vm_max", bus[:, Bus.VMAX], "pu", 4),
        *pandapower_column(case, "bus"),
    )
    generators = (
        row_numbers("generator", len(gen)),
        name_column(case.gen_name, len(gen)),
        Column("bus", gen[:, Gen.BUS].astype(np.intp)),
        Column("in_service", case.gen_in_service, usual=True),
        Column("pg_min", gen[:, Gen.PMIN], "MW", 2),
        Column("pg_max", gen[:, Gen.PMAX], "MW", 2),
        Column("qg_min", gen[:, Gen.QMIN], "Mvar", 2),
        Column("qg_max", gen[:, Gen.QMAX], "Mvar", 2),
        *pandapower_column(case, "gen"),
    )
    branches = (
        row_numbers("branch", len(branch)),
        name_column(case.branch_name, len(branch)),
        *end_columns(branch),
        Column("in_service", case.branch_in_service, usual=True),
        Column("r", branch[:, Branch.R], "pu"),
        Column("x", branch[:, Branch.X], "pu"),
        Column("rating", finite(flow_limits(branch[:, Branch.RATE_A])), unit_of(case, "flow"), 2),
        Column("tap", case.taps, "pu", 4, usual=1),
        *pandapower_column(case, "branch"),
    )
    return {
        "gen": Table("generators", generators),
        "bus": Table("buses", buses),
        "branch": Table("branches", branches),
    }
