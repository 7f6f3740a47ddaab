"""A front in a folder: one zip archive there, which is replaced whole or not at all."""

from __future__ import annotations

import io
import json
import os
import zipfile
import zlib
from dataclasses import fields
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from mopf._files import errors_naming, making_folder, write_atomically
from mopf._typing import Floats
from mopf.case import Case
from mopf.errors import CaseError
from mopf.fronts.encoding import CLASSES, Decoder, Encoder, check_size
from mopf.indices import Index
from mopf.results.quantities import QUANTITIES
from mopf.results.result import Result
from mopf.schedules.schedule import Schedule

ARCHIVE, STRUCTURE, ARRAYS = "front.mopf", "front.json", "arrays.bin"
FORMAT, VERSION = "mopf front", 2  # version 2 only adds fields and kinds of value
# Arrays are saved uncompressed, so a front of any size takes only a few times its file.
ALWAYS_UNPACKED, MOST_EXPANSION = 128 * 2**20, 20
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
)


class Saved(Protocol):
    """The fields of a front that are checked. All its fields are saved."""

    @property
    def case(self) -> Case: ...

    @property
    def indices(self) -> tuple[Index, ...]: ...

    @property
    def values(self) -> Floats: ...

    @property
    def trade_offs(self) -> Floats: ...

    @property
    def results(self) -> tuple[Any, ...]: ...


Loaded = TypeVar("Loaded", bound=Saved)


def save(front: Saved, folder: str | os.PathLike[str]) -> None:
    """Into a new folder, an empty one, or one that holds an earlier front."""
    folder = _as_path(folder)
    with errors_naming(folder):
        _check_destination(folder)
        content = _pack(front)
    with making_folder(folder):
        write_atomically(folder / ARCHIVE, content)


def load(kind: type[Loaded], folder: str | os.PathLike[str]) -> Loaded:
    path = _as_path(folder)
    with errors_naming(path):
        if not path.exists():
            raise CaseError("no such folder")
        archive = path / ARCHIVE if path.is_dir() else path
        if archive.name != ARCHIVE or not archive.is_file():
            raise CaseError(f"this is not a saved front, which is a folder with a {ARCHIVE}")
        try:
            return _unpack(kind, archive)
        except CaseError:
            raise
        except OSError as error:
            raise CaseError(f"cannot be read: {error.strerror or error}") from None
        except MemoryError:
            raise CaseError("the saved front does not fit in memory") from None
        except DAMAGE as error:
            raise CaseError(f"the saved front is damaged: {error!r}") from None


def _as_path(folder: str | os.PathLike[str]) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise CaseError(f"a front's folder must be a path, not {type(folder).__name__}")
    return Path(folder)


def _check_destination(folder: Path) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise CaseError("this is a file, and a front is saved to a folder")
    names = [path.name for path in folder.iterdir() if not path.name.startswith(".")]
    if names and ARCHIVE not in names:
        raise CaseError("this folder has files but no saved front: choose a new or an empty one")


def _pack(front: Saved) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        with archive.open(zipfile.ZipInfo(ARRAYS), "w", force_zip64=True) as stream:
            encoder = Encoder({**CLASSES, "Front": type(front)}, front.case, stream)
            root = encoder.encode(front)
        structure = {
            "format": FORMAT,
            "version": VERSION,
            "objects": encoder.objects,
            "front": root,
        }
        text = json.dumps(structure, separators=(",", ":"), allow_nan=False)
        archive.writestr(zipfile.ZipInfo(STRUCTURE), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _unpack(kind: type[Loaded], path: Path) -> Loaded:
    limit = max(ALWAYS_UNPACKED, MOST_EXPANSION * path.stat().st_size)
    with zipfile.ZipFile(path) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), limit)
        structure = json.loads(read_member(archive, STRUCTURE))
        if structure["format"] != FORMAT:
            raise CaseError("this is not a saved front")
        if structure["version"] > VERSION:
            raise CaseError(
                f"the front was saved in version {structure['version']} of the format, and this "
                f"mopf reads up to version {VERSION}: upgrade mopf"
            )
        arrays = read_member(archive, ARRAYS)
    decoder = Decoder({**CLASSES, "Front": kind}, structure["objects"], arrays, limit)
    front = decoder.decode(structure["front"])
    if not (isinstance(front, kind) and _is_whole(front)):
        raise CaseError("the saved front is damaged: its parts do not fit together")
    return front


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """No more than the size that the archive states. `zipfile` bounds only deflated data so."""
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise CaseError(f"{name} is compressed by a method other than deflate")
    with archive.open(member) as stream:
        return stream.read(member.file_size)


def _is_whole(front: Saved) -> bool:
    shape = len(front.results), len(front.indices)
    return (
        all(shape)
        and isinstance(front.case, Case)
        and all(isinstance(index, Index) for index in front.indices)
        and front.values.shape == front.trade_offs.shape == shape
        and bool(np.isfinite(front.values).all())
        and (
            all(isinstance(result, Schedule) for result in front.results)
            or all(isinstance(result, Result) and _fits(result) for result in front.results)
        )
    )


def _fits(result: Result) -> bool:
    return all(
        getattr(result, field.name).shape == (len(getattr(result.case, table)),)
        for field in fields(result)
        if (table := QUANTITIES.get(field.name)) not in (None, "case")
    )
