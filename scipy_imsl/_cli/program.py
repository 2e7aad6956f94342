"""Starting the user's program in a fresh interpreter, so that it runs exactly as under ``python``.

This process will not do: it has imported NumPy already. The ``startup`` folder on PYTHONPATH is what reaches
the new one, and every process that the program starts in turn.
"""

import argparse
import contextlib
import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from importlib.machinery import PathFinder
from importlib.util import find_spec
from typing import Self

from .errors import CommandError
from .inside import Orders

_STARTUP = os.path.join(os.path.dirname(os.path.abspath(__file__)), "startup")
_PASSED_ON = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2")
_KILLED = 128  # plus the signal's number, as shells report it


def add_program_arguments(parser: argparse.ArgumentParser, own_options: str = "") -> None:
    parser.usage = f"%(prog)s [-h] {own_options}(SCRIPT | -m MODULE) [ARGUMENT ...]"
    parser.allow_abbrev = False  # or the program's own options could be taken for ours
    parser.add_argument("-m", dest="is_module", action="store_true", help="run a module, as python -m does")
    parser.add_argument(
        "program",
        nargs=argparse.REMAINDER,
        metavar="SCRIPT | MODULE",
        help="the program; everything after it is passed on to it",
    )


@dataclass(frozen=True, slots=True)
class Program:
    name: str
    arguments: list[str]
    is_module: bool

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace) -> Self:
        words = arguments.program[1:] if arguments.program[:1] == ["--"] else arguments.program
        if not words:
            raise CommandError("give the script to run, or -m and a module")
        if sys.flags.no_site:
            raise CommandError("Python's flag -S cannot be used, since the program is reached through site")
        name = words[0]
        if arguments.is_module:
            package = name.partition(".")[0]  # to look deeper would run the package's code
            if not package or not (PathFinder.find_spec(package, [os.getcwd()]) or find_spec(package)):
                raise CommandError(f"no module named {name!r}")
        elif not os.access(name, os.R_OK):
            raise CommandError(
                f"cannot open {name!r}: " + ("not allowed" if os.path.exists(name) else "no such file")
            )
        return cls(name, words[1:], arguments.is_module)

    def become(self, orders: Orders) -> int:
        """Replace this process by the program, so that its process id and its signals are the program's."""
        if os.name != "posix":
            return self.run(orders)
        sys.stdout.flush()
        os.execve(sys.executable, self._command(), _environment(orders))

    def run(self, orders: Orders) -> int:
        """Wait for the program, pass signals on to it, and return its exit code."""
        child: subprocess.Popen[bytes] | None = None

        def pass_on(number: int, frame: object) -> None:
            if child is None:
                raise SystemExit(_KILLED + number)
            if number != signal.SIGINT or not _shares_ctrl_c():
                child.send_signal(number)

        with contextlib.ExitStack() as undo:
            for number in filter(None, (getattr(signal, name, None) for name in _PASSED_ON)):
                if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup; the program inherits it
                    with contextlib.suppress(ValueError):  # only the main thread may set a handler
                        undo.callback(signal.signal, number, signal.signal(number, pass_on))
            child = subprocess.Popen(self._command(), env=_environment(orders), close_fds=False)
            code = child.wait()
        return _KILLED - code if code < 0 else code

    def _command(self) -> list[str]:
        """With this interpreter's flags. -E and -I would hide PYTHONPATH: `_environment` stands in."""
        flags = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
        flags = [flag for flag in flags if flag not in ("-E", "-I")] + ["-s", "-P"] * sys.flags.isolated
        if getattr(sys.__stdout__, "write_through", False):
            flags.append("-u")
        return [sys.executable, *flags, "-m" if self.is_module else "--", self.name, *self.arguments]


def _environment(orders: Orders) -> dict[str, str]:
    is_hidden = sys.flags.ignore_environment
    kept = {name: text for name, text in os.environ.items() if not (is_hidden and name.startswith("PYTHON"))}
    return (
        kept
        | orders.environment()
        | {
            "PYTHONPATH": os.pathsep.join(filter(None, [_STARTUP, kept.get("PYTHONPATH")])),
            "SCIPY_IMSL_INSTALLATION": os.pathsep.join([sys.prefix, _STARTUP]),
        }
    )


def _shares_ctrl_c() -> bool:
    """A terminal signals every process in its foreground, so the program has been interrupted already."""
    if os.name != "posix":
        return True
    for stream in range(3):
        with contextlib.suppress(OSError):
            return os.tcgetpgrp(stream) == os.getpgrp()
    return False
