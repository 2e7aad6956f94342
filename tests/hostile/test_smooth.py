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
    25916: "rounding that undid the fall of an unbounded f",
    29526: "a large variable that only seemed to respond, as a tiny one moved",
    68934: "a long slope that other variables had made slight",
    86742: "the same, with differences",
}


@pytest.mark.parametrize("seed", ONCE_FALSE, ids=ONCE_FALSE.values())
def test_a_former_false_success(seed):
    assert verdict(seed)[-1] in ("right", "declined", "missed")


@pytest.mark.parametrize("seed", [11756, 15068, 21547])
def test_a_steady_fall_is_unbounded_and_no_stall(seed):
    assert verdict(seed)[-1] == "right"
