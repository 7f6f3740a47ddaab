"""Newton's method for a power flow: as many free variables as balances, and no objective.

Stored voltages are rounded, and across a low impedance that drives a large mismatch. The Jacobian
is then wrong by as much, and a Newton step is led astray in the weak parts of the grid. So the
first steps are Levenberg-Marquardt steps, which minimise |c + J dx|^2 + |c dv / 10|^2 over the
voltages v: they correct only what depends on admittances above the mismatch.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from .iterate cimport EQUALITY_DUAL_REG, Iterate
from .method cimport Method, Status
from .vectors cimport intp

cdef double LARGE_MISMATCH = 1  # pu
cdef double GOOD_PROGRESS = 0.7  # of the mismatch: with less gain, the damping has done its work
cdef double DAMPING = 0.1  # of the mismatch: the weight on dv above
cdef double LONGEST_STEP = 0.25  # pu of voltage; a longer one tends to end at a collapsed solution


@cython.final
cdef class Newton(Method):
    """It takes over the weights of the primal regularisation, so its model serves nothing else."""

    cdef double last_mismatch

    def __init__(self, Iterate point not None):
        super().__init__(point)
        point.kkt.reduced.primal_reg_weight[:] = 0
        point.kkt.reduced.primal_reg_weight[:point.problem.balances] = 1

    cdef void begin(self) noexcept nogil:
        self.last_mismatch = INFINITY
        self.point.y[:] = 0

    cdef double error(self) noexcept nogil:
        return self.point.violation / self.feasibility_tolerance

    cdef void set_proximal_term(self) noexcept nogil:
        cdef double mismatch = self.point.violation
        if not LARGE_MISMATCH < mismatch < GOOD_PROGRESS * self.last_mismatch:
            mismatch = 0
        self.point.kkt.proximal = (DAMPING * mismatch) ** 2 / EQUALITY_DUAL_REG
        self.last_mismatch = mismatch

    cdef Status step(self) noexcept nogil:
        cdef intp i
        cdef double largest = LONGEST_STEP
        if not self.point.factor():
            return Status.FACTORISATION_FAILED
        self.point.find_direction(self.direction)
        for i in range(1, self.point.problem.balances, 2):
            largest = max(largest, fabs(self.direction.dx[i]))
        self.primal_step = LONGEST_STEP / largest
        self.point.move(self.direction, self.primal_step, 0)
        return Status.RUNNING
