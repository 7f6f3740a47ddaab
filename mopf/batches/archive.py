"""One file of a batch's folder: a zip archive whose tables can be read one at a time."""

from __future__ import annotations

import io
import json
import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from mopf._files import errors_naming, write_atomically
from mopf.case import Case
from mopf.errors import CaseError
from mopf.fronts import encoding
from mopf.fronts.saving import ALWAYS_UNPACKED, DAMAGE, MOST_EXPANSION, read_member
from mopf.results.diagnosis import Diagnosis

FORMAT, VERSION = "mopf batch", 1
HEADER = "header.json"
CLASSES = {**encoding.CLASSES, "Diagnosis": Diagnosis}
BLOCK = 2**20  # bytes read at a time, so that a table is never in memory twice


def encoded(value: Any, case: Case) -> tuple[bytes, bytes]:
    """The JSON of a value, and its arrays. A user's own index is reduced to its terms on `case`."""
    arrays = io.BytesIO()
    encoder = encoding.Encoder(CLASSES, case, arrays, "batch")
    structure = {"value": encoder.encode(value), "objects": encoder.objects}
    return json.dumps(structure, separators=(",", ":"), allow_nan=False).encode(), arrays.getvalue()


def bytes_of(table: np.ndarray) -> memoryview:
    """Row by row and little-endian, without a copy if it is so already."""
    return np.ascontiguousarray(table, table.dtype.newbyteorder("<")).ravel().view(np.uint8).data


def write(
    path: Path,
    header: Mapping[str, Any],
    tables: Mapping[str, np.ndarray],
    records: Mapping[str, tuple[bytes, bytes]],
) -> None:
    """`header` is plain JSON, and each of `records` is `encoded`."""
    shapes = {name: [one.dtype.newbyteorder("<").str, one.shape] for name, one in tables.items()}
    whole = {"format": FORMAT, "version": VERSION, **header, "tables": shapes}

    def pack(file: IO[bytes]) -> None:
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(zipfile.ZipInfo(HEADER), json.dumps(whole))
            for name, (structure, arrays) in records.items():
                archive.writestr(zipfile.ZipInfo(f"{name}.json"), structure)
                archive.writestr(zipfile.ZipInfo(f"{name}.bin"), arrays)
            for name, table in tables.items():
                with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as stream:
                    stream.write(bytes_of(table))

    write_atomically(path, pack)


class Archive:
    """Whatever is read is checked against its CRC."""

    def __init__(self, archive: zipfile.ZipFile, size: int) -> None:
        self._zip, self._limit = archive, max(ALWAYS_UNPACKED, MOST_EXPANSION * size)
        encoding.check_size(sum(one.file_size for one in archive.infolist()), self._limit, "batch")
        self.header: dict[str, Any] = json.loads(read_member(archive, HEADER))
        if self.header["format"] != FORMAT:
            raise CaseError("this is not part of a saved batch")
        if (version := self.header["version"]) > VERSION:
            raise CaseError(
                f"the batch was saved in version {version} of the format, and this mopf reads up "
                f"to version {VERSION}: upgrade mopf"
            )

    def table(self, name: str) -> np.ndarray:
        (kind, shape), member = self.header["tables"][name], self._zip.getinfo(name)
        dtype = np.dtype(kind)
        is_plain = dtype.kind in "bif" and member.compress_type == zipfile.ZIP_STORED
        if not is_plain or math.prod(shape) * dtype.itemsize != member.file_size:
            raise ValueError(f"the table {name} is not as the header says")
        table = np.empty(shape, dtype)
        content = table.reshape(-1).view(np.uint8).data
        with self._zip.open(member) as stream:
            for start in range(0, len(content), BLOCK):
                content[start : start + BLOCK] = stream.read(BLOCK)
        return table.astype(dtype.newbyteorder("="), copy=False)

    def record(self, name: str) -> Any:
        text, arrays = (read_member(self._zip, f"{name}.{kind}") for kind in ("json", "bin"))
        structure = json.loads(text)
        decoder = encoding.Decoder(CLASSES, structure["objects"], arrays, self._limit, "batch")
        return decoder.decode(structure["value"])


@contextmanager
def opened(path: Path, remedy: str = "") -> Iterator[Archive]:
    """Whatever goes wrong inside is a `CaseError` that names the file."""
    with errors_naming(path):
        try:
            with zipfile.ZipFile(path) as archive:
                yield Archive(archive, path.stat().st_size)
        except CaseError:
            raise
        except OSError as error:
            raise CaseError(f"cannot be read: {error.strerror or error}{remedy}") from None
        except DAMAGE as error:
            raise CaseError(f"the file is damaged ({error!r}){remedy}") from None
