"""Total costs that Ipopt finds."""

import numpy as np
import pytest

import mopf
from benchmarks.peers.grids import cyclic_day
from mopf.case.columns import Gen
from tests.checks import pglib
from tests.schedules.days import schedule

# The lowest load; and the cost with neither, with ramps, and with ramps and batteries.
DAYS = {
    "24_ieee_rts": (0.7, 1253643.396, 1273916.381, 1249111.211),
    "57_ieee": (0.7, 744823.562, 744901.047, 744757.762),
    "118_ieee": (0.7, 1917411.679, 1919070.317, 1918256.586),
    "300_ieee": (0.9, 12349420.17, 12357464.75, 12334015.70),
}


@pytest.mark.parametrize(("name", "cost"), [("3_lmbd", 25384.370), ("5_pjm", 78491.042)])
def test_ramps(name, cost, linear_solver):
    ranges = pglib(name).gen[:, Gen.PMAX] - pglib(name).gen[:, Gen.PMIN]
    case, profiles = pglib(name).with_ramps(0.1 * ranges), mopf.Profiles([1, 0.9, 0.8, 0.95, 1])
    day = schedule(case, profiles, linear_solver=linear_solver)
    assert day.objective == pytest.approx(cost, rel=1e-5)


@pytest.mark.filterwarnings("ignore::mopf.CaseWarning")
@pytest.mark.parametrize(
    ("scale", "cyclic", "cost"),
    [([1], False, 17039.333), (np.ones(4), False, 70434.495), ([0.7, 1, 1.1, 0.8], True, 58773.88)],
)
def test_storage(grids, scale, cyclic, cost, linear_solver):
    case = mopf.load_case(grids / "matpower" / "case5_strg.m")
    day = schedule(case, mopf.Profiles(scale), cyclic=cyclic, linear_solver=linear_solver)
    assert day.objective == pytest.approx(cost, rel=1e-5)


@pytest.mark.parametrize("ties", range(3), ids=["neither", "ramps", "ramps and batteries"])
@pytest.mark.parametrize("name", DAYS)
def test_a_cyclic_day(name, ties):
    low, *costs = DAYS[name]
    case, scale = cyclic_day(name, low, ramps=ties > 0, batteries=3 * (ties > 1))
    assert schedule(case, mopf.Profiles(scale)).objective == pytest.approx(costs[ties], rel=1e-5)


def test_a_cyclic_day_on_each_back_end(linear_solver):
    case, scale = cyclic_day("24_ieee_rts")
    day = schedule(case, mopf.Profiles(scale), linear_solver=linear_solver)
    assert day.objective == pytest.approx(DAYS["24_ieee_rts"][-1], rel=1e-5)
