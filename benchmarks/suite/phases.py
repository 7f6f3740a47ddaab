"""The parts of a solve, one at a time."""

import mopf
from mopf.model.model import Model
from mopf.model.ordering import ORDERINGS, Ordering
from mopf.model.statement import Statement
from mopf.opf import ladders
from mopf.opf.driver import Run
from mopf.opf.options import Options
from mopf.opf.smooth import SmoothOPF

from .common import CASES, OnEachBackEnd, OnEachCase, load, path


def build(case: mopf.Case, linear_solver: str = "block") -> Model:
    return (
        SmoothOPF(Options(linear_solver=linear_solver))
        .update(case, Statement({mopf.Cost(): 1.0}))
        .model
    )


def under_way(name: str, linear_solver: str = "block") -> Model:
    """Two iterations in, so that the matrix holds real values."""
    model = build(load(name), linear_solver)
    Run(model, Options(max_iterations=2)).follow(ladders.WARM_THEN_COLD)
    return model


class Load(OnEachCase):
    def time_load(self, name: str) -> None:
        mopf.load_case(path(name))


class Build(OnEachBackEnd):
    def setup(self, name: str, linear_solver: str) -> None:
        self.case = load(name)

    def time_build(self, name: str, linear_solver: str) -> None:
        build(self.case, linear_solver)


class Order(OnEachCase):
    params = (CASES, list(ORDERINGS))
    param_names = ("case", "ordering")

    def setup(self, name: str, ordering: str) -> None:
        usual = build(load(name)).workspace.layout.ordering
        self.graph = usual.nodes, usual.edges

    def time_order(self, name: str, ordering: str) -> None:
        Ordering(*self.graph, method=ordering)

    def track_fill(self, name: str, ordering: str) -> int:
        return len(Ordering(*self.graph, method=ordering).fill.row)


class Derivatives(OnEachCase):
    def setup(self, name: str) -> None:
        self.workspace = under_way(name).workspace

    def time_evaluate(self, name: str) -> None:
        self.workspace.point.update()

    def time_assemble(self, name: str) -> None:
        self.workspace.kkt.assemble()


class Factor(OnEachBackEnd):
    def setup(self, name: str, linear_solver: str) -> None:
        self.factorisation = under_way(name, linear_solver).workspace.factorisation

    def time_factor(self, name: str, linear_solver: str) -> None:
        self.factorisation.factor_matrix()
