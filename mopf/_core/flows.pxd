# The four flows of one pi branch and their derivatives.
#
# With u = vf / tap, w = vt and d = (from angle) - (to angle) - shift, series admittance g + jb
# and charging c and e at the from and the to end:
#
#     pf =  g u^2       - u w (g cos d + b sin d)      pt =  g w^2       - u w (g cos d - b sin d)
#     qf = -(b + c) u^2 - u w (g sin d - b cos d)      qt = -(b + e) w^2 + u w (g sin d + b cos d)
#
# Each has the form A u^2 + B w^2 + u w T(d) with T'' = -T, and so has any weighted sum of them.
# One formula therefore gives the Hessian of the Lagrangian. Derivatives are taken in the local
# coordinates (d, vf, vt, tap); the last is zero unless the tap is a variable.
#
# Derivatives are found anew wherever they are needed: that is faster than fetching them.

from libc.math cimport cos, sin

cdef enum:
    PF, QF, PT, QT

cdef enum:
    ANGLE, VF, VT, TAP


cdef struct Admittance:
    double g, b, charging_from, charging_to


cdef struct Flows:  # one cache line
    double value[4]
    double u, w, cosine, sine


cdef struct FlowSum:  # a u^2 + b w^2 + u w trig
    double a, b, trig, trig_derivative


cdef inline (double, double) cosine_and_sine(double d) noexcept nogil:
    """Angles across branches are small, and up to 0.4 these Taylor series are exact to rounding."""
    cdef double t = d * d, t2 = t * t
    if t > 0.16:
        return cos(d), sin(d)
    return (
        1 + t * (
            (t * (1. / 24) - 1. / 2)
            + t2 * ((t * (1. / 40320) - 1. / 720) + t2 * (t * (1. / 479001600) - 1. / 3628800))
        ),
        d + d * t * (
            (t * (1. / 120) - 1. / 6)
            + t2 * ((t * (1. / 362880) - 1. / 5040) + t2 * (t * (1. / 6227020800.) - 1. / 39916800))
        ),
    )


cdef inline void split_flows(FlowSum* flow, const Flows* flows, Admittance y) noexcept nogil:
    """The form of each of the four flows."""
    cdef double cosine = flows.cosine, sine = flows.sine
    cdef double pf = -y.g * cosine - y.b * sine, qf = y.b * cosine - y.g * sine
    cdef double pt = y.b * sine - y.g * cosine, qt = y.g * sine + y.b * cosine
    flow[PF] = FlowSum(y.g, 0, pf, -qf)
    flow[QF] = FlowSum(-y.b - y.charging_from, 0, qf, pf)
    flow[PT] = FlowSum(0, y.g, pt, qt)
    flow[QT] = FlowSum(0, -y.b - y.charging_to, qt, -pt)


cdef inline FlowSum sum_flows(const Flows* flows, Admittance y, const double* weight) noexcept nogil:
    """The form of their weighted sum."""
    cdef double of_cosine = y.b * (weight[QF] + weight[QT]) - y.g * (weight[PF] + weight[PT])
    cdef double of_sine = y.b * (weight[PT] - weight[PF]) + y.g * (weight[QT] - weight[QF])
    return FlowSum(
        weight[PF] * y.g - weight[QF] * (y.b + y.charging_from),
        weight[PT] * y.g - weight[QT] * (y.b + y.charging_to),
        of_cosine * flows.cosine + of_sine * flows.sine,
        of_sine * flows.cosine - of_cosine * flows.sine,
    )


cdef inline void find_flows(Flows* flows, Admittance y, double d, double u, double w) noexcept nogil:
    cdef FlowSum[4] flow
    cdef int k
    flows.u, flows.w = u, w
    flows.cosine, flows.sine = cosine_and_sine(d)
    split_flows(flow, flows, y)
    for k in range(2):
        flows.value[k] = flow[k].a * u * u + u * w * flow[k].trig
        flows.value[k + 2] = flow[k + 2].b * w * w + u * w * flow[k + 2].trig


cdef inline void find_gradient(
    double* gradient, const Flows* flows, FlowSum f, double ratio, bint tapped
) noexcept nogil:
    """`ratio` is 1 / tap."""
    cdef double u = flows.u, w = flows.w
    gradient[ANGLE] = u * w * f.trig_derivative
    gradient[VF] = ratio * (2 * u * f.a + w * f.trig)
    gradient[VT] = 2 * w * f.b + u * f.trig
    gradient[TAP] = -u * gradient[VF] if tapped else 0


cdef inline void find_jacobian(
    double* jacobian, const Flows* flows, Admittance y, double ratio, bint tapped
) noexcept nogil:
    """The gradient of each flow in turn: `find_gradient` without the terms that are zero."""
    cdef FlowSum[4] flow
    cdef double u = flows.u, w = flows.w
    cdef double* row
    cdef int k
    split_flows(flow, flows, y)
    for k in range(4):
        row = jacobian + 4 * k
        row[ANGLE] = u * w * flow[k].trig_derivative
        row[VF], row[VT] = ratio * w * flow[k].trig, u * flow[k].trig
        if k < PT:
            row[VF] += 2 * ratio * u * flow[k].a
        else:
            row[VT] += 2 * w * flow[k].b
        row[TAP] = -u * row[VF] if tapped else 0


cdef inline void find_hessian(
    double* h, const Flows* flows, FlowSum f, double ratio, bint tapped
) noexcept nogil:
    """As a full 4x4 block."""
    cdef double u = flows.u, w = flows.w, tap_ratio = ratio if tapped else 0
    cdef double a = f.a, b = f.b, trig = f.trig, trig_derivative = f.trig_derivative
    set_pair(h, ANGLE, ANGLE, -u * w * trig)
    set_pair(h, ANGLE, VF, ratio * w * trig_derivative)
    set_pair(h, ANGLE, VT, u * trig_derivative)
    set_pair(h, VF, VF, 2 * a * ratio * ratio)
    set_pair(h, VF, VT, ratio * trig)
    set_pair(h, VT, VT, 2 * b)
    set_pair(h, TAP, ANGLE, -tap_ratio * u * w * trig_derivative)
    set_pair(h, TAP, VF, -tap_ratio * ratio * (4 * a * u + w * trig))
    set_pair(h, TAP, VT, -tap_ratio * u * trig)
    set_pair(h, TAP, TAP, tap_ratio * ratio * u * (6 * a * u + 2 * w * trig))


cdef inline void convexify(
    double* h, const Flows* flows, double ratio, bint tapped, double most
) noexcept nogil:
    """Remove negative curvature in the two directions that drive a flow: d, and u - w.

    Where losses are worth a negative price, that curvature is as large as the admittance. A primal
    regularisation of that size would all but stop the rest of the grid from moving.
    """
    cdef double[4] drop = [0, ratio, -1, -flows.u * ratio if tapped else 0]
    cdef double margin = 1.3  # above 1, so that the curvature ends positive
    cdef double weight = min(most, margin * max(0, h[4 * VF + VT] / ratio))
    cdef int i, j
    h[5 * ANGLE] += min(most, margin * max(0, -h[5 * ANGLE]))
    for i in range(1, 4):
        for j in range(1, 4):
            h[4 * i + j] += weight * drop[i] * drop[j]


cdef inline void set_pair(double* h, int i, int j, double value) noexcept nogil:
    h[4 * i + j] = h[4 * j + i] = value
