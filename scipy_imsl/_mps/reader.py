"""`read_mps`."""

import contextlib
import math
import numbers
import os
from typing import IO, Any

import numpy as np

from .._plugin.reading.options import flag, invalid, warn
from .._plugin.rebinding import log
from .._plugin.table import public
from .assembly import column_bounds, hessian_of, matrix_of, row_limits
from .errors import Malformed, MPSError, listed, quoted
from .problem import MPSProblem
from .records import BOUNDS, RANGES, RHS, Records
from .sections import Sections
from .source import MAX_SIZE, TOO_LARGE, Source

_SET_SECTIONS = {RHS: "RHS", RANGES: "RANGES", BOUNDS: "BOUNDS"}


@public
def read_mps(
    file: str | bytes | os.PathLike[Any] | IO[Any],
    *,
    name_rhs: str | None = None,
    name_ranges: str | None = None,
    name_bounds: str | None = None,
    positive_infinity: float = math.inf,
    negative_infinity: float = -math.inf,
    maximize: bool | None = None,
    binary_markers: bool = True,
    encoding: str | None = None,
) -> MPSProblem:
    """
    Read a linear or quadratic program from an MPS file, in fixed or free format.

    Compression (gzip, bzip2, xz) and the text's encoding are recognized from the content. Where a
    convention shaped the reading, a note is logged to the ``"scipy_imsl"`` logger at level ``INFO``.
    See :doc:`/routines/read_mps`.

    Parameters
    ----------
    file : path or file object
        A file object may be binary or text. It is read to its end and left open.
    name_rhs, name_ranges, name_bounds : str, optional
        The set to use from the RHS, RANGES and BOUNDS sections. Case matters. Default: the first of each.
    positive_infinity, negative_infinity : float, optional
        What to store for an absent upper and lower limit.
    maximize : bool, optional
        The sense, in place of the file's. PuLP, GLPK and python-mip do not write it.
    binary_markers : bool, optional
        Whether a column between integer markers that has no entry in BOUNDS is binary, as most solvers read
        it. If false it has no upper bound.
    encoding : str, optional
        The text's encoding, such as ``"cp1251"``. Default: UTF-8, UTF-16 or UTF-32, else Windows-1252.

    Returns
    -------
    MPSProblem
        The data, in the file's own sense, and the names.

    Raises
    ------
    MPSError
        If the file is malformed, truncated or too large, has a section that is not supported, or lacks a
        set that was asked for.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import io, scipy_imsl as imsl
    >>> text = '''
    ... OBJSENSE MAX
    ... ROWS
    ...  N profit
    ...  L wood
    ... COLUMNS
    ...  chairs profit 30 wood 2
    ...  tables profit 50 wood 5
    ... RHS
    ...  stock wood 40
    ... ENDATA
    ... '''
    >>> problem = imsl.read_mps(io.StringIO(text))
    >>> problem.column_names, problem.c, problem.upper_range
    (['chairs', 'tables'], array([30., 50.]), array([40.]))
    """
    for name, value in (("name_rhs", name_rhs), ("name_ranges", name_ranges), ("name_bounds", name_bounds)):
        if not isinstance(value, str | None):
            raise invalid(name, value, "a string or None")
    for name, limit in (("positive_infinity", positive_infinity), ("negative_infinity", negative_infinity)):
        if not isinstance(limit, numbers.Real) or math.isnan(limit):
            raise invalid(name, limit, "a number")
    maximize = None if maximize is None else flag("maximize", maximize)
    binary_markers = flag("binary_markers", binary_markers)
    _check_encoding(encoding)
    records = Records(*(None if name is None else str(name) for name in (name_rhs, name_ranges, name_bounds)))
    sections, filename = Sections(records), _name_of(file)
    try:
        with _opened(file) as stream:
            source = Source(stream, encoding)
            for block in source:
                records.feed(block, sections.take)
        sections.finish()
        problem = _assemble(records, sections, filename, binary_markers)
    except Malformed as fault:
        raise MPSError(fault.cause, filename, fault.line or records.line_number + 1) from None
    if source.code_page and not all(map(str.isascii, (*records.rows, *records.columns))):
        problem._notes.append(
            "The file is not UTF-8, so its names were read as Windows-1252. "
            "For another code page pass --encoding, or encoding= to read_mps."
        )
    _set_sense(problem, sections, maximize)
    for note in problem._notes:
        log.info("read_mps: %s", note)
    problem._store_infinities(float(positive_infinity), float(negative_infinity))
    return problem


def _check_encoding(encoding: Any) -> None:
    try:
        if encoding is not None:
            "ROWS".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise invalid("encoding", encoding, "the name of a text encoding, such as 'cp1251'") from None


def _set_sense(problem: MPSProblem, sections: Sections, maximize: bool | None) -> None:
    if maximize is not None:
        problem.maximize = maximize
        if sections.maximize not in (None, maximize):
            problem._notes.append("The sense that was asked for overrides the file's OBJSENSE.")
    elif sections.maximize is None and sections.comment_says_maximize:
        warn(
            "A comment in the file says to maximize, but without an OBJSENSE section it is minimized. "
            "Pass --maximize, or maximize=True to read_mps."
        )


def _name_of(file: Any) -> str | None:
    name = getattr(file, "name", None) if hasattr(file, "read") else file
    return os.fsdecode(name) or None if isinstance(name, str | bytes | os.PathLike) else None


def _opened(file: Any) -> contextlib.AbstractContextManager[IO[Any]]:
    if hasattr(file, "read"):
        return contextlib.nullcontext(file)
    if not isinstance(file, str | bytes | os.PathLike):
        raise TypeError(f"file must be a path or an open file, got {file!r}")
    if os.stat(file).st_size > MAX_SIZE:
        raise Malformed(TOO_LARGE)
    return open(file, "rb")


def _assemble(records: Records, sections: Sections, filename: str | None, binary_markers: bool) -> MPSProblem:
    names, columns = list(records.rows), list(records.columns)
    objective = sections.objective_row()
    notes = _check_sets(records) + _check_bounded_only(records)
    matrix = matrix_of(records.matrix, names, columns)
    matrix.eliminate_zeros()
    kept = np.flatnonzero(np.frombuffer(records.row_types, dtype="S1") != b"N")
    lower_range, upper_range = row_limits(records)
    lower_bound, upper_bound = column_bounds(records, binary_markers, notes)
    offset = 0.0 - records.rhs.get(objective, 0.0)
    if not math.isfinite(offset):
        raise Malformed("the objective's constant in RHS must be finite", records.line_number)
    if (dropped := len(names) - kept.size - 1) > 0:
        notes.append(f"The objective is {quoted(names[objective])}; other N rows ({dropped}) were dropped.")
    if sections.more_rows:
        notes.append(f"The rows of {' and '.join(sections.more_rows)} are ordinary constraints.")
    problem = MPSProblem(
        c=matrix[[objective]].toarray()[0] if objective >= 0 else np.zeros(len(columns)),
        offset=offset,
        maximize=bool(sections.maximize),
        A=matrix[kept],
        Q=hessian_of(records.hessian, columns, sections.quadratic_header, notes),
        lower_range=lower_range[kept],
        upper_range=upper_range[kept],
        lower_bound=lower_bound,
        upper_bound=upper_bound,
        integrality=np.array(records.integrality, dtype=np.intp),
        filename=filename,
        name=sections.name,
        row_names=[names[row] for row in kept.tolist()],
        column_names=columns,
        name_objective=names[objective] if objective >= 0 else None,
        name_rhs=records.sets[RHS].chosen,
        name_ranges=records.sets[RANGES].chosen,
        name_bounds=records.sets[BOUNDS].chosen,
    )
    problem._notes += notes
    return problem


def _check_sets(records: Records) -> list[str]:
    """Refuse a set that the file lacks. Return a note for each section whose later sets went unused."""
    notes = []
    for section, header in _SET_SECTIONS.items():
        sets = records.sets[section]
        found = listed(sets.seen)
        if sets.asked and sets.chosen not in sets.seen:
            cause = f"there is no {header} set named {sets.chosen!r}; the file has {found or 'none'}"
            raise Malformed(cause, records.line_number)
        if not sets.asked and len(sets.seen) > 1:
            notes.append(
                f"{header} has several sets ({found}); only the first is used. "
                f"Choose with --{header.lower()}, or name_{header.lower()}= of read_mps."
            )
    return notes


def _check_bounded_only(records: Records) -> list[str]:
    """OR-Tools writes an unused variable in BOUNDS alone. A misspelt name looks the same."""
    if not (added := records.bounded_only):
        return []
    declared = {name.casefold() for name in list(records.columns)[: -len(added)]}
    if suspects := [name for name in added if name.casefold() in declared]:
        warn(
            f"BOUNDS names columns that differ only in case from those in COLUMNS: {listed(suspects)}. "
            "Names keep their case, so these are separate columns."
        )
    return [f"Columns that appear only in BOUNDS are in no row and have no cost: {listed(added)}."]
