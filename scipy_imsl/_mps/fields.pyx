"""One line of an MPS file: its words, the fields that they fill in either format, and its numbers."""

from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport INFINITY, NAN
from libc.string cimport memcmp, memset

# The columns of the fixed fields. Numbers may spill into the gaps beside theirs, as many writers' do.
cdef int[FIELDS] FIRST_COLUMN = [2, 5, 15, 24, 40, 49]
cdef int[FIELDS] LAST_COLUMN = [3, 12, 22, 38, 47, 72]
cdef int CARD_WIDTH = 80  # columns 73 to 80 may hold a sequence number

# A whole number of this many digits and these powers of ten are exact, so their product rounds correctly.
cdef int EXACT_DIGITS = 15
cdef double[23] POWERS_OF_TEN = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
]


cdef bint split_words(const char* text, int size, Line* line) noexcept:
    """Find the first MAX_WORDS words of UTF-8 text. Return False at a zero byte, which no text holds."""
    cdef int i = 0, column = 1
    cdef Span* word
    line.count, line.tabbed = 0, False
    while i < size and line.count < MAX_WORDS:
        if <unsigned char> text[i] <= c" ":
            if text[i] == 0:
                return False
            line.tabbed |= text[i] == c"\t"
            i, column = i + 1, column + 1
            continue
        word = line.words + line.count
        word.start, word.first = text + i, column
        while i < size and <unsigned char> text[i] > c" ":
            column += (text[i] & 0xC0) != 0x80  # the later bytes of a character take no column
            i += 1
        word.size, word.last = text + i - word.start, column - 1
        line.count += 1
    return True


cdef bint fixed_fields(const Line* line, Span* fields) noexcept:
    """Place the words by their columns; names may hold blanks. Return whether all of them fit."""
    cdef int i, k = 0
    cdef Span word
    memset(fields, 0, FIELDS * sizeof(Span))
    if line.tabbed:
        return False
    for i in range(line.count):
        word = line.words[i]
        while k < FIELDS and word.first > LAST_COLUMN[k]:
            k += 1
        if k == FIELDS:
            return i == line.count - 1 and word.last <= CARD_WIDTH
        if word.first < FIRST_COLUMN[k] or (word.last > LAST_COLUMN[k] and k != VALUE and k != SECOND_VALUE):
            return False
        if fields[k].size == 0:
            fields[k] = word
        elif k == NAME or k == KEY or k == SECOND_KEY:
            fields[k].size = word.start + word.size - fields[k].start
        else:
            return False
    return True


cdef bint free_fields(const Line* line, bint coded, bint named, Span* fields) noexcept:
    """Place the words in order, skipping the code or the name if it is absent. Return whether all fit."""
    cdef int k, i = 0
    memset(fields, 0, FIELDS * sizeof(Span))
    for k in range(FIELDS):
        if i < line.count and (coded or k != CODE) and (named or k != NAME):
            fields[k] = line.words[i]
            i += 1
    return i == line.count


cdef str text_of(Span span):
    return PyUnicode_DecodeUTF8(span.start, span.size, NULL) if span.size else ""


cdef double number_in(Span span) except? -1:
    """The correctly rounded value, or NaN if this is no number. The exponent's letter may be D."""
    if span.size == 0:
        return NAN
    cdef const char* at = span.start
    cdef const char* end = at + span.size
    cdef double sign = 1, mantissa = 0
    cdef int digits = 0, significant = 0, exponent = 0, power = 0, power_sign = 1
    cdef bint fraction = False
    if at[0] == c"-" or at[0] == c"+":
        sign, at = -1 if at[0] == c"-" else 1, at + 1
    elif span.size > 3 and memcmp(at, b"\xe2\x88\x92", 3) == 0:  # the minus sign of typeset text
        sign, at = -1, at + 3
    cdef const char* unsigned_start = at
    while at < end and (c"0" <= at[0] <= c"9" or (at[0] == c"." and not fraction)):
        if at[0] == c".":
            fraction = True
        else:
            mantissa = 10 * mantissa + (at[0] - c"0")
            digits, significant, exponent = digits + 1, significant + (mantissa > 0), exponent - fraction
        at += 1
    if digits == 0:
        word = unsigned_start[:end - unsigned_start].lower()
        return sign * INFINITY if word in (b"inf", b"infinity") else NAN
    if at < end and at[0] in b"eEdD":
        at += 1
        if at < end and (at[0] == c"-" or at[0] == c"+"):
            power_sign, at = -1 if at[0] == c"-" else 1, at + 1
        if at == end:
            return NAN
        while at < end and c"0" <= at[0] <= c"9":
            power, at = min(10 * power + (at[0] - c"0"), 10_000_000), at + 1
    if at < end:
        return NAN
    exponent += power_sign * power
    if significant <= EXACT_DIGITS and -22 <= exponent <= 22:
        if exponent > 0:
            return sign * mantissa * POWERS_OF_TEN[exponent]
        return sign * mantissa / POWERS_OF_TEN[-exponent]
    cdef bytes text = unsigned_start[:end - unsigned_start].lower().replace(b"d", b"e")
    return sign * PyOS_string_to_double(text, NULL, NULL)
