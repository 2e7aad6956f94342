"""Typical sizes of the variables and the objective of a quadratic program, and its linear part."""

from libc.math cimport fabs

from scipy_imsl._kernels.dense cimport copy
from scipy_imsl._kernels.equilibration cimport Magnitudes, equilibrate
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.normals cimport Normals
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._solvers.lp.program cimport Program as LinearProgram

cdef double NO_LIMIT = 1e20  # people write such numbers for infinity, so they say nothing about size
cdef double LEAST_SHARE = 1e-3  # rounding spills over from the largest values, so no size lies far below them


cdef Lines sparse_rows(const Normals* A):
    cdef Lines rows = Lines(A.m)
    cdef Py_ssize_t first, k, length
    cdef int j
    for j in range(A.m):
        first = <Py_ssize_t> j * A.n if A.starts == NULL else A.starts[j]
        length = A.n if A.starts == NULL else A.starts[j + 1] - first
        rows.open(j, length)
        for k in range(length):
            if A.entries[first + k] != 0:
                rows.put(j, k if A.starts == NULL else A.columns[first + k], A.entries[first + k])
        rows.used = rows.limit[j] = rows.end[j]
    return rows


cdef void variables_first(Program program, const double* limits, double* out) noexcept:
    copy(program.n, limits + program.m, out)
    copy(program.m, limits, out + program.n)


def constraints_of(Program program):
    """The linear program with these constraints and no objective."""
    cdef LinearProgram linear = LinearProgram(program.n, sparse_rows(&program.normals))
    variables_first(program, program.lower, linear.lower)
    variables_first(program, program.upper, linear.upper)
    return linear


cdef int balance(Program program) except -1:
    """Set the program's `size` and `objective_size`, unless that was done with its present lift."""
    if program.has_size and program.sized_lift == program.lift:
        return 0
    cdef Arena arena = Arena.__new__(Arena)
    cdef int j, n = program.n, total = program.m + n
    cdef double* unit = arena.doubles(total)
    cdef double* curvature = arena.doubles(n)
    cdef double* limits = arena.doubles(2 * total)
    cdef Magnitudes given = Magnitudes(n, program.g, curvature, limits, limits + total)
    variables_first(program, program.lower, limits)
    variables_first(program, program.upper, limits + total)
    for j in range(2 * total):
        if fabs(limits[j]) >= NO_LIMIT:
            limits[j] = 0
    for j in range(n):
        curvature[j] = program.diagonal(j)
    program.objective_size = equilibrate(sparse_rows(&program.normals), &given, True, LEAST_SHARE, unit)
    copy(n, unit, program.size)
    program.has_size, program.sized_lift = True, program.lift
    return 0
