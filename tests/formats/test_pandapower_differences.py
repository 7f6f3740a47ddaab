"""The answer is pandapower's, or a warning names the difference."""

import warnings
from copy import deepcopy

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest

import mopf
from benchmarks.pandapower_nets import AGREES, compare
from benchmarks.random_nets import random_net
from mopf import CaseError, CaseWarning

pytestmark = pytest.mark.filterwarnings("ignore::mopf.CaseWarning", "ignore::RuntimeWarning")
LINE = "149-AL1/24-ST1A 110.0"
BAND = {"min_vm_pu": 0.9, "max_vm_pu": 1.1}
BOTH_AGREE = {"runpp": AGREES, "runopp": AGREES}


@pytest.fixture(scope="module")
def feeder():
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110, **BAND)
    pp.create_ext_grid(net, 0, min_p_mw=-500, max_p_mw=500, min_q_mvar=-500, max_q_mvar=500)
    pp.create_poly_cost(net, 0, "ext_grid", 50)
    pp.create_line(net, 0, 1, 10, LINE)
    pp.create_load(net, 1, 60, 10)
    return net


@pytest.fixture
def net(feeder):
    return deepcopy(feeder)


def read_in_silence(source):
    with warnings.catch_warnings():
        warnings.simplefilter("error", CaseWarning)
        return mopf.load_case(source)


def cost_with_warning(net, message):
    with pytest.warns(CaseWarning, match=message):
        case = mopf.load_case(net)
    return mopf.solve(case).objective


def add_dc_line(net, power, percent=0, loss=0):
    ranges = {
        f"{m}_q_{end}_mvar": q for m, q in [("min", -5), ("max", 5)] for end in ("from", "to")
    }
    pp.create_dcline(net, 0, 1, power, percent, loss, 1, 0.99, max_p_mw=20, **ranges)


def test_a_plain_net_with_results_gives_no_warning(net):
    pp.runpp(net, numba=False)
    pp.create_measurement(net, "v", "bus", 1, 0.01, 0)
    pp.set_user_pf_options(net, tolerance_mva=1e-6, enforce_q_lims=False)
    net.line["owner"] = "north"
    read_in_silence(net)


def test_every_external_grid_holds_its_angle(net):
    pp.create_ext_grid(net, pp.create_bus(net, 110, **BAND))
    pp.create_line(net, 2, 1, 30, LINE)
    net.line["length_km"] = 30.0
    net.load[["p_mw", "q_mvar"]] = 80.0, 20.0
    assert mopf.power_flow(mopf.load_case(net)).pg == pytest.approx([40.865] * 2, abs=1e-3)


def test_a_fixed_static_generator_keeps_to_its_limits(net):
    pp.create_sgen(net, 1, 30, controllable=False, max_p_mw=24)
    assert cost_with_warning(net, "sgen 0: .* runpp") == pytest.approx(1811.37, abs=0.01)
    net.sgen[["q_mvar", "max_q_mvar", "scaling"]] = 9.0, 2.0, 0.5
    assert compare(net)["runopp"] == AGREES


def test_a_fixed_generator_is_scaled(net):
    pp.create_gen(net, 1, 30, controllable=False, scaling=0.5)
    assert cost_with_warning(net, "gen 0: scaling .* runopp") == pytest.approx(2270.05, abs=0.01)
    net.gen["scaling"] = 1.0
    assert mopf.solve(read_in_silence(net)).objective == pytest.approx(1508.88, abs=0.01)


def test_an_asymmetric_load_counts(net):
    assert mopf.solve(mopf.load_case(net)).objective == pytest.approx(3030.44, abs=0.01)
    pp.create_asymmetric_load(net, 1, 3, 3, 3)
    cost = cost_with_warning(net, "asymmetric_load 0: .* runopp")
    assert cost == pytest.approx(3490.13, abs=0.01)


@pytest.mark.parametrize("power", [-10, 0, 10])
@pytest.mark.parametrize("is_piecewise", [False, True])
def test_the_cost_of_a_dc_line_is_of_the_power_at_its_from_bus(net, power, is_piecewise):
    add_dc_line(net, power)
    if is_piecewise:
        pp.create_pwl_cost(net, 0, "dcline", [[-20, 20, 7]])
    else:
        pp.create_poly_cost(net, 0, "dcline", 7, cp2_eur_per_mw2=-0.3)
    assert compare(net) == BOTH_AGREE


def test_the_cost_of_a_backward_dc_line_is_of_what_arrives(net):
    add_dc_line(net, -10, percent=5, loss=1)
    pp.create_poly_cost(net, 0, "dcline", 7)
    with pytest.warns(CaseWarning, match="dcline 0: the loss .* runopp"):
        point = mopf.power_flow(mopf.load_case(net))
    pp.runpp(net, numba=False)
    expected = 50 * net.res_ext_grid.p_mw[0] + 7 * net.res_dcline.p_from_mw[0]
    assert point.value(mopf.Cost()) == pytest.approx(expected)


def test_line_temperatures_apply_when_the_net_asks(net):
    net.line[["temperature_degree_celsius", "alpha"]] = 80.0, 0.004
    cold = cost_with_warning(net, "line 0: .*consider_line_temperature=True")
    assert cold == pytest.approx(3030.44, abs=0.01)
    pp.set_user_pf_options(net, consider_line_temperature=True)
    hot = mopf.solve(mopf.load_case(net)).objective
    pp.runopp(net, consider_line_temperature=True, numba=False)
    assert hot == pytest.approx(net.res_cost, abs=0.01)
    assert hot > cold + 5


def test_an_empty_store_discharges_with_a_warning(net):
    ranges = {"min_p_mw": -10, "max_p_mw": 10, "min_q_mvar": 0, "max_q_mvar": 0}
    pp.create_storage(net, 1, 0, 20, soc_percent=0, controllable=True, **ranges)
    case = mopf.load_case(net)
    with pytest.warns(CaseWarning, match="storage 0: one period knows no state of charge"):
        cost = mopf.solve(case).objective
    pp.runopp(net, numba=False)
    assert net.res_storage.p_mw[0] == pytest.approx(-10, abs=1e-3)
    assert cost == pytest.approx(net.res_cost, abs=0.01)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_iron_losses_are_losses_also_after_saving(tmp_path):
    case = mopf.load_case(pandapower.networks.mv_oberrhein())
    cases = [case]
    for name in ("net.m", "net.mat"):
        case.save(tmp_path / name)
        cases.append(read_in_silence(tmp_path / name))
    for each in cases:
        assert mopf.power_flow(each).value(mopf.Loss()) == pytest.approx(1.0177, abs=1e-4)


def test_the_least_loss_is_generation_less_load(net):
    low = pp.create_bus(net, 20, **BAND)
    pp.create_transformer(net, 1, low, "25 MVA 110/20 kV")
    pp.create_line(net, 0, 1, 10, LINE)
    pp.create_load(net, low, 5, 1)
    net.ext_grid["controllable"] = True
    result = mopf.solve(mopf.load_case(net), mopf.Loss())
    assert result.objective == pytest.approx(result.pg.sum() - 65, abs=1e-6)
    assert result.value(mopf.ReactiveLoss()) == pytest.approx(result.qg.sum() - 11, abs=1e-6)


def test_a_malformed_table_of_shunt_losses_is_named(net):
    case = mopf.load_case(net).replace(extras={"shunt_loss": np.ones((1, 2))})
    with pytest.raises(CaseError, match="shunt_loss"):
        mopf.solve(case, mopf.Loss())


def test_unread_tables_columns_and_options_are_named(net):
    net["electrolyser"] = pd.DataFrame({"bus": [1], "p_mw": [5.0]})
    net.line["max_angle_degree"] = 2.0
    pp.set_user_pf_options(net, distributed_slack=True)
    with pytest.warns(CaseWarning) as caught:
        mopf.load_case(net)
    said = " ".join(str(warning.message) for warning in caught)
    for name in ("electrolyser", "line.max_angle_degree", "distributed_slack"):
        assert name in said


@pytest.mark.parametrize("seed", [7, 10, 14, 19])
def test_a_random_net(seed):
    assert compare(random_net(seed)) == BOTH_AGREE
