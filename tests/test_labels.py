"""Elements are found by number, name, end buses or pandapower key, and values follow labels."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mopf
from mopf.case.elements import row_of, rows_of
from mopf.study_files import parse_index, read_study
from mopf.tables import table_of
from mopf.terms import Hinge, Power
from tests.checks import bundled

pytestmark = pytest.mark.filterwarnings("error::mopf.CaseWarning")

IEEE30, FOUR_BUS = bundled("ieee30"), bundled("four_bus")
NAMED = IEEE30.replace(
    bus_name=[f"B{n}" for n in range(1, 31)],
    gen_name=["Coal", "Gas", "Oil", "Twin", "Twin", "Hydro"],
    branch_name=[f"L{n}" for n in range(1, 42)],
)
RANDOM = np.random.default_rng(0)


def shuffled(values, labels=None):
    labels = range(1, len(values) + 1) if labels is None else labels
    return pd.Series(values, list(labels)).sample(frac=1, random_state=1)


def own(*terms):
    return type("Own", (mopf.Index,), {"terms": lambda self, case: terms})()


@pytest.fixture(scope="module")
def optimum():
    return mopf.solve(NAMED)


@pytest.fixture(scope="module")
def ring():
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    for bus in (10, 20, 30):
        pp.create_bus(net, 110, index=bus, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 10)
    limits = {"min_p_mw": 0, "max_p_mw": 20, "min_q_mvar": -5, "max_q_mvar": 5}
    pp.create_sgen(net, 20, 0, index=7, name="Wind", controllable=True, **limits)
    pp.create_load(net, 30, 40, 5)
    for index, ends in ((4, (10, 20)), (0, (20, 30)), (2, (10, 30))):
        pp.create_line(net, *ends, 10, "149-AL1/24-ST1A 110.0", index=index)
    return mopf.load_case(net).with_costs(linear={("ext_grid", 0): 50, ("sgen", 7): 10})


@pytest.mark.parametrize(
    "branch", [11, 11.0, np.int32(11), "11", " L11", (6, 9), [9, 6], "6-9", "(6, 9)", ("B6", "B9")]
)
def test_each_way_to_name_a_branch(branch):
    assert row_of(NAMED, "branch", branch) == 10
    assert np.flatnonzero(~NAMED.with_outage([branch]).branch_in_service).tolist() == [10]
    assert NAMED.with_outage([1, branch]).branch_in_service.sum() == 39


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: NAMED.with_outage(generators="Twin"), "ambiguous .* generator 4, 5"),
        (lambda: NAMED.with_outage(generators="Hidro"), "did you mean 'Hydro'"),
        (lambda: NAMED.with_outage([(1, 30)]), "no branch between buses 1 and 30"),
        (lambda: NAMED.with_outage([("line", 4)]), "nor such a pandapower key"),
        (lambda: NAMED.with_outage([None]), "not by None"),
        (lambda: bundled("ieee57").with_outage([(4, 18)]), "ambiguous .* branch 19, 20"),
        (lambda: NAMED.with_loads(pd={2: 1, "B2": 3}), "pd: bus 2 is given twice"),
        (lambda: NAMED.with_loads(pd=pd.Series([1, 2], [5, 5])), "bus 5 is given twice"),
        (lambda: NAMED.with_loads(pd=pd.Series(1.0, range(2, 32))), "pd: ieee30 has no bus 31"),
        (lambda: NAMED.with_loads(pd=pd.Series([1, 2])), "read by position"),
        (lambda: NAMED.replace(gencost=()).with_costs(linear={1: 5}), "generator 2 is given no"),
    ],
)
def test_a_bad_reference_is_refused(change, message):
    with pytest.raises(mopf.CaseError, match=message):
        change()


def test_loads_in_a_series_follow_its_index():
    loads = shuffled(IEEE30.bus[:, 2], IEEE30.bus_numbers)
    assert mopf.solve(IEEE30.with_loads(pd=loads)).objective == approx(800.4111, abs=1e-3)


@pytest.mark.parametrize(
    "some", [pd.Series({7: 9.0, 2: 5.0}), json.loads('{"2": 5, "7": 9}'), {"B7": 9, 2: 5}]
)
def test_values_for_some_buses(some):
    expected = IEEE30.bus[:, 2].copy()
    expected[[1, 6]] = 5, 9
    assert (NAMED.with_loads(pd=some).bus[:, 2] == expected).all()


def test_a_default_index_is_by_position():
    assert IEEE30.with_loads(pd=pd.Series(np.arange(30.0))).bus[:, 2].tolist() == [*range(30)]


@pytest.mark.parametrize("labels", [list("abcdef"), [1, 2, 5, 8, 11, 13]])
def test_an_index_that_names_no_rows_is_by_position_with_a_warning(labels):
    with pytest.warns(mopf.CaseWarning, match="pg_max is read by position"):
        case = IEEE30.with_limits(pg_max=pd.Series(range(100, 106), labels))
    assert case.gen[:, 8].tolist() == [*range(100, 106)]


def test_limits_costs_and_controls_follow_labels():
    ratings, prices = np.arange(100.0, 141), np.arange(1.0, 7)
    assert (IEEE30.with_limits(rating=shuffled(ratings)).branch[:, 5] == ratings).all()
    assert IEEE30.with_limits(rating=pd.Series({(6, 9): 7, (2, 1): 8})).branch[10, 5] == 7
    assert (IEEE30.with_costs(linear=shuffled(prices)).gencost[:, 5] == prices).all()
    costs, expected = NAMED.with_costs(linear={"Gas": 9}).gencost, IEEE30.gencost.copy()
    expected[1, 4:] = 0, 9, 0
    assert (costs == expected).all()
    costs = NAMED.with_costs(linear={"Gas": 9}, quadratic=1).gencost
    assert (costs[:, 5] == expected[:, 5]).all() and (costs[:, 4] == 1).all()
    frame = pd.DataFrame({"min": [0], "max": [5]}, ["B3"])
    case = NAMED.with_controls(shifts={(6, 9): (-5, 5)}, shunts=frame)
    assert case.shift_control.tolist() == [[11, -5, 5, 0]]
    assert case.shunt_control[-1].tolist() == [3, 0, 5, 0]
    assert NAMED.bus_rows(["B3", 1]).tolist() == [2, 0] and NAMED.bus_rows("B3") == 2


def test_two_bare_numbers_are_rows_with_a_warning_if_they_are_ends():
    with pytest.warns(mopf.CaseWarning, match=r"branch 11, .* write \[\(6, 9\)\]") as caught:
        case = IEEE30.with_outage((6, 9))
    assert caught[0].filename == __file__
    assert np.flatnonzero(~case.branch_in_service).tolist() == [5, 8]
    assert (IEEE30.with_outage([6, 9]).branch == case.branch).all()


def test_a_number_comes_before_a_name_with_a_warning():
    case = FOUR_BUS.replace(bus_name=["4", "3", "2", "1"])
    with pytest.warns(mopf.CaseWarning, match="'2' is bus 2, though it also fits 3"):
        assert row_of(case, "bus", "2") == 1


@pytest.mark.parametrize(
    ("make", "count"),
    [
        (mopf.VoltageDeviation, 30),
        (lambda x: mopf.VoltageDeviation(weights=x), 30),
        (mopf.ActiveDeviation, 6),
        (lambda x: mopf.ReactiveDeviation(0, x), 6),
        (mopf.RedispatchCost, 6),
        (mopf.TapDeviation, 41),
        (lambda x: own(Power("pf", x)), 41),
        (lambda x: 2 * own(Hinge("vm", x, centre=x)), 30),
    ],
)
def test_an_index_follows_labels(optimum, make, count):
    values = RANDOM.uniform(0.95, 1.05, count)
    expected = optimum.value(make(values))
    for given in (shuffled(values), json.loads(shuffled(values).to_json()), pd.Series(values)):
        assert optimum.value(make(given)) == approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("make", "load"),
    [(mopf.LoadShed, 1.7), (mopf.Loadability, 1), (lambda x: own(Power("vm", x, 2, 1.0)), 1)],
)
def test_a_solve_follows_labels(make, load):
    case, values = IEEE30.with_loads(load), RANDOM.uniform(1, 2, 30)
    expected = mopf.solve(case, make(values)).objective
    assert mopf.solve(case, make(shuffled(values))).objective == approx(expected)


def test_rows_that_a_dict_leaves_out(optimum):
    vm, pg, qg = optimum.vm, optimum.pg, optimum.qg
    others = np.abs(pg - IEEE30.gen[:, 1])[1:].sum()
    assert optimum.value(mopf.ActiveDeviation({"Coal": 0})) == approx(pg[0] + others)
    assert optimum.value(own(Power("vm", centre={"B3": 1}))) == approx(vm[2] - 1)
    assert optimum.value(mopf.ReactiveCost({"Gas": [2, 0]})) == approx(2 * qg[1])
    assert optimum.value(mopf.InterchangeDeviation({"1": 3})) == approx(9)
    written = parse_index('voltage-deviation({B3: 1.02}, buses=["B3", 4], norm=1)')
    assert optimum.value(written) == approx(abs(vm[2] - 1.02) + abs(vm[3] - 1))


def test_targets_follow_the_list_of_buses():
    point, targets = mopf.solve(FOUR_BUS), np.array([1.0, 1.01, 1.02, 1.03])
    index = mopf.VoltageDeviation(targets, weights=[1, 2, 3, 4], buses=[4, 3, 2, 1])
    assert point.value(index) == approx((point.vm[::-1] - targets) ** 2 @ [1, 2, 3, 4])


@pytest.mark.parametrize("buses", ["all", pd.Series([4, 3], [1, 2])])
def test_a_saved_front_keeps_its_labels(tmp_path, buses):
    deviation = mopf.VoltageDeviation(shuffled([1.0, 1.01, 1.02, 1.03]), buses=buses)
    front = mopf.pareto(FOUR_BUS, [mopf.Cost(), deviation], points=2)
    front.save(tmp_path / "front")
    again = mopf.load_front(tmp_path / "front")
    assert again.results[0].value(again.indices[1]) == approx(front.values[0, 1])


def test_values_for_indices_follow_their_names():
    front = mopf.pareto(FOUR_BUS, [mopf.Cost(), mopf.Loss()], points=4)
    for weights in ({"loss": 1, "cost": 0}, pd.Series({"loss": 1, "cost": 0})):
        assert front.compromise_row(weights=weights) == front.values[:, 1].argmin()
    with pytest.raises(mopf.CaseError, match="must name each of cost, loss"):
        front.hypervolume({"cost": 1, "los": 1})


def test_security_takes_any_reference():
    by_rows = mopf.solve(NAMED, security=mopf.Security([3, 11], [6], redispatch=0.5)).security
    request = mopf.Security([(9, 6), "L3", 11], ["Hydro"], redispatch=0.5)
    report = mopf.solve(NAMED, security=request).security
    assert report.secured == by_rows.secured
    assert not report.state(branch=(6, 9)).case.branch_in_service[10]
    assert not report.state(generator="Hydro").case.gen_in_service[5]
    with pytest.warns(mopf.CaseWarning, match="Security: branches is read as rows"):
        mopf.solve(NAMED, security=mopf.Security((6, 9), redispatch=0.5))


def test_pandapower_keys(ring):
    assert rows_of(ring, "branch", [("line", 2), "line 4", (20, 30)]).tolist() == [2, 0, 1]
    assert ring.with_outage(("line", 0)).branch_in_service.tolist() == [True, False, True]
    assert ring.bus_rows(("bus", 30)).tolist() == 2
    assert ring.with_limits(pg_max={("sgen", 7): 5}).gen[1, 8] == 5
    report = mopf.solve(ring, security=mopf.Security(("line", 0))).security
    assert [outage.row for outage in report.secured] == [2]
    for table, key in (("branch", ("line", 1)), ("gen", ("line", 4))):
        with pytest.raises(mopf.CaseError, match="with the pandapower key"):
            row_of(ring, table, key)


@pytest.mark.parametrize("suffix", [".m", ".mat"])
def test_tables_show_keys_and_names(ring, tmp_path, suffix):
    ring.save(tmp_path / f"ring{suffix}")
    result = mopf.solve(mopf.load_case(tmp_path / f"ring{suffix}"))
    assert table_of(result, "branches")["pandapower"].tolist() == ["line 4", "line 0", "line 2"]
    assert table_of(result, "buses")["pandapower"].tolist() == ["bus 10", "bus 20", "bus 30"]
    limit = result.to_pandas("binding_limits").set_index("kind").loc["pg_max"]
    assert (limit["name"], limit["pandapower"]) == ("Wind", "sgen 7")


def test_binding_limits_show_the_ends_of_a_branch():
    result = mopf.solve(NAMED.with_limits(rating={(1, 2): 100}))
    limit = result.to_pandas("binding_limits").loc["branch 1 (1-2)"]
    assert limit[["name", "from_bus", "to_bus"]].tolist() == ["L1", 1, 2]


def test_a_study_takes_any_reference(tmp_path):
    NAMED.save(tmp_path / "named.m")
    (tmp_path / "study.toml").write_text(
        'version = 1\ncase = "named.m"\n[changes]\nbranches_out = [[6, 9], "L3"]\n'
        'rating = {"1-2" = 77}\npg_max = {Gas = 66}\n[security]\nbranches = [[2, 4]]\n'
    )
    study = read_study(tmp_path / "study.toml")
    assert np.flatnonzero(~study.case.branch_in_service).tolist() == [2, 10]
    assert (study.case.branch[0, 5], study.case.gen[1, 8]) == (77, 66)
    assert study.options["security"].branches == ((2, 4),)
