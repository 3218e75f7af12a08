import math
import pickle
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import hssm_exact as hx

from shorthand import DP, GN, NGG, PY, bases, encloses, families, has_digits, over, poisson

sizes = st.lists(st.integers(0, 14), min_size=1, max_size=3)
U = F(1, 2**53)


@given(families, families, bases, sizes)
def test_a_law_is_consistent_with_itself(top, bottom, base, sizes):
    model = over(top, bottom, base)
    mean, variance = model.num_clusters(sizes).mean(), model.num_clusters(sizes).var()
    law, places = model.num_clusters(sizes), np.arange(sum(sizes) + 1)
    masses = law.pmf(places)
    assert masses.sum() == 1 and all(masses >= 0)
    assert tuple(np.flatnonzero(masses)[[0, -1]]) == law.support()
    assert all(law.cdf(places) == masses.cumsum()) and all(law.sf(places) == 1 - masses.cumsum())
    assert (mean, variance) == (masses @ places, law.expect(lambda k: (k - mean) ** 2))
    assert law.cdf(law.ppf("1/2") - 1) < F(1, 2) <= law.cdf(law.ppf("1/2"))


@given(families, families, bases, sizes, st.integers(1, 60))
def test_the_rational_lies_in_a_ball_as_narrow_as_asked(top, bottom, base, sizes, digits):
    exact, balls = (
        over(top, bottom, base).num_clusters(sizes, precision=p) for p in ("exact", digits)
    )
    assert encloses(balls.mean(), exact.mean(), digits) and encloses(
        balls.var(), exact.var(), digits
    )
    for method in ("pmf", "cdf", "sf"):
        places = range(sum(sizes) + 1)
        for ball, true in zip(
            getattr(balls, method)(places), getattr(exact, method)(places), strict=True
        ):
            assert encloses(ball, true, digits)


@given(families, st.integers(1, 260), st.floats(0, 1))
def test_single_entries_tails_and_logs_of_flat_laws(family, n, share):
    k = round(n * share)
    for method in ("pmf", "cdf", "sf"):
        true = getattr(family.num_clusters(n), method)(k)
        assert encloses(getattr(family.num_clusters(n), method)(k, precision=20), true, 20)
        for precision, error in ((20, 1e-20), ("float64", 1e-12)):
            log = getattr(family.num_clusters(n), f"log{method}")(k, precision=precision)
            with mpmath.workdps(40):
                near = true - 1 if true > F(1, 2) else true
                near = mpmath.mpf(int(near.numerator)) / int(near.denominator)
                expected = mpmath.log1p(near) if true > F(1, 2) else mpmath.log(near)
                found = log.to_mpmath() if isinstance(log, hx.Ball) else log
                assert (
                    found == expected
                    or abs(found - expected)
                    <= error * abs(expected) + (precision == "float64") * 1e-307
                )


@given(families, st.none() | families, st.integers(1, 60))
def test_float64_stays_within_its_bound(top, bottom, n):
    law = top.num_clusters(2 * n) if bottom is None else over(top, bottom).num_clusters([n, n])
    bound, places = (10 if bottom is None else 24) * 2 * n * U, np.arange(2 * n + 1)
    for method in ("pmf", "cdf", "sf"):
        doubles = getattr(law, method)(places, precision="float64")
        for x, true in zip(doubles, getattr(law, method)(places), strict=True):
            assert abs(F(x) - true) <= bound * true + F(1, 2**1074)
    assert abs(F(law.mean(precision="float64")) / law.mean() - 1) <= bound
    assert abs(F(law.var(precision="float64")) - law.var()) <= 3 * bound * law.var() + F(1, 2**1074)


@pytest.mark.parametrize(
    "family", [PY("1/4", "29.9"), PY("0.999999999999999", 1), GN(3, 10), DP("1e12")], ids=str
)
def test_float64_at_ten_thousand(family):
    n = 10**4
    law = family.num_clusters(n, precision="float64")
    logs = law.logpmf(np.arange(1, n + 1))
    assert np.isfinite(logs).all() and abs(np.exp(logs).sum() - 1) < 1e-11
    for k in (1, 30, n - 2, n):
        true = float(family.num_clusters(n).logpmf(k, precision=20))
        assert abs(logs[k - 1] - true) <= 9 * n * U + 4 * U * abs(true)


@pytest.mark.parametrize("top", [PY("1/2", 1), DP(3), GN(3, 10)], ids=str)
def test_windows_and_moment_bounds_agree_with_the_whole_law(top):
    model, sizes = over(top, PY("1/3", 2)), [1500, 1000]
    doubles = model.num_clusters(sizes, precision="float64")
    masses, places = doubles.pmf(np.arange(2501)), np.arange(2501)
    for digits in (3, 30):
        law = model.num_clusters(sizes, precision=digits)
        for ball, true in (
            (law.mean(), masses @ places),
            (law.moment(2), masses @ places**2),
            (law.sf(40), masses[41:].sum()),
        ):
            assert ball.lower <= true * (1 + 1e-11) and true * (1 - 1e-11) <= ball.upper


def test_a_billion_customers_by_two_methods():
    model = over(PY("1/4", 1), PY("1/4", 1))
    by_moments, by_window = (model.num_clusters([10**9] * 2, precision=p).mean() for p in (6, 30))
    assert by_window in by_moments and has_digits(by_moments, "23.5338")


def test_huge_flat_moments_against_mpmath():
    n = 10**12
    with mpmath.workdps(60):
        mean = 3 * (mpmath.digamma(n + 3) - mpmath.digamma(3))
        variance = mean + 9 * (mpmath.psi(1, n + 3) - mpmath.psi(1, 3))
        law = DP(3).num_clusters(n, precision=40)
        assert (
            abs(law.mean().to_mpmath() / mean - 1)
            < 1e-40
            > abs(law.var().to_mpmath() / variance - 1)
        )
        mean = 2 * mpmath.rf(1.5, n) / mpmath.factorial(n) - 2
        assert abs(PY("1/2", 1).num_clusters(n).mean(precision=40).to_mpmath() / mean - 1) < 1e-40


def test_gnedin_entries_at_large_n():
    for family, k in ((GN(3, 10), 700), (GN(1001, 250500), 400), (GN("1/2", 0), 300)):
        assert encloses(
            family.num_clusters(900).pmf(k, precision=30), family.num_clusters(900).pmf(k), 30
        )


def test_arguments_as_scipy_takes_them():
    law = DP(1).num_clusters(3)
    assert law.pmf([[0, 1], [2.5, 9]]).tolist() == [[0, F(1, 3)], [0, 0]]
    assert law.cdf([-math.inf, 1.5, math.inf]).tolist() == [0, F(1, 3), 1]
    assert law.ppf([0, 1]).tolist() == [1, 3] and law.pmf([]).shape == (0,)
    assert law.moment(-1) == F(1, 3) + F(1, 4) + F(1, 18)
    assert float(law.moment("1/2")) == pytest.approx(1 / 3 + 2**0.5 / 2 + 3**0.5 / 6)
    assert isinstance(law.expect(math.log), mpmath.mpf)
    for bad in (
        lambda: law.pmf(math.nan),
        lambda: law.ppf(1.5),
        lambda: law.expect(math.log, precision="exact"),
    ):
        with pytest.raises(hx.InputError):
            bad()


def test_symbolic_results_specialise_to_the_rational_ones():
    s, t, g, z, a = sympy.symbols("s t g z a")
    at = {s: sympy.Rational(1, 3), t: 2, g: 3, z: 10, a: sympy.Rational(1, 4)}
    for order in (1, -1):
        general = over(*[PY(s, t), GN(g, z)][::order], hx.SpikeAndSlab(a))
        special = over(*[PY("1/3", 2), GN(3, 10)][::order], hx.SpikeAndSlab("1/4"))
        for quantity in (
            lambda m: m.num_clusters([2, 1]).var(),
            lambda m: m.num_tables([3, 2]).cdf(3),
            lambda m: m.num_shared([2, 2]).pmf(1),
            lambda m: m.partition_probability([[2, 1], [0, 2]]),
        ):
            assert str(quantity(general).subs(at)) == str(quantity(special))
    assert DP(t).num_clusters(2).expect(lambda k: a**k).equals((a + t * a**2) / (1 + t))


def test_proposition_5_with_many_groups():
    counts = [[3, *(2 * (d == i) for d in range(6))] for i in range(6)]
    for bottom in (DP(2), PY("1/3", 1)):
        model = over(GN(3, 10), bottom)
        grown = [
            [
                [x + (i == 0 and d == j) for d, x in enumerate([*row, 0][: 7 + (j == 7)])]
                for i, row in enumerate(counts)
            ]
            for j in range(8)
        ]
        assert sum(map(model.partition_probability, grown)) == model.partition_probability(counts)
    with pytest.raises(hx.TooLargeError, match="Proposition 5"):
        over(PY("1/2", 1), PY("1/2", 1)).partition_probability([[50] * 10] * 10)


def test_shared_clusters_past_the_reach_of_enumeration():
    model = over(PY("1/4", "29.9"), PY("1/4", "29.9"))
    law = model.num_shared([18, 25])
    assert law.expect(lambda k: k) == law.mean()  # from the law, and from the two groups' means
    assert hx.validation.goodness_of_fit(
        model.sample([18, 25], size=100_000, rng=0).num_shared(), law
    )


@pytest.mark.parametrize("family", [PY("1/2", 1), NGG("1/2", 2), poisson(3)], ids=str)
def test_a_used_law_pickles(family):
    law = over(family, family).num_clusters([4, 3], precision=20)
    text = str(law.pmf(range(5))[2])
    assert str(pickle.loads(pickle.dumps(law)).pmf(2)) == text


def test_plots_and_notebook_displays():
    model = over(PY("1/2", 1), PY("1/2", 1))
    law = model.num_clusters([400])
    ax = law.plot(draws=model.sample_num_clusters([400], size=500, rng=0), limit=model.limit())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "exact",
        "limit law (simulated)",
        "simulated",
    ]
    assert ax.patches[0].get_data().values.sum() == pytest.approx(1, abs=0.002)
    assert law.plot(ax) is ax
    assert r"\approx" in law._repr_html_() and len(law._repr_html_()) < 2000
    assert "P(X = 21)" in DP(1).num_clusters(10**9)._repr_html_()
    assert r"\sigma = \frac{1}{2}" in model._repr_latex_()


def test_extremes_that_doubles_would_lose():
    assert DP(1).num_clusters(10**20 + 1).ppf(1) == 10**20 + 1
    law = PY("1/2", F(-1, 2) + F(1, 10**400)).num_clusters(10)
    assert law.logpmf(2, precision="float64") == float(law.logpmf(2))
    assert has_digits(
        over(DP(1), DP("1e-150")).num_clusters([5000]).mean(precision=10), "1.00000000"
    )
    assert over(GN(0, 1), DP("1/3")).num_shared([2, 2]).logpmf(0) == 0
    with pytest.raises(hx.TooLargeError):
        GN("1/100", 1).limit().sf(10**200)


def test_a_symbolic_result_too_long_to_factor_is_still_right():
    sigma, theta = sympy.symbols("sigma theta")
    general = hx.PitmanYor(sigma=sigma, theta=theta).num_clusters(300).pmf(3)
    special = hx.PitmanYor(sigma="1/3", theta=2).num_clusters(300).pmf(3)
    assert general.xreplace({sigma: sympy.Rational(1, 3), theta: 2}) == sympy.Rational(
        int(special.numerator), int(special.denominator)
    )


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (PY("1/4", 1).num_clusters(10**9, precision="exact"), "product of 999999999 factors"),
        (NGG("1/2", 2).num_clusters(10**12), "the law up to k"),
        (poisson(10**9).num_clusters(100), "next to no mass"),
        (
            hx.HSSM(
                top=PY("1/2", 1), bottom=PY("1/3", 2), base=hx.SpikeAndSlab("1/3")
            ).num_clusters([10**9, 10**9], precision=30),
            "the law up to k",
        ),
    ],
)
def test_a_hopeless_mean_is_refused(law, cause):
    with pytest.raises(hx.TooLargeError, match=cause):
        law.mean()


@pytest.mark.parametrize(
    "law",
    [
        DP(2).num_clusters(200, of_size=1),
        DP(3).num_clusters(200),
        DP(2).given([3, 1]).num_new_clusters(200),
        over(DP(2), DP(2)).num_clusters([200]),
        over(DP(2), DP(2)).num_shared([5, 5]),
    ],
)
def test_a_limit_is_not_drawn_over_another_count(law):
    with pytest.raises(hx.InputError, match="limit"):
        law.plot(limit=DP(2).limit())


def test_a_limit_is_drawn_for_the_laws_own_groups():
    model = over(PY("1/2", 1), DP(1))
    law, limit = model.num_clusters([100, 300]), model.limit(shares=["1/4", "3/4"])
    drawn, right = (law.plot(limit=x).lines[0].get_xydata() for x in (model.limit(), limit))
    assert np.array_equal(drawn, right)
    alone = model.num_clusters([400]).plot(limit=limit).lines[0].get_xydata()
    assert drawn[-1, 0] / alone[-1, 0] == pytest.approx(2**0.5, rel=0.05)
