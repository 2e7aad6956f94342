"""How a subcommand ends."""

from enum import IntEnum


class ExitCode(IntEnum):
    SOLVED = 0
    UNSOLVED = 1  # a limit was reached, or the answer could not be verified
    DISAGREED = 1  # of compare --check
    BAD_INPUT = 2  # argparse uses this one too
    INFEASIBLE = 3
    UNBOUNDED = 4
    INTERRUPTED = 130  # as shells report SIGINT and SIGPIPE
    BROKEN_PIPE = 141


class CommandError(Exception):
    """A mistake in the arguments or the input. It is printed as one message, with no traceback."""
