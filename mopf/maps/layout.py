"""Places in the plane for the nodes of a graph, from SciPy's graph and sparse routines.

Pivot MDS (Brandes and Pich, 2007) gives a start, and stress majorisation improves it, on the
sparse stress of Ortmann, Klimenta and Brandes (2016): a node keeps its graph distance to the nodes
near it and to a few pivots, each of which stands for the nodes round it.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from mopf._typing import Floats, Ints

FEWEST_PIVOTS = 40
PIVOT_PAIRS = 150_000  # up to about 400 nodes, every node is a pivot and the stress is exact
NEAR_PAIRS = 40  # for each node, on average
MOST_ITERATIONS = 150
SETTLED = 2e-3  # the mean move, in edge lengths
CLEARANCE = 0.7  # that a node wants round it, in edge lengths
GAP = 1.5  # between components, in edge lengths
ASPECT = 1.4


def layout(ends: Ints, known: Floats) -> Floats:
    """x and y for each node. `known` has those that are given, and NaN for the others.

    A component with no known node is laid out alone, and put below those that have one.
    """
    placed = ~np.isnan(known[:, 0])
    if placed.all():
        return known
    graph, places = _adjacency(ends, len(known)), known.copy()
    labels = connected_components(graph, directed=False)[1]
    anchored = np.isin(labels, labels[placed])
    unit = _edge_length(graph, known) if placed.any() else 1.0
    if len(missing := np.flatnonzero(anchored & ~placed)):
        places[missing] = _between(graph, known, missing, unit)
    if len(free := np.flatnonzero(~anchored)):
        free = free[np.lexsort((labels[free], -np.bincount(labels)[labels[free]]))]
        components = np.split(free, np.flatnonzero(np.diff(labels[free])) + 1)
        drawn = [_component(graph, nodes) for nodes in components]
        corner, width = np.zeros(2), 0.0
        if placed.any():
            corner = places[anchored].min(axis=0) - [0, GAP * unit]
            width = np.ptp(places[anchored, 0]) / unit
        places[free] = corner + unit * _in_rows(drawn, width)
    return places


def _adjacency(ends: Ints, count: int) -> sparse.csr_matrix:
    start, end = ends[:, ends[0] != ends[1]]
    graph = sparse.csr_matrix((np.ones(len(start)), (start, end)), (count, count))
    return (graph + graph.T).sign()


def _edge_length(graph: sparse.csr_matrix, known: Floats) -> float:
    """A usual one among the known nodes, or else what their spread suggests."""
    start, end = graph.nonzero()
    lengths = np.hypot(*(known[start] - known[end]).T)
    if (lengths > 0).any():
        return float(np.median(lengths[lengths > 0]))
    spread = (np.nanmax(known, axis=0) - np.nanmin(known, axis=0)).max()
    return float(spread / np.sqrt(len(known))) or 1.0


def _offsets(count: int) -> Floats:
    """Unit vectors at multiples of the golden angle, so that no two are alike."""
    angles = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _between(graph: sparse.csr_matrix, known: Floats, missing: Ints, unit: float) -> Floats:
    """Each missing node at the mean of its neighbours, then moved to give its edges some length."""
    rows = graph[missing]
    laplacian = sparse.diags(np.ravel(rows.sum(axis=1))) - rows[:, missing]
    solve, fixed = splu(laplacian.tocsc()).solve, rows @ np.nan_to_num(known)
    places, (row, neighbour) = known.copy(), rows.nonzero()
    places[missing] = solve(fixed) + 0.1 * unit * _offsets(len(missing))
    for _ in range(30):
        away = _complex(places[missing[row]] - places[neighbour])
        places[missing] = solve(fixed + _sums(row, unit * _direction(away), len(missing)))
    return places[missing]


def _component(graph: sparse.csr_matrix, nodes: Ints) -> Floats:
    """With edges of about length 1, and its longest extent from left to right."""
    if len(nodes) <= 2:
        return np.column_stack([np.arange(len(nodes)), np.zeros(len(nodes))])
    graph = graph[nodes][:, nodes].tocoo()
    # Longer edges at nodes of high degree leave room for their neighbours.
    degree = np.bincount(graph.row)
    graph.data = np.sqrt(degree[graph.row] + degree[graph.col] - 1.0)
    graph = (graph / np.median(graph.data)).tocsr()
    pivots, distances = _pivots(graph)
    places = _least_stress(graph, pivots, distances, _pivot_mds(pivots, distances))
    places = _separated(places)
    places -= places.mean(axis=0)
    return _signed(places @ np.linalg.eigh(places.T @ places)[1][:, ::-1])


def _signed(places: Floats) -> Floats:
    """The sign of an eigenvector differs between builds of LAPACK; this one does not."""
    return places * np.where(np.linspace(1, -1, len(places)) @ places > 0, -1, 1)


def _pivots(graph: sparse.csr_matrix) -> tuple[Ints, Floats]:
    """Each as far as can be from those before it, and a row of distances for each."""
    count = graph.shape[0]
    if (wanted := max(FEWEST_PIVOTS, PIVOT_PAIRS // count)) >= count:
        return np.arange(count), dijkstra(graph)
    pivots, rows, nearest = [], [], np.full(count, np.inf)
    for _ in range(wanted):
        pivots.append(nearest.argmax())
        rows.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.array(rows)


def _pivot_mds(pivots: Ints, distances: Floats) -> Floats:
    centred = distances**2 - (distances**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(centred @ centred.T)
    places = (
        _signed(centred.T @ vectors[:, -2:]) / np.maximum(values[-2:], 1e-9 * values[-1]) ** 0.25
    )
    apart = np.abs(_complex(places) - _complex(places[pivots])[:, None])
    return places * distances.sum() / apart.sum() + 0.1 * _offsets(len(places))


def _near_pairs(graph: sparse.csr_matrix) -> tuple[Ints, Ints, Floats]:
    """The ends of the edges and of the paths of two edges, both ways round, and their lengths."""
    links = graph.sign()
    degree = np.diff(graph.indptr)
    order = np.sort(degree)  # a path through a node of huge degree is left out
    most = order[np.cumsum(order.astype(float) ** 2) <= NEAR_PAIRS * len(order)].max(initial=0)
    through = sparse.diags((degree <= most).astype(float))
    total = graph @ through @ links
    mean = (total + total.T).multiply((links @ through @ links).power(-1))
    pairs = (mean - mean.multiply(links) + graph).tocoo()
    kept = (pairs.row != pairs.col) & (pairs.data > 0)
    return pairs.row[kept], pairs.col[kept], pairs.data[kept]


def _least_stress(
    graph: sparse.csr_matrix, pivots: Ints, distances: Floats, start: Floats
) -> Floats:
    """Lowers the sum of w (|x_i - x_j| - d)^2, with w = 1/d^2 times the nodes that j stands for.

    Each step solves sum_j w (x_i - x_j) = sum_j w d u, where u is the last direction from j to i.
    The pivots' x_j are also the last ones, so the matrix is sparse and is factorised once.
    """
    count = len(start)
    row, column, lengths = _near_pairs(graph)
    region = np.bincount(distances.argmin(axis=0), minlength=len(pivots))[:, None]
    inverse = np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0)
    radius = distances.min(axis=0).max() or 1.0
    weights = np.clip(region * (distances / (4 * radius)) ** 2, 1, region) * inverse**2
    near = sparse.csc_matrix((lengths**-2, (row, column)), (count, count))
    matrix = sparse.diags(np.ravel(near.sum(axis=1)) + weights.sum(axis=0)) - near
    solve = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
    places, reach = start, weights * distances
    for _ in range(MOST_ITERATIONS):
        z, (x, y) = _complex(places), places.T
        squares = (x - x[pivots, None]) ** 2 + (y - y[pivots, None]) ** 2
        share = reach / np.sqrt(squares + 1e-12)
        far = (weights - share).T @ places[pivots] + share.sum(axis=0)[:, None] * places
        move = solve(far + _sums(row, _direction(z[row] - z[column]) / lengths, count)) - places
        places = places + move
        if np.abs(move - move.mean(axis=0)).mean() < SETTLED:
            break
    return places


def _separated(places: Floats) -> Floats:
    """The sparse stress lets distant nodes lie on each other, so each moves from its nearest."""
    for _ in range(20):
        gaps, others = KDTree(places).query(places, range(2, min(len(places), 5) + 1))
        overlaps = np.maximum(CLEARANCE - gaps, 0)
        if overlaps.max() < 0.1 * CLEARANCE:
            break
        z = _complex(places)
        move = 0.5 * (overlaps * _direction(z[:, None] - z[others])).sum(axis=1)
        places = places + np.column_stack([move.real, move.imag])
    return places


def _complex(places: Floats) -> np.ndarray:
    return places[:, 0] + 1j * places[:, 1]


def _direction(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.abs(vectors), 1e-300)


def _sums(rows: Ints, vectors: np.ndarray, count: int) -> Floats:
    return np.column_stack([np.bincount(rows, x, count) for x in (vectors.real, vectors.imag)])


def _in_rows(drawn: list[Floats], width: float) -> Floats:
    """The components from left to right, in rows that go down from the origin."""
    sizes = np.array([np.ptp(places, axis=0) for places in drawn]) + GAP
    width = max(width, sizes[:, 0].max(), np.sqrt(ASPECT * sizes.prod(axis=1).sum()))
    left = top = height = 0.0
    moved = []
    for places, (wide, high) in zip(drawn, sizes, strict=True):
        if left + wide > width:
            left, top, height = 0.0, top - height, 0.0
        moved.append(places + np.array([left - places[:, 0].min(), top - places[:, 1].max()]))
        left, height = left + wide, max(height, high)
    return np.vstack(moved)
