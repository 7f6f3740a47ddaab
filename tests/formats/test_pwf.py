import numpy as np
import pytest
from numpy.testing import assert_allclose

import mopf
from mopf.case.columns import Branch, Bus, DcLine, Gen
from tests.formats.utility import (
    INF,
    admittance,
    assert_is_valley,
    assert_same_voltages,
    card,
    edited,
    read,
    remarks,
    sample,
    stored_voltages,
    voltages,
)

pytestmark = pytest.mark.filterwarnings("ignore::mopf.CaseWarning")
VALLEY = sample("valley.pwf")
LINE_2_3 = "    2         3 1      1.2   9.5   16."
NATIONAL = "pwf/LEN_A_4_2020_SECO_2023VM_SE_EXP_N_AC_Full.pwf"


def block(code, *lines):
    return "\n".join([code, *lines, "99999", ""])


def valley_with(*blocks):
    """The first record that is added is on line 43."""
    return edited(VALLEY, "EXLF NEWT\n", "".join(blocks))


def bank(header, *groups):
    lines = [card((2, 10 * n), (11, u), (15, on), (22, q)) for n, (u, on, q) in enumerate(groups)]
    return "\n".join([header, *lines, "FBAN"])


def bus_bank(mode, initial, *groups):
    return bank(card((5, 3), (18, mode), (41, initial)), *groups)


def test_the_sample_is_the_grid_converted_by_hand():
    case = read(VALLEY)
    assert_is_valley(case)
    assert case.bus[:, [Bus.VMIN, Bus.VMAX]].tolist() == [[0.95, 1.05]] + 3 * [[0.93, 1.07]]
    assert case.gen[:, [Gen.PMIN, Gen.PMAX]].tolist() == [[10, 200], [5, 80]]
    assert remarks(edited(VALLEY, "QLIM L CTAP L", "QLIM D NEWT L")) == ""


def test_losses_are_minimised_at_once_and_alike_from_pwf_and_raw():
    pwf, raw = (mopf.solve(read(text), mopf.Loss()) for text in (VALLEY, sample("valley.raw")))
    stored = mopf.power_flow(read(VALLEY))
    assert pwf.objective == pytest.approx(raw.objective, abs=1e-4)
    assert 0 < pwf.objective < (stored.pf + stored.pt).sum()


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_accented_names_keep_the_columns_in_any_encoding(tmp_path, encoding):
    path = tmp_path / "VALE.DAT"
    path.write_bytes(VALLEY.replace("\n", "\r\n").encode(encoding))
    assert_is_valley(mopf.load_case(path))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Vale de quatro barras", "(( a title that looks like a comment"),
        ("Vale de quatro barras", "DLIN novas"),
        ("Vale de quatro barras\nDOPC IMPR\nQLIM L CTAP L\n99999\n", ""),
        ("DLIN\n", "dlin\n\n"),
        ("    3 L  B", "99999\nDBAR\n3     L  B"),
        ("  82.  20.", "82 . 20   "),
        ("EXLF NEWT", "ULOG\n2\nvale.sav\nDCMT\nany text\n99999\nRELA RBAR RLIN"),
        ("1.025   .9  1.1", " 1025  900 1100"),
        ("FIM\n", "FIM\nDBAR\nignored"),
    ],
)
def test_other_ways_to_write_the_same_file(old, new):
    assert_is_valley(read(edited(VALLEY, old, new)))


def test_numbers_without_a_point_have_implied_decimals():
    text = edited(VALLEY, "   1.2   9.5   16.", "   120   950 16000")
    assert_is_valley(read(text))
    assert "implied decimals (3, from line 19)" in remarks(text)


def test_charging_is_in_mvar_and_impedance_in_percent_of_the_base():
    case = read(edited(VALLEY, "BASE   100.", "BASE    10."))
    assert case.base_mva == 10
    assert_allclose(case.branch[1, [Branch.R, Branch.X, Branch.B]], [0.012, 0.095, 1.6])


def test_later_records_change_and_remove_earlier_ones():
    case = read(
        valley_with(
            block("DBAR", card((5, 3), (6, "M"), (63, "99."))),
            block("DLIN", card((5, 3), (8, "M"), (15, 2), (17, 1), (32, "7."))),
            block("DLIN", card((5, 40), (8, "E"), (15, 3), (17, 1))),
        )
    )
    assert case.bus[2, [Bus.PD, Bus.QD]].tolist() == [99, 40]
    assert case.branch_name == ("1-2 1", "2-3 1", "2-40 1")
    assert_allclose(case.branch[1, :4], [2, 3, 0.012, 0.07])


def test_a_bus_that_is_off_takes_its_generator_and_circuits_along():
    case = read(edited(VALLEY, "   40 L1", "   40 D1"))
    assert case.gen_in_service.tolist() == [True, False]
    assert case.branch_in_service.tolist() == [True, True, False, False]


def test_without_dger_no_capacity_is_invented():
    case = read(edited(VALLEY, "    1      10.   200.\n   40       5.    80.\n", ""))
    assert case.gen[:, [Gen.PMIN, Gen.PMAX]].tolist() == [[-INF, INF], [0, 50]]


def test_only_a_reference_has_its_limits_widened_to_its_stored_output():
    text = edited(edited(VALLEY, "10.   200.", "10.    70."), "5.    80.", "5.    40.")
    assert read(text).gen[:, [Gen.PMIN, Gen.PMAX]].tolist() == [[10, 82], [5, 40]]
    assert "widened to its stored output (1, on line 29)" in remarks(text)


def test_generation_on_a_load_bus_is_kept_at_its_reactive_power():
    case = read(edited(VALLEY, "990 -7.          ", "990 -7.   8.  -2."))
    columns = [Gen.BUS, Gen.PG, Gen.QMIN, Gen.QMAX]
    assert (case.gen[1, columns].tolist(), case.bus[2, Bus.TYPE]) == ([3, 8, -2, -2], 1)


def test_individual_loads_add_to_their_bus():
    on = card((5, 3), (11, 1), (17, 3), (21, 2), (27, "4."), (33, "1.5"))
    off = card((5, 3), (11, 2), (13, "D"), (27, "50."))
    case = read(valley_with(block("DCAI", on, off)))
    assert case.bus[2, [Bus.PD, Bus.QD]].tolist() == [128, 43]


def test_individual_machines_count_where_dbar_has_no_generation():
    machines = [card((5, bus), (16, 3), (19, 2), (27, "6."), (32, "1.")) for bus in (3, 40)]
    case = read(valley_with(block("DGEI", *machines)))
    assert case.gen[:, :3].tolist() == [[1, 82, 20], [3, 12, 2], [40, 50, 10]]


def test_a_static_compensator_holds_its_bus_with_reactive_power_alone():
    svc = card((5, 3), (10, 1), (26, "2."), (32, "12."), (37, "-50."), (42, "100."))
    case = read(valley_with(block("DCER", svc)))
    assert case.gen[2, :10].tolist() == [3, 0, 12, 100, -50, 0.99, 100, 1, 0, 0]
    assert (case.bus[2, Bus.TYPE], case.gen_name[2]) == (2, "São João SVC")


@pytest.mark.parametrize(("bypass", "x"), [(" ", -0.015), ("L", 0)])
def test_a_series_compensator_is_a_branch(bypass, x):
    record = card((5, 2), (14, 3), (16, 2), (19, bypass), (43, "-1.5"), (64, 300))
    case = read(valley_with(block("DCSC", record)))
    assert_allclose(case.branch[4, :6], [2, 3, 0, x, 0, 300])


def test_line_shunts_follow_their_circuit_in_either_direction():
    shunts = block("DSHL", card((5, 3), (14, 2), (16, 1), (23, "-10."), (29, "-4.")))
    header = card((5, 2), (13, 3), (16, 1), (18, "F"), (51, 3))
    text = valley_with(shunts, block("DBSH", bank(header, (1, 1, "-7."))))
    assert read(text).bus[:, Bus.BS].tolist() == [0, -4, 15 - 10 - 7, 0]
    off = edited(text, "    2         3 1 ", "    2         3 1D")
    assert read(off).bus[:, Bus.BS].tolist() == [0, 0, 15, 0]


@pytest.mark.parametrize(("column", "live", "open_end"), [(6, 2, 1), (10, 1, 2)])
def test_a_circuit_open_at_one_end_is_what_kron_reduction_leaves(column, live, open_end):
    line = card((5, 2), (15, 3), (17, 2), (26, "1."), (32, "20."), (38, "30."), (43, ".95"))
    shunts = block("DSHL", card((5, 2), (14, 3), (16, 2), (23, "-10."), (29, "-4.")))
    plain = admittance(read(VALLEY))
    alone = (admittance(read(valley_with(block("DLIN", line), shunts))) - plain).toarray()
    expected = np.zeros((4, 4), dtype=complex)
    through = alone[live, open_end] * alone[open_end, live] / alone[open_end, open_end]
    expected[live, live] = alone[live, live] - through
    opened = block("DLIN", line[: column - 1] + "D" + line[column:])
    actual = admittance(read(valley_with(opened, shunts))) - plain
    assert_allclose(actual.toarray(), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("record", "bs", "control"),
    [
        (bus_bank("D", "", (3, 2, "10."), (1, 0, "-10.")), 35, [[3, 5, 45, 10]]),
        (bus_bank("D", "-99.", (3, 2, "10."), (1, 1, "-25.")), 10, [[3, -10, 45, 0]]),
        (bus_bank("C", "12.5", (3, 2, "10.")), 27.5, [[3, 15, 45, 0]]),
        (bus_bank("F", "50.", (1, 1, "80.")), 65, []),
        (bus_bank("F", "", (2, "", "8.")), 31, []),
        (bank(card((5, 3), (18, "D"), (45, "S")), (2, 1, "8.")), 8, [[3, 0, 16, 8]]),
    ],
)
def test_a_bank_gives_the_range_of_its_whole_bus(record, bs, control):
    case = read(valley_with(block("DBSH", record)))
    assert (case.bus[2, Bus.BS], case.shunt_control.tolist()) == (bs, control)


def test_a_change_to_a_bank_switches_its_groups():
    change = "\n".join([card((5, 3), (7, "M")), card((2, 0), (5, "M"), (15, 3)), "FBAN"])
    case = read(valley_with(block("DBSH", bus_bank("D", "", (3, 1, "10.")), change)))
    assert (case.bus[2, Bus.BS], case.shunt_control.tolist()) == (45, [[3, 15, 45, 10]])


def pole(control="P", set_point="100.", status="L"):
    """100 MW at 200 kV is 0.5 kA, which loses 2 MW in 8 ohms."""
    bridge = (26, 2), (38, "10."), (44, "80."), (50, "64.")
    return valley_with(
        block("DELO", card((4, 1), (12, "200."), (43, status))),
        block("DCBA", card((4, 10), (8, 1), (28, "200.")), card((4, 20))),
        block("DCLI", card((4, 10), (12, 20), (23, "8."))),
        block(
            "DCNV",
            card((4, 1), (12, 2), (17, 10), (24, "R"), *bridge),
            card((4, 2), (12, 3), (17, 20), (24, "I"), *bridge),
        ),
        block(
            "DCCV",
            card((4, 1), (10, control), (16, set_point), (34, "15.")),
            card((4, 2), (8, "F"), (10, control), (34, "18.")),
        ),
    )


def current_lag(kv, degrees):
    """The phase of the fundamental, from the waveform: the current rises as a sine's integral."""
    start, drop = np.radians(degrees), 2 * 3 / np.pi * 10 * 0.5
    no_load = (kv + drop) / np.cos(start)
    edges = np.linspace(start, np.arccos(2 * kv / no_load - np.cos(start)), 2001)
    return np.angle(-np.diff(np.cos(edges)) @ np.exp(0.5j * (edges[1:] + edges[:-1])))


@pytest.mark.parametrize("text", [pole(), pole("C", "500.")])
def test_a_dc_pole_is_a_fixed_pair_of_injections(text):
    (link,) = read(text).dcline
    assert_allclose(link[:5], [2, 3, 1, 100, 98])
    assert_allclose(link[[DcLine.PMIN, DcLine.PMAX, DcLine.LOSS0, DcLine.LOSS1]], [100, 100, 2, 0])
    assert link[DcLine.QF] == pytest.approx(-100 * np.tan(current_lag(200, 15)), rel=1e-6)
    assert link[DcLine.QT] == pytest.approx(-98 * np.tan(current_lag(196, 18)), rel=1e-6)
    assert link[DcLine.QMINF] == link[DcLine.QMAXF] == link[DcLine.QF]


def test_a_pole_that_is_off_carries_nothing():
    assert read(pole(status="D")).dcline[0, :7].tolist() == [2, 3, 0, 0, 0, 0, 0]


def test_what_is_left_out_is_said_once_with_a_count():
    text = valley_with(block("DINJ", "    2     10.", "    3     10."), block("DCAR"))
    assert (
        remarks(text) == f"sample: DINJ records are left out (2, from line 43)\n{remarks(VALLEY)}"
    )


def test_a_block_under_a_mistyped_code_is_not_lost_in_silence():
    assert "FGER records are left out (2, from line 29)" in remarks(edited(VALLEY, "DGER", "FGER"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("120.  40.  15.", "120.  40.   - ", r"line 13: shunt \(columns 69-73\) is '-'"),
        ("120.  40.  15.", "120.4 4.   15.", r"line 13: Ql \(columns 64-68\) is '4 4.'"),
        ("  40.  15.  21000", "40.  15.  21000", "line 13: .* left of their columns"),
        ("    2 L  B", "    1 L  B", "line 12: bus number 1 is used twice: line 11"),
        ("    2 L  B", "    2 L7 B", r"line 12: type \(column 8\) is '7'"),
        ("    2 L  B", "    2ML  B", "line 12: .* no earlier record"),
        ("    2 L  B", "\t2 L  B", "line 12: a tab"),
        (LINE_2_3, LINE_2_3.replace("3", "4"), r"line 19: to bus \(columns 11-15\) is '4'"),
        (" -30.  45.", "  50.  45.", r"line 14: gen row 2: Qmin \(column 5\) is 50"),
        ("   5.    80.", "  85.    80.", r"line 30: Pmin \(columns 9-14\) is '85.'"),
        ("99999\nDLIN", "DLIN", "line 15: DLIN comes before the 99999 that ends DBAR"),
        ("99999\nDLIN", "9999\nDLIN", "line 15: 9999 marks the old four-digit layout"),
        ("DLIN\n", "", "line 17: expected a code"),
        ("EXLF NEWT", "DBSH\n    3\n99999", "line 43: this bank has no FBAN"),
    ],
)
def test_a_fault_names_its_line(old, new, message):
    with pytest.raises(mopf.CaseError, match=message):
        read(edited(VALLEY, old, new))


def test_a_file_cut_anywhere_is_refused():
    for end in range(1, len(VALLEY) - 1, 5):
        with pytest.raises(mopf.CaseError, match=r"line \d+: "):
            read(VALLEY[:end])


def test_every_public_file_loads_but_the_one_that_is_off_its_columns(grids):
    files = {path.name: path for path in grids.glob("pwf/*.[pP][wW][fF]")}
    with pytest.raises(mopf.CaseError, match=r"line 23: .* left of their columns"):
        mopf.load_case(files.pop("107barras_s_se.pwf"))
    del files[(grids / NATIONAL).name]
    assert len([mopf.load_case(path) for path in files.values()]) == 18


def test_the_national_case_has_its_published_size(grids):
    case = mopf.load_case(grids / NATIONAL)
    series_compensators = 68
    assert (len(case.bus), len(case.branch)) == (7282, 10755 + series_compensators)
    assert (len(case.dcline), (case.bus[:, Bus.TYPE] == 3).sum()) == (14, 5)
    assert case.bus[case.bus_in_service, Bus.PD].sum() == pytest.approx(107532, abs=0.5)
    assert case.dcline[0, DcLine.PT] == pytest.approx(805.2, abs=0.05)  # the inverter's DCCV


@pytest.mark.parametrize("name", ["9bus", "500bus", "d_16barras_Lev", "sistemaCTEEP"])
def test_solved_files_reproduce_their_voltages_to_the_last_stored_digit(grids, name):
    case = mopf.load_case(grids / f"pwf/{name}.pwf")
    assert_same_voltages(voltages(case), stored_voltages(case), vm=1e-3, va=1)


def test_fourteen_dc_poles_leave_the_national_equivalent_at_its_stored_angles(grids):
    case = mopf.load_case(grids / "pwf/LENA_CASO_FINAL_EQV2020_AC_Full.pwf")
    assert_allclose(voltages(case)[1], case.bus[:, Bus.VA], atol=1)


@pytest.mark.parametrize("name", ["3bus", "9bus", "500bus"])
def test_raw_twins_give_the_same_power_flow(grids, name):
    pwf, raw = (mopf.load_case(grids / f"pwf/{name}.{kind}") for kind in ("pwf", "raw"))
    assert_same_voltages(voltages(pwf), voltages(raw), vm=5e-4, va=0.01)


def test_the_300_bus_twins_agree_but_for_what_the_export_changed(grids):
    """The export dropped 1,011 MW of negative generation and every Gs, moved eight shunts,
    rounded the set points, and replaced the converters' angles by their limits.
    """
    pwf, raw = (mopf.load_case(grids / f"pwf/300bus.{kind}") for kind in ("pwf", "raw"))
    gen, bus = raw.gen.copy(), raw.bus.copy()
    assert gen[:, Gen.PG].clip(max=0).sum() == pytest.approx(-1011.5, abs=0.1)
    gen[:, Gen.PG] = gen[:, Gen.PG].clip(min=0)
    gen[:, Gen.VG] = (gen[:, Gen.VG] + 1e-9).round(3)
    bus[:, [Bus.GS, Bus.BS]] = pwf.bus[:, [Bus.GS, Bus.BS]]
    exported = raw.replace(gen=gen, bus=bus, dcline=pwf.dcline)
    assert_same_voltages(voltages(pwf), voltages(exported), vm=1e-3, va=0.2)
    assert_allclose(pwf.shift_control[:, 1:3], raw.shift_control[:, 1:3])
    assert_allclose(pwf.dcline[:, :5], raw.dcline[:, :5], atol=0.01)
