"""The controllable storage of a net, as rows of PowerModels' table."""

from __future__ import annotations

import numpy as np

from mopf._typing import Floats
from mopf.case.columns import Gen, Storage
from mopf.case.storage import STAND_INS, UNIT_KEY
from mopf.formats.pandapower_net.elements import Element, Net, column, controllable


def storage_units(
    net: Net, generators: list[Element], gen: Floats
) -> tuple[list[Element], dict[str, Floats]]:
    """The units, and the fields of the case that hold them. Their energy counts from min_e_mwh."""
    frame = net["storage"].where(controllable(net, "storage"))
    rows = np.flatnonzero([element.table == "storage" for element in generators])
    is_rated = ~np.isnan(column(frame, "max_e_mwh", np.nan))
    frame, rows = frame.where(is_rated), rows[is_rated]
    if not len(rows):
        return [], {}
    table, own = np.zeros((len(rows), len(Storage))), gen[rows]
    table[:, [Storage.BUS, Storage.STATUS]] = own[:, [Gen.BUS, Gen.STATUS]]
    drawn = [Storage.PS, Storage.QS, Storage.QMIN, Storage.QMAX]
    table[:, drawn] = 0.0 - own[:, [Gen.PG, Gen.QG, Gen.QMAX, Gen.QMIN]]
    table[:, Storage.CHARGE_RATING] = np.maximum(0.0 - own[:, Gen.PMIN], 0)
    table[:, Storage.DISCHARGE_RATING] = np.maximum(own[:, Gen.PMAX], 0)
    rating = column(frame, "sn_mva", np.inf)
    table[:, Storage.THERMAL_RATING] = np.where(rating == 0, np.inf, rating)

    least, most = column(frame, "min_e_mwh", 0), column(frame, "max_e_mwh", np.nan)
    charge = column(frame, "soc_percent", np.nan) / 100
    with np.errstate(invalid="ignore"):
        stored = np.where(np.isnan(charge), (least + most) / 2, charge * most)
        table[:, Storage.ENERGY] = np.where(np.isclose(stored, least, atol=0), 0, stored - least)
    table[:, Storage.ENERGY_RATING] = most - least

    efficiency = column(frame, "efficiency_percent", 100)
    efficiency = np.where(efficiency > 1, efficiency / 100, efficiency)  # 0.95 means 95%
    table[:, Storage.CHARGE_EFFICIENCY] = table[:, Storage.DISCHARGE_EFFICIENCY] = efficiency
    pairs = np.array([np.arange(len(rows)) + 1, rows + 1], dtype=float).T
    units = [Element(UNIT_KEY, int(index)) for index in frame.index]
    return units, {"storage": table, STAND_INS: pairs}
