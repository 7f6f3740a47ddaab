"""Stored angles that contradict a transformer's phase shift, as when they count a vector group
that its record lacks. From such a start, Newton's method may find a solution near 0 pu.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mopf._core.graph import components
from mopf.case.columns import REFERENCE
from mopf.formats.assembly import Branch, Bus, Grid

LARGEST_ANGLE = 75.0  # degrees; no transformer is operated with more across its impedance

Star = tuple[Bus, list[Branch]]


class _Path(NamedTuple):
    """Between two buses of the file, with the stored `angle` across its impedance."""

    branch: Branch
    ends: tuple[int, int]
    angle: float


def align(grid: Grid, stars: list[Star]) -> bool:
    """Turn each part of the grid that only such transformers feed. Gives whether any was turned."""
    sound: list[_Path] = []
    contradicted: list[_Path] = []
    for path in _paths(grid, stars):
        is_off = path.branch.tap and abs(path.angle) > LARGEST_ANGLE
        (contradicted if is_off else sound).append(path)
    if not contradicted:
        return False
    part = _parts(grid, sound)
    turns = {part[bus.number]: 0.0 for bus in grid.buses.values() if bus.kind == REFERENCE}
    while crossing := [x for x in contradicted if sum(part[n] in turns for n in x.ends) == 1]:
        branch, ends, angle = crossing[0]
        start, end = (part[number] for number in ends)
        if start in turns:
            turns[end] = turns[start] + angle
        else:
            turns[start] = turns[end] - angle
        grid.note(branch.line, "stored angles that contradict a transformer's shift follow it")
    for number, bus in grid.buses.items():
        bus.va += turns.get(part[number], 0.0)
    return any(turns.values())


def _paths(grid: Grid, stars: list[Star]) -> Iterator[_Path]:
    points = {star.number for star, _ in stars}
    for branch in grid.branches:
        if branch.in_service and branch.end.number not in points:
            yield _path(branch, branch.end, branch.shift)
    for _, legs in stars:
        for near, far in combinations([leg for leg in legs if leg.in_service], 2):
            yield _path(near, far.start, near.shift - far.shift)


def _path(branch: Branch, end: Bus, shift: float) -> _Path:
    angle = math.remainder(branch.start.va - shift - end.va, 360)
    return _Path(branch, (branch.start.number, end.number), angle)


def _parts(grid: Grid, paths: list[_Path]) -> dict[int, int]:
    row = {number: n for n, number in enumerate(grid.buses)}
    ends = np.array([[row[path.ends[side]] for path in paths] for side in (0, 1)], np.intp)
    return dict(zip(row, components(len(row), *ends).tolist(), strict=True))
