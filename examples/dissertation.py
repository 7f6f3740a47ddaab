"""What the examples from the dissertation share: its problem, and ours beside its figures.

A. F. Schiochet, MSc dissertation, UFSC, 2006. Table and equation numbers are its own.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

import mopf

Row = tuple[Sequence[object], Sequence[object], Sequence[object]]

# Its IEEE 57 tables are reproduced only with the taps in the objective, which (4.8) leaves out.
VOLTAGE = mopf.VoltageDeviation()
VOLTAGE_AND_TAPS = VOLTAGE + mopf.TapDeviation()

# The least-cost dispatch of IEEE 57 that it takes as a target (table 5.3), in MW and Mvar.
LEAST_COST_P = [0, 0, 500, 0, 276.8, 0, 500]
LEAST_COST_Q = [59.7, 49.9, 28, 14.8, 61, 8.9, 65]


def soft_limits(
    targets: Sequence[Any],
    weights: tuple[float, float],
    rho_min: tuple[float, float] = (0, 0),
) -> list[mopf.SoftLimit]:
    """The limits of (4.8), in per unit on 100 MVA. Each pair is for P and for Q."""
    deviations = mopf.ActiveDeviation(targets[0]), mopf.ReactiveDeviation(targets[1])
    return [
        mopf.SoftLimit(deviation, weight, scale=100, rho_min=least)
        for deviation, weight, least in zip(deviations, weights, rho_min, strict=True)
    ]


def comparison(
    title: str,
    labels: Sequence[str],
    quantities: dict[str, str],
    rows: Iterable[Row],
) -> Group:
    """A row is its labels, our values and the printed ones. `quantities` has their formats."""
    table = Table(box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1), pad_edge=False, show_edge=False)
    table.header_style, table.border_style = "", "dim"
    for label in labels:
        table.add_column(label, justify="left" if label == "study" else "right")
    for quantity in quantities:
        table.add_column(f"{quantity}\nmopf", justify="right", style="cyan")
        table.add_column("printed", justify="right")
    for names, ours, printed in rows:
        cells = [
            "" if value is None else format(value, form)
            for form, *pair in zip(quantities.values(), ours, printed, strict=True)
            for value in pair
        ]
        table.add_row(*map(str, names), *cells)
    return Group(Text(title, style="bold"), table, "")
