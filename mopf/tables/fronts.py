"""A front as a table."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mopf.fronts.decisions import PayoffTable
from mopf.fronts.front import Front
from mopf.tables.table import Column, Table, row_numbers, text_column

if TYPE_CHECKING:
    import pandas


def front_table(front: Front) -> Table:
    """A row for each point: the indices, then rates in columns such as "cost per loss"."""
    names, units = front.names, front.units
    values = map(Column, names, front.values.T, units)
    rates = (
        Column(f"{names[0]} per {name}", rate, f"{units[0] or 1} per {unit or 'unit'}")
        for name, rate, unit in list(zip(names, front.trade_offs.T, units, strict=True))[1:]
    )
    return Table("front", (row_numbers("point", len(front)), *values, *rates))


def front_frame(front: Front) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError:
        raise ImportError("Front.to_pandas needs pandas: pip install pandas") from None
    first, *others = front.names
    columns = [*front.names, *(f"{first} per {name}" for name in others)]
    table = np.hstack([front.values, front.trade_offs[:, 1:]])
    frame = pandas.DataFrame(table, columns=columns).rename_axis("point")
    frame.attrs["units"] = {x.name: x.unit for x in front_table(front).columns if x.unit}
    return frame


def payoff_columns(payoff: PayoffTable) -> tuple[Column, ...]:
    rows = [*(f"best {index.name}" for index in payoff.indices), "utopia", "nadir"]
    values = np.vstack([payoff.values, payoff.utopia, payoff.nadir]).T
    pairs = zip(payoff.indices, values, strict=True)
    return text_column("point", rows), *(Column(x.name, own, x.unit) for x, own in pairs)
