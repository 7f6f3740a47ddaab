"""Errors and labels as the plain data that a folder can hold, and back."""

from __future__ import annotations

from contextlib import suppress
from datetime import date, datetime
from typing import Any

import numpy as np

from mopf.errors import Infeasible, NotConverged, SolveError

ERRORS = {kind.__name__: kind for kind in (Infeasible, NotConverged, SolveError)}


def plain_error(error: SolveError) -> tuple[Any, ...]:
    """The name of its class, and its arguments."""
    if isinstance(error, Infeasible):
        return "Infeasible", error.diagnosis
    if isinstance(error, NotConverged):
        details = error.iterate, error.residuals, error.iterations, error.status
        return "NotConverged", str(error), *details
    return "SolveError", str(error)


def error_from(plain: tuple[Any, ...]) -> SolveError:
    return ERRORS[plain[0]](*plain[1:])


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
