"""Prices and multipliers against central differences of the objective."""

import numpy as np
import pytest

import mopf
from mopf.case.columns import Bus
from tests.schedules.days import HOURS, LOADS, SCALE, tied, with_unit

STEP = 1e-3


def slope(solve):
    found = (solve(STEP).objective - solve(-STEP).objective) / (2 * STEP)
    assert abs(found) > 1e-4
    return pytest.approx(found, rel=2e-3)


def exact(case, profiles=LOADS, **options):
    return mopf.schedule(case, profiles, tol=1e-9, **options)


@pytest.mark.parametrize("step", range(4))
@pytest.mark.parametrize(("name", "price"), [("pd", "lmp"), ("qd", "lmp_q")])
def test_bus_prices(step, name, price):
    def solve(more):
        load = np.outer(SCALE, tied().bus[:, Bus[name.upper()]])
        load[step, 29] += more
        other = {"pd": "qd", "qd": "pd"}[name]
        loads = {name: load, other: np.outer(SCALE, tied().bus[:, Bus[other.upper()]])}
        return exact(tied(), mopf.Profiles(**loads, hours=HOURS))

    assert HOURS[step] * getattr(solve(0), price)[step, 29] == slope(solve)


def test_the_value_of_stored_energy():
    def solve(more):
        return exact(tied(energy=10 + more), cyclic=False)

    assert -solve(0).energy_price[0, 0] == slope(solve)


def test_ramp_multipliers():
    def solve(more):
        return exact(with_unit().with_ramps({1: 5 + more}))

    prices = solve(0).multipliers
    assert -HOURS @ (prices.ramp_up + prices.ramp_down)[:, 0] == slope(solve)


@pytest.mark.parametrize(
    ("column", "value", "kind", "hours"),
    [
        ("energy_rating", 11, "energy_max", np.ones(4)),
        ("charge_rating", 1, "charge_max", HOURS),
        ("discharge_rating", 1, "discharge_max", HOURS),
        ("thermal_rating", 1, "converter_max", HOURS),
    ],
)
def test_storage_multipliers(column, value, kind, hours):
    def solve(more):
        return exact(tied(**{"energy": 10, "efficiency": 0.99, column: value + more}))

    assert -hours @ getattr(solve(0).multipliers, kind)[:, 0] == slope(solve)


def test_the_multiplier_of_reactive_power():
    def solve(more):
        return exact(tied(bus=30, thermal_rating=20, qmin=-0.5 - more))

    assert -HOURS @ solve(0).multipliers.qs_min[:, 0] == slope(solve)


def test_limit_multipliers():
    def solve(total=0, each=0):
        limits = [mopf.Linear(pg={2: 1}) <= 220 + total, mopf.each_step(mopf.Loss() <= 8 + each)]
        return exact(tied(), subject_to=limits)

    total, each = solve().limits
    assert -total.multiplier == slope(solve)
    assert -HOURS @ each.multiplier == slope(lambda more: solve(each=more))


def test_the_first_step_ramps_from_the_initial_dispatch():
    def solve(more):
        return exact(tied(), initial_dispatch={1: 90 + more})

    assert solve(0).pg[0, 0] == pytest.approx(110)
    assert -solve(0).multipliers.ramp_up[0, 0] == slope(solve)
