"""What an omitted precision gives, and the quick ways to small doubles."""

import math
from fractions import Fraction as F

import gmpy2
import numpy as np
import pytest
from gmpy2 import mpq

import hssm_exact as hx
from hssm_exact import explore
from hssm_exact.arithmetic.doubles import Doubles
from hssm_exact.arithmetic.workspace import working_precision
from hssm_exact.counts.in_doubles import quantile
from proofs_check import prove

from shorthand import DP, GN, PY, over

FAMILY = PY(0.37, 4.2)
MODEL = over(FAMILY, FAMILY)

#: The table of docs/precision.md: a request, a size that is exact, and one that has digits.
REACH = {
    "mean": (lambda n: FAMILY.num_clusters(n).mean(), 30_000, 40_000),
    "eppf": (lambda n: FAMILY.eppf([n - 1, 1]), 30_000, 40_000),
    "entry": (lambda n: FAMILY.num_clusters(n).pmf(3), 800, 900),
    "Gnedin's mean": (lambda n: GN(15, 1450).num_clusters(n).mean(), 700, 900),
    "two groups": (lambda n: MODEL.num_clusters([n, n]).mean(), 250, 350),
    "row": (lambda n: hx.stirling_row(n, sigma=0.37)[3], 800, 1000),
}


@pytest.mark.parametrize("name", REACH)
def test_the_type_follows_the_sizes_and_not_the_budget(name):
    ask, short, long = REACH[name]
    assert isinstance(ask(short), mpq)
    with hx.budget(seconds=10**6):
        assert isinstance(ask(long), hx.Ball)


def test_digits_hold_the_exact_value():
    law = FAMILY.num_clusters(1200)
    found, exact = law.pmf(40), law.pmf(40, precision="exact")
    assert exact in found and found.upper - found.lower < exact / 10**30


def test_a_law_has_one_type_whatever_was_asked_before():
    law = FAMILY.num_clusters(1000)
    law.pmf(range(1001), precision="exact")
    assert {type(x) for k in (0, 1, 500, 1000) for x in (law.pmf(k), law.cdf(k))} == {hx.Ball}


def test_conjectures_get_exact_values_at_any_size():
    def one():
        return FAMILY.num_clusters(1000).pmf(1000) / FAMILY.eppf([1] * 1000)

    assert isinstance(one(), hx.Ball)
    assert explore.search(lambda n: one() == n, n=[1])
    assert explore.check_identity(lambda x: (x * one(), x))
    assert explore.guess(lambda n: one() if n == 1 else 1).closed_form == 1


def test_a_proof_gets_exact_values_at_any_size():
    assert prove(lambda x: (x * FAMILY.num_clusters(1000).cdf(1000), x)).passed


def test_equalities_of_long_laws_are_still_decided():
    law, same = DP("7/3").num_clusters(1300), PY(0, "7/3").num_clusters(1300)
    assert isinstance(law.pmf(2), hx.Ball)
    assert law == same and explore.likelihood_ratio_le(law, same)


@pytest.mark.parametrize("family", [FAMILY, DP(1e-9), PY(-0.5, 2), GN(3.3, 12)])
def test_small_doubles_are_correctly_rounded_in_any_context(family):
    law = family.num_clusters(9)
    asks = [
        lambda p: [family.eppf([5, 3, 1, 1], precision=p), law.mean(precision=p)],
        lambda p: family.predictive([5, 3, 1, 1], precision=p),
        lambda p: law.sf(range(10), precision=p),
    ]
    for ask in asks:
        with gmpy2.context(precision=9, round=gmpy2.RoundDown):
            found = list(ask("float64"))
        assert found == [float(F(int(x.numerator), int(x.denominator))) for x in ask("exact")]


@pytest.mark.parametrize(
    "law",
    [
        lambda p: FAMILY.num_clusters(700, precision=p),
        lambda p: MODEL.num_clusters([60, 90], precision=p),
    ],
)
def test_quantiles_from_doubles_are_exact_next_to_a_step(law):
    exact, doubles = law("exact"), law("float64")
    for k in (1, 12, 40, 90, 140):
        step = exact.cdf(k)
        slight = min(step, 1 - step)
        for gap in (slight / 10**6, slight / 10**15, slight / 10**40):
            assert doubles.ppf([step - gap, step, step + gap]).tolist() == [k, k, k + 1]


def test_a_quantile_within_the_roundings_is_left_to_balls():
    row = Doubles.scaled(np.array([0, 0.25, 0.5, 0.25]), 0, 1000)
    levels = [mpq(1, 4) + mpq(1, 10**14), mpq(1, 4) + mpq(1, 10**12), mpq(3, 4), mpq(4, 5)]
    assert [quantile(row, q) for q in levels] == [None, 2, None, 3]


def test_running_sums_and_products_keep_their_bounds_over_any_range():
    from hssm_exact.arithmetic.double_kernels import running_products

    rng = np.random.default_rng(0)
    values = rng.random(2500) * (rng.random(2500) < 0.9)
    exponents = np.cumsum(rng.integers(-300, 340, 2500))
    factors = np.ldexp(0.5 + rng.random(2500) / 100, rng.integers(-900, 900, 2500))
    terms = [F(x) * F(2) ** int(e) for x, e in zip(values, exponents, strict=True)]
    rows = (
        Doubles.scaled(values, exponents, 0).cumulative(),
        Doubles.of_kernel(running_products(factors), 2500),
    )
    truths = np.cumsum([*map(mpq, terms)]), np.cumprod([mpq(1), *map(mpq, factors)])
    with working_precision(64):
        for row, truth in zip(rows, truths, strict=True):
            for i in range(0, 2500, 7):
                found = mpq(row.mantissas[i]) * mpq(2) ** int(row.exponents[i]) if truth[i] else 0
                assert abs(found - truth[i]) <= truth[i] * (i + 1) * mpq(1, 2**53)
    assert math.isclose(rows[0].roundings, 2500)


def test_the_command_says_when_it_has_rounded_a_stirling_number(command):
    assert command("stirling 20 --sigma 0")[2] == command("stirling 1200 1199 --sigma 0")[2] == ""
    assert "--precision exact" in command("stirling 1200 --sigma 0")[2]
