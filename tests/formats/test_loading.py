"""`load_case`: names, paths, encodings and dicts."""

import gzip

import numpy as np
import pytest
from pypower.api import case9, ppoption, runpf

import mopf
from mopf import CaseError, _files
from mopf.formats import text
from tests.formats.cases import DATA, TWO_BUS, assert_same

NAMED = TWO_BUS + "mpc.bus_name = {'São João'; 'Itá'};\n"


@pytest.mark.parametrize(("name", "buses"), [("four_bus", 4), ("ieee30", 30), ("ieee57", 57)])
def test_bundled_cases_load_from_any_folder(name, buses, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).mkdir()
    case = mopf.load_case(name)
    assert (case.name, len(case.bus)) == (name, buses)
    assert mopf.load_case(case) is case


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1", "cp1252"],
)
def test_any_encoding_line_end_and_extension(encoding, line_end, tmp_path):
    path = tmp_path / "grid.RAW"
    path.write_bytes(NAMED.replace("\n", line_end).encode(encoding))
    case = mopf.load_case(path)
    assert case.bus_name == ("São João", "Itá")
    assert case.bus[:, 2].tolist() == [0, 50]


def test_windows_1252_beyond_latin_1_and_the_dos_end_mark():
    assert text.decode(b"\x80 \x96 \x81\r\n\x1a") == "€ \N{EN DASH} \x81\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"\x7fELF\x02\n\x00\x00\x00", "line 2: a zero byte"),
        (gzip.compress(TWO_BUS.encode(), mtime=0), "gzip"),
        (TWO_BUS.encode("utf-16")[:61], "line 2: the UTF-16 text is cut short"),
        (b"bus,load\n1,50\n", "line 1: this is not a MATPOWER"),
        (b"def case9():\n    ppc = {}\n", "Python source"),
        (b'{"_class": "pandapowerNet"}', "not one pandapower net"),
    ],
    ids=range(8),
)
def test_a_file_that_is_no_case(content, message, tmp_path):
    path = tmp_path / "grid.m"
    path.write_bytes(content)
    with pytest.raises(CaseError, match=message) as error:
        mopf.load_case(path)
    assert str(error.value).startswith(f"{path}: ")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (DATA / "absent.m", r"absent\.m: no such file"),
        (DATA, "a folder"),
        ("ieee75", r"neither a file nor a bundled case \(four_bus, ieee30, ieee30_solar, ieee57\)"),
        ("", "neither a file"),
        ("a/\0", "cannot be read"),
        (None, "not from NoneType"),
    ],
)
def test_a_source_that_is_no_file(source, message):
    with pytest.raises(CaseError, match=message):
        mopf.load_case(source)


def test_the_limits_on_size(monkeypatch):
    monkeypatch.setattr(text, "MAX_LINES", 10)
    with pytest.raises(CaseError, match="limit of 10 lines"):
        mopf.load_case("four_bus")
    monkeypatch.setattr(_files, "MAX_BYTES", 10)
    with pytest.raises(CaseError, match="larger than the limit"):
        mopf.load_case("four_bus")


def test_a_dict_is_copied_and_comes_back_from_to_ppc():
    ppc = case9()
    case = mopf.load_case(ppc)
    ppc["bus"][:], ppc["areas"][:] = 0, 0
    np.testing.assert_equal(case.to_ppc(), case9())
    assert_same(mopf.load_case(case.to_ppc()), case)


def test_a_dict_of_lists_without_a_version_keeps_its_angle_limits():
    ppc = {key: np.asarray(value).tolist() for key, value in case9().items() if key != "version"}
    ppc["gen"] = [row[:10] for row in ppc["gen"]]
    ppc["branch"][0][11:] = -20, 20
    assert mopf.load_case(ppc).branch[0, 11:].tolist() == [-20, 20]


def test_a_solved_dict_loses_the_solver_output():
    case = mopf.load_case(runpf(case9(), ppoption(VERBOSE=0, OUT_ALL=0))[0])
    assert case.branch.shape == (9, 13)
    assert set(case.extras) == {"areas"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bus": [[1, 2], [3]]}, "bus is not a table of numbers"),
        ({"bus": None}, "bus table is empty"),
        ({"baseMVA": [1, 2]}, "baseMVA must be one number"),
        ({"flow_limit": np.ones(3)}, "flow_limit must be"),
        ({"gen_name": [{}, {}, {}]}, "gen_name row 1: a name is text"),
    ],
)
def test_a_bad_dict(change, message):
    with pytest.raises(CaseError, match=message):
        mopf.load_case(case9() | change)
