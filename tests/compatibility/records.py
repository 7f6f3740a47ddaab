"""Records are JSON. A later one may have more keys than an earlier one, and nothing else."""

import json
import math
import re
from collections.abc import Mapping

import numpy as np


def plain(value, other):
    """`value` as JSON, with `other` applied to whatever is not data."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else repr(value)
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, list | tuple):
        return [plain(item, other) for item in value]
    if isinstance(value, Mapping):
        if all(isinstance(key, str | int) for key in value):
            return {str(key): plain(item, other) for key, item in value.items()}
        return plain(list(value.items()), other)
    return other(value)


def differences(old, new, tolerance=1e-9, place=""):
    """A line for each part of `old` that `new` lacks or has changed."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key not in new:
                yield f"{place}/{key} is gone"
            elif key == "parameters":
                changes = signature_changes(old[key], new[key])
                yield from (f"{place}: {change}" for change in changes)
            else:
                yield from differences(old[key], new[key], tolerance, f"{place}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for row, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, f"{place}/{row}")
    elif old != new and not are_close(old, new, tolerance):
        yield f"{place} was {old!r:.200} and is {new!r:.200}"


def are_close(old, new, tolerance):
    are_numbers = isinstance(old, float) and isinstance(new, int | float)
    return are_numbers and math.isclose(old, new, rel_tol=tolerance, abs_tol=1e-10)


def signature_changes(old, new):
    """The ways in which a call that suited the `old` parameters fails or means something else."""
    for name, was in old.items():
        if name in new:
            yield from differences(was, new[name], 0, name)
        else:
            yield f"{name} is gone"
    for name, now in new.items():
        if "default" not in now and name[0] != "*" and name not in old:
            yield f"{name} is new and has no default"


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def write(path, record):
    """Indented, but with each innermost list or object on one line."""
    text = json.dumps(record, indent=1, allow_nan=False)
    text = re.sub(r"[\[{]\n[^\[\]{}]*[\]}]", lambda found: re.sub(r"\n *", "", found[0]), text)
    assert json.loads(text) == record
    path.write_text(text + "\n", encoding="utf-8")
