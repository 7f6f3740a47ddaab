"""report.html: the files of `assets` and the data, in one page that fetches nothing."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

from mopf.report.contents import Contents
from mopf.report.maps import map_of
from mopf.report.packing import compress, pack
from mopf.report.schedules import charts_of
from mopf.tables import Table

SCRIPTS = (
    "elements.js",
    "data.js",
    "tables.js",
    "axes.js",
    "profiles.js",
    "overview.js",
    "viewport.js",
    "map.js",
    "series.js",
    "schedule.js",
    "page.js",
)


def render(contents: Contents, tables: Sequence[Sequence[Table]]) -> str:
    """`tables` has each kind of table, as it is at each point."""
    data = {
        "count": len(contents.points),
        "overview": pack([contents.overview]) if contents.overview else None,
        "axes": list(contents.axes),
        "compromise": contents.compromise,
        "failures": pack([contents.failures]) if contents.failures else None,
        "schedules": charts_of(contents.schedules) if contents.schedules else None,
        "map": map_of(contents.points) if contents.points and not contents.schedules else None,
        "tables": [pack(versions) for versions in tables],
    }
    return filled(contents.title, contents.summary, contents.note, data)


def filled(title: str, summary: str, note: str, data: object) -> str:
    style, script = _asset("page.css"), "\n".join(map(_asset, SCRIPTS))
    return Template(_asset("page.html")).substitute(
        title=escape(title),
        summary=escape(summary),
        note=escape(note),
        style=style,
        style_hash=_hash(style),
        script=script,
        script_hash=_hash(script),
        data=compress(data),
    )


def _asset(name: str) -> str:
    return (files("mopf.report") / "assets" / name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    """What the page's security policy names a script or a style sheet by."""
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
