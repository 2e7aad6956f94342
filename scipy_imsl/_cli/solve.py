"""Solve the linear or quadratic program in an MPS file."""

import argparse
import math
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from .._mps import MPSError, MPSProblem, read_mps
from .._mps.problem import LP_METHODS, QP_METHOD
from .._plugin.result import IMSLResult
from .errors import CommandError, ExitCode
from .solution import Solution, printable
from .status_line import StatusLine

_METHODS = ("auto", *LP_METHODS, QP_METHOD)
_EXIT_CODES = {0: ExitCode.SOLVED, 2: ExitCode.INFEASIBLE, 3: ExitCode.UNBOUNDED}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Exit codes: 0 optimal, 1 stopped without an answer, 2 bad arguments or input, 3 infeasible, "
        "4 unbounded."
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="an MPS or QPS file, which may be compressed; - for standard input")
    add("--method", type=_method, default="auto", help=f"{', '.join(_METHODS)} (default: auto)")
    add("--relax", action="store_true", help="treat integer and semicontinuous columns as continuous")
    add("--time-limit", type=_seconds, metavar="SECONDS", help="stop solving after this long")
    add("--json", action="store_true", help="print the result as JSON, with the dual values")
    add("--output", type=Path, metavar="FILE.csv", help="write the variables to this CSV file")


def run(arguments: argparse.Namespace) -> int:
    if arguments.output is not None:
        _check_output(arguments.output, arguments.file)
    with warnings.catch_warnings(record=True) as caught, StatusLine(sys.stderr, "reading") as status:
        warnings.simplefilter("always")
        problem = _read(arguments.file)
        status.text = f"solving ({problem._describe()}); Ctrl-C stops"
        start = time.perf_counter()
        result = _solve(problem, arguments)
        solution = Solution(problem, result, time.perf_counter() - start)
    for kind, texts in (("note", problem._notes), ("warning", [str(w.message) for w in caught])):
        for text in dict.fromkeys(texts):
            print(f"scipy-imsl: {kind}: {text}", file=sys.stderr)
    try:
        if arguments.output is not None:
            _save(solution, arguments.output)
    except CommandError:
        _show(solution, arguments.json, listed=True)  # the answer is not lost with the file
        raise
    _show(solution, arguments.json, listed=arguments.output is None)
    return _EXIT_CODES.get(result.status, ExitCode.UNSOLVED)


def _method(text: str) -> str:
    name = text.lower().replace("-", "_").removeprefix("imsl_")
    if name not in (*_METHODS, "imsl"):
        raise argparse.ArgumentTypeError(f"must be one of {', '.join(_METHODS)}, got {text!r}")
    return "imsl" if name == "imsl" else f"imsl-{name}"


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


def _read(file: str) -> MPSProblem:
    try:
        return read_mps(sys.stdin.buffer if file == "-" else file)
    except MPSError as error:
        raise CommandError(error) from None
    except OSError as error:
        raise CommandError(f"cannot read {file}: {error.strerror or error}") from None


def _solve(problem: MPSProblem, arguments: argparse.Namespace) -> IMSLResult:
    if (discrete := np.count_nonzero(problem.integrality)) and not arguments.relax:
        raise CommandError(
            f"{arguments.file} has integer or semicontinuous columns ({discrete}). Add --relax to solve its "
            "relaxation, or use a mixed-integer solver such as scipy.optimize.milp."
        )
    limited = arguments.time_limit is not None and arguments.time_limit < math.inf
    try:
        return problem.solve(
            arguments.method, arguments.relax, {"time_limit": arguments.time_limit} if limited else None
        )
    except ValueError as error:
        raise CommandError(error) from None
    except MemoryError:
        raise CommandError(f"there is not enough memory to solve {arguments.file}") from None


def _save(solution: Solution, output: Path) -> None:
    if not solution.found:
        print(f"scipy-imsl: note: There is no solution, so {output} was not written.", file=sys.stderr)
        return
    try:
        solution.write_csv(output)
    except OSError as error:
        raise CommandError(f"cannot write {output}: {error.strerror or error}") from None


def _show(solution: Solution, as_json: bool, listed: bool) -> None:
    if as_json:
        print(solution.as_json())
        return
    print(printable(solution.summary(), sys.stdout.encoding))
    if listed and solution.found:
        print("\n" + printable(solution.table(), sys.stdout.encoding))
