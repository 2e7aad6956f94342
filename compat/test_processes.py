"""Switching the workers of joblib and Dask."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import scipy_imsl

SOLVE = """\
from scipy.optimize import minimize, rosen
def solve():
    return minimize(rosen, [0, 0]).get("imsl_routine")
"""
CLUSTER = """\
from distributed import Client, LocalCluster
def cluster(workers):
    return LocalCluster(n_workers=workers, host="127.0.0.1", dashboard_address=None)
"""
LOCAL = """\
if __name__ == "__main__":
    from joblib import Parallel, delayed
    print(*Parallel(2)([delayed(solve)()]))
    with cluster(1) as local, Client(local) as client:
        print(client.submit(solve).result())
"""
# Under plain Python the workers inherit nothing, as on another machine. This one joins after the line.
REMOTE = """\
if __name__ == "__main__":
    import scipy_imsl as imsl
    imsl.switch()
    with cluster(0) as remote, Client(remote.scheduler_address) as client:
        client.register_worker_callbacks(imsl.switch)
        remote.scale(1)
        print(client.submit(solve).result())
"""


@pytest.mark.parametrize(
    ("command", "body", "calls"),
    [(["-m", "scipy_imsl", "run"], LOCAL, 2), ([], REMOTE, 1)],
    ids=["run", "remote"],
)
def test_workers_are_switched(command, body, calls, tmp_path):
    pytest.importorskip("distributed")
    pytest.importorskip("joblib")
    (tmp_path / "job.py").write_text(SOLVE + CLUSTER + body)
    environment = os.environ | {"PYTHONPATH": str(Path(scipy_imsl.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, *command, "job.py"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.stdout.split() == ["min_uncon_multivar"] * calls, done.stderr
