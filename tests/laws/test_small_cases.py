"""Steps with many branches, on all small cases."""

import itertools
import math
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
from gmpy2 import mpq
from scipy import stats

import hssm_exact as hx
from hssm_exact.arithmetic.certified import Balls
from hssm_exact.arithmetic.rationals import RATIONALS
from hssm_exact.arithmetic.workspace import to_arb, working_precision
from hssm_exact.combinatorics import stirling, stirling_doubles
from hssm_exact.combinatorics.triangle import Triangle
from hssm_exact.levels.product import first_root
from hssm_exact.levels.window import Window

from shorthand import DP, GN, PY, over


def test_the_first_root_of_every_small_quadratic():
    for a, b, c in itertools.product(range(-6, 7), range(-6, 7), (0, 1, -2, mpq(1, 2))):
        roots = [j for j in range(20) if a + b * j + c * j * j == 0]
        assert first_root((a, b, c)) == min(roots, default=None)


def test_gnedins_domain_on_a_grid():
    for gamma, zeta in itertools.product(np.arange(0, 8.5, 0.5), np.arange(-1, 17, 0.5)):
        weights = (k * k - gamma * k + zeta for k in range(1, 10))
        if next((x for x in weights if x <= 0), 0) == 0 and 1 + gamma + zeta > 0:
            assert GN(gamma, zeta).eppf([1]) == 1
        else:
            with pytest.raises(hx.InputError):
                GN(gamma, zeta)


@pytest.mark.parametrize(("sigma", "step"), [("2/7", 1), (0, 1), (-1, 1), ("7/3", 1), (-1, 0)])
@pytest.mark.parametrize("shift", [0, "5/3", -2])
def test_every_method_for_a_part_of_a_row(sigma, shift, step):
    n, triangle = 17, Triangle(mpq(sigma), mpq(shift), step)
    true = [mpq(1)]
    for m in range(n):
        factors = [step * m + triangle.shift - k * triangle.sigma for k in range(m + 1)]
        true = np.append(np.multiply(true, factors), 0) + np.append(0, true)
    for ks in (range(shift == 0, n + 1), range(1, 2), range(3, 10), range(14, 17), range(n, n + 1)):
        for _, method in stirling._methods(RATIONALS, triangle, n, ks):
            assert list(method().head(len(ks))) == list(true[ks])
    with working_precision(70):
        for _, method in stirling._methods(Balls(70, 40), triangle, n, range(3, 10)):
            for ball, value in zip(method(), true[3:10], strict=False):
                assert ball.overlaps(to_arb(value)) and ball.rad() <= abs(ball.mid()) * 1e-15


def test_a_levy_density_gives_the_seating_rule_in_doubles():
    family = hx.PoissonKingman(theta="5/2", levy_density=lambda y: mpmath.exp(-y) / y)
    rule, _ = family._level.predictive_floats(8)
    assert rule((3, 2, 1, 1)) == pytest.approx(np.array([3, 2, 1, 1, 2.5]) / 9.5, rel=1e-12)


@pytest.mark.parametrize(
    ("components", "others"),
    [
        (hx.ShiftedPoisson(rate="7/2"), stats.poisson(3.5, loc=1)),
        (hx.ShiftedNegativeBinomial(r="7/3", p="1/30"), stats.nbinom(7 / 3, 1 / 30, loc=1)),
    ],
)
def test_laws_of_components_against_scipy(components, others):
    limit, ms = hx.FiniteMixture(sigma=-2, components=components).limit(), np.arange(1, 3000)
    masses = others.pmf(ms)
    for r in (1, 2, 3, -1, -0.5, 1.5):
        assert limit.moment(r, precision="float64") == pytest.approx(masses @ ms ** float(r), 1e-12)
    assert limit.sf([1, 9], precision="float64") == pytest.approx(others.sf([1, 9]), rel=1e-12)
    assert limit.ppf([0.01, 0.5, 0.999]).tolist() == others.ppf([0.01, 0.5, 0.999]).tolist()
    by_inversion = hx.ComponentLaw._draw(components, 20_000, np.random.default_rng(0))
    for draws in (limit.sample(20_000, rng=0), by_inversion.astype(int)):
        assert hx.validation.goodness_of_fit(draws, limit, alpha=1e-6)


def test_places_of_every_kind():
    law, true = PY("2/7", 3).num_clusters(6), [0, *PY("2/7", 3).num_clusters(6).pmf(range(1, 7)), 0]
    for precision in (None, "float64"):
        for ks in (range(7, -1, -2), np.arange(8, dtype=np.uint8), [F(2), 6.0]):
            masses, sums = (
                np.array([x[int(k)] for k in ks], float) for x in (true, np.cumsum(true))
            )
            for method, values in (("pmf", masses), ("cdf", sums), ("sf", 1 - sums)):
                found, logs = (
                    getattr(law, x + method)(ks, precision=precision) for x in ("", "log")
                )
                assert found.astype(float) == pytest.approx(values, rel=1e-12)
                assert np.exp(logs.astype(float)) == pytest.approx(values, rel=1e-12)
    assert law.sf([-math.inf, -0.5, 1.5, 10**200]).tolist() == [1, 1, 1 - true[1], 0]


def test_draws_by_quantiles_and_by_a_table_agree():
    law = over(PY("1/3", 2), DP(4)).num_clusters([9, 7])
    uniforms = np.random.default_rng(5).random(30)
    assert law.rvs(30, rng=5).tolist() == law.ppf(uniforms).tolist()
    assert law.rvs(rng=5) == law.ppf(uniforms[0])


def ranges(first, last):
    return [range(a, b) for a, b in itertools.combinations(range(first, last + 2), 2)]


@pytest.mark.parametrize("triangle", [Triangle(mpq(2, 7)), Triangle(mpq(-1), mpq(5, 3))], ids=str)
def test_every_short_piece_of_a_triangle(triangle):
    true = np.array([list(row.head(10)) for row in stirling.all_rows(RATIONALS, triangle, 9, 9)])
    for n, ks in itertools.product((0, 1, 2, 9), ranges(0, 9)):
        assert list(stirling.window(RATIONALS, triangle, n, ks[0], ks[-1])) == list(true[n, ks])
    for ks in ranges(1, 9):
        for _, method in stirling._methods(RATIONALS, triangle, 9, ks):
            assert list(method().head(len(ks))) == list(true[9, ks])
    for ks in ranges(0, 3)[1:]:
        for method in (stirling_doubles._by_recurrence, stirling_doubles._by_contour):
            found = method(triangle, 9, ks).values()
            assert found == pytest.approx(true[9, ks].astype(float), rel=1e-14)


@pytest.mark.parametrize("family", [PY("2/7", 3), DP("5/3"), GN("5/2", 7), PY(-2, 6)], ids=str)
@pytest.mark.parametrize("by_weights", [False, True])
def test_every_mixture_over_every_short_window(family, by_weights):
    level = (hx.Gibbs(sigma=family.sigma, weight=family.weight) if by_weights else family)._level
    laws = np.array([family.num_clusters(m).pmf(range(5)) for m in range(5)])
    with working_precision(64):
        for items, ks in itertools.product(ranges(1, 4), ranges(1, 4)):
            masses = [mpq(m + 2, 23) for m in items]
            true = masses @ laws[items][:, ks]
            for ar in (RATIONALS, Balls(64, 20)) if ks[-1] <= items[-1] else ():
                for _, mix in level.mixtures(ar, items, ks, 8):
                    found = mix(Window(items.start, ar.row(masses))).enclosing(ks).row
                    for x, y in zip(found, true, strict=True):
                        assert x == y if ar.exact else x.overlaps(to_arb(y)) and x.rad() < 1e-13


@pytest.mark.parametrize("precision", [None, 12, "float64"])
def test_a_law_that_starts_far_from_zero(precision):
    """Two customers in each of 230 groups have 230 tables and a binomial number more."""
    law, ks = (
        over(DP(1), DP("3/7")).num_tables([2] * 230, precision=precision),
        [229, 230, 300, 459],
    )
    theirs = stats.binom(230, 0.3, loc=230)
    for name in ("pmf", "cdf", "sf", "logpmf", "logsf"):
        found = getattr(law, name)(ks).astype(float)
        assert found == pytest.approx(getattr(theirs, name)(ks), rel=1e-10, abs=1e-30)
    levels = [1e-40, 1e-9, 0.3, 1 - 2.0**-30]
    assert law.ppf(levels).tolist() == theirs.ppf(levels).tolist() and law.mode() == 299
    for name in ("mean", "var", "std"):
        assert float(getattr(law, name)()) == pytest.approx(getattr(theirs, name)(), rel=1e-11)
    assert law._count.masses_up_to(RATIONALS, 3).numerators.tolist() == [0] * 4
    assert float(law.expect({k: k for k in range(230, 461)}.__getitem__)) == pytest.approx(299)
