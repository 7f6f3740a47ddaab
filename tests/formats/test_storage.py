"""Storage units and ramp limits, from files, from Python and from pandapower nets."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mopf
from mopf import CaseError, CaseWarning
from mopf.case.columns import RAMP_30, Storage
from mopf.case.storage import for_schedule, hourly_ramps

pytestmark = pytest.mark.filterwarnings("error::mopf.CaseWarning")
CASE = mopf.load_case("ieee30")
UNIT = {"bus": 5, "energy_rating": 40, "power": 10}
ROW = [5, 0, 0, 20, 40, 10, 10, 1, 1, 10, 0, 0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize("units", [[ROW], ROW, UNIT, [UNIT], pd.DataFrame([UNIT], index=[7])])
def test_every_form_adds_or_replaces_the_same_unit(units):
    case = CASE.with_storage(**UNIT).with_storage(units)
    assert case.storage.tolist() == [ROW, ROW]
    assert not case.storage.flags.writeable
    assert case.with_storage(units, replace=True).storage.tolist() == [ROW]
    assert case.with_storage(replace=True).storage.shape == (0, 17)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("charge_efficiency", 1, 95),
        ("discharge_efficiency", 1, 0),
        ("energy", 0, -1),
        ("energy", 40, 41),
        ("thermal_rating", np.inf, -1),
        ("r", 0, -1),
        ("qmin", -np.inf, 1),
        ("bus", 1, 99),
        ("p_loss", 0, np.nan),
    ],
)
def test_a_fault_names_its_row(name, good, bad):
    with pytest.raises(CaseError, match=f"(?i)storage row 2: .*{name}"):
        CASE.with_storage(**UNIT | {name: [good, bad]})


def test_a_faulty_table_loads_and_is_refused_on_use():
    case = mopf.load_case(CASE.to_ppc() | {"storage": [[99, *ROW[1:]]], "time_elapsed": 1})
    with pytest.raises(CaseError, match=r"storage row 1: .* no such bus"):
        len(case.storage)
    with pytest.raises(CaseError, match="16 columns, but 17"):
        CASE.with_storage([ROW[1:]])


def test_ramps():
    case = CASE.with_ramps(share=0.1).with_ramps({1: 30, 2: np.inf}).with_ramps(ramp_30={3: 4})
    assert_allclose(hourly_ramps(case), [30, np.inf, 8, *0.1 * CASE.gen[3:, 8]])
    with pytest.raises(CaseError, match="gen row 2: per_hour is -1"):
        CASE.with_ramps({2: -1})
    with pytest.warns(CaseWarning, match="0 is no limit"):
        CASE.with_ramps(0)
    gen = CASE.gen.copy()
    gen[2, RAMP_30] = np.nan
    with pytest.raises(CaseError, match="gen row 3: RAMP_30"):
        hourly_ramps(CASE.replace(gen=gen))


def test_studies_of_one_step_warn_and_fronts_keep_the_units(tmp_path):
    case = CASE.with_storage(**UNIT, thermal_rating=np.inf).with_ramps(9)
    with pytest.warns(CaseWarning, match="mopf.schedule"):
        assert mopf.solve(case).objective == mopf.solve(CASE).objective
    with pytest.warns(CaseWarning, match="mopf.schedule"):
        mopf.solve_many(case, mopf.Profiles(load_scale=[0.9, 1]))
    with pytest.warns(CaseWarning, match="mopf.schedule"):
        front = mopf.pareto(case, [mopf.Cost(), mopf.Loss()], points=3)
    front.save(tmp_path / "front.mopf")
    saved = mopf.load_front(tmp_path / "front.mopf").results[0].case
    assert_array_equal(saved.storage, case.storage)
    assert_array_equal(hourly_ramps(saved), 9)


@pytest.mark.parametrize("suffix", [".m", ".mat"])
def test_the_storage_of_a_net_survives_saving_and_replaces_its_generator(suffix, tmp_path):
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 20)
    pp.create_line_from_parameters(net, 0, 1, 1, 0.1, 0.1, 0, 1)
    pp.create_ext_grid(net, 1)
    pp.create_storage(net, 0, 0.25, 5, controllable=False)
    ranges = {"min_p_mw": -3, "max_p_mw": 2, "min_q_mvar": -1, "max_q_mvar": 0.5}
    energy = {"min_e_mwh": 2, "soc_percent": 50, "efficiency_percent": 90}
    pp.create_storage(net, 0, 1, 10, sn_mva=4, index=7, controllable=True, **ranges, **energy)
    pp.create_poly_cost(net, 7, "storage", 3)
    with pytest.warns(CaseWarning, match="no bus 0"):
        mopf.load_case(net).save(tmp_path / f"net{suffix}")
    case = mopf.load_case(tmp_path / f"net{suffix}")
    assert case.storage.tolist() == [[0, 1, 0, 3, 8, 2, 3, 0.9, 0.9, 4, -1, 0.5, 0, 0, 0, 0, 1]]
    assert case.origin["storage_unit"] == {7: 0}
    with pytest.warns(CaseWarning, match="storage 7: a schedule leaves out the costs"):
        day = for_schedule(case)
    assert day.gen_in_service.tolist() == [True, False]
    assert_array_equal(day.bus, case.bus)
    assert for_schedule(day).storage[0, Storage.STATUS] == 1
    out = for_schedule(case.with_outage(generators=("storage", 7)))
    assert out.storage[0, Storage.STATUS] == 0
