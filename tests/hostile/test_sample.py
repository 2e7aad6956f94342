"""A quick sample of the hostile problems. ``python -m tests.hostile COUNT`` runs more.

Those of the quasi-Newton methods are in test_smooth.py.
"""

import pytest

from tests.hostile import fitting, scalar, smooth
from tests.hostile.routines import FAULTS, GENERATORS, verdict

ROUNDS = 5  # of every kind of trouble
FORMER_FAULTS = {
    "noise": [5867, 12947, 17867, 40875],
    "rounded": [588, 1708, 2285, 3277, 5997, 11277, 19020, 33709],
    "hidden single": [9169, 21761, 31265],
    "single": [10191],
    "added constant": [6946, 143655],
    "far origin": [5933, 7296, 15613, 94500],
    "kink": [65, 108, 109, 1781, 10361],
    "zero start": [86020],
    "asymptote": [3460, 11996],
}


@pytest.mark.parametrize("routine", [name for name in GENERATORS if name not in smooth.METHODS])
def test_no_fault_and_few_misses(routine):
    count = (2 if routine == "min_limited_memory" else ROUNDS) * len(GENERATORS[routine].TROUBLES)
    found = [(number, *verdict(routine, number)) for number in range(count)]
    assert not [entry for entry in found if entry[-1] in FAULTS]
    missed = [entry for entry in found if entry[-1] == "missed"]
    assert len(missed) <= 0.05 * count, missed


@pytest.mark.parametrize("trouble", FORMER_FAULTS)
def test_fits_that_once_stopped_short(trouble):
    for seed in FORMER_FAULTS[trouble]:
        assert fitting.verdict(seed, trouble)[1] == "right", seed


@pytest.mark.parametrize(
    ("trouble", "seed"),
    [("kink", 10072), ("plateau", 11278), *(("far origin", seed) for seed in (36, 75, 113, 378, 835, 2506))],
)
def test_former_false_successes_in_one_variable(trouble, seed):
    assert scalar.verdict(seed, trouble)[1] == "right"


@pytest.mark.parametrize("seed", [1002, 25723, 208699])
def test_a_small_row_that_a_sparse_jacobian_leaves_out_is_found(seed):
    assert "jac is wrong in row" in fitting.verdict(seed, "sparse")[0].result.message
