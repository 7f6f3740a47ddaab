import numpy as np
import pytest
from pypower.api import case14, case57

import mopf
from mopf.case.columns import Branch, Bus, Gen
from tests.formats.utility import (
    INF,
    assert_is_valley,
    assert_same_voltages,
    edited,
    read,
    remarks,
    sample,
    stored_voltages,
    voltages,
)

pytestmark = pytest.mark.filterwarnings("ignore::mopf.CaseWarning")
VALLEY = sample("valley.cdf")


def test_the_sample_is_the_grid_converted_by_hand():
    assert_is_valley(read(VALLEY))


def test_text_pasted_from_a_web_page_has_no_break_spaces():
    case = read(VALLEY.replace(" ", "\xa0"))
    assert (case.branch == read(VALLEY).branch).all()


def test_only_a_bus_of_type_1_has_voltage_limits_of_its_own():
    limits = read(VALLEY).bus[:, [Bus.VMIN, Bus.VMAX]]
    assert limits.tolist() == [[0.9, 1.1], [0.93, 1.07], [0.9, 1.1], [0.9, 1.1]]
    assert "get 0.9 to 1.1 pu (3, from line 3)" in remarks(VALLEY)


def test_no_capacity_is_invented():
    assert read(VALLEY).gen[:, [Gen.PMIN, Gen.PMAX]].tolist() == [[-INF, INF], [0, 50]]
    assert "may not exceed their stored output (1, on line 6)" in remarks(VALLEY)


def test_generation_on_a_load_bus_is_fixed():
    case = read(edited(VALLEY, "40.0     0.0     0.0", "40.0    12.0    -3.0"))
    columns = [Gen.BUS, Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX]
    assert case.gen[1, columns].tolist() == [3, 12, 12, -3, -3]


def test_a_reference_with_no_reactive_range_is_unlimited():
    case = read(edited(VALLEY, "90.0   -60.0", " 0.0     0.0"))
    assert case.gen[0, [Gen.QMIN, Gen.QMAX]].tolist() == [-INF, INF]


@pytest.mark.parametrize(("remote", "set_point"), [(" 0", 1.03), ("40", 1.03), (" 3", 1.01)])
def test_the_desired_voltage_is_a_set_point_only_at_its_own_bus(remote, set_point):
    old = "1.010    45.0   -30.0     0.0     0.0    0"
    case = read(edited(VALLEY, old, "1.030" + old[5:-2] + remote))
    assert case.gen[1, Gen.VG] == set_point


def test_shunts_are_per_unit_of_the_title_cards_base():
    case = read(edited(VALLEY, "100.0 2026", " 10.0 2026"))
    assert (case.base_mva, case.bus[2, Bus.BS]) == (10, 1.5)


def test_retyped_cards_that_left_their_columns_are_read_by_their_blanks():
    lines = VALLEY.split("\n")
    lines[2:6] = [line[:18] + " ".join(line[18:].split()) for line in lines[2:6]]
    lines[9:12] = [" ".join(line.split()) for line in lines[9:12]]
    assert_is_valley(read("\n".join(lines)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("   3   40  2", "   3   41  2", r"line 11: Z bus \(columns 5-9\) is '41'; .* no such bus"),
        ("   2 Serra", "   1 Serra", "line 4: bus number 1 is used twice: line 3"),
        ("120.0", "12O.0", r"line 5: load MW \(columns 41-49\) is '12O.0'"),
        ("45.0   -30.0", "45.0    46.0", r"line 6: gen row 2: Qmin \(column 5\) is 46"),
        ("-999\nBRANCH", "BRANCH", "line 7: a new section starts before the -999"),
        ("100.0 2026", "      2026", r"line 1: MVA base \(columns 31-37\) is blank"),
    ],
)
def test_a_fault_names_its_line(old, new, message):
    with pytest.raises(mopf.CaseError, match=message):
        read(edited(VALLEY, old, new))


def test_a_file_cut_anywhere_in_its_network_is_refused():
    for end in range(1, VALLEY.rindex("-999"), 7):
        with pytest.raises(mopf.CaseError, match=r"line \d+: |empty"):
            read(VALLEY[:end])


@pytest.mark.parametrize(("buses", "branches"), [(14, 20), (30, 41), (57, 80), (300, 411)])
def test_the_archive_files_load(grids, buses, branches):
    case = mopf.load_case(grids / f"cdf/ieee{buses}cdf.txt")
    assert (len(case.bus), len(case.branch)) == (buses, branches)


@pytest.mark.parametrize(("name", "twin"), [("ieee14", case14), ("ieee57", case57)])
def test_the_archive_files_flow_like_their_pypower_twins(grids, name, twin):
    case = mopf.load_case(grids / f"cdf/{name}cdf.txt")
    assert_same_voltages(voltages(case), voltages(mopf.load_case(twin())), vm=1e-9, va=1e-7)


def test_the_300_bus_file_reproduces_its_published_voltages(grids):
    case = mopf.load_case(grids / "cdf/ieee300cdf.txt")
    assert_same_voltages(voltages(case), stored_voltages(case), vm=5e-4, va=0.05)
    np.testing.assert_allclose(case.tap_control[0], [1, 0.9043, 1.10435, 0.004])
    np.testing.assert_allclose(case.shift_control, [[390, -15, 0, 0.3]])
    assert case.branch[389, Branch.SHIFT] == -11.4
