"""The integral in doubles: its parts against their definitions, and the whole against the sum."""

import math

import mpmath
import numpy as np
import pytest

import hssm_exact as hx
from hssm_exact.arithmetic.log_rising import harmonic_sums, log_rising
from hssm_exact.partitions.integral import cells
from hssm_exact.partitions.integral.saddle import TableSum
from hssm_exact.partitions.integral.slopes import Slopes
from hssm_exact.partitions.route import two_gibbs_levels
from hssm_exact.partitions.table import read_counts

from shorthand import DP, GN, PY, over, poisson

TABLE = [[160, 61, 20, 9, 3, 1, 0], [95, 120, 0, 31, 1, 4, 2]]


def table_sum(model, counts=TABLE):
    observed = model.given(counts)._observed
    return TableSum(observed.counts, *two_gibbs_levels(observed.tree))


@pytest.mark.parametrize("x", [1e-9, 0.3, 7.9, 16.5, 3e4, 1e17])
@pytest.mark.parametrize("m", [1, 5, 41, 10**9])
def test_rising_factorials_keep_their_digits(x, m):
    with mpmath.workdps(60):
        a, b = mpmath.mpf(x), mpmath.mpf(x) + m
        true = mpmath.loggamma(b) - mpmath.loggamma(a)
        sums = mpmath.psi(0, b) - mpmath.psi(0, a), mpmath.psi(1, a) - mpmath.psi(1, b)
    assert log_rising(x, m) == pytest.approx(float(true), rel=1e-13)
    assert harmonic_sums(x, m) == pytest.approx([*map(float, sums)], rel=1e-9)


@pytest.mark.parametrize("sigma", ["0", "2/7", "19/20", "-3"])
@pytest.mark.parametrize(("n", "x"), [(2, 0.4), (37, 6.0), (300, 0.02), (300, 45.0), (300, 1e9)])
def test_a_cell_against_its_stirling_numbers(sigma, n, x):
    row = hx.stirling_row(n, sigma=sigma)[1:]
    logs = [math.log(int(s.numerator)) - math.log(int(s.denominator)) for s in row]
    logs = np.array(logs) - logs[0] + math.log(x) * np.arange(n)
    total, places = np.logaddexp.reduce(logs), np.arange(n)
    chances = np.exp(logs - total)
    mean = chances @ places
    variance = chances @ (places - mean) ** 2
    cell = cells.Cells.of(read_counts([[n]]), 1.0, [float(1 - PY(sigma, 30).sigma)])
    factor, log, *moments = cells.cell_factor(cell.ratios, cell.offsets[0], n, x)
    assert math.log(factor) + log == pytest.approx(total, rel=1e-11, abs=1e-11)
    assert moments == pytest.approx([mean, variance], rel=1e-8, abs=1e-9)
    rng = np.random.default_rng(0)
    drawn = [
        cells.draw_extra_tables(cell.ratios, cell.offsets[0], n, x, rng)[0] for _ in range(3000)
    ]
    assert abs(np.mean(drawn) - mean) < 4.5 * math.sqrt(variance / 3000) + 1e-3


def test_each_cell_has_the_stirling_numbers_of_its_own_discount():
    sigmas = ["2/7", "3/5"]
    found = cells.Cells.of(read_counts([[9, 4], [6, 3]]), 1.0, [5 / 7, 2 / 5])
    assert sorted(found.sizes) == [3, 4, 6, 9]
    for group, n, at in zip(found.groups, found.sizes.tolist(), found.offsets, strict=True):
        row = hx.stirling_row(n, sigma=sigmas[group])
        true = [float(row[k + 1] / row[k]) for k in range(1, n)]
        assert list(found.ratios[at : at + n - 1]) == pytest.approx(true, rel=1e-12)


@pytest.mark.parametrize(
    ("model", "error"),
    [
        (over(PY("2/7", 3), [DP(9), DP(40)]), 2e-3),
        (over(GN(3, 10), DP("1e-7")), 1e-7),
        (over(poisson(9), DP(10**12)), 1e-7),
        (over(PY("999/1000", 2), DP(7)), 0.02),
        (over(PY("1/5", 3), PY("3/5", 9)), 0.03),
        (over(DP(3), [PY(-1, 90), GN(9, 900)]), 0.03),
    ],
    ids=str,
)
def test_the_approximation_is_near_the_likelihood(model, error):
    """Within about one over the tables, and far nearer where their number is all but certain."""
    sums = table_sum(model)
    found = sums.saddle().log_sum + sums.counts.log_factorials
    assert abs(found - model.given(TABLE).log_likelihood(precision="float64")) < error


@pytest.mark.parametrize("top", [lambda x: PY("2/7", 3 * x), lambda x: GN(3 * x, 10)])
def test_the_slopes_are_those_of_the_approximation(top):
    """The determinant's part of them is about 0.1, so a fault in it would show."""

    def model(scales):
        return over(top(scales[0]), [DP(9 * scales[1]), DP(40 * scales[2])])

    sums = table_sum(model(np.ones(3)))
    slopes = Slopes(sums, sums.saddle(tolerance=1e-11))
    for step in 1e-4 * np.eye(3):
        up, down = (table_sum(model(1 + x)).saddle(tolerance=1e-11).log_sum for x in (step, -step))
        by_top, by_group = slopes.changes(model(1 + step / 1000)._tree(sums.counts.sizes))
        assert (by_top + by_group.sum()) / 1e-7 == pytest.approx((up - down) / 2e-4, abs=1e-4)
    assert slopes.changes(over(PY("1/3", 3), DP(9))._tree(sums.counts.sizes)) is None
