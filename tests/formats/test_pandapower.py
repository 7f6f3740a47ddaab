"""Nets against pandapower's own power flow and OPF."""

import subprocess
import sys
from copy import deepcopy

import numpy as np
import pandapower as pp
import pytest
from pandapower.toolbox import nets_equal
from pypower.api import ppoption, runpf

import mopf
from mopf import CaseError, CaseWarning
from mopf.case.columns import Branch, Bus, DcLine, Gen
from tests.formats.cases import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::mopf.CaseWarning", "ignore::RuntimeWarning")
QUIET = ppoption(VERBOSE=0, OUT_ALL=0)
CABLE = "NA2XS2Y 1x95 RM/25 12/20 kV"
PF, QF, PT = 13, 14, 15


@pytest.fixture(scope="module")
def market():
    """A 20 kV ring with one unit of every kind and a line that limits the cheapest."""
    net = pp.create_empty_network(sn_mva=10)
    pp.create_buses(net, 4, 20, index=[0, 30, 20, 10], min_vm_pu=0.95, max_vm_pu=1.05)
    for index, ends in enumerate([(0, 10), (10, 20), (20, 0), (20, 30)]):
        pp.create_line(net, *ends, 4, CABLE, index=7 - index, max_loading_percent=60)
    q_range = {"min_q_mvar": -1, "max_q_mvar": 2}
    flexible = {"controllable": True, **q_range}
    pp.create_ext_grid(net, 0, 1.01, min_p_mw=-20, max_p_mw=20, min_q_mvar=-20, max_q_mvar=20)
    pp.create_gen(net, 20, 9, in_service=False, min_p_mw=0, max_p_mw=9, **flexible)
    pp.create_gen(net, 10, 1, 1.005, name="Diesel", min_p_mw=0, max_p_mw=6, **flexible)
    pp.create_sgen(net, 30, 2, index=5, min_p_mw=0, max_p_mw=15, **flexible)
    pp.create_sgen(net, 10, 0.5, 0.1, controllable=False)
    pp.create_load(net, 10, 8, 1, scaling=0.9, controllable=False)
    pp.create_load(net, 20, 1, 0.2, min_p_mw=0.5, max_p_mw=3, **flexible)
    pp.create_storage(net, 20, -0.5, 4, min_p_mw=-1, max_p_mw=2, **flexible)
    for table, index, price in [
        ("ext_grid", 0, 50),
        ("gen", 1, 40),
        ("sgen", 5, 5),
        ("load", 1, -70),
        ("storage", 0, -20),
    ]:
        pp.create_poly_cost(net, index, table, price)
    return net


@pytest.fixture
def net(market):
    return deepcopy(market)


def assert_same_power_flow(net):
    case = mopf.load_case(net)
    pp.runpp(net, numba=False)
    solved, converged = runpf(case.to_ppc(), QUIET)
    assert converged
    supplied = net.res_bus.dropna()
    rows = [case.origin["bus"][index] for index in supplied.index]
    np.testing.assert_allclose(solved["bus"][rows, Bus.VM], supplied.vm_pu, atol=1e-7)
    np.testing.assert_allclose(solved["bus"][rows, Bus.VA], supplied.va_degree, atol=1e-5)
    slack = solved["gen"][case.origin["ext_grid"][0], Gen.PG]
    assert slack == pytest.approx(net.res_ext_grid.p_mw[0], abs=1e-6)
    return case, solved


def assert_same_optimum(net):
    case = mopf.load_case(net)
    pp.runopp(net, numba=False)
    result = mopf.solve(case)
    assert result.objective == pytest.approx(net.res_cost, abs=1e-2)
    for table, sign in [("ext_grid", 1), ("gen", 1), ("sgen", 1), ("load", -1), ("storage", -1)]:
        for index, row in case.origin[table].items():
            expected = sign * net[f"res_{table}"].p_mw[index]
            assert result.pg[row] == pytest.approx(expected, abs=2e-3)


def test_the_power_flow_of_every_passive_element(net):
    high, medium, low, twin, dark = (pp.create_bus(net, kv) for kv in (110, 10, 0.4, 20, 20))
    pp.create_transformer(net, 30, low, "0.63 MVA 20/0.4 kV", tap_pos=2)
    pp.create_transformer3w(net, high, 10, medium, "63/25/38 MVA 110/20/10 kV", tap_pos=-1)
    pp.create_loads(net, [low, medium, high, twin, dark], 0.3, 0.1)
    pp.create_switch(net, 20, twin, "b")
    pp.create_line(net, 20, twin, 3, CABLE)
    pp.create_switch(net, 0, 5, "l", closed=False)
    pp.create_switch(net, 0, 30, "b", z_ohm=9)
    pp.create_line(net, 0, 30, 1, CABLE, in_service=False)
    pp.create_impedance(net, 10, 30, 0.1, 0.3, 10)
    pp.create_shunt(net, 30, -0.4, 0.01)
    pp.create_ward(net, 30, 0.1, 0.1, 0.2, 0.1)
    pp.create_xward(net, 20, 0.1, 0.1, 0.1, 0.1, 5, 40, 1.02)
    with pytest.warns(CaseWarning, match="1 buses that no slack supplies"):
        case, solved = assert_same_power_flow(net)
    assert case.origin["bus"][twin] == case.origin["bus"][20]
    assert not case.bus_in_service[case.origin["bus"][dark]]
    rows = [case.origin["line"][index] for index in (4, 5, 6, 7)]
    expected = net.res_line.loc[[4, 5, 6, 7], ["p_from_mw", "q_from_mvar"]]
    np.testing.assert_allclose(solved["branch"][rows][:, [PF, QF]], expected, atol=1e-6)
    assert solved["branch"][case.origin["trafo3w_lv"][0], PT] == pytest.approx(-0.3)


def test_the_optimum_with_polynomial_costs(net):
    net.poly_cost.loc[1, ["cp2_eur_per_mw2", "cp0_eur", "cq2_eur_per_mvar2"]] = 2, 30, 1
    net.poly_cost.loc[3, "cp2_eur_per_mw2"] = -5
    assert_same_optimum(net)
    assert net.res_line.loading_percent[4] == pytest.approx(60, abs=0.01)


def test_costs_of_reactive_power_follow_those_of_active_power(net):
    net.poly_cost.loc[1, "cq2_eur_per_mvar2"] = 3
    case = mopf.load_case(net)
    assert case.gencost[len(case.gen) + case.origin["gen"][1]].tolist() == [2, 0, 0, 3, 3, 0, 0]


def test_piecewise_costs_in_the_elements_own_power(net):
    net.poly_cost = net.poly_cost.drop([1, 3])
    pp.create_pwl_cost(net, 1, "gen", [[1, 2, 30], [2, 6, 60]])
    pp.create_pwl_cost(net, 1, "load", [[0, 1, -70], [1, 3, -20]])
    case = mopf.load_case(net)
    diesel, load = case.gencost[[case.origin["gen"][1], case.origin["load"][1]]].tolist()
    assert diesel == [1, 0, 0, 3, 1, 30, 2, 60, 6, 300]
    assert load == [1, 0, 0, 3, -3, -110, -1, -70, 0, 0]


def test_the_optimum_with_a_fixed_generator_and_a_free_external_voltage(net):
    net.gen.loc[1, "controllable"] = False
    net.ext_grid["controllable"] = True
    assert_same_optimum(net)


def test_missing_limits_and_costs_are_not_invented(net):
    net.line = net.line.drop(columns="max_loading_percent")
    net.ext_grid["max_p_mw"] = np.nan
    net.poly_cost = net.poly_cost.iloc[:0]
    net.gen["max_vm_pu"] = 1.02
    case = mopf.load_case(net)
    assert not case.branch[:, Branch.RATE_A].any()
    assert case.gen[0, Gen.PMAX] == np.inf
    assert not len(case.gencost)
    assert case.bus[:, Bus.VMAX].tolist() == [1.01, 1.05, 1.05, 1.02]


@pytest.mark.parametrize(("power", "expected"), [(2, [0, 30, 1.01, 1.0]), (-2, [30, 0, 1.0, 1.01])])
def test_a_dc_line_in_either_direction(net, power, expected):
    pp.create_dcline(net, 0, 30, power, 5, 0.1, 1.01, 1.0, max_p_mw=4)
    pp.create_poly_cost(net, 0, "dcline", 3)
    case = mopf.load_case(net)
    (line,) = case.dcline
    assert line[[DcLine.FROM, DcLine.TO, DcLine.VF, DcLine.VT]].tolist() == expected
    assert line[[DcLine.PF, DcLine.PT, DcLine.PMIN, DcLine.PMAX]] == pytest.approx([2, 1.8, 0, 4])
    at_from_bus = 2 if power > 0 else -1.8
    assert np.polyval(case.dclinecost[0, 4:], 2) == pytest.approx(3 * at_from_bus)


def test_the_net_is_unchanged_and_stays_traceable_after_saving(net, market, tmp_path):
    case = mopf.load_case(net)
    assert nets_equal(net, market)
    assert case.bus_numbers.tolist() == [0, 30, 20, 10]
    assert case.gen_name == ("ext_grid 0", "gen 0", "Diesel", "sgen 5", "load 1", "storage 0")
    case.save(tmp_path / "net.m")
    saved = mopf.load_case(tmp_path / "net.m")
    assert_same(saved, case)
    assert saved.origin["line"] == {7: 0, 6: 1, 5: 2, 4: 3}


def test_what_is_left_out_is_reported(net):
    pp.create_load(net, 30, 1, const_z_p_percent=50)
    pp.create_svc(net, 30, 1, -10, 1, 90)
    with pytest.warns(CaseWarning) as caught:
        mopf.load_case(net)
    assert [str(warning.message) for warning in caught if warning.category is CaseWarning] == [
        "1 voltage-dependent loads are read as constant power",
        "1 elements of the table svc are left out",
    ]


@pytest.mark.parametrize(
    ("table", "index", "column", "value", "message"),
    [
        ("sgen", 5, "min_p_mw", 99, "sgen 5 of the net: gen row 4: Pmin"),
        ("line", 6, "length_km", np.nan, "line 6 of the net: .* not a number"),
        ("load", 0, "bus", 3, "load 0 of the net: bus is 3"),
        ("ext_grid", 0, "in_service", False, "no external grid"),
    ],
)
def test_a_fault_names_the_element(net, table, index, column, value, message):
    net[table].loc[index, column] = value
    with pytest.raises(CaseError, match=message):
        mopf.load_case(net)


def test_pandapower_stays_optional():
    code = "import sys, mopf; mopf.load_case('four_bus'); assert 'pandapower' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
