"""A quick sample of the hostile problems for the quasi-Newton methods, and those that once went wrong."""

import pytest

from tests.hostile.routines import FAULTS
from tests.hostile.smooth import METHODS, TROUBLES, verdict

ONCE_FALSE = {
    (268, "wrong gradient"): "a wrong gradient at a vertex",
    (428, "unbounded"): "an unbounded f that seemed to collapse",
    (601, "hidden single"): "single precision that gave a zero gradient",
    (1590, "zero start"): "a large variable that starts at zero",
    (2131, "noise"): "differences of noise at a vertex",
    (2406, "zero start"): "a tiny variable whose shape looked like noise",
    (4460, "unbounded"): "rounding far out in an unbounded valley",
    (25916, "unbounded"): "rounding that undid the fall of an unbounded f",
    (29526, "zero start"): "a large variable that only seemed to respond, as a tiny one moved",
    (68934, "zero start"): "a long slope that other variables had made slight",
    (86742, "zero start"): "the same, with differences",
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_each_method_on_each_kind_of_trouble(trouble):
    first = len(METHODS) * TROUBLES.index(trouble)
    found = {seed: verdict(seed)[-1] for seed in range(first, first + len(METHODS))}
    assert not set(found.values()) & set(FAULTS), found
    if trouble not in ("wrong gradient", "on a wall"):  # where a true report of failure will do
        assert set(found.values()) == {"right"}, found


@pytest.mark.parametrize(("seed", "trouble"), ONCE_FALSE, ids=ONCE_FALSE.values())
def test_a_former_false_success(seed, trouble):
    assert verdict(seed, trouble)[-1] == ("declined" if trouble == "wrong gradient" else "right")


@pytest.mark.parametrize("seed", [11756, 15068, 21547])
def test_a_steady_fall_is_unbounded_and_no_stall(seed):
    assert verdict(seed, "unbounded")[-1] == "right"
