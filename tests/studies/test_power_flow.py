import numpy as np
import pytest
from pypower.api import runpf
from pytest import approx

import mopf
from benchmarks.peers.check import violations
from tests.checks import bundled, matpower, pypower


def changed(case, table, row, column, value):
    copy = getattr(case, table).copy()
    copy[row, column] = value
    return case.replace(**{table: copy})


def power_flow(case, **options):
    point = mopf.power_flow(case, **options)
    missed = violations(case.to_ppc(), point)
    assert max(missed["balance"], missed["reported_flow"], missed["fixed_control"]) < 1e-7
    assert point.case is case
    return point


@pytest.mark.parametrize(
    "make",
    [
        lambda: matpower("case9"),
        lambda: matpower("case118"),
        lambda: matpower("case24_ieee_rts"),
        lambda: changed(matpower("case9"), "bus", 1, 1, 1),
        lambda: matpower("case14").with_outage(branches=3, generators=2),
        lambda: changed(matpower("case14"), "branch", 7, 9, 5),
    ],
    ids=["case9", "case118", "shared buses", "unit on a PQ bus", "outages", "shifter"],
)
def test_the_state_is_that_of_pypower(make):
    point, (theirs, converged) = power_flow(make()), pypower(runpf, make(), PF_TOL=1e-10)
    assert converged
    assert np.array([point.vm, point.va]) == approx(theirs["bus"][:, 7:9].T, abs=1e-6)
    assert np.array([point.pg, point.qg]) == approx(theirs["gen"][:, 1:3].T, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "loss"),
    [("case33bw", 0.202677), ("case300", 408.315582), ("case_RTS_GMLC", 153.965292)],
)
def test_losses_are_those_of_matpower(name, loss):
    assert power_flow(matpower(name)).value(mopf.Loss()) == approx(loss, abs=1e-6)


def test_a_reference_bus_without_a_generator_leaves_the_slack_to_the_first_pv_bus():
    case = matpower("case9")
    point = power_flow(changed(case, "bus", [0, 4], 1, [2, 3]))
    assert point.pg == approx([71.641021, 163, 85])
    assert point.va[4] == 0


def test_useless_stored_voltages_give_way_to_a_flat_start():
    case = matpower("case118")
    scrambled = changed(case, "bus", slice(None), 8, 97.0 * np.arange(118) % 360)
    assert power_flow(scrambled).value(mopf.Loss()) == approx(132.862872)


def two_islands():
    case = matpower("case9")
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    bus[:, 0], gen[:, 0], branch[:, :2] = bus[:, 0] + 10, gen[:, 0] + 10, branch[:, :2] + 10
    pairs = (case.bus, bus), (case.gen, gen), (case.branch, branch)
    return mopf.Case(100, *map(np.vstack, pairs))


def test_each_island_has_its_own_slack():
    assert power_flow(two_islands()).pg == approx([71.641021, 163, 85] * 2)
    with pytest.warns(mopf.CaseWarning, match="using bus 12"):
        point = power_flow(changed(two_islands(), "bus", 9, 1, 2))
    assert point.pg[[3, 5]] == approx([72.3, 85])


def test_a_dc_line_keeps_its_set_points():
    line = [5, 15, 1, 20, 0, -3, 0, 1, 1.01, 0, 50, -3, -3, -90, 90, 1, 0.05]
    point = power_flow(two_islands().replace(dcline=[line]))
    assert (point.dc_pf[0], point.dc_qf[0], point.vm[13]) == approx((20, -3, 1.01))


def test_a_dc_line_balances_an_island_without_generators():
    line = [5, 14, 1, 0, 0, 0, 0, 1, 1.05, 0, 50, 0, 0, -90, 90, 0, 0]
    case = two_islands().replace(dcline=[line]).with_outage(generators=[4, 5, 6]).with_loads(0.2)
    point = power_flow(case)
    assert point.dc_pf[0] == approx(63 + (point.pf + point.pt)[9:].sum())


@pytest.mark.parametrize("name", ["case118", "case300", "case_RTS_GMLC"])
def test_a_bus_keeps_its_voltage_or_is_at_the_reactive_limit_that_explains_why_not(name):
    case = matpower(name)
    point, free = power_flow(case, reactive_limits=True), power_flow(case)
    rows = case.bus_rows(case.gen[:, 0])
    limited = case.gen_in_service & (case.bus[rows, 1] == 2)
    qg, (qmax, qmin), off = point.qg[limited], case.gen[limited, 3:5].T, (point.vm - free.vm)[rows]
    assert (qg <= qmax + 1e-5).all() and (qg >= qmin - 1e-5).all()
    low, high = off[limited] < -1e-7, off[limited] > 1e-7
    assert (low | high).any()
    assert qg[low] == approx(qmax[low]) and qg[high] == approx(qmin[high])


def test_an_optimum_is_a_solved_power_flow():
    result = mopf.solve(bundled("ieee30"), tol=1e-9)
    point = power_flow(result.to_case())
    assert np.array([point.pg, point.qg]) == approx(np.array([result.pg, result.qg]), abs=1e-5)


def test_stranded_load_is_named():
    with pytest.raises(mopf.CaseError, match="90 MW of load at bus 5 is cut off"):
        mopf.power_flow(matpower("case9").with_outage([2, 3]))


@pytest.mark.parametrize(("load", "iterations"), [(10, 30), (1, 1)])
def test_no_convergence_is_no_answer(load, iterations):
    with pytest.raises(mopf.NotConverged, match="power flow did not converge"):
        mopf.power_flow(matpower("case9").with_loads(load), max_iterations=iterations)
