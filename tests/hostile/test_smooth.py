"""A quick sample of the hostile problems for the quasi-Newton methods, and those that once went wrong."""

import pytest

from tests.hostile.routines import FAULTS
from tests.hostile.smooth import METHODS, STATUS, TROUBLES, verdict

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
    (3331, "hidden single"): "noise in the gradients that passed for curvature",
    (3748, "zero start"): "starts so tiny that no difference showed",
    (4490, "far infeasible"): "a far origin that passed for limits in single precision",
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_each_method_on_each_kind_of_trouble(trouble):
    """A few in a hundred of the roughest are missed, and rounding decides which."""
    found = [verdict(seed, trouble)[-1] for seed in range(2 * len(METHODS))]
    assert not set(found) & set(FAULTS), found
    if trouble == "on a wall":  # the best outcome is to slide to the answer, and to say that it is a wall
        assert "declined" in found
    elif trouble == "wrong gradient":
        assert "missed" not in found
    else:
        assert found.count("right") >= len(found) - 1, found


@pytest.mark.parametrize(("seed", "trouble"), ONCE_FALSE, ids=ONCE_FALSE.values())
def test_a_former_false_success(seed, trouble):
    case, found = verdict(seed, trouble)
    assert found not in FAULTS
    if trouble in ("wrong gradient", *STATUS):  # rounding decides which failure is reported far out
        assert case.result.status in (8, STATUS.get(trouble))
    else:
        assert case.miss(case.result.x) <= case.allowed


@pytest.mark.parametrize("seed", [11756, 15068, 21547])
def test_a_steady_fall_is_unbounded_and_no_stall(seed):
    assert verdict(seed, "unbounded")[-1] == "right"
