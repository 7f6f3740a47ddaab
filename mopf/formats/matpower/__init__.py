"""MATPOWER case files."""

import io
import re

import numpy as np

from mopf.case import Case
from mopf.formats import ppc


def recognises(text: str) -> bool:
    return "mpc.bus" in text


def read(text: str, name: str) -> Case:
    text = re.sub(r"%.*", "", text)
    fields = {
        key: np.loadtxt(io.StringIO(body.replace(";", "\n")), ndmin=2) if body.strip() else []
        for key, body in re.findall(r"mpc\.(\w+)\s*=\s*\[([^\]]*)\]", text)
    }
    scalars = {key: float(value) for key, value in re.findall(r"mpc\.(\w+)\s*=\s*([\d.]+)", text)}
    return ppc.read({**fields, **scalars}, name)
