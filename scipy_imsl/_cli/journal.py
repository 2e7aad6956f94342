"""A file through which all the processes of a program report to the command that started it.

Each record is appended at once and in one write, since workers are often ended without their exit handlers.
"""

import contextlib
import os
import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

_APPEND = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)


@dataclass(frozen=True, slots=True)
class Journal:
    path: str

    @classmethod
    @contextlib.contextmanager
    def temporary(cls) -> Iterator[Self]:
        """In a folder that only this user can enter."""
        with tempfile.TemporaryDirectory(prefix="scipy-imsl-", ignore_cleanup_errors=True) as folder:
            path = os.path.join(folder, "journal")
            open(path, "x").close()
            yield cls(path)

    def append(self, record: Any) -> None:
        """A process may outlive the command and its journal. That must not harm it."""
        with contextlib.suppress(OSError):
            file = os.open(self.path, _APPEND)
            try:
                os.write(file, pickle.dumps(record))
            finally:
                os.close(file)

    def __iter__(self) -> Iterator[Any]:
        """The last record may be cut short, if its process was killed."""
        with open(self.path, "rb") as file, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                yield pickle.load(file)
