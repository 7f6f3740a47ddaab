"""Branches of little or no impedance: alone, in parallel and in loops, rated or not."""

import warnings

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

import mopf
from benchmarks.peers.check import violation
from mopf._core.graph import bridges, components
from mopf.case.columns import Branch, Bus, Gen
from mopf.cli import main
from tests.checks import DATA, matpower, pglib

IMPEDANCES = st.sampled_from([0, 1e-12, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5]) | st.floats(0, 1e-5)
SHAPES = {
    "alone": [(0, 1)],
    "parallel": [(0, 1), (1, 0)],
    "chain": [(0, 1), (1, 2)],
    "ring": [(0, 1), (1, 2), (2, 0)],
    "mesh": [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)],
}


def coupled(*reactances, rating=20):
    case = mopf.load_case(DATA / "rated_tie.m")
    ties = np.repeat(case.branch[:1], len(reactances), axis=0)
    ties[:, Branch.X], ties[:, Branch.RATE_A] = reactances, rating
    return case.replace(branch=np.vstack([ties, case.branch[1:]]))


def split(case, row, shape, reactances, seed=0, rating=0):
    """The bus becomes several, which take its branches and units at random. The ties come last."""
    rng, number, count = np.random.default_rng(seed), case.bus_numbers[row], np.max(shape) + 1
    numbers = np.r_[number, case.bus_numbers.max() + np.arange(1, count)]
    new = np.repeat(case.bus[[row]], count - 1, axis=0)
    new[:, Bus.NUMBER], new[:, Bus.PD : Bus.BS + 1] = numbers[1:], 0
    new[:, Bus.TYPE] = np.minimum(new[:, Bus.TYPE], 2)
    branch, gen = case.branch.copy(), case.gen.copy()
    for column in (branch[:, Branch.FROM], branch[:, Branch.TO], gen[:, Gen.BUS]):
        column[column == number] = rng.choice(numbers, (column == number).sum())
    ties = np.zeros((len(shape), branch.shape[1]))
    ties[:, :2], ties[:, Branch.X] = numbers[np.array(shape)], reactances
    ties[:, Branch.RATE_A], ties[:, Branch.STATUS] = rating, 1
    bus, branch = np.vstack([case.bus, new]), np.vstack([branch, ties])
    return case.replace(bus=bus, branch=branch, gen=gen, bus_name=())


def assert_feasible(point):
    """Voltages give no flow across less than 1e-7 pu, so the check takes that as none."""
    ppc = point.case.to_ppc()
    ppc["branch"][np.abs(ppc["branch"][:, Branch.X]) < 1e-7, Branch.X] = 0
    assert violation(ppc, point) < 1e-6


@pytest.mark.parametrize("reactance", [1e-4, 1e-6, 1e-7, 1e-9, 0])
def test_a_rating_on_a_tie_binds(reactance, linear_solver):
    result = mopf.solve(coupled(reactance), linear_solver=linear_solver)
    assert_feasible(result)
    assert result.objective == approx(2638.747, abs=1e-3)
    assert result.loading[0] == approx(20, abs=1e-4)
    gain = mopf.solve(coupled(reactance, rating=19.9)).objective
    gain -= mopf.solve(coupled(reactance, rating=20.1)).objective
    price = result.multipliers.flow_from[0] + result.multipliers.flow_to[0]
    assert price == approx(gain / 0.2, rel=1e-3)


@pytest.mark.parametrize(
    ("reactances", "flows"),
    [((0, 0), (20, 20)), ((1e-12, 2e-12), (20, 10)), ((4e-6, 1e-6), (5, 20)), ((0, 1e-6), (20, 0))],
)
def test_parallel_ties_share_the_flow_by_their_impedances(reactances, flows, linear_solver):
    result = mopf.solve(coupled(*reactances), linear_solver=linear_solver)
    assert result.loading[:2] == approx(flows, abs=1e-3)
    assert mopf.power_flow(result.to_case()).loading[:2] == approx(flows, abs=1e-3)


@given(
    name=st.sampled_from(["14_ieee", "30_ieee", "39_epri"]),
    shape=st.sampled_from(list(SHAPES.values())),
    rating=st.sampled_from([0, 5000]),
    data=st.data(),
)
def test_splitting_a_bus_leaves_the_optimum_until_a_rating_binds(name, shape, rating, data):
    case = pglib(name)
    row, seed = data.draw(st.integers(0, len(case.bus) - 1)), data.draw(st.integers(0, 99))
    reactances = [data.draw(IMPEDANCES) for _ in shape]
    tied = split(case, row, shape, reactances, seed, rating)
    result = mopf.solve(tied)
    assert_feasible(result)
    assert result.objective == approx(mopf.solve(case).objective, rel=1e-5)
    assert mopf.power_flow(result.to_case()).loading == approx(result.loading, abs=1e-2)

    tie = len(case.branch) + result.loading[len(case.branch) :].argmax()
    assume(result.loading[tie] > 1)
    limit = 0.9 * result.loading[tie]
    tighter = tied.with_limits(rating={tie + 1: limit})
    try:
        limited = mopf.solve(tighter)
    except mopf.Infeasible as error:
        assert_feasible(mopf.solve(error.diagnosis.relaxed_case))
    else:
        assert_feasible(limited)
        assert limited.loading[tie] == approx(limit, rel=1e-2)
        assert limited.objective > result.objective * (1 - 1e-6)


def test_a_front_keeps_a_tie_within_its_rating():
    front = mopf.pareto(coupled(0, 0), [mopf.Cost(), mopf.VoltageDeviation()], points=6)
    assert len(front) == 6 and not front.failures
    for result in front.results:
        assert_feasible(result)


def test_an_overloaded_tie_is_diagnosed():
    diagnosis = mopf.diagnose(coupled(0).with_outage(generators=[2]))
    (action,) = diagnosis.actions
    assert (action.kind, action.element) == ("rating", 1)
    assert action.new == approx(np.hypot(101, 35), rel=0.03)


@pytest.mark.parametrize("reactance", [0, 1e-9, 1e-6])
def test_after_the_loss_of_a_tie_its_twin_keeps_its_rating(reactance):
    security = mopf.Security([1, 2])
    result = mopf.solve(coupled(reactance, reactance), security=security)
    assert result.objective == approx(2638.747, rel=1e-5)
    after = result.security.state(branch=1)
    assert_feasible(after)
    assert after.loading[:2] == approx([0, 20], abs=1e-3)


def test_ties_leave_a_secure_optimum_as_it_was(tmp_path):
    case, security = pglib("5_pjm"), mopf.Security(range(1, 7), redispatch=0.1)
    tied = split(case, 1, SHAPES["ring"], 0, seed=1, rating=900)
    assert mopf.solve(tied, security=security).objective == approx(20885.094, rel=1e-5)
    front = mopf.pareto(tied, [mopf.Cost(), mopf.Loss()], points=3, security=security)
    front.save(tmp_path)
    for result in mopf.load_front(tmp_path).results:
        for outage in result.security.secured:
            assert_feasible(result.security.state(outage))


def test_units_on_tied_buses_hold_one_voltage():
    case = matpower("case9")
    gen = np.vstack([case.gen, case.gen[1]])
    gen[[1, 3], Gen.PG], gen[3, Gen.VG] = 81.5, 1.04
    tied = split(case.replace(gen=gen, gencost=[]), 1, SHAPES["alone"], 0)
    gen[[1, 3], Gen.BUS] = 2, 10
    with pytest.warns(mopf.CaseWarning, match="set point of bus 10 gives way"):
        point = mopf.power_flow(tied.replace(gen=gen))
    whole = mopf.power_flow(case)
    assert point.vm[:9] == approx(whole.vm)
    assert point.qg[1] + point.qg[3] == approx(whole.qg[1])


def test_the_slack_may_stand_across_a_tie_from_the_reference_bus():
    case = matpower("case14")
    tied = split(case, 0, SHAPES["alone"], 0)
    gen = tied.gen.copy()
    gen[0, Gen.BUS] = 15
    assert mopf.power_flow(tied.replace(gen=gen)).pg == approx(mopf.power_flow(case).pg)


def test_set_points_that_fight_across_a_jumper_are_named():
    case = coupled(1e-4)
    bus, gen = case.bus.copy(), case.gen.copy()
    bus[[1, 3], Bus.TYPE], gen[1, [Gen.BUS, Gen.VG]] = (2, 1), (2, 1.01)
    with pytest.warns(mopf.CaseWarning, match="drive up to 10000 Mvar through branch 1"):
        mopf.power_flow(case.replace(bus=bus, gen=gen))


@pytest.mark.parametrize("digits", [(5, 4), (3, 0)])
def test_a_power_flow_returns_to_a_rounded_state_with_ties_and_star_points(digits):
    """Each transformer gains a star point, behind a winding of tiny or negative reactance."""
    case = matpower("case1354pegase")
    rows = np.flatnonzero(case.branch[:, Branch.TAP])
    stars, windings = case.bus[case.bus_rows(case.branch[rows, Branch.TO])], case.branch[rows]
    stars[:, Bus.NUMBER], stars[:, Bus.TYPE] = 10**5 + rows, 1
    stars[:, Bus.PD : Bus.BS + 1] = 0
    windings[:, Branch.FROM], windings[:, Branch.R : Branch.SHIFT + 1] = 10**5 + rows, 0
    windings[:, Branch.X] = np.resize([0, 1e-7, -1e-5, -2e-4, 1e-4, -1e-3], len(rows))
    branch = case.branch.copy()
    branch[rows, Branch.TO] = 10**5 + rows
    branch[rows, Branch.X] -= windings[:, Branch.X]
    starred = case.replace(bus=np.vstack([case.bus, stars]), branch=np.vstack([branch, windings]))
    bus = mopf.power_flow(starred).to_case().bus.copy()
    for column, places in zip((Bus.VM, Bus.VA), digits, strict=True):
        bus[:, column] = bus[:, column].round(places)
    point = mopf.power_flow(starred.replace(bus=bus))
    assert point.iterations <= 6
    assert point.vm[: len(case.bus)] == approx(mopf.power_flow(case).vm, abs=1e-6)


def test_the_dissertations_problem_on_the_national_grid_with_rated_ties(grids, tmp_path, capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mopf.CaseWarning)
        case = mopf.load_case(next(grids.glob("pwf/LEN_A_4_*")))
    with pytest.warns(mopf.CaseWarning, match="set points that disagree"):
        point = mopf.power_flow(case)
    assert point.iterations < 10
    impedance = np.hypot(case.branch[:, Branch.R], case.branch[:, Branch.X])
    ties = np.flatnonzero((impedance < 1e-4) & (point.loading > 20))
    assert len(ties) == 88
    rated = case.with_limits(rating=dict(zip(ties + 1, 0.9 * point.loading[ties], strict=True)))
    mopf.diagnose(rated).relaxed_case.save(tmp_path / "relaxed.m")
    soft = ["active-deviation(case)", "reactive-deviation(midrange)"]
    arguments = [word for index in soft for word in ("--limit", f"soft-limit({index}, 10, 100)")]
    assert (
        main(["solve", str(tmp_path / "relaxed.m"), "--objective", "voltage-deviation", *arguments])
        == 0
    )
    assert "voltage-deviation" in capsys.readouterr().out


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), max_size=12))
def test_a_bridge_is_an_edge_whose_loss_parts_its_ends(edges):
    a, b = np.array(edges, dtype=np.intp).reshape(-1, 2).T.copy()
    for k, is_bridge in enumerate(bridges(8, a, b)):
        label = components(8, np.delete(a, k), np.delete(b, k))
        assert is_bridge == (label[a[k]] != label[b[k]])
