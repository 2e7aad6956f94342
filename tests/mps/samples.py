"""Small MPS files whose answers are worked out by hand."""

# Maximize 30 chairs + 50 tables + 100. Both rows bind at (10, 4), with prices 20/3 and 25/3.
WORKSHOP = """\
NAME workshop
OBJSENSE
    MAX
ROWS
 N  profit
 L  wood
 L  hours
COLUMNS
    chairs  profit  30  wood  2
    chairs  hours   2
    tables  profit  50  wood  5
    tables  hours   2
RHS
    stock  wood  40  hours  28
    stock  profit  -100
ENDATA
"""

# Fixed format with blanks in names, blank fields, and every section.
FIXED = """\
* A comment
NAME          ALL OF IT   (a remark)
ROWS
 E  ROW 1
 N  COST
 L  ROW 2
 G  ROW 3
 E  ROW 4
 N  SPARE
COLUMNS
    X 1       COST               1.5   ROW 1              2.0
              ROW 2             -1.0   SPARE              9.0
    M 1       'MARKER'                 'INTORG'
    X 2       ROW 3             1.D1   ROW 4              0.0
    M 2       'MARKER'                 'INTEND'
    X 3       COST              -.25   ROW 4             3e-1
RHS
              ROW 1              4.0   COST               7.0
              ROW 2              5.0   ROW 3              6.0
RANGES
    RNG 1     ROW 1             -2.0   ROW 2             -3.0
              ROW 3             -4.0   ROW 4              1.0
BOUNDS
 UP BND       X 1                8.0   X 2                9.0
 MI           X 3
QUADOBJ
    X 1       X 1                2.0   X 3                1.0
    X 3       X 3                4.0
ENDATA
"""


def with_sections(text, columns=" x obj 1 r 1\n y obj 2 r 1\n", rows=" N obj\n G r\n"):
    """A file of two columns and one row, with `text` after COLUMNS. That text starts on line 8."""
    return f"NAME t\nROWS\n{rows}COLUMNS\n{columns}{text}\nENDATA\n"
