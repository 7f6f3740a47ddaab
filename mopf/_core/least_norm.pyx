"""Steps of least norm from a balanced point, for four right-hand sides, one in each lane.

With the KKT matrix factored at that point, G r is the step of least norm that changes the balances
by r. The loss of a branch takes U L from their Jacobian: L gives its local coordinates (angle
difference, vf, vt), and U is the Jacobian of its flows, placed in its four balance rows. By the
compensation method, with Z = G U, the matrix T = I + Z inv(I - L Z) L turns a step with J dx = r
into one with (J - U L) dx = r.
"""

cimport cython

from .kkt cimport KKTSystem
from .lanes cimport load, plus_product, splat, store, times

import numpy as np

from mopf._core.memory import aligned_zeros


@cython.final
cdef class LeastNorm:
    """`kkt` was factored by `BlockLDL`."""

    def __init__(self, KKTSystem kkt not None, injections):
        self.factorisation, self.slot = kkt.reduced.factorisation, kkt.reduced.slot
        self.problem = kkt.problem
        self.injected, self.injection_bus, self.injection_p, self.injection_q = injections
        with np.errstate(divide="ignore"):
            self.inverse_pivot = 1 / np.asarray(kkt.reduced.diagonal)[injections[0]]
        self.step = aligned_zeros(4 * self.problem.variables)
        self.nodes = aligned_zeros(16 * self.factorisation.matrix.pattern.size)

    cdef void solve(self) noexcept nogil:
        """From right-hand sides in `nodes` to `step`."""
        cdef intp i, variable
        cdef const double* y
        cdef double* nodes = &self.nodes[0]
        cdef double* step = &self.step[0]
        self.factorisation.solve_four(nodes)
        for i in range(self.problem.variables):
            if self.slot[i] >= 0:
                store(step + 4 * i, load(nodes + 4 * self.slot[i]))
        for i in range(self.injected.shape[0]):
            variable = self.injected[i]
            if self.slot[variable] < 0:
                y = nodes + 4 * (self.slot[2 * self.injection_bus[i]] + 2)
                store(step + 4 * variable, times(splat(-self.inverse_pivot[i]), plus_product(
                    times(splat(self.injection_p[i]), load(y)),
                    splat(self.injection_q[i]), load(y + 4),
                )))
