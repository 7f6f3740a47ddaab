"""What to try, and in which order. A study chooses one of these ladders for the driver."""

from __future__ import annotations

import math
from functools import partial

from mopf._core.barrier import Barrier
from mopf._core.long_step import CentredLongStep, DampedLongStep, LongStep, RoughLongStep
from mopf._core.method import HISTORY, Status
from mopf._core.newton import Newton
from mopf._core.predictor_corrector import PredictorCorrector
from mopf._core.warm_newton import Projection, WarmNewton
from mopf.opf.driver import Ladder, Run, Stage

COLD_MU, COLD_SLACK = 1.0, 0.1  # with other slacks, some grids end at worse local optima
WARM_MU = 1e-5  # lets the limits of an earlier solution go again
MU_PER_DISTANCE = 2e-4
RESCHEDULE_MU = 1e-3  # ramps pass any change on, so many limits of a schedule change sides
NEW_OUTAGES_MU = 1e-2  # new outages move the optimum further than a warm start allows for
SIMILAR_COPIES_MU = 1e-4  # a few outages more or less move the least violation little
NEARLY_FEASIBLE = 1e-3  # pu
FAR_FROM_FEASIBLE = 1.0  # pu; from so far, a cold start is the quicker
OUTAGE_MU, CENTRING_STEPS = 1e-3, 20
PROJECTION_STEPS = 20  # a state that needs more is not near the base case
ESTIMATE_STEPS = 50


# First iterates


def _cold(run: Run) -> None:
    run.model.workspace.set_flat()
    centre_cold(run)


def _scattered(run: Run) -> None:
    assert run.draw
    run.model.workspace.set_flat(run.draw.variables(run.model.workspace))
    mu, slack, _ = run.draw.barrier
    _centre(run, mu, slack, slack)


def centre_cold(run: Run) -> None:
    _centre(run, COLD_MU, COLD_SLACK, COLD_SLACK)


def _warm(run: Run, mu: float = WARM_MU, margin: float = 0) -> None:
    _settle(run, margin)
    run.model.workspace.point.lift(mu)


def _settle(run: Run, margin: float = 0) -> None:
    _set_start(run)
    run.model.workspace.settle_excesses(margin)


def _lift_by_distance(run: Run) -> None:
    """A start between solutions has a mismatch that grows with the square of their distance."""
    workspace = run.model.workspace
    workspace.point.update()
    distance = math.sqrt(abs(workspace.c[: workspace.problem.balances]).max())
    workspace.point.lift(min(max(MU_PER_DISTANCE * distance, WARM_MU / 100), 10 * WARM_MU))


def _inside(run: Run, mu: float, slack: float, margin: float) -> None:
    """The variables of the start, with slacks and multipliers that know nothing of it."""
    _set_start(run)
    run.model.workspace.y[:] = 0
    _centre(run, mu, slack, margin)


def _elastic(run: Run, mu: float, slack: float) -> None:
    _inside(run, mu, slack, slack)
    run.model.workspace.point.balance_excesses(mu, False)


def _elastic_warm(run: Run, mu: float) -> None:
    _warm(run, mu, mu)
    run.model.workspace.point.balance_excesses(mu, True)


RELAXED = partial(_elastic, mu=0.1, slack=0.1)  # elastic limits leave room all round
AFTER_OUTAGE = partial(_inside, mu=OUTAGE_MU, slack=0.03, margin=0.03)  # about what an outage moves
WITH_ROOM = partial(_elastic_warm, mu=SIMILAR_COPIES_MU)
AFTER_OUTAGES = partial(_elastic, mu=1e-2, slack=0.03)
NEAR = partial(_inside, mu=1e-2, slack=1e-3, margin=1e-2)  # keeps a feasible point nearly so
NEAREST = partial(NEAR, slack=1e-7)


def _set_start(run: Run) -> None:
    assert run.start
    run.model.workspace.set_state(run.model.workspace.laid_out(run.start))


def _centre(run: Run, mu: float, slack: float, margin: float) -> None:
    run.model.workspace.settle_excesses(margin)
    run.model.settle_variables(margin)
    run.model.workspace.point.centre(mu, slack)


def _as_it_stands(run: Run) -> None:
    pass


# Conditions


def _always(run: Run) -> bool:
    return True


def _has_start(run: Run) -> bool:
    return run.start is not None


def _stayed_near(run: Run) -> bool:
    return _has_start(run) and run.model.workspace.point.violation <= FAR_FROM_FEASIBLE


def _was_blocked(run: Run) -> bool:
    return run.status == Status.STEP_TOO_SHORT


def _made_no_progress(run: Run) -> bool:
    return run.status == Status.NO_PROGRESS


def _came_close(run: Run) -> bool:
    return bool(run.history[-1][:, HISTORY.index("violation")].min() < NEARLY_FEASIBLE)


def _is_restored(run: Run) -> bool:
    """Raises `Infeasible` if there is no feasible point."""
    run.start = run.restore()
    return _has_start(run)


# Stages

WARM = Stage("predictor-corrector, warm", _has_start, _warm, LongStep)
BETWEEN = WARM._replace(begin=_settle, lift=_lift_by_distance)
COLD = Stage("predictor-corrector", _always, _cold, LongStep)
CONTINUED = Stage("predictor-corrector, continued", _always, _as_it_stands, LongStep)
CONTINUED_DAMPED = CONTINUED._replace(method=DampedLongStep)
BARRIER = Stage("barrier with a filter line search", _always, _cold, Barrier)
BARRIER_IF_CLOSE = BARRIER._replace(applies=_came_close)
BARRIER_INSIDE = Stage(
    "barrier from a nearly feasible point",
    _came_close,
    NEAR,
    Barrier,
)

# Ladders

WARM_THEN_COLD = (WARM, COLD)
THEN_BARRIER = (*WARM_THEN_COLD, BARRIER)

# For a trial that may well have no solution, and whose failure needs no reason.
TRIAL = (*WARM_THEN_COLD, BARRIER_IF_CLOSE)

# A stall far from feasibility mostly means that there is no solution, so restoration goes first.
COMPLETE = (
    *TRIAL,
    BARRIER_INSIDE._replace(applies=_is_restored),
    BARRIER._replace(applies=lambda run: BARRIER.name not in run.stages),
)

# Long steps pay where the start solved much the same problem, on other data.
RESOLVE = (
    Stage("warm-start Newton", _has_start, _warm, WarmNewton),
    CONTINUED._replace(applies=_stayed_near),
    *COMPLETE[1:],
)

# From just below a saddle point, which a cold start would only find again.
ESCAPE = (WARM._replace(name="leaving a saddle point"), BARRIER._replace(begin=_warm))

# One of many starts, which is passed over if it fails. Short steps keep the starts apart.
SCATTERED = (Stage("predictor-corrector, scattered", _always, _scattered, PredictorCorrector),)

RESCHEDULE = (WARM._replace(begin=partial(_warm, mu=RESCHEDULE_MU)), *COMPLETE[1:])
IN_SEQUENCE = RESOLVE[:2]  # those that the core follows by itself, from one step to the next

STORED_POWER_FLOW = (Stage("Newton power flow", _always, _warm, Newton),)
FLAT_POWER_FLOW = (Stage("Newton power flow, flat start", _always, _cold, Newton),)

# After an outage: any state within the limits, or else the least violation of elastic ones.
PROJECTION = (
    Stage(
        "projection",
        _always,
        AFTER_OUTAGE,
        Projection,
        PROJECTION_STEPS,
    ),
)
# From a state that is balanced after the outage, so that only a few limits have to move it.
NEAR_PROJECTION = (PROJECTION[0]._replace(begin=partial(_inside, mu=1e-5, slack=1e-4, margin=0)),)
ESTIMATE = (
    Stage(
        "estimate of the violation",
        _always,
        partial(_elastic, mu=3e-3, slack=3e-3),
        DampedLongStep,
        ESTIMATE_STEPS,
    ),
)
CENTRE = (Stage("centring", _always, AFTER_OUTAGE, LongStep, CENTRING_STEPS),)
ELASTIC = (WARM._replace(begin=RELAXED), COLD, BARRIER)
ELASTIC_COPIES = (WARM._replace(begin=AFTER_OUTAGES, method=DampedLongStep), *ELASTIC[1:])
SIMILAR_COPIES = (ELASTIC_COPIES[0]._replace(begin=WITH_ROOM), *ELASTIC[1:])
ELASTIC_COPIES_CLOSER = (CONTINUED_DAMPED, *ELASTIC[1:])
ELASTIC_CLOSER = (CONTINUED, COLD, BARRIER)
AFTER_ESTIMATE = (CONTINUED_DAMPED, *ELASTIC)

NEW_OUTAGES = (WARM._replace(begin=partial(_warm, mu=NEW_OUTAGES_MU), method=CentredLongStep),)
CONTINUED_OUTAGES = (CONTINUED._replace(method=CentredLongStep),)
# Many new outages move many units from one limit to the other, which old multipliers would hinder.
MANY_NEW_OUTAGES = (
    WARM._replace(begin=partial(_inside, mu=0.03, slack=0.03, margin=0.03), method=RoughLongStep),
    CONTINUED_OUTAGES[0]._replace(applies=_made_no_progress),  # its damping may be the cause
)
# Settled conflicts leave hardly any interior, and long steps lower mu before they find it.
SETTLED_CONFLICTS = (NEW_OUTAGES[0]._replace(method=PredictorCorrector),)
# What many outages leave feasible can have too small an interior for the usual slack.
SMALL_INTERIOR = (
    BARRIER_INSIDE,
    BARRIER_INSIDE._replace(
        applies=lambda run: BARRIER_INSIDE.name in run.stages,
        begin=NEAREST,
    ),
    COLD,
)
SMALL_INTERIOR_THEN_BARRIER = (*SMALL_INTERIOR, BARRIER)


def warm_first(ladder: Ladder) -> Ladder:
    """For a few new outages: its first stage follows a plain warm start, if limits block that."""
    stage, *later = ladder
    return stage._replace(begin=_warm), stage._replace(applies=_was_blocked), *later
