"""A result whose costly fields are computed on first use."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias

from scipy.optimize import OptimizeResult

Group: TypeAlias = tuple[Collection[str], Callable[[], Mapping[str, Any]]]


def defer(result: OptimizeResult, names: Collection[str], compute: Callable[[], Mapping[str, Any]]) -> None:
    """Give a result the fields `names`, which one call of `compute` returns when one is first needed.

    `compute` must call none of the user's functions, and read no array that the user can reach.
    """
    state = result.__dict__
    state["_deferred"] = (*state.get("_deferred", ()), (names, compute))


def pending(result: OptimizeResult) -> list[str]:
    """The fields that have not been computed yet."""
    groups = result.__dict__.get("_deferred", ())
    return [name for names, _ in groups for name in names if not dict.__contains__(result, name)]


def _settle(result: OptimizeResult, key: object = None) -> None:
    """Compute the group that holds `key`, or all groups. A field that was set meanwhile keeps its value."""
    state = result.__dict__
    for group in state.get("_deferred", ()):
        if key is None or key in group[0]:
            for name, value in group[1]().items():
                dict.setdefault(result, name, value)
            state["_deferred"] = tuple(other for other in state.get("_deferred", ()) if other is not group)
    if not state.get("_deferred"):
        state.pop("_deferred", None)


def _contains(self: OptimizeResult, key: object) -> bool:
    return dict.__contains__(self, key) or any(
        key in names for names, _ in self.__dict__.get("_deferred", ())
    )


def _missing(self: OptimizeResult, key: object) -> Any:
    if key in self:
        _settle(self, key)
    if dict.__contains__(self, key):
        return dict.__getitem__(self, key)
    raise KeyError(key)


def _bool(self: OptimizeResult) -> bool:
    return dict.__len__(self) > 0 or "_deferred" in self.__dict__


def _after_settling(name: str, is_keyed: bool) -> Callable[..., Any]:
    inherited = getattr(OptimizeResult, name)

    def settling(self: OptimizeResult, *arguments: Any) -> Any:
        if is_keyed:
            _settle(self, arguments[0])
        else:
            for result in (self, *arguments):
                if isinstance(result, OptimizeResult):
                    _settle(result)
        return inherited(self, *arguments)

    settling.__name__, settling.__doc__ = name, inherited.__doc__
    return settling


def with_deferred_fields(cls: type[OptimizeResult]) -> type[OptimizeResult]:
    """Make every way of reading a dict see the deferred fields. A stored field is read as fast as before."""
    cls.__contains__, cls.__missing__, cls.__bool__ = _contains, _missing, _bool
    for name in ("get", "pop", "setdefault", "__delitem__", "__delattr__"):
        setattr(cls, name, _after_settling(name, is_keyed=True))
    views = ("keys", "values", "items", "__iter__", "__reversed__", "__len__")
    for name in (*views, "copy", "popitem", "clear", "__eq__", "__ne__", "__or__", "__reduce_ex__"):
        setattr(cls, name, _after_settling(name, is_keyed=False))
    return cls
