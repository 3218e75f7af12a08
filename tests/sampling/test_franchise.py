"""Each statistical test here fails a correct sampler with probability at most 0.001."""

import dataclasses
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import sympy

import hssm_exact as hx
from hssm_exact.sampling.rules import GibbsRule
from hssm_exact.validation import goodness_of_fit, validate_sample

from shorthand import DP, GN, NGG, PY, over, poisson

FAMILIES = [
    PY("1/2", "-1/4"),
    PY("-1/10", "3/10"),
    PY("0.999999999999999", 1),
    DP("1e12"),
    DP(2),
    GN(3, 10),
    GN(5, 6),
    GN(0, 1),
    hx.FiniteMixture(sigma=-2, components={2: "1/3", 5: "2/3"}),
    poisson(3),
    hx.FiniteMixture(sigma="-1/2", components=hx.ShiftedNegativeBinomial(r=2, p="1/3")),
    hx.FiniteMixture(
        sigma=-1,
        components=hx.ComponentLaw(pmf=lambda m: hx.Ball(1, 1) / 2**m, tail=lambda m: 0.5**m),
    ),
    NGG("1/2", 2),
    hx.Gibbs(sigma="1/3", weight=PY("1/3", 2).weight),
    hx.CustomEPPF(lambda sizes: (DP("1/2").eppf(sizes) + PY("2/3", 3).eppf(sizes)) / 2),
    hx.PoissonKingman(theta=1, levy_density=lambda y: (mpmath.exp(-y) + mpmath.exp(-5 * y)) / y),
]
MODEL = over(PY("1/4", 3), PY("1/2", 1))


@pytest.mark.parametrize("family", FAMILIES, ids=str)
def test_every_family_flat_and_at_both_levels(family):
    assert validate_sample(family.sample(8, size=40_000, rng=0), family, 8)
    assert goodness_of_fit(
        family.sample_num_clusters(8, size=40_000, rng=1), family.num_clusters(8)
    )
    for model in (over(family, PY("1/2", 1)), over(DP(2), family, hx.Atoms(["1/2", "1/4"]))):
        assert validate_sample(
            model.sample([3, 0, 2], size=40_000, rng=2).clusters, model, [3, 0, 2]
        )


@pytest.mark.parametrize(
    "family", [PY("1/4", "29.9"), GN(15, 1450), NGG("1/2", 2), poisson(20)], ids=str
)
def test_larger_franchises(family):
    model, sizes = over(family, family, hx.SpikeAndSlab("1/10")), [90, 40]
    draws = model.sample(sizes, size=30_000, rng=0)
    assert goodness_of_fit(draws.num_tables(), model.num_tables(sizes))
    assert goodness_of_fit(draws.num_tables(1), model.num_tables(sizes, group=1))
    assert goodness_of_fit(draws.num_clusters(1), model.num_clusters(sizes, group=1))
    assert goodness_of_fit(
        model.sample_num_clusters(sizes, size=30_000, rng=1), model.num_clusters(sizes)
    )


def test_a_purely_atomic_base():
    base = hx.Atoms(["1/2", "1/3", "1/6"])
    assert validate_sample(DP(3).sample(9, base=base, size=30_000, rng=0), DP(3), 9, base=base)


def test_labels_are_nested_and_in_order_of_appearance():
    draws = over(MODEL.top, MODEL.bottom, hx.SpikeAndSlab("1/2")).sample([7, 5], size=300, rng=0)
    for fine, coarse in ((draws.tables, draws.dishes), (draws.dishes, draws.clusters)):
        assert fine.shape == coarse.shape == (300, 12)
        for row, merged in zip(fine.tolist(), coarse.tolist(), strict=True):
            assert len(set(zip(row, merged, strict=True))) == len(set(row))
            assert list(dict.fromkeys(merged)) == list(range(max(merged) + 1))
    assert (draws.clusters.max(axis=1) < draws.dishes.max(axis=1)).any()  # the spike merges dishes
    assert (draws.tables[:, :7].max(axis=1) < draws.tables[:, 7:].min(axis=1)).all()


def test_the_seed_alone_decides_the_draws():
    def draw(workers, rng=7):
        return MODEL.sample([300, 200], size=20_000, rng=rng, workers=workers).dishes

    with ThreadPoolExecutor(3) as executor:
        assert all((draw(1) == draw(workers)).all() for workers in (2, 5, executor))
    assert len(np.unique(draw(2), axis=0)) == 20_000
    generator = np.random.default_rng(7)
    assert (draw(1, generator) == draw(1)).all() and (draw(1, generator) != draw(1)).any()


def test_counts_need_no_memory_for_customers():
    MODEL.sample_num_clusters([5, 5], rng=0)
    tracemalloc.start()
    counts = MODEL.sample_num_clusters([10**7, 10**7], size=2, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6 and counts.min() > 1


def test_empty_samples():
    assert DP(1).sample(0, size=3).shape == (3, 0) and DP(1).sample(4, size=0).shape == (0, 4)
    assert MODEL.sample([0, 0], size=2).num_clusters().tolist() == [0, 0]


def test_refusals():
    with pytest.raises(hx.TooLargeError, match="gigabytes"):
        MODEL.sample([50, 50], size=10**10)
    for cause, ask in {
        "rng": lambda: DP(1).sample(3, rng=-1),
        "workers": lambda: DP(1).sample(3, workers=0),
        "size": lambda: DP(1).sample(3, size=1.5),
        "rational": lambda: DP(sympy.Symbol("t")).sample(3),
    }.items():
        with pytest.raises(hx.InputError, match=cause):
            ask()


def test_an_off_by_one_seating_weight_is_caught(monkeypatch):
    """A table of size c gets the weight c + 1 - σ; the counts cannot show it, partitions do."""
    seat = GibbsRule.seat
    monkeypatch.setattr(
        GibbsRule,
        "seat",
        lambda rule, *rest: seat(dataclasses.replace(rule, gap=rule.gap + 1), *rest),
    )
    report = validate_sample(PY("1/4", 1).sample(7, size=20_000, rng=0), PY("1/4", 1), 7)
    assert [test.passed for test in report.tests.values()] == [True, False]


def test_theta_wrong_by_two_percent_is_caught():
    right, wrong = (over(PY("1/4", theta), PY("1/4", "29.9")) for theta in ("29.9", "30.498"))
    law = right.num_clusters([50, 50])
    assert goodness_of_fit(right.sample_num_clusters([50, 50], size=50_000, rng=0), law)
    assert not goodness_of_fit(wrong.sample_num_clusters([50, 50], size=50_000, rng=0), law)
