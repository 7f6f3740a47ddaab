"""One quantity for every bus, generator or branch in service, against its limits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mopf._typing import Floats, Ints, Mask
from mopf.maps.scene import price_unit, prices_of
from mopf.plots.style import AMBER, BLUE, GREY, PALE, RED, finish, label, new_axes
from mopf.tables import Table, table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mopf.results.point import OperatingPoint

SEPARATE_BARS = 150
SEPARATE_DOTS = 500
VOLTAGE_REACH = 0.2


def voltages(point: OperatingPoint, ax: Axes | None = None) -> Axes:
    """The voltage of each energised bus. Beyond 500, those with like limits stand together."""
    table, across = _in_service(point, "buses"), "bus"
    if len(table) > SEPARATE_DOTS:
        order = np.lexsort((-table["vm"], table["vm_min"], table["vm_max"]))
        table, across = table.take(order), "buses, by their limits and highest first"
    ax, profile = ax or new_axes(), _profile(table, "vm", tolerance=1e-4)
    profile.set_view(ax, reach=VOLTAGE_REACH)
    profile.draw_limits(ax, joined=True)
    profile.draw_dots(ax)
    return finish(ax, across, "voltage [pu]")


def dispatch(point: OperatingPoint, ax: Axes | None = None, *, reactive: bool = False) -> Axes:
    """The output of each generator in service. Beyond 150 of them, the largest comes first."""
    quantity, name = ("qg", "reactive power [Mvar]") if reactive else ("pg", "power [MW]")
    table, across = _ranked_if_long(_in_service(point, "generators"), quantity, "generators")
    ax, profile = ax or new_axes(), _profile(table, quantity, tolerance=5e-3)
    if reactive:
        lower = np.fmax(profile.lower, table["capability_min"])
        profile = replace(
            profile, lower=lower, upper=np.fmin(profile.upper, table["capability_max"])
        )
    profile.draw_bars(ax, reach=2 * np.ptp(np.append(profile.values, 0)))
    return finish(ax, across, name)


def loading(point: OperatingPoint, ax: Axes | None = None) -> Axes:
    """Each rated branch's flow as a share of its rating, or every flow if no branch has one.

    Beyond 150 branches, the most loaded comes first.
    """
    table = _in_service(point, "branches")
    rated = ~np.isnan(table["rating"])
    if rated.any():
        table, quantity, name, most = table.take(rated), "of_rating", "flow [% of rating]", 100.0
    else:
        unit = table.column("loading").unit
        quantity, name, most = "loading", label("flow", unit), np.nan
    table, across = _ranked_if_long(table, quantity, "branches")
    limits = np.full(len(table), -np.inf), np.full(len(table), most)
    ax, profile = ax or new_axes(), _Profile(_numbers(table), table[quantity], *limits, 0.05)
    profile.draw_bars(ax, reach=100)
    return finish(ax, across, name)


def bus_prices(point: OperatingPoint, ax: Axes | None = None) -> Axes:
    """The price at each energised bus, and their mean by load. Beyond 500, the highest is first."""
    live = point._energised
    prices, numbers, across = prices_of(point)[live], point.case.bus_numbers[live], "bus"
    ax, load = ax or new_axes(), np.maximum(point.pd[live], 0)
    if load.any():
        mean = np.average(prices, weights=load)
        ax.axhline(mean, color=GREY, linewidth=1, linestyle="dashed", label="mean by load")
    if len(prices) > SEPARATE_DOTS:
        prices, across = -np.sort(-prices), "buses, highest first"
    unlimited = np.full(len(prices), np.inf)
    profile = _Profile(numbers, prices, -unlimited, unlimited, 0.0)
    profile.set_view(ax, reach=0)
    profile.draw_dots(ax)
    ax.ticklabel_format(axis="y", useOffset=False)
    return finish(ax, across, label("price", price_unit(point)))


def _in_service(point: OperatingPoint, name: str) -> Table:
    table = table_of(point, name)
    return table.take(table["in_service"])


def _ranked_if_long(table: Table, quantity: str, plural: str) -> tuple[Table, str]:
    """The table, and what to call its axis. Thousands of bars can be read only in order."""
    if len(table) <= SEPARATE_BARS:
        return table, table.columns[0].name
    return table.take(np.argsort(-table[quantity], kind="stable")), f"{plural}, highest first"


def _numbers(table: Table) -> Ints:
    return table.columns[0].values


def _profile(table: Table, quantity: str, tolerance: float) -> _Profile:
    lower, upper = table[f"{quantity}_min"], table[f"{quantity}_max"]
    return _Profile(_numbers(table), table[quantity], lower, upper, tolerance)


@dataclass(frozen=True)
class _Profile:
    numbers: Ints
    values: Floats
    lower: Floats
    upper: Floats
    tolerance: float

    @property
    def places(self) -> Ints:
        return np.arange(len(self.values))

    @property
    def edges(self) -> Floats:
        return np.arange(-0.5, len(self.values), dtype=np.float64)

    def groups(self) -> list[tuple[Mask, str, str | None]]:
        """The elements within, at and beyond their limits, each with a colour and a legend."""
        excess = np.maximum(self.lower - self.values, self.values - self.upper)
        beyond = excess > self.tolerance
        reached = (np.abs(excess) <= self.tolerance) & (self.lower < self.upper)
        groups = [
            (~reached & ~beyond, BLUE, None),
            (reached, AMBER, f"{reached.sum():,} at a limit"),
            (beyond, RED, f"{beyond.sum():,} beyond"),
        ]
        return [group for group in groups if group[0].any()]

    def set_view(self, ax: Axes, reach: float, including: tuple[float, ...] = ()) -> None:
        """Limits further than `reach` from the values, such as 9999, run off the picture."""
        values = np.append(self.values, including)
        limits = np.append(self.lower, self.upper)
        near = limits[(limits >= values.min() - reach) & (limits <= values.max() + reach)]
        low, high = np.append(values, near).min(), np.append(values, near).max()
        margin = 0.05 * (high - low) or 0.05
        ax.set_ylim(low - margin if low else 0, high + margin)
        side = 0.5 + 0.005 * len(self.values)
        ax.set_xlim(-side, max(len(self.values), 1) - 1 + side)

    def name_places(self, ax: Axes) -> None:
        from matplotlib.ticker import MaxNLocator

        names: dict[float, int] = dict(enumerate(self.numbers.tolist()))
        room = 60 // (2 + len(str(self.numbers.max(initial=0))))
        ax.xaxis.set_major_locator(MaxNLocator(room, integer=True, min_n_ticks=1))
        ax.xaxis.set_major_formatter(lambda place, _: str(names.get(place, "")))

    def draw_limits(self, ax: Axes, joined: bool) -> None:
        if np.isnan(self.upper).all():
            return
        lower, upper = np.clip([self.lower, self.upper], *ax.get_ylim())
        style = {"color": PALE, "linewidth": 0, "label": "allowed", "zorder": 0}
        if joined:
            ax.stairs(upper, self.edges, baseline=lower, fill=True, **style)  # type: ignore[arg-type]
        else:
            ax.bar(self.places, upper - lower, 0.8, lower, **style)  # type: ignore[arg-type]

    def draw_dots(self, ax: Axes) -> None:
        if len(self.values) <= SEPARATE_DOTS:
            self.name_places(ax)
        size = float(np.clip(50 / np.sqrt(len(self.values)), 2.5, 7))
        for chosen, colour, legend in self.groups():
            ax.plot(
                self.places[chosen],
                self.values[chosen],
                "o",
                color=colour,
                markersize=size,
                markeredgewidth=0,
                label=legend,
            )

    def draw_bars(self, ax: Axes, reach: float) -> None:
        self.set_view(ax, reach, including=(0,))
        many = len(self.values) > SEPARATE_BARS
        self.draw_limits(ax, joined=many)
        if not many:
            self.name_places(ax)
        for chosen, colour, legend in self.groups():
            if many:
                heights = np.where(chosen, self.values, 0)
                ax.stairs(heights, self.edges, fill=True, color=colour, label=legend)
            else:
                ax.bar(self.places[chosen], self.values[chosen], 0.55, color=colour, label=legend)
