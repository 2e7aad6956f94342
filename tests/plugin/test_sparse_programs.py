"""sparse_lin_prog and sparse_quadratic_prog as users call them, and auto's choice of them."""

import _thread
import io
import threading
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

import scipy_imsl as imsl
from scipy_imsl import Condition
from scipy_imsl._solvers.interior import driver
from tests.planted_qp import plant

H, G, BUDGET = np.array([[4.0, 1], [1, 2]]), np.ones(2), ([[1, 1]], 1, 1)
BUSY = plant(np.random.default_rng(4), 12, 20, rank=8)
LP = {"c": [-3, -2], "A_ub": [[2, 1], [1, 1], [1, 3]], "b_ub": [10, 8, 30]}


def solve_busy(**options):
    return imsl.sparse_quadratic_prog(BUSY.H, BUSY.g, **BUSY.limits(), **options)


def chain(n):
    return sparse.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def scattered(m, n, per_column):
    """A matrix whose factor fills in whatever the order."""
    rng = np.random.default_rng(0)
    places = rng.integers(m, size=per_column * n), np.arange(n).repeat(per_column)
    return sparse.csr_array((0.1 + rng.random(per_column * n), places), shape=(m, n))


@pytest.mark.parametrize("name", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
def test_forms_of_the_hessian(name):
    for matrix in (sparse.coo_array(H).asformat(name), sparse.coo_matrix(H.astype(int)).asformat(name)):
        assert_allclose(imsl.sparse_quadratic_prog(matrix, G, constraints=BUDGET).x, [0.25, 0.75])


def test_an_untidy_hessian_is_summed_and_left_alone():
    untidy = sparse.csr_array(([1 + 1e-15, 3, 1, 2, 1], [1, 0, 0, 1, 0], [0, 3, 5]), shape=(2, 2))
    assert_allclose(imsl.sparse_quadratic_prog(untidy, G, constraints=BUDGET).x, [0.25, 0.75])
    assert list(untidy.indices) == [1, 0, 0, 1, 0]


def corrupt():
    matrix = sparse.csr_array(H)
    matrix.indices[1] = 99
    return matrix


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (sparse.csr_array([[1.0, 2], [3, 9]]), r"symmetric, got 2.0 at \[0, 1\] and 3.0"),
        (sparse.triu(H), "Only one triangle"),
        (sparse.csr_array([[np.nan, 0], [0, 1]]), "must be finite"),
        (sparse.csr_array(H + 1j), "real numbers"),
        (sparse.csr_array((2, 3)), r"shape \(2, 2\)"),
        (corrupt(), "ind"),
        (sparse.csr_array([[1.0, 2], [2, 1]]), "Use quadratic_prog"),
        (sparse.csr_array([[0, 1e-9], [1e-9, 0]]), "Use quadratic_prog"),
        (sparse.diags_array([1e9, -1e-9]), "Use quadratic_prog"),
    ],
)
def test_bad_hessians(matrix, message):
    with pytest.raises(ValueError, match=message):
        imsl.sparse_quadratic_prog(matrix, G, bounds=(0, 1))


def test_crossed_limits_are_named():
    assert "variable 1" in imsl.sparse_quadratic_prog(H, G, bounds=optimize.Bounds([0, 2], 1)).message
    assert "row 0" in imsl.sparse_quadratic_prog(H, G, constraints=([[1, 1]], np.inf, np.inf)).message


def test_it_is_no_method_of_minimize():
    with pytest.raises(ValueError, match="method of solve_qp"):
        optimize.minimize(sum, G, method=imsl.sparse_quadratic_prog)


def test_auto_chooses_by_size_and_sparsity():
    def routine(matrix, **keywords):
        return imsl.solve_qp(matrix, np.ones(matrix.shape[0]), bounds=(-1, 1), **keywords).imsl_routine

    assert routine(chain(300)) == routine(chain(300).toarray()) == "sparse_quadratic_prog"
    assert routine(chain(30)) == routine(np.eye(200) + 1) == "quadratic_prog"
    assert routine(-chain(160)) == routine(chain(160), options={"imsl_defaults": True}) == "quadratic_prog"
    assert routine(chain(200), constraints=(scattered(400, 200, 30), -1, 1)) == "quadratic_prog"
    assert routine(chain(3), options={"presolve": False}) == "sparse_quadratic_prog"


def test_auto_leaves_a_program_that_fills_in_to_the_simplex_method():
    n = 2000
    assert imsl.linprog(np.ones(n), -abs(chain(n)), -np.ones(n)).imsl_routine == "sparse_lin_prog"
    result = imsl.linprog(-np.ones(2 * n), scattered(n, 2 * n, 3), np.ones(n), options={"time_limit": 0})
    assert result.imsl_routine == "linear_programming"
    assert imsl.linprog(**LP, options={"crossover": True}).imsl_routine == "sparse_lin_prog"


def test_a_file_takes_both_methods():
    text = "ROWS\n N f\n G r\nCOLUMNS\n x f 1 r 2\nRHS\n b r 3\nENDATA"
    for method in (imsl.sparse_lin_prog, imsl.sparse_quadratic_prog):
        result = imsl.read_mps(io.StringIO(text)).solve(method)
        assert (result.imsl_routine, result.fun) == (method.__name__, 1.5)


def test_no_square_array_is_formed():
    n = 20_000
    matrix, g = chain(n), np.cos(np.arange(n))
    tracemalloc.start()
    result = imsl.solve_qp(matrix, g, bounds=(0, 1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success and peak < 100 * g.nbytes


def test_too_large_a_factor_is_refused(monkeypatch):
    monkeypatch.setattr(driver, "MAX_FACTOR_ENTRIES", 10_000)
    with pytest.raises(ValueError, match=r"at most 10000 entries.*Use linear_programming"):
        imsl.sparse_lin_prog(-np.ones(1000), scattered(500, 1000, 4), np.ones(500))


def test_limits():
    result = solve_busy(maxiter=2)
    assert (result.status, result.nit, result.imsl_conditions) == (1, 2, (Condition.IMSL_TOO_MANY_ITN,))
    assert result.fun == pytest.approx(BUSY.objective(result.x)) and not result.certificate
    assert solve_busy(time_limit=0).imsl_conditions == (Condition.IMSL_TIME_LIMIT,)
    assert imsl.sparse_lin_prog(**LP, time_limit=0).imsl_conditions == (Condition.IMSL_TIME_LIMIT,)


def test_a_loose_tolerance_ends_sooner_at_a_feasible_point():
    loose, tight = solve_busy(tol=1e-2), solve_busy(tol=0)
    assert loose.success and tight.success and loose.nit < tight.nit and loose.maxcv < 1e-8


def test_a_long_factorisation_can_be_stopped():
    m = 6000
    problem = -np.ones(2 * m), scattered(m, 2 * m, 4), np.ones(m)
    result = imsl.sparse_lin_prog(*problem, time_limit=0.05)
    assert (result.status, result.nit) == (1, 0)
    timer = threading.Timer(0.3, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        imsl.sparse_lin_prog(*problem, time_limit=60)
    timer.join()


def test_disp_prints_a_line_for_each_iteration(capsys):
    for solve in (solve_busy, lambda **options: imsl.sparse_lin_prog(**LP, **options)):
        quiet = solve()
        assert (solve(disp=True).x == quiet.x).all()
        lines = capsys.readouterr().out.splitlines()
        assert [line.split()[0] for line in lines[:-2]] == ["iteration", *map(str, range(1, quiet.nit + 1))]
        assert float(lines[-3].split()[1]) == pytest.approx(quiet.fun, rel=1e-5)


def test_callback_and_guess():
    states = []
    with pytest.warns(optimize.OptimizeWarning, match="does not use x0"):
        result = imsl.sparse_lin_prog(**LP, callback=states.append, x0=[0, 0])
    assert [state.nit for state in states] == [*range(1, result.nit + 1), result.nit]
    assert_allclose(states[-2].x, [2, 6], rtol=1e-6)


def test_fields_that_come_later_do_not_follow_changes_of_the_arrays():
    for method in (imsl.quadratic_prog, imsl.sparse_quadratic_prog):
        matrix, g, rows = H.copy(), G.copy(), optimize.LinearConstraint(np.ones((1, 2)), 1, 1)
        result = imsl.solve_qp(matrix, g, constraints=rows, method=method)
        matrix[:], g[:], rows.A[:], result.x[:], result.dual[:] = 0, 0, 0, 0, 0
        assert_allclose(result.jac, 2.75)
        assert_allclose(result.certificate.multipliers, [2.75, 0, 0])
        assert result.certificate.violation.max() < 1e-15


@pytest.mark.parametrize("layout", [sparse.csr_array, sparse.csc_array])
def test_small_sparse_matrices_give_what_arrays_give(layout):
    limits = BUSY.limits()
    expected = imsl.solve_qp(BUSY.H, BUSY.g, **limits).x
    limits["constraints"].A = layout(BUSY.A)
    assert (imsl.solve_qp(layout(BUSY.H), BUSY.g, **limits).x == expected).all()
