"""The second opinions on schedules are right: on known optima, and on schedules made wrong."""

from types import SimpleNamespace

import numpy as np
import pytest

import mopf
from benchmarks.peers.check_schedule import FLOWS, schedule_violation, schedule_violations
from benchmarks.peers.grids import cyclic_day, pglib
from benchmarks.peers.schedule import IpoptSchedule
from benchmarks.peers.tables import step_tables


def least_cost(steps, **how):
    model = IpoptSchedule(steps, **how)
    day = model.minimise(model.cost())
    assert day.success
    assert schedule_violation(steps, day, **how) < 1e-6
    return day


@pytest.mark.parametrize(("name", "cost"), [("3_lmbd", 25384.370), ("5_pjm", 78491.042)])
def test_ramps(name, cost):
    case = pglib(name)
    ppc = case.with_ramps(0.1 * (case.gen[:, 8] - case.gen[:, 9])).to_ppc()
    day = least_cost(step_tables(ppc, load_scale=[1, 0.9, 0.8, 0.95, 1]))
    assert day.objective == pytest.approx(cost, rel=1e-7)


@pytest.mark.parametrize(
    ("scale", "cyclic", "cost"),
    [([1], False, 17039.333), ([1] * 4, False, 70434.495), ([0.7, 1, 1.1, 0.8], True, 58773.880)],
)
def test_storage(grids, scale, cyclic, cost):
    ppc = mopf.load_case(grids / "matpower" / "case5_strg.m").to_ppc()
    day = least_cost(step_tables(ppc, load_scale=scale), cyclic=cyclic)
    assert day.objective == pytest.approx(cost, rel=1e-7)


def test_negative_prices_waste_no_energy_in_steps_of_any_length():
    case = pglib("5_pjm").with_storage(bus=2, power=50, energy_rating=10, efficiency=0.8)
    steps = step_tables(case.with_ramps(400).to_ppc(), linear_cost=[-10, -20])
    day = least_cost(steps, hours=[0.5, 2], initial=[40, 170, 320, 0, 470])
    assert np.minimum(day.charge, day.discharge).max() < 1e-4
    assert day.energy[-1, 0] == pytest.approx(10, abs=1e-4)


def test_a_cyclic_day_and_faults_in_it():
    case, scale = cyclic_day("24_ieee_rts")
    steps = step_tables(case.to_ppc(), load_scale=scale)
    day = least_cost(steps)
    assert day.objective == pytest.approx(1249111.211, rel=1e-7)
    arrays = {name: rows for name, rows in day.outputs.items() if name not in FLOWS}
    assert schedule_violation(steps, SimpleNamespace(**arrays)) < 1e-6
    for name, change, kinds in [
        ("pg", 50, ["ramp", "balance"]),
        ("ps", 5, ["energy_balance", "balance"]),
        ("qs", 99, ["converter"]),
        ("energy", -999, ["energy", "cyclic"]),
        ("pd", 5, ["load"]),
    ]:
        wrong = arrays[name].copy()
        wrong[-1, 0] += change
        found = schedule_violations(steps, SimpleNamespace(**arrays | {name: wrong}))
        assert min(found[kind] for kind in kinds) > 0.01
