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
# coordinates (d, vf, vt, tap); the last is used only if the tap is a variable.
#
# Each lane holds another branch, or another state of one branch. Derivatives are found anew
# wherever they are needed: that is faster than fetching them. They are passed by value, so that the
# compiler drops those that a caller does not use.

from .lanes cimport (
    add, divide, lanes, larger, minus_product, negated, plus_product, smaller, splat, subtract,
    times,
)

cdef enum:
    ANGLE, VF, VT, TAP


cdef struct Pi:
    lanes g, b, b_from, b_to  # the last two are b + c and b + e
    lanes ratio  # 1 / tap
    lanes u, w, cosine, sine


cdef struct ByFlow:
    lanes pf, qf, pt, qt


cdef struct Local:  # a gradient or a step
    lanes angle, vf, vt, tap


cdef struct Jacobian:
    ByFlow angle, vf, vt, tap


cdef struct Hessian:
    lanes angle, angle_vf, angle_vt, vf, vf_vt, vt
    lanes tap_angle, tap_vf, tap_vt, tap


cdef struct FlowSum:  # a u^2 + b w^2 + u w trig
    lanes a, b, trig, trig_derivative


cdef inline ByFlow flows_of(lanes pf, lanes qf, lanes pt, lanes qt) noexcept nogil:
    cdef ByFlow a
    a.pf, a.qf, a.pt, a.qt = pf, qf, pt, qt
    return a


cdef inline Local local_of(lanes angle, lanes vf, lanes vt, lanes tap) noexcept nogil:
    cdef Local a
    a.angle, a.vf, a.vt, a.tap = angle, vf, vt, tap
    return a


cdef inline lanes twice(lanes a) noexcept nogil:
    return add(a, a)


cdef inline ByFlow scale_flows(lanes factor, ByFlow a) noexcept nogil:
    return flows_of(
        times(factor, a.pf), times(factor, a.qf), times(factor, a.pt), times(factor, a.qt)
    )


cdef inline ByFlow add_flows(ByFlow a, ByFlow b) noexcept nogil:
    return flows_of(add(a.pf, b.pf), add(a.qf, b.qf), add(a.pt, b.pt), add(a.qt, b.qt))


cdef inline ByFlow multiply_flows(ByFlow a, ByFlow b) noexcept nogil:
    return flows_of(times(a.pf, b.pf), times(a.qf, b.qf), times(a.pt, b.pt), times(a.qt, b.qt))


cdef inline lanes at_from_end(ByFlow weight, ByFlow a) noexcept nogil:
    return plus_product(times(weight.pf, a.pf), weight.qf, a.qf)


cdef inline lanes at_to_end(ByFlow weight, ByFlow a) noexcept nogil:
    return plus_product(times(weight.pt, a.pt), weight.qt, a.qt)


cdef inline lanes inner(Local a, Local b) noexcept nogil:
    return add(
        plus_product(times(a.angle, b.angle), a.vf, b.vf),
        plus_product(times(a.vt, b.vt), a.tap, b.tap),
    )


cdef inline void set_angle(Pi* pi, lanes d) noexcept nogil:
    """From Taylor series at d / 2: exact to rounding up to 0.8, and to 1e-10 at 90 degrees."""
    cdef lanes half = times(d, splat(0.5)), t = times(half, half)
    cdef lanes c = series(t, -1. / 2, 1. / 24, -1. / 720, 1. / 40320, -1. / 3628800, 1. / 479001600)
    cdef lanes s = times(half, series(
        t, -1. / 6, 1. / 120, -1. / 5040, 1. / 362880, -1. / 39916800, 1. / 6227020800.
    ))
    pi.cosine, pi.sine = minus_product(splat(1), twice(s), s), times(twice(s), c)


cdef inline lanes series(
    lanes t, double a1, double a2, double a3, double a4, double a5, double a6
) noexcept nogil:
    """1 + a1 t + ... + a6 t^6."""
    cdef lanes square = times(t, t)
    cdef lanes total = plus_product(splat(a5), t, splat(a6))
    total = plus_product(plus_product(splat(a3), t, splat(a4)), square, total)
    total = plus_product(plus_product(splat(a1), t, splat(a2)), square, total)
    return plus_product(splat(1), t, total)


cdef inline ByFlow find_flows(Pi pi) noexcept nogil:
    cdef lanes both = times(pi.u, pi.w), uu = times(pi.u, pi.u), ww = times(pi.w, pi.w)
    cdef lanes cosine = times(both, pi.cosine), sine = times(both, pi.sine)
    return flows_of(
        minus_product(times(pi.g, subtract(uu, cosine)), pi.b, sine),
        minus_product(minus_product(times(pi.b, cosine), pi.b_from, uu), pi.g, sine),
        plus_product(times(pi.g, subtract(ww, cosine)), pi.b, sine),
        plus_product(minus_product(times(pi.b, cosine), pi.b_to, ww), pi.g, sine),
    )


cdef inline ByFlow trig_terms(Pi pi) noexcept nogil:
    """T(d) of each flow."""
    cdef lanes of_p = negated(times(pi.g, pi.cosine)), of_q = times(pi.b, pi.cosine)
    return flows_of(
        minus_product(of_p, pi.b, pi.sine), minus_product(of_q, pi.g, pi.sine),
        plus_product(of_p, pi.b, pi.sine), plus_product(of_q, pi.g, pi.sine),
    )


cdef inline Jacobian find_jacobian(Pi pi) noexcept nogil:
    """T' of (p, q) is T of (-q, p) at the from end, and minus that at the to end."""
    cdef ByFlow trig = trig_terms(pi)
    cdef lanes both = times(pi.u, pi.w), near = twice(times(pi.ratio, pi.u)), far = twice(pi.w)
    cdef Jacobian by
    by.angle = flows_of(
        times(negated(both), trig.qf), times(both, trig.pf),
        times(both, trig.qt), times(negated(both), trig.pt),
    )
    by.vf, by.vt = scale_flows(times(pi.ratio, pi.w), trig), scale_flows(pi.u, trig)
    by.vf.pf = plus_product(by.vf.pf, near, pi.g)
    by.vf.qf = minus_product(by.vf.qf, near, pi.b_from)
    by.vt.pt = plus_product(by.vt.pt, far, pi.g)
    by.vt.qt = minus_product(by.vt.qt, far, pi.b_to)
    by.tap = scale_flows(negated(pi.u), by.vf)
    return by


cdef inline FlowSum sum_flows(Pi pi, ByFlow weight) noexcept nogil:
    """The form of the weighted sum of the flows."""
    cdef lanes of_cosine = minus_product(
        times(pi.b, add(weight.qt, weight.qf)), pi.g, add(weight.pt, weight.pf)
    )
    cdef lanes of_sine = plus_product(
        times(pi.b, subtract(weight.pt, weight.pf)), pi.g, subtract(weight.qt, weight.qf)
    )
    cdef FlowSum f
    f.a = minus_product(times(weight.pf, pi.g), weight.qf, pi.b_from)
    f.b = minus_product(times(weight.pt, pi.g), weight.qt, pi.b_to)
    f.trig = plus_product(times(of_cosine, pi.cosine), of_sine, pi.sine)
    f.trig_derivative = minus_product(times(of_sine, pi.cosine), of_cosine, pi.sine)
    return f


cdef inline Local find_gradient(Pi pi, FlowSum f) noexcept nogil:
    cdef lanes by_vf = times(pi.ratio, plus_product(times(twice(pi.u), f.a), pi.w, f.trig))
    return local_of(
        times(times(pi.u, pi.w), f.trig_derivative), by_vf,
        plus_product(times(twice(pi.w), f.b), pi.u, f.trig), times(negated(pi.u), by_vf),
    )


cdef inline Hessian find_hessian(Pi pi, FlowSum f) noexcept nogil:
    cdef lanes square = times(pi.ratio, pi.ratio), minus_u = negated(pi.u)
    cdef lanes au = times(f.a, pi.u), w_trig = times(pi.w, f.trig)
    cdef Hessian h
    h.angle = times(minus_u, w_trig)
    h.angle_vf = times(times(pi.ratio, pi.w), f.trig_derivative)
    h.angle_vt = times(pi.u, f.trig_derivative)
    h.vf, h.vf_vt, h.vt = times(twice(f.a), square), times(pi.ratio, f.trig), twice(f.b)
    h.tap_angle, h.tap_vt = times(minus_u, h.angle_vf), times(minus_u, h.vf_vt)
    h.tap_vf = times(negated(square), plus_product(w_trig, splat(4), au))
    h.tap = times(times(square, pi.u), plus_product(twice(w_trig), splat(6), au))
    return h


cdef inline Local hessian_product(Hessian h, Local step) noexcept nogil:
    return local_of(
        inner(local_of(h.angle, h.angle_vf, h.angle_vt, h.tap_angle), step),
        inner(local_of(h.angle_vf, h.vf, h.vf_vt, h.tap_vf), step),
        inner(local_of(h.angle_vt, h.vf_vt, h.vt, h.tap_vt), step),
        inner(local_of(h.tap_angle, h.tap_vf, h.tap_vt, h.tap), step),
    )


cdef inline void add_square(Hessian* h, lanes weight, Local a) noexcept nogil:
    """Add weight a a'."""
    cdef lanes angle = times(weight, a.angle), vf = times(weight, a.vf)
    cdef lanes vt = times(weight, a.vt), tap = times(weight, a.tap)
    h.angle = plus_product(h.angle, angle, a.angle)
    h.angle_vf = plus_product(h.angle_vf, angle, a.vf)
    h.angle_vt = plus_product(h.angle_vt, angle, a.vt)
    h.vf = plus_product(h.vf, vf, a.vf)
    h.vf_vt = plus_product(h.vf_vt, vf, a.vt)
    h.vt = plus_product(h.vt, vt, a.vt)
    h.tap_angle = plus_product(h.tap_angle, tap, a.angle)
    h.tap_vf = plus_product(h.tap_vf, tap, a.vf)
    h.tap_vt = plus_product(h.tap_vt, tap, a.vt)
    h.tap = plus_product(h.tap, tap, a.tap)


cdef inline void convexify(Hessian* h, Pi pi, double most) noexcept nogil:
    """Remove negative curvature in the two directions that drive a flow: d, and u - w.

    Where losses are worth a negative price, that curvature is as large as the admittance. A primal
    regularisation of that size would all but stop the rest of the grid from moving.
    """
    h.angle = add(h.angle, convexification(negated(h.angle), most))
    add_square(
        h, convexification(divide(h.vf_vt, pi.ratio), most),
        local_of(splat(0), pi.ratio, splat(-1), negated(times(pi.u, pi.ratio))),
    )


cdef inline lanes convexification(lanes lacking, double most) noexcept nogil:
    cdef double margin = 1.3  # above 1, so that the curvature ends positive
    return smaller(times(splat(margin), larger(lacking, splat(0))), splat(most))
