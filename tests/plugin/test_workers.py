"""workers= spreads the difference points, and changes nothing else."""

import multiprocessing
import os
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import scipy_imsl as imsl

X0 = np.array([0.8, 0.7, 0.6])


def solve_each(workers):
    options = {"workers": workers}
    ball = {"type": "ineq", "fun": lambda x: 2 - x @ x}
    results = [
        imsl.minimize(optimize.rosen, X0, options=options),
        imsl.minimize(
            optimize.rosen, X0, bounds=[(0, 0.8)] * 3, options=options | {"diff_scheme": "3-point"}
        ),
        imsl.minimize(optimize.rosen, X0, constraints=ball, options=options),
        imsl.least_squares(optimize.rosen_der, X0 / 9 + 0.9, workers=workers),
    ]
    assert all(result.success for result in results)
    return [(result.x.tolist(), result.nit, result.nfev) for result in results]


@pytest.fixture(scope="module")
def serial():
    return solve_each(None)


def test_processes(serial):
    assert solve_each(2) == serial
    assert not multiprocessing.active_children()


def test_map_function(serial):
    batches = []

    def counting_map(function, points):
        batches.append(len(points))
        return map(function, points)

    assert solve_each(counting_map) == serial and max(batches) >= 2 * X0.size


def test_executor_stays_open(serial):
    with ThreadPoolExecutor(2) as pool:
        assert solve_each(pool) == serial == solve_each(pool.map)


def test_dask_cluster():
    distributed = pytest.importorskip("distributed")

    def overwriting(x, centre):
        x -= centre
        return x @ x + x[0] ** 4

    expected = imsl.minimize(overwriting, X0, args=(1.0,))
    where = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=False, protocol="tcp://", **where
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        for workers in (client, client.map):
            result = imsl.minimize(overwriting, X0, args=(1.0,), options={"workers": workers})
            assert np.array_equal(result.x, expected.x) and result.nfev == expected.nfev
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) >= expected.nfev


def test_a_function_that_cannot_be_sent():
    with pytest.raises(ValueError, match="must pickle"):
        imsl.minimize(lambda x: x @ x, X0, options={"workers": 2})


def fails_elsewhere(x, home, dies):
    if os.getpid() != home:
        os._exit(1) if dies else {}["mine"]
    return x @ x


@pytest.mark.skipif(
    multiprocessing.get_all_start_methods()[0] != "fork", reason="the test must be importable"
)
@pytest.mark.parametrize(("dies", "error"), [(False, KeyError), (True, BrokenExecutor)])
def test_a_failing_worker_is_reported(dies, error):
    with pytest.raises(error):
        imsl.minimize(fails_elsewhere, X0, args=(os.getpid(), dies), options={"workers": 2})
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("workers", [0, -2, 1.5, "two"])
def test_bad_workers(workers):
    with pytest.raises(ValueError, match="workers must be"):
        imsl.minimize(optimize.rosen, X0, options={"workers": workers})
