"""The files that `--out` and `--save` ask for."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

from mopf.case import Case
from mopf.errors import CaseError
from mopf.fronts.front import Front
from mopf.indices import Index
from mopf.model.result import OperatingPoint
from mopf.report import Sweep, write_report


class Outputs:
    """What plainly cannot be written is refused at once, and not after the work is done."""

    def __init__(self, given: Namespace) -> None:
        self.folder: Path | None = getattr(given, "out", None)
        self.case_file: Path | None = getattr(given, "save", None)
        self.written: list[Path] = []
        if self.folder:
            paths = (self.folder, *self.folder.absolute().parents)
            _check_folder(next(filter(os.path.exists, paths)), self.folder)
        if self.case_file:
            _check_case_file(self.case_file, given.case)

    def report(
        self, outcome: OperatingPoint | Front | Sweep, indices: Sequence[Index] = ()
    ) -> None:
        if self.folder:
            self.written.append(write_report(outcome, self.folder, indices=indices))

    def save(self, make_case: Callable[[], Case]) -> None:
        if self.case_file:
            make_case().save(self.case_file)
            self.written.append(self.case_file)


def _check_case_file(path: Path, source: str) -> None:
    if path.suffix.lower() not in (".m", ".mat"):
        raise CaseError(f"cannot write {path}: mopf writes MATPOWER files, ending in .m or .mat")
    if path.exists() and os.path.exists(source) and path.samefile(source):
        raise CaseError(f"cannot write {path}: it is the case that is being read")
    _check_folder(path.parent, path)


def _check_folder(folder: Path, wanted: Path) -> None:
    if not folder.is_dir():
        cause = "is not a folder" if folder.exists() else "does not exist"
        raise CaseError(f"cannot write {wanted}: {folder} {cause}")
    if not os.access(folder, os.W_OK):
        raise CaseError(f"cannot write {wanted}: no permission to write in {folder}")
