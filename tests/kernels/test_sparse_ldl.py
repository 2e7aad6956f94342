"""The ordering and the supernodal factorisation, against the matrices that they came from."""

import numpy as np
import pytest
from scipy import sparse

from scipy_imsl._kernels.sparse_ldl import solve_quasidefinite


def solve(matrix, positive):
    """The largest residual, the entries forecast, and the pivots that were replaced."""
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    b = np.cos(np.arange(matrix.shape[0]))
    x, entries, repairs = solve_quasidefinite(matrix, positive, b)
    return np.abs(matrix @ x - b).max(), entries, repairs


def path(n):
    return sparse.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(n, n))


@pytest.mark.parametrize("density", [0, 0.01, 0.05, 0.3, 1])
def test_random_quasidefinite_systems(density):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(1, 160, 2)
        F, A = (rng.normal(size=(rows, n)) * (rng.random((rows, n)) < density) for rows in (n // 4, m))
        H = F.T @ F
        error, _, repairs = solve(np.block([[(H + H.T) / 2 + np.eye(n), A.T], [A, -np.eye(m)]]), n)
        assert error < 1e-10 and repairs == 0, seed


def test_a_shuffled_tree_has_no_fill():
    rng, n = np.random.default_rng(0), 2000
    label = rng.permutation(n)
    edges = sparse.coo_array(
        (np.ones(n - 1), (label[1:], label[rng.integers(np.arange(1, n))])), shape=(n, n)
    )
    error, entries, _ = solve(edges + edges.T + 99 * sparse.eye_array(n), n)
    assert error < 1e-13 and entries == 2 * n - 1


def test_a_full_row_is_eliminated_last():
    n = 3000
    error, entries, _ = solve(sparse.bmat([[path(n), np.ones((n, 1))], [np.ones((1, n)), [[-1]]]]), n)
    assert error < 1e-10 and entries == 3 * n


def test_a_grid_fills_far_less_than_its_band():
    k = 60
    error, entries, _ = solve(sparse.kronsum(path(k), path(k)), k * k)
    assert error < 1e-13 and entries < 0.3 * k**3


@pytest.mark.parametrize("n", [3, 100])
def test_pivots_that_vanish_or_have_the_wrong_sign_are_counted(n):
    assert solve(np.ones((n, n)), n)[2] == n - 1
    assert solve(np.diag(np.r_[-1.0, np.ones(n - 1)]), n)[2] == 1
