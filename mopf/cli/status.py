"""The ways in which a command ends."""

from __future__ import annotations

from enum import IntEnum

from mopf.errors import Infeasible, SolveError


class Status(IntEnum):
    """Each value is an exit code."""

    DONE = 0
    BAD_INPUT = 2
    INFEASIBLE = 3
    NOT_CONVERGED = 4
    INTERRUPTED = 130

    @classmethod
    def of(cls, error: SolveError) -> Status:
        return cls.INFEASIBLE if isinstance(error, Infeasible) else cls.NOT_CONVERGED

    @property
    def word(self) -> str:
        """As `--json` has it."""
        return self.name.lower().replace("_", "-")
