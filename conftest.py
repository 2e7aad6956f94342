"""The tests run in several processes, so each gets one BLAS thread. This must precede NumPy's import."""

import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("MPLBACKEND", "agg")

# Its wrappers carry SciPy's docstrings, whose examples are not ours to run.
collect_ignore = ["scipy_imsl/_plugin/rebinding.py"]
