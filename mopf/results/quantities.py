"""The arrays of a result that terms can act on."""

import numpy as np

from mopf._typing import Mask
from mopf.case import Case
from mopf.case.columns import Bus
from mopf.terms import QUANTITIES as QUANTITIES
from mopf.terms import Power, Term

FLOWS = ("pf", "qf", "pt", "qt")
LOAD_CHANGES = ("shed", "var_added", "load_factor")  # variables that only an index brings


def rows_in_service(case: Case, quantity: str, energised: Mask) -> Mask:
    """The rows of a quantity that count in an index."""
    if quantity == "shed":
        return case.bus_in_service
    match QUANTITIES[quantity]:
        case "bus":
            return energised
        case "gen":
            return case.gen_in_service
        case "branch":
            return case.branch_in_service & energised[case._branch_ends[0]]
        case "dcline":
            return case.dcline_in_service
        case "area":
            return np.ones(len(case.areas), dtype=bool)
    return np.ones(1, dtype=bool)


def export_terms(case: Case, area: float) -> list[Term]:
    """An area's export, measured at its own end of each AC or DC tie."""
    within = case.bus[:, Bus.AREA] == area
    start, end = within[case._branch_ends]
    dc_start, dc_end = within[case._dcline_ends]
    return [
        Power("pf", start & ~end),
        Power("pt", end & ~start),
        Power("dc_pf", dc_start & ~dc_end),
        *(Power("dc_pf", -part * (dc_end & ~dc_start), power) for power, part in case._dc_arrival),
    ]
