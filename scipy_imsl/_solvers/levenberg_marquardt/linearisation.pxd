cimport cython
cimport numpy as cnp

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.variables cimport Variables


@cython.final
cdef class Linearisation:
    cdef int n, m
    cdef Function function
    cdef Variables variables
    cdef Differences differences
    cdef object supplied, groups, loss
    cdef long evaluations
    cdef bint is_differenced

    cdef object sparse  # a SparseJacobian, or None if the next two are used
    cdef cnp.ndarray columns  # of the Jacobian, without weights
    cdef cnp.ndarray triangle  # of the weighted Jacobian and residuals
    cdef object weights, weighted  # the rows' weights under a loss, and the residuals that go with them
    cdef double curvature_floor  # with a loss: the least share of a row's weight that is kept

    cdef double* slope  # the norm of each column
    cdef double* error  # of each column, from rounding and noise
    cdef double* cosine  # between each column and the residuals
    cdef double* terms  # the size of the terms in the residuals that each variable affects,
    cdef double* local_error  # and the error of those residuals
    cdef double magnitude, rounded_terms  # the size of all terms, without and with far origins
    cdef double residual_norm, value_error

    cdef double* first_scale
    cdef double* bend  # the length over which a variable with a far origin matters; else infinite
    cdef double* point
    cdef double* last_point  # of the last call that `evaluate` made,
    cdef long last_call  # and its number
    cdef Arena arena

    cdef Linearisation copy_at(self, point)
    cdef double evaluate(self, const double* x, cnp.ndarray values) except? -1
    cdef int return_to(self, const double* x) except -1
    cdef double level(self, cnp.ndarray values) except? -1
    cdef int begin(self, const double* x, cnp.ndarray values) except -1
    cdef int update(self, const double* x, cnp.ndarray values) except -1
    cdef int calibrate(self, const double* x, cnp.ndarray values) except -1
    cdef int find_far_origins(self, const double* x, cnp.ndarray values, bint is_start) except -1
    cdef int summarise(self, const double* x, cnp.ndarray values) except -1
    cdef int predicts_values(self, const double* x, cnp.ndarray values, cnp.ndarray miss) except -1
    cdef int _predicts(
        self, const double* x, cnp.ndarray values, cnp.ndarray miss, double share, int seed
    ) except -1
    cdef int remainder(self, const double* step, const double* old, const double* now, double* out) except -1
    cdef int pull_back(self, cnp.ndarray values, double* out) except -1
    cdef cnp.ndarray influence(self, cnp.ndarray values)
    cdef double precision(self) noexcept
    cdef bint is_forward(self) noexcept
    cdef bint is_noisy(self) noexcept
    cdef double averaged(self) noexcept
    cdef double rounding(self) noexcept
    cdef cnp.ndarray rank_errors(self)

    cdef int _difference_groups(self, const double* x, cnp.ndarray values, bint fits_steps) except -1
    cdef int _factor(self) except -1
    cdef int _revise_scales(self, const double* x, residuals) except -1
