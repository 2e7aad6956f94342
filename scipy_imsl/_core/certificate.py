"""The record of the test that decides `success`."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from .notebook import html_table
from .types import Array

TOLERANCE = 1e-5  # the default: no variable can then lower f by more than about 1e-10 of its scale
_ARRAYS = ("residual", "allowance", "violation", "violation_allowance", "multipliers", "curvature", "error")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Certificate:
    """
    The numbers that decided whether a point is a solution.

    A certificate holds only if ``abs(residual) <= allowance`` and ``violation <= violation_allowance``
    throughout. :doc:`/certificate` gives the formulas. Its arrays are read-only.

    Parameters
    ----------
    holds : bool
        The verdict, which is also ``bool(certificate)``.
    level : {"smooth", "noise", "kink"} or None
        Whether it holds for the gradient, only as far as the measured noise allows, or for a convex
        combination of gradients from points close by. None if it does not hold.
    tolerance : float
        The relative tolerance at which the point was judged.
    residual, allowance : ndarray
        For each variable, the gradient of the Lagrangian, and how much of it is allowed.
    violation, violation_allowance : ndarray
        The same for feasibility: for each row, and then for each variable's bounds.
    multipliers : ndarray
        For each row, and then for each variable's bounds.
    curvature : ndarray
        For each variable, the second derivative of the Lagrangian that the allowance relies on.
    objective_scale : float
        The change of the objective beside which a gain counts as small.
    error : ndarray
        For each variable, the part of the allowance that is due to rounding, differences and noise.
    reason : str
        One sentence on what decided.

    See Also
    --------
    verify : The certificate of a point from any solver.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> certificate = imsl.minimize(lambda x: (x[0] - 1) ** 2 + x[1] ** 2 + 3, [3.0, 2.0]).certificate
    >>> certificate.holds, certificate.level
    (True, 'smooth')
    >>> bool(all(abs(certificate.residual) <= certificate.allowance))
    True
    """

    __module__ = "scipy_imsl"  # pickles must not depend on the private layout

    holds: bool
    level: str | None
    tolerance: float
    residual: Array
    allowance: Array
    violation: Array
    violation_allowance: Array
    multipliers: Array
    curvature: Array
    objective_scale: float
    error: Array
    reason: str

    def __post_init__(self) -> None:
        for name in _ARRAYS:
            array = np.asarray(getattr(self, name), dtype=np.float64).view()
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __bool__(self) -> bool:
        return bool(self.holds)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Certificate):
            return NotImplemented
        pairs = (
            (getattr(self, field.name), getattr(other, field.name)) for field in dataclasses.fields(self)
        )
        return all(np.array_equal(a, b, equal_nan=isinstance(a, np.ndarray | float)) for a, b in pairs)

    def __hash__(self) -> int:
        return hash((self.holds, self.level, self.reason))

    def __repr__(self) -> str:
        return "\n".join(f"{name:>9}: {text}" for name, text in self._summary())

    def _repr_html_(self) -> str:
        return html_table("Certificate", self._summary())

    def _summary(self) -> list[tuple[str, str]]:
        rows = self.violation.size - self.residual.size
        lines = [
            ("holds", f"True, at level {self.level!r}" if self.holds else "False"),
            ("reason", self.reason),
            ("tolerance", f"{self.tolerance:.3g}"),
        ]
        if self.residual.size:
            i = _worst(self.residual, self.allowance)
            lines.append(("residual", _beside(self.residual[i], self.allowance[i], f"x[{i}]")))
        if self.violation.any():
            j = _worst(self.violation, self.violation_allowance)
            place = f"row {j}" if j < rows else f"the bounds of x[{j - rows}]"
            lines.append(("violation", _beside(self.violation[j], self.violation_allowance[j], place)))
        return lines


def _worst(values: Array, allowed: Array) -> int:
    """The entry that uses the largest share of its allowance."""
    with np.errstate(all="ignore"):
        return int(np.argmax(np.where(values == 0, 0, np.abs(values) / allowed)))


def _beside(value: float, allowed: float, place: str) -> str:
    return f"{abs(value):.3g} where {allowed:.3g} is allowed, at worst ({place})"
