"""The compiled passes that build and read a model, against SciPy, NumPy and the flow equations."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

import mopf
from mopf._core.bounds import in_per_unit, inside, widen_bounds
from mopf._core.elements import (
    angle_limits,
    branch_sections,
    bus_shunts,
    rated_branches,
    split_angle_limits,
    widest_angles,
)
from mopf._core.network import find_islands, short_branches, short_islands
from mopf._core.readout import read_bound_prices, read_bus_prices, read_row_prices
from mopf._core.table import Table
from mopf.case.columns import Branch, Bus, Gen
from mopf.case.network import Network
from mopf.model.grid import Copy, Grid, Quantity
from mopf.model.layout import Layout, State
from mopf.model.program import Block, Family, Program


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


@pytest.mark.parametrize(
    "piece",
    [
        *(7, True, np.int64(7), np.array(7), np.array([7]), [4, 5, 6], range(9, 0, -3)),
        *(np.arange(3), np.arange(6)[::-2], np.arange(3, dtype=np.int32), np.arange(3) > 0),
        *(np.arange(3.0), np.arange(6.0)[::2], np.arange(3, dtype=">f8"), np.float32(2), 2.0),
    ],
    ids=repr,
)
def test_a_table_takes_whatever_numpy_would_assign(piece):
    table = Table(int, float)
    table.add(1, -1, -1)
    table.add(3, piece, piece)
    expected = [-1, *np.broadcast_to(piece, 3).tolist()]
    assert [column.tolist() for column in table.columns()] == [expected, expected]
    assert [column.dtype for column in table.columns()] == [np.intp, float]


@pytest.mark.parametrize("columns", [(np.ones(2),), (np.ones(4),), (range(2),), (), (1.0, 1.0)])
def test_a_table_refuses_columns_that_do_not_fit(columns):
    with pytest.raises(ValueError, match=r"broadcast|columns for a table"):
        Table(float).add(3, *columns)


def test_a_table_is_overwritten_only_within_its_entries():
    table = Table(float)
    assert table.extend(3) == 0
    table.overwrite(range(3), 1.0)
    table.overwrite(range(1, 3), np.array([5.0, 6.0]))
    assert table.columns()[0].tolist() == [1, 5, 6]
    with pytest.raises(IndexError):
        table.overwrite(range(2, 4), 0.0)


def test_a_start_is_in_the_middle_of_a_narrow_range_and_inside_a_wide_one():
    lower, upper = np.array([2.0, 2.0, -9.0, -np.inf]), np.array([3.0, 9.0, -2.0, np.inf])
    assert inside(lower, upper, 0.0, 1.0).tolist() == [2.5, 3, -3, 0]
    assert inside(lower, upper, np.full(4, 5.0), np.arange(4.0)).tolist() == [3, 5, -4, 5]
    with pytest.raises(IndexError):
        inside(lower, upper, np.zeros(3), 1.0)


def test_bounds_in_per_unit_may_be_numbers_or_arrays():
    columns = in_per_unit(2, 0, np.array([8.0, 6.0]), 4.0, np.array([4.0, 2.0]))
    assert [column.tolist() for column in columns] == [[0, 0], [2, 3], [1, 2]]


def test_only_finite_bounds_that_move_out_become_limits():
    lower, upper = np.array([1.0, -np.inf, -7.0, 0.0]), np.array([2.0, 3.0, 9.0, 0.5])
    damping, rows = np.zeros(4), np.array([4, 2, 1, 0])
    quantity, where = Quantity(np.zeros(5), rows, np.arange(4), 10.0), np.arange(5) > 0
    below, above = widen_bounds([lower, upper, None, damping], quantity, where, -50, 50, 1e9, 0.25)
    assert (lower.tolist(), upper.tolist()) == ([-5, -np.inf, -7, 0], [5, 5, 9, 0.5])
    assert damping.tolist() == [0.25, 0.25, 0.25, 0]
    assert [column.tolist() for column in below] == [[4], [0], [-1]]
    assert [column.tolist() for column in above] == [[4, 2], [0, 1], [2, 3]]


def test_a_row_without_a_variable_has_minus_one():
    quantity = Quantity(np.zeros(3), np.array([2, 0]), np.array([0, 5]))
    assert quantity.variables_of(np.array([0, 1, 2, 2])).tolist() == [5, -1, 0, 0]


def test_sections_have_the_reciprocal_of_their_impedance():
    branch, rows = np.random.default_rng(0).normal(size=(40, 13)), np.arange(39, 0, -2)
    branch[::3, Branch.TAP], branch[1, Branch.R], branch[3, Branch.X] = 0, 0, 0
    r, x, b, tap, shift = branch[rows][
        :, [Branch.R, Branch.X, Branch.B, Branch.TAP, Branch.SHIFT]
    ].T
    y = 1 / (10 * (r + 1j * x))
    expected = [y.real, y.imag, b / 20, b / 20, np.where(tap == 0, 1, tap), np.radians(shift)]
    np.testing.assert_allclose(branch_sections(branch, rows, 10.0), expected, rtol=1e-14)
    short = rows[np.hypot(r, x) < 1]
    assert short_branches(branch, rows, 1.0).tolist() == short.tolist() != []


def test_two_zeros_or_a_full_turn_are_no_limit_on_an_angle():
    branch = np.zeros((5, 13))
    branch[:, Branch.ANGMIN], branch[:, Branch.ANGMAX] = [0, 0, -360, -1, 1], [0, 5, 0, 360, 2]
    lowest, highest = angle_limits(branch)
    assert lowest.tolist() == [-np.inf, 0, -np.inf, -1, 1]
    assert highest.tolist() == [np.inf, 5, 0, np.inf, 2]


@pytest.fixture
def second_copy():
    """Of IEEE 30 without its first branch, with 1-3, 2-4 and 2-5 monitored."""
    case = mopf.load_case("ieee30").with_limits(angle_min=-20, angle_max=40)
    monitored, ratings = np.isin(np.arange(41), [0, 1, 2, 4]), np.arange(41.0) * 50
    ratings[2] = 0
    copy = Copy(Network(case), lost_branch=0, ratings=ratings, monitored=monitored)
    grid = Grid(Program(60), copy, 30, None)
    grid.first_section = 41
    return grid


def test_only_monitored_branches_with_a_rating_are_rated(second_copy):
    section, limit, ends = rated_branches(second_copy, 1e9)
    assert (section.tolist(), limit.tolist()) == ([41, 44], [0.5, 2])
    assert ends.tolist() == [2, 3, 8, 9]


def test_an_angle_limit_beyond_the_widest_angle_is_implied(second_copy):
    widest = np.full(40, 30.0)
    widest[0] = np.inf
    lowest, highest, implied = split_angle_limits(second_copy, widest)
    assert [column.tolist() for column in lowest[:3]] == [[1, 2, 4], [64, 66, 68], [60, 62, 62]]
    assert [column.tolist() for column in highest[:3]] == [[1], [60], [64]]
    assert sorted(zip(implied[0], implied[1], strict=True)) == [(62, 66), (62, 68)]
    degrees = np.degrees(np.r_[lowest[3], highest[3], implied[2]])
    assert degrees == pytest.approx([20, 20, 20, 40, 40, 40])
    assert [len(one[0]) for one in split_angle_limits(second_copy, None)] == [3, 3, 0]


def test_a_bus_has_a_shunt_if_it_has_an_admittance_or_a_variable(second_copy):
    table, variable = second_copy.case.bus, np.full(30, -1)
    rows = np.flatnonzero(table[:, Bus.BS])
    assert bus_shunts(second_copy, None)[0].tolist() == (rows + 30).tolist()
    variable[0] = 99
    bus, own, _, b = bus_shunts(second_copy, variable)
    assert (bus.tolist(), own.tolist()) == ([30, *rows + 30], [99, *[-1] * len(rows)])
    assert b.tolist() == [0, *table[rows, Bus.BS] / 100]


def test_an_island_is_short_if_its_load_exceeds_its_capacity():
    case = mopf.load_case("ieee30")
    load, capacity = case.bus[:, Bus.PD].sum(), case.gen[:, Gen.PMAX].sum()
    assert short_islands(Network(case.with_loads(capacity / load))) == []
    (short,) = short_islands(Network(case.with_loads(2 * capacity / load)))
    assert short == pytest.approx((0, 2 * capacity, capacity))


def test_prices_are_read_for_one_step_or_many():
    prices = np.array([np.arange(12.0), -np.arange(12.0)])
    quantity = Quantity(np.zeros(3), np.array([2, 0]), np.array([4, 6]), np.array([2.0, -3.0]))
    case = SimpleNamespace(bus=range(3))
    network = SimpleNamespace(case=case, buses=np.array([0, 2]), size=2, base=2.0)
    for steps in (slice(None), 1):
        bounds = read_bound_prices({"qg": quantity}, ("pg", "qg"), prices[steps])
        assert list(bounds) == ["qg_min", "qg_max"]
        assert bounds["qg_min"].tolist() == [[2, 0, 0], [0, 0, 2]][steps]
        assert bounds["qg_max"].tolist() == [[0, 0, 2], [2, 0, 0]][steps]
        rows = read_row_prices(prices[steps], 5, np.array([2, 0]), 3, 10.0)
        assert rows.tolist() == [[60, 0, 50], [-60, 0, -50]][steps]
        p, q = read_bus_prices(prices[steps], network, 2, 2)
        assert p.tolist() == [[6, 0, 8], [-6, 0, -8]][steps]
        assert q.tolist() == [[7, 0, 9], [-7, 0, -9]][steps]


@pytest.mark.parametrize("seed", range(5))
def test_a_state_takes_the_values_of_the_elements_that_another_has_too(seed):
    random = np.random.default_rng(seed)

    def state(names, first_row):
        blocks, first = {}, 0
        for name in names:
            elements = np.r_[np.arange(seed), seed + random.permutation(9)[: random.integers(9)]]
            blocks[name] = Block(Family.RATING if name.isupper() else None, first, elements)
            first += len(elements)
        layout = Layout(blocks, {Family.RATING: first_row}, None)
        return State(layout, *random.random((3, first + first_row)))

    def by_element(state):
        return {
            (name, element, vector): getattr(state, vector)[state.layout.span(name)][k]
            for name, block in state.layout.blocks.items()
            for k, element in enumerate(block.elements)
            for vector in (["y"] if name.isupper() else ["x", "bound_price"])
        }

    source, target = state("abAB", 3), state("CBcba", 1)
    given = by_element(source)
    expected = {key: given.get(key, own) for key, own in by_element(target).items()}
    source.copy_into(target)
    assert by_element(target) == expected
