from .iterate cimport Direction
from .method cimport Method, Status
from .vectors cimport intp


cdef class PredictorCorrector(Method):
    cdef Direction trial
    cdef double best_error
    cdef intp since_progress, short_steps

    cdef void move(self) noexcept nogil
    cdef void polish(self) noexcept nogil
    cdef Status check_progress(self) noexcept nogil
    cdef double predict(self) noexcept nogil
    cdef void correct(self, double mu, double trust_power, double most) noexcept nogil
    cdef bint centre(self, double mu) noexcept nogil
    cdef void choose_steps(self, double fraction) noexcept nogil
