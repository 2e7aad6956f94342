"""The result of `compare`."""

from typing import Any

from . import plotting, rendering
from .trials import Trial
from .verdicts import Verdict, conclude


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
    >>> comparison.verdict, [row["judged"] for row in comparison.rows]
    ('agree', ['optimal', 'optimal', 'optimal'])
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

    @property
    def verdict(self) -> str:
        """
        The outcome, in a word or three.

        A disagreement is ``"false success"``, ``"failed"`` or ``"different local minima"``. An agreement is
        ``"equally good solutions"``, ``"agree within noise"`` or ``"agree"``. It is ``"not compared"`` if the
        answers could not be judged.
        """
        return self._verdict.value

    @property
    def rows(self) -> list[dict[str, Any]]:
        """
        A dict for each method, in the order of the table.

        The keys are ``method``, ``value``, ``violation``, ``residual``, ``evaluations``, ``time`` (in
        seconds), ``claimed``, ``judged``, ``message`` and ``x``. What is missing or not finite is None.
        """
        return [rendering.data(trial) for trial in self._trials]

    def __repr__(self) -> str:
        return self._text(rendering.WIDTH)

    def _text(self, width: int) -> str:
        return rendering.text(self._trials, self._sentences, self._verdict is not Verdict.AGREE, width)

    def _repr_html_(self) -> str:
        return rendering.html(self._trials, self._sentences, rendering.colour(self._verdict))

    def to_dict(self) -> dict[str, Any]:
        """
        Give the comparison as plain data, fit for JSON.

        Returns
        -------
        dict
            ``entry``, `verdict`, `rows`, and ``summary``, which is the verdict in sentences.

        Examples
        --------
        >>> import scipy_imsl as imsl
        >>> imsl.compare("minimize_scalar", lambda x: (x - 2) ** 2).to_dict()["verdict"]
        'agree'
        """
        return {
            "entry": self._entry,
            "verdict": self.verdict,
            "summary": " ".join(self._sentences),
            "rows": self.rows,
        }

    def assert_agree(self) -> None:
        """
        Raise unless the `verdict` is an agreement.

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
