cdef enum:
    SHORT_COLUMN = 4  # the most blocks below the diagonal
