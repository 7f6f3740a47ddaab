"""A function for each command, from its arguments to its answer."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import mopf
from mopf._files import errors_naming
from mopf.batches.folder import PROBLEM
from mopf.cli import contingencies as outage_answers
from mopf.cli import documents, fronts, sensitivities, values, views
from mopf.cli.answer import Answer
from mopf.cli.cluster import client_at
from mopf.cli.outputs import STEPS_FOLDER, Outputs
from mopf.cli.status import Status
from mopf.cli.terminal import progress_bar
from mopf.fronts.choice import Choice
from mopf.fronts.saving import ARCHIVE
from mopf.study_files import parse_index, parse_limit, read_study
from mopf.study_files.changes import Changes
from mopf.study_files.reader import read_output
from mopf.study_files.sensitivities import parse_sensitivity
from mopf.study_files.studies import (
    BatchStudy,
    ContingencyStudy,
    FrontStudy,
    ScheduleStudy,
    SingleStudy,
    SweepInterrupted,
    SweepStudy,
    is_out_of_time,
)

KEPT = "interrupted: these are the points that were finished"
NO_CASE = "--save is for one point, not for --profiles; --out keeps the front"
OUT_OF_SERVICE = ("branches_out", "generators_out", "dclines_out")
FOR_ONE_STEP = ("save", "sensitivity", "starts")
FOR_SCHEDULES = ("no_cyclic", "initial_dispatch", "storage", "no_storage", "ramp", "ramp_share")
RAMP_FLAGS = {"ramp": "per_hour", "ramp_share": "share"}
SOLVER_OPTIONS = ("tol", "max_iterations", "time_limit", "linear_solver", "ordering")


def solve(given: Namespace, outputs: Outputs) -> Answer:
    objective, limits = parse_index(given.objective), [*map(parse_limit, given.limit)]
    asked = [*map(parse_sensitivity, given.sensitivity)]
    options = _options(given, "discrete", *SOLVER_OPTIONS)
    case = _case(given)
    options |= _security(given, case) | _starts(given) | _options(given, "workers")
    step = SingleStudy(case, objective, limits, options, asked)
    if given.profiles is None:
        if given.parquet:
            raise mopf.CaseError("--parquet needs --profiles")
        if given.starts is None and (flags := _options(given, "workers", "scheduler")):
            raise mopf.CaseError(f"--{next(iter(flags))} needs --profiles or --starts")
        with _cluster(given) as client:
            return _single(step, outputs, client)
    if refused := [name for name in FOR_ONE_STEP if getattr(given, name) not in (None, [])]:
        raise mopf.CaseError(f"--{refused[0]} is for a single solve, not for --profiles")
    study = BatchStudy(step, mopf.load_profiles(given.profiles, case))
    with _cluster(given) as client:
        return _batch(study, outputs, client)


def schedule(given: Namespace, outputs: Outputs) -> Answer:
    objective, limits = parse_index(given.objective), [*map(parse_limit, given.limit)]
    case, options = _case(given), _options(given, "discrete", *SOLVER_OPTIONS) | _ends(given)
    whole = SingleStudy(case, objective, limits, options)
    return _schedule(ScheduleStudy(whole, mopf.load_profiles(given.profiles, case)), outputs)


def pareto(given: Namespace, outputs: Outputs) -> Answer:
    indices, limits = [*map(parse_index, given.indices)], [*map(parse_limit, given.limit)]
    options = _options(given, "points", "method", "workers", *SOLVER_OPTIONS)
    choice, case = _choice(given), _case(given)
    options |= _security(given, case) | _starts(given)
    if given.profiles is not None:
        if given.save:
            raise mopf.CaseError(NO_CASE)
        options |= {"profiles": mopf.load_profiles(given.profiles, case), **_ends(given)}
    elif flags := _options(given, *FOR_SCHEDULES):
        raise mopf.CaseError(f"--{next(iter(flags)).replace('_', '-')} needs --profiles")
    study = FrontStudy(case, indices, limits, options, choice)
    with _cluster(given) as client:
        return _front(study, outputs, client)


def show(given: Namespace, outputs: Outputs) -> Answer:
    """Nothing is solved."""
    choice, folder = _choice(given), given.folder
    batches = [path for path in (folder, folder / STEPS_FOLDER) if (path / PROBLEM).is_file()]
    if batches and not (folder / ARCHIVE).is_file():
        if flags := _options(given, "choose", "save"):
            raise mopf.CaseError(f"--{next(iter(flags))} is for a front, and {folder} has a batch")
        batch = mopf.load_batch(batches[0])
        indices = SingleStudy(batch.case, batch._problem.objective, (), {}).indices
        outputs.report(batch, indices)
        document = partial(documents.of_batch, batch, indices)
        return Answer(document, partial(views.batch, batch, indices), message=batch.message)
    if given.parquet:
        raise mopf.CaseError("--parquet is for a saved batch")
    front = mopf.load_front(folder)
    if given.save and front._schedules:
        raise mopf.CaseError("--save is for one point, and this is a front of schedules")
    return fronts.answer(front, choice, outputs)


def run(given: Namespace, outputs: Outputs) -> Answer:
    choice = _choice(given)
    study = read_study(given.study, outputs.protect, **_options(given, "time_limit"))
    outputs.follow(*read_output(given.study))
    with errors_naming(given.study):
        if choice:
            if not isinstance(study, FrontStudy):
                raise mopf.CaseError("--choose needs a study with a [front]")
            study = replace(study, choice=choice)
        has_point = isinstance(study, SingleStudy | FrontStudy) and "profiles" not in study.options
        if given.save and not has_point:
            raise mopf.CaseError("--save is for a single solve or a [front], without profiles")
        if isinstance(study, BatchStudy):
            return _batch(study, outputs)
        if isinstance(study, ScheduleStudy):
            return _schedule(study, outputs)
        if given.parquet:
            raise mopf.CaseError("--parquet needs a study with profiles, and no [front]")
        if isinstance(study, ContingencyStudy):
            return _contingencies(study, outputs)
        if isinstance(study, SweepStudy):
            return _sweep(study, outputs)
        return _front(study, outputs) if isinstance(study, FrontStudy) else _single(study, outputs)


def diagnose(given: Namespace, outputs: Outputs) -> Answer:
    case = _case(given)
    with progress_bar("Diagnosing"):
        diagnosis = mopf.diagnose(case, time_limit=given.time_limit)
    outputs.save(lambda: diagnosis.relaxed_case)
    status = Status.DONE if diagnosis.feasible else Status.INFEASIBLE
    return _answer(documents.of_diagnosis, views.verdict, diagnosis, status=status)


def power_flow(given: Namespace, outputs: Outputs) -> Answer:
    options = _options(given, "reactive_limits", "tol", "max_iterations", "time_limit")
    point = mopf.power_flow(_case(given), **options)
    outputs.save(point.to_case)
    outputs.report(point)
    return _answer(documents.of_point, views.power_flow, point)


def contingencies(given: Namespace, outputs: Outputs) -> Answer:
    """Violations, and outages without a power flow, are findings and no failure."""
    for flag in ("costs", "free", "hold"):
        if getattr(given, flag) and not given.optimum:
            raise mopf.CaseError(f"--{flag} needs --optimum")
    if _reserves(given) and not given.optimum:
        raise mopf.CaseError("the flags of reserves need --optimum")
    case, options = _case(given), _options(given, "tol", "max_iterations", "time_limit")
    asked = _options(given, "branches", "generators")
    asked = {flag: values.outages(case, flag, rows) for flag, rows in asked.items()}
    start = SingleStudy(case, mopf.Cost(), (), _options(given, "time_limit"))
    study = ContingencyStudy(
        start if given.optimum else case, mopf.Security(**asked), options, given.workers
    )
    return _contingencies(study, outputs)


def info(given: Namespace, _: Outputs) -> Answer:
    return _answer(dict, views.contents, documents.of_case(_case(given)))


def convert(given: Namespace, outputs: Outputs) -> Answer:
    case = _case(given)
    outputs.save(lambda: case)
    return Answer(partial(documents.of_case, case))


COMMANDS: Mapping[str, Callable[[Namespace, Outputs], Answer]] = {
    command.__name__.replace("_", "-"): command
    for command in (
        solve,
        schedule,
        pareto,
        show,
        run,
        diagnose,
        power_flow,
        contingencies,
        info,
        convert,
    )
}


def _single(study: SingleStudy, outputs: Outputs, executor: Any = None) -> Answer:
    with progress_bar("Solving") as progress:
        result = study.run(executor, progress)
        found = {asked: result.sensitivity(asked.of, asked.to) for asked in study.sensitivities}
    outputs.save(result.to_case)
    outputs.report(result, study.indices, sensitivities.tables(result.case, found))
    document = partial(documents.of_result, result, study.indices)
    answer = Answer(document, partial(views.optimum, result, study.objective, study.indices))
    return sensitivities.added_to(answer, result.case, found)


def _batch(study: BatchStudy, outputs: Outputs, executor: Any = None) -> Answer:
    """What was solved is written in any case, but the exit code is 0 only if every step was."""
    try:
        with progress_bar("Steps") as progress:
            batch = study.run(progress, executor, outputs.steps_folder)
        endings = [*map(Status.of, batch.errors.values())]
        status = Status.NOT_CONVERGED if batch.message else max(endings, default=Status.DONE)
    except mopf.BatchInterrupted as interruption:
        batch, status = interruption.batch, Status.INTERRUPTED
    indices = study.step.indices
    with progress_bar("Writing"):
        outputs.report(batch, indices)
    lines = [f"{len(batch.errors):,} of {len(batch):,} steps failed"] * bool(batch.errors)
    if batch.message:
        lines.append(batch.message + "; the same command goes on from there" * bool(outputs.folder))
    document = partial(documents.of_batch, batch, indices)
    return Answer(document, partial(views.batch, batch, indices), status, "\n".join(lines))


def _schedule(study: ScheduleStudy, outputs: Outputs) -> Answer:
    with progress_bar("Scheduling"):
        day, objective, indices = study.run(), study.whole.objective, study.whole.indices
    outputs.report(day, indices)
    document = partial(documents.of_schedule, day, indices)
    return Answer(document, partial(views.schedule, day, objective, indices))


def _front(study: FrontStudy, outputs: Outputs, executor: Any = None) -> Answer:
    try:
        with progress_bar("Points") as progress:
            front, status = study.run(progress, executor), Status.DONE
    except mopf.FrontInterrupted as interruption:
        front, status = interruption.front, Status.INTERRUPTED
    answer = fronts.answer(front, study.choice, outputs)
    if status == Status.DONE:
        return answer
    return replace(answer, status=status, message=f"{KEPT}\n{answer.message}".strip())


def _contingencies(study: ContingencyStudy, outputs: Outputs) -> Answer:
    with progress_bar("Outages") as progress:
        analysis = study.run(progress)
    outputs.report(analysis)
    return _answer(outage_answers.document, outage_answers.view, analysis)


def _sweep(study: SweepStudy, outputs: Outputs) -> Answer:
    """A value without a solution is a finding, unless no value has one."""
    try:
        with progress_bar(f"Sweeping {study.parameter}") as progress:
            sweep, status = study.run(progress), Status.DONE
    except SweepInterrupted as interruption:
        sweep, status = interruption.sweep, Status.INTERRUPTED
    failures = [result for result in sweep.results if isinstance(result, mopf.SolveError)]
    if len(failures) < len(sweep.results):
        outputs.report(sweep)
    elif status == Status.DONE:
        status = max(map(Status.of, failures))
    answer = _answer(documents.of_sweep, views.sweep, sweep, status=status)
    if late := sum(map(is_out_of_time, failures)):
        message = f"the time ran out, with {late} of {len(study.values)} values left to solve"
        return replace(answer, message=answer.message or message)
    return answer


def _answer(
    document: Callable[[Any], Any],
    view: Callable[[Any], Any],
    outcome: object,
    status: Status = Status.DONE,
) -> Answer:
    message = KEPT if status == Status.INTERRUPTED else ""
    return Answer(partial(document, outcome), partial(view, outcome), status, message)


def _cluster(given: Namespace) -> AbstractContextManager[Any]:
    if given.scheduler is None:
        return nullcontext()
    if given.workers is not None:
        raise mopf.CaseError("give --workers or --scheduler, not both")
    return client_at(given.scheduler)


def _case(given: Namespace) -> mopf.Case:
    changes = Changes(
        given.costs,
        given.load_scale,
        given.flow_limit,
        limits=_new_limits(given),
        free=given.free,
        hold=given.hold,
        reserves=_reserves(given),
        interfaces=_interfaces(given),
        storage=getattr(given, "storage", None) or (),
        own_storage=not getattr(given, "no_storage", False),
        ramps={RAMP_FLAGS[flag]: x for flag, x in _options(given, *RAMP_FLAGS).items()} or None,
    )
    try:
        case = changes.load(given.case)
    except mopf.CaseError:
        if os.path.isfile(Path(given.case, ARCHIVE)) or Path(given.case).name == ARCHIVE:
            raise mopf.CaseError(f"{given.case} is a saved front: open it with mopf show") from None
        raise
    out: dict[str, Any] = {
        name: values.outages(case, name.replace("_", "-"), getattr(given, name))
        for name in OUT_OF_SERVICE
    }
    return replace(changes, **out).applied_to(case)


def _new_limits(given: Namespace) -> dict[str, Any]:
    limits: dict[str, Any] = {}
    for name, new in given.set:
        if name not in limits:
            limits[name] = new
        elif isinstance(new, dict) and isinstance(limits[name], dict):
            limits[name] |= new
        else:
            raise mopf.CaseError(f"--set {name} is given for all elements, and then once more")
    return limits


def _choice(given: Namespace) -> Choice | None:
    with errors_naming("--choose"):
        return None if given.choose is None else Choice.parse(given.choose)


def _starts(given: Namespace) -> dict[str, Any]:
    if given.starts is None and given.seed is not None:
        raise mopf.CaseError("--seed needs --starts")
    return _options(given, "starts", "seed")


def _ends(given: Namespace) -> dict[str, Any]:
    return {"cyclic": not given.no_cyclic, "initial_dispatch": given.initial_dispatch}


def _reserves(given: Namespace) -> dict[str, Any] | None:
    flags = vars(given)
    keywords = {name: flags.get(f"reserve_{name}") for name in ("requirement", "cost", "quantity")}
    zones = flags.get("reserve_zone")
    return _keywords(flags.get("reserves"), zones=zones and dict(enumerate(zones, 1)), **keywords)


def _interfaces(given: Namespace) -> dict[str, Any] | None:
    members, limits = given.interface, given.interface_limit
    for flag, pairs in (("interface", members), ("interface-limit", limits)):
        if pairs and len(dict(pairs)) < len(pairs):
            raise mopf.CaseError(f"--{flag} is given twice for one interface number")
    return _keywords(
        given.interfaces, interfaces=members and dict(members), limits=limits and dict(limits)
    )


def _keywords(on: bool | None, **keywords: Any) -> dict[str, Any] | None:
    """None if no flag of the group was given, which leaves the case as it is."""
    if on is None and all(value is None for value in keywords.values()):
        return None
    return {**keywords, "on": on is not False}


def _options(given: Namespace, *names: str) -> dict[str, Any]:
    """Those that were given: the others keep the library's defaults."""
    options = {name: getattr(given, name, None) for name in names}
    return {name: x for name, x in options.items() if x is not None and x is not False}


def _security(given: Namespace, case: mopf.Case) -> dict[str, Any]:
    options = _options(given, *(field.name for field in fields(mopf.Security)))
    if options and not given.secure:
        raise mopf.CaseError(f"--{next(iter(options)).replace('_', '-')} needs --secure")
    for flag in options.keys() & {"branches", "generators"}:
        options[flag] = values.outages(case, flag, options[flag])
    return {"security": mopf.Security(**options)} if given.secure else {}
