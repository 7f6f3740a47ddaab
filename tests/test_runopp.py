"""`runopp` and `write_to`, against pandapower's own optimal power flow and power flow."""

import pickle
import subprocess
import sys
from copy import deepcopy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import mopf
from benchmarks.net_results import PIPS, TABLES, differences, replayed, voltage_gap
from benchmarks.random_nets import random_net
from mopf import CaseError, CaseWarning

pytestmark = pytest.mark.filterwarnings("ignore")
PRICES = ("lam_p", "lam_q")
REACTIVE = {"min_q_mvar": -30, "max_q_mvar": 30}


@pytest.fixture(scope="module")
def original():
    """A ring with a fused bus, a bus out of service, an island and a transformer with iron."""
    net = pp.create_empty_network("ring")
    names = ["Port", "Hill", "Mill", "Mill B", "Dead", "Isle", "Town"]
    indices, kv = [3, 1, 8, 9, 20, 21, 30], [110] * 6 + [20]
    pp.create_buses(net, 7, kv, index=indices, name=names, min_vm_pu=0.95, max_vm_pu=1.05)
    net.bus.loc[20, "in_service"] = False
    ends = [3, 1, 3, 1, 3], [1, 8, 9, 20, 8]
    given = {"index": [12, 4, 5, 6, 7], "name": list("ABCDE"), "max_loading_percent": 100.0}
    pp.create_lines_from_parameters(net, *ends, 20, 0.15, 0.4, 10, 0.3, **given)
    net.line.loc[7, "in_service"] = False
    pp.create_switches(net, [8, 3], [9, 12], ["b", "l"], in_ka=0.5)
    pp.create_transformer(net, 8, 30, "40 MVA 110/20 kV")
    net.trafo["shift_degree"] = 0.0
    pp.create_ext_grid(net, 3, 1.02, min_p_mw=0, max_p_mw=200, **REACTIVE)
    for index, bus, on in [(0, 1, True), (2, 8, False), (3, 21, True)]:
        given = {"index": index, "in_service": on, "controllable": True, **REACTIVE}
        pp.create_gen(net, bus, 10, 1.02, min_p_mw=0, max_p_mw=40, **given)
    pp.create_loads(net, [9, 30, 30, 21], [30, 8, 4, 1], [6, 2, 1, 0], controllable=False)
    limits = {"controllable": True, "min_q_mvar": -1, "max_q_mvar": 1}
    pp.create_load(net, 8, 3, index=7, name="Pump", min_p_mw=2, max_p_mw=6, **limits)
    pp.create_storage(net, 30, 0, 10, soc_percent=50, min_p_mw=-3, max_p_mw=3, **limits)
    pp.create_sgen(net, 30, 2, 0.5, controllable=False)
    pp.create_shunt(net, 9, -2, 0.01)
    pp.create_poly_cost(net, 0, "ext_grid", 20, cp2_eur_per_mw2=0.3)
    pp.create_poly_cost(net, 0, "gen", 25, cp2_eur_per_mw2=0.2)
    pp.create_poly_cost(net, 7, "load", -50)
    return net


@pytest.fixture
def net(original):
    return deepcopy(original)


def assert_tables_agree(ours, theirs, tolerance=1e-5, skipped=()):
    found = differences(ours, theirs, skipped)
    assert found
    assert {name: gap for name, gap in found.items() if gap > tolerance} == {}


def assert_is_a_power_flow(net):
    flow = replayed(net)
    assert voltage_gap(net, flow) < 1e-6
    assert_tables_agree(net, flow, 1e-4, PRICES)


@pytest.mark.parametrize(
    "keywords",
    [{}, {"consider_line_temperature": True}, {"costs": False}],
    ids=["default", "keywords", "no costs"],
)
def test_the_tables_are_those_of_pandapower(net, keywords):
    keywords = dict(keywords)
    net.line["temperature_degree_celsius"], net.line["alpha"] = 70.0, 0.004
    net.line.loc[5, "max_loading_percent"] = 30
    if not keywords.pop("costs", True):
        net.poly_cost = net.poly_cost.iloc[:0]
    theirs = deepcopy(net)
    pp.runopp(theirs, numba=False, **PIPS, **keywords)
    result = mopf.runopp(net, numba=False, OPF_VIOLATION=1e-9, **keywords)
    assert_tables_agree(net, theirs, 1e-4)
    assert net.res_cost == pytest.approx(theirs.res_cost, rel=1e-6) == result.objective
    assert (net.OPF_converged, net.converged) == (True, False)
    result.write_to(theirs)
    assert_tables_agree(theirs, net, 1e-12)


@pytest.mark.parametrize("seed", [7, 33, 37])
def test_runpp_reproduces_every_kind_of_element(seed):
    mopf.runopp(net := random_net(seed))
    assert_is_a_power_flow(net)


def tap_table(net, table, **columns):
    steps = np.arange(-2, 3)
    known = {"id_characteristic": 0, "step": steps, "voltage_ratio": 1 + 0.02 * steps}
    net["trafo_characteristic_table"] = pd.DataFrame(known | {"angle_deg": steps / 4} | columns)
    net[table][["id_characteristic_table", "tap_dependency_table", "tap_pos"]] = 0, True, 2


def tabular_star(net):
    pp.create_transformer3w(net, 1, 30, pp.create_bus(net, 10), "63/25/38 MVA 110/20/10 kV")
    net.trafo3w[["tap_side", "tap_at_star_point"]] = "mv", True
    sizes = {"vk": 11.0, "vkr": 0.4}
    columns = {f"{v}_{side}_percent": sizes[v] for v in sizes for side in ("hv", "mv", "lv")}
    tap_table(net, "trafo3w", **columns)


def second_tap_changer(net):
    names = ["pos", "neutral", "side", "step_percent", "step_degree", "changer_type"]
    net.trafo[[f"tap2_{name}" for name in names]] = 2, 0, "lv", 1.5, 20.0, "Ratio"
    net.trafo[["tap_pos", "tap_changer_type"]] = -2, "Ideal"


def version_2_transformer(net):
    from pandapower.control import SplineCharacteristic

    spline = SplineCharacteristic(net, [-9, 0, 9], [14, 16, 19])
    net.trafo = net.trafo.drop(columns=["tap_dependency_table", "tap_changer_type"])
    columns = ["tap_pos", "tap_dependent_impedance", "vk_percent_characteristic"]
    net.trafo[columns] = 3, True, spline.index


def shunt_table(net):
    steps = {"id_characteristic": 0, "step": [1, 2], "p_mw": [0.1, 0.3], "q_mvar": [-1.0, -5.0]}
    net["shunt_characteristic_table"] = pd.DataFrame(steps)
    net.shunt[["step", "step_dependency_table", "id_characteristic_table"]] = 2, True, 0


def short_circuited_line(net):
    pp.create_line_from_parameters(net, 8, 9, 20, 0.15, 0.4, 10, 0.3)


@pytest.mark.parametrize(
    "change",
    [tabular_star, second_tap_changer, version_2_transformer, shunt_table, short_circuited_line],
)
def test_rarer_models_give_the_power_flow_of_pandapower(net, change):
    change(net)
    pp.runpp(theirs := deepcopy(net), numba=False)
    mopf.power_flow(mopf.load_case(net)).write_to(net)
    assert_tables_agree(net, theirs)


def test_a_rating_may_limit_apparent_power(net):
    net.line.loc[5, "max_loading_percent"] = 35
    mopf.runopp(net, OPF_FLOW_LIM=0)
    line = net.res_line.loc[5]
    larger = max(np.hypot(line.p_from_mw, line.q_from_mvar), np.hypot(line.p_to_mw, line.q_to_mvar))
    assert larger == pytest.approx(0.35 * 0.3 * 110 * 3**0.5, 1e-4)


def test_keywords_that_shape_the_network_are_saved_with_the_case(net, tmp_path):
    net.line["temperature_degree_celsius"] = 70.0
    result = mopf.runopp(net, consider_line_temperature=True, trafo3w_losses="lv")
    result.case.save(tmp_path / "ring.m")
    mopf.solve(mopf.load_case(tmp_path / "ring.m")).write_to(net)
    assert net.res_line.r_ohm_per_km[4] == pytest.approx(0.15 * (1 + 50 * 4.03e-3))


def test_a_free_shunt_and_an_outage_show_in_the_tables(net):
    case = mopf.load_case(net).with_controls(shunts={8: (3, 4)})
    mopf.solve(case.with_outage(branches=[("line", 12)])).write_to(net)
    assert 3 <= -net.res_shunt.q_mvar[0] / net.res_shunt.vm_pu[0] ** 2 <= 4.1
    assert net.res_line.i_ka[12] == 0
    reactive_loss = net.res_line.ql_mvar.sum() + net.res_trafo.ql_mvar.sum()
    assert net.res_bus.q_mvar.sum() == pytest.approx(-reactive_loss, abs=1e-4)


def test_the_input_tables_do_not_change(net, original):
    mopf.runopp(net).write_to(net)
    assert net.keys() - original.keys() == {"res_cost"}
    for table, frame in original.items():
        if isinstance(frame, pd.DataFrame) and table not in TABLES:
            assert net[table].equals(frame), table


@pytest.mark.parametrize("init", ["pf", "results"])
def test_each_init_reaches_the_optimum(net, init):
    first = mopf.runopp(net, init=init).objective
    assert mopf.runopp(net, init=init).objective == pytest.approx(first, rel=1e-6)
    assert mopf.runopp(net).objective == pytest.approx(first, rel=1e-6)


def test_res_cost_is_the_cost_whatever_the_objective(net):
    result = mopf.runopp(net, mopf.Loss())
    assert net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum() == pytest.approx(result.objective)
    grid, gen = net.res_ext_grid.p_mw[0], net.res_gen.p_mw[0]
    cost = 20 * grid + 0.3 * grid**2 + 25 * gen + 0.2 * gen**2 - 50 * net.res_load.p_mw[7]
    assert net.res_cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("keyword", "message"),
    [
        ({"delta": 1e-3}, "ignores delta=0.001"),
        ({"check_connectivity": False}, "always out of service"),
        ({"time_limt": 3}, "did you mean time_limit"),
    ],
)
def test_a_keyword_without_meaning_warns(net, keyword, message):
    with pytest.warns(CaseWarning, match=message):
        mopf.runopp(net, **keyword)


@pytest.mark.parametrize(
    ("change", "keywords", "kind", "message"),
    [
        (
            ("line", [12, 4, 5], "max_i_ka", 0.05),
            {},
            mopf.Infeasible,
            r'line \d+ "\w": raise max_l',
        ),
        (("load", 7, ["min_p_mw", "max_p_mw"], 900), {}, mopf.Infeasible, '7 "Pump": lower min_p'),
        (("ext_grid", 0, "vm_pu", 1.3), {}, mopf.Infeasible, '3 "Port", held at the vm_pu of ext'),
        (None, {"PDIPM_MAX_IT": 1}, mopf.NotConverged, r'mismatch is .* MVA, at bus \d+ "'),
        (("load", 1, "p_mw", np.nan), {}, CaseError, "load 1 of the net: its power"),
        (("switch", 1, ["closed", "element"], [False, 99]), {}, CaseError, "no such line"),
        (None, {"security": mopf.Security()}, mopf.Infeasible, 'without line 4 "B", load 7'),
        (None, {"init": "dc"}, CaseError, "init must be"),
    ],
)
def test_a_failure_says_why_and_leaves_no_results(net, change, keywords, kind, message):
    mopf.runopp(net)
    if change:
        net[change[0]].loc[change[1], change[2]] = change[3]
    with pytest.raises(kind, match=message) as caught:
        mopf.runopp(net, **keywords)
    assert isinstance(caught.value, pp.OPFNotConverged) == (kind is not CaseError)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert not net.OPF_converged
    assert np.isnan(net.res_cost)
    assert net.res_bus.index.equals(net.bus.index)
    assert all(np.isnan(net[table].to_numpy(float)).all() for table in TABLES)


def test_it_runs_a_time_series(net, recwarn):
    from pandapower.control import ConstControl
    from pandapower.timeseries import DFData, OutputWriter, run_timeseries

    alone, loads = deepcopy(net), [20.0, 900.0, 35.0]
    ConstControl(net, "load", "p_mw", 0, "p", DFData(pd.DataFrame({"p": loads})))
    writer = OutputWriter(net, log_variables=[("res_bus", "lam_p"), ("res_gen", "p_mw")])
    run_timeseries(net, range(3), continue_on_divergence=True, verbose=False, run=mopf.runopp)
    assert not [w for w in recwarn if "ignores" in str(w.message) or "controller" in str(w.message)]
    assert writer.output["Parameters"].powerflow_failed.tolist() == [False, True, False]
    for step in (0, 2):
        alone.load.loc[0, "p_mw"] = loads[step]
        result = mopf.solve(mopf.load_case(alone))
        assert writer.output["res_gen.p_mw"].loc[step, 0] == pytest.approx(result.pg[1])
        assert writer.output["res_bus.lam_p"].loc[step, 3] == pytest.approx(result.lmp[0])


def test_pandapower_plots_and_saves_the_results(net):
    from matplotlib import colormaps
    from pandapower import plotting

    mopf.runopp(net)
    net.bus["geo"] = [f'{{"coordinates": [{k}, {k * k}], "type": "Point"}}' for k in range(7)]
    lines = plotting.create_line_collection(net, use_bus_geodata=True, cmap=colormaps["viridis"])
    assert sorted(lines.get_array()) == sorted(net.res_line.loading_percent)
    assert_tables_agree(pp.from_json_string(pp.to_json(net)), net, 1e-9)


def test_a_point_of_a_saved_front_and_a_pickled_one(net, tmp_path):
    mopf.load_case(net).save(tmp_path / "ring.m")
    front = mopf.pareto(mopf.load_case(tmp_path / "ring.m"), [mopf.Cost(), mopf.Loss()], points=3)
    front.save(tmp_path / "front.npz")
    for point in mopf.load_front(tmp_path / "front.npz").results[1], front.results[1]:
        pickle.loads(pickle.dumps(point)).write_to(net)
        assert net.res_cost == pytest.approx(front.values[1, 0])
    assert_is_a_power_flow(net)


def test_a_step_of_a_batch_has_its_own_loads(net):
    case = mopf.load_case(net)
    mopf.solve_many(case, mopf.Profiles(load_scale=[1, 0.5]), workers=1)[1].write_to(net)
    assert net.res_load.p_mw[:4].tolist() == pytest.approx([15, 4, 2, 0])
    mopf.solve_many(case, mopf.Profiles(pd={30: [16]}), workers=1)[0].write_to(net)
    assert net.res_load.p_mw[:4].tolist() == pytest.approx([30, 12, 6, 0])
    assert_is_a_power_flow(net)


def test_a_step_of_a_schedule_has_its_storage(net):
    day = mopf.schedule(mopf.load_case(net), mopf.Profiles(load_scale=[0.5, 1.2]))
    day[0].write_to(net)
    assert net.res_storage.p_mw[0] == pytest.approx(3, abs=1e-3)  # it charges while power is cheap
    assert_is_a_power_flow(net)


def test_a_power_flow_is_written_and_a_failed_iterate_is_not(net):
    mopf.runopp(net)
    case, theirs = mopf.load_case(net), deepcopy(net)
    mopf.power_flow(case).write_to(net)
    pp.runpp(theirs, numba=False)
    assert_tables_agree(net, theirs)
    assert (net.converged, net.OPF_converged, "res_cost" in net) == (True, False, False)
    with pytest.raises(mopf.NotConverged) as caught:
        mopf.solve(case, max_iterations=1)
    with pytest.raises(CaseError, match="no solution: bus"):
        caught.value.iterate.write_to(net)


@pytest.mark.parametrize(
    ("table", "index", "column", "value", "message"),
    [
        ("line", 4, "length_km", 21, "line 4 has another impedance"),
        ("line", 4, "to_bus", 3, "line 4 has other ends"),
        ("line", 4, "in_service", False, "line 4 is out of service"),
        ("gen", 0, "bus", 8, "gen 0 is at another bus"),
        ("load", 0, "controllable", True, "the result has no controllable load 0"),
        ("switch", 0, "closed", False, "bus 9 is in another place"),
    ],
)
def test_another_net_is_refused_and_untouched(net, table, index, column, value, message):
    result = mopf.solve(mopf.load_case(net))
    net[table].loc[index, column] = value
    with pytest.raises(CaseError, match=message):
        result.write_to(net)
    assert net.res_bus.empty


def test_what_is_no_net_or_not_of_one_is_refused(net):
    result = mopf.solve(case := mopf.load_case("ieee30"), mopf.Loss())
    with pytest.raises(CaseError, match="not read from a pandapower net"):
        result.write_to(net)
    for call in (mopf.runopp, result.write_to):
        with pytest.raises(CaseError, match="needs a pandapower net, not Case"):
            call(case)


def test_plain_data_frames_are_read_without_pandapower(net):
    plain = {key: own for key, own in net.items() if isinstance(own, pd.DataFrame) and len(own)}
    script = (
        "import pickle, sys, mopf; from mopf.formats.pandapower_net import read\n"
        "sys.modules['pandapower'] = None\n"
        "print(mopf.solve(read(pickle.load(sys.stdin.buffer))).objective)"
    )
    data = pickle.dumps(plain | {"sn_mva": 1, "f_hz": 50})
    run = subprocess.run(
        [sys.executable, "-c", script], input=data, capture_output=True, check=True
    )
    assert float(run.stdout) == pytest.approx(mopf.runopp(net).objective)
