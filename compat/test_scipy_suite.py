"""SciPy's own shipped tests, pointed at our methods.

Each class below inherits a group of them. A call that names the class's `method` runs our `routine`
instead. The tests that are expected to differ are listed with the reason. The lists cover SciPy 1.14
to 1.18, so not every entry applies to each.
"""

import inspect

import numpy as np
import pytest
import scipy

import scipy_imsl as imsl

lp = pytest.importorskip("scipy.optimize.tests.test_linprog", reason="SciPy was installed without its tests")
lsq = pytest.importorskip("scipy.optimize.tests.test_least_squares")
slsqp = pytest.importorskip("scipy.optimize.tests.test_slsqp")
conversion = pytest.importorskip("scipy.optimize.tests.test_constraint_conversion")

# SciPy's tests are written for its own warning filters.
pytestmark = pytest.mark.filterwarnings("default::scipy.optimize.OptimizeWarning")


LINPROG = {
    "test_integrality_without_highs": "integer variables are refused, not relaxed with a warning",
}
ACTIVE_SET = LINPROG | {"test_maxiter": "it expects to run out of three iterations, and two are enough"}
LEAST_SQUARES = {
    "test_incorrect_options_usage": "our least_squares takes options=",
    "test_full_result": "it limits nfev to 10, which leaves none for checking a minimum of zero slope",
    "test_options": "it wants x within 1e-15 of a minimum whose values tell x only to 1e-8",
}
SLSQP = {
    "test_nested_minimization": "it wants x to be exactly zero, from differences",
    "test_minimize_unbounded_approximated": "it wants x within 1e-7, and forward differences leave 2e-7",
}
CONVERSION = {
    "test_warn_mixed_constraints": "a mixed constraint object costs nothing, so we do not warn",
    "test_warn_ignored_options": "keep_feasible and finite_diff_rel_step take effect, so we do not warn",
}
if np.lib.NumpyVersion(scipy.__version__) < "1.16.0":  # what SciPy itself has since given up
    LEAST_SQUARES["test_x_scale_options"] = "x_scale=None is the default, not an error"
    LEAST_SQUARES["test_diff_step"] = "a negative diff_step is an error"
    SLSQP["test_parameters_stay_within_bounds"] = "no step crosses a bound, so there is no warning of it"


class Redirected:
    module = entry = method = routine = differences = None

    def __init_subclass__(cls):
        """Leave out the tests that never call the entry point, such as those of fmin_slsqp."""
        for name, test in inspect.getmembers(cls, inspect.isfunction):
            if name.startswith("test") and cls.entry not in inspect.getsource(test).partition("\n")[2]:
                setattr(cls, name, None)

    @pytest.fixture(autouse=True)
    def redirect(self, request, monkeypatch):
        if reason := self.differences.get(request.node.originalname):
            request.applymarker(pytest.mark.xfail(reason=reason))
        monkeypatch.setattr(self.module, self.entry, self.stand_in(getattr(self.module, self.entry)))

    def stand_in(self, theirs):
        def entry(*args, **kwargs):
            if str(kwargs.get("method")).lower() != self.method.lower():
                return theirs(*args, **kwargs)
            return getattr(imsl, self.entry)(*args, **kwargs | {"method": getattr(imsl, self.routine)})

        return entry


class TestLinearProgramming(Redirected, lp.LinprogCommonTests):
    # SciPy's tests expect today's behaviour of any method whose name starts with "highs".
    module, entry, method, routine = lp, "linprog", "highs-imsl", "linear_programming"
    differences, options = ACTIVE_SET, {}


class TestLinProg(TestLinearProgramming):
    routine, differences = "lin_prog", LINPROG


class TestNonlinLeastSquares(Redirected, lsq.BaseMixin, lsq.LossFunctionMixin):
    module, entry, method, routine = lsq, "least_squares", "imsl", "nonlin_least_squares"
    differences = LEAST_SQUARES


class TestBoundedLeastSquares(TestNonlinLeastSquares, lsq.BoundsMixin):
    routine = "bounded_least_squares"


class TestConstrainedNLP(Redirected, slsqp.TestSLSQP):
    module, entry, method, routine = slsqp, "minimize", "SLSQP", "constrained_nlp"
    differences = SLSQP


class TestConstraintObjects(Redirected, conversion.TestNewToOldSLSQP):
    module, entry, method, routine = conversion, "minimize", "slsqp", "constrained_nlp"
    differences = CONVERSION
