"""The compiled passes that build and read a model, against SciPy, NumPy and the flow equations."""

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

import mopf
from mopf._core.elements import widest_angles
from mopf._core.network import find_islands
from mopf._core.table import Table
from mopf.case.columns import Branch, Bus
from mopf.model.grid import Quantity


@pytest.mark.parametrize("seed", range(5))
def test_islands_are_the_components_with_a_source(seed):
    random, size = np.random.default_rng(seed), 40
    ends, closed = random.integers(size, size=(2, 45)), random.random(45) < 0.6
    sources = random.integers(size, size=4)
    graph = coo_matrix((np.ones(closed.sum()), tuple(ends[:, closed])), (size, size))
    component = connected_components(graph, directed=False)[1]
    energised = np.isin(component, component[sources])

    _, number, buses, island, branches, count = find_islands(size, ends, closed, sources)
    assert buses.tolist() == np.flatnonzero(energised).tolist()
    assert number.tolist() == np.where(energised, energised.cumsum() - 1, -1).tolist()
    assert branches.tolist() == np.flatnonzero(closed & energised[ends[0]]).tolist()
    assert island.tolist() == np.unique(component[buses], return_inverse=True)[1].tolist()
    assert count == len(set(component[sources]))


def test_beyond_its_widest_angle_a_branch_is_overloaded_at_any_voltages():
    case = mopf.load_case("ieee30")
    ratings, rows = np.full(len(case.branch), 30.0), np.arange(len(case.branch))
    widest = widest_angles(case, rows, ratings, 0.0)
    assert np.isfinite(widest).all()
    r, x, b = case.branch[:, [Branch.R, Branch.X, Branch.B]].T
    for first, second in np.random.default_rng(0).random((50, 2)):
        vf, vt = (
            case.bus[end, Bus.VMIN] * (1 - share) + case.bus[end, Bus.VMAX] * share
            for end, share in zip(case._branch_ends, (first, second), strict=True)
        )
        u = vf / case.taps * np.exp(1j * np.radians(widest))
        current = (vt - u) / (r + 1j * x) + 0.5j * b * vt
        assert (case.base_mva * vt * np.abs(current) >= ratings).all()


def test_a_table_keeps_its_entries_while_it_is_read_and_grows():
    table, numbers, halves = Table(np.intp, float), [], []
    for count in (3, 0, 1, 1, 20, 2):
        assert table.add(count, np.arange(count), count / 2) == len(numbers)
        numbers, halves = [*numbers, *range(count)], halves + count * [count / 2]
        table.overwrite(np.array([1]), count, -1.0)
        numbers[1], halves[1] = count, -1.0
        assert [column.tolist() for column in table.columns()] == [numbers, halves]


@pytest.mark.parametrize("scale", [2.0, np.array([2.0, -3.0])])
def test_a_quantity_is_read_for_one_step_or_many(scale):
    quantity = Quantity(np.array([7.0, 8.0, 9.0]), np.array([2, 0]), np.array([1, 3]), scale)
    x = np.arange(8.0).reshape(2, 4)
    expected = np.full((2, 3), 8.0)
    expected[:, [2, 0]] = scale * x[:, [1, 3]]
    assert quantity.read(x).tolist() == expected.tolist()
    assert quantity.read(x[1]).tolist() == expected[1].tolist()
    with pytest.raises(IndexError):
        quantity.read(x[0, :3])
