"""A front as plain data: JSON for its structure, and one run of bytes for its arrays.

Every value is a JSON scalar or a one-entry object that names its kind. An instance is written
once, in `objects`, and referred to by its place there. Only the front and the classes of
`CLASSES` are ever built from a file. Their names and fields are the format: a change to them needs
a new version.
"""

from __future__ import annotations

import hashlib
import math
import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import IO, Any

import numpy as np
import scipy  # which loads scipy.sparse, slow to import, on first use

from mopf import indices, targets, terms
from mopf.case import Case
from mopf.case.elements import Series, is_labelled, items_of
from mopf.case.mat_writer import is_sparse
from mopf.errors import CaseError, CaseWarning
from mopf.fronts.failures import Failure
from mopf.fronts.frozen import FrozenIndex
from mopf.indices.base import EachStep, WeightedSum
from mopf.results.actions import Action
from mopf.results.outages import Outage, Security
from mopf.results.point import OperatingPoint
from mopf.results.post_contingency import DeferredPostContingency, PostContingency
from mopf.results.prices import BindingLimit, Multipliers
from mopf.results.result import LimitResult, Result
from mopf.results.security import SecurityReport
from mopf.schedules.plain import plain_schedule, schedule_from
from mopf.schedules.schedule import Schedule

_RECORDS = (Case, Failure, OperatingPoint, Result, LimitResult, Multipliers, BindingLimit)
_SECURITY = (Security, SecurityReport, Outage, Action)
_MODULES = (indices, targets, terms)
CLASSES: dict[str, Any] = {
    **{kind.__name__: kind for kind in (*_RECORDS, *_SECURITY, WeightedSum, EachStep)},
    **{name: getattr(module, name) for module in _MODULES for name in module.__all__},
    "Aftermath": PostContingency,
    "Index": FrozenIndex,
    "Schedule": schedule_from,
}
ARRAY_KINDS = "biufcSU"


class Encoder:
    """Writes arrays to `stream` as it meets them, and equal ones only once."""

    def __init__(
        self, classes: Mapping[str, type], case: Case, stream: IO[bytes], noun: str = "front"
    ) -> None:
        self.case, self.stream, self.size, self.noun = case, stream, 0, noun
        self._names = {kind: name for name, kind in classes.items()} | {Schedule: "Schedule"}
        self._names[DeferredPostContingency] = self._names[PostContingency]
        self.objects: list[tuple[str, dict[str, Any]]] = []
        self._places: dict[int, tuple[int, object]] = {}  # holding the object keeps its id unique
        self._offsets: dict[bytes, int] = {}

    def encode(self, value: Any) -> Any:
        match value:
            case np.ndarray():
                return self._array(value)
            case np.generic():
                return self.encode(value.item())
            case float() if not math.isfinite(value):
                return {"float": repr(value)}
            case None | bool() | int() | float() | str():
                return value
            case list():
                return {"list": [self.encode(item) for item in value]}
            case tuple() | range():
                return {"tuple": [self.encode(item) for item in value]}
            case _ if is_sparse(value) and value.ndim == 2:  # before Mapping, which a DOK matrix is
                table = value.tocoo()
                return {"sparse": self.encode([table.shape, table.row, table.col, table.data])}
            case Mapping():
                return {"dict": [[self.encode(k), self.encode(v)] for k, v in value.items()]}
            case _ if type(value) in self._names or isinstance(value, indices.Index):
                return {"object": self._place(value)}
            case _ if is_labelled(value):
                return {"series": self.encode(items_of(value))}
            case _ if hasattr(value, "__array__"):
                return self._array(np.asarray(value))
        raise CaseError(f"a {self.noun} that holds a {type(value).__name__} cannot be saved")

    def _array(self, array: np.ndarray) -> dict[str, Any]:
        if array.dtype.kind not in ARRAY_KINDS:
            return {"cells": [array.shape, [self.encode(cell) for cell in array.ravel().tolist()]]}
        data = array.tobytes()
        digest = hashlib.sha256(data).digest()
        if digest not in self._offsets:
            self._offsets[digest] = self.size
            self.size += self.stream.write(data)
        return {"array": [array.dtype.str, array.shape, self._offsets[digest]]}

    def _place(self, value: Any) -> int:
        if id(value) not in self._places:
            arguments = {name: self.encode(one) for name, one in self._arguments(value).items()}
            self._places[id(value)] = len(self.objects), value
            self.objects.append((self._names.get(type(value), "Index"), arguments))
        return self._places[id(value)][0]

    def _arguments(self, value: Any) -> dict[str, Any]:
        """What builds the value again. An index of the user's own survives as its terms."""
        if isinstance(value, Schedule):
            return plain_schedule(value)
        if isinstance(value, WeightedSum):
            return {"parts": value.parts}
        if isinstance(value, FrozenIndex) or type(value) not in self._names:
            described = {name: getattr(value, name) for name in ("name", "unit", "maximised")}
            return {**described, "terms": tuple(value.terms(self.case))}
        arguments = {field.name: getattr(value, field.name) for field in fields(value)}
        arguments.pop("_state", None)
        arguments.pop("_source", None)
        arguments.pop("_optima", None)
        arguments.pop("_chosen", None)
        if isinstance(value, Case):
            arguments["extras"] = {k: v for k, v in value.extras.items() if self._is_plain(k, v)}
        return arguments

    def _is_plain(self, name: str, extra: Any) -> bool:
        try:
            self.encode(extra)
        except CaseError:
            message = f"the case's field {name!r} is not plain data, and is not saved"
            warnings.warn(message, CaseWarning, stacklevel=2)
            return False
        return True


def check_size(size: int, limit: int, noun: str = "front") -> None:
    if size > limit:
        raise CaseError(
            f"the saved {noun} unpacks beyond the limit of {limit // 2**20:,} MiB "
            "for a file of its size"
        )


class Decoder:
    """Each use of an array is a copy, and together they may take `limit` bytes."""

    def __init__(
        self,
        classes: Mapping[str, type],
        objects: list[Any],
        arrays: bytes,
        limit: int,
        noun: str = "front",
    ) -> None:
        self.arrays, self.limit, self.size, self.noun = arrays, limit, 0, noun
        self.objects: list[Any] = []
        for name, arguments in objects:
            decoded = {key: self.decode(value) for key, value in arguments.items()}
            self.objects.append(classes[name](**decoded))

    def decode(self, value: Any) -> Any:
        match value:
            case None | bool() | int() | float() | str():
                return value
            case {"array": [dtype, shape, offset]} if np.dtype(dtype).kind in ARRAY_KINDS:
                flat = np.frombuffer(self.arrays, dtype, math.prod(shape), offset)
                self.size += flat.nbytes
                check_size(self.size, self.limit, self.noun)
                return flat.reshape(shape).astype(flat.dtype.newbyteorder("="))
            case {"sparse": parts}:
                shape, rows, columns, data = self.decode(parts)
                table = scipy.sparse.coo_array((data, (rows, columns)), shape)
                self.size += table.shape[0] * np.intp().nbytes  # where each row starts
                check_size(self.size, self.limit, self.noun)
                return table.tocsr()
            case {"object": place}:
                return self.objects[place]
            case {"float": text}:
                return float(text)
            case {"list": items}:
                return [self.decode(item) for item in items]
            case {"tuple": items}:
                return tuple(self.decode(item) for item in items)
            case {"dict": pairs}:
                return {self.decode(key): self.decode(item) for key, item in pairs}
            case {"series": items}:
                return Series(self.decode(items))
            case {"cells": [shape, cells]}:
                return np.fromiter(map(self.decode, cells), object).reshape(shape)
        raise ValueError(f"unknown value {value!r:.40}")
