"""What `--json` prints."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import scipy

from mopf.batches.batch import Batch
from mopf.case import Case, operating
from mopf.case.columns import Branch, Bus, Gen, Storage
from mopf.case.storage import hourly_ramps
from mopf.cli.labels import TABLES, Finding, Labels
from mopf.cli.status import Status
from mopf.errors import CaseError, Infeasible, NotConverged, SolveError
from mopf.expressions.catalogue import INDICES
from mopf.expressions.parser import parse_index
from mopf.fronts.front import Front
from mopf.indices import ControlAction, Index, Limit
from mopf.report import Sweep
from mopf.results.actions import Action
from mopf.results.diagnosis import Diagnosis
from mopf.results.point import OperatingPoint
from mopf.results.result import LimitResult, Result
from mopf.results.security import SecurityReport
from mopf.schedules.schedule import OF_STORAGE, Schedule
from mopf.schedules.units import limit_text, over_time
from mopf.stacked.chunk import OF_A_RESULT
from mopf.step_tables.binding import binding_frequency
from mopf.step_tables.overview import step_table, summed_up, with_time
from mopf.step_tables.schedules import binding_ramps
from mopf.tables import Table, table_of

Document = dict[str, Any]


def as_json(document: Document) -> str:
    """In ASCII, with null for any number that is not finite."""
    return json.dumps(_plain(document), allow_nan=False, default=str)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        is_plain = value.dtype.kind != "f" or np.isfinite(value).all()
        return value.tolist() if is_plain else _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _fields(instance: Any, of: type) -> Document:
    return {field.name: getattr(instance, field.name) for field in fields(of)}


def _of_finding(finding: Finding, labels: Labels) -> Document:
    text = {"text": str(finding)} if isinstance(finding, Action) else {}
    return asdict(finding) | text | labels.of(finding)


def _of_findings(findings: Iterable[Finding], labels: Labels) -> list[Document]:
    return [_of_finding(finding, labels) for finding in findings]


def of_point(point: OperatingPoint) -> Document:
    labels = Labels(point.case)
    return {
        **_fields(point, OperatingPoint),
        "case": point.case.name,
        "bus": point.case.bus_numbers,
        "loading": point.loading,
        "names": {TABLES[table]: own for table, own in labels.names.items()},
        "pandapower": {TABLES[table]: own for table, own in labels.keys.items()},
        **{
            name: _records(table_of(point, name))
            for name in ("reserve_zones", "interfaces", "linear_rows")
        },
    }


def _records(table: Table) -> list[Document]:
    names = [column.name for column in table.columns]
    return [dict(zip(names, row, strict=True)) for row in table.rows()]


def _of_limit(ended: LimitResult) -> Document:
    lower, upper = ended.limit._range if isinstance(ended.limit, Limit) else (None, None)
    ends = {"value_min": lower, "value_max": upper}
    return _fields(ended, LimitResult) | {"limit": str(ended.limit)} | ends


def of_result(result: Result, indices: Sequence[Index]) -> Document:
    labels = Labels(result.case)
    return {
        "objective": result.objective,
        "indices": [index.name for index in indices],
        "units": [index.unit for index in indices],
        "values": [result.value(index) for index in indices],
        **of_point(result),
        "lmp": result.lmp,
        "lmp_q": result.lmp_q,
        "reserve_price": result.reserve_price,
        "limits": [_of_limit(ended) for ended in result.limits],
        "binding": _of_findings(result.binding, labels),
        "multipliers": _fields(result.multipliers, type(result.multipliers)),
        "discrete_gap": result.discrete_gap,
        "optima": [
            {"objective": one.objective, "count": one.count, "starts": one.starts}
            for one in result.optima
        ],
        "security": result.security and _of_security(result.security, labels),
    }


def _of_security(report: SecurityReport, labels: Labels) -> Document:
    return {
        "price": report.price,
        "unsecured_objective": report.unsecured_objective,
        "rounds": report.rounds,
        "secured": _of_findings(report.secured, labels),
        "modelled": _of_findings(report.modelled, labels),
        "splitting": _of_findings(report.splitting, labels),
        "binding": [
            _of_finding(outage, labels) | {"limits": _of_findings(limits, labels)}
            for outage, limits in report.binding.items()
        ],
        "unsurvivable": [
            _of_finding(outage, labels) | {"actions": _of_findings(actions, labels)}
            for outage, actions in report.unsurvivable.items()
        ],
    }


def of_front(front: Front) -> Document:
    row, days = front.compromise_row(), front._schedules
    return {
        "case": front.case.name,
        "method": front.method,
        "indices": front.names,
        "units": front.units,
        "values": front.values,
        "trade_offs": front.trade_offs,
        "iterations": front.iterations,
        "message": front.message,
        "failures": [str(failure) for failure in front.failures],
        "compromise_row": row,
        "compromise": of_schedule(days[row], front.indices)
        if days
        else of_result(front.results[row], front.indices),
    }


def of_sweep(sweep: Sweep) -> Document:
    results = [
        {"status": Status.DONE.word, **of_result(result, sweep.indices)}
        if isinstance(result, Result)
        else {"status": Status.of(result).word, **of_failure(result)}
        for result in sweep.results
        if isinstance(result, Result | SolveError)
    ]
    return {"parameter": sweep.parameter, "values": sweep.values, "results": results}


def of_batch(batch: Batch, indices: Sequence[Index]) -> Document:
    steps = with_time(batch, step_table(batch, indices))
    failures = [
        {"step": step, "status": Status.of(error).word, **of_failure(error)}
        for step, error in batch.errors.items()
    ]
    return {
        "case": batch.case.name,
        "solved": (batch.status == "done").sum(),
        "message": batch.message,
        "steps": {column.name: column.values for column in steps.columns},
        "units": {column.name: column.unit for column in steps.columns if column.unit},
        "totals": _records(summed_up(steps)),
        "binding_frequency": _records(binding_frequency(batch)),
        "failures": failures,
    }


def of_schedule(day: Schedule, indices: Sequence[Index]) -> Document:
    """Each array has the step as first axis."""
    steps = with_time(day, step_table(day, indices))
    limits = [
        _fields(ended, LimitResult) | {"limit": limit_text(ended.limit)} for ended in day.limits
    ]
    return {
        "case": day.case.name,
        "objective": day.objective,
        "indices": [index.name for index in indices],
        "units": [over_time(index.unit) for index in indices],
        "values": [day.value(index) for index in indices],
        "iterations": day.iterations,
        "cyclic": day.cyclic,
        "discrete_gap": day.discrete_gap,
        "bus": day.case.bus_numbers,
        **{name: getattr(day, name) for name in (*OF_A_RESULT, *OF_STORAGE) if name != "objective"},
        "steps": {column.name: column.values for column in steps.columns},
        "step_units": {column.name: column.unit for column in steps.columns if column.unit},
        "limits": limits,
        "ramps": _records(binding_ramps(day)),
        "binding_frequency": _records(binding_frequency(day)),
    }


def of_failure(error: SolveError) -> Document:
    """Nothing of the point where the solver stopped, which is no answer."""
    document: Document = {"error": str(error)}
    if isinstance(error, Infeasible):
        document["diagnosis"] = of_diagnosis(error.diagnosis)
    if isinstance(error, NotConverged):
        document |= {
            "solver_status": error.status,
            "iterations": error.iterations,
            "residuals": error.residuals,
        }
    return document


def of_diagnosis(diagnosis: Diagnosis) -> Document:
    return {
        "feasible": diagnosis.feasible,
        "proven": diagnosis.proven,
        "reasons": diagnosis.reasons,
        "actions": _of_findings(diagnosis.actions, Labels(diagnosis.relaxed_case)),
    }


def of_case(case: Case) -> Document:
    in_service = {
        "buses": case.bus_in_service,
        "generators": case.gen_in_service,
        "branches": case.branch_in_service,
        "dc_lines": case.dcline_in_service,
    }
    load = case.bus[case.bus_in_service]
    usable = [name for name in INDICES if _has_data(case, name)]
    return {
        "case": case.name,
        "base_mva": case.base_mva,
        **{key: len(rows) for key, rows in in_service.items()},
        "in_service": {key: int(rows.sum()) for key, rows in in_service.items()},
        "transformers": int(case.branch[:, [Branch.TAP, Branch.SHIFT]].any(axis=1).sum()),
        "rated_branches": int((case.branch[:, Branch.RATE_A] > 0).sum()),
        "islands": _count_islands(case),
        "areas": case.areas,
        "load_mw": load[:, Bus.PD].sum(),
        "load_mvar": load[:, Bus.QD].sum(),
        "capacity_mw": case.gen[case.gen_in_service, Gen.PMAX].sum(),
        "controls": {
            "taps": len(case.tap_control),
            "shifts": len(case.shift_control),
            "shunts": len(case.shunt_control),
        },
        "storage": _storage(case),
        "ramps": _ramps(case),
        "operating_constraints": _operating_constraints(case),
        "indices": usable,
        "indices_lacking_data": [name for name in INDICES if name not in usable],
    }


def _storage(case: Case) -> Document:
    """The sums are of the units in service."""
    try:
        units = case.storage
    except CaseError as error:
        return {"count": None, "fault": str(error)}
    running = units[units[:, Storage.STATUS] > 0]
    power = np.minimum(running[:, Storage.DISCHARGE_RATING], running[:, Storage.THERMAL_RATING])
    return {
        "count": len(units),
        "in_service": len(running),
        "power_mw": power.sum(),
        "energy_mwh": running[:, Storage.ENERGY].sum(),
        "energy_rating_mwh": running[:, Storage.ENERGY_RATING].sum(),
        "fault": None,
    }


def _ramps(case: Case) -> Document:
    try:
        ramps = hourly_ramps(case)[case.gen_in_service]
    except CaseError as error:
        return {"count": None, "fault": str(error)}
    limited = ramps[np.isfinite(ramps)]
    return {"count": len(limited), "mw_per_hour": limited.sum(), "fault": None}


def _operating_constraints(case: Case) -> Document:
    """How many of each kind the case has, whether they hold, and what would stop a solve."""
    found = {}
    for name, (field, count) in _OPERATING.items():
        on = not field or operating.is_switched_on(case, field)
        has_struct = isinstance(case.extras.get(field), Mapping)
        try:
            number, fault = count(_switched_on(case, field) if has_struct else case), None
        except CaseError as error:
            number, fault = None, str(error)
        found[name] = {"count": number, "on": on and number != 0, "fault": fault}
    return found


def _switched_on(case: Case, field: str) -> Case:
    return case.replace(extras={**case.extras, field: {**case.extras[field], "status": 1.0}})


def _count_curves(case: Case) -> int:
    return len({unit for side in operating.capability_lines(case) or () for unit in side.gen})


def _count_rows(case: Case) -> int:
    return len(rows.lower) if "A" in case.extras and (rows := operating.linear_rows(case)) else 0


_OPERATING: Mapping[str, tuple[str, Callable[[Case], int]]] = {
    "capability_curves": ("", _count_curves),
    "linear_rows": ("", _count_rows),
    "reserve_zones": ("reserves", lambda case: len(x.zones) if (x := case._reserves) else 0),
    "interfaces": ("if", lambda case: len(x.numbers) if (x := case._interfaces) else 0),
}


def _count_islands(case: Case) -> int:
    start, end = case._branch_ends.compress(case.branch_in_service, axis=1)
    graph = scipy.sparse.coo_matrix((np.ones(len(start)), (start, end)), (len(case.bus),) * 2)
    _, island = scipy.sparse.csgraph.connected_components(graph, directed=False)
    return len(np.unique(island[case.bus_in_service]))


def _has_data(case: Case, name: str) -> bool:
    try:
        index = parse_index(name)
        if not isinstance(index, ControlAction):
            list(index.terms(case))
    except CaseError:
        return False
    return True
