"""Secure dispatch against Ipopt's figures, and against an independent check of every outage."""

import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import mopf
from benchmarks.peers.grids import matpower_case, pglib
from benchmarks.peers.ipopt import IpoptModel
from benchmarks.peers.outages import Outages
from benchmarks.security import worst_violation
from mopf import Outage, Security
from mopf.case.columns import Branch, Bus, Gen
from mopf.case.network import Network
from mopf.opf import ladders
from mopf.opf.options import Options
from mopf.studies.security import screening
from mopf.studies.security.contingencies import Contingencies
from mopf.studies.security.models import Models
from tests.core.models import model_of

TOL = 1.01e-6


@cache
def grid(name):
    if name.startswith("case"):
        return matpower_case(name)
    return pglib(name) if "_" in name else mopf.load_case(name)


def all_but(count, *left_out):
    return [row for row in range(1, count + 1) if row not in left_out]


def rows(outages):
    return [outage.row for outage in outages]


def changed(case, table, where, value):
    array = getattr(case, table).copy()
    array[where] = value
    return case.replace(**{table: array})


def ipopt(case, security, objective=IpoptModel.cost):
    request = security.branches, security.generators, security.redispatch, security.voltage_band
    model = IpoptModel(case.to_ppc(), Outages(*request))
    solution = model.minimise(objective(model))
    assert solution.success
    return solution


@pytest.mark.parametrize(
    ("name", "security", "cost"),
    [
        ("5_pjm", Security("all"), 22917.130),
        ("5_pjm", Security("all", redispatch=0.1), 20885.094),
        ("5_pjm", Security("all", voltage_band=1), 22814.854),
        ("24_ieee_rts", Security(all_but(38, 10, 11, 27), (), 0.1, 0.02), 63352.201),
        ("ieee30", Security(all_but(41, 13, 16, 34, 36), redispatch=0.1), 808.43932),
    ],
)
def test_reference_costs(name, security, cost):
    result = mopf.solve(grid(name), security=security)
    assert result.objective == pytest.approx(cost, rel=1e-5)
    assert len(result.security.secured) == (6 if name == "5_pjm" else len(security.branches))
    assert worst_violation(result) < TOL


@pytest.mark.parametrize(
    ("name", "redispatch", "band", "splitting", "unsurvivable", "cost"),
    [
        ("24_ieee_rts", 0.1, 0.02, [11], [10, 27], 63352.201),
        ("ieee30", 0.1, 0, [13, 16, 34], [36], 808.43932),
    ],
)
def test_the_survivable_outages_are_secured(name, redispatch, band, splitting, unsurvivable, cost):
    result = mopf.solve(grid(name), security=Security("all", (), redispatch, band, True))
    report = result.security
    assert result.objective == pytest.approx(cost, rel=1e-5)
    assert (rows(report.splitting), rows(report.unsurvivable)) == (splitting, unsurvivable)
    assert rows(report.secured) == all_but(len(result.pf), *splitting, *unsurvivable)
    assert not report.conflicting
    assert all(report.unsurvivable.values())


@pytest.mark.parametrize(
    ("name", "redispatch", "band"),
    [("14_ieee", 0.2, 0), ("24_ieee_rts", 0.1, 0), ("ieee57", 0.05, 0.05)],
)
def test_screening_costs_the_same_as_modelling_every_outage(name, redispatch, band):
    case, security = grid(name), Security("all", (), redispatch, band, True)
    result = mopf.solve(case, security=security)
    report = result.security
    assert 0 < len(report.modelled) < len(report.secured)
    assert worst_violation(result) < TOL

    unsecured = model_of(case, mopf.Cost())
    models = Models(Contingencies(unsecured.network, security, Options()), unsecured)
    run = models.strict(report.secured).solve(ladders.THEN_BARRIER).checked()
    assert result.objective == pytest.approx(run.history[-1][-1, 0], rel=1e-5)


@pytest.mark.parametrize(
    "security",
    [Security((), [1, 2, 4], 0.3), Security([2, 3], [1, 2], 0.05, 0.01), Security((), [1])],
)
def test_generator_outages_agree_with_ipopt(security):
    case = grid("5_pjm")
    result = mopf.solve(case, security=security)
    assert result.objective == pytest.approx(ipopt(case, security).objective, rel=1e-5)
    assert result.security.state(generator=1).pg[0] == 0
    assert worst_violation(result) < TOL


@pytest.mark.parametrize(
    ("index", "peer"),
    [
        (mopf.Loss(), IpoptModel.loss),
        (mopf.Loadability(), lambda model: -model.loadability()),
        (mopf.ActiveDeviation(300), lambda model: model.active_deviation(300)),
        (
            mopf.Cost() + 30 * mopf.LoadShed(),
            lambda model: model.cost() + 30 * model.load_shed(),
        ),
        (
            mopf.Cost() + 0.5 * mopf.VarAddition(),
            lambda model: model.cost() + 0.5 * model.var_addition(),
        ),
    ],
)
def test_any_index_can_be_secured(index, peer):
    case, security = grid("5_pjm"), Security(redispatch=0.02)
    result = mopf.solve(case, index, security=security)
    assert result.objective == pytest.approx(abs(ipopt(case, security, peer).objective), rel=1e-5)
    assert result.security.price >= 0
    assert worst_violation(result) < TOL


def with_dc_line(case):
    return case.replace(dcline=[[5, 2, 1, 0, 0, 0, 0, 1, 1, 0, 50, -5, 5, -5, 5, 1, 0.02]])


def with_controls(case):
    return case.replace(
        tap_control=[[4, 0.9, 1.1, 0.01]],
        shift_control=[[6, -5, 5, 1]],
        shunt_control=[[2, 0, 50, 10]],
    )


def with_flexible_load(case):
    load = case.gen[0].copy()
    load[[Gen.BUS, Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX]] = 3, -60, 0, -20, 0
    gen, gencost = np.vstack([case.gen, load]), np.vstack([case.gencost, case.gencost[3]])
    return case.replace(gen=gen, gencost=gencost, constant_power_factor=True)


@pytest.mark.parametrize(
    "change",
    [
        with_dc_line,
        with_controls,
        with_flexible_load,
        lambda case: case.replace(flow_limit="current"),
        lambda case: changed(case, "branch", (5, Branch.RATE_C), 300),
        lambda case: changed(case, "branch", (5, [Branch.RATE_B, Branch.RATE_C]), (280, 0)),
        lambda case: changed(case, "branch", np.s_[:, Branch.ANGMIN :], (-4, 4)),
        lambda case: changed(case, "branch", (3, Branch.STATUS), 0),
    ],
)
def test_each_kind_of_equipment_agrees_with_ipopt(change):
    case, security = change(grid("5_pjm")), Security(redispatch=0.1)
    result = mopf.solve(case, security=security)
    assert result.objective == pytest.approx(ipopt(case, security).objective, rel=1e-5)
    assert worst_violation(result) < TOL


def test_a_limit_on_an_index_holds_with_its_multiplier():
    case, security = grid("5_pjm"), Security(redispatch=0.1)
    model = IpoptModel(case.to_ppc(), Outages("all", redispatch=0.1))
    expected = model.minimise(model.cost(), [(model.loss(), 2.5)])
    result = mopf.solve(case, subject_to=[mopf.Loss() <= 2.5], security=security)
    assert result.objective == pytest.approx(expected.objective, rel=1e-5)
    assert result.limits[0].multiplier == pytest.approx(expected.multipliers[0], rel=1e-3)


def test_the_report_prices_security_and_names_what_binds():
    case, security = grid("5_pjm"), Security(redispatch=0.1)
    result = mopf.solve(case, security=security)
    report = result.security
    assert report.unsecured_objective == pytest.approx(17551.891, rel=1e-6)
    assert report.price == pytest.approx(20885.094 - 17551.891, rel=1e-5)
    alone = ipopt(case, Security(rows(report.binding), redispatch=0.1))
    assert alone.objective == pytest.approx(20885.094, rel=1e-5)
    assert "binding: branch 3 (1-5)" in str(report)

    (limit,) = [one for one in report.binding[Outage("branch", 3)] if one.kind.startswith("flow")]
    eased = changed(case, "branch", (limit.element - 1, Branch.RATE_C), limit.limit + 0.1)
    gain = ipopt(case, security).objective - ipopt(eased, security).objective
    assert limit.multiplier == pytest.approx(gain / 0.1, rel=1e-2)


def test_prices_count_every_copy():
    case, security = grid("5_pjm"), Security(redispatch=0.1)
    result, cost = mopf.solve(case, security=security), ipopt(case, security).objective
    loaded = changed(case, "bus", (1, Bus.PD), case.bus[1, Bus.PD] + 0.1)
    assert result.lmp[1] == pytest.approx(
        (ipopt(loaded, security).objective - cost) / 0.1, rel=1e-2
    )
    higher = changed(case, "bus", np.s_[:, Bus.VMAX], case.bus[:, Bus.VMAX] + 1e-3)
    gain = (cost - ipopt(higher, security).objective) / 1e-3
    assert result.multipliers.vm_max.sum() == pytest.approx(gain, rel=2e-2)


def test_unsurvivable_outages_are_all_named_with_their_limits():
    case = grid("24_ieee_rts")
    with pytest.raises(mopf.Infeasible, match=r"branch 10 \(6-10\), branch 27 \(15-24\)") as caught:
        mopf.solve(case, security=Security(redispatch=0.1, voltage_band=0.02))
    diagnosis = pickle.loads(pickle.dumps(caught.value)).diagnosis
    assert rows(diagnosis.unsurvivable) == [10, 27]
    assert "without branch 10 (6-10), bus 6: lower the minimum voltage" in str(diagnosis)
    mopf.solve(diagnosis.relaxed_case, security=Security([10, 27], (), 0.1, 0.02))


def conflicting_case():
    """Two loads of 100 MW, each with a unit, and lines of 30 and 200 MVA to the reference bus.

    To lose its strong line, a bus must make 70 MW itself. The reference unit cannot go below
    80 MW, which leaves 120 MW for the other two: enough for either outage, but not for both.
    """
    bus = [
        [n, 3 if n == 1 else 2, 100 * (n > 1), 0, 0, 0, 1, 1, 0, 1, 1, 1.1, 0.9] for n in (1, 2, 3)
    ]
    gen = [[n, 0, 0, 100, -100, 1, 100, 1, 300, 80 * (n == 1)] for n in (1, 2, 3)]
    branch = [
        [1, n, 0.001, x, 0, rating, 0, 0, 0, 0, 1, -360, 360]
        for n in (2, 3)
        for x, rating in ((0.02, 200), (0.1, 30))
    ]
    ppc = {"baseMVA": 100, "bus": bus, "gen": gen, "branch": branch}
    return mopf.load_case(ppc).with_costs(linear=[10, 20, 30])


def test_outages_that_are_survivable_alone_but_not_together():
    case = conflicting_case()
    for row in (1, 3):
        assert mopf.solve(case, security=Security([row])).pg[(row + 1) // 2] > 70
    with pytest.raises(mopf.Infeasible, match=r"each of branch 1 \(1-2\), branch 3 \(1-3\)"):
        mopf.solve(case, security=Security())
    result = mopf.solve(case, security=Security(skip_unsurvivable=True))
    report = result.security
    assert rows(report.conflicting) == rows(report.unsurvivable)
    assert rows(report.conflicting) in ([1], [3])
    assert worst_violation(result) < TOL


def test_of_each_separate_conflict_one_side_is_given_up():
    one, islands = conflicting_case().to_ppc(), 4
    ppc = {"baseMVA": 100}
    for table, columns in (("bus", 1), ("gen", 1), ("branch", 2), ("gencost", 0)):
        ppc[table] = np.tile(one[table], (islands, 1))
        ppc[table][:, :columns] += 3 * np.arange(islands).repeat(len(one[table]))[:, None]
    result = mopf.solve(mopf.load_case(ppc), security=Security(skip_unsurvivable=True))
    assert [(row - 1) // 4 for row in rows(result.security.conflicting)] == [0, 1, 2, 3]
    assert len(result.security.secured) == 3 * islands
    assert worst_violation(result) < TOL


def test_what_is_left_after_many_conflicts_agrees_with_ipopt_and_has_room_for_no_more():
    case = grid("39_epri")
    result = mopf.solve(case, security=Security(skip_unsurvivable=True))
    secured, conflicting = rows(result.security.secured), rows(result.security.conflicting)
    assert len(conflicting) > 2 and worst_violation(result) < TOL
    assert result.objective == pytest.approx(ipopt(case, Security(secured)).objective, rel=1e-5)
    for row in conflicting:
        with pytest.raises(mopf.Infeasible, match="each of"):
            mopf.solve(case, security=Security([*secured, row]))


def test_outages_that_leave_only_a_sliver_are_secured():
    result = mopf.solve(grid("57_ieee__api"), security=Security(skip_unsurvivable=True))
    assert len(result.security.conflicting) > 5 and worst_violation(result) < TOL


def test_a_unit_that_cannot_get_rid_of_its_least_output_is_named():
    """Without its strong line, no voltage will push 300 MW through a reactance of 1 pu."""
    bus = [[n, 4 - n, 400 * (n == 1), 0, 0, 0, 1, 1, 0, 1, 1, 1.1, 0.9] for n in (1, 2)]
    gen = [[n, 0, 0, 900, -900, 1, 100, 1, 500, 300 * (n == 2)] for n in (1, 2)]
    branch = [[1, 2, 0.001, x, 0, 0, 0, 0, 0, 0, 1, -360, 360] for x in (0.02, 1)]
    case = mopf.load_case({"baseMVA": 100, "bus": bus, "gen": gen, "branch": branch})
    report = mopf.solve(case, mopf.Loss(), security=Security(skip_unsurvivable=True)).security
    assert (rows(report.secured), rows(report.unsurvivable)) == ([2], [1])
    assert "pg_min" in [action.kind for action in report.unsurvivable[Outage("branch", 1)]]


def test_an_angle_limit_that_only_the_normal_rating_implies_holds_after_an_outage():
    bus = [[n, 4 - n, 150 * (n == 2), 0, 0, 0, 1, 1, 0, 1, 1, 1.01, 0.99] for n in (1, 2)]
    gen = [[n, 0, 0, 900, -900, 1, 100, 1, 500, 0] for n in (1, 2)]
    branch = 2 * [[1, 2, 0, 0.1, 0, 80, 0, 300, 0, 0, 1, -6, 6]]
    ppc = {"baseMVA": 100, "bus": bus, "gen": gen, "branch": branch}
    result = mopf.solve(mopf.load_case(ppc).with_costs(linear=[10, 30]), security=Security())
    assert result.pg[0] == pytest.approx(100 * 1.01**2 * np.sin(np.radians(6)) / 0.1, rel=1e-5)


def test_a_short_reserve_is_named():
    with pytest.raises(mopf.Infeasible, match=r"generator 3 \(bus 3\), generator 5") as caught:
        mopf.solve(grid("5_pjm"), security=Security((), "all", redispatch=1))
    for row in (3, 5):
        model = IpoptModel(grid("5_pjm").to_ppc(), Outages((), [row], 1))
        assert not model.minimise(model.cost()).success
    (action,) = [one for one in caught.value.diagnosis.actions if one.kind == "pg_max"]
    assert action.new - action.old > 1000 - 930  # the load, less the other units' capacity


def test_the_last_generator_cannot_be_lost():
    case = changed(grid("case9"), "gen", np.s_[1:, Gen.STATUS], 0)
    case = changed(case, "bus", np.s_[:, Bus.PD], case.bus[:, Bus.PD] / 2)
    with pytest.raises(mopf.Infeasible, match=r"without generator 1 .* bus 9: shed 62.5 of 62.5"):
        mopf.solve(case, security=Security((), [1]))


def test_an_infeasible_base_case_is_diagnosed_as_such():
    case = changed(grid("5_pjm"), "bus", (1, Bus.PD), 2000)
    with pytest.raises(mopf.Infeasible, match="MW of capacity"):
        mopf.solve(case, security=Security(skip_unsurvivable=True))


def test_a_secure_start_needs_one_round():
    case, security = grid("5_pjm"), Security()
    first = mopf.solve(case, security=security)
    again = mopf.solve(case, security=security, start=pickle.loads(pickle.dumps(first)))
    assert (again.objective, again.security.rounds) == (pytest.approx(22917.130, rel=1e-5), 1)
    assert mopf.solve(case, start=first).objective == pytest.approx(17551.891, rel=1e-5)


def test_a_start_from_a_changed_case_is_not_trusted():
    case, security = grid("5_pjm"), Security(redispatch=0.1, skip_unsurvivable=True)
    weak = changed(case, "branch", (5, Branch.RATE_C), 1)
    warm = mopf.solve(weak, security=security, start=mopf.solve(case, security=security))
    cold = mopf.solve(weak, security=security).security
    assert (warm.security.secured, warm.security.conflicting) == (cold.secured, cold.conflicting)
    assert worst_violation(warm) < TOL


def test_discrete_controls_stay_secure():
    case = with_controls(grid("5_pjm"))
    result = mopf.solve(case, security=Security(), discrete=True)
    assert result.security.unsecured_objective == mopf.solve(case, discrete=True).objective
    assert result.shift[5] == pytest.approx(round(result.shift[5]), abs=1e-9)
    assert worst_violation(result) < TOL


def test_the_price_of_security_in_control_actions_is_a_count():
    case = grid("5_pjm")
    result = mopf.solve(case, mopf.ControlAction(mopf.solve(case)), security=Security([3], (), 0.1))
    assert result.security.price == result.objective > 0
    assert worst_violation(result) < TOL


def test_outages_are_survived_within_the_limits_on_indices():
    with pytest.raises(mopf.Infeasible, match="within the limits on indices survives"):
        mopf.solve(grid("5_pjm"), subject_to=[mopf.Cost() <= 20000], security=Security([3]))


def test_threads_do_not_change_the_verdicts():
    result = mopf.solve(grid("ieee57"))
    plan = Contingencies(Network(result.case), Security(redispatch=0.1), Options())
    one, two = (screening.screen(plan, result, plan.outages, n) for n in (1, 2))
    assert [(v.outage, v.violation) for v in one] == [(v.outage, v.violation) for v in two]


def test_no_outages_is_the_unsecured_optimum():
    report = mopf.solve(grid("5_pjm"), security=Security(())).security
    assert (report.secured, report.price) == ((), 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"branches": [10]}, "has no branch 10: its last is 9"),
        ({"generators": [4]}, "has no generator 4"),
        ({"generators": [3]}, r"generator 3 \(bus 3\) is out of service"),
        ({"branches": [4]}, r"branch 4 \(3-6\) is out of service"),
        ({"branches": [1]}, r"branch 1 \(1-4\) splits"),
        ({"branches": [0]}, "whole numbers from 1 up, not 0"),
        ({"branches": [1.5]}, "whole numbers"),
        ({"branches": [True]}, "whole numbers"),
        ({"branches": "some"}, '"all" or a list'),
        ({"generators": 2}, '"all" or a list'),
        ({"redispatch": -0.1}, "redispatch must be a number from 0 up"),
        ({"voltage_band": np.nan}, "voltage_band must be"),
        ({"skip_unsurvivable": "no"}, "True or False"),
    ],
)
@pytest.mark.filterwarnings("ignore::mopf.CaseWarning")
def test_bad_requests(arguments, message):
    case = changed(grid("case9"), "gen", (2, Gen.STATUS), 0)
    case = changed(case, "branch", (3, Branch.STATUS), 0)
    with pytest.raises(mopf.CaseError, match=message):
        mopf.solve(case, security=Security(**arguments))


@pytest.mark.parametrize("security", [True, False, "all", [1, 2]])
def test_security_must_be_a_security(security):
    with pytest.raises(mopf.CaseError, match="security must be"):
        mopf.solve(grid("5_pjm"), security=security)


def test_a_state_is_given_only_for_a_secured_outage():
    report = mopf.solve(grid("case9"), security=Security(redispatch=1)).security
    assert report.state(branch=2).case.branch[1, Branch.STATUS] == 0
    for arguments, message in [
        ({"branch": 1}, "splits the grid"),
        ({"generator": 1}, "not asked for"),
        ({"outage": 2}, "one Outage"),
        ({}, "one Outage"),
    ]:
        with pytest.raises(mopf.CaseError, match=message):
            report.state(**arguments)


def test_progress_ends_at_every_outage_and_threads_change_nothing():
    security, told = Security("all", (), 0.1, 0.02, True), []
    one = mopf.solve(grid("118_ieee"), security=security, workers=1)
    two = mopf.solve(
        grid("118_ieee"), security=security, workers=2, progress=lambda *pair: told.append(pair)
    )
    total = len(one.security.secured) + len(one.security.unsurvivable)
    assert told[-1] == (total, total) and all(0 <= done < total for done, _ in told[:-1])
    assert len(told) > 2 and np.array_equal(one.pg, two.pg)
    with pytest.raises(mopf.CaseError, match="progress must be a function"):
        mopf.solve(grid("118_ieee"), security=security, progress=True)


def test_a_start_at_an_optimum_that_cannot_be_secured_is_no_proof_that_none_can():
    case = mopf.load_case(Path(__file__).parent / "data" / "two_optima.m")
    security = Security([6], redispatch=1, voltage_band=0.1)
    warm = mopf.solve(case, security=security, start=mopf.solve(case, starts=20))
    assert warm.objective == pytest.approx(mopf.solve(case, security=security).objective, rel=1e-6)
    assert worst_violation(warm) < TOL
