"""Saddle points and several starts, against the best optima known."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import mopf
from mopf import ActiveDeviation, Cost, Loss, ReactiveDeviation, SoftLimit, VoltageDeviation
from mopf.case.columns import Gen
from mopf.studies.task import Task
from tests.checks import DATA, assert_feasible, assert_optimum, bundled, pglib, solve
from tests.fronts.test_running import Broken, Losing

TWO = mopf.load_case(DATA / "two_optima.m")
GLOBAL, LOCAL = 946.5835, 1082.33
BELOW_THE_SADDLE = 0.00054891  # which is at 0.00056642
MIDRANGE = ReactiveDeviation("midrange", norm=2)


@pytest.fixture(scope="module")
def twins():
    """It has two identical transformers in parallel."""
    return pglib("60_c").with_controls(taps=(0.9, 1.1))


def starts_of(result):
    return sorted(number for optimum in result.optima for number in optimum.starts)


def before_each_start(monkeypatch, change):
    """`change` takes the task and the number of its start."""
    run = Task.run

    def changed(task, start):
        change(task, task.draw.number if task.draw else 0)
        return run(task, start)

    monkeypatch.setattr(Task, "run", changed)


def fail(monkeypatch, numbers):
    def change(task, number):
        if number in numbers:
            raise mopf.NotConverged(f"start {number}")

    before_each_start(monkeypatch, change)


def test_a_saddle_point_is_left_on_default_options(twins, linear_solver):
    assert_optimum(solve(twins, VoltageDeviation(), linear_solver=linear_solver), BELOW_THE_SADDLE)


def test_twins_part_on_the_way_or_else_at_the_saddle_point(twins, monkeypatch, caplog):
    def stages():
        caplog.clear()
        assert_optimum(mopf.solve(twins, VoltageDeviation()), BELOW_THE_SADDLE)
        return caplog.text

    caplog.set_level("DEBUG", "mopf")
    assert "leaving a saddle point" not in stages()
    monkeypatch.setattr("mopf.opf.driver.GOLDEN_STRIDE", 0.0)  # every twin is perturbed alike
    assert "leaving a saddle point" in stages()


def test_many_twins_of_low_impedance_need_only_the_predictor_corrector(caplog):
    caplog.set_level("DEBUG", "mopf")
    case = pglib("2742_goc").with_controls(taps=(0.9, 1.1))
    result = solve(case, VoltageDeviation())
    assert result.iterations < 100 and "barrier" not in caplog.text


def test_a_batch_and_a_schedule_leave_it_in_every_step(twins, linear_solver):
    for study in (mopf.solve_many, mopf.schedule):
        steps = study(
            twins, mopf.Profiles([1, 1, 1]), VoltageDeviation(), linear_solver=linear_solver
        )
        values = [step.value(VoltageDeviation()) for step in steps]
        assert values == approx([BELOW_THE_SADDLE] * 3, rel=1e-5)


def test_the_end_of_a_front_leaves_it(twins, linear_solver):
    front = mopf.pareto(twins, [VoltageDeviation(), Loss()], points=3, linear_solver=linear_solver)
    assert front.utopia[0] == approx(BELOW_THE_SADDLE, rel=1e-5)


def test_both_optima_of_five_buses_are_listed(linear_solver):
    result = solve(TWO, starts=20, linear_solver=linear_solver)
    assert_optimum(result, GLOBAL)
    best, other = result.optima
    assert_optimum(best.result, GLOBAL)
    assert_optimum(other.result, LOCAL)
    assert other.starts[0] == 0 and starts_of(result) == [*range(20)]
    assert best.count + other.count == 20 and isinstance(best, mopf.Optimum)


def test_the_best_known_reactive_deviation(twins, linear_solver):
    assert_optimum(solve(twins, MIDRANGE, starts=20, linear_solver=linear_solver), 6661.657)


def test_the_best_known_optimum_of_the_dissertations_problem(linear_solver):
    case = bundled("ieee57")
    target = 0.3 * case.gen[:, Gen.PMIN] + 0.7 * case.gen[:, Gen.PMAX]
    limits = [
        SoftLimit(ActiveDeviation(target), 70, scale=100, rho_min=0.05),
        SoftLimit(ReactiveDeviation("midrange"), 1e-3, scale=100, rho_min=0.05),
    ]
    options = {"subject_to": limits, "starts": 20, "linear_solver": linear_solver}
    assert_optimum(solve(case, VoltageDeviation(), **options), 72.3875)


def test_one_start_has_one_optimum():
    result = solve(TWO)
    assert [(one.result, one.starts) for one in result.optima] == [(result, (0,))]


def test_the_best_of_a_maximised_index_is_the_greatest():
    class Saving(mopf.Index):
        maximised = True

        def terms(self, case):
            return (-1 * Cost()).terms(case)

    optima = solve(TWO, Saving(), starts=9).optima
    assert [one.objective for one in optima] == approx([-GLOBAL, -LOCAL], rel=1e-5)


def test_more_starts_keep_the_earlier_ones_and_the_seed_changes_them(twins):
    def reached(**options):
        optima = solve(twins, MIDRANGE, **options).optima
        by_start = {number: one.objective for one in optima for number in one.starts}
        return [by_start[number] for number in range(12)]

    assert reached(starts=20) == approx(reached(starts=12), rel=1e-5)
    assert reached(starts=12, seed=1) != approx(reached(starts=12), rel=1e-5)


def test_an_opf_keeps_its_starts_after_an_update():
    opf = mopf.OPF(TWO, Loss(), starts=9)
    opf.solve()
    opf.update(objective=Cost())
    assert_optimum(opf.solve(), GLOBAL)


def assert_same(result, expected):
    assert result.iterations == expected.iterations
    for one, other in zip(result.optima, expected.optima, strict=True):
        assert one.starts == other.starts and np.array_equal(one.result.lmp, other.result.lmp)
        assert one.result.case is expected.case


def test_threads_give_the_same_result(twins):
    alone = solve(twins, MIDRANGE, starts=20, workers=1)
    assert len(alone.optima) > 2
    assert_same(solve(twins, MIDRANGE, starts=20, workers=3), alone)
    with ThreadPoolExecutor(2) as threads:
        assert_same(solve(twins, MIDRANGE, starts=20, executor=threads), alone)


@pytest.mark.filterwarnings("error")
def test_processes_give_the_same_result():
    options = {"subject_to": [Loss() <= 100], "starts": 12}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        result = solve(TWO, executor=processes, **options)
    assert_same(result, alone := solve(TWO, workers=1, **options))
    assert result.limits[0].limit is options["subject_to"][0]
    assert result.sensitivity(Cost(), "pd") == approx(alone.lmp, rel=1e-3)
    assert_optimum(solve(TWO, start=result), GLOBAL)


@pytest.mark.parametrize("executor", [Losing(), Broken()])
def test_starts_that_an_executor_loses_are_solved_here(executor):
    with pytest.warns(RuntimeWarning, match="lost a job"):
        assert_same(solve(TWO, starts=5, executor=executor), solve(TWO, starts=5))


@pytest.mark.parametrize("workers", [1, 2])
def test_a_start_that_fails_is_passed_over(monkeypatch, workers):
    fail(monkeypatch, {0, 2, 10})
    result = solve(TWO, starts=12, workers=workers)
    assert_optimum(result, GLOBAL)
    assert starts_of(result) == sorted({*range(12)} - {0, 2, 10})


def test_if_all_fail_the_error_is_the_first(monkeypatch):
    fail(monkeypatch, range(12))
    with pytest.raises(mopf.NotConverged, match="start 0"):
        solve(TWO, starts=12)


def test_an_infeasible_problem_keeps_its_diagnosis():
    with pytest.raises(mopf.Infeasible) as caught:
        solve(TWO, subject_to=[Loss() <= 1], starts=4)
    assert caught.value.diagnosis.actions


def test_no_time_gives_no_result():
    with pytest.raises(mopf.NotConverged, match="time ran out"):
        solve(TWO, starts=20, time_limit=0)


def test_when_the_time_runs_out_the_best_so_far_comes_with_a_warning(monkeypatch):
    def expire(task, number):
        numbers.append(number)
        if number >= 5:
            task.opf.options = replace(task.opf.options, deadline=0)

    numbers = []
    before_each_start(monkeypatch, expire)
    with pytest.warns(RuntimeWarning, match="time ran out after 5 of 1,000 starts"):
        result = solve(TWO, starts=1000, workers=1, time_limit=1e4)
    assert_optimum(result, GLOBAL)
    assert starts_of(result) == [*range(5)] and len(numbers) < 20


def test_every_secure_optimum_survives_the_outages():
    security = mopf.Security(branches=[3], redispatch=1, voltage_band=0.1)
    result = solve(TWO, security=security, starts=9)
    assert [one.objective for one in result.optima] == approx([GLOBAL, LOCAL], rel=1e-5)
    for optimum in result.optima:
        (outage,) = optimum.result.security.secured
        assert_feasible(optimum.result.security.state(outage))


def test_every_discrete_optimum_is_on_its_steps():
    case = pglib("60_c").with_controls(taps=(0.9, 1.1, 0.0125))
    result = solve(case, MIDRANGE, discrete=True, starts=6)
    assert result.objective < solve(case, MIDRANGE, discrete=True).objective
    for optimum in result.optima:
        assert_feasible(optimum.result)
        steps = (optimum.result.tap[case._control_rows("tap")] - 0.9) / 0.0125
        assert steps == approx(steps.round(), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("starts", value) for value in (0, -1, 2.0, True, "3", None, 10_001)),
        *(("seed", value) for value in (-1, 0.5, True, "a", None)),
        ("workers", 0),
        ("executor", "cluster"),
    ],
)
def test_a_bad_value_is_named(name, value):
    for study, goal in ((mopf.solve, Cost()), (mopf.OPF, Cost()), (mopf.pareto, [Cost(), Loss()])):
        with pytest.raises(mopf.CaseError, match=f"{name} must be"):
            study(TWO, goal, **{name: value})


@pytest.mark.parametrize("study", [mopf.solve_many, mopf.schedule])
def test_many_steps_refuse_starts(study):
    with pytest.raises(TypeError, match="starts"):
        study(TWO, mopf.Profiles([1]), starts=2)
