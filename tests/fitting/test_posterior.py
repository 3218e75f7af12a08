"""`posterior`, against quadrature of the exact likelihood."""

import numpy as np
import pytest
from scipy import special, stats

import hssm_exact as hx
from benchmarks.fitting import deep_table, etienne_grid
from hssm_exact.fitting.fitter import Fitter

from shorthand import DP, PY, over

SIZES = [9, 4, 3, 2, 1, 1, 1, 1]
TABLE = [[31, 9, 4, 1, 0, 2, 0, 1], [5, 20, 0, 4, 1, 0, 0, 0], [12, 2, 17, 0, 0, 5, 1, 0]]


def near(found, true):
    return found.trusted and abs(found.value - true) < 4.5 * found.error


def on_a_grid(build, counts, grids, laws):
    """The points of a product of grids that are even in the logarithm, and their posterior."""
    points = np.stack(np.meshgrid(*grids), axis=-1).reshape(-1, len(grids))
    logs = [build(*x).given(counts).log_likelihood(precision="float64") for x in points]
    logs += sum(law.logpdf(x) + np.log(x) for law, x in zip(laws, points.T, strict=True))
    return points, np.exp(logs - np.logaddexp.reduce(logs))


def hdp(a, b):
    return over(DP(a), DP(b))


def test_a_known_mean_and_its_error_falls_with_the_size():
    prior = {"theta": stats.gamma(2, scale=1 / 4)}
    few, many = (hx.posterior(DP, SIZES, prior=prior, size=n).mean("theta") for n in (512, 2**17))
    assert all(abs(x.value - 1.39974893560913) < x.error for x in (few, many))
    assert many.error < few.error / 4 < 0.002


def test_most_of_the_mass_may_lie_beyond_the_charts():
    """One cluster of 50 has the likelihood 49! / (θ + 1)_49; sum over the prior's quantiles."""
    law, levels = stats.gamma(0.01, scale=100), (np.arange(10**6) + 0.5) / 10**6
    thetas = law.ppf(levels)
    masses = np.exp(special.gammaln(thetas + 1) - special.gammaln(thetas + 50))
    ends = np.quantile(thetas, [0.025, 0.975], weights=masses, method="inverted_cdf")
    found = hx.posterior(DP, [50], prior={"theta": law}, rng=0)
    assert found.mean("theta").value == pytest.approx(np.average(thetas, weights=masses), rel=3e-3)
    assert np.log(found.interval("theta")) == pytest.approx(np.log(ends), rel=0.01)


def by_etienne(sizes, laws, side=260):
    """The means and the 95% intervals on a grid that is even in the logarithms."""
    grids = [np.geomspace(max(law.ppf(1e-7), 1e-9), law.isf(1e-9), side) for law in laws]
    edges = [np.concatenate([[0], np.sqrt(x[1:] * x[:-1]), [np.inf]]) for x in grids]
    priors = [np.diff(law.cdf(x)) for law, x in zip(laws, edges, strict=True)]
    logs = etienne_grid(np.array(sizes), *grids)
    masses = np.exp(logs - logs.max()) * np.outer(*priors)
    margins = masses.sum(axis=1) / masses.sum(), masses.sum(axis=0) / masses.sum()
    return [
        (margin @ grid, np.interp([0.025, 0.975], margin.cumsum()[:-1], edge[1:-1]))
        for margin, grid, edge in zip(margins, grids, edges, strict=True)
    ]


VAGUE = [
    stats.expon(scale=100),
    stats.expon(scale=10),
    stats.uniform(0, 200),
    stats.gamma(0.1, scale=100),
    stats.lognorm(1.5, scale=3),
]


def one_group(seed):
    if seed < 2:
        return [8, 21, 1], VAGUE[2 * seed : 2 * seed + 2]
    rng = np.random.default_rng(seed)
    (sizes,) = deep_table(1, int(rng.integers(15, 200)), *10 ** rng.uniform(0, 1.7, 2), seed)
    return [*sizes, 1], [VAGUE[i] for i in rng.integers(len(VAGUE), size=2)]


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(x, marks=pytest.mark.long) for x in range(3, 60))]
)
def test_no_arm_is_missed_under_vague_priors_and_one_group(seed):
    sizes, laws = one_group(seed)
    found = hx.posterior(hdp, [sizes], prior=dict(zip("ab", laws, strict=True)), rng=0)
    for name, (mean, ends) in zip("ab", by_etienne(sizes, laws), strict=True):
        estimate = found.mean(name)
        assert estimate.trusted and estimate.error < 0.05 * mean
        assert abs(estimate.value - mean) < estimate.error + 0.002 * mean  # the grid's own error
        assert found.interval(name) == pytest.approx(ends, rel=0.05, abs=1e-8)


@pytest.mark.parametrize("seed", [0, *(pytest.param(x, marks=pytest.mark.long) for x in (1, 2, 3))])
def test_three_parameters_reach_the_arms_too(seed):
    """The data say nothing of the third, which has most of its mass beyond its chart."""
    sizes, laws = one_group(seed)
    prior = dict(zip("abc", [*laws, stats.gamma(0.01, scale=100)], strict=True))
    found = hx.posterior(lambda a, b, c: hdp(a, b), [sizes], prior=prior, rng=0)
    means = [*(mean for mean, _ in by_etienne(sizes, laws)), 1]
    assert all(map(near, map(found.mean, "abc"), means)) and found.mean("b").error < means[1] / 4


def test_a_narrow_prior_and_a_law_of_scipys_new_kind():
    found = hx.posterior(DP, SIZES, prior={"theta": stats.norm(1000, 0.001)}, rng=0)
    assert found.interval("theta") == pytest.approx(
        stats.norm(1000, 0.001).interval(0.95), abs=1e-4
    )
    if hasattr(stats, "Uniform"):
        laws = stats.Uniform(a=1, b=9), stats.uniform(1, 8)
        new, old = (hx.posterior(DP, SIZES, prior={"theta": x}).mean("theta") for x in laws)
        assert new.value == pytest.approx(old.value)
    if hasattr(stats, "Binomial"):
        with pytest.raises(hx.InputError, match=r"prior of theta.*Binomial"):
            hx.posterior(DP, SIZES, prior={"theta": stats.Binomial(n=10, p=0.3)})


def test_a_posterior_that_varies_beyond_the_charts_is_refused():
    with pytest.raises(hx.UndecidedError, match="another scale"):
        hx.posterior(DP, SIZES, prior={"theta": stats.expon(scale=1e-20)})


def test_an_approximation_that_varies_over_the_posterior_is_refused(monkeypatch):
    """Its error is planted: half the logarithm of the top's θ."""
    monkeypatch.setattr(Fitter, "certify", lambda _: False)
    monkeypatch.setattr(Fitter, "miss", lambda _, surface, place: place[0] / 2)
    table = deep_table(3, 3000, 2, 50)
    with pytest.raises(hx.UndecidedError, match="approximate likelihood"):
        hx.posterior(lambda a: hdp(a, 50), table[:, :2], prior={"a": stats.expon(scale=9)})


@pytest.mark.long
def test_two_levels_and_a_forecast_that_allows_for_the_parameters():
    def build(a, b):
        return over(DP(a), DP(b))

    laws = stats.gamma(2, scale=4), stats.lognorm(1, scale=3)
    found = hx.posterior(build, TABLE, prior=dict(zip("ab", laws, strict=True)), rng=0)
    points, masses = on_a_grid(build, TABLE, [np.geomspace(0.3, 30, 14)] * 2, laws)
    assert all(map(near, map(found.mean, "ab"), masses @ points))
    low, high = found.interval("b", 0.9)
    assert np.mean((low <= found.draws["b"]) & (found.draws["b"] <= high)) == pytest.approx(
        0.9, abs=0.01
    )
    further = [0, 0, 0, 300]
    means = [build(*x).given(TABLE).num_new_clusters(further).mean(precision=6) for x in points]
    assert near(found.num_new_clusters(further).mean(), masses @ np.array(means, float))


@pytest.mark.long
def test_the_forecast_is_wider_than_at_the_mean():
    found = hx.posterior(DP, SIZES, prior={"theta": stats.expon(scale=20)}, rng=0)
    plugged = DP(found.mean("theta").value).given(SIZES).num_new_clusters(2000, precision="float64")
    assert found.num_new_clusters(2000).std().value > 1.5 * plugged.std()


def test_a_prior_that_build_cuts_off():
    """The peak is at the wall, σ = 0."""
    sizes, law = [8, 7, 8, 9], stats.uniform(-1, 2)
    found = hx.posterior(lambda s: PY(s, 2.001), sizes, prior={"s": law}, size=1024, rng=0)
    grid = np.linspace(0.001, 0.999, 500)
    masses = np.array([float(PY(s, 2.001).eppf(sizes)) for s in grid])
    assert near(found.mean("s"), masses @ grid / masses.sum())


def test_a_vector_has_the_prior_in_each_entry():
    """A group of one customer says nothing of its rate."""
    law, counts = stats.gamma(3, scale=2), [[7, 3, 1], [1, 0, 0]]

    def build(rates):
        return over(DP(2), [DP(x) for x in rates])

    found = hx.posterior(build, counts, prior={"rates": law}, start={"rates": [1, 1]}, rng=0)
    assert found.draws["rates"].shape == (512, 2) and near(found.mean("rates")[1], 6)
    assert found.interval("rates", 0.5)[1] == pytest.approx(law.interval(0.5), rel=0.05)


@pytest.mark.parametrize(
    ("prior", "cause"),
    [
        ({"t": stats.expon()}, "prior names"),
        ({"theta": stats.poisson(3)}, "continuous"),
        ({"theta": stats.gamma}, "continuous"),
        ({"theta": stats.gamma(-1)}, "valid parameters"),
        ({"theta": stats.uniform(-3, 1)}, "theta must be positive"),
        (3, "map"),
    ],
)
def test_bad_priors(prior, cause):
    with pytest.raises(hx.InputError, match=cause):
        hx.posterior(DP, SIZES, prior=prior)


@pytest.mark.parametrize(
    ("law", "sizes"),
    [
        (stats.gamma(2, scale=0.25), [5000] + [1] * 3000),
        (stats.invgamma(0.001, scale=0.001), SIZES),
    ],
    ids=["far from the data", "vague"],
)
def test_hard_priors(law, sizes):
    found = hx.posterior(DP, sizes, prior={"theta": law}, rng=0).mean("theta")
    grid = np.geomspace(0.05, 2000, 20000)
    logs = len(sizes) * np.log(grid) + special.betaln(grid, sum(sizes)) + law.logpdf(grid)
    assert near(found, np.average(grid, weights=grid * np.exp(logs - logs.max())))


@pytest.mark.parametrize("law", [stats.halfcauchy(), stats.pareto(1.05), stats.lognorm(5.8)])
def test_a_mean_that_is_infinite_or_lies_beyond_the_charts_is_doubted(law):
    found = hx.posterior(DP, [1] * 8, prior={"theta": law}, rng=0)
    assert "too heavy" in found.mean("theta").doubt
