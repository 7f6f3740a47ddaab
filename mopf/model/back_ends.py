"""The linear solvers."""

from __future__ import annotations

from mopf._core.block_ldl import BlockLDL
from mopf._core.factorisation import Factorisation
from mopf._core.matrix import BlockMatrix
from mopf.errors import CaseError
from mopf.model.ordering import Ordering


def factorisation(linear_solver: str, ordering: Ordering) -> Factorisation:
    matrix = BlockMatrix(ordering.pattern)
    if linear_solver == "block":
        return BlockLDL(matrix, ordering.fill, ordering.shared)
    if linear_solver == "cholmod":
        from mopf.model.cholmod import Cholmod

        return Cholmod(matrix)
    raise CaseError(f"linear_solver must be 'block' or 'cholmod', not {linear_solver!r}")
