"""Run a Python program with SciPy's optimizers switched to ours."""

import argparse

from .._plugin.switching import switch
from .program import Program, add_program_arguments


def configure(parser: argparse.ArgumentParser) -> None:
    add_program_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    program = Program.from_arguments(arguments)
    switch()  # never undone: the program's threads and exit handlers outlast its last line
    return program.run()
