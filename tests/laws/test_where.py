"""The clusters that meet a condition, against every seating, other routes and simulation."""

import functools
import itertools
import pickle
import random
from collections import defaultdict
from fractions import Fraction as F

import numpy as np
import pytest
import sympy

import hssm_exact as hx
from hssm_exact.arithmetic.certified import Balls
from hssm_exact.arithmetic.rationals import RATIONALS
from hssm_exact.arithmetic.workspace import working_precision
from hssm_exact.counts.where import two_groups
from hssm_exact.counts.where.shared import none_shared, shared_in_doubles
from hssm_exact.counts.where.two_groups import two_group_law
from hssm_exact.validation import goodness_of_fit

from literal_tree import partition_law, spans, total, value_law
from shorthand import DP, GN, NGG, PY, encloses, fractions, has_digits, over, poisson

TWO_LEVELS = over(PY("1/2", 1), PY("1/3", 2))
CUSTOM = hx.CustomEPPF(lambda sizes: (PY("1/3", 2).eppf(sizes) + GN(3, 10).eppf(sizes)) / 2)
FLAT = [PY("2/7", "-1/5"), DP("7/3"), PY("-3/2", 3), PY(-2, 2), GN("3/2", 5), GN(5, 6), GN(0, 2)]


def whole(law, **options):
    return list(law.pmf(range(law.support()[1] + 1), **options))


@functools.cache
def seatings(model, sizes):
    """The law of the clusters' counts, each nested as the sizes are."""

    def counts(labels, cluster, sizes):
        if isinstance(sizes, int):
            return sum(label == cluster for label in itertools.islice(labels, sizes))
        return tuple(counts(labels, cluster, size) for size in sizes)

    law = defaultdict(int)
    literal = value_law if isinstance(model, hx.HSSM) else partition_law
    for labels, chance in literal(model, sizes).items():
        law[tuple(sorted(counts(iter(labels), d, sizes) for d in set(labels)))] += chance
    return law


def listed(model, sizes, where):
    law = [0] * (total(sizes) + 1)
    for clusters, chance in seatings(model, sizes).items():
        law[sum(map(bool, map(where, clusters)))] += chance
    return law


def assert_is(make, expected):
    """Each moment is asked of a fresh law, which has no table to read it from."""
    for order in (1, 2):
        assert make().moment(order) == sum(k**order * x for k, x in enumerate(expected))
    assert list(make().pmf(range(len(expected)))) == expected
    assert make().ppf(1) == max(k for k, x in enumerate(expected) if x)


def coin(seed, feature=lambda c: c):
    """A condition with no pattern but that it looks at one feature of the counts."""
    return lambda c: random.Random(f"{seed} {feature(c)}").random() < 0.5


def presence(c):
    return [bool(total(group)) for group in c]


def test_known_values():
    own = TWO_LEVELS.num_clusters([3, 2], where=lambda c: c[1] == 0)
    assert whole(own) == fractions("25769/155520 57007/155520 371/1080 161/1296")
    in_all = fractions("1341571/1866240 520553/1866240 343/155520")
    assert whole(TWO_LEVELS.num_shared([2, 2, 2])) == in_all
    assert whole(TWO_LEVELS.num_clusters([2, 2, 2], where=all)) == in_all
    large = PY("1/2", 1).num_clusters(1000, where=lambda size: size > 300)
    assert has_digits(large.pmf(0), "0.361481320446816127746628")
    assert has_digits(over(DP(20000), DP(180)).num_shared([300, 300]).sf(0), "0.786788705145")
    own = TWO_LEVELS.num_clusters([1000, 1000], where=lambda c: c[1] == 0)
    assert has_digits(own.mean(), "6.249640844227574")


@pytest.mark.parametrize("family", [*FLAT, CUSTOM], ids=str)
def test_a_flat_family_has_the_law_of_its_seatings(family):
    for n, seed in itertools.product((0, 1, 2, 7), range(8)):
        make = functools.partial(family.num_clusters, n, where=coin(seed))
        expected = listed(family, n, coin(seed))
        assert_is(make, expected)
        count = make()._count
        if count.low < count.high and getattr(count, "_gibbs", None):  # the route for long laws
            assert list(count._gibbs.law(RATIONALS).on(range(n + 1))) == expected


TREES = [
    *((over(top, PY("2/5", "3/4")), (3, 3)) for top in [*FLAT, CUSTOM]),
    (over(GN("3/2", 5), GN("7/2", 6)), (6,)),
    (over(PY("1/4", 3), PY(-1, 2)), (0, 5)),
    (over(GN("3/2", 5), [PY("1/3", 2), GN(0, 2), CUSTOM]), (2, 1, 2)),
    (over(GN("3/2", 5), [PY("1/3", 2), DP("5/2"), CUSTOM]), (3, 0, 2)),
    (over(PY("1/4", 3), over(DP("2/3"), PY("1/5", 2))), ((2, 1), (2,))),
    (over(DP(2), [DP("2/3"), over(GN(2, 3), PY("1/5", 2))]), (2, (1, 2))),
    (over(PY("1/4", 3), DP("3/2"), hx.Atoms(["1/5", "1/3"])), (3, 2)),
    (over(DP(3), DP("3/2"), hx.Atoms(["2/3", "1/3"])), (2, 2)),
]


@pytest.mark.parametrize("model, sizes", TREES, ids=str)
def test_any_tree_has_the_law_of_its_seatings(model, sizes):
    features = [lambda c: c, total, presence, lambda c: c[-1]]
    for where in (coin(seed, feature) for feature in features for seed in range(5)):
        make = functools.partial(model.num_clusters, sizes, where=where)
        assert_is(make, listed(model, sizes, where))
    shared = listed(model, sizes, lambda c: all(presence(c)))
    assert_is(lambda: model.num_shared(sizes), shared)


def test_a_group_keeps_only_its_own_clusters():
    model, sizes = TREES[-3]
    for path, _ in list(spans(sizes))[1:]:

        def is_in_group(c, path=path):
            return total(functools.reduce(lambda x, i: x[i], path, c))

        expected = listed(model, sizes, lambda c: is_in_group(c) and total(c) % 2)
        law = model.num_clusters(sizes, group=path, where=lambda c: total(c) % 2)
        assert list(law.pmf(range(6))) == expected


@pytest.mark.parametrize("top", FLAT, ids=str)
@pytest.mark.parametrize("order", ["_own_dishes_first", "_any_dishes_first"])
def test_two_groups_by_matrices_have_the_law_of_their_seatings(top, order, monkeypatch):
    for name in ("_own_dishes_first", "_any_dishes_first"):
        monkeypatch.setattr(two_groups, name, getattr(two_groups, order))
    model = over(top, [PY("2/5", "3/4"), GN(5, 6)])
    tables = [model.num_tables([4, 3], group=i)._count for i in (0, 1)]
    for presences in ({1}, {2}, {3}, {1, 2}, {1, 3}, {2, 3}):
        law = two_group_law(RATIONALS, top._level, tables, presences, 7)
        expected = listed(model, (4, 3), lambda c: bool(c[0]) + 2 * bool(c[1]) in presences)  # noqa: B023
        assert list(law.on(range(8))) == expected


PITMAN_YOR = [PY("2/7", "-1/5"), DP("7/3"), PY("-1/2", 3), PY(-1, 2), PY("99/100", 0), DP("1e25")]


@pytest.mark.parametrize("top", PITMAN_YOR, ids=str)
@pytest.mark.parametrize("sizes", [(1, 1), (1, 9), (9, 2), (17, 22)])
def test_peeling_encloses_the_exact_law(top, sizes):
    model = over(top, [PY("2/5", "3/4"), DP(11)])
    tables = [model.num_tables(sizes, group=i)._count for i in (0, 1)]
    exact = two_group_law(RATIONALS, top._level, tables, {3}, min(sizes))
    high, ar = model.num_shared(sizes).support()[1], Balls(1144, 27)
    with working_precision(ar.bits):
        law = shared_in_doubles(ar, top._level, tables, high)
        assert none_shared(ar, top._level, tables).overlaps(ar.number(exact.mass(0)))
        assert none_shared(ar, top._level, tables).rel_accuracy_bits() > 1000
        for k in range(high + 1):
            true = ar.number(exact.mass(k))
            assert law.mass(k).contains(true)
            assert law.mass(k).rad() < true * 1e-11 + ar.number(2) ** -1000


def test_the_omitted_tail_of_the_shared_clusters_is_in_the_radius():
    model, ar = over(DP(30), DP(11)), Balls(40, 10)
    tables = [model.num_tables([25, 25], group=i)._count for i in (0, 1)]
    exact = whole(model.num_shared([25, 25], precision="exact"))
    with working_precision(200):
        law = shared_in_doubles(ar, model.top._level, tables, 25)
        assert law.last < 15
        assert all(law.tail(True)(k).contains(ar.number(sum(exact[k + 1 :]))) for k in range(25))


def test_a_large_law_of_shared_clusters_has_the_mean_that_needs_no_law():
    model = over(PY("1/2", 1), [PY("1/3", 2), DP(20)])
    law = model.num_shared([300, 250], precision="float64")
    masses = law.pmf(range(60))
    assert masses @ np.arange(60) == pytest.approx(float(law.mean(precision=20)), rel=1e-12)
    assert masses[0] == pytest.approx(float(law.pmf(0, precision=20)), rel=1e-12)


def test_the_routes_agree_past_the_reach_of_seatings():
    """Each condition is changed at one cluster, so that it takes the general route."""
    model = over(GN("7/2", 20), [PY("1/3", 2), DP(5)])
    sizes, single = [40, 33], model.num_clusters([40, 33]).pmf(1)
    for where in (all, lambda c: c[0] == 3):
        changed = model.num_clusters(sizes, where=lambda c: where(c) != (c == (40, 33)))  # noqa: B023
        expected = model.num_clusters(sizes, where=where).mean() + (-1) ** where((40, 33)) * single
        assert changed.mean() == expected
        assert encloses(changed.mean(precision=25), expected, 24)


@pytest.mark.parametrize("family", [PY("2/7", 3), GN(3, 10), NGG("1/3", 2)], ids=str)
def test_a_long_flat_law_has_the_moments_of_the_single_sizes(family):
    law = family.num_clusters(120, where=lambda size: size % 3 == 1, precision=30)
    mean = sum(family.num_clusters(120, of_size=r, precision=30).mean() for r in range(1, 121, 3))
    assert abs(law.mean() - mean) < 1e-25 and law.pmf(119) == 0
    variance, masses = law.var(), whole(law)
    assert encloses(sum(masses), 1, 25)
    assert abs(sum((k - mean) ** 2 * x for k, x in enumerate(masses)) - variance) < 1e-22


def test_a_hierarchy_that_is_a_flat_family_has_its_laws():
    """PY(σ₀, θ₀) over PY(σ₁, σ₁ θ₀) is PY(σ₀ σ₁, σ₁ θ₀). At 2500 the tables are truncated."""
    model, flat = over(PY("2/5", 6), PY("1/3", 2)), PY("2/15", 2)
    law = model.num_clusters([45], where=lambda c: c[0] in (2, 3, 7, 30))
    assert whole(law) == whole(flat.num_clusters(45, where=lambda size: size in (2, 3, 7, 30)))
    law = model.num_clusters([2500], where=lambda c: c[0] <= 3, precision=20)
    true = flat.num_clusters(2500, where=lambda size: size <= 3, precision="exact")
    assert encloses(law.mean(), true.mean(), 19) and encloses(law.var(), true.var(), 19)


def test_the_mean_shared_by_many_groups_is_an_integral_over_the_top():
    """Under DP(1) over DP(1), two customers miss a dish of share p with chance (1 - p)(1 - p/2)."""
    p = sympy.Symbol("p")
    for groups in (3, 40):
        true = sympy.Poly((1 - (1 - p) * (1 - p / 2)) ** groups, p).quo(sympy.Poly(p)).integrate()
        assert over(DP(1), DP(1)).num_shared([2] * groups).mean() == F(str(true(1)))


def test_irrational_and_symbolic_parameters():
    model, where = over(poisson(3), NGG("1/2", "3/2")), lambda c: c[0] > c[1]
    law = model.num_clusters([4, 3], where=where, precision=25)
    assert abs(law.mean() - sum(k * x for k, x in enumerate(whole(law)))) < 1e-23
    assert model.num_clusters([1, 1], where=lambda c: not all(c)).pmf(1) == 0
    gamma, theta = sympy.symbols("gamma theta")
    for where in (lambda c: c[0] > c[1], all, lambda c: sum(c) < 3):
        law = over(GN(gamma, 7), PY("1/3", theta)).num_clusters([3, 2], where=where)
        plain = over(GN(3, 7), PY("1/3", 5)).num_clusters([3, 2], where=where)
        found = [F(str(x.subs({gamma: 3, theta: 5}))) for x in (law.mean(), *whole(law))]
        assert found == [plain.mean(), *whole(plain)]


def test_weights_in_floats_keep_their_digits():
    exact = DP("403/10")
    rounded = hx.Gibbs(sigma=0, weight=lambda n, k: float(exact.weight(n, k)))
    for law in (
        lambda x: x.num_clusters(90, where=lambda size: size % 2),
        lambda x: over(x, DP(90)).num_shared([22, 22]),
        lambda x: over(DP(5), x).num_clusters([6, 7], where=lambda c: c[0] > c[1]),
    ):
        found, true = ([law(x).mean(), *whole(law(x))] for x in (rounded, exact))
        assert [*map(float, found)] == pytest.approx([*map(float, true)], rel=1e-13, abs=0)
    with pytest.raises(hx.TooLargeError):
        over(rounded, DP(5)).num_clusters([40, 40], where=lambda c: c[0] > c[1]).mean()


def test_simulations_fit_their_law_and_no_other():
    """Each test has the default false-alarm rate of `goodness_of_fit`."""
    shared = TWO_LEVELS.sample([200, 300], size=20_000, rng=0).num_shared()
    assert goodness_of_fit(shared, TWO_LEVELS.num_shared([200, 300])).passed
    assert not goodness_of_fit(shared, TWO_LEVELS.num_shared([150, 300])).passed
    labels = GN(15, 1450).sample(200, size=20_000, rng=0)
    even = [np.count_nonzero(np.bincount(row) % 2 == 0) for row in labels]
    assert goodness_of_fit(even, GN(15, 1450).num_clusters(200, where=lambda c: c % 2 == 0)).passed


def test_the_greatest_value_is_attained():
    two_blocks = hx.Gibbs(sigma=-1, weight=PY(-1, 2).weight)
    assert GN(0, 2).num_clusters(300, where=lambda size: size % 2 == 0).ppf(1) == 0
    assert two_blocks.num_clusters(120, of_size=1).ppf(1) == 1
    assert over(PY("1/2", 1), two_blocks).num_shared([120, 120]).ppf(1) == 2
    assert over(PY("1/2", 1), two_blocks).given([[150]]).num_tables().ppf(1) == 2
    assert over(two_blocks, PY("1/2", 1)).given([[3]]).num_new_clusters([120]).ppf(1) == 1
    assert over(GN(3, 10), DP(1)).num_shared([5000, 4000]).ppf(1) == 4000


def test_a_mean_over_many_tables_has_all_its_digits():
    total, first, second = (TWO_LEVELS.num_clusters(x).mean() for x in ([10**5, 10], [10**5], [10]))
    mean = TWO_LEVELS.num_shared([10**5, 10], precision=30).mean()
    assert abs(mean - (first + second - total)) < 1e-27


def test_a_law_is_pickled_without_its_condition():
    law = TWO_LEVELS.num_clusters([3, 2], where=lambda c: c[0] > c[1])
    assert pickle.loads(pickle.dumps(law)) == law


@pytest.mark.parametrize(
    "options, message",
    [
        ({"where": 3}, "where must be a function"),
        ({"where": lambda c: None}, "must return True or False, got None"),
        ({"where": lambda c: [x > 0 for x in c]}, "must return True or False"),
        ({"where": all, "of_size": 1}, "not both"),
        ({"where": all, "group": 2}, "group must be between 0 and 1"),
    ],
)
def test_bad_conditions_are_named(options, message):
    with pytest.raises(hx.InputError, match=message):
        TWO_LEVELS.num_clusters([3, 2], **options)


@pytest.mark.parametrize(
    "request_",
    [
        lambda: TWO_LEVELS.num_clusters([1000] * 5, where=all),
        lambda: TWO_LEVELS.num_clusters([40, 40], where=lambda c: c[0] > c[1]).pmf(1),
        lambda: TWO_LEVELS.num_shared([100] * 3).pmf(1),
        lambda: TWO_LEVELS.num_shared([10**9] * 2).pmf(1),
        lambda: TWO_LEVELS.num_shared(range(1, 41)).mean(),
    ],
)
def test_what_is_out_of_reach_points_to_simulation(request_):
    with hx.budget(seconds=10), pytest.raises(hx.TooLargeError, match=r"\.estimate\(\)"):
        request_()
