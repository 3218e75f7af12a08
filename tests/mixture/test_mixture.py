import itertools
import math
import tracemalloc
import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import hssm_exact as hx
from hssm_exact.mixture import diagnostics, sweeps
from hssm_exact.validation import validate_chain

from shorthand import DP, GN, NGG, PY, over, poisson

PRIOR = over(PY("1/4", 1), PY("1/3", 2))
NORMAL = hx.NormalInverseGamma(mean="1/2", kappa="1/4", shape=2, scale=1)
REALS = [[-2.1, -1.7, 0.3], [2.4, -1.9]]
CASES = {
    "normal": (NORMAL, REALS, 0.5),
    "known variance": (hx.NormalKnownVariance(variance=2, mean=1, prior_variance=5), REALS, 0.5),
    "categorical": (
        hx.DirichletCategorical(alpha={"a": "1/2", "b": 1, "c": 2}),
        [["a", "a", "b"], ["b", "a"]],
        "c",
    ),
    "poisson": (hx.GammaPoisson(shape="3/2", rate="1/3"), [[0, 1, 7], [9, 1]], 4),
}


def together(kernel, values):
    """The marginal likelihood, as the evidence under a prior with one cluster."""
    one = over(PY(-1, 1), DP(1))
    return float(hx.Mixture(one, kernel).exact_posterior([values]).evidence())


def test_marginal_likelihoods_against_scipy():
    ys, ones = [0.3, -1.2, 2.0], np.ones((3, 3))
    assert together(NORMAL, ys) == pytest.approx(
        stats.multivariate_t([0.5] * 3, (np.eye(3) + 4 * ones) / 2, df=4).pdf(ys)
    )
    assert together(CASES["known variance"][0], ys) == pytest.approx(
        stats.multivariate_normal([1] * 3, 2 * np.eye(3) + 5 * ones).pdf(ys)
    )
    assert together(CASES["categorical"][0], ["a", "c", "a"]) == pytest.approx(
        stats.dirichlet_multinomial([0.5, 1, 2], 3).pmf([2, 0, 1]) / 3
    )
    area = integrate.quad(
        lambda x: stats.gamma(1.5, scale=3).pdf(x) * stats.poisson(x).pmf([2, 5]).prod(), 0, 60
    )[0]
    assert together(CASES["poisson"][0], [2, 5]) == pytest.approx(area)


def test_the_exact_summaries_follow_from_the_partitions():
    kernel, data, _ = CASES["categorical"]
    mixture = hx.Mixture(over(GN(3, 10), PY("1/3", 2)), kernel)
    posterior = mixture.exact_posterior({"x": data[0], "y": data[1]})
    law = posterior.partitions()

    def mean(statistic):
        return sum(p * statistic(labels) for labels, p in law.items())

    assert len(law) == 52 and sum(law.values()) == 1
    assert posterior.num_clusters().mean() == mean(lambda labels: len(set(labels)))
    assert posterior.num_clusters("y").pmf(2) == mean(lambda labels: labels[3] != labels[4])
    assert posterior.num_shared().mean() == mean(
        lambda labels: len(set(labels[:3]) & set(labels[3:]))
    )
    for i, j in itertools.product(range(5), repeat=2):
        assert posterior.coclustering()[i, j] == mean(
            lambda labels, i=i, j=j: labels[i] == labels[j]
        )
    longer = mixture.exact_posterior([data[0], [*data[1], "c"]])
    assert posterior.predictive("c", group=1) == longer.evidence() / posterior.evidence()
    assert posterior.predictive(list("abc")).sum() == 1


def test_ten_observations_are_certified():
    posterior = hx.Mixture(PRIOR, NORMAL).exact_posterior(
        [[0.1, 0.2, 3, 3.1, -2], [0.3, 2.9, -2.2, 5, 0]]
    )
    total = posterior.num_clusters().pmf(range(11)).sum()
    assert 1 in total and total.upper - total.lower < 1e-30


@pytest.mark.parametrize(("kernel", "data", "point"), CASES.values(), ids=CASES)
def test_the_chain_agrees_with_the_exact_posterior(kernel, data, point):
    mixture, data = hx.Mixture(PRIOR, kernel), [*data, []]
    fit, exact = (
        mixture.sample(data, draws=30_000, rng=0),
        mixture.exact_posterior(data, precision="float64"),
    )
    assert validate_chain(fit.clusters, exact)
    assert fit.coclustering() == pytest.approx(exact.coclustering(), abs=0.02)
    assert fit.predictive(point) == pytest.approx(
        [exact.predictive(point, group=g) for g in range(3)], rel=0.01
    )
    assert fit.num_clusters(1).mean() == pytest.approx(exact.num_clusters(1).mean(), abs=0.02)


NOT_GIBBS = hx.CustomEPPF(lambda sizes: (DP("1/2").eppf(sizes) + PY("2/3", 3).eppf(sizes)) / 2)


@pytest.mark.parametrize(
    "prior",
    [
        over(NGG("1/2", 1), poisson(2)),
        over(GN(5, 6), PY(-1, 2)),
        over(DP(1), GN(0, 1)),
        over(NOT_GIBBS, NOT_GIBBS),
    ],
    ids=str,
)
def test_any_pair_of_families(prior):
    mixture, data = hx.Mixture(prior, NORMAL), [[-1, 0.3, 0], [1]]
    chains = 1 if prior.top is NOT_GIBBS else 2  # that sampler is not compiled
    fit = mixture.sample(data, draws=6000, burn_in=50, chains=chains, rng=0)
    exact = mixture.exact_posterior(data)
    assert validate_chain(fit.clusters, exact)
    assert fit.predictive(0, group=1, thin=5) == pytest.approx(
        float(exact.predictive(0, group=1)), rel=0.02
    )


def test_data_far_from_zero_and_far_apart():
    kernel = hx.NormalKnownVariance(variance=1, mean=10**12, prior_variance=10**6)
    mixture = hx.Mixture(over(PY(-1, 2), DP(1)), kernel)
    data = [[10**12 + y for y in (-900, 0, 0.01, 900)]]
    fit = mixture.sample(data, draws=50, rng=0)
    assert (fit.num_clusters() == 2).all() and (fit.clusters[..., 0] != fit.clusters[..., 3]).all()


def test_a_wrong_conditional_is_caught(monkeypatch):
    """The weight of a new table lacks the top level's normalisation."""
    weights = sweeps.seating_weights

    def unnormalised(rule, sizes, blocks, out):
        new = weights(rule, sizes, blocks, out)
        if rule.gap == 0.75:  # the top
            out[: len(blocks)] *= 1 + sizes[blocks].sum()
            return new * (1 + sizes[blocks].sum())
        return new

    mixture = hx.Mixture(PRIOR, NORMAL)
    monkeypatch.setattr(sweeps, "compiled_advance", sweeps.advance)
    monkeypatch.setattr(sweeps, "seating_weights", unnormalised)
    fit = mixture.sample(REALS, draws=3000, burn_in=50, chains=1, rng=0)
    assert not validate_chain(fit.clusters, mixture.exact_posterior(REALS))


def test_the_chain_test_allows_for_autocorrelation():
    """Chains that redraw from the exact law once in ten steps: 50 tests at the level 0.05."""
    posterior = hx.Mixture(PRIOR, NORMAL).exact_posterior([[0, 1], [2]], precision="float64")
    law, rng = posterior.partitions(), np.random.default_rng(0)

    def sticky(steps, stay=0.9):
        redrawn = np.cumsum(rng.random(steps) > stay)
        return np.array(list(law))[rng.choice(len(law), steps + 1, p=list(law.values()))[redrawn]]

    alarms = sum(not validate_chain(sticky(60_000), posterior, alpha=0.05) for _ in range(50))
    assert alarms <= stats.binom.isf(1e-4, 50, 0.05)
    with pytest.raises(hx.UndecidedError, match="run longer"):
        validate_chain(sticky(2000, 0.99), posterior)


def test_seed_burn_in_thinning_and_progress():
    mixture, seen = hx.Mixture(PRIOR, NORMAL), []
    whole = mixture.sample(REALS, draws=40, burn_in=0, chains=3, rng=5, workers=1)
    part = mixture.sample(
        REALS,
        draws=10,
        burn_in=10,
        thin=3,
        chains=3,
        rng=5,
        workers=3,
        progress=lambda *x: seen.append(x),
    )
    assert (part.clusters == whole.clusters[:, 12::3]).all() and (
        whole.tables[0] != whole.tables[1]
    ).any()
    assert seen[-1] == (120, 120)


def test_memory_does_not_grow_with_the_sweeps(monkeypatch):
    monkeypatch.setattr("hssm_exact.mixture.chains._UPDATES_A_CALL", 20_000)
    mixture, peaks = hx.Mixture(PRIOR, NORMAL), []
    for thin in (1, 500, 2500):
        tracemalloc.start()
        mixture.sample(REALS, draws=10, thin=thin, chains=1, rng=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize(
    ("name", "parameter", "law"),
    [
        ("normal", "variance", stats.invgamma(3, scale=1 + (2 + 4 / 2.25 * 0.25 * 0.5 * 0.25) / 2)),
        ("known variance", "mean", stats.norm((0.2 + 1) / 1.2, math.sqrt(1 / 1.2))),
        ("poisson", "mean", stats.gamma(3.5, scale=3 / 7)),
    ],
)
def test_atoms_follow_the_conjugate_posterior(name, parameter, law):
    fit = hx.Mixture(over(PY(-1, 1), DP(1)), CASES[name][0]).sample(
        [[0], [2]], draws=20_000, chains=1, rng=0
    )
    atoms = fit.atoms(rng=0)[parameter]
    assert (atoms[..., 0] == atoms[..., 1]).all() and stats.kstest(
        atoms[0, :, 0], law.cdf
    ).pvalue > 0.001


def test_diagnostics_against_arviz():
    with warnings.catch_warnings(action="ignore"):
        import arviz

    fit = hx.Mixture(PRIOR, NORMAL).sample(REALS, draws=3000, chains=4, rng=0)
    data = arviz.convert_to_dataset(fit.to_dict())
    for name, summary in fit.diagnostics().items():
        assert summary["r_hat"] == pytest.approx(float(arviz.rhat(data)[name]), rel=1e-9)
        assert summary["ess"] == pytest.approx(float(arviz.ess(data)[name]), rel=0.02)
    assert diagnostics.r_hat(np.array([[1] * 8, [2] * 8])) == math.inf


@pytest.mark.parametrize(("kernel", "data", "_"), CASES.values(), ids=CASES)
def test_plots_keep_names_as_text(kernel, data, _):
    fit = hx.Mixture(PRIOR, kernel).sample({"$x^$": data[0], "_<b>": data[1]}, draws=50, rng=0)
    for kind in ("clusters", "coclustering", "trace", "predictive"):
        ax = fit.plot(kind=kind)
        ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == 2 and "&lt;b&gt;" in fit._repr_html_()


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: hx.Mixture(over(DP(1), DP(1), hx.SpikeAndSlab("1/2")), NORMAL), "diffuse base"),
        (lambda: hx.Mixture(PRIOR, NORMAL).sample([1, 2]), "must be a list"),
        (lambda: hx.Mixture(PRIOR, NORMAL).sample([[math.nan]]), r"data\[0\]"),
        (lambda: hx.Mixture(PRIOR, NORMAL).sample([[]]), "at least one"),
        (lambda: hx.Mixture(PRIOR, CASES["poisson"][0]).sample([[0.5]]), "whole number"),
        (lambda: hx.Mixture(PRIOR, CASES["categorical"][0]).sample([["z"]]), "one of"),
        (lambda: hx.Mixture(PRIOR, NORMAL).exact_posterior([range(40)]), "at most 11"),
        (lambda: hx.GammaPoisson(shape=0, rate=1), "shape must be positive"),
    ],
)
def test_refusals(ask, cause):
    with pytest.raises(ValueError, match=cause):
        ask()


def test_a_ragged_chain_is_refused():
    exact = hx.Mixture(hx.Dirichlet(theta=2), NORMAL).exact_posterior([0, 1])
    with pytest.raises(hx.InputError, match="ragged"):
        validate_chain([[0, 0], [0]], exact)
