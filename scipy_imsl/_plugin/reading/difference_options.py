"""The options that govern finite differences, and the workers that evaluate them."""

import contextlib
import numbers
import os
import pickle
from collections.abc import Callable, Iterator, Mapping
from concurrent import futures
from functools import partial
from typing import Any

from ..._problem.difference_rule import DifferenceRule, Mapper, Scheme
from .options import Option, invalid, one_of, per_variable, positive_numbers

SCHEMES = {"2-point": Scheme.FORWARD, "3-point": Scheme.CENTRAL, "cs": Scheme.COMPLEX_STEP}
_DEFAULT_RULE = contextlib.nullcontext(None)


def scheme(name: str, value: Any) -> Scheme:
    return SCHEMES[one_of(*SCHEMES)(name, value)]


def workers(name: str, value: Any) -> Any:
    if isinstance(value, numbers.Integral) and (value == -1 or int(value) >= 1):
        return int(value)
    if callable(value) or hasattr(value, "map"):
        return value
    raise invalid(name, value, "a number of processes (-1 for all), a map function, an executor or a client")


DIFFERENCE_OPTIONS = {
    "diff_scheme": Option("scheme", scheme),
    "eps": Option("absolute_step", positive_numbers),
    "finite_diff_rel_step": Option("relative_step", positive_numbers),
    "workers": Option("workers", workers),
}
_SETTINGS = frozenset({"scheme", "absolute_step", "relative_step", "workers", "overshoot"})


def difference_rule(
    settings: Mapping[str, Any], n: int
) -> contextlib.AbstractContextManager[DifferenceRule | None]:
    """The rule that the settings describe. A pool of processes lives as long as the context."""
    return _DEFAULT_RULE if _SETTINGS.isdisjoint(settings) else _rule(settings, n)


@contextlib.contextmanager
def _rule(settings: Mapping[str, Any], n: int) -> Iterator[DifferenceRule]:
    with contextlib.ExitStack() as stack:
        yield DifferenceRule(
            scheme=settings.get("scheme", Scheme.FORWARD),
            absolute_step=per_variable("eps", settings.get("absolute_step"), n),
            relative_step=per_variable("the relative difference step", settings.get("relative_step"), n),
            overshoot=settings.get("overshoot", 0.0),
            mapper=_mapper(settings.get("workers", 1), stack),
        )


def _mapper(spec: Any, stack: contextlib.ExitStack) -> Mapper | None:
    if isinstance(spec, int):
        processes = _usable_cores() if spec == -1 else spec
        return None if processes == 1 else stack.enter_context(contextlib.closing(_Processes(processes)))
    if hasattr(owner := getattr(spec, "__self__", spec), "gather"):  # a Dask client, or its map
        return partial(_map_on_cluster, owner)
    return spec.map if hasattr(spec, "map") else spec


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Processes:
    """A pool that starts when it is first needed. If a process dies, it raises rather than waits."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool: futures.Executor | None = None

    def __call__(self, function: Callable[[Any], Any], points: list[Any]) -> list[Any]:
        if self._pool is None:
            try:
                pickle.dumps(function)
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                raise ValueError(
                    f"workers={self._count} sends the function and its args to other processes, so they must "
                    f"pickle: {error}. Define it at the top of a module, or pass a ThreadPoolExecutor."
                ) from None
            self._pool = futures.ProcessPoolExecutor(self._count)
        return list(self._pool.map(function, points))

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)


def _map_on_cluster(client: Any, function: Callable[[Any], Any], points: list[Any]) -> Any:
    """A Dask client's `map` returns futures, and would merge calls that look alike."""
    return client.gather(client.map(partial(_on_copy, function), points, pure=False))


def _on_copy(function: Callable[[Any], Any], point: Any) -> Any:
    """An array that came over the wire may be read-only."""
    return function(point.copy())
