"""Formulas at sizes and parameters where no two of their likely slips give the same number."""

import math
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest

import hssm_exact as hx


def chain(opening, n):
    """The law of the number of blocks, one item at a time."""
    law = {1: F(1)}
    for m in range(1, n):
        opened = {k + 1: p * opening(m, k) for k, p in law.items()}
        law = {k: law.get(k, 0) - opened.get(k + 1, 0) + opened.get(k, 0) for k in range(1, m + 2)}
    return law


def pitman_yor_chain(sigma, theta, n):
    return chain(lambda m, k: (theta + sigma * k) / (theta + m), n)


@pytest.mark.parametrize("shares", [["1/10", "3/10", "3/5"], ["1/9", "2/9", "1/6", "1/2"]])
def test_each_dirichlet_group_adds_theta_to_the_limit(shares):
    sigma0, theta0, theta1 = 0.7, -0.2, 2.5
    model = hx.HSSM(top=hx.PitmanYor(sigma=sigma0, theta=theta0), bottom=hx.Dirichlet(theta=theta1))
    limit, gamma = model.limit(shares, precision=14), mpmath.gamma
    for r in (1, 2, 3):
        diversity = (
            mpmath.rf(theta0 / sigma0 + 1, r) * gamma(theta0 + 1) / gamma(theta0 + r * sigma0 + 1)
        )
        true = diversity * (len(shares) * theta1) ** (r * sigma0)
        assert float(limit.moment(r)) == pytest.approx(float(true), rel=1e-12)
    draws = limit.sample(100_000, rng=0)  # five standard errors: a false alarm in 10**6
    assert abs(draws.mean() - float(limit.mean())) < 5 * draws.std() / math.sqrt(len(draws))


@pytest.mark.parametrize(("root", "other"), [(3, F(9, 2)), (4, F(13, 3)), (6, F(17, 2))])
def test_gnedins_components_end_at_the_root(root, other):
    gamma, zeta = root + other, root * other
    ratios = [(m * m - gamma * m + zeta) / (m * (m + 1)) for m in range(1, root + 1)]
    weights = np.cumprod([F(1), *ratios])
    limit = hx.Gnedin(gamma=gamma, zeta=zeta).limit()
    assert list(limit.pmf(range(1, root + 2))) == list(weights / sum(weights))


@pytest.mark.parametrize(
    ("sigma", "theta"),
    [(F(2, 7), F(-1, 5)), (F(3, 5), F(7, 3)), (F(0), F(5, 2)), (F(-2, 3), F(8, 3))],
)
def test_pitman_yor_moments_of_high_order(sigma, theta):
    family, n = hx.PitmanYor(sigma=sigma, theta=theta), 9
    flat, tables = pitman_yor_chain(sigma, theta, n), pitman_yor_chain(F(1, 4), F(5, 3), n)
    above = hx.HSSM(top=family, bottom=hx.PitmanYor(sigma="1/4", theta="5/3"))
    dishes = {m: pitman_yor_chain(sigma, theta, m) for m in tables}
    for r in range(1, 7):
        own = sum(k**r * p for k, p in flat.items())
        mixed = sum(k**r * p * tables[m] for m in tables for k, p in dishes[m].items())
        for law, true in ((family.num_clusters(n), own), (above.num_clusters([n]), mixed)):
            ball = law.moment(r, precision=20)
            assert (
                law.moment(r) == true and true in ball and ball.upper - ball.lower < true / 10**19
            )


def test_gnedins_far_tail_at_a_tiny_gamma():
    """At ζ = 0 the tail is the product of 1 - γ/j up to k: one less γ times a harmonic number."""
    below = hx.Gnedin(gamma="1e-10000", zeta=0).limit().cdf(2000, precision=15)
    harmonic = sum(F(1, j) for j in range(1, 2001))
    assert str(below) == f"{float(harmonic):.14f}e-10000"
