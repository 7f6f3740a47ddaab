"""The directions that correct limits after the loss of a branch.

A state that exceeds a few limits can be moved along the balances. The intact network's
factorisation gives P a, the projection of a gradient a on the null space of J, and the matrix T of
least_norm.pyx maps that space to the one after the outage. So the direction of least norm that
changes that limit is T P T' a.
"""

from .least_norm cimport compensate
from .vectors cimport Vector, clear

import numpy as np


cdef tuple limit_directions(LeastNorm solver, const Compensation* lost, const intp[::1] rows):
    """For up to four limits, their gradients as last evaluated, and their directions."""
    cdef intp k, count = rows.shape[0]
    cdef double[:, ::1] gradients = np.zeros((count, solver.problem.variables))
    cdef double[:, ::1] directions = np.empty((count, solver.problem.variables))
    cdef Vector unit = np.zeros(solver.problem.rows)
    for k in range(count):
        if not solver.problem.equalities <= rows[k] < solver.problem.rows:
            raise IndexError("no such limit")
    with nogil:
        clear(solver.nodes)
        for k in range(count):
            unit[rows[k]] = 1
            solver.problem.limits.multiply_transposed(unit, gradients[k])
            unit[rows[k]] = 0
            place_gradient(solver, lost, &gradients[k, 0], k)
        solver.solve()
        for k in range(count):
            read_direction(solver, lost, &gradients[k, 0], k, &directions[k, 0])
    return np.asarray(gradients), np.asarray(directions)


cdef void place_gradient(
    LeastNorm solver, const Compensation* lost, const double* gradient, intp lane
) noexcept nogil:
    """Put T' a into a lane of `nodes`."""
    cdef double* nodes = &solver.nodes[lane]
    cdef double* y
    cdef double[3] along = [0, 0, 0]
    cdef double[3] t
    cdef intp i, k, variable
    for i in range(solver.problem.variables):
        if gradient[i]:
            for k in range(3):
                along[k] += gradient[i] * lost.z[12 * i + 4 * k]
            if solver.slot[i] >= 0:
                nodes[4 * solver.slot[i]] = gradient[i]
    for i in range(solver.injected.shape[0]):
        variable = solver.injected[i]
        if solver.slot[variable] < 0:
            y = nodes + 4 * (solver.slot[2 * solver.injection_bus[i]] + 2)
            y[0] -= solver.injection_p[i] * solver.inverse_pivot[i] * gradient[variable]
            y[4] -= solver.injection_q[i] * solver.inverse_pivot[i] * gradient[variable]
    for k in range(3):
        t[k] = 0
        for i in range(3):
            t[k] += lost.inverse[i][k] * along[i]
    nodes[4 * solver.slot[lost.ends[0]]] += t[0]
    nodes[4 * solver.slot[lost.ends[1]]] -= t[0]
    nodes[4 * solver.slot[lost.ends[0] + 1]] += t[1]
    nodes[4 * solver.slot[lost.ends[1] + 1]] += t[2]


cdef void read_direction(
    LeastNorm solver, const Compensation* lost, const double* gradient, intp lane, double* out
) noexcept nogil:
    """T times a lane of `step`, which lacks what the gradient adds to the injections."""
    cdef const double* z
    cdef double[3] t
    cdef intp i, variable
    compensate(t, lost, &solver.step[lane])
    for i in range(solver.problem.variables):
        z = lost.z + 12 * i
        out[i] = solver.step[4 * i + lane] + (z[0] * t[0] + z[4] * t[1] + z[8] * t[2])
    for i in range(solver.injected.shape[0]):
        variable = solver.injected[i]
        if solver.slot[variable] < 0:
            out[variable] += solver.inverse_pivot[i] * gradient[variable]
