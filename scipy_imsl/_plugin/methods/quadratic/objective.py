"""A quadratic objective that was written as a function: recover H and g, and make sure of them.

Differences of a quadratic have no truncation error, so the steps are chosen against rounding alone. They
stay inside the bounds, and start from the point of the box nearest the origin.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...._core.limits import UnsupportedProblem
from ...._core.types import Array
from ...._problem.evaluation import Derivative, Function
from ...reading.linearity import AffineModel, Probes, fit_affine
from ...reading.options import warn
from .matrices import dense_hessian, symmetrised

_SCREEN = 2.0**-3  # length of the first probe, in sizes of the variables
_CUBIC = 1e-6  # share of its values that a third difference along it must reach to count
_MISPREDICTED = 1e-11  # share of its terms by which the model may miss a value
_ROUNDINGS = 30  # the same in units of the values' precision
_HIDDEN_TERMS = (
    1e-3  # share of the terms near the start that may remain, unseen, where the visible ones vanish
)
_NOISE = 4  # roundings in a difference, below which it is taken for zero
_SHORTENINGS = 4  # of the step for a slope; each gains nearly all the digits of the values
_WORTH_SHORTENING = 30
_ENDLESS = 1e75  # stands for a range without bounds
_CLEARER = 10


class QuadraticObjective:
    """`fun` as constant + g'x + x'Hx / 2. Raises UnsupportedProblem if it is no such function.

    The model may be wrong about the slopes of the `unprobed` variables, which equal bounds fix.
    """

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...], jac: Any, probes: Probes) -> None:
        """Only calls `fun` at the start; `recover` does the rest."""
        n = probes.start.size
        self._probes, self._jac, self._args = probes, jac, args
        self._function = Function(fun, args, "fun", n, 1)
        self._gradient = Function(self._jac_after_fun, (), "jac", n, n) if callable(jac) else None
        self._gradient_model: AffineModel | None = None
        self._hessian_calls = 0
        self.unprobed = np.flatnonzero(probes.lower == probes.upper)
        self._first_value = self._function.start(probes.start)[0]
        self._latest = probes.start.copy()  # where `fun` was last called

    def recover(self, hess: Any, hessp: Any) -> None:
        probes, given = self._probes, self._given_hessian(hess, hessp, self._args)
        with np.errstate(all="ignore"):
            self.H, slopes = (
                self._from_values(given) if self._gradient is None else self._from_gradient(given)
            )
            origin = probes.origin
            self.g: Array = slopes - self.H @ origin
            self.constant = self._value(origin) - self._variable_part(origin)
            self._hidden_terms = _HIDDEN_TERMS * self._terms(probes.near[0])
            for x in (probes.start, *probes.near):
                self._require_value(x)

    def confirm(self, x: Array) -> tuple[float, Array]:
        """The value and gradient at the answer, where the model must hold too."""
        if self._gradient is None:
            self._require_value(Probes(x, self._probes.lower, self._probes.upper).short[1])
        value = self._require_value(x)  # last, since the user's other functions may read what it leaves
        if self._gradient is None or self._gradient_model is None:
            gradient = self.H @ x + self.g
            gradient[self.unprobed] = np.nan
            return value, gradient
        gradient = self._gradient(x)
        if not self._gradient_model.predicts(x, gradient):
            raise self._refusal()
        return value, gradient

    def counts(self) -> dict[str, int]:
        gradient_calls = 0 if self._gradient is None else self._gradient.calls
        return {"nfev": self._function.calls, "njev": gradient_calls, "nhev": self._hessian_calls}

    def _given_hessian(self, hess: Any, hessp: Any, args: tuple[Any, ...]) -> Array | None:
        start, n = self._probes.start, self._probes.start.size
        if callable(hess):
            self._hessian_calls = 1
            derivative = Derivative(hess, args, "hess", n, n)
            H = derivative(start)
            return dense_hessian("hess(x0)", H.astype(np.float32) if derivative.precision > 1e-10 else H, n)
        if hasattr(hess, "shape") or isinstance(hess, list | tuple):
            return dense_hessian("hess", hess, n)
        if hess is not None and not isinstance(hess, str):
            warn("quadratic_prog recovers the Hessian exactly, so it does not use an update strategy (hess).")
        if hessp is None:
            return None
        self._hessian_calls = n
        product = Function(lambda p: hessp(start.copy(), p, *args), (), "hessp", n, n)
        H = np.eye(n)
        for i in range(n):
            H[i] = product(H[i])
        return dense_hessian(
            "the matrix of hessp", H.astype(np.float32) if product.precision > 1e-10 else H, n
        )

    def _from_gradient(self, given: Array | None) -> tuple[Array, Array]:
        """H, and the gradient at the probes' origin."""
        assert self._gradient is not None
        probes = self._probes
        model = fit_affine(self._gradient, probes, self._gradient.start(probes.start), given)
        if model is None:
            raise self._refusal()
        self._gradient_model = model
        H, slopes = model.matrix, model.matrix @ probes.origin + model.offset
        if H is given:
            return H, slopes
        # Of an entry and its mirror image, trust the one whose probe stood out more from the gradient.
        reach = np.minimum(probes.upper - probes.lower, _ENDLESS)
        clarity = np.outer(1 / (np.abs(H) @ np.abs(probes.origin) + np.abs(slopes) + 1 / _ENDLESS), reach)
        H = np.where(_CLEARER * clarity < clarity.T, H.T, H)
        H[self.unprobed] = H[:, self.unprobed] = 0  # without their diagonal they would look indefinite
        try:
            return symmetrised("the Jacobian of jac", H, self._gradient.precision), slopes
        except ValueError:
            raise self._refusal() from None

    def _from_values(self, given: Array | None) -> tuple[Array, Array]:
        """H, and the gradient at the probes' origin, in about n^2 / 2 calls, or 3 n if H is given."""
        probes = self._probes
        farthest = self._function.precision**-0.75
        for end in (probes.scattered(_SCREEN, 0), *probes.stages(farthest)):
            self._screen(end)
        base = self._value(probes.origin)
        far = probes.size * farthest
        free = np.flatnonzero(probes.lower < probes.upper).tolist()
        H = np.zeros((far.size, far.size)) if given is None else given
        slopes, steps = np.zeros(far.size), np.zeros(far.size)
        for i in free:
            if given is None:
                H[i, i] = self._curvature(i, far[i], base)
            slopes[i], steps[i] = self._slope(i, far[i], base, H[i, i])
        if given is None:
            # Terms may cancel in the values, and only now is their size known.
            terms = abs(base) + np.abs(slopes) @ np.abs(probes.origin)
            reach = np.abs(probes.along_axes(probes.origin, far) - probes.origin)
            noise = _ROUNDINGS * self._function.precision * terms
            faint = np.flatnonzero(np.abs(H.diagonal()) * reach**2 < noise)
            H[faint, faint] = 0
            self._fill_cross_terms(H, free, base, terms, slopes, steps)
        if not (np.isfinite(H).all() and np.isfinite(slopes).all()):
            raise self._refusal()
        return H, slopes

    def _screen(self, end: Array) -> None:
        """Turn away a function that is no parabola on the way to `end`, before it is called farther out."""
        start = self._probes.start
        values = np.array(
            [self._first_value]
            + [self._value(self._probes.inside(start + t * (end - start))) for t in (0.25, 0.5, 0.75)]
        )
        step = np.abs(end - start)
        leverage = np.max(self._probes.size / step, where=step > 0, initial=1.0)
        share = max(_CUBIC, _ROUNDINGS * self._function.precision * leverage**2)
        if not abs(values @ [1, -3, 3, -1]) <= share * np.abs(values).max():
            raise self._refusal()

    def _along(self, i: int, length: float) -> tuple[float, float]:
        """The step that variable i can take from the origin, and the value there."""
        probes = self._probes
        x = probes.origin.copy()
        x[i] = probes.along_axes(x, length)[i]
        return x[i] - probes.origin[i], self._value(x)

    def _curvature(self, i: int, far: float, base: float) -> float:
        long, outer = self._along(i, far)
        short, inner = self._along(i, abs(long) / 2)
        bend = (outer - base) / long - (inner - base) / short
        noise = _NOISE * self._function.precision * (abs(outer) + abs(inner) + abs(base)) / abs(short)
        return 0.0 if abs(bend) <= noise or short == long else 2 * bend / (long - short)

    def _slope(self, i: int, far: float, base: float, curvature: float) -> tuple[float, float]:
        """The slope, and its step: shortened until the quadratic term no longer drowns the others."""
        length = min(far, max(self._probes.size[i], np.sqrt(abs(base / curvature)))) if curvature else far
        slope, step, error = 0.0, 0.0, np.inf
        for _ in range(_SHORTENINGS):
            trial, value = self._along(i, length)
            estimate = (value - base) / trial - curvature * trial / 2 if trial else np.nan
            if step and not abs(estimate - slope) <= error:  # terms cancel inside fun, so shorter is worse
                break
            slope, step = estimate, abs(trial)
            error = _ROUNDINGS * self._function.precision * (abs(value) + abs(base)) / step
            if not curvature:
                break
            length = max(np.sqrt(abs(base / curvature)), (abs(slope) + error) / abs(curvature))
            if not length * _WORTH_SHORTENING < step:
                break
        return slope, step

    def _fill_cross_terms(
        self, H: Array, free: list[int], base: float, terms: float, slopes: Array, steps: Array
    ) -> None:
        """With steps that all change the objective alike, so that no variable drowns another."""
        probes, diagonal = self._probes, np.abs(H.diagonal())
        natural = np.where(slopes != 0, np.abs(slopes) / diagonal, 0)
        natural = np.abs(probes.along_axes(probes.origin, natural) - probes.origin)
        level = max(terms, np.max(diagonal * natural**2, where=diagonal > 0, initial=0.0))
        level = level or float(np.max(diagonal * probes.size**2 + np.abs(slopes) * probes.size))
        lengths = np.fmin(
            np.sqrt(level / diagonal), level / np.abs(slopes) + np.where(diagonal > 0, np.inf, 0)
        )
        lengths = np.where(np.isfinite(lengths) & (lengths > 0), lengths, steps)
        lengths = np.maximum(lengths, np.abs(probes.origin))
        ends = probes.along_axes(probes.origin, lengths)
        steps = ends - probes.origin
        singles = {i: self._along(i, lengths[i])[1] for i in free}
        x, rounding = probes.origin.copy(), _NOISE * self._function.precision
        for count, i in enumerate(free):
            x[i] = ends[i]
            for j in free[:count]:
                x[j] = ends[j]
                both = self._value(x)
                x[j] = probes.origin[j]
                twist = (both - singles[i]) - (singles[j] - base)
                if not abs(twist) <= rounding * max(abs(both), abs(singles[i]), abs(singles[j]), terms):
                    H[i, j] = H[j, i] = twist / steps[i] / steps[j]
            x[i] = probes.origin[i]

    def _value(self, x: Array) -> float:
        self._latest = x.copy()
        return self._function(x)[0]

    def _jac_after_fun(self, x: Array) -> Any:
        """A simulation runs its model in `fun`, and its `jac` reads what that left."""
        if not np.array_equal(x, self._latest):
            self._value(x)
        return self._jac(x, *self._args)

    def _variable_part(self, x: Array) -> float:
        return float(x @ (self.g + self.H @ x / 2))

    def _terms(self, x: Array) -> float:
        return float(np.abs(x) @ (np.abs(self.g) + np.abs(self.H) @ np.abs(x)))

    def _require_value(self, x: Array) -> float:
        value = self._value(x)
        precision = max(self._function.precision, self._gradient.precision if self._gradient else 0)
        rounding = _ROUNDINGS * precision
        allowed = max(_MISPREDICTED, rounding) * (self._terms(x) + self._hidden_terms)
        allowed += rounding * x.size * abs(self.constant)
        if not abs(self.constant + self._variable_part(x) - value) <= allowed < np.inf:
            raise self._refusal()
        return float(value)

    def _refusal(self) -> UnsupportedProblem:
        supplied = self._gradient is not None or self._hessian_calls > 0
        doubt = ", or the derivatives supplied are not its own" if supplied else ""
        return UnsupportedProblem(
            f"quadratic_prog takes only a quadratic objective, and fun is not quadratic{doubt}. "
            "Use min_con_gen_lin."
        )
