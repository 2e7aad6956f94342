"""A quick sample of the hostile problems for the quasi-Newton methods, and those that once went wrong."""

import pytest

from tests.hostile.smooth import verdict

ONCE_FALSE = {
    268: "a wrong gradient at a vertex",
    428: "an unbounded f that seemed to collapse",
    601: "single precision that gave a zero gradient",
    1590: "a large variable that starts at zero",
    2131: "differences of noise at a vertex",
    2406: "a tiny variable whose shape looked like noise",
    4460: "rounding far out in an unbounded valley",
}


@pytest.mark.parametrize("seed", ONCE_FALSE, ids=ONCE_FALSE.values())
def test_a_former_false_success(seed):
    assert verdict(seed)[-1] in ("right", "declined", "missed")
