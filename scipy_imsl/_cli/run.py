"""Run a Python program with SciPy's optimizers switched to ours."""

import argparse
import sys

from .inside import Orders
from .journal import Journal
from .program import Program, add_program_arguments
from .summary import summarize


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--summary", action="store_true", help="end with a table of what was switched, what was not, and why")
    add("--derivative-free", action="store_true", help="also switch Nelder-Mead, Powell, COBYLA and COBYQA")
    add_program_arguments(parser, "[--summary] [--derivative-free] ")


def run(arguments: argparse.Namespace) -> int:
    program = Program.from_arguments(arguments)
    if not arguments.summary:
        return program.become(Orders("run", derivative_free=arguments.derivative_free))
    with Journal.temporary() as journal:
        code = program.run(Orders("run", journal.path, arguments.derivative_free))
        print(summarize(journal), file=sys.stderr)
    return code
