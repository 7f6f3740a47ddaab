"""What it takes to secure a grid against all its survivable branch outages.

    python -m benchmarks.security                 # 118_ieee, 500_goc, and Ipopt on 24_ieee_rts
    python -m benchmarks.security 57_ieee --voltage-band 0.02 --no-ipopt
    python -m benchmarks.security --against CHECKOUT   # beside another, built in place

Each grid is solved in a process of its own, so that the peak memory is its own.
"""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import mopf
from benchmarks.peers.check import violation
from benchmarks.peers.grids import pglib
from benchmarks.peers.islands import reference_buses
from benchmarks.peers.tables import Ppc, Tables
from benchmarks.table import Table
from benchmarks.timing import time_peer, time_solve

HEADINGS = (
    "grid secured modelled binding unsurvivable conflicting rounds "
    "cost price seconds cpu peak_MB violation"
)
COMPARED = [(name, "0") for name in ("118_ieee", "500_goc")]
COMPARED += [(name, "0.02") for name in ("793_goc", "2000_goc", "4601_goc")]


def worst_violation(result: mopf.Result) -> float:
    """Of the base case and of the state after every secured outage, by the peers' own check."""
    report, ppc = result.security, result.case.to_ppc()
    worst = violation(ppc, result)
    for outage in report.secured:
        after, without = report.state(outage), _without(ppc, outage)
        moved = _moved_too_far(Tables(without), result, after, report.request)
        worst = max(worst, violation(without, after), moved)
    return worst


def _without(ppc: Ppc, outage: mopf.Outage) -> Ppc:
    rate_a, branch_status, gen_status = 5, 10, 7
    branch, gen = ppc["branch"].copy(), ppc["gen"].copy()
    branch[:, rate_a] = np.nan_to_num(Tables(ppc).ratings(emergency=True), posinf=0)
    if outage.kind == "branch":
        branch[outage.row - 1, branch_status] = 0
    else:
        gen[outage.row - 1, gen_status] = 0
    return {**ppc, "branch": branch, "gen": gen}


def _moved_too_far(
    tables: Tables, before: mopf.Result, after: mopf.OperatingPoint, request: mopf.Security
) -> float:
    tied = tables.gen_on & (reference_buses(tables)[tables.gen_bus] != tables.gen_bus)
    redispatch = abs(after.pg - before.pg) - request.redispatch * abs(tables.gen.pmax)
    voltage = abs(after.vm - before.vm)[tables.gen_bus[tables.gen_on]] - request.voltage_band
    shared = ("tap", "shift", "shunt", "pd", "qd", "var_added", "dc_pf", "dc_qf", "dc_qt")
    changes = [abs(getattr(after, name) - getattr(before, name)) for name in shared]
    return float(np.concatenate([redispatch[tied] / tables.base, voltage, *changes]).max())


def measure(name: str, security: mopf.Security) -> list[str]:
    case, solve = pglib(name), mopf.solve  # imported on first use, which is not to be timed
    wall, cpu = time.perf_counter(), time.process_time()
    result = solve(case, security=security)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    megabyte = 2**20 if sys.platform == "darwin" else 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / megabyte
    report = result.security
    groups = report.secured, report.modelled, report.binding, report.unsurvivable
    counts = [*map(len, groups), len(report.conflicting), report.rounds]
    figures = f"{result.objective:.8g} {report.price:.6g} {wall:.2f} {cpu:.2f} {peak:.0f}"
    return [name, *map(str, counts), *figures.split(), f"{worst_violation(result):.1e}"]


def against_ipopt(name: str, redispatch: float, voltage_band: float) -> str:
    """Both secure the same outages. mopf's time is the whole call, Ipopt's only its solve."""
    from benchmarks.peers.ipopt import IpoptModel
    from benchmarks.peers.outages import Outages

    case = pglib(name)
    survey = mopf.solve(case, security=mopf.Security("all", (), redispatch, voltage_band, True))
    request = [outage.row for outage in survey.security.secured], (), redispatch, voltage_band
    seconds, result = time_solve(case, security=mopf.Security(*request))
    model = IpoptModel(case.to_ppc(), Outages(*request))
    problem = model.build(model.cost(), tol=1e-6, time_limit=120)
    theirs, peer = time_peer(problem)
    return (
        f"{name}, {len(request[0])} outages, voltage_band={voltage_band}: "
        f"mopf {result.objective:.8g} in {seconds:.3f} s, "
        f"Ipopt {peer.objective:.8g} in {theirs:.3f} s ({peer.status}), "
        f"ratio {theirs / seconds:.1f}"
    )


def against_checkout(checkout: Path) -> None:
    """Each solves each grid once, in turn, with its own copy of this benchmark."""
    columns = {"grid": "", "band": "", "other, s": ".1f", "this, s": ".1f", "other / this": ".1f"}
    columns |= {"secured": "", "cost over the other's": "+.2%", "peak MB": "", "violation": ""}
    table, ratios = Table("All survivable branch outages", columns), []
    for name, band in COMPARED:
        other, own = (_measured_in(at, name, band) for at in (checkout, Path(__file__).parents[1]))
        seconds = float(other["seconds"]), float(own["seconds"])
        ratios.append(seconds[0] / seconds[1])
        secured, peak = (f"{other[key]}, {own[key]}" for key in ("secured", "peak_MB"))
        excess = float(own["cost"]) / float(other["cost"]) - 1
        table.add(name, band, *seconds, ratios[-1], secured, excess, peak, own["violation"])
    print(f"\nGeometric mean {geometric_mean(ratios):.1f}. A pair is the other's, then this one's.")


def _measured_in(folder: Path, name: str, band: str) -> dict[str, str]:
    command = [sys.executable, "-m", "benchmarks.security", name, "--voltage-band", band]
    done = subprocess.run([*command, "--no-ipopt"], cwd=folder, stdout=subprocess.PIPE, check=True)
    return dict(zip(*map(str.split, done.stdout.decode().splitlines()), strict=True))


def _line(cells: list[str]) -> str:
    pairs = zip(cells, HEADINGS.split(), strict=True)
    return " ".join(cell.rjust(max(len(heading), 10)) for cell, heading in pairs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("grids", nargs="*", default=["118_ieee", "500_goc"], help="PGLib names")
    parser.add_argument("--redispatch", type=float, default=0.1)
    parser.add_argument("--voltage-band", type=float, default=0.0)
    parser.add_argument("--no-ipopt", action="store_true")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    given = parser.parse_args()
    if given.against:
        return against_checkout(given.against)
    security = mopf.Security("all", (), given.redispatch, given.voltage_band, True)
    print(_line(HEADINGS.split()))
    for name in given.grids:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            print(_line(process.submit(measure, name, security).result()), flush=True)
    for voltage_band in () if given.no_ipopt else (0.02, 0.0):
        print(against_ipopt("24_ieee_rts", given.redispatch, voltage_band), flush=True)


if __name__ == "__main__":
    main()
