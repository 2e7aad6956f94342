"""Run a Python program unchanged, check each of its SciPy optimizations against ours, and report."""

import argparse
import json
import os
import sys
from pathlib import Path

from .._compare.report import Report
from .errors import CommandError, ExitCode
from .files import replace_file
from .inside import Orders
from .journal import Journal
from .program import Program, add_program_arguments


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--check", action="store_true", help="exit with code 1 if there is a disagreement")
    parser.add_argument("--json", metavar="FILE", help="also save the report as JSON")
    parser.add_argument("--html", metavar="FILE", help="also save the report as a web page")
    add_program_arguments(parser, "[--check] [--json FILE] [--html FILE] ")


def run(arguments: argparse.Namespace) -> int:
    program = Program.from_arguments(arguments)
    json_file, html_file = (_destination(name, program) for name in (arguments.json, arguments.html))
    if json_file is not None and json_file == html_file:
        raise CommandError(f"--json and --html must be different files, got {arguments.json!r} for both")
    folder = os.getcwd()
    with Journal.temporary() as journal:
        code = program.run(Orders("compare", journal.path, plots=html_file is not None))
        report = Report(program.name, journal, folder)
    print(report.text(), file=sys.stderr)
    if json_file is not None:
        _save(json_file, json.dumps(report.data(), indent=2) + "\n")
    if html_file is not None:
        _save(html_file, report.html())
    return code or (ExitCode.DISAGREED if arguments.check and report.disagreements else 0)


def _destination(name: str | None, program: Program) -> Path | None:
    """Checked before a long run."""
    if name is None:
        return None
    path = Path(name).absolute()
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise CommandError(f"cannot write the report to {name!r}")
    if path.suffix == ".py" or path.resolve() == Path(program.name).resolve():
        raise CommandError(f"the report must not overwrite a program, got {name!r}")
    return path


def _save(path: Path, text: str) -> None:
    """A failure is reported, but the exit code stays the program's."""
    try:
        replace_file(path, text.encode("utf-8", "backslashreplace"))
    except OSError as error:
        print(f"scipy-imsl: error: cannot write {path}: {error.strerror or error}", file=sys.stderr)
