"""A line on the terminal that shows what a long run is doing."""

import shutil
import threading
import time
from typing import TextIO

_QUIET = 1.0  # seconds before anything is shown, so that a short run prints nothing
_PERIOD = 0.25


class StatusLine:
    """Inside the context, `text` and the elapsed time are redrawn in place if `stream` is a terminal."""

    def __init__(self, stream: TextIO, text: str) -> None:
        self.text, self.visible = text, stream.isatty()
        self._stream, self._done = stream, threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def __enter__(self) -> "StatusLine":
        if self.visible:
            self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._done.set()
        if self.visible:
            self._thread.join()

    def _draw(self) -> None:
        start, shown = time.monotonic(), ""
        while not self._done.wait(_PERIOD if shown else _QUIET):
            line = f"{time.monotonic() - start:.0f} s  {self.text}"[: shutil.get_terminal_size().columns - 1]
            print("\r" + line.ljust(len(shown)), end="", file=self._stream, flush=True)
            shown = line
        if shown:
            print("\r" + " " * len(shown) + "\r", end="", file=self._stream, flush=True)
