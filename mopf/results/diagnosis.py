"""The verdict on a case, and what would make it feasible."""

from __future__ import annotations

from dataclasses import dataclass

from mopf._numbers import counted
from mopf.case import Case
from mopf.results.actions import Action

MOST_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """`relaxed_case` is the case with the `actions` taken, and solves.

    The verdict is local, like any optimum of an AC power flow, unless it is `proven` by a count
    given in `reasons`.
    """

    feasible: bool
    actions: tuple[Action, ...]
    relaxed_case: Case
    reasons: tuple[str, ...] = ()
    proven: bool = False

    def __repr__(self) -> str:
        verdict = f"infeasible ({'proven' if self.proven else 'a local verdict'})"
        found = (
            "feasible" if self.feasible else f"{verdict}, {counted(len(self.actions), 'action')}"
        )
        return f"<Diagnosis of {self.relaxed_case.name}: {found}>"

    def _repr_html_(self) -> str:
        from mopf.tables.notebook import diagnosis_html

        return diagnosis_html(self)

    def __str__(self) -> str:
        if self.feasible:
            return f"{self.relaxed_case.name} is feasible: nothing needs to be relaxed"
        lines = [
            f"{self.relaxed_case.name} is infeasible{'' if self.proven else ' (a local verdict)'}"
        ]
        lines[0] += "".join(f"{';' if i else ':'} {text}" for i, text in enumerate(self.reasons))
        lines += [f"  {action}" for action in self.actions[:MOST_SHOWN]]
        if (more := len(self.actions) - MOST_SHOWN) > 0:
            lines.append(f"  and {more} more actions (all are in Diagnosis.actions)")
        return "\n".join(lines)
