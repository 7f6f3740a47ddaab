"""Evenly spread points on the front of three to five indices.

Each round solves for the middles of the widest gaps between neighbours. Two points are neighbours
if no third is nearer to their middle, which needs no assumption about the front's shape or
dimension. The border of the front is made of the fronts of fewer indices, its faces, and each face
is filled among its own points.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy  # which loads scipy.spatial, slow to import, on first use

from mopf._typing import Floats
from mopf.fronts.dominance import non_dominated
from mopf.fronts.payoff import Table
from mopf.fronts.repair import MOST_REPAIRS, Repair
from mopf.fronts.subproblem import Job, Point, Run, Subproblem, solve_one

NEAREST = 24  # points, among which the neighbours of one are looked for
BATCH = 0.75  # of the widest gap: how wide another must be to join its round
CROWDED = 0.6  # of the widest gap: nearer than this to another, a point waits for a finer round
NARROWEST = 1e-4  # of a range: a narrower gap takes no more points
AT_END = 1e-3  # of a range: a point so near to an end counts as that end
ROUNDING = 1e-9  # relative, so that the ends of an edge are not inside its own sphere
MOST_SOLVES = 4  # for each point asked for


@dataclass(frozen=True, eq=False)
class Site:
    """A point, its scaled values, and the set of indices that it trades, as bits."""

    point: Point
    y: Floats
    face: int


Pair = tuple[Site, Site]


class Surface:
    """`kept` are the points of the front, and `deferred` those solved but so far too near to one.

    `guides` are the points that were not kept at once, but show the way along a narrow face.
    """

    def __init__(self, run: Run, table: Table) -> None:
        self.run, self.axes = run, table.axes
        self.bits = 1 << np.arange(len(self.axes))
        self.kept: list[Site] = []
        self.deferred: list[Site] = []
        self.guides: list[Site] = []
        self.tried: set[Pair] = set()
        self.varies = np.ptp(table.values, axis=0) > table.margin
        ends = self.axes.scaled(table.values)
        for end in non_dominated(table.ends, self.axes):
            y = self.axes.scaled(end.values)
            best_in = self.varies & (np.abs(ends - y).max(axis=1) <= AT_END)
            face = self.bits[best_in if best_in.any() else self.varies].sum()
            self.kept.append(Site(end, y, int(face)))

    def fill(self, count: int) -> None:
        while len(self.kept) < count and len(self.tried) < MOST_SOLVES * count:
            if not self.refine(count - len(self.kept)):
                break

    def replace(self, better: dict[Point, Point]) -> None:
        """A point that has moved next to another makes room for a new one."""
        moved = [(better[site.point], site.face) for site in self.kept if site.point in better]
        spacing = CROWDED * np.median(
            [_room(a, [b for b in self.kept if b is not a]) for a in self.kept]
        )
        self.kept = [site for site in self.kept if site.point not in better]
        self.deferred, self.guides = [], []  # they may be of the worse branch too
        self._admit([Site(p, self.axes.scaled(p.values), face) for p, face in moved], spacing)

    def refine(self, wanted: int) -> bool:
        """One round, which adds up to `wanted` points. False if there is nowhere left to look."""
        pairs = [pair for pair in neighbours(self.kept + self.guides) if pair not in self.tried]
        places = [site.y for site in self.deferred] + [(a.y + b.y) / 2 for a, b in pairs]
        chosen, widest = farthest(places, self.kept, wanted)
        if widest < NARROWEST:
            return False
        ready = [self.deferred[place] for place in chosen if place < len(self.deferred)]
        halved = [
            pairs[place - len(self.deferred)] for place in chosen if place >= len(self.deferred)
        ]
        self.deferred = [site for site in self.deferred if site not in ready]
        self._admit(ready + self._solve(halved), CROWDED * widest)
        return True

    def _solve(self, pairs: list[Pair]) -> list[Site]:
        self.tried.update(pairs)
        outcomes = self.run([self._job(*pair) for pair in pairs])
        return [
            Site(outcome, self.axes.scaled(outcome.values), a.face | b.face)
            for (a, b), (outcome,) in zip(pairs, outcomes, strict=True)
            if isinstance(outcome, Point)
        ]

    def _job(self, a: Site, b: Site) -> Job:
        face = (self.bits & (a.face | b.face)).astype(bool)
        normals = np.array([self.axes.normal(a.point), self.axes.normal(b.point)])
        subproblem = Subproblem.towards(self.axes, (a.y + b.y) / 2, normals, face)
        return partial(solve_one, subproblem, [(0.5, a.point), (0.5, b.point)])

    def _admit(self, sites: list[Site], spacing: float) -> None:
        for site in sites:
            if _room(site, self.kept) >= spacing:
                self.kept.append(site)
                self.guides = [guide for guide in self.guides if guide is not site]
                continue
            self.deferred.append(site)
            if _room(site, [s for s in self.kept + self.guides if s.face == site.face]) >= spacing:
                self.guides.append(site)
        efficient = set(
            non_dominated([site.point for site in self.kept + self.deferred], self.axes)
        )
        self.kept = [site for site in self.kept if site.point in efficient]
        self.deferred = [site for site in self.deferred if site.point in efficient]
        self.kept = self.kept or [self.deferred.pop()]


def _room(site: Site, others: list[Site]) -> float:
    places = np.reshape([other.y for other in others], (-1, len(site.y)))
    return np.linalg.norm(places - site.y, axis=1).min(initial=np.inf)


def spread(run: Run, table: Table, count: int, repair: Repair) -> list[Point]:
    """`count` points, or as many as the front has."""
    surface = Surface(run, table)
    for _ in range(MOST_REPAIRS):
        surface.fill(count)
        if not (better := repair([site.point for site in surface.kept], table.axes)):
            break
        surface.replace(better)
    surface.fill(count)
    return [site.point for site in surface.kept]


def neighbours(sites: list[Site]) -> list[Pair]:
    """The edges of each face's Gabriel graph."""
    y, faces = np.array([site.y for site in sites]), np.array([site.face for site in sites])
    distinct = np.unique(faces)
    pairs = []
    for face in np.unique(distinct[:, None] | distinct):
        members = np.flatnonzero(faces | face == face)
        tree = scipy.spatial.KDTree(y[members])
        near = members[tree.query(y[members], range(1, min(NEAREST, len(members)) + 1))[1]]
        own = np.broadcast_to(members[:, None], near.shape)
        wanted = (own != near) & (faces[own] | faces[near] == face)
        codes = np.minimum(own, near) * len(sites) + np.maximum(own, near)
        a, b = np.divmod(np.unique(codes[wanted]), len(sites))
        radius = np.linalg.norm(y[a] - y[b], axis=1) / 2
        empty = tree.query((y[a] + y[b]) / 2)[0] >= radius * (1 - ROUNDING)
        pairs += [(sites[i], sites[j]) for i, j in zip(a[empty], b[empty], strict=True)]
    return pairs


def farthest(places: list[Floats], sites: list[Site], count: int) -> tuple[list[int], float]:
    """The places with most room from the sites and from each other, and the room of the first."""
    if not places:
        return [], 0.0
    y = np.array(places)
    room = scipy.spatial.KDTree([site.y for site in sites]).query(y)[0]
    widest, chosen = room.max(), list[int]()
    while len(chosen) < count and room.max() > BATCH * widest:
        chosen.append(int(room.argmax()))
        room = np.minimum(room, np.linalg.norm(y - y[chosen[-1]], axis=1))
    return chosen, float(widest)
