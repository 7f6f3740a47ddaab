"""Storage units of every kind, and that none charges and discharges at once."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mopf
from tests.schedules.days import HOURS, SCALE, lossless, schedule, tied, with_unit

UNITS = {
    "resistance": {"r": 0.1, "qmin": -5, "qmax": 5},
    "standing loss": {"p_loss": 0.2},
    "reactive power only": {"power": 0, "thermal_rating": 8, "qmin": -9, "qmax": 9},
    "no converter": {"thermal_rating": 0},
    "no energy": {"energy_rating": 0},
    "only charges": {"discharge_rating": 0},
    "only discharges": {"charge_rating": 0},
    "any power": {"power": np.inf},
    "any energy": {"energy_rating": np.inf, "energy": 5},
    "any reactive power": {"thermal_rating": np.inf, "qmin": -np.inf, "qmax": np.inf},
    "lossless": {"efficiency": 1},
    "full": {"energy": 20},
    "empty": {"energy": 0},
    "tiny": {"energy_rating": 2e-3, "power": 1e-3},
    "huge": {"energy_rating": 1e6, "power": 1e4},
    "two at a bus": {"bus": [7, 7]},
    "out of service": {"bus": [7, 8], "status": [0, 1]},
}
NEGATIVE = mopf.Profiles(SCALE, linear_cost=np.outer([-9, -9, 5, -9], np.ones(6)), hours=HOURS)


def assert_one_way(day):
    assert np.minimum(day.charge, day.discharge).max() == 0


@pytest.mark.parametrize("cyclic", [True, False])
@pytest.mark.parametrize("name", UNITS)
def test_a_unit_that_may_idle_does_no_harm(name, cyclic):
    day = schedule(tied(**UNITS[name]), cyclic=cyclic)
    assert_one_way(day)
    if name != "standing loss":
        assert day.objective <= schedule(tied(status=0)).objective * (1 + 1e-6)


@pytest.mark.parametrize("name", UNITS)
def test_no_unit_wastes_energy_when_prices_are_negative(name):
    case = lossless()
    day = schedule(with_unit(case, **UNITS[name]), NEGATIVE)
    assert_one_way(day)
    if name != "standing loss":
        idle = schedule(case, NEGATIVE).objective
        assert day.objective <= idle + 1e-6 * abs(idle)


def test_a_unit_out_of_service_keeps_its_energy():
    day = schedule(with_unit(status=0))
    assert not day.ps.any()
    assert_allclose(day.case_after(-1).extras["storage"], day.case.extras["storage"])


def test_a_unit_buys_low_and_sells_high():
    prices = mopf.Profiles(linear_cost=np.outer([1, 100], np.ones(6)))
    day = schedule(with_unit(energy=0), prices)
    assert_allclose(day.ps[:, 0], [10, -10 * 0.9**2], atol=1e-4)
    assert_allclose(day.energy[:, 0], [9, 0], atol=1e-4)


def test_a_step_is_a_power_flow_of_its_case():
    step = schedule(tied(qmin=-4, qmax=4))[2]
    with pytest.warns(mopf.CaseWarning, match="storage"):
        flow = mopf.power_flow(step.to_case())
    assert_allclose(flow.pg, step.pg, atol=1e-4)


def test_the_storage_of_a_pandapower_net():
    pandapower = pytest.importorskip("pandapower")
    net = pandapower.create_empty_network()
    near, far = pandapower.create_buses(net, 2, 20, min_vm_pu=0.9, max_vm_pu=1.1)
    pandapower.create_line(net, near, far, 1, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pandapower.create_poly_cost(net, pandapower.create_ext_grid(net, near), "ext_grid", 1)
    pandapower.create_load(net, far, 3)
    limits = {"min_p_mw": -1, "max_p_mw": 1, "min_q_mvar": 0, "max_q_mvar": 0}
    pandapower.create_storage(net, far, 0, 4, soc_percent=50, controllable=True, **limits)
    day = schedule(mopf.load_case(net), mopf.Profiles(linear_cost={("ext_grid", 0): [10, 50]}))
    assert_allclose(day.ps[:, 0], [1, -1], atol=1e-4)
