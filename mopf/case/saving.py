"""A case as a file that MATPOWER runs and that loads back to the same numbers."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy  # which loads scipy.sparse, slow to import, on first use
from numpy.typing import NDArray

from mopf._files import write_atomically
from mopf._typing import Floats
from mopf.case.columns import COLUMNS, Branch, Bus, Control, DcLine, Gen, Storage
from mopf.case.data import CaseData
from mopf.case.mat_writer import is_sparse, mat_file
from mopf.case.operating import is_switched_on, linear_rows
from mopf.case.validation import as_matrix
from mopf.errors import CaseError, CaseWarning

BUS_ZERO = "bus_zero"  # MATPOWER has no bus 0: this field holds the number that stands for it
# For each struct, MATPOWER's function that switches it on, and the fields which that asks for.
TOGGLES = {
    "reserves": ("toggle_reserves", {"zones", "req", "cost"}),
    "if": ("toggle_iflims", {"map", "lims"}),
}

_BUS_COLUMNS: dict[str, list[int]] = {
    "bus": [Bus.NUMBER],
    "gen": [Gen.BUS],
    "branch": [Branch.FROM, Branch.TO],
    "dcline": [DcLine.FROM, DcLine.TO],
    "shunt_control": [Control.ELEMENT],
    "storage": [Storage.BUS],
}
_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")
_KEYWORD = re.compile(
    r"break|case|catch|classdef|continue|do|else|elseif|for|function|global|if|otherwise|parfor"
    r"|persistent|return|spmd|switch|try|until|while|end.*|unwind_protect.*"
)
_UNWRITABLE = re.compile("([\x00-\x1f\x7f\ud800-\udfff])")
_DEEPEST = 16


def save(case: CaseData, path: str | os.PathLike[str]) -> None:
    """Write MATLAB source, or a MAT-file if `path` ends in .mat."""
    target = Path(os.path.expanduser(path))
    fields = _fields(case)
    if target.suffix.lower() == ".mat":
        write_atomically(target, mat_file("mpc", fields))
    else:
        write_atomically(target, _source(fields, target.stem) + _toggle_calls(case, fields))
    if target.suffix == ".m" and not _IDENTIFIER.fullmatch(target.stem):
        _warn(
            f"MATLAB cannot call a file named {target.name}; for MATPOWER, "
            f"name it {_function_name(target.stem)}.m or save a .mat file"
        )


def renumbered(tables: Mapping[str, Any], old: float, new: float) -> dict[str, Any]:
    """`tables` with one bus under another number."""
    changed = dict(tables)
    for name, columns in _BUS_COLUMNS.items():
        try:
            table = as_matrix(name, tables.get(name, ())).copy()
        except CaseError:  # a faulty storage table is kept as it is
            continue
        if table.shape[1] > max(columns):
            changed[name] = table
            table[:, columns] = np.where(table[:, columns] == old, new, table[:, columns])
    return changed


def _fields(case: CaseData) -> dict[str, Any]:
    """The case as MATLAB's kinds of value: text, matrices, cell arrays and structs."""
    ppc = case.to_ppc() | _linear_fields(case)
    if 0 in case.bus_numbers:
        stand_in = case.bus_numbers.max() + 1
        ppc = renumbered(ppc, 0, stand_in) | {BUS_ZERO: stand_in}
        _warn(f"MATPOWER has no bus 0, so it is saved as bus {stand_in}; mopf reads it back as 0")
    left_out: list[str] = []
    fields = _struct(
        dict(sorted(ppc.items(), key=lambda item: item[0] in case.extras)), left_out, 0
    )
    if left_out:
        _warn(f"{len(left_out)} fields have no form in a MATPOWER file: {', '.join(left_out)}")
    return fields


def _linear_fields(case: CaseData) -> dict[str, Any]:
    """MATPOWER refuses a dense A, and one without both l and u. A faulty A is saved as it is."""
    try:
        rows = linear_rows(case)
    except CaseError:
        return {}
    if rows is None:
        return {}
    fields = (
        {}
        if is_sparse(given := case.extras["A"])
        else {"A": scipy.sparse.csr_array(as_matrix("A", given))}
    )
    for name, none in (("l", -np.inf), ("u", np.inf)):
        if 0 in np.shape(case.extras.get(name, [])):
            fields[name] = np.full(len(rows.lower), none)
    return fields


def _toggle_calls(case: CaseData, fields: Mapping[str, Any]) -> str:
    return "".join(
        f"\nmpc = {toggle}(mpc, 'on');\n"
        for field, (toggle, needed) in TOGGLES.items()
        if is_switched_on(case, field) and needed <= fields[field].keys()
    )


def _warn(message: str) -> None:
    warnings.warn(message, CaseWarning, stacklevel=4)


def _struct(fields: Mapping[Any, Any], left_out: list[str], depth: int) -> dict[str, Any]:
    struct = {}
    for key, value in fields.items():
        try:
            if not _IDENTIFIER.fullmatch(key):
                raise TypeError
            struct[key] = _matlab_value(value, left_out, depth + 1)
        except (TypeError, OverflowError):
            left_out.append(str(key))
    return struct


def _matlab_value(value: Any, left_out: list[str], depth: int) -> Any:
    """Raises TypeError for a value that MATLAB has no form for."""
    if depth > _DEEPEST:
        raise TypeError
    if isinstance(value, str):
        return value
    if is_sparse(value):  # before Mapping, which a DOK matrix is
        return _compressed_columns(value)
    if isinstance(value, Mapping):
        return _struct(value, left_out, depth)
    table = _as_array(value)
    if table.dtype.kind in "biuf":
        return table.astype(float)
    cells = np.empty(table.shape, dtype=object)
    for place, item in np.ndenumerate(table):
        cells[place] = _matlab_value(item, left_out, depth + 1)
    return cells


def _compressed_columns(value: Any) -> Any:
    if value.dtype.kind not in "biuf" or value.ndim > 2:
        raise TypeError
    table = (value if value.ndim == 2 else value.reshape(-1, 1)).astype(float).tocsc(copy=True)
    table.sum_duplicates()
    table.eliminate_zeros()
    return table


def _as_array(value: Any) -> NDArray:
    if isinstance(value, list | tuple):
        table = _numbers_in(value)
        if table is None:
            table = np.fromiter(value, dtype=object, count=len(value))
    elif isinstance(value, np.ndarray | np.number | np.bool_ | int | float):
        table = np.asarray(float(value) if isinstance(value, int) else value)
    else:
        raise TypeError
    if table.ndim > 2 or table.dtype.kind not in "biufOU":
        raise TypeError
    return table if table.ndim == 2 else table.reshape(-1, 1)


def _numbers_in(items: list[Any] | tuple[Any, ...]) -> NDArray | None:
    if not items or isinstance(items[0], str):
        return None
    try:
        table = np.array(items)
    except ValueError:
        return None
    return table if table.dtype.kind in "biuf" else None


def _function_name(stem: str) -> str:
    name = re.sub(r"[^A-Za-z0-9]", "_", stem)
    return (name if name[:1].isalpha() and not _KEYWORD.fullmatch(name) else f"case_{name}")[:63]


def _source(fields: dict[str, Any], stem: str) -> str:
    header = f"function mpc = {_function_name(stem)}\n% A MATPOWER case, written by mopf.\n"
    return "\n".join([header, *_assignments("mpc", fields)])


def _assignments(path: str, value: Any) -> Iterator[str]:
    if isinstance(value, dict) and value:
        for key, item in value.items():
            yield from _assignments(f"{path}.{key}", item)
        return
    columns = Storage if path == "mpc.storage" else COLUMNS.get(path.removeprefix("mpc."))
    heading = (
        "\t".join(["%", *(column.name.lower() for column in columns)]) + "\n" if columns else ""
    )
    yield f"{heading}{path} = {_literal(value)};\n"


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, dict):
        pairs = (f"'{key}', {{{_literal(item)}}}" for key, item in value.items())
        return f"struct({', '.join(pairs)})"
    if is_sparse(value):
        return _sparse(value.tocoo())
    if value.dtype != object:
        return _matrix(value)
    rows = "".join("\t" + "\t".join(map(_literal, row)) + ";\n" for row in value if len(row))
    return f"{{\n{rows}}}"


def _matrix(table: Floats) -> str:
    if not table.size:
        return f"zeros({table.shape[0]}, {table.shape[1]})"
    rows = "".join("\t" + "\t".join(map(repr, row)) + ";\n" for row in table.tolist())
    for python, matlab in [(".0\t", "\t"), (".0;", ";"), ("inf", "Inf"), ("nan", "NaN")]:
        rows = rows.replace(python, matlab)
    return rows.strip("\t;\n") if table.size == 1 else f"[\n{rows}]"


def _sparse(table: Any) -> str:
    entries = [table.row + 1.0, table.col + 1.0, table.data] if table.nnz else []
    arguments = [*(_matrix(column[:, None]) for column in entries), *map(str, table.shape)]
    return f"sparse({', '.join(arguments)})"


def _text(text: str) -> str:
    pieces = _UNWRITABLE.split(text.replace("'", "''"))
    parts = [f"char({ord(piece)})" if n % 2 else f"'{piece}'" for n, piece in enumerate(pieces)]
    return parts[0] if len(parts) == 1 else f"[{', '.join(parts)}]"
