"""The tests run in several processes, so each gets one BLAS thread. This must precede NumPy's import."""

import multiprocessing
import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("MPLBACKEND", "agg")

if os.environ.get("SCIPY_IMSL_CHECKED") == "1":  # a fork can inherit one of the sanitizer's locks, held
    multiprocessing.set_start_method("spawn", force=True)

# Its wrappers carry SciPy's docstrings, whose examples are not ours to run.
collect_ignore = ["scipy_imsl/_plugin/rebinding.py"]
