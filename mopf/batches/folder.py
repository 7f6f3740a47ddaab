"""A batch in a folder: one file that states the problem, and one for each finished chunk.

`batch.mopf` holds the case, profiles, labels, objective, limits, security and solver options.
`steps-00000512.mopf` holds the chunk from step 512: its arrays, multipliers, errors and security
reports. Each is an uncompressed zip archive, written whole or not at all, with these members:

- `header.json`: `format` ("mopf batch"), `version` (1), the type and shape of each of the `tables`,
  and the SHA-256 `digests` of the parts of the problem. `batch.mopf` adds the `edges` of the
  chunks. A chunk adds its `first` step and the width of each of its `multipliers`.
- A table, such as `lmp`: little-endian numbers, a row for each step. One that is the same in every
  step has one row. A row means nothing where `done` is false.
- `vm_max.place`, `vm_max.value`: the multipliers of one kind that are not zero, by their place in
  the flattened table.
- `NAME.json`, `NAME.bin`: an object and its arrays, encoded as in a saved front.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from mopf._files import errors_naming, making_folder, os_errors_naming
from mopf.batches import archive
from mopf.batches.batch import Batch
from mopf.batches.problem import Problem
from mopf.batches.records import error_from, plain_error
from mopf.case import Case
from mopf.case.steps import Steps
from mopf.errors import CaseError, warn
from mopf.model.statement import Limits
from mopf.opf.options import Options
from mopf.stacked.chunk import ARRAYS, Chunk, Chunks, SparseTable
from mopf.stacked.plain import plain_labels, steps_from, tables_of_steps

PROBLEM = "batch.mopf"
OPTIONS = ("tol", "max_iterations", "linear_solver", "ordering")
REMEDY = "; solve_many with this folder solves those steps again"


class FolderChunks(Chunks):
    """Finished chunks are on disk. In memory are only those cut short, and the last one read."""

    def __init__(self, folder: Path, case: Case, header: Mapping[str, Any]) -> None:
        super().__init__()
        self._folder, self._case, self._digests = folder.absolute(), case, header["digests"]
        self.edges: list[int] = header["edges"]
        self._ends = dict(pairwise(self.edges))
        self._saved = {first for first in self._ends if self._path(first).exists()}
        self._last: Chunk | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_last": None}

    def add(self, chunk: Chunk) -> None:
        if chunk.finished < len(chunk):
            super().add(chunk)
            return
        tables: dict[str, Any] = {"done": chunk.done, "iterations": chunk.iterations}
        tables.update(chunk.arrays)
        for kind, table in chunk.multipliers.items():
            if len(table.place):
                tables.update({f"{kind}.place": table.place, f"{kind}.value": table.value})
        widths = {kind: table.width for kind, table in chunk.multipliers.items()}
        errors = {place: plain_error(error) for place, error in chunk.errors.items()}
        records = {"errors": errors, "studies": chunk.studies}
        archive.write(
            self._path(chunk.first),
            {"digests": self._digests, "first": chunk.first, "multipliers": widths},
            tables,
            {name: archive.encoded(record, self._case) for name, record in records.items()},
        )
        self._saved.add(chunk.first)

    def firsts(self) -> list[int]:
        return sorted({*self._saved, *self._kept})

    def get(self, first: int, names: Iterable[str] | None = None) -> Chunk:
        if first not in self._saved:
            return super().get(first)
        if (last := self._last) is not None and last.first == first:
            return last
        if names is not None:
            return self._read(first, set(names))
        self._last = chunk = self._read(first, None)
        return chunk

    def forget_damaged(self) -> None:
        """So that they are solved again."""
        for first in sorted(self._saved):
            try:
                self._read(first, None, remedy="")
            except CaseError as error:
                warn(f"{error}; its steps are solved again")
                self._saved.remove(first)

    def _path(self, first: int) -> Path:
        return self._folder / f"steps-{first:08d}.mopf"

    def _read(self, first: int, names: set[str] | None, remedy: str = REMEDY) -> Chunk:
        with archive.opened(self._path(first), remedy) as file:
            header, chunk = file.header, Chunk(first, file.table("done"), file.table("iterations"))
            found = header["digests"], header["first"], first + len(chunk)
            if found != (self._digests, first, self._ends[first]):
                raise CaseError(f"the file belongs to other steps or to another batch{remedy}")
            for name in ARRAYS if chunk.done.any() else ():
                if names is None or name in names:
                    chunk.arrays[name] = file.table(name)
            for kind, width in header["multipliers"].items():
                if names is None or kind in names:
                    chunk.multipliers[kind] = _sparse_table(file, kind, width)
            if not names:
                chunk.errors = {k: error_from(plain) for k, plain in file.record("errors").items()}
            if names is None:
                chunk.studies = file.record("studies")
        return chunk


def _sparse_table(file: archive.Archive, kind: str, width: int) -> SparseTable:
    if f"{kind}.place" not in file.header["tables"]:
        return SparseTable.of(np.zeros((0, width)))
    return SparseTable(width, file.table(f"{kind}.place"), file.table(f"{kind}.value"))


def open_folder(
    folder: str | os.PathLike[str], problem: Problem, steps: Steps, edges: list[int]
) -> FolderChunks:
    """A new or empty folder is given the problem. One that has it keeps its own `edges`."""
    path = _as_path(folder)
    with errors_naming(path), os_errors_naming(path):
        is_begun = _is_begun(path)
        tables, records = tables_of_steps(steps), _records_of(problem, steps)
    header: dict[str, Any] = {"digests": _digests(tables, records), "edges": edges}
    if not is_begun:
        with making_folder(path):
            archive.write(path / PROBLEM, header, tables, records)
        return FolderChunks(path, steps.case, header)
    with archive.opened(path / PROBLEM) as file:
        saved = file.header["digests"]
        others = [name for name, digest in header["digests"].items() if saved[name] != digest]
        chunks = FolderChunks(path, steps.case, file.header)
    if others:
        raise CaseError(
            f"{path}: this folder has another batch, which differs in its {' and '.join(others)}: "
            "choose a new or an empty one"
        )
    chunks.forget_damaged()
    return chunks


def load_batch(folder: str | os.PathLike[str]) -> Batch:
    """What `solve_many` wrote to a folder, finished or not. Tables are read as they are used.

    Nothing in the folder is run or unpickled. A damaged chunk is a `CaseError` that names its file.
    """
    path = _as_path(folder)
    if not path.exists():
        raise CaseError(f"{path}: no such folder")
    if not (path / PROBLEM).is_file():
        raise CaseError(f"{path}: this is not a saved batch, which is a folder with a {PROBLEM}")
    with archive.opened(path / PROBLEM) as file:
        case, labels = file.record("case"), file.record("labels")
        steps = steps_from(case, file.header["tables"], file.table, labels)
        limits, options = Limits.of(file.record("limits")), file.record("options")
        discrete, security = options.pop("discrete"), file.record("security")
        problem = Problem(file.record("objective"), limits, Options(**options), security, discrete)
        return Batch(problem, steps, FolderChunks(path, steps.case, file.header), "interrupted")


def _as_path(folder: str | os.PathLike[str]) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise CaseError(f"a batch's folder must be a path, not {type(folder).__name__}")
    return Path(folder)


def _is_begun(folder: Path) -> bool:
    if not folder.exists():
        return False
    if not folder.is_dir():
        raise CaseError("this is a file, and a batch is written to a folder")
    names = [path.name for path in folder.iterdir() if not path.name.startswith(".")]
    if names and PROBLEM not in names:
        raise CaseError("this folder has files but no batch: choose a new or an empty one")
    return bool(names)


def _records_of(problem: Problem, steps: Steps) -> dict[str, tuple[bytes, bytes]]:
    options = {name: getattr(problem.options, name) for name in OPTIONS}
    records = {
        "case": steps.case,
        "labels": plain_labels(steps.labels),
        "objective": problem.objective,
        "limits": problem.limits.given,
        "security": problem.security,
        "options": {**options, "discrete": bool(problem.discrete)},
    }
    return {name: archive.encoded(record, steps.case) for name, record in records.items()}


def _digests(
    tables: Mapping[str, np.ndarray], records: Mapping[str, tuple[bytes, bytes]]
) -> dict[str, str]:
    """One for each part of the problem, so that a refusal can name the part that differs."""
    digests = {name: hashlib.sha256(b"".join(record)) for name, record in records.items()}
    digests["profiles"] = profiles = hashlib.sha256()
    for name, table in tables.items():
        profiles.update(f"{name} {table.shape}".encode())
        profiles.update(archive.bytes_of(table))
    return {name: digest.hexdigest() for name, digest in digests.items()}
