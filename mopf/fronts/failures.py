"""Subproblems that gave no point, in the user's terms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mopf.fronts.problem import Problem
from mopf.fronts.subproblem import Excess, Subproblem, Unsolved


@dataclass(frozen=True)
class Failure:
    """`reason` is "infeasible" or "not converged", and `subproblem` says what was asked."""

    reason: str
    subproblem: str

    def __str__(self) -> str:
        return f"{self.reason}: {self.subproblem}"


def explain(problem: Problem, miss: Unsolved) -> Failure:
    reason = "infeasible" if miss.infeasible else "not converged"
    return Failure(reason, _describe(problem, miss.subproblem))


def _describe(problem: Problem, subproblem: Subproblem) -> str:
    axes, indices = subproblem.axes, problem.indices
    bounds = problem.senses * (axes.utopia + axes.scale * subproblem.bounds)
    limits = ", ".join(
        str(index >= bound if index.maximised else index <= bound)
        for index, bound in zip(indices, bounds, strict=True)
        if np.isfinite(bound)
    )
    if subproblem.excess is not Excess.NONE:
        return f"the point nearest to {limits}"
    if limits:
        return f"the best {indices[subproblem.weights.argmax()].name} with {limits}"
    weights = subproblem.weights / axes.scale
    parts = zip(weights / weights[0], indices, strict=True)
    return "the best " + " + ".join(f"{weight:.4g} {index.name}" for weight, index in parts)
