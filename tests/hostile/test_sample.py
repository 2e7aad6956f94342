"""A quick sample of the hostile problems. ``python -m tests.hostile COUNT`` runs more.

Those of the quasi-Newton methods are in test_smooth.py.
"""

import pytest

from tests.hostile import fitting, smooth
from tests.hostile.routines import FAULTS, GENERATORS, verdict

ROUNDS = 5  # of every kind of trouble


@pytest.mark.parametrize("routine", [name for name in GENERATORS if name not in smooth.METHODS])
def test_no_fault_and_few_misses(routine):
    count = (2 if routine == "min_limited_memory" else ROUNDS) * len(GENERATORS[routine].TROUBLES)
    found = [(number, *verdict(routine, number)) for number in range(count)]
    assert not [entry for entry in found if entry[-1] in FAULTS]
    missed = [entry for entry in found if entry[-1] == "missed"]
    assert len(missed) <= 0.05 * count, missed


@pytest.mark.parametrize("seed", [588, 1708, 2285, 3277, 5867, 5997, 10191, 17867, 40875])
def test_noisy_fits_that_once_stopped_short(seed):
    assert fitting.verdict(seed)[1] == "right"
