"""A function with its derivative, supplied or differenced."""

cimport cython
from libc.math cimport fabs

from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.evaluation cimport Derivative, Function
from scipy_imsl._problem.noise cimport measure_noise
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._kernels.dense cimport transpose
from scipy_imsl._kernels.memory cimport Arena

# A supplied derivative may itself be a difference quotient. It is called wrong only if it misses by more
cdef double WRONG_SHARE = 1e-3  # than this share of the entry,
cdef double WRONG_SHARE_OF_ROW = 1e-6  # this share of its row,
cdef double WRONG_SHIFT = 1e-5  # and what moving x by this share explains.


@cython.final
cdef class Smooth:
    """The function's length must be known. `first_row` is its place among the problem's rows."""

    def __init__(
        self, Function function not None, object jac, str jac_name, Variables variables, object rule,
        int first_row=0,
    ):
        self.function, self.variables, self.first_row = function, variables, first_row
        if jac is not None:
            self.derivative = Derivative(jac, function.args, jac_name, function.n, function.m)
            return
        self.differences = Differences(function, variables, rule)
        if function.m > 1:
            self.arena = Arena.__new__(Arena)
            self.columns = self.arena.doubles(<Py_ssize_t> function.m * function.n)

    @property
    def derivatives(self):
        """How many gradients or Jacobians have been formed."""
        return self.differences.evaluations if self.derivative is None else self.derivative.calls

    cdef int derive(self, const double* x, const double* values, double* rows) except -1:
        """Store the derivative row by row, and return whether it is finite."""
        if self.derivative is not None:
            return self.derivative.evaluate(x, rows)
        if self.columns == NULL:
            return self.differences.jacobian(x, values, rows)
        cdef bint finite = self.differences.jacobian(x, values, self.columns)
        transpose(self.function.n, self.function.m, self.columns, rows)
        return finite

    cdef int survey(self, const double* x, const double* values, double* rows) except -1:
        """Measure the noise at x and, if the derivative is differenced, form it anew with fitted steps."""
        cdef int m = self.function.m, n = self.function.n
        cdef Arena scratch = Arena.__new__(Arena)
        cdef double* columns
        if self.derivative is not None:
            self.noise = measure_noise(self.function, self.variables, x)
            return 0
        columns = scratch.doubles(<Py_ssize_t> m * n)
        if self.differences.calibrate(x, values, columns):
            transpose(n, m, columns, rows)
        self.noise = self.differences.noise
        return 0

    cdef int contradicts(
        self, const double* x, const double* values, const double* rows, const double* size
    ) except -1:
        """Whether careful differences at x contradict the supplied derivative in `rows`."""
        cdef Py_ssize_t i, j, m = self.function.m, n = self.function.n
        cdef double widest, allowed
        if self.derivative is None:
            return False
        cdef Arena scratch = Arena.__new__(Arena)
        cdef double* columns = scratch.doubles(m * n)
        cdef Differences second_opinion = Differences(self.function, self.variables)
        if not second_opinion.calibrate(x, values, columns):
            return False
        for j in range(m):
            widest = 0
            for i in range(n):
                widest = max(widest, fabs(columns[i * m + j]) * size[i])
            for i in range(n):
                allowed = (
                    10 * second_opinion.error[i]
                    + WRONG_SHARE * fabs(columns[i * m + j])
                    + WRONG_SHARE_OF_ROW * widest / size[i]
                    + WRONG_SHIFT * fabs(second_opinion.curvature[i]) * size[i]
                )
                if not self.variables.is_fixed(i) and fabs(rows[j * n + i] - columns[i * m + j]) > allowed:
                    return True
        return False
