"""`auto`: the method that picks a routine from the problem's structure."""

from typing import Any

from .names import public


@public
def auto(*args: Any, **kwargs: Any) -> Any:
    """Pick a routine from the problem's structure."""
    from .minimize import minimize_auto
    from .scalar import minimize_scalar_auto

    return (minimize_scalar_auto if "bracket" in kwargs else minimize_auto)(*args, **kwargs)
