"""The conditions that the routines report, and what each tells the user."""

from enum import Enum, IntEnum, unique


class Severity(IntEnum):
    """
    How serious a `Condition` is.

    The members compare in rising order: ``NOTE``, ``INFORMATIONAL``, ``WARNING``, ``FATAL``.

    Examples
    --------
    >>> from scipy_imsl import Severity
    >>> Severity.FATAL > Severity.WARNING
    True
    """

    __module__ = "scipy_imsl"

    NOTE = 1
    INFORMATIONAL = 2
    WARNING = 3
    FATAL = 4


_NOTE, _INFO, _WARNING, _FATAL = Severity
_CHECK_SMOOTHNESS = "Check that the functions are smooth and that any derivatives you supply are right."


@unique
class Condition(Enum):
    """
    Something that a routine met, as listed in a result's ``imsl_conditions``.

    A condition describes the run; only ``success`` says whether the answer is optimal.

    Attributes
    ----------
    severity : Severity
        How serious the condition is.

    Examples
    --------
    >>> from scipy_imsl import Condition
    >>> Condition.IMSL_TOO_MANY_ITN.severity.name
    'WARNING'
    """

    __module__ = "scipy_imsl"  # pickles must not depend on the private layout

    severity: Severity
    _text: str

    def __init__(self, severity: Severity, text: str) -> None:
        self.severity = severity
        self._text = text

    def __repr__(self) -> str:
        return f"Condition.{self.name}"

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        # By name, so that a stored result opens after a text has been reworded.
        return getattr, (type(self), self.name)

    # Budgets and interruptions
    IMSL_TOO_MANY_ITN = _WARNING, "The iteration limit was reached. Raise maxiter, or start again from x."
    IMSL_TOO_MANY_FCN_EVAL = (
        _FATAL,
        "The limit on function evaluations was reached. Raise it, or start again from x.",
    )
    IMSL_TOO_MANY_GRAD_EVAL = (
        _WARNING,
        "The limit on gradient evaluations was reached. Raise max_grad, or start again from x.",
    )
    IMSL_TOO_MANY_JACOBIAN_EVAL = (
        _WARNING,
        "The limit on Jacobian evaluations was reached. Raise max_jacobian, or start again from x.",
    )
    IMSL_TIME_LIMIT = _WARNING, "The time limit was reached. Raise time_limit."
    IMSL_STOPPED_BY_CALLBACK = _INFO, "`callback` raised `StopIteration`."

    # Any routine with linear constraints
    IMSL_VIOLATION_ACCEPTED = (
        _WARNING,
        "The constraints conflict, but by no more than rounding of their data explains, "
        "so a small violation was accepted.",
    )

    # Any nonlinear routine
    IMSL_UNBOUNDED = (
        _WARNING,
        "The objective appears to be unbounded below. Check its sign, or add the missing bounds.",
    )
    IMSL_WRONG_DERIVATIVE = (
        _FATAL,
        "A supplied derivative disagrees with the function's values. Check the gradient or Jacobian (jac), "
        "for instance with scipy.optimize.check_grad, or leave it out.",
    )
    IMSL_NOISY_FUNCTION = (
        _NOTE,
        "The function's values carry noise above double-precision rounding, which limits the accuracy.",
    )
    IMSL_MINIMUM_AT_INFINITY = (
        _NOTE,
        "The least value is a limit, which the objective approaches as some variables run away. "
        "Their values mean little; bound them, or take them out of the model.",
    )
    IMSL_STEP_TOLERANCE = _INFO, "The last step was shorter than the step tolerance."
    IMSL_LITTLE_FCN_CHANGE = _WARNING, "The objective changed by less than the function tolerance."
    IMSL_NO_FURTHER_PROGRESS = _WARNING, f"The search found no lower point. {_CHECK_SMOOTHNESS}"
    IMSL_FALSE_CONVERGENCE = (
        _FATAL,
        f"The iterates are converging to a point that is not stationary. {_CHECK_SMOOTHNESS}",
    )
    IMSL_NO_MORE_PROGRESS = _WARNING, "Rounding errors prevent further progress. Try rescaling the problem."

    # One variable
    IMSL_MIN_AT_BOUND = _WARNING, "The minimum is at an end of the interval."
    IMSL_MIN_AT_LOWERBOUND = _WARNING, "The minimum is at the lower end of the interval."
    IMSL_MIN_AT_UPPERBOUND = _WARNING, "The minimum is at the upper end of the interval."

    # Linear programming
    IMSL_MULTIPLE_SOLUTIONS = _NOTE, "Other points attain the same optimal value."
    IMSL_SOME_CONSTRAINTS_DISCARDED = _WARNING, "Some constraints depend on others and were set aside."
    IMSL_ALL_CONSTR_NOT_SATISFIED = (
        _WARNING,
        "The problem is infeasible: the constraints cannot all be satisfied. Relax or remove some.",
    )
    IMSL_CYCLING_OCCURRING = _WARNING, "Degenerate pivots kept recurring. Try the other LP method."
    IMSL_PROB_UNBOUNDED = (
        _FATAL,
        "The problem is unbounded. Check the objective's sign, or add the missing limits.",
    )
    IMSL_PIVOT_NOT_FOUND = (
        _FATAL,
        "No numerically acceptable pivot was found. Rescale the problem, or try lin_prog.",
    )
    IMSL_PROB_INFEASIBLE = _WARNING, "The problem is infeasible. Relax or remove some constraints."
    IMSL_NUMERIC_DIFFICULTY = (
        _FATAL,
        "The answer could not be verified because the problem is ill-conditioned. Try rescaling it.",
    )
    IMSL_BOUNDS_INCONSISTENT = _FATAL, "The problem is infeasible: a lower limit exceeds its upper limit."

    # Quadratic programming and linear constraints
    IMSL_SYSTEM_INCONSISTENT = (
        _FATAL,
        "The problem is infeasible: the constraints contradict each other. Relax or remove one of them.",
    )
    IMSL_HESSIAN_INDEFINITE = (
        _WARNING,
        "H is indefinite, so add_to_diag_h was added to its diagonal. "
        "min_con_gen_lin finds a local minimum of the problem as posed.",
    )
    IMSL_EQUALITIES_INCONSISTENT = (
        _FATAL,
        "The problem is infeasible: the equality constraints contradict each other. Remove or correct one.",
    )
    IMSL_EQUALITIES_CONFLICT_WITH_BOUNDS = (
        _FATAL,
        "The problem is infeasible: the equality constraints cannot hold within the bounds. Widen them.",
    )
    IMSL_NO_FEASIBLE_POINT = (
        _FATAL,
        "The problem is infeasible: no point satisfies all constraints. Relax or remove one of them.",
    )
    IMSL_EQUALITIES_DETERMINE_X = _NOTE, "The equality constraints alone determine x."

    # Nonlinear constraints
    IMSL_BAD_CONSTR_EVAL = (
        _FATAL,
        "A constraint is not finite just beyond x. Add bounds that keep x in its domain.",
    )
    IMSL_BAD_OBJ_EVAL = (
        _FATAL,
        "The objective or its gradient is not finite, or jumps, just beyond x. "
        "Add bounds that keep x in its domain.",
    )
    IMSL_WORKING_SET_SINGULAR = (
        _FATAL,
        "The subproblem for dependent constraint gradients could not be solved. Try another start.",
    )
    IMSL_QP_INFEASIBLE = (
        _FATAL,
        "The problem is infeasible: the linear constraints and bounds contradict each other. Relax one.",
    )
    IMSL_STATIONARY_PT_1 = (
        _FATAL,
        "The problem appears infeasible: no nearby point violates the constraints less. "
        "Check them, or try another start.",
    )
    IMSL_STATIONARY_PT_2 = (
        _FATAL,
        "The steps became tiny at an infeasible point. Check the constraints, or try another start.",
    )
    IMSL_STATIONARY_PT_3 = _FATAL, f"The subproblem's direction does not lead downhill. {_CHECK_SMOOTHNESS}"
    IMSL_ITMAX_EXCEEDED_1 = (
        _FATAL,
        "The iteration limit was reached. Raise itmax (maxiter), or restart from x.",
    )
    IMSL_STEPSIZE_SELECTION = _FATAL, f"No step length lowers the penalty function. {_CHECK_SMOOTHNESS}"
    IMSL_SLOW_PROGRESS_IN_X = _FATAL, f"x has stopped changing short of a solution. {_CHECK_SMOOTHNESS}"
    IMSL_SMALL_CHANGE = (
        _FATAL,
        f"The penalty function has stopped falling short of a solution. {_CHECK_SMOOTHNESS}",
    )
    IMSL_SLOW_PRIMAL_PROGRESS = (
        _FATAL,
        "The violation falls too slowly, as the constraints are ill-conditioned. Try a feasible start.",
    )
    IMSL_LIN_DEP_GRAD = (
        _FATAL,
        "The active constraints' gradients are dependent here, so multipliers may not exist. "
        "Reformulate the constraints, or try another start.",
    )


def explain(condition: Condition) -> str:
    """What happened, and what to try."""
    return condition._text
