"""What a MATPOWER case holds that could change the answer, and that mopf does not model."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Gen
from mopf.case.mat_writer import is_sparse

# Labels, places on a map, what a solver left behind, and where a pandapower net's elements went.
HARMLESS = re.compile(
    r"areas|gentype|genfuel|\w+_(names?|ids?|coords?|coordinates|geo|geodata)"
    r"|f|et|iterations|order|internal|pandapower|shunt_loss"
)


def remarks(case: Case, fields: Mapping[str, Any]) -> Iterator[str]:
    """One for each kind of thing in `fields`, from which `case` was read."""
    if names := [str(key) for key, value in case.extras.items() if _may_matter(str(key), value)]:
        yield f"fields kept but not modelled ({len(names)}): {', '.join(names)}"
    if count := _capability_curves(case.gen[case.gen_in_service]):
        yield f"the capability curves of {count} generators are kept but not modelled"
    loads = np.flatnonzero(_has_power_factor(case.gen) & case.gen_in_service)
    if len(loads) and "constant_power_factor" not in fields:
        yield (
            f"generators with Pmin < 0 = Pmax have their Q free ({len(loads)}, from gen row "
            f"{loads[0] + 1}); MATPOWER takes them as loads whose Q follows their P, "
            "as case.replace(constant_power_factor=True) does"
        )


def _may_matter(name: str, value: Any) -> bool:
    """A field that is empty, or holds nothing but text, states no limit and no cost."""
    if HARMLESS.fullmatch(name):
        return False
    items = value.flat if isinstance(value, np.ndarray) else value
    if isinstance(value, list | tuple | np.ndarray):
        return not all(isinstance(item, str) for item in items)
    if isinstance(value, Mapping):
        return bool(value)
    if is_sparse(value):
        return 0 not in value.shape
    return value is not None and not isinstance(value, str)


def _capability_curves(gen: Floats) -> int:
    """How many generators have a sloped limit on Q that reaches inside their box."""
    pc1, pc2, qc1min, qc1max, qc2min, qc2max = gen[:, len(Gen) : len(Gen) + 6].T
    lower = (qc1min != qc2min) & (np.maximum(qc1min, qc2min) > gen[:, Gen.QMIN])
    upper = (qc1max != qc2max) & (np.minimum(qc1max, qc2max) < gen[:, Gen.QMAX])
    return int(((pc1 < pc2) & (lower | upper)).sum())


def _has_power_factor(gen: Floats) -> np.ndarray:
    """MATPOWER's dispatchable loads, where one Q limit is 0 and the other gives a power factor."""
    is_load = (gen[:, Gen.PMIN] < 0) & (gen[:, Gen.PMAX] == 0)
    return is_load & ((gen[:, Gen.QMIN] == 0) != (gen[:, Gen.QMAX] == 0))
