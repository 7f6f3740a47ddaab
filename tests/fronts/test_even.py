import numpy as np
import pytest

import mopf
from benchmarks.fronts import improvement, load, variation, warm_over_cold
from benchmarks.peers.check import violation
from benchmarks.peers.ipopt import IpoptModel
from tests.fronts.toys import (
    BOWLS,
    CORNERS,
    COST_LOSS,
    FOUR_BUS,
    IEEE30,
    Distance,
    Polynomial,
    outputs,
    plane,
)

VOLTAGE = mopf.VoltageDeviation()


def is_efficient(values):
    no_worse = (values[:, None] <= values[None]).all(axis=2)
    return no_worse.sum() == len(values)


@pytest.mark.parametrize("points", [2, 3, 4, 7, 25])
def test_a_convex_front_lies_on_its_curve(points):
    front = mopf.pareto(FOUR_BUS, BOWLS, points=points)
    s = (outputs(front) - 50) / 100
    assert len(front) == points and not front.message
    assert s[[0, -1]] == pytest.approx([0, 1], abs=2e-4)
    assert (np.diff(s) > 0).all()
    assert front.values == pytest.approx(np.c_[1e4 * s**2, 3e4 * (1 - s) ** 2])
    assert variation(front) < 0.1


def test_trade_offs_are_the_slope_and_prices_are_in_the_first_index():
    front = mopf.pareto(FOUR_BUS, BOWLS, points=9)
    p = outputs(front)[1:-1]
    assert front.trade_offs[1:-1, 1] == pytest.approx((p - 50) / (3 * (150 - p)), rel=1e-3)
    assert (front.trade_offs[:, 0] == 1).all()
    assert [result.objective for result in front.results] == list(front.values[:, 0])


def test_prices_match_ipopt_with_the_other_index_held():
    front = mopf.pareto(IEEE30, COST_LOSS, points=5)
    result, loss = front.results[2], front.values[2, 1]

    def least_cost(more_load):
        ppc = IEEE30.to_ppc()
        ppc["bus"][29, 2] += more_load
        model = IpoptModel(ppc)
        return model.minimise(model.cost(), [(model.loss(), loss)])

    more, less = least_cost(0.01), least_cost(-0.01)
    assert result.lmp[29] == pytest.approx((more.objective - less.objective) / 0.02, rel=2e-3)
    assert front.trade_offs[2, 1] == pytest.approx(more.multipliers[0], rel=5e-3)


def test_a_concave_front_is_covered_though_weights_find_only_its_ends():
    indices = [Polynomial(0, 1), Polynomial(0, 0, -1)]
    front = mopf.pareto(FOUR_BUS, indices, points=15)
    assert len(front) == 15 and variation(front) < 0.1
    assert outputs(front)[[0, -1]] == pytest.approx([10, 240], abs=1e-3)
    assert len(mopf.pareto(FOUR_BUS, indices, points=15, method="weights")) == 2


def test_a_front_in_two_pieces_has_no_point_between_them():
    # With x = (p - 75) / 30, 3x - x^3 has a minimum at x = -1, and is lower only past x = 2.
    wave = Polynomial(0, 3 / 30, 0, -1 / 30**3, centre=75)
    front = mopf.pareto(
        FOUR_BUS, [Polynomial(0, 1), wave], points=20, subject_to=[Polynomial(0, 1) <= 150]
    )
    p = outputs(front)
    assert len(front) == 20 and is_efficient(front.values)
    assert (p < 45.1).sum() >= 8 and (p > 134.9).sum() >= 8
    assert not ((p > 45.1) & (p < 134.9)).any()


def test_an_end_is_not_weakly_dominated():
    """The first index does not depend on the voltage, which the second wants at its target."""
    front = mopf.pareto(FOUR_BUS, [BOWLS[0], Distance(1, 0.9)], points=5)
    assert plane(front.results[0]) == pytest.approx([0, 0.9], abs=0.03)
    assert front.nadir[1] == pytest.approx(1, abs=1e-3)


def test_three_indices_fill_their_triangle():
    front = mopf.pareto(FOUR_BUS, CORNERS, points=60)
    places = np.array([plane(result) for result in front.results])
    corners = np.array([[index.x, index.y, 1] for index in CORNERS])
    shares = np.c_[places, np.ones(60)] @ np.linalg.inv(corners)
    assert shares.min() > -1e-3 and variation(front) < 0.25
    anywhere = np.random.default_rng(0).dirichlet(np.ones(3), 500) @ corners[:, :2]
    assert np.linalg.norm(anywhere[:, None] - places, axis=2).min(axis=1).max() < 0.13


@pytest.mark.parametrize("name", ["ieee30", "ieee57", "118_ieee"])
@pytest.mark.parametrize(("indices", "most"), [(COST_LOSS, 0.15), ((*COST_LOSS, VOLTAGE), 0.4)])
def test_real_fronts_are_even_feasible_and_cheap(name, indices, most):
    front = mopf.pareto(load(name), indices, workers=1)
    assert len(front) == 50 and is_efficient(front.values) and variation(front) < most
    ppc = front.case.to_ppc()
    assert max(violation(ppc, result) for result in front.results) < 1e-6
    best = [mopf.solve(front.case, index).objective for index in indices]
    assert front.utopia == pytest.approx(best, rel=2e-6, abs=2e-7)
    assert warm_over_cold(front, 50) <= 1 / 2


@pytest.mark.parametrize("indices", [COST_LOSS, (*COST_LOSS, mopf.Emission())])
def test_ipopt_cannot_better_the_points(indices):
    assert improvement(mopf.pareto(IEEE30, indices, points=20), [1, 9, 18]) < 2e-3


def test_five_indices_with_a_kinked_one():
    indices = [*COST_LOSS, mopf.Emission(), VOLTAGE, mopf.ReactiveDeviation("midrange")]
    front = mopf.pareto(IEEE30, indices, points=40, workers=1)
    assert len(front) == 40 and is_efficient(front.values) and variation(front) < 0.4
    for row, result in zip(front.values, front.results, strict=True):
        assert row == pytest.approx([result.value(index) for index in indices], rel=1e-12)


@pytest.mark.parametrize("first", [True, False])
def test_a_maximised_index(first):
    indices = [mopf.Loadability(), mopf.Cost()][:: 1 if first else -1]
    front = mopf.pareto(IEEE30, indices, points=8, subject_to=[mopf.Loadability() >= 1])
    model = IpoptModel(IEEE30.to_ppc())
    most = -model.minimise(-model.loadability()).objective
    factor, cost = (front.values[::-1] if first else front.values[:, ::-1]).T
    assert factor[[0, -1]] == pytest.approx([1, most], abs=1e-5)
    assert (np.diff(factor) > 0).all() and (np.diff(cost) > 0).all()
    assert (front.trade_offs > 0).all()


@pytest.mark.parametrize("indices", [COST_LOSS, (mopf.Cost(), 2 * mopf.Cost(), mopf.Loss())])
def test_indices_that_do_not_conflict_give_one_point(indices):
    front = mopf.pareto(FOUR_BUS, indices)
    assert len(front) == 1 and "do not conflict" in front.message
    assert front.compromise() is front.results[0]


@pytest.mark.parametrize("third", [mopf.Loss(), 2 * BOWLS[0]])
def test_an_index_that_adds_nothing_leaves_a_curve(third):
    front = mopf.pareto(FOUR_BUS, [*BOWLS, third], points=17)
    assert len(front) == 17
    assert outputs(front)[[0, -1]] == pytest.approx([50, 150], abs=0.05)
    assert np.diff(outputs(front)).max() < 15


def test_limits_cut_the_front_and_are_reported():
    limit = Polynomial(0, 1) <= 120
    front = mopf.pareto(FOUR_BUS, BOWLS, points=6, subject_to=[limit])
    assert outputs(front)[-1] == pytest.approx(120, abs=1e-3)
    assert front.results[-1].limits[0].limit is limit and front.subject_to == (limit,)
    assert front.results[-1].limits[0].multiplier > 1e4 * front.results[2].limits[0].multiplier


def test_the_first_index_pays_for_a_soft_limit():
    soft = mopf.SoftLimit(Polynomial(0, 1), weight=40, rho_min=0)
    front = mopf.pareto(FOUR_BUS, BOWLS, points=6, subject_to=[soft])
    p = outputs(front)
    assert p[[0, -1]] == pytest.approx([30, 150], abs=0.05)
    assert front.values[:, 0] == pytest.approx((p - 50) ** 2 + 40 * p)


def test_an_infeasible_problem_is_diagnosed():
    with pytest.raises(mopf.Infeasible, match="loss"):
        mopf.pareto(IEEE30, COST_LOSS, subject_to=[mopf.Loss() <= 1])
    with pytest.raises(mopf.NotConverged):
        mopf.pareto(IEEE30, COST_LOSS, max_iterations=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"case": "ieee30"}, "must be a Case"),
        ({"indices": mopf.Cost()}, "must be a list"),
        ({"indices": [mopf.Cost()]}, "2 to 5 indices, not 1"),
        ({"indices": [mopf.Cost()] * 6}, "2 to 5 indices, not 6"),
        ({"indices": [mopf.Cost(), mopf.Loss]}, "index 2 must be an index"),
        ({"indices": [mopf.Cost(), mopf.Emission()]}, "emission table"),
        ({"indices": [mopf.Cost(), -mopf.ActiveDeviation(0)]}, "kinks"),
        ({"points": 1}, "points must be a count from 2"),
        ({"points": 2.5}, "points must be a count"),
        ({"method": "nbi"}, "no method is called 'nbi'"),
        ({"workers": 0}, "workers must be a count"),
        ({"executor": "cluster"}, "executor must be"),
        ({"workers": 2, "executor": object()}, "not both"),
        ({"progress": True}, "progress must be a function"),
        ({"subject_to": [15]}, "subject_to takes limits"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(mopf.CaseError, match=message):
        mopf.pareto(**{"case": FOUR_BUS, "indices": COST_LOSS, **arguments})
