"""The operating constraints in every kind of study."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_equal
from pytest import approx

import mopf
from mopf import Cost, InterfaceFlow, Linear, Loss, Reserve
from tests.changes import edited, with_rows
from tests.checks import assert_feasible, pglib, solve
from tests.operating.cases import (
    NINE,
    PG,
    VM,
    everything,
    with_corridor,
    with_curve,
    with_matrix,
    with_zones,
)

CASE = everything()
LIMITS = [Linear(vm={5: 1, 7: -1}).between(0, 0), InterfaceFlow([(8, 7)]).between(-90, 50)]
SECURITY = mopf.Security([2, 5, 8], redispatch=0.2, voltage_band=0.1)


def assert_within_limits(*results):
    for result in results:
        assert_feasible(result)
        assert result.vm[4] == approx(result.vm[6], abs=2e-6)
        assert result.pt[5] <= 50 + 1e-4


@pytest.mark.parametrize(
    ("case", "kind"),
    [
        (with_curve([0, 300, -300, -250, -300, -260]), "capability_max"),
        (with_curve([0, 300, 280, 300, 290, 300]), "capability_min"),
        (with_matrix([{PG: 1, PG + 1: 1, PG + 2: 1}], [0], [2]), "linear_max"),
        (with_matrix([{VM + 4: 0.01}], [0.013], [0.013]), "linear_min"),
        (with_matrix([{}], [1], [2]), "linear_min"),
        (with_matrix(2 * [{PG: 1}], [1, 1.5], [1, 1.5]), "linear_m"),
        (with_corridor(-90, -20), "interface_max"),
        (with_corridor(280, 280), "interface_min"),
        (with_zones((490, 0)).with_loads(1.2), "requirement_min"),
    ],
)
def test_diagnose_relaxes_each_limit_until_the_case_solves(case, kind):
    with pytest.raises(mopf.Infeasible):
        mopf.solve(case)
    found = mopf.diagnose(case)
    assert any(action.kind.startswith(kind) for action in found.actions), found
    solve(found.relaxed_case)


def test_diagnose_lowers_a_requirement_that_solve_refuses():
    found = mopf.diagnose(with_zones((400, 201)))
    assert [(action.kind, action.element) for action in found.actions] == [("requirement_min", 2)]
    solve(found.relaxed_case)


def test_a_feasible_case_needs_no_action():
    assert mopf.diagnose(CASE).feasible


@pytest.mark.parametrize(
    ("limit", "best"),
    [
        (Linear(pg={1: 1}) <= 4, 10),
        (Linear(pg={1: 2}).between(2, 2), 20),
        (Linear(pg={1: 0}) >= 1, 0),
        (Reserve().between(900, 900), 502.7),
    ],
)
def test_a_limit_that_cannot_be_met_is_named(limit, best):
    with pytest.raises(mopf.Infeasible) as raised:
        mopf.solve(NINE, subject_to=[Linear(vm={2: 1}) <= 1.2, limit])
    (action,) = raised.value.diagnosis.actions
    assert (action.element, action.new) == (2, approx(best, rel=1e-3))


def test_a_range_of_loss_is_met_where_a_cold_start_stalls():
    case = pglib("1888_rte")
    equal, below = (
        solve(case, subject_to=[one]) for one in (Loss().between(830, 830), Loss() <= 830)
    )
    assert equal.objective == approx(below.objective, rel=1e-5)


def test_a_curve_can_be_why_an_outage_is_not_survived():
    security = mopf.Security([9], redispatch=0.2)
    solve(with_curve(0, CASE), subject_to=LIMITS, security=security)
    with pytest.raises(mopf.Infeasible, match=r"without branch 9 .* capability curve"):
        mopf.solve(CASE, subject_to=LIMITS, security=security)


def test_curves_hold_after_an_outage_and_the_rest_before_it():
    result = solve(CASE, subject_to=LIMITS, security=SECURITY)
    assert_within_limits(result)
    assert len(result.security.secured) == 3
    for outage in result.security.secured:
        after = result.security.state(outage)
        assert_feasible(after)
        assert after.qg[1] <= 20 - 0.2 * after.pg[1] + 1e-4


@pytest.mark.parametrize("security", [None, SECURITY])
def test_a_front_keeps_them_and_reopens_whole(security, tmp_path):
    front = mopf.pareto(CASE, [Cost(), Reserve()], subject_to=LIMITS, points=4, security=security)
    assert len(front) == 4
    assert_within_limits(*front.results)
    front.save(tmp_path / "front.mopf")
    again = mopf.load_front(tmp_path / "front.mopf")
    assert_within_limits(*again.results)
    for one, other in zip(front.results, again.results, strict=True):
        assert_equal([one.reserve, one.reserve_price], [other.reserve, other.reserve_price])
        assert one.binding == other.binding
        assert [str(e.limit) for e in other.limits] == [str(limit) for limit in LIMITS]
    limits = [ended.limit for ended in other.limits]
    cheapest = solve(other.case, subject_to=limits, security=security)
    assert cheapest.objective == approx(front.values[0, 0], rel=1e-4)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_gives_the_same_front(pool):
    limits = [*LIMITS, Loss().between(4.5, 4.5)]
    arguments = {"indices": [Cost(), Reserve(2)], "subject_to": limits, "points": 4}
    with pool(2) as executor:
        front = mopf.pareto(CASE, **arguments, executor=executor)
    assert front.values == approx(mopf.pareto(CASE, **arguments, workers=1).values, rel=1e-5)
    assert [result.value(Loss()) for result in front.results] == approx(4 * [4.5], rel=1e-5)
    assert_within_limits(*front.results)


def test_lexicographic_and_payoff_tables_keep_them():
    assert_within_limits(mopf.lexicographic(CASE, [Reserve(), Cost()], subject_to=LIMITS))
    assert_within_limits(*mopf.payoff_table(CASE, [Reserve(), Cost()], subject_to=LIMITS).results)


def test_discrete_controls_keep_them():
    case = CASE.replace(tap_control=[[1, 0.9, 1.1, 0.025]], shunt_control=[[5, 0, 30, 10]])
    result = solve(case, subject_to=LIMITS, discrete=True)
    assert_within_limits(result)
    assert result.shunt[4] / 10 == approx(round(result.shunt[4] / 10))


def test_control_actions_restore_them():
    result = solve(CASE, mopf.ControlAction(solve(NINE)), subject_to=LIMITS)
    assert_within_limits(result)
    assert result.objective > 0


def test_a_power_flow_without_limits_ignores_them():
    assert mopf.power_flow(CASE).qg == approx(mopf.power_flow(NINE).qg)


def test_a_load_at_constant_power_factor_may_be_named():
    load = np.r_[5, 0, 0, 0, -20, 1, 100, 1, 0, -40, np.zeros(NINE.gen.shape[1] - 10)]
    case = with_rows(NINE, gen=load, gencost=[2, 0, 0, 3, 0, 90, 0])
    case = case.replace(constant_power_factor=True)
    curved = edited(case, "gen", 3, slice(10, 16), [-40, 0, -10, 0, -10, 0])
    for result in solve(case, subject_to=[Linear(qg={4: 1}) >= -10]), solve(curved):
        assert (result.pg[3], result.qg[3]) == approx((-20, -10), abs=1e-3)
