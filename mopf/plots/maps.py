"""The grid as a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mopf._typing import Floats
from mopf.errors import CaseError
from mopf.maps import scene
from mopf.plots.style import GREEN, GREY, label, new_axes
from mopf.results.point import OperatingPoint
from mopf.tables import table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK = "#1c2733"
MARKERS = {"square": "s", "up": "^", "down": "v", "circle": "o", "diamond": "D", "cross": "X"}
MOST_NUMBERED = 60
MOST_WITH_GENERATORS = 500  # buses; most generators are at a limit, and would hide a larger grid


def network(point: OperatingPoint, colour: str = "vm", ax: Axes | None = None) -> Axes:
    """The grid, with buses coloured by voltage ("vm") or price ("lmp"), and branches by loading.

    Limits that bind or are passed are marked; those of generators, up to 500 buses. If no branch
    has a rating, the colours are the flows. Buses stand at `case.coordinates`, and those that
    have none are laid out.
    """
    if not isinstance(point, OperatingPoint):
        raise CaseError(
            f"a map is of one operating point, not of a {type(point).__name__}: give a result, "
            "a power flow, front.compromise(), or step k of many as [k]"
        )
    if not isinstance(colour, str) or colour not in ("vm", "lmp"):
        raise CaseError(f'colour is "vm" or "lmp", not {colour!r}')
    values, name = point.vm, label("voltage", "pu")
    if colour == "lmp":
        values, name = scene.prices_of(point), label("price", scene.price_unit(point))
    ax = ax or new_axes((8.0, 6.0) if len(values) <= MOST_WITH_GENERATORS else (11.0, 8.0))
    places, aspect = scene.places_of(point.case)
    size = float(np.clip(40 / len(places) ** 0.35, 1.6, 9))  # of a bus, in points
    _draw_buses(ax, point, places, values, name, size)
    _draw_links(ax, point, places, size)
    _draw_marks(ax, point, places, size)
    if len(places) <= MOST_NUMBERED:
        for number, place in zip(point.case.bus_numbers, places, strict=True):
            ax.annotate(number, place, (6, 5), textcoords="offset points", fontsize=7, color=INK)
    ax.set_aspect(aspect, adjustable="datalim")
    ax.margins(0.04)
    ax.set_axis_off()
    if ax.get_legend_handles_labels()[0]:
        style: dict[str, Any] = {"frameon": False, "fontsize": "small", "columnspacing": 1.2}
        legend = ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, **style)
        for handle in legend.legend_handles:
            if hasattr(handle, "set_markersize"):
                handle.set_markersize(7)  # type: ignore[union-attr]
    return ax


def _shades(colours: tuple[str, ...]) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("mopf", colours)


def _colour_bar(ax: Axes, drawn: Any, name: str, bottom: float) -> None:
    """Within the room of `ax`, so that it suits a figure of several plots."""
    values, (low, high) = drawn.get_array(), drawn.get_clim()
    extend = ("neither", "min", "max", "both")[
        int((values < low - 1e-3 * (high - low)).any())
        + 2 * int((values > high + 1e-3 * (high - low)).any())
    ]
    room = ax.inset_axes((1.02, bottom, 0.022, 0.42))
    bar = ax.figure.colorbar(drawn, cax=room, label=name, extend=extend)
    bar.outline.set_visible(False)
    room.tick_params(color=GREY, labelsize="small")
    room.ticklabel_format(axis="y", useOffset=False)


def _draw_buses(
    ax: Axes, point: OperatingPoint, places: Floats, values: Floats, name: str, size: float
) -> None:
    live = point._energised
    x, y = places[live].T
    low, high = scene.colour_range(values[live])
    style: dict[str, Any] = {"cmap": _shades(scene.BUS_SHADES), "vmin": low, "vmax": high, "lw": 0}
    dots = ax.scatter(x, y, s=size**2, c=values[live], zorder=3, gid="buses", **style)
    _colour_bar(ax, dots, name, 0.55)
    if not live.all():
        legend = f"bus not energised ({(~live).sum():,})"
        ax.plot(*places[~live].T, "o", ms=max(0.8 * size, 3), mfc="white", mec=GREY, label=legend)


def _draw_links(ax: Axes, point: OperatingPoint, places: Floats, size: float) -> None:
    from matplotlib.collections import LineCollection

    segments, live = places[scene.link_ends(point.case).T], scene.live_links(point)
    is_dc = np.arange(len(live)) >= len(point.case.branch)
    values, name, most = 100 * scene.shares_of_rating(point), "loading [% of rating]", 100.0
    if np.isnan(values).all():
        unit = table_of(point, "branches").column("loading").unit
        values, name, most = point.loading, label("flow", unit), point.loading.max(initial=0) or 1
    values, width = np.r_[values, np.full(is_dc.sum(), np.nan)], max(size / 7, 0.4)
    for chosen, legend, shade, dashes in (
        (~live, "out of service", GREY, (0, (3, 3))),
        (live & ~is_dc & np.isnan(values), "no rating", "#b9cfe6", "solid"),
        (live & is_dc, "DC line", GREEN, "solid"),
    ):
        if chosen.any():
            style: dict[str, Any] = {"colors": shade, "linestyles": dashes, "label": legend}
            ax.add_collection(LineCollection(list(segments[chosen]), linewidths=width, **style))
    rows = np.flatnonzero(live & ~np.isnan(values))
    rows = rows[np.argsort(values[rows], kind="stable")]  # the most loaded lie on top
    widths = width + 2 * np.minimum(values[rows] / most, 1) ** 3
    lines = LineCollection(list(segments[rows]), linewidths=widths, capstyle="round", zorder=2)
    lines.set(array=values[rows], cmap=_shades(scene.LINK_SHADES), clim=(0, most), gid="branches")
    ax.add_collection(lines)
    _colour_bar(ax, lines, name, 0.03)


def _draw_marks(ax: Axes, point: OperatingPoint, places: Floats, size: float) -> None:
    middles = places[scene.link_ends(point.case)].mean(axis=0)
    for name, rows in scene.marked(point).items():
        if not len(rows) or (name == "generator" and len(places) > MOST_WITH_GENERATORS):
            continue
        mark = scene.MARKS[name]
        around = size * (2.3 if mark.shape in ("up", "down") else 1.5) + 1
        ax.plot(
            *(middles if mark.on_links else places)[rows].T,
            MARKERS[mark.shape],
            markersize=max(0.9 * size, 6) if mark.on_links else around,
            markerfacecolor=mark.colour if mark.filled else "none",
            markeredgecolor="white" if mark.filled else mark.colour,
            markeredgewidth=0.7 if mark.filled or size < 4 else 1.2,
            label=f"{mark.legend} ({len(rows):,})",
            zorder=4,
            gid=name,
        )
