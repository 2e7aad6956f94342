"""Guarded calls of the user's functions.

Every call gets an array of its own and its result is read before the next call, so a function may
keep or overwrite its argument and reuse its output. Exceptions pass through. NaN and inf are handed
to the solver, which shortens its step; only at the start are they an error.
"""

cimport cython
cimport numpy as cnp
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.limits cimport LONG_MAX
from libc.math cimport fabs, sqrt

from scipy_imsl._kernels.dense cimport all_finite, copy, norm
from scipy_imsl._kernels.memory cimport checked_data, data, is_plain, to_vector

import numpy as np

cnp.import_array()

cdef double IMAGINARY_ROUNDING = 100  # units in the last place of the real part
cdef double NOISY = 1e3 * DBL_EPSILON  # relative errors that rounding in double precision does not explain


class BudgetSpent(Exception):
    """The next call would exceed `Function.max_calls`. The solver catches this."""


cdef bint _is_real(cnp.ndarray array) except -1:
    """Whether the imaginary parts are at most rounding errors, as those of `np.vdot(r, r)` are."""
    rounding = IMAGINARY_ROUNDING * np.finfo(array.dtype).eps * np.abs(array.real)
    return not np.any(np.abs(array.imag) > rounding)


cdef cnp.ndarray _real_array(object returned, str name):
    """Whatever a function returned, as an array of real numbers in their own precision."""
    if hasattr(returned, "toarray"):
        returned = returned.toarray()
    try:
        array = np.asarray(returned)
        if array.dtype.kind == "O" and returned is not None:
            array = array.astype(np.float64)
        elif array.dtype.kind == "c" and _is_real(array):
            array = array.real
    except (TypeError, ValueError):
        array = None
    if array is None or array.dtype.kind not in "fiub":
        raise ValueError(f"{name} must return real numbers, got {returned!r}")
    return array


cdef double _precision_of(cnp.ndarray array):
    cdef int kind = cnp.PyArray_TYPE(array)
    return FLT_EPSILON if kind == cnp.NPY_FLOAT else 2.0 ** -10 if kind == cnp.NPY_FLOAT16 else DBL_EPSILON


@cython.final
cdef class Function:
    """A function from n numbers to m, with m = -1 until the first call shows it.

    `calls` counts every call, `difference_calls` those made for derivatives and checks.
    `precision` is the relative precision of the values: that of their type, unless it is set higher.
    `noise` is their measured standard deviation. Outputs in different units get `weights`, which
    apply to it and to every `size`.
    """

    def __init__(self, object function, tuple args, str name, int n, int m=-1):
        if not callable(function):
            raise TypeError(f"{name} must be callable, got {function!r}")
        self.callable, self.args, self.name, self.n, self.m = function, args, name, n, m
        self.max_calls = LONG_MAX
        self.precision = DBL_EPSILON

    cdef double size(self, const double* values) noexcept:
        """The norm of a vector of values, or of their changes."""
        cdef double squares = 0
        cdef int j
        if self.weights == NULL:
            return fabs(values[0]) if self.m == 1 else norm(self.m, values)
        for j in range(self.m):
            squares += (self.weights[j] * values[j]) ** 2
        return sqrt(squares)

    cdef double error(self, double size, double terms) noexcept:
        """The error to expect in values of this size, which are sums of terms of that size."""
        cdef double noise = self.noise
        if noise > 0 and self.noise_is_relative:
            noise *= size / self.noisy_size
        # Until the noise is measured, x is assumed to be rounded to the values' precision too.
        terms *= DBL_EPSILON if self.noisy_size > 0 else self.precision
        return max(self.precision * size + terms, noise)

    cdef void record_noise(self, double noise, double size) noexcept:
        """Noise is taken to be proportional to the values, until it is seen not to fall with them."""
        cdef double expected = self.error(size, 0)
        noise = max(noise, self.least_noise)
        self.noise_is_relative = size > 100 * noise and self.least_noise == 0 and (
            self.noise == 0 or (self.noise_is_relative and noise < 10 * expected)
        )
        self.noise, self.noisy_size = noise, size

    cdef bint is_noisy(self, double size, double terms) noexcept:
        return self.error(size, terms) > NOISY * (size + terms)

    cdef object call(self, object argument):
        if self.calls >= self.max_calls:
            raise BudgetSpent
        self.calls += 1
        if self.args:
            return self.callable(argument, *self.args)
        return self.callable(argument)

    cdef const double* accept(self, object returned) except NULL:
        """Check what a call returned. The numbers stay valid until the next call."""
        cdef const double* values = &self.scalar
        cdef Py_ssize_t size = 1
        if PyFloat_Check(returned):
            self.scalar = PyFloat_AS_DOUBLE(returned)
        else:
            if not is_plain(returned):
                returned = _real_array(returned, self.name)
                self.precision = max(self.precision, _precision_of(returned))
                returned = np.require(returned, np.float64, "CAE")
            self.held = returned
            values, size = data(returned), cnp.PyArray_SIZE(returned)
        if self.m < 0:
            self.m = size
        elif size != self.m:
            wanted = "a scalar" if self.m == 1 else f"{self.m} values at every point"
            raise ValueError(f"{self.name} must return {wanted}, got shape {np.shape(returned)}")
        return values

    cdef const double* peek(self, const double* x) except NULL:
        """The values at x without a copy, valid until the next call."""
        self.held = None
        return self.accept(self.call(to_vector(x, self.n)))

    cdef int evaluate(self, const double* x, double* values) except -1:
        """Store the values at x, and return whether all are finite."""
        cdef const double* returned = self.peek(x)
        copy(self.m, returned, values)
        return all_finite(self.m, values)

    cdef double value(self, const double* x) except? -1:
        return self.peek(x)[0]

    cdef double value_of_number(self, double x) except? -1:
        """Call a function of one variable as `minimize_scalar` does: with a NumPy scalar."""
        return self.accept(self.call(np.float64(x)))[0]

    cpdef cnp.ndarray start(self, cnp.ndarray x):
        """The values at the starting point, which must be finite."""
        cdef const double* returned = self.peek(checked_data(x, self.n))
        cdef cnp.ndarray values = to_vector(returned, self.m)
        if not all_finite(self.m, returned):
            raise ValueError(
                f"{self.name} must be finite at the starting point, "
                f"got {values[0] if self.m == 1 else values} at x0 = {x}"
            )
        return values

    def __call__(self, cnp.ndarray x not None):
        """The values at x, as a new vector."""
        cdef const double* returned = self.peek(checked_data(x, self.n))
        return to_vector(returned, self.m)


@cython.final
cdef class Derivative:
    """The user's gradient (m = 1) or m-by-n Jacobian, dense or sparse."""

    def __init__(self, object function, tuple args, str name, int n, int m):
        self.callable, self.args, self.name, self.n, self.m = function, args, name, n, m
        self.precision = DBL_EPSILON

    cdef int evaluate(self, const double* x, double* rows) except -1:
        """Store the derivative at x row by row, and return whether it is finite."""
        cdef Py_ssize_t size = <Py_ssize_t> self.m * self.n
        cdef cnp.ndarray array
        self.calls += 1
        argument = to_vector(x, self.n)
        returned = self.callable(argument, *self.args) if self.args else self.callable(argument)
        if is_plain(returned):
            array = returned
        else:
            if hasattr(returned, "matmat"):
                returned = returned.matmat(np.eye(returned.shape[1]))
            array = _real_array(returned, self.name)
            self.precision = max(self.precision, _precision_of(array))
            array = np.require(array, np.float64, "CAE")
        if cnp.PyArray_SIZE(array) != size or (
            self.m > 1 and self.n > 1 and (array.ndim != 2 or array.shape[0] != self.m)
        ):
            wanted = f"({self.n},)" if self.m == 1 else f"({self.m}, {self.n})"
            raise ValueError(f"{self.name} must return an array of shape {wanted}, got {np.shape(array)}")
        copy(size, data(array), rows)
        return all_finite(size, rows)

    def __call__(self, cnp.ndarray x not None):
        """The derivative at x, as a new m-by-n array."""
        rows = np.empty((self.m, self.n))
        self.evaluate(checked_data(x, self.n), data(rows))
        return rows
