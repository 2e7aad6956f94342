"""The `minimize` drop-in."""

from typing import Any

import scipy_imsl

from . import stock
from .names import resolve


def minimize_auto(*args: Any, **kwargs: Any) -> Any:
    return scipy_imsl.min_uncon_multivar(*args, **kwargs)


def minimize(fun: Any, x0: Any, args: Any = (), method: Any = None, *more: Any, **kwargs: Any) -> Any:
    name = resolve("minimize", method)
    return stock.minimize(fun, x0, args, getattr(scipy_imsl, name) if name else method, *more, **kwargs)
