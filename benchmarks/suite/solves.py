"""Whole calls, as a user makes them."""

import mopf

from .common import BACK_ENDS, CASES, OnEachBackEnd, load


class Cold(OnEachBackEnd):
    number = 1

    def setup(self, name: str, linear_solver: str) -> None:
        self.case = load(name)

    def time_solve(self, name: str, linear_solver: str) -> None:
        mopf.solve(self.case, linear_solver=linear_solver)

    def peakmem_solve(self, name: str, linear_solver: str) -> None:
        mopf.solve(self.case, linear_solver=linear_solver)


class Warm(OnEachBackEnd):
    """After 1% more load."""

    number = 1

    def setup(self, name: str, linear_solver: str) -> None:
        case = load(name)
        self.start, self.changed = mopf.solve(case), case.with_loads(1.01)

    def time_resolve(self, name: str, linear_solver: str) -> None:
        mopf.solve(self.changed, start=self.start, linear_solver=linear_solver)


class Sweep(OnEachBackEnd):
    """A cost-loss front of 20 points on one thread, on all but the largest case."""

    params = (CASES[:-1], BACK_ENDS)
    number = 1

    def setup(self, name: str, linear_solver: str) -> None:
        self.case = load(name)

    def time_sweep(self, name: str, linear_solver: str) -> None:
        indices = [mopf.Cost(), mopf.Loss()]
        mopf.pareto(self.case, indices, points=20, workers=1, linear_solver=linear_solver)
