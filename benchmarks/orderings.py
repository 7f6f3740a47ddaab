"""AMD against minimum fill: the size of the factor, and the time to order and to factor.

    python -m benchmarks.orderings                # PGLib grids, and N-1 models of two of them
    python -m benchmarks.orderings 300_ieee --secure 57_ieee --copies 10

An N-1 model has a copy of the network for each outage, tied to the base case at its generators.
"""

import argparse
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

import mopf
from benchmarks.peers.grids import pglib
from benchmarks.table import Table
from mopf._core.graph import bridges
from mopf._typing import Ints
from mopf.model.back_ends import factorisation
from mopf.model.ordering import ORDERINGS, Ordering

GRIDS = "14_ieee 118_ieee 1354_pegase 2000_goc 2869_pegase 9241_pegase 10000_goc 30000_goc"
COLUMNS = {
    "Model": "",
    "Fill ordering": "",
    "Blocks of L": ",",
    "Order, ms": ".3f",
    "Factor, ms": ".3f",
}
SAMPLES = 15


def n_minus_1(case: mopf.Case, copies: int) -> tuple[int, Ints]:
    """The graph of the base case and of copies that each lack a branch. A node for each generator
    joins its bus in all of them."""
    buses, branches = len(case.bus), case._branch_ends
    outages = np.flatnonzero(~bridges(buses, *branches))[:copies]
    networks = [branches, *(np.delete(branches, outage, axis=1) for outage in outages)]
    first = buses * len(networks)
    generators = first + np.arange(len(case.gen))
    edges = [network + k * buses for k, network in enumerate(networks)]
    edges += [np.array([generators, case._gen_bus + k * buses]) for k in range(len(networks))]
    return first + len(generators), np.concatenate(edges, axis=1)


def milliseconds(run: Callable[[], object]) -> float:
    return 1e3 * min(timeit.repeat(run, number=1, repeat=SAMPLES))


def compare(table: Table, name: str, nodes: int, edges: Ints) -> None:
    """The block LDL' pivots inside blocks only, so the identity takes as long as a KKT matrix."""
    for method in ORDERINGS:
        order = partial(Ordering, nodes, edges, method=method)
        ordering = order()
        factors = factorisation("block", ordering)
        blocks = np.asarray(factors.matrix.values).reshape(-1, 4, 4)
        blocks[np.asarray(ordering.pattern.start)[:-1]] = np.eye(4)
        times = milliseconds(order), milliseconds(factors.factor_matrix)
        table.add(name, method, len(ordering.fill.row), *times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("grids", nargs="*", default=GRIDS.split(), help="PGLib names")
    parser.add_argument("--secure", nargs="*", default=["118_ieee", "500_goc"], help="for N-1")
    parser.add_argument("--copies", type=int, default=40)
    given = parser.parse_args()
    table = Table("Orderings", COLUMNS)
    for name in given.grids:
        case = pglib(name)
        compare(table, name, len(case.bus), case._branch_ends)
    for name in given.secure:
        compare(table, f"{name}, N-1", *n_minus_1(pglib(name), given.copies))


if __name__ == "__main__":
    main()
