"""Stale caches, estimates' tails, exact zeros, infinities and extreme parameters."""

import math
import signal
from dataclasses import dataclass
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy

import hssm_exact as hx

from shorthand import DP, GN, NGG, PY, has_digits, over, poisson


@dataclass
class Setting:
    """A callable that changes, and that cannot be hashed."""

    formula: object
    q: F = F(1, 2)

    def __call__(self, x):
        return self.formula(self.q, x)


def test_no_result_comes_from_a_function_that_has_since_changed():
    pmf, tail = Setting(lambda q, m: (1 - q) * q ** (m - 1)), Setting(lambda q, m: q**m)
    density = Setting(lambda q, y: mpmath.exp(-y) / y * q.numerator / q.denominator)
    mixture = hx.FiniteMixture(sigma=-1, components=hx.ComponentLaw(pmf=pmf, tail=tail))
    gamma_process = hx.PoissonKingman(theta=1, levy_density=density)
    for q, digits in [(F(1, 2), "0.7725887222"), (F(9, 10), "0.3463173069")]:
        pmf.q = tail.q = density.q = q
        assert has_digits(mixture.eppf([2], precision=10), digits)
        assert has_digits(over(DP(10**40), mixture).num_clusters([2]).pmf(1, precision=10), digits)
        assert float(gamma_process.eppf([2], precision=8)) == pytest.approx(1 / (1 + q), rel=1e-8)


def in_floats(family):
    return hx.Gibbs(sigma=family.sigma, weight=lambda n, k: float(family.weight(n, k)))


@pytest.mark.parametrize("exact", [DP("3/2"), DP("1e-18"), PY("1/3", "1e18")], ids=str)
def test_an_estimate_has_its_digits_in_the_tails(exact):
    n = 20 if exact == DP("3/2") else 9
    pairs = [[f.num_clusters(n) for f in (in_floats(exact), exact)]]
    pairs += [[over(DP(2), f).num_clusters([n, 3]) for f in (in_floats(exact), exact)]]
    for estimate, true in pairs:
        for method in ("sf", "cdf", "logsf", "logcdf", "logpmf"):
            found, right = (getattr(law, method)([1, n - 1]) for law in (estimate, true))
            assert found.astype(float) == pytest.approx(right.astype(float), rel=1e-14, abs=0)
        assert float(estimate.var()) == pytest.approx(float(true.var()), rel=1e-14, abs=0)


def test_the_far_tail_of_a_quadrature():
    gamma_process = hx.PoissonKingman(theta=1, levy_density=lambda y: mpmath.exp(-y) / y)
    assert abs(gamma_process.num_clusters(24).sf(23) * math.factorial(24) - 1) < 1e-14


def test_an_estimate_says_when_it_lacks_digits():
    assert mpmath.nstr(in_floats(DP(2)).eppf([2], precision=30), 30) == "0.333333333333333"
    halves = hx.ComponentLaw(pmf=lambda m: 2 / 3**m, tail=lambda m: 1 / 3**m)
    limit = hx.FiniteMixture(sigma=-1, components=halves).limit()
    shown = str(limit.sf(20))
    assert len(shown) < 13 and shown.startswith("2.868") and shown.endswith("e-10")
    with pytest.raises(hx.UndecidedError):
        limit.sf(50)


def test_exact_zeros():
    nothing = over(GN(0, 2), DP(2)).num_shared([3, 3])
    assert (nothing.ppf(1), nothing.support(), nothing.mean()) == (0, (0, 0), 0)
    singletons = hx.Gibbs(sigma=-1, weight=GN(0, 2).weight)
    assert over(singletons, DP(2)).num_shared([3, 3]).ppf(1) == 0
    assert poisson(1).eppf([1, 1, 1], base=hx.Atoms([0.3, 0.7])) == 0
    assert (
        over(poisson(1), NGG("1/2", 2), hx.Atoms([0.3, 0.7])).partition_probability([[1] * 3]) == 0
    )


def test_a_symbolic_moment_is_infinite_where_it_should_be():
    g, z = sympy.symbols("g z")
    limit = GN(g, z).limit()
    for gamma, zeta in [(F(1, 2), 1), (F(3, 2), 2), (3, 10), (F(1, 2), F(-1, 2))]:
        for method in ("mean", "var"):
            true = getattr(GN(gamma, zeta).limit(), method)()
            found = getattr(limit, method)().subs({g: gamma, z: zeta})
            assert float(found) == float(true), (gamma, zeta, method)


def test_a_negative_binomial_with_a_small_index():
    components = hx.ShiftedNegativeBinomial(r=0.5, p=0.5)
    found = hx.FiniteMixture(sigma=-1, components=components).eppf([2, 1])
    assert has_digits(found, "0.0522558647715527")


def test_a_fractional_moment_of_a_limit():
    limit = over(GN(3, 10), PY(-1, 3)).limit()
    true = sum(limit.pmf(k, precision="float64") * k**0.5 for k in (1, 2, 3))
    assert float(limit.moment("1/2")) == pytest.approx(true, rel=1e-14)
    assert float(GN(15, 1450).limit().moment("1/2")) ** 2 < GN(15, 1450).limit().mean()


@pytest.mark.parametrize("theta", ["1e100", "1e-100", "1e300", "1e5000"])
@pytest.mark.parametrize("sigma", [0, "1/3"])
def test_a_tiny_variance(sigma, theta):
    law = PY(sigma, theta).num_clusters(5)
    assert law.var(precision="float64") == pytest.approx(float(law.var()), rel=1e-15, abs=0)
    assert law.var() in law.var(precision=10)


@pytest.mark.parametrize("beta", [1, "1e30"])
def test_a_generalized_gamma_with_next_to_no_discount(beta):
    family = NGG("1e-400", beta)
    for k in (1, 2):  # the addition rule
        stays, opens = (family.weight(3, j, precision=20) for j in (k, k + 1))
        assert abs((2 * stays + opens) / family.weight(2, k, precision=20) - 1) < 1e-18


def test_limits_past_the_doubles():
    with pytest.raises(hx.InputError, match="past the range of float64"):
        DP("1e400").limit().sample(3)
    for law in (DP(2).limit(), PY("1/2", 2).limit(), GN(3, 10).limit()):
        with pytest.raises(hx.InputError, match="r must be"):
            law.moment("1e400")


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_ctrl_c_inside_an_integral():
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
            for k in range(1, 10**4):
                NGG("1/2", 3).weight(10**5, k)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def test_float64_at_the_largest_size():
    """``P(K = 1) = (1 - σ)_(n - 1) / (θ + 1)_(n - 1)``."""
    law = PY("999/1000", 1000).num_clusters(10**30, precision="float64")
    one = math.lgamma(1001) - math.lgamma(0.001) - 1000.999 * math.log(1e30)
    assert law.logcdf(1) == pytest.approx(one, rel=1e-13)
    assert law.logcdf(5) == pytest.approx(float(law.logcdf(5, precision=15)), rel=1e-14)


def test_the_entropy_of_a_hierarchy_whose_tails_are_left_out():
    law = over(DP(200), PY("1/2", 10**8)).num_clusters([1000] * 5)
    chances = law.pmf(range(400, 950), precision="float64")
    assert float(law.entropy(precision=5)) == pytest.approx(-chances @ np.log(chances), rel=1e-5)
