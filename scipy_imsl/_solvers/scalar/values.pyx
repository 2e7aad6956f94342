"""min_uncon: safeguarded quadratic interpolation, after Powell's ZXLSF as IMSL's manual describes it.

Walk downhill in strides of about 2 to 9 times the last until a higher point or a bound is met. Then shrink
the bracket by parabolas, keeping each trial a distance away from the lowest point, and by sections
of the longer side when the parabolas do not converge. It departs from ZXLSF as follows.

- The tolerance is relative by default, and the least distance is the one at which the parabola rises
  above rounding and noise. Values closer than that are level: they neither close a side nor steer.
- A fourth point corrects the parabola's aim. Its steps must halve every other time (Brent, 1973).
- Bounds may be infinite, and long walks speed up. A bound is evaluated only once the function is seen
  to fall right up to it, since many functions are undefined there.
- A tight bracket counts as proof only if wider points explain it; see `_doubt`.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, sqrt

from scipy_imsl._kernels.dense cimport clamp
from scipy_imsl._kernels.memory cimport to_vector
from scipy_imsl._problem.margins cimport VISIBLE
from scipy_imsl._solvers.scalar.bracket cimport (
    Model, Side, fit, is_explained, is_jagged, is_pole, missing_rung, survey,
)
from scipy_imsl._solvers.scalar.evidence cimport Evidence
from scipy_imsl._solvers.scalar.samples cimport GOLDEN, Sample, Samples

from scipy_imsl._core.conditions import Condition, explain
from scipy_imsl._problem.evaluation import BudgetSpent
from scipy_imsl._core.outcome import Outcome, Status
from scipy_imsl._solvers.scalar.samples import Interrupted

# Of a stride over the last one. Whole ratios would meet a periodic function always in the same phase.
LEAST_GROWTH, MOST_GROWTH = 2.5 - GOLDEN, 9 - GOLDEN
cdef double LATE_GROWTH = 100  # the limit after PATIENCE strides, when the scale was plainly misjudged
cdef int PATIENCE = 12
cdef double FALLING_REACH = 1e50  # scales walked downhill before the problem counts as unbounded
cdef double LEVEL_REACH = 1e20  # scales walked on the level before the function counts as constant
cdef double ABYSS = 1e100  # a fall by this factor also counts as unbounded
cdef int LEAPS = 3  # trials beyond a wall of undefined values while the function falls toward it
cdef double DOORSTEP = 1e-6  # the share of the way to a bound that is left for the last step
cdef double PROBE_RISE = 2.5  # margins: what a probe beside the lowest point should show
cdef double NEGLIGIBLE = 8  # margins: a gain that is not worth another evaluation
cdef double LOCAL = 1e-2  # of the size of x: within this, a function is taken to be convex or noisy
cdef double COARSE = 1e-7  # of the certificate's φ: a bracket that rises more may hide a real gain
cdef double NEAR_ZERO = 1e-3  # x this small beside the bracket or the scale may well be zero
cdef double DEEPEST = 1e-30  # of the scale: the smallest x that is told from zero


def minimize_by_values(function, problem, monitor):
    """Run min_uncon, and return its `Outcome`."""
    cdef Samples samples = Samples(function, problem, monitor)
    cdef ValueSearch search = ValueSearch(samples)
    try:
        samples.start()
        search.run()
        verdict = search.verdict()
    except (BudgetSpent, Interrupted) as stop:
        verdict = interrupted_verdict(stop)
    return search.outcome(search.answer(), verdict, False)


def interrupted_verdict(stop):
    status, condition = stop.args or (Status.BUDGET, Condition.IMSL_TOO_MANY_FCN_EVAL)
    return status, (condition,), ""


@cython.final
cdef class ValueSearch:
    """`sides[0]` lies below the lowest point and `sides[1]` above.

    Until a lower point shows, `slack` widens the tolerance and `vouched` says that slopes explain it.
    """

    def __init__(self, Samples samples not None):
        self.samples = samples
        self.first_step, self.value_tol = samples.problem.step, samples.problem.value_tol
        self.last_move = self.earlier_move = INFINITY

    cdef int run(self) except -1:
        """Search from the points at hand until the lowest one is proved, or nothing more can be done."""
        cdef Samples samples = self.samples
        cdef double trial
        while True:
            self._survey()
            if self._suspects_noise():
                samples.learn_noise(samples.at[samples.best].x, self.sides[0].reach + self.sides[1].reach)
                continue
            trial = self._next_trial()
            if self.diverged:
                return 0
            if (isnan(trial) or not (self._try(trial) or self._fall_back())) and not self._doubt():
                return 0

    cdef void _survey(self) noexcept:
        self.sides[0], self.sides[1] = survey(self.samples, -1), survey(self.samples, 1)

    cdef int _try(self, double x) except -1:
        """One iteration. Return False if no new point lies at x, or near it if x is a hole."""
        cdef Samples samples = self.samples
        cdef Sample before = samples.at[samples.best]
        x = clamp(x, samples.lower, samples.upper)
        for _ in range(20):
            if samples.has(x) and not samples.is_finite(samples.find(x)):
                x += 0.1 * (before.x - x)
        if samples.has(x):
            return False
        samples.begin_iteration()
        cdef int k = samples.add(x)
        if samples.is_finite(k) and fabs(x - before.x) > self.sides[x > before.x].reach:
            self.leaps[x > before.x], self.wall_gains = 0, 0
        if samples.best == k:
            self.stuck, self.slack, self.vouched = 0, 0, False
            self.wall_gains += self.sides[x > before.x].rise == INFINITY
        cdef double error = NAN if samples.monitor is None else self.error(samples.at[samples.best])
        samples.report(samples.at[samples.best], x - before.x, error)
        return True

    cdef double _next_trial(self) noexcept:
        """The next point to evaluate, or NaN if the bracket is tight."""
        cdef Side* sides = self.sides
        cdef double trial
        cdef int i, first = sides[1].level <= sides[0].level
        for i in (first, 1 - first):
            if sides[i].reach == INFINITY:
                trial = self._walk(sides[i])
                if not isnan(trial) or self.diverged:
                    return trial
        i, trial = self._unsettled_side(), self._inside_plateau()
        return self._shrink(sides[i]) if isnan(trial) and i >= 0 else trial

    cdef int _unsettled_side(self) noexcept:
        """The side to work on: a wall that the function falls toward, else the longer; -1 if neither."""
        cdef bint below = not self._is_settled(0), above = not self._is_settled(1)
        if not (below and above):
            return 0 if below else 1 if above else -1
        if self.wall_gains >= 2 and self.stuck == 0 and (self.sides[0].rise + self.sides[1].rise) == INFINITY:
            return self.sides[1].rise == INFINITY
        return self.sides[1].reach >= self.sides[0].reach

    cdef int _fall_back(self) except -1:
        """The trial had been evaluated before. Return whether an unsettled side has room for another."""
        cdef int i
        for i in range(2):
            if not self._is_settled(i) and self._try(self._section(self.sides[i])):
                return True
        return False

    # Walking downhill

    cdef double _walk(self, Side side) noexcept:
        """A stride beyond the farthest point on an open side, or NaN if the walk has gone far enough."""
        cdef Samples samples = self.samples
        cdef Sample last = samples.at[side.edge]
        cdef int sign = side.sign
        if samples.count == 1:
            if (self.first_step > 0) != (sign > 0) and last.x != samples.end(-sign):
                return NAN
            return self.toward_bound(last.x, sign, max(fabs(self.first_step), 1e-13 * fabs(last.x)), NAN)
        cdef int behind = side.edge - sign
        cdef double previous = fabs(last.x - samples.at[behind].x), aim = NAN
        cdef double unit = max(max(samples.scale, 1), fabs(samples.at[samples.count // 2].x) * DBL_EPSILON)
        cdef bint falling = side.level == 0 and self.sides[sign < 0].level == 0
        if self.strides == 0:
            self.first_value = fabs(last.f) + fabs(samples.at[behind].f)
        self.strides += 1
        if not isfinite(samples.end(sign)):
            if previous > min(unit * (FALLING_REACH if falling else LEVEL_REACH), 1e300) or (
                falling and last.f < -ABYSS * self.first_value and self.strides > 3
            ):
                self.diverged = falling
                return NAN
        if falling:
            aim = sign * fit(samples, self.sides).move
        cdef double most = LEAST_GROWTH if samples.count == 2 else MOST_GROWTH
        if self.strides > PATIENCE:
            most = LATE_GROWTH
        cdef double stride = clamp(INFINITY if isnan(aim) else aim, LEAST_GROWTH * previous, most * previous)
        if self.strides > PATIENCE:
            stride = max(stride, (MOST_GROWTH if self.strides <= 2 * PATIENCE else LATE_GROWTH) * previous)
        cdef double room = fabs(samples.end(sign) - last.x)
        if falling and room <= 2 * self.doorstep[sign > 0] and previous > 10 * room:
            return last.x - 2 * sign * room  # see whether it still falls here, before the bound is touched
        return self.toward_bound(last.x, sign, stride, aim)

    cdef double toward_bound(self, double x, int sign, double stride, double aim) noexcept:
        """A stride from x. If that passes the bound: most of the way, its doorstep, and then itself."""
        cdef double bound = self.samples.end(sign), room = fabs(bound - x)
        cdef int i = sign > 0
        if stride < 0.95 * room:
            return x + sign * stride
        self.approaches[i] += 1
        if self.approaches[i] == 1:
            self.doorstep[i] = max(DOORSTEP * room, 8 * DBL_EPSILON * fabs(bound))
        if room <= 2 * self.doorstep[i]:
            return bound
        if self.approaches[i] <= 3 and aim < 0.9 * room:
            return x + sign * clamp(2 * aim, 0.5 * room, 0.9 * room)
        return x + sign * 0.8 * room if self.approaches[i] == 1 else bound - sign * self.doorstep[i]

    # Shrinking the bracket

    cdef double _tolerance(self, double x) noexcept:
        cdef double floor = max(4 * DBL_EPSILON * fabs(x), DEEPEST * min(self.samples.scale, 1))
        return floor if self.precise and x != 0 else max(max(self.samples.tolerance(x), self.slack), floor)

    cdef bint _is_settled(self, int i) noexcept:
        """Whether this side is within the tolerance, or can hide no gain worth having."""
        cdef Samples samples = self.samples
        cdef Side side = self.sides[i], other = self.sides[1 - i]
        cdef Sample centre = samples.at[samples.best]
        if side.end < 0 or side.reach <= self._tolerance(centre.x):
            return True
        cdef double negligible = max(NEGLIGIBLE * samples.margin(), self.value_tol * fabs(centre.f))
        cdef double local = max(LOCAL, sqrt(self.value_tol)) * max(fabs(centre.x), samples.scale)
        if side.reach <= local and side.rise <= 4 * negligible and other.end >= 0:
            if other.rise / other.reach * side.reach <= negligible:  # the most that a convex function allows
                return True
        cdef double plateau = side.level + other.level, gap = side.reach - side.level
        if plateau > 0 and side.rise <= negligible and gap <= 8 * plateau:
            return True
        cdef double finest = max(self._tolerance(samples.at[side.edge].x), 1e-9 * min(plateau, local))
        return side.level > 0 and gap <= finest

    cdef double _inside_plateau(self) noexcept:
        """Level points may face each other across a valley. Its middle, unless that is known."""
        cdef Samples samples = self.samples
        cdef double low = samples.at[self.sides[0].edge].x, high = samples.at[self.sides[1].edge].x
        cdef double width = high - low, reach = self.sides[0].reach + self.sides[1].reach
        if width <= self._tolerance(low) or self.sides[0].rise + self.sides[1].rise <= (
            NEGLIGIBLE * samples.margin() * (width < 0.7 * reach < INFINITY)
        ) and self.sides[0].end >= 0 and self.sides[1].end >= 0:
            return NAN
        if samples.at[samples.find(low + 0.05 * width)].x <= high - 0.05 * width:
            return NAN
        return low + 0.5 * width

    cdef double _shrink(self, Side side) noexcept:
        """Zero, the model's minimum, a probe beside the lowest point, or a section of the given side."""
        cdef Samples samples = self.samples
        cdef double x = samples.at[samples.best].x, below = self.sides[0].reach, above = self.sides[1].reach
        cdef Model model = fit(samples, self.sides)
        cdef double move = model.move, limit = 0.5 * self.earlier_move
        if -below < -x < above and not samples.has(0) and (
            fabs(x + move) < NEAR_ZERO * fabs(x) or fabs(x) < NEAR_ZERO * min(samples.scale, 1e2 * side.reach)
        ):
            return 0
        if x == samples.end(-side.sign) and not isnan(model.bend) and not side.sign * move > 0:
            move = 0
        self.earlier_move = self.last_move
        cdef double probe = self._probe(side, model)
        cdef double least = 0.5 * self._tolerance(x) if x != 0 else 1e-3 * self._tolerance(x)
        if fabs(move) < limit and -0.95 * below < move < 0.95 * above and fabs(move) > least:
            if model.bend * move * move > samples.margin() / 16 and fabs(move) > self.sides[move > 0].level:
                self.last_move, self.probes = fabs(move), 0
                return x + move
        if fabs(move) <= probe and self.probes < 3 and probe < 0.7 * side.reach:
            self.probes += 1
            return x + side.sign * probe
        self.probes = min(self.probes, 2)
        self.last_move = self.earlier_move = side.reach
        return self._section(side)

    cdef double _probe(self, Side side, Model model) noexcept:
        """The least distance at which the model promises a higher value, and no less than is needed."""
        cdef Samples samples = self.samples
        cdef double x = samples.at[samples.best].x, rise = PROBE_RISE * samples.margin()
        cdef double distance = sqrt(rise / model.bend) if model.bend > 0 else INFINITY
        if x == samples.end(-side.sign):
            distance = min(distance, rise / fabs(model.slope))
        return max(max(distance, 0.9 * self._tolerance(x)), 4 * side.level)

    cdef double _section(self, Side side) noexcept:
        """A point between the side's edge and its end, ever nearer the edge while nothing lower turns up."""
        cdef Samples samples = self.samples
        cdef double edge = samples.at[side.edge].x, end = samples.at[side.end].x, gap = fabs(end - edge)
        cdef double beyond, plateau = self.sides[0].level + self.sides[1].level
        cdef double share = GOLDEN if self.stuck < 4 else 0.1 if self.stuck < 10 else 0.01
        self.stuck += 1
        if side.rise == INFINITY:
            if self.wall_gains >= 2 and self.leaps[side.sign > 0] < LEAPS:
                self.leaps[side.sign > 0] += 1
                beyond = end + side.sign * gap * GOLDEN ** -self.leaps[side.sign > 0]
                if samples.lower < beyond < samples.upper:
                    return beyond  # the undefined points may be holes
            if end == 0 or end == samples.end(side.sign):
                share = 0.999 if self.wall_gains >= 4 and self.stuck == 1 else share
            elif self.stuck < 4:
                share = 0.5
        if side.level > 0:
            if gap > 4 * plateau:
                return edge + side.sign * sqrt(gap) * sqrt(plateau)
            share = 0.5
        return edge + side.sign * max(share * gap, min(0.9 * self._tolerance(edge), 0.5 * gap))

    # Doubting a tight bracket

    cdef bint _suspects_noise(self) noexcept:
        """Whether the values close to the lowest are jagged, or climb in steps."""
        cdef Samples samples = self.samples
        cdef Side* sides = self.sides
        cdef double local = LOCAL * max(fabs(samples.at[samples.best].x), samples.scale)
        if samples.noise_known or not sides[0].reach + sides[1].reach <= local:
            return False
        if sides[1].edge - sides[0].edge >= 6 and max(sides[0].rise, sides[1].rise) > 1e3 * samples.margin():
            return True
        return is_jagged(samples, sides[0], 0.1 * local) or is_jagged(samples, sides[1], 0.1 * local)

    cdef int _doubt(self) except -1:
        """Test a bracket that seems final for each way in which it can mislead. Return whether one did."""
        cdef Samples samples = self.samples
        cdef double lowest = samples.at[samples.best].f - samples.margin()
        cdef int i
        cdef double highest = -INFINITY
        for i in range(samples.count):
            highest = max(highest, samples.at[i].f)
        if highest - lowest <= NEGLIGIBLE * samples.margin():
            return self._scan()
        if samples.at[samples.best].x == 0 and samples.err_abs == 0 and samples.x_scale == 0:
            if self._look_closer_to_zero(self.sides[0]) or self._look_closer_to_zero(self.sides[1]):
                return True
        for i in range(2):
            if self.sides[i].rise == INFINITY and self._look_past_wall(self.sides[i]):
                return True
            self._survey()
        if not (self.vouched or is_explained(samples, self.sides)):
            self._climb_ladder()
            if samples.at[samples.best].f < lowest:
                return True
            if not self.precise and (is_pole(samples, self.sides[0]) or is_pole(samples, self.sides[1])):
                self.precise = True  # a pole, or a well narrower than the tolerance
                return True
        if self._is_coarse():  # from now on, lengths are measured from here
            samples.first_x = samples.at[samples.best].x
            samples.scale = min(self.sides[0].reach + self.sides[1].reach, samples.scale / VISIBLE)
            self.slack, self.vouched = 0, False
            return True
        return False

    cdef bint _is_coarse(self) noexcept:
        """Whether the default tolerance leaves a bracket that rises much, as it does far from the origin."""
        cdef Samples samples = self.samples
        cdef Sample centre = samples.at[samples.best]
        cdef Side side = self.sides[self.sides[0].reach == 0 or 0 < self.sides[1].rise < self.sides[0].rise]
        cdef double rise = side.rise - NEGLIGIBLE * samples.margin()
        if samples.err_abs > 0 or samples.err_rel > sqrt(DBL_EPSILON) or self.value_tol > 0:
            return False
        if self.vouched:  # the slopes place x far more closely than the values on each side do
            rise *= (samples.tolerance(centre.x) / side.reach) ** 2
        if not COARSE * max(fabs(centre.f), 1e-8 * fabs(samples.first_f)) < rise < INFINITY:
            return False
        return 0 < VISIBLE * DBL_EPSILON * fabs(centre.x) < side.reach < samples.scale / VISIBLE

    cdef int _scan(self) except -1:
        """The function has been level wherever it was evaluated. Look all over the interval, once."""
        cdef Samples samples = self.samples
        cdef double lowest = samples.at[samples.best].f - samples.margin()
        if not self.scanned:
            self.scanned = True
            for x in samples.problem.scan():
                if self._try(x) and samples.at[samples.best].f < lowest:
                    return True
        return False

    cdef bint _is_blocked(self, Side side) noexcept:
        """Whether the function falls right up to undefined values, short of the bound."""
        cdef Samples samples = self.samples
        cdef double plateau = self.sides[0].level + self.sides[1].level
        if side.rise < INFINITY or plateau > LOCAL * max(fabs(samples.at[samples.best].x), samples.scale):
            return False
        return samples.at[side.end].sunk or samples.at[side.end].x != samples.end(side.sign)

    cdef int _look_past_wall(self, Side side) except -1:
        """Look for a lower point beyond undefined values, in growing strides."""
        cdef Samples samples = self.samples
        cdef Sample centre = samples.at[samples.best]
        cdef double size = max(fabs(centre.x), samples.scale), distance = max(side.reach, 1e-9 * size)
        while distance < min(10 * size, fabs(samples.end(side.sign) - centre.x)):
            distance *= 8 if distance < LOCAL * size else 2
            if self._try(centre.x + side.sign * distance):
                if samples.at[samples.best].f < centre.f or survey(samples, side.sign).rise < INFINITY:
                    return True
        return False

    cdef int _climb_ladder(self) except -1:
        """Evaluate at each scale that has been skipped on either side, until a lower point shows."""
        cdef Samples samples = self.samples
        cdef double distance, x = samples.at[samples.best].x
        cdef int i
        for i in range(2):
            while samples.at[samples.best].x == x:
                distance = missing_rung(samples, self.sides[i])
                if distance == 0 or not self._try(x + self.sides[i].sign * distance):
                    break
                self._survey()
        self._survey()
        return 0

    cdef int _look_closer_to_zero(self, Side side) except -1:
        """The tolerance at zero rests on a guessed scale. Look for a minimum on a far smaller one."""
        cdef Samples samples = self.samples
        cdef double x, f, lowest = samples.at[samples.best].f, rise = side.rise, distance = side.reach
        cdef double deepest = 1e2 * DEEPEST * min(samples.scale, 1)
        if side.end < 0 or side.level > 0:
            return False
        while rise > 1e-6 * fabs(lowest) + samples.margin() and distance > deepest:
            distance = max(distance * (1e-12 if lowest == 0 else 1e-3), deepest)
            x = side.sign * distance
            f = samples.function.value(&x)
            if isfinite(f) and (f < lowest - samples.margin() or side.rise == INFINITY):
                samples.insert(x, f)
                self.slack = 0
                return True
            rise = f - lowest if isfinite(f) else INFINITY
            if lowest == 0 and distance < 1e-18 * min(samples.scale, 1):
                break
        return False

    # The answer

    cdef tuple verdict(self):
        """The status, the conditions and a detail for the message, once `run` has returned."""
        cdef Samples samples = self.samples
        cdef Side side
        cdef double x = samples.at[samples.best].x
        cdef int i
        self._survey()
        if self.diverged:
            return Status.UNBOUNDED, (Condition.IMSL_UNBOUNDED,), f"It was still falling at x = {x:.6g}."
        for i in range(2):
            side = self.sides[i]
            sunk = self._is_blocked(side) and samples.at[side.end].sunk
            if sunk or (self.precise and is_pole(samples, side)):
                return Status.UNBOUNDED, (Condition.IMSL_UNBOUNDED,), f"It plunges near x = {x:.6g}."
        if self._is_blocked(self.sides[0]) or self._is_blocked(self.sides[1]):
            detail = f"It falls until x = {x:.9g} and is NaN or inf beyond."
            return Status.STALLED, (Condition.IMSL_BAD_OBJ_EVAL,), detail
        if self.sides[0].end < 0 and self.sides[1].end < 0 and samples.lower < samples.upper:
            return Status.SOLVED, (), "The function has the same value at every point tried."
        if samples.err_abs > 0 and samples.err_rel == 0 and self.value_tol == 0:
            if max(self.sides[0].reach, self.sides[1].reach) > samples.err_abs + self.slack:
                return Status.SOLVED, (Condition.IMSL_NO_MORE_PROGRESS,), ""
        return Status.SOLVED, (), ""

    cdef Sample answer(self) noexcept:
        """The lowest point, or a bound that is level with it."""
        cdef Samples samples = self.samples
        cdef int i
        self._survey()
        for i in range(2):
            if self.sides[i].end < 0 and self.sides[i].reach < INFINITY and self.sides[1 - i].end >= 0:
                return samples.at[self.sides[i].edge]
        return samples.at[samples.best]

    cdef double error(self, Sample point) except? -1:
        """`kkt_error` while the search goes on."""
        cdef Evidence evidence = Evidence.__new__(Evidence)
        self._survey()
        evidence.gather(self.samples, self.sides, point, False)
        return evidence.kkt_error()

    cdef object outcome(self, Sample point, tuple verdict, bint with_slope):
        cdef Samples samples = self.samples
        status, conditions, detail = verdict
        samples.finish_at(point.x)
        if status is Status.SOLVED and (point.x == samples.lower or point.x == samples.upper):
            if not with_slope:
                conditions += (Condition.IMSL_MIN_AT_BOUND,)
            elif point.x == samples.lower:
                conditions += (Condition.IMSL_MIN_AT_LOWERBOUND,)
            else:
                conditions += (Condition.IMSL_MIN_AT_UPPERBOUND,)
        if samples.is_noisy():
            conditions += (Condition.IMSL_NOISY_FUNCTION,)
        self._survey()
        cdef Evidence evidence = Evidence.__new__(Evidence)
        evidence.gather(samples, self.sides, point, status is Status.SOLVED)
        evidence.reason = detail or (None if status is Status.SOLVED else explain(conditions[0]))
        outcome = Outcome(
            status, conditions, to_vector(&point.x, 1), point.f, None, samples.iterations,
            evidence.kkt_error(), detail,
        )
        outcome.certify = evidence.certificate
        cdef double multiplier = 0
        if with_slope:
            outcome.gradient = to_vector(&point.g, 1)
        if point.x == samples.lower or point.x == samples.upper:
            multiplier = point.g if with_slope else fit(samples, self.sides).slope
        outcome.bound_multipliers = to_vector(&multiplier, 1)
        return outcome
