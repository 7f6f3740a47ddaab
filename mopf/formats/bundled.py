"""The cases and profiles that load by name."""

from __future__ import annotations

import os
from difflib import get_close_matches
from pathlib import Path

from mopf.errors import CaseError
from mopf.formats import standard

PATTERNS = {"case": "cases/*.m", "profile": "cases/*.csv"}


def bundled(kind: str) -> dict[str, Path]:
    """They are inside the package in a wheel, and beside it in a checkout."""
    package, pattern = Path(__file__).parents[1], PATTERNS[kind]
    files = sorted(package.glob(pattern)) or sorted(package.parent.glob(pattern))
    return {file.stem: file for file in files}


def locate(source: str, kind: str) -> Path:
    """A file comes before a name."""
    path = Path(os.path.expanduser(source))
    if os.path.isfile(path) or os.path.dirname(source):
        return path
    if found := named(source, kind):
        return found
    if source and os.path.exists(path):
        return path
    raise CaseError(f"{source!r} is {unknown(source, kind)}")


def named(name: str, kind: str) -> Path | None:
    """A bundled name comes before a standard one, which may end in ".m"."""
    if (found := bundled(kind).get(name)) or kind != "case":
        return found
    return standard.installed().get(name.removesuffix(".m"))


def unknown(name: str, kind: str) -> str:
    """What to say of a name that `named` does not find, as the end of "it is ..."."""
    known = bundled(kind)
    parts = [f"neither a file nor a bundled {kind} ({', '.join(known)})"]
    if kind == "case":
        stem = name.removesuffix(".m")
        hints = standard.hints_to_install(stem)
        if not hints and (nearest := _nearest(stem, [*known, *standard.installed()])):
            hints = [f"did you mean {' or '.join(map(repr, nearest))}?"]
        parts += hints
    return "; ".join(parts)


def _nearest(name: str, known: list[str]) -> list[str]:
    """The prefix of PGLib's names may be left out, and does not make them all alike."""
    is_pglib = name.lower().startswith("pglib")
    short = {
        one.lower().removeprefix("pglib_opf_"): one
        for one in reversed(known)
        if one.startswith("pglib") or not is_pglib
    }
    word = name.lower().removeprefix("pglib_").removeprefix("opf_")
    return [short[one] for one in get_close_matches(word, short, n=3, cutoff=0.7)]
