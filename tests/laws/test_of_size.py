"""The number of clusters of one size, against listing, closed forms and the seating rule."""

import math
from collections import Counter, defaultdict
from fractions import Fraction as F

import numpy as np
import pytest
import sympy

import hssm_exact as hx
from hssm_exact.validation import goodness_of_fit

from literal_tree import partition_law, spans, value_law
from shorthand import DP, GN, NGG, PY, encloses, fractions, has_digits, over, poisson

TWO_LEVELS = over(PY("1/2", 1), PY("1/3", 2))
CUSTOM = hx.CustomEPPF(lambda sizes: (PY("1/3", 2).eppf(sizes) + GN(3, 10).eppf(sizes)) / 2)


def whole(law, **options):
    return list(law.pmf(range(law.support()[1] + 1), **options))


def listed(partitions, r, span=slice(None)):
    law = defaultdict(int)
    for labels, chance in partitions.items():
        law[list(Counter(labels[span]).values()).count(r)] += chance
    return law


def assert_is(law, expected, n):
    assert list(law.pmf(range(n + 2))) == [expected[k] for k in range(n + 2)]


@pytest.mark.parametrize(
    "law, masses",
    [
        (PY("1/2", 1).num_clusters(6, of_size=1), "23/256 45/256 15/64 5/32 15/64 0 7/64"),
        (GN(3, 10).num_clusters(6, of_size=2), "463/931 36/95 432/4655 144/4655"),
        (TWO_LEVELS.num_clusters([3, 2], of_size=2), "7465/15552 5609/15552 413/2592"),
        (TWO_LEVELS.num_clusters([3, 2], group=0, of_size=1), "55/216 35/72 0 7/27"),
    ],
)
def test_known_laws(law, masses):
    assert whole(law) == fractions(masses)


def test_known_means_at_real_sizes():
    mean = PY("3/4", 10).num_clusters(10**9, of_size=1).mean()
    assert has_digits(mean, "10093373.9642863355385428579006")
    forest = over(DP("47.674"), DP("2211.1"))
    for r, text in ((1, "18.06878304"), (2, "11.61479694"), (10, "3.83544758")):
        assert has_digits(forest.num_clusters([21_457], of_size=r).mean(), text)


FLAT = [PY("2/7", "-1/5"), DP("7/3"), PY("-3/2", 3), PY(-2, 2), GN("3/2", 5), GN(5, 6), GN(0, 2)]


@pytest.mark.parametrize("family", [*FLAT, CUSTOM], ids=str)
def test_a_flat_law_and_its_moments_are_those_of_listing(family):
    for n in (0, 1, 2, 3, 6):
        partitions = partition_law(family, n)
        for r in range(1, n + 2):
            expected = listed(partitions, r)
            assert_is(family.num_clusters(n, of_size=r), expected, n)
            for order in (1, 2, 4):
                moment = sum(k**order * chance for k, chance in expected.items())
                assert family.num_clusters(n, of_size=r).moment(order) == moment


@pytest.mark.parametrize("top", [*FLAT, CUSTOM], ids=str)
@pytest.mark.parametrize("bottom", [PY("2/5", "3/4"), GN("7/2", 6), PY(-1, 2)], ids=str)
def test_one_group_is_that_of_listing(top, bottom):
    model = over(top, bottom)
    partitions = partition_law(model, [5])
    for r in range(1, 7):
        law, expected = model.num_clusters([4, 5], group=1, of_size=r), listed(partitions, r)
        assert law.mean() == sum(k * chance for k, chance in expected.items())
        assert_is(law, expected, 5)


@pytest.mark.parametrize(
    "model, sizes",
    [
        (over(GN("3/2", 5), [PY("1/3", 2), DP("5/2"), CUSTOM]), [3, 0, 2]),
        (over(PY("1/4", 3), over(DP("2/3"), PY("1/5", 2))), [[2, 1], [2]]),
        (over(PY("1/4", 3), DP("3/2"), hx.Atoms(["1/5", "1/3"])), [3, 2]),
        (over(DP(3), DP("3/2"), hx.Atoms(["2/3", "1/3"])), [2, 2]),
    ],
)
def test_any_tree_is_that_of_listing(model, sizes):
    partitions = value_law(model, sizes)
    for path, span in spans(sizes):
        for r in (1, 2, 3):
            law = model.num_clusters(sizes, group=path or None, of_size=r)
            assert_is(law, listed(partitions, r, span), 5)


def test_the_support_ends_where_the_mass_does():
    for family in FLAT[:-1]:
        for n, r in ((1, 1), (2, 2), (4, 2), (6, 2), (5, 1), (6, 3)):
            law = family.num_clusters(n, of_size=r)
            assert all(law.pmf(end) > 0 for end in law.support())


def test_ewens_law_of_the_singletons_at_some_hundreds():
    """By the generating function of Ewens's formula, with no Stirling number."""
    n, theta = 200, F(7, 3)
    scaled = [F(1)]  # (θ)_m / m!
    for m in range(n):
        scaled.append(scaled[-1] * (theta + m) / (m + 1))

    def mass(k):
        terms = ((-theta) ** j / math.factorial(j) * scaled[n - k - j] for j in range(n - k + 1))
        return theta**k / math.factorial(k) * sum(terms) / scaled[n]

    same_weights = hx.Gibbs(sigma=0, weight=lambda n, k: DP(theta).weight(n, k))
    for family in (DP(theta), same_weights):
        law = family.num_clusters(n, of_size=1)
        for k in (0, 3, 150, 200):
            assert law.pmf(k) == mass(k)
            assert encloses(law.pmf(k, precision=25), mass(k), 24)


def test_a_hierarchy_that_is_a_flat_family_has_its_laws():
    """PY(σ₀, θ₀) over PY(σ₁, σ₁ θ₀) is PY(σ₀ σ₁, σ₁ θ₀). At 3000 the tables are truncated."""
    model, flat = over(PY("2/5", 6), PY("1/3", 2)), PY("2/15", 2)
    assert whole(model.num_clusters([100], of_size=3)) == whole(flat.num_clusters(100, of_size=3))
    for r in (2, 40, 2990):
        true = flat.num_clusters(3000, of_size=r)
        law = model.num_clusters([3000], of_size=r, precision=20)
        assert encloses(law.mean(), true.mean(), 19) and encloses(law.var(), true.var(), 19)


@pytest.mark.parametrize("model", [NGG("1/3", 2), over(poisson(3), NGG("1/2", "3/2"))], ids=str)
def test_irrational_laws_count_each_customer_once_and_know_their_zeros(model):
    sizes = [7] if isinstance(model, hx.HSSM) else 7
    laws = {r: model.num_clusters(sizes, of_size=r, precision=25) for r in range(1, 8)}
    assert laws[1].pmf(6) == 0
    assert encloses(sum(r * law.mean() for r, law in laws.items()), 7, 22)
    assert encloses(sum(whole(laws[1])), 1, 22)
    assert abs(laws[1].pmf(7) - model.num_clusters(sizes, precision=25).pmf(7)) < 1e-24


def test_weights_in_floats_keep_their_digits_in_the_tails():
    exact = DP("403/10")
    rounded = hx.Gibbs(sigma=0, weight=lambda n, k: float(exact.weight(n, k)))
    for model in (lambda x: x, lambda x: over(PY("9/10", 500), x), lambda x: over(x, DP(900))):
        sizes = [60] if isinstance(model(exact), hx.HSSM) else 100
        law, true = (whole(model(x).num_clusters(sizes, of_size=1)) for x in (rounded, exact))
        assert true[0] < 1e-9
        assert [*map(float, law)] == pytest.approx([*map(float, true)], rel=1e-14, abs=0)


def test_symbols_give_the_law_at_any_parameters():
    gamma, theta = sympy.symbols("gamma theta")
    for sizes in ([4], [2, 2]):
        law = whole(over(GN(gamma, 7), PY("1/3", theta)).num_clusters(sizes, of_size=2))
        plain = whole(over(GN(3, 7), PY("1/3", 5)).num_clusters(sizes, of_size=2))
        assert [F(str(x.subs({gamma: 3, theta: 5}))) for x in law] == plain


def test_simulations_fit_their_law_and_no_other():
    """Each test has the default false-alarm rate of `goodness_of_fit`."""
    model = over(GN(15, 1450), PY("1/3", 20))
    draws = model.sample([7, 60], size=20_000, rng=0)
    seen = draws.num_clusters(1, of_size=2)
    assert goodness_of_fit(seen, model.num_clusters([7, 60], group=1, of_size=2)).passed
    assert not goodness_of_fit(seen, model.num_clusters([7, 50], group=1, of_size=2)).passed
    seen = TWO_LEVELS.sample_num_clusters([5, 6], of_size=1, size=20_000, rng=0)
    assert goodness_of_fit(seen, TWO_LEVELS.num_clusters([5, 6], of_size=1)).passed
    seen = PY("3/5", 4).sample_num_clusters(200, of_size=3, size=20_000, rng=0)
    assert goodness_of_fit(seen, PY("3/5", 4).num_clusters(200, of_size=3)).passed


def test_draws_count_what_their_labels_show():
    draws = TWO_LEVELS.sample([4, 0, 5], size=50, rng=1)
    for group, span in ((None, slice(9)), (1, slice(0)), (2, slice(4, 9))):
        for r in (1, 2, 9, 10**25):
            counted = [list(Counter(row[span]).values()).count(r) for row in draws.clusters]
            assert np.array_equal(draws.num_clusters(group, of_size=r), counted)


@pytest.mark.parametrize("r", [0, -1, 1.5, "two", True])
def test_a_bad_size_is_named(r):
    with pytest.raises(hx.InputError, match="of_size"):
        DP(1).num_clusters(5, of_size=r)
    with pytest.raises(hx.InputError, match="of_size"):
        TWO_LEVELS.sample([2], rng=0).num_clusters(of_size=r)


def test_hopeless_requests_are_refused_with_advice():
    with pytest.raises(hx.TooLargeError, match="mean or variance"):
        PY("3/4", 10).num_clusters(10**9, of_size=1).pmf(3)
    with pytest.raises(hx.TooLargeError, match="one group"):
        TWO_LEVELS.num_clusters([30, 30], of_size=1).var()


def test_the_greatest_size_has_the_poisson_limit_of_ewens():
    law = DP("7/3").num_clusters(10**30, of_size=5)
    assert has_digits(law.mean(), "0.466666666666666666666667")
    assert has_digits(law.var(), "0.466666666666666666666667")
