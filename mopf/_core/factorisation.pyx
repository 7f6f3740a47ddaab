"""What the solver asks of a linear solver: analyse (on construction), factor and solve."""

import numpy as np


cdef class Factorisation:
    """LDL' of a matrix whose pattern is fixed and already in elimination order.

    A compiled back end overrides `factor` and `solve`; one in Python overrides `factor_matrix` and
    `solve_in_place`, and what those raise is kept in `error` for the solver to raise again.
    """

    def __init__(self, BlockMatrix matrix not None):
        self.matrix, self.threads, self.most_negative = matrix, 1, 4 * matrix.pattern.size

    cdef void start_threads(self) noexcept nogil:
        """Have any threads of its own stand by until `stop_threads`, for many calls in a row."""

    cdef void stop_threads(self) noexcept nogil:
        pass

    cdef intp factor(self) noexcept nogil:
        """Factor the current values; return the number of negative eigenvalues, or SINGULAR."""
        with gil:
            try:
                return self.factor_matrix() if self.error is None else SINGULAR
            except BaseException as error:
                self.error = error
                return SINGULAR

    cdef void solve(self, Vector b) noexcept nogil:
        with gil:
            try:
                self.solve_in_place(np.asarray(b))
            except BaseException as error:
                self.error = error

    cdef void solve_four(self, double* b) noexcept nogil:
        """Four right-hand sides, one in each lane: b[4 i + lane]. Only `BlockLDL` has this."""
