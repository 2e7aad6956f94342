"""`compare()`: one problem solved by several methods, and each answer judged on its merits."""

from .comparison import Comparison
from .entry import compare

__all__ = ["Comparison", "compare"]
