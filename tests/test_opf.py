"""`OPF`: one problem, updated and solved many times."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pytest import approx

import mopf
from mopf.opf import options
from tests.checks import assert_feasible, bundled, pglib
from tests.operating.cases import with_curve, with_extras

CASE = bundled("ieee30").replace(tap_control=[], shunt_control=[])
CHANGES = st.one_of(
    st.floats(0.8, 1.02).map(lambda scale: {"loads": scale}),
    st.floats(1.05, 1.1).map(lambda top: {"vm_max": top}),
    st.floats(120, 200).map(lambda top: {"pg_max": top}),
    st.floats(0.5, 4).map(lambda price: {"price": price}),
    st.sampled_from([(), (3,), (20,), (8, 22)]).map(lambda rows: {"out": rows}),
    st.sampled_from([0, 20, 40]).map(lambda mw: {"reserve": mw}),
    st.sampled_from([None, 100, 130]).map(lambda mw: {"corridor": mw}),
    st.sampled_from([None, 10, 20]).map(lambda mvar: {"curve": mvar}),
    st.sampled_from([30, 40]).map(
        lambda mw: {"subject_to": [mopf.Linear(pg={2: 1}).between(mw, 40)]}
    ),
    st.sampled_from([mopf.Cost(), mopf.Loss(), mopf.Cost() + 9 * mopf.LoadShed()]).map(
        lambda index: {"objective": index}
    ),
    st.sampled_from(
        [[], [mopf.Loss() <= 7], [mopf.Loss() <= 6], [mopf.SoftLimit(mopf.Loss(), 5)]]
    ).map(lambda limits: {"subject_to": limits}),
)


def case_with(loads=1.0, vm_max=1.1, pg_max=200, price=2, out=(), **rest):
    case = CASE.with_loads(loads).with_limits(vm_max=vm_max, pg_max={1: pg_max})
    if required := rest.get("reserve"):
        case = with_extras(
            case, reserves={"zones": [6 * [1]], "req": [required], "cost": 6 * [1], "status": 1}
        )
    if most := rest.get("corridor"):
        case = with_extras(case, **{"if": {"map": [[1, 1]], "lims": [[1, 0, most]], "status": 1}})
    if most := rest.get("curve"):
        case = with_curve([0, 80, -20, most, -20, 0], case)
    return case.with_costs(linear=[price, 1.75, 1, 3.25, 3, 3], quadratic=0.01).with_outage(out)


def arrays(result):
    return np.r_[result.objective, result.vm, result.pg, result.pf, result.lmp]


@given(st.lists(st.tuples(CHANGES, st.booleans()), min_size=1, max_size=6))
def test_any_updates_give_the_answer_of_a_fresh_solve(updates):
    settings, opf = {}, mopf.OPF(case_with())
    results = [opf.solve()]
    kept = [arrays(results[0])]
    for change, is_solved in updates:
        settings |= change
        if change.keys() & {"objective", "subject_to"}:
            opf.update(**change)
        else:
            opf.update(case_with(**settings))
        if is_solved:
            results.append(opf.solve())
            kept.append(arrays(results[-1]))
            stated = {k: v for k, v in settings.items() if k in ("objective", "subject_to")}
            fresh = mopf.solve(case_with(**settings), **stated)
            assert results[-1].objective == approx(fresh.objective, rel=1e-5)
            assert results[-1].case is opf.case
            assert_feasible(results[-1])
    assert_array_equal([arrays(result) for result in results], kept)


@pytest.mark.parametrize(
    "bad",
    [
        {"case": "ieee30"},
        {"case": CASE.replace(gencost=[])},
        {"objective": "cots"},
        {"objective": mopf.TapDeviation()},
        {"objective": -1 * mopf.VoltageDeviation(norm=1)},
        {"case": CASE.with_loads(0.9), "subject_to": [mopf.VoltageDeviation(norm=1) >= 1]},
        {"subject_to": [mopf.Loss()]},
    ],
)
def test_a_bad_update_raises_and_leaves_the_problem(bad):
    opf = mopf.OPF(CASE, subject_to=[mopf.VoltageDeviation(norm=1) <= 1])
    first = opf.solve()
    with pytest.raises(mopf.CaseError):
        opf.update(**bad)
    assert opf.case is CASE and opf.solve().objective == approx(first.objective)


def test_an_infeasible_update_leaves_it_usable():
    opf = mopf.OPF(CASE)
    first = opf.solve()
    opf.update(CASE.with_loads(1.5))
    with pytest.raises(mopf.Infeasible):
        opf.solve()
    opf.update(CASE)
    assert opf.solve().objective == approx(first.objective)


def test_it_takes_the_options_of_solve():
    security = mopf.Security([1, 2], redispatch=0.1)
    opf = mopf.OPF(bundled("ieee30"), security=security, discrete=True)
    opf.solve()
    opf.update(lighter := bundled("ieee30").with_loads(0.9))
    fresh = mopf.solve(lighter, security=security, discrete=True)
    assert opf.solve().objective == approx(fresh.objective, rel=1e-4)
    with pytest.raises(mopf.CaseError, match="out of service already"):
        opf.update(lighter.with_outage([1]))


def test_two_on_two_threads_share_nothing():
    case, meeting = pglib("300_ieee"), threading.Barrier(2)

    def sweep(scales, wait=lambda: None):
        opf, found = mopf.OPF(case), []
        for scale in scales:
            opf.update(case.with_loads(scale))
            wait()
            found.append(arrays(opf.solve()))
        return found

    scales = np.linspace(0.95, 1, 8), np.linspace(1, 0.97, 8)
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(sweep, scales, 2 * [meeting.wait]))
    assert_array_equal(together, [sweep(each) for each in scales])


def test_a_warm_result_pickles_without_its_model():
    warm = mopf.solve(CASE, start=mopf.solve(CASE))
    again = mopf.solve(CASE, start=pickle.loads(pickle.dumps(warm)))
    assert again.objective == approx(warm.objective)


@pytest.mark.parametrize("ordering", ["amd", "minimum-fill"])
def test_each_ordering_gives_the_optimum(ordering, linear_solver):
    result = mopf.solve(bundled("ieee30"), ordering=ordering, linear_solver=linear_solver)
    assert result.objective == approx(800.4111, rel=1e-6)
    assert result._state.layout.ordering.method == ordering


BOTH = [mopf.Cost(), mopf.Loss()]


@pytest.mark.parametrize(
    "study",
    [
        lambda **limit: mopf.solve(CASE, **limit),
        lambda **limit: mopf.solve(bundled("ieee30"), discrete=True, **limit),
        lambda **limit: mopf.solve(CASE, security=mopf.Security([1]), **limit),
        lambda **limit: mopf.solve(CASE.with_loads(3), **limit),
        lambda **limit: mopf.pareto(CASE, BOTH, **limit),
        lambda **limit: mopf.pareto(CASE, [mopf.Cost(), mopf.ControlAction()], **limit),
        lambda **limit: mopf.payoff_table(CASE, BOTH, **limit),
        lambda **limit: mopf.lexicographic(CASE, BOTH, **limit),
        lambda **limit: mopf.diagnose(CASE, **limit),
        lambda **limit: mopf.power_flow(CASE, **limit),
    ],
)
def test_every_study_says_that_its_time_ran_out(study):
    with pytest.raises(mopf.NotConverged, match="the time ran out") as raised:
        study(time_limit=0)
    assert raised.value.status == "out-of-time"
    with pytest.raises(mopf.CaseError, match="time_limit must be a number of seconds"):
        study(time_limit=-1)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_front_keeps_its_points_when_the_time_runs_out(monkeypatch, workers):
    now, late = options.time.time, []
    monkeypatch.setattr(options.time, "time", lambda: now() + 1e4 * bool(late))

    def progress(done, total):
        late.extend([done] * (done >= 6))

    front = mopf.pareto(CASE, BOTH, time_limit=1e3, workers=workers, progress=progress)
    assert 6 <= len(front) < 50 and front.message == "the time ran out"
    for result in front.results:
        assert_feasible(result)
