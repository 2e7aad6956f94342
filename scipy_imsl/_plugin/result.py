"""The result that every method returns."""

import textwrap
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult

from .._core.certificate import Certificate
from .._core.notebook import html_table
from .._core.outcome import Outcome, Status, compose_message
from .deferred import defer, pending, with_deferred_fields

_FIRST = ("message", "success", "status", "fun", "cost", "x", "imsl_routine", "imsl_conditions")
_LINE = 100
_ENTRIES_SHOWN = 12  # longer arrays are abbreviated
_PARAMETERS_SHOWN = 50  # of a fit, one on each line


@with_deferred_fields
class IMSLResult(OptimizeResult):
    """
    The answer of a method: SciPy's fields for the entry point that was called, and ours.

    Attributes
    ----------
    success : bool
        Whether the optimality conditions hold at ``x``.
    certificate : Certificate
        The numbers that decided ``success``.
    imsl_routine : str
        The routine that ran.
    imsl_conditions : tuple of Condition
        What the routine met on the way.
    kkt_error : float
        The unit-free first-order residual that decided ``success``, where defined.
    maxcv : float
        The largest violation of a constraint or bound, in the user's units, where defined.
    standard_errors, covariance : ndarray
        Of a fit's parameters, as `curve_fit` computes them without ``sigma``.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> result = imsl.minimize(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [3.0, 2.0])
    >>> result.success, result.imsl_routine
    (True, 'min_uncon_multivar')
    """

    __module__ = "scipy_imsl"  # pickles must not depend on the private layout

    def __repr__(self) -> str:
        if not self:
            return "IMSLResult()"
        width = max(len(str(key)) for key in (*dict.keys(self), *pending(self)))
        indent = "\n" + " " * (width + 2)
        lines = _lines(self, _LINE - width)
        return "\n".join(f"{name:>{width}}: " + text.replace("\n", indent) for name, text in lines)

    def _repr_html_(self) -> str:
        return html_table("IMSLResult", _lines(self, _LINE))


def _lines(result: IMSLResult, width: int) -> list[tuple[str, str]]:
    keys = [*dict.keys(result), *pending(result)]
    texts = _fit_texts(result) if "fvec" in keys and "x" in keys else {}
    return [
        (str(key), texts.get(key) or _show(key, result[key], width))
        for key in dict.fromkeys([*(key for key in _FIRST if key in keys), *keys])
    ]


def _fit_texts(result: IMSLResult) -> dict[str, str]:
    """Each parameter with its error, and no array twice. Printing a large fit computes nothing costly."""
    texts = {}
    if np.size(result["x"]) > _PARAMETERS_SHOWN:
        texts = {name: "computed on first use" for name in pending(result) if name != "certificate"}
    elif np.shape(result.get("standard_errors")) == np.shape(result["x"]) != ():
        pairs = zip(result["x"], result["standard_errors"], strict=True)
        texts["x"] = "\n".join(f"[{i}] {x:14.8g} +/- {error:.3g}" for i, (x, error) in enumerate(pairs))
        texts["standard_errors"] = "shown with x"
    for name, twin in (("fvec", "fun"), ("fjac", "jac")):
        if name in result and twin in result and not {name, twin} & texts.keys():
            other = result[twin]
            if np.array_equal(result[name], other.toarray() if sparse.issparse(other) else other):
                texts[name] = f"the same as {twin}"
    return texts


def _show(key: str, value: Any, width: int) -> str:
    if key == "imsl_conditions":
        return ", ".join(condition.name for condition in value) or "none"
    if isinstance(value, Certificate):
        return f"holds, at level {value.level!r}" if value else textwrap.fill(f"fails. {value.reason}", width)
    if isinstance(value, np.ndarray):
        return np.array2string(value, width, precision=6, threshold=_ENTRIES_SHOWN, edgeitems=3)
    if sparse.issparse(value):
        return f"sparse, of shape {value.shape}, with {value.nnz} entries"
    if isinstance(value, str):
        return textwrap.fill(value, width)
    if isinstance(value, list) and len(value) > _ENTRIES_SHOWN:
        return f"list of {len(value)}"
    return str(value)


def minimize_result(routine: str, outcome: Outcome, **fields: Any) -> IMSLResult:
    """The result of a `minimize` or `minimize_scalar` method. `fields` add to it or override it."""
    result = IMSLResult(
        x=outcome.x,
        fun=np.float64(outcome.value),
        success=outcome.status is Status.SOLVED,
        status=int(outcome.status),
        message=compose_message(outcome.status, outcome.conditions, outcome.detail),
        nit=outcome.iterations,
        imsl_routine=routine,
        imsl_conditions=tuple(dict.fromkeys(outcome.conditions)),
        kkt_error=outcome.kkt_error,
    )
    if outcome.gradient is not None:
        result["jac"] = outcome.gradient
    if (certify := outcome.certify) is not None:
        defer(result, ("certificate",), lambda: {"certificate": certify()})
    result.update(fields)
    return result
