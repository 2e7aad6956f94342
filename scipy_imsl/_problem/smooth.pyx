"""A function with its derivative, supplied or differenced."""

cimport cython
from libc.math cimport fabs

from scipy_imsl._kernels.dense cimport transpose
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.evaluation cimport Derivative, Function
from scipy_imsl._problem.quotients cimport FORWARD
from scipy_imsl._problem.variables cimport Variables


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
            self.columns = self.differences.arena.doubles(<Py_ssize_t> function.m * function.n)

    @property
    def derivatives(self):
        """How many gradients or Jacobians have been formed."""
        return self.count_derivatives()

    cdef long count_derivatives(self) noexcept:
        return self.differences.evaluations if self.derivative is None else self.derivative.calls

    cdef int difference(self, const double* x, const double* values, double* rows, Care care) except -1:
        """Store the differenced derivative row by row, and return whether it is finite."""
        cdef Differences differences = self.differences
        cdef double* columns = self.columns or rows
        cdef bint finite = True
        if care == CONFIRMED:
            self.weigh_outputs(x, values, rows)
            finite = differences.confirm(x, values, columns)
        elif care == CALIBRATED:
            finite = differences.calibrate(x, values, columns)
        elif care == PLAIN or (differences.summarise(x, values) and differences.is_outdated(x)):
            finite = differences.jacobian(x, values, columns)
        if columns != rows:
            transpose(self.function.n, self.function.m, columns, rows)
        return finite

    cdef int with_steps(
        self, const double* x, const double* values, const double* steps, double* rows
    ) except -1:
        """Likewise, by forward quotients of these steps."""
        cdef double* columns = self.columns or rows
        cdef int scheme = self.differences.scheme
        self.differences.scheme = FORWARD
        try:
            finite = self.differences.with_steps(x, values, steps, columns)
        finally:
            self.differences.scheme = scheme
        if columns != rows:
            transpose(self.function.n, self.function.m, columns, rows)
        return finite

    cdef int weigh_outputs(self, const double* x, const double* values, const double* rows) except -1:
        """Let each output count by the size of its own terms, so that the units of rows do not matter."""
        cdef Py_ssize_t i, j, m = self.function.m, n = self.function.n
        cdef double terms
        if m == 1 or self.function.weights != NULL:
            return 0
        self.arena = Arena.__new__(Arena)
        self.function.weights = self.arena.doubles(m)
        for j in range(m):
            terms = fabs(values[j])
            for i in range(n):
                terms += fabs(rows[j * n + i]) * max(fabs(x[i]), self.variables.scale[i])
            self.function.weights[j] = 1 / terms if terms > 0 else 1
        if self.differences is not None:
            for i in range(n):
                self.differences.columns[i].slope = self.function.size(self.columns + i * m)
            self.differences.variation = 0
            self.differences.summarise(x, values)
        return 0
