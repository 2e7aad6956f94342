"""`register()`: teaching SciPy's entry points our methods by rebinding their names."""

import functools
import inspect
import logging
import sys
import threading
from collections.abc import Callable
from typing import Any

import scipy_imsl

from . import stock
from .names import routine_name

_log = logging.getLogger("scipy_imsl")
_lock = threading.RLock()


def _wrap(entry: str) -> Callable[..., Any]:
    original = getattr(stock, entry)
    position = list(inspect.signature(original).parameters).index("method")

    @functools.wraps(original)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        method = args[position] if len(args) > position else kwargs.get("method")
        return (getattr(scipy_imsl, entry) if routine_name(method) else original)(*args, **kwargs)

    return wrapper


_WRAPPERS = {entry: _wrap(entry) for entry in stock.__all__}


def _rebind(replacements: dict[int, Any]) -> bool:
    changed = False
    for module_name, module in list(sys.modules.items()):
        if module_name.partition(".")[0] == "scipy_imsl":
            continue
        for name, value in list(getattr(module, "__dict__", {}).items()):
            if id(value) in replacements:
                setattr(module, name, replacements[id(value)])
                _log.debug("rebound %s.%s", module_name, name)
                changed = True
    return changed


class _Registration:
    def __enter__(self) -> None:
        return None

    def __exit__(self, *exception: object) -> None:
        unregister()


def register() -> _Registration:
    """Teach SciPy's entry points our methods."""
    with _lock:
        _rebind({id(getattr(stock, entry)): wrapper for entry, wrapper in _WRAPPERS.items()})
    return _Registration()


def unregister() -> None:
    """Undo `register`."""
    with _lock:
        _rebind({id(wrapper): getattr(stock, entry) for entry, wrapper in _WRAPPERS.items()})
