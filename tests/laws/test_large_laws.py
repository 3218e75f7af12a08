"""The routes for large samples, against exact values when small and identities when large."""

from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
from flint import arb
from gmpy2 import mpq

import hssm_exact as hx
from hssm_exact.arithmetic.certified import Balls, accuracy
from hssm_exact.arithmetic.rationals import RATIONALS
from hssm_exact.arithmetic.workspace import to_arb, working_precision
from hssm_exact.counts import compound, moment_bounds, quantiles, smooth_sums
from hssm_exact.counts.flat import Flat
from hssm_exact.levels.level import Start
from hssm_exact.levels.tail_bounds import DOWN, UP
from hssm_exact.levels.window import Window
from hssm_exact.models.weights import generalized_gamma as gamma_weights
from hssm_exact.models.weights.gamma_integrals import integrals

from shorthand import DP, GN, PY, over, poisson
from truncating import Truncating

AR = Balls(90, 60)
BOUNDED = [
    PY("2/7", "31/3"),
    PY("5/6", "-1/2"),
    PY("-3/2", 300),
    DP("41/2"),
    GN("15/2", 1450),
    GN("1/3", "1/9"),
    GN(501, 62750),
]


def holds(ball, true, bits=60):
    with working_precision(20_000):
        return arb(ball).contains(to_arb(mpq(true))) and accuracy([ball]) >= bits


@pytest.mark.parametrize("family", BOUNDED, ids=str)
@pytest.mark.parametrize("start", [Start(0, 0), Start(50, 3)], ids=["prior", "given data"])
def test_each_tail_is_bounded_and_not_by_far(family, start):
    count = Flat(family._level, 300, start if isinstance(family, hx.PitmanYor) else Start())
    masses, slacks = list(count.masses_up_to(RATIONALS, 300)), []
    with working_precision(AR.bits):
        for k in range(1, count.high + 1, 7):
            for way, true in ((UP, sum(masses[k:])), (DOWN, sum(masses[: k + 1]))):
                bound = count.bounds.bound(k, way)
                assert bound >= to_arb(true).lower()
                slacks += [float(bound / to_arb(true))] * (
                    true < 1e-9 and count.low < k < count.high
                )
    assert max(slacks, default=1) < 1e7


@pytest.mark.parametrize(
    "family",
    [
        PY("2/7", 31),
        PY("5/6", "-1/2"),
        PY("-3/2", 60000),
        DP(500),
        GN("15/2", 1450),
        GN(1001, 4002000),
    ],
    ids=str,
)
@pytest.mark.parametrize("start", [Start(0, 0), Start(900, 40)], ids=["prior", "given data"])
def test_power_series_sum_the_law(family, start, monkeypatch):
    monkeypatch.setattr(smooth_sums, "_FEWEST_PIECES", 1)
    monkeypatch.setattr(smooth_sums, "_SHORTEST_PIECE", 45)
    count = Flat(family._level, 10**5, start if isinstance(family, hx.PitmanYor) else Start())
    ks = range(count.bounds.mode + 150, count.bounds.mode + 350)
    with working_precision(AR.bits):
        assert len(smooth_sums._first_piece(AR, count.bounds, ks)[0]) >= 45
        sums = smooth_sums.smooth_sums(AR, count.bounds, count.masses, ks, 2)
    with working_precision(200):
        true = Window(ks.start, count.masses(Balls(200, 150), ks)).power_sums(2)
        assert all(map(arb.contains, sums, true)) and accuracy(sums) > 60


@pytest.mark.parametrize("family", BOUNDED[::2], ids=str)
def test_cut_tails_and_newtons_quantiles(family):
    exact = family.num_clusters(300, precision="exact")
    count, ks = family.num_clusters(300)._count, [3, 40, 41, 150]
    with working_precision(AR.bits):
        for upper, true in ((False, exact.cdf(ks)), (True, exact.sf(ks))):
            assert all(map(holds, count.tails(AR, ks, upper), true))
        for q in (mpq(1, 10**30), mpq(1, 3), 1 - mpq(1, 10**12)):
            k = quantiles.by_newton(
                AR, q, count.support, count.bounds.mode, lambda ks: count._mass(AR, ks)
            )
            assert exact.cdf(k - 1) < q <= exact.cdf(k)


def test_a_long_law_has_mass_one_and_its_known_mean():
    law = PY("3/4", 1000).num_clusters(10**9)
    with working_precision(AR.bits):
        mass, mean = law._count._sums(AR, range(1, 10**9 + 1), 1)
        assert holds(mass, 1) and accuracy([mean]) > 60
        assert mean.overlaps(law._count.moments(AR, 1)[1])


def test_gnedins_mean_at_a_million_has_its_closed_form():
    with mpmath.workdps(40):
        true = mpmath.factorial(10**6) / mpmath.rf(1.5, 10**6 - 1)
        assert abs(GN("1/2", 0).num_clusters(10**6).mean().to_mpmath() / true - 1) < 1e-30


def test_tails_and_quantiles_at_a_million():
    law = DP(1000).num_clusters(10**6)
    median = law.ppf(0.5)
    assert law.cdf(median - 1) < 0.5 < law.cdf(median)
    doubles = law.pmf(np.arange(7001), precision="float64")
    assert float(law.cdf(7000)) == pytest.approx(doubles.sum(), rel=1e-9)
    assert 1 in law.cdf(7000) + law.sf(7000)
    far = DP(1).num_clusters(10**6, precision="float64")
    logs = far.logpmf(np.arange(10**5 + 1, 10**5 + 9))
    assert far.logsf(10**5) == pytest.approx(np.logaddexp.reduce(logs), rel=1e-14)


TOPS = [PY("2/7", 400), DP(500), PY("-1/2", 200), GN(3, 900)]
TWO_SIZES = hx.FiniteMixture(sigma="-2/3", components={30: "1/3", 400: "2/3"})


@pytest.mark.parametrize("top", [*TOPS, TWO_SIZES], ids=str)
def test_every_mixture_over_a_window_encloses_the_exact_law(top):
    model = over(top, DP(3000))
    true, count = model.num_clusters([90] * 3), model.num_clusters([90] * 3)._count
    with working_precision(AR.bits):
        items = count.items.truncated(AR)
        assert items.first > 150
        centre = true.mode()
        ks = range(centre, centre + 2)
        for _, mix in count.level.mixtures(AR, items.places, ks, 0):
            law = mix(items)
            for k, mass in zip(ks, law.on(ks), strict=True):
                assert holds(items.with_omitted(law.with_omitted(mass)), true.pmf(k), 50)


@pytest.mark.parametrize("top", TOPS, ids=str)
def test_a_mixture_in_doubles_encloses_its_roundings_and_the_width_of_its_weights(top):
    ks = range(1, 63)
    laws, level = [top.num_clusters(m).pmf(ks) for m in (60, 61, 62)], top._level
    for radius, bits in ((0, 40), (1e-9, 20)):
        with working_precision(AR.bits):
            weights = AR.row(arb(x + radius / 2, radius) for x in (0.25, 0, 0.75))
            found = level._mix_lower_ends(AR, ks, Window(60, weights)).enclosing(ks).row
        true = laws[0] / 4 + 3 * laws[2] / 4
        assert all(holds(x, y, bits * (y > 0.01)) for x, y in zip(found, true, strict=True))


def test_a_few_digits_over_many_tables_come_from_doubles(monkeypatch):
    monkeypatch.setattr(
        "hssm_exact.levels.pitman_yor.PitmanYorLevel._mix_by_rows", lambda *_: 1 / 0
    )
    law = over(PY("1/2", 1), PY("1/2", 1)).num_clusters([1000] * 1000, precision=3)
    masses = law.pmf(range(1, 1500)).astype(float)
    assert masses @ np.arange(1, 1500) / float(law.mean(precision=9)) == pytest.approx(1, abs=0.01)


def test_three_levels_of_windows_agree_with_doubles():
    model, sizes = over(PY("1/3", 2), over(DP(50), PY("1/5", 30))), [[120] * 4] * 6
    places = np.arange(2881)
    masses = model.num_clusters(sizes, precision="float64").pmf(places)
    law = model.num_clusters(sizes, precision=12)
    for ball, true in ((law.pmf(20), masses[20]), (law.sf(150), masses[151:].sum())):
        assert float(ball) == pytest.approx(true, rel=1e-11)
    assert float(law.moment(2)) == pytest.approx(masses @ places**2, rel=1e-11)
    assert law.ppf(0.9) == np.searchsorted(masses.cumsum(), 0.9)


def test_a_thousand_groups_by_moments_and_by_the_law():
    model, sizes = over(DP(1), DP(1)), [1000] * 1000
    mean, masses = model.num_clusters(sizes).mean(), model.num_clusters(sizes).pmf(range(70))
    assert abs(masses @ np.arange(70) / mean - 1) < 1e-29
    assert model.num_clusters(sizes).ppf(0.5) == np.searchsorted(masses.astype(float).cumsum(), 0.5)


@pytest.mark.parametrize(("sigma", "beta"), [("2/5", "7/3"), ("9/10", "1/1000"), ("1/6", 40)])
def test_gamma_weights_from_shared_nodes_agree_with_the_alternating_sum(sigma, beta):
    with working_precision(AR.bits):
        for n in (1, 60):
            found = integrals(AR, mpq(sigma), mpq(beta), n, range(1, n + 1))
            true = list(gamma_weights._by_sum(AR, mpq(sigma), mpq(beta), n, n))[1:]
            assert all(map(arb.overlaps, found, true)) and accuracy(found + true) > 80


def test_the_far_tail_of_gnedins_limit():
    limit = GN("5/2", "17/4").limit()
    assert (1 - limit.pmf(range(2001), precision=50).sum()) in limit.sf(2000)
    assert limit.sf(10**9 - 1, precision=45) - limit.sf(10**9, precision=45) in limit.pmf(10**9)
    k = GN("1/10", 0).limit().ppf(0.9)
    with mpmath.workdps(40):
        tails = [mpmath.rf(mpmath.mpf(9) / 10, j) / mpmath.factorial(j) for j in (k - 1, k)]
        assert tails[0] > mpmath.mpf(1) / 10 > tails[1]
    assert GN("1/2", 0).limit().ppf([0.5, F(5, 8)]).tolist() == [1, 2]


def test_a_far_tail_of_a_hierarchy():
    law = over(DP(1), DP(1)).num_clusters([300] * 10, precision=10)
    true = np.logaddexp.reduce(law.logpmf(np.arange(61, 3001), precision="float64"))
    assert float(law.logsf(60)) == pytest.approx(true, rel=1e-10)
    assert over(DP(1), DP(1)).num_clusters([10**6] * 3).sf(400, precision="float64") == 0


def test_a_hopeless_request_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr("hssm_exact.combinatorics.stirling.window", None)
    law = over(PY("1/2", 1), PY("9/10", 10)).num_clusters([10**9] * 30)
    for request in (law.median, lambda: law.pmf(10**5), lambda: law.sf(10**5, precision="float64")):
        with pytest.raises(hx.TooLargeError, match="smaller size"):
            request()


def test_many_entries_share_one_window_and_few_do_not():
    dense, sparse = (PY("1/2", 1).num_clusters(n, precision=5) for n in (1000, 10**9))
    dense.pmf(range(1001)), sparse.pmf([10, 10**8])
    assert [len(law.row) for law in dense._count._windows.values()] == [1000]
    assert not sparse._count._windows


def test_entries_that_each_need_a_row_of_weights_come_from_one_row(monkeypatch):
    calls, family = [], poisson(100)
    monkeypatch.setattr(
        type(family), "_weights", lambda _, ar, n, k: calls.append(k) or ar.row([1])
    )
    family.num_clusters(10**4, precision=30).pmf(range(9000, 9100))
    assert calls == [9099]


def test_scattered_entries_share_nodes():
    family, ks = PY("3/4", 10), range(10**7, 2 * 10**7, 10**6)
    law = family.num_clusters(10**9, precision=12)
    masses = law.pmf(ks)
    assert not law._count._windows
    for i in (0, 3, -1):
        assert family.num_clusters(10**9).pmf(ks[i], precision=30) in masses[i]


@pytest.mark.parametrize("top", [PY("2/3", "5/2"), DP("1/3"), DP(40), PY("-1/2", 30)], ids=str)
def test_two_moments_from_those_of_the_tables(top, monkeypatch):
    monkeypatch.setattr(compound, "_MANY_ITEMS", 0)
    monkeypatch.setattr(
        moment_bounds, "_NODE_COUNTS", (3,)
    )  # so few that the bounds lie well apart
    law = over(top, PY("1/3", 4)).num_clusters([70, 50])
    with working_precision(AR.bits):
        _, mean, square = law._count._moments_from_moments(AR, law._count.level, 2, persist=True)
    assert holds(mean, law.mean(), 10) and holds(square, law.moment(2), 8)
    assert accuracy([square]) < 50


@pytest.mark.parametrize("top", [DP(9), GN(3, 40)], ids=str)
def test_a_heavy_tail_of_tables_is_bounded_by_their_moments(top):
    model, sizes = over(top, GN(15, 145)), [150, 150]
    law, rough = model.num_clusters(sizes), Balls(44, 20)
    with working_precision(rough.bits):
        count = model.num_clusters(sizes)._count
        items = count.items.truncated(rough).trimmed(Truncating(44, 20, depth=12))
        sums = count._mixed(
            rough, items.places, lambda: items, range(1, items.last + 1)
        ).power_sums(2)
        found, crude = count._with_the_rest(rough, sums, items), count._with_remainder(sums, items)
    assert holds(found[1], law.mean(), 1) and holds(found[2], law.moment(2), 1)
    assert found[2].rad() < crude[2].rad()


def test_six_digits_of_a_variance_over_very_many_tables():
    law = over(DP(1000), GN(15, 1450)).num_clusters([10**9] * 30, precision=6)
    places = np.arange(1190, 1650)
    variance = law.pmf(places, precision=3).astype(float) @ (places - float(law.mean())) ** 2
    assert float(law.var()) == pytest.approx(variance, rel=1e-3)


def test_too_many_components_to_draw():
    with pytest.raises(hx.TooLargeError, match="smaller zeta"):
        GN(3, "1e400").limit().sample(2)
    with pytest.raises(hx.InputError, match="rate must be at most"):
        poisson("1e400").limit().sample(2)


def test_the_entropy_where_nearly_every_customer_has_a_table():
    law = over(DP(200), PY("1/2", 10**8)).num_clusters([1000] * 5)
    assert str(law.entropy(precision=5)) == "4.4837"
