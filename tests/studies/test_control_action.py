import pytest
from pytest import approx

import mopf
from benchmarks.peers.ipopt import IpoptModel
from mopf import ControlAction, Loss
from tests.checks import bundled, matpower, solve

CASE = bundled("ieee30")
CHEAPEST = mopf.solve(CASE)
MOVES = ControlAction(CHEAPEST)


def test_a_feasible_start_needs_no_action():
    result = solve(CASE, MOVES)
    assert result.objective == 0
    assert result.pg == approx(CHEAPEST.pg, abs=1e-3)
    assert not result.lmp.any() and not result.binding


def test_one_unit_beyond_its_limit_is_one_action():
    case = matpower("case9").with_limits(pg_max={2: 150})
    result = solve(case, ControlAction())
    assert result.objective == 1
    assert (result.pg[2], *result.vm[:3]) == approx((85, 1.04, 1.025, 1.025), abs=1e-12)


def test_one_allowed_action_is_the_best_that_ipopt_finds_by_trying_each():
    case, losses = matpower("case9"), []
    for free in range(5):
        ppc = case.to_ppc()
        for unit in {1, 2} - {free - 2}:
            ppc["gen"][unit, 8:10] = ppc["gen"][unit, 1]
        for bus in {0, 1, 2} - {free}:
            ppc["bus"][bus, 11:13] = ppc["gen"][bus, 5]
        model = IpoptModel(ppc)
        losses.append(model.minimise(model.loss()).objective)
    result = solve(case, Loss(), subject_to=[ControlAction() <= 1])
    assert result.objective == approx(min(losses), rel=1e-5)


def test_a_soft_limit_pays_for_actions_beyond_its_floor():
    result = solve(CASE, Loss(), subject_to=[mopf.SoftLimit(MOVES, 0.1, rho_min=2)])
    (ended,) = result.limits
    assert 2 < ended.rho == ended.value < 10
    assert result.objective == approx(result.value(Loss()) + 0.1 * ended.rho)
    assert (ended.multiplier, ended.rho_multiplier) == (0.1, 0)


def test_a_limit_on_a_sum_with_the_count():
    result = solve(CASE, subject_to=[Loss() + 0.1 * MOVES <= 7])
    assert result.value(Loss()) + 0.1 * result.value(MOVES) <= 7 + 1e-4
    assert result.value(MOVES) < 10


def test_too_few_actions_are_refused():
    case = matpower("case9").with_limits(pg_max={2: 150, 3: 80})
    with pytest.raises(mopf.Infeasible, match="best value that can be reached is 2"):
        mopf.solve(case, subject_to=[ControlAction() <= 1])


def test_counts_from_two_starts_are_refused():
    with pytest.raises(mopf.CaseError, match="same start"):
        mopf.solve(CASE, MOVES, subject_to=[ControlAction() <= 9])


def test_with_steps():
    start = mopf.solve(CASE, discrete=True)
    result = solve(CASE, Loss() + ControlAction(start), discrete=True)
    assert result.objective < start.value(Loss())
    assert result.shunt == approx(result.shunt.round())


def test_with_security():
    security = mopf.Security([1], redispatch=0.1)
    result = solve(CASE, MOVES, security=security)
    assert result.objective >= 1 and len(result.security.secured) == 1


def test_a_front_of_three_is_saved_and_read_back(tmp_path):
    case = matpower("case9")
    front = mopf.pareto(case, [mopf.Cost(), Loss(), ControlAction()], points=7)
    assert len(front) > 3 and front.utopia == approx([5296.686, 2.3158, 0], rel=1e-4)
    front.save(tmp_path)
    assert (mopf.load_front(tmp_path).values == front.values).all()
