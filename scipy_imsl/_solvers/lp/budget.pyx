"""The count of iterations over all stages of a solve, its limits, and the calls to whoever watches it."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY

from time import monotonic

cdef double WORK_PER_POLL = 2e7  # in matrix entries: some milliseconds

cdef enum:
    ALWAYS_REPORTED = 20  # so that a short run is shown whole


@cython.final
cdef class Budget:
    """`observer(phase)`, if set, is called after an iteration, and returns True to stop the run.

    After the first iterations it is called at most once in `interval` seconds.
    """

    def __cinit__(self, int limit, double seconds=INFINITY, double interval=0):
        self.limit, self.interval = limit, interval
        self.deadline = monotonic() + seconds if seconds < INFINITY else INFINITY
        self.work = WORK_PER_POLL if seconds < INFINITY else 0

    cdef int permit(self, double work) except -1 nogil:
        """Asked before an iteration of this much work. Returns RUNNING, or the reason to stop."""
        if self.iterations >= self.limit:
            return OUT_OF_ITERATIONS
        self.work += work
        if self.work >= WORK_PER_POLL:
            if self.poll() == OUT_OF_TIME:
                return OUT_OF_TIME
            self.work = 0
        return RUNNING

    cdef int poll(self) except -1 nogil:
        """Let Ctrl-C through. Returns RUNNING or OUT_OF_TIME."""
        with gil:
            PyErr_CheckSignals()
            return OUT_OF_TIME if self.deadline < INFINITY and monotonic() >= self.deadline else RUNNING

    def begin_iteration(self):
        """For iterations that are long enough to look at the clock before each."""
        return <Verdict> self.permit(WORK_PER_POLL)

    def end_iteration(self):
        self.iterations += 1

    def seconds_left(self):
        return max(self.deadline - monotonic(), 0.0)

    cdef int count(self, int phase) except -1 nogil:
        """Told after an iteration. Returns RUNNING or STOPPED."""
        self.iterations += 1
        if self.observer is None:
            return RUNNING
        with gil:
            if self.iterations > ALWAYS_REPORTED and monotonic() < self.next_report:
                return RUNNING
            self.next_report = monotonic() + self.interval
            if self.deadline < INFINITY:
                self.work = WORK_PER_POLL  # an observer may take any time
            return STOPPED if self.observer(phase) else RUNNING
