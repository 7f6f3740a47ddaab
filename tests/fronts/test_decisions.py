import math

import numpy as np
import pytest

import mopf
from benchmarks.peers.ipopt import IpoptModel
from tests.fronts.toys import BOWLS, COST_LOSS, FOUR_BUS, IEEE30, Distance, Polynomial


@pytest.fixture(scope="module")
def front():
    """At s = 0, 0.025, 0.05 and so on."""
    return mopf.pareto(FOUR_BUS, BOWLS, points=41, method="weights")


def share(result):
    return pytest.approx((result.pg[0] - 50) / 100, abs=1e-3)


def test_the_payoff_table():
    table = mopf.payoff_table(FOUR_BUS, BOWLS)
    assert table.values == pytest.approx(np.array([[0, 3e4], [1e4, 0]]), rel=5e-4, abs=1e-3)
    assert table.nadir == pytest.approx([1e4, 3e4], rel=5e-4)
    assert table.range_weights == pytest.approx([1, 1 / 3], rel=5e-4)
    assert mopf.payoff_table(FOUR_BUS, COST_LOSS).range_weights.tolist() == [1, 0]


def test_a_ranking_with_and_without_tolerance():
    assert share(mopf.lexicographic(FOUR_BUS, BOWLS)) == 0
    assert share(mopf.lexicographic(FOUR_BUS, BOWLS, [900])) == 0.3
    assert share(mopf.lexicographic(FOUR_BUS, BOWLS, [1e6])) == 1


def test_a_ranking_of_three_keeps_its_order():
    indices = [BOWLS[0], Distance(1, 0.2), Distance(0, 1)]
    result = mopf.lexicographic(FOUR_BUS, indices)
    assert result.value(indices[0]) < 1e-5 * 1e4
    assert result.value(indices[1]) == pytest.approx(1, abs=2e-3)
    swapped = mopf.lexicographic(FOUR_BUS, [indices[0], indices[2], indices[1]])
    assert swapped.value(indices[2]) < 2e-3


def test_a_ranking_agrees_with_ipopt():
    model = IpoptModel(IEEE30.to_ppc())
    cheapest = model.minimise(model.cost()).objective
    expected = model.minimise(model.loss(), [(model.cost(), cheapest + 20)]).objective
    result = mopf.lexicographic(IEEE30, COST_LOSS, 20)
    assert result.value(mopf.Loss()) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("goals", "weights", "expected"),
    [
        ([0, 0], None, 0.5),
        ([-1e9, -1e9], [1, 3], 0.75),
        ([6400, 0], None, 0.8),
        ([400, 0], [1, 0], 0.2),
        ([1e4, 3e4], None, 0.5),
    ],
)
def test_goals(goals, weights, expected):
    assert share(mopf.goal_programming(FOUR_BUS, BOWLS, goals, weights=weights)) == expected


@pytest.mark.parametrize(
    ("norm", "ratio"), [(1, 4), (2, 16 ** (1 / 3)), (math.inf, 2)], ids=["1", "2", "max"]
)
def test_the_point_nearest_to_utopia(norm, ratio):
    """The norm of (s^2, 4 (1 - s)^2) is least where s / (1 - s) is this ratio."""
    result = mopf.nearest_to_utopia(FOUR_BUS, BOWLS, norm=norm, weights=[1, 4])
    assert share(result) == ratio / (1 + ratio)


def test_the_delta_test_confirms_the_points_of_a_front():
    for result in mopf.pareto(IEEE30, COST_LOSS, points=4).results:
        test = mopf.delta_test(result, COST_LOSS)
        assert test.efficient and test.delta == 0 and not test.gains.any()


def test_the_delta_test_betters_a_dominated_point():
    """At s = -0.2 the scaled indices are 0.04 and 1.44; s = 0.2 is as good in the first."""
    test = mopf.delta_test(mopf.solve(FOUR_BUS, Polynomial(0, 0, 1, centre=30)), BOWLS)
    assert not test.efficient and share(test.result) == 0.2
    assert test.delta == pytest.approx(0.8, abs=2e-3)
    assert test.gains == pytest.approx([0, 0.8 * 3e4], rel=1e-3, abs=0.1)


def test_the_delta_test_refuses_a_point_beyond_the_front(front):
    with pytest.raises(mopf.CaseError, match="breaks a limit"):
        mopf.delta_test(front.results[30], BOWLS, subject_to=[Polynomial(0, 1) <= 100])


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({}, 0.5),
        ({"weights": [1, 3**1.5]}, 0.75),
        ({"rule": "fuzzy", "weights": [1, 16]}, 0.8),
        ({"rule": "knee"}, 0.5),
        ({"worth": 3}, 0.9),
        ({"rule": "worth", "worth": [0]}, 0),
    ],
)
def test_compromise(front, arguments, expected):
    assert share(front.compromise(**arguments)) == expected
    assert front.results[front.compromise_row(**arguments)] is front.compromise(**arguments)


def test_hypervolume_is_the_area_under_the_steps(front):
    x, y = front.values.T
    assert front.hypervolume([2e4, 4e4]) == pytest.approx(np.diff(x, append=2e4) @ (4e4 - y))
    assert front.hypervolume([-1, -1]) == 0


def test_hypervolume_and_utopia_with_a_maximised_index():
    front = mopf.pareto(FOUR_BUS, [mopf.Cost(), mopf.Loadability()], points=2)
    (cheap, low), (dear, high) = front.values
    assert front.utopia.tolist() == [cheap, high] and front.nadir.tolist() == [dear, low]
    assert front.hypervolume([1e4, 0]) == pytest.approx((dear - cheap) * low + (1e4 - dear) * high)


def test_the_table_for_pandas(front):
    table = front.to_pandas()
    assert list(table) == ["polynomial", "polynomial-2", "polynomial per polynomial-2"]
    assert (table.to_numpy() == np.c_[front.values, front.trade_offs[:, 1]]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda front: front.compromise("best"), "no rule is called 'best'"),
        (lambda front: front.compromise("worth"), "needs the argument worth"),
        (lambda front: front.compromise("knee", weights=[1, 2]), "takes no weights"),
        (lambda front: front.compromise(weights=[1, -1]), "entry 2"),
        (lambda front: front.compromise(weights=[0, 0]), "not all be zero"),
        (lambda front: front.hypervolume([1]), "2 finite numbers"),
        (lambda _: mopf.lexicographic(FOUR_BUS, BOWLS, [1, 2]), "one finite number"),
        (lambda _: mopf.goal_programming(FOUR_BUS, BOWLS, [1, "low"]), "goals must be"),
        (lambda _: mopf.nearest_to_utopia(FOUR_BUS, BOWLS, norm=3), "norm must be"),
        (lambda _: mopf.delta_test(FOUR_BUS, BOWLS), "needs a result"),
    ],
)
def test_bad_arguments(front, call, message):
    with pytest.raises(mopf.CaseError, match=message):
        call(front)
