"""Small schedules, and the check that every one of them must pass."""

import numpy as np

import mopf
from benchmarks.peers.check_schedule import schedule_violations
from mopf.case.columns import Branch
from tests.checks import bundled

SCALE = np.array([0.8, 1.0, 1.1, 0.85])
HOURS = np.array([1.0, 0.5, 2.0, 1.5])
LOADS = mopf.Profiles(SCALE, hours=HOURS)
UNIT = {"bus": 7, "energy_rating": 20, "power": 10, "efficiency": 0.9}


def with_unit(case=None, **columns):
    return (case or bundled("ieee30")).with_storage(**UNIT | columns)


def lossless():
    """ieee30 without resistance. The greatest loss of the real one has many local optima."""
    branch = bundled("ieee30").branch.copy()
    branch[:, Branch.R] = 0
    return bundled("ieee30").replace(branch=branch)


def tied(**columns):
    """ieee30 with ramps and a unit, both of which bind under LOADS."""
    return with_unit(**columns).with_ramps({1: 20, 2: 10})


def schedule(case, profiles=LOADS, *arguments, **options):
    """`mopf.schedule`, with an answer that the independent check finds feasible."""
    day = mopf.schedule(case, profiles, *arguments, **options)
    assert_feasible(day, options.get("initial_dispatch"))
    return day


def assert_feasible(day, before=None):
    """The loads may differ from those given only if the schedule scales or sheds them."""
    steps = [step.case.to_ppc() for step in day]
    initial = getattr(before, "pg", None)
    missed = schedule_violations(steps, day, day.hours, cyclic=day.cyclic, initial=initial)
    if day.shed.any() or (day.load_factor != 1).any():
        del missed["load"]
    assert max(missed.values()) <= 1e-6, {kind: size for kind, size in missed.items() if size}
