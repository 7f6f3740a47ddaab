"""Odd but ordinary inputs, mostly as changes to MATPOWER's case9."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mopf
from benchmarks.peers.ipopt import IpoptModel
from mopf.case.columns import ISOLATED, PQ, PV, REFERENCE, Branch, Bus, Curve, Gen
from tests.changes import edited, rebased, split_generator, with_rows
from tests.checks import matpower, pglib, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::mopf.CaseWarning")

LEAST_COST = pytest.approx(5296.686, rel=2e-6)
DISPATCH = pytest.approx([89.80, 134.32, 94.19], abs=0.02)
ALL = slice(None)


@pytest.fixture
def case9():
    return matpower("case9")


def solve_like_ipopt(case):
    peer = IpoptModel(case.to_ppc())
    expected, result = peer.minimise(peer.cost()), solve(case)
    assert expected.success
    assert result.objective == pytest.approx(expected.objective, rel=3e-6)
    return result


# No answer


def test_an_iteration_limit_gives_no_answer(case9):
    with pytest.raises(mopf.NotConverged, match="iteration limit after 2 iterations") as caught:
        mopf.solve(case9, max_iterations=2)
    assert caught.value.iterations == 2
    assert not isinstance(caught.value.iterate, mopf.Result)
    assert caught.value.residuals["violation"] > 1e-6


def test_load_beyond_capacity(case9):
    heavy = case9.with_loads(3)
    with pytest.raises(mopf.Infeasible, match="945 MW of load against 820 MW of capacity"):
        mopf.solve(heavy)
    assert solve(heavy, mopf.LoadShed()).objective == pytest.approx(239.336, abs=1e-3)


def test_stranded_load_is_named_and_dropped_only_on_request(case9):
    cut = case9.with_outage(branches=[2, 3])
    with pytest.raises(mopf.Infeasible, match="90 MW of load at bus 5 is cut off"):
        mopf.solve(cut)
    result = solve(cut, mopf.LoadShed())
    assert result.objective == pytest.approx(90, abs=1e-3)
    assert result.vm[4] == result.pd[4] == 0


def test_nothing_to_solve(case9):
    with pytest.raises(mopf.CaseError, match="every bus of case9 is isolated"):
        mopf.solve(edited(case9, "bus", ALL, Bus.TYPE, ISOLATED))
    with pytest.raises(mopf.CaseError, match="the bus table is empty"):
        case9.replace(bus=[])
    with pytest.raises(mopf.CaseError, match="no generator in service"):
        mopf.solve(case9.replace(gen=[], gencost=[]), mopf.Loss())


# Limits


def test_crossed_limits_matter_only_in_service(case9):
    with pytest.raises(mopf.CaseError, match="gen row 2: Pmin"):
        case9.with_limits(pg_min={2: 400})
    with pytest.raises(mopf.CaseError, match="bus row 3: Vmin"):
        case9.with_limits(vm_min={3: 1.2})
    without = edited(case9, "bus", 2, Bus.TYPE, ISOLATED)
    crossed = without.with_limits(pg_min={3: 400}, vm_min={3: 1.2})
    assert solve(crossed).objective == solve_like_ipopt(without).objective


@pytest.mark.parametrize("gap", [1e-10, 1e-7, 1e-6, 1e-5])
def test_a_range_of_no_width_or_next_to_none(case9, gap):
    low = case9.with_limits(vm_min={1: 1.04, 5: 1.02}, pg_min={2: 150})
    fixed = solve_like_ipopt(low.with_limits(vm_max={1: 1.04, 5: 1.02}, pg_max={2: 150}))
    assert (fixed.vm[0], fixed.pg[1]) == (1.04, 150)
    narrow = low.with_limits(vm_max={1: 1.04 + gap, 5: 1.02 + gap}, pg_max={2: 150 + gap})
    assert solve(narrow).objective == pytest.approx(fixed.objective, rel=2e-6)


@pytest.mark.parametrize("far", [9999, 1e10, np.inf])
def test_limits_that_stand_for_none(case9, far):
    free = case9.with_limits(pg_min=-far, pg_max=far, qg_min=-far, qg_max=far, rating=far)
    assert solve(free).objective == LEAST_COST


@pytest.mark.parametrize("far", [9999, 1e10])
def test_controls_with_a_range_that_stands_for_none(case9, far):
    def up_to(tap, shift, shunt):
        ranges = {"taps": {2: (0.9, tap)}, "shifts": {5: (-9, shift)}, "shunts": {9: (0, shunt)}}
        return case9.with_controls(**ranges)

    expected = solve_like_ipopt(up_to(1.2, 20, 100)).objective
    assert solve(up_to(far, far, far)).objective == pytest.approx(expected, rel=2e-6)


def test_no_ratings(case9):
    assert solve(case9.with_limits(rating=0)).objective == LEAST_COST


def test_no_limits_but_those_on_voltage(case9):
    free = case9.with_limits(pg_min=-np.inf, pg_max=np.inf, qg_min=-np.inf, qg_max=np.inf)
    solve_like_ipopt(free.with_limits(rating=0))


@pytest.mark.parametrize(("lowest", "highest"), [(0, 0), (-360, 360), (-np.inf, np.inf)])
def test_angle_limits_that_leave_the_angle_free(case9, lowest, highest):
    assert solve(case9.with_limits(angle_min=lowest, angle_max=highest)).objective == LEAST_COST


def test_an_angle_limit_of_zero_on_one_side_holds(case9):
    result = solve_like_ipopt(case9.with_limits(angle_min={3: 0}, angle_max={3: 30}))
    assert result.va[4] - result.va[5] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("kind", ["apparent", "active", "current"])
def test_each_kind_of_rating(case9, kind):
    case = case9.replace(flow_limit=kind).with_limits(rating={7: 100, 3: 40})
    result = solve_like_ipopt(case)
    assert result.loading[[6, 2]] == pytest.approx([100, 40], abs=0.01)


# Islands and references


def two_copies(case):
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    bus[:, Bus.NUMBER] += 10
    gen[:, Gen.BUS] += 10
    branch[:, [Branch.FROM, Branch.TO]] += 10
    return with_rows(case, bus=bus, gen=gen, branch=branch, gencost=case.gencost)


def test_an_empty_island_is_left_out(case9):
    buses = [[number, PQ, 0, 0, 0, 0, 1, 1, 0, 345, 1, 1.1, 0.9] for number in (20, 21)]
    case = with_rows(case9, bus=buses, branch=[[20, 21, 0, 0.1, 0.2, 0, 0, 0, 0, 0, 1, 0, 0]])
    with pytest.warns(mopf.CaseWarning, match="left out.*buses 20, 21"):
        result = solve(case)
    assert result.objective == LEAST_COST
    assert not result.vm[9:].any()


def test_two_islands_cost_twice_as_much(case9):
    assert solve(two_copies(case9)).objective / 2 == LEAST_COST


@pytest.mark.parametrize("references", [[0], [0, 1, 9], []], ids=["one", "three", "none"])
def test_each_island_gets_one_reference(case9, references):
    case = edited(two_copies(case9), "bus", [0, 9], Bus.TYPE, PV)
    with pytest.warns(mopf.CaseWarning, match="exactly one reference"):
        result = solve(edited(case, "bus", references, Bus.TYPE, REFERENCE))
    assert result.objective / 2 == LEAST_COST
    assert (np.abs(result.va.reshape(2, 9)) < 1e-12).sum(axis=1).tolist() == [1, 1]


def test_a_reference_bus_without_a_generator(case9):
    case = edited(case9, "bus", [0, 4], Bus.TYPE, [PV, REFERENCE])
    result = solve(edited(case, "bus", 4, Bus.VA, 10))
    assert result.objective == LEAST_COST
    assert result.va[4] == pytest.approx(10)


def test_whole_turns_of_the_reference_angle_are_dropped(case9):
    assert solve(edited(case9, "bus", 0, Bus.VA, 360e11 + 10)).va[0] == pytest.approx(10)


def test_a_single_bus(case9):
    case = case9.replace(bus=case9.bus[:1], gen=case9.gen[:1], gencost=case9.gencost[:1], branch=[])
    result = solve(case.with_loads(pd=50, qd=10))
    assert result.objective == pytest.approx(0.11 * 50**2 + 5 * 50 + 150)
    assert result.lmp[0] == pytest.approx(2 * 0.11 * 50 + 5, rel=1e-5)


# Generators


def test_results_stay_with_their_rows(case9):
    case = case9.replace(gen=case9.gen[[1, 0, 1, 2]], gencost=case9.gencost[[2, 0, 1, 2]])
    result = solve(case.with_outage(generators=[1]).with_limits(pg_min={2: 70}, pg_max={2: 70}))
    expected = solve_like_ipopt(case9.with_limits(pg_min={1: 70}, pg_max={1: 70}))
    assert result.objective == pytest.approx(expected.objective, rel=2e-6)
    assert_allclose(result.pg, [0, *expected.pg], atol=1e-3)


def test_equal_halves_of_a_generator_share_equally(case9):
    result, again = (solve(split_generator(case9, 1, 0.5)) for _ in range(2))
    assert result.objective == LEAST_COST
    assert (result.pg[1], result.qg[1]) == pytest.approx((result.pg[3], result.qg[3]), abs=1e-6)
    assert_array_equal([result.pg, result.qg], [again.pg, again.qg])


@pytest.mark.parametrize(("qmin", "qmax"), [(-30, 0), (0, 30)])
def test_a_load_at_constant_power_factor(case9, qmin, qmax):
    load = [5, 0, 0, qmax, qmin, 1, 100, 1, 0, -60, *[0] * 11]
    boxed = with_rows(case9, gen=[load], gencost=[[2, 0, 0, 3, 0.1, 32, 0]])
    result = solve_like_ipopt(boxed.replace(constant_power_factor=True))
    assert -59 < result.pg[3] < -1
    assert result.qg[3] == pytest.approx(result.pg[3] * (qmin + qmax) / -60)
    assert solve_like_ipopt(boxed).objective < result.objective


# Branches


@pytest.mark.parametrize("shift", [150, -150, 180])
def test_a_wide_shift_on_a_radial_transformer(case9, shift):
    assert solve(edited(case9, "branch", 3, Branch.SHIFT, shift)).objective == LEAST_COST


@pytest.mark.parametrize("ends", [(4, 5), (5, 4)])
def test_parallel_branches(case9, ends):
    half = case9.branch[1].copy()
    half[[Branch.R, Branch.X, Branch.B]] *= 2, 2, 0.5
    case = with_rows(edited(case9, "branch", 1, ALL, half), branch=[[*ends, *half[2:]]])
    assert solve(case).objective == LEAST_COST


@pytest.mark.parametrize(
    "change",
    [("branch", 1, Branch.R, -0.01), ("branch", 1, Branch.X, -0.03), ("bus", 4, Bus.PD, -40)],
    ids=["r", "x", "load"],
)
def test_negative_values_are_taken_as_given(case9, change):
    solve_like_ipopt(edited(case9, *change))


@pytest.mark.parametrize("reactance", [0, 1e-7, 2e-7, 1e-6])
@pytest.mark.parametrize("rows", [[0], [4], [1, 2, 6]], ids=str)
def test_a_tie(case9, rows, reactance):
    tied = edited(edited(case9, "branch", rows, Branch.R, 0), "branch", rows, Branch.X, 0)
    result = solve(edited(tied, "branch", rows, Branch.X, reactance))
    peer = IpoptModel(tied.to_ppc())
    assert result.objective == pytest.approx(peer.minimise(peer.cost()).objective, rel=2e-6)


def dc_line(start, end, pmin=0, pmax=80, status=1):
    return [start, end, status, 0, 0, 0, 0, 1, 1, pmin, pmax, -20, 20, -20, 20, 0.5, 0.01]


def test_dc_lines_round_a_congested_branch(case9):
    lines = [dc_line(1, 9, status=0), dc_line(2, 5), dc_line(7, 9, pmin=5, pmax=5)]
    case = case9.replace(dcline=lines).with_limits(rating={7: 90})
    result = solve_like_ipopt(case)
    assert result.dc_pf[[0, 2]].tolist() == [0, 5]
    assert result.dc_pf[1] > 10
    assert solve_like_ipopt(case.replace(dclinecost=3 * [[2, 0, 0, 2, 3, 0]])).dc_pf[1] < (
        result.dc_pf[1] - 1
    )


def test_a_dc_line_does_not_join_islands(case9):
    case = two_copies(case9).replace(dcline=[dc_line(5, 15)]).with_loads(pd={15: 170})
    result = solve_like_ipopt(case)
    assert result.dc_pf[0] > 10
    assert result.va[[0, 9]] == pytest.approx([0, 0])


# Costs and scales


def with_curve(case, curve, padding=0.0):
    """The case with another cost for generator 2."""
    gencost = np.full((3, 12), padding)
    gencost[[0, 2], :7], gencost[1, : len(curve)] = case.gencost[[0, 2]], curve
    return case.replace(gencost=gencost)


def test_a_curve_that_is_convex_within_rounding(case9):
    result = solve(with_curve(case9, [1, 0, 0, 3, 0, 0, 100, 2000, 200, 3999.9999]))
    straight = solve_like_ipopt(with_curve(case9, [2, 0, 0, 2, 20, 0]))
    assert result.objective == pytest.approx(straight.objective, rel=2e-6)
    with pytest.raises(mopf.CaseError, match="generator 2 is not convex"):
        with_curve(case9, [1, 0, 0, 3, 0, 0, 100, 2000, 200, 3000])


@pytest.mark.parametrize(
    "curve",
    [[1, 0, 0, 3, 0, 0, 120, 1500, 300, 9000], [2, 0, 0, 4, 3e-4, 0.02, 4, 90], [2, 0, 0, 1, 7]],
    ids=["piecewise", "cubic", "constant"],
)
def test_mixed_and_padded_curves(case9, curve):
    expected = solve_like_ipopt(with_curve(case9, curve))
    assert solve(with_curve(case9, curve, padding=77.0)).objective == expected.objective


def test_a_second_half_of_the_costs_is_for_reactive_power(case9):
    result = solve_like_ipopt(with_rows(case9, gencost=3 * [[2, 0, 0, 3, 0.2, 1, 0]]))
    active = sum(map(np.polyval, case9.gencost[:, Curve.DATA :], result.pg))
    assert result.objective == pytest.approx(active + np.sum(0.2 * result.qg**2 + result.qg))


def test_without_costs_the_other_indices_work(case9):
    case, peer = case9.replace(gencost=[]), IpoptModel(case9.to_ppc())
    least_loss = peer.minimise(peer.loss()).objective
    assert solve(case, mopf.Loss()).objective == pytest.approx(least_loss, rel=1e-5)
    with pytest.raises(mopf.CaseError, match="gencost"):
        mopf.solve(case)


def test_an_exponential_that_overflows_is_refused(case9):
    with pytest.raises(mopf.CaseError, match="check its rate"):
        mopf.solve(case9.replace(emission=3 * [[0, 0, 0, 1e-4, 8]]), mopf.Emission())


def test_costs_of_zero_give_a_feasible_point(case9):
    for case in (case9, pglib("118_ieee")):
        assert solve(case.with_costs(linear=0)).objective == 0


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_scale_of_the_costs(case9, factor):
    data = slice(Curve.DATA, None)
    result = solve(edited(case9, "gencost", ALL, data, factor * case9.gencost[:, data]))
    assert result.objective / factor == LEAST_COST
    assert result.pg == DISPATCH


@pytest.mark.parametrize("base", [1, 1000])
def test_the_base(case9, base):
    result = solve(rebased(case9, base))
    assert result.objective == LEAST_COST
    assert result.pg == DISPATCH
