"""Stand-ins for SciPy's entry points, bound to their names for as long as some `Layer` is in force.

A stand-in always serves our own methods. It gives any other call to the newest layer that has a
handler, or else to SciPy. A call of one of the older functions reaches the handler as the call of an
entry point. The module that defines a function keeps the original, so that both the original and
the stand-in can be pickled at any time.
"""

import functools
import logging
import sys
import threading
from collections.abc import Callable
from typing import Any

from . import stock
from .calls import Call
from .older import OLDER, Older
from .table import routine_name

log = logging.getLogger("scipy_imsl")
_PACKAGE = __name__.partition(".")[0]
_lock = threading.RLock()
_layers: tuple["Layer", ...] = ()  # replaced whole, so that a call reads it without the lock


class Layer:
    """In force from its creation, and in each ``with`` block on it. Leaving one ends no other layer."""

    def __init__(self, name: str, handler: Callable[[Call], Any] | None = None) -> None:
        self._name, self._handler, self._blocks = name, handler, 0
        _begin(self)

    def __enter__(self) -> None:
        with _lock:
            if self._blocks or self not in _layers:  # else this block takes over from the creation
                _begin(self)
            self._blocks += 1

    def __exit__(self, *exception: object) -> None:
        with _lock:
            self._blocks = max(self._blocks - 1, 0)
            newest = max((place for place, layer in enumerate(_layers) if layer is self), default=None)
            _keep([layer for place, layer in enumerate(_layers) if place != newest])

    def __repr__(self) -> str:
        return f"<scipy_imsl.{self._name}: {'in force' if self in _layers else 'ended'}>"


def end_layers(name: str) -> None:
    with _lock:
        _keep([layer for layer in _layers if layer._name != name])


def _begin(layer: Layer) -> None:
    global _layers
    with _lock:
        _layers = (*_layers, layer)
        _rebind(_ORIGINALS, _STAND_INS)


def _keep(layers: list[Layer]) -> None:
    global _layers
    _layers = tuple(layers)
    if not _layers:
        _rebind(_STAND_INS, _ORIGINALS)


def _rebind(old: list[Any], new: list[Any]) -> None:
    replacements = {id(before): after for before, after in zip(old, new, strict=True)}
    for module_name, module in sys.modules.copy().items():
        if str(module_name).partition(".")[0] == _PACKAGE:
            continue
        namespace = _namespace(module)
        if replacements.keys().isdisjoint(map(id, list(namespace.values()))):
            continue
        for name, value in namespace.copy().items():
            if id(value) in replacements and getattr(value, "__globals__", None) is not namespace:
                namespace[name] = replacements[id(value)]
                log.debug("%s %s.%s", "rebound" if new is _STAND_INS else "restored", module_name, name)


def _namespace(module: object) -> dict[str, Any]:
    """Read past the hooks of lazy modules and proxies, which would import or raise."""
    try:
        namespace = object.__getattribute__(module, "__dict__")
    except Exception:
        return {}
    return namespace if type(namespace) is dict else {}


def _stand_in(entry: str) -> Callable[..., Any]:
    original = getattr(stock, entry)

    @functools.wraps(original)
    def stand_in(*args: Any, **kwargs: Any) -> Any:
        call = Call.bind(entry, args, kwargs)
        if call is None:
            return stock.relay(original, *args, **kwargs)
        if routine_name(call.get("method")):
            return call.by_drop_in()
        # SciPy's curve_fit passes its work on to least_squares: that call has been decided already.
        caller = sys._getframe().f_back
        is_decided = caller is not None and caller.f_globals.get("__name__") == stock.curve_fit.__module__
        handler = None if is_decided else _newest_handler()
        return call.by_scipy() if handler is None else handler(call)

    stand_in.__module__ = __name__
    return stand_in


def _older_stand_in(older: Older) -> Callable[..., Any]:
    @functools.wraps(older.original)
    def stand_in(*args: Any, **kwargs: Any) -> Any:
        handler = _newest_handler()
        if handler is None or (call := older.restate(args, kwargs)) is None:
            return stock.relay(older.original, *args, **kwargs)
        return older.answer(call, handler(call))

    stand_in.__module__ = __name__
    return stand_in


def _newest_handler() -> Callable[[Call], Any] | None:
    for layer in reversed(_layers):
        if layer._handler is not None:
            return layer._handler
    return None


def entry_name(function: Any) -> str | None:
    """The name of the entry point or older function that `function` is, or stands in for."""
    return next((known.__name__ for known in _ORIGINALS + _STAND_INS if known is function), None)


_ORIGINALS = [*(getattr(stock, entry) for entry in stock.__all__), *(f.original for f in OLDER.values())]
_STAND_INS = [*map(_stand_in, stock.__all__), *map(_older_stand_in, OLDER.values())]
globals().update({function.__name__: function for function in _STAND_INS})  # where pickle looks for them
