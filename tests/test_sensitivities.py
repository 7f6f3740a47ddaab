"""The derivatives of an optimum, against differences between solves."""

import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mopf
from benchmarks.peers.grids import pglib
from mopf import CaseError, CaseWarning, Cost, Emission, Loss
from mopf.case.columns import Branch, Bus, Curve, Gen
from mopf.model.gradients import ARRAYS
from mopf.terms import Power
from tests.changes import edited, split_generator, with_rows

pytestmark = pytest.mark.filterwarnings("ignore:.*is NaN in")

COLUMNS = {
    "pd": ("bus", Bus.PD),
    "qd": ("bus", Bus.QD),
    "pg_max": ("gen", Gen.PMAX),
    "rating": ("branch", Branch.RATE_A),
    "linear_cost": ("gencost", Curve.DATA + 1),
}
# A free tap or shunt at bus 12 would leave the voltage of bus 13 undetermined.
IEEE30 = mopf.load_case("ieee30").with_fixed(taps=True, shunts=True)
TIGHT = IEEE30.with_limits(rating={1: 100}, pg_max={3: 22})
PLAIN = (Cost(), Loss(), "pg", "vm", "va", "lmp", "pf")


def read(result, of):
    return np.asarray(getattr(result, of) if isinstance(of, str) else result.value(of))


def check(case, to, ofs=PLAIN, rows=None, step=2e-3, one_sided=False, **problem):
    """At some rows, by default the three that move the dispatch most."""
    result, (table, column) = mopf.solve(case, **problem), COLUMNS[to]
    found = [result.sensitivity(of, to) for of in ofs]
    if rows is None:
        rows = np.argsort(-np.nan_to_num(np.abs(result.sensitivity("pg", to)).sum(axis=0)))[:3]
    for row in rows:
        at, steps = getattr(case, table)[row, column], (step, 0 if one_sided else -step)
        more, less = (
            mopf.solve(edited(case, table, row, column, at + h), tol=1e-11, **problem)
            for h in steps
        )
        for of, own in zip(ofs, found, strict=True):
            expected = (read(more, of) - read(less, of)) / (steps[0] - steps[1])
            slack = 2e-3 * np.abs(expected).max(initial=0) + 2e-5
            np.testing.assert_allclose(own[..., row], expected, 0, slack, err_msg=f"{of}, {row}")
    return result


@pytest.mark.parametrize("to", COLUMNS)
def test_every_array_agrees_with_differences(to, linear_solver):
    ofs = (*ARRAYS, Cost(), Emission(), Loss() - 2 * Cost(), mopf.VoltageDeviation(norm=1))
    result = check(TIGHT, to, ofs, linear_solver=linear_solver)
    assert np.abs(result.sensitivity("pg", to)).max() > 1e-3


@pytest.mark.parametrize("name", ["5_pjm", "118_ieee", "300_ieee"])
@pytest.mark.parametrize("to", ["pd", "rating"])
def test_public_grids(name, to):
    check(pglib(name), to, step=1e-2)


def with_tie(case):
    return edited(case, "branch", 0, [Branch.R, Branch.X], [0, 1e-7])


def with_kinks(case):
    curves = np.zeros((6, 10))
    for curve, gen, slope in zip(curves, case.gen, (2, 2.2, 2.7, 3.1, 3.3, 3.6), strict=True):
        low, high = gen[Gen.PMIN], gen[Gen.PMAX]
        half = (high - low) / 2
        curve[:] = 1, 0, 0, 3, low, 0, low + half, slope * half, high, 2.3 * slope * half
    return case.replace(gencost=curves)


def with_flexible_load(case):
    gen = case.gen[-1].copy()
    gen[[Gen.BUS, Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX]] = 7, -30, 0, -10, 0
    gencost = np.vstack([case.gencost, [2, 0, 0, 3, 0.05, 5, 0]])
    tables = {"gen": np.vstack([case.gen, gen]), "gencost": gencost, "emission": np.zeros((0, 5))}
    return case.replace(**tables, constant_power_factor=True)


AREAS = edited(TIGHT, "bus", slice(10, None), Bus.AREA, 2)
GROWTH = mopf.Loadability({7: 10, 21: 5})
SECURE = mopf.Security([2, 6], redispatch=0.1, voltage_band=0.02)
PROBLEMS = {
    "current": (TIGHT.replace(flow_limit="current"), {}, "rating pd", ("loading",)),
    "active": (TIGHT.replace(flow_limit="active"), {}, "rating", ("loading",)),
    "tie": (with_tie(TIGHT), {}, "rating pd", ("pt", "qt")),
    "taps": (TIGHT.with_controls(taps={36: (0.9, 1.1)}), {}, "pd", ("tap", "qf")),
    "kinks": (with_kinks(IEEE30), {}, "pd qd", ()),
    "power factor": (with_flexible_load(TIGHT), {}, "pd", ("qg",)),
    "reserves": (
        IEEE30.with_reserves([[1, 2]], 70, cost=[0.1, 0.2, 0, 0, 0, 0]),
        {},
        "pg_max pd",
        ("reserve", "reserve_price"),
    ),
    "cost limit": (IEEE30, {"objective": Loss(), "subject_to": [Cost() <= 850]}, "linear_cost", ()),
    "soft": (IEEE30, {"subject_to": [mopf.SoftLimit(Loss(), 3, rho_min=5)]}, "pd", ()),
    "export": (
        AREAS,
        {"objective": Cost() + mopf.InterchangeDeviation({2: -60})},
        "pd",
        ("export",),
    ),
    "shedding": (
        IEEE30.with_loads(1.6),
        {"objective": Cost() + 5 * mopf.LoadShed()},
        "pd qd",
        ("shed", "pd", "qd"),
    ),
    "loadability": (
        IEEE30,
        {"objective": mopf.Loadability()},
        "pd qd pg_max",
        (mopf.Loadability(), "load_factor", "pd"),
    ),
    "direction": (IEEE30, {"objective": GROWTH}, "pd qd", (GROWTH, "qd")),
    "secure": (IEEE30, {"security": SECURE}, "pd pg_max rating", ()),
}


@pytest.mark.parametrize(
    ("name", "to"), [(name, to) for name, own in PROBLEMS.items() for to in own[2].split()]
)
def test_each_kind_of_problem(name, to):
    case, problem, _, ofs = PROBLEMS[name]
    check(case, to, (*PLAIN, *ofs), **problem)


def test_discrete_controls_are_held():
    result = mopf.solve(TIGHT.with_controls(taps={36: (0.9, 1.1, 0.0125)}), discrete=True)
    held = check(result.to_case().with_fixed(taps=True), "pd")
    assert not result.sensitivity("tap", "pd").round(12).any()
    assert result.sensitivity("pg", "pd") == pytest.approx(held.sensitivity("pg", "pd"), abs=1e-4)


def test_a_fixed_unit_follows_its_limit_only_if_it_would_rather_rise(linear_solver):
    case = IEEE30.with_limits(pg_min={2: 30, 3: 45}, pg_max={2: 30, 3: 45})
    options = {"step": 1e-2, "one_sided": True, "linear_solver": linear_solver}
    result = check(case, "pg_max", rows=[1, 2], **options)
    assert result.sensitivity("pg", "pg_max").diagonal()[1:3] == pytest.approx([1, 0])


def test_rows_out_of_service_are_zero():
    result = mopf.solve(IEEE30.with_outage(branches=[3], generators=[6]))
    found = result.sensitivity("pf", "linear_cost")
    assert found.shape == (41, 6) and found.any()
    assert not found[2].any() and not found[:, 5].any()


def test_a_weakly_active_limit_is_named_and_leaves_the_prices():
    free = mopf.solve(IEEE30, tol=1e-12)
    result = mopf.solve(IEEE30.with_limits(pg_max={2: free.pg[1]}))
    with pytest.warns(CaseWarning, match=r"weakly active \(pg_max of generator 2 \(bus 2\)\)"):
        found = result.sensitivity("pg", "pg_max")
    assert np.isnan(found[:2, 1]).all() and not np.delete(found, 1, axis=1).any()
    assert np.array_equal(result.sensitivity(Cost(), "pd"), result.lmp)
    assert np.array_equal(result.sensitivity(-2 * Cost(), "qd"), -2 * result.lmp_q)


def test_the_split_of_reactive_power_between_twins_has_no_derivative():
    result = mopf.solve(split_generator(IEEE30.replace(emission=np.zeros((0, 5))), 1, 0.5))
    with pytest.warns(CaseWarning, match="not unique"):
        found = result.sensitivity("qg", "qd")
    assert np.isnan(found[:, 1]).nonzero()[0].tolist() == [1, 6]
    assert np.isfinite(result.sensitivity("pg", "pd")).all()


def test_a_voltage_that_a_shunt_could_stand_in_for_has_no_derivative():
    with pytest.warns(CaseWarning, match="not unique"):
        found = mopf.solve(IEEE30.with_controls(shunts={12: (0, 5)})).sensitivity("vm", "qd")
    assert np.isnan(found).any(axis=1).nonzero()[0].tolist() == [12]


def test_one_of_two_parallel_ratings_has_no_derivative():
    case = with_rows(IEEE30, branch=IEEE30.branch[0]).with_limits(rating={1: 50, 42: 50})
    with pytest.warns(CaseWarning, match="not unique"):
        found = mopf.solve(case).sensitivity(Cost(), "rating")
    assert np.isnan(found).nonzero()[0].tolist() == [0, 41]


def test_a_result_outlives_its_model_and_its_updates():
    opf, heavier = mopf.OPF(TIGHT), TIGHT.with_loads(1.05)
    first = opf.solve()
    opf.update(heavier)
    second, model = opf.solve(), weakref.ref(opf._task.opf.model)
    del opf
    gc.collect()
    assert model() is None
    for result, case in ((first, TIGHT), (second, heavier)):
        expected = mopf.solve(case).sensitivity("pg", "pd")
        assert result.sensitivity("pg", "pd") == pytest.approx(expected, abs=1e-5)


def test_threads_and_pickled_copies_get_the_same_answer():
    result = mopf.solve(TIGHT)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: result.sensitivity("lmp", "pd"), range(8)))
    found.append(pickle.loads(pickle.dumps(result)).sensitivity("lmp", "pd"))
    assert all(np.array_equal(found[0], other) for other in found)


def test_a_local_index_does_not_stop_pickling():
    weights = np.ones(6)

    class Squares(mopf.Index):
        def terms(self, case):
            yield Power("pg", weights, 2)

    result, expected = mopf.solve(IEEE30, Squares()), check(IEEE30, "pd", objective=Squares())
    weights[0] = 9
    assert np.array_equal(result.sensitivity("pg", "pd"), expected.sensitivity("pg", "pd"))
    with pytest.raises(CaseError, match="has no sensitivities"):
        pickle.loads(pickle.dumps(result)).sensitivity("pg", "pd")


def test_refusals():
    result = mopf.solve(IEEE30)
    for of, to, message in [("p", "pd", "one of vm"), (Loss, "pd", "an index"), ("pg", [], "qd")]:
        with pytest.raises(CaseError, match=message):
            result.sensitivity(of, to)
    front = mopf.pareto(IEEE30, [Cost(), Loss()], points=3)
    for point in (mopf.power_flow(IEEE30), front.results[1]):
        with pytest.raises(CaseError, match=r"Call solve\(point.case"):
            point.sensitivity("pg", "pd")
