"""What must hold for any case."""

from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mopf
from benchmarks.peers.check import violations
from mopf.case.columns import Branch, Bus, Gen
from tests.changes import rebased, split_generator
from tests.checks import pglib, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::mopf.CaseWarning")

cases = st.sampled_from(["5_pjm", "14_ieee__sad", "24_ieee_rts__api", "30_as"]).map(pglib)
generators = st.integers(0, 2**32).map(np.random.default_rng)
optimum = cache(solve)
few = settings(max_examples=10)


def assert_same_optimum(changed, case, buses=slice(None)):
    result = solve(changed)
    assert result.objective == pytest.approx(optimum(case).objective, rel=2e-6)
    assert_allclose(result.lmp, optimum(case).lmp[buses], rtol=1e-3, atol=1e-2)


@few
@given(cases, generators)
def test_renumbering_the_buses_changes_nothing(case, rng):
    numbers = rng.choice(10**9, len(case.bus), replace=False)
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    for table, columns in ((bus, Bus.NUMBER), (gen, Gen.BUS), (branch, [Branch.FROM, Branch.TO])):
        table[:, columns] = numbers[case.bus_rows(table[:, columns])]
    assert_same_optimum(case.replace(bus=bus, gen=gen, branch=branch), case)


@few
@given(cases, generators)
def test_reordering_the_rows_changes_nothing(case, rng):
    buses, gens = rng.permutation(len(case.bus)), rng.permutation(len(case.gen))
    shuffled = case.replace(
        bus=case.bus[buses],
        gen=case.gen[gens],
        gencost=case.gencost[gens],
        branch=rng.permutation(case.branch),
    )
    assert_same_optimum(shuffled, case, buses)


@few
@given(cases, st.floats(-1, 4))
def test_the_base_changes_nothing(case, exponent):
    assert_same_optimum(rebased(case, 10**exponent), case)


@few
@given(cases, st.integers(0, 99), st.floats(0.01, 0.99))
def test_splitting_a_generator_changes_nothing(case, row, share):
    assert_same_optimum(split_generator(case, row % len(case.gen), share), case)


def random_tables(rng):
    """A valid grid of up to six buses, which need not be connected or feasible."""
    count, uniform = rng.integers(1, 7), rng.uniform

    def pick(*values):
        return values[rng.integers(len(values))]

    def bus(number):
        load, shunt = (pick(0, uniform(-10, 80)), uniform(-10, 30)), (pick(0, 2), pick(0, 15))
        voltages = pick((1.1, 0.9), (1.1, 0.9), (1.05, 0.98), (1, 1))
        return [number, 3 if number == 1 else 1, *load, *shunt, pick(1, 2), 1, 0, 138, 1, *voltages]

    def gen():
        q, p = pick((90, -90), (90, -90), (0, 0)), pick((250, 0), (250, 20), (40, 40), (0, -30))
        return [rng.integers(count) + 1, 0, 0, *q, 1, 100, pick(1, 1, 1, 0), *p]

    def cost():
        return pick([2, 0, 0, 3, pick(0, 0.05), 20, 5, 0, 0, 0], [1, 0, 0, 3, 0, 0, 50, 9, 99, 900])

    def branch(end):
        line = pick(0, uniform(0, 0.05)), uniform(0.02, 0.3), pick(0, 0.1), pick(0, 40, 200), 0, 0
        transformer, angles = (pick(0, 0.95), pick(0, 0, 5)), pick((-360, 360), (-15, 15))
        return [rng.integers(1, end), end, *line, *transformer, rng.random() < 0.95, *angles]

    ends, units = 2 * [*range(2, count + 1)], range(rng.integers(1, 5))
    tables = {
        "bus": [bus(number + 1) for number in range(count)],
        "gen": [gen() for _ in units],
        "gencost": [cost() for _ in units],
        "branch": [branch(end) for end in ends[: count - 1 + rng.integers(count)]],
        "dcline": pick([], [[1, count, 1, 0, 0, 0, 0, 1, 1, 0, 30, -9, 9, -9, 9, 0.1, 0.02]]),
        "tap_control": pick([], [[1, 0.9, 1.1, 0]])[: count - 1],
        "shift_control": pick([], [[1, -10, 10, 0]])[: count - 1],
        "shunt_control": pick([], [[count, -20, 20, 0]]),
    }
    return {name: np.array(rows, dtype=float) for name, rows in tables.items()}


objectives = st.sampled_from(
    [
        mopf.Cost(),
        mopf.Loss(),
        mopf.VoltageDeviation(norm=1),
        mopf.LoadShed(),
        mopf.Cost() + 100 * mopf.VarAddition(),
    ]
)
EXTREMES = [0, -1, 0.5, 7, 1e-300, 1e-12, 1e6, -1e6, 1e14, -1e14, 1e300, np.inf, -np.inf, np.nan]


def assert_solved(case, objective):
    result = mopf.solve(case, objective, max_iterations=300)
    assert np.isfinite([result.objective, *result.lmp, *result.lmp_q]).all()
    missed = violations(case.to_ppc(), result)
    largest = np.abs([*result.pg, *result.qg, *result.var_added]).max() / case.base_mva
    rounding = 4 * np.spacing(largest)  # no double holds 1e14 Mvar to within 1e-6 pu
    assert max(missed.values()) <= 1e-6 + rounding, missed


@settings(max_examples=60)
@given(generators, objectives)
def test_a_random_grid_is_solved_or_explained(rng, objective):
    case = mopf.Case(base_mva=100, **random_tables(rng))
    assume(case.gen_in_service.any())
    try:
        assert_solved(case, objective)
    except mopf.Infeasible as error:
        assert error.diagnosis.actions
        assert_solved(error.diagnosis.relaxed_case, objective)


def spoil(tables, rng):
    for _ in range(rng.integers(1, 4)):
        table = tables[rng.choice([name for name, rows in tables.items() if rows.size])]
        table.flat[rng.integers(table.size)] = rng.choice(EXTREMES)
    return tables


@settings(max_examples=120)
@given(generators, objectives)
def test_extreme_values_give_a_result_or_an_error_of_our_own(rng, objective):
    with suppress(mopf.CaseError, mopf.Infeasible, mopf.NotConverged):
        assert_solved(mopf.Case(base_mva=100, **spoil(random_tables(rng), rng)), objective)
