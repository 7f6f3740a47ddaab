"""MAT-files of level 5, which MATLAB writes with -v6 and -v7.

SciPy's reader trusts the sizes that a file states, so a damaged file can crash it or exhaust
memory. Here every size is checked against the bytes that are really there.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mopf._files import MAX_BYTES
from mopf.errors import CaseError
from mopf.formats.matlab.sparse import Entries, assembled
from mopf.formats.matlab.values import MAX_DEPTH, STEP_COST, Budget, Unknown, Value

MAX_VALUES = 64_000_000

_HEADER = 128
_CHUNK = 2**14  # of compressed data, which unpack to about 16 MiB at most
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_NUMERIC_CLASSES = range(6, 16)
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800

Element = tuple[int, memoryview]


def recognises(data: bytes) -> bool:
    return (
        data.startswith((b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"))
        or data[_HEADER - 4 : _HEADER] in _BYTE_ORDERS
    )


def variables(data: bytes) -> dict[str, Value]:
    """Every variable of the file. One of a kind that mopf has no use for is `Unknown`."""
    if data.startswith(b"MATLAB 7.3"):
        raise CaseError("this MAT-file has version 7.3 (HDF5); save it again with the option -v7")
    order = _BYTE_ORDERS.get(data[_HEADER - 4 : _HEADER])
    if order is None:
        raise _damaged("its header is incomplete")
    reader = _Reader(order)
    elements = reader.elements(memoryview(data)[_HEADER:])
    try:
        return dict(reader.named_value(reader.unpacked(element), 0) for element in elements)
    except MemoryError:
        raise CaseError("the content of the MAT-file does not fit in memory") from None


def _damaged(cause: str) -> CaseError:
    return CaseError(f"the MAT-file is cut short or damaged: {cause}")


def _take(elements: Iterator[Element]) -> Element:
    if (element := next(elements, None)) is None:
        raise _damaged("a variable lacks one of its parts")
    return element


class _Reader:
    def __init__(self, order: str) -> None:
        self.order = order
        self.budget = Budget(MAX_VALUES)
        self.bytes_left = MAX_BYTES

    def elements(self, data: memoryview) -> Iterator[Element]:
        """The type and content of each tagged element. Up to four bytes fit inside the tag."""
        while len(data):
            if len(data) < 8:
                raise _damaged("it ends inside a tag")
            kind, size = struct.unpack_from(f"{self.order}II", data)
            if kind >> 16:
                yield kind & 0xFFFF, data[4:8][: kind >> 16]
                data = data[8:]
                continue
            if size > len(data) - 8:
                raise _damaged(f"{size:,} bytes are announced, and {len(data) - 8:,} follow")
            yield kind, data[8 : 8 + size]
            data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]

    def unpacked(self, element: Element) -> Element:
        kind, data = element
        if kind != _COMPRESSED:
            return element
        try:
            size = self.measured(data)
            return _take(self.elements(memoryview(zlib.decompress(data, bufsize=size + 1))))
        except zlib.error:
            raise _damaged("its compressed data cannot be unpacked") from None

    def measured(self, data: memoryview) -> int:
        """The size that compressed data unpack to, found without holding them."""
        stream, size = zlib.decompressobj(), 0
        for start in range(0, len(data), _CHUNK):
            size += len(stream.decompress(data[start : start + _CHUNK]))
            if size > self.bytes_left:
                limit = MAX_BYTES // 2**20
                raise CaseError(f"the MAT-file unpacks beyond the limit of {limit} MiB")
            if stream.eof:
                self.bytes_left -= size
                return size
        raise _damaged("its compressed data end early")

    def numbers(self, element: Element, count: int | None = None) -> NDArray:
        kind, data = element
        if kind not in _NUMBER_TYPES:
            raise _damaged(f"type {kind} stands where numbers should")
        dtype = np.dtype(self.order + _NUMBER_TYPES[kind])
        if len(data) % dtype.itemsize or count not in (None, len(data) // dtype.itemsize):
            raise _damaged("the size of an array does not match its data")
        return np.frombuffer(data, dtype)

    def integers(self, element: Element) -> list[int]:
        numbers = self.numbers(element)
        if numbers.dtype.kind == "f" or not 0 < len(numbers) <= MAX_DEPTH or numbers.min() < 0:
            raise _damaged("a size or a flag is not valid")
        return numbers.tolist()

    def named_value(self, element: Element, depth: int) -> tuple[str, Value]:
        kind, data = element
        if kind != _MATRIX:
            raise _damaged(f"type {kind} stands where a variable should")
        if depth > MAX_DEPTH:
            raise CaseError(f"the MAT-file is nested beyond the limit of {MAX_DEPTH} levels")
        self.budget.spend(STEP_COST)
        if not len(data):
            return "", np.empty((0, 0))
        parts = self.elements(data)
        flags = self.integers(_take(parts))[0]
        if flags & 0xFF == _OPAQUE:
            return _name(_take(parts)[1]), Unknown("it is a MATLAB object")
        shape = self.integers(_take(parts))
        return _name(_take(parts)[1]), self.value(flags, shape, parts, depth)

    def value(self, flags: int, shape: list[int], parts: Iterator[Element], depth: int) -> Value:
        kind = flags & 0xFF
        if flags & _COMPLEX_FLAG or len(shape) != 2:
            return Unknown("it is complex, or has more than two dimensions")
        if kind == _SPARSE:
            return self.sparse(flags, shape, parts)
        self.budget.allow(*shape)
        count = math.prod(shape)
        if kind in _NUMERIC_CLASSES:
            with np.errstate(invalid="ignore"):
                return self.numbers(_take(parts), count).astype(float).reshape(shape, order="F")
        if kind == _CHAR:
            return self.text(_take(parts), shape[0]) if count else ""
        if kind == _CELL:
            return _cells([self.item(parts, depth) for _ in range(count)], shape)
        if kind == _STRUCT:
            structs = self.structs(parts, count, depth)
            return structs[0] if count == 1 else _cells(structs, shape)
        return Unknown("it is a MATLAB object")

    def sparse(self, flags: int, shape: list[int], parts: Iterator[Element]) -> Value:
        """Compressed columns: the row of each entry, where each column starts, and the values."""
        rows, starts = self.numbers(_take(parts)), self.numbers(_take(parts))
        if "f" in (rows.dtype.kind, starts.dtype.kind) or len(starts) != shape[1] + 1:
            raise _damaged("the columns of a sparse matrix do not match its size")
        self.budget.spend(len(rows) + len(starts))
        total = int(starts[-1])
        values = np.ones(len(rows)) if flags & _LOGICAL_FLAG else self.numbers(_take(parts))
        in_order = starts[0] == 0 and (starts[1:] >= starts[:-1]).all()
        if not in_order or total > min(len(rows), len(values)):
            raise _damaged("the columns of a sparse matrix do not match its entries")
        rows = rows[:total].astype(np.intp)
        if ((rows < 0) | (rows >= shape[0])).any():
            raise _damaged("an entry lies outside its sparse matrix")
        columns = np.repeat(np.arange(shape[1]), np.ediff1d(starts).astype(np.intp))
        with np.errstate(invalid="ignore"):
            entries = Entries(rows, columns, values[:total].astype(float), (shape[0], shape[1]))
            return assembled(entries, self.budget)

    def item(self, parts: Iterator[Element], depth: int) -> Value:
        return self.named_value(_take(parts), depth + 1)[1]

    def structs(self, parts: Iterator[Element], count: int, depth: int) -> list[dict[str, Value]]:
        width, packed = max(self.integers(_take(parts))[0], 1), _take(parts)[1]
        self.budget.spend(STEP_COST * (count + len(packed) // width))
        names = [_name(packed[start : start + width]) for start in range(0, len(packed), width)]
        return [{name: self.item(parts, depth) for name in names} for _ in range(count)]

    def text(self, element: Element, rows: int) -> Value:
        """A row of characters, or a column of cells with the rows of a character matrix."""
        kind, data = element
        width = 1 if kind == _UTF8 else self.numbers(element).itemsize
        ending = "le" if self.order == "<" else "be"
        encoding = {2: f"utf-16-{ending}", 4: f"utf-32-{ending}"}.get(width, "utf-8")
        try:
            text = str(data, encoding)
        except UnicodeDecodeError:
            text = str(data, "latin-1" if width == 1 else encoding, "replace")
        if rows == 1:
            return text
        self.budget.spend(STEP_COST * rows)
        return _cells([text[row::rows].rstrip() for row in range(rows)], [rows, 1])


def _name(data: memoryview) -> str:
    return bytes(data).partition(b"\0")[0].decode("latin-1")


def _cells(items: list[Value], shape: list[int]) -> NDArray:
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape, order="F")
