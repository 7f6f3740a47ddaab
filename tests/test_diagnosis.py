"""A problem without a solution says what would give it one."""

import logging

import numpy as np
import pytest

import mopf
from benchmarks.peers.ipopt import IpoptModel
from mopf.case.columns import Bus
from tests.changes import edited
from tests.checks import matpower, pglib, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def refusal(case, *arguments, **options):
    with pytest.raises(mopf.Infeasible) as caught:
        mopf.solve(case, *arguments, **options)
    assert not caught.value.diagnosis.feasible
    assert str(caught.value) == str(caught.value.diagnosis)
    return caught.value.diagnosis


def two_buses(pd=100, qd=0, **limits):
    """A generator, a lossless line of 0.1 pu and a load: simple enough to work out on paper."""
    case = mopf.Case(
        base_mva=100,
        bus=[
            [10, 3, 0, 0, 0, 0, 1, 1, 0, 138, 1, 1.1, 0.9],
            [20, 1, pd, qd, 0, 0, 1, 1, 0, 138, 1, 1.1, 0.9],
        ],
        gen=[[10, 0, 0, 900, -900, 1, 100, 1, 900, 0]],
        branch=[[10, 20, 0, 0.1, 0, 0, 0, 0, 0, 0, 1, -360, 360]],
        gencost=[[2, 0, 0, 2, 10, 0]],
    )
    return case.with_limits(**limits)


@pytest.mark.parametrize(
    ("name", "load"), [("39_epri", 1.15), ("118_ieee", 1.4), ("300_ieee", 1.2)]
)
def test_an_overloaded_grid_solves_once_relaxed(name, load, linear_solver):
    diagnosis = refusal(pglib(name).with_loads(load), linear_solver=linear_solver)
    assert not diagnosis.proven
    assert "a local verdict" in str(diagnosis)
    solve(diagnosis.relaxed_case, linear_solver=linear_solver)


def test_a_large_overloaded_grid_solves_once_relaxed():
    solve(refusal(pglib("1354_pegase").with_loads(1.3)).relaxed_case)


# With 1 pu sent to a load at unity power factor and v pu there, the line takes 0.1 / v^2 pu of
# reactive power, and its angle is atan(0.1 / v^2). From 1.1 pu, v^2 is at most 1.2017.
@pytest.mark.parametrize(
    ("case", "kind", "element", "old", "needed", "words"),
    [
        (two_buses(rating=80), "rating", 1, 80, 100.35, "branch 1 (10-20): raise the rating"),
        (two_buses(qg_max=2), "qg_max", 1, 2, 8.32, "raise the maximum reactive power"),
        (two_buses(qg_min=40), "qg_min", 1, 40, 12.35, "lower the minimum reactive power"),
        (two_buses(pg_min=150), "pg_min", 1, 150, 100, "lower the minimum active power"),
        (two_buses(-50), "pg_min", 1, 0, -50, "lower the minimum active power"),
        (two_buses(angle_max=3), "angle_max", 1, 3, 4.757, "raise the maximum angle difference"),
        (two_buses(angle_min=9), "angle_min", 1, 9, 7.038, "lower the minimum angle difference"),
        (two_buses(pg_max=60), "load", 20, 100, 60, "bus 20: shed"),
        # Without active power, the ends are at v and v + 0.1 q / v.
        (two_buses(0, 200), "vm_max", 10, 1.1, 1.1222, "bus 10: raise the maximum voltage"),
        (two_buses(0, -250), "vm_max", 20, 1.1, 1.1227, "bus 20: raise the maximum voltage"),
    ],
    ids=lambda value: value if isinstance(value, str) and " " not in value else "",
)
def test_each_kind_of_action_asks_for_little_more_than_is_needed(
    case, kind, element, old, needed, words
):
    diagnosis = refusal(case)
    (action,) = diagnosis.actions
    assert (action.kind, action.element, action.old) == (kind, element, old)
    assert 1 <= (action.new - old) / (needed - old) < 1.1
    assert words in str(diagnosis)
    assert mopf.diagnose(case).actions == diagnosis.actions
    solve(diagnosis.relaxed_case)


def test_a_voltage_that_cannot_be_reached_is_lowered():
    """A reactor of 1 pu behind the line divides the 1.1 pu of the source by 1.1."""
    case = edited(two_buses(0, 0, vm_min={20: 1.05}), "bus", 1, Bus.BS, -100)
    (action,) = refusal(case).actions
    assert (action.kind, action.element, action.old) == ("vm_min", 20, 1.05)
    assert 0.997 < action.new <= 1


def test_losses_that_no_unit_can_supply():
    """A conductance of 10 MW at 1 pu draws 8.1 MW at 0.9 pu, and cannot be shed."""
    diagnosis = refusal(edited(two_buses(0, pg_max=1), "bus", 1, Bus.GS, 10))
    assert "pg_max" in {action.kind for action in diagnosis.actions}
    solve(diagnosis.relaxed_case)


@pytest.mark.filterwarnings("ignore:.*reference bus:mopf.CaseWarning")
def test_a_dc_line_that_must_deliver_more_than_its_island_takes():
    line = [10, 20, 1, 0, 0, 0, 0, 1, 1, 150, 200, -9, 9, -9, 9, 0, 0]
    diagnosis = refusal(two_buses().replace(branch=[], dcline=[line]))
    (action,) = diagnosis.actions
    assert (action.kind, action.element, action.old) == ("dc_pf_min", 1, 150)
    assert 95 < action.new <= 100
    assert "lower the minimum active power" in str(action)
    solve(diagnosis.relaxed_case)


def test_shedding_leaves_a_unit_of_fixed_output_room_to_follow():
    solve(refusal(two_buses(pg_min=60, pg_max=60)).relaxed_case)


def test_load_beyond_the_nose_of_the_curve_is_shed_at_its_power_factor():
    diagnosis = refusal(two_buses(2000, 500, pg_max=5000, qg_max=5000))
    assert "load" in {action.kind for action in diagnosis.actions}
    pd, qd = diagnosis.relaxed_case.bus[1, [Bus.PD, Bus.QD]]
    assert 0 < pd == pytest.approx(4 * qd)
    solve(diagnosis.relaxed_case)


@pytest.mark.parametrize(
    "change", [lambda c: c.with_loads(3), lambda c: c.with_outage([2, 3])], ids=["short", "cut off"]
)
@pytest.mark.filterwarnings("ignore:.*left out:mopf.CaseWarning")
def test_a_count_proves_the_verdict(change):
    diagnosis = mopf.diagnose(change(matpower("case9")))
    assert diagnosis.proven
    assert "local" not in str(diagnosis)
    solve(diagnosis.relaxed_case)


@pytest.mark.parametrize("name", ["5_pjm", "39_epri__api", "118_ieee__sad", "300_ieee"])
def test_a_feasible_case_needs_no_action(name):
    diagnosis = mopf.diagnose(pglib(name))
    assert (diagnosis.feasible, diagnosis.actions) == (True, ())
    assert diagnosis.relaxed_case is pglib(name)
    assert "is feasible" in str(diagnosis)


@pytest.mark.parametrize(
    "limit", [mopf.Loss() <= 1, mopf.SoftLimit(mopf.Loss(), 5, scale=10, rho_max=0.1)], ids=repr
)
def test_a_limit_out_of_reach_is_named_with_the_best_value(limit, linear_solver):
    case = matpower("case9")
    diagnosis = refusal(
        case, subject_to=[mopf.Cost() <= np.inf, limit], linear_solver=linear_solver
    )
    (action,), peer = diagnosis.actions, IpoptModel(case.to_ppc())
    assert (action.kind, action.element, action.old, action.unit) == ("index", 2, 1, "MW")
    assert action.new == pytest.approx(peer.minimise(peer.loss()).objective, rel=1e-5)
    assert "cannot be met: the best value that can be reached is 2.3" in str(diagnosis)


def test_of_two_limits_in_conflict_the_second_is_named():
    case = matpower("case9")
    (action,) = refusal(case, subject_to=[mopf.Cost() <= 5400, mopf.Loss() <= 2.4]).actions
    peer = IpoptModel(case.to_ppc())
    best = peer.minimise(peer.loss(), [(peer.cost(), 5400)]).objective
    assert (action.element, action.new) == (2, pytest.approx(best, rel=1e-5))
    assert "with those before it" in str(action)


def test_a_load_factor_out_of_reach():
    (action,) = refusal(two_buses(pg_max=250), subject_to=[mopf.Loadability() >= 3]).actions
    assert action.new == pytest.approx(2.5, rel=1e-5)


def test_the_log_has_a_line_for_each_iterate(caplog):
    with caplog.at_level(logging.DEBUG, logger="mopf"):
        result = mopf.solve(matpower("case9"))
    rows = [words for line in caplog.messages if (words := line.split())[0].isdigit()]
    assert [int(row[0]) for row in rows] == list(range(result.iterations + 1))
    assert float(rows[-1][1]) == pytest.approx(5296.686, rel=2e-6)
    assert caplog.messages[-1] == f"converged after {result.iterations} iterations"
    assert result.objective == mopf.solve(matpower("case9")).objective


def test_nothing_is_printed_unasked(capfd, caplog):
    refusal(two_buses(rating=80))
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


def test_a_limit_that_is_met_within_rounding_is_not_blamed():
    with pytest.raises(mopf.Infeasible) as raised:
        mopf.solve(mopf.load_case("ieee30"), subject_to=[mopf.LoadShed() <= 0, mopf.Loss() <= 2])
    (action,) = raised.value.diagnosis.actions
    assert (action.element, action.new) == (2, pytest.approx(3.0838827, rel=1e-4))


@pytest.mark.parametrize("limits", [(-360, 360), (-400, 400), (0, 0)])
def test_solve_and_diagnose_read_the_limits_alike(limits):
    case = matpower("case9")
    branch = case.branch.copy()
    branch[0, 9], branch[0, 11:13] = 390, limits
    shifted = case.replace(branch=branch)
    assert mopf.solve(shifted).objective == pytest.approx(5296.686, abs=1e-2)
    assert mopf.diagnose(shifted).feasible
