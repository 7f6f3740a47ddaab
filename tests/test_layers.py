"""Imports run one way, and no module keeps state, as docs/architecture.md says."""

import ast
import re
from graphlib import TopologicalSorter

import pytest

from tests.import_graph import IMPORTS, PACKAGE, TREES, Import, imports
from tests.module_state import state_of

LAYERS = [
    *("__main__", "cli", "study_files", "__init__", "report", "plots", "step_tables"),
    *("maps", "contingency_tables", "tables"),
    "stand_in",
    *("batches", "fronts", "schedules", "stacked", "optimise", "expressions", "targets"),
    *("studies", "opf"),
    *("model", "results", "indices", "terms", "formats"),
    *("case", "_csv", "_files", "_workers", "errors", "_arrays", "_threads", "_typing", "_core"),
    *("_choices", "_spelling", "_numbers"),
]
PRESENTING = {
    Import("mopf.results.point", "mopf.expressions.arguments", "OperatingPoint._as_index"),
    Import("mopf.results.result", "mopf.expressions.arguments", "Result._as_index_or_array"),
    Import("mopf.results.point", "mopf.tables.notebook", "OperatingPoint._repr_html_"),
    Import("mopf.results.point", "mopf.tables", "OperatingPoint.to_pandas"),
    Import("mopf.fronts.front", "mopf.tables.notebook", "Front._repr_html_"),
    Import("mopf.fronts.front", "mopf.tables.fronts", "Front.to_pandas"),
    Import("mopf.case.case", "mopf.tables.notebook", "Case._repr_html_"),
    Import("mopf.results.prices", "mopf.tables.notebook", "Multipliers._repr_html_"),
    Import("mopf.results.diagnosis", "mopf.tables.notebook", "Diagnosis._repr_html_"),
    Import("mopf.results.security", "mopf.tables.notebook", "SecurityReport._repr_html_"),
    Import("mopf.fronts.decisions", "mopf.tables.notebook", "PayoffTable._repr_html_"),
    Import(
        "mopf.studies.security.analysis",
        "mopf.contingency_tables",
        "ContingencyAnalysis._repr_html_",
    ),
    Import("mopf.fronts.front", "mopf.plots", "Front.plot"),
    Import("mopf.stacked.stacked", "mopf.step_tables.frames", "Stacked._repr_html_"),
    Import("mopf.stacked.stacked", "mopf.step_tables.frames", "Stacked.to_pandas"),
    Import("mopf.stacked.stacked", "mopf.report.parquet", "Stacked.to_parquet"),
    Import(
        "mopf.studies.security.analysis", "mopf.contingency_tables", "ContingencyAnalysis.to_pandas"
    ),
}
CACHES_OF_CONSTANTS = {("mopf.formats.matlab.functions", "cache(inspect.signature)")}


def depth(module):
    return LAYERS.index(f"{module}.__init__".split(".")[1])


def test_only_the_methods_that_present_a_result_import_from_above():
    assert {one for one in IMPORTS if depth(one.target) < depth(one.source)} == PRESENTING


@pytest.mark.parametrize("upward", sorted(PRESENTING), ids=lambda upward: upward.scope)
def test_a_method_that_presents_a_result_is_one_call(upward):
    node = TREES[upward.source]
    for name in upward.scope.split("."):
        node = next(child for child in node.body if getattr(child, "name", None) == name)
    statements = node.body[bool(ast.get_docstring(node)) :]
    assert [type(statement) for statement in statements] == [ast.ImportFrom, ast.Return]


def test_no_modules_import_each_other():
    graph = TopologicalSorter()
    for one in IMPORTS - PRESENTING:
        graph.add(one.source, one.target)
    assert "mopf.case.case" in list(graph.static_order())  # a CycleError lists the cycle


def test_imports_for_annotations_and_in_functions_count():
    source = "if TYPE_CHECKING:\n from mopf.case import Case\ndef f():\n from mopf import tables"
    found = list(imports("m", ast.parse(source)))
    assert found == [Import("m", "mopf.case", ""), Import("m", "mopf.tables", "f")]


def test_no_module_keeps_state():
    found = {(module, state) for module, tree in TREES.items() for state in state_of(tree)}
    assert found == CACHES_OF_CONSTANTS


@pytest.mark.parametrize(
    ("source", "is_state"),
    [
        ("def f():\n global n\n n = 1", True),
        ("KEPT = {}\ndef f(x):\n KEPT[x] = 1", True),
        ("KEPT: list = []\ndef f(x):\n KEPT.append(x)", True),
        ("KEPT = Kept()\ndef f(x):\n KEPT.model.count += 1", True),
        ("from mopf.terms import KEPT\ndef f(x):\n del KEPT[x]", True),
        ("class A:\n def f(self):\n  A.count = 1", True),
        ("class A:\n @classmethod\n def f(cls):\n  cls.kept.add(1)", True),
        ("KEPT = weakref.WeakKeyDictionary()", True),
        ("own = threading.local()", True),
        ("@functools.lru_cache(4)\ndef f(x): ...", True),
        ("@cache\ndef f(x): ...", True),
        ("@cache\ndef f(): ...", False),
        ("TABLE = {}\nTABLE[1] = 2\ndef f(x):\n return TABLE[x]", False),
        ("rows = ()\ndef f(rows):\n rows.append(1)", False),
    ],
)
def test_each_kind_of_state_is_found(source, is_state):
    assert bool(list(state_of(ast.parse(source)))) == is_state


@pytest.mark.parametrize("pattern", ["*.pyx", "*.pxd"])
def test_the_core_imports_no_other_layer(pattern):
    source = "".join(path.read_text(encoding="utf-8") for path in PACKAGE.glob(f"_core/{pattern}"))
    assert source
    assert re.findall(r"^\s*(?:from|c?import) (?:mopf\b(?!\._core)|\.\.).*", source, re.M) == []
