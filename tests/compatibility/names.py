"""The public names, with their signatures, bases and attributes, wherever they are defined."""

import dataclasses
import inspect
from enum import Enum
from importlib import import_module
from inspect import Parameter

import mopf
from tests.compatibility.records import plain

MODULES = ["mopf", "mopf.terms", "mopf.report", "mopf.plots", "mopf.case.columns", "mopf.cli"]
SINGLE_NAMES = ["mopf.__version__", "mopf.tables.table_of"]
OPERATORS = ["add", "radd", "sub", "mul", "rmul", "truediv", "neg", "le", "ge", "len", "call"]
PROTOCOLS = {"_repr_html_", *(f"__{name}__" for name in OPERATORS)}
# Arguments that make an instance, for the attributes that the class itself does not show.
ARGUMENTS = {
    "CaseError": ["message"],
    "NotConverged": ["message"],
    "Infeasible": [None],
    "FrontInterrupted": [None],
    "ActiveDeviation": ["case"],
    "ReactiveDeviation": ["case"],
    "RedispatchCost": ["case"],
    "InterchangeDeviation": [{1: 0}],
}


def describe():
    return {path: _entry(path, value) for path, value in public().items()}


def public():
    paths = [f"{module}.{name}" for module in MODULES for name in _exported(import_module(module))]
    return {path: find(path) for path in [*paths, *SINGLE_NAMES]}


def find(path):
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def _exported(module):
    if hasattr(module, "__all__"):
        return module.__all__
    return [
        name
        for name, value in vars(module).items()
        if name[0] != "_" and getattr(value, "__module__", "mopf").startswith("mopf")
    ]


def _entry(path, value):
    if inspect.ismodule(value) or path == "mopf.__version__":
        return {}
    if inspect.isclass(value):
        return _class(value)
    return {"parameters": parameters(value)} if callable(value) else {"value": _constant(value)}


def _constant(value):
    return plain(value, lambda item: getattr(item, "__name__", None) or type(item).__name__)


def parameters(function):
    """For each, its `position` if it has one, whether it may be named, and its `default`."""
    described = {}
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        if one.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
            described["*" if one.kind == Parameter.VAR_POSITIONAL else "**"] = {}
        elif one.name != "self" and (one.name[0] != "_" or one.default is one.empty):
            entry = described[one.name] = {}
            if one.kind != Parameter.KEYWORD_ONLY:
                entry["position"] = position
            if one.kind != Parameter.POSITIONAL_ONLY:
                entry["keyword"] = True
            if one.default is not one.empty:
                entry["default"] = _constant(_default(function, one))
    return described


def _default(function, parameter):
    field = getattr(function, "__dataclass_fields__", {}).get(parameter.name)
    has_factory = field and field.default_factory is not dataclasses.MISSING
    return field.default_factory() if has_factory else parameter.default


def _class(kind):
    if issubclass(kind, Enum):
        return {"members": {name: member.value for name, member in kind.__members__.items()}}
    known = [*public().values()]
    bases = [x for x in kind.__mro__[1:-1] if x in known or x.__module__ == "builtins"]
    own = [base for base in kind.__mro__ if base.__module__.startswith("mopf")]
    members = {name: getattr(kind, name, None) for base in own for name in vars(base)}
    methods = {name: x for name, x in members.items() if inspect.isroutine(x) and callable(x)}
    fields = (
        [one.name for one in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    instance = _instance(kind)
    attributes = {*members, *fields, *getattr(instance, "__dict__", ())} - {*methods}
    entry = {
        "bases": _set(base.__name__ for base in bases),
        "fields": _set(fields),
        "attributes": _set(attributes),
        "methods": {name: {"parameters": parameters(methods[name])} for name in _set(methods)},
        "protocols": dict.fromkeys(sorted(PROTOCOLS & {*members}), True),
    }
    if isinstance(instance, mopf.Index):
        entry["index"] = {key: getattr(instance, key) for key in ("name", "unit", "maximised")}
    if any("__init__" in vars(base) or "__new__" in vars(base) for base in own):
        arguments = parameters(kind)
        if not any(name[0] == "_" for name in arguments):  # or else only mopf can make one
            entry["parameters"] = arguments
    elif not issubclass(kind, BaseException):
        entry["parameters"] = {}
    return entry


def _instance(kind):
    if kind.__name__ in ARGUMENTS:
        return kind(*ARGUMENTS[kind.__name__])
    can_be_made = issubclass(kind, mopf.Index) and all(
        "default" in one or name[0] == "*" for name, one in parameters(kind).items()
    )
    return kind() if can_be_made else None


def _set(names):
    return {name: True for name in sorted(names) if name[0] != "_"}
