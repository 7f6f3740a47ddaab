"""The linear solvers."""

from __future__ import annotations

import os
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from mopf._core.factorisation import HAS_AVX2, Factorisation
from mopf._core.matrix import BlockMatrix
from mopf.errors import CaseError
from mopf.model.ordering import Ordering

KERNELS = ["mopf._core.block_ldl"]  # those that this processor can run, the fastest last
if HAS_AVX2 and find_spec("mopf._core.block_ldl_avx2"):
    KERNELS.append("mopf._core.block_ldl_avx2")


def kernel(name: str) -> ModuleType:
    """The fastest build of a core module that is compiled twice."""
    is_portable = len(KERNELS) == 1 or os.environ.get("MOPF_PORTABLE") == "1"
    return import_module(f"mopf._core.{name}{'' if is_portable else '_avx2'}")


def factorisation(linear_solver: str, ordering: Ordering) -> Factorisation:
    matrix = BlockMatrix(ordering.pattern)
    if linear_solver == "block":
        return kernel("block_ldl").BlockLDL(matrix, ordering.fill, ordering.shared)
    if linear_solver == "cholmod":
        from mopf.model.cholmod import Cholmod

        return Cholmod(matrix)
    raise CaseError(f"linear_solver must be 'block' or 'cholmod', not {linear_solver!r}")
