"""What variable taps need of an interior-point method, beside their derivatives.

**Curved steps.** A transformer's flows depend on u = v / tap. Where v and the tap move together, a
straight step changes u to second order, and a low impedance turns that into a large mismatch. So a
step is taken in the coordinates (v, u). With the linear change du = u (dv / v - dtap / tap),

    v / u = tap + dtap - dtap du / (u + du).

In those coordinates the Hessian gains r times that of v / u, where r is the derivative of the
Lagrangian by the tap. That vanishes at a solution.

**A perturbed barrier.** Twin transformers keep equal taps all along the central path. Once mu is
small that is often a saddle point, as a flow round the pair would absorb unwanted reactive power.
Each pair would have to leave it by itself, with its limits already close. A linear term of the size
of mu, different for each twin, parts them all early and smoothly, and alike in similar problems.
"""

cimport cython
from libc.math cimport floor, hypot

from .branches cimport Ends

import numpy as np

# The perturbations of successive branches are this far apart, modulo 1, which spreads them evenly.
GOLDEN_STRIDE = 0.618034
cdef double PERTURBATION = 3  # times mu; the barrier's own slope is 10 mu at 0.1 pu from a bound
cdef double TWIN_RATIO = 1.25  # of two admittances at a bus; less alike, they part unaided
cdef double LEAST_ADMITTANCE = 10  # pu; with less, a straight step does as well
cdef double LEAST_SHARE = 0.5  # of u, left after a step; any less is beyond the linear change


@cython.final
cdef class Taps(Part):
    """A tap that copies of the network share goes by the first of its branches."""

    def __init__(self, Branches branches not None, intp variables):
        cdef intp k, most = 0
        cdef Ends ends
        self.branches, self.stride = branches, GOLDEN_STRIDE
        for k in range(branches.count):
            most += branches.branch[k].ends.tap >= 0
        if not most:
            return
        self.tap = <Tap*>branches.allocate(most * sizeof(Tap))
        cdef unsigned char[::1] is_listed = np.zeros(variables, np.uint8)
        for k in range(branches.count):
            ends = branches.branch[k].ends
            if ends.tap >= 0 and not is_listed[ends.tap]:
                is_listed[ends.tap] = True
                self.tap[self.count] = Tap(
                    ends.tap, ends.start + 1, k, self.admittance(k) >= LEAST_ADMITTANCE, False, 0, 0
                )
                self.count += 1
        self.find_twins()

    cdef double admittance(self, intp k) noexcept:
        return hypot(self.branches.branch[k].admittance.g, self.branches.branch[k].admittance.b)

    cdef find_twins(self):
        """Twins share a bus at either end, as three-winding transformers have only one."""
        cdef intp i, a, b
        cdef Ends ends
        cdef double[::1] size, bus
        size, bus = keys = np.empty((2, 2 * self.count))
        for i in range(2 * self.count):
            ends = self.branches.branch[self.tap[i // 2].branch].ends
            size[i] = self.admittance(self.tap[i // 2].branch)
            bus[i] = ends.end if i % 2 else ends.start
        cdef intp[::1] order = np.lexsort(keys)
        for i in range(1, 2 * self.count):
            a, b = order[i - 1], order[i]
            if bus[a] == bus[b] and size[b] <= TWIN_RATIO * size[a]:
                self.tap[a // 2].has_twin = self.tap[b // 2].has_twin = True

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        """The Hessian is the plain one, unless `find_curvature` follows."""
        cdef intp i
        for i in range(self.count):
            self.tap[i].diagonal = self.tap[i].across = 0

    cdef void find_curvature(self, Vector x, Vector rx) noexcept nogil:
        """`rx` is minus the gradient of the Lagrangian."""
        cdef intp i
        cdef Tap* tap
        for i in range(self.count):
            tap = &self.tap[i]
            if tap.is_curved:
                tap.diagonal = -2 * rx[tap.variable] / x[tap.variable]
                tap.across = rx[tap.variable] / x[tap.voltage]

    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil:
        cdef intp i
        cdef Tap tap
        for i in range(self.count):
            tap = self.tap[i]
            out[tap.variable] += tap.diagonal * dx[tap.variable] + tap.across * dx[tap.voltage]
            out[tap.voltage] += tap.across * dx[tap.variable]

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        cdef intp i
        cdef Tap tap
        for i in range(self.count):
            tap = self.tap[i]
            self.matrix.add(self.slot[tap.variable], self.slot[tap.variable], tap.diagonal)
            self.matrix.add(self.slot[tap.variable], self.slot[tap.voltage], tap.across)

    cdef void bend_step(self, Vector x, double length, Vector dx) noexcept nogil:
        """Add to x what the curved step has beyond the straight one, which the caller then adds."""
        cdef intp i
        cdef Tap tap
        cdef double step, growth
        for i in range(self.count):
            tap = self.tap[i]
            if tap.is_curved:
                step = length * dx[tap.variable]
                growth = length * dx[tap.voltage] / x[tap.voltage] - step / x[tap.variable]
                x[tap.variable] -= step * growth / max(1 + growth, LEAST_SHARE)

    cdef void perturb(self, double mu, Vector rx) noexcept nogil:
        cdef intp i
        cdef double turns
        for i in range(self.count):
            if self.tap[i].has_twin:
                turns = self.stride * self.tap[i].branch
                rx[self.tap[i].variable] += PERTURBATION * mu * (2 * (turns - floor(turns)) - 1)
