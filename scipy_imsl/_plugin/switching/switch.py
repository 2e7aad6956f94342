"""`switch()`, and its decision for each call."""

import traceback
from collections.abc import Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

from ..calls import Call
from ..reading.options import invalid
from ..rebinding import Layer, log
from ..table import public, resolve, routines
from .catalogue import METHODS, Trait, method_of
from .counterparts import serve
from .yielding import Unsolved

_SMOOTH = {method.name: "auto" for method in METHODS.values() if Trait.DERIVATIVE_FREE not in method.traits}
_ROUGH = {method.name: "auto" for method in METHODS.values() if Trait.DERIVATIVE_FREE in method.traits}
_OWN_FRAMES = ("scipy_imsl", "numpy", "scipy", "contextlib")


@public
def switch(
    mapping: Mapping[str, Any] | None = None, *, derivative_free: bool = False
) -> AbstractContextManager[None]:
    """
    Run our methods wherever the process calls SciPy's.

    This does what `register` does, and also reroutes SciPy's smooth methods and defaults, at all five
    entry points and in the older functions such as ``fmin_l_bfgs_b`` and ``leastsq``, to their
    counterparts. Options and tolerances keep SciPy's meaning, and the caller still finds the replaced
    method's fields, status codes and callback conventions. A call that we cannot serve stays with SciPy.
    Each decision is logged to the ``"scipy_imsl"`` logger at level ``INFO``. See :doc:`/switching`.

    Parameters
    ----------
    mapping : dict, optional
        From the names of SciPy's methods to ours, as in ``{"SLSQP": imsl.constrained_nlp}``. Only
        the methods named are switched, whether a call names them or gets them by default. The value
        `auto` stands for the usual counterpart. If switches nest, the newest one decides alone, so
        ``switch({})`` gives every call back to SciPy.
    derivative_free : bool, optional
        Also switch Nelder-Mead, Powell, COBYLA and COBYQA, to `auto` unless `mapping` names them, and with
        them ``fmin``, ``fmin_powell`` and ``fmin_cobyla``. Where we fail, SciPy's method then runs.

    Returns
    -------
    context manager
        Optional to use. Leaving its ``with`` block, by an exception too, ends this switch.
        It may be entered again.

    Raises
    ------
    ValueError
        If a name in `mapping` is unknown, or its two methods belong to different entry points.

    See Also
    --------
    register : Teach SciPy our methods, and leave its own alone.
    compare : Find out first whether the answers would change.

    Examples
    --------
    >>> from scipy import optimize
    >>> import scipy_imsl as imsl
    >>> def legacy():
    ...     return optimize.minimize(lambda x: 1e-8 * optimize.rosen(x), [0, 0], method="L-BFGS-B")
    >>> legacy().x
    array([0., 0.])
    >>> with imsl.switch():
    ...     legacy().x.round(3)
    array([1., 1.])
    """
    chosen = _SMOOTH if mapping is None else _read_mapping(mapping)
    return Layer("switch", partial(_reroute, _ROUGH | chosen if derivative_free else chosen))


def _read_mapping(mapping: Any) -> dict[str, str]:
    if not isinstance(mapping, Mapping):
        raise TypeError(f"mapping must be a dict from SciPy's method names to our methods, got {mapping!r}")
    chosen = {}
    for name, ours in mapping.items():
        method = METHODS.get(name.lower()) if isinstance(name, str) else None
        if method is None:
            raise invalid("a key of mapping", name, "one of " + ", ".join(m.name for m in METHODS.values()))
        valid = ", ".join(("auto", *routines(method.family)))
        try:
            routine = None if ours is None else resolve(method.family, ours)
        except ValueError:
            routine = None
        if routine is None:
            rule = f"one of our methods for {method.family} ({valid}) or its string, such as 'imsl'"
            raise invalid(f"mapping[{name!r}]", ours, rule)
        chosen[method.name] = routine
    return chosen


def _reroute(chosen: Mapping[str, str], call: Call) -> Any:
    method, spent = method_of(call), 0
    if method is None:
        name, reason = call.get("method"), "it is not one of SciPy's methods"
    elif method.name not in chosen:
        is_rough = Trait.DERIVATIVE_FREE in method.traits
        name, reason = method.name, "it is derivative-free" if is_rough else "it is not in the mapping"
    else:
        try:
            result, routine = serve(call, method, chosen[method.name], may_yield=True)
        except (ValueError, TypeError) as error:
            if not _is_refusal(error):
                raise
            name, reason = method.name, str(error)
            spent = error.evaluations if isinstance(error, Unsolved) else 0
        except RuntimeError as error:
            if call.entry == "curve_fit" and _is_refusal(error):  # its way to report a failure
                _log_switch(call, method.name, chosen[method.name], False)
            raise
        else:
            _log_switch(call, method.name, routine, call.entry == "curve_fit" or result.success)
            return result
    log.info("%s: %s stays with SciPy: %s", call.name, name, reason)
    result = call.by_scipy()
    if spent and "nfev" in result:
        result["nfev"] += spent
    return result


def _log_switch(call: Call, name: str, routine: str, success: bool) -> None:
    """``run --summary`` counts these records by their wording, and reads ``imsl_success`` from them."""
    log.info("%s: %s was switched to %s", call.name, name, routine, extra={"imsl_success": bool(success)})


def _is_refusal(error: Exception) -> bool:
    """Whether our side raised it, and not the user's function. SciPy may take what we call bad input."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    return all(str(module).partition(".")[0] in _OWN_FRAMES for module in modules)
