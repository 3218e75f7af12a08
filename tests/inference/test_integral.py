"""The certified integral against the exact polynomial, and each of its bounds where it is tight."""

import itertools
import math
import pickle
from collections import Counter
from fractions import Fraction as F

import numpy as np
import pytest
from flint import acb, arb, fmpq, fmpq_poly
from gmpy2 import mpq
from scipy.stats import chisquare

import hssm_exact as hx
from hssm_exact.arithmetic.rationals import RATIONALS
from hssm_exact.arithmetic.workspace import to_arb, working_precision
from hssm_exact.inference.counts_given import new_clusters
from hssm_exact.partitions.integral import arc, certified_shares
from hssm_exact.partitions.integral.polynomial import ClusterPolynomial, RisingFactorials
from hssm_exact.partitions.integral.route import ByIntegral, Cover
from hssm_exact.partitions.polynomial.route import ByPolynomials

from shorthand import DP, GN, NGG, PY, over
from truncating import Truncating

TABLE = [[130, 31, 9, 1, 0, 2], [45, 60, 0, 4, 1, 0], [70, 2, 17, 0, 0, 35]]
FAR_APART = hx.FiniteMixture(sigma=-3, components={6: "1e-95", 400: 1 - F(1, 10**95)})
CASES = {
    "ordinary": (PY("2/7", "7/2"), DP(12), TABLE),
    "uneven groups": (GN("5/2", 7), [DP("1/5"), DP(3), DP(900)], TABLE),
    "few components": (PY(-20, 160), DP(7), TABLE),
    "a vast top": (DP(10**9), DP(12), TABLE),
    "a tiny top": (DP("1e-9"), DP(3), TABLE),
    "vast groups": (DP(3), DP(10**12), TABLE),
    "tiny groups": (PY("1/3", 2), DP("1e-12"), TABLE),
    "a discount next to 1": (PY(1 - F(1, 10**12), "-1/2"), DP(4), TABLE),
    "one huge cell": (PY("1/3", 2), DP(3), [[600, 1, 0], [0, 1, 2]]),
    "singletons but one": (DP(5), DP(2), [[1] * 40 + [2], [1] * 20 + [0] * 21]),
    "two clusters": (DP("3/2"), DP(6), [[30, 9], [2, 44], [17, 17], [60, 1]] * 2),
    "private clusters against the model": (DP("1/50"), DP(5000), np.diag([90, 120, 7, 60])),
    "an empty and a full group": (DP(3), [DP(2), PY("1/2", 1), DP(9)], [[0, 0], [1, 1], [80, 9]]),
    "two modes": (FAR_APART, DP(40), TABLE),
}


def both_routes(top, bottom, counts):
    seen = over(top, bottom).given(counts)
    by_type = {type(route): route for route in seen._latent.routes}
    return seen, by_type[ByIntegral], by_type[ByPolynomials]


def holds(ball, true, bits):
    with working_precision(600):
        return ball.contains(to_arb(mpq(true))) and ball.rel_accuracy_bits() >= bits


def window_holds(law, true, depth):
    """Whether each entry is in its ball, and what is missing is within its small bound."""
    with working_precision(600):
        truth = {k: to_arb(x) for k, x in zip(true.places, true.row, strict=True)}
        kept = dict(zip(law.places, map(arb, law.row), strict=True))
        inside = all(law.with_omitted(x).contains(truth[k]) for k, x in kept.items())
        missing = sum(x - kept.get(k, arb(0)).upper() for k, x in truth.items())
        return inside and not missing > law.omitted and arb(law.omitted) < 2.0**-depth


@pytest.mark.parametrize("case", CASES)
def test_against_the_exact_polynomial(case):
    """At a shallow depth the integral's own errors are the largest, so a wrong bound would show."""
    seen, integral, polynomial = both_routes(*CASES[case])
    future = seen._observed.next_customer(len(seen.groups) - 1)
    chances = polynomial.predictive(RATIONALS, future)
    with working_precision(128):
        shallow = Truncating(128, 8, depth=10, allows_doubles=True)
        assert window_holds(integral.tables(shallow, None), polynomial.tables(RATIONALS, None), 8)
        found = integral.predictive(shallow, future)
        assert all(holds(*pair, -math.inf) for pair in zip(found, chances, strict=True))
        assert abs(sum(found) - 1) < 0.02
        likelihood = integral.likelihood(Truncating(128, 64, depth=80, allows_doubles=True))
        assert holds(likelihood, polynomial.likelihood(RATIONALS), 42)


@pytest.mark.long
def test_digits_and_far_tails_take_more_arcs():
    seen, integral, polynomial = both_routes(*CASES["ordinary"])
    true, future = polynomial.tables(RATIONALS, None), seen._observed.future([9, 0, 14, 5])
    with working_precision(200):
        deep = Truncating(200, 64, depth=400, allows_doubles=True)
        law = integral.tables(deep, None)
        assert window_holds(law, true, 398) and len(integral._cover(deep, 400).arcs) > 1
        far = next(k for k in law.places[::-1] if true.row[k - true.first] > mpq(1, 2**330))
        assert holds(law.row[far - law.first], true.row[far - true.first], 40)
        forecast = new_clusters(seen._latent, future).truncated(RATIONALS)
        seen._latent.routes = [integral]
        assert window_holds(new_clusters(seen._latent, future).truncated(deep), forecast, 390)
        one = seen._observed.next_customer(3)
        pairs = zip(
            integral.predictive(deep, one), polynomial.predictive(RATIONALS, one), strict=True
        )
        assert all(holds(*pair, 40) for pair in pairs)
        assert holds(
            integral.likelihood(Truncating(200, 136)), polynomial.likelihood(RATIONALS), 130
        )


def test_the_second_mode_of_the_tables_gets_an_arc():
    _, integral, polynomial = both_routes(*CASES["two modes"])
    masses = np.array([float(x) for x in polynomial.tables(RATIONALS, None).row])
    peaks = (masses[1:-1] > masses[:-2]) & (masses[1:-1] > masses[2:]) & (masses[1:-1] > 1e-12)
    assert peaks.sum() == 2
    with working_precision(128):
        law = integral.tables(Truncating(128, 64, depth=50, allows_doubles=True), None)
        assert window_holds(law, polynomial.tables(RATIONALS, None), 48)


def test_a_top_whose_weights_are_integrals():
    _, integral, polynomial = both_routes(NGG("1/3", 4), DP(5), [[30, 9, 1], [12, 0, 7]])
    with working_precision(100):
        ar = Truncating(100, 30, depth=40, allows_doubles=True)
        found = integral.likelihood(ar)
        assert found.overlaps(polynomial.likelihood(ar)) and found.rel_accuracy_bits() > 38


def cluster_series(thetas, sizes, shape):
    """``c_e Γ(shape + e)``, from the product of the linear factors."""
    factors = [fmpq_poly([j, x]) for x, n in zip(thetas, sizes, strict=True) for j in range(1, n)]
    return [arb(c) * (shape + e).gamma() for e, c in enumerate(math.prod(factors).coeffs())]


@pytest.mark.parametrize(
    ("sigma", "thetas", "sizes", "tilt"),
    [("1/3", [7, 2], [150, 40], -2.0), ("999/1000", [3], [30], -4.0), ("0", [900], [200], -1.0)],
)
@pytest.mark.parametrize("fault", ["none", "long steps", "short ends"])
def test_each_bound_of_a_cluster_s_rule(sigma, thetas, sizes, tilt, fault, monkeypatch):
    """A poor rule must give a wider ball that still holds."""
    _, integral, _ = both_routes(PY(sigma, 2), [*map(DP, thetas)], [[n] for n in sizes])
    rules = certified_shares.CertifiedShares._rules

    def spoil(rule):
        first, last = rule.places[0], rule.places[-1]
        if fault == "long steps":
            return rule._replace(step=4 * rule.step, places=range(first // 4, last // 4 + 2))
        cut = (last - first) // 5 if fault == "short ends" else 0
        return rule._replace(places=range(first + cut, last + 1 - cut))

    def spoilt(*arguments):
        found, spread = rules(*arguments)
        return {kind: spoil(rule) for kind, rule in found.items()}, spread

    monkeypatch.setattr(certified_shares.CertifiedShares, "_rules", spoilt)
    with working_precision(200):
        shares = certified_shares.CertifiedShares(integral._in_doubles)
        (values,), (beyond,) = shares.on_arc(tilt, 20, 45, 25)
        series = cluster_series(thetas, sizes, to_arb(len(sizes) - mpq(sigma)))
        points = (acb(tilt, 2 * arb.pi() * j / 45) for j in range(23))
        true = [sum(c * (x * e).exp() for e, c in enumerate(series)) for x in points]
        assert all(map(acb.contains, values, true)) and not max(map(abs, true[20:])) > beyond
        if fault == "none":
            assert max(x.rad() for x in values) < 1e-9 * true[0].real and beyond < true[0].real
        else:  # the fault shows, so the bound was needed
            assert (
                max(abs(x.mid() - y) for x, y in zip(values, true, strict=False))
                > 1e-12 * true[0].real
            )


@pytest.mark.parametrize("turn", [0, F(1, 6), F(12, 25)])
def test_the_series_for_large_cells_bounds_its_remainder(turn):
    with working_precision(200):
        risings = RisingFactorials([arb(3), arb(fmpq(1, 7))])
        cells = {(0, 500): 2, (1, 10**9): 1, (0, 9): 1}
        q = ClusterPolynomial(risings, Counter(cells), reach=20, nats=-5)
        for t, (least, most) in ((2.99, (4, 40)), (3.5, (120, 210))):  # past the reach, no series
            p = acb(t, 2 * arb.pi() * to_arb(mpq(turn))).exp()
            true = math.prod(
                (risings.thetas[i] * p + 1).rising(n - 1) ** c for (i, n), c in cells.items()
            )
            assert acb(q.at(t, turn)).overlaps(true)
            assert least < q.at(t, turn).rel_accuracy_bits() < most


@pytest.mark.parametrize("fault", ["short period", "short arc"])
def test_each_bound_of_the_transform(fault, monkeypatch):
    _, integral, _ = both_routes(DP(3), DP(40), [[150, 60], [90, 70]])
    end = arc.Arc._end
    if fault == "short period":
        monkeypatch.setattr(arc.Arc, "_end", lambda self, law, side, _: end(self, law, side, 6))
    else:
        monkeypatch.setattr(arc.Arc, "_angle", lambda *_: 0.15)
    with working_precision(200):
        found = arc.Arc(integral._in_doubles, -5.0, 40)
        series = [cluster_series([40, 40], x, arb(2)) for x in ([150, 90], [60, 70])]
        true = np.convolve(*series)[found.places]
        balls = found.coefficients(found.places)
        assert all(map(arb.contains, balls, true))
        assert min(abs(x.mid() / y - 1) for x, y in zip(balls, true, strict=True)) > 1e-9


def test_draws_follow_the_joint_law():
    counts, theta, sigma, rates = [[4, 2], [3, 0]], F(3, 2), F(1, 3), [2, 7]
    _, integral, _ = both_routes(PY(sigma, theta), [*map(DP, rates)], counts)
    with working_precision(128):
        sampler = pickle.loads(
            pickle.dumps(integral.sampler(Truncating(128, 64, depth=64, allows_doubles=True)))
        )
    drawn = sampler(20000, np.random.default_rng(0))
    states, weights = list(itertools.product(range(1, 5), range(1, 4), range(1, 3))), []
    for a, b, c in states:
        ways = math.prod(hx.stirling(n, m, sigma=0) for n, m in ((4, a), (3, b), (2, c)))
        weights.append(float(ways * 2 ** (a + c) * 7**b * PY(sigma, theta).eppf([a + b, c])))
    seen = [np.all(state == drawn.T, axis=1).sum() for state in states]
    assert chisquare(seen, 20000 * np.array(weights) / sum(weights)).pvalue > 1e-4


@pytest.fixture(scope="module")
def deep():
    """Past the polynomial: a billion customers."""
    counts = [[7 * 10**8, 31000, 9, 1, 0], [2 * 10**8, 10**8, 0, 400, 1], [5, 2, 17 * 10**5, 0, 0]]
    model = over(PY("1/5", 3), [DP("4/5"), DP(2), DP("3/2")])
    return np.array(counts), model, model.given(counts)


@pytest.mark.long
def test_a_billion_customers_obey_the_addition_rule(deep):
    counts, model, seen = deep
    grown = counts.copy()
    grown[2, 3] += 1
    chances = seen.predictive(2, precision="float64")
    rise = model.given(grown).log_likelihood(precision=19) - seen.log_likelihood(precision=19)
    assert math.exp(rise) == pytest.approx(chances[3], rel=1e-8)
    assert chances.sum() == pytest.approx(1, rel=1e-12)
    assert 1 - seen.coverage(2, precision="float64") == pytest.approx(chances[-1], rel=1e-6)


def test_a_billion_customers_drawn_and_forecast(deep):
    seen = deep[2]
    law, drawn = seen.num_tables(precision="float64"), seen.sample_tables(3000, rng=0)
    assert hx.validation.goodness_of_fit(drawn.sum(axis=(1, 2)), law, alpha=1e-4).passed
    forecast = seen.num_new_clusters([10**4, 0, 3000], precision="float64")
    estimated = seen.estimate(1000, rng=0).num_new_clusters([10**4, 0, 3000]).mean()
    assert abs(estimated.value - forecast.mean()) < 4 * estimated.error


def test_the_dispatcher_takes_the_integral_for_many_digits_of_a_large_table():
    counts = np.random.default_rng(0).integers(0, 3000, (4, 5))
    seen, integral, _ = both_routes(PY("1/5", 3), DP(30), counts)
    found = seen.log_likelihood(precision=20)
    assert integral._memo
    fresh = over(PY("1/5", 3), DP(30)).given(counts)
    fresh._latent.routes.pop()
    assert fresh.log_likelihood(precision="float64") == pytest.approx(float(found), rel=1e-14)


def test_vast_rates_make_the_hierarchy_flat_at_any_depth():
    """Two customers share a table with a chance of about 1e-7 in all."""
    found = over(DP(3), DP("1e24")).given([[10**8, 3 * 10**8]]).log_likelihood(precision=20)
    assert abs(found - DP(3).given([10**8, 3 * 10**8]).log_likelihood(precision=20)) < 1e-6


def test_one_cluster_takes_one_short_arc():
    seen, integral, _ = both_routes(DP(2), DP(10**4), [[10**8], [10**6]])
    assert -40 < seen.log_likelihood(precision="float64") < 0
    ((_, only),) = next(x for x in integral._memo.values() if isinstance(x, Cover)).arcs
    assert only._count < 400 < only._period / 20


@pytest.mark.parametrize("case", ["ordinary", "a vast top", "two modes"])
def test_the_bound_on_the_terms_that_no_arc_covers(case):
    _, integral, polynomial = both_routes(*CASES[case])
    with working_precision(128):
        cover = integral._cover(Truncating(128, 8, depth=10, allows_doubles=True), 10)
        covered = {e for places, _ in cover.arcs for e in places}
        masses = polynomial.tables(RATIONALS, None).row
        left_out = to_arb(sum(x for e, x in enumerate(masses) if e not in covered))
        assert 0 < left_out < cover.uncovered / cover.total < 2.0**-8
