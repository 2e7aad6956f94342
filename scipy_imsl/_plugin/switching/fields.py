"""The fields of a replaced method of `minimize` that our result lacks, or holds in another form."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import LbfgsInvHessProduct
from scipy.sparse.linalg import LinearOperator

from ..._core.types import Array
from ..._problem.difference_rule import DifferenceRule, Scheme
from ..._problem.differences import Differences
from ..._problem.evaluation import Function
from ..._problem.variables import Variables
from ..calls import Call
from ..result import IMSLResult
from .catalogue import Replaced, Trait

_CENTRAL = DifferenceRule(scheme=Scheme.CENTRAL)


class DenseInverseHessian(LbfgsInvHessProduct):
    """L-BFGS-B's operator, around a full matrix.

    Its corrections are the matrix's eigenvectors. They are conjugate, so the updates rebuild it exactly.
    """

    def __init__(self, matrix: Array) -> None:
        LinearOperator.__init__(self, dtype=np.float64, shape=matrix.shape)
        self._matrix = matrix

    @property
    def n_corrs(self) -> int:
        return len(self._matrix)

    @cached_property
    def yk(self) -> Array:
        return np.linalg.eigh(np.nan_to_num(self._matrix))[1].T

    @cached_property
    def sk(self) -> Array:
        return self.yk @ self._matrix

    @cached_property
    def rho(self) -> Array:
        with np.errstate(divide="ignore"):  # a variable on a bound has no variance
            return 1 / (self.sk * self.yk).sum(axis=1)

    def _matvec(self, x: Any) -> Array:
        return self._matrix @ x

    _matmat = _rmatvec = _rmatmat = _matvec

    def todense(self) -> Array:
        return self._matrix.copy()


class Derivatives:
    """A call's derivatives at a point: the user's where there are any, else differences."""

    def __init__(self, call: Call, lower: Array | None, upper: Array | None) -> None:
        self.call, self.lower, self.upper = call, lower, upper
        args = call.get("args", ())
        self.args = args if isinstance(args, tuple) else (args,)

    def jacobian(self, fun: Callable[..., Any], args: tuple[Any, ...], x: Array) -> Array:
        function = Function(fun, args, "fun", x.size)
        return Differences(function, Variables(x, self.lower, self.upper), _CENTRAL)(x, function.start(x))

    def gradient(self, x: Array) -> Array:
        fun, jac = self.call.get("fun"), self.call.get("jac")
        if jac is True or callable(jac):
            given = fun(x.copy(), *self.args)[1] if jac is True else jac(x.copy(), *self.args)
            return np.array(given, dtype=np.float64).ravel()
        return self.jacobian(fun, self.args, x)[0]

    def hessian(self, x: Array) -> Array:
        matrix = self.jacobian(self.gradient, (), x)
        return 0.5 * (matrix + matrix.T)


def add_fields(result: IMSLResult, method: Replaced, derivatives: Derivatives) -> None:
    x = result["x"]
    if "jac" not in result:
        result["jac"] = derivatives.gradient(x)
    result.setdefault("njev", 0)
    if method.name in ("BFGS", "L-BFGS-B"):
        inverse = result.get("hess_inv")
        if inverse is None:  # the routine keeps no such estimate
            inverse = np.linalg.pinv(np.nan_to_num(derivatives.hessian(x)))
        if method.name == "BFGS":
            result["hess_inv"] = inverse if isinstance(inverse, np.ndarray) else inverse.todense()
        else:
            result["hess_inv"] = DenseInverseHessian(inverse) if isinstance(inverse, np.ndarray) else inverse
    elif method.name == "SLSQP":
        result.setdefault("multipliers", np.empty(0))
    elif Trait.SECOND_ORDER in method.traits:
        result.setdefault("nhev", 0)
        if method.name not in ("Newton-CG", "trust-constr") and callable(
            hess := derivatives.call.get("hess")
        ):
            result["hess"] = hess(x.copy(), *derivatives.args)
            result["nhev"] += 1
    elif method.name == "Nelder-Mead":  # a simplex that has shrunk to the answer
        result["final_simplex"] = np.tile(x, (x.size + 1, 1)), np.full(x.size + 1, result["fun"])
    elif method.name == "Powell":
        result["direc"] = np.eye(x.size)
    elif Trait.CONSTRAINTS in method.traits:
        result.setdefault("maxcv", 0.0)
