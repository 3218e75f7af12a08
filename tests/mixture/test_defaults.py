"""With no tuning, visible clusters are separated, and chains that disagree give no result."""

import numpy as np
import pytest

import hssm_exact as hx
from hssm_exact.mixture.cluster_scale import share_of_variance

from shorthand import DP


def clusters(means, deviations, sizes):
    rng, rows = np.random.default_rng(0), np.broadcast(means, deviations, sizes)
    parts = [rng.normal(*row) for row in rows]
    labels = np.repeat(np.arange(len(parts)), [*map(len, parts)])
    order = rng.permutation(len(labels))
    return np.concatenate(parts)[order], labels[order]


@pytest.mark.parametrize(
    "shape",
    [
        (np.arange(9) * 15, 1, 20),
        ([0, 2, 4, 100], [0.1, 0.1, 0.1, 15], 30),
        ([0, 10, 20], [0, 1, 1], 40),
        ([0, 10, 20], [1e-6, 1, 1], 40),
        ([0, 12, 1e5], 1, [40, 40, 1]),
        ([0, 12, 1000, 1012], 1, 25),
    ],
    ids=["many", "unlike widths", "ties", "a spike", "an outlier", "two scales"],
)
def test_the_default_kernel_separates_what_a_histogram_shows(shape):
    values, labels = clusters(*shape)
    found = hx.Mixture(DP(1)).sample(values, draws=300, burn_in=300, rng=0).clustering()
    assert np.array_equal(np.equal.outer(found, found), np.equal.outer(labels, labels))


def test_one_cluster_keeps_the_widest_scale():
    values = clusters([5], 2, 100)[0]
    assert share_of_variance((values - values.mean()) / values.std()) == 1 / 4


def test_the_scale_is_the_clusters_own_even_if_the_values_are_rounded():
    values = np.round(clusters([0, 30, 60], 2, 300)[0])
    variance = share_of_variance((values - values.mean()) / values.std()) * values.var()
    assert 1 < variance < 16


def test_chains_that_disagree_run_on():
    """Counts near 10⁵ seldom open a cluster, so short chains often disagree on their number."""
    rng = np.random.default_rng(0)
    counts = np.concatenate([rng.poisson(100_000 + 1000 * i, 40) for i in range(3)])
    mixture, agreed = hx.Mixture(DP(1), "poisson"), []
    for seed in range(8):
        options = {"draws": 250, "burn_in": 0, "rng": seed}
        short, fit = (mixture.sample(counts, until_agreed=x, **options) for x in (False, True))
        assert fit.diagnostics()["clusters"]["r_hat"] <= 1.05
        agreed.append(short.diagnostics()["clusters"]["r_hat"] <= 1.05)
        assert agreed[-1] or f"250 draws (one sweep in {fit.thin})" in repr(fit)
    assert not all(agreed)


def test_chains_that_differ_only_in_the_clusters_sizes_disagree():
    fit = hx.Mixture(DP(1)).sample([0, 1, 2, 3], rng=0)
    fit.clusters[0], fit.clusters[1] = [0, 0, 1, 1], [0, 0, 0, 1]
    assert "the clusters' sizes" in fit._disagreement()


def test_no_labels_are_written_while_the_chains_disagree(command, tmp_path, monkeypatch):
    monkeypatch.setattr("hssm_exact.mixture.fit.r_hat", lambda trace: 1.5)
    (tmp_path / "d.csv").write_text("x\n1\n2\n30\n")
    line = "--seconds 0.1 fit d.csv --value x --family dp:theta=1 -o out.csv"
    status, output, error = command(line)
    assert (status, output) == (2, "") and "still disagree" in error and "--seconds" in error
    assert [path.name for path in tmp_path.iterdir()] == ["d.csv"]
