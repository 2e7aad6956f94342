"""What the points evaluated so far say about the lowest one. Nothing here evaluates the function."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, log, sqrt

from scipy_imsl._solvers.scalar.samples cimport Sample, Samples

cdef double RUNG = 20  # the ratio of two distances that count as different scales
cdef double SAME_BEND = 3  # the factor within which two estimates of a second derivative agree
cdef double SAME_SLOPE = 1.2
cdef double STRAIGHT = 1.05  # the factor within which two slopes make one line
cdef int HOLES = 6  # more undefined points in a row than this make a wall, whatever lies behind them
cdef double NEARBY = 0.03  # of the size of x: how far the ladder may go beyond the points already seen


cdef inline double _distance(Samples samples, int k) noexcept:
    return fabs(samples.at[k].x - samples.at[samples.best].x)


cdef inline double _rise(Samples samples, int k) noexcept:
    return samples.at[k].f - samples.at[samples.best].f


cdef int _next_finite(Samples samples, int k, int sign) noexcept:
    """Point k, or the first behind it if k is a hole; -1 at a wall or past the last point."""
    cdef int _hole
    for _hole in range(HOLES + 1):
        if samples.is_finite(k):
            return k
        if not 0 <= k < samples.count or samples.at[k].sunk:
            break
        k += sign
    return -1


cdef inline bint _agree(double a, double b, double factor) noexcept:
    return a <= factor * b and b <= factor * a


cdef Side survey(Samples samples, int sign) noexcept:
    """A few undefined points between finite ones are holes, not a wall, and are passed over."""
    cdef Side side = Side(sign, samples.best, -1, 0, INFINITY, 0)
    cdef double margin = samples.margin()
    cdef int k = samples.best + sign
    while 0 <= k < samples.count:
        if _rise(samples, k) <= margin:
            side.edge, side.level = k, _distance(samples, k)
        elif samples.is_finite(k) or _next_finite(samples, k, sign) < 0:
            side.end, side.reach, side.rise = k, _distance(samples, k), _rise(samples, k)
            return side
        k += sign
    if samples.at[side.edge].x == samples.end(sign):
        side.reach = side.level
    return side


cdef double _move_to_kink(Samples samples, Side* sides) noexcept:
    """If the lowest point is in line with two on one side: to where that line meets the other side's."""
    cdef double[2] inner, outer  # slopes, uphill
    cdef int i, k
    for i in range(2):
        if not samples.is_finite(sides[i].end):
            return NAN
        k = _next_finite(samples, sides[i].end + sides[i].sign, sides[i].sign)
        if k < 0:
            return NAN
        inner[i] = sides[i].rise / sides[i].reach
        outer[i] = (_rise(samples, k) - sides[i].rise) / (_distance(samples, k) - sides[i].reach)
    i = fabs(inner[1] / outer[1] - 1) < fabs(inner[0] / outer[0] - 1)  # the lowest point's own branch
    k = 1 - i
    if not _agree(inner[i], outer[i], STRAIGHT) or not STRAIGHT * outer[k] > inner[k]:
        return NAN
    return sides[k].sign * sides[k].reach * max(outer[k] - inner[k], 0) / (inner[i] + outer[k])


cdef Model fit(Samples samples, Side* sides) noexcept:
    """The parabola through the lowest point and the next two in value; a fourth point corrects its aim."""
    cdef Sample centre = samples.at[samples.best]
    cdef int[2] candidate
    cdef double[3] t, d  # offsets, and divided differences with the centre
    cdef int i, n = 0
    for i in range(2):
        candidate[i] = sides[i].end if samples.is_finite(sides[i].end) else -1
    while n < 3 and (candidate[0] >= 0 or candidate[1] >= 0):
        i = candidate[0] < 0
        if not i and candidate[1] >= 0:
            i = samples.at[candidate[1]].f < samples.at[candidate[0]].f
        t[n] = samples.at[candidate[i]].x - centre.x
        d[n] = (samples.at[candidate[i]].f - centre.f) / t[n]
        candidate[i] = _next_finite(samples, candidate[i] + sides[i].sign, sides[i].sign)
        n += 1
    if n < 2:
        return Model(d[0] if n else NAN, NAN, NAN)
    cdef double bend = (d[1] - d[0]) / (t[1] - t[0]), slope = d[0] - bend * t[0]
    cdef Model model = Model(slope, bend, -0.5 * slope / bend if bend > 0 else NAN)
    if n < 3 or not bend > 0:
        return model
    cdef double kink = _move_to_kink(samples, sides)
    if isfinite(kink):
        return Model(slope, bend, kink)
    cdef double cubic = ((d[2] - d[1]) / (t[2] - t[1]) - bend) / (t[2] - t[0]) / bend
    cdef double a = 1 - cubic * (t[0] + t[1]), b = slope / bend + cubic * t[0] * t[1]
    if 0.5 < a < 2 and a * a > 3 * cubic * b:  # a larger correction means that neither polynomial fits
        model.move = -b / (a + sqrt(a * a - 3 * cubic * b))
    return model


cdef int _farther(Samples samples, int k, int sign, double distance) noexcept:
    """The first finite point from k outward that lies at least this far away, or -1."""
    while 0 <= k < samples.count:
        if samples.is_finite(k) and _distance(samples, k) >= distance:
            return k
        k += sign
    return -1


cdef bint is_explained(Samples samples, Side* sides) noexcept:
    """Whether the rises at the bracket's ends are those of the parabola or the kink seen farther out.

    If not, noise or rounding may have put them there.
    """
    cdef double bend = 0, width = sides[0].reach + sides[1].reach
    cdef bint straight = True
    cdef int i, k
    for i in range(2):
        if sides[i].reach > 0:
            bend += sides[i].rise / sides[i].reach / width
    for i in range(2):
        if sides[i].reach == 0:
            continue
        k = _farther(samples, samples.best, sides[i].sign, 0.5 * RUNG * width)
        if k < 0:
            straight = False
        elif _agree(bend, _rise(samples, k) / _distance(samples, k) / _distance(samples, k), SAME_BEND):
            return True
        else:
            straight &= _agree(
                sides[i].rise / sides[i].reach, _rise(samples, k) / _distance(samples, k), SAME_SLOPE
            )
    return straight


cdef bint is_jagged(Samples samples, Side side, double within) noexcept:
    """Whether the values go up, down and up again close to the lowest point."""
    cdef int k = side.end, sign = side.sign
    cdef bint fell = False
    cdef double change
    while samples.is_finite(k) and samples.is_finite(k + sign) and _distance(samples, k) <= within:
        change = samples.at[k + sign].f - samples.at[k].f
        if fell and change > 0:
            return True
        fell |= change < -samples.margin()
        k += sign
    return False


cdef bint is_pole(Samples samples, Side side) noexcept:
    """Whether each decade nearer to the lowest point gains no less than the one before."""
    if side.level > 0 or not samples.is_finite(side.end) or samples.at[samples.best].x == 0:
        return False
    cdef int[3] rungs
    cdef int i, k = side.end
    for i in range(3):
        k = rungs[i] = _farther(samples, k, side.sign, RUNG * _distance(samples, k))
        if k < 0:
            return False
    cdef double[2] gain
    for i in range(2):
        gain[i] = samples.at[rungs[i + 1]].f - samples.at[rungs[i]].f
        gain[i] /= log(_distance(samples, rungs[i + 1]) / _distance(samples, rungs[i]))
    return gain[1] > 10 * samples.margin() and gain[0] >= 0.95 * gain[1]


cdef double missing_rung(Samples samples, Side side) noexcept:
    """A distance on this side at whose scale nothing has been evaluated, or 0.

    With a point at every scale, a slope that noise hid from the nearest ones shows at some other.
    """
    if not samples.is_finite(side.end):
        return 0
    cdef double x = samples.at[samples.best].x, size = max(fabs(x), samples.scale)
    cdef double near, far, room = fabs(samples.end(side.sign) - x)
    cdef int k = side.end
    while True:
        near = _distance(samples, k)
        k += side.sign
        if near >= NEARBY * size:
            return 0
        if not 0 <= k < samples.count:
            far = 0.9 * RUNG * near
            return far if far < min(room, RUNG ** 4 * side.reach) else 0
        far = _distance(samples, k)
        if far > RUNG * near:
            return min(0.9 * RUNG * near, sqrt(near) * sqrt(far))


cdef bint is_corner(Samples samples, Side side) noexcept:
    """Whether this side is as steep at the bracket's end as far outside it, which no smooth minimum is."""
    cdef int k = _farther(samples, samples.best, side.sign, RUNG * side.reach)
    if k < 0 or not RUNG * samples.margin() < side.rise < INFINITY:
        return False
    return SAME_BEND * side.rise / side.reach > _rise(samples, k) / _distance(samples, k)
