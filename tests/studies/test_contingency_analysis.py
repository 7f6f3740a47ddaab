"""A power flow after each outage, against `power_flow` and PYPOWER."""

import pickle

import numpy as np
import pytest
from pypower.api import ppoption, runpf
from pytest import approx

import mopf
from benchmarks.contingencies import difference
from mopf import Security, contingency_analysis
from mopf.case.columns import CAPABILITY, Branch, Gen
from mopf.studies.security.power_flows import PowerFlows
from tests.changes import edited, split_generator
from tests.checks import bundled, pglib
from tests.studies.test_power_flow import two_islands
from tests.test_ties import SHAPES, split

EVERYTHING = Security("all", "all")
LINE = [5, 15, 1, 20, 0, -3, 0, 1, 1.01, 0, 50, -3, -3, -90, 90, 1, 0.05]
POINTS = {
    "power flow": lambda: mopf.power_flow(bundled("ieee57")),
    "free taps": lambda: mopf.solve(bundled("ieee30").with_controls(taps=(0.9, 1.1))),
    "shared bus": lambda: mopf.solve(split_generator(pglib("30_ieee"), 1, 0.3)),
    "ties": lambda: mopf.solve(split(bundled("ieee30"), 1, SHAPES["ring"], [0, 1e-6, 5e-5])),
    "tied units": lambda: mopf.solve(split(pglib("24_ieee_rts"), 0, SHAPES["parallel"], 1e-7)),
    "islands": lambda: mopf.power_flow(two_islands()),
    "dc line": lambda: mopf.power_flow(two_islands().replace(dcline=[LINE])),
    "outage": lambda: mopf.power_flow(bundled("ieee30").with_outage([13, 20], [5])),
}


@pytest.mark.filterwarnings("ignore::mopf.CaseWarning")
@pytest.mark.parametrize("name", POINTS)
def test_each_state_is_the_power_flow_without_the_element(name):
    point = POINTS[name]()
    analysis, case = contingency_analysis(point, EVERYTHING), point.to_case()
    assert len(analysis.not_converged) < len(analysis.outages) / 4
    for outage in analysis.outages:
        lost = {"branches" if outage.kind == "branch" else "generators": [outage.row]}
        if outage in analysis.not_converged:
            with pytest.raises((mopf.NotConverged, mopf.CaseError)) as raised:
                mopf.power_flow(case.with_outage(**lost))
            with pytest.raises(raised.type):
                analysis.state(outage)
            continue
        state, expected = analysis.state(outage), mopf.power_flow(case.with_outage(**lost))
        assert difference(state, expected) < 1e-6
        assert state.dc_qt == approx(expected.dc_qt, abs=1e-4)
        assert np.array_equal(state.case.branch, expected.case.branch)


def test_the_violations_are_those_of_pypower_worst_first():
    case = bundled("ieee30")
    case = edited(case, "branch", slice(None), Branch.RATE_C, 1.1 * case.branch[:, Branch.RATE_A])
    point = mopf.solve(edited(case, "branch", 4, [Branch.ANGMIN, Branch.ANGMAX], [-10, 10]))
    analysis, expected = contingency_analysis(point), {}
    for outage in analysis.outages:
        ppc = point.to_case().with_outage([outage.row]).to_ppc()
        solved, _ = runpf(ppc, ppoption(VERBOSE=0, OUT_ALL=0))
        bus, gen, branch = solved["bus"], solved["gen"], solved["branch"]
        flow = np.hypot(branch[:, [13, 15]], branch[:, [14, 16]]).max(axis=1)
        angle = np.zeros(len(branch))
        angle[4] = (bus[1, 8] - bus[4, 8]) * branch[4, 10]
        excesses = {
            "flow": (flow - branch[:, 7]) / 100,
            "angle_max": np.radians(angle - 10),
            "vm_max": bus[:, 7] - bus[:, 11],
            "vm_min": bus[:, 12] - bus[:, 7],
            "pg_max": (gen[:, 1] - gen[:, 8]) / 100,
            "qg_max": (gen[:, 2] - gen[:, 3]) / 100,
            "qg_min": (gen[:, 4] - gen[:, 2]) / 100,
        }
        for kind, excess in excesses.items():
            expected |= {(outage, kind, k + 1): excess[k] for k in np.flatnonzero(excess > 1e-5)}
    found = {(one.outage, one.kind, one.element): one.severity for one in analysis.violations}
    assert found == approx(expected, abs=1e-6)
    assert {kind for _, kind, _ in found} >= {"flow", "angle_max", "vm_min", "qg_min"}
    assert [*found.values()] == sorted(found.values(), reverse=True)
    assert analysis.violated == tuple(dict.fromkeys(outage for outage, _, _ in found))
    assert [outage.row for outage in analysis.splitting] == [13, 16, 34]
    worst = analysis.violations[0]
    assert worst.before == approx(point.loading[worst.element - 1], abs=1e-3)


def test_a_capability_curve_limits_the_reactive_output():
    case = edited(bundled("ieee30"), "gen", 1, CAPABILITY, [0, 100, -20, 20, -20, 10])
    analysis = contingency_analysis(mopf.power_flow(case), Security([2]))
    (found,) = (one for one in analysis.violations if (one.kind, one.element) == ("qg_max", 2))
    assert found.limit == approx(20 - 0.1 * case.gen[1, Gen.PG])


def test_chord_steps_settle_the_outages_whatever_their_companions(monkeypatch):
    monkeypatch.setattr(PowerFlows, "_by_newton", lambda *_: pytest.fail("it needed Newton"))
    point = mopf.solve(pglib("118_ieee"))
    one, two = (contingency_analysis(point, workers=count) for count in (1, 2))
    assert list(one.violations) == list(two.violations)
    for violation in one.violations[:20]:
        if violation.kind == "flow":
            assert one.state(violation.outage).loading[violation.element - 1] == violation.value
    assert difference(one.state(branch=8), mopf.power_flow(one.state(branch=8).case)) < 1e-6


def test_an_outage_without_a_power_flow_is_listed():
    analysis = contingency_analysis(mopf.power_flow(bundled("ieee57")))
    assert [outage.row for outage in analysis.not_converged] == [48]
    assert "not converged: branch 48 (35-36)" in str(analysis)
    assert analysis.to_pandas("contingencies").loc[1, "status"] == "not converged"


def test_tables_progress_and_pickling():
    calls, point = [], mopf.solve(bundled("ieee30"))
    analysis = contingency_analysis(point, progress=lambda *given: calls.append(given))
    assert calls[-1] == (38, 38)
    frame, state = analysis.to_pandas(), analysis.state(branch=(2, 5))
    for name in ("kind", "element", "where", "value", "limit", "before", "unit", "severity"):
        assert frame[name].tolist() == [getattr(one, name) for one in analysis.violations]
    assert frame.outage_row.tolist() == [one.outage.row for one in analysis.violations]
    assert difference(pickle.loads(pickle.dumps(analysis)).state(branch=5), state) == 0
    nothing = contingency_analysis(point, Security(()))
    assert (len(nothing.violations), len(nothing.to_pandas())) == (0, 0)


def test_bad_requests_are_refused():
    point = mopf.power_flow(bundled("ieee30"))
    for call, message in (
        (lambda: contingency_analysis(point.case), "needs an operating point"),
        (lambda: contingency_analysis(point, "all"), "security must be"),
        (lambda: contingency_analysis(point, Security(redispatch=0.1)), "takes no redispatch"),
        (lambda: contingency_analysis(point, Security([13])), "splits"),
        (lambda: contingency_analysis(point, workers=0), "workers must be"),
        (lambda: contingency_analysis(point, progress=3), "progress must be"),
        (lambda: contingency_analysis(point).state(branch=13), "it splits the grid"),
        (lambda: contingency_analysis(point).state(generator=2), "not asked for"),
        (lambda: contingency_analysis(point).to_pandas("buses"), "no table is called"),
    ):
        with pytest.raises(mopf.CaseError, match=message):
            call()
    with pytest.raises(mopf.NotConverged, match="the time ran out"):
        contingency_analysis(mopf.power_flow(bundled("ieee57")), time_limit=0)
