"""What is made of weighted draws, against the textbook's formulas; and the weights themselves."""

import math

import numpy as np
import pytest

import hssm_exact as hx
from hssm_exact.inference.estimates.estimate import Weights
from hssm_exact.inference.estimates.estimated_law import EstimatedLaw
from hssm_exact.inference.estimates.proposal import effective_size

from shorthand import DP, GN, PY, over

RNG = np.random.default_rng(0)
SIZE = 4000
PLAIN, DRAWS = RNG.uniform(1, 5, SIZE), 3 + RNG.binomial(400, 0.3, SIZE)
WEIGHTS = Weights(np.log(PLAIN) - 700)
LAW = EstimatedLaw(DRAWS, WEIGHTS, 3, 403, "count")


def is_weighted_mean(found, values):
    mean = np.average(values, weights=PLAIN)
    squares = (PLAIN * (values - mean)) ** 2
    error = math.sqrt(sum(squares) + 4 * max(squares)) / PLAIN.sum()
    return found.trusted and (found.value, found.error) == pytest.approx((mean, error), rel=1e-8)


def test_the_mean_weight():
    found, error = WEIGHTS.log_mean(0.25), PLAIN.std(ddof=1) / PLAIN.mean() / math.sqrt(SIZE)
    assert found.value + 700 == pytest.approx(math.log(PLAIN.mean()), rel=1e-10)
    unseen = 2 * (PLAIN.max() - PLAIN.mean()) / PLAIN.sum()
    assert found.error - 0.25 == pytest.approx(math.hypot(error, unseen), rel=1e-10)
    assert WEIGHTS.effective == pytest.approx(PLAIN.sum() ** 2 / sum(PLAIN**2))


def test_moments_and_chances():
    squares = (DRAWS - np.average(DRAWS, weights=PLAIN)) ** 2
    for found, values in [
        (LAW.mean(), DRAWS),
        (LAW.moment("-3/2"), DRAWS**-1.5),
        (LAW.var(), squares),
        (LAW.pmf(121), 1.0 * (DRAWS == 121)),
        (LAW.cdf(118.5), 1.0 * (DRAWS <= 118)),
        (LAW.sf(130.5), 1.0 * (DRAWS > 130)),
    ]:
        assert is_weighted_mean(found, values)
    std, variance = LAW.std(), LAW.var()
    assert std.value**2 == pytest.approx(variance.value)
    assert std.error == pytest.approx(variance.error / 2 / std.value, rel=0.01)
    for certain, value in [(LAW.pmf(120.5), 0), (LAW.cdf(2), 0), (LAW.sf(2), 1), (LAW.sf(403), 0)]:
        assert certain == hx.Estimate(value, 0)


def test_quantiles_and_their_errors():
    """On a fine grid, the error of a uniform law's quantile is that of the chance below it."""
    law = EstimatedLaw(RNG.permutation(10_000), Weights(np.zeros(10_000)), 0, 9999, "count")
    for found, q in zip(law.interval("0.6001"), (0.19995, 0.80005), strict=True):
        assert found.value == math.floor(10_000 * q) and found.error == pytest.approx(40, abs=0.6)
    assert not law.ppf("0.001").trusted


def test_rare_events_are_doubted():
    for hits, trusted in ((29, False), (31, True), (969, True), (971, False), (0, False)):
        weights, event = Weights(np.zeros(1000)), np.arange(1000) < hits
        for found in (weights.chance(event), EstimatedLaw(event * 1, weights, 0, 1, "").mean()):
            unseen = 2 * max(hits, 1000 - hits) / 1e6 if hits else 0
            error = max(math.hypot(math.sqrt(hits * (1000 - hits) / 1e9), unseen), 1 / 1000)
            assert (found.trusted, found.error) == (trusted, pytest.approx(error))
    assert EstimatedLaw(np.full(1000, 7), weights, 7, 7, "").mean().trusted


def test_few_draws_and_heavy_tails_are_doubted():
    assert "size of 99" in Weights(np.zeros(99)).doubt and not Weights(np.zeros(101)).doubt
    pareto = -np.log(np.arange(1, 40_001) / 40_001)
    assert "index 0.52" in Weights(0.52 * pareto).doubt and not Weights(0.48 * pareto).doubt


@pytest.mark.parametrize(
    ("model", "counts"),
    [
        (over(PY("2/5", 3), [PY("2/7", 3), GN(9, 60)]), [[14, 5, 2, 1], [9, 0, 4, 3]]),
        (over(GN(3, 10), [PY(-2, 60), PY("1/5", 4)]), [[14, 5, 2, 1], [9, 0, 4, 3]]),
        (over(PY("2/5", 3), over(GN(3, 10), PY("1/3", 2))), [[[7, 2], [3, 1]], [[4, 0], [0, 2]]]),
        (over(GN(2, 7), [over(PY("3/5", 1), DP(4)), PY("1/4", 2)]), [[[9, 1], [2, 3]], [5, 2]]),
    ],
)
def test_a_few_sweeps_keep_the_weights_unbiased_and_even_them(model, counts):
    """Many sweeps would hide a wrong first draw. A false alarm has chance 1e-4 in all."""
    seen, sizes = model.given(counts), []
    true = seen.log_likelihood(precision="float64"), seen.num_tables().mean(precision="float64")
    for sweeps in (0, 3):
        draws = seen.estimate(30_000, rng=0, sweeps=sweeps, workers=1)
        for found, value in zip(
            (draws.log_likelihood(), draws.num_tables().mean()), true, strict=True
        ):
            assert found.trusted and abs(found.value - value) < 4.5 * found.error
        sizes.append(effective_size(draws._weights._unscouted))  # tempering acts on these
    assert 10_000 < sizes[0] < sizes[-1]
