cimport cython
cimport numpy as cnp

from scipy_imsl._problem.former.differences cimport Differences
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.former.variables cimport Variables
from scipy_imsl._kernels.memory cimport Arena


@cython.final
cdef class Linearisation:
    cdef int n, m
    cdef Function function
    cdef Variables variables
    cdef Differences differences
    cdef object supplied, grouped, loss
    cdef long evaluations

    cdef cnp.ndarray columns  # of the Jacobian, without weights
    cdef cnp.ndarray triangle  # of the weighted Jacobian and residuals
    cdef object weights, weighted  # with a loss: the rows' weights, and the residuals that go with them
    cdef double curvature_floor  # with a loss: the least share of a row's weight that is kept
    cdef double* slope  # the norm of each column
    cdef double* error  # of each column, from rounding and noise
    cdef double* cosine  # between each column and the residuals
    cdef double* size  # of each variable
    cdef double residual_norm, magnitude, value_error
    cdef double stated_precision  # by the values' type or the user; noise found later is measured instead
    cdef bint is_differenced, has_begun
    cdef double disagreement  # of a supplied Jacobian or pattern with plain differences, relative
    cdef int worst_column

    cdef double* first_size
    cdef double* largest
    cdef double* point
    cdef Arena arena

    cdef double level(self, cnp.ndarray values) except? -1
    cdef int update(self, const double* x, cnp.ndarray values) except -1
    cdef int calibrate(self, const double* x, cnp.ndarray values) except -1
    cdef int predicts_values(self, const double* x, cnp.ndarray values, cnp.ndarray scratch) except -1
    cdef int remainder(self, const double* step, const double* old, const double* now, double* out) except -1
    cdef int pull_back(self, cnp.ndarray values, double* out) except -1
    cdef bint is_forward(self) noexcept
    cdef double averaged(self) noexcept
    cdef double cutoff(self, int i, bint is_credulous) noexcept
    cdef double rounding(self) noexcept
    cdef cnp.ndarray rank_errors(self)

    cdef int _fill(self, const double* x, cnp.ndarray values) except -1
    cdef int _summarise(self, const double* x, cnp.ndarray values) except -1
    cdef void _revise_sizes(self, const double* x) noexcept
    cdef void _revise_steps(self) noexcept
