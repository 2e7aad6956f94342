"""The bundle method's subproblem and steps, and the plane of a wall, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_imsl._solvers.bundle import Bundle, Plane, Values
from scipy_imsl._solvers.walls import find_wall

quick = settings(derandomize=True, deadline=None, database=None, max_examples=25)


class Sampler:
    """A function with its gradient, and perhaps one row c(x) <= 0 with its own."""

    differenced = False

    def __init__(self, n, fun, jac=None, row=None, lower=-np.inf, upper=np.inf):
        self.fun, self.jac, self.rows, self.calls = fun, jac, [row] if row else [], 0
        self.lower = np.r_[[-np.inf] * len(self.rows), np.broadcast_to(lower, n)]
        self.upper = np.r_[[0] * len(self.rows), np.broadcast_to(upper, n)]
        self.is_linear, self.scale = np.zeros(len(self.rows), dtype=bool), np.ones(n)

    def values(self, x):
        assert (self.lower[-x.size :] <= x).all() and (x <= self.upper[-x.size :]).all()
        self.x, self.calls, f = x, self.calls + 1, self.fun(x)
        return Values(x, f, np.array([c(x) for c, _ in self.rows])) if np.isfinite(f) else None

    def slopes(self, steps):
        return self.jac(self.x), np.reshape([normal(self.x) for _, normal in self.rows], (-1, self.x.size))


def bundle_of(sampler, *points):
    """With its centre at the first point, and a plane at each."""
    planes = [Plane(sampler.values(np.array(x, dtype=float)), *sampler.slopes(None)) for x in points]
    bundle = Bundle(sampler, planes[0].at, planes[0], 1.0, 1e-16)
    bundle.planes = planes
    return bundle


def maximum_of(G, **more):
    return Sampler(G.shape[1], lambda x: np.max(G @ x), lambda x: G[np.argmax(G @ x)], **more)


def test_one_plane_gives_the_step_of_steepest_descent():
    g = np.array([0.6, -0.8])
    plan = bundle_of(maximum_of(g[None]), [0, 0]).solve(10)
    assert_allclose(plan.step, -g / 10, rtol=1e-3)
    assert_allclose([plan.decrease, plan.error, *plan.weights], [0.1, 0, 1], rtol=1e-3)


@quick
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 8))
def test_planes_through_the_centre_combine_to_the_gradient_of_least_norm(seed, n, count):
    G = np.random.default_rng(seed).uniform(-1, 1, (count, n))
    bundle = bundle_of(maximum_of(G), np.zeros(n))
    bundle.planes = [Plane(bundle.centre, g, np.empty((0, n))) for g in G]
    plan = bundle.solve(10)
    least, _, _, spread = bundle.combine(plan)
    assert plan.weights.min() >= 0 and plan.weights.sum() == pytest.approx(1)
    assert (G @ least >= least @ least - 1e-9).all()  # what marks the nearest point of a convex hull
    assert_allclose(plan.step, -least / 10, rtol=1e-3, atol=1e-9)
    assert_allclose(spread, plan.weights @ np.abs(G))


def test_the_step_ends_at_the_kink_and_the_error_shows_its_distance():
    plan = bundle_of(maximum_of(np.array([[1.0], [-1]])), [0.01], [-0.01]).solve(1)
    assert_allclose([*plan.step, plan.decrease], [-0.01, 0.01], rtol=1e-6)
    assert_allclose(plan.error, 0.02 * plan.weights[1])
    assert_allclose(plan.weights, [0.505, 0.495], rtol=1e-3)


def test_the_step_keeps_to_the_bounds():
    plan = bundle_of(maximum_of(np.array([[1.0, 1]]), lower=[-0.01, -9]), [0, 0]).solve(10)
    assert_allclose(plan.step, [-0.01, -0.1], rtol=1e-3)


def test_at_a_corner_of_a_row_its_planes_combine_to_balance_the_gradient():
    g = np.array([-0.8, -0.2])
    sampler = maximum_of(g[None], row=(lambda x: np.abs(x).sum() - 1, lambda x: np.copysign(1, x)))
    bundle = bundle_of(sampler, [1, 0], [1, -1e-9])
    plan = bundle.solve(1)
    gradient, jacobian, multipliers, _ = bundle.combine(plan)
    assert_allclose(plan.step, 0, atol=1e-9)
    assert_allclose([*gradient, *jacobian[0], *multipliers], [*g, 1, 0.25, -0.8], rtol=1e-6)


@quick
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_serious_steps_descend_to_the_vertex_of_a_cone(seed, n):
    rng = np.random.default_rng(seed)
    G = np.linalg.qr(rng.normal(size=(n, n)))[0]
    bundle = bundle_of(maximum_of(np.vstack([G, -G])), rng.uniform(-0.3, 0.3, n))
    for _ in range(60):
        before = bundle.centre.f
        if before < 1e-9:
            return
        moved = bundle.advance(bundle.solve(bundle.weight))
        assert bundle.centre.f < before if moved else bundle.centre.f == before
        assert len(bundle.planes) <= 2 * n + 11
    pytest.fail(f"f is still {bundle.centre.f}")


def wall_of(sampler, step):
    centre = sampler.values(np.zeros(len(step)))
    return find_wall(sampler, centre, np.array(step, dtype=float), np.ones(len(step)), None)


@pytest.mark.parametrize("beyond", [np.nan, np.inf, 1e10])
@pytest.mark.parametrize("normal", [[1, 0, 0], [1, 2, 0], [3, -1, 0.5]], ids=str)
def test_the_plane_of_a_wall(beyond, normal):
    sampler = Sampler(3, lambda x: -x.sum() if x @ normal <= 0.01 else beyond)
    wall = wall_of(sampler, [0.02, 0.01, 0.01])
    assert_allclose(wall.normal, np.array(normal) / (0.01 - wall.base @ normal), rtol=1e-2)
    assert wall.room(wall.base) > 0 > wall.room(0.01 * np.array(normal) / np.dot(normal, normal))
    assert sampler.calls <= 30 + 13 * 3


def test_a_steep_rise_is_no_wall():
    assert wall_of(Sampler(2, lambda x: 1e8 * max(x.sum() - 0.01, 0)), [0.02, 0.01]) is None


def test_the_search_for_a_wall_keeps_to_the_bounds():
    sampler = Sampler(2, lambda x: 0.0 if x.sum() <= 0.01 else np.nan, lower=0, upper=0.02)
    wall = wall_of(sampler, [0.02, 0.01])
    assert_allclose(wall.normal, 1 / (0.01 - wall.base.sum()), rtol=1e-2)
