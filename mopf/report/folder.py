"""Replacing the files of a report in a folder, all or none, and never at a user's expense."""

from __future__ import annotations

import hashlib
import itertools
import json
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mopf._files import making_folder, os_errors_naming

MANIFEST = ".mopf-report.json"

Move = tuple[Path, Path]


@contextmanager
def replacing_report(folder: Path, manifest: str = MANIFEST) -> Iterator[Path]:
    """Gives an empty folder to write in, whose files then take the place of the earlier report.

    The manifest holds a digest of each file written. A file that does not match it is the user's:
    it stays, under another name if its own is needed.
    """
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder}: this is a file, and a report needs a folder")
    with making_folder(folder), _workshop(folder) as (draft, discarded):
        with os_errors_naming(folder):
            yield draft
            digests = {path.name: _digest(path) for path in sorted(draft.iterdir())}
            (draft / manifest).write_text(json.dumps(digests, indent=1), encoding="utf-8")
        ours = _earlier_files(folder, folder / manifest)
        in_the_way = [folder / name for name in digests if os.path.lexists(folder / name)]
        set_aside = [(path, _free_name(path)) for path in in_the_way if path not in ours]
        _move_all(
            folder,
            [(path, discarded / path.name) for path in ours]
            + set_aside
            + [(draft / name, folder / name) for name in (manifest, *digests)],
        )
    for path, kept in set_aside:
        warnings.warn(f"{path} was not as a report left it; it is now {kept.name}", stacklevel=4)


@contextmanager
def _workshop(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Two temporary folders on the same disk."""
    with os_errors_naming(folder):
        workshop = Path(tempfile.mkdtemp(prefix=".mopf-", dir=folder))
    try:
        draft, discarded = workshop / "draft", workshop / "discarded"
        with os_errors_naming(folder):
            draft.mkdir()
            discarded.mkdir()
        yield draft, discarded
    finally:
        shutil.rmtree(workshop, ignore_errors=True)


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.hexdigest()


def _earlier_files(folder: Path, manifest: Path) -> list[Path]:
    """The files that are still as the last report left them, and its manifest."""
    try:
        digests = dict(json.loads(manifest.read_bytes()))
    except (OSError, ValueError, TypeError):
        digests = {}
    listed = (path for path in folder.iterdir() if path.name in digests and path.is_file())
    unchanged = [path for path in listed if _digest(path) == digests[path.name]]
    return [*unchanged, manifest] if manifest.is_file() else unchanged


def _free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.kept-{count}") for count in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _move_all(folder: Path, moves: list[Move]) -> None:
    """If one move fails, as for a table that a spreadsheet holds open, the others are undone."""
    done = []
    try:
        for source, target in moves:
            done.append((source, target))
            with os_errors_naming(folder / source.name):
                os.replace(source, target)
    except BaseException:
        for source, target in reversed(done):
            if not os.path.lexists(source):
                os.replace(target, source)
        raise
