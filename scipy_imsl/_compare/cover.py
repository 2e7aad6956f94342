"""Keeping the extra solves of an audit from being noticed by the program."""

import contextlib
import logging
import random
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np


class Cover:
    """A thread under it does not print, warn or log, and does not move the global random generators.

    The streams and warning filters belong to the process, so the first thread in replaces them and the
    last one out puts them back. None waits for another: a user's function may itself wait for a thread.
    """

    def __init__(self) -> None:
        self._threads: set[int] = set()
        self._lock = threading.Lock()
        self._shared = contextlib.ExitStack()

    @property
    def is_on(self) -> bool:
        return threading.get_ident() in self._threads

    @contextlib.contextmanager
    def on(self) -> Iterator[None]:
        with self._lock:
            if not self._threads:
                self._replace_shared_state()
            self._threads.add(threading.get_ident())
        try:
            with np.errstate(all="ignore"):
                yield
        finally:
            with self._lock:
                self._threads.remove(threading.get_ident())
                if not self._threads:
                    self._shared.close()

    def _replace_shared_state(self) -> None:
        shared = self._shared
        shared.enter_context(warnings.catch_warnings(action="ignore"))
        for name in ("stdout", "stderr"):
            shared.callback(setattr, sys, name, getattr(sys, name))
            setattr(sys, name, _Muted(getattr(sys, name), self))
        if threading.active_count() == 1:  # other threads would lose records, and draw numbers twice
            shared.callback(logging.disable, logging.root.manager.disable)
            logging.disable()
            shared.callback(random.setstate, random.getstate())
            shared.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002


class _Muted:
    """A stream that drops what is written under cover."""

    def __init__(self, stream: Any, cover: Cover) -> None:
        self._stream, self._cover = stream, cover

    def write(self, text: str) -> int:
        return len(text) if self._cover.is_on else self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
