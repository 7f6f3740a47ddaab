"""A Pareto front in the plane, in space, or on parallel axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mopf._typing import Floats
from mopf.plots.style import AMBER, BLUE, GREY, add_legend, finish, label, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mopf.fronts.front import Front

PANES = ("#eef2f6", "#e3e9f0", "#f7f9fb")
COMPROMISE: dict[str, Any] = {
    "marker": "*",
    "markersize": 17,
    "color": AMBER,
    "markeredgecolor": "white",
    "linestyle": "",
    "label": "compromise",
    "zorder": 5,
}


def front(front: Front, ax: Axes | None = None) -> Axes:
    """The points of a front, with its compromise marked.

    Three indices are drawn in space, or with the third as a colour if `ax` is a flat one. More are
    drawn on parallel axes, each with its best value at the bottom.
    """
    values, chosen = front.values, front.compromise_row()
    labels = [*map(label, front.names, front.units)]
    if len(labels) > 3:
        return _on_parallel_axes(ax or new_axes((7.5, 4.2)), front, labels, chosen)
    if len(labels) == 3 and (ax is None or ax.name == "3d"):
        return _in_space(ax or new_axes((6.4, 5.4), "3d"), values, labels, chosen)
    return _in_plane(ax or new_axes((6.0, 4.0)), values, labels, chosen)


def _in_plane(ax: Axes, values: Floats, labels: list[str], chosen: int) -> Axes:
    """The points are not joined, since a front may have gaps."""
    across, up = values.T[:2]
    size = np.clip(1600 / len(values), 12, 36)
    colours: dict[str, Any] = {"c": values[:, 2]} if len(labels) == 3 else {"color": BLUE}
    dots = ax.scatter(across, up, s=size, edgecolors="white", linewidths=0.4, **colours)
    if len(labels) == 3:
        ax.figure.colorbar(dots, ax=ax, label=labels[2]).outline.set_visible(False)
    ax.plot(*values[chosen, :2], **COMPROMISE)
    ax.locator_params(axis="x", nbins=6)
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    return finish(ax, labels[0], labels[1])


def _in_space(ax: Any, values: Floats, labels: list[str], chosen: int) -> Axes:
    """Shadows on the floor give depth."""
    ax.computed_zorder = False
    floor = np.full(len(values), values[:, 2].min() - 0.1 * np.ptp(values[:, 2]))
    ax.scatter(*values.T[:2], floor, color=GREY, alpha=0.3, s=12, linewidths=0, depthshade=False)
    ax.scatter(*values.T, c=values[:, 2], s=30, depthshade=False, edgecolors="white", lw=0.3)
    ax.plot(*values[[chosen]].T, **COMPROMISE)
    for axis, text, pane in zip((ax.xaxis, ax.yaxis, ax.zaxis), labels, PANES, strict=True):
        axis.set_label_text(text)
        axis.labelpad = 8
        axis.set_pane_color(pane)
        axis.line.set_color(GREY)
    ax.locator_params(nbins=5)
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    ax.tick_params(labelsize="small")
    ax.grid(False)
    ax.view_init(elev=26, azim=32)
    ax.set_box_aspect(None, zoom=0.94)
    add_legend(ax)
    return ax


def _on_parallel_axes(ax: Axes, front: Front, labels: list[str], chosen: int) -> Axes:
    from matplotlib import colormaps

    values, best, worst = front.values, front.utopia, front.nadir
    heights = np.divide(values - best, worst - best, np.zeros_like(values), where=worst != best)
    alpha = float(np.clip(30 / len(values), 0.25, 0.8))
    for line in heights:
        ax.plot(line, color=colormaps["viridis"](0.9 * line[0]), alpha=alpha, linewidth=1)
    ax.plot(heights[chosen], "o-", color=AMBER, linewidth=3, label="compromise", zorder=5)
    ax.vlines(range(len(labels)), 0, 1, color=GREY, linewidth=1)
    for place in range(len(labels)):
        for height, end in ((-0.045, best), (1.04, worst)):
            text = f"{end[place]:.0f}" if abs(end[place]) >= 1e4 else f"{end[place]:.4g}"
            ax.text(place, height, text, ha="center", va="center", fontsize="small")
    ax.set_xticks(range(len(labels)), [text.replace(" [", "\n[") for text in labels])
    ax.set_yticks([0, 1], ["best", "worst"])
    ax.set_ylim(-0.09, 1.09)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    add_legend(ax)
    return ax
