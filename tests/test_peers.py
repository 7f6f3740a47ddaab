"""The second opinions are right themselves: on known optima, and on points made wrong."""

from copy import deepcopy
from types import SimpleNamespace

import numpy as np
import pytest

import mopf
from benchmarks.peers.check import violation, violations
from benchmarks.peers.grids import matpower_case, pglib, pglib_names, published_costs
from benchmarks.peers.ipopt import IpoptModel
from benchmarks.peers.outages import Outages
from mopf.case.columns import Branch, Bus, DcLine, Gen


def least_cost(ppc, outages=None):
    model = IpoptModel(ppc, outages)
    solution = model.minimise(model.cost())
    assert solution.success
    assert violation(ppc, solution) < 1e-6
    return solution


@pytest.fixture(scope="module")
def optimum():
    """ieee30 with a free phase shift, a DC line and a tie, and its cheapest point."""
    ppc = mopf.load_case("ieee30").to_ppc()
    ppc["shift_control"] = np.array([[11, -5, 5, 0.0]])
    ppc["dcline"] = np.array([[1, 30, 1, 0, 0, 0, 0, 1, 1, 2, 8, -3, 3, -3, 3, 0.1, 0.02]])
    ppc["branch"][3, [Branch.R, Branch.X]] = 0
    return ppc, least_cost(ppc).outputs


@pytest.fixture
def case9():
    return matpower_case("case9").to_ppc()


@pytest.mark.parametrize(
    ("kind", "table", "row", "column", "value"),
    [
        ("balance", "bus", 6, Bus.PD, 30),
        ("balance", "bus", 6, Bus.QD, 30),
        ("balance", "dcline", 0, DcLine.LOSS1, 0.5),
        ("voltage", "bus", 6, Bus.VMAX, 0.96),
        ("generator", "gen", 0, Gen.PMAX, 60),
        ("generator", "gen", 0, Gen.QMIN, 100),
        ("control", "tap_control", 0, 2, 0.9),
        ("control", "shift_control", 0, 1, 10),
        ("control", "shunt_control", 0, 1, 10),
        ("fixed_control", "branch", 0, Branch.TAP, 1.05),
        ("fixed_control", "branch", 0, Branch.SHIFT, 5),
        ("fixed_control", "bus", 0, Bus.BS, 5),
        ("dc_line", "dcline", 0, DcLine.PMAX, 1),
        ("flow", "branch", 0, Branch.RATE_A, 10),
        ("angle", "branch", 0, Branch.ANGMAX, 0.1),
        ("tie", "branch", 3, Branch.B, 0.5),
    ],
)
def test_check_names_the_one_thing_that_is_wrong(optimum, kind, table, row, column, value):
    ppc, arrays = deepcopy(optimum)
    del arrays["pd"], arrays["qd"]  # so that the case gives the load
    ppc[table][row, column] = value
    found = violations(ppc, SimpleNamespace(**arrays))
    assert [name for name, size in found.items() if size > 1e-6] == [kind]


@pytest.mark.parametrize("name", ["pf", "qf", "pt", "qt", "pd", "qd", "var_added"])
def test_check_measures_a_wrong_array_in_per_unit(optimum, name):
    ppc, arrays = deepcopy(optimum)
    arrays[name][0] += 2
    assert violation(ppc, SimpleNamespace(**arrays)) == pytest.approx(0.02, abs=1e-6)


@pytest.mark.parametrize("name", ["vm", "va", "pg", "tap", "pf"])
def test_check_fails_a_nan(optimum, name):
    ppc, arrays = deepcopy(optimum)
    arrays[name][0] = np.nan
    assert violation(ppc, SimpleNamespace(**arrays)) == np.inf


def test_ipopt_reaches_a_published_cost():
    name = "14_ieee__sad"
    assert name in pglib_names(max_buses=14)
    cost = least_cost(pglib(name).to_ppc()).objective
    assert cost == pytest.approx(published_costs()[name], rel=1e-4)


def test_ipopt_secures_a_dispatch():
    solution = least_cost(pglib("5_pjm").to_ppc(), Outages("all", redispatch=0.1))
    assert solution.objective == pytest.approx(20885.094)


@pytest.mark.parametrize("flow_limit", ["apparent", "current", "active"])
def test_each_kind_of_rating_binds(case9, flow_limit):
    case9["flow_limit"] = flow_limit
    case9["branch"][6, Branch.RATE_A] = 100
    solution = least_cost(case9)
    case9["branch"][6, Branch.RATE_A] = 99
    assert violations(case9, solution)["flow"] == pytest.approx(0.01, abs=1e-6)


def test_piecewise_and_reactive_costs(case9):
    case9["gencost"] = np.array(
        3 * [[1, 0, 0, 3, 0, 0, 100, 1000, 300, 7000]] + 3 * [[2, 0, 0, 3, 0.1, 0, 0, 9, 9, 9.0]]
    )
    solution = least_cost(case9)
    active = np.interp(solution.pg, [0, 100, 300], [0, 1000, 7000])
    assert solution.objective == pytest.approx(sum(active + 0.1 * solution.qg**2))


def test_load_that_is_cut_off_is_dropped_only_on_request(case9):
    case9["branch"][[1, 2], Branch.STATUS] = 0
    model = IpoptModel(case9)
    solution = model.minimise(model.load_shed())
    assert solution.objective == pytest.approx(90, abs=1e-3)
    assert solution.vm[4] == 0
    assert violation(case9, solution) < 1e-6
    assert not model.minimise(model.cost()).success


def test_one_build_serves_a_sweep(case9):
    model = IpoptModel(case9)
    unused = model.active_deviation(100)
    problem = model.build(model.cost(), [(model.loss(), 3.0)])
    first = problem.solve()
    second = problem.solve(start=first, uppers=[3.001])
    assert second.value(model.loss()) == pytest.approx(3.001)
    fall = (first.objective - second.objective) / 0.001
    assert fall == pytest.approx(first.multipliers[0], rel=0.01)
    assert first.value(unused) == pytest.approx(abs(first.pg - 100).sum())
