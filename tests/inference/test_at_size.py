"""The routes for large data, and their bounds, against the whole sum in rationals."""

import itertools
import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
from flint import arb
from gmpy2 import mpq
from scipy import stats
from scipy.special import gammaln, logsumexp
from sympy.functions.combinatorial.numbers import stirling

import hssm_exact as hx
from hssm_exact.arithmetic.doubles import Doubles
from hssm_exact.arithmetic.rationals import RATIONALS
from hssm_exact.arithmetic.workspace import to_arb, working_precision
from hssm_exact.guards.costs import Cost
from hssm_exact.inference.counts_given import new_clusters
from hssm_exact.inference.forecast import new_tables
from hssm_exact.inference.forecast.chain import follow_chain
from hssm_exact.inference.forecast.new_blocks import _by_newcomers
from hssm_exact.partitions import quadrature
from hssm_exact.partitions.one_group import _log_weight_bounds
from hssm_exact.partitions.polynomial.terms import Layout, Terms
from hssm_exact.partitions.quadrature_nodes import Integrand

from shorthand import DP, GN, NGG, PY, encloses, over, poisson
from truncating import Truncating

TABLE = [[190, 31, 9, 1, 0, 2], [75, 60, 0, 4, 1, 0], [120, 2, 17, 0, 0, 55]]
SMALL = [[30, 9, 2, 1, 0], [14, 0, 7, 1, 3], [21, 5, 0, 0, 1]]
TOPS = [DP("7/2"), PY("9/10", "-1/2"), PY(-20, 160), GN("5/2", 7), DP(10**6), DP("1/1000")]


def routes(model, counts):
    """By their names: ByPolynomials, and Quadrature, OneGroup and Integral where they apply."""
    return {type(route).__name__: route for route in model.given(counts)._latent.routes}


def pruned(depth, doubles=False):
    return Truncating(128, 64, depth=depth, allows_doubles=doubles)


def holds(ball, true, bits):
    with working_precision(400):
        return ball.contains(to_arb(mpq(true))) and ball.rel_accuracy_bits() >= bits


def window_holds(law, true, depth):
    """Whether each entry is in its ball, and what is missing is within its small bound."""
    with working_precision(400):
        truth = {true.first + i: to_arb(x) for i, x in enumerate(true.row)}
        kept = {law.first + i: arb(x) for i, x in enumerate(law.row)}
        inside = all(law.with_omitted(x).contains(truth.get(k, 0)) for k, x in kept.items())
        missing = sum(x for k, x in truth.items() if k not in kept)
        return inside and not arb(missing) > law.omitted and arb(law.omitted) < 2.0**-depth


@pytest.mark.parametrize("top", TOPS, ids=str)
@pytest.mark.parametrize("bottom", [DP(12), [DP("1/5"), DP(3), DP(900)]], ids=["even", "uneven"])
def test_the_product_in_doubles(top, bottom):
    layout = routes(over(top, bottom), TABLE)["ByPolynomials"].by_cluster
    with working_precision(128):
        found = Terms(pruned(64, True), layout, in_doubles=True)
        assert holds(found.total, Terms(RATIONALS, layout, in_doubles=False).total, 37)


@pytest.mark.parametrize("top", TOPS[:4], ids=str)
def test_one_group_by_fourier_series(top):
    found = routes(over(top, [DP(5), DP(12), DP(40)]), SMALL)
    whole, one_group = found["ByPolynomials"], found["OneGroup"]
    true = whole.tables(RATIONALS, (1,))
    with working_precision(128):
        for depth, bits in ((100, 30), (28, -math.inf)):
            law = one_group.tables(pruned(depth), (1,))
            assert law.first == true.first
            assert all(holds(*pair, bits) for pair in zip(law.row, true.row, strict=True))


@pytest.mark.parametrize(
    ("top", "bottoms"),
    [
        (PY("1/10", 3), [PY("1/5", 10), PY("4/5", 1), DP(4)]),
        (GN(3, 10), [PY("1/2", "-1/4"), DP(2), PY("1/100", 50)]),
    ],
)
def test_quadrature(top, bottoms, monkeypatch):
    whole = routes(over(top, bottoms), SMALL)["ByPolynomials"]
    for nats, bits in ((32.0, 38), (7.0, 4)):  # with the second, its own errors are the largest
        monkeypatch.setattr(quadrature, "_NATS", nats)
        route = routes(over(top, bottoms), SMALL)["Quadrature"]
        with working_precision(128):
            assert holds(route.likelihood(pruned(80, True)), whole.likelihood(RATIONALS), bits)
            law = route.tables(pruned(80, True), None)
        assert window_holds(law, whole.tables(RATIONALS, None), bits)


@pytest.mark.parametrize(
    "top",
    [PY("1/3", 2), GN("5/2", 7), hx.FiniteMixture(sigma=-2, components={6: "1/3", 40: "2/3"})],
)
@pytest.mark.parametrize("bottom", [DP(6), [PY("1/2", 1), DP(2), DP(3)]], ids=["free", "tied"])
def test_forecast_in_doubles_and_in_balls(top, bottom):
    seen = over(top, bottom).given([[9, 4, 2, 1, 0], [6, 0, 3, 1, 1], [5, 2, 0, 0, 1]])
    count, level = new_clusters(seen._latent, seen._observed.future([12, 0, 14])), top._level
    true = count.truncated(RATIONALS)
    with working_precision(128):
        for depth in (8, 60):
            ar = pruned(depth, True)
            arrivals = count._arrivals(ar)
            law = follow_chain(ar, level, 5, arrivals.parts, 2)
            law = type(law)(law.first, law.row, law.omitted + arrivals.omitted)
            assert window_holds(law, true, depth - 6)
            assert holds(law.with_omitted(law.row[1]), true.row[1], min(depth - 12, 36))
            assert window_holds(_by_newcomers(ar, level, 5, arrivals, 2), true, depth - 6)


@pytest.mark.parametrize("second", [PY("9/10", 2), PY(-2, 12), poisson(5)], ids=str)
def test_forecast_for_two_tied_groups_in_doubles(second, monkeypatch):
    model = over(PY("1/3", 2), [PY("1/2", 1), second])
    seen = model.given([[7, 4, 1, 0], [6, 0, 3, 1]])
    count = new_clusters(seen._latent, seen._observed.future([9, 7]))
    true = model.given(seen._observed.counts).num_new_clusters([9, 7]).pmf(range(17), precision=40)
    monkeypatch.setattr(Layout, "prices", lambda *_: (Cost(1), Cost(0)))
    monkeypatch.setattr(new_tables, "_WORTH_DOUBLES", range(8, 100))
    with working_precision(128):
        for depth, bits in ((8, 0), (120, 34)):
            law = count.truncated(pruned(depth, True))
            balls = [law.with_omitted(arb(x)) for x in law.on(range(17))]
            assert all(
                holds(x, y.lower, -math.inf) or y == 0 for x, y in zip(balls, true, strict=True)
            )
            assert balls[1].rel_accuracy_bits() >= bits


def test_doubles_keep_a_ball_s_radius_and_add_little_to_it():
    with working_precision(128):
        ball = arb(3, 1e-9)
        (rounded,) = Doubles.of([ball])
        assert rounded.contains(ball) and rounded.rad() < 1.01 * ball.rad()
        row = Doubles.of([arb(1, 1000), arb(0, 1)])
        assert row[0].contains(1001) and row[1].contains(1)


@pytest.mark.parametrize("family", [poisson(12), NGG("1/3", 4)], ids=str)
def test_a_column_of_weights_from_a_few(family):
    level, ar = family._level, Truncating(96, 32)
    with working_precision(96):
        by_rule = level.weight_column(ar, 6, range(150, 261))
        level._rule_is_cheaper = lambda *_: False
        values = level.weight_column(ar, 6, range(150, 261))
        assert all(x.overlaps(y) for x, y in zip(values, by_rule, strict=True))
        bounds = _log_weight_bounds(level, 6, 260)
        for m in (151, 187, 259):
            true = family.weight(m, 6, precision=30)
            assert holds(values[m - 150], true.lower, 44)
            assert -1e-9 < bounds[m - 6] - float(values[m - 150].log()) < 0.1


def test_doubles_keep_their_digits_over_any_range():
    rng = np.random.default_rng(0)
    with working_precision(128):
        rows = [
            pruned(0).row(arb(2) ** int(e) * int(m) for m, e in zip(*draws, strict=True))
            for draws in (
                (rng.integers(4, size=n), rng.normal(size=n).cumsum() * 200) for n in (40, 70)
            )
        ]
        found = Doubles.of(rows[0]).convolve(rows[1]).shifted(2).head(120)
        for ball, true in zip(found, rows[0].convolve(rows[1]).shifted(2).head(120), strict=True):
            assert ball.contains(true.mid()) and ball.rel_accuracy_bits() > 44


@pytest.fixture(scope="module")
def forest():
    model = over(PY("1/10", 15), DP(60))
    labels = model.sample([200] * 15, rng=0).clusters[0].reshape(15, 200)
    return model.given([np.bincount(row, minlength=labels.max() + 1) for row in labels])


def test_all_precisions_agree_at_size(forest):
    true = forest.log_likelihood(precision=40)
    assert encloses(forest.log_likelihood(precision=15), true.lower, 15)
    assert forest.log_likelihood(precision="float64") == pytest.approx(float(true), rel=1e-14)
    chances = forest.predictive(2, precision=20)
    assert encloses(sum(chances), 1, 19)
    assert forest.predictive(2, precision="float64") == pytest.approx(
        [float(x) for x in chances], rel=1e-12
    )
    assert encloses(
        forest.num_new_clusters([0, 0, 1] + [0] * 12).pmf(1, precision=15), chances[-1].lower, 15
    )


def test_tails_keep_their_digits(forest):
    law = forest.num_tables()
    low, high = law.support()
    places = [low, low + 200, law.ppf(0.5), high - 900, high]
    logs = law.logpmf(places, precision=20)
    assert max(logs[0], logs[-1]) < -800
    assert law.logpmf(places, precision="float64") == pytest.approx(logs.astype(float), rel=1e-12)
    assert law.pmf(range(high + 1), precision="float64").sum() == pytest.approx(1, rel=1e-12)
    for q in ("1e-60", "0.3", 1 - F(1, 10**40)):
        k = law.ppf(q)
        assert law.cdf(k - 1, precision=50) < F(q) < law.cdf(k, precision=50)


def test_closed_moments_meet_the_whole_forecast(forest):
    law = forest.num_new_clusters([30] * 15 + [200], precision="float64")
    masses = law.pmf(places := np.arange(651))
    assert masses.sum() == pytest.approx(1, rel=1e-12) and masses[masses > 0].min() < 1e-300
    assert masses @ places == pytest.approx(float(law.mean(precision=20)), rel=1e-12)
    assert masses @ (places - law.mean()) ** 2 == pytest.approx(law.var(), rel=1e-11)


def test_draws_at_size_on_any_workers(forest):
    draws = forest.sample_tables(3000, rng=3, workers=1)
    assert np.array_equal(draws, forest.sample_tables(3000, rng=3, workers=2))
    with ProcessPoolExecutor(1) as pool:
        assert np.array_equal(draws, forest.sample_tables(3000, rng=3, workers=pool))
    for group, tables in ((None, draws.sum(axis=(1, 2))), (4, draws[:, 4].sum(axis=1))):
        law = forest.num_tables(group, precision="float64")
        assert abs(tables.mean() - law.mean()) < 4 * law.std() / 3000**0.5
        assert tables.var() == pytest.approx(law.var(), rel=4 * (2 / 3000) ** 0.5)


def test_a_flat_forecast_far_ahead():
    seen = PY("1/2", 10).given(frequencies={1: 3000, 2: 800, 400: 2486})
    law = seen.num_new_clusters(10**7)
    mean, spread = float(law.mean()), law.std(precision="float64")
    low, high = law.interval(0.95)
    assert isinstance(law.mean(), hx.Ball)
    assert (low, high) == pytest.approx((mean - 1.96 * spread, mean + 1.96 * spread), abs=4)
    assert law.cdf(low - 1, precision="float64") < 0.025 <= law.cdf(low, precision="float64")


def test_what_is_out_of_reach_is_refused_at_once(forest):
    seen = over(PY("1/10", 15), PY("1/5", 30)).given(forest._observed.counts)
    for ask in (seen.log_likelihood, seen.num_tables().mean, seen.sample_tables):
        with pytest.raises(hx.TooLargeError, match="estimate"):
            ask()


def test_results_pickle(forest):
    law = forest.num_tables(precision="float64")
    assert law.mean() == pickle.loads(pickle.dumps(law)).mean()
    assert repr(pickle.loads(pickle.dumps(forest))) == repr(forest)


@pytest.mark.parametrize("top", [DP("7/2"), PY("2/5", 3)], ids=str)
def test_the_fourier_series_bounds_its_error_at_every_number_of_tables(top):
    """The period is far shorter than the range, so both of Chernoff's bounds are needed."""
    one_group = routes(over(top, DP(300)), TABLE)["OneGroup"]
    with working_precision(128):
        nodes, weights = one_group._series(pruned(30))
        column, errors, bounds = top._level.weight_column(pruned(30), 6, range(13, 567)), [], []
        for extra in range(0, len(column), 7):
            terms = [(w * node**extra).real for node, w in zip(nodes, weights, strict=True)]
            errors.append(float(abs(sum(terms[:-3]) - column[extra]) / sum(terms[-3:])))
            bounds.append(float(sum(terms[-3:]) / column[extra]))
    assert 0.05 < max(errors) < 1 and min(bounds) < 2.0**-13


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_each_error_of_the_quadrature_reaches_the_result(axes, monkeypatch):
    bottoms = [*[PY("2/5", 9), PY("1/4", 7), PY("1/3", 20)][:axes], DP(2), DP(3)][:3]
    monkeypatch.setattr(quadrature, "_NATS", 6.0)
    monkeypatch.setattr(quadrature.Axis, "error", lambda *_: arb(1e-3))
    seen, total = [], Integrand.total
    monkeypatch.setattr(Integrand, "total", lambda *job: seen.append(job) or total(*job))
    with working_precision(128):
        terms = routes(over(GN(3, 10), bottoms), [[4, 2], [3, 0], [1, 3]])["Quadrature"]._integral(
            pruned(80, True)
        )[0]
        ((integrand, chosen),) = seen
        bounds = integrand.log_bounds(6)
        logs = total(integrand, np.argwhere(bounds < np.inf))[1].reshape(bounds.shape)
        assert (bounds - logs).min() > -1e-9 and (bounds - logs).max() < 3
        assert abs(bounds - logs)[(slice(None, None, 6),) * axes].max() < 1e-9
        kept = np.exp(logs[tuple(chosen.T)]).sum()
        assert np.exp(logs).sum() - kept < terms.omitted < 10 * math.exp(-6) * kept
        assert float(terms.row.total().rad()) / kept == pytest.approx(1e-3 * axes, rel=0.01)
        assert terms.omitted.rad() > 1e-3 * terms.omitted.mid()


@pytest.mark.parametrize("doubles", [False, True])
@pytest.mark.parametrize("top", [PY("2/5", 3), DP("7/2")], ids=str)
def test_every_answer_allows_for_what_a_shallow_sum_leaves_out(top, doubles, monkeypatch):
    seen = over(top, [PY("1/3", 2), DP(5)]).given([[9, 4], [5, 1]])
    latent, one = seen._latent, seen._observed.future([1, 0])
    new = new_clusters(latent, seen._observed.future([9, 7]))
    true = latent.predictive(RATIONALS, one) + new.moments(RATIONALS, 2)
    laws = latent.tables(RATIONALS, None), new.truncated(RATIONALS)
    monkeypatch.setattr(Layout, "prices", lambda *_: (Cost(0.1), Cost(0) if doubles else None))
    with working_precision(128):
        for depth in (5, 24):
            ar = pruned(depth, doubles)
            found = latent.predictive(ar, one) + new.moments(ar, 2)
            assert all(holds(x, y, depth - 14) for x, y in zip(found, true, strict=True))
            assert window_holds(latent.tables(ar, None), laws[0], depth - 2)
            assert window_holds(new.truncated(ar), laws[1], depth - 4)


@pytest.mark.long
def test_a_partition_past_the_whole_sum_is_the_likelihood():
    model = over(PY("1/10", 3), PY("1/5", 10))
    counts = np.random.default_rng(0).integers(1, 9, size=(3, 25))
    with hx.budget(gigabytes=0.05):
        with pytest.raises(hx.UndecidedError, match=r"only 1\d digits"):
            model.partition_probability(counts, precision=20)
        found = model.partition_probability(counts, precision=6)
    assert abs(found / model.given(counts).likelihood(precision=8) - 1) < 1e-6


def test_a_flat_family_takes_its_further_customers_in_a_list_too():
    seen = PY("1/2", 2).given([4, 1])
    assert seen.num_new_clusters([3]).mean() == seen.num_new_clusters(3).mean()


def test_forecasts_at_parameters_past_the_doubles():
    nearly_sure = GN("1e-400", 1).given([1]).num_new_clusters(1)
    assert abs(nearly_sure.logsf(0) / nearly_sure.pmf(0) + 1) < 1e-29
    even = PY(-(10**400), 3 * 10**400).given([1]).num_new_clusters(1)
    assert even.ppf(["0.3", "0.4"]).tolist() == [0, 1]


@pytest.mark.parametrize("gap", [F(1, 10**39), F(1, 10**400)])
def test_tables_under_a_discount_next_to_one(gap):
    seen = over(PY(1 - gap, 1), DP(2)).given([[5, 1], [2, 3]])
    totals = seen.sample_tables(4000, rng=0).sum(axis=(1, 2))
    assert hx.validation.goodness_of_fit(totals, seen.num_tables(), alpha=1e-6).passed


def test_a_thousand_singletons_under_a_long_series():
    """Against Proposition 5 written out in doubles; only the first cluster has latent tables."""
    counts = [[200] + [1] * 1000, [200] + [0] * 1000]
    found = over(poisson(1500), DP(5)).given(counts).log_likelihood(precision="float64")
    cell = np.array([math.log(int(stirling(200, m, kind=1))) for m in range(1, 201)])
    m, components = np.arange(1, 201), np.arange(1001, 4000)[:, None]
    both = np.arange(2, 401)
    log_weights = logsumexp(
        stats.poisson.logpmf(components - 1, 1500)
        + gammaln(components + 1)
        - gammaln(components - 1000)
        + gammaln(components)
        - gammaln(components + 1000 + both),
        axis=0,
    )
    by_total = log_weights + gammaln(both + 1) + (1000 + both) * math.log(5)
    terms = cell[:, None] + cell + by_total[m[:, None] + m - 2]
    groups = 2 * gammaln(5) - gammaln(1205) - gammaln(205)
    assert found == pytest.approx(logsumexp(terms) + groups, rel=1e-11)


def test_no_new_cluster_among_ten_million_is_one_weight_and_one_stirling_number():
    seen = PY("1/2", 10).given([1] * 3000 + [10] * 2000 + [977000])
    with hx.budget(seconds=0.05):
        found = seen.num_new_clusters(10**7, precision=10).logpmf(0)
    expected = mpmath.log(mpmath.rf(10**6 - 2500.5, 10**7) / mpmath.rf(10**6 + 10, 10**7))
    assert float(found) == pytest.approx(float(expected), rel=1e-9)


def test_many_groups_in_few_clusters():
    model, counts = over(PY("1/2", 1), PY("1/3", 2)), [[9, 6, 3]] * 4 + [[5, 8, 2]] * 4
    found = model.given(counts).likelihood(precision=15)
    assert model.partition_probability(counts, precision="exact") in found
    estimate = model.given(counts).estimate(rng=0).log_likelihood()
    assert abs(estimate.value - math.log(found)) < 4 * estimate.error


@pytest.mark.parametrize("precision", [3, 6, "float64"])
@pytest.mark.parametrize("top", [DP(3), GN(3, 10)], ids=str)
def test_a_forecast_where_a_new_table_is_too_rare_to_keep(top, precision):
    law = over(top, DP("1e-26")).given([[3, 2], [1, 4]]).num_new_clusters([5, 5])
    for name, k in [("pmf", 1), ("sf", 0)]:
        true = getattr(law, name)(k, precision="exact")
        assert abs(float(getattr(law, name)(k, precision=precision)) / float(true) - 1) < 1e-3
    assert law.ppf(1) == 10


def test_tables_under_a_top_that_keeps_them_all_apart():
    law = over(GN(0, 1), DP(1)).given([[120, 2]]).num_tables()
    assert (law.pmf(2), law.ppf(1), law.support()) == (1, 2, (2, 2))


def test_a_float64_forecast_after_very_many_customers():
    law = PY("1/2", 1).given([2 * 10**17, 5]).num_new_clusters(100)
    assert law.pmf(1, precision="float64") == pytest.approx(1e-15, rel=1e-8, abs=0)


def test_the_next_customer_among_sparse_factors_is_a_ratio_of_likelihoods():
    model = over(PY("1/2", 3), [PY("9/10", 1), PY("3/4", "1/10")])
    counts = np.array([[60, 0, 3, 4, 0], [0, 60, 2, 5, 0]])
    found = model.given(counts[:, :4]).predictive(0, precision=25)
    now = model.partition_probability(counts[:, :4], precision="exact")
    for d, chance in enumerate(found):
        grown = counts + np.outer([1, 0], np.eye(5, dtype=int)[d])
        assert model.given(grown).likelihood(precision="exact") / now in chance


@pytest.mark.parametrize("precision", ["exact", 25, "float64"])
def test_no_new_cluster_under_four_discounted_groups_is_a_sum_of_likelihoods(precision):
    model = over(PY("1/3", 2), [PY(f"{i}/7", i) for i in range(1, 5)])
    counts = np.array([[3, 1], [2, 2], [0, 4], [3, 0]])
    later = sum(
        model.partition_probability(counts + np.eye(2, dtype=int)[list(clusters)])
        for clusters in itertools.product(range(2), repeat=4)
    )
    found = model.given(counts).num_new_clusters([1] * 4, precision=precision).pmf(0)
    assert abs(found - later / model.partition_probability(counts)) < 1e-15
