"""What holds in a case holds in each step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mopf
from mopf.case.columns import Branch, Bus, Gen
from tests.checks import bundled, matpower, pglib
from tests.core.models import _operated, _tied, equipped
from tests.schedules.days import HOURS, LOADS, SCALE, schedule, tied, with_unit


def two_islands():
    case = matpower("case9")
    bus, gen, branch = (np.vstack([table] * 2) for table in (case.bus, case.gen, case.branch))
    bus[9:, Bus.NUMBER] += 100
    gen[3:, Gen.BUS] += 100
    branch[9:, [Branch.FROM, Branch.TO]] += 100
    return case.replace(bus=bus, gen=gen, branch=branch, gencost=np.vstack([case.gencost] * 2))


def loose(case):
    return case.with_limits(angle_min=-30, angle_max=30)


CASES = {
    "free taps and shunts": lambda: bundled("ieee30"),
    "a DC line and every control": lambda: loose(equipped()),
    "operating constraints": lambda: _operated(loose(equipped())),
    "ties": lambda: loose(_tied()[0]),
    "current limits": lambda: loose(equipped(flow_limit="current")),
    "islands": two_islands,
    "outages": lambda: bundled("ieee30").with_outage(branches=[3], generators=[5]),
    "dispatchable loads": lambda: matpower("case30pwl"),
}
PROFILES = {
    "one step": mopf.Profiles([0.9], hours=0.25),
    "minutes and days": mopf.Profiles([0.9, 1, 0.8], hours=[1 / 12, 1, 24]),
    "sunset": mopf.Profiles(SCALE, pg_min={3: [0] * 4}, pg_max={3: [50, 20, 1e-4, 0]}),
    "prices": mopf.Profiles(SCALE, linear_cost={1: [2, -3, 0, 90]}, hours=HOURS),
    "new loads": mopf.Profiles(pd={6: [0, 9, -5]}, qd={6: [3, 0, 0]}),
}


def assert_like_a_batch(case, profiles, *arguments, **options):
    day = schedule(case, profiles, *arguments, **options)
    batch = mopf.solve_many(case, profiles, *arguments, **options)
    assert day.objective == pytest.approx(batch.objective @ day.hours, rel=1e-6)
    assert_allclose([step.objective for step in day], batch.objective, rtol=1e-5)
    assert_allclose(day.lmp, batch.lmp, rtol=1e-3, atol=1e-3)
    assert_allclose(day.reserve_price, batch.reserve_price, rtol=1e-3, atol=1e-3)
    assert_allclose(day.multipliers.pg_max, batch.multipliers.pg_max, rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize("name", CASES)
def test_without_ramps_or_storage_the_steps_are_independent(name, linear_solver):
    profiles = mopf.Profiles(0.9 * SCALE, hours=HOURS)
    assert_like_a_batch(CASES[name](), profiles, linear_solver=linear_solver)


@pytest.mark.parametrize("name", PROFILES)
def test_profiles_apply_as_in_a_batch(name):
    assert_like_a_batch(bundled("ieee30"), PROFILES[name])


@pytest.mark.parametrize("name", CASES)
def test_storage_and_ramps_join_any_case(name):
    case, profiles = CASES[name]().with_ramps(share=0.3), mopf.Profiles(0.9 * SCALE, hours=HOURS)
    stored = schedule(with_unit(case, r=0.02, qmin=-3, qmax=3), profiles)
    assert stored.objective < schedule(case, profiles).objective


@pytest.mark.parametrize("name", PROFILES)
def test_storage_and_ramps_join_any_profiles(name):
    stored = schedule(tied(), PROFILES[name])
    assert stored.objective <= schedule(tied(status=0), PROFILES[name]).objective * (1 + 1e-6)


def test_discrete_controls_end_on_their_steps():
    case = tied().with_controls(taps=(0.9, 1.1, 0.0125))
    day, continuous = schedule(case, discrete=True), schedule(case)
    positions = (day.tap[:, case._control_rows("tap")] - 0.9) / 0.0125
    assert_allclose(positions, positions.round(), atol=1e-6)
    assert day.objective - continuous.objective == pytest.approx(day.discrete_gap, abs=1e-3)


def test_an_unsupplied_island_is_left_out_with_its_storage():
    case = with_unit(bus=26).with_loads(pd={26: 0}, qd={26: 0}).with_outage(branches=[(25, 26)])
    with pytest.warns(mopf.CaseWarning) as caught:
        day = mopf.schedule(case, LOADS)
    assert any("storage unit 1" in str(one.message) for one in caught)
    assert not day.ps.any()
    assert_allclose(day.energy, 10)


def test_the_base_power_does_not_matter():
    case = with_unit(pglib("14_ieee"), r=0.05, p_loss=0.1).with_ramps(share=0.2)
    branch, storage = case.branch.copy(), case.extras["storage"].copy()
    branch[:, [Branch.R, Branch.X]] /= 10
    branch[:, Branch.B] *= 10
    storage[:, 12] /= 10
    rebased = case.replace(base_mva=10, branch=branch, extras={"storage": storage})
    day, other = schedule(case), schedule(rebased)
    assert other.objective == pytest.approx(day.objective, rel=1e-6)
    assert_allclose(other.energy_price, day.energy_price, rtol=1e-3)
