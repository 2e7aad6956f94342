"""`switch()`: running our methods where a program asks for SciPy's."""

from .switch import switch

__all__ = ["switch"]
