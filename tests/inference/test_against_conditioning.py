"""Every quantity, and every route to it, against conditioning by enumeration."""

import itertools
from collections import Counter
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from conditioning import FURTHER, Conditioned
from scipy.stats import chi2

import hssm_exact as hx
from hssm_exact.partitions.enumeration import Enumeration
from hssm_exact.partitions.polynomial.route import ByPolynomials
from hssm_exact.partitions.quadrature import Quadrature

from shorthand import DP, GN, NGG, PY, fractions, over, poisson

MIXED = hx.CustomEPPF(lambda sizes: (PY("1/3", 2).eppf(sizes) + 2 * DP("3/4").eppf(sizes)) / 3)
RATIONAL = {
    "py": PY("2/5", "7/3"),
    "py below 0": PY("3/4", "-1/2"),
    "dp": DP("5/2"),
    "bounded py": PY("-3/2", 6),
    "gnedin": GN("5/2", 7),
    "bounded gnedin": GN(9, 20),
    "finite": hx.FiniteMixture(sigma="-2/3", components={2: "1/4", 5: "3/4"}),
    "own weights": hx.Gibbs(sigma="1/5", weight=lambda n, k: PY("1/5", "3/2").weight(n, k)),
    "not gibbs": MIXED,
}
FAMILIES = {**RATIONAL, "generalized gamma": NGG("1/3", "3/2"), "poisson": poisson("5/2")}
COUNTS = [[3, 0, 0], [1, 2, 1]]


def only(route, seen):
    """``seen`` with one route alone."""
    seen._latent.routes = [x for x in seen._latent.routes if isinstance(x, route)]
    if route is Enumeration:
        seen._latent.polynomials = None  # which forecasts would go to
    return seen


def check(model, counts, further, seen, masses=(), precision=None, paths=((0,), (1,))):
    def same(found, true):
        found, true = list(found), list(true)
        assert found == (true if precision is None else pytest.approx(true, rel=1e-12, abs=0))

    def same_law(law, true):
        places = range(max(true) + 2)
        same(law.pmf(places), [true[k] for k in places])
        mean = sum(k * p for k, p in true.items())
        same([law.mean(), law.moment(3)], [mean, sum(k**3 * p for k, p in true.items())])
        if precision is None:
            assert law.var() == sum((k - mean) ** 2 * p for k, p in true.items())

    now = Conditioned(model, counts, None, masses, precision)
    same([seen.likelihood(precision=precision)], [now.likelihood])
    same_law(seen.num_tables(precision=precision), now.law(lambda m, *_: sum(map(sum, m))))
    for leaf, path in enumerate(paths):
        law = seen.num_tables(path, precision=precision)
        same_law(law, now.law(lambda m, *_, leaf=leaf: sum(m[leaf])))
    more = [[0] * 3] * (len(further) - len(counts))
    later = Conditioned(model, counts + more, further, masses, precision)
    same_law(seen.num_new_clusters(further, precision=precision), later.law(lambda _, j, __: j))


def check_predictive(model, counts, further, chances, masses=(), precision=None):
    true = Conditioned(model, counts, further, masses, precision).law(lambda _, __, d: max(d))
    true = [true[d] for d in (*range(len(chances) - 1), FURTHER)]
    assert list(chances) == (true if precision is None else pytest.approx(true, rel=1e-12, abs=0))


@pytest.mark.parametrize(("top", "bottom"), [*itertools.product(FAMILIES, repeat=2)])
def test_every_pair_of_families(top, bottom):
    model = over(FAMILIES[top], FAMILIES[bottom])
    precision = None if {top, bottom} <= set(RATIONAL) else "float64"
    routes = [Enumeration] if "not gibbs" in (top, bottom) else [Enumeration, ByPolynomials]
    for route in routes[-1:] if precision else routes:
        seen = only(route, model.given(COUNTS))
        check(model, COUNTS, [1, 0, 1], seen, precision=precision, paths=[(0,)])
        for counts, further in ((COUNTS, [1, 0]), ([*COUNTS, [0, 0, 0]], [0, 0, 1])):
            chances = seen.predictive(further.index(1), precision=precision)
            check_predictive(model, counts, further, chances, precision=precision)


@pytest.mark.parametrize("route", [Enumeration, ByPolynomials])
@pytest.mark.parametrize("top", ["py", "dp", "gnedin"])
def test_a_family_for_each_group(route, top):
    model = over(RATIONAL[top], [DP("3/2"), PY("1/3", 2), GN(3, 10), PY("1/4", 3)])
    counts = [[2, 0], [2, 0], [0, 2], [1, 0]]
    seen = only(route, model.given(counts))
    check(model, counts, [0, 1, 0, 0], seen, paths=[(0,), (1,), (2,), (3,)])
    for group in range(4):
        further = [int(i == group) for i in range(4)]
        check_predictive(model, counts, further, seen.predictive(group))


@pytest.mark.parametrize("masses", [["1/3"], ["1/2", "1/5"], ["1/2", "1/4", "1/6", "1/12"]])
def test_atoms(masses):
    model, counts = over(PY("2/5", 3), GN(3, 10), hx.Atoms(masses)), [[2, 1, 0], [1, 0, 1]]
    check(model, counts, [2, 0], model.given(counts), masses)
    check_predictive(model, counts, [0, 1], model.given(counts).predictive(1), masses)


def test_a_forecast_with_an_atom_fits_the_budget_at_a_dozen_customers():
    """No new cluster among four is Proposition 5, summed over the old ones that they can join."""
    model = over(PY("1/2", 1), PY("1/3", 2), hx.SpikeAndSlab("1/3"))
    counts = np.array([[4, 2, 1], [3, 0, 2]])
    joined = Counter(
        (*np.bincount(ds[:2], minlength=3), *np.bincount(ds[2:], minlength=3))
        for ds in itertools.product(range(3), repeat=4)
    )
    later = sum(
        ways * model.partition_probability(counts + np.reshape(more, (2, 3)))
        for more, ways in joined.items()
    )
    seen = model.given(counts)
    assert seen.num_new_clusters([2, 2]).pmf(0) == later / seen.likelihood()


@pytest.mark.parametrize("middle", ["py", "not gibbs"])
def test_deep_and_uneven_trees(middle):
    model = over(
        PY("1/2", 3), [over(RATIONAL[middle], DP("3/2")), GN(3, 10)], hx.SpikeAndSlab("1/4")
    )
    counts = [[[2, 1, 0], [1, 0, 0]], [1, 0, 1]]
    seen = model.given(counts)
    check(model, counts, [[1, 0], 1], seen, ["1/4"], paths=[(0, 0), (0, 1), (1,)])
    true = Conditioned(model, counts, None, ["1/4"]).law(lambda m, *_: sum(m[0] + m[1]))
    assert list(seen.num_tables(0).pmf([3, 4])) == [true[3], true[4]]
    grown = [[*counts[0], [0, 0, 0]], counts[1]]
    check_predictive(model, grown, [[0, 0, 1], 0], seen.predictive((0, 2)), ["1/4"])


@pytest.mark.parametrize("name", RATIONAL)
@pytest.mark.parametrize("masses", [(), ("1/3", "1/4")])
def test_flat_families(name, masses):
    family, sizes = RATIONAL[name], [2, 1, 1]
    seen = family.given(sizes, base=hx.Atoms(masses) if masses else None)
    true = Conditioned(family, sizes, 3, masses)
    assert seen.likelihood() == true.likelihood
    law = true.law(lambda _, j, __: j)
    assert list(seen.num_new_clusters(3).pmf(range(4))) == [law[j] for j in range(4)]
    assert seen.num_new_clusters(3).moment(2) == sum(j * j * p for j, p in law.items())
    check_predictive(family, sizes, 1, seen.predictive(), masses)


@pytest.mark.parametrize(
    ("model", "counts", "masses", "route"),
    [
        (over(PY("1/2", 1), DP(3)), [[4, 2], [3, 0]], (), ByPolynomials),
        (over(GN(3, 10), [PY("2/3", 1), DP(2)]), [[4, 2], [3, 0]], (), ByPolynomials),
        (over(GN(3, 10), [PY("2/3", 1), PY("1/4", 5)]), [[4, 2], [3, 0]], (), Quadrature),
        (over(DP(2), MIXED, hx.SpikeAndSlab("1/3")), [[3, 2], [2, 0]], ["1/3"], Enumeration),
        (over(DP(2), over(PY("1/3", 1), DP(3))), [[[3, 1], [2, 0]], [[0, 2]]], (), Enumeration),
    ],
)
def test_draws_follow_the_joint_law(model, counts, masses, route):
    """A chi-squared test with a false-alarm rate of 1e-4, which a wrong model fails."""
    draws = only(route, model.given(counts)).sample_tables(20_000, rng=1)
    states, times = np.unique(draws, axis=0, return_counts=True)
    found = {tuple(map(tuple, state)): n for state, n in zip(states.tolist(), times, strict=True)}

    def p_value(model):
        law = Conditioned(model, counts, None, masses).law(lambda m, *_: m)
        assert set(found) <= set(law)
        expected = {state: float(p) * len(draws) for state, p in law.items()}
        return chi2.sf(
            sum((found.get(x, 0) - e) ** 2 / e for x, e in expected.items()), len(law) - 1
        )

    assert p_value(model) > 1e-4 > p_value(over(DP(5), model.bottom, model.base))


def test_known_values():
    seen = over(PY("1/2", 1), PY("1/3", 2)).given([[2, 1, 0], [1, 0, 1]])
    assert seen.likelihood() == F(539, 38880)
    assert list(seen.num_tables().pmf([4, 5])) == fractions("5/11 6/11")
    assert seen.predictive(1) == fractions("9/22 2/33 5/22 10/33")
    more = fractions("59101/142560 81259/199584 1621/10395 59/2640")
    assert list(seen.num_new_clusters([1, 2]).pmf(range(4))) == more
    new_group = fractions("911/2376 1075/2376 65/396")
    assert list(seen.num_new_clusters([0, 0, 2]).pmf(range(3))) == new_group
    sizes = [9, 4, 3, 2, 1, 1, 1, 1]
    law = PY("1/2", 2).given(sizes).num_new_clusters(66)
    assert (float(law.mean()), law.interval(0.95)) == (11.326817043257881, (4, 20))
    etienne = over(DP(4), DP(7)).shape_probability([sizes], precision="float64")
    assert etienne == pytest.approx(0.001526732758464308, rel=1e-15)


def test_shapes_sum_to_one():
    model, columns = over(PY("1/3", 2), GN(3, 10)), list(itertools.product(range(4), range(3)))[1:]
    shapes = (
        shape
        for k in range(1, 6)
        for shape in itertools.combinations_with_replacement(columns, k)
        if tuple(map(sum, zip(*shape, strict=True))) == (3, 2)
    )
    assert sum(model.shape_probability(np.transpose(shape)) for shape in shapes) == 1


@pytest.mark.parametrize("route", [Enumeration, ByPolynomials])
@pytest.mark.parametrize("dirichlet", [False, True])
def test_symbols(route, dirichlet):
    s, t = sympy.symbols("s t")
    values = {s: sympy.Rational(2, 7), t: sympy.Rational(5, 3)}

    def answers(s, t):
        model = over(DP(t), DP(s)) if dirichlet else over(PY(s, 2), PY("1/3", t))
        seen = only(route, model.given([[2, 1], [2, 0]]))
        new = seen.num_new_clusters([1, 1])
        return [
            seen.likelihood(),
            seen.num_tables().mean(),
            *seen.predictive(0),
            new.pmf(1),
            new.var(),
        ]

    assert [x.subs(values) for x in answers(s, t)] == [
        sympy.S(str(x)) for x in answers(*values.values())
    ]
    assert DP(t).given([2]).log_likelihood() == sympy.log(1 / (t + 1))
