"""A call of one of SciPy's entry points, with its arguments by name."""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from . import stock

_PARAMETERS = {entry: inspect.signature(getattr(stock, entry)).parameters for entry in stock.__all__}
_POSITIONAL = {
    entry: [name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    for entry, parameters in _PARAMETERS.items()
}
_REQUIRED = {
    entry: {name for name in names if _PARAMETERS[entry][name].default is inspect.Parameter.empty}
    for entry, names in _POSITIONAL.items()
}
# Arguments that SciPy iterates over once. An iterator would be used up, since a call may be read many times.
# Only least_squares unpacks its `args`; elsewhere an iterator is itself the one extra argument.
_SEQUENCES = ("bounds", "constraints", "bracket", "args")


class Origin(NamedTuple):
    """The call of an older function, such as `fmin_bfgs`, that a `Call` restates."""

    name: str
    given: Mapping[str, Any]
    run: Callable[[Callable[..., Any]], Any]  # has SciPy's function solve it for this objective


@dataclass(frozen=True, slots=True)
class Call:
    """`given` holds only what the caller passed, so that each side keeps its own defaults."""

    entry: str
    given: Mapping[str, Any]
    origin: Origin | None = None

    @classmethod
    def bind(cls, entry: str, args: tuple[Any, ...], kwargs: Mapping[str, Any]) -> Self | None:
        """None if the arguments do not fit the signature; SciPy then words the error."""
        given = dict(zip(_POSITIONAL[entry], args, strict=False), **kwargs)
        fits = len(given) == len(args) + len(kwargs) and _REQUIRED[entry] <= given.keys()
        if not fits or (entry != "curve_fit" and not given.keys() <= _PARAMETERS[entry].keys()):
            return None
        for name in _SEQUENCES:
            if hasattr(given.get(name), "__next__") and (name != "args" or entry == "least_squares"):
                given[name] = list(given[name])
        return cls(entry, given)

    @property
    def name(self) -> str:
        """The function that the program called."""
        return self.entry if self.origin is None else self.origin.name

    @property
    def family(self) -> str:
        """The entry point whose methods this call takes."""
        return "least_squares" if self.entry == "curve_fit" else self.entry

    def get(self, name: str, default: Any = None) -> Any:
        return self.given.get(name, default)

    def replace(self, **changes: Any) -> Self:
        return type(self)(self.entry, {**self.given, **changes}, self.origin)

    def without(self, *names: str) -> Self:
        kept = {name: value for name, value in self.given.items() if name not in names}
        return type(self)(self.entry, kept, self.origin)

    def by_scipy(self) -> Any:
        if self.origin is not None:
            return self.origin.run(self.given["fun"])
        return stock.relay(getattr(stock, self.entry), **self.given)

    def by_drop_in(self) -> Any:
        return drop_in(self.entry)(**self.given)


def drop_in(entry: str) -> Any:
    return getattr(sys.modules[__name__.partition(".")[0]], entry)
