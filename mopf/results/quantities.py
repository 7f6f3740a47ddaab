"""The arrays of a result that terms can act on."""

import numpy as np

from mopf._typing import Ints, Mask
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
    return np.ones(case._step_count, dtype=bool)


def export_terms(case: Case) -> list[tuple[Term, Ints]]:
    """Exports are measured at each area's own end of each AC or DC tie. With each term comes the
    area, by its place in `case.areas`, that each of its rows adds to."""
    area = np.searchsorted(case.areas, case.bus[:, Bus.AREA])
    (start, end), (dc_start, dc_end) = area[case._branch_ends], area[case._dcline_ends]
    is_tie, is_dc_tie = start != end, dc_start != dc_end
    return [
        (Power("pf", is_tie), start),
        (Power("pt", is_tie), end),
        (Power("dc_pf", is_dc_tie), dc_start),
        *((Power("dc_pf", -part * is_dc_tie, power), dc_end) for power, part in case._dc_arrival),
    ]
