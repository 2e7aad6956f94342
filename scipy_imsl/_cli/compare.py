"""Run a Python program unchanged, check each of its SciPy optimizations against ours, and report."""

import argparse
import atexit
import contextlib
import json
import os
import sys
from pathlib import Path

from .._compare.audit import Audit
from .._compare.report import Report
from .._plugin.rebinding import Layer
from .errors import CommandError
from .program import Program, add_program_arguments


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", metavar="FILE", help="also save the report as JSON")
    parser.add_argument("--html", metavar="FILE", help="also save the report as a web page")
    add_program_arguments(parser, "[--json FILE] [--html FILE] ")


def run(arguments: argparse.Namespace) -> int:
    program = Program.from_arguments(arguments)
    json_file, html_file = (_destination(name, program) for name in (arguments.json, arguments.html))
    if json_file is not None and json_file == html_file:
        raise CommandError(f"--json and --html must be different files, got {arguments.json!r} for both")
    audit, folder, process = Audit(), os.getcwd(), os.getpid()

    def finish() -> None:
        if os.getpid() == process:  # and not a fork of it
            _deliver(Report(program.name, list(audit.sites.values()), folder), json_file, html_file)

    atexit.register(finish)  # first in, so it runs after the program's own handlers and threads
    Layer("compare", audit)
    return program.run()


def _destination(name: str | None, program: Program) -> Path | None:
    """Checked before a long run, and fixed before the program can change directory."""
    if name is None:
        return None
    path = Path(name).absolute()
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise CommandError(f"cannot write the report to {name!r}")
    if path.suffix == ".py" or path.resolve() == Path(program.name).resolve():
        raise CommandError(f"the report must not overwrite a program, got {name!r}")
    return path


def _deliver(report: Report, json_file: Path | None, html_file: Path | None) -> None:
    lines = [report.text()]
    for path, render in (
        (json_file, lambda: json.dumps(report.data(), indent=2) + "\n"),
        (html_file, report.html),
    ):
        if path is not None:
            try:
                path.write_text(render(), encoding="utf-8", errors="backslashreplace")
            except OSError as error:
                lines.append(f"scipy-imsl: error: cannot write the report: {error}")
    with contextlib.suppress(
        OSError, ValueError, AttributeError
    ):  # the program may have closed or replaced it
        sys.stdout.flush()
    with contextlib.suppress(OSError, ValueError):
        print("\n\n".join(lines), file=sys.__stderr__, flush=True)
