"""Angles and voltages to start from.

A flat start drives huge flows through transformers that are off their nominal ratio or that shift
the phase. So the angles a and log voltages l minimise, with |y| the size of a series admittance,

    sum |y| (a_from - a_to - shift)^2
    sum |y| (l_from - l_to - log tap)^2 + sum weight (l - l0)^2

Both are Laplacian systems on the bus graph, and take two components of one factorisation.
"""

from libc.math cimport exp, log, sqrt

from .branches cimport Branch, Branches, Entries
from .kkt cimport KKTSystem
from .reduced cimport ReducedSystem
from .vectors cimport Vector, clear, intp

cdef double ANGLE_WEIGHT = 1e-8  # only to make the system regular
cdef double HELD_WEIGHT = 1e20  # outweighs any admittance, to rounding


def level_voltages(
    KKTSystem kkt not None, Vector x, const double[::1] width, const unsigned char[::1] fixed,
    double band, double no_width,
):
    """Replace the angles and voltages in x, but for the angles that are fixed. A voltage's present
    value has a weight of 1 if the `width` of its range is `band`, and more if that is narrower."""
    cdef ReducedSystem system = kkt.reduced
    cdef double weight
    cdef intp i, node, buses = kkt.problem.balances // 2
    clear(system.matrix.values)
    clear(system.nodes)
    for i in range(system.nodes.shape[0]):
        system.matrix.values[16 * system.matrix.pattern.start[i >> 2] + 5 * (i & 3)] = ANGLE_WEIGHT
    for i in range(buses):
        weight = band / (width[2 * i + 1] + no_width)
        weight *= weight
        system.matrix.values[system.diagonal_entry[2 * i + 1]] = weight
        system.nodes[system.slot[2 * i + 1]] = weight * log(x[2 * i + 1])
        if fixed[2 * i]:
            system.matrix.values[system.diagonal_entry[2 * i]] = HELD_WEIGHT
            system.nodes[system.slot[2 * i]] = HELD_WEIGHT * x[2 * i]
    for i in range(kkt.problem.branches.count):
        add_branch(system, kkt.problem.branches, i, x)
    with nogil:
        system.factorisation.factor()
        system.factorisation.solve(system.nodes)
    for i in range(buses):
        node = system.slot[2 * i]
        x[2 * i] = system.nodes[node]
        if kkt.problem.movable[2 * i + 1]:
            x[2 * i + 1] = exp(system.nodes[node + 1])
    clear(system.nodes)


cdef void add_branch(ReducedSystem system, Branches branches, intp k, Vector x) noexcept:
    cdef Branch branch = branches.branch[k]
    cdef Entries at = branches.entries[k]
    cdef double size = sqrt(branch.admittance.g ** 2 + branch.admittance.b ** 2)
    cdef double[2] offset = [
        x[branch.ends.shift] if branch.ends.shift >= 0 else branch.shift,
        log(x[branch.ends.tap]) if branch.ends.tap >= 0 else -log(branch.ratio),
    ]
    cdef int component
    for component in range(2):
        system.matrix.values[at.start + 5 * component] += size
        system.matrix.values[at.end + 5 * component] += size
        system.matrix.values[at.across + 5 * component] -= size
        system.nodes[system.slot[branch.ends.start] + component] += size * offset[component]
        system.nodes[system.slot[branch.ends.end] + component] -= size * offset[component]
