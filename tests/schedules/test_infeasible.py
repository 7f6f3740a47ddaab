"""A day that has no schedule is explained, and what the diagnosis proposes can be solved."""

import pickle

import pytest

import mopf
from tests.checks import bundled
from tests.schedules.days import LOADS, lossless, schedule, tied, with_unit


def slow():
    return bundled("ieee30").with_ramps(2)


def island():
    return bundled("ieee30").with_loads(pd={26: 0}, qd={26: 0}).with_outage(branches=[(25, 26)])


def surplus():
    """The least output is 117 MW, and a full unit could waste 20 MW of it."""
    return with_unit(lossless(), energy=20, power=50, efficiency=0.7)


DAYS = {
    "ramp up": (slow, mopf.Profiles([0.8, 0.8, 1]), {2}, {"ramp_up", "load"}),
    "ramp down": (slow, mopf.Profiles([1, 0.8, 0.8]), {0, 1}, {"ramp_down", "load"}),
    "network": (
        lambda: tied().with_limits(rating={(25, 26): 4}),
        mopf.Profiles([0.8, 1.1, 0.8]),
        {1},
        {"rating", "load"},
    ),
    "load": (with_unit, mopf.Profiles([1, 1.8, 1]), {1}, {"load"}),
    "stranded load": (island, mopf.Profiles(pd={26: [0, 0, 3]}), {2}, {"load"}),
    "surplus": (surplus, mopf.Profiles([0.38, 0.8]), {0}, {"pg_min", "energy_max"}),
    "a unit that must jump": (
        tied,
        mopf.Profiles(pg_min={2: [70, 70, 0]}, pg_max={2: [80, 80, 0]}),
        {1, 2},
        {"ramp_down", "pg_min", "pg_max"},
    ),
}


def diagnosis_of(case, profiles, **options):
    with pytest.raises(mopf.Infeasible) as caught:
        mopf.schedule(case, profiles, **options)
    diagnosis = pickle.loads(pickle.dumps(caught.value)).diagnosis
    assert f"step {diagnosis.actions[0].step}" in str(caught.value)
    return diagnosis


@pytest.mark.filterwarnings("ignore:.*(island|left out):mopf.CaseWarning")
@pytest.mark.parametrize("name", DAYS)
@pytest.mark.parametrize("cyclic", [True, False])
def test_the_step_and_the_limit_are_named(name, cyclic):
    case, profiles, steps, kinds = DAYS[name]
    diagnosis = diagnosis_of(case(), profiles, cyclic=cyclic)
    assert {action.step for action in diagnosis.actions} <= steps, str(diagnosis)
    assert {action.kind for action in diagnosis.actions} & kinds, str(diagnosis)
    schedule(diagnosis.relaxed_case, diagnosis.relaxed_profiles, cyclic=cyclic)


def test_a_unit_that_runs_empty():
    case, profiles = with_unit(energy=1.5, p_loss=2, thermal_rating=1), mopf.Profiles([1, 1, 1])
    diagnosis = diagnosis_of(case, profiles, cyclic=False)
    (action,) = diagnosis.actions
    assert (action.kind, action.step) == ("energy_min", 1)
    assert 0 < action.new - 3 / 0.9 < 0.2  # with a margin, and rounded up
    schedule(diagnosis.relaxed_case, diagnosis.relaxed_profiles, cyclic=False)
    with pytest.raises(mopf.CaseError, match=r"storage row 1: p_loss .* cyclic"):
        mopf.schedule(case, profiles)


def test_an_initial_dispatch_out_of_reach():
    before = mopf.solve(bundled("ieee30").with_loads(1.2))
    diagnosis = diagnosis_of(slow(), mopf.Profiles([0.8, 0.8]), initial_dispatch=before)
    assert {(action.step, action.kind) for action in diagnosis.actions} == {(0, "ramp_down")}
    schedule(diagnosis.relaxed_case, diagnosis.relaxed_profiles, initial_dispatch=before)


def test_a_limit_in_each_step():
    case, limit = bundled("ieee30"), mopf.each_step(mopf.Loss() <= 3.6)
    (action,) = diagnosis_of(case, LOADS, subject_to=[limit]).actions
    least = mopf.solve(case.with_loads(1.1), mopf.Loss()).objective
    assert (action.step, action.old, action.new) == (2, 3.6, pytest.approx(least, rel=1e-2))
    schedule(case, subject_to=[mopf.each_step(mopf.Loss() <= action.new)])


def test_a_limit_on_a_total():
    with pytest.raises(mopf.Infeasible, match="loss") as caught:
        mopf.schedule(tied(), LOADS, subject_to=[mopf.Loss() <= 1])
    (action,) = caught.value.diagnosis.actions
    least = schedule(tied(), LOADS, mopf.Loss()).objective
    assert (action.unit, action.new) == ("MWh", pytest.approx(least, rel=1e-2))
