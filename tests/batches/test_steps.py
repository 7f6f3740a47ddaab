"""Each step of a batch is the single solve of its case."""

import warnings

import numpy as np
import pytest

import mopf
from mopf.case.columns import Branch, Bus, Gen
from mopf.results.prices import KINDS
from mopf.stacked.chunk import OF_A_RESULT
from tests.batches.comparing import GRID, Squares, loads, scenarios
from tests.changes import edited, with_rows
from tests.checks import DATA, assert_feasible, bundled, matpower, pglib
from tests.operating.cases import NINE, everything, with_corridor, with_curve, with_zones

COUNT, TIGHT = 6, 1e-9
RAMP = np.linspace(0, 1, COUNT)
SCALE, SUN = 0.85 + 0.15 * RAMP, np.array([0, 20, 50, 0, 5, 0.0])
COST, LOSS = mopf.Cost(), mopf.Loss()


def case_at(case, given, k):
    """By the public edits of a case, which share no code with the steps of a batch."""
    row = {
        name: {key: one[k] for key, one in table.items()} if isinstance(table, dict) else table[k]
        for name, table in given.items()
    }
    case = case.with_loads(row.get("load_scale", 1), pd=row.get("pd"), qd=row.get("qd"))
    if limits := {name: row[name] for name in ("pg_min", "pg_max") if name in row}:
        case = case.with_limits(**limits)
    for unit, price in row.get("linear_cost", {}).items():
        case = edited(case, "gencost", unit - 1, 2 + int(case.gencost[unit - 1, 3]), price)
    return case


def assert_close(found, expected, name, share=1e-4):
    size = max(np.abs(expected).max(initial=0), 1)
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * size, err_msg=name)


def assert_equal_results(found, expected, unique=True):
    assert_feasible(found)
    assert_close(found.objective, expected.objective, "objective", 1e-6)
    if not unique:
        return
    for name in OF_A_RESULT:
        assert_close(getattr(found, name), getattr(expected, name), name, 1e-3)
    for kind in KINDS:
        one, other = (getattr(result.multipliers, kind) for result in (found, expected))
        assert_close(one, other, kind, 1e-3)
    for one, other in zip(found.limits, expected.limits, strict=True):
        for name in ("value", "multiplier", "rho", "rho_multiplier"):
            assert_close(getattr(one, name) or 0, getattr(other, name) or 0, name, 1e-3)
    one, other = ({(b.kind, b.element): b.limit for b in r.binding} for r in (found, expected))
    assert one == pytest.approx(other)  # the limit of a capability curve moves with the output


def compare(case, given, objective=COST, *, in_core=True, unique=True, **options):
    options = {"tol": TIGHT, **options}
    batch = mopf.solve_many(case, mopf.Profiles(**given), objective, **options)
    assert (batch._problem.envelope is not None) == in_core
    for k in range(len(batch)):
        own, found = case_at(case, given, k), batch[k]
        for table in ("bus", "gen", "gencost"):
            assert np.array_equal(getattr(found.case, table), getattr(own, table))
        assert_equal_results(found, mopf.solve(own, objective, **options), unique)
        for name in OF_A_RESULT:
            assert np.array_equal(getattr(batch, name)[k], getattr(found, name), equal_nan=True)
        for kind in KINDS:
            row = getattr(batch.multipliers, kind)[k]
            assert np.array_equal(row, getattr(found.multipliers, kind))
    for index in COST, LOSS, Squares():
        assert_close(batch.value(index), [result.value(index) for result in batch], "value", 1e-9)
    return batch


SOLAR = GRID.with_limits(pg_min={3: 0})
PROFILES = {
    "scale": {"load_scale": SCALE},
    "scale of each bus": {"load_scale": loads(COUNT)},
    "scale of some": {"load_scale": {5: SCALE, 7: SCALE[::-1]}},
    "loads that come and go": {"pd": {9: SUN / 5, 5: 90 - 2 * SUN}, "qd": {9: -SUN / 10}},
    "loads and scale": {"pd": {5: 60 + SUN / 2}, "load_scale": SCALE},
    "solar": {"pg_max": {3: SUN}, "linear_cost": {3: 0 * SUN}, "load_scale": 0.9 * SCALE},
    "always dark": {"pg_max": {3: 0 * SUN}, "load_scale": 0.9 * SCALE},
    "must run": {"pg_min": {2: [20, 80, 60, 80, 30, 70]}},
    "scheduled": {"pg_min": {3: 10 + SUN / 2}, "pg_max": {3: 10 + SUN / 2}},
    "prices": {"linear_cost": {2: [-5, 0, 5, 0, -1, 1], 4: 8 * RAMP}},
}


@pytest.mark.parametrize("name", PROFILES)
def test_each_kind_of_profile(name, linear_solver):
    compare(SOLAR, PROFILES[name], linear_solver=linear_solver)


def test_prices_beside_piecewise_costs():
    case = edited(matpower("case30pwl"), "gencost", 1, slice(0, 7), [2, 0, 0, 3, 0.1, 20, 0])
    compare(case, {"linear_cost": {2: 60 * RAMP - 10}, "pg_max": {1: 80 - SUN / 2}})


@pytest.mark.parametrize(
    ("objective", "limits"),
    [
        (LOSS, []),
        (COST + 30 * LOSS + 100 * mopf.VoltageDeviation(), []),
        (COST + 50 * mopf.VoltageDeviation(norm=1), []),
        (COST, [LOSS <= 7, mopf.VoltageDeviation() <= 0.02]),
        (LOSS, [COST <= 860]),
        (COST, [mopf.SoftLimit(LOSS, 40, 2, 3)]),
        (COST, [mopf.Linear(pg={1: 1, 2: -1}) <= 110, mopf.Linear(vm={30: 1}) >= 0.99]),
        (COST, [mopf.Linear(pg={1: 1}).between(158, 166)]),
        (COST, [mopf.InterfaceFlow([1, 2]).between(150, 150)]),
    ],
    ids=str,
)
def test_objectives_and_limits(objective, limits):
    given = {"load_scale": SCALE, "linear_cost": {2: 1 + RAMP}}
    compare(GRID, given, objective, subject_to=limits)


TAPS = bundled("ieee30").with_controls(taps=(0.9, 1.1, 0.025))
STEP_BY_STEP = {
    "shedding": (GRID, COST + 100 * mopf.LoadShed(), {}),
    "loadability": (NINE, mopf.Loadability(), {"unique": False}),
    "named target": (GRID, LOSS + 0.01 * mopf.ActiveDeviation("least-cost", norm=2), {}),
    "own index": (GRID, Squares(), {}),
    "discrete": (TAPS, COST, {"discrete": True}),
    "security": (NINE, COST, {"security": mopf.Security(branches=[2, 3]), "unique": False}),
    "actions": (NINE, COST, {"subject_to": [mopf.ControlAction() <= 2]}),
}


@pytest.mark.parametrize("name", STEP_BY_STEP)
def test_problems_that_are_built_again_for_each_step(name):
    case, objective, options = STEP_BY_STEP[name]
    scale = [0.9, 1, 1.7] if name == "shedding" else [0.9, 1, 0.8]
    compare(case, {"load_scale": scale}, objective, in_core=False, **options)


def test_reserves():
    compare(with_zones(), {"load_scale": SCALE})
    compare(with_zones(), {"pg_max": {2: 300 - SUN}}, in_core=False)


GRIDS = {
    "operating constraints": everything(),
    "interface": with_corridor(-50, 60),
    "capability curve": with_curve([0, 200, -300, 20, -300, -20]),
    "tie": edited(NINE, "branch", 1, [Branch.R, Branch.X, Branch.B], 0),
    "outages": GRID.with_outage(branches=[12], generators=[6]),
    "taps": GRID.with_controls(taps={11: (0.9, 1.1)}, shunts={10: (0, 30)}),
    "congested": pglib("5_pjm"),
}


@pytest.mark.parametrize("name", GRIDS)
def test_grids(name):
    case = GRIDS[name]
    most = case.gen[0, Gen.PMAX] * (1 - RAMP / 5)
    compare(case, {"load_scale": SCALE, **({} if case._reserves else {"pg_max": {1: most}})})


def test_a_larger_grid_at_the_usual_tolerance():
    case = pglib("118_ieee")
    batch = mopf.solve_many(case, scenarios(60, case))
    for k in range(0, 60, 13):
        expected = mopf.solve(case.with_loads(loads(60, case)[k]))
        assert_equal_results(batch[k], expected, unique=False)
        assert_close(batch.lmp[k], expected.lmp, "lmp", 1e-3)


def test_two_islands():
    bus, gen, branch = NINE.bus.copy(), NINE.gen.copy(), NINE.branch.copy()
    bus[:, 0] += 10
    gen[:, 0] += 10
    branch[:, :2] += 10
    case = with_rows(NINE, bus=bus, gen=gen, branch=branch, gencost=NINE.gencost)
    compare(case, {"load_scale": loads(COUNT, case), "pg_max": {5: 120 - SUN}})


LONELY = with_rows(NINE, bus=np.r_[10, 1, 0, 0, NINE.bus[4, Bus.QD + 1 :]])


@pytest.mark.parametrize("objective", [COST, Squares(), LOSS + mopf.ActiveDeviation("least-cost")])
def test_a_warning_appears_once(objective):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mopf.solve_many(LONELY, mopf.Profiles([1, 0.9, 5, 0.8]), objective)
    assert ["left out" in str(one.message) for one in caught] == [True]
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("ignore:.*left out")
def test_a_bus_that_is_cut_off_fails_only_the_steps_that_load_it():
    compare(LONELY, {"load_scale": SCALE})
    batch = mopf.solve_many(LONELY, mopf.Profiles(pd={10: [0, 5, 0]}))
    assert batch.status.tolist() == ["done", "infeasible", "done"]


def test_a_step_that_fails_has_its_cause_and_stops_no_other():
    batch = mopf.solve_many(GRID, mopf.Profiles([1, 2, 0.9, 1.6, 0.8]))
    assert batch.status.tolist() == ["done", "infeasible", "done", "infeasible", "done"]
    assert list(batch.errors) == [1, 3] and 0 not in batch.errors and not batch.message
    for table in batch.objective, batch.lmp, batch.multipliers.vm_max, batch.value(LOSS):
        assert np.isnan(table[[1, 3]]).all() and np.isfinite(table[::2]).all()
    with pytest.raises(mopf.Infeasible) as single:
        mopf.solve(GRID.with_loads(2))
    with pytest.raises(mopf.Infeasible) as step:
        batch[1]
    assert str(step.value) == str(single.value)
    assert_equal_results(batch[-1], mopf.solve(GRID.with_loads(0.8)), unique=False)


@pytest.mark.parametrize(
    ("scale", "options", "status"),
    [(2, {}, "infeasible"), (1, {"max_iterations": 2}, "not-converged")],
)
def test_every_step_may_fail(scale, options, status):
    batch = mopf.solve_many(GRID, mopf.Profiles(scale * SCALE), **options)
    assert set(batch.status) == {status} and len(batch.errors) == COUNT
    assert batch.pg.shape == (COUNT, 6) and np.isnan(batch.pg).all()
    assert np.isnan(batch.value(LOSS)).all()


def test_the_mean_load_may_be_infeasible():
    objective = LOSS + mopf.ActiveDeviation("least-cost")
    for scale in [1, 4, 0.9], [4, 1, 0.9]:
        batch = mopf.solve_many(GRID, mopf.Profiles(scale), objective)
        assert batch.status.tolist() == ["infeasible" if one == 4 else "done" for one in scale]
        assert batch.value(objective)[2] == pytest.approx(batch.objective[2])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objective": 3}, "must be an index"),
        ({"objective": mopf.Emission()}, "emission table"),
        ({"security": mopf.Security(branches=[99])}, "99"),
        ({"security": "n-1"}, "Security"),
        ({"progress": "yes"}, "progress must be"),
        ({"workers": 0}, "workers must be"),
        ({"profiles": [1, 0.9]}, "needs Profiles"),
        ({"case": DATA}, "needs a Case"),
    ],
)
def test_what_is_wrong_in_every_step_is_an_error_of_the_call(options, cause):
    with pytest.raises(mopf.CaseError, match=cause):
        mopf.solve_many(**{"case": GRID, "profiles": scenarios(2), **options})
