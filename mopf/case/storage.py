"""Storage units and ramp limits: what ties the steps of a schedule together.

A controllable storage of a pandapower net is both a unit and a generator, its stand-in, which
serves where there is only one step. The field `storage_gen` pairs their rows, counted from 1.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import PIECEWISE, RAMP_30, Curve, Gen, Storage
from mopf.case.data import AnyCase, CaseData
from mopf.case.elements import MOST_LISTED
from mopf.case.validation import as_matrix, check_ramps, check_storage
from mopf.errors import CaseError, warn

STAND_INS = "storage_gen"
UNIT_KEY = "storage_unit"  # in `case.origin`, where "storage" gives the generators


def storage_table(case: CaseData) -> Floats:
    """A checked, read-only row for each unit, without any columns after PowerModels' own."""
    table = as_matrix("storage", case.extras.get("storage", ()))
    if len(table) and table.shape[1] < len(Storage):
        raise wrong_width(table)
    table = table[:, : len(Storage)].reshape(-1, len(Storage)).copy()
    try:
        check_storage(case, table)
    except CaseError as error:
        if index := [i for i, row in case.origin.get(UNIT_KEY, {}).items() if row + 1 == error.row]:
            message = f"storage {index[0]} of the net, with energy counted from min_e_mwh: {error}"
            raise CaseError(message, error.table, error.row) from None
        raise
    table.flags.writeable = False
    return table


def wrong_width(table: Floats) -> CaseError:
    names = ", ".join(column.name.lower() for column in Storage)
    message = f"storage row 1: {table.shape[1]} columns, but {len(Storage)} are needed: {names}"
    return CaseError(message, "storage", 1)


def hourly_ramps(case: CaseData) -> Floats:
    """The MW by which each generator may move in an hour."""
    ramps = case.gen[:, RAMP_30]
    check_ramps(ramps, case.gen_in_service, f"RAMP_30 (column {RAMP_30 + 1})")
    return np.where(ramps > 0, 2 * ramps, np.inf)


def for_schedule(case: AnyCase) -> AnyCase:
    """The case in which nothing else stands for its storage units.

    A unit whose stand-in was taken out of service is out as well.
    """
    if STAND_INS not in case.extras:
        return case
    table, (units, gens) = storage_table(case).copy(), _stand_ins(case)
    table[units[case.gen[gens, Gen.STATUS] <= 0], Storage.STATUS] = 0
    _warn_of_what_units_lack(case, gens[table[units, Storage.STATUS] > 0])
    case = without_stand_ins(case)
    return case.replace(extras={**case.extras, "storage": table})


def without_stand_ins(case: AnyCase) -> AnyCase:
    gen = case.gen.copy()
    gen[_stand_ins(case)[1], Gen.STATUS] = 0
    return case.replace(gen=gen, extras={k: v for k, v in case.extras.items() if k != STAND_INS})


def is_table_of_units(rows: Any) -> bool:
    """Whether this has the form of PowerModels' table, whatever its values."""
    try:
        return as_matrix("storage", rows).shape[1] >= len(Storage)
    except CaseError:
        return False


def warn_of_units_left_out(case: CaseData) -> None:
    """For a study of one step. Faults in the table do not concern it."""
    if "storage" not in case.extras or not is_table_of_units(case.extras["storage"]):
        return
    left_out = as_matrix("storage", case.extras["storage"])[:, Storage.STATUS] > 0
    left_out[_stand_ins(case)[0]] = False
    if left_out.any():
        warn(
            f"{case.name}: storage is not modelled in a single step, and its units are left out "
            f"({left_out.sum()}); mopf.schedule models them"
        )


def warn_of_stand_ins(case: CaseData) -> None:
    """For an optimisation of one step."""
    if STAND_INS in case.extras:
        _warn_of(
            case,
            _stand_ins(case)[1],
            "one period knows no state of charge, so soc_percent does not limit the power; "
            "min_p_mw and max_p_mw do. mopf.schedule models the stored energy",
        )


def _stand_ins(case: CaseData) -> tuple[Ints, Ints]:
    """The rows of the units that have one, and of those generators."""
    pairs = as_matrix(STAND_INS, case.extras.get(STAND_INS, ()))
    if pairs.size:
        counts = len(as_matrix("storage", case.extras.get("storage", ()))), len(case.gen)
        if pairs.shape[1] != 2 or not ((pairs >= 1) & (pairs <= counts)).all():
            message = f"each row of {STAND_INS} needs a row of storage and a row of gen"
            raise CaseError(message, STAND_INS)
    units, gens = pairs.reshape(-1, 2).T.astype(np.intp) - 1
    return units, gens


def _warn_of_what_units_lack(case: CaseData, gens: Ints) -> None:
    if len(case.gencost):
        priced = np.flatnonzero(_has_cost(case.gencost)) % len(case.gen)
        _warn_of(case, np.intersect1d(gens, priced), "a schedule leaves out the costs of storage")
    never_idle = (case.gen[gens, Gen.PMIN] > 0) | (case.gen[gens, Gen.PMAX] < 0)
    _warn_of(
        case,
        gens[never_idle],
        "in a schedule storage may be idle, though min_p_mw is above 0 or max_p_mw below",
    )


def _has_cost(curves: Floats) -> Mask:
    data, count = curves[:, Curve.DATA :], curves[:, [Curve.COUNT]]
    place = np.arange(data.shape[1])
    is_piecewise = curves[:, [Curve.MODEL]] == PIECEWISE
    is_cost = np.where(is_piecewise, (place % 2 == 1) & (place < 2 * count), place < count)
    return np.asarray((is_cost & (data != 0)).any(axis=1))


def _warn_of(case: CaseData, gens: Ints, message: str) -> None:
    """Name those of these stand-ins that are in service, as the net does."""
    keys = {row: f"storage {index}" for index, row in case.origin.get("storage", {}).items()}
    names = [keys.get(row, f"generator {row + 1}") for row in gens[case.gen_in_service[gens]]]
    if names:
        more = f" and {len(names) - MOST_LISTED} more" * (len(names) > MOST_LISTED)
        warn(f"{', '.join(names[:MOST_LISTED])}{more}: {message}")
