"""Which module of the package imports which, annotations and imports inside functions included."""

import ast
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(__file__).parents[1] / "mopf"


class Import(NamedTuple):
    source: str
    target: str
    scope: str  # the class and function in which the statement stands, joined by dots


def name_of(path: Path) -> str:
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


TREES = {name_of(path): ast.parse(path.read_bytes()) for path in sorted(PACKAGE.rglob("*.py"))}
COMPILED = {name_of(path) for path in PACKAGE.rglob("*.pyx")}


def imports(source: str, node: ast.AST, scope: str = "") -> Iterator[Import]:
    if isinstance(node, ast.Import):
        yield from (Import(source, alias.name, scope) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0, f"a relative import in {source} would escape the checks"
        for alias in node.names:
            name = f"{node.module}.{alias.name}"
            is_module = name in TREES or name in COMPILED
            yield Import(source, name if is_module else str(node.module), scope)
    elif isinstance(node, ast.ClassDef | ast.FunctionDef):
        scope = f"{scope}.{node.name}".lstrip(".")
    for child in ast.iter_child_nodes(node):
        yield from imports(source, child, scope)


IMPORTS = {
    found
    for source, tree in TREES.items()
    for found in imports(source, tree)
    if found.target.split(".")[0] == "mopf"
}
