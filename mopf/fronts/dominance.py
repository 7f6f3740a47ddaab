"""From solved points to a front: none dominated, none repeated."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import scipy  # which loads scipy.spatial, slow to import, on first use

from mopf.fronts.subproblem import Axes, Outcome, Point

SAME = 1e-5  # of each range


def solved(outcomes: Iterable[Outcome]) -> list[Point]:
    return [outcome for outcome in outcomes if isinstance(outcome, Point)]


def non_dominated(points: list[Point], axes: Axes) -> list[Point]:
    """The efficient points, by rising first index. Of two that are the same, the earlier stays."""
    import moocore  # slow to import

    if not points:
        return []
    values = np.array([point.values for point in points])
    grain = np.maximum(points[0].resolution, SAME * axes.scale)
    repeated = scipy.spatial.KDTree(values / grain).query_pairs(1, p=np.inf, output_type="ndarray")
    kept = np.ones(len(points), dtype=bool)
    for earlier, later in sorted(repeated.tolist()):
        kept[later] &= not kept[earlier]
    rows = np.flatnonzero(kept)
    rows = rows[moocore.is_nondominated(values[rows])]
    return [points[row] for row in rows[np.lexsort(values[rows].T[::-1])]]


def thinned(points: list[Point], axes: Axes, count: int) -> list[Point]:
    """At most `count`, in order: the best in each index, and then always the most remote."""
    if len(points) <= count:
        return points
    y = axes.scaled(np.array([point.values for point in points]))
    kept = list(dict.fromkeys(y.argmin(axis=0).tolist()))
    room = np.linalg.norm(y[:, None] - y[kept], axis=2).min(axis=1)
    while len(kept) < count:
        kept.append(int(room.argmax()))
        room = np.minimum(room, np.linalg.norm(y - y[kept[-1]], axis=1))
    return [points[row] for row in sorted(kept)]
