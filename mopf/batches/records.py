"""Errors as the plain data that a folder can hold, and back."""

from __future__ import annotations

from typing import Any

from mopf.errors import Infeasible, NotConverged, SolveError

ERRORS = {kind.__name__: kind for kind in (Infeasible, NotConverged, SolveError)}


def plain_error(error: SolveError) -> tuple[Any, ...]:
    """The name of its class, and its arguments."""
    if isinstance(error, Infeasible):
        return "Infeasible", error.diagnosis
    if isinstance(error, NotConverged):
        details = error.iterate, error.residuals, error.iterations, error.status
        return "NotConverged", str(error), *details
    return "SolveError", str(error)


def error_from(plain: tuple[Any, ...]) -> SolveError:
    return ERRORS[plain[0]](*plain[1:])
