"""PYPOWER-style dicts, which are also what MATPOWER files become once they are read."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from mopf.case import Case
from mopf.case.case import NAME_LISTS
from mopf.case.columns import COLUMNS
from mopf.errors import CaseError

REQUIRED = ("baseMVA", "bus", "gen", "branch")
_USED = {"version", "baseMVA", "flow_limit", "constant_power_factor", *COLUMNS, *NAME_LISTS}


def read(ppc: Mapping[str, Any], name: str = "case") -> Case:
    """The case that a dict of MATPOWER's fields describes."""
    if missing := [key for key in REQUIRED if key not in ppc]:
        raise CaseError(f"the case has no {' and no '.join(missing)}")
    return Case(
        base_mva=np.asarray(ppc["baseMVA"]).item(),
        name=name,
        flow_limit=ppc.get("flow_limit", "apparent"),
        constant_power_factor=bool(ppc.get("constant_power_factor", False)),
        extras={key: deepcopy(value) for key, value in ppc.items() if key not in _USED},
        **{key: ppc[key] for key in (*COLUMNS, *NAME_LISTS) if key in ppc},
    )
