"""Hierarchies of any depth, with a family per group, against their literal definition."""

import pickle
from collections import Counter
from fractions import Fraction as F

import numpy as np
import pytest
import sympy

import hssm_exact as hx
from proofs_check import enumeration

from literal_tree import nested_counts, spans, value_law
from shorthand import DP, GN, PY, encloses, fractions, over

MIXED = hx.CustomEPPF(lambda sizes: (DP(2).eppf(sizes) + PY("1/2", "-1/4").eppf(sizes)) / 2)
FINITE = hx.FiniteMixture(sigma="-3/2", components={1: "1/5", 3: "4/5"})
TREES = {
    "a family per group": (
        over(PY("2/7", 3), [DP("5/2"), GN(3, 10), PY("3/5", "-1/2")]),
        [2, 2, 1],
    ),
    "Dirichlet sites": (over(GN(5, 6), [DP(2), DP("1/3"), DP(7)]), [2, 0, 3]),
    "three levels": (over(PY("1/2", 3), over(GN(3, 10), DP("3/2"))), [[2, 1], [2]]),
    "uneven": (
        over(DP(3), [PY(-2, 4), over(FINITE, [DP(2), over(DP(5), GN(1, 2))])]),
        [2, [1, [1, 1]]],
    ),
    "not Gibbs": (over(MIXED, [over(MIXED, PY("1/3", 2)), MIXED]), [[1, 2], 2]),
    "atoms": (
        over(DP(4), over(PY("1/3", 2), DP(3)), hx.Atoms(["1/2", "1/5"])),
        [[1, 0, 1], [0], [2]],
    ),
}
each_tree = pytest.mark.parametrize(("model", "sizes"), TREES.values(), ids=TREES)


@each_tree
def test_partition_probabilities(model, sizes):
    for labels, chance in value_law(model, sizes).items():
        counts = nested_counts(labels, sizes)
        assert model.partition_probability(counts) == chance, counts
    assert encloses(model.partition_probability(counts, precision=25), chance, 25)


@each_tree
def test_the_law_at_every_node_in_every_precision(model, sizes):
    law = value_law(model, sizes)
    for path, span in spans(sizes):
        true = enumeration.image(law, lambda labels, span=span: len(set(labels[span])))
        places, fast = range(6), model.num_clusters(sizes, group=path)
        assert fast.pmf(places).tolist() == [true[k] for k in places], path
        assert fast.mean() == sum(k * p for k, p in true.items())
        assert all(encloses(fast.pmf(k, precision=20), true[k], 20) for k in places)
        doubles = [float(true[k]) for k in places]
        assert fast.pmf(places, precision="float64") == pytest.approx(doubles, rel=1e-13, abs=0)


def tally(labels):
    return Counter(map(tuple, labels.tolist()))


@each_tree
def test_the_sampler_draws_partitions_and_counts(model, sizes):
    """Each of these tests raises a false alarm once in 10,000 seeds."""
    fit = lambda *pair: hx.validation.goodness_of_fit(*pair, alpha="1e-4").passed  # noqa: E731
    draws = model.sample(sizes, size=20_000, rng=0)
    assert fit(tally(draws.clusters), value_law(model, sizes))
    for path, _ in spans(sizes):
        law = model.num_clusters(sizes, group=path)
        assert fit(draws.num_clusters(path), law), path
        assert fit(draws.num_tables(path), model.num_tables(sizes, group=path)), path
        assert fit(model.sample_num_clusters(sizes, group=path, size=5000, rng=1), law), path


def test_the_sampler_test_notices_swapped_levels():
    model, sizes = TREES["three levels"]
    swapped = over(GN(3, 10), over(PY("1/2", 3), DP("3/2")))
    drawn = tally(swapped.sample(sizes, size=20_000, rng=0).clusters)
    assert not hx.validation.goodness_of_fit(drawn, value_law(model, sizes)).passed


def test_known_values():
    law = over(PY("1/2", 1), [DP(1), GN(3, 10)]).num_clusters([2, 2])
    assert law.pmf([1, 2, 3, 4]).tolist() == fractions("31/224 93/224 5/14 5/56")
    deep = over(PY("1/2", 1), over(PY("1/3", 2), DP(1)))
    assert deep.num_clusters([[2, 1], [2]]).pmf(range(1, 6)).tolist() == fractions(
        "13919/124416 13919/41472 371/972 175/1152 49/2592"
    )
    assert deep.partition_probability([[[2, 0], [0, 1]], [[1, 1]]]) == F(2009, 622080)


def test_symbols_at_depth():
    a, b, c = sympy.symbols("a b c", positive=True)
    model = over(DP(a), [over(DP(b), DP(c)), DP(c)])
    apart = model.num_clusters([[2], 0]).pmf(2)
    assert sympy.simplify(apart - a * b * c / ((a + 1) * (b + 1) * (c + 1))) == 0
    assert model.partition_probability([[[1, 1]], [0, 0]]) == apart


def test_shared_clusters_with_a_family_per_group():
    model = over(PY("2/7", 3), [DP("5/2"), GN(3, 10)])
    shared = lambda labels: len(set(labels[:3]) & set(labels[3:]))  # noqa: E731
    true, law = enumeration.image(value_law(model, [3, 2]), shared), model.num_shared([3, 2])
    assert law.pmf(range(3)).tolist() == [true[k] for k in range(3)]
    assert law.mean() == true[1] + 2 * true[2]


def chain(levels):
    model, sizes = DP(99), 2
    for _ in range(levels - 1):
        model, sizes = over(DP(99), model), [sizes]
    return model, sizes


def test_a_hundred_levels_work_and_more_are_refused():
    model, sizes = chain(100)
    law, apart = model.num_clusters(sizes), F(99, 100) ** 100
    assert law.pmf(2) == law.mean() - 1 == apart
    assert encloses(law.pmf(2, precision=20), apart, 20)
    assert law.pmf(2, precision="float64") == pytest.approx(float(apart), rel=1e-13)
    assert model.partition_probability(nested_counts((0, 1), sizes)) == apart
    assert model.sample(sizes, size=4000, rng=0).clusters.mean() == pytest.approx(
        apart / 2, abs=0.02
    )
    assert pickle.loads(pickle.dumps(model)) == model
    with pytest.raises(hx.TooLargeError, match="at most 100 levels"):
        chain(101)


DEEP = over(DP(1), over(DP(2), [DP(3), DP(4)]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DEEP.num_clusters([[1, 2], 3]), r"sizes\[1\] must be a list"),
        (lambda: DEEP.num_clusters([[1, 2], [3]]), r"sizes\[1\] lists 1 groups, but .* for 2"),
        (lambda: DEEP.num_clusters([[1, [2]]]), r"sizes\[0\]\[1\] must be a number"),
        (lambda: DEEP.sample([[1, -2]]), r"sizes\[0\]\[1\] must be a whole number"),
        (lambda: DEEP.num_clusters([[1, 2]], group=(0, 2)), r"group\[1\] must be between 0 and 1"),
        (lambda: DEEP.num_clusters([[1, 2]], group=(0, 1, 0)), "past the last level"),
        (lambda: DEEP.partition_probability([[[1], 2]]), r"counts\[0\]\[1\] must be a list"),
        (lambda: DEEP.partition_probability([[[1], [1, 1]]]), "ragged"),
        (lambda: DEEP.limit(), "limit laws are for two levels"),
        (lambda: hx.Mixture(DEEP, hx.GammaPoisson(shape=1, rate=1)), "two levels"),
        (lambda: over(DP(1), []), "a model for each group"),
        (lambda: over(DP(1), [DP(1), 3]), r"bottom\[1\] must be a family"),
        (lambda: over(DEEP, DP(1)), "top must be a family"),
        (lambda: over(DP(1), over(DP(1), DP(1), hx.SpikeAndSlab("1/2"))), "outermost"),
    ],
)
def test_errors_name_the_place(call, message):
    with pytest.raises(hx.InputError, match=message):
        call()


def test_a_hopeless_sum_is_refused():
    counts = np.full((3, 2, 12), 9)
    with pytest.raises(hx.TooLargeError, match="fewer groups, clusters or levels"):
        DEEP.partition_probability(counts)


@pytest.mark.parametrize(
    "bottoms",
    [
        [DP(2), DP(7), GN(3, 10)],
        [PY("1/2", 2), DP(7), PY("1/2", 2)],
        [PY("1/4", 3), PY("3/5", 2), DP(2)],
        [GN(0, 2), PY("1/4", 3), DP(2)],
    ],
    ids=str,
)
def test_limits_with_a_family_per_group(bottoms):
    """The exact mean, at sizes too large for anything else, nears the limit's."""
    limit = over(GN(0, 1), bottoms).limit(["1/6", "1/3", "1/2"])
    n = 6 * 10**28
    means = (
        family.num_clusters(n // part, precision=6).mean() if family != GN(3, 10) else 5
        for family, part in zip(bottoms, (6, 3, 2), strict=True)
    )
    scaled = float(sum(means) / limit.scale(n, precision=6))
    assert scaled == pytest.approx(float(limit.mean()), rel=0.05 if bottoms[0] == DP(2) else 1e-4)
    assert limit.sample(40_000, rng=0).mean() == pytest.approx(float(limit.mean()), rel=0.01)


def test_a_finite_limit_with_a_family_per_group():
    law = over(DP(2), [PY(-1, 2), FINITE]).limit(["1/2", "1/2"])
    among = lambda n: DP(2).num_clusters(n).pmf(range(6))  # noqa: E731
    assert law.pmf(range(6)).tolist() == (among(3) / 5 + among(5) * 4 / 5).tolist()
    assert hx.validation.goodness_of_fit(law.sample(5000, rng=0), law).passed
