"""The nonlinear program: minimise f(x) with c(x) = 0 in the first rows and c(x) <= 0 after."""

cimport cython

from .matrix cimport BlockMatrix
from .vectors cimport clear, copy

import numpy as np

FIXED = 1e40  # a damping that holds a variable exactly where it starts


@cython.final
cdef class Parts(Part):
    """Several parts as one, taken in order. One that is None is left out."""

    def __init__(self, *parts):
        members = tuple([part for part in parts if part is not None])
        if len(members) > MOST_PARTS:
            raise ValueError(f"more than {MOST_PARTS} parts")
        self.members, self.count = members, len(members)
        for i, member in enumerate(members):
            self.part[i] = <PyObject*><Part?>member

    cdef attach(self, BlockMatrix matrix, const intp[::1] slot):
        for member in self.members:
            (<Part>member).attach(matrix, slot)

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp i
        for i in range(self.count):
            (<Part>self.part[i]).evaluate(x, c)

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i
        for i in range(self.count):
            (<Part>self.part[i]).multiply_jacobian(dx, dc)

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i
        for i in range(self.count):
            (<Part>self.part[i]).multiply_transposed(y, out)

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        cdef intp i
        for i in range(self.count):
            (<Part>self.part[i]).evaluate_hessian(y, diagonal)

    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil:
        cdef intp i
        for i in range(self.count):
            (<Part>self.part[i]).multiply_hessian(dx, out)

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        cdef intp i
        for i in range(self.count):
            (<Part>self.part[i]).assemble(barrier_weight, diagonal)


@cython.final
cdef class Problem:
    """The variables of `linked` have slots in the matrix; each of `condensed` has a single entry
    and no slot. `damping` is added to the Hessian's diagonal, and changes no solution.

    `row_terms` are parts that add to the sparse rows. `branches` come first, as they set the matrix
    that the others add to. `linked` and `sparse_rows` are None if there are none.

    The methods treat each `scaled_row`, an equality, as if it were multiplied by its `row_scale`.
    """

    def __init__(
        self, *, load, damping, intp equalities, intp rows, Branches branches, Part shunts,
        Injections linked, Injections condensed, Ratings ratings, linear_limits,
        SparseRows sparse_rows, row_terms, Excesses excesses, Indices indices, scaled_row,
        row_scale,
    ):
        self.variables, self.balances = len(damping), len(load)
        self.equalities, self.rows = equalities, rows
        self.load, self.damping = load, damping
        cdef Vector movable = np.empty(self.variables)
        cdef double fixed = FIXED
        cdef intp i
        for i in range(self.variables):
            movable[i] = self.damping[i] < fixed
        self.movable = movable
        self.scaled_row, self.row_scale = scaled_row, row_scale
        self.curvature = np.zeros(self.variables)
        self.branches, self.ratings, self.condensed = branches, ratings, condensed
        self.sparse_rows, self.excesses, self.indices = sparse_rows, excesses, indices
        self.limits = Parts(ratings, *linear_limits)
        self.taps = Taps(branches, self.variables)
        self.assembled = Parts(
            branches, self.taps, shunts, linked, self.limits, sparse_rows, *row_terms
        )
        self.everything = Parts(self.assembled, condensed, excesses, indices)

    cdef double evaluate(self, Vector x, Vector c) noexcept nogil:
        """Fill c and return f; the methods below then work at this x."""
        copy(c, self.load)
        self.everything.evaluate(x, c)
        return self.indices.objective()

    cdef void add_objective_gradient(self, Vector out) noexcept nogil:
        self.indices.add_gradient(&self.indices.objective_weight[0], out)

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        clear(dc[:self.balances])
        self.everything.multiply_jacobian(dx, dc)

    cdef void evaluate_hessian(self, Vector y) noexcept nogil:
        """Find the Hessian of the Lagrangian f + y' c."""
        clear(self.curvature)
        self.everything.evaluate_hessian(y, self.curvature)

    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil:
        cdef intp i
        for i in range(self.variables):
            out[i] = self.curvature[i] * dx[i]
        self.everything.multiply_hessian(dx, out)

    def derivatives(self, Vector x, Vector y, Vector dx):
        """f, c, the Lagrangian's gradient, J dx and its Hessian times dx, for checking."""
        if not x.shape[0] == dx.shape[0] == self.variables or y.shape[0] != self.rows:
            raise ValueError("a vector has the wrong length")
        c, dc = np.zeros((2, self.rows))
        gradient, hessian_dx = np.zeros((2, self.variables))
        f = self.evaluate(x, c)
        self.add_objective_gradient(gradient)
        self.everything.multiply_transposed(y, gradient)
        self.multiply_jacobian(dx, dc)
        self.evaluate_hessian(y)
        self.multiply_hessian(dx, hessian_dx)
        return f, c, gradient, dc, hessian_dx
