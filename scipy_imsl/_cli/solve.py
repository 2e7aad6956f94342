"""Solve the linear or quadratic program in an MPS file."""

import argparse
import contextlib
import math
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._mps import MPSProblem, read_mps
from .._mps.highs import HIGHS
from .._mps.problem import method_names
from .._plugin.table import label
from .errors import CommandError, ExitCode
from .files import replace_file
from .solution import Solution, printable
from .status_line import StatusLine

_EXIT_CODES = {0: ExitCode.SOLVED, 2: ExitCode.INFEASIBLE, 3: ExitCode.UNBOUNDED}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Exit codes: 0 optimal, 1 stopped without an answer, 2 bad arguments or input, 3 infeasible, "
        "4 unbounded."
    )
    parser.add_argument(
        "file", metavar="FILE", help="an MPS or QPS file, which may be compressed; - for standard input"
    )

    reading = parser.add_argument_group("reading")
    add = reading.add_mutually_exclusive_group().add_argument
    add("--maximize", action="store_const", const=True, help="maximize, whatever the file says")
    add("--minimize", action="store_const", const=False, dest="maximize", help="minimize, likewise")
    add = reading.add_argument
    add("--general-integers", action="store_true", help="integer columns without bounds are not binary")
    add("--encoding", metavar="NAME", help="the file's encoding, such as cp1251 (default: recognized)")
    for section in ("rhs", "ranges", "bounds"):
        add(f"--{section}", metavar="SET", help=f"the {section.upper()} set to use (default: the first)")

    add = parser.add_argument_group("solving").add_argument
    names = ", ".join(method_names())
    add("--method", type=_method, default="auto", help=f"{names} (default: auto); highs takes integers")
    add("--relax", action="store_true", help="treat integer and semicontinuous columns as continuous")
    add("--time-limit", type=_seconds, metavar="SECONDS", help="stop solving after this long")

    add = parser.add_argument_group("output").add_argument
    add("--zeros", action="store_true", help="also list the variables that are zero")
    add("--rows", action="store_true", help="also list the rows, with their activities and duals")
    add("--json", action="store_true", help="print the whole result as JSON")
    add("--output", type=Path, metavar="FILE", help="write the result to FILE.json, or the variables as CSV")


def run(arguments: argparse.Namespace) -> int:
    if arguments.output is not None:
        _check_output(arguments.output, arguments.file)
    with warnings.catch_warnings(record=True) as caught, StatusLine(sys.stderr, "reading") as status:
        warnings.simplefilter("always")
        problem = _read(arguments)
        status.text = f"solving ({problem._describe()}); Ctrl-C stops"
        solution = _solve(problem, arguments)
    for kind, texts in (("note", problem._notes), ("warning", [str(w.message) for w in caught])):
        for text in dict.fromkeys(texts):
            print(f"scipy-imsl: {kind}: {text}", file=sys.stderr)
    is_saved = False
    try:
        is_saved = arguments.output is not None and _save(solution, arguments.output)
    finally:  # the answer is not lost with the file
        _show(solution, arguments, is_saved)
    return _EXIT_CODES.get(solution.result.status, ExitCode.UNSOLVED)


def _method(text: str) -> str:
    name = text.lower().replace("-", "_").removeprefix("imsl_")
    if name not in (*method_names(), "imsl"):
        raise argparse.ArgumentTypeError(f"must be one of {', '.join(method_names())}, got {text!r}")
    return name if name in ("imsl", HIGHS) else label(name)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise argparse.ArgumentTypeError(f"must be a number of seconds, zero or more, got {text!r}")
    return seconds


def _check_output(output: Path, source: str) -> None:
    """Before the solve, so that a typing mistake does not waste it."""
    if output.is_dir():
        raise CommandError(f"--output must name a file, but {output} is a folder")
    if not output.parent.is_dir():
        raise CommandError(f"cannot write {output}: there is no folder {output.parent}")
    if output.exists() and Path(source).exists() and output.samefile(source):
        raise CommandError(f"--output would overwrite the input file {source}")


def _read(arguments: argparse.Namespace) -> MPSProblem:
    try:
        return read_mps(
            sys.stdin.buffer if arguments.file == "-" else arguments.file,
            name_rhs=arguments.rhs,
            name_ranges=arguments.ranges,
            name_bounds=arguments.bounds,
            maximize=arguments.maximize,
            binary_markers=not arguments.general_integers,
            encoding=arguments.encoding,
        )
    except ValueError as error:
        raise CommandError(error) from None
    except OSError as error:
        raise CommandError(f"cannot read {arguments.file}: {error.strerror or error}") from None


def _solve(problem: MPSProblem, arguments: argparse.Namespace) -> Solution:
    discrete, is_highs = np.count_nonzero(problem.integrality), arguments.method == HIGHS
    if discrete and not (arguments.relax or is_highs):
        exactly = "--method highs to solve it with SciPy's HiGHS, or " if problem.Q is None else ""
        raise CommandError(
            f"{arguments.file} has integer or semicontinuous columns ({discrete}). "
            f"Add {exactly}--relax to solve its relaxation."
        )
    limited = arguments.time_limit is not None and arguments.time_limit < math.inf
    options, start = {"time_limit": arguments.time_limit} if limited else None, time.perf_counter()
    try:
        with _foreign_code() if is_highs else contextlib.nullcontext():
            result, diagnosis = problem._solve(arguments.method, arguments.relax, options)
    except ValueError as error:
        raise CommandError(error) from None
    except MemoryError:
        raise CommandError(f"there is not enough memory to solve {arguments.file}") from None
    relaxed = bool(discrete and arguments.relax)
    return Solution(problem, result, diagnosis, relaxed, time.perf_counter() - start)


@contextlib.contextmanager
def _foreign_code() -> Iterator[None]:
    """HiGHS never looks for Ctrl-C, and some versions print debugging lines, which would spoil the JSON."""
    with contextlib.ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_DFL))
        stdout = os.dup(1)
        undo.callback(os.close, stdout)
        undo.callback(os.dup2, stdout, 1)
        os.dup2(2, 1)
        yield


def _save(solution: Solution, output: Path) -> bool:
    if not solution.result.success:
        print(f"scipy-imsl: note: There is no optimum, so {output} was not written.", file=sys.stderr)
        return False
    is_json = output.suffix.lower() == ".json"
    try:
        replace_file(output, (solution.as_json() + "\n").encode() if is_json else solution.as_csv())
    except OSError as error:
        raise CommandError(f"cannot write {output}: {error.strerror or error}") from None
    return True


def _show(solution: Solution, arguments: argparse.Namespace, is_saved: bool) -> None:
    if arguments.json:
        print(solution.as_json())
        return
    parts = [solution.summary()]
    if solution.has_point and (arguments.zeros or not is_saved):
        parts.append(solution.variables(arguments.zeros))
    if solution.has_point and arguments.rows:
        parts.append(solution.rows())
    if solution.diagnosis is not None:
        parts.append(solution.explanation())
    print(printable("\n\n".join(parts), sys.stdout.encoding))
