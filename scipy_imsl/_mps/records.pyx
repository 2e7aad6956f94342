"""The data lines of an MPS file, checked and stored as they stream by.

The format is decided line by line, so no option is needed. A line is read by its words (free format)
and, if that names something undeclared or leaves a word over, by its columns (fixed format). Once a
line has needed its columns, they are tried first. Nothing is stored until a whole reading is valid.
A line of BOUNDS may declare a column, but only if it has no reading with the columns already declared.
"""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from libc.math cimport INFINITY, NAN, isfinite, isnan
from libc.string cimport memchr, memcpy

from scipy_imsl._mps.fields cimport (
    CODE, FIELDS, KEY, NAME, SECOND_KEY, SECOND_VALUE, VALUE, Line, Span,
    fixed_fields, free_fields, number_in, split_words, text_of,
)

from array import array

from scipy_imsl._mps.errors import Malformed, quoted
from scipy_imsl._mps.source import MAX_LINE, TOO_LONG

cdef enum Section:
    IN_NONE, IN_ROWS, IN_COLUMNS, IN_RHS, IN_RANGES, IN_BOUNDS, IN_QUADRATIC

NO_RECORDS, ROWS, COLUMNS, RHS, RANGES, BOUNDS, QUADRATIC = range(7)

cdef packed struct Entry:
    double value
    int row
    int column
    int line

cdef enum:  # the bits of milp's codes
    INTEGER = 1
    SEMICONTINUOUS = 2

cdef int KEY_COLUMN = 15  # where the third fixed field starts
cdef Py_ssize_t MAX_REMARKS = 1000  # a writer states the sense near the top
cdef str QUOTES = "'\""
cdef frozenset VALUED_BOUNDS = frozenset({"LO", "UP", "FX", "LI", "UI"})
cdef frozenset BARE_BOUNDS = frozenset({"FR", "MI", "PL", "BV", "SC", "SI"})
cdef dict SHAPES = {
    IN_ROWS: "a type (N, E, L or G) and a name",
    IN_COLUMNS: "a column and one or two pairs of a row and a value",
    IN_RHS: "a set name and one or two pairs of a row and a value",
    IN_RANGES: "a set name and one or two pairs of a row and a value",
    IN_BOUNDS: "a type, a set name, a column and, for most types, a value",
    IN_QUADRATIC: "a column and one or two pairs of a column and a value",
}


@cython.final
cdef class Entries:
    """The entries of a sparse matrix, each with the line that gave it."""

    cdef readonly bytearray packed  # of Entry, which `assembly` views as a structured array
    cdef Py_ssize_t size

    def __init__(self):
        self.packed = bytearray()

    cdef int add(self, int row, int column, double value, int line) except -1:
        cdef Entry entry = Entry(value, row, column, line)
        PyByteArray_Resize(self.packed, self.size + sizeof(Entry))  # its capacity grows geometrically
        memcpy(PyByteArray_AS_STRING(self.packed) + self.size, &entry, sizeof(Entry))
        self.size += sizeof(Entry)
        return 0


@cython.final
cdef class NamedSets:
    """The sets of one section. The chosen one is the one asked for, else the first."""

    cdef readonly str chosen
    cdef readonly bint asked
    cdef readonly dict seen
    cdef str current

    def __init__(self, str chosen):
        self.chosen, self.asked, self.seen, self.current = chosen, chosen is not None, {}, ""

    cdef bint selects(self, str name) except -1:
        """A blank name continues the set of the line before."""
        self.current = name or self.current
        self.seen[self.current] = None
        if self.chosen is None:
            self.chosen = self.current
        return self.current == self.chosen


@cython.final
cdef class Records:
    """Rows are numbered as declared, N rows included. A bound that was not given is NaN."""

    cdef public int section
    cdef readonly int line_number
    cdef readonly list remarks, bounded_only  # the comments outside records; columns that BOUNDS declared
    cdef readonly dict rows, columns, rhs, ranges, sets
    cdef readonly bytearray row_types, integrality
    cdef readonly object lower, upper
    cdef readonly Entries matrix, hessian
    cdef bint needs_columns, starred_names, in_integers, may_declare
    cdef str last_name
    cdef Line line
    # The reading of the current line:
    cdef str code, name
    cdef list keys
    cdef double[2] values

    def __init__(self, str name_rhs, str name_ranges, str name_bounds):
        self.rows, self.columns, self.rhs, self.ranges = {}, {}, {}, {}
        self.sets = {RHS: NamedSets(name_rhs), RANGES: NamedSets(name_ranges), BOUNDS: NamedSets(name_bounds)}
        self.remarks, self.bounded_only = [], []
        self.row_types, self.integrality = bytearray(), bytearray()
        self.lower, self.upper = array("d"), array("d")
        self.matrix, self.hessian = Entries(), Entries()

    def feed(self, bytes block, other_line):
        """Take whole lines. Any but a record or a comment goes to `other_line`, with the reason."""
        cdef const char* start = block
        cdef const char* end = start + len(block)
        cdef const char* stop
        cdef Py_ssize_t longest = MAX_LINE
        while start < end:
            stop = <const char*> memchr(start, c"\n", end - start)
            if stop == NULL:
                stop = end
            self.line_number += 1
            if stop - start > longest:
                raise Malformed(TOO_LONG, self.line_number)
            if not split_words(start, stop - start, &self.line):
                raise Malformed("this is not text: the line holds a zero byte", self.line_number)
            if is_comment_mark(start[0]):
                if self.section == IN_NONE and len(self.remarks) < MAX_REMARKS:
                    self.remarks.append(start[:stop - start].decode())
            elif self.line.count:
                if self.section == IN_NONE:
                    other_line(start[:stop - start].decode(), None)
                elif (failure := self.take_record()) is not None:
                    other_line(start[:stop - start].decode(), failure)
                    self.last_name = None
            start = stop + 1

    cdef str take_record(self):
        """Store the line's record, or say what is wrong with it."""
        self.drop_comment()
        if self.section == IN_COLUMNS and self.take_marker():
            return None
        cdef str failure = self.take_any_reading()
        if failure is not None and self.section == IN_BOUNDS:
            self.may_declare = True
            if self.take_any_reading() is None:
                failure = None
            self.may_declare = False
        return failure

    cdef str take_any_reading(self):
        cdef Span[FIELDS] fields
        cdef bint coded = self.section == IN_ROWS or self.section == IN_BOUNDS
        cdef str fixed_failure = None, failure
        cdef bint blank_name = self.line.count > coded and self.line.words[coded].first >= KEY_COLUMN
        cdef bint columns_first = self.needs_columns or blank_name
        if columns_first and fixed_fields(&self.line, fields):
            if (fixed_failure := self.read(fields)) is None:
                return self.store()
        if (failure := self.read_words(coded)) is None:
            return self.store()
        if not columns_first and fixed_fields(&self.line, fields) and self.read(fields) is None:
            self.needs_columns = True
            return self.store()
        return fixed_failure or failure

    cdef str read_words(self, bint coded):
        """The free reading. The name of a set may be left out."""
        cdef Span[FIELDS] fields
        cdef str failure = self.read(fields) if free_fields(&self.line, coded, True, fields) else self.shape()
        if failure is None or not IN_RHS <= self.section <= IN_BOUNDS:
            return failure
        if not free_fields(&self.line, coded, False, fields):
            return failure
        cdef str unnamed_failure = self.read(fields)
        cdef bint ends_in_number = not isnan(number_in(self.line.words[self.line.count - 1]))
        if unnamed_failure is None or (ends_in_number and (self.line.count - coded) % 2 == 0):
            return unnamed_failure
        return failure

    cdef int drop_comment(self) except -1:
        """After two words, one that starts with $ or * opens a comment, unless it is a name."""
        cdef Line* line = &self.line
        cdef int i
        for i in range(2, line.count):
            if not is_comment_mark(line.words[i].start[0]):
                continue
            if self.section != IN_ROWS:
                if text_of(line.words[i]) in (self.columns if self.section >= IN_BOUNDS else self.rows):
                    continue
                if self.starred_names and i == line.count - 2 and not isnan(number_in(line.words[i + 1])):
                    continue  # more likely a misspelt name with its value
            line.count = i
            break
        return 0

    cdef bint take_marker(self) except -1:
        cdef Line* line = &self.line
        cdef int i
        for i in range(line.count - 1):
            if line.words[i].start[0] not in b"'\"Mm" or line.words[i + 1].start[0] not in b"'\"IiSs":
                continue
            word, following = text_of(line.words[i]), text_of(line.words[i + 1])
            if word.strip(QUOTES).upper() != "MARKER" or following in self.rows:
                continue
            kind = following.strip(QUOTES).upper()
            if kind == "INTORG" or (kind == "INTEND" and self.in_integers):
                self.in_integers, self.last_name = kind == "INTORG", None
                return True
            if kind == "INTEND":
                raise Malformed("the marker INTEND has no INTORG before it", self.line_number)
            if kind != "MARKER" and (word[0] in QUOTES or kind.startswith("SOS")):
                cause = f"the marker {quoted(kind)} is not supported; only INTORG and INTEND are"
                raise Malformed(cause, self.line_number)
        return False

    cdef str shape(self):
        return f"expected {SHAPES[self.section]}"

    cdef str read(self, Span* fields):
        """Check one reading of the line and hold its parts. Return what is wrong, or None."""
        self.code = text_of(fields[CODE]).upper() if fields[CODE].size else ""
        self.name = text_of(fields[NAME])
        if self.section == IN_ROWS:
            if not self.name or fields[KEY].size or fields[VALUE].size or has_second_pair(fields):
                return self.shape()
            if self.code not in ("N", "E", "L", "G"):
                return f"{quoted(self.code)} is no row type (N, E, L, G)"
            return None
        if self.section == IN_BOUNDS:
            if self.code not in VALUED_BOUNDS and self.code not in BARE_BOUNDS:
                types = ", ".join(sorted(VALUED_BOUNDS | BARE_BOUNDS))
                return f"{quoted(self.code)} is no bound type ({types})"
        elif self.code:
            return self.shape()
        if self.section == IN_COLUMNS or self.section == IN_QUADRATIC:
            self.name = self.name or self.last_name
            if self.name is None:
                return self.shape()
        self.keys = []
        failure = self.read_pair(fields[KEY], fields[VALUE])
        if failure is None and has_second_pair(fields):
            failure = self.read_pair(fields[SECOND_KEY], fields[SECOND_VALUE])
        if failure is None and self.section == IN_QUADRATIC and self.name not in self.columns:
            return f"column {quoted(self.name)} is not declared in COLUMNS"
        return failure

    cdef str read_pair(self, Span key, Span value):
        if key.size == 0:
            return self.shape()
        cdef str name = text_of(key)
        index = (self.columns if self.section >= IN_BOUNDS else self.rows).get(name)
        cdef double number = number_in(value)
        if index is None and self.may_declare and self.could_be_new(key):
            index = name  # `store` numbers it
        if index is None and isnan(number) and self.code not in BARE_BOUNDS:
            return self.shape()
        if index is None:
            kind, home = ("column", "COLUMNS") if self.section >= IN_BOUNDS else ("row", "ROWS")
            return f"{kind} {quoted(name)} is not declared in {home}"
        if value.size == 0 and self.code not in BARE_BOUNDS:
            return f"the value for {quoted(name)} is missing"
        if value.size and isnan(number):
            hint = "; write it with a decimal point and no commas" if "," in text_of(value) else ""
            return f"{quoted(text_of(value))} is not a number{hint}"
        if not isfinite(number) and (self.section == IN_COLUMNS or self.section == IN_QUADRATIC):
            return f"a coefficient must be finite, got {quoted(text_of(value))}"
        self.values[len(self.keys)] = number
        self.keys.append(index)
        return None

    cdef bint could_be_new(self, Span key) except -1:
        """Not if the supposed set is more likely the column, as in ``BV x 1`` without a set."""
        if not self.name or self.name in (<NamedSets> self.sets[BOUNDS]).seen:
            return True
        return self.name not in self.columns and isnan(number_in(key))

    cdef str store(self):
        """Keep the reading that `read` has accepted. Return None, for no failure."""
        cdef int k
        if self.may_declare:
            self.declare_keys()
        if self.section == IN_ROWS:
            self.add_row()
        elif self.section == IN_COLUMNS:
            column = self.column_index()
            for k in range(len(self.keys)):
                self.matrix.add(self.keys[k], column, self.values[k], self.line_number)
        elif self.section == IN_QUADRATIC:
            for k in range(len(self.keys)):
                self.hessian.add(self.columns[self.name], self.keys[k], self.values[k], self.line_number)
        elif (<NamedSets> self.sets[self.section]).selects(self.name):
            for k in range(len(self.keys)):
                if self.section == IN_BOUNDS:
                    self.set_bound(self.keys[k], self.values[k])
                else:
                    self.set_row_value(self.rhs if self.section == IN_RHS else self.ranges, k)
        self.last_name = self.name
        return None

    cdef int add_row(self) except -1:
        if self.name in self.rows:
            raise Malformed(f"row {quoted(self.name)} is declared twice", self.line_number)
        self.rows[self.name] = len(self.rows)
        self.row_types.append(ord(self.code))
        self.starred_names |= self.name[0] in "*$"
        return 0

    cdef object column_index(self):
        """A column's entries need not be together. It is integer if any lie between markers."""
        index = self.columns.get(self.name)
        if index is None:
            index = self.add_column(self.name)
        if self.in_integers:
            self.integrality[index] = INTEGER
        return index

    cdef object add_column(self, str name):
        index = self.columns[name] = len(self.integrality)
        self.integrality.append(0)
        self.lower.append(NAN)
        self.upper.append(NAN)
        return index

    cdef int declare_keys(self) except -1:
        for k, key in enumerate(self.keys):
            if isinstance(key, str):
                if key not in self.columns:
                    self.add_column(key)
                    self.bounded_only.append(key)
                self.keys[k] = self.columns[key]
        return 0

    cdef int set_row_value(self, dict given, int k) except -1:
        if given.setdefault(self.keys[k], self.values[k]) != self.values[k]:
            row = quoted(list(self.rows)[self.keys[k]])
            raise Malformed(f"row {row} is given two different values in one set", self.line_number)
        return 0

    cdef int set_bound(self, object column, double value) except -1:
        cdef str code = self.code
        if code in ("LO", "LI", "FX"):
            self.lower[column] = value
        elif code in ("FR", "MI"):
            self.lower[column] = -INFINITY
        if code in ("UP", "UI", "FX", "SC", "SI"):
            self.upper[column] = INFINITY if isnan(value) else value
        elif code in ("FR", "PL"):
            self.upper[column] = INFINITY
        if code == "BV":
            self.lower[column], self.upper[column] = 0, 1
        if code in ("BV", "LI", "UI", "SI"):
            self.integrality[column] |= INTEGER
        if code in ("SC", "SI"):
            self.integrality[column] |= SEMICONTINUOUS
        return 0


cdef inline bint has_second_pair(const Span* fields) noexcept:
    return fields[SECOND_KEY].size or fields[SECOND_VALUE].size


cdef inline bint is_comment_mark(char character) noexcept:
    return character == c"*" or character == c"$"
