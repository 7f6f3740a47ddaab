import numpy as np
import pytest
from pytest import approx

import mopf
from benchmarks.peers.ipopt import IpoptModel
from tests.checks import bundled, matpower, pglib, solve

CASE9 = matpower("case9")


def test_loads():
    assert CASE9.with_loads(2).bus[4, 2:4].tolist() == [180, 60]
    assert CASE9.with_loads({7: 0.5}).bus[[4, 6], 2].tolist() == [90, 50]
    assert CASE9.with_loads(2, pd={5: 10}, qd=np.arange(9)).bus[4, 2:4].tolist() == [20, 8]
    assert CASE9.bus[4, 2:4].tolist() == [90, 30]


def test_limits_and_outages():
    case = CASE9.with_limits(vm_min=0.95, vm_max={9: 1.02}, pg_max=[200, 210, 220], rating={2: 40})
    assert case.bus[7:, 11:13].tolist() == [[1.1, 0.95], [1.02, 0.95]]
    assert case.gen[:, 8].tolist() == [200, 210, 220]
    assert case.branch[:3, 5].tolist() == [250, 40, 150]
    out = CASE9.with_outage(branches=[2, 9], generators=3)
    assert np.flatnonzero(~out.branch_in_service).tolist() == [1, 8]
    assert out.gen_in_service.tolist() == [True, True, False]


def test_controls():
    case = matpower("case14").with_controls(taps=(0.9, 1.1, 0.01), shunts=(0, 30))
    assert case.tap_control.tolist() == [[row, 0.9, 1.1, 0.01] for row in (8, 9, 10)]
    more = case.with_controls(shunts={14: (-5, 5, 1)}, shifts={8: (-9, 9)}, taps={9: (1, 1.05)})
    assert more.shunt_control.tolist() == [[9, 0, 30, 0], [14, -5, 5, 1]]
    assert more.shift_control.tolist() == [[8, -9, 9, 0]]
    assert more.tap_control[1].tolist() == [9, 1, 1.05, 0]


def test_reactive_dispatch_leaves_the_losses_to_the_reference_unit():
    case = matpower("case14").with_controls(taps=(0.9, 1.1))
    result = solve(case.with_fixed(active_power=True), mopf.Loss())
    ppc = case.to_ppc()
    ppc["gen"][1:, 8] = ppc["gen"][1:, 9] = ppc["gen"][1:, 1]
    model = IpoptModel(ppc)
    assert result.objective == approx(model.minimise(model.loss()).objective, rel=1e-5)
    assert result.pg == approx([219 + result.objective, 40, 0, 0, 0])


def test_held_voltages_and_devices():
    assert solve(CASE9.with_fixed(voltages=True)).vm[:3] == approx([1.04, 1.025, 1.025])
    case = bundled("ieee30").with_controls(shifts={15: (-5, 5)})
    result = solve(case.with_fixed(taps=True, shifts=True, shunts=True))
    assert (result.tap == case.taps).all() and not result.shift.any()
    assert (result.shunt == case.bus[:, 5]).all()


@pytest.mark.parametrize(
    "change",
    [
        lambda case: case.with_loads(1.01),
        lambda case: case.with_limits(vm_max=1.058),
        lambda case: case.with_outage(branches=20),
        lambda case: case.with_costs(linear=case.gencost[:, 5] * np.linspace(1, 1.02, 54)),
    ],
    ids=["loads", "limits", "outage", "costs"],
)
def test_a_warm_start_reaches_the_same_optimum_sooner(change):
    case = change(pglib("118_ieee"))
    cold, warm = solve(case), solve(case, start=mopf.solve(pglib("118_ieee")))
    assert warm.objective == approx(cold.objective, rel=1e-5)
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("with_loads", {"scale": [1, 2]}, "scale has 2 values, but needs 9"),
        ("with_loads", {"pd": {12: 1}}, "no bus 12"),
        ("with_loads", {"scale": "double"}, "scale must be given in numbers"),
        ("with_loads", {"qd": {5: np.nan}}, "bus row 5: Qd"),
        ("with_limits", {"vmax": 1}, "no limit is called 'vmax'"),
        ("with_limits", {"pg_min": {2: 999}}, "gen row 2: Pmin"),
        ("with_outage", {"branches": 0}, "no branch 0: its rows are 1 to 9"),
        ("with_outage", {"generators": [1.5]}, "no generator 1.5"),
        ("with_outage", {"generators": [True, False, False]}, "named by a number"),
        ("with_controls", {"taps": (0.9, 1.1)}, "has no transformer"),
        ("with_controls", {"taps": {1: 0.9}}, r"is \(min, max\)"),
        ("with_controls", {"shifts": {1: (5, -5)}}, "shift_control row 1: Min"),
        ("with_controls", {"shunts": {77: (0, 5)}}, "no bus 77"),
    ],
)
def test_bad_changes(method, arguments, message):
    with pytest.raises(mopf.CaseError, match=message):
        getattr(CASE9, method)(**arguments)
