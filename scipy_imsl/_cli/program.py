"""Running another Python program in this process, as ``python`` itself would."""

import argparse
import builtins
import os
import runpy
import sys
import zipfile
from dataclasses import dataclass
from importlib.util import find_spec
from types import ModuleType, TracebackType
from typing import Self

from .errors import CommandError, ExitCode

_UNCAUGHT = 1  # Python's exit code after a traceback
_WRAPPERS = (
    "runpy",
    "scipy_imsl._cli",
    "scipy_imsl._compare",
    "scipy_imsl._plugin.calls",
    "scipy_imsl._plugin.rebinding",
)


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
        name = words[0]
        if arguments.is_module:
            sys.path.insert(0, os.getcwd())
            package = name.partition(".")[0]  # to look deeper would run the package's code
            if not package or find_spec(package) is None:
                raise CommandError(f"no module named {name!r}")
        elif not os.access(name, os.R_OK):
            raise CommandError(
                f"cannot open {name!r}: " + ("not allowed" if os.path.exists(name) else "no such file")
            )
        return cls(name, words[1:], arguments.is_module)

    def run(self) -> int:
        """The program's `SystemExit` passes through; any other exception is shown as Python would."""
        sys.argv = [self.name, *self.arguments]
        try:
            if self.is_module:
                runpy.run_module(self.name, run_name="__main__", alter_sys=True)
            else:
                self._run_script()
        except SystemExit:
            raise
        except BaseException as error:
            _show(error)
            return ExitCode.INTERRUPTED if isinstance(error, KeyboardInterrupt) else _UNCAUGHT
        return 0

    def _run_script(self) -> None:
        path = os.path.abspath(self.name)
        if os.path.isdir(path) or zipfile.is_zipfile(path):
            runpy.run_path(self.name, run_name="__main__")
            return
        if not sys.flags.safe_path:
            sys.path[0] = os.path.dirname(os.path.realpath(path))
        with open(path, "rb") as file:
            code = compile(file.read(), path, "exec", dont_inherit=True)
        # It stays in place, since the program's threads and exit handlers may still pickle its names.
        main = sys.modules["__main__"] = ModuleType("__main__")
        vars(main).update(__file__=path, __cached__=None, __builtins__=builtins)
        exec(code, vars(main))


def _show(error: BaseException) -> None:
    """Print the traceback without the frames that plain Python would not have had."""
    seen, pending = set(), [error]
    while pending:
        current = pending.pop()
        seen.add(id(current))
        current.__traceback__ = _without_our_frames(current.__traceback__)
        pending += [
            e for e in (current.__cause__, current.__context__) if e is not None and id(e) not in seen
        ]
    sys.excepthook(type(error), error, error.__traceback__)


def _without_our_frames(traceback: TracebackType | None) -> TracebackType | None:
    entries = []
    while traceback is not None:
        if not str(traceback.tb_frame.f_globals.get("__name__")).startswith(_WRAPPERS):
            entries.append(traceback)
        traceback = traceback.tb_next
    for entry in reversed(entries):
        traceback = TracebackType(traceback, entry.tb_frame, entry.tb_lasti, entry.tb_lineno)
    return traceback
