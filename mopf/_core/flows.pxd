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

from libc.math cimport cos, sin

cdef enum:
    PF, QF, PT, QT

cdef enum:
    ANGLE, VF, VT, TAP


cdef struct Admittance:
    double g, b, charging_from, charging_to


cdef struct Flows:
    double u, w, ratio  # ratio = 1 / tap
    double trig[4]  # T(d) of each flow
    double value[4]
    double jacobian[4][4]  # [flow][coordinate]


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


cdef inline void set_flow(
    Flows* flows, int k, double a, double b, double trig, double trig_derivative, bint tapped
) noexcept nogil:
    cdef double u = flows.u, w = flows.w, by_vf = flows.ratio * (2 * a * u + w * trig)
    flows.trig[k] = trig
    flows.value[k] = a * u * u + b * w * w + u * w * trig
    flows.jacobian[k][ANGLE] = u * w * trig_derivative
    flows.jacobian[k][VF] = by_vf
    flows.jacobian[k][VT] = 2 * b * w + u * trig
    flows.jacobian[k][TAP] = -u * by_vf if tapped else 0


cdef inline void find_flows(
    Flows* flows, Admittance y, double d, double vf, double vt, double ratio, bint tapped
) noexcept nogil:
    cdef double cosine, sine
    cosine, sine = cosine_and_sine(d)
    cdef double pf = -y.g * cosine - y.b * sine, qf = y.b * cosine - y.g * sine
    cdef double pt = y.b * sine - y.g * cosine, qt = y.g * sine + y.b * cosine
    flows.u, flows.w, flows.ratio = vf * ratio, vt, ratio
    set_flow(flows, PF, y.g, 0, pf, -qf, tapped)
    set_flow(flows, QF, -y.b - y.charging_from, 0, qf, pf, tapped)
    set_flow(flows, PT, 0, y.g, pt, qt, tapped)
    set_flow(flows, QT, 0, -y.b - y.charging_to, qt, -pt, tapped)


cdef inline void find_hessian(
    double* h, const Flows* flows, Admittance y, const double* weight, bint tapped
) noexcept nogil:
    """The Hessian of the weighted sum of the flows, as a full 4x4 block."""
    cdef const double* t = &flows.trig[0]
    cdef double u = flows.u, w = flows.w, ratio = flows.ratio, tap_ratio = ratio if tapped else 0
    cdef double a = weight[PF] * y.g - weight[QF] * (y.b + y.charging_from)
    cdef double b = weight[PT] * y.g - weight[QT] * (y.b + y.charging_to)
    cdef double trig = (
        weight[PF] * t[PF] + weight[QF] * t[QF] + weight[PT] * t[PT] + weight[QT] * t[QT]
    )
    cdef double trig_derivative = (
        weight[QF] * t[PF] - weight[PF] * t[QF] + weight[PT] * t[QT] - weight[QT] * t[PT]
    )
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


cdef inline void convexify(double* h, const Flows* flows, bint tapped, double most) noexcept nogil:
    """Remove negative curvature in the two directions that drive a flow: d, and u - w.

    Where losses are worth a negative price, that curvature is as large as the admittance. A primal
    regularisation of that size would all but stop the rest of the grid from moving.
    """
    cdef double[4] drop = [0, flows.ratio, -1, -flows.u * flows.ratio if tapped else 0]
    cdef double margin = 1.3  # above 1, so that the curvature ends positive
    cdef double weight = min(most, margin * max(0, h[4 * VF + VT] / flows.ratio))
    cdef int i, j
    h[5 * ANGLE] += min(most, margin * max(0, -h[5 * ANGLE]))
    for i in range(1, 4):
        for j in range(1, 4):
            h[4 * i + j] += weight * drop[i] * drop[j]


cdef inline void set_pair(double* h, int i, int j, double value) noexcept nogil:
    h[4 * i + j] = h[4 * j + i] = value
