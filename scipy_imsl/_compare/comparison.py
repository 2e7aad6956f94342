"""The result of `compare`."""

from typing import Any

from . import plotting, rendering
from .trials import Trial
from .verdicts import Verdict, conclude

_COLOURS = {
    Verdict.FALSE_SUCCESS: rendering.BAD,
    Verdict.FAILED: rendering.DOUBTFUL,
    Verdict.DIFFERENT_MINIMA: rendering.DOUBTFUL,
}


class Comparison:
    """
    Several methods' answers to one problem, each judged on its merits.

    `compare` returns it. It prints as a verdict and a table, and shows as HTML in a notebook.

    See Also
    --------
    compare : Make one.

    Examples
    --------
    >>> from scipy import optimize
    >>> import scipy_imsl as imsl
    >>> comparison = imsl.compare(optimize.minimize, optimize.rosen, [-1.2, 1])
    >>> print(comparison)
    The methods agree on a minimum...
    """

    __module__ = "scipy_imsl"

    _entry: str
    _trials: list[Trial]
    _verdict: Verdict
    _sentences: list[str]

    @classmethod
    def _of(cls, entry: str, trials: list[Trial]) -> "Comparison":
        self = cls()
        self._entry, self._trials = entry, trials
        self._verdict, self._sentences = conclude(trials)
        return self

    def __repr__(self) -> str:
        return self._text(rendering.WIDTH)

    def _text(self, width: int) -> str:
        return rendering.text(self._trials, self._sentences, self._verdict is not Verdict.AGREE, width)

    def _repr_html_(self) -> str:
        return rendering.html(self._trials, self._sentences, _COLOURS.get(self._verdict, rendering.GOOD))

    def to_dict(self) -> dict[str, Any]:
        """
        Give the comparison as plain data, fit for JSON.

        Returns
        -------
        dict
            ``entry``; ``verdict``, the gravest of ``"false success"``, ``"failed"``,
            ``"different local minima"``, ``"equally good solutions"`` and ``"agree"``; ``summary``, the
            verdict in words; and ``rows``, a dict for each method with ``method``, ``value``,
            ``violation``, ``residual``, ``evaluations``, ``time`` (in seconds), ``claimed``, ``judged``,
            ``message`` and ``x``. What is missing or not finite is None.

        Examples
        --------
        >>> import scipy_imsl as imsl
        >>> imsl.compare("minimize_scalar", lambda x: (x - 2) ** 2).to_dict()["verdict"]
        'agree'
        """
        return {
            "entry": self._entry,
            "verdict": self._verdict.value,
            "summary": " ".join(self._sentences),
            "rows": [rendering.data(trial) for trial in self._trials],
        }

    def assert_agree(self) -> None:
        """
        Raise unless the methods agree, or found equally good solutions.

        Raises
        ------
        AssertionError
            With the verdict and the table as its message.

        Examples
        --------
        >>> import scipy_imsl as imsl
        >>> imsl.compare("linprog", [-1, -2], [[1, 1]], [4]).assert_agree()
        """
        __tracebackhide__ = True  # pytest then shows the user's line
        if not self._verdict.is_agreement:
            raise AssertionError(repr(self))

    def plot(self, ax: Any = None) -> Any:
        """
        Draw each method's convergence against its function evaluations.

        The height is the gap to the best answer's value, as a share of the gap at the start, or the
        relative violation if that is larger. A linear program shows only where each method ended.
        This needs matplotlib, from the ``plot`` extra.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> import scipy_imsl as imsl
        >>> comparison = imsl.compare("minimize_scalar", lambda x: x**4 - x)
        >>> comparison.plot(Figure().subplots()).get_xlabel()
        'function evaluations'
        """
        return plotting.plot(self._trials, f"{self._entry}: {self._verdict.value}", ax)
