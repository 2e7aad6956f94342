"""The hostile problems of `smooth` without rows, and with up to three times as many variables as pairs."""

from tests.hostile import smooth

METHODS = ("min_limited_memory",)
_NEED_ROWS = ("redundant", "infeasible", "far infeasible", *smooth.WITHOUT_CURVES)
TROUBLES = tuple(trouble for trouble in smooth.TROUBLES if trouble not in _NEED_ROWS)


def verdict(seed):
    rounds, kind = divmod(seed, len(TROUBLES))
    trouble = TROUBLES[kind]
    is_small = rounds % 2 == 0 or trouble in smooth.KINKS + smooth.JUMPS  # the bundle method is dense
    return smooth.verdict(seed, trouble, method=METHODS[0], most_variables=7 if is_small else 30)
