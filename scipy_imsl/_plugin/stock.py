"""SciPy's own entry points, as they were before anything was rebound, and a way to call them unseen."""

import ast
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

from scipy.optimize import curve_fit, least_squares, linprog, minimize, minimize_scalar

__all__ = ["curve_fit", "least_squares", "linprog", "minimize", "minimize_scalar"]

RELAY = "<relayed by scipy_imsl>"
_PACKAGE = __name__.partition(".")[0]


def _relay_code() -> Any:
    """One line without columns, so that a traceback underlines nothing in the line that it borrows."""
    tree = ast.parse("lambda function, args, kwargs: function(*args, **kwargs)", mode="eval")
    for node in ast.walk(tree):
        vars(node).update(col_offset=-1, end_col_offset=-1)
    return eval(compile(tree, RELAY, "eval")).__code__.replace(co_name=RELAY, co_qualname=RELAY)


_RELAY_CODE = _relay_code()


def relay(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """Call `function` from a frame that has the file, line and module of our own caller.

    SciPy warns a fixed number of frames up, which would be in our code. Python would then show each
    warning once for the whole program, and a filter for the caller's module would not match.
    """
    frame = sys._getframe(1)
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] == _PACKAGE:
        frame = frame.f_back
    code = _RELAY_CODE.replace(co_filename=frame.f_code.co_filename, co_firstlineno=frame.f_lineno or 1)
    return FunctionType(code, frame.f_globals)(function, args, kwargs)
