"""What the user may say about finite differences."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, TypeAlias

from .._core.types import Array

Mapper: TypeAlias = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]


class Scheme(IntEnum):
    FORWARD = 0
    CENTRAL = 1
    SIXTH_ORDER = 2
    COMPLEX_STEP = 3


@dataclass(frozen=True, slots=True)
class DifferenceRule:
    """Steps that the user sets hold until they are shown to be too inaccurate to finish with."""

    scheme: Scheme = Scheme.FORWARD
    absolute_step: Array | None = None
    relative_step: Array | None = None
    overshoot: float = 0.0  # how far a difference may cross a bound
    mapper: Mapper | None = None  # evaluates the difference points together


@dataclass(frozen=True, slots=True)
class _Stopped:
    """A StopIteration on its way through a map, which would take it for the end of the points."""

    error: StopIteration


@dataclass(frozen=True, slots=True)
class BoundCall:
    """A function with its extra arguments, in a form that can be sent to another process."""

    function: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, x: Any) -> Any:
        try:
            value = self.function(x, *self.args)
        except StopIteration as stop:
            return _Stopped(stop)
        return value.copy() if hasattr(value, "copy") else value  # the function may reuse its output


def evaluate_all(mapper: Mapper, call: BoundCall, points: list[Any]) -> list[Any]:
    values = list(mapper(call, points))
    for value in values:
        if isinstance(value, _Stopped):
            raise value.error
    return values
