"""Small models that between them have every part of the core, and dense forms of their products."""

import numpy as np

import mopf
from mopf.case.columns import Branch, Bus
from mopf.case.network import Network
from mopf.case.profiles import bound_steps
from mopf.model.elastic import Violation
from mopf.model.grid import Copy
from mopf.model.statement import Limits, statement_of
from mopf.opf.diagnosis import relaxations
from mopf.opf.options import Options
from mopf.opf.smooth import SmoothOPF
from mopf.schedules.plan import Plan
from mopf.terms import Absolute, Power
from tests.checks import matpower


def equipped(**fields):
    """case9 with one of everything, fixed and free, and with branches in both directions."""
    case = matpower("case9")
    bus, branch = case.bus.copy(), np.vstack([case.branch, case.branch[[1]]])
    bus[[4, 6], Bus.GS], bus[[4, 8], Bus.BS], bus[5:, Bus.AREA] = (3, 2), (10, -8), 2
    branch[-1, [Branch.FROM, Branch.TO]] = 5, 4
    branch[[1, 2, 4, 7], Branch.TAP], branch[[2, 5, 7], Branch.SHIFT] = 0.97, 3
    branch[:, Branch.ANGMIN], branch[:, Branch.ANGMAX] = -4, 5
    branch[8, Branch.RATE_A] = 0
    cubic = [2, 0, 0, 4, 2e-4, 0.1, 5, 150, 0, 0]
    kinked = [1, 0, 0, 3, 0, 0, 100, 2000, 300, 8000]
    quadratic = [2, 0, 0, 3, 0.12, 1, 335, 0, 0, 0]
    return case.replace(
        bus=bus,
        branch=branch,
        gencost=[cubic, kinked, quadratic] + 3 * [[2, 0, 0, 3, 0.01, 0.1, 0, 0, 0, 0]],
        emission=3 * [[0.04, -5e-4, 6e-6, 2e-4, 0.02]],
        dcline=[[4, 8, 1, 0, 0, 0, 0, 1, 1, 2, 30, -9, 9, -9, 9, 0.1, 0.02]],
        tap_control=[[2, 0.9, 1.1, 0], [3, 0.9, 1.1, 0]],
        shift_control=[[3, -9, 9, 0], [6, -9, 9, 0]],
        shunt_control=[[5, 0, 30, 0], [6, -20, 20, 0]],
        **fields,
    )


def _limited():
    soft = mopf.SoftLimit(mopf.ActiveDeviation(100.0), weight=10, scale=100)
    limits = [mopf.Loss() <= 5, mopf.ReactiveLoss() <= 9, mopf.Emission() <= 1, soft]
    return equipped(), mopf.VoltageDeviation(), [*limits, mopf.TapDeviation() <= 0.01]


def _fixed():
    case = equipped().with_limits(
        vm_min={2: 1.02}, vm_max={2: 1.02}, pg_min={3: 85}, pg_max={3: 85}
    )
    return case.with_controls(taps={5: (0.97, 0.97)}), mopf.Cost()


def _tied():
    """Ties alone and in parallel, with ratings, charging, a free tap and a free shift."""
    case = equipped()
    branch = case.branch.copy()
    branch[[1, 2, 6, -1], Branch.R], branch[[1, 2, 6, -1], Branch.X] = 0, [9e-5, 0, 1e-6, 5e-5]
    branch[[1, 2, 6, -1], Branch.RATE_A] = 1e6  # random voltages drive such flows
    return case.replace(branch=branch), mopf.Cost() + 40 * mopf.Loss()


def _operated(case):
    """Curves, rows of A, reserves and interfaces, as equalities and on either side."""
    gen, matrix = case.gen.copy(), np.zeros((3, 24))
    gen[:2, 10:16] = [0, 200, -90, 90, -30, 40]
    matrix[0, [1, 8]], matrix[1, [18, 20]], matrix[2, [12, 22, 19]] = (1, -1), (1, -2), (3, 1, 0.5)
    zones = {"zones": [[1, 1, 1], [0, 1, 1]], "req": [60, 20], "cost": [1, 2, 3], "qty": [50] * 3}
    corridors = {"map": [[1, 2], [1, -3], [2, 6], [2, -7]], "lims": [[1, -40, 50], [2, 10, 10]]}
    extras = {"A": matrix, "l": [-0.2, 0.1, -np.inf], "u": [0.3, 0.1, 4]}
    extras |= {"reserves": {**zones, "status": 1}, "if": {**corridors, "status": 1}}
    return case.replace(gen=gen, extras=extras)


class _OfFlows(mopf.Index):
    def terms(self, case):
        return [Power("pf", 1e-4, 2), Absolute("qt", 0.01), Power("va", 0.1, 2)]


def _linear_limits():
    flow, mixed = mopf.InterfaceFlow([3, -2]), mopf.Linear(pg={1: 1}, vm={5: 90}, va={4: 2})
    limits = [flow.between(-9, 30), (mixed + flow).between(150, 150), mopf.Loss().between(4, 4)]
    return equipped(), mopf.Cost() + mopf.Reserve(), limits


def _day(*limits):
    """Two steps with ramps, a converter with resistance and one without, and these limits."""
    units = {"bus": [5, 7], "r": [0.3, 0], "efficiency": 0.9, "qmin": -9, "qmax": 9}
    case = equipped().with_ramps(20).with_storage(energy_rating=80, power=60, **units)
    steps = bound_steps(case, mopf.Profiles([0.8, 1], hours=[0.5, 2]), "schedule")
    plan = Plan(steps, [mopf.Cost()], limits, True, {1: 90})
    return plan.horizon, plan.indices[0], plan.limits


def _day_with_limits():
    each = mopf.Emission() <= 1, mopf.Loss() + _OfFlows() <= 90, mopf.VoltageDeviation() <= 0.1
    return _day(*map(mopf.each_step, each), mopf.Loss() <= 20)


PROBLEMS = {
    "plain": lambda: (matpower("case9"), mopf.Cost()),
    "apparent power": lambda: (equipped(), mopf.Cost() + 40 * mopf.Loss()),
    "current": lambda: (equipped(flow_limit="current"), mopf.Emission()),
    "active power": lambda: (equipped(flow_limit="active"), mopf.ReactiveLoss()),
    "fixed variables": _fixed,
    "limits on indices": _limited,
    "exports": lambda: (equipped(), mopf.InterchangeDeviation({1: 20, 2: -15})),
    "load factor": lambda: (equipped(), mopf.Loadability(), [mopf.Cost() <= 9000]),
    "new sources": lambda: (equipped(), mopf.LoadShed() + mopf.VarAddition()),
    "ties": _tied,
    "relaxed limits": lambda: (equipped(), Violation()),
    "sparse rows": lambda: (_operated(equipped()), mopf.Cost()),
    "sparse rows across ties": lambda: (_operated(_tied()[0]), mopf.Cost()),
    "relaxed sparse rows": lambda: (_operated(equipped()), Violation()),
    "linear limits": _linear_limits,
    "terms in flows": lambda: (equipped(), _OfFlows()),
    "storage and ramps": _day,
    "limits in each step": _day_with_limits,
}


def model_of(case, objective, limits=(), linear_solver="block"):
    network = Network(case)
    elastic = (
        (*relaxations(network, 10.0, True, False),) if isinstance(objective, Violation) else ()
    )
    opf = SmoothOPF(Options(linear_solver=linear_solver))
    statement = statement_of(objective, Limits.of(limits))
    return opf.build([Copy(network, relaxations=elastic)], statement).model


def random_point(workspace, rng, angle=0.1):
    """Variables near the start, with bus angles within `angle` of zero, and multipliers."""
    problem = workspace.problem
    x = workspace.start + rng.uniform(-0.05, 0.05, problem.variables)
    x[: problem.balances : 2] = rng.uniform(-angle, angle, problem.balances // 2)
    y = rng.uniform(0.1, 1, problem.rows)
    y[: problem.equalities] *= rng.choice([-1, 1], problem.equalities)
    return x, y


def dense_derivatives(problem, x, y):
    """The Jacobian, and the Hessian of the Lagrangian."""
    products = [problem.derivatives(x, y, unit)[3:] for unit in np.eye(len(x))]
    return tuple(np.column_stack(columns) for columns in zip(*products, strict=True))
