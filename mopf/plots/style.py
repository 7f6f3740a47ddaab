"""The look that all plots share. Matplotlib's own settings are left alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, AMBER, RED, GREEN = "#1f6fb2", "#e08a00", "#c8322b", "#2e8b6a"
GREY, PALE = "#7b8896", "#dde5ee"
LEGEND_COLUMNS = 4  # more would be wider than the axes


def new_axes(size: tuple[float, float] = (7.0, 3.6), projection: str | None = None) -> Axes:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError('plots need Matplotlib: pip install "mopf[plot]"') from None
    return pyplot.figure(figsize=size, layout="constrained").add_subplot(projection=projection)


def label(name: str, unit: str = "") -> str:
    """Escaped, as Matplotlib reads what stands between two dollar signs as mathematics."""
    text = f"{name} [{unit.replace('^2', '²')}]" if unit else name
    return text.replace("$", r"\$")


def finish(ax: Axes, across: str, up: str) -> Axes:
    """Name the axes, lighten the frame, and put the legend above, where it hides nothing."""
    ax.set(xlabel=across, ylabel=up, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY)
    ax.grid(axis="y", color=GREY, alpha=0.2, linewidth=0.7)
    add_legend(ax)
    return ax


def add_legend(ax: Axes) -> None:
    if entries := len(ax.get_legend_handles_labels()[0]):
        ax.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=min(entries, LEGEND_COLUMNS),
            frameon=False,
            fontsize="small",
            borderaxespad=0.1,
            handletextpad=0.5,
        )
