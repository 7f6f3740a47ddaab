"""The files that a release writes, and all that can be read from them."""

import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np

import mopf
from mopf.case.columns import Branch, Bus
from mopf.terms import Absolute, Exponential, Hinge, Power
from tests.compatibility import commands, names
from tests.compatibility.records import plain

CASES, FRONTS = ["grid.m", "grid.mat"], ["plain", "secure"]
STUDIES = ["solve.toml", "front.toml", "sweep.toml"]


class OwnIndex(mopf.Index):
    unit = "pu"

    def terms(self, case):
        yield Hinge("vm", centre=1.01)
        yield Absolute("vm", 2.0, centre=1.0)
        yield Power("pg", [1e-6, 2e-6, 0], power=2, centre=100)
        yield Exponential("pg", 1e-3, rate=0.01)


def write(folder):
    shutil.copytree(Path(__file__).parent / "studies", folder)
    case = _grid()
    for name in CASES:
        case.save(folder / name)
    _plain_front(case).save(folder / "plain")
    _secure_front(case).save(folder / "secure")


def _grid():
    """With every extension field, a bus 0, and fields that mopf only keeps."""
    case = mopf.load_case("four_bus")
    bus, branch = np.vstack([case.bus, case.bus[2]]), np.vstack([case.branch, case.branch[2]])
    bus[4, [Bus.NUMBER, Bus.PD, Bus.QD, Bus.AREA]] = 0, 5, 1, 2
    branch[4, [Branch.FROM, Branch.TO]] = 3, 0
    branch[:, Branch.X] *= 10
    branch[:, Branch.R] = branch[:, Branch.X] * [0.1, 0.2, 0.1, 0.5, 0.1]
    branch[:, Branch.RATE_A], branch[0, Branch.TAP] = 400, 1.0
    load = np.zeros(case.gen.shape[1])
    load[:10] = 2, -10, -2, 0, -2, 1, 100, 1, 0, -10
    active = np.vstack([case.gencost, [2, 0, 0, 3, 0, 20, 0]])
    return case.replace(
        name="grid",
        bus=bus,
        branch=branch,
        gen=np.vstack([case.gen, load]),
        gencost=np.vstack([active, [[2, 0, 0, 3, 1e-3, 0, 0]] * 3]),
        dcline=[[4, 3, 1, 10, 9.8, 0, 0, 1, 1, 0, 20, -10, 10, -10, 10, 0.1, 0.01]],
        dclinecost=[[2, 0, 0, 2, 0.01, 0]],
        tap_control=[[1, 0.95, 1.05, 0.0125]],
        shift_control=[[2, -5, 5, 1]],
        shunt_control=[[3, 0, 30, 5], [0, 0, 2, 0]],
        emission=[[0.04, -5e-4, 6e-6, 2e-4, 0.02], [0.03, -6e-4, 5e-6, 5e-4, 0.01], [0] * 5],
        bus_name=["São João", "King's Cross", "C", "D", "zero"],
        gen_name=["hydro", "coal", "pump"],
        branch_name=["T1", "PST", "L 2-3", "L 2-4", "spur"],
        flow_limit="current",
        constant_power_factor=True,
        extras={
            "note": "kept",
            "survey": {"years": np.array([[2020.0, 2030.0]]), "by": "planning"},
            "pandapower": {"bus": np.array([[10.0, 1], [11, 2]]), "sgen": np.array([[7.0, 3]])},
        },
    )


def _plain_front(case):
    """With every kind of index, term and limit that a front of continuous controls can hold."""
    others = [
        mopf.ActiveDeviation([100, 150, 0], weights="capacity", norm=2),
        mopf.ReactiveDeviation("midrange"),
        mopf.VoltageDeviation(1.02, norm=1, buses=[2, 3]),
        mopf.TapDeviation(),
        mopf.InterchangeDeviation({1: 5, 2: -5}),
        mopf.RedispatchCost("case"),
        mopf.ReactiveCost(),
        mopf.ReactiveLoss(),
        mopf.LoadShed(),
        mopf.VarAddition([3]),
        OwnIndex(),
    ]
    limits = [
        *(index <= (1 if index.name in ("load-shed", "var-addition") else 1e4) for index in others),
        mopf.Loss() >= 0.01,
        mopf.SoftLimit(mopf.Emission(), 2, scale=0.1, rho_min=1, rho_max=100),
    ]
    indices = [mopf.Cost() + 2 * mopf.Emission(), mopf.Loss()]
    front = mopf.pareto(case, indices, points=3, subject_to=limits)
    failure = mopf.Failure("not converged", "loss <= 1 MW")
    return dataclasses.replace(front, failures=(failure,), message="one point failed")


def _secure_front(case):
    """With outages that bind, that do not, that split the grid and that cannot be survived."""
    security = mopf.Security("all", [2], 0.1, 0.02, skip_unsurvivable=True)
    case = case.with_limits(rating={4: 150}, qg_max={1: 200, 2: 200})
    indices = [mopf.Cost(), mopf.Loss()]
    return mopf.pareto(case, indices, points=2, security=security)


def read(path, interface):
    """By the attributes that a release's `interface` lists."""
    if path.name in CASES:
        return contents(mopf.load_case(path), interface)
    return contents(mopf.load_front(path), interface)


def contents(root, interface):
    classes = {names.find(path): path for path, entry in interface.items() if "bases" in entry}

    def of(value):
        path = next(classes[kind] for kind in type(value).__mro__ if kind in classes)
        found = {name: getattr(value, name) for name in interface[path]["attributes"]}
        if isinstance(value, mopf.OperatingPoint):
            case = found.pop("case")
            found["in service"] = case.branch_in_service * 1, case.gen_in_service * 1
        if isinstance(value, mopf.Result):
            found["binding"] = [  # worked out anew, so the wording of `where` may change
                (one.kind, one.element, one.limit, one.unit, one.multiplier)
                for one in value.binding
            ]
            limited = (limit.index for limit in root.subject_to)
            found["values"] = [value.value(index) for index in (*root.indices, *limited)]
        if isinstance(value, mopf.SecurityReport):
            found["states"] = [value.state(outage) for outage in value.secured]
        return {"class": path, **plain(found, of)}

    return of(root)


def answer(study):
    """The numbers that define the answer to a study."""
    code, text = commands.run(f"run '{study}' --json")
    document = json.loads(text)
    if "results" in document:
        optima = [one.get("objective", one["status"]) for one in document["results"]]
    elif "compromise" in document:
        optima = [document["values"][0][0], document["values"][-1][1]]
    else:
        optima = [document["objective"]]
    return {"exit code": code, "optima": optima}
