"""The compiled chain of seatings, against the seating rules followed one customer at a time."""

from fractions import Fraction as F

import numpy as np
import pytest
from flint import arb

import hssm_exact as hx
from hssm_exact.arithmetic.workspace import working_precision
from hssm_exact.inference.forecast.chain import follow_chain, next_chances, simulate_chain
from hssm_exact.levels.window import Window
from hssm_exact.validation import goodness_of_fit

from shorthand import GN, PY
from truncating import Truncating

LONG = F(10**20 + 7, 3 * 10**19)  # its numerator is no double


def by_weights(family):
    return hx.Gibbs(sigma=family.sigma, weight=family.weight)


def pitman_yor(sigma, theta):
    return lambda n, k: np.maximum(theta + sigma * k, 0) / (theta + n)


def gnedin(n, k):
    return (k * k - 2.5 * k + 70) / (n * n + 2.5 * n + 70)


RULES = {
    "pitman-yor": (PY("2/7", LONG), pitman_yor(2 / 7, float(LONG))),
    "bounded": (PY("-3/2", 21), pitman_yor(-1.5, 21)),
    "gnedin": (GN("5/2", 70), gnedin),
    "table": (by_weights(PY("2/7", 9)), pitman_yor(2 / 7, 9)),
    "bounded table": (hx.FiniteMixture(sigma="-3/2", components={14: 1}), pitman_yor(-1.5, 21)),
}
each_rule = pytest.mark.parametrize(("family", "opening"), RULES.values(), ids=RULES)


def laws_after(opening, n, k, most):
    """Row ``t`` is the law of the new blocks among ``t`` more items."""
    laws = np.zeros((most + 1, most + 1))
    laws[0, 0] = 1
    for t in range(most):
        opened = laws[t] * opening(n + t, k + np.arange(most + 1))
        laws[t + 1] = laws[t] - opened + np.roll(opened, 1)
    return laws


@each_rule
@pytest.mark.parametrize("depth", [6, 20, 300])
def test_the_law_and_what_it_drops(family, opening, depth):
    """The first part has more starts than there are lanes."""
    rng, true, parts = np.random.default_rng(0), np.zeros(24), []
    ar = Truncating(128, 64, depth=depth, allows_doubles=True)
    with working_precision(ar.bits):
        for first, starts, earliest, stops in ((9, 67, 3, 21), (6, 3, 0, 12)):
            before, more = rng.dirichlet(np.ones(starts)) / 2, rng.dirichlet(np.ones(stops))
            for n, chance in enumerate(before, first):
                true += chance * more @ laws_after(opening, n, 6, 23)[earliest:][:stops]
            rows = (ar.row(map(arb, masses)) for masses in (before, more))
            parts.append(tuple(map(Window, (first, earliest), rows)))
        law = follow_chain(ar, family._level, 6, parts, 3)
        found, outside = np.array([float(arb(x)) for x in law.on(range(24))]), float(law.omitted)
        radius = float(law.row[1].rad() / law.row[1])
    assert 12 * 92 < radius * 2**53 < 50 * 92  # a dozen roundings in each of the 92 steps
    assert all(found <= true * (1 + 1e-12)) and law.omitted > 0 and outside < 2.0 ** (2 - depth)
    if depth == 300:
        assert found == pytest.approx(true, rel=1e-12, abs=0)
    else:
        assert 1 - found.sum() - 1e-13 <= outside < 3 * (1 - found.sum()) + 1e-13


@each_rule
def test_the_next_customer(family, opening):
    n, k = np.array([7, 12, 9, 20, 8]), np.array([3, 12, 5, 4, 8])
    opens, joins = next_chances(family._level, n, k)
    assert opens == pytest.approx(opening(n, k), rel=1e-13)
    assert joins * (n - k * float(family.sigma)) == pytest.approx(1 - opens, rel=1e-13)
    assert np.array(next_chances(family._level, 0 * n, 0 * k)).tolist() == [[1] * 5, [0] * 5]


@each_rule
def test_paths_from_unlike_starts(family, opening):
    """Twenty tests, each with a false-alarm rate of 1e-6."""
    starts = [(5, 3, 11), (9, 7, 4), (4, 4, 1), (0, 0, 7), (0, 0, 1), (0, 0, 0), (6, 2, 0)]
    columns = np.repeat(starts, 20_000, axis=0).T
    new = simulate_chain(family._level, *columns, np.random.default_rng(0)).reshape(7, -1)
    laws = [laws_after(opening, *start)[-1] for start in starts[:3]]
    laws.append([0, *laws_after(opening, 1, 1, 6)[-1]])
    for draws, law in zip(new, laws, strict=False):
        assert goodness_of_fit(draws, dict(enumerate(law)), alpha=1e-6)
    assert [set(draws) for draws in new[4:]] == [{1}, {0}, {0}]


def test_a_path_that_outgrows_its_table():
    family, starts = PY("1/3", 900), np.array([[3, 5, 4], [2, 5, 1], [170, 20, 165]])
    by_product, by_table = (
        simulate_chain(each._level, *starts, np.random.default_rng(0))
        for each in (family, by_weights(family))
    )
    assert by_table.tolist() == by_product.tolist() and by_table.max() > 140
