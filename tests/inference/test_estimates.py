"""Estimates against certified values, and the laws given data against simulation."""

import warnings

import numpy as np
import pytest

import hssm_exact as hx
from benchmarks.inference import coverage, lopsided_errors

from shorthand import DP, GN, NGG, PY, over, poisson

COUNTS = [[14, 5, 2, 1, 0], [9, 0, 4, 1, 2]]
DEEP = [[[4, 2, 0], [3, 0, 1]], [[2, 1, 0]]]
CASES = [
    (over(PY("1/10", 3), PY("4/5", 1)), COUNTS, [5, 0, 6]),
    (over(GN(3, 10), [GN(2, 30), PY(-1, 7)]), COUNTS, [5, 4]),
    (over(poisson(6), NGG("1/2", 2)), COUNTS, [3, 0, 3]),
    (over(DP(2), GN(0, 2)), COUNTS, [2, 2]),
    (over(PY("1/3", 2), over(GN(3, 10), PY("1/2", 1))), DEEP, [[1, 0, 2], [1]]),
    (over(DP(2), [over(PY("1/4", 1), DP(3)), PY("1/2", 1)]), [DEEP[0], [2, 1, 0]], [[1, 1], 1]),
    (PY("1/2", 2), [9, 4, 1, 1], 20),
    (over(PY("1/2", 1), PY("1/3", 2)), [[1, 1, 0], [0, 1, 1]], [2, 2]),
    (over(DP(2), over(DP(3), PY("1/3", 2))), [[[1, 0], [0, 1]], [[1, 1]]], [[1, 1], [1]]),
]


def near(found, true):
    """Within 4.5 standard errors, which a right estimate misses once in 150,000 times."""
    return found.trusted and abs(found.value - float(true)) <= 4.5 * found.error


@pytest.mark.parametrize(("model", "counts", "further"), CASES)
def test_every_quantity(model, counts, further):
    seen = model.given(counts)
    draws = seen.estimate(rng=0)
    group = (0, 1) if np.ndim(counts[0]) == 2 else 0
    assert near(draws.log_likelihood(), seen.log_likelihood(precision="float64"))
    assert draws.log_likelihood().error < 0.015
    assert all(map(near, draws.predictive(group), seen.predictive(group, precision="float64")))
    for which in (None, group):
        assert near(
            draws.num_tables(which).mean(), seen.num_tables(which).mean(precision="float64")
        )
    found, law = (
        draws.num_new_clusters(further),
        seen.num_new_clusters(further, precision="float64"),
    )
    assert near(found.mean(), law.mean()) and near(found.std(), law.std())
    assert near(found.pmf(1), law.pmf(1)) and near(found.sf(0), law.sf(0))
    assert abs(found.ppf("0.9").value - law.ppf("0.9")) <= 1
    assert abs(found.median().value - law.median()) <= 1
    tables = draws.sample_tables(2000, rng=0).sum(axis=(1, 2))
    assert tables.mean() == pytest.approx(draws.num_tables().mean().value, abs=0.4)


@pytest.mark.parametrize("bottom", [PY("3/5", 9), [PY(-1, 90), PY("1/4", 7)]], ids=str)
def test_the_integral_s_draws_need_no_tempering(bottom):
    seen = over(PY("1/5", 3), bottom).given([[160, 61, 20, 9, 3, 1, 0], [95, 120, 0, 31, 1, 4, 2]])
    draws = seen.estimate(rng=0)
    assert draws.sweeps == 0 and draws.effective_size > 1500
    assert near(draws.log_likelihood(), seen.log_likelihood(precision="float64"))
    assert near(draws.num_tables(1).mean(), seen.num_tables(1).mean(precision="float64"))
    assert near(draws.coverage(0), seen.coverage(0, precision="float64"))


@pytest.mark.long
def test_intervals_cover():
    """A quick form of the benchmark. A true rate of 95% fails it about once in 500 times."""
    shares = coverage((("1/10", 5), ("3/5", 2)), (2, 12, 25), 200, 120)
    assert len(shares) == 5 and min(shares.values()) >= 0.87 and np.mean([*shares.values()]) < 0.99


@pytest.mark.long
def test_trusted_estimates_hold_on_lopsided_tables():
    """A quick form of the benchmark. Most must be trusted, or doubting all would pass."""
    misses, doubted = lopsided_errors(10)
    assert misses.max() < 4.5 and np.mean(misses < 1.96) >= 0.85 and doubted < len(misses)


def test_a_second_mode_is_reached_or_doubted():
    seen = over(PY("1/2", 1), PY("3/4", 10)).given([[100, 0], [0, 100]])
    with warnings.catch_warnings(action="ignore"):
        draws = seen.estimate(rng=0)
    for found, true in ((draws.log_likelihood(), -45.940736), (draws.num_tables(0).mean(), 32.94)):
        assert abs(found.value - true) < 4.5 * found.error


@pytest.mark.parametrize(
    ("model", "counts", "group", "sweeps"),
    [
        (over(PY("1/2", 1), PY("3/4", 100)), [[1000, 0], [0, 1000]], 0, 0),
        (
            over(PY("1/2", 1), over(PY("9/10", 3000), PY("3/4", 10))),
            [[[90, 0]], [[0, 90]]],
            (0, 0),
            None,
        ),
    ],
)
def test_a_second_mode_is_found_and_doubted(model, counts, group, sweeps):
    """Either group may have most of the tables, and by symmetry the two means are equal."""
    with pytest.warns(RuntimeWarning, match="several modes"):
        draws = model.given(counts).estimate(1000, rng=0, sweeps=sweeps)
    chances = draws.predictive(group)[-1], draws.predictive(1 if group == 0 else (1, 0))[-1]
    assert abs(chances[0].value - chances[1].value) < 4.5 * sum(x.error for x in chances)
    assert not draws.log_likelihood().trusted


@pytest.mark.parametrize("seed", range(6))
def test_stray_draws_do_not_pass_for_a_visit_to_a_mode(seed):
    """One table has 6% of the posterior, and all twenty most of the rest."""
    seen = over(PY("9/10", 1), PY("99/100", 1)).given([[20]])
    with pytest.warns(RuntimeWarning, match="cannot be trusted"):
        found = seen.estimate(rng=seed).log_likelihood()
    assert abs(found.value - seen.log_likelihood(precision="float64")) < 4.5 * found.error


def test_an_error_allows_for_states_that_no_draw_showed():
    seen = over(PY("19/20", 1), PY("19/20", "1/10")).given([[100, 0], [0, 100]])
    assert near(seen.estimate(rng=0).num_tables().mean(), seen.num_tables().mean(precision=9))
    seen = over(DP(1), DP("1e-6")).given([[20, 5], [3, 8]])
    found = seen.estimate(rng=0).predictive(0)[-1]
    assert abs(found.value - seen.predictive(0)[-1]) < found.error < found.value / 100
    assert not found.trusted
    seen = over(PY("99/100", 1), DP(2)).given([[3, 0, 0], [0, 1, 1], [0, 3, 0]])
    assert near(seen.estimate(120, rng=1).predictive(0)[0], seen.predictive(0)[0])


def test_uneven_weights_are_doubted_and_tempering_mends_them():
    rng = np.random.default_rng(0)
    seen = over(PY("1/10", 3), PY("9/10", "1/10")).given(rng.poisson([30, 12, 5, 1], (40, 4)))
    with pytest.warns(RuntimeWarning, match="cannot be trusted"):
        found = seen.estimate(1000, rng=0, sweeps=0).log_likelihood()
    assert not found.trusted and "not to be trusted" in repr(found)
    draws = seen.estimate(1000, rng=0)
    assert draws.sweeps > 0 and draws.log_likelihood().trusted and draws.effective_size > 400


def test_an_estimate_passes_for_nothing_else():
    draws = CASES[0][0].given(COUNTS).estimate(2500, rng=5, workers=1)
    found = draws.log_likelihood()
    assert found == CASES[0][0].given(COUNTS).estimate(2500, rng=5, workers=2).log_likelihood()
    assert "±" in str(found) and not isinstance(found, hx.Ball | float)
    with pytest.raises(TypeError):
        float(found)
    law = draws.num_new_clusters([30, 30])
    assert not law.pmf(55).trusted and law.pmf(55).error > 0
    assert (law.pmf(61), law.cdf(60)) == (hx.Estimate(0, 0), hx.Estimate(1, 0))


def test_a_franchise_that_goes_on_from_drawn_tables():
    """Seated by the Pitman-Yor rule itself. The false-alarm rate is about 1e-4."""
    (s0, t0), (s, t), further = (0.4, 2), (0.25, 3), [25, 0, 40]
    seen, rng = over(PY(s0, t0), PY(s, t)).given(COUNTS), np.random.default_rng(0)
    tables = np.pad(seen.sample_tables(20_000, rng=rng).sum(axis=2), ((0, 0), (0, 1)))
    dishes = np.full(len(tables), 5)
    for group, (n, more) in enumerate(zip([22, 16, 0], further, strict=True)):
        for seated in range(n, n + more):
            opens = rng.random(len(tables)) < (t + s * tables[:, group]) / (t + seated)
            dishes += opens & (
                rng.random(len(tables)) < (t0 + s0 * dishes) / (t0 + tables.sum(axis=1))
            )
            tables[:, group] += opens
    found = np.bincount(dishes - 5, minlength=66).cumsum() / len(dishes)

    def distance(model):
        law = model.given(COUNTS).num_new_clusters(further, precision="float64")
        return np.abs(found - law.cdf(np.arange(66))).max() * len(dishes) ** 0.5

    assert distance(over(PY(s0, t0), PY(s, t))) < 2.2 < distance(over(PY(s0, t0), PY(0.3, t)))


def test_the_mixture_s_gibbs_sampler():
    """With far-apart values the clusters are as good as seen, and the chain draws their tables."""
    model, counts = over(PY("1/4", 2), PY("1/3", 3)), [[6, 3, 1], [4, 0, 2]]
    data = [np.repeat([0, 1000, 2000], row).tolist() for row in counts]
    kernel = hx.NormalKnownVariance(variance="1e-6", mean=1000, prior_variance="1e12")
    fit = hx.Mixture(model, kernel).sample(data, draws=10_000, rng=0)
    assert (fit.num_clusters() == 3).all()
    groups = np.split(fit.tables.reshape(-1, 16), [10], axis=1)
    tables = sum(1 + np.count_nonzero(np.diff(np.sort(labels)), axis=1) for labels in groups)
    law = model.given(counts).num_tables()
    assert np.bincount(tables, minlength=17) / len(tables) == pytest.approx(
        law.pmf(range(17), precision="float64"), abs=0.02
    )


def test_no_draws_of_the_tables_are_an_empty_array():
    estimated = over(DP(2), DP(3)).given(COUNTS).estimate(200, rng=0)
    assert estimated.sample_tables(0).shape == (0, 2, 5)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_mode_of_full_cells_is_found(seed):
    """Near σ = 1, about 1.5% of the posterior has every customer of a group at a table alone."""
    model = over(PY(-3, 30), [PY("999/1000", 0), DP("5/2")])
    seen = model.given([[24, 0, 24, 0, 24], [0, 25, 0, 24, 0]])
    found = seen.estimate(1000, rng=seed).num_tables().mean()
    assert found.value == pytest.approx(seen.num_tables().mean(precision="float64"), abs=0.5)


def test_draws_in_doubt_give_no_plain_numbers():
    with pytest.warns(RuntimeWarning):
        draws = over(DP(2), PY("1/2", 2)).given([[5, 3], [2, 0]]).estimate(20, rng=0)
    for plain in (draws.sample_tables, draws.num_tables().plot, lambda: draws.plot([5, 5])):
        with pytest.raises(hx.UndecidedError, match="cannot be trusted"):
            plain()
