"""The files of `pandapower.to_json`, versions 2 and 3, read as data.

A file names a module and a class for each of its objects. None is ever imported or built, and
pandas never gets a text to parse or to open: the tables are made here and put in an empty net.
"""

from __future__ import annotations

import math
import re
import warnings
from typing import Any

from mopf._files import errors_naming
from mopf.case import Case
from mopf.errors import CaseError, CaseWarning
from mopf.formats import pandapower_net
from mopf.formats.pandapower_json import frames, geodata
from mopf.formats.pandapower_json.values import Net, class_of, content, parsed, plain, refusal

MAX_BUS_INDEX = 10**8  # pandapower makes arrays as long as the largest index

_SETTINGS = ("name", "version", "format_version", "sn_mva", "f_hz", "user_pf_options")
_ONCE_NO_TABLES = ("controller", "group")
_BAD_DATA = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def recognises(text: str) -> bool:
    """The files of pandapower 2.0 have the tables at the top, with no class for the net."""
    if not re.match(r"\s*\{", text):
        return False
    return '"pandapowerNet"' in text or ('"DataFrame"' in text and '"bus"' in text)


def read(text: str, name: str) -> Case:
    try:
        return pandapower_net.read(_net(_entries(parsed(text)), name))
    except RecursionError:
        raise CaseError("the JSON is nested too deeply") from None
    except CaseError:
        raise
    except _BAD_DATA as error:
        raise CaseError(f"a table of the net is incomplete or damaged: {error!r}") from error


def _entries(document: Any) -> dict[str, Any]:
    """What the net holds, without its results and its private entries."""
    entries = content(document) if class_of(document) == "pandapowerNet" else document
    if not isinstance(entries, dict) or "bus" not in entries:
        raise CaseError("the file is not one pandapower net: it has no table bus at the top")
    return {key: value for key, value in entries.items() if not key.startswith(("_", "res_"))}


def _net(entries: dict[str, Any], name: str) -> Net:
    net, objects = _empty_net(), []
    for key, value in entries.items():
        with errors_naming(key):
            is_table = hasattr(net.get(key), "columns")
            if key in _SETTINGS:
                net[key] = _setting(key, plain(value))
            elif class_of(value) in frames.CLASSES and (is_table or key not in net):
                net[key] = frames.read(value, net.get(key))
            elif is_table and (value or key not in _ONCE_NO_TABLES):
                raise refusal(value, "a table")
            elif class_of(value):
                objects.append(key)
    if missing := [key for key in ("version", "sn_mva", "f_hz") if key not in entries]:
        raise CaseError(f"the net has no {missing[0]}")
    if len(beyond := net.bus.index[(net.bus.index < 0) | (net.bus.index > MAX_BUS_INDEX)]):
        raise CaseError(f"bus: the index {beyond[0]} is not from 0 to {MAX_BUS_INDEX:,}")
    if objects:
        warnings.warn(f"these objects are left out: {', '.join(objects)}", CaseWarning, 5)
    net["name"] = net["name"] or name
    with geodata.kept_aside(net):
        _upgrade(net)
    return net


def _empty_net() -> Net:
    try:
        from pandapower import create_empty_network
    except ImportError:
        raise CaseError("a pandapower file needs that package: pip install pandapower") from None
    return create_empty_network(add_stdtypes=False)


def _setting(key: str, value: Any) -> Any:
    if key == "name":
        return value if isinstance(value, str) else ""
    if key == "user_pf_options":
        if not isinstance(value or {}, dict):
            raise refusal(value, "options by name")
        return value or {}
    if key.endswith("version"):
        if not re.match(r"([2-9]|[1-9]\d)\.\d", str(value)):
            raise refusal(value, "2.0 or later (pandapower can save an older file again)")
        return str(value)
    if type(value) not in (int, float) or not 0 < value < math.inf:
        raise refusal(value, "a positive number")
    return value


def _upgrade(net: Net) -> None:
    """To the columns of the installed pandapower, by its own rules."""
    from pandapower.convert_format import convert_format

    version = net["version"]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            convert_format(net)
    except Exception as error:  # pandapower reports bad data with many kinds of exception
        raise CaseError(
            f"pandapower cannot take this net of version {version}: {error!r}"
        ) from error
