"""The ``scipy-imsl`` command.

A subcommand is a module with a one-line docstring, ``configure(parser)``, which declares its arguments,
and ``run(arguments)``, which returns the exit code or raises `CommandError`. List it in `_COMMANDS`.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import metadata

from . import compare, run, solve
from .errors import CommandError, ExitCode

_COMMANDS = {"solve": solve, "run": run, "compare": compare}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    arguments = _parser().parse_args(argv)
    try:
        code = _COMMANDS[arguments.command].run(arguments)
        sys.stdout.flush()
    except CommandError as error:
        print(f"scipy-imsl: error: {error}", file=sys.stderr)
        return ExitCode.BAD_INPUT
    except KeyboardInterrupt:
        print("scipy-imsl: interrupted", file=sys.stderr)
        return ExitCode.INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough; keep the final flush quiet too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitCode.BROKEN_PIPE
    return int(code)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scipy-imsl", description="IMSL's optimization routines for SciPy.")
    parser.add_argument("--version", action="version", version=f"scipy-imsl {_version()}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        # No abbreviations: one that works today would break when a flag is added.
        summary = module.__doc__
        module.configure(commands.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    return parser


def _version() -> str:
    try:
        return metadata.version("scipy-imsl")
    except metadata.PackageNotFoundError:
        return "(not installed)"
