cdef enum:  # the six fields of a record
    CODE = 0
    NAME = 1  # of a column or a set
    KEY = 2  # the row or column that the next field gives a value for
    VALUE = 3
    SECOND_KEY = 4
    SECOND_VALUE = 5
    FIELDS = 6
    MAX_WORDS = 24  # more than fit into the fixed fields


cdef struct Span:
    const char* start
    int size  # in bytes; 0 if the field is blank
    int first, last  # columns, in characters from 1


cdef struct Line:
    Span[MAX_WORDS] words
    int count
    bint tabbed


cdef bint split_words(const char* text, int size, Line* line) noexcept
cdef bint fixed_fields(const Line* line, Span* fields) noexcept
cdef bint free_fields(const Line* line, bint coded, bint named, Span* fields) noexcept
cdef str text_of(Span span)
cdef double number_in(Span span) except? -1
