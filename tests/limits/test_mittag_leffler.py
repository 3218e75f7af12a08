from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
from flint import arb
from gmpy2 import mpq
from scipy.integrate import quad

import hssm_exact as hx
from hssm_exact.arithmetic.interface import Kind
from hssm_exact.arithmetic.precision import evaluate_all
from hssm_exact.limits import mittag_leffler_series
from hssm_exact.limits.mittag_leffler_density import _integral
from hssm_exact.limits.mittag_leffler_draws import _log_sinc
from hssm_exact.limits.mittag_leffler_series import Series

FAR = F(1, 10**400)


def ML(sigma, theta):
    return hx.MittagLeffler(sigma=sigma, theta=theta)


@pytest.mark.parametrize(
    ("sigma", "theta"),
    [
        ("0.001", "-0.0005"),
        ("0.01", "-0.009"),
        ("1e-15", "-3e-16"),
        (FAR, -FAR / 3),
        (FAR, 0),
        (FAR, 7 * FAR),
        ("0.999", "-0.998"),
        (1 - FAR, 3 * FAR - 1),
        ("1e-12", 3),
        ("0.3", "1e12"),
    ],
)
def test_draws_have_the_moments_at_extreme_parameters(sigma, theta):
    """Five standard errors on each of 30 moments: a false alarm has chance 2e-5."""
    law = ML(sigma, theta)
    draws = law.sample(40_000, rng=0)
    for order in (0.25, 1, 2):
        powers = draws**order
        assert abs(powers.mean() - law.moment(order, precision="float64")) < powers.std() / 40


def test_draws_past_the_range_of_doubles():
    assert ML("1/2", "1e400").sample(3, rng=0).tolist() == [2e200] * 3
    assert np.all(ML("1/2", FAR - F(1, 2)).sample(3, rng=0) == 0)
    with pytest.raises(hx.InputError, match="past the range of float64"):
        ML(FAR, 1).sample(3)
    with pytest.raises(hx.InputError, match="r must be at most"):
        ML("1/2", 1).moment("1e400")


@pytest.mark.parametrize("x", [3, 40, 10**6])
def test_the_tail_of_the_density_against_closed_forms(x):
    with mpmath.workdps(80):
        third = mpmath.mpf(1) / 3
        airy = 9**third * mpmath.airyai(x / 3**third)
        tilted = mpmath.gamma(2.5) / 6 * x**3 * mpmath.exp(-(x**2) / 4) / mpmath.sqrt(mpmath.pi)
        for law, true in ((ML("1/3", 0), airy), (ML("1/2", "3/2"), tilted)):
            assert abs(law.pdf(x).to_mpmath() / true - 1) < 1e-30


@pytest.mark.parametrize(("sigma", "theta", "x"), [("0.9", "1.3", "1.9"), ("0.15", "-0.1", "12")])
def test_the_integral_and_the_series_agree(sigma, theta, x):
    sigma, theta, x = map(mpq, (sigma, theta, x))
    both = evaluate_all(
        lambda ar: [_integral(ar, sigma, theta, x), Series(ar, sigma, theta, [mpq(1)], x).total(x)],
        30,
        Kind.IRRATIONAL,
    )
    assert 0 in both[0] - both[1] and abs(both[0] / both[1] - 1) < 1e-30


@pytest.mark.parametrize(("sigma", "theta"), [(0.9, 1), (0.85, -0.5), (0.97, 30)])
def test_far_values_underflow_just_where_the_digits_do(sigma, theta):
    law, places = ML(sigma, theta), [*np.linspace(1.5, 5, 8), 2.67, 2.69]
    assert law.pdf(places, precision="float64").tolist() == pytest.approx(
        [float(ball) for ball in law.pdf(places, precision=17)], rel=1e-15, abs=0
    )
    assert law.pdf("1e400", precision="float64") == 0 and law.cdf(5, precision="float64") == 1


def test_the_bound_on_the_tail_holds_the_true_value():
    with mpmath.workdps(80):
        assert all(mpmath.erf(x / 2) in ML("1/2", 0).cdf(x, precision=10) for x in range(8, 20))


def test_the_log_of_sinc_keeps_its_digits_near_zero():
    places = np.array([1e-30, 1e-5, 0.0099, 0.0101, 0.5, 3])
    with mpmath.workdps(100):
        true = [float(mpmath.log(mpmath.sinc(x))) for x in places]
    assert _log_sinc(places) == pytest.approx(true, rel=1e-10, abs=0)


@pytest.mark.parametrize(("sigma", "theta"), [("2/7", "-1/9"), ("1/5", "7/10"), ("3/5", "11/3")])
def test_draws_by_each_envelope_follow_the_law(sigma, theta):
    law = ML(sigma, theta)
    edges = np.quantile(law.sample(1000, rng=1), [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
    masses = dict(enumerate(np.diff([0, *law.cdf(edges, precision="float64"), 1])))
    draws = np.searchsorted(edges, law.sample(300_000, rng=0))
    assert hx.validation.goodness_of_fit(draws, masses, alpha=1e-6)


def test_the_density_at_zero_and_below():
    assert ML("2/7", 0).pdf([-1, 0], precision="float64") == pytest.approx(
        [0, mpmath.rgamma(5 / 7)]
    )
    assert ML("2/7", "-1/9").pdf([-1, 0], precision="float64").tolist() == [0, np.inf]
    assert ML("2/7", "1/9").pdf(0) == ML("2/7", "-1/9").cdf(0) == ML("2/7", 1).cdf("-1/2") == 0


@pytest.mark.parametrize("order", ["7/3", "17/2"])
def test_a_fractional_moment_of_a_sum_by_the_series(order, monkeypatch):
    """At σ = 1/2 the two limits are scaled chi variables, so the radius integrates out."""
    monkeypatch.setattr(mittag_leffler_series, "bracket", lambda *_: arb("nan"))
    p, shares = mpq(order), [mpq(9, 25), mpq(16, 25)]
    (found,) = evaluate_all(
        lambda ar: [mittag_leffler_series.sum_moment(ar, mpq(1, 2), mpq(3, 2), shares, p)],
        10,
        Kind.IRRATIONAL,
    )
    angle, _ = quad(
        lambda a: 12 * (np.cos(a) * np.sin(a)) ** 3 * np.cos(a - np.arctan(4 / 3)) ** float(p),
        0,
        np.pi / 2,
    )
    radius = 2 ** float(p) * mpmath.gamma(4 + float(p) / 2) / 6
    assert float(found) == pytest.approx(float(radius * angle), rel=1e-10)
