"""A struct as a MAT-file of level 5. SciPy's writer stores text that Octave cuts short."""

from __future__ import annotations

import struct
import zlib
from typing import Any

_HEADER = b"MATLAB 5.0 MAT-file, written by mopf".ljust(116) + bytes(8) + b"\x00\x01IM"
_INT8, _INT32, _UINT32, _FLOAT64, _MATRIX, _COMPRESSED, _UTF16 = 1, 5, 6, 9, 14, 15, 17
_CELL, _STRUCT, _CHAR, _SPARSE, _DOUBLE = 1, 2, 4, 5, 6
_NAME_WIDTH = 64
_NAME_WIDTH_ELEMENT = struct.pack("<HHi", _INT32, 4, _NAME_WIDTH)


def mat_file(name: str, value: Any) -> bytes:
    """A file with one variable, made of dicts, texts, sparse matrices and 2-D arrays."""
    packed = zlib.compress(_variable(value, name))
    return _HEADER + struct.pack("<II", _COMPRESSED, len(packed)) + packed


def is_sparse(value: Any) -> bool:
    """As `scipy.sparse.issparse`, whose module is slow to import."""
    return hasattr(value, "tocoo")


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def _variable(value: Any, name: str = "") -> bytes:
    kind, shape, content = _content(value)
    capacity = max(value.nnz, 1) if kind == _SPARSE else 0
    flags = _element(_UINT32, struct.pack("<II", kind, capacity))
    size = _element(_INT32, struct.pack("<ii", *shape))
    return _element(_MATRIX, b"".join([flags, size, _element(_INT8, name.encode()), *content]))


def _content(value: Any) -> tuple[int, tuple[int, ...], list[bytes]]:
    if isinstance(value, str):
        units = value.encode("utf-16-le", "surrogatepass")
        return _CHAR, (1 if value else 0, len(units) // 2), [_element(_UTF16, units)]
    if isinstance(value, dict):
        names = _element(_INT8, b"".join(key.encode().ljust(_NAME_WIDTH, b"\0") for key in value))
        return _STRUCT, (1, 1), [_NAME_WIDTH_ELEMENT, names, *map(_variable, value.values())]
    if is_sparse(value):
        places = [
            _element(_INT32, a.astype("<i4").tobytes()) for a in (value.indices, value.indptr)
        ]
        return (
            _SPARSE,
            value.shape,
            [*places, _element(_FLOAT64, value.data.astype("<f8").tobytes())],
        )
    if value.dtype == object:
        return _CELL, value.shape, [_variable(item) for item in value.T.flat]
    return _DOUBLE, value.shape, [_element(_FLOAT64, value.astype("<f8").tobytes("F"))]
