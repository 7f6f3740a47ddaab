import io
import struct

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal
from pypower.api import case9

import mopf
from mopf.formats import parse
from tests.formats.cases import TWO_BUS, load_text, needs_octave, octave

pytestmark = pytest.mark.filterwarnings("ignore:fields kept but not modelled")

FORMS = [
    ("A = sparse([1;1;2], [1 3 2], [4 5 6], 2, 4)", [[4, 0, 5, 0], [0, 6, 0, 0]]),
    ("A = sparse([1 2 2], [2 1 1], [4 5 6])", [[0, 4], [11, 0]]),
    ("A = sparse(1, 2:3, -1, 1, 3, 10)", [[0, -1, -1]]),
    ("A = sparse([1 2; 1 2], [1 1; 2 2], [1 2; 3 4])", [[1, 3], [2, 4]]),
    ("A = sparse([], [], [], 1, 2)", [[0, 0]]),
    ("A = sparse([0 1; 2 0])'", [[0, 2], [1, 0]]),
    ("A = sparse(1, 3); A(1, [1 3]) = [7 8]; A(2, end) = 9; A(1) = 0", [[0, 0, 8], [0, 0, 9]]),
    ("A = spalloc(2, 2, 4); A(:, [2 2]) = [1 2; 3 4]", [[0, 2], [0, 4]]),
    ("A = [sparse(2, 1) speye(2); 1 2 3]", [[0, 1, 0], [0, 0, 1], [1, 2, 3]]),
    ("A = []; for k = 1:2, A = [A; sparse(1, k, k, 1, 2)]; end", [[1, 0], [0, 2]]),
    ("A = -2 * speye(2) / 4 - sparse(1, 2, 3, 2, 2)", [[-0.5, -3], [0, -0.5]]),
    ("B = speye(3); C = B; C(2, 2) = 5; A = B(2:end, [3 2])", [[0, 1], [1, 0]]),
    ("A = speye(2); A(1, :) = []; A = sparse(full(A) * size(A, 2))", [[0, 2]]),
]


@pytest.mark.parametrize(("source", "expected"), FORMS)
def test_the_usual_ways_to_write_a_sparse_matrix(source, expected):
    assert_array_equal(load_text(f"{TWO_BUS}{source}; mpc.A = A;").extras["A"].toarray(), expected)


def test_a_matrix_too_large_to_be_full_is_built_row_by_row():
    source = "mpc.A = sparse(200, 1e6); for k = 1:200, mpc.A(k, 5000 * k) = k; end"
    table = load_text(TWO_BUS + source).extras["A"]
    assert (table.shape, table.nnz, table[199, 999_999]) == ((200, 10**6), 200, 200)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("sparse(3, 1, 1, 2, 2)", "outside the sparse matrix of 2 by 2"),
        ("sparse([1 2], [1 2 3], 1)", "differ in number"),
        ("sparse(0, 1, 1)", "0 is not a valid subscript"),
        ("[speye(2); speye(3)]", "differ in their number of columns"),
        ("speye(1e5) + 1", "too large"),
    ],
)
def test_a_faulty_matrix_is_left_out_with_its_cause(source, cause):
    with pytest.warns(mopf.CaseWarning, match=f"A: line 10: .*{cause}"):
        assert "A" not in load_text(f"{TWO_BUS}mpc.A = {source};").extras


def mat(**fields):
    file = io.BytesIO()
    scipy.io.savemat(file, {"mpc": case9() | fields})
    return file.getvalue()


@pytest.mark.parametrize("name", ["saved.m", "saved.mat"])
@pytest.mark.parametrize(
    "dense", [[[0, 0.1, 0], [-np.inf, 0, 3]], [[0, 0]], [[2]], [[True, False]]]
)
def test_a_sparse_field_survives_saving(tmp_path, name, dense):
    table = scipy.sparse.csr_matrix(np.array(dense))
    for case in (mopf.load_case(case9() | {"A": table.tolil()}), parse(mat(A=table), "test")):
        case.save(tmp_path / name)
        assert_array_equal(mopf.load_case(tmp_path / name).extras["A"].toarray(), dense)
    if name == "saved.mat":
        assert_array_equal(scipy.io.loadmat(tmp_path / name)["mpc"]["A"][0, 0].toarray(), dense)


def test_a_table_of_the_case_may_be_sparse():
    case = parse(mat(bus=scipy.sparse.csc_matrix(case9()["bus"])), "test")
    assert_array_equal(case.bus, case9()["bus"])


def test_an_entry_outside_a_stored_matrix_is_damage():
    data = mat(A=scipy.sparse.csc_matrix(([1.0, 2.0], ([771, 772], [0, 0])), shape=(800, 1)))
    with pytest.raises(mopf.CaseError, match="damaged: an entry lies outside"):
        parse(data.replace(struct.pack("<ii", 771, 772), struct.pack("<ii", 771, 800)), "test")


@needs_octave
def test_octave_agrees_on_the_forms_and_reads_what_is_saved(tmp_path):
    show = "printf('%d ', issparse(A)); printf('%g ', full(A)'); printf('\\n');\n"
    script = "".join(f"{source}; {show}" for source, _ in FORMS)
    case = load_text(f"{TWO_BUS}mpc.{FORMS[0][0]};")
    for name in ("saved.m", "saved.mat"):
        case.save(tmp_path / name)
        script += f"A = loadcase('{name}').A; {show}"
    printed = [list(map(float, line.split())) for line in octave(script, tmp_path).splitlines()]
    assert printed == [[1, *np.ravel(table)] for _, table in FORMS + 2 * FORMS[:1]]
