"""Imports run one way, as docs/architecture.md says."""

import ast
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "mopf"
LAYERS = [
    *("__main__", "cli", "study_files", "__init__", "report", "fronts", "optimise", "studies"),
    *("opf", "model", "results", "plots", "tables", "indices", "terms", "formats", "case"),
    *("_csv", "_files", "errors", "_arrays", "_threads", "_typing", "_core"),
]
LOOKED_UP_WHEN_CALLED = {("indices/targets.py", "__init__")}  # a target that is itself a solve


def layer_of(module):
    """A name that is no part of the package, such as `mopf.Cost`, comes from its `__init__`."""
    part = f"{module}.".split(".")[1]
    is_part = part and ((PACKAGE / part).is_dir() or (PACKAGE / f"{part}.py").exists())
    return part if is_part else "__init__"


def imports(node):
    """Those inside functions too, but not those for annotations alone."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0, "a relative import would escape this check"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def upward_imports(path):
    place = path.relative_to(PACKAGE)
    above = LAYERS[: LAYERS.index(place.parts[0].removesuffix(".py"))]
    for module in imports(ast.parse(path.read_text(encoding="utf-8"))):
        if module.split(".")[0] == "mopf" and layer_of(module) in above:
            yield place.as_posix(), layer_of(module)


def test_no_layer_imports_one_above_it():
    found = {pair for path in PACKAGE.rglob("*.py") for pair in upward_imports(path)}
    assert found == LOOKED_UP_WHEN_CALLED


@pytest.mark.parametrize("pattern", ["*.pyx", "*.pxd"])
def test_the_core_imports_no_other_layer(pattern):
    source = "".join(path.read_text(encoding="utf-8") for path in PACKAGE.glob(f"_core/{pattern}"))
    assert source
    assert re.findall(r"^\s*(?:from|c?import) (?:mopf\b(?!\._core)|\.\.).*", source, re.M) == []
