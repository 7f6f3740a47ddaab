"""Steps and their labels as the plain data that a file can hold, and back."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import numpy as np

from mopf.case import Case
from mopf.case.steps import Series, Steps


def tables_of_steps(steps: Steps) -> dict[str, np.ndarray]:
    tables: dict[str, np.ndarray] = {"hours": steps.hours}
    for name, (rows, values) in steps.series.items():
        tables.update({f"{name}.rows": rows, name: values})
    return tables


def steps_from(
    case: Case, names: Iterable[str], table: Callable[[str], np.ndarray], labels: tuple[Any, ...]
) -> Steps:
    """From the `tables_of_steps`, which `table` gives by their `names`, and `plain_labels`."""
    varied = [name.removesuffix(".rows") for name in names if name.endswith(".rows")]
    series = {name: Series(table(f"{name}.rows"), table(name)) for name in varied}
    return Steps(case, table("hours"), series, labels_from(labels))


def plain_labels(labels: Any) -> tuple[Any, ...]:
    if labels is None:
        return ("plain", None)
    if hasattr(labels, "tz"):
        with suppress(LookupError, ValueError):  # a zone that has no name is kept as offsets
            zone = labels.tz and str(labels.tz_convert(str(labels.tz)).tz)
            return "pandas", labels.values.dtype.name, labels.asi8, zone, labels.name
    labels = np.asarray(labels)
    if labels.dtype.kind in "mM":
        return "numpy", labels.dtype.name, labels.view(np.int64)
    for name, kind in (("datetime", datetime), ("date", date)):
        if labels.dtype.kind == "O" and all(isinstance(one, kind) for one in labels):
            return name, np.array([one.isoformat() for one in labels], dtype=bytes)
    return "plain", labels


def labels_from(plain: tuple[Any, ...]) -> Any:
    match plain:
        case ("plain", labels):
            return labels
        case ("numpy", unit, ticks):
            return _stamps(ticks, unit)
        case ("datetime" | "date" as name, texts):
            kind = datetime if name == "datetime" else date
            return np.fromiter((kind.fromisoformat(text.decode()) for text in texts), object)
        case ("pandas", unit, ticks, zone, name):
            try:
                import pandas
            except ImportError:
                return _stamps(ticks, unit)
            index = pandas.DatetimeIndex(_stamps(ticks, unit), name=name)
            return index.tz_localize("UTC").tz_convert(zone) if zone else index
    raise ValueError("unknown labels")


def _stamps(ticks: np.ndarray, unit: str) -> np.ndarray:
    if np.dtype(unit).kind not in "mM":
        raise ValueError(f"{unit} is no unit of time")
    return ticks.view(unit)
