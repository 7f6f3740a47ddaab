"""The balances of one network in four states, one in each lane: entry i is at [4 i + lane]."""

cimport cython
from libc.math cimport INFINITY

from .flows cimport ByFlow, Pi, find_flows, set_angle
from .lanes cimport (
    add, in_lane, lanes, larger, load, magnitude, plus_product, splat, store, subtract, times,
)

import numpy as np


@cython.final
cdef class FourBalances:
    """The tables are those of a program with no free tap, shift or shunt."""

    def __init__(self, links, admittances, shunts, injections, demand, row_scale):
        self.shunt_bus, shunt_variable, self.shunt_g, self.shunt_b = shunts
        if (np.concatenate([*links[2:], shunt_variable]) >= 0).any():
            raise ValueError("a tap, a shift or a shunt is free")
        self.demand, self.row_scale = demand, row_scale
        self.ends = 2 * np.column_stack(links[:2])
        g, b, at_start, at_end, tap, shift = admittances
        self.sections = np.column_stack([g, b, b + at_start, b + at_end, 1 / tap, shift])
        self.injected, self.injection_bus, self.injection_p, self.injection_q = injections

    cdef void evaluate(self, const double* x, double* c) noexcept nogil:
        cdef lanes[4] flows
        cdef lanes v
        cdef intp i, row
        cdef int flow
        for i in range(self.demand.shape[0]):
            store(c + 4 * i, splat(self.demand[i]))
        for i in range(self.shunt_bus.shape[0]):
            row = 8 * self.shunt_bus[i]
            v = load(x + row + 4)
            draw(c + row, times(v, v), self.shunt_g[i], -self.shunt_b[i])
        for i in range(self.injected.shape[0]):
            v = load(x + 4 * self.injected[i])
            draw(c + 8 * self.injection_bus[i], v, self.injection_p[i], self.injection_q[i])
        for i in range(self.ends.shape[0]):
            section_flows(flows, &self.sections[i, 0], &self.ends[i, 0], x)
            for flow in range(4):
                row = 4 * (self.ends[i, flow // 2] + flow % 2)
                store(c + row, add(load(c + row), flows[flow]))

    cdef void remove_section(self, const double* x, double* c, intp k, int lane) noexcept nogil:
        """Take its flows out of one lane's balances."""
        cdef lanes[4] flows
        cdef int flow
        section_flows(flows, &self.sections[k, 0], &self.ends[k, 0], x)
        for flow in range(4):
            c[4 * (self.ends[k, flow // 2] + flow % 2) + lane] -= in_lane(flows[flow], lane)

    cdef void measure(self, const double* c, double* mismatch) noexcept nogil:
        """Each lane's largest balance times its `row_scale`; infinite if one is not a number."""
        cdef lanes entry, peak = splat(0), everything = splat(0)
        cdef double[4] largest, total
        cdef intp i
        for i in range(self.row_scale.shape[0]):
            entry = times(load(c + 4 * i), splat(self.row_scale[i]))
            peak, everything = larger(peak, magnitude(entry)), add(everything, entry)
        store(largest, peak)
        store(total, everything)
        for i in range(4):
            mismatch[i] = largest[i] if total[i] == total[i] else INFINITY


cdef inline void draw(double* rows, lanes amount, double p, double q) noexcept nogil:
    store(rows, plus_product(load(rows), amount, splat(p)))
    store(rows + 4, plus_product(load(rows + 4), amount, splat(q)))


cdef inline void section_flows(
    lanes* flows, const double* section, const intp* ends, const double* x
) noexcept nogil:
    """`section` has g, b, b + c, b + e, 1 / tap and the shift. Sine and cosine are from series
    even at wide angles: the caller checks each state with the true functions."""
    cdef lanes angle = subtract(load(x + 4 * ends[0]), load(x + 4 * ends[1]))
    cdef Pi pi
    pi.g, pi.b = splat(section[0]), splat(section[1])
    pi.b_from, pi.b_to, pi.ratio = splat(section[2]), splat(section[3]), splat(section[4])
    pi.u, pi.w = times(load(x + 4 * ends[0] + 4), pi.ratio), load(x + 4 * ends[1] + 4)
    set_angle(&pi, subtract(angle, splat(section[5])))
    cdef ByFlow value = find_flows(pi)
    flows[0], flows[1], flows[2], flows[3] = value.pf, value.qf, value.pt, value.qt
