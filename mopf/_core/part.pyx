"""What every kind of constraint provides.

Bus i owns variables 2 i (angle) and 2 i + 1 (voltage), and rows 2 i and 2 i + 1 (its P and Q
balance). In the reduced KKT matrix these are the four components of its node, in that order.
"""


cdef class Part:
    """A family of terms in the constraints c(x). Each method adds its share to its last argument,
    except that a part which has rows to itself sets them."""

    cdef attach(self, BlockMatrix matrix, const intp[::1] slot):
        """Learn where to assemble: each variable's slot, or -1 if it is condensed."""
        self.matrix, self.slot = matrix, slot

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        """The values at x. The Jacobian J at x is kept for the methods below."""

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        """J dx."""

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        """J' y."""

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        """Find the Hessian of y' c, and keep whatever is not added to `diagonal`."""

    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil:
        """The kept part of the Hessian, times dx."""

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        """Add to the KKT matrix: a balance's J and Hessian, a limit's J' diag(barrier_weight) J."""
