"""The errors and the warning that mopf raises."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Mapping
from typing import Any


class CaseError(ValueError):
    """Bad input. The message names the file, the line or row, and the cause.

    When one row of a table is at fault, `table` is its name and `row` counts from 1.
    """

    def __init__(self, message: str, table: str | None = None, row: int | None = None) -> None:
        super().__init__(message)
        self.table = table
        self.row = row


class CaseWarning(UserWarning):
    """Something in a case was approximated or left out."""


def warn(message: str) -> None:
    """A `CaseWarning` at the line that called into the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "mopf":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CaseWarning, stacklevel=level)


class SolveError(RuntimeError):
    """A problem ended without an answer."""


class Infeasible(SolveError):
    """No operating point meets the limits. `diagnosis`, a `Diagnosis`, says what to relax."""

    def __init__(self, diagnosis: Any) -> None:
        super().__init__(diagnosis)
        self.diagnosis = diagnosis


class NotConverged(SolveError):
    """The solver stopped short. `iterate` is that `OperatingPoint`, for inspection only.

    `status` names the cause, such as "out-of-time" or "out-of-iterations".
    """

    def __init__(
        self,
        message: str,
        iterate: Any = None,
        residuals: Mapping[str, float] | None = None,
        iterations: int = 0,
        status: str = "",
    ) -> None:
        super().__init__(message)
        self.iterate = iterate
        self.residuals = dict(residuals or {})
        self.iterations = iterations
        self.status = status
