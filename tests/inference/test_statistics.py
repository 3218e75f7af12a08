"""The law of a table of counts, against every seating; and its simulation, against that law."""

import math
import pickle
from collections import Counter, defaultdict
from fractions import Fraction as F

import numpy as np
import pytest
import sympy

import hssm_exact as hx
from hssm_exact.validation import goodness_of_fit, validate_sample
from proofs_check.enumeration import with_ties

from literal_tree import nested_counts, partition_law, spans, total, value_law
from shorthand import DP, GN, NGG, PY, encloses, fractions, over, poisson

TWO_LEVELS = over(PY("1/2", 1), PY("1/3", 2))
CUSTOM = hx.CustomEPPF(lambda sizes: (PY("1/3", 2).eppf(sizes) + GN(3, 10).eppf(sizes)) / 2)
DEEP = over(PY("1/4", 3), [over(DP("2/3"), PY("1/5", 2)), GN("3/2", 5)])
TIED = over(PY("1/4", 3), DP("3/2"), hx.Atoms(["1/5", "1/3"]))


def rows_of(table):
    is_row = not table or isinstance(table[0], int)
    return [tuple(table)] if is_row else [row for part in table for row in rows_of(part)]


def columns_of(table):
    return list(zip(*rows_of(table), strict=True))


def largest_first(columns):
    return tuple(sorted(columns, key=lambda c: (sum(c), c), reverse=True))


def sizes_of(table):
    return [sum(column) for column in columns_of(table)]


def shared(table):
    return sum(map(all, columns_of(table)))


def seatings(model, sizes):
    return (value_law if isinstance(model, hx.HSSM) else partition_law)(model, sizes)


def by_columns(law):
    listed = list(law)
    found = {tuple(columns_of(table)): chance for table, chance in listed}
    assert len(found) == len(listed)
    return found


def test_known_values():
    law = TWO_LEVELS.partitions([3, 2])
    largest = law.distribution(lambda c: max(sizes_of(c)))
    masses = fractions("49/648 539/1296 4573/15552 4193/31104 2477/31104")
    assert list(largest.items()) == list(enumerate(masses, 1))
    singletons, pairs = (lambda c: sizes_of(c).count(1)), (lambda c: sizes_of(c).count(2))
    assert law.cov(singletons, pairs) == F(-72199421, 483729408)
    richness = [lambda c, i=i: sum(map(bool, c[i])) for i in (0, 1)]
    assert TWO_LEVELS.partitions([3, 3]).cov(*richness) == F(31997, 466560)
    later = TWO_LEVELS.given([[2, 1, 0], [1, 0, 1]]).partitions([1, 1]).distribution(shared)
    assert list(later.values()) == fractions("18239/20790 416/3465 1/378")
    later = PY("1/2", 1).given([2, 1]).partitions(3).distribution(lambda c: c[2:].count(1))
    assert list(later.values()) == fractions("21/80 29/80 1/4 1/8")


@pytest.mark.parametrize("theta", ["1/9", 40, sympy.Symbol("theta")])
def test_the_ewens_watterson_test_is_free_of_theta(theta):
    law = DP(theta).partitions(16, num_clusters=7)
    assert law.expect(lambda c: sum(F(x, 16) ** 2 for x in c)) == F(8174901, 36337424)
    assert law.expect(lambda c: sum(x * x for x in c) >= 90) == F(104832, 2271089)
    assert is_near(law.estimate(rng=0).expect(max), law.expect(max))


PRIORS = [
    *((family, n) for family in (PY("2/7", "-1/5"), GN(0, 2), CUSTOM) for n in (0, 1, 7)),
    (PY("-3/2", "9/2"), 7),
    (TWO_LEVELS, [0, 0]),
    (TWO_LEVELS, [4, 3]),
    (over(CUSTOM, GN(5, 6)), [3, 3]),
    (over(PY(-2, 4), [PY("1/3", 2), DP("5/2"), CUSTOM]), [2, 0, 3]),
    (DEEP, [[2, 2], 2]),
    (TIED, [3, 2]),
    (over(DP(3), DP("3/2"), hx.Atoms(["2/3", "1/3"])), [2, 2]),
]


@pytest.mark.parametrize("model, sizes", PRIORS, ids=str)
def test_the_listing_is_that_of_every_seating(model, sizes):
    expected = defaultdict(int)
    for labels, chance in seatings(model, sizes).items():
        if chance:
            expected[largest_first(columns_of(nested_counts(labels, sizes)))] += chance
    assert by_columns(model.partitions(sizes)) == expected
    found = by_columns(model.partitions(sizes, precision=25))
    assert found.keys() == expected.keys()
    assert all(encloses(found[table], chance, 24) for table, chance in expected.items())


def test_a_family_under_atoms_and_given_its_number_of_clusters():
    base, expected = hx.Atoms(["1/5", "1/3"]), defaultdict(int)
    for labels, chance in with_ties(partition_law(GN(3, 10), 6), base.masses).items():
        expected[tuple(sorted(Counter(labels).values(), reverse=True))] += chance
    assert dict(GN(3, 10).partitions(6, base=base)) == expected
    three = {shape: chance for shape, chance in expected.items() if len(shape) == 3}
    given = {shape: chance / sum(three.values()) for shape, chance in three.items()}
    assert dict(GN(3, 10).partitions(6, base=base, num_clusters=3)) == given


@pytest.mark.parametrize("family", [PY("2/7", 3), GN(3, 10), PY("-3/2", 30), CUSTOM], ids=str)
def test_a_number_of_clusters_is_an_event_like_any_other(family):
    for k in (1, 4, 9):
        expected = family.partitions(9).given(lambda c: len(c) == k)  # noqa: B023
        assert dict(family.partitions(9, num_clusters=k)) == dict(expected)


FUTURES = [
    (PY("2/7", 3), [2, 0, 1], 3, 6),
    (GN(5, 6), [2, 1], 0, 3),
    (GN(5, 6), [], 4, 4),
    (CUSTOM, [1, 2], 3, 6),
    (TWO_LEVELS, [[2, 0, 0], [1, 0, 1]], [1, 2], [3, 4]),
    (over(GN(5, 6), PY(-1, 2)), [[2, 1]], [1, 2], [4, 2]),
    (DEEP, [[[2, 0], [1, 0]], [0, 1]], [[1, 0], 1], [[3, 1], 2]),
    (DEEP, [[[2]], [1]], [[1, 1], 1], [[3, 1], 2]),
    (TIED, [[2, 0], [0, 1]], [1, 1], [3, 2]),
]


@pytest.mark.parametrize("model, counts, further, sizes", FUTURES, ids=str)
def test_the_listing_after_data_is_that_of_every_seating(model, counts, further, sizes):
    """The data are the first customers of each group, with the clusters in order."""
    leaves = [span for path, span in spans(sizes) if isinstance(at(sizes, path), int)]
    known = {}
    for path, span in spans(sizes):
        if span in leaves and isinstance(at(sizes, path), int):
            clusters = [d for d, n in enumerate(at(counts, path)) for _ in range(n)]
            known |= dict(enumerate(clusters, span.start))
    width, expected = len(rows_of(counts)[0]), defaultdict(int)
    for labels, chance in seatings(model, sizes).items():
        pairs = {(d, labels[j]) for j, d in known.items()}
        if chance and len(pairs) == len(dict(pairs)) == len({label for _, label in pairs}):
            columns, place = columns_of(nested_counts(labels, sizes)), dict(pairs)
            old = [columns[place[d]] if d in place else (0,) * len(leaves) for d in range(width)]
            new = (c for label, c in enumerate(columns) if label not in place.values())
            expected[(*old, *largest_first(new))] += chance
    evidence = sum(expected.values())
    law = model.given(counts).partitions(further)
    assert by_columns(law) == {table: chance / evidence for table, chance in expected.items()}


def at(nested, path):
    for i in path:
        nested = nested[i] if i < len(nested) else []
    return nested


def test_the_listing_at_its_reach_has_the_laws_of_the_counts():
    family, model = GN("7/2", 20), over(GN("7/2", 20), [PY("1/3", 2), DP(5)])
    for law, count in (
        (family.partitions(35).distribution(len), family.num_clusters(35)),
        (model.partitions([7, 8]).distribution(lambda c: len(c[0])), model.num_clusters([7, 8])),
    ):
        assert list(law.values()) == list(count.pmf(list(law))) and sum(law.values()) == 1


def test_the_type_of_a_result_follows_the_parameters_and_the_function():
    law = over(poisson(3), NGG("1/2", 2)).partitions([3, 2])
    assert abs(law.expect(shared) - law.given(bool).expect(shared, precision=40)) < 1e-28
    assert law.cov(lambda c: total(c), shared) == 0
    assert NGG("1/2", 2).partitions(5, num_clusters=2).expect(max) == F(26, 7)
    flat = DP(1).partitions(3)
    assert flat.expect(max, precision="float64") == 13 / 6
    rounded = flat.expect(lambda c: max(c) / 3)
    assert type(rounded).__name__ == "mpf" and abs(rounded - 13 / 18) < 1e-15
    assert flat.cov(lambda c: 0.1, len) == 0
    z = sympy.Symbol("z")
    assert sympy.expand(flat.expect(lambda c: z ** len(c)) - z * (z + 1) * (z + 2) / 6) == 0
    assert flat.distribution(lambda c: np.bincount(c, minlength=4)[1:])[0, 0, 1] == F(1, 3)
    assert flat.expect(lambda c: np.int8(50 * len(c) - 50)) == F(125, 3)


def test_symbolic_results_feed_a_guess_and_an_identity():
    def pairs_together(n, sigma, theta):
        return PY(sigma, theta).partitions(n).expect(lambda c: sum(math.comb(x, 2) for x in c))

    def sides(n, sigma, theta):
        return pairs_together(n, sigma, theta), math.comb(n, 2) * (1 - sigma) / (1 + theta)

    sigma, theta = sympy.symbols("sigma theta")
    found = hx.explore.guess(lambda n: pairs_together(n, sigma, theta), terms=12)
    assert sympy.simplify(found(20) - 190 * (1 - sigma) / (1 + theta)) == 0
    assert hx.explore.check_identity(lambda sigma, theta: sides(6, sigma, theta))


def test_further_statistics_reuse_the_listing():
    calls = []
    family = hx.CustomEPPF(lambda sizes: calls.append(sizes) or DP(2).eppf(sizes))
    law = family.partitions(6)
    law.expect(len)
    before = len(calls)
    law.cov(len, max), law.given(lambda c: 1 in c).distribution(max), list(law)
    assert before == len(calls) > 0
    assert dict(pickle.loads(pickle.dumps(DP(2).partitions(6)))) == dict(law)


SIMULATED = [
    *(model.partitions(sizes) for model, sizes in PRIORS),
    *(
        family.partitions(14, num_clusters=k)
        for family in (DP(1), PY("4/5", 1))
        for k in (2, 5, 11)
    ),
    PY(-3, 30).partitions(14, num_clusters=4),
    DP(1).partitions(5, num_clusters=1),
    DP(1).partitions(5, num_clusters=5),
    TWO_LEVELS.partitions([3, 3]).given(shared),
    NGG("1/3", 2).given([4, 1]).partitions(5),
    over(poisson(3), NGG("1/2", 2)).given([[6, 0], [3, 1]]).partitions([2, 1, 2]),
    *(
        m.given(x).partitions(more)
        for m, x, more, _ in FUTURES
        if m is not CUSTOM and m is not TIED
    ),
]


@pytest.mark.parametrize("law", SIMULATED, ids=str)
def test_the_draws_have_the_law_of_the_listing(law):
    """All these tests together have a false-alarm rate of 0.001."""
    tables, weights = law.estimate(20_000, rng=0)._sample
    rng = np.random.default_rng(1)  # thinning by the weights leaves independent draws of the law
    kept = np.flatnonzero(rng.random(len(tables)) * weights.shares.max() < weights.shares)
    tally = Counter(tables[i] for i in kept)
    assert len(kept) > 3000 and goodness_of_fit(tally, dict(law), tests=len(SIMULATED)).passed


def is_near(found, true):
    """The false-alarm rate is 6e-5."""
    return found.trusted and abs(found.value - float(true)) < 4 * found.error


def test_estimates_at_real_sizes_have_the_certified_means():
    model = over(PY("1/4", 10), PY("1/3", 30))
    draws = model.partitions([300, 200]).estimate(4000, rng=0)
    law = model.num_shared([300, 200], precision="float64")
    assert is_near(draws.expect(shared), law.mean()) and is_near(
        draws.cov(shared, shared), law.var()
    )
    assert is_near(draws.distribution(shared)[law.median()], law.pmf(law.median()))
    assert not is_near(draws.expect(shared), model.num_shared([300, 220]).mean())
    seen = model.given([[90, 40, 7, 1, 0, 3], [55, 0, 12, 0, 1, 30]])
    new = seen.partitions([200, 0, 150]).estimate(rng=0).expect(lambda c: len(c[0]) - 6)
    assert is_near(new, seen.num_new_clusters([200, 0, 150]).mean(precision=6))


@pytest.mark.parametrize("sigma, n, k", [(0, 100_000, 40), ("1/2", 3000, 200), (-1, 500, 470)])
def test_draws_given_the_number_of_clusters_at_real_sizes(sigma, n, k):
    """The mean number of singletons is n S(n - 1, k - 1) / S(n, k)."""
    family = GN(3, 10) if sigma == -1 else PY(sigma, 1)
    numbers = [hx.stirling(n - i, k - i, sigma=sigma, precision=10) for i in (0, 1)]
    draws = family.partitions(n, num_clusters=k).estimate(rng=0)
    assert is_near(draws.expect(lambda c: c.count(1)), n * numbers[1] / numbers[0])
    assert list(draws.distribution(lambda c: (sum(c), len(c)))) == [(n, k)]


def test_the_errors_of_estimates_are_as_large_as_they_say():
    law = TWO_LEVELS.partitions([4, 4]).given(shared)
    largest = lambda c: max(c[0])  # noqa: E731
    true = np.array([law.expect(largest), law.cov(shared, largest)], float)
    scores = []
    for seed in range(100):
        draws = law.estimate(800, rng=seed)
        found = draws.expect(largest), draws.cov(shared, largest)
        scores.append(([x.value for x in found] - true) / [x.error for x in found])
    assert np.all(abs(np.std(scores, axis=0) - 1) < 0.3)  # four standard errors


def test_an_estimate_from_few_draws_says_so():
    draws = DP(1).partitions(1000).estimate(2000, rng=0)
    assert not draws.expect(lambda c: len(c) > 30).trusted
    assert not draws.expect(lambda c: 5 + 1e9 * (len(c) > 30)).trusted
    assert not draws.given(lambda c: len(c) > 13).expect(max).trusted
    assert not draws.expect(lambda c: 10 ** len(c)).trusted
    with pytest.raises(hx.UndecidedError, match="none of the 2000 draws"):
        draws.given(lambda c: len(c) > 100)


def test_estimates_follow_the_scale_of_a_statistic():
    draws = DP(2).partitions(6).estimate(rng=0)
    plain, tiny = draws.expect(len), draws.expect(lambda c: 1e-170 * len(c))
    assert [tiny.value * 1e170, tiny.error * 1e170] == pytest.approx([plain.value, plain.error])
    assert str(tiny) == f"{plain.value:.3f}e-170 ± {plain.error * 100:.1f}e-172"
    with pytest.raises(hx.InputError, match="past the range of floats"):
        draws.cov(lambda c: 1e170 * len(c), lambda c: 1e170 * len(c))


def test_the_seed_alone_determines_the_draws():
    for law in (
        DEEP.partitions([[9, 30], 20]),
        TWO_LEVELS.given([[9, 1], [3, 4]]).partitions([5, 5]),
    ):
        first, second = (law.estimate(3000, rng=5, workers=n).expect(shared) for n in (1, 2))
        assert first == second != law.estimate(3000, rng=6).expect(shared)


@pytest.mark.parametrize(
    "law",
    [
        DP(1).partitions(100),
        DP(1).partitions(10**5, num_clusters=20),
        TWO_LEVELS.partitions([11, 11]),
        TWO_LEVELS.partitions([1] * 500),
        TWO_LEVELS.given([[2, 1], [1, 1]]).partitions([20, 20]),
        DP(1).given([1] * 300).partitions(10),
    ],
    ids=str,
)
def test_past_the_reach_of_the_listing_the_error_names_the_estimate(law):
    with hx.budget(seconds=10), pytest.raises(hx.TooLargeError, match=r"\.estimate\(\)"):
        law.expect(len)


@pytest.mark.parametrize(
    "request_, message",
    [
        (lambda: DP(1).partitions(3).expect(2), "f must be a function"),
        (lambda: DP(1).partitions(3).expect(list), "the value of f must be a"),
        (lambda: DP(1).partitions(3).estimate().expect(str), "f must return a number"),
        (lambda: DP(1).partitions(3).distribution(set), "f must return a number, a text"),
        (lambda: DP(1).partitions(3).distribution(lambda c: (1, math.nan)), "got nan"),
        (lambda: DP(1).partitions(3).distribution(iter), "f must return a number, a text"),
        (lambda: DP(1).partitions(3).given(list).expect(len), "True or False"),
        (lambda: DP(1).partitions(3).given(lambda c: 4 in c).expect(len), "probability 0"),
        (lambda: DP(1).partitions(3, num_clusters=4), "cannot form 4 clusters"),
        (lambda: PY(-1, 2).partitions(5, num_clusters=3), "cannot form 3 clusters"),
        (
            lambda: hx.Gibbs(sigma=-1, weight=PY(-1, 2).weight).partitions(5, num_clusters=3),
            "cannot",
        ),
        (lambda: DP(sympy.Symbol("t")).partitions(3).estimate(), "rational"),
        (lambda: TIED.given([[1], [1]]).partitions([1, 1]).estimate(), "no atoms"),
    ],
)
def test_bad_questions_are_named(request_, message):
    with pytest.raises(hx.InputError, match=message):
        request_()


def with_merged_pairs(labels):
    """A fault that keeps the number of clusters: the two largest trade customers until even."""
    labels = labels.copy()
    for row in labels:
        sizes = np.bincount(row)
        if len(sizes) > 1:
            first, second = np.argsort(-sizes)[:2]
            inner = np.flatnonzero(row[4:-4] == first) + 4
            row[inner[1 : 1 + (sizes[first] - sizes[second]) // 4]] = second
    return labels


@pytest.mark.parametrize("n, name", [(30, "statistic"), (400, "rank of the statistic among 9")])
def test_a_chosen_statistic_finds_a_fault_that_the_usual_tests_miss(n, name):
    labels = DP(2).sample(n, size=3000, rng=0)
    assert validate_sample(labels + 100, DP(2), n, statistic=max).passed
    assert validate_sample(with_merged_pairs(labels), DP(2), n).passed
    report = validate_sample(with_merged_pairs(labels), DP(2), n, statistic=max)
    (failed,) = (key for key, test in report.tests.items() if not test)
    assert failed.startswith(name) and not report.diagnoses


def test_a_chosen_statistic_of_groups_and_of_block_sizes():
    for sizes in ([3, 4], [40, 50]):
        labels = TWO_LEVELS.sample(sizes, size=3000, rng=0).clusters
        assert validate_sample(labels.astype(str), TWO_LEVELS, sizes, statistic=shared).passed
    blocks = [np.bincount(row).tolist() for row in DP(2).sample(9, size=3000, rng=0)]
    assert validate_sample(blocks, DP(2), 9, statistic=lambda c: (c[0], c[-1])).passed
    with pytest.raises(hx.InputError, match="needs each draw's labels"):
        validate_sample([len(x) for x in blocks], DP(2), 9, statistic=max)


def test_a_statistic_with_noise_or_without_order_does_not_fail_a_right_sampler():
    rng, labels = np.random.default_rng(0), DP(2).sample(200, size=500, rng=0)
    assert validate_sample(labels[:, :9], DP(2), 9, statistic=lambda c: c[0] + rng.random()).passed
    with pytest.raises(hx.InputError, match="must have an order"):
        validate_sample(labels, DP(2), 200, statistic=frozenset)
