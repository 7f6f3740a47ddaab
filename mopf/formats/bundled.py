"""The cases and profiles that load by name."""

from __future__ import annotations

import os
from pathlib import Path

from mopf.errors import CaseError

PATTERNS = {"case": "cases/*.m", "profile": "cases/*.csv"}


def bundled(kind: str) -> dict[str, Path]:
    """They are inside the package in a wheel, and beside it in a checkout."""
    package, pattern = Path(__file__).parents[1], PATTERNS[kind]
    files = sorted(package.glob(pattern)) or sorted(package.parent.glob(pattern))
    return {file.stem: file for file in files}


def locate(source: str, kind: str) -> Path:
    """A file comes before a bundled name."""
    path = Path(os.path.expanduser(source))
    if os.path.isfile(path) or os.path.dirname(source):
        return path
    known = bundled(kind)
    if source in known:
        return known[source]
    if source and os.path.exists(path):
        return path
    raise CaseError(f"{source!r} is neither a file nor a bundled {kind} ({', '.join(known)})")
