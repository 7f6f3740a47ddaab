"""Expected optima are Ipopt's, on an independent model of the same problems."""

import codecs
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import mopf
from mopf.study_files import read_study

DATA = Path(__file__).parent / "data"
START = 'version = 1\ncase = "four_bus"\n'
LEAST_COST = 1802.641


@pytest.fixture
def study(run):
    def study(text, flags="--json"):
        Path("study.toml").write_text(text, encoding="utf-8")
        return run(f"run study.toml {flags}")

    return study


def test_a_version_1_file_still_runs(run):
    document = run(f"run '{DATA / 'version1.toml'}' --json").json
    assert document["objective"] == approx(LEAST_COST, rel=1e-5)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "cp1252"),
    ],
)
def test_as_notepad_saves_it_with_paths_relative_to_the_file(run, mark, encoding, line_end):
    Path("work/grids").mkdir(parents=True)
    mopf.load_case("four_bus").save("work/grids/São.mat")
    text = "# Tensão\nversion = 1\ncase = 'grids\\São.mat'\n".replace("\n", line_end)
    Path("work/study.toml").write_bytes(mark + text.encode(encoding))
    assert run("run work/study.toml --json").json["objective"] == approx(LEAST_COST, rel=1e-5)


def test_a_bundled_name_is_not_sought_in_the_working_folder(run):
    Path("four_bus").write_text("something else")
    Path("work").mkdir()
    Path("work/study.toml").write_text(START)
    assert run("run work/study.toml").code == 0


def test_changes_reach_the_case(tmp_path):
    (tmp_path / "study.toml").write_text(
        START + "[changes]\nload_scale = {3 = 2}\nbranches_out = 2\ngenerators_out = [1]\n"
        "rating = {4 = 130}\n[controls]\nshifts.1 = [-5, 5]"
    )
    case = read_study(tmp_path / "study.toml").case.to_ppc()
    assert case["bus"][:, 2].tolist() == [0, 150, 200, 0]
    assert case["branch"][:, [5, 10]].tolist() == [[0, 1], [0, 0], [0, 1], [130, 1]]
    assert case["gen"][:, 7].tolist() == [0, 1]
    assert case["shift_control"].tolist() == [[1, -5, 5, 0]]


def test_a_front(study):
    front = '[front]\nindices = ["cost", "emission"]\npoints = 5\nmethod = "even"\nworkers = 1'
    values = study(f'version = 1\ncase = "ieee30"\n{front}').json["values"]
    assert len(values) == 5
    assert np.min(values, axis=0) == approx([800.4111, 0.20481716], rel=1e-5)


def test_a_sweep_of_two_weights_at_once(study):
    text = START + (
        'objective = "voltage-deviation"\nlimits = [\n'
        '"soft-limit(active-deviation([10.1, 239.9]), $w, 100, 1e-5)",\n'
        '"soft-limit(reactive-deviation([0, 7.5]), $w, 100, 1e-5)"]\n'
        '[sweep]\nparameter = "w"\nstart = 1\nstop = 1e4\ncount = 5\nlogarithmic = true'
    )
    document = study(text).json
    assert document["values"] == [1, 10, 100, 1000, 10000]
    objectives = [document["results"][place]["objective"] for place in (0, 1, 4)]
    assert objectives == approx([1.0222238, 10.216273, 10207.198], rel=1e-5)


def test_a_sweep_of_text(study):
    text = 'version = 1\ncase = "ieee$n"\n[sweep]\nparameter = "n"\nvalues = ["30", 57]'
    objectives = [result["objective"] for result in study(text).json["results"]]
    assert objectives == approx([800.4111, 144014.20], rel=1e-5)
    assert "144,014" in study(text, "").out


def test_a_value_without_a_solution_is_listed_and_is_no_answer(study):
    text = START + 'changes.load_scale = "$x"\n[sweep]\nparameter = "x"\nvalues = '
    ending = study(text + "[6, 1]")
    assert [result["status"] for result in ending.json["results"]] == ["infeasible", "done"]
    assert ending.code == 0 and "objective" not in ending.json["results"][0]
    assert "1500 MW of load against 1400" in study(text + "[6, 1]", "--out some").out
    assert study(text + "[6]", "--out none").code == 3
    assert [path.parent.name for path in Path().glob("*/report.html")] == ["some"]


SWEEP = START + 'objective = "$w * loss"\n[sweep]\nparameter = "w"\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "starts with its format version"),
        ("version = 2\nnew_key = 1", "the format version is 2, and this mopf reads version 1"),
        ("version = true", "version: expected a whole number"),
        ('version = "1"', 'version: "1" in quotes is text; write 1 without the quotes'),
        (START + 'solver.tol = "1e-8"', "write 1e-8 without the quotes"),
        (START + 'controls.discrete = "true"', "write true without the quotes"),
        (START + '[front]\nindices = ["cost", "loss"]\npoints = 1e8', "limit of 100,000"),
        ("version = 1", "names its case"),
        ('version = 1\ncase = "grid.m"', "grid.m is neither a file nor a bundled case"),
        ('version = 1\ncase = "C:\\grids\\a.m"', "in a path write /"),
        ("version = 1\ncase = ieee57", "line 2, column 8: this is not valid TOML"),
        ("version = 1\ncase = \u201cieee57\u201d", "straight"),
        (START + "[solver]\ntol = 0,001", "decimal point"),
        (START + "limits = " + "[" * 5000, "nested"),
        (START + 'objectiv = "loss"', "unknown key 'objectiv'; did you mean 'objective'?"),
        (START + "[control]", "did you mean 'controls'?"),
        (START + "[solver]\nmax-iterations = 9", "in [solver]; did you mean 'max_iterations'?"),
        (START + '[solver]\nobjective = "loss"', "it belongs at the top of the file"),
        (START + "tol = 1e-8", "it belongs in [solver]"),
        (START + "[[solver]]", "solver must be one table"),
        (START + 'objective = "los"', "objective: in 'los': no index is called"),
        (START + 'objective = "emission"', "needs an emission table"),
        (START + 'objective = "tap-deviation"', "taps = [0.9, 1.1] in [controls]"),
        (START + "limits = [15]", "limits: expected text in quotes, not 15"),
        (START + 'solver.tol = "small"', 'solver.tol: expected a number, not "small"'),
        (START + "changes.load_scale = nan", "changes.load_scale: expected a"),
        (START + "changes.load_scale = 1" + "0" * 400, "changes.load_scale: expected a"),
        (START + "changes.rating = {one = 1}", "expected a bus number or a row"),
        (START + "changes.rating = {9 = 1}", "has no branch 9"),
        (START + "controls.taps = [1]", "controls.taps: expected [min, max]"),
        (START + 'controls.hold = "tap"', "did you mean 'taps'?"),
        (START + 'controls.discrete = "no"', "expected true or false"),
        (START + 'security.branches = "some"', '"all" or a list of rows'),
        (START + "[front]", "needs its axes"),
        (START + 'objective = "loss"\n[front]', "has no objective"),
        (START + "controls.discrete = true\n[front]", "controls.discrete"),
        (START + '[sweep]\nparameter = "w"\nvalues = [1]', "write $w"),
        (START + "[sweep]\nvalues = [1]", "needs a name"),
        (SWEEP + "values = [1]\n[front]", "not both"),
        (SWEEP + "values = [1]\ncount = 2", "either values, or else start, stop and count"),
        (SWEEP + "values = []", "has 0 values"),
        (SWEEP + "start = 0\nstop = 1\ncount = 1e9", "from 1 to 10,000"),
        (SWEEP + "start = 0\nstop = 1\ncount = 2\nlogarithmic = true", "above 0"),
        (SWEEP + 'values = [1, "?"]', "with w = ?: objective"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_bad_study_is_refused_with_its_file_and_cause(study, text, cause):
    ending = study(text)
    assert ending.code == 2
    assert ending.json["error"].startswith("study.toml: ") and cause in ending.json["error"]
