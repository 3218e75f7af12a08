"""`posterior`, against quadrature of the exact likelihood."""

import numpy as np
import pytest
from scipy import special, stats

import hssm_exact as hx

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


def test_a_known_mean_and_the_errors_cover():
    prior = {"theta": stats.gamma(2, scale=1 / 4)}
    means = [hx.posterior(DP, SIZES, prior=prior, rng=seed).mean("theta") for seed in range(20)]
    misses = [abs(x.value - 1.39974893560913) / x.error for x in means]
    assert max(misses) < 4 and np.mean(misses) > 0.2 and means[0].error < 0.015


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


def test_an_infinite_mean_is_doubted():
    found = hx.posterior(DP, [1] * 8, prior={"theta": stats.halfcauchy()}, rng=0)
    assert "too heavy" in found.mean("theta").doubt
