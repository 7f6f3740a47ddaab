"""The language of case files. Octave confirms every expected value."""

import numpy as np
import pytest

from mopf import CaseError, CaseWarning
from mopf.formats.matlab import scanner
from tests.formats.cases import NEXT_LINE, TWO_BUS, load_text, needs_octave, octave

A = "a = [1 2 3; 4 5 6]; "
PROGRAMS = {
    "x = [1 -2, 3 - 4, 5-6, 7 +8 + 9];": [[1, -2, -1, -1, 7, 17]],
    "x = [- 1, 2 -  3\n 4 * 2 6/ 3];": [[-1, -1], [8, 2]],
    "b = 2; x = [b -b (3) b' b(1) ~b];": [[2, -2, 3, 2, 2, 0]],
    "x = [1. .5 1e3 1.E-2 2d1 +3];": [[1, 0.5, 1000, 0.01, 20, 3]],
    "x = [1, 2,; 3, 4,;;\n\n];": [[1, 2], [3, 4]],
    "x = [1 ... one\n 2; ...\n 3 ...\n 4 % ...\n 5 6];": [[1, 2], [3, 4], [5, 6]],
    "x = [1 2\n%{\n3 4\n%}\n5 6 %{\n7 8];": [[1, 2], [5, 6], [7, 8]],
    "x = [-2^2, 2^-1, 2^3^2, 2^-1^2, -3*-2, 1-2-3, 8/4/2];": [[-4, 0.5, 64, 0.25, 6, -4, 1]],
    "x = 1./[2 4] + 2.^[1 2] .* 3;": [[6.5, 12.25]],
    "x = [1:3, 10:-4:1, 5:1, 1:2+1 == 2];": [[1, 2, 3, 10, 6, 2, 0, 1, 0]],
    "x = [numel(0:0.1:0.3), 1 < 2 & 2 < 1 | 1, 1 || nothing];": [[4, 1, 1]],
    "x = [Inf -inf 1/0 NaN];": [[np.inf, -np.inf, np.inf, np.nan]],
    "x = [round([0.5 1.5 -2.5 0.49]) fix(-1.7) mod(-1, 3) mod(2, 0)];": [[1, 2, -3, 0, -1, 2, 2]],
    "x = [[1; 2] [3; 4]; [] 5 6];": [[1, 3], [2, 4], [5, 6]],
    A + "x = a * a';": [[14, 32], [32, 77]],
    A + "x = a - [1; 4];": [[0, 1, 2], [0, 1, 2]],
    A + "x = [a(end), a(end, 1), a(1, end-1), a(3), a(min(end, 9))];": [[6, 4, 2, 2, 6]],
    A + "x = a(:)';": [[1, 4, 2, 5, 3, 6]],
    A + "x = a(a > 2);": [[4], [5], [3], [6]],
    A + "x = a([1 2; 3 4]);": [[1, 4], [2, 5]],
    A + "x = [sum(a), sum(a, 2)', max(a), min(a(:)), any(a > 5)];": [
        [5, 7, 9, 6, 15, 4, 5, 6, 1, 0, 0, 1]
    ],
    A + "[r, c] = size(a); x = [r c length(a) isempty(a) find(a == 5)];": [[2, 3, 3, 0, 4]],
    A + "x = a; x(:, 2) = []; a(1) = 9;": [[1, 3], [4, 6]],
    A + "x = a; x(end + 1, :) = 7; x(1, 4) = 8;": [[1, 2, 3, 8], [4, 5, 6, 0], [7, 7, 7, 0]],
    A + "x = a; x(:, [1 2]) = x(:, [2 1]); x(:, 3) = [0 9];": [[2, 1, 0], [5, 4, 9]],
    A + "x = a; x(find(a(:, 1) > 9), 2) = 0; x(x == 6) = -1;": [[1, 2, 3], [4, 5, -1]],
    A + "x = a(ismember(a(:, 1), [4 7]), :);": [[4, 5, 6]],
    "x = []; x(:, 2) = [1; 2];": [[0, 1], [0, 2]],
    "x = [1 2] > 1; x(1) = 0.5;": [[1, 1]],
    "x = [repmat([1 2], 2, 1), zeros(2, 1), 3 * ones(2)];": [[1, 2, 0, 3, 3]] * 2,
    "s.a.b = 1; t = s; t.a.b = 2; x = [s.a.b t.a.b isfield(s, 'a')];": [[1, 2, 1]],
    "c = {'coal'; 'wind'}; c{3} = 'wind'; x = find(strcmp(c, 'wind'));": [[2], [3]],
    "x = []; for k = 1:9, if k == 2, continue, elseif k > 3, break, end, x(end+1) = k; end": [
        [1, 3]
    ],
    "x = [1 2]; if [1 0], x = 3; end; if [], x = 4; end": [[1, 2]],
}


@pytest.mark.parametrize(("program", "expected"), PROGRAMS.items())
def test_a_program_gives_what_matlab_gives(program, expected):
    case = load_text(f"{TWO_BUS}{program}\nmpc.answer = x;")
    np.testing.assert_array_equal(case.extras["answer"], np.array(expected, float), strict=True)


@needs_octave
def test_octave_agrees_with_the_expected_values(tmp_path):
    # Octave, unlike MATLAB, opens a block comment at a "%{" that ends a line of code.
    programs = {program.replace("6 %{", "6 %"): value for program, value in PROGRAMS.items()}
    show = "printf('%d ', rows(x)); printf('%.17g ', x'); printf('\\n');"
    lines = octave("".join(f"clear x\n{p}\n{show}\n" for p in programs), tmp_path).splitlines()
    for (program, expected), line in zip(programs.items(), lines, strict=True):
        printed = np.array(line.split(), dtype=float)
        np.testing.assert_array_equal(printed, [len(expected), *np.ravel(expected)], program)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("mpc = scale_load(2, mpc);", "'scale_load' is not a variable or a function"),
        ("mpc.bus(:, PD) = 0;", "'PD' is not a variable"),
        ("f = rand(1);\nmpc.bus(:, 3) = f * mpc.bus(:, 3);", "'rand' is not"),
        ("if rand > 0.5, mpc.baseMVA = 1; end", "'rand' is not"),
        ("adjust_loads", "'adjust_loads', which could change the data"),
        ("load other.mat", "'load', which could change the data"),
        ("eval('mpc.baseMVA = 1');", "'eval' runs code"),
        ("disp(evalc('mpc.baseMVA = 1'));", "'evalc' runs code"),
        ("mpc.genco", "cut short"),
        ("while 1, end", "'while' blocks"),
        ("mpc.('baseMVA') = 1;", "unexpected '\\('"),
        ("mpc.baseMVA += 1;", "unexpected '\\+'"),
        ("mpc.bus(3, :) = [1 2];", "1 by 2 values do not fit 1 by 13"),
        ("mpc.baseMVA = mpc.bus(3, 1);", "subscript 3 is outside a table of 2 by 13"),
        ("mpc.bus(0, 1) = 1;", "0 is not a valid subscript"),
        ("mpc.baseMVA = sqrt(-1);", "not a real number"),
        ("mpc.baseMVA = 1 / [1 2];", "cannot work out"),
        ("mpc.gencost = [2 0 0 1,, 5];", "unexpected ','"),
        ("mpc.gencost = [2 0 0 1 1.2.3];", "unexpected"),
        ("mpc.gencost = [2 0 0 1 \N{MINUS SIGN}5];", "is not MATLAB"),
        ("mpc.note = 'open", "quote is never closed"),
        ("%{\nmpc.baseMVA = 1;", "block comment is never closed"),
        ("x = zeros(1e6);", "more than its limit"),
        ("for k = 1:1e6, end", "more than its limit"),
        ("x = 1:Inf;", "more than its limit"),
        ("x = (1:1e5)' + (1:1e5);", "more than its limit"),
        ("mpc.bus(1e9, 1) = 1;", "more than its limit"),
        ("x = 'ab'; for k = 1:99, x = [x x]; end", "more than its limit"),
        ("x = 1; for k = 1:99, x = {x}; end", "limit of 64 levels"),
        ("x = " + "(" * 5000 + "1" + ")" * 5000, "limit of 64 levels"),
        ("if 1, " * 5000, "limit of 64 levels"),
    ],
    ids=lambda value: value[:30],
)
def test_what_could_change_the_data_is_refused_with_its_line(statement, cause):
    with pytest.raises(CaseError, match=f"^line {NEXT_LINE}: .*{cause}"):
        load_text(TWO_BUS + statement)


def test_nothing_is_run_as_code(tmp_path):
    trace = tmp_path / "trace"
    with pytest.raises(CaseError, match="'system'"):
        load_text(f"{TWO_BUS}system('touch {trace}');")
    assert not trace.exists()


@pytest.mark.parametrize(
    "statement",
    [
        "clc; close all; format long; warning off; disp('done')",
        "started = cputime; helper = @(x) 2 * x;",
        "if 0, mpc = scale_load(2, mpc); end",
        "return\nmpc.baseMVA = 1;",
        "function mpc = other\nmpc.baseMVA = 1;",
        "x = " + " + ".join(["1"] * 2000),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_change_the_data_is_passed_over(statement):
    assert load_text(TWO_BUS + statement).base_mva == 100


def test_an_unused_field_that_cannot_be_worked_out_is_left_out_with_a_warning():
    with pytest.warns(CaseWarning, match=f"left out \\(2\\), such as made: line {NEXT_LINE}"):
        case = load_text(TWO_BUS + "mpc.made = datestr(now);\nmpc.more.x = rand; mpc.more.y = 2;")
    assert case.extras == {"more": {"y": 2}}


@pytest.mark.parametrize("end_of_row", ["\n", "; % row\n", "; ...\n", ";"])
def test_plain_tables_do_not_count_towards_the_limit_on_tokens(monkeypatch, end_of_row):
    monkeypatch.setattr(scanner, "MAX_TOKENS", 200)
    rows = "".join(f"{n} {-n}, 0.5{end_of_row}" for n in range(9000))
    table = load_text(f"{TWO_BUS}mpc.long = [{rows}];").extras["long"]
    assert table.tolist() == [[n, -n, 0.5] for n in range(9000)]
    with pytest.raises(CaseError, match="limit of 200 numbers, names and symbols"):
        load_text(TWO_BUS + "x = 1;" * 100)
