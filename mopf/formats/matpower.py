"""MATPOWER cases of version 1 or 2, as MATLAB source or as a MAT-file.

A source file is parsed and interpreted, and never run as code. These are understood:

- Comments, nested block comments, `...`, commas, arithmetic in cells, cell arrays, nested structs.
- Assignment, growth and deletion by subscript (ranges, `end`, masks), `if`, `for`, `break`,
  `continue`, `return` and `clear`.
- MATPOWER's `define_constants`, `idx_bus`, `idx_gen`, `idx_brch`, `idx_cost`, `idx_dcline`,
  `toggle_reserves` and `toggle_iflims`.
- The functions `abs sign sqrt exp log log10 sin cos tan asin acos atan atan2 deg2rad rad2deg floor
  ceil fix round mod min max sum any all find ismember isinf isnan isfinite isempty size numel
  length zeros ones eye sparse speye spalloc full repmat true false Inf NaN pi eps nargin double
  logical char strcmp struct isfield rmfield`.
- `disp display fprintf printf warning format more clc close`, which are passed over.

Any other statement is refused with its line if the case could depend on it. That includes a file
that starts from another with `loadcase`: run it in MATPOWER and use `savecase`. A field that mopf
does not use and cannot work out, such as a date, is left out with a warning.

These also give a warning:

- Bus type 0 becomes PV if the bus has a generator, or else PQ.
- A point repeated in a piecewise-linear cost is read once.
- Angle limits in version 1 are dropped, as in MATPOWER. Without a `version`, and with under 21
  columns in `gen`, they are kept, though MATPOWER drops them.
- A generator with Pmin < 0 = Pmax and Q on one side of 0 has a free Q, unless
  `constant_power_factor` is set.
- `reserves` and `if` that are not switched on are kept, for `with_reserves` and `with_interfaces`.
- Rows of `A` that use columns beyond Va, Vm, Pg and Qg are kept, and not modelled. So are `l` or
  `u` without `A`, and other fields such as `N` and `ne_branch`.

No warning comes from `areas`, solver output, a field that is empty or only text, or one whose name
ends in `_name`, `_id`, `_coords` or `_geo`. A sparse matrix stays sparse. Of a list of names with
several columns, only the first is kept. A fault in capability curves, `A`, storage or ramps raises
`CaseError` when they are used, and not on loading.

A MAT-file holds separate tables, or a struct: `mpc`, or the only one with a `bus`.

Limits: 64 levels of nesting; 2,000,000 numbers, names and symbols outside plain tables and lists of
names; 20,000,000 computed values and 10 more for each character, where a step in a loop counts as
200; and 64,000,000 values in a MAT-file, where a cell or a field counts as 20.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping

from mopf.case import Case
from mopf.errors import CaseError, CaseWarning
from mopf.formats import ppc
from mopf.formats.matlab import matfile
from mopf.formats.matlab.interpreter import Interpreter
from mopf.formats.matlab.parser import parse
from mopf.formats.matlab.syntax import Assignment, Matrix
from mopf.formats.matlab.tables import Block
from mopf.formats.matlab.values import Budget, Unknown, Value, copied, to_python
from mopf.formats.matpower_constants import INDEX_FUNCTIONS, define_constants
from mopf.formats.matpower_toggles import TOGGLE_FUNCTIONS

BASE_BUDGET = 20_000_000
BUDGET_PER_CHARACTER = 10

_MOST_NAMED = 20
_VERSION_1_OUTPUTS = (*ppc.REQUIRED, "areas", "gencost")
_SIGNS = re.compile(
    r"(?:^|;)[ \t]*(?:function[ \t]*(?:\[|[ \t]\w+[ \t]*=)|mpc[ \t]*[.=]"
    r"|(?:\w+\.)?(?:baseMVA[ \t]*=|bus[ \t]*=[ \t]*\[))",
    re.MULTILINE,
)


def recognises(text: str) -> bool:
    """Whether some statement starts a function or sets a part of a case."""
    return _SIGNS.search(text) is not None


def read(text: str, name: str) -> Case:
    """The case that the source would return if MATLAB ran it."""
    outputs, body = parse(text)
    budget = Budget(BASE_BUDGET + BUDGET_PER_CHARACTER * len(text))
    functions = INDEX_FUNCTIONS | TOGGLE_FUNCTIONS
    interpreter = Interpreter(functions, {"define_constants": define_constants}, budget)
    interpreter.run(body)
    fields, paths = _fields(interpreter.variables, outputs)
    if missing := ppc.missing_fields(fields):
        last_line = text.count("\n") + (not text.endswith("\n"))
        raise CaseError(f"line {last_line}: the file ends, and {missing}; is it cut short?")
    plain = _plain(copied(fields, budget))
    try:
        return ppc.read(plain, name)
    except CaseError as error:
        history = interpreter.history.get(paths.get(error.table or "", ""))
        if not history:
            raise
        place = _place(history, error.row, fields[error.table or ""])
        raise CaseError(f"{place}: {error}", error.table, error.row) from None


def read_mat(data: bytes, name: str) -> Case:
    """The case in a MAT-file."""
    fields, _ = _fields(matfile.variables(data), [])
    return ppc.read(_plain(fields), name)


def _fields(
    variables: Mapping[str, Value], outputs: list[str]
) -> tuple[dict[str, Value], dict[str, str]]:
    """The fields of the case, and for each its name in the file."""
    holder = _struct_name(variables, outputs)
    if holder is None:
        paths = dict(zip(_VERSION_1_OUTPUTS, outputs or _VERSION_1_OUTPUTS, strict=False))
        if len(outputs) == 5 and outputs[4] == "gencost":
            paths["gencost"] = paths.pop("areas")
        fields = {key: variables[path] for key, path in paths.items() if path in variables}
        return {**fields, "version": "1"}, paths
    struct = variables.get(holder, {})
    if not isinstance(struct, dict):
        raise CaseError(str(struct) if isinstance(struct, Unknown) else f"{holder} is not a struct")
    return struct, {key: f"{holder}.{key}" for key in struct}


def _struct_name(variables: Mapping[str, Value], outputs: list[str]) -> str | None:
    """The variable that holds the case, or None if its tables are separate variables."""
    if outputs:
        return outputs[0] if len(outputs) < len(ppc.REQUIRED) else None
    if "mpc" in variables:
        return "mpc"
    cases = [key for key, value in variables.items() if isinstance(value, dict) and "bus" in value]
    if len(cases) > 1:
        raise CaseError(f"the file holds several cases ({', '.join(cases)}), and none is named mpc")
    return cases[0] if cases else None


def _plain(fields: dict[str, Value]) -> dict[str, Value]:
    """The fields as Python values. One that is unknown may be left out only if mopf ignores it."""
    plain = {}
    left_out: list[tuple[str, Unknown]] = []
    for key, value in fields.items():
        unknowns: dict[str, Unknown] = {}
        if (converted := to_python(value, key, unknowns)) is not None:
            plain[key] = converted
        if unknowns and key in ppc.USED:
            raise CaseError(f"{next(iter(unknowns.values()))} (needed for {key})", key)
        left_out += unknowns.items()
    if left_out:
        path, unknown = left_out[0]
        message = f"unused fields that cannot be read are left out ({len(left_out)})"
        others = "".join(f"; also {other}" for other, _ in left_out[1:_MOST_NAMED])
        warnings.warn(f"{message}, such as {path}: {unknown}{others}", CaseWarning, stacklevel=2)
    return plain


def _place(history: list[Assignment], row: int | None, table: Value) -> str:
    """The line of a table's row, or else of the table, and of the last statement to change it."""
    made, changed = history[0], history[-1]
    line = made.line
    if row and isinstance(made.value, Matrix):
        parts = made.value.rows
        lines = [
            n for part in parts for n in (part.lines if isinstance(part, Block) else [part.line])
        ]
        if row <= len(lines) == len(table):
            line = lines[row - 1]
    return f"line {line}" + ("" if changed is made else f" (table changed on line {changed.line})")
