"""Seeded variations of the smaller PGLib cases, each given to mopf and to Ipopt.

    python -m benchmarks.variations [--count 500] [--seeds SEED ...]

A variation has other loads, other costs and one element out of service. Ipopt's verdicts are kept
in build/, by the content of the case, so a second run needs only mopf. The exit status is 1 if mopf
misses a case that Ipopt solves, or calls a point optimal that is not feasible.
"""

import argparse
import hashlib
import json
import sys
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mopf
from benchmarks.peers.check import violation
from benchmarks.peers.curves import DATA
from benchmarks.peers.grids import pglib, pglib_names
from benchmarks.peers.ipopt import IpoptModel
from benchmarks.pglib import MOST_ERROR, MOST_VIOLATION
from benchmarks.table import Table

CACHE = Path(__file__).parents[1] / "build" / "variations"
MOST_BUSES = 800
IPOPT_LIMITS = {"tol": 1e-6, "max_iter": 200, "max_cpu_time": 10.0}
SOLVED = "solved"


class Verdict(NamedTuple):
    status: str
    objective: float | None = None
    violation: float | None = None

    @property
    def is_feasible(self) -> bool:
        return self.violation is not None and self.violation < MOST_VIOLATION


def variation(seed: int) -> mopf.Case:
    """The seeds take the cases in turn. Loads move together by -15% to +5% and each by 10% more,
    each cost curve by up to half, and a branch is lost, or one time in four a generator."""
    names, random = pglib_names(MOST_BUSES), np.random.default_rng(seed)
    name = names[seed % len(names)]
    case = pglib(name)
    loads = random.uniform(0.85, 1.05) * random.uniform(0.9, 1.1, len(case.bus))
    gencost = case.gencost.copy()
    gencost[:, DATA:] *= random.uniform(0.5, 1.5, (len(gencost), 1))
    case = case.with_loads(loads).replace(gencost=gencost, name=name)
    if random.random() < 0.25:
        return case.with_outage(generators=random.choice(np.flatnonzero(case.gen_in_service)) + 1)
    return case.with_outage(branches=random.choice(np.flatnonzero(case.branch_in_service)) + 1)


def ask_mopf(case: mopf.Case) -> Verdict:
    try:
        result = mopf.solve(case)
    except mopf.SolveError as error:
        return Verdict("infeasible" if isinstance(error, mopf.Infeasible) else "not converged")
    return Verdict(SOLVED, result.objective, violation(case.to_ppc(), result))


def ask_ipopt(case: mopf.Case) -> Verdict:
    ppc = case.to_ppc()
    model = IpoptModel(ppc)
    solution = model.minimise(model.cost(), **IPOPT_LIMITS)
    if not solution.success:
        return Verdict(solution.status.replace("_", " ").lower())
    return Verdict(SOLVED, solution.objective, violation(ppc, solution))


def recall_ipopt(case: mopf.Case) -> Verdict:
    content = b"".join(table.tobytes() for table in (case.bus, case.gen, case.branch, case.gencost))
    path = CACHE / f"{hashlib.sha256(content + repr(IPOPT_LIMITS).encode()).hexdigest()[:16]}.json"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(ask_ipopt(case)))
    return Verdict(*json.loads(path.read_text()))


def disagreement(ours: Verdict, theirs: Verdict) -> str:
    """In capitals where mopf is at fault. Two local optima may differ, and both be right."""
    if ours.status == SOLVED and not ours.is_feasible:
        return "NOT FEASIBLE"
    if ours.status != SOLVED:
        if theirs.status == SOLVED:
            return "MISSED"
        return "no verdict" if ours.status == "not converged" else ""
    if theirs.status != SOLVED:
        return "only mopf"
    if abs(ours.objective - theirs.objective) > MOST_ERROR * abs(theirs.objective):
        return "mopf lower" if ours.objective < theirs.objective else "mopf higher"
    return ""


def compare(seeds: list[int]) -> list[tuple[Verdict, Verdict]]:
    columns = {"case": "", "seed": "d", "mopf": ".7g", "Ipopt": ".7g", "disagreement": ""}
    table, verdicts = Table("Disagreements", columns), []
    for seed in seeds:
        case = variation(seed)
        pair = ask_mopf(case), recall_ipopt(case)
        verdicts.append(pair)
        if words := disagreement(*pair):
            ends = (each.objective if each.status == SOLVED else each.status for each in pair)
            table.add(case.name, seed, *ends, words)
    return verdicts


def summarise(verdicts: list[tuple[Verdict, Verdict]]) -> int:
    table = Table(f"{len(verdicts)} variations", {"mopf; Ipopt": "", "count": "d"}, 44)
    for statuses, count in Counter((a.status, b.status) for a, b in verdicts).most_common():
        table.add("; ".join(statuses), count)
    found = Counter(disagreement(*pair) for pair in verdicts)
    worst = max((ours.violation or 0 for ours, _ in verdicts), default=0)
    print(
        f"\nmopf missed {found['MISSED']} that Ipopt solved, and gave {found['NOT FEASIBLE']} "
        f"infeasible points; its worst violation is {worst:.1e} pu. Its optimum is lower in "
        f"{found['mopf lower']} and higher in {found['mopf higher']}."
    )
    return int(found["MISSED"] + found["NOT FEASIBLE"] > 0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=500, help="the seeds from 0 up to this")
    parser.add_argument("--seeds", type=int, nargs="+", help="these seeds alone")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mopf.CaseWarning)
    return summarise(compare(arguments.seeds or list(range(arguments.count))))


if __name__ == "__main__":
    sys.exit(main())
