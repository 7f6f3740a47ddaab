"""A solved RAW file loads as a case whose stored state satisfies its power flow equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mopf
from mopf.case.columns import Branch, Bus, Gen
from tests.formats.test_raw import SAMPLES, in_version
from tests.formats.utility import (
    assert_same_voltages,
    edited,
    mismatch,
    read,
    remarks,
    stored_voltages,
    voltages,
)

pytestmark = pytest.mark.filterwarnings("ignore::mopf.CaseWarning")
STAR = 1.01 * np.exp(np.radians(-32) * 1j)
RATIOS = np.array([1.02, 0.98, np.exp(np.radians(30) * 1j)])
CURRENTS = np.array([1.2 - 0.9j, -0.9 + 0.6j, -0.3 + 0.3j])  # into the star point


def solved(arms=(0.05, 0.02, 0.1), star="", extra=0j, facts="", motor=""):
    """Three buses around a transformer, by Kirchhoff's laws. Bus 2 has `extra` MVA more load."""
    behind = STAR + 1j * np.array(arms) * CURRENTS
    voltage, load = behind * RATIOS, -100 * behind * CURRENTS.conj() + [0, extra, 0]
    x1, x2, x3 = arms
    buses = [
        f"{n},'B',100,{3 if n == 1 else 1},1,1,1,{abs(v)},{np.angle(v, deg=True)}"
        for n, v in enumerate(voltage, 1)
    ]
    sections = [
        "\n".join(buses),
        "\n".join(f"{n},'1',1,1,1,{load[n - 1].real},{load[n - 1].imag}" for n in (2, 3)),
        "",
        f"1,'1',{-load[0].real},{-load[0].imag},999,-999,{abs(voltage[0])}",
        "",
        f"1,2,3,'1'\n0,{x1 + x2},100,0,{x2 + x3},100,0,{x3 + x1},100,{star}\n1.02\n0.98\n1,0,30",
        *[""] * 9,
        *[facts, "", "", motor],
    ]
    return "0,100,33\n\n\n" + "".join(f"{section}\n0\n" for section in sections) + "Q"


@pytest.mark.parametrize("star", ["", "1,0", "0.97,12", "1.01,-32"])
@pytest.mark.parametrize("x2", [0.02, -0.004, 2**-23, 0])
def test_a_star_point_that_is_absent_or_stale_comes_from_the_terminals(star, x2):
    case = read(solved((0.0625, x2, 0.125), star))
    assert_allclose(case.bus[3, [Bus.VM, Bus.VA]], [1.01, -32])
    assert_allclose(case.branch[:, Branch.X], [0.0625, x2, 0.125], rtol=1e-12)


@pytest.mark.parametrize("turn", [-120, 90, 180])
@pytest.mark.parametrize("star", ["", "1.01,-32"])
def test_a_stored_angle_that_contradicts_a_winding_leads_to_no_low_voltage_solution(turn, star):
    lines = solved(star=star).split("\n")
    record, _, angle = lines[5].rpartition(",")
    lines[5] = f"{record},{float(angle) + turn}"
    with pytest.warns(mopf.CaseWarning, match="contradict a transformer's shift"):
        case = read("\n".join(lines))
    assert_allclose(mopf.power_flow(case).vm, read(solved()).bus[:, Bus.VM], atol=1e-6)


@pytest.mark.parametrize("ends", ["1,2", "2,1"])
def test_a_flat_start_follows_a_vector_group(ends):
    buses = "1,'A',100,3\n2,'B',10,1\n3,'C',10,1"
    sections = [buses, "3,'1',1,1,1,5", "", "1,'1'", "2,3,'1',0,0.1"]
    sections.append(f"{ends},0,'1'\n0,0.1\n1,0,150\n1")
    case = read("0,100,33\n\n\n" + "".join(f"{section}\n0\n" for section in sections) + "Q")
    assert_allclose(case.bus[1:, Bus.VA], -150 if ends == "1,2" else 150)
    assert mopf.power_flow(case).vm.min() > 0.999


def test_an_impossible_star_voltage_is_no_start():
    text = solved(star="100,1").replace("2,'1',1,1,1,", "2,'1',0,1,1,")
    assert read(text.replace("3,'1',1,1,1,", "3,'1',0,1,1,")).bus[3, Bus.VM] == pytest.approx(1.01)


@pytest.mark.parametrize(("limit", "at_limit"), [(60, False), (25, True)])
def test_a_statcom_supplies_what_its_bus_lacks_and_at_its_limit_keeps_that_voltage(limit, at_limit):
    case = read(solved(extra=25j, facts=f"'S',2,0,1,0,0,1.05,{limit}"))
    assert case.gen[1, Gen.QG] == pytest.approx(25)
    assert case.gen[1, Gen.VG] == (case.bus[1, Bus.VM] if at_limit else 1.05)


def test_induction_machines_draw_what_the_stored_state_leaves_them():
    text = solved(extra=-8 - 4j, motor="2,'1',1\n2,'2',1\n3,'1',0")
    assert mismatch(read(text)).max() < 1e-9
    assert "induction machines are loads, at the power of the stored state (2," in remarks(text)


@pytest.mark.parametrize(("zcod", "expected"), [(0, [0.25, 0.2, 0.25]), (1, [0.3, 0.2, 0.2])])
def test_zcod_says_which_impedances_a_table_corrects(zcod, expected):
    winding = "{},0,0," + "0," * 12 + "{},0,0,1.1,0.9,1.1,0.9,9,{}"
    head = "1,2,2,'3',1,1,1,0,0,2,'T',1," + "1," * 8 + f"'',{zcod}"
    windings = [winding.format(1.1, 1, 1), winding.format(1, 0, 0), winding.format(1, 0, 0)]
    lines = [head, "0,0.2,100,0,0.2,100,0,0.2,100", *windings, "1,2,0,'2'"]
    text = edited(in_version(35), "1,2,0,'2'", "\n".join(lines))
    text = edited(text, "'1',0\n0\n0\n", "'1',0\n0\n0\n1, 0.9,1,0, 1.1,1.5,0\n")
    x1, x2, x3 = read(text).branch[1:4, Branch.X]
    assert_allclose([x1 + x2, x2 + x3, x3 + x1], expected)


def test_the_solved_sample_of_psse_stays_at_its_state():
    """It has DC links of all three kinds, a UPFC, a STATCOM at its limit, and a tie."""
    case = mopf.load_case(SAMPLES / "t_psse_case3.raw")
    assert_same_voltages(voltages(case), stored_voltages(case), vm=1e-3, va=0.1)
