"""What a MATPOWER case holds that could change the answer, and that mopf does not model."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Gen
from mopf.case.mat_writer import is_sparse
from mopf.case.operating import SEGMENTS, is_switched_on
from mopf.case.storage import is_table_of_units
from mopf.case.validation import as_matrix
from mopf.errors import CaseError

# Labels, places on a map, what a solver left behind, and where a pandapower net's elements went.
HARMLESS = re.compile(
    r"areas|gentype|genfuel|\w+_(names?|ids?|coords?|coordinates|geo|geodata)"
    r"|f|et|iterations|order|internal|pandapower(_keywords)?|shunt_loss|storage_gen"
)
SWITCHES = {"reserves": "with_reserves", "if": "with_interfaces"}


def remarks(case: Case, fields: Mapping[str, Any]) -> Iterator[str]:
    """One for each kind of thing in `fields`, from which `case` was read."""
    present = [str(key) for key, value in case.extras.items() if _may_matter(str(key), value)]
    structs = [name for name in SWITCHES if name in present and isinstance(fields[name], Mapping)]
    known = (*structs, SEGMENTS, "A", "l", "u", *_for_schedules(case))
    if names := [name for name in present if name not in known]:
        yield f"fields kept but not modelled ({len(names)}): {', '.join(names)}"
    for name in structs:
        if not is_switched_on(case, name):
            yield (
                f"mpc.{name} is kept but not switched on, and so not modelled; "
                f"case.{SWITCHES[name]}() switches it on"
            )
    if "A" in present:
        yield from _further_columns(case)
    elif limits := [name for name in ("l", "u") if name in present]:
        yield f"fields kept but not modelled, as the case has no A: {', '.join(limits)}"
    loads = np.flatnonzero(_has_power_factor(case.gen) & case.gen_in_service)
    if len(loads) and "constant_power_factor" not in fields:
        yield (
            f"generators with Pmin < 0 = Pmax have their Q free ({len(loads)}, from gen row "
            f"{loads[0] + 1}); MATPOWER takes them as loads whose Q follows their P, "
            "as case.replace(constant_power_factor=True) does"
        )


def _for_schedules(case: Case) -> Iterator[str]:
    """`Profiles` give the length of a step, which by default agrees with a `time_elapsed` of 1."""
    if is_table_of_units(case.extras.get("storage")):
        yield "storage"
    with suppress(CaseError):
        if as_matrix("time_elapsed", case.extras.get("time_elapsed", ())).tolist() == [[1]]:
            yield "time_elapsed"


def _may_matter(name: str, value: Any) -> bool:
    """A field that is empty, or holds nothing but text, states no limit and no cost."""
    if HARMLESS.fullmatch(name):
        return False
    items = value.flat if isinstance(value, np.ndarray) else value
    if isinstance(value, list | tuple | np.ndarray):
        return not all(isinstance(item, str) for item in items)
    if is_sparse(value):
        return 0 not in value.shape
    if isinstance(value, Mapping):
        return bool(value)
    return value is not None and not isinstance(value, str)


def _further_columns(case: Case) -> Iterator[str]:
    """A fault in A is not raised here, but when the case is solved."""
    matrix, width = case.extras["A"], 2 * len(case.bus) + 2 * len(case.gen)
    try:
        matrix = matrix if is_sparse(matrix) else as_matrix("A", matrix)
    except CaseError:
        return
    if matrix.ndim == 2 and matrix.shape[1] > width:
        rows, columns = matrix.nonzero()
        yield (
            f"A has {matrix.shape[1] - width} columns beyond Va, Vm, Pg and Qg; those variables "
            f"are not modelled, nor are the {len(set(rows[columns >= width]))} rows that use them"
        )


def _has_power_factor(gen: Floats) -> np.ndarray:
    """MATPOWER's dispatchable loads, where one Q limit is 0 and the other gives a power factor."""
    is_load = (gen[:, Gen.PMIN] < 0) & (gen[:, Gen.PMAX] == 0)
    return is_load & ((gen[:, Gen.QMIN] == 0) != (gen[:, Gen.QMAX] == 0))
