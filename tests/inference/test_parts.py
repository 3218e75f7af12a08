"""The parts that the routes given data are built from, each against its definition."""

import itertools
import math
from fractions import Fraction as F

import numpy as np
import pytest
from flint import arb
from gmpy2 import mpq

import hssm_exact as hx
from hssm_exact.arithmetic.doubles import FLOATS, Doubles
from hssm_exact.arithmetic.interface import Kind
from hssm_exact.arithmetic.rationals import RATIONALS
from hssm_exact.arithmetic.workspace import to_arb, working_precision
from hssm_exact.combinatorics import stirling
from hssm_exact.combinatorics.triangle import Triangle
from hssm_exact.counts.count import Tabulated
from hssm_exact.counts.flat import Flat
from hssm_exact.inference.accumulation import rarefaction
from hssm_exact.inference.forecast.arrivals import Arrivals
from hssm_exact.levels.gibbs import GibbsLevel
from hssm_exact.levels.level import Start
from hssm_exact.levels.window import LikelyRange, Window
from hssm_exact.partitions import quadrature
from hssm_exact.partitions.one_group import _log_weight_bounds

from shorthand import DP, GN, PY, over
from truncating import Truncating

AR = Truncating(128, 64, depth=12)


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(AR.bits):
        yield


class Partial(Tabulated):
    """On 2 to 11, with a mass of 1/64 that may lie anywhere."""

    def _law(self, ar):
        return Window(5, ar.row(mpq(x, 64) for x in (9, 30, 0, 24)), ar.number(mpq(1, 64)))


@pytest.mark.parametrize("place", [2, 6, 11])
def test_a_window_allows_for_its_missing_mass_wherever_that_is(place):
    count, ks = Partial(2, 11, Kind.RATIONAL), np.arange(12)
    true = (np.bincount([5, 6, 8], [9, 30, 24], 12) + (ks == place)) / 64
    for found, values, width in [
        (count.masses_up_to(AR, 11), true, 1),
        (count.tails(AR, range(12), upper=False), true.cumsum(), 1),
        (count.tails(AR, range(12), upper=True), 1 - true.cumsum(), 1),
        (count.moments(AR, 2)[:2], [1, true @ ks], 11),
        (count.moments(AR, 2)[2:], [true @ ks**2], 121),
        ([count.variance(AR)], [true @ (ks - true @ ks) ** 2], 110),
    ]:
        for ball, value in zip(map(arb, found), values, strict=True):
            assert ball.contains(value) and 128 * ball.rad() < 1.001 * width
    quantiles = [
        float(count.quantile(AR, mpq(x, 128))) for x in (1, 3, 17, 19, 21, 79, 81, 125, 127)
    ]
    assert np.nan_to_num(quantiles).tolist() == [0, 5, 5, 0, 6, 0, 8, 8, 0]


def test_midpoints_of_arrivals_keep_their_errors():
    windows = [Window(3, AR.row([arb(x, x * 2.0**-20)])) for x in (0.3, 0.7)]
    sharp, error = Arrivals([tuple(windows)]).midpoints()
    rough, middle = (m.row[0] * t.row[0] for m, t in (windows, sharp.parts[0]))
    assert middle.rad() < 1e-30 and (middle * error).contains(rough) and error.rad() < 2.0**-16


@pytest.mark.parametrize("family", [PY("2/7", 3), GN("5/2", 7), PY(-2, 10), DP("7/3")], ids=str)
@pytest.mark.parametrize("k", [1, 5, 6])
def test_a_column_of_weights(family, k):
    true = [family.weight(m, k) if m >= k else 0 for m in range(41)]
    for level in (family._level, hx.Gibbs(sigma=family.sigma, weight=family.weight)._level):
        for first, last in ((1, 40), (k, k), (9, 30), (1, 3)):
            column = level.weight_column(RATIONALS, k, range(first, last + 1))
            assert list(column) == true[first : last + 1]
        for last in (k, k + 1, 40) if true[k] else ():
            slack = _log_weight_bounds(level, k, last) - np.log(np.array(true[k : last + 1], float))
            assert slack.min() > -1e-12 and slack.max() < 0.05 and abs(slack[-1]) < 1e-12


@pytest.mark.parametrize("family", [PY("2/7", 3), GN("5/2", 7), PY(-2, 10)], ids=str)
@pytest.mark.parametrize("ks", [range(1, 15), range(4, 6), range(7, 9), range(20, 21)], ids=str)
def test_the_addition_rule_gives_every_row(family, ks):
    true = [[family.weight(m, k) if k <= m else 0 for k in ks] for m in range(12, 2, -1)]
    assert [list(x) for x in family._level.weight_rows(RATIONALS, range(3, 13), ks)] == true
    for row, exact in zip(family._level.weight_rows(FLOATS, range(3, 13), ks), true, strict=True):
        assert all(x.contains(to_arb(mpq(y))) for x, y in zip(row, exact, strict=True))
        assert row.roundings < 100


def test_a_long_column_is_interpolated_in_pieces():
    family, ar, asked = PY("2/7", 3), Truncating(64, 16), set()
    true = [to_arb(family.weight(n, 4)) for n in range(4, 251)]
    level = GibbsLevel(family)  # which knows no closed form for a column
    level._rule_is_cheaper = lambda *_: False
    level.weight = lambda balls, n, k: asked.add(n) or balls.number(family.weight(n, k))
    row = level.weight_column(ar, 4, range(4, 251))
    assert 0 < len(asked) < 0.75 * len(row)
    assert len(row) == len(true) and all(map(arb.contains, row, true))
    assert min(x.rel_accuracy_bits() for x in row) >= 28


@pytest.mark.parametrize("family", [PY("2/7", 30), GN("5/2", 900), PY(-2, 1400)], ids=str)
def test_further_blocks_from_a_poor_guess(family, monkeypatch):
    true = Flat(family._level, 300, Start(20, 7)).truncated(RATIONALS)
    monkeypatch.setattr(Flat, "_likely_range", lambda *_: LikelyRange(20, 21, 22))
    law = Flat(family._level, 300, Start(20, 7)).truncated(AR)
    kept = true.on(law.places)
    assert all(x.contains(to_arb(y)) for x, y in zip(law.row, kept, strict=True))
    missing = to_arb(1 - kept.total())
    assert missing > 0 and law.omitted.contains(missing) and law.omitted < 2.0 ** (1 - AR.depth)


def doubles(mantissas, exponents, roundings=0):
    return Doubles.scaled(np.asarray(mantissas, float), np.asarray(exponents), roundings)


def test_doubles_count_their_roundings():
    a, b = doubles([3, 5, 7], [0, 9, -4], 1000), doubles([1, 9, 3], [2, 2, 2], 300)
    for found, count in ((a * b, 1301), (a.spread(3), 1000), (a.pick(slice(2)), 1000)):
        ball = found[0]
        assert found.roundings == count and 1 <= ball.rad() / ball * 2**53 / count < 1.01
    assert a.convolve(b).roundings == 1300 + 3  # a sum of three products
    assert [float(x) for x in a.spread(3)] == [3, 0, 0, 2560, 0, 0, 7 / 16]
    blurred = AR.row([arb(3, 1e-9), 5])
    assert Doubles.of(blurred)[0].contains(blurred[0])
    assert Doubles.of(blurred)[0].rad() < 2e-8


@pytest.mark.parametrize("bend", [0, 3, -40])
@pytest.mark.parametrize(("start", "length"), [(0, 59), (17, 9), (-3, 4), (58, 3)])
def test_products_of_steep_polynomials(bend, start, length):
    rng = np.random.default_rng(0)
    a, b = (
        doubles(rng.integers(1, 99, n), 700 * np.arange(n) + bend * np.arange(n) ** 2)
        for n in (37, 23)
    )
    whole = np.convolve(*([+ball.mid() for ball in x] for x in (a, b)))
    for k, ball in enumerate(a.convolve(b, length, start), start):
        assert ball.contains(whole[k] if 0 <= k < 59 else 0) and ball.rel_accuracy_bits() > 44


@pytest.mark.parametrize(("least", "most"), [("1/3", "7/3"), ("9/2", "61/2"), (300, 340)])
def test_the_trapezoid_rule_for_gamma_functions(least, most, monkeypatch):
    monkeypatch.setattr(quadrature, "_NATS", 6.0)
    axis = quadrature.Axis(mpq(least), mpq(most))
    errors = [
        abs(sum(u**s * (-u).exp() for u in axis.nodes()) * axis.step / s.gamma() - 1)
        for s in map(to_arb, (axis.least, axis.most))
    ]
    assert max(errors) < axis.error(AR) < 4.1 * math.exp(-6) and axis.error(AR) > 2 * math.exp(-6)


@pytest.mark.parametrize(
    ("model", "counts", "further"),
    [
        (over(PY(-1, 5), DP(2)), [[3, 1], [0, 2]], [2, 3]),
        (over(DP(3), PY(-1, 3)), [[4, 1], [0, 5]], [4, 1]),
        (over(DP(3), PY(-1, 3)), [[1, 1], [0, 1]], [0, 0, 5]),
        (over(DP(3), GN(0, 2)), [[3, 1], [0, 2]], [2, 1]),
        (over(GN(0, 2), GN(0, 3)), [[1, 0], [0, 1]], [2, 1]),
        (over(GN(0, 2), DP(3)), [[2, 0], [0, 1]], [2, 0, 2]),
        (over(DP(2), DP(3)), [[], []], [2, 1]),
        (PY(-1, 5), [3, 1], 7),
    ],
)
def test_supports_given_data_are_attained(model, counts, further):
    seen = model.given(counts)
    for law in (seen.num_new_clusters(further), seen.num_tables(), seen.num_tables(0)):
        low, high = law.support()
        masses = law.pmf(range(low, high + 1))
        assert masses.sum() == 1 and masses[0] > 0
        assert masses[-1] > 0 or model.top == GN(0, 2)  # there a cluster has one table
        assert law.ppf([F(1, 10**30), 1 - F(1, 10**30)]).tolist() == [low, law.ppf(1)]


def test_rarefaction_by_counting_subsets():
    for part, mean in zip(*rarefaction(np.array([5, 3, 1]), np.array([1, 1, 2])), strict=True):
        missed = sum(math.comb(10 - size, int(part)) for size in (5, 3, 1, 1))
        assert mean == pytest.approx(4 - missed / math.comb(10, int(part)))


def test_the_arithmetic_of_doubles_counts_every_step():
    """Five roundings for each row of Stirling numbers, and two for each factor of a product."""
    running = FLOATS.running_product((mpq(2, 3), 1), range(29))
    numbers = stirling.window(FLOATS, Triangle(mpq(2, 7)), 40, 1, 40)
    total = running + running.head(7).shifted(27)
    assert [x.roundings for x in (numbers, running, total, total.cumulative())] == [200, 58, 59, 93]
    true = np.pad(running.values(), (0, 4)) + np.pad(running.values()[:7], (27, 0))
    assert total.values() == pytest.approx(true)


@pytest.mark.parametrize("bottom", [PY("2/7", 3), GN("5/2", 7)], ids=str)
def test_the_roundings_of_a_law_keep_to_their_bounds(bottom):
    flat = bottom.num_clusters(300)._count
    two = over(GN(3, 10), bottom).num_clusters([140, 160])._count
    for count, each in ((flat, 9), (two, 23)):
        row, true = (count.masses(ar, count.support) for ar in (FLOATS, RATIONALS))
        assert 5 * 300 < row.roundings <= each * 300
        assert all(x.contains(to_arb(y)) for x, y in zip(row, true, strict=True))


def test_a_float64_logarithm_keeps_the_bound_of_its_value():
    seen = over(PY("1/2", 1), PY("1/3", 2)).given([[30, 9, 4], [8, 20, 1]])
    for k in (28, 32, 36):
        found = seen.num_new_clusters([40, 70]).logsf(k, precision="float64")
        assert abs(found - float(seen.num_new_clusters([40, 70]).logsf(k, precision=15))) < 1e-8


def test_the_higher_moments_of_a_forecast():
    """Under a Dirichlet family each further customer is new on its own, with chance θ / (θ + n)."""
    chances = [F(2, 2 + n) for n in range(3, 7)]
    for order in (3, 4, 5):
        true = sum(
            sum(new) ** order
            * math.prod(p if x else 1 - p for p, x in zip(chances, new, strict=True))
            for new in itertools.product((0, 1), repeat=4)
        )
        assert DP(2).given([2, 1]).num_new_clusters(4).moment(order) == true
