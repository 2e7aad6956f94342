"""What is raised for a file that cannot be read."""

from collections.abc import Collection
from itertools import islice

_SHOWN = 60  # characters of the file that a message quotes
_LISTED = 8  # names in a message


class MPSError(ValueError):
    """
    An MPS file is malformed, truncated, too large, or uses a feature that is not supported.

    Parameters
    ----------
    message : str
        The cause.
    filename : str, optional
        The file's name.
    line : int, optional
        The line at which reading stopped, counted from 1.

    Attributes
    ----------
    filename : str or None
        None for an open file that has no name.
    line : int
        Counted from 1.

    Examples
    --------
    >>> import io, scipy_imsl as imsl
    >>> try:
    ...     imsl.read_mps(io.StringIO("ROWS\\n N cost\\nCOLUMNS\\n x cots 1\\n"))
    ... except imsl.MPSError as error:
    ...     print(error)
    line 4: row 'cots' is not declared in ROWS
    """

    __module__ = "scipy_imsl"

    def __init__(self, message: str, filename: str | None = None, line: int = 1) -> None:
        super().__init__(message, filename, line)
        self.filename, self.line = filename, line

    def __str__(self) -> str:
        return ("" if self.filename is None else f"{self.filename}, ") + f"line {self.line}: {self.args[0]}"


class Malformed(Exception):
    """The cause of an `MPSError`, and its line unless that is the current one. `read_mps` adds the rest."""

    def __init__(self, cause: str, line: int = 0) -> None:
        self.cause, self.line = cause, line


def quoted(text: str) -> str:
    """Text from the file, short and free of control characters."""
    return repr(text if len(text) <= _SHOWN else text[:_SHOWN] + "...")


def listed(names: Collection[str]) -> str:
    """The first few names, quoted."""
    rest = len(names) - _LISTED
    return ", ".join(map(quoted, islice(names, _LISTED))) + f" and {rest} more" * (rest > 0)
