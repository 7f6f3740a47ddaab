"""Copies of a case with other storage units or ramp limits."""

from __future__ import annotations

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case import units
from mopf.case.columns import RAMP_30, Gen, Storage
from mopf.case.data import AnyCase, CaseData
from mopf.case.elements import Values, as_numbers, is_key, is_series, per_row, row_of
from mopf.case.storage import UNIT_KEY, storage_table, without_stand_ins, wrong_width
from mopf.case.validation import as_matrix, check_ramps
from mopf.errors import CaseError, warn

Record = dict[str, Any]

NAMES = [column.name.lower() for column in Storage]
SHORTHANDS = {
    "storage_bus": ("bus",),
    "power": ("charge_rating", "discharge_rating"),
    "efficiency": ("charge_efficiency", "discharge_efficiency"),
}


def set_storage(case: AnyCase, given: Any, columns: Mapping[str, Any], replace: bool) -> AnyCase:
    if given is None and not columns and not replace:
        raise CaseError("with_storage needs a table of units, or bus, energy_rating and power")
    if replace:
        case = _without_storage(case)
    first = len(storage_table(case))
    records = _records(case, given, columns)
    if not records:
        return case
    own = as_matrix("storage", case.extras.get("storage", ()))
    table = np.zeros((first + len(records), max(own.shape[1], len(Storage))))
    table[:first, : own.shape[1]] = own
    for row, record in enumerate(records, first):
        try:
            table[row, : len(Storage)] = _row(case, record)
        except CaseError as error:
            raise CaseError(f"storage row {row + 1}: {error}", "storage", row + 1) from None
    case = case.replace(extras={**case.extras, "storage": table})
    storage_table(case)
    return case


def _without_storage(case: AnyCase) -> AnyCase:
    case = without_stand_ins(case)
    extras = {name: value for name, value in case.extras.items() if name != "storage"}
    if UNIT_KEY in case.origin:
        extras["pandapower"] = {k: v for k, v in extras["pandapower"].items() if k != UNIT_KEY}
    return case.replace(extras=extras)


def _records(case: CaseData, given: Any, columns: Mapping[str, Any]) -> list[Record]:
    """What is stated of each unit. Keywords come before the table."""
    if given is None:
        return _by_unit(case, columns) if columns else []
    if hasattr(given, "columns") and any(isinstance(name, str) for name in given.columns):
        given = {name: list(given[name]) for name in given.columns}
    if isinstance(given, Mapping):
        records = _by_unit(case, given)
    elif isinstance(given, list | tuple) and all(isinstance(row, Mapping) for row in given):
        records = [_spelled_out(row) for row in given]
    else:
        table = as_matrix("storage", given)
        if len(table) and table.shape[1] != len(Storage):
            raise wrong_width(table)
        records = [dict(zip(NAMES, row, strict=True)) for row in table.tolist()]
    changes = _by_unit(case, columns, len(records))
    return [record | change for record, change in zip(records, changes, strict=True)]


def _by_unit(case: CaseData, columns: Mapping[str, Any], count: int | None = None) -> list[Record]:
    lists = {name: list(values) for name, values in columns.items() if _is_list(case, values)}
    if count is None:
        count = len(next(iter(lists.values()), [None]))
    for name, values in lists.items():
        if len(values) != count:
            raise CaseError(
                f"{name} has {len(values)} values, but needs {count}: one for each unit"
            )
    return [
        _spelled_out({**columns, **{name: values[unit] for name, values in lists.items()}})
        for unit in range(count)
    ]


def _is_list(case: CaseData, values: Any) -> bool:
    is_one = isinstance(values, str | Mapping) or is_key(case, values)
    return is_series(values) or (np.iterable(values) and not is_one)


def _spelled_out(record: Mapping[str, Any]) -> Record:
    """Under the names of the columns, which come before a shorthand."""
    known = [*NAMES, *SHORTHANDS]
    for name in record:
        if name not in known:
            close = get_close_matches(str(name).lower(), known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"use {', '.join(known)}"
            raise CaseError(f"storage has no column {name!r}; {hint}", "storage")
    stated = {name: value for name, value in record.items() if value is not None}
    short = {full: value for name, value in stated.items() for full in SHORTHANDS.get(name, ())}
    return short | {name: value for name, value in stated.items() if name in NAMES}


def _row(case: CaseData, record: Record) -> list[float]:
    for name in ("bus", "energy_rating"):
        if name not in record:
            raise CaseError(f"a unit needs its {name}")
    unit = {name: _number(value, name) for name, value in record.items() if name != "bus"}
    ratings = [unit[name] for name in SHORTHANDS["power"] if name in unit]
    if not ratings and "thermal_rating" not in unit:
        raise CaseError("a unit needs its power, or charge_rating and discharge_rating")
    power = max(ratings) if ratings else unit["thermal_rating"]
    defaults = {
        "bus": case.bus_numbers[row_of(case, "bus", record["bus"])],
        "energy": unit["energy_rating"] / 2,
        **dict.fromkeys((*SHORTHANDS["power"], "thermal_rating"), power),
        **dict.fromkeys((*SHORTHANDS["efficiency"], "status"), 1.0),
    }
    return [unit.get(name, defaults.get(name, 0.0)) for name in NAMES]


def _number(value: Any, name: str) -> float:
    number = as_numbers(value, name)
    if number.ndim:
        raise CaseError(f"{name} must be one number, not {value!r:.80}")
    return float(number)


def set_ramps(case: AnyCase, **forms: Values | None) -> AnyCase:
    given = {name: values for name, values in forms.items() if values is not None}
    if len(given) != 1:
        raise CaseError(f"with_ramps needs exactly one of {', '.join(forms)}")
    ((name, values),) = given.items()
    ramps = per_row(case, "gen", values, name, np.inf)
    named = ramps == per_row(case, "gen", values, name, 0.0)
    check_ramps(ramps, np.ones(len(ramps), dtype=bool), name)
    can_move = case.gen_in_service & (case.gen[:, Gen.PMIN] < case.gen[:, Gen.PMAX])
    if name != "ramp_30" and (zero := can_move & (ramps == 0)).any():
        warn(
            f"a ramp of 0 is no limit, as in MATPOWER ({zero.sum()}, from gen row "
            f"{zero.argmax() + 1}); to hold a generator, give it a small ramp or equal limits"
        )
    if name == "share":
        units.warn_of_unit(values, units.SHARE_OF_PMAX, "with_ramps: share")
    with np.errstate(invalid="ignore"):
        hourly = ramps * _sizes(case) if name == "share" else ramps
    half_hourly = ramps if name == "ramp_30" else hourly / 2
    gen = case.gen.copy()
    gen[named, RAMP_30] = np.where(np.isfinite(half_hourly), half_hourly, 0)[named]
    return case.replace(gen=gen)


def _sizes(case: CaseData) -> Floats:
    """|Pmax|, or |Pmin| for a dispatchable load, whose Pmax is 0."""
    pmax = case.gen[:, Gen.PMAX]
    return np.abs(np.where(pmax == 0, case.gen[:, Gen.PMIN], pmax))
