"""Optima against MATPOWER 8.1, multipliers against finite differences, and degenerate rows."""

import numpy as np
import pytest
from pytest import approx

import mopf
from benchmarks.peers.check import violations
from mopf import InterfaceFlow, Linear
from mopf.case.columns import Bus, Gen
from mopf.terms import Power
from tests.changes import edited, with_rows
from tests.checks import assert_optimum, solve
from tests.formats.cases import needs_octave, octave
from tests.operating.cases import (
    NINE,
    PG,
    QG,
    VA,
    everything,
    of_matpowers_tests,
    with_corridor,
    with_curve,
    with_extras,
    with_matrix,
    with_zones,
)

INF = np.inf
THIRTY = of_matpowers_tests("t_case30_userfcns")
RESERVED = with_extras(THIRTY, reserves={**THIRTY.extras["reserves"], "status": 1})
ROWS = [{PG: 1, PG + 2: -1}, {VA + 1: 1, VA + 8: -1}]
LIMITS = [Linear(pg={1: 1, 3: -1}).between(20, 20), Linear(va={2: 1, 9: -1}) <= np.degrees(0.1)]
REFERENCES = {
    "curves and angles": (of_matpowers_tests("t_case9_opfv2"), [], 6621.7376),
    "flat curve": (with_curve([0, 300, -300, -40, -300, -40]), [], 5307.9409),
    "beyond PC2": (
        with_curve([0, 50, -300, 100, -300, 25], NINE.with_limits(qg_max={2: 20})),
        [],
        5369.1883,
    ),
    "one row": (with_matrix([{PG + 1: 1}], [0], [1]), [], 5467.1623),
    "two rows": (with_matrix(ROWS, [0.2, -INF], [0.2, 0.1]), [], 5693.9336),
    "two limits": (NINE, LIMITS, 5693.9336),
    "repeated rows": (with_matrix(3 * ROWS, 3 * [0.2, -INF], 3 * [0.2, 0.1]), LIMITS, 5693.9336),
    "dependent rows": (
        NINE,
        [
            *LIMITS,
            Linear(pg={1: -2, 3: 2}).between(-40, -40),
            (InterfaceFlow(1) - Linear(pg={1: 1})).between(0, 0),
            (InterfaceFlow(1) - Linear(pg={3: 1})).between(20, 20),
        ],
        5693.9336,
    ),
    "reserves off": (THIRTY, [], 576.8923),
    "reserves": (RESERVED, [], 755.9588),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_the_least_cost_is_matpowers(name, linear_solver):
    case, limits, cost = REFERENCES[name]
    assert_optimum(mopf.solve(case, subject_to=limits, linear_solver=linear_solver), cost)


def test_reserves_and_their_prices_are_matpowers(linear_solver):
    result = solve(RESERVED, linear_solver=linear_solver)
    assert result.reserve == approx([25, 15, 0, 0, 19.391, 0.609], abs=2e-3)
    assert result.reserve_price == approx([2, 2, 2, 2, 5.5, 5.5], abs=1e-3)


@needs_octave
def test_matpower_finds_the_same_cost_in_a_saved_case(tmp_path):
    case = everything()
    case = case.replace(extras={k: v for k, v in case.extras.items() if k != "if"})  # DC only there
    case.save(tmp_path / "saved.m")
    script = "printf('%f', runopf('saved.m', mpoption('verbose', 0, 'out.all', 0)).f)"
    assert_optimum(mopf.solve(case), float(octave(script, tmp_path)))


def test_the_independent_check_sees_each_constraint():
    missed = violations(everything().to_ppc(), solve(NINE))
    broken = {kind for kind, amount in missed.items() if amount > 1e-3}
    assert broken == {"capability", "linear", "reserve", "interface"}


# The case with a limit looser by d, the row of its multiplier, and the step.
LOOSER = {
    "capability_max": (lambda d: with_curve([0, 200, -300, d - 20, -300, d - 60]), 1, 0.1),
    "capability_min": (lambda d: with_curve([0, 200, 20 - d, 300, 60 - d, 300]), 1, 0.1),
    "linear_max": (lambda d: with_matrix([{PG + 1: 3, QG: 1}], [0], [3 + d]), 0, 1e-3),
    "linear_min": (lambda d: with_matrix([{VA + 1: 2}], [0.4 - d], [9]), 0, 1e-3),
    "linear_min, equal": (lambda d: with_matrix(ROWS[:1], [0.2 - d], [0.2 - d]), 0, 1e-3),
    "linear_max, equal": (lambda d: with_matrix(ROWS[:1], [d - 0.4], [d - 0.4]), 0, 1e-3),
    "interface_max": (lambda d: with_corridor(0, 60 + d), 0, 0.1),
    "interface_min": (lambda d: with_corridor(120 - d, 200), 0, 0.1),
    "requirement_min": (lambda d: with_zones((400, 180 - d)), 1, 0.1),
    "requirement_min, all": (lambda d: with_zones((400 - d, 180)), 0, 0.1),
    "reserve_max": (lambda d: with_zones(quantity=(100 + d, 200, 200)), 0, 0.1),
    "pg_max, with reserve": (lambda d: with_zones().with_limits(pg_max={2: 300 + d}), 1, 0.1),
}


def fall(solve_at, step):
    return (solve_at(-step).objective - solve_at(step).objective) / (2 * step)


@pytest.mark.parametrize("name", LOOSER)
def test_a_multiplier_is_what_a_looser_limit_saves(name):
    (looser, row, step), kind = LOOSER[name], name.split(",")[0]
    result = solve(looser(0), tol=1e-9)
    price = getattr(result.multipliers, kind)[row]
    assert price == approx(fall(lambda d: solve(looser(d), tol=1e-9), step), rel=1e-3)
    assert price in [limit.multiplier for limit in result.binding if limit.kind == kind]


def test_a_reserve_price_is_the_cost_of_more_in_each_zone_of_the_unit():
    prices = solve(with_zones(), tol=1e-9).reserve_price
    for unit, zones in enumerate(np.array([[1, 0], [1, 1], [1, 0]])):
        saved = fall(lambda d, z=zones: solve(with_zones([400, 180] - d * z), tol=1e-9), 0.1)
        assert prices[unit] == approx(saved, rel=1e-3)


@pytest.mark.parametrize(
    "looser",
    [
        lambda d: Linear(pg={2: 3}, vm={5: 40}) <= 350 + d,
        lambda d: (2 * InterfaceFlow([2, -9])).between(240 - d, 400),
        lambda d: Linear(va={2: 10}).between(20 + d, 20 + d),
        lambda d: (50 * mopf.Loss()).between(250 - d, 250 - d),
        lambda d: mopf.Reserve() >= 502 - d / 10,
    ],
)
def test_so_is_the_multiplier_of_a_limit_on_an_index(looser):
    def solve_at(d):
        return solve(NINE, subject_to=[mopf.Loss() <= 50, looser(d)], tol=1e-9)

    saved = fall(solve_at, 0.1) * 0.1 / abs(looser(0.1).bound - looser(0).bound or 0.1)
    assert solve_at(0).limits[1].multiplier == approx(saved, rel=2e-3)


def test_rows_that_are_empty_or_out_of_service_change_nothing(linear_solver):
    plain = NINE.with_outage([5], generators=[3])
    case = with_matrix([{}, {PG + 2: 1}, {QG + 2: 1}, {PG: 1}], [0, -1, 0, -INF], [0, 1, 0, INF])
    case = with_curve([0, 9, 5, 6, 5, 6], case, 2).with_outage([5], generators=[3])
    limits = [InterfaceFlow(5).between(0, 0), Linear(pg={3: 1}) <= 1, Linear(pg={1: 0}) >= -1]
    result = solve(case, subject_to=limits, linear_solver=linear_solver)
    assert result.objective == approx(solve(plain).objective)
    assert [ended.multiplier for ended in result.limits] == [0, 0, 0]


def test_a_unit_that_is_out_or_fixed_holds_no_reserve():
    for case in NINE.with_outage(generators=[3]), NINE.with_limits(pg_min={3: 9}, pg_max={3: 9}):
        assert solve(with_zones((150, 20), case=case)).reserve == approx([100, 50, 0], abs=0.01)


def test_rows_in_fixed_quantities_hold(linear_solver):
    case = NINE.with_limits(pg_min={3: 90}, pg_max={3: 90})
    limits = [Linear(pg={3: 1}).between(90, 90), Linear(va={1: 1}).between(0, 0)]
    limits += [Linear(pg={3: 1}) <= 90, Linear(va={1: 1}) >= 0]
    result = solve(case, subject_to=limits, linear_solver=linear_solver)
    assert result.objective == approx(solve(case).objective)


def test_a_sum_of_no_elements_is_zero():
    assert solve(NINE, subject_to=[Linear(pg={}) <= 1]).limits[0].value == 0


@pytest.mark.parametrize("branch", [-2, (5, 4), (5.0, 4.0), "5-4", ("e", "d")])
def test_an_interface_counts_from_the_end_that_is_named_first(branch):
    result = solve(NINE.replace(bus_name=list("abcdefghi")))
    assert result.value(InterfaceFlow([branch])) == result.pt[1]


class Angles(mopf.Index):
    def terms(self, case):
        yield Power("va", 1.0, 2, 28.0)


def two_islands():
    """Two copies of case9, with reference angles of 30 and -10 degrees."""
    bus, gen, branch = NINE.bus.copy(), NINE.gen.copy(), NINE.branch.copy()
    bus[:, Bus.NUMBER] += 9
    gen[:, Gen.BUS] += 9
    branch[:, :2] += 9
    gencost = np.tile(NINE.gencost, (2, 1))
    both = with_rows(NINE.replace(gencost=[]), bus=bus, gen=gen, branch=branch)
    return edited(both.replace(gencost=gencost), "bus", [0, 9], Bus.VA, [30, -10])


@pytest.mark.parametrize("is_warm", [False, True])
def test_named_angles_are_those_of_the_result(is_warm):
    case = two_islands()
    start = solve(case) if is_warm else None
    limits = [Linear(va={2: 1}) <= 32, Linear(va={11: 1}).between(-8, -8)]
    result = solve(case, subject_to=limits, start=start)
    assert result.va[[0, 1, 9, 10]] == approx([30, 32, -10, -8], abs=1e-3)
    alone = solve(NINE, subject_to=[Linear(va={2: 1}) <= 2])
    assert result.objective == approx(2 * alone.objective, rel=1e-5)
    assert solve(case, start=result).objective == approx(2 * solve(NINE).objective, rel=1e-5)
    own = solve(case, Angles(), start=start)
    assert own.objective == approx(((own.va - 28) ** 2).sum())


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: (NINE, Linear(pg={4: 1}) <= 1), "pg argument of Linear.*4"),
        (lambda: (NINE, Linear(vm={77: 1}) <= 1), "vm argument of Linear.*77"),
        (lambda: (NINE, Linear(pg={1: np.nan}) <= 1), "finite"),
        (lambda: (NINE, Linear(pg=[1, 2]) <= 1), "has length 2"),
        (lambda: (NINE, InterfaceFlow([1, -10]) <= 1), "InterfaceFlow.*10"),
        (lambda: (NINE, InterfaceFlow([0]) <= 1), "InterfaceFlow.*0"),
        (lambda: (NINE, mopf.Loss().between(5, 4)), "out of order"),
        (lambda: (with_zones(), mopf.Reserve(3) >= 1), "zones 1 to 2, not 3"),
        (lambda: (with_extras(NINE, A=np.ones((1, 5)), u=[1]),), "5 columns, but needs 24"),
        (lambda: (with_matrix(ROWS, [0, 2], [1, 1]),), r"A row 2: l \(2\) is above u"),
        (lambda: (with_curve([0, 9, 400, 500, 400, 500]),), "gen row 2: .* no room"),
        (lambda: (with_zones((400, 201)),), "reserve zone 2"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(mopf.CaseError, match=message):
        case, *limits = attempt()
        mopf.solve(case, subject_to=limits)
