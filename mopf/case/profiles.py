"""Loads, generator limits and prices that change from step to step."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import units
from mopf.case.case import Case
from mopf.case.columns import PIECEWISE, Curve, Gen
from mopf.case.costs import cost_table, polynomial_row
from mopf.case.elements import MOST_LISTED, NOUNS, by_row, is_series, row_count
from mopf.case.steps import LOADS, Series, Steps
from mopf.case.time_steps import are_stamps, hours_between
from mopf.case.validation import LARGEST
from mopf.errors import CaseError, warn

QUANTITIES = (*LOADS, "pg_max", "pg_min", "linear_cost")
MAX_STEPS = 10_000_000  # 19 years of minutes
MAX_VALUES = 250_000_000  # 2 GB

Place = Callable[[int], str]


class _Unstated(float):
    """A default that time stamps override."""


_ONE_HOUR = _Unstated(1.0)


class _Given(NamedTuple):
    """`values` has a row for each step and a column for each of `elements`. Without elements it
    has a column for each row of the case, or is a vector with one number for them all."""

    elements: tuple[Any, ...] | None
    values: Floats

    def column(self, number: int) -> str:
        if self.elements is not None:
            return f", column {self.elements[number]!r}"
        return f", column {number + 1}" * (self.values.ndim > 1)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Profiles:
    """What changes from step to step. The first axis is the step.

    Each quantity is an array with a column for each bus or generator, or a dict or DataFrame for
    some of them. `load_scale` may be one number for each step. Loads are set to `pd` MW and `qd`
    Mvar, then multiplied by `load_scale`. `pg_max` and `pg_min` are in MW, and `linear_cost`
    replaces the linear coefficient of a polynomial cost, in $/MWh.

    `hours` is the length of a step, or of each. `labels` name the steps; by default they are the
    time index of a DataFrame or Series. Time stamps give `hours`, unless it is stated.
    `profiles[1:25]` are the profiles of those steps.
    """

    hours: Floats
    labels: Any
    _given: Mapping[str, _Given]

    def __init__(
        self,
        load_scale: Any = None,
        pd: Any = None,
        qd: Any = None,
        pg_max: Any = None,
        pg_min: Any = None,
        linear_cost: Any = None,
        hours: Any = _ONE_HOUR,
        *,
        labels: Any = None,
    ) -> None:
        arguments = (load_scale, pd, qd, pg_max, pg_min, linear_cost)
        stated = {n: one for n, one in zip(QUANTITIES, arguments, strict=True) if one is not None}
        if hours is not None and not isinstance(hours, _Unstated):
            stated["hours"] = hours
        parts = _parts(stated)
        labels = _time_index(parts) if labels is None else _as_labels(labels)
        count = _count_steps(parts if labels is None else {**parts, "labels": labels})
        check_size(count, sum(map(_width, parts.values())))
        given = {name: _read(name, values, count) for name, values in stated.items()}
        for name, one in given.items():
            _check_values(name, one, labels)
        lengths = np.ones(count)
        if are_stamps(labels):
            lengths = hours_between(
                labels, lambda k: f"time, {_step(k)}", even="hours" not in given
            )
        self._set(given.pop("hours").values if "hours" in given else lengths, labels, given)

    def _set(self, hours: Floats, labels: Any, given: Mapping[str, _Given]) -> None:
        for array in (hours, labels, *(one.values for one in given.values())):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
        vars(self).update(hours=hours, labels=labels, _given=given)

    def __len__(self) -> int:
        return len(self.hours)

    def __getitem__(self, steps: Any) -> Profiles:
        """The profiles of a slice of the steps, of those listed, or of one."""
        if not isinstance(steps, slice):
            steps = np.atleast_1d(steps) if np.size(steps) else slice(0)
        hours = self.hours[steps]
        if not len(hours):
            raise CaseError(f"none of the {len(self)} steps of the profiles is selected")
        given = {name: _Given(one.elements, one.values[steps]) for name, one in self._given.items()}
        part = object.__new__(type(self))
        part._set(hours, None if self.labels is None else self.labels[steps], given)
        return part

    def __repr__(self) -> str:
        shortest, longest = self.hours.min(), self.hours.max()
        length = f"{shortest:g}" + f" to {longest:g}" * bool(longest > shortest)
        start = "" if self.labels is None else f" from {self.labels[0]}"
        listed = "".join(
            f", {name}" + (f" ({one.values.shape[1]})" if one.values.ndim > 1 else "")
            for name, one in self._given.items()
        )
        return f"<Profiles: {len(self)} step{'s' * (len(self) > 1)} of {length} h{start}{listed}>"

    def _on(self, case: Case, place: Place | None = None) -> Steps:
        """These steps of a case, checked. `place` names a step in messages."""
        series = {name: _series(case, name, one) for name, one in self._given.items()}
        _check_limits(case, series, place or (lambda step: _step(step, self.labels)))
        if "linear_cost" in series:
            case = _with_linear_terms(case, series["linear_cost"].rows)
        return Steps(case, self.hours, series, self.labels)


def bound_steps(case: Case, profiles: Profiles, caller: str) -> Steps:
    if not isinstance(case, Case):
        raise CaseError(f"{caller} needs a Case, from load_case, not {type(case).__name__}")
    if not isinstance(profiles, Profiles):
        raise CaseError(
            f"{caller} needs Profiles, such as load_profiles gives, not {type(profiles).__name__}"
        )
    return profiles._on(case)


def table_of(quantity: str) -> str:
    return "bus" if quantity in LOADS else "gen"


def check_size(steps: int, columns: int) -> None:
    if steps > MAX_STEPS:
        raise CaseError(f"the profiles have {steps:,} steps, beyond the limit of {MAX_STEPS:,}")
    if steps * columns > MAX_VALUES:
        raise CaseError(
            f"the profiles have {steps:,} steps of {columns:,} columns, "
            f"beyond the limit of {MAX_VALUES:,} values"
        )


def _step(step: int, labels: Any = None) -> str:
    return f"step {step} (row {step + 1}{'' if labels is None else f', {labels[step]}'})"


def _parts(stated: Mapping[str, Any]) -> dict[str, Any]:
    """Each array that has the step as its first axis, by its name in messages."""
    parts = {}
    for name, values in stated.items():
        if isinstance(values, Mapping):
            parts.update({f"{name}, column {key!r}": one for key, one in values.items()})
        else:
            parts[name] = values
    return {name: part for name, part in parts.items() if _has_length(part)}


def _has_length(values: Any) -> bool:
    is_sized = hasattr(values, "__len__") and getattr(values, "ndim", 1) > 0
    return is_sized and not isinstance(values, str | bytes)


def _width(part: Any) -> int:
    if isinstance(part, list | tuple):
        return len(part[0]) if _has_length(part[0]) else 1
    return int(np.prod(getattr(part, "shape", ())[1:]))


def _count_steps(parts: Mapping[str, Any]) -> int:
    if not parts:
        raise CaseError("profiles need a value for each step, as in load_scale=[0.9, 1.0, 1.1]")
    first, count = next((name, len(part)) for name, part in parts.items())
    for name, part in parts.items():
        if len(part) != count:
            raise CaseError(f"{name} has {len(part)} steps (rows), but {first} has {count}")
    if not count:
        raise CaseError(f"{first} has no steps")
    return count


def _as_labels(labels: Any) -> Any:
    """A pandas index cannot change, and keeps its time zone. All else becomes an array."""
    if not _has_length(labels):
        raise CaseError(f"labels needs one label for each step, not {labels!r:.40}")
    check_size(len(labels), 1)
    if hasattr(labels, "to_timestamp") and hasattr(labels, "start_time"):
        return labels.start_time
    if hasattr(labels, "tz") and hasattr(labels, "asi8") and hasattr(labels, "names"):
        return labels.copy(deep=True)
    if isinstance(labels, list | tuple) and any(map(_has_length, labels)):
        return np.fromiter(labels, object)
    array = np.array(labels)
    if array.ndim != 1:
        raise CaseError(f"labels needs one label for each step, not the shape {array.shape}")
    return array


def _time_index(parts: Mapping[str, Any]) -> Any:
    indexes = {name: _as_labels(part.index) for name, part in parts.items() if is_series(part)}
    timed = {name: index for name, index in indexes.items() if are_stamps(index)}
    if not timed:
        return None
    _count_steps(timed)
    first, stamps = next(iter(timed.items()))
    for name, other in timed.items():
        if (differs := np.asarray((other != stamps) & (stamps == stamps))).any():
            step = int(differs.argmax())
            raise CaseError(
                f"{name}, {_step(step)}: its time is {other[step]}, but {first} has {stamps[step]}"
            )
    return stamps


def _read(name: str, given: Any, count: int) -> _Given:
    if name != "hours" and isinstance(given, Mapping):
        values = np.empty((count, len(given)))
        for column, (key, one) in enumerate(given.items()):
            numbers = _numbers(f"{name}, column {key!r}", one)
            if numbers.ndim > 1:
                raise CaseError(f"{name}, column {key!r} needs one number for each step")
            values[:, column] = numbers
        return _Given(tuple(given), values)
    values = _numbers(name, given)
    if values.ndim == 2 and name != "hours":
        columns = given.columns.tolist() if is_series(given) else None
        is_by_position = columns in (None, list(range(values.shape[1])))
        return _Given(None if is_by_position else tuple(columns or ()), values)
    if values.ndim < 2 and name in ("load_scale", "hours"):
        return _Given(None, np.broadcast_to(values, count))
    if name == "hours":
        raise CaseError(f"hours is one number, or one for each step, not of shape {values.shape}")
    raise CaseError(
        f"{name} has the shape {values.shape}, but needs a row for each step and a column for each "
        f"{NOUNS[table_of(name)]}, or a dict for some, as in {name}={{2: [10, 20]}}"
    )


def _numbers(what: str, given: Any) -> Floats:
    kind = getattr(getattr(given, "dtype", None), "kind", "f")
    if kind == "m" and what == "hours":
        return np.asarray(given / np.timedelta64(1, "h"), dtype=float)
    if kind in "mMc":
        raise CaseError(f"{what} must be given in real numbers, not as {given.dtype}")
    try:
        return np.array(given, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise CaseError(f"{what}{_first_fault(given)}") from None


def _first_fault(given: Any) -> str:
    rows = given.to_numpy() if is_series(given) else given
    width = None
    for step, row in enumerate(rows if _has_length(rows) else ()):
        cells = list(row) if _has_length(row) else [row]
        width = len(cells) if width is None else width
        if len(cells) != width:
            return f", {_step(step)}: {len(cells)} columns, but the first step has {width}"
        for key, cell in zip(getattr(given, "columns", range(1, width + 1)), cells, strict=True):
            try:
                float(cell)
            except (TypeError, ValueError, OverflowError):
                column = f", column {key!r}" * _has_length(row)
                return f"{column}, {_step(step)}: {cell!r:.40} is not a number"
    return f" must be given in numbers, not as {given!r:.80}"


def _check_values(name: str, given: _Given, labels: Any) -> None:
    values = given.values.reshape(len(given.values), -1)
    lowest = 0 if name == "hours" else -LARGEST
    if not values.size or (values.min() > lowest and values.max() < LARGEST):
        return
    step, column = np.argwhere(~((values > lowest) & (values < LARGEST)))[0].tolist()
    shown = f"{values[step, column]:g}".replace("nan", "NaN")
    rule = f"a {'positive ' * (name == 'hours')}finite number below {LARGEST:g}"
    raise CaseError(f"{name}{given.column(column)}, {_step(step, labels)}: {shown} is not {rule}")


def _series(case: Case, name: str, given: _Given) -> Series:
    table, values = table_of(name), given.values
    rows = np.arange(row_count(case, table))
    if given.elements is not None:
        rows = _rows(case, name, given.elements)
    elif values.ndim == 1 or (name == "load_scale" and values.shape[1] == 1):
        values = values.reshape(-1, 1)
    elif values.shape[1] != len(rows):
        turned = "; the first axis is the step" * (len(values) == len(rows))
        raise CaseError(
            f"{name} has {values.shape[1]} columns, but needs {len(rows)}: "
            f"one for each {NOUNS[table]} of {case.name}{turned}"
        )
    if name == "load_scale" and values.size:
        units.warn_of_unit(values.min(), units.LOAD_FACTOR, name)
    _warn_of_outages(case, name, Series(rows, values), given.elements is not None)
    return Series(rows, values)


def _rows(case: Case, name: str, elements: tuple[Any, ...]) -> Ints:
    columns: dict[Any, int] = {}
    for column, element in enumerate(elements):
        if columns.setdefault(element, column) != column:
            raise CaseError(f"{name}: the column {element!r} is given twice")
    return np.array(list(by_row(case, table_of(name), columns, name)), dtype=np.intp)


def _warn_of_outages(case: Case, name: str, series: Series, is_named: bool) -> None:
    """An array over all rows cannot leave one out, so there only a value that changes counts."""
    table = table_of(name)
    out = np.flatnonzero(~getattr(case, f"{table}_in_service")[series.rows])
    if not is_named:
        out = out[:0] if name == "load_scale" else out[np.ptp(series.values[:, out], axis=0) > 0]
    if len(out):
        numbers = case.bus_numbers[series.rows[out]] if table == "bus" else series.rows[out] + 1
        listed = ", ".join(map(str, numbers[:MOST_LISTED])) + "..." * (len(out) > MOST_LISTED)
        warn(f"{name} has no effect on what is out of service: {NOUNS[table]} {listed}")


def _check_limits(case: Case, series: Mapping[str, Series], place: Place) -> None:
    limits = {"pg_min": list(case.gen[:, Gen.PMIN]), "pg_max": list(case.gen[:, Gen.PMAX])}
    for name in limits.keys() & series.keys():
        for row, values in zip(series[name].rows, series[name].values.T, strict=True):
            limits[name][row] = values
    for row in np.flatnonzero(case.gen_in_service).tolist():
        low, high = limits["pg_min"][row], limits["pg_max"][row]
        if (crossed := low > high).any():
            step = int(crossed.argmax())
            lower, upper = (
                f"{name} {limit[step]:g}" if limit.ndim else f"the case's {name} {limit:g}"
                for name, limit in (("pg_min", low), ("pg_max", high))
            )
            message = f"{place(step)}, generator {row + 1}: {lower} is above {upper}"
            raise CaseError(message, "gen", row + 1)


def _with_linear_terms(case: Case, rows: Ints) -> Case:
    curves = case.gencost.tolist() or [polynomial_row([0, 0])] * len(case.gen)
    is_changed = not len(case.gencost)
    if is_changed:
        moves = case.gen_in_service & (case.gen[:, Gen.PMIN] < case.gen[:, Gen.PMAX])
        if len(free := np.setdiff1d(np.flatnonzero(moves), rows)):
            warn(f"{case.name} has no costs, so generator {free[0] + 1} runs at no cost")
    for row in rows.tolist():
        curve = list(curves[row])
        is_piecewise = curve[Curve.MODEL] == PIECEWISE
        if is_piecewise and case.gen_in_service[row]:
            message = f"linear_cost: the cost of generator {row + 1} is piecewise linear"
            raise CaseError(f"{message}, and has no linear coefficient", "gencost", row + 1)
        if is_piecewise or curve[Curve.COUNT] < 2:
            constant = curve[Curve.DATA] if curve[Curve.COUNT] == 1 else 0
            padded = list(polynomial_row([0, constant]))
            padded[1 : Curve.COUNT] = curve[1 : Curve.COUNT]
            curves[row], is_changed = padded, True
    return case.replace(gencost=cost_table(curves)) if is_changed else case
