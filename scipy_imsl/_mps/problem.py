"""The problem that an MPS file holds, and its way to the solvers."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from .._core.limits import UnsupportedProblem
from .._core.types import Array
from .._plugin.drop_ins.linprog import solve_lp
from .._plugin.drop_ins.solve_qp import solve_qp
from .._plugin.methods.auto import auto
from .._plugin.result import IMSLResult
from .._plugin.table import label, routine_name, routines
from .diagnosis import Diagnosis, diagnose
from .highs import HIGHS, solve_by_highs

_INTEGER, _SEMICONTINUOUS = 1, 2  # the bits of milp's codes
# The fields that change sign with the objective, at the top of a result and in linprog's groups.
_SIGNED = ("fun", "mip_dual_bound", "jac", "dual", "lagrange_multipliers", "bound_multipliers", "marginals")
_GROUPS = ("ineqlin", "eqlin", "lower", "upper")


def method_names() -> list[str]:
    return list(dict.fromkeys(["auto", *routines("linprog"), *routines("solve_qp"), HIGHS]))


@dataclass(eq=False, repr=False, kw_only=True)
class MPSProblem:
    """
    A linear or quadratic program, as `read_mps` returns it.

    It is to minimize, or maximize, ``offset + c @ x + x @ Q @ x / 2`` subject to
    ``lower_range <= A @ x <= upper_range`` and ``lower_bound <= x <= upper_bound``.
    The data may be changed before `solve` is called.

    Parameters
    ----------
    c : ndarray
        The linear coefficients, in the file's own sense.
    offset : float
        The objective's constant: minus its entry in RHS.
    maximize : bool
        The sense.
    A : scipy.sparse.csr_array
        The constraint matrix, without N rows.
    Q : scipy.sparse.csr_array or None
        The symmetric Hessian, with both triangles.
    lower_range, upper_range : ndarray
        The limits of the rows.
    lower_bound, upper_bound : ndarray
        The bounds of the columns.
    integrality : ndarray
        The codes of `scipy.optimize.milp`: 0 continuous, 1 integer, 2 semicontinuous, 3 semi-integer.
    filename : str or None
        The file's name, if it has one.
    name : str
        The name on the NAME line.
    row_names, column_names : list of str
        In the file's order.
    name_objective : str or None
        The objective's row.
    name_rhs, name_ranges, name_bounds : str or None
        The sets that were used; None where the file has none.

    Examples
    --------
    >>> import io, scipy_imsl as imsl
    >>> text = "NAME tiny\\nROWS\\n N cost\\n G need\\nCOLUMNS\\n x cost 3 need 2\\nRHS\\n b need 8\\nENDATA"
    >>> problem = imsl.read_mps(io.StringIO(text))
    >>> problem
    <MPSProblem 'tiny': minimize, 1 row, 1 column, 1 nonzero>
    >>> result = problem.solve()
    >>> print(result.x, result.fun, result.dual)
    [4.] 12.0 [1.5]
    """

    __module__ = "scipy_imsl"

    c: Array
    offset: float
    maximize: bool
    A: sparse.csr_array
    Q: sparse.csr_array | None
    lower_range: Array
    upper_range: Array
    lower_bound: Array
    upper_bound: Array
    integrality: NDArray[np.intp]
    filename: str | None
    name: str
    row_names: list[str]
    column_names: list[str]
    name_objective: str | None
    name_rhs: str | None
    name_ranges: str | None
    name_bounds: str | None

    def __post_init__(self) -> None:
        self._notes: list[str] = []  # the conventions that shaped this reading
        self._stand_ins: list[tuple[str, NDArray[np.bool_], float, float]] = []

    @property
    def nrows(self) -> int:
        """The number of rows of `A`."""
        return int(self.A.shape[0])

    @property
    def ncolumns(self) -> int:
        """The number of variables."""
        return int(self.A.shape[1])

    @property
    def nonzeros(self) -> int:
        """The number of nonzero entries of `A`."""
        return int(self.A.nnz)

    @property
    def nhessian(self) -> int:
        """The number of nonzero entries in both triangles of `Q`; 0 for a linear program."""
        return 0 if self.Q is None else int(self.Q.nnz)

    @property
    def ninteger(self) -> int:
        """The number of integer variables, binary ones included."""
        return int(np.count_nonzero(self._has(_INTEGER)))

    @property
    def nbinary(self) -> int:
        """The number of integer variables with bounds 0 and 1."""
        return int(np.count_nonzero(self._has(_INTEGER) & (self.lower_bound == 0) & (self.upper_bound == 1)))

    def __repr__(self) -> str:
        return f"<MPSProblem {self.name!r}: {self._describe()}>"

    def solve(
        self, method: Any = auto, relax: bool = False, options: Mapping[str, Any] | None = None
    ) -> IMSLResult:
        """
        Solve the problem with `solve_lp` or `solve_qp`.

        Parameters
        ----------
        method : callable or str, optional
            A method of `solve_lp` or `solve_qp`, or its string, such as ``"imsl-lin-prog"``. By default they
            choose. ``"highs"`` hands a linear problem, with its integer columns, to `scipy.optimize.milp`.
        relax : bool, optional
            Treat integer columns as continuous, and let semicontinuous ones take any value between zero
            and their bounds. Without it only ``"highs"`` takes such columns.
        options : dict, optional
            The options of `solve_lp`, `solve_qp` or `scipy.optimize.milp`.

        Returns
        -------
        IMSLResult
            With `linprog`'s status codes. ``fun`` includes the offset. It is in the file's own sense, and so
            are ``dual`` and ``bound_multipliers``: each is the derivative of ``fun`` with respect to a limit.
            If the problem is infeasible, ``message`` names rows and bounds that conflict; if it is unbounded,
            columns that can move without end. With ``"highs"`` there are no derivatives, and
            ``imsl_routine`` is ``"highs"``.

        Raises
        ------
        ValueError
            If the method cannot take the problem.

        Examples
        --------
        >>> import io, scipy_imsl as imsl
        >>> text = "OBJSENSE MAX\\nROWS\\n N gain\\nCOLUMNS\\n x gain 2\\nBOUNDS\\n UI b x 3\\nENDATA"
        >>> float(imsl.read_mps(io.StringIO(text)).solve(relax=True).fun)
        6.0
        >>> imsl.read_mps(io.StringIO(text)).solve("highs").x
        array([3.])
        """
        return self._solve(method, relax, options)[0]

    def milp_kwargs(self) -> dict[str, Any]:
        """
        Give the arguments with which `scipy.optimize.milp` solves the problem.

        Returns
        -------
        dict
            ``c``, ``constraints``, ``bounds`` and ``integrality``. ``milp`` minimizes and knows no offset, so
            ``c`` is negated if `maximize` is true, and the file's objective is ``offset + problem.c @ x``.

        Raises
        ------
        ValueError
            If the objective is quadratic.

        Examples
        --------
        >>> import io, scipy_imsl as imsl
        >>> from scipy.optimize import milp
        >>> text = "ROWS\\n N f\\n G r\\nCOLUMNS\\n x f 1 r 2\\nRHS\\n b r 3\\nBOUNDS\\n UI b x 9\\nENDATA"
        >>> milp(**imsl.read_mps(io.StringIO(text)).milp_kwargs()).x
        array([2.])
        """
        if self.Q is not None:
            raise UnsupportedProblem("milp cannot take a quadratic objective. Use the method solve.")
        return {
            "c": (-1.0 if self.maximize else 1.0) * self.c,
            "constraints": self._constraints(),
            "bounds": Bounds(self._limits("lower_bound"), self._limits("upper_bound")),
            "integrality": np.array(self.integrality),
        }

    def _has(self, bit: int) -> NDArray[np.bool_]:
        return np.asarray(self.integrality, dtype=np.intp) & bit != 0

    def _describe(self) -> str:
        counts = {"row": self.nrows, "column": self.ncolumns, "nonzero": self.nonzeros}
        parts = [f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items()]
        kinds = {
            "integer": self.ninteger - self.nbinary,
            "binary": self.nbinary,
            "semicontinuous": np.count_nonzero(self._has(_SEMICONTINUOUS)),
        }
        parts += [f"{count} {kind}" for kind, count in kinds.items() if count]
        parts += ["quadratic"] * (self.Q is not None)
        return ", ".join(["maximize" if self.maximize else "minimize", *parts])

    def _solve(
        self, method: Any, relax: bool, options: Mapping[str, Any] | None
    ) -> tuple[IMSLResult, Diagnosis | None]:
        routine, started = self._routine(method), time.monotonic()
        if np.any(self.integrality) and not relax and routine != HIGHS:
            remedy = "method='highs' for SciPy's milp" if self.Q is None else "a mixed-integer solver"
            raise UnsupportedProblem(
                f"The problem has integer or semicontinuous columns ({np.count_nonzero(self.integrality)}). "
                f"Pass relax=True to solve its relaxation, or use {remedy}."
            )
        sign = -1.0 if self.maximize else 1.0
        costs, hessian = sign * self.c, None if self.Q is None else sign * self.Q
        rows, bounds = self._constraints(), self._relaxed_bounds()
        shared = {"constraints": rows, "bounds": bounds}
        if routine == HIGHS:
            posed = {"c": costs, **shared} if relax else self.milp_kwargs()
            result = solve_by_highs(posed, sign * self.offset, options)
        elif hessian is None and routine in ("auto", *routines("linprog")):
            result = solve_lp(costs, method=label(routine), options=options, **shared)
        else:
            full = sparse.csr_array((self.ncolumns, self.ncolumns)) if hessian is None else hessian
            result = solve_qp(full, costs, method=label(routine), options=options, **shared)
        if routine != HIGHS and result.get("fun") is not None:
            result["fun"] += sign * self.offset
        if self.maximize:
            _negate(result)
        spent = time.monotonic() - started
        left = _time_limit(options) - spent
        diagnosis = diagnose(result.status, costs, hessian, rows, bounds, spent, left)
        if diagnosis is not None:
            result["message"] += " " + diagnosis.sentence(self.row_names, self.column_names)
        return result, diagnosis

    def _routine(self, method: Any) -> str:
        if isinstance(method, str) and method.lower() == HIGHS:
            name: str | None = HIGHS
        else:
            name = "auto" if method is None else routine_name(method)
        if name not in (names := method_names()):
            raise UnsupportedProblem(
                f"method must be {', '.join(names[:-1])}, a name such as 'imsl-lin-prog', or {HIGHS!r}, "
                f"got {name or method!r}"
            )
        if self.Q is not None and name not in ("auto", *routines("solve_qp")):
            raise UnsupportedProblem(
                f"{name} cannot take a quadratic objective. Use {' or '.join(routines('solve_qp'))}."
            )
        return str(name)

    def _relaxed_bounds(self) -> Bounds:
        lower, upper = self._limits("lower_bound"), self._limits("upper_bound")
        gapped = self._has(_SEMICONTINUOUS)
        return Bounds(
            np.where(gapped, np.minimum(lower, 0), lower), np.where(gapped, np.maximum(upper, 0), upper)
        )

    def _store_infinities(self, positive: float, negative: float) -> None:
        """Put the user's stand-ins for absent limits, and remember where, so that solvers see none."""
        for name in ("lower_range", "upper_range", "lower_bound", "upper_bound"):
            limits = getattr(self, name)
            absent = [(limits == math.inf, math.inf, positive), (limits == -math.inf, -math.inf, negative)]
            for where, infinity, stand_in in absent:
                if stand_in != infinity:
                    limits[where] = stand_in
                    self._stand_ins.append((name, where, infinity, stand_in))

    def _limits(self, name: str) -> Array:
        """A copy of those limits, with infinities where they are absent."""
        limits = np.array(getattr(self, name), dtype=np.float64)
        for owner, where, infinity, stand_in in self._stand_ins:
            if owner == name and where.shape == limits.shape:
                limits[where & (limits == stand_in)] = infinity
        return limits

    def _constraints(self) -> LinearConstraint:
        return LinearConstraint(self.A.copy(), self._limits("lower_range"), self._limits("upper_range"))


def _time_limit(options: Mapping[str, Any] | None) -> float:
    seconds = (options or {}).get("time_limit")
    return math.inf if seconds is None else float(seconds)


def _negate(result: Any) -> None:
    for key in _SIGNED:
        if result.get(key) is not None:
            result[key] = 0.0 - result[key]  # unlike negation, this leaves no -0.0
    for key in _GROUPS:
        if result.get(key) is not None:
            _negate(result[key])
