import functools
import itertools
import math

import numpy as np
import pytest
from flint import acb, arb
from gmpy2 import mpq

import hssm_exact as hx
from hssm_exact.arithmetic.certified import Balls, accuracy
from hssm_exact.arithmetic.gauss_rule import gauss_rule
from hssm_exact.arithmetic.rationals import RATIONALS
from hssm_exact.arithmetic.workspace import to_arb, working_precision
from hssm_exact.combinatorics import stirling_doubles
from hssm_exact.combinatorics.circle import circle_rule
from hssm_exact.combinatorics.contour import by_contour
from hssm_exact.combinatorics.keyhole import keyhole_rule
from hssm_exact.combinatorics.saddle import Height
from hssm_exact.combinatorics.stirling import second_kind, window
from hssm_exact.combinatorics.triangle import Run, Triangle, all_rows, by_recurrence

TINY = mpq(1, 10**15)
SIGMAS = [mpq(s) for s in (0, TINY, -TINY, "2/7", "5/6", 1 - TINY, -1, -2, "-2001/2")]
TRIANGLES = [
    *map(Triangle, SIGMAS),
    Triangle(mpq(3, 5), mpq(7, 3)),
    Triangle(mpq(-1, 3), TINY),
    Triangle(mpq(0), mpq(10**6)),
    second_kind(),
    second_kind(mpq(5, 2)),
]
AR = Balls(80, 60)


@functools.cache
def exact_row(triangle, n):
    return list(by_recurrence(RATIONALS, triangle, n, range(n + 1)))


def assert_encloses(row, exact):
    assert accuracy(row.numerators) >= AR.bits - 6
    with working_precision(5000):
        assert all(x.contains(to_arb(y)) for x, y in zip(row.numerators, exact, strict=True))


@pytest.mark.parametrize("triangle", TRIANGLES, ids=str)
def test_whole_rows_enclose_the_exact_numbers(triangle):
    for n in (1, 2, 90):
        with working_precision(AR.bits):
            assert_encloses(by_contour(AR, triangle, Run(n, 1, n)), exact_row(triangle, n)[1:])


@pytest.mark.parametrize("triangle", [TRIANGLES[i] for i in (0, 4, 7, 9, 12)], ids=str)
def test_columns_enclose_the_exact_numbers(triangle):
    exact = [row[12] for row in all_rows(RATIONALS, triangle, 90, 12)][12:]
    assert exact[-1] == exact_row(triangle, 90)[12] and exact[0] == 1
    with working_precision(AR.bits):
        assert_encloses(by_contour(AR, triangle, Run(12, 12, 79, down=True)), exact)


@pytest.mark.parametrize("nats", [3, 12])
def test_coarse_rules_err_by_less_than_their_bounds(nats):
    """With few nodes the error of the rule, and not rounding, is what the bound has to cover."""
    n, errors = 90, []
    for triangle, k in itertools.product(TRIANGLES, (2, 9, 40, 86)):
        with working_precision(300):
            height = Height(triangle)
            saddle, ends = height.saddle(n, k), [(n, k - 1), (n, k + 1)]
            rules = [circle_rule(height, saddle, ends, nats, math.inf)]
            if triangle.step and saddle.sharpness < 100:
                rules.append(keyhole_rule(height, saddle, ends, nats, 300))
            for rule in rules:
                assert rule.error < 40 * math.exp(-nats)
                for j in (k - 1, k, k + 1):
                    terms = (x.log_weight + j * x.log_w - n * x.log_z for x in rule.nodes)
                    found = sum((term.exp() for term in terms), acb(0)).real
                    true = to_arb(exact_row(triangle, n)[j]) * arb.fac_ui(j) / arb.fac_ui(n)
                    peak = height.logs(saddle.t, [(n, j)])[0].exp()
                    errors.append(float(abs(found - true) / peak / rule.error))
    assert 1e-2 < max(errors) < 1


def test_a_gauss_rule_keeps_clear_of_a_pole_and_bounds_its_error():
    with working_precision(100):
        pole = acb(0, "0.01")
        nodes, error = gauss_rule(
            lambda box: -(box - pole).abs_lower().log(), acb(-1), acb(2), 20, 100
        )
        found = sum(weight / (x - pole) for x, weight in nodes)
        assert abs(found - ((2 - pole).log() - (-1 - pole).log())) < error < 1e-7


@pytest.mark.parametrize("triangle", [TRIANGLES[i] for i in (0, 3, 5, 7, 9, 12)], ids=str)
def test_the_edges_of_a_huge_row_agree_with_other_methods(triangle):
    n = 10**20
    with working_precision(AR.bits):
        near_the_diagonal = by_contour(AR, triangle, Run(n, n - 30, 31))
        assert_encloses(near_the_diagonal, window(RATIONALS, triangle, n, n - 30, n))
        first = by_contour(AR, triangle, Run(n, 1, 1))[0]
    with working_precision(600):
        fine, (sigma, shift, step) = Balls(600, 600), triangle
        if sigma == 0:
            true = fine.rising(mpq(1), n - 1)
        else:
            ends = [
                fine.rising(x, n) if step else to_arb(mpq(x)) ** n for x in (shift, shift - sigma)
            ]
            true = (ends[0] - ends[1]) / to_arb(sigma)
        assert first.contains(true) and accuracy([first]) > 70


@pytest.mark.parametrize(("sigma", "shift"), [("3/4", 0), (0, 0), ("-5/2", "1/3"), ("1/2", 10**6)])
@pytest.mark.parametrize(("n", "k"), [(10**9, 10**7), (10**29, 10**28)])
def test_the_middle_of_a_huge_row_obeys_the_recurrence(sigma, shift, n, k):
    sigma, shift = mpq(sigma), mpq(shift)
    with working_precision(AR.bits):
        left, same = window(AR, Triangle(sigma, shift), n, k - 1, k)
        (after,) = window(AR, Triangle(sigma, shift), n + 1, k, k)
        ratio = (to_arb(n + shift - k * sigma) * same + left) / after
        assert ratio.contains(1) and ratio.rad() < 1e-22


@pytest.mark.parametrize(
    ("sigma", "theta", "n", "k", "digits"),
    [
        ("9/10", 10, 10**6, 352919, "1.25125459392390829978798702544e-5"),
        ("3/4", 10, 10**9, 13457818, "2.22475865215062770735770704244e-7"),
        ("3/4", 10, 10**12, 2 * 10**9, "5.66351331105595794859906252915e-10"),
        (0, 10**4, 10**6, 46151, "0.00209533897673320112040356631056"),
        (0, 10**7, 10**12, 184206809, "7.39382209517452187744221612184e-8335780"),
    ],
)
def test_known_probabilities_at_large_n_and_k(sigma, theta, n, k, digits):
    assert (
        str(hx.PitmanYor(sigma=sigma, theta=theta).num_clusters(n, precision=30).pmf(k)) == digits
    )


@pytest.mark.parametrize(("sigma", "shift"), [("2/7", 0), ("-3/2", "5/3"), ("19/20", "1/9")])
def test_doubles_keep_their_bound_by_either_route(sigma, shift):
    n, triangle = 6000, Triangle(mpq(sigma), mpq(shift))
    ks, picks = range(n + 1), np.array([0, 1, 2, 50, 777, 3000, 5990, n])[shift == 0 :]
    with working_precision(AR.bits):
        true = [window(AR, triangle, n, int(k), int(k))[0] for k in picks]
    rows = [
        f(triangle, n, ks) for f in (stirling_doubles._by_recurrence, stirling_doubles._by_contour)
    ]
    with working_precision(AR.bits):
        for row in rows:
            for mantissa, exponent, ball in zip(*row.pick(picks).arrays, true, strict=True):
                assert abs(arb(mantissa) * arb(2) ** int(exponent) / ball - 1) < 5 * n * 2.0**-53
            assert all(map(arb.contains, row.pick(picks), true)) and row.roundings <= 6 * n
    ratios = (rows[0].shifted(-1) / rows[1].shifted(-1)).values()
    assert abs(ratios - 1).max() < 10 * n * 2.0**-53
