cimport cython

from scipy_imsl._certify.criterion cimport Verdict
from scipy_imsl._certify.examiner cimport Examiner
from scipy_imsl._certify.yardsticks cimport Yardsticks
from scipy_imsl._problem.derivative_check cimport Confirmation
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._solvers.solver cimport Solver


cdef enum:
    FAR = 10_000_000  # growth of x, with f falling, at which a problem may be unbounded


cdef double at_most_loosest(double tolerance) noexcept


@cython.final
cdef class Run:
    cdef Solver solver
    cdef Problem problem
    cdef Examiner examiner
    cdef Yardsticks yardsticks
    cdef Verdict verdict
    cdef Confirmation confirmation
    cdef object settings, monitor, caller_test
    cdef double tolerance, usual_tolerance, step_tolerance, value_tolerance
    cdef long max_iterations, max_gradients

    # Of the iterate
    cdef double scale  # the objective's
    cdef double noise  # of the Lagrangian's value
    cdef double last_change  # of f
    cdef double step_max, step_norm  # of the last step, for the caller's test
    cdef long iterations
    cdef bint has_begun  # whether the caller's test has seen the start

    # Of the lack of progress
    cdef int idle  # steps in a row without a visible gain or a smaller predicted one
    cdef double least_gain
    cdef int remedy  # the next to try
    cdef int refusals  # of a certificate where the model expected no gain
    cdef bint sought_ripple, met_wall
    cdef double jump  # of f, that last barred a search
    cdef bint is_rough  # whether the values contradict the derivatives, although the noise is known
    cdef int recoveries  # from a stall, by real progress
    cdef double progress  # since the last stall
    cdef bint surveyed, probed, explored  # since then
    cdef double first_variation  # of f over the scales, at the start
    cdef long far_iterations

    # Of the end
    cdef Point best
    cdef double best_violation
    cdef object level
    cdef str reason

    cdef int begin(self) except -1
    cdef void take_stock(self) noexcept
    cdef bint is_blind(self) noexcept
    cdef double negligible(self, double tolerance) noexcept
    cdef int accept(self) except -1
    cdef void _note_progress(self) noexcept
    cdef bint start_remedies_anew(self) noexcept
    cdef int count_step(self, double before) except -1
    cdef void judge_as_is(self) noexcept
    cdef void remember_best(self) noexcept
    cdef bint has_run_away(self, double growth) noexcept
    cdef int succeed(self, str level) except -1
