"""Least-squares problems with known answers."""

import numpy as np

T = np.linspace(0.1, 5, 30)
DECAY = np.array([2.5, 1.3, 0.5])


def rosenbrock(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


def rosenbrock_jacobian(x):
    return np.array([[-20 * x[0], 10], [-1, 0]])


def scatter_off(columns, size):
    """Errors orthogonal to the columns, which leave the best fit where it is."""
    basis = np.linalg.qr(columns)[0]
    errors = size * np.sin(np.arange(len(columns)) ** 2)
    return errors - basis @ (basis.T @ errors)


def decay_model(t, amplitude, rate, offset):
    return amplitude * np.exp(-rate * t) + offset


def decay_jacobian(p):
    return np.column_stack([np.exp(-p[1] * T), -p[0] * T * np.exp(-p[1] * T), np.ones_like(T)])


Y = decay_model(T, *DECAY) + scatter_off(decay_jacobian(DECAY), 0.05)


def decay(p):
    """Its minimiser is DECAY."""
    return decay_model(T, *p) - Y


def tridiagonal(x):
    return (3 - 2 * x) * x - np.r_[0, x[:-1]] - 2 * np.r_[x[1:], 0] + 1


class Recorded:
    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, x):
        self.points.append(x.copy())
        return self.function(x)
