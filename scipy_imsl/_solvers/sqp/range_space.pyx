"""The working set's factors without the null space, for large problems whose normals change with each step.

With B = U'U and U^-T N = Q R, the kernel's Z1 is U^-1 Q. That takes O(n^2) for each normal, in matrix
products, where Z2 as well would take O(n^3). The kernel's `reach` and `resolve` need no more; it must be
loaded afresh before anything else is asked of it.
"""

from libc.math cimport fabs
from scipy.linalg.cython_blas cimport dtrsm
from scipy.linalg.cython_lapack cimport dgeqrf, dorgqr

from scipy_imsl._kernels.active_factors cimport ActiveFactors
from scipy_imsl._kernels.dense cimport add_rows, clear, copy, multiply, norm
from scipy_imsl._kernels.hessian_factor cimport HessianFactor
from scipy_imsl._kernels.memory cimport Arena, poll_signals
from scipy_imsl._kernels.normals cimport add_normal

cdef double INDEPENDENT = 1e-6  # a normal with less of its length outside the others' span needs the kernel
cdef double LONGEST_QR = 4e9  # multiplications; Ctrl-C cannot interrupt it
cdef int PANEL = 64
cdef double ONE = 1


cdef bint factor_range(ActiveFactors kernel, HessianFactor hessian) except -1:
    """Z1 and R for the constraints that the kernel lists as active. False if they are nearly dependent."""
    cdef int n = kernel.n, q = kernel.count, room = PANEL * n, info
    cdef Py_ssize_t i, k
    cdef double* W = kernel.Z
    if <double> n * q * q > LONGEST_QR:
        return False
    cdef Arena scratch = Arena.__new__(Arena)
    cdef double* reflectors = scratch.doubles(n)
    cdef double* work = scratch.doubles(room)
    with nogil:
        clear(<Py_ssize_t> q * n, W)
        for k in range(q):
            add_normal(&kernel.normals, kernel.active[k], 1, W + k * n)
        _divide(n, q, hessian.U, "N", W)
        dgeqrf(&n, &q, W, &n, reflectors, work, &room, &info)
        for k in range(q):
            if not fabs(W[k * n + k]) > INDEPENDENT * norm(k + 1, W + k * n):
                return False
            for i in range(k + 1):
                kernel.R[i * n + k] = W[k * n + i]
        dorgqr(&n, &q, &q, W, &n, reflectors, work, &room, &info)
        _divide(n, q, hessian.U, "T", W)
    return True


cdef int _divide(int n, int q, double* U, char* transposed, double* W) except -1 nogil:
    """Solve with U', which is how LAPACK sees U, for each of the q columns of W."""
    cdef int first = 0, width
    while first < q:
        width = min(PANEL, q - first)
        dtrsm("L", "L", transposed, "N", &n, &width, &ONE, U, &n, W + <Py_ssize_t> first * n, &n)
        first += width
        poll_signals()
    return 0


cdef void project_by_range(
    ActiveFactors kernel, HessianFactor hessian, const double* v, double* out, double* work
) noexcept:
    """out = Z2 Z2'v = (B^-1 - Z1 Z1') v. What the normals explain of v goes first, lest it cancel."""
    cdef int k, n = kernel.n, q = kernel.count
    kernel.resolve(v, out)
    copy(n, v, work)
    for k in range(q):
        add_normal(&kernel.normals, kernel.active[k], -out[k], work)
    hessian.solve(work, out)
    multiply(q, n, kernel.Z, work, hessian.work)
    add_rows(q, n, -1, kernel.Z, hessian.work, out)
