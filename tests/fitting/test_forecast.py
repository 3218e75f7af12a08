"""Forecasts from a fit: their error, their check against the counts, and their refusals."""

import json
import math
import pickle
from fractions import Fraction as F

import numpy as np
import pytest
from scipy import optimize, special, stats

import hssm_exact as hx
from benchmarks.forecasts import KINDS, split, summary, under_the_model
from hssm_exact.fitting.forecast import Forecaster
from hssm_exact.fitting.rough_forecast import rough_forecast
from hssm_exact.inference.answers import Answers
from hssm_exact.inference.from_counts import good_toulmin, sign_of_trimming, singletons
from hssm_exact.partitions.table import read_counts

from shorthand import DP, GN, PY, over

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

TABLE = [[31, 9, 4, 1, 0, 2, 0, 1], [5, 20, 0, 4, 1, 0, 0, 0], [12, 2, 17, 0, 0, 5, 1, 0]]
ZIPF = 1 / np.arange(1, 20_001) ** 1.1
ZIPF /= ZIPF.sum()
ZIPF_TABLE = np.random.default_rng(0).multinomial(1000, ZIPF, 2)


def hdp(a, b):
    return over(DP(a), DP(b))


def as_option(table):
    return "/".join(",".join(map(str, row)) for row in table[:, table.any(axis=0)])


def test_good_and_toulmins_series_term_by_term():
    f, t = {1: 40, 2: 13, 3: 6, 5: 2, 9: 7}, F(3, 5)
    chances = [math.comb(8, j) * t ** (8 - j) / (1 + t) ** 8 for j in range(9)]
    h = {r: -((-t) ** r) * sum(chances[r:]) for r in range(1, 9)}
    mean = sum(h[r] * f.get(r, 0) for r in h)
    variance = sum(h[r] ** 2 * f.get(r, F(1, 2)) for r in h)
    assert good_toulmin(read_counts(frequencies=f), 0.6) == pytest.approx((mean, variance))


def test_the_series_keeps_its_bias_under_its_error_for_millions_of_singletons():
    population, rate = 10**10, 0.01
    f = {r: round(population * stats.poisson.pmf(r, rate)) for r in range(1, 6)}
    found = good_toulmin(read_counts(frequencies=f), 1)
    true = population * (math.exp(-rate) - math.exp(-2 * rate))
    assert abs(found.mean - true) < math.sqrt(found.variance) / 3


def test_good_and_turings_intervals_hold_in_each_group():
    """Fewer than 90% of 600 would be five standard errors under 95%."""
    rng, held = np.random.default_rng(0), []
    shares = np.array([ZIPF[:2000], ZIPF[:2000][::-1]]) / ZIPF[:2000].sum()
    for _ in range(300):
        table = np.array([rng.multinomial(n, p) for n, p in zip((40, 400), shares, strict=True)])
        for group, true in zip(
            singletons(read_counts(table)), shares @ table.any(axis=0), strict=True
        ):
            low, high = group.interval(1.96)
            held.append(low <= true <= high)
    assert 0.9 < np.mean(held) < 0.995


@pytest.mark.parametrize(
    ("model", "counts", "further"),
    [
        (PY("0.37", "4.2"), [14, 5, 2, 1, 1, 1, 1], 300),
        (PY(-1, 20), [14, 5, 2, 1, 1, 1, 1], 40),
        (hdp(7, 20), TABLE, [100, 0, 50, 200]),
        (over(GN(3, 200), PY("1/3", 9)), TABLE[:2], [60, 60]),
    ],
)
def test_rough_moments_are_near_the_exact_ones(model, counts, further):
    seen = model.given(counts)
    observed, extra = seen._observed, None
    if isinstance(model, hx.HSSM):
        means = [seen.num_tables(i).mean(precision="float64") for i in range(len(counts))]
        extra = np.subtract(means, observed.counts.occupied)
    found = rough_forecast(observed.counts, observed.future(further), extra)
    law = seen.num_new_clusters(further, precision="float64")
    assert found.mean == pytest.approx(law.mean(), rel=0.05)
    assert found.variance == pytest.approx(law.var(), rel=0.25)


@pytest.mark.parametrize("sizes", [[30, 9, 5, 3, 2, 2] + [1] * 12, [9, 8, 7, 5, 4, 3, 2, 1]])
def test_the_error_of_the_fit_is_that_of_a_search_on_a_grid(sizes):
    """With exact quantiles and a likelihood of its own. The second fit has σ = 0."""
    fit, n, k, z = hx.maximum_likelihood(PY, sizes), sum(sizes), len(sizes), 1.959964

    def log_likelihood(sigma, theta):
        blocks = special.gammaln(np.array(sizes) - sigma) - special.gammaln(1 - sigma)
        opened = np.log(theta + sigma * np.arange(1, k)).sum()
        return opened + blocks.sum() - special.gammaln(theta + n) + special.gammaln(theta + 1)

    ends = []
    for sigma in np.linspace(0, 0.9, 13):
        best = optimize.minimize_scalar(
            lambda x, s=sigma: -log_likelihood(s, x), bounds=(-sigma, 50)
        ).x
        for theta in (best + sigma) * np.geomspace(0.4, 2.5, 7) - sigma:
            if (left := z**2 - 2 * (fit.log_likelihood - log_likelihood(sigma, theta))) > 0:
                law = PY(sigma, theta).given(sizes).num_new_clusters(500)
                ends += [*law.ppf(special.ndtr([-math.sqrt(left), math.sqrt(left)]))]
    forecaster = Forecaster(fit._fitter, Answers(fit.model.given(sizes), 100, 0, 1), "0.95")
    found = forecaster._with_error_of_fit(500, search=True)
    assert (min(found), max(found)) == pytest.approx((min(ends), max(ends)), rel=0.1, abs=1)
    low, high = fit.forecast(500).interval
    assert low <= min(found) and max(found) <= high
    assert max(found) > 1.1 * fit.model.given(sizes).num_new_clusters(500).interval()[1]


@pytest.mark.parametrize(
    ("build", "counts", "further"), [(DP, [1] * 5, 5), (hdp, [[1] * 5], [5]), (DP, [10], 100)]
)
def test_a_fit_on_the_boundary_gives_no_certainty(build, counts, further):
    low, high = hx.maximum_likelihood(build, counts).forecast(further).interval
    assert high - low >= 2


def test_a_model_that_passes_gives_its_own_mean():
    fit = hx.maximum_likelihood(hdp, TABLE)
    found = fit.forecast([500, 500, 500])
    law = fit.model.given(TABLE).num_new_clusters([500] * 3, precision="float64")
    assert (found.basis, found.confidence) == ("model", 0.95)
    assert found.mean == pytest.approx(law.mean()) and found.interval[1] > law.interval()[1]
    assert fit.forecast([500] * 3, confidence=0.5).interval[1] < found.interval[1]
    assert fit.forecast([0, 0, 0]).interval == (0, 0)


def test_a_model_that_fails_gives_way_to_the_counts_where_they_apply():
    fit = hx.maximum_likelihood(hdp, ZIPF_TABLE)
    unseen = ZIPF[~ZIPF_TABLE.any(axis=0)]
    for further in ([1000, 1000], [300, 300], [1030, 990]):
        found, true = fit.forecast(further), np.sum(1 - (1 - unseen) ** sum(further))
        assert found.basis == "counts" and "fails its check" in repr(found)
        assert found.interval[0] < true < found.interval[1]
    for further in ([2000, 2000], [1000, 0], [0, 0, 500]):
        with pytest.raises(hx.UndecidedError, match=r"fails its check.*same groups"):
            fit.forecast(further)


@pytest.mark.parametrize("least", [2, 4, 20])
def test_a_table_without_its_rare_clusters_gets_no_forecast(least):
    sizes = np.random.default_rng(0).multinomial(30_000, ZIPF)
    assert not sign_of_trimming(read_counts(sizes))
    with pytest.raises(hx.UndecidedError, match=f"removed.*fewer than {least} customers"):
        hx.maximum_likelihood(PY, sizes[sizes >= least]).forecast(100)


def test_a_few_singletons_do_not_hide_the_trimming_and_a_full_census_is_none():
    assert "only 3 once" in sign_of_trimming(read_counts(frequencies={1: 3, 2: 200, 3: 90, 9: 40}))
    rng = np.random.default_rng(0)
    alarms = [bool(sign_of_trimming(read_counts(rng.poisson(x, 300)))) for x in range(3, 203)]
    assert np.mean(alarms) < 0.03
    assert not sign_of_trimming(read_counts([100, 16]))


def test_the_command_says_which_forecast_it_shows(command):
    line = f"infer --counts {as_option(ZIPF_TABLE)}"
    found = json.loads(command(f"{line} --json")[1])
    same = hx.maximum_likelihood(hdp, ZIPF_TABLE).forecast([1000, 1000])
    new = found["new_clusters"]
    assert (new["basis"], new["mean"], new["interval"]) == ("counts", same.mean, [*same.interval])
    alone = ZIPF_TABLE[:, ZIPF_TABLE.sum(axis=0) == 1].sum(axis=1)
    assert found["coverage_basis"] == "counts" and found["coverage"] == [*(1 - alone / 1000)]
    assert found["accumulation"]["forecast"]["high"][-1] == found["clusters"] + same.interval[1]
    assert command(line)[1].count("from the counts alone, since the fitted model fails") == 2
    status, output, _ = command(f"{line} --further 3000,3000 --json --plot p.png")
    assert status == 0 and json.loads(output)["new_clusters"] is None
    given = json.loads(command(f"{line} --top dp:theta=9 --bottom dp:theta=9 --json")[1])
    assert given["new_clusters"]["basis"] == "model" and given["new_clusters"]["mean"] < 10


def test_the_command_gives_a_trimmed_table_no_coverage(command):
    sizes = np.random.default_rng(0).multinomial(5000, ZIPF)
    status, output, _ = command(f"infer --counts {as_option(sizes[None, sizes > 3])} --family py")
    assert status == 0 and output.count("is left out: the rare clusters seem to have been") == 2
    assert "coverage:" not in output and "new clusters" not in output


def test_a_coverage_that_is_wrong_in_one_group_is_not_the_models():
    """One group has all the singletons, though both have the same size and common clusters."""
    table = np.array([[10] * 30 + [1] * 14 + [2] * 7, [11] * 28 + [10] * 2 + [0] * 21])
    table = np.hstack([table] * 4)
    fit = hx.maximum_likelihood(hdp, table)
    forecaster = Forecaster(fit._fitter, Answers(fit.model.given(table), 100, 0, 1), "0.95")
    pooled = 1 - 56 / table.sum()
    assert "in one group" in forecaster._fault_in_coverage(np.array([pooled, pooled]))
    assert not forecaster._fault_in_coverage(np.array([1 - 56 / table[0].sum(), 0.999]))


def test_a_far_forecast_allows_that_the_clusters_run_out():
    sizes = np.random.default_rng(0).multinomial(500, np.ones(2000) / 2000)
    found = hx.maximum_likelihood(PY, sizes).forecast(15_000)
    assert found.interval[0] < np.sum(sizes == 0) < found.mean and "beyond" in found.reason


def test_a_bottom_that_seats_every_customer_alone():
    fit = hx.maximum_likelihood(lambda a, g: over(DP(a), GN(g, 1)), [[3, 1, 1, 0], [2, 0, 0, 1]])
    assert fit.parameters["g"] == 0 and fit.forecast([5, 3]).interval[1] >= 4


def test_a_fit_goes_to_another_process():
    fit = hx.maximum_likelihood(hdp, TABLE)
    assert pickle.loads(pickle.dumps(fit)).forecast([9, 9, 9]) == fit.forecast([9, 9, 9])
    sent = pickle.loads(pickle.dumps(fit := hx.maximum_likelihood(lambda x: DP(x), [3, 1])))
    assert sent == fit
    with pytest.raises(hx.InputError, match="without its build"):
        sent.forecast(4)


@pytest.mark.long
def test_intervals_hold_on_other_tables_and_under_the_model():
    """A quick form of the benchmark. At a true 94%, under 84% is four standard errors off."""
    halves = summary([split(kind, seed) for kind in KINDS for seed in range(25)])
    assert halves.given > 0.9 and halves.held > 0.84 and halves.width < 1
    assert summary([under_the_model(100, 1000, seed) for seed in range(100)]).held > 0.84
