"""The files that `--out` and `--save` ask for."""

from __future__ import annotations

import os
import tempfile
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mopf._files import errors_naming
from mopf.case import Case
from mopf.errors import CaseError
from mopf.fronts.front import Front
from mopf.indices import Index
from mopf.report import Sweep
from mopf.report.bulk import Bulk
from mopf.report.parquet import arrow
from mopf.report.writing import write_files
from mopf.results.point import OperatingPoint
from mopf.stacked.stacked import Stacked
from mopf.studies.security.analysis import ContingencyAnalysis
from mopf.tables import Table

STEPS_FOLDER = "batch"


class Outputs:
    """What plainly cannot be written is refused at once, and not after the work is done.

    What fails later is listed in `failures`, and goes to a temporary folder if it can.
    """

    def __init__(self, given: Namespace) -> None:
        self.folder: Path | None = getattr(given, "out", None)
        self.case_file: Path | None = getattr(given, "save", None)
        self.parquet: bool = getattr(given, "parquet", False)
        flags = {key: getattr(given, f"out_{key}", None) for key in ("format", "points")}
        self.asked = {key: value for key, value in flags.items() if value is not None}
        if self.asked and not self.folder:
            raise CaseError(f"--out-{next(iter(self.asked))} needs --out")
        self.bulk = _bulk(self.asked)
        self.written: list[Path] = []
        self.failures: list[str] = []
        if self.folder:
            paths = (self.folder, *self.folder.absolute().parents)
            _check_folder(next(filter(os.path.exists, paths)), self.folder)
        if self.parquet:
            if not self.folder:
                raise CaseError("--parquet needs --out")
            arrow()
        if self.case_file:
            _check_case_file(self.case_file, getattr(given, "case", ""))

    def protect(self, source: Path) -> None:
        """Refuse to save over a case that a study file reads."""
        if self.case_file:
            _check_case_file(self.case_file, str(source))

    def follow(self, written: Mapping[str, Any], kind: str) -> None:
        """Take the [output] of a study of this `kind`, where no flag says otherwise."""
        if self.folder:
            self.bulk = _bulk({**written, **self.asked})
            with errors_naming("--out-points"):
                self.bulk.check_for(kind)

    @property
    def steps_folder(self) -> Path | None:
        """Where a batch keeps each chunk as it is solved."""
        return self.folder / STEPS_FOLDER if self.folder else None

    def report(
        self,
        outcome: OperatingPoint | Front | Sweep | Stacked | ContingencyAnalysis,
        indices: Sequence[Index] = (),
        extra: Sequence[Table] = (),
    ) -> None:
        if self.folder:
            self._write(
                self.folder, lambda folder: write_files(outcome, folder, indices, extra, self.bulk)
            )
        if self.folder and self.parquet and isinstance(outcome, Stacked):
            self._write(self.folder / "parquet", outcome.to_parquet)

    def save(self, make_case: Callable[[], Case]) -> None:
        if self.case_file:
            self._write(self.case_file, lambda path: _saved(make_case(), path))

    def _write(self, path: Path, write: Callable[[Path], Path]) -> None:
        try:
            self.written.append(write(path))
        except OSError as error:
            failure = f"cannot write {error.filename or path}: {error.strerror or error}"
            if kept := _write_elsewhere(Path(os.path.abspath(path)).name, write):
                failure += f"; wrote {kept} instead"
            self.failures.append(failure)


def _bulk(asked: Mapping[str, Any]) -> Bulk:
    return Bulk.checked(asked.get("format", "csv"), asked.get("points"), lenient=True)


def _saved(case: Case, path: Path) -> Path:
    case.save(path)
    return path


def _write_elsewhere(name: str, write: Callable[[Path], Path]) -> Path | None:
    with suppress(OSError):
        folder = Path(tempfile.mkdtemp(prefix="mopf-"))
        try:
            return write(folder / name)
        except OSError:
            folder.rmdir()
    return None


def _check_case_file(path: Path, source: str) -> None:
    if path.suffix.lower() not in (".m", ".mat"):
        raise CaseError(f"cannot write {path}: mopf writes MATPOWER files, ending in .m or .mat")
    if path.is_dir():
        raise CaseError(f"cannot write {path}: it is a folder")
    if path.exists() and os.path.exists(source) and path.samefile(source):
        raise CaseError(f"cannot write {path}: it is the case that is being read")
    _check_folder(path.parent, path)


def _check_folder(folder: Path, wanted: Path) -> None:
    if not folder.is_dir():
        cause = "is not a folder" if folder.exists() else "does not exist"
        raise CaseError(f"cannot write {wanted}: {folder} {cause}")
    if not os.access(folder, os.W_OK):
        is_read_only = hasattr(os, "statvfs") and os.statvfs(folder).f_flag & os.ST_RDONLY
        cause = "a read-only file system holds" if is_read_only else "no permission to write in"
        raise CaseError(f"cannot write {wanted}: {cause} {folder}")
