"""What ``run`` needs of `switch`: the outcome of each call in its log record, and `derivative_free`."""

import numpy as np
import pytest
from scipy import optimize

import scipy_imsl as imsl


def test_a_record_says_whether_the_call_succeeded(caplog):
    t = np.linspace(0, 4, 9)
    with imsl.switch(), caplog.at_level("INFO", "scipy_imsl"):
        optimize.minimize(optimize.rosen, [0, 0])
        optimize.minimize(optimize.rosen, [0, 0], options={"maxiter": 1})
        optimize.curve_fit(lambda t, b: np.exp(-b * t), t, np.exp(-3 * t))
        with pytest.raises(RuntimeError):
            optimize.curve_fit(lambda t, b: np.exp(-b * t), t, np.exp(-3 * t), maxfev=2)
    assert [record.imsl_success for record in caplog.records] == [True, False, True, False]


@pytest.mark.parametrize("method", ["Nelder-Mead", "Powell", "COBYLA", "COBYQA"])
def test_derivative_free_methods_are_switched_on_request(method):
    with imsl.switch(derivative_free=True):
        result = optimize.minimize(optimize.rosen, [0, 0], method=method)
    assert "imsl_routine" in result and result.x == pytest.approx([1, 1], abs=1e-3)


def test_one_switch_can_be_entered_again_and_within_itself():
    def is_switched():
        return "imsl_routine" in optimize.minimize_scalar(lambda x: x * x)

    switch = imsl.switch()
    for _ in range(2):
        with switch:
            with imsl.switch({}):
                with switch:
                    assert is_switched()
                assert not is_switched()
            assert is_switched()
        assert not is_switched()
