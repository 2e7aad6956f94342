"""Arguments as people pass them give the same result as clean ones, at every entry point."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from tests.conformance.subjects import assert_same, noted, subjects, with_arrays, with_functions


def as_tuples(array):
    return tuple(map(tuple, array.tolist())) if array.ndim == 2 else tuple(array.tolist())


def as_pandas(array):
    """With labels that are no positions."""
    labels = np.arange(len(array))[::-1] + 1
    return (pd.DataFrame if array.ndim == 2 else pd.Series)(array, index=labels)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    shifted = np.empty(array.nbytes + 1, np.uint8)[1:].view(np.float64).reshape(array.shape)
    shifted[...] = array
    return shifted


LAYOUTS = {
    "lists": np.ndarray.tolist,
    "tuples": as_tuples,
    "pandas": as_pandas,
    "nullable pandas": lambda array: as_pandas(array).astype("Float64"),
    "read-only": read_only,
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "Fortran": np.asfortranarray,
    "big-endian": lambda array: array.astype(">f8"),
    "unaligned": unaligned,
    "objects": lambda array: array.astype(object),
    "long doubles": lambda array: array.astype(np.longdouble),
    "masked": np.ma.masked_array,
}
TYPES = {
    "integers": lambda array: array.astype(int) if np.isfinite(array).all() else array,
    "small integers": lambda array: array.astype(np.int8) if np.isfinite(array).all() else array,
    "float32": lambda array: array.astype(np.float32),
}
SPARSE = [
    getattr(sparse, f"{form}_{kind}")
    for form in ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"]
    for kind in ("array", "matrix")
]


def scrambled(matrix):
    """CSR with duplicates, stored zeros, unsorted and 64-bit indices."""
    m, n = matrix.shape
    data = np.hstack([matrix[:, ::-1] - 1, np.ones((m, n))]).ravel()
    stored = sparse.csr_array(
        (data, np.tile(np.r_[n - 1 : -1 : -1, :n], m), 2 * n * np.arange(m + 1)), (m, n)
    )
    stored.indices, stored.indptr = stored.indices.astype(np.int64), stored.indptr.astype(np.int64)
    return stored


@subjects()
def test_arrays(subject):
    call = subject.pose()
    expected = subject.solve(call)
    for name, convert in (LAYOUTS | TYPES).items():
        with noted(name):
            assert_same(subject.solve(with_arrays(call, convert)), expected)


@subjects(lambda s: s.takes_rows)
def test_sparse_matrices(subject):
    call = subject.pose()
    expected, square = subject.solve(call), ("bounds",)
    for form in [*SPARSE, scrambled, lambda matrix: sparse.csr_array(matrix.astype(np.int8))]:
        made = []

        def convert(array, form=form, made=made):
            if array.ndim == 2:
                made.append((form(array), form(array)))
            return made[-1][0] if array.ndim == 2 else array

        with noted(form.__name__):
            changed = with_arrays({name: call[name] for name in call if name not in square}, convert)
            assert_same(subject.solve(call | changed), expected)
            assert all(np.array_equal(a.data, b.data) for a, b in made if a.format == "csr")


@subjects(lambda s: s.takes_functions)
def test_what_functions_return(subject):
    call = subject.pose(derivatives=True)
    expected = subject.solve(call)
    numbers = {"float": float, "0-d": np.array, "one element": np.atleast_1d, "1 by 1": np.atleast_2d}
    numbers |= {"list of one": lambda value: [value], "Series of one": lambda value: pd.Series([value])}
    matrices = {form.__name__: form for form in SPARSE}
    for forms, dimensions in ((numbers, [0]), (LAYOUTS, [1, 2]), (matrices, [2])):
        for name, convert in forms.items():

            def wrap(function, _, convert=convert, dimensions=dimensions):
                return lambda *x: convert(value) if np.ndim(value := function(*x)) in dimensions else value

            with noted(name):
                result = subject.solve(with_functions(call, wrap))
                if sparse.issparse(result.get("jac")) and not subject.is_sparse:
                    result["jac"] = result["jac"].toarray()
                assert_same(result, expected)


@subjects(lambda s: s.entry in ("minimize", "solve_qp", "solve_lp"))
def test_empty_constraint_sets(subject):
    call, n = subject.pose(), subject.n
    call.pop("constraints", None)
    expected = subject.solve(call)
    no_rows = [LinearConstraint(form(np.empty((0, n))), [], []) for form in (np.array, sparse.csr_array)]
    if subject.takes_rows and subject.takes_functions and not subject.is_auto:
        no_rows += [{"type": "eq", "fun": lambda x: []}, NonlinearConstraint(lambda x: x[:0], 0, 1)]
    for empty in [None, (), [], iter([]), *no_rows, no_rows]:
        with noted(repr(empty)):
            result = subject.solve(call | {"constraints": empty})
            assert result.success and result.imsl_routine == expected.imsl_routine
            np.testing.assert_allclose(result.x, expected.x, atol=1e-9)


@subjects(lambda s: s.entry == "linprog")
@pytest.mark.parametrize("matrix", [None, [], np.empty((0, 4)), sparse.csr_array((0, 4))], ids=repr)
def test_empty_matrices(subject, matrix):
    call = subject.pose() | {"A_ub": None, "b_ub": None}
    assert_same(subject.solve(call | {"A_ub": matrix, "b_ub": []}), subject.solve(call))


@subjects(lambda s: s.entry == "minimize" and s.takes_bounds)
def test_bounds_as_pairs(subject):
    call = subject.pose()
    pairs, expected = np.column_stack(subject.box()), subject.solve(call)
    for name, convert in (LAYOUTS | TYPES | {"zip": lambda array: zip(*array.T, strict=True)}).items():
        with noted(name):
            assert_same(subject.solve(call | {"bounds": convert(pairs)}), expected)
