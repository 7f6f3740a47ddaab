"""Every index as a total, as the objective and under limits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mopf
from mopf.case.columns import Bus
from mopf.terms import Absolute, Power
from tests.checks import bundled
from tests.schedules.days import HOURS, LOADS, schedule, tied, with_unit


class Own(mopf.Index):
    """With a flow, a kink and a centre that follows the load."""

    def terms(self, case):
        yield Power("pf", 1e-2, 2)
        yield Absolute("pg", 0.1, case.bus[:, Bus.PD].sum() / 6)


INDICES = {
    "cost": mopf.Cost(),
    "emission": mopf.Emission(),
    "loss": mopf.Loss(),
    "reactive loss": mopf.ReactiveLoss(),
    "reactive cost": mopf.ReactiveCost([0.01, 0, 0]),
    "voltages": mopf.VoltageDeviation(),
    "load voltages": mopf.VoltageDeviation(norm=1, buses="load"),
    "named target": mopf.ActiveDeviation("minimum", norm=2),
    "reactive": mopf.Loss() + 1e-3 * mopf.ReactiveDeviation("midrange", norm=2),
    "taps": mopf.TapDeviation() + mopf.VoltageDeviation(),
    "interchange": mopf.InterchangeDeviation({1: 20}),
    "linear": mopf.Linear(pg={1: 1}, vm={5: 90}),
    "interface": mopf.InterfaceFlow([1, 2]),
    "reserve": mopf.Reserve(),
    "loadability": mopf.Loadability(),
    "shed": mopf.Cost() + 3 * mopf.LoadShed(),
    "new sources": mopf.Loss() + 0.001 * mopf.VarAddition(),
    "own": Own(),
}
LIMITED = [name for name in INDICES if name != "cost"]


def grid():
    case = bundled("ieee30")
    bus, gen = case.bus.copy(), case.gen.copy()
    bus[:, Bus.AREA], gen[:, 17] = 1 + (np.arange(30) > 5), 60
    return case.replace(bus=bus, gen=gen)


def bound(index, value):
    return index >= value if index.maximised else index <= value


def halfway(index):
    """For each step, between its values at least cost and at its own optimum."""
    cheap, best = (mopf.solve_many(grid(), LOADS, one) for one in (mopf.Cost(), index))
    return cheap.value(index), best.value(index)


@pytest.mark.parametrize("name", INDICES)
def test_as_the_objective(name):
    index = INDICES[name]
    alone = mopf.solve_many(grid(), LOADS, index).objective @ HOURS
    assert mopf.schedule(grid(), LOADS, index).objective == pytest.approx(alone, 1e-5, 1e-5)
    day = schedule(with_unit(grid()), LOADS, index)
    assert day.objective == pytest.approx(HOURS @ [step.value(index) for step in day], 1e-6, 1e-6)
    assert day.objective == pytest.approx(day.value(index), 1e-6, 1e-6)
    assert index._sense * (day.objective - alone) <= 1e-5 * (1 + abs(alone))


@pytest.mark.parametrize("name", LIMITED)
def test_a_limit_on_the_total_acts_as_its_price_does(name):
    index = INDICES[name]
    level = np.mean(halfway(index), axis=0) @ HOURS
    day = schedule(with_unit(grid()), subject_to=[bound(index, level)])
    (ended,) = day.limits
    assert ended.value == pytest.approx(day.value(index), 1e-5, 1e-6)
    assert index._sense * (ended.value - level) <= 1e-5 * (1 + abs(level))
    priced = schedule(with_unit(grid()), LOADS, mopf.Cost() + ended.multiplier * index)
    expected = day.objective + index._sense * ended.multiplier * level
    assert priced.objective == pytest.approx(expected, abs=1e-5 * day.objective)


@pytest.mark.parametrize("kind", ["hard", "soft", "capped"])
@pytest.mark.parametrize("name", LIMITED)
def test_a_limit_in_each_step_is_that_of_a_batch(name, kind):
    index, sense = INDICES[name], INDICES[name]._sense
    cheap, best = halfway(index)
    level = sense * (sense * (cheap + best) / 2).max()
    weight = 10 / np.abs(cheap - best).max()
    limit = {
        "hard": bound(index, level),
        "soft": mopf.SoftLimit(index, weight, **{"rho_max" if sense < 0 else "rho_min": level}),
        "capped": mopf.SoftLimit(index, weight / 9, 2, *sorted([level / 2, -sense * np.inf])),
    }[kind]
    day = schedule(grid(), subject_to=[mopf.each_step(limit)])
    batch = mopf.solve_many(grid(), LOADS, subject_to=[limit])
    assert day.objective == pytest.approx(batch.objective @ HOURS, rel=1e-5)
    assert_allclose([step.objective for step in day], batch.objective, rtol=1e-5)
    assert_allclose(day.limit_multipliers, batch.limit_multipliers, rtol=1e-2, atol=1e-3 * weight)


def test_two_sided_limits():
    output = mopf.Linear(pg={2: 1})
    limits = [mopf.each_step(output.between(45, 50)), mopf.Loss().between(30, 30)]
    day = schedule(with_unit(), subject_to=limits)
    assert_allclose([day.pg[:, 1].min(), day.pg[:, 1].max()], [45, 50], atol=1e-3)
    assert day.value(mopf.Loss()) == pytest.approx(30)
    assert day[0].limits[0].value == pytest.approx(day.pg[0, 1])


def test_a_soft_limit_on_the_total():
    day = schedule(tied(), subject_to=[mopf.SoftLimit(mopf.Loss(), 4, scale=2, rho_min=5)])
    priced = schedule(tied(), LOADS, mopf.Cost() + 2 * mopf.Loss())
    assert day.objective == pytest.approx(priced.objective, rel=1e-6)
    assert day.limits[0].rho == pytest.approx(priced.value(mopf.Loss()) / 2, rel=1e-4)


def test_a_target_that_is_an_optimum_is_that_of_each_step():
    day = schedule(grid(), LOADS, mopf.ActiveDeviation("least-cost"))
    assert_allclose(day.pg, mopf.solve_many(grid(), LOADS).pg, atol=0.05)
