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
# Derivatives are found anew wherever they are needed: that is faster than fetching them.
# They are passed by value, as pairs, so that they stay in registers.

from libc.math cimport cos, sin

from .lanes cimport (
    pair, pair_add, pair_load, pair_of, pair_scale, pair_store, pair_subtract, pair_swap,
    pair_times, pair_total,
)

cdef enum:
    PF, QF, PT, QT

cdef enum:
    ANGLE, VF, VT, TAP


cdef struct Admittance:
    double g, b, charging_from, charging_to


cdef struct Flows:  # one cache line
    double value[4]
    double u, w, cosine, sine


cdef struct ByFlow:  # a number for each flow
    pair near, far  # (p, q) at the from end, and at the to end


cdef struct Jacobian:
    ByFlow angle, vf, vt, tap


cdef struct Hessian:
    double angle, angle_vf, angle_vt, vf, vf_vt, vt
    double tap_angle, tap_vf, tap_vt, tap


cdef struct FlowSum:  # a u^2 + b w^2 + u w trig
    double a, b, trig, trig_derivative


cdef inline ByFlow flows_of(pair near, pair far) noexcept nogil:
    cdef ByFlow both
    both.near, both.far = near, far
    return both


cdef inline ByFlow load_flows(const double* values) noexcept nogil:
    return flows_of(pair_load(values), pair_load(values + 2))


cdef inline void store_flows(double* values, ByFlow a) noexcept nogil:
    pair_store(values, a.near)
    pair_store(values + 2, a.far)


cdef inline ByFlow add_flows(ByFlow a, ByFlow b) noexcept nogil:
    return flows_of(pair_add(a.near, b.near), pair_add(a.far, b.far))


cdef inline ByFlow multiply_flows(ByFlow a, ByFlow b) noexcept nogil:
    return flows_of(pair_times(a.near, b.near), pair_times(a.far, b.far))


cdef inline ByFlow scale_flows(double factor, ByFlow a) noexcept nogil:
    return flows_of(pair_scale(factor, a.near), pair_scale(factor, a.far))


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


cdef inline ByFlow trig_terms(Admittance y, double cosine, double sine) noexcept nogil:
    """T(d) of each flow."""
    cdef pair even = pair_scale(cosine, pair_of(-y.g, y.b))
    cdef pair odd = pair_scale(sine, pair_of(y.b, y.g))
    return flows_of(pair_subtract(even, odd), pair_add(even, odd))


cdef inline ByFlow own_terms(Admittance y, double near, double far) noexcept nogil:
    """A times `near` at the from end, and B times `far` at the to end."""
    return flows_of(
        pair_scale(near, pair_of(y.g, -y.b - y.charging_from)),
        pair_scale(far, pair_of(y.g, -y.b - y.charging_to)),
    )


cdef inline ByFlow find_flows(
    Flows* flows, Admittance y, double d, double u, double w
) noexcept nogil:
    cdef double cosine, sine
    cosine, sine = cosine_and_sine(d)
    cdef ByFlow value = add_flows(
        own_terms(y, u * u, w * w), scale_flows(u * w, trig_terms(y, cosine, sine))
    )
    flows.u, flows.w, flows.cosine, flows.sine = u, w, cosine, sine
    store_flows(flows.value, value)
    return value


cdef inline Jacobian find_jacobian(const Flows* flows, Admittance y, double ratio) noexcept nogil:
    """With ratio = 1 / tap. T' of (p, q) is T of (-q, p) at the from end, and minus that at the to
    end."""
    cdef double u = flows.u, w = flows.w
    cdef ByFlow trig = trig_terms(y, flows.cosine, flows.sine)
    cdef ByFlow own = own_terms(y, 2 * ratio * u, 2 * w)
    cdef pair turn = pair_of(-u * w, u * w)
    cdef Jacobian by
    by.angle.near = pair_times(turn, pair_swap(trig.near))
    by.angle.far = pair_swap(pair_times(turn, trig.far))
    by.vf, by.vt = scale_flows(ratio * w, trig), scale_flows(u, trig)
    by.vf.near, by.vt.far = pair_add(by.vf.near, own.near), pair_add(by.vt.far, own.far)
    by.tap = scale_flows(-u, by.vf)
    return by


cdef inline FlowSum sum_flows(const Flows* flows, Admittance y, ByFlow weight) noexcept nogil:
    """The form of the weighted sum of the flows."""
    cdef ByFlow own = multiply_flows(weight, own_terms(y, 1, 1))
    cdef double of_cosine = pair_total(
        pair_times(pair_add(weight.far, weight.near), pair_of(-y.g, y.b))
    )
    cdef double of_sine = pair_total(
        pair_times(pair_subtract(weight.far, weight.near), pair_of(y.b, y.g))
    )
    return FlowSum(
        pair_total(own.near), pair_total(own.far),
        of_cosine * flows.cosine + of_sine * flows.sine,
        of_sine * flows.cosine - of_cosine * flows.sine,
    )


cdef inline void find_gradient(
    double* gradient, const Flows* flows, FlowSum f, double ratio
) noexcept nogil:
    cdef double u = flows.u, w = flows.w, by_vf = ratio * (2 * u * f.a + w * f.trig)
    gradient[ANGLE], gradient[VF] = u * w * f.trig_derivative, by_vf
    gradient[VT], gradient[TAP] = 2 * w * f.b + u * f.trig, -u * by_vf


cdef inline Hessian find_hessian(const Flows* flows, FlowSum f, double ratio) noexcept nogil:
    cdef double u = flows.u, w = flows.w
    return Hessian(
        angle=-u * w * f.trig,
        angle_vf=ratio * w * f.trig_derivative,
        angle_vt=u * f.trig_derivative,
        vf=2 * f.a * ratio * ratio,
        vf_vt=ratio * f.trig,
        vt=2 * f.b,
        tap_angle=-ratio * u * w * f.trig_derivative,
        tap_vf=-ratio * ratio * (4 * f.a * u + w * f.trig),
        tap_vt=-ratio * u * f.trig,
        tap=ratio * ratio * u * (6 * f.a * u + 2 * w * f.trig),
    )


cdef inline void convexify(Hessian* h, double u, double ratio, double most) noexcept nogil:
    """Remove negative curvature in the two directions that drive a flow: d, and u - w.

    Where losses are worth a negative price, that curvature is as large as the admittance. A primal
    regularisation of that size would all but stop the rest of the grid from moving.
    """
    cdef double margin = 1.3  # above 1, so that the curvature ends positive
    cdef double weight = min(most, margin * max(0, h.vf_vt / ratio))
    cdef double by_tap = -u * ratio  # u - w has the gradient (0, ratio, -1, by_tap)
    h.angle += min(most, margin * max(0, -h.angle))
    h.vf += weight * ratio * ratio
    h.vf_vt -= weight * ratio
    h.vt += weight
    h.tap_vf += weight * by_tap * ratio
    h.tap_vt -= weight * by_tap
    h.tap += weight * by_tap * by_tap
