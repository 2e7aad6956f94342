"""The table of methods: wrong entry points, and names that are nearly right."""

import pytest
from scipy import optimize

import scipy_imsl as imsl
from scipy_imsl._plugin.table import METHODS, label

CALLS = {
    "minimize": lambda method: optimize.minimize(lambda x: x @ x, [1.0], method=method),
    "minimize_scalar": lambda method: optimize.minimize_scalar(lambda x: x * x, method=method),
}
WRONG = [(entry, name) for entry in CALLS for name, record in METHODS.items() if entry not in record.entries]


@pytest.mark.parametrize(("entry", "name"), WRONG)
def test_a_method_refuses_an_entry_point_of_scipy_that_is_not_its_own(entry, name):
    with pytest.raises(ValueError, match=f"{name} is a method of {METHODS[name].entries[0]}"):
        CALLS[entry](getattr(imsl, name))


@pytest.mark.parametrize("name", METHODS)
def test_a_plain_name_gets_a_hint(name):
    with pytest.raises(ValueError, match=label(name)):
        imsl.minimize(optimize.rosen, [0, 0], method=name)


def test_iterators_are_read_once_under_a_switch():
    rows = ({"type": "ineq", "fun": lambda x: 0.2 - x[1]} for _ in range(1))
    with imsl.switch():
        result = optimize.minimize(
            lambda x: (x - 1) @ (x - 1), [0, 0], bounds=zip([0, 0], [0.5, 0.5], strict=True), constraints=rows
        )
        fit = optimize.least_squares(lambda x, a: x - a, [0.0], args=iter([3.0]), bounds=iter([0, 2]))
    assert result.x == pytest.approx([0.5, 0.2])
    assert fit.x == pytest.approx([2])
