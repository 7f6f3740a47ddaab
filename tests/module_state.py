"""What a module's source shows of state that outlives a call."""

import ast
from collections.abc import Iterator

CACHES = {"cache", "lru_cache"}
STORES = {"local", "ContextVar", "WeakKeyDictionary", "WeakValueDictionary", "WeakSet"}
MUTATORS = {
    *("add", "append", "appendleft", "clear", "discard", "extend", "fill", "insert", "pop"),
    *("popitem", "popleft", "put", "remove", "reverse", "setdefault", "sort", "update"),
}


def state_of(tree: ast.Module) -> Iterator[str]:
    """The source of each place that keeps or changes such state."""
    outside = list(_outside_functions(tree))
    shared = {"cls", *(name for node in tree.body for name in _defined(node))}
    for node in outside:
        if isinstance(node, ast.Call) and _called(node) in CACHES | STORES:
            yield ast.unparse(node)
        elif isinstance(node, ast.FunctionDef | ast.Lambda):
            if _caches_by_argument(node):
                yield f"the cache of {node.name}"
            yield from _writes(node, shared - (_local_names(node) - {"cls"}))


def _outside_functions(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        yield child
        if not isinstance(child, ast.FunctionDef | ast.Lambda):
            yield from _outside_functions(child)


def _defined(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.ClassDef | ast.FunctionDef):
        return [statement.name]
    if isinstance(statement, ast.ImportFrom):
        is_own = str(statement.module).startswith("mopf")
        return [alias.asname or alias.name for alias in statement.names if is_own]
    return _assigned(statement)


def _assigned(node: ast.AST) -> list[str]:
    names = (one for one in ast.walk(node) if isinstance(one, ast.Name))
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def _local_names(function: ast.AST) -> set[str]:
    arguments = (node.arg for node in ast.walk(function) if isinstance(node, ast.arg))
    return {*arguments, *_assigned(function)}


def _called(node: ast.expr) -> str:
    return ast.unparse(node.func if isinstance(node, ast.Call) else node).rpartition(".")[2]


def _caches_by_argument(function: ast.FunctionDef | ast.Lambda) -> bool:
    decorators = {_called(one) for one in getattr(function, "decorator_list", ())}
    return bool(decorators & CACHES and ast.unparse(function.args))


def _writes(function: ast.AST, shared: set[str]) -> Iterator[str]:
    for node in ast.walk(function):
        is_part = isinstance(node, ast.Attribute | ast.Subscript)
        is_written = is_part and not isinstance(node.ctx, ast.Load)
        is_mutated = isinstance(node, ast.Attribute) and node.attr in MUTATORS
        if isinstance(node, ast.Global) or ((is_written or is_mutated) and _root(node) in shared):
            yield ast.unparse(node)


def _root(node: ast.AST) -> str | None:
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return getattr(node, "id", None)
