"""`register()`: teaching SciPy's entry points our methods."""

from contextlib import AbstractContextManager

from .rebinding import Layer, end_layers
from .table import public


@public
def register() -> AbstractContextManager[None]:
    """
    Teach SciPy's entry points our methods and their names.

    Afterwards ``minimize``, ``minimize_scalar``, ``least_squares``, ``curve_fit`` and ``linprog`` of
    `scipy.optimize` take our methods, and strings such as ``"imsl-lin-prog"``, as ``method``. SciPy's
    own methods and defaults do what they did. Names that a module bound earlier, as with
    ``from scipy.optimize import linprog``, are reached too. It acts on the whole process, and a
    second call changes nothing.

    Returns
    -------
    context manager
        Optional to use. Leaving its ``with`` block takes back this call, and no other.

    See Also
    --------
    unregister : Undo it.
    switch : Also reroute SciPy's own methods.

    Examples
    --------
    >>> from scipy import optimize
    >>> import scipy_imsl as imsl
    >>> with imsl.register():
    ...     result = optimize.linprog([-1, -2], [[1, 1]], [4], method="imsl-lin-prog")
    >>> result.x, result.imsl_routine
    (array([0., 4.]), 'lin_prog')
    """
    return Layer("register")


@public
def unregister() -> None:
    """
    Undo every call of `register` and `switch`.

    SciPy's own functions are put back, also in modules that were imported in the meantime.
    If nothing is registered, nothing happens.

    See Also
    --------
    register : What this undoes.

    Examples
    --------
    >>> from scipy import optimize
    >>> import scipy_imsl as imsl
    >>> _ = imsl.register()
    >>> imsl.unregister()
    >>> optimize.linprog([1], method="imsl")
    Traceback (most recent call last):
    ValueError: Unknown solver ...
    """
    end_layers("register")
    end_layers("switch")
