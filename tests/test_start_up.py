"""`import mopf` and the command's help load only what they need, and every name is still there."""

import ast
import inspect
import subprocess
import sys

import pytest

import mopf
from mopf._choices import FRONT_METHODS, INDEX_NAMES
from mopf.expressions.catalogue import hyphenated
from mopf.fronts.generate import METHODS
from tests.import_graph import TREES


def loaded_by(code):
    program = f"import sys\n{code}\nprint(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


def test_importing_the_package_loads_none_of_its_parts():
    loaded = loaded_by("import mopf; assert set(mopf.__all__) <= set(dir(mopf))")
    assert not {name for name in loaded if name.startswith(("mopf.", "numpy"))}


@pytest.mark.parametrize("words", [["--help"], ["--version"], ["pareto", "--help"]], ids=" ".join)
def test_help_loads_no_dependency(words):
    loaded = loaded_by(f"from mopf.cli import main; assert main({words}) == 0")
    assert not loaded & {"numpy", "scipy", "rich"}


@pytest.mark.parametrize(
    ("code", "unused"),
    [
        ("import mopf; mopf.solve(mopf.load_case('ieee30'))", {"rich", "mopf.fronts"}),
        ("from mopf.cli import main; assert main(['solve', 'ieee30']) == 0", set()),
    ],
    ids=["library", "command"],
)
def test_a_solve_loads_no_more_than_it_uses(code, unused):
    assert not loaded_by(code) & {"scipy.sparse", "moocore", "matplotlib", "pandas", *unused}


def test_modules_are_attributes_of_the_package():
    loaded = loaded_by("import mopf; mopf.case.columns.Bus, mopf.tables.table_of, mopf.plots")
    assert "mopf.tables" in loaded


def test_type_checkers_see_the_names_that_a_program_gets():
    checked = next(node for node in TREES["mopf"].body if isinstance(node, ast.If))
    declared, starred = {}, {}
    exec(compile(ast.Module(checked.body, []), "mopf", "exec"), declared)
    exec("from mopf import *", starred)
    assert declared == starred


@pytest.mark.parametrize("name", ["solver", "case.columns", "__main__", ""])
def test_an_unknown_name_is_an_attribute_error(name):
    with pytest.raises(AttributeError, match="has no attribute"):
        mopf.__getattr__(name)


def test_the_help_lists_every_index_and_method():
    classes = [name for name in mopf.__all__ if inspect.isclass(getattr(mopf, name))]
    indices = [name for name in classes if mopf.Index in getattr(mopf, name).__mro__[1:]]
    assert tuple(map(hyphenated, indices)) == INDEX_NAMES
    assert tuple(METHODS) == FRONT_METHODS
