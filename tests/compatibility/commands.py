"""The command line: flags, exit codes, JSON keys, and the files and columns that it writes."""

import csv
import io
import json
import logging
import re
import shlex
import shutil
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from mopf.cli import main

COMMANDS = ["solve", "pareto", "run", "diagnose", "power-flow", "info", "convert"]
CHANGES = "--load-scale 1.01 --flow-limit current --costs costs.csv --free taps=0.9:1.1:0.05"
CHANGES += " --free shunts@3=0:10 --hold shifts --verbose"
SECURITY = "--secure --branches 1,5,35-36 --generators 6 --redispatch 0.1 --voltage-band 0.001"
SECURITY += " --skip-unsurvivable"
SOLVER = "--tol 1e-6 --max-iterations 200 --linear-solver block"
LIMITS = "--limit 'loss <= 20' --limit 'soft-limit(loss, weight=40, rho_min=1)'"
INDICES = (
    "cost + emission + loss + reactive-loss + voltage-deviation(target=1, weights=1, norm=2,"
    " buses=load) + active-deviation(target=least-cost, weights=capacity, norm=1)"
    " + reactive-deviation(target=midrange, weights=1, norm=1) + tap-deviation(target=1, norm=2)"
    " + redispatch-cost(target=case) + reactive-cost + interchange-deviation(schedule={1: 0})"
    " + 100 * load-shed(weights=1) + var-addition(buses=all)"
)
# Each runs with --json, in a folder that has a copy of the release's files.
LINES = [
    f"solve grid.m {CHANGES} {SOLVER} {LIMITS} --discrete --out out --save saved.m",
    f"solve grid.mat --objective '{INDICES}'",
    "solve four_bus --objective loadability",
    "solve grid.m --objective loss --limit 'control-action <= 20'",
    f"solve ieee30 {SECURITY} --out out",
    "solve grid.m --secure --branches all --generators none --skip-unsurvivable",
    f"pareto grid.m cost loss --points 3 --workers 1 {CHANGES} {SOLVER} {LIMITS} --save saved.mat",
    f"pareto ieee30 cost loss --points 2 {SECURITY} --out out",
    *(
        f"pareto grid.m cost loss --points 3 --method {method}"
        for method in ("even", "epsilon", "weights", "parameterised")
    ),
    *(f"run {study}.toml --verbose --out out" for study in ("solve", "front", "sweep")),
    f"diagnose grid.m {CHANGES}",
    "diagnose ieee30 --load-scale 1.6 --save saved.m",
    "power-flow grid.m --reactive-limits --load-scale 1.01 --flow-limit active --tol 1e-8"
    " --max-iterations 30 --verbose --out out --save saved.m",
    f"info grid.m {CHANGES}",
    "info ieee57 --free shifts@41=-20:20 --hold active-power,voltages,taps,shunts",
    f"convert grid.m saved.mat {CHANGES}",
    "solve missing.m",
    "solve ieee30 --no-such-flag",
    "solve ieee30 --load-scale 1.6",
    "solve ieee30 --max-iterations 1",
]
JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string"}


def run(line):
    """The exit code and the standard output."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()):
        return main(shlex.split(line)), out.getvalue()


def flags(command):
    code, text = run(f"{command} --help")
    found = re.findall(r"(?:\[|\n  (?:-\w, )?)(--?[a-z][a-z-]*)", text)
    return {"exit code": code, "flags": dict.fromkeys(sorted(found), True)}


def ending(line, files):
    """Of a command that runs in the current folder, which is empty."""
    here = Path()
    shutil.copytree(files, here, dirs_exist_ok=True)
    before = {*here.rglob("*")}
    code, text = run(f"{line} --json")
    document = json.loads(text)
    written = [path for path in sorted({*here.rglob("*")} - before) if path.name[0] != "."]
    return {
        "exit code": code,
        "status": document["status"],
        "keys": dict(sorted(_keys(document))),
        "files": {path.as_posix(): _columns(path) for path in written},
    }


def interrupted():
    """Ctrl-C as the first iteration is logged."""

    class Interrupt(logging.Handler):
        def emit(self, record):
            raise KeyboardInterrupt

    logger, handler = logging.getLogger("mopf"), Interrupt()
    logger.addHandler(handler)
    try:
        code, text = run("solve four_bus --verbose --json")
    finally:
        logger.removeHandler(handler)
    return {"exit code": code, "status": json.loads(text)["status"]}


def _keys(value, path=""):
    """The path of each value, such as `.limits[].value`, with its type unless it is null."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}", True
            yield from _keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif value is not None:
        yield f"{path}: {JSON_TYPES[type(value)]}", True


def _columns(path):
    if path.suffix != ".csv":
        return {}
    with path.open(encoding="utf-8-sig", newline="") as file:
        first = next(csv.DictReader(file))
    numbering = {"first point": first["point"]} if "point" in first else {}
    return {"columns": dict.fromkeys(first, True), **numbering}
