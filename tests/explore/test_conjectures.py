import math
import subprocess
import sys
from fractions import Fraction as F

import numpy as np
import pytest
import sympy

import hssm_exact as hx
from hssm_exact import explore
from proofs_check.terms import choose

from shorthand import DP, GN, NGG, PY, over


def test_the_search_goes_from_the_smallest_case():
    seen = []
    result = explore.search(
        lambda a, n: seen.append((a, n)) or a * n < 1, a=["1/4", 0.5], n=range(1, 9)
    )
    assert seen == [
        (F(1, 4), 1),
        (F(1, 4), 2),
        (F(1, 2), 1),
        (F(1, 4), 3),
        (F(1, 2), 2),
        (F(1, 2), 2),
    ]
    assert (result.counterexample, result.held, bool(result)) == ({"a": F(1, 2), "n": 2}, 4, False)


def test_a_survivor_states_what_was_covered():
    result = explore.search(
        lambda sigma, n: explore.is_log_concave(PY(sigma, 1).num_clusters(n)),
        sigma=explore.rationals(0, 1, height=3),
        n=range(1, 6),
    )
    assert (result.survived, result.held, len(result.skipped)) == (True, 20, 5)
    assert "n in 1..5" in repr(result) and "less than 1" in result._repr_html_()


def test_undecided_never_counts_as_surviving():
    result = explore.search(lambda b: NGG("1/2", b).eppf([2]) <= NGG("1/2", b).eppf([2]), b=[0, 1])
    assert (result.survived, result.held, result.undecided[0][0]) == (False, 1, {"b": 1})
    assert not explore.search(lambda theta: bool(DP(theta)), theta=[-1])
    with pytest.raises(hx.InputError, match="True or False"):
        explore.search(lambda n: None, n=[1])


def test_predicates_on_rational_and_certified_laws():
    for family in (DP, lambda x: NGG("1/2", x)):
        small, large = (family(x).num_clusters(40, precision="float64") for x in (1, 2))
        assert explore.is_unimodal(small) and explore.is_log_concave(small)
        assert explore.stochastically_le(small, large) and explore.likelihood_ratio_le(small, large)
        assert not explore.stochastically_le(large, small) and not explore.likelihood_ratio_le(
            large, small
        )
    assert not explore.is_unimodal(GN("1/10", 0).num_clusters(10))
    assert explore.total_variation(DP(1).num_clusters(2), DP(1).num_clusters(3)) == F(1, 6)
    ordered = ["1/2", "1/4", "1/4"], ["1/4", "1/2", "1/4"]
    assert explore.stochastically_le(*ordered) and not explore.likelihood_ratio_le(*ordered)


def test_overlapping_balls_are_undecided():
    law, third = NGG("1/2", 1).num_clusters(4), hx.Ball("0.33", "0.34")
    for question in (
        lambda: explore.stochastically_le(law, law),
        lambda: explore.is_unimodal([third] * 3),
    ):
        with pytest.raises(hx.UndecidedError):
            question()


def test_identities():
    def swapped(n):
        return lambda a, b: (
            over(DP(a), DP(b)).num_clusters([n]).mean(),
            over(DP(b), DP(a)).num_clusters([n]).mean(),
        )

    assert explore.check_identity(swapped(2))
    a, b = sympy.symbols("a b")
    difference = explore.check_identity(lambda a, b: (DP(a).eppf([2]), DP(b).eppf([2]))).difference
    assert difference.is_Mul and sympy.cancel(difference - (b - a) / (a + 1) / (b + 1)) == 0
    assert explore.check_identity(lambda x: (sympy.gamma(x + 1), x * sympy.gamma(x)))
    assert not explore.check_identity(lambda x: (x / 3, x * 0.3333))


def positive_or_not(s):
    try:
        return (1 if s > 5 else 0), 0
    except TypeError:
        return 0, 0


@pytest.mark.parametrize(
    ("sides", "cause"),
    [
        (lambda s: (7 if s == 0 else s, s), "branches"),
        (lambda s, t: (s if s - 3 * t != 1000 else 7, s), "branches"),
        (lambda s: (7 if s in (40, 50) else s, s), "branches"),
        (lambda s: (s if s else 7, s), "branches"),
        (lambda s: ({2: 7}.get(s, s), s), "branches"),
        (lambda s: (0 if DP(s).eppf([2]) == 0.125 else s, s), "floats"),
        (lambda s, t: (1 if s + t - 50 else 0, 1), "branches"),
        (lambda x: (1 if (x - 50).is_positive else 0, 0), "branches"),
        (lambda x: ((x * x).diff(x) + (0 if x else 1), 2 * x), "branches"),
        (positive_or_not, "branches"),
        (lambda x: (x + 1e-20 * x, x), "floats"),
        (lambda x: (x + 1e-20 * x - x, 0), "floats"),
        (lambda: (1 + 1e-20, 1), "floats"),
        (lambda x: (x * (1 / 3), x / 3), "floats"),
        (lambda t: (int(DP(t).num_clusters(3) == DP(1).num_clusters(3)), 0), "branches"),
        (lambda t: (int(DP(t) == DP(1)), 0), "branches"),
        (lambda a, b: (len(frozenset([a, b])), 2), "branches"),
        (lambda t: (sympy.Matrix([[t]]).rank(), 1), "branches"),
    ],
)
def test_branches_and_floats_prove_no_identity(sides, cause):
    with pytest.raises(hx.InputError, match=cause):
        explore.check_identity(sides)


@pytest.mark.parametrize(
    ("sides", "poles"),
    [
        (lambda x: (x / x, 1), ("x",)),
        (lambda x: (sympy.rf(x, -1) * (x - 1), 1), ("x - 1",)),
        (lambda x: (sympy.simplify((x**2 - 1) / (x - 1)), x + 1), ("x - 1",)),
        (lambda x: (choose(x, 3), choose(x - 1, 3) + choose(x - 1, 2)), ()),
        (lambda k, n: (sympy.summation(k, (k, 1, n)), n * (n + 1) / 2), ()),
        (lambda x: (sympy.degree(x**3 + x), 3), ()),
        (lambda x: (DP(2).eppf([2]) * x, x / 3), ()),
        (lambda x: ((x - 2) ** -1 * (x - 2), 1), ("x - 2",)),
        (lambda x, y: (1 / (1 / x + y) * (1 / x + y), 1), ("x", "x*y + 1")),
        (lambda t: (PY(0.25, t).eppf([2]), 3 / (4 * t + 4)), ("t + 1",)),
        (lambda x: ((x**2).subs({x: 3}) / 9, sympy.diff(x, x)), ()),
    ],
)
def test_an_identity_lists_its_poles(sides, poles):
    identity = explore.check_identity(sides)
    assert identity and identity.poles == poles
    assert ("for all values" in repr(identity)) == (not poles)


@pytest.mark.parametrize("compare", [explore.stochastically_le, explore.total_variation])
def test_a_number_is_no_law(compare):
    with pytest.raises(hx.InputError, match="law must be a list, got 5"):
        compare(5, [1])


def harmonic(n):
    return DP(1).num_clusters(n).mean()


def test_pythons_division_makes_no_counterexample():
    def mean_is_a_sum(n, t):
        return DP(t).num_clusters(n).mean() == sum(t / (t + i) for i in range(n))

    assert explore.search(mean_is_a_sum, n=range(1, 9), t=[1, 2]).held == 16


@pytest.mark.parametrize(
    "true",
    [
        lambda n: harmonic(n) == sum(1 / i for i in range(1, n + 1)),
        lambda n: harmonic(n) / 3 == harmonic(n) * (1 / 3),
        lambda n: harmonic(n) / 2 == harmonic(n) * 0.5,
        lambda n: harmonic(n) == float(harmonic(n)),
        lambda n: n == math.sqrt(n) ** 2,
        lambda n: n == np.sqrt(n) ** 2,
        lambda n: DP(1).eppf([1] * n) == 1 / math.factorial(n),
        lambda n: n == (n**0.5) ** 2,
        lambda n: harmonic(n) == (1 / np.arange(1, n + 1)).sum(),
        lambda n: harmonic(n) == DP(1).num_clusters(n, precision="float64").mean(),
    ],
)
def test_a_float_that_is_left_is_named(true):
    result = explore.search(true, n=range(1, 9))
    assert result.counterexample is None and not result and "may be rounding" in repr(result)


@pytest.mark.parametrize(
    ("false", "n"),
    [
        (lambda n: harmonic(n) < 2.25, 5),
        (lambda n: harmonic(n) < n / 5 + 1, 2),
        (lambda n: PY(0.3, 0.1).num_clusters(n).mean() < F(3, 2), 3),
        (lambda n: DP(1).num_clusters(n, precision=20).std() < 0.75, 4),
        (lambda n: math.comb(n, 2) < F(n, 1), 3),
        (lambda n: sympy.Integer(n) ** 2 < 20, 5),
        (lambda n: explore.check_identity(lambda x: (x**n, x)), 2),
        (lambda n: explore.search(lambda k: k * n < 12, k=range(5)), 3),
    ],
)
def test_a_counterexample_in_exact_numbers_stands(false, n):
    assert explore.search(false, n=range(1, 9)).counterexample == {"n": n}


def test_rationals_include_their_ends():
    assert sorted(explore.rationals("1/10", "9/10", height=2)) == [F(1, 10), F(1, 2), F(9, 10)]


def test_equal_laws():
    coagulated = over(PY("1/2", 2), PY("1/2", 1)).num_clusters([4])
    assert coagulated == PY("1/4", 1).num_clusters(4, precision="float64")
    assert coagulated != PY("1/4", 2).num_clusters(4) and coagulated != 4
    assert DP(1).num_clusters(4) != DP(1).num_clusters(5)
    assert DP(1).num_clusters(1) == DP(1).num_clusters(1, of_size=1)
    assert NGG("1/2", 1).num_clusters(3) != NGG("1/2", 2).num_clusters(3)
    assert GN(3, 10).limit() != GN(3, 11).limit()
    for law in (lambda: NGG("1/2", 1).num_clusters(3), GN(3, 10).limit):
        with pytest.raises(hx.UndecidedError, match="not exactly"):
            assert law() == law()


def test_identities_of_laws_and_arrays():
    def coagulation(a, b, theta, slip=0):
        two_levels = over(PY(a, theta / b), PY(b, theta)).num_clusters([3])
        return two_levels, PY(a * b, theta + slip).num_clusters(3)

    assert explore.check_identity(coagulation)
    assert not explore.check_identity(lambda a, b, theta: coagulation(a, b, theta, 1))
    assert explore.check_identity(lambda x: (x ** np.arange(3), [1, x, x * x]))
    assert explore.check_identity(lambda x: ((x ** np.arange(3)).sum(), 1 + x + x * x))
    assert str(explore.check_identity(lambda x: ([x, x], [x, 1])).difference) == "x - 1"
    with pytest.raises(hx.InputError, match="one shape"):
        explore.check_identity(lambda x: ([x, x], x))


def test_an_identity_leaves_the_callers_tracer_at_work():
    lines = []

    def sides(x):
        return x, x

    def tracer(frame, event, _):
        lines.extend([event] * (frame.f_code is sides.__code__))
        return tracer

    earlier = sys.gettrace()
    sys.settrace(tracer)
    try:
        assert explore.check_identity(sides) and sys.gettrace() is tracer
    finally:
        sys.settrace(earlier)
    assert "line" in lines


@pytest.mark.parametrize("imports", ["sympy, hssm_exact as hx", "hssm_exact as hx"])
def test_an_exact_value_stays_exact_beside_a_symbol(imports):
    code = f"import {imports}; p = hx.Dirichlet(theta=2).num_clusters(5).pmf(2); import sympy"
    line = [sys.executable, "-c", f"{code}; print(p * sympy.Symbol('x'))"]
    assert subprocess.check_output(line, text=True) == "5*x/18\n"


def test_a_family_that_is_no_law_is_not_outside_the_domain():
    family = hx.Gibbs(sigma=0, weight=lambda n, k: F(1, math.factorial(min(n, 7))))
    result = explore.search(lambda n: family.num_clusters(n).pmf(1) <= 1, n=range(1, 12))
    assert not result and (result.held, len(result.undecided)) == (7, 4)
