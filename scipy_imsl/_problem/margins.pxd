# How a change of a value compares with the error to expect in it.

cdef enum:
    VISIBLE = 10  # a change of this many errors shows in the values
    CLEAR = 100  # and one of this many is beyond doubt
