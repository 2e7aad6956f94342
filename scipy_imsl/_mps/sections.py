"""The lines between the records: section headers, the objective's sense and name, and comments."""

import re

from . import records
from .errors import Malformed, quoted
from .records import Records

_QUADRATIC_HEADERS = ("QUADRATIC", "HESSIAN", "QUADS", "QUADOBJ", "QSECTION", "QMATRIX")
_MORE_ROWS = ("LAZYCONS", "USERCUTS")  # Gurobi writes one LAZYCONS for each level of laziness
_RECORDS = {
    **dict.fromkeys(("ROWS", *_MORE_ROWS), records.ROWS),
    "COLUMNS": records.COLUMNS,
    "RHS": records.RHS,
    "RANGES": records.RANGES,
    "BOUNDS": records.BOUNDS,
} | dict.fromkeys(_QUADRATIC_HEADERS, records.QUADRATIC)
_UNSUPPORTED = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
}
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX", "LAZYCONS")
_HEADERS = frozenset({*_RECORDS, *_UNSUPPORTED, *_WITH_ARGUMENT, "ENDATA"})
_SENSES = dict.fromkeys(("MAX", "MAXIMIZE", "MAXIMISE"), True) | dict.fromkeys(
    ("MIN", "MINIMIZE", "MINIMISE"), False
)
_BLANKS = "".join(map(chr, range(33)))  # what the records' tokenizer splits at
_WORD = re.compile(r"[^\x00- ]+")
# How a file in CPLEX's or lp_solve's LP format begins: with a comment, or with the sense.
_LP_FORMAT = re.compile(r"\\|/[*/]|(max|min)(imi[sz]e|imum)?\b", re.IGNORECASE)
_CONVERT = (
    "this file is in LP format, and only MPS is read. Have its writer save it as MPS, or convert it with "
    "HiGHS (pip install highspy): h = highspy.Highs(); h.readModel('model.lp'); h.writeModel('model.mps')"
)
_SAYS_MAXIMIZE = re.compile(r"\W*((obj(ective)?[ _]?)?sense\W*max|maximi[sz](e|ation)\W*$)", re.IGNORECASE)


class Sections:
    """Follows the file's structure, and tells `records` which section it is in."""

    def __init__(self, records: Records) -> None:
        self.records = records
        self.name = ""
        self.maximize: bool | None = None
        self.objective_name: str | None = None
        self.objective_name_line = 0
        self.quadratic_header: str | None = None
        self.more_rows: dict[str, None] = {}  # the headers, besides ROWS, that declared some
        self._seen: set[str] = set()
        self._awaited: str | None = None  # the header whose argument is on the next line

    def take(self, line: str, failure: str | None) -> None:
        """A line that is no record. In a section of records, `failure` says why it is none."""
        words = _WORD.findall(line)
        keyword, indented = words[0].upper(), line[0] in _BLANKS
        rest = line.strip(_BLANKS)[len(words[0]) :].strip(_BLANKS)
        # An indented comment among records must stand apart from its mark, since names may start with one.
        if keyword[0] in "*$" and (failure is None or not keyword.strip("*$")) and self._awaited != "OBJNAME":
            return
        if "ENDATA" in self._seen:
            if keyword in _HEADERS and keyword != "ENDATA" and not indented:
                raise self._error(f"the section {keyword} comes after ENDATA")
        elif self._awaited:
            self._take_argument(self._awaited, line.strip(_BLANKS))
        elif self._is_header(keyword, indented, words, failure):
            self._open(keyword, rest)
        elif failure is not None and (indented or len(words) > 2):
            raise self._error(
                failure + (f", got {quoted(' '.join(words))}" if failure[:8] == "expected" else "")
            )
        elif self._seen - {"NAME"}:
            raise self._error(f"{quoted(line.strip(_BLANKS))} is neither a known section nor a valid record")
        elif not self._seen and _LP_FORMAT.match(keyword):
            raise self._error(_CONVERT)
        else:
            raise self._error(
                f"expected NAME or ROWS, got {quoted(line.strip(_BLANKS))}. Is this an MPS file? "
                "A comment starts with *."
            )

    def finish(self) -> None:
        if not self._seen:
            raise self._error("the file is empty, or holds only comments")
        if "ENDATA" not in self._seen:
            raise self._error("the file ends before ENDATA; it may be truncated")

    @property
    def comment_says_maximize(self) -> bool:
        """As PuLP's ``*SENSE:Maximize`` does."""
        return any(map(_SAYS_MAXIMIZE.match, self.records.remarks))

    def _error(self, cause: str) -> Malformed:
        return Malformed(cause, max(self.records.line_number, 1))

    def _is_header(self, keyword: str, indented: bool, words: list[str], failure: str | None) -> bool:
        """A faulty record of a set named RHS, say, is not one."""
        if keyword not in _HEADERS:
            return False
        if failure is None or len(words) == 1 or words[1][0] in "*$":
            return True
        if indented:
            return keyword in _WITH_ARGUMENT and len(words) == 2
        return keyword in _WITH_ARGUMENT or keyword not in self._seen

    def _open(self, keyword: str, rest: str) -> None:
        if keyword in _UNSUPPORTED:
            raise self._error(f"the section {keyword} is not supported: it holds {_UNSUPPORTED[keyword]}")
        if keyword != "NAME" and rest[:1] in ("*", "$") and rest not in self.records.rows:
            rest = ""
        if keyword == "QSECTION" and rest:
            self._check_quadratic_row(rest)
        section = "QUADRATIC" if keyword in _QUADRATIC_HEADERS else keyword
        if section in _MORE_ROWS:
            if "ROWS" not in self._seen or "COLUMNS" in self._seen:
                raise self._error(f"{keyword} must come between ROWS and COLUMNS")
            self.more_rows[keyword] = None
        elif section in self._seen:
            raise self._error(f"there is a second {section} section")
        if section == "COLUMNS" and "ROWS" not in self._seen:
            raise self._error("COLUMNS must come after ROWS")
        if section in ("RHS", "RANGES", "BOUNDS", "QUADRATIC", "ENDATA") and "COLUMNS" not in self._seen:
            raise self._error(f"{keyword} must come after ROWS and COLUMNS")
        if section == "ENDATA" and not self.records.columns:
            raise self._error("the problem has no columns")
        self._seen.add(section)
        self.records.section = _RECORDS.get(keyword, records.NO_RECORDS)
        if keyword == "NAME":
            self.name = re.split(r"  |\t", rest)[0]  # remarks often follow, after a wider gap
        elif section == "QUADRATIC":
            self.quadratic_header = keyword
        elif keyword in ("OBJSENSE", "OBJNAME"):
            self._awaited = keyword
            if rest:
                self._take_argument(keyword, rest)

    def _take_argument(self, keyword: str, text: str) -> None:
        self._awaited = None
        if keyword == "OBJNAME":
            self.objective_name, self.objective_name_line = text, self.records.line_number
            return
        self.maximize = _SENSES.get(_WORD.findall(text)[0].upper())
        if self.maximize is None:
            raise self._error(f"OBJSENSE must be followed by MAX or MIN, got {quoted(text)}")

    def _check_quadratic_row(self, name: str) -> None:
        row = self.records.rows.get(name)
        if row is None:
            raise self._error(f"QSECTION names row {quoted(name)}, which is not declared in ROWS")
        if row != self.objective_row():
            raise self._error(
                f"QSECTION names row {quoted(name)}, which is not the objective: "
                "quadratic constraints are not supported"
            )

    def objective_row(self) -> int:
        """The N row that OBJNAME names, else the first; -1 if there is none."""
        if self.objective_name is None:
            return self.records.row_types.find(b"N")
        row = self.records.rows.get(self.objective_name)
        if row is None or self.records.row_types[row] != ord("N"):
            cause = f"OBJNAME names {quoted(self.objective_name)}, which is not an N row"
            raise Malformed(cause, self.objective_name_line)
        return row
