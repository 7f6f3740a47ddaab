"""What could change the answer is modelled, or else named in a warning."""

import io
import zipfile

import numpy as np
import pytest

import mopf
from mopf.case.columns import Branch
from mopf.formats import parse
from tests.formats.cases import TWO_BUS
from tests.formats.test_raw import in_version
from tests.formats.utility import edited, read, remarks, sample

pytestmark = pytest.mark.filterwarnings("ignore::mopf.CaseWarning")
RAW, PWF, CDF = (sample(f"valley.{kind}") for kind in ("raw", "pwf", "cdf"))


@pytest.mark.parametrize(
    "field", ["branch_currents", "ne_branch", "branch_oltc_pst", "user_constraints", "anything"]
)
@pytest.mark.parametrize("value", ["[1 2 3]", "7", "{1 'a'}", "struct('x', 1)", "sparse(1, 2, 3)"])
def test_a_matpower_field_that_is_not_modelled_is_named(field, value):
    assert (
        remarks(f"{TWO_BUS}mpc.{field} = {value};") == f"fields kept but not modelled (1): {field}"
    )


def test_labels_and_empty_fields_give_no_warning():
    fields = "mpc.areas = [1 1]; mpc.genfuel = {'coal'}; mpc.note = 'x'; mpc.storage = [];"
    assert remarks(TWO_BUS + fields + "mpc.bus_coords = [1 2; 3 4]; mpc.switch = {};") == ""


def test_every_field_that_cannot_be_read_is_named():
    assert remarks(TWO_BUS + "mpc.A = rand; mpc.userfcn = @f;").endswith("; also userfcn")


@pytest.mark.parametrize(
    ("limits", "setting", "warns"),
    [
        ("0 -10", "", True),
        ("10 0", "", True),
        ("0 0", "", False),
        ("10 -10", "", False),
        ("0 -10", "mpc.constant_power_factor = 1;", False),
    ],
)
def test_a_dispatchable_load_names_constant_power_factor(limits, setting, warns):
    text = f"{TWO_BUS}mpc.gen(2, :) = [2 0 0 {limits} 1 100 1 0 -30];{setting}"
    assert ("constant_power_factor=True" in remarks(text)) == warns


def test_angle_limits_that_matpower_would_drop_are_kept_with_a_warning():
    text = edited(edited(TWO_BUS, "mpc.version = '2';", ""), "-360 360", "-30 30")
    assert read(text).branch[0, Branch.ANGMAX] == 30
    assert "no version, and the angle limits of 1 branches are kept" in remarks(text)
    assert remarks(text + "mpc.gen(1, 21) = 0;") == ""


def test_a_machine_on_a_load_bus_does_not_run():
    text = sample("machine_on_load_bus.raw")
    flow = mopf.power_flow(read(text))
    assert flow.vm[1] == pytest.approx(0.983323, abs=1e-6)
    assert flow.pg[0] == pytest.approx(30.207, abs=1e-3)
    assert "load bus (IDE 1) are out of service, as in PSS/E (1, on line 11)" in remarks(text)


@pytest.mark.parametrize(
    ("text", "old", "new", "remark"),
    [
        (RAW, "0, 100.00", "1, 100.00", "IC = 1 marks a change case"),
        (RAW, "80.0,5.0,1,1.0", "80.0,5.0,1,1.0,0,1,0,1,0,1,4,1", "WMOD 4"),
        (RAW, "\nQ", "\n7,8\n0\nQ", "after the last section of version 33"),
        (in_version(35), "GENERAL,", "SOLVER, FNSL, VARLIM=99,", "reactive_limits=True"),
        (in_version(35), "GENERAL,", "SOLVER, ACTAPS=0, AREAIN=1,", "adjustments AREAIN ("),
        (in_version(35), "GENERAL,", "OTHER,", "system-wide OTHER records"),
        (
            PWF.replace("QLIM L", "QLIM D"),
            "QLIM D",
            "QLIM L",
            "reactive_limits=True (1, on line 4)",
        ),
        (PWF.replace("QLIM L", "QLIM D"), "EXLF NEWT", "EXLF NEWT QLIM", "reactive_limits=True"),
        (PWF, "CTAP L", "CTAP L CPHS D CINT L RMON L", "the options CTAP, CINT (1, on line 4)"),
        (PWF, "EXLF NEWT", "ARQV REST\n1", "ARQV commands are not carried out"),
        (CDF, "LOSS ZONES", "DC LINKS", "DC LINKS cards are left out (1, on line 15)"),
        (CDF, "-999\nLOSS", "-999\n   2    3\nLOSS", "unheaded cards are left out (1, on line 14)"),
    ],
    ids=range(12),
)
def test_what_a_utility_file_asks_for_is_said_once(text, old, new, remark):
    assert remark not in remarks(text)
    assert remarks(edited(text, old, new)).count(remark) == 1


def test_a_change_case_that_cannot_stand_alone_is_named():
    with pytest.raises(mopf.CaseError, match=r"no such bus \(IC = 1 marks a change case"):
        read(edited(edited(RAW, "0, 100.00", "1, 100.00"), "3,-40", "3,-41"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"x": "' + 20_000 * "x" + '", "per_unit": true}', "PowerModels JSON.*export_matpower"),
        ('{"network": {"caseid": {"fields": ["ic"]}}}', "RAWX.*RAW file of version 35"),
        ('<rdf:RDF xmlns:cim="http://iec.ch/TC57/CIM100#">', "CGMES.*pypowsybl"),
        ('<n:network xmlns:n="http://www.powsybl.org/schema/iidm/1_12">', "XIIDM.*pypowsybl"),
        ("##C 2007.05.01\n##N\n", "UCTE-DEF.*pypowsybl"),
    ],
    ids=range(5),
)
def test_a_format_that_is_not_read_is_named_with_a_way_to_convert_it(text, message):
    with pytest.raises(mopf.CaseError, match=message):
        read(text)


def test_a_cgmes_archive_and_a_powermodels_dict_are_named():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("grid_EQ_001.xml", "")
    with pytest.raises(mopf.CaseError, match="zip archive of CIM/CGMES"):
        parse(file.getvalue(), "grid")
    with pytest.raises(mopf.CaseError, match="PowerModels JSON"):
        mopf.load_case({"baseMVA": 1, "per_unit": np.True_, "bus": {}, "gen": {}, "branch": {}})
