"""The options of the quadratic programming methods."""

from typing import Any

from ...reading import options as check
from ...reading.options import Option
from ..linear.running import seconds


def _printing(name: str, value: Any) -> bool:
    return check.finite(name, value) > 0


_SHARED = {
    "tol": Option("tolerance", check.non_negative),
    "ftol": Option("tolerance", check.non_negative),
    "gtol": Option("tolerance", check.non_negative),
    "dual_feasibility_tolerance": Option("tolerance", check.non_negative),
    "maxiter": Option("max_iterations", check.count),
    "time_limit": Option("time_limit", seconds),
    "disp": Option("display", check.flag),
    "verbose": Option("display", _printing),
    "iprint": Option("display", _printing),
}
DENSE_OPTIONS = _SHARED | {"imsl_defaults": Option("always_lift", check.flag)}
SPARSE_OPTIONS = _SHARED | {"presolve": Option("presolve", check.flag)}
QUADRATIC_PROG_OPTIONS = DENSE_OPTIONS | {"x_scale": Option("size", check.positive_numbers)}
