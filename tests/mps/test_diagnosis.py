"""Conflicts and rays, checked by HiGHS and against their definitions."""

import io

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import scipy_imsl as imsl
from scipy_imsl._mps.diagnosis import find_conflict, find_ray
from tests.mps.samples import with_sections


def can_be_met(A, limits):
    sides = np.array([[-np.inf], [np.inf]]) * np.ones(sum(A.shape))
    for limit in limits:
        sides[int(limit.is_upper), limit.position + (0 if limit.is_row else A.shape[0])] = limit.value
    rows, bounds = LinearConstraint(A, *sides[:, : A.shape[0]]), Bounds(*sides[:, A.shape[0] :])
    return milp(np.zeros(A.shape[1]), constraints=rows, bounds=bounds).success


@pytest.mark.parametrize("seed", range(8))
def test_a_conflict_is_irreducible(seed):
    rng = np.random.default_rng(seed)
    A = sparse.csr_array(rng.integers(-3, 4, (14, 6)) * (rng.random((14, 6)) < 0.4) * 1.0)
    lower = rng.integers(-4, 5, 14) * 1.0
    rows = LinearConstraint(A, lower, lower + rng.choice([0, 2, np.inf], 14))
    limits = find_conflict(rows, Bounds(np.zeros(6), rng.choice([1, np.inf], 6)), np.inf).limits
    assert not can_be_met(A, limits)
    assert all(can_be_met(A, limits[:k] + limits[k + 1 :]) for k in range(len(limits)))


def test_a_feasible_bounded_program_has_neither():
    rows, bounds = LinearConstraint(sparse.csr_array([[1.0, 1]]), 1, 1), Bounds([0, 0], [np.inf, np.inf])
    assert find_conflict(rows, bounds, np.inf) is None
    assert find_ray(-np.ones(2), None, rows, bounds, np.inf) is None


@pytest.mark.parametrize(
    ("sections", "ending"),
    [
        ("BOUNDS\n LO b y 2\n UP b y 1", "lies in the bounds of 'y'."),
        ("RHS\n b r 1e30", "lies in row 'r'."),
        ("RHS\n b r 5\nBOUNDS\n UP b x 1 y 1\nQUADOBJ\n x x 1", "row 'r', with the bounds of 'x', 'y'."),
        ("OBJSENSE MAX", "along 'y'."),
        ("OBJSENSE MAX\nQUADOBJ\n y y -1", "along 'x'."),
    ],
)
def test_the_message_uses_the_files_names(sections, ending):
    assert imsl.read_mps(io.StringIO(with_sections(sections))).solve().message.endswith(ending)
