"""SciPy's calling conventions in, `IMSLResult` out."""

from . import methods  # noqa: F401
