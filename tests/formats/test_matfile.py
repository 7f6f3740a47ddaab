import io
import struct
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from pypower.api import case9

import mopf
from mopf import CaseError, CaseWarning
from mopf.formats import parse
from mopf.formats.matlab import matfile
from tests.formats.cases import DATA, assert_same, needs_octave, octave


def mat(variables, **options):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, **options)
    return file.getvalue()


def tagged(kind, data, order="<"):
    return struct.pack(f"{order}II", kind, len(data)) + data + bytes(-len(data) % 8)


def variable(name, kind, shape, content, order="<"):
    flags, sizes = struct.pack(f"{order}II", kind, 0), struct.pack(f"{order}ii", *shape)
    heading = tagged(6, flags, order) + tagged(5, sizes, order) + tagged(1, name, order)
    return tagged(14, heading + content, order)


HEADER = mat({})


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("name", ["mpc", "results"])
def test_a_struct(name, compressed):
    names = [f"São {n}" for n in range(9)]
    ppc = case9() | {"bus_name": np.array(names, dtype=object)}
    case = parse(mat({name: ppc}, do_compression=compressed), "test")
    np.testing.assert_array_equal(case.branch, ppc["branch"])
    np.testing.assert_array_equal(case.gen, ppc["gen"])
    assert case.bus_name == tuple(names)


def test_separate_variables_and_a_character_matrix():
    ppc = case9()
    np.testing.assert_array_equal(parse(mat(ppc), "test").gencost, ppc["gencost"])
    case = parse(mat({"mpc": ppc | {"gen_name": ["a", "bcd", "ef"]}}), "test")
    assert case.gen_name == ("a", "bcd", "ef")


def test_big_endian_numbers_stored_in_a_narrower_type():
    numbers = tagged(3, struct.pack(">4h", 1, 2, -3, 400), ">")
    data = HEADER[:124] + b"\x01\x00MI" + variable(b"x", 6, (2, 2), numbers, ">")
    assert matfile.variables(data)["x"].tolist() == [[1, -3], [2, 400]]


def test_a_complex_field_is_left_out_and_a_complex_table_refused():
    with pytest.warns(CaseWarning, match="such as A: it is complex"):
        parse(mat({"mpc": case9() | {"A": 1j * scipy.sparse.eye(3).tocsc()}}), "test")
    with pytest.raises(CaseError, match=r"complex.*needed for bus"):
        parse(mat({"mpc": case9() | {"bus": case9()["bus"] * 1j}}), "test")


@pytest.mark.parametrize("compressed", [False, True])
def test_a_file_cut_short(compressed):
    data = mat({"mpc": case9()}, do_compression=compressed)
    for length in [*range(20, 128, 9), *range(129, len(data), 7)]:
        with pytest.raises(CaseError, match="cut short"):
            parse(data[:length], "test")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (HEADER + variable(b"x", 6, (2**31 - 1, 2**31 - 1), tagged(9, bytes(8))), "limit"),
        (HEADER + variable(b"x", 6, (1000, 1000), tagged(9, bytes(8))), "does not match"),
        (HEADER + variable(b"x", 1, (1000, 1000), b""), "lacks one of its parts"),
        (HEADER + variable(b"x", 6, (-1, 1), tagged(9, bytes(8))), "not valid"),
        (HEADER + tagged(15, b"not zlib"), "cannot be unpacked"),
        (b"MATLAB 7.3 MAT-file".ljust(600), "-v7"),
        (mat({"a": case9(), "b": case9()}), r"several cases \(a, b\)"),
        (mat({"x": 1}), "no baseMVA, no bus"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused(data, message):
    with pytest.raises(CaseError, match=message):
        parse(data, "test")


def test_the_limits_on_nesting_and_unpacked_size(monkeypatch):
    nested = b""
    for _ in range(100):
        nested = variable(b"x", 1, (1, 1), nested)
    with pytest.raises(CaseError, match="limit of 64 levels"):
        parse(HEADER + nested, "test")
    monkeypatch.setattr(matfile, "MAX_BYTES", 2**20)
    with pytest.raises(CaseError, match="unpacks beyond the limit of 1 MiB"):
        parse(HEADER + tagged(15, zlib.compress(bytes(2**21))), "test")


@needs_octave
def test_what_octave_makes_of_a_source_file_is_the_same_case(tmp_path):
    saves = "save -v6 six.mat mpc; save -v7 seven.mat mpc; save -text text.mat mpc"
    octave(f"mpc = loadcase('{DATA / 'feeder.m'}'); {saves}", tmp_path)
    for name in ("six.mat", "seven.mat"):
        assert_same(mopf.load_case(tmp_path / name), mopf.load_case(DATA / "feeder.m"))
    with pytest.raises(CaseError, match="Octave's text format"):
        mopf.load_case(tmp_path / "text.mat")


def test_the_public_files_hold_what_scipy_finds(grids):
    for file in grids.glob("matpower/*.mat"):
        case, mpc = mopf.load_case(file), scipy.io.loadmat(file, simplify_cells=True)["mpc"]
        np.testing.assert_array_equal(case.bus, mpc["bus"])
        np.testing.assert_array_equal(case.gen, mpc["gen"])
        np.testing.assert_array_equal(case.branch, mpc["branch"][:, :13])
